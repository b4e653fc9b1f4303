"""Rotors with no cutoff, and snapshots."""

import math

import numpy as np
import pytest
from scipy.special import jv

import shared_core as sc
from shared_core import cos, momentum, pauli
from tests import reference
from tests.engines.support import (
    METHODS,
    array_distance,
    circuit_of,
    distance,
    kicks,
    random_state,
)
from tests.gate_cases import CASES, IDS, repeats_gates


@pytest.mark.parametrize(("gate", "cutoffs"), CASES, ids=IDS)
def test_gate_on_infinite_rotors(gate, cutoffs):
    """The dense engine at a cutoff that nothing reaches is itself held to the reference."""
    start = random_state(gate.num_qubits, cutoffs, seed=1, filled=4)
    circuit = circuit_of(gate.num_qubits, [None] * len(cutoffs), gate)
    wide = circuit.with_cutoffs([[0, 90, 40, 16, 11][len(cutoffs)]] * len(cutoffs))
    expected = sc.simulate(wide, start, method="sparse" if len(cutoffs) > 2 else "dense")
    assert expected.truncation_error < 1e-10
    for method in METHODS:
        state = sc.simulate(circuit, start, method=method)
        assert state.truncation_error < 1e-10
        assert distance(state, expected) < 1e-10


@pytest.mark.parametrize("seed", range(10))
def test_random_circuit_on_one_infinite_rotor(seed):
    circuit = sc.random_circuit(2, [None], 16, seed)
    expected = reference.run(circuit.with_cutoffs([40]))
    for method in METHODS:
        state = sc.simulate(circuit, method=method, tolerance=None)
        assert array_distance(state.to_array(), expected) < 1e-10


@pytest.mark.parametrize("seed", range(10))
def test_random_circuit_on_a_finite_and_an_infinite_rotor(seed):
    circuit = sc.random_circuit(1, [2, None][:: (-1) ** seed], 16, seed)
    wide = circuit.with_cutoffs([70 if cutoff is None else cutoff for cutoff in circuit.cutoffs])
    expected = sc.simulate(wide, method="dense", tolerance=None)
    true = sc.simulate(circuit.with_cutoffs([None, None]))
    for method in METHODS:
        state = sc.simulate(circuit, method=method, tolerance=math.inf)
        assert array_distance(state.to_array(), expected.to_array()) < 1e-10
        assert distance(state, true) <= state.truncation_error + 1e-10


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("far", [10**9, -(2**62) + 3, 2**63 - 2, 10**30])
def test_the_window_follows_the_state(far, method):
    circuit = circuit_of(0, [None], sc.RotorX(far), sc.Cosine(1), sc.QUAD(math.pi))
    state = sc.simulate(circuit, method=method)
    (window,) = state.windows
    assert far in window
    assert window.stop - window.start < 40
    for n in range(-8, 9):
        sign = (-1) ** ((far + n) * (far + n + 1) // 2 % 2)
        expected = sign * (-1j) ** n * jv(n, 1)
        assert state.amplitude((), (far + n,)) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("far", [10**9, 2**62 - 3, 10**30])
@pytest.mark.parametrize(
    "gate",
    [sc.Cosine(0.8), sc.PSR("X", cos(0) + cos({0: 2}), 0.5), sc.Gamma("Y"), sc.CShift(5)],
    ids=lambda gate: gate.name,
)
def test_distant_branches_evolve_apart(gate, far):
    far -= far % 2
    start = sc.State.from_amplitudes({((1,), (0,)): 0.6, ((1,), (far,)): 0.8}, cutoffs=[None])
    state = sc.simulate(circuit_of(1, [None], gate, sc.QubitGate("T")), start)
    near = reference.run(circuit_of(1, [20], gate, sc.QubitGate("T")), ((1,), (0,)))
    for bit, n in np.ndindex(2, 17):
        assert abs(state.amplitude((bit,), (n - 8,)) - 0.6 * near[bit, n - 8]) < 1e-12
        assert abs(state.amplitude((bit,), (far + n - 8,)) - 0.8 * near[bit, n - 8]) < 1e-12


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("far", [10**5, 10**9])
def test_kinetic_energy_keeps_its_accuracy_at_a_large_momentum(far, method):
    """Around ℓ = far + n, ℓ² is far² + 2·far·n + n², and the time makes far² whole turns."""
    time = sc.turns(1, far)
    circuit = circuit_of(0, [None], sc.Evolution(momentum(0) ** 2 + far * cos(0), time))
    state = sc.simulate(circuit, ((), (far,)), method=method)
    local = 2 * momentum(0) + momentum(0) ** 2 / far + cos(0)
    expected = reference.run(circuit_of(0, [30], sc.Evolution(local, math.tau)))
    for n in range(-10, 11):
        assert abs(state.amplitude((), (far + n,)) - expected[n]) < 1e-11


def test_an_evolution_that_rounding_would_ruin_is_refused():
    circuit = circuit_of(1, [None], sc.Evolution(pauli("Z") * momentum(0) ** 2 + cos(0), 1.0))
    with pytest.raises(ValueError, match="double precision"):
        sc.simulate(circuit, ((0,), (10**9,)))


@pytest.mark.parametrize("method", METHODS)
def test_a_coupling_that_grows_with_the_momentum(method):
    circuit = circuit_of(0, [None], sc.Evolution(momentum(0) * cos(0) + cos(0) * momentum(0), 0.8))
    expected = reference.run(circuit.with_cutoffs([120]))
    assert array_distance(sc.simulate(circuit, method=method).to_array(), expected) < 1e-10


@pytest.mark.parametrize("method", METHODS)
def test_a_smaller_tolerance_widens_the_window(method):
    loose = sc.simulate(kicks(20, None), method=method)
    tight = sc.simulate(kicks(20, None), method=method, tolerance=1e-14)
    assert tight.truncation_error < 1e-14 < loose.truncation_error < 1e-10
    assert distance(loose, tight) < loose.truncation_error + 1e-13
    assert len(tight.windows[0]) > len(loose.windows[0])


@pytest.mark.parametrize("cutoff", [None, 2000])
def test_snapshots_of_a_thousand_kicks(cutoff):
    """Against the split-step Fourier method."""
    circuit, ell = sc.Circuit(cutoffs=[cutoff]), np.fft.fftfreq(4096, 1 / 4096)
    wave, expected = (ell == 0).astype(complex), []
    kick, drift = np.exp(-5j * np.cos(math.tau * ell / 4096)), np.exp(-0.5j * ell**2)
    for _ in range(1000):
        circuit.append(sc.Cosine(5), rotors=[0])
        circuit.append(sc.FreeRotation(1), rotors=[0])
        circuit.snapshot("energy", momentum(0) ** 2)
        wave = drift * np.fft.fft(kick * np.fft.ifft(wave))
        expected.append(np.abs(wave) ** 2 @ ell**2)
    state = sc.simulate(circuit)
    assert state.snapshots["energy"] == pytest.approx(expected, rel=1e-9)
    assert state.truncation_error < 1e-10


@pytest.mark.parametrize("method", METHODS)
def test_snapshots_see_the_state_at_their_place(method):
    observable = pauli("Y", [1]) * sc.shift(0, 1) * momentum(1) + pauli("Z", [0]) * cos(1)
    matrix = reference.operator_matrix(observable, 2, [2, 3])
    circuit, expected = sc.Circuit(2, [2, 3]), []
    for seed in range(4):
        circuit = circuit.compose(sc.random_circuit(2, [2, 3], 12, seed))
        circuit.snapshot("value", observable)
        vector = reference.run(circuit).ravel()
        expected.append(vector.conj() @ matrix @ vector)
    found = sc.simulate(circuit, method=method, tolerance=None).snapshots["value"]
    assert found == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    "gate", [gate for gate, _ in CASES if gate.name != "Evolution"], ids=lambda gate: gate.name
)
def test_a_gate_and_its_inverse_cancel_at_a_huge_momentum(gate):
    basis = (1,) * gate.num_qubits, tuple(10**19 + j for j in range(gate.num_rotors))
    circuit = circuit_of(gate.num_qubits, [None] * gate.num_rotors, gate, gate.inverse())
    if repeats_gates(gate) and (gate.num_rotors > 1 or gate._held.name == "Evolution"):
        # No float holds such a time, and no machine walks so far.
        with pytest.raises(ValueError, match=r"smaller|precision"):
            sc.simulate(circuit, basis, method="sparse")
        return
    state = sc.simulate(circuit, basis, method="sparse")
    assert state.amplitude(*basis) == pytest.approx(1, abs=1e-11)


@pytest.mark.parametrize("method", ["sparse", "automatic"])
def test_a_potential_whose_hops_differ_greatly_is_a_product_of_its_cosines(method):
    far = 10**6
    potential = 2 * sc.cos({0: far, 1: -1}) + 0.5 * sc.sin(1) + 0.3
    gate = sc.Controlled(sc.Potential(potential, 1.0)), [0], [1, 0]
    circuit = circuit_of(1, [None, None], sc.QubitGate("H"), gate)
    state = sc.simulate(circuit, method=method)
    assert state.amplitude([0], [0, 0]) == pytest.approx(0.5**0.5)
    for n, m in ((0, 0), (1, 0), (-2, 1), (3, -2)):
        expected = np.exp(-0.3j) * (-1j) ** n * jv(n, 2) * jv(-m, 0.5) / 2**0.5
        assert state.amplitude([1], [m - n, n * far]) == pytest.approx(expected, abs=1e-12)
    assert state.truncation_error < 1e-10
