"""The matrix-product engine against the array engines, and its bound against the true error."""

import math

import numpy as np
import pytest

import shared_core as sc
from shared_core import noise
from shared_core.engines.mps.bond_errors import Sweep
from tests import reference
from tests.engines.support import among_spectators, distance, random_array, random_state, shape_of
from tests.gate_cases import CASES, IDS
from tests.mps.support import H, X, controlled, ghz, quench, run, schwinger


def assert_as_dense(circuit, initial=None, method="dense"):
    found, expected = run(circuit, initial), run(circuit, initial, method=method)
    assert distance(found, expected) < 1e-11
    assert found.truncation_by_rotor == pytest.approx(expected.truncation_by_rotor, abs=1e-10)
    assert found.bond_error < 1e-10
    return found


@pytest.mark.parametrize(("gate", "cutoffs"), CASES, ids=IDS)
def test_each_gate_has_the_dense_state_and_bound(gate, cutoffs):
    circuit = among_spectators(gate, cutoffs, 1, [1], seed=3)
    assert_as_dense(circuit, random_array(shape_of(circuit), 4))


@pytest.mark.parametrize("seed", range(6))
def test_random_circuits(seed):
    assert_as_dense(sc.random_circuit(3, [1, 2, 1], 25, seed))


@pytest.mark.parametrize("seed", range(4))
def test_random_circuits_with_no_cutoff(seed):
    circuit = sc.random_circuit(2, [None, 2], 8, seed)
    assert_as_dense(circuit, ((0, 1), (seed, 1)), "sparse")


def test_momenta_past_64_bits():
    circuit = sc.Circuit(1, [None, 2, None])
    circuit.append(H, [0])
    circuit.append(sc.CShift(10**20), [0], [0])
    circuit.append(sc.Evolution(sc.cos({0: 1, 1: -1}), 0.5), rotors=[0, 1])
    circuit.append(sc.SUM(), rotors=[0, 2])
    circuit.append(sc.CPHS(0.3), rotors=[1, 2])
    circuit.append(sc.SUM(), rotors=[2, 1])
    state = assert_as_dense(circuit, method="sparse")
    assert distance(sc.loads(sc.dumps(state)), state) == 0
    circuit.measure("m", [0], [0, 2])
    shots = sc.sample(circuit, 20, 1, method="mps", tolerance=None)["m"].tolist()
    assert {(bit, round(ell / 10**20), ell - copy) for bit, ell, copy in shots} == {
        (0, 0, 0),
        (1, 1, 0),
    }


@pytest.mark.parametrize("cutoff", [140, 400])
def test_the_error_of_a_rotor_too_wide_for_plain_probes(cutoff):
    circuit = sc.Circuit(1, [cutoff])
    circuit.append(H, [0])
    circuit.append(sc.CShift(cutoff - 1), [0], [0])
    gate = sc.Evolution(3 * sc.cos(0) + sc.sin({0: 2}) + 0.01 * sc.momentum(0), 1.0)
    circuit.append(sc.Controlled(gate), [0], [0])
    assert assert_as_dense(circuit, method="sparse").truncation_error > 0.1


WIDE = {
    "controls": (controlled(sc.Cosine(0.8), 5), 5, [1]),
    "controlled phase": (controlled(sc.QubitGate("Z"), 6), 7, []),
    "string": (sc.PauliRotation("XYZYYXZZ", 0.7), 8, []),
    "hopping": (sc.Hopping(0.6, 0.2, 6), 8, [1]),
    "phase": (sc.QuadraticPhase(np.add.outer(range(5), range(5)) / 7), 0, [1] * 5),
    "cosines": (sc.Evolution(sum(sc.cos(j) for j in range(5)) + 0.3, 0.4), 0, [1] * 5),
    "ising": (sc.Evolution(sum(sc.pauli("XX", [q, q + 1]) for q in range(5)), 0.4), 6, []),
    "uncommuting": (sc.Evolution(sum(sc.cos({j: 1, j + 1: -1}) for j in range(4)), 1), 0, [1] * 5),
    "oracle": (sc.PowerOracle(quench(5, 1, 0.3, 1)), 0, [1] * 5 + [2]),
    "controlled oracle": (controlled(sc.PowerOracle(ghz(5)), 1), 6, [2]),
    "controlled factors": (
        controlled(sc.Evolution(sc.pauli("ZZZZZZZ") + sc.pauli("Z") * sc.momentum(0), 0.3), 1),
        8,
        [1],
    ),
}


@pytest.mark.parametrize("name", WIDE)
def test_wide_gates(name):
    gate, qubits, cutoffs = WIDE[name]
    circuit = among_spectators(gate, cutoffs, 1, [], seed=5)
    start = random_state(qubits + 1, circuit.cutoffs, 6)
    found, expected = run(circuit, start), run(circuit, start, method="dense")
    np.testing.assert_allclose(found.to_array(), expected.to_array(), rtol=0, atol=1e-12)
    if name != "cosines":
        assert found.truncation_error == pytest.approx(expected.truncation_error, abs=1e-10)
    truncated = run(circuit, start, bond=6)
    assert max(truncated._data.chain.bonds) <= 6
    assert distance(truncated, expected) <= truncated.bond_error + 1e-12


@pytest.mark.parametrize("hopping", ["native", "cshift", "psr"])
@pytest.mark.parametrize(("sites", "periodic"), [((5,), False), ((4,), True), ((2, 2), False)])
def test_gauge_circuits(sites, periodic, hopping):
    model = schwinger(*sites, cutoff=1, periodic=periodic)
    assert_as_dense(model.trotter_circuit(0.8, 1, hopping=hopping))


def test_a_channel_on_distant_wires_with_no_cutoff():
    unitaries = [np.linalg.qr(random_array((6, 6), seed))[0] for seed in (1, 2)]
    channel = noise.Kraus([0.6 * unitaries[0], 0.8 * unitaries[1]], [1])
    circuit = quench(3, None, steps=1).with_cutoffs([None] * 3)
    wide = sc.Circuit(1, [None] * 3)
    for item in circuit:
        wide.append(item.gate, item.qubits, item.rotors)
    wide.append(H, [0])
    wide.append(channel, [0], [2])
    wide.append(channel, [0], [0])
    for seed in range(4):
        expected = run(wide, seed=seed, method="sparse")
        assert distance(run(wide, seed=seed), expected) < 1e-11


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_holds_on_random_circuits(seed):
    """Both errors are at work, against a run with no cutoff."""
    rng, cutoffs = np.random.default_rng(seed), [2, 2, 2]
    circuit = sc.Circuit(3, cutoffs)
    for _ in range(14):
        t, (p, q), (j, k) = rng.normal(0, 0.25), rng.permutation(3)[:2], rng.permutation(3)[:2]
        choices = [
            (sc.Hopping(t), [p, q], [j]),
            (sc.PauliRotation("XY", t), [p, q], []),
            (sc.Evolution(sc.cos({0: 1, 1: -1}), t), [], [j, k]),
            (sc.Cosine(t), [], [j]),
            (sc.CPHS(4 * t), [], [j, k]),
            (X, [p], []),
        ]
        circuit.append(*choices[rng.integers(len(choices))])
    start = (0, 1, 0), (0, 0, 0)
    true = sc.simulate(circuit.with_cutoffs([None] * 3), start)
    at_cutoff = run(circuit, start, method="dense")
    for bond in (1, 2, 4):
        state = run(circuit, start, bond=bond)
        assert max(state._data.chain.bonds) <= bond
        assert distance(state, at_cutoff) <= state.bond_error + 1e-12
        assert distance(state, true) <= state.truncation_error + 1e-10
        assert sum(state.truncation_by_gate.values()) == pytest.approx(state.truncation_error)


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_holds_for_every_kind_of_gate(seed):
    circuit = sc.random_circuit(4, [1, 1], 22, seed)
    state = run(circuit, bond=3)
    assert np.linalg.norm(state.to_array() - reference.run(circuit)) <= state.bond_error + 1e-12


def test_one_sweep_has_exactly_its_bound():
    circuit, start = sc.Circuit(7), random_state(7, [], 1)
    state = run(circuit, start, bond=3)
    assert state.bond_error == pytest.approx(distance(state, start), abs=1e-12)
    assert 0.3 < state.bond_error == state.truncation_error


def test_the_bond_error_of_a_quench_is_within_three_times_the_true_error():
    circuit = quench(6, 2, steps=5)
    state, exact = run(circuit, bond=10), run(circuit, method="dense")
    true = np.linalg.norm(state.to_array() - exact.to_array())
    assert 1e-5 < true <= state.bond_error <= 3 * true


def test_errors_add_in_squares_only_within_a_sweep():
    sweep, lone = Sweep(), math.sqrt(2 - 2 * math.sqrt(0.99))
    assert sweep.cut(3, 0.01) + sweep.cut(4, 0.01) == pytest.approx(math.sqrt(2 - 2 * 0.99))
    assert sweep.cut(3, 0.01) == pytest.approx(lone)
    sweep.gate(3, 4)
    assert sweep.cut(2, 0.01) == pytest.approx(lone)
    sweep.gate(1, 1)
    assert sweep.cut(3, 0.01) == pytest.approx(lone)


@pytest.mark.parametrize("seed", range(3))
def test_an_outcome_magnifies_the_bond_error(seed):
    circuit = quench(4, 2, steps=2)
    circuit.postselect(seed - 1, rotors=[1])
    state = run(circuit, bond=5)
    assert distance(state, run(circuit, method="dense")) <= state.bond_error
    assert state.bond_error > run(quench(4, 2, steps=2), bond=5).bond_error
