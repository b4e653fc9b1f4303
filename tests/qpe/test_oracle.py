"""The oracle of a circuit, a gate or a permutation, against powers of the reference's matrix."""

import math
import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm

import shared_core as sc
from shared_core import control, gauge, qpe
from shared_core.actions import powers
from shared_core.basics.runtime import cache
from shared_core.engines.dense import schedule
from shared_core.engines.program.steps import place
from shared_core.engines.program.tables import tables_of
from shared_core.hardware.decompose import decompose
from tests import reference
from tests.qpe.unitaries import ISING, UNITARIES, kicks, layer, random_paulis


def close(actual, expected, atol=1e-11):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=atol)


def applied(gate, cutoffs, spectators=0):
    """The gate on scrambled wires, after as many idle qubits."""
    circuit = sc.Circuit(gate.num_qubits + spectators, cutoffs[::-1])
    qubits = np.roll(range(spectators, circuit.num_qubits), 1)
    circuit.append(gate, qubits, range(len(cutoffs))[::-1])
    return circuit


def random_state(circuit, entangled):
    rng = np.random.default_rng(1)
    shape = (2,) * circuit.num_qubits + tuple(2 * c + 1 for c in circuit.cutoffs)
    array = rng.normal(size=shape) + 1j * rng.normal(size=shape)
    if not entangled:
        axis = circuit.num_qubits
        probe = np.moveaxis(array, axis, -1).reshape(-1, shape[axis])[0] * (
            np.arange(shape[axis]) != 2
        )
        array = np.moveaxis(np.multiply.outer(array.take(0, axis), probe), -1, axis)
    return sc.State.from_array(array / np.linalg.norm(array), circuit.num_qubits, circuit.cutoffs)


@pytest.fixture(params=["matrix", "walk"])
def way(request, monkeypatch):
    monkeypatch.setattr(powers, "_WIDEST_MATRIX", 1024 * (request.param == "matrix"))
    monkeypatch.setattr(powers, "_WIDEST_EIGENBASIS", 1024 * (request.param == "matrix"))


@pytest.mark.parametrize("name", UNITARIES)
def test_the_matrix_and_its_powers(name, way):
    unitary, cutoffs = UNITARIES[name]
    gate, cutoffs = sc.PowerOracle(unitary), [*cutoffs, 3]
    expected = reference.gate_matrix(gate, cutoffs)
    for exponent in (1, -1, 0, 3, -2):
        close((gate**exponent).matrix(cutoffs), np.linalg.matrix_power(expected, exponent))
    assert sc.loads(sc.dumps(gate)) == pickle.loads(pickle.dumps(gate)) == gate != gate.inverse()


@pytest.mark.filterwarnings("ignore::shared_core.TruncationWarning")
@pytest.mark.parametrize("name", UNITARIES)
@pytest.mark.parametrize("method", ["dense", "sparse"])
@pytest.mark.parametrize("entangled", [False, True])
def test_engines(name, method, entangled, way):
    unitary, cutoffs = UNITARIES[name]
    oracle = sc.PowerOracle(unitary)
    for gate, spectators, tolerance in [(oracle, 0, None), (sc.Controlled(oracle), 1, 1e-6)]:
        circuit = applied(gate, [*cutoffs, 4], spectators)
        initial = random_state(circuit, entangled)
        state = sc.simulate(circuit, initial=initial, method=method, tolerance=tolerance)
        close(state.to_array(), reference.run(circuit, initial.to_array()))


def test_a_circuit_counts_as_its_matrix_does():
    circuit = layer(3)
    close(sc.PowerOracle(circuit).matrix([2]), sc.PowerOracle(circuit.matrix()).matrix([2]))
    oracle = sc.PowerOracle(circuit)
    circuit.append(sc.QubitGate("H"), [0])
    assert oracle == sc.PowerOracle(layer(3))


@pytest.mark.filterwarnings("ignore::shared_core.TruncationWarning")
@pytest.mark.parametrize("method", ["dense", "sparse"])
@pytest.mark.parametrize("entangled", [False, True])
@pytest.mark.parametrize("unitary", [kicks(0.7), sc.Cosine(0.5), sc.Controlled(sc.RotorX(1))])
def test_the_bound_holds_and_infinite_rotors_grow(unitary, entangled, method):
    def run(cutoff):
        circuit = sc.Circuit(unitary.num_qubits, [cutoff, 5])
        for qubit in range(unitary.num_qubits):
            circuit.append(sc.QubitGate("H"), [qubit])
        circuit.append(sc.PrepareRotor(qpe.cosine_probe(5).amplitudes), rotors=[1])
        if entangled:
            circuit.append(sc.MomentumPhase(0.7 * sc.momentum(0) * sc.momentum(1)), rotors=[0, 1])
            circuit.append(sc.Cosine(0.1), rotors=[0])
            circuit.append(sc.CPHS(0.9), rotors=[0, 1])
        circuit.append(sc.PowerOracle(unitary), range(unitary.num_qubits), [0, 1])
        return sc.simulate(circuit, method=method)

    exact, infinite = run(40).to_array([60, 5]), run(None)
    close(infinite.to_array([60, 5]), exact)
    assert infinite.truncation_error < 1e-10
    for cutoff in (3, 4):
        state = run(cutoff)
        error = np.linalg.norm(state.to_array([60, 5]) - exact)
        assert 1e-7 < error <= state.truncation_error < 30 * error
        assert state.truncation_by_rotor[1] == 0


def test_the_bound_on_a_gauge_sector_holds():
    def run(cutoff):
        model = gauge.Model(gauge.Lattice.square(sites=(3, 2)), 1.0, 1.5, 1.0, cutoff)
        circuit = qpe.circuit(sc.Evolution(model.hamiltonian, 0.1), qpe.cosine_probe(4), None)
        initial = model.vacuum().tensor(sc.momentum_state(0, 4))
        return sc.simulate(circuit.with_cutoffs([cutoff] * 7 + [4]), initial, tolerance=2)

    cut, wide = run(2), run(5)
    error = math.sqrt(2 - 2 * wide.overlap(cut).real)
    assert 1e-5 < error <= cut.truncation_error < 10 * error
    assert wide.truncation_error < error / 100


def test_the_tables_measure_the_error_that_the_engine_reports():
    gate = sc.PowerOracle(kicks(0.7))
    circuit = sc.Circuit(1, [3, 2])
    circuit.append(gate, [0], [0, 1])
    state = sc.simulate(circuit, initial=([0], [0, 2]), tolerance=2)
    placed = place(gate, [0], [0, 1], 1, 0, None)[-1]
    (probe,) = tables_of(placed, (range(-3, 4), range(-2, 3)), True).implicit_probes
    blocks = np.zeros((5, 14, 1), dtype=complex)
    blocks[4, 3] = 1
    assert 0 < state.truncation_error == pytest.approx(math.sqrt(probe.run(blocks)[1].sum()))


def test_a_callable_inside_is_read_afresh():
    angle = [0.3]
    unitary = sc.Circuit(cutoffs=[1])
    unitary.append(sc.MomentumPhase(lambda ell: angle[0] * ell), rotors=[0])
    unitary.append(sc.PAR(), rotors=[0])
    circuit = sc.Circuit(cutoffs=[1, 1])
    circuit.append(sc.PowerOracle(unitary), rotors=[0, 1])
    for angle[0] in (0.3, 0.8):
        state = sc.simulate(circuit, initial=([], [1, -1]))
        close(state.amplitude([], [-1, -1]), np.exp(1j * angle[0]))


@pytest.mark.parametrize("unitary", [layer(2), [1, 2, 0, 3], sc.Evolution(ISING, 0.25)])
def test_distant_momenta_of_an_infinite_phase_rotor(unitary):
    gate, far = sc.PowerOracle(unitary), 10**6 + 1
    qubits = gate.num_qubits
    circuit = sc.Circuit(qubits, [None])
    circuit.append(sc.PrepareRotor({1: 0.6, -far: 0.8}), rotors=[0])
    circuit.append(gate, range(qubits), [0])
    state = sc.simulate(circuit)
    matrix = reference.gate_matrix(gate, [1])[2::3, 2::3]
    found = [state.amplitude(bits, [-far]) for bits in np.ndindex((2,) * qubits)]
    close(found, 0.8 * np.linalg.matrix_power(matrix, far)[:, 0], 1e-8)


def test_a_small_circuit_and_its_inverse_cancel_at_a_huge_momentum():
    gate, circuit, basis = sc.PowerOracle(layer(2)), sc.Circuit(2, [None]), ([1, 0], [10**19])
    circuit.append(gate, [0, 1], [0])
    close(sc.simulate(circuit.compose(circuit.inverse()), basis).amplitude(*basis), 1)


def test_ten_qubits_take_a_few_states_of_memory_and_one_pass_for_each_power(monkeypatch):
    unitary, probe = layer(10), qpe.cosine_probe(245)
    circuit, runs, run = qpe.circuit(unitary, probe, key=None), [], schedule.run
    sc.simulate(qpe.circuit(unitary, qpe.cosine_probe(8)))
    monkeypatch.setattr(
        schedule, "run", lambda array, *a: runs.append(array.size) or run(array, *a)
    )
    tracemalloc.start()
    state = sc.simulate(circuit)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * 16 * 1024 * 491
    assert runs.count(1024) <= 490
    matrix, vector = unitary.matrix(), np.eye(1024)[0]
    for _ in range(245):
        vector = matrix @ vector
    close(state.to_array().reshape(1024, -1)[:, -245], probe.amplitudes[-245] * vector)


def test_one_series_serves_every_power_of_an_evolution():
    cache.clear()
    h, probe = random_paulis(9, 30, 1), qpe.uniform_probe(40)
    state = sc.simulate(qpe.circuit(sc.Evolution(h, 0.1), probe, key=None))
    matrix = h.to_sparse([]).toarray()
    for ell in (-40, 7):
        close(9 * state.to_array().reshape(512, -1)[:, ell], expm(0.1j * ell * matrix)[:, 0])


@pytest.mark.parametrize("cutoff", [3, 3000, None])
def test_gradients_pass_through_the_oracle(cutoff):
    a = sc.Parameter("a")
    circuit = sc.Circuit(3, [cutoff])
    circuit.append(sc.PauliRotation("Y", a), [0])
    circuit.append(sc.PrepareRotor({1: 0.6, -2: 0.8}), rotors=[0])
    circuit.append(sc.PowerOracle(layer(3)), range(3), [0])
    circuit.append(sc.PowerOracle([1, 2, 0, 3]), range(2), [0])
    z = sc.pauli("Z", [1])
    values = [
        sc.simulate(circuit.bind([0.4 + s])).expectation(z) for s in (math.pi / 2, -math.pi / 2)
    ]
    _, found = control.expectation_gradient(circuit, z, [0.4])
    close(found, [(values[0] - values[1]) / 2])


def test_clifford_verdicts():
    paulis = sc.Circuit(2, global_phase=0.3)
    for name in ("H", "Z", "H"):
        paulis.append(sc.QubitGate(name), [1])
    for unitary in (paulis, [2, 3, 0, 1], [0, 1]):
        gate = sc.PowerOracle(unitary)
        report, circuit = gate.clifford_report(), sc.Circuit(gate.num_qubits, [2])
        for placed in report.gates:
            circuit.append(*placed)
        close(circuit.matrix() * np.exp(1j * report.global_phase), gate.matrix([2]))
    assert not sc.PowerOracle(layer(2)).is_clifford()
    assert not sc.PowerOracle([0, 1, 3, 2]).is_clifford()
    twice = sc.Circuit(cutoffs=[None, None])
    for _ in range(2):
        twice.append(sc.PowerOracle(sc.RotorX(1)), rotors=[0, 1])
    for subject in (sc.PowerOracle(layer(13)), sc.PowerOracle(sc.RotorX(1)), twice):
        assert subject.clifford_report().verdict is None
    close(sc.simulate(twice, initial=([], [0, 3])).amplitude([], [-6, 3]), 1)


def test_hardware_takes_the_shorter_of_repeats_and_diagonals():
    def cx(unitary, cutoff):
        return decompose(sc.PowerOracle(unitary), [cutoff]).cost

    once = sum(decompose(sc.Controlled(item.gate), []).cost for item in layer(6))
    assert cx(layer(6), 3) == 7 * once < 574 < cx(layer(6).matrix(), 3)
    assert cx(layer(2), 127) == cx(layer(2).matrix(), 127) < 100


def test_bad_unitaries():
    measured, noisy, symbolic = layer(2), layer(2), layer(2)
    measured.measure("m", [0])
    noisy.reset([0])
    symbolic.append(sc.PauliRotation("X", sc.Parameter("a")), [0])
    for unitary, message in [
        (measured, "measurements"),
        (noisy, "reset"),
        (symbolic, "unbound"),
        (sc.Cosine(sc.Parameter("a")), "unbound"),
        (sc.Circuit(), "no wire"),
        ([0, 1, 2], "no permutation"),
        ([0, 0], "no permutation"),
        ([0.5, 1], "integer"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            sc.PowerOracle(unitary)
    with pytest.raises(ValueError, match="equal cutoffs"):
        sc.Circuit(cutoffs=[1, 2, 2]).append(sc.PowerOracle(sc.RotorSwap()), rotors=[0, 1, 2])
    circuit = sc.Circuit(cutoffs=[None, None])
    circuit.append(sc.PowerOracle(sc.RotorX(1)), rotors=[0, 1])
    with pytest.raises(ValueError, match="1,000,000,000,000 times"):
        sc.simulate(circuit, initial=([], [0, 10**12]))


def test_stored_oracles_open_whole():
    stored = sc.load(Path(__file__).parents[1] / "storage" / "version_2_oracles.json")
    assert stored == {name: sc.PowerOracle(unitary) for name, (unitary, _) in UNITARIES.items()}
