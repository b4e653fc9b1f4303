"""Gradients by the coefficients of operators."""

import numpy as np
import pytest
from scipy.linalg import expm_frechet

import shared_core as sc
from shared_core import control, cos, gauge, momentum, pauli, sin
from shared_core.engines.gradients import noncommuting
from shared_core.engines.truncation import growth
from tests.control.test_gradients import (
    A,
    B,
    check,
    differences,
    padded,
    padded_state,
    random_state,
)
from tests.gate_cases import OPERATOR_CASES, OPERATOR_IDS
from tests.reference import gate_matrix, operator_matrix

POINTS = [0.7, -0.4], [0.0, 0.5], [0.6, 0.0], [0.0, 0.0]


def alone(gate, cutoffs):
    circuit = sc.Circuit(gate.num_qubits, cutoffs)
    circuit.append(gate, range(gate.num_qubits), range(len(cutoffs)))
    return circuit


@pytest.mark.parametrize(("build", "cutoffs"), OPERATOR_CASES, ids=OPERATOR_IDS)
def test_against_dense_exponentials(build, cutoffs):
    rng, circuit = np.random.default_rng(1), alone(build(A, B), cutoffs)
    start, target = (random_state(rng, circuit.num_qubits, cutoffs, cutoffs) for _ in range(2))
    ket, bra = start.to_array().ravel(), target.to_array().ravel().conj()
    for point in POINTS:
        expected = differences(
            lambda x: abs(bra @ gate_matrix(build(*x), cutoffs) @ ket) ** 2, point, 5e-4
        )
        dense = control.fidelity_gradient(circuit, target, point, start, tolerance=None)
        sparse = control.fidelity_gradient(
            padded(circuit), padded_state(target), point, padded_state(start), tolerance=None
        )
        np.testing.assert_allclose([dense[1], sparse[1]], [expected] * 2, atol=1e-10, rtol=0)


@pytest.mark.parametrize(("build", "cutoffs"), OPERATOR_CASES, ids=OPERATOR_IDS)
def test_on_an_infinite_rotor_between_other_gates(build, cutoffs):
    gate, limits = build(A, B), [None, *cutoffs[1:]]
    circuit = sc.Circuit(gate.num_qubits + 1, limits)
    circuit.append(sc.PSR("Y", sin(0), B + 0.3), [0], [0])
    circuit.append(gate, range(gate.num_qubits, 0, -1), range(len(cutoffs)))
    circuit.append(sc.QUAD(A), rotors=[0])
    start = random_state(np.random.default_rng(2), circuit.num_qubits, limits, [1] * len(limits))
    operator = cos(0) * pauli("X", [gate.num_qubits]) + momentum(0) / 3
    for point in POINTS[:2]:
        assert np.abs(check(circuit, operator, point, start)).max() > 1e-4


@pytest.mark.parametrize(("rotors", "cutoff", "route"), [(1, 30, "eigen"), (3, 3, "series")])
def test_exact_to_rounding(rotors, cutoff, route, monkeypatch):
    """Against SciPy's Fréchet derivative, for a stiff generator and for a large one."""
    monkeypatch.delattr(noncommuting, "_by_series" if route == "eigen" else "_in_eigenbasis")
    cutoffs, rng = [cutoff] * rotors, np.random.default_rng(3)
    parts = (
        sum(momentum(j) ** 2 for j in range(rotors)),
        cos(0, 0.3) + sum(cos({j - 1: 1, j: -1}) for j in range(1, rotors)),
    )
    circuit = alone(sc.Evolution(A * parts[0] - B * parts[1], 0.8), cutoffs)
    start, target = (random_state(rng, 0, cutoffs, [1] * rotors) for _ in range(2))
    ket, bra = start.to_array().ravel(), target.to_array().ravel().conj()
    kinetic, potential = (-0.8j * operator_matrix(part, 0, cutoffs, "hard") for part in parts)
    pairs = [expm_frechet(0.9 * kinetic - 2 * potential, e) for e in (kinetic, -potential)]
    expected = [2 * ((bra @ u @ ket).conj() * (bra @ slope @ ket)).real for u, slope in pairs]
    _, gradient = control.fidelity_gradient(circuit, target, [0.9, 2], start, tolerance=None)
    np.testing.assert_allclose(gradient, expected, atol=1e-13, rtol=0)


def test_couplings_that_grow_with_the_momentum(monkeypatch):
    halvings, halves = [], growth.halves
    current = momentum(0) * cos(0) + cos(0) * momentum(0)
    circuit = alone(sc.Evolution(A * current + B * sin(0), 1), [None])
    check(circuit, cos(0), [0.4, 0.5])
    monkeypatch.setattr(growth, "halves", lambda *job: halvings.append(1) or halves(*job))
    control.expectation_gradient(circuit, cos(0), [0.4, 0.5])
    assert halvings


def test_an_offset_far_from_zero():
    def gradient(origin):
        circuit = sc.Circuit(cutoffs=[None])
        circuit.append(sc.RotorX(origin), rotors=[0])
        circuit.append(sc.Cosine(0.8), rotors=[0])
        circuit.append(sc.MomentumPhase(A * (momentum(0) - B) ** 2), rotors=[0])
        circuit.append(sc.Evolution(A * (momentum(0) - B) ** 2 - cos(0), 0.5), rotors=[0])
        return control.expectation_gradient(circuit, cos(0, 0.4), [0.7, origin + 0.25])[1]

    np.testing.assert_allclose(gradient(10**9), gradient(0), atol=1e-11, rtol=0)


@pytest.mark.parametrize("point", POINTS[:3])
def test_long_pauli_strings(point):
    h = A * pauli("XZZZZZZX") * cos(0) + B * pauli("YZZZZZZX") + 0.4 * pauli("Z")
    start = random_state(np.random.default_rng(4), 8, [1], [1])
    check(alone(sc.Evolution(h, 0.7), [1]), pauli("Z") + cos(0), point, start)


def test_among_gates_on_the_same_wires_of_a_large_state():
    circuit = sc.Circuit(15, [1])
    for q in range(15):
        circuit.append(sc.PauliRotation("Y", 0.2 * q + 0.1), [q])
    for _ in range(2):
        for gate in sc.Cosine(A), sc.Evolution(A * momentum(0) - B * sin(0), 1), sc.QUAD(B):
            circuit.append(gate, rotors=[0])
    assert np.abs(check(circuit, cos(0), [0.4, 0.3])).min() > 1e-3


@pytest.mark.parametrize("qubits", [1, 70])
def test_a_control_that_never_holds(qubits):
    circuit = sc.Circuit(qubits, [2])
    circuit.append(sc.Cosine(A), rotors=[0])
    circuit.append(sc.Controlled(sc.Evolution(A * momentum(0) + B * cos(0), 1)), [0], [0])
    assert check(circuit, momentum(0) ** 2, [0.4, 0.3])[1] == 0


def test_product_formulas():
    h = A * (momentum(0) ** 2 + momentum(1) ** 2) + B * (1 - cos({0: 1, 1: -1})) - A * B * sin(0)
    circuit = sc.trotter(h, sc.Parameter("t"), steps=2, cutoffs=[3, 3])
    assert np.abs(check(circuit, cos(0) + momentum(1) ** 2, [0.7, 0.9, 0.5])).min() > 1e-3
    lattice = gauge.Lattice.square((2, 2))
    model = gauge.Model(lattice, g2=A, mass=B, kappa=sc.Parameter("k"), cutoff=1)
    circuit = model.trotter_circuit(0.8, steps=2)
    assert (
        np.abs(check(circuit, model.electric() + model.imbalance(), [1.2, 0.4, 0.9])).min() > 1e-3
    )
