"""The bound on the truncation error after an angle is measured in the middle of a circuit."""

import math

import numpy as np
import pytest

import shared_core as sc
from shared_core.engines.program.steps import place
from shared_core.engines.truncation.tails import Tails
from tests import reference
from tests.engines.support import METHODS, array_distance, circuit_of


def round_of(cutoffs, strength):
    """Entangle a qubit and rotor 0 with rotor 1, whose angle is read next."""
    gates = sc.QubitGate("H"), sc.Cosine(strength), sc.FreeRotation(0.7), sc.CShift(1), sc.SUM()
    return circuit_of(1, cutoffs, *gates, (sc.Cosine(strength), [], [1]))


def measured(block, rounds):
    circuit = sc.Circuit(block.num_qubits, block.cutoffs)
    for index in range(rounds):
        circuit = circuit.compose(block)
        circuit.measure_angle(f"a{index}", rotor=block.num_rotors - 1)
    circuit.append(sc.PAR(), rotors=[block.num_rotors - 1])
    return circuit


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("cutoffs", "useful"), [([7, 8], 2), ([12, 13], 1e-3), ([None, 14], 1e-4), ([None, None], 1e-9)]
)
def test_the_bound_covers_the_true_state_with_the_same_angles(cutoffs, useful, seed):
    circuit = measured(round_of(cutoffs, 0.8), 2)
    state = sc.simulate(circuit, seed=seed, method=METHODS[seed], tolerance=math.inf)
    true, wide = None, round_of([22, 22], 0.8)
    for (angle,) in state.measurements.values():
        # The gates themselves are held to the reference elsewhere.
        before = sc.simulate(wide, true, tolerance=None).to_array()
        true = np.zeros_like(before)
        true[..., 0] = before @ np.exp(1j * angle * sc.momenta(22))
        true /= np.linalg.norm(true)
    error = array_distance(state.to_array([30, 30]), true)
    assert error - 1e-14 <= state.truncation_error < useful


def test_an_unlikely_angle_magnifies_the_error_past_its_size_before():
    block = circuit_of(1, [4], sc.QubitGate("H"), sc.CShift(1), sc.QubitGate("H"))
    block.append(sc.Controlled(sc.Cosine(0.6)), [0], [0])
    block.append(sc.Cosine(0.6), rotors=[0])
    before, true = sc.simulate(block, tolerance=1), reference.run(block.with_cutoffs([30]))
    errors = []
    for seed in range(40):
        state = sc.simulate(measured(block, 1), seed=seed, tolerance=2)
        qubit = true @ np.exp(1j * state.measurements["a0"][0] * sc.momenta(30))
        errors.append(np.linalg.norm(state.to_array()[:, 0] - qubit / np.linalg.norm(qubit)))
        assert errors[-1] <= state.truncation_error < 0.2
    assert max(errors) > before.truncation_error


@pytest.mark.parametrize("seed", range(12))
def test_the_true_state_decays_as_fast_as_the_bound_assumes(seed):
    circuit = sc.random_circuit(1, [None, None], 8, seed)
    tails = Tails((range(1), range(1)))
    for item in circuit:
        tails.follow(place(item.gate, item.qubits, item.rotors, 1, 0, None))

    def distance(ell, span, length):
        return max(span.start - ell, ell - span.stop + 1, 0) / length

    weighted = sum(
        abs(value) ** 2 * math.exp(2 * max(map(distance, ells, tails._windows, tails._lengths)))
        for (_, ells), value in sc.simulate(circuit).amplitudes().items()
        if abs(value) > 1e-12
    )
    assert math.log(weighted) / 2 <= tails._height + 1e-12


def test_an_exact_state_stays_exact():
    block = circuit_of(1, [6], sc.QubitGate("H"), sc.CShift(1))
    assert sc.simulate(measured(block, 3), seed=1).truncation_error == 0


def test_a_bound_that_the_angle_takes_past_the_tolerance_warns():
    block = circuit_of(0, [4], sc.Cosine(1.0))
    assert sc.simulate(block).truncation_error < 1e-3
    with pytest.warns(sc.TruncationWarning, match=r"rotor 0 \(cutoff 4\)"):
        assert 1e-3 < sc.simulate(measured(block, 1), seed=1).truncation_error < 0.1


def test_unknown_tails_cost_a_factor_of_100():
    ell = sc.momentum(0)
    growing = circuit_of(0, [None], sc.Evolution(ell * sc.cos(0) + sc.cos(0) * ell, 0.1))
    inexact = sc.simulate(circuit_of(0, [None], sc.Cosine(1.0)))
    for block, start in ((growing, None), (circuit_of(0, [None], sc.RotorZ(0.1)), inexact)):
        before = sc.simulate(block, start).truncation_error
        after = sc.simulate(measured(block, 1), start, seed=1).truncation_error
        assert before > 0
        assert after / before == pytest.approx(100)


def test_an_inexact_initial_state_keeps_a_bound_that_covers_the_error():
    block = circuit_of(1, [5], sc.QubitGate("H"), sc.PSR("Z", sc.cos(0), 0.7), sc.Cosine(0.4))
    start, true = sc.simulate(block), reference.run(block.with_cutoffs([30]))
    for seed in range(40):
        state = sc.simulate(measured(sc.Circuit(1, [5]), 1), start, seed=seed, tolerance=0.1)
        qubit = true @ np.exp(1j * state.measurements["a0"][0] * sc.momenta(30))
        error = np.linalg.norm(state.to_array()[:, 0] - qubit / np.linalg.norm(qubit))
        assert 0 < error <= state.truncation_error
