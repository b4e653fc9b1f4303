"""The dense and the sparse engine against the reference, on every path through their kernels."""

import math

import numpy as np
import pytest

import shared_core as sc
from shared_core import cos, momentum, pauli, sin
from shared_core.actions.lowering import lower
from shared_core.engines.dense import schedule, tiles
from shared_core.engines.program import tables
from shared_core.engines.sparse import steps as sparse
from shared_core.interop.tensors import apply_gate
from shared_core.states.dense import DenseAmplitudes
from tests import reference
from tests.engines.support import (
    METHODS,
    among_spectators,
    assert_matches_reference,
    circuit_of,
    random_array,
    shape_of,
)
from tests.gate_cases import CASES, IDS, random_unitary, repeats_gates

every_gate = pytest.mark.parametrize(("gate", "cutoffs"), CASES, ids=IDS)


@pytest.fixture
def tile_passes(monkeypatch):
    """The number of steps in each pass of the tile kernel."""
    passes, apply = [], tiles.apply

    def counted(members, *rest):
        passes.append(len(members))
        return apply(members, *rest)

    monkeypatch.setattr(tiles, "apply", counted)
    return passes


@pytest.fixture
def without_whole_tables(monkeypatch):
    """Make the sparse engine work from the labels, as it does at large cutoffs."""
    monkeypatch.setattr(sparse, "_MAX_ROWS", 1)
    monkeypatch.setattr(sparse, "_MAX_EXPONENTIAL_ROWS", 1)


@every_gate
def test_gate_on_a_small_state(gate, cutoffs):
    circuit = among_spectators(gate, cutoffs, 1, [1], seed=1)
    assert_matches_reference(circuit, random_array(shape_of(circuit), 2))
    assert_matches_reference(circuit, random_array(shape_of(circuit), 3, filled=3))


@every_gate
def test_gate_in_tiles(gate, cutoffs, tile_passes):
    size = 2**gate.num_qubits * math.prod(2 * cutoff + 1 for cutoff in cutoffs)
    circuit = among_spectators(gate, cutoffs, 1, [1, max(1500 // size, 8)], seed=size)
    assert_matches_reference(circuit, random_array(shape_of(circuit), 4), ["dense", "sparse"])
    assert_matches_reference(circuit, random_array(shape_of(circuit), 4, filled=9), ["dense"])
    # Repeats have a kernel of their own, which takes no tiles.
    assert tile_passes or repeats_gates(gate)


@every_gate
@pytest.mark.usefixtures("without_whole_tables")
def test_gate_from_sparse_labels(gate, cutoffs):
    circuit = among_spectators(gate, cutoffs, 1, [1], seed=5)
    assert_matches_reference(circuit, random_array(shape_of(circuit), 6), ["dense", "sparse"])


@every_gate
def test_gate_in_slices(gate, cutoffs, monkeypatch):
    circuit = among_spectators(gate, cutoffs, 1, [1], seed=7)
    initial = random_array(shape_of(circuit), 8)
    monkeypatch.setattr(schedule, "_MAX_TABLE_ROWS", 4)
    assert_matches_reference(circuit, initial, ["dense", "sparse"])


@every_gate
def test_gate_on_a_view_of_a_foreign_tensor(gate, cutoffs):
    circuit = among_spectators(gate, cutoffs, 1, [2], seed=9)
    (item,), initial = circuit, random_array(shape_of(circuit), 10)
    axes = [*item.qubits, *(circuit.num_qubits + j for j in item.rotors)]
    for dtype, accuracy in ((np.complex128, 1e-12), (np.complex64, 1e-6)):
        both = np.stack([initial, initial], axis=-1).astype(dtype, order="F")
        apply_gate(gate, cutoffs, both[..., 1], axes)
        assert np.abs(both[..., 1] - reference.run(circuit, initial)).max() < accuracy
        assert np.array_equal(both[..., 0], initial.astype(dtype))


@pytest.mark.parametrize("seed", range(12))
def test_random_circuit_with_unequal_cutoffs(seed):
    cutoffs = np.random.default_rng(seed).integers(1, 4, size=1 + seed % 3).tolist()
    assert_matches_reference(sc.random_circuit(seed % 4, cutoffs, 40, seed))


@pytest.mark.parametrize(
    ("qubits", "cutoffs"),
    [(3, [2, 1, 3, 2, 1]), (0, [5, 3, 5, 4, 1]), (11, [1, 1]), (2, [1, 40, 4]), (4, [3, 3, 3, 3])],
)
def test_random_circuit_in_fused_tiles(qubits, cutoffs, tile_passes):
    circuit = sc.random_circuit(qubits, cutoffs, 60, seed=qubits)
    assert_matches_reference(circuit, random_array(shape_of(circuit), 1), ["dense"])
    assert_matches_reference(circuit, None, ["dense", "automatic"])
    assert max(tile_passes) > 3


_PENDULUM = 0.01 * momentum(0) ** 2 + cos(0) + 0.3 * pauli("X") * sin({0: 2})
LARGE_BLOCKS = {
    "stored chain": (sc.Cosine(3.0), [50]),
    "mirror images": (sc.Potential(cos(0, 0.4) + 0.3, 2.5), [150]),
    "several stretches": (sc.Potential(sin(0), -9.0), [300]),
    "sine transform": (sc.Potential(cos({0: -1}, 1.1) + 0.3, -70.0), [80]),
    "kick past the walls": (sc.Cosine(200.0), [140]),
    "long steps": (sc.Potential(sin({0: 2}), 1.5), [140]),
    "ring": (sc.Cosine(1.3, boundary="cyclic"), [140]),
    "diagonalized": (sc.Potential(cos(0) + sin({0: 3}), 0.9), [90]),
    "stiff": (sc.Evolution(momentum(0) ** 2 / 2 + 9 * cos(0), 0.03), [130]),
    "long pendulum": (sc.Evolution(momentum(0) ** 2 / 2 + 9 * cos(0, 0.4), 0.08), [257]),
    "long and banded": (sc.Evolution(momentum(0) ** 2 / 2 + cos(0) + cos({0: 2}), 0.08), [257]),
    "series": (sc.Evolution(_PENDULUM, 0.2), [80]),
    "controlled series": (sc.Controlled(sc.Potential(cos(0) + cos({0: 1, 1: -1}), 0.4)), [8, 9]),
    "controlled chain": (sc.Controlled(sc.Cosine(2.0)), [70]),
    "wide reflection": (sc.PrepareRotor({m: 1j**m / 41**0.5 for m in range(-20, 21)}), [25]),
    "wide unitary": (sc.RotorUnitary(random_unitary(130, 1), range(-65, 65)), [70]),
    "eight qubits": (sc.QubitGate(random_unitary(256, 2)), []),
    "folded rotation": (sc.PauliRotation("XYZIYXZY", 0.8), []),
    "folded parity": (sc.Gamma("YZXYZXY"), [1]),
    "folded phase": (sc.PSR("YXZZXYY", cos(0), 0.6), [1]),
    "folded string": (sc.Hopping(0.9, delta=0.3, string=5), [1]),
}


@pytest.mark.parametrize("name", LARGE_BLOCKS)
def test_large_block(name):
    circuit = among_spectators(*LARGE_BLOCKS[name], 1, [1], seed=11)
    assert_matches_reference(circuit, random_array(shape_of(circuit), 12), ["dense", "sparse"])


@pytest.mark.parametrize("cutoff", [63, 64, 127, 128])
def test_sparse_labels_at_the_limits_of_a_byte(cutoff):
    """Gates on one rotor use tables here, and those on both compute with the labels."""
    edge, size = cutoff - 1, 2 * cutoff + 1
    gates = [(sc.RotorX(1), [0]), (sc.CPHS(0.3), [0, 1]), (sc.RotorX(-1), [1]), (sc.SUM(3), [0, 1])]
    circuit = sc.Circuit(cutoffs=[cutoff] * 2)
    for gate, rotors in [*gates, (sc.QUAD(0.7), [0]), (sc.PAR(), [0])]:
        circuit.append(gate, rotors=rotors)
    circuit.snapshot("e", momentum(0) ** 2)
    state = sc.simulate(circuit, ((), (edge, -edge)), method="sparse", tolerance=None)
    phase = np.exp(-0.3j * cutoff * edge + 0.35j * cutoff * (cutoff + 1))
    assert state.amplitude((), (-cutoff, 3 * cutoff % size - cutoff)) == pytest.approx(phase)
    assert state.snapshots["e"] == pytest.approx([cutoff**2])


@pytest.mark.parametrize("method", ["dense", "sparse"])
def test_sum_at_cutoff_500(method):
    initial = random_array((1001, 1001), 13, filled=None if method == "dense" else 500)
    circuit = circuit_of(0, [500, 500], (sc.SUM(3), [], [1, 0]))
    state = sc.simulate(circuit, initial, method=method, tolerance=math.inf)
    target, control = np.ix_(sc.momenta(500), sc.momenta(500))
    assert np.array_equal(
        state.to_array() != 0, initial[(target - 3 * control) % 1001, control] != 0
    )
    assert np.abs(state.to_array() - initial[(target - 3 * control) % 1001, control]).max() < 1e-15
    wrapped = np.linalg.norm(initial[np.abs(target + 3 * control) > 500])
    assert state.truncation_error == pytest.approx(math.sqrt(2) * wrapped)


@pytest.mark.parametrize("method", METHODS)
def test_plaquette_at_cutoff_10(method):
    """Against the Taylor series, with the loop operator as a slice of the array."""
    initial = random_array((21,) * 4, 14, filled=None if method == "dense" else 300)
    low, high = slice(None, -1), slice(1, None)
    term = expected = np.fft.fftshift(initial)
    for order in range(1, 20):
        moved = np.zeros_like(term)
        moved[high, high, low, low] = term[low, low, high, high]
        moved[low, low, high, high] += term[high, high, low, low]
        term = -0.7j / order * moved / 2
        expected = expected + term
    circuit = circuit_of(0, [10] * 4, sc.Plaquette(0.7))
    state = sc.simulate(circuit, initial, method=method, tolerance=math.inf)
    assert np.abs(np.fft.fftshift(state.to_array()) - expected).max() < 1e-14


@pytest.mark.parametrize("method", METHODS)
def test_cosine_at_cutoff_100_000_gives_bessel_amplitudes(method):
    from scipy.special import jv

    state = sc.simulate(circuit_of(0, [100_000], sc.Cosine(4.0)), ((), (77,)), method=method)
    for n in range(-25, 26):
        assert state.amplitude((), (77 + n,)) == pytest.approx((-1j) ** n * jv(n, 4.0), abs=1e-14)


def test_automatic_turns_dense_only_as_the_state_fills():
    circuit = circuit_of(0, [8] * 4, sc.Cosine(1.0), sc.SUM())
    assert not isinstance(sc.simulate(circuit, tolerance=None)._data, DenseAmplitudes)
    for rotor in (1, 2, 3, 0):
        circuit.append(sc.Cosine(1.0), rotors=[rotor])
    assert isinstance(sc.simulate(circuit, tolerance=None)._data, DenseAmplitudes)


@pytest.mark.parametrize("method", METHODS)
def test_a_run_leaves_its_initial_state_alone(method):
    array = random_array((2, 5, 5), 15)
    start = sc.State.from_array(array, 1, [2, 2])
    sc.simulate(sc.random_circuit(1, [2, 2], 20, seed=1), start, method=method, tolerance=None)
    assert np.abs(start.to_array() - array).max() < 1e-15


def test_a_callable_is_sampled_afresh_in_each_run():
    strength = [0.1]
    circuit = circuit_of(0, [2], sc.RotorX(1), sc.MomentumPhase(lambda ell: strength[0] * ell))
    sc.simulate(circuit)
    strength[0] = 0.5
    assert sc.simulate(circuit).amplitude((), (1,)) == pytest.approx(np.exp(0.5j))


@pytest.mark.parametrize("method", ["dense", "sparse"])
def test_a_callable_keeps_its_tables_only_while_its_values_stay(method, monkeypatch):
    angles, built = {"theta": 0.4, "phi": 0.0}, []
    gate = sc.MQR(lambda ell: angles["theta"] * ell, lambda ell: angles["phi"])
    circuit = circuit_of(1, [2], sc.RotorX(2), gate)
    sc.simulate(circuit, method=method)
    monkeypatch.setattr(tables, "lower", lambda *step: built.append(step) or lower(*step))
    for change in ({}, {"phi": 0.3}, {"theta": 0.9}):
        angles |= change
        built.clear()
        expected = -1j * np.exp(1j * angles["phi"]) * np.sin(angles["theta"])
        assert sc.simulate(circuit, method=method).amplitude([1], [2]) == pytest.approx(expected)
        assert len(built) == len(change)
