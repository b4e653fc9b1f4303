"""States from the Clifford engine, against a dictionary of amplitudes and closed forms."""

import cmath
import math
import pickle

import numpy as np
import pytest

import shared_core as sc
from shared_core import cos, momentum, pauli, shift, sin
from shared_core.engines.stabilizer.amplitudes import StabilizerAmplitudes
from tests.reference import run
from tests.stabilizer.circuits import (
    add_gates,
    assert_same_state,
    final_state,
    prepared_circuit,
    random_start,
)

H, CX = sc.QubitGate("H"), sc.QubitGate("CX")
PLUS = sc.PrepareRotor({0: math.sqrt(0.5), 1: math.sqrt(0.5)})


def simulate(circuit, initial=None, **options):
    return sc.simulate(circuit, initial, method="clifford", **options)


def random_case(seed, qubits=3, rotors=2, gates=30):
    rng = np.random.default_rng(seed)
    if seed % 3 == 0:
        return add_gates(prepared_circuit(qubits, rotors, rng), gates, rng), None, rng
    initial = random_start(qubits, rotors, 1 if seed % 3 == 1 else 6, rng)
    return add_gates(sc.Circuit(qubits, [None] * rotors, 0.3), gates, rng), initial, rng


def random_operator(qubits, rng):
    factors = [1, 1, momentum(0), momentum(1) ** 2, cos(0), sin({0: 1, 1: -1}), shift(1, 2)]
    return sum(
        complex(*rng.normal(size=2))
        * pauli("".join(rng.choice(list("IXYZ"), qubits)))
        * factors[rng.integers(7)]
        * factors[rng.integers(7)]
        for _ in range(60)
    )


@pytest.mark.parametrize("seed", range(30))
def test_amplitudes_expectations_and_densities(seed):
    circuit, initial, rng = random_case(seed)
    state, expected = simulate(circuit, initial), final_state(circuit, initial)
    assert_same_state(state, expected)
    for (bits, momenta), _ in list(expected.amplitudes().items())[::3]:
        for key in ((bits, momenta), ((1 - bits[0], *bits[1:]), momenta), (bits, (99, 0))):
            assert state.amplitude(*key) == pytest.approx(expected.amplitude(*key), abs=1e-11)
    operator = random_operator(3, rng)
    assert state.expectation(operator) == pytest.approx(expected.expectation(operator), abs=1e-8)
    angles = np.linspace(0, 6, 7)
    for j in range(2):
        np.testing.assert_allclose(
            state.angle_density(j, angles), expected.angle_density(j, angles), atol=1e-11
        )
    assert state.windows == expected.windows
    assert state.truncation_error == 0


@pytest.mark.parametrize("seed", range(20))
def test_the_global_phase_of_deep_qubit_circuits(seed):
    circuit = add_gates(sc.Circuit(1 + seed % 6), 150, np.random.default_rng(seed))
    np.testing.assert_allclose(simulate(circuit).to_array(), run(circuit), atol=1e-12)


@pytest.mark.parametrize("seed", range(45))
def test_mid_circuit_measurements_collapse_the_state(seed):
    circuit, initial, rng = random_case(seed, gates=12)
    circuit.measure("q", [2, 0])
    add_gates(circuit, 8, rng).measure_pauli("p", "YXZ", [1, 2, 0])
    circuit.measure_angle("a", 0)
    add_gates(circuit, 8, rng).measure("m", [1], [1] * (seed % 2))
    add_gates(circuit, 8, rng).append(sc.Gamma("XYZ"), [0, 1, 2], [1])
    circuit.append(sc.PAR(), rotors=[0])
    state = simulate(circuit, initial, seed=seed)
    assert state.measurements.keys() == {"q", "p", "a", "m"}
    expected = final_state(circuit, initial, state.measurements)
    assert_same_state(state, expected, 1e-9)
    operator = random_operator(3, rng)
    assert state.expectation(operator) == pytest.approx(expected.expectation(operator), abs=1e-7)


@pytest.mark.parametrize("seed", range(9))
def test_matrix_elements_between_states(seed, monkeypatch):
    circuit, initial, rng = random_case(seed, gates=15)
    other = add_gates(circuit.copy(), 3, rng)
    bra, ket = simulate(circuit, initial), simulate(other, initial)
    plain_bra, plain_ket = final_state(circuit, initial), final_state(other, initial)
    operator = random_operator(3, rng)
    expected = pytest.approx(plain_bra.matrix_element(operator, plain_ket), abs=1e-8)
    for first, second in ((bra, ket), (bra, plain_ket), (plain_bra, ket)):
        assert first.matrix_element(operator, second) == expected
    monkeypatch.setattr("shared_core.engines.stabilizer.amplitudes.SHORT_LIST", 0)
    assert bra.matrix_element(operator, ket) == expected


@pytest.mark.parametrize("seed", range(6))
def test_a_result_can_be_reused_and_stays_as_it_was(seed):
    circuit, initial, rng = random_case(seed)
    circuit.measure_pauli("p", "XX", [0, 1])
    first = simulate(circuit, initial, seed=1)
    expected = final_state(circuit, initial, first.measurements)
    rest = add_gates(sc.Circuit(3, [None] * 2), 20, rng)
    for method in ("clifford", "sparse"):
        assert_same_state(sc.simulate(rest, first, method=method), final_state(rest, expected))
    assert_same_state(first, expected)
    assert_same_state(pickle.loads(pickle.dumps(first)), expected)
    extra = random_start(1, 1, 3, rng)
    assert_same_state(first.tensor(extra), expected.tensor(extra))
    small = simulate(sc.Circuit(1, [None]), extra)
    assert_same_state(small.tensor(first), extra.tensor(expected))


def test_snapshots_and_resets():
    circuit = sc.Circuit(2, [None])
    circuit.append(PLUS, rotors=[0])
    circuit.snapshot("c", cos(0))
    circuit.append(sc.Gamma("X"), [1], [0])
    circuit.snapshot("c", cos(0))
    circuit.snapshot("x", pauli("X", [1]) * cos(0))
    circuit.append(H, [0])
    circuit.reset([0, 1], [0])
    circuit.append(PLUS, rotors=[0])
    circuit.snapshot("c", cos(0))
    state = simulate(circuit, seed=3)
    np.testing.assert_allclose(state.snapshots["c"], [0.5, 0, 0.5], atol=1e-15)
    np.testing.assert_allclose(state.snapshots["x"], [0.5])
    assert state.amplitudes() == pytest.approx({((0, 0), (ell,)): 0.5**0.5 for ell in (0, 1)})


def test_a_thousand_qubits_need_no_enumeration():
    n = 1000
    circuit = sc.Circuit(n, [None] * n, global_phase=0.25)
    circuit.append(PLUS, rotors=[0])
    for k in range(n):
        circuit.append(H, [k])
        circuit.append(sc.QubitGate("S"), [k])
        if k:
            circuit.append(sc.SUM(2 if k > 1 else 1), rotors=[k - 1, k])
    circuit.append(sc.Gamma("Z"), [7], [1])
    state = sc.simulate(circuit)
    top = [1, *(2**k for k in range(n - 1))]
    bits = [1] * 10 + [0] * (n - 10)
    size = 2.0 ** (-(n + 1) / 2) * cmath.exp(0.25j)
    assert state.amplitude(bits, [0] * n) / size == pytest.approx(-1)
    assert state.amplitude(bits, top) / size == pytest.approx(1)
    assert state.expectation(pauli("Y", [7]) * momentum(3)) == pytest.approx(-2)
    every_shift = math.prod(shift(j, m) for j, m in enumerate(top[:40]))
    assert state.expectation(every_shift) == 0
    assert state.expectation(sum(pauli("Y", [k]) for k in range(n))) == pytest.approx(n - 1)
    assert state.angle_density(0, [0.3]) == pytest.approx(1 / math.tau)
    undone = sc.Circuit(n, [None] * n)
    undone.append(sc.QubitGate("S"), [3])
    assert state.overlap(sc.simulate(undone, state)) == pytest.approx((1 + 1j) / 2)
    with pytest.raises(MemoryError, match="amplitudes needs"):
        state.amplitudes()


def test_a_circuit_times_its_inverse_is_exact_past_64_bits():
    circuit = sc.Circuit(1, [None, None])
    for k in range(120):
        circuit.append(sc.SUM(), rotors=[k % 2, 1 - k % 2])
        circuit.append(sc.QUAD(0.1 * k), rotors=[0])
        circuit.append(sc.CPHS(sc.turns(1, k + 3)), rotors=[0, 1])
        circuit.append(sc.Gamma("XYZ"[k % 3]), [0], [1])
        circuit.append(H, [0])
    start = sc.State.from_amplitudes({((0,), (1, 0)): 0.6, ((0,), (2, -1)): 0.8j}, [None] * 2)
    assert simulate(circuit, start).windows[0].stop > 2**64
    assert simulate(circuit.compose(circuit.inverse()), start).amplitudes() == start.amplitudes()


def test_the_automatic_choice():
    def engine(gate, cutoff=None, initial=None):
        circuit = sc.Circuit(0, [cutoff])
        circuit.append(gate, rotors=[0])
        return isinstance(sc.simulate(circuit, initial)._data, StabilizerAmplitudes)

    assert engine(sc.MomentumPhase(math.pi * momentum(0) ** 3))
    assert engine(PLUS)
    assert not engine(PLUS, initial=((), (1,)))
    assert not engine(sc.QUAD(0.1), cutoff=3)
    assert not engine(sc.Cosine(0.1))
    assert not engine(sc.MomentumPhase(lambda ell: 0.0))


def test_refusals_say_why():
    with pytest.raises(ValueError, match=r"rotor 1 has the cutoff 3.*with_cutoffs"):
        simulate(sc.Circuit(1, [None, 3]))
    circuit = sc.Circuit(1, [None])
    circuit.append(sc.RotorX(1), rotors=[0])
    for gate, message in [
        (sc.CShift(1), "instruction 1, CShift is not Clifford"),
        (sc.MQR(lambda ell: 0), "not known to be Clifford"),
        (PLUS, "may not be at ℓ = 0"),
        (sc.RotorZ(sc.Parameter("a")), "unbound"),
    ]:
        longer = circuit.copy()
        longer.append(gate, range(gate.num_qubits), [0])
        with pytest.raises(ValueError, match=message):
            simulate(longer)


def test_too_many_branches_are_refused_at_once():
    circuit = sc.Circuit(0, [None] * 80)
    for j in range(80):
        circuit.append(PLUS, rotors=[j])
    with pytest.raises(MemoryError, match=r"1\.21e24 branches"):
        simulate(circuit)


def test_the_starting_error_is_kept_and_grows_with_an_outcome():
    kick = sc.Circuit(1, [3])
    kick.append(sc.Cosine(0.5), rotors=[0])
    start = sc.simulate(kick)
    circuit = sc.Circuit(1, [None])
    circuit.append(sc.Gamma("X"), [0], [0])
    assert simulate(circuit, start).truncation_error == start.truncation_error > 0
    assert simulate(circuit, sc.simulate(kick, tolerance=None)).truncation_error is None
    with pytest.warns(sc.TruncationWarning):
        simulate(circuit, start, tolerance=1e-9)
    circuit.measure("m", [0])
    circuit.append(H, [0])
    state = simulate(circuit, start, seed=1)
    even = sum(p for ell, p in start.momentum_distribution(0).items() if ell % 2 == 0)
    probability = 1 - even if state.measurements["m"][0] else even
    assert state.truncation_error == pytest.approx(start.truncation_error / probability**0.5)
