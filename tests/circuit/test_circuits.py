"""Circuits, parameters and binding."""

import math
import pickle

import numpy as np
import pytest

import shared_core as sc
from tests.reference import circuit_matrix, gate_matrix, run

a, b = sc.Parameter("a"), sc.Parameter("b")


def example(angle=0.4, phase=0.3):
    circuit = sc.Circuit(2, [2, 1], global_phase=phase)
    circuit.append(sc.QubitGate("H"), [1])
    circuit.append(sc.CD(1, angle), [1], [0])
    circuit.append(sc.SUM(), rotors=[0, 1])
    circuit.append(sc.PSR("XY", sc.sin({0: 1, 1: -1}), 2 * angle), [1, 0], [1, 0])
    return circuit


def test_inverse_is_the_adjoint_with_its_global_phase():
    expected = circuit_matrix(example()).conj().T
    np.testing.assert_allclose(circuit_matrix(example().inverse()), expected, atol=1e-13)


def test_compose_moves_wires_and_adds_phases():
    host = sc.Circuit(3, [1, 0, 2], global_phase=0.5)
    joined = host.compose(example(), qubits=[2, 0], rotors=[2, 0])
    expected = np.exp(0.5j) * run(example()).transpose(1, 0, 3, 2)
    np.testing.assert_allclose(run(joined)[:, 0, :, :, 0, :], expected, atol=1e-13)
    assert len(host) == 0


def test_derived_circuits_leave_the_original_alone():
    circuit = example()
    for other in (circuit.copy(), circuit.with_cutoffs([4, None]), circuit.bind({})):
        other.measure("m", qubits=[0])
    assert circuit == example() == pickle.loads(pickle.dumps(circuit))
    assert circuit != circuit.with_cutoffs([2, 2])
    assert circuit != example(phase=0.1)


def test_count_ops_and_iteration():
    circuit = example()
    circuit.append(sc.SUM(2), rotors=[1, 0])
    circuit.measure_angle("a", rotor=1)
    circuit.reset(qubits=[0])
    expected = {"SUM": 2, "QubitGate": 1, "CD": 1, "PSR": 1, "measure_angle": 1, "reset": 1}
    assert circuit.count_ops() == expected
    assert [item.rotors for item in circuit if item.name == "SUM"] == [(0, 1), (1, 0)]


def test_binding_in_steps_equals_building_with_numbers():
    circuit = example(a, b - 1)
    assert circuit.parameters == (a, b)
    half = circuit.bind({a: np.float32(0.25)})
    assert half.parameters == (b,)
    assert half.bind({"b": 2}) == example(0.25, 1.0)
    assert circuit.inverse().bind({a: 0.25, b: 2}) == example(0.25, 1.0).inverse()


def test_one_circuit_binds_to_different_values():
    circuit = sc.Circuit(0, [2, 2])
    circuit.append(sc.CPHS(a), rotors=[0, 1])
    for value, expected in ((np.pi / 4, -1j), (np.pi / 2, -1)):
        state = sc.simulate(circuit.bind({"a": value}), ((), (2, -1)))
        assert state.amplitude((), (2, -1)) == pytest.approx(expected, abs=1e-15)


@pytest.mark.parametrize(
    "build",
    [
        lambda x: sc.PauliRotation("XY", x),
        sc.RotorZ,
        sc.QUAD,
        sc.CPHS,
        sc.Cosine,
        sc.ConditionalPhase,
        lambda x: sc.Displacement(1, x),
        lambda x: sc.QuadraticPhase([[x, 2 * x], [2 * x, 0.1]]),
        lambda x: sc.FreeRotation(x, offset=x / 3),
        lambda x: sc.MomentumPhase({1: x, -1: 0.2}),
        lambda x: sc.MQR({0: x}, x**2),
        lambda x: sc.Potential(sc.sin(0), x),
        lambda x: sc.Hopping(x, delta=1 - x),
        lambda x: sc.Plaquette(x, (1, -1)),
        lambda x: sc.Evolution(sc.pauli("X") * sc.momentum(0), x),
        lambda x: sc.Controlled(sc.CD(1, x)),
    ],
)
def test_every_real_argument_may_be_symbolic(build):
    gate = build(a)
    cutoffs = [1] * gate.num_rotors
    expected = gate_matrix(build(0.7), cutoffs)
    assert gate.parameters == {a}
    assert pickle.loads(pickle.dumps(gate)) == gate != build(b)
    np.testing.assert_allclose(gate.bind({a: 0.7}).matrix(cutoffs), expected, atol=1e-13)
    inverse = gate.inverse().bind({"a": 0.7})
    np.testing.assert_allclose(inverse.matrix(cutoffs), expected.conj().T, atol=1e-13)


def test_expressions_evaluate_as_numbers_do():
    def formula(x, y):
        return np.sin(x) ** 2 / (3 - y) + np.sqrt(abs(-y)) * np.exp(x) - 2**x + np.float64(2) * y

    assert formula(a, b).bind({a: 0.3, b: 1.5}) == pytest.approx(formula(0.3, 1.5))
    assert formula(a, b).bind({a: b}).parameters == {b}
    assert (a / 3).bind({a: sc.turns(1, 10**12)}).fraction.denominator == 3 * 10**12
    assert sum(a for _ in range(1500)).bind({a: 1}) == 1500


@pytest.mark.parametrize(
    ("expression", "value"), [(1 / a, 0), (np.log(a), -1), (a**0.5, -1), (a, math.nan)]
)
def test_a_binding_must_give_a_finite_real(expression, value):
    with pytest.raises(ValueError, match="finite"):
        sc.RotorZ(expression).bind({a: value})
