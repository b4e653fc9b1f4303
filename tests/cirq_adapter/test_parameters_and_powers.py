"""SymPy's symbols inside operators, and powers of gates."""

import pickle

import cirq
import numpy as np
import pytest
import sympy

import cirq_rotor as cr
import shared_core as sc
from tests.gate_cases import CASES, IDS, OPERATOR_CASES, OPERATOR_IDS, cubic
from tests.reference import gate_matrix

J, K = sympy.symbols("J K")
VALUES = {"J": 0.7, "K": -1.3}
NAMES = {"cirq_rotor": cr, "shared_core": sc, "sympy": sympy, "np": np, "cubic": cubic}


def adapted(gate, cutoffs):
    arguments = {
        name: adapted(value, cutoffs) if name == "gate" else value
        for name, value in gate.arguments.items()
    }
    return getattr(cr, gate.name)(**arguments, cutoff=cutoffs)


@pytest.mark.parametrize(("build", "cutoffs"), OPERATOR_CASES, ids=OPERATOR_IDS)
def test_symbols_in_operators(build, cutoffs):
    gate = adapted(build(sc.Parameter("J"), sc.Parameter("K")), cutoffs)
    expected = gate_matrix(build(*VALUES.values()), cutoffs)
    assert cirq.parameter_names(gate) == {"J", "K"}
    assert not cirq.has_unitary(gate)
    stored = cirq.read_json(json_text=cirq.to_json(gate), resolvers=cr.JSON_RESOLVERS)
    assert stored == gate == pickle.loads(pickle.dumps(gate)) == eval(repr(gate), NAMES)
    wires = cirq.LineQubit.range(gate.core.num_qubits)
    wires += [cr.Rotor(f"r{j}", cutoff=cutoff) for j, cutoff in enumerate(cutoffs)]
    circuit = cirq.Circuit(gate.on(*wires))
    assert all(name in str(circuit) for name in cirq.parameter_names(circuit))
    for found in (
        cirq.unitary(cirq.resolve_parameters(gate, VALUES)),
        cirq.unitary(cirq.resolve_parameters(cirq.inverse(gate), VALUES)).conj().T,
        cr.from_cirq(circuit).bind(VALUES).matrix(),
        cr.from_cirq(cirq.resolve_parameters(cr.to_cirq(cr.from_cirq(circuit)), VALUES)).matrix(),
    ):
        np.testing.assert_allclose(found, expected, atol=1e-12)


def test_sympy_on_either_side():
    def h(j, k, pi):
        return j * (sc.momentum(0) - k) ** 2 + (k + pi * sc.cos(0) / j) - sc.sin(0) * (j + 2 * k)

    gate = cirq.resolve_parameters(cr.Evolution(h(J, K, sympy.pi), J, cutoff=2), VALUES)
    expected = gate_matrix(sc.Evolution(h(0.7, -1.3, np.pi), 0.7), [2])
    np.testing.assert_allclose(cirq.unitary(gate), expected, atol=1e-13)


def test_approximate_equality_sees_the_operator():
    gate = cr.Potential(J * sc.cos(0), 1)
    assert cirq.approx_eq(gate, cr.Potential(J * sc.cos(0), 1 + 1e-12))
    assert not cirq.approx_eq(gate, cr.Potential(J * sc.sin(0), 1))


@pytest.mark.parametrize(("gate", "cutoffs"), CASES, ids=IDS)
def test_integer_powers(gate, cutoffs):
    expected = np.linalg.matrix_power(gate_matrix(gate, cutoffs), -2)
    np.testing.assert_allclose(cirq.unitary(adapted(gate, cutoffs) ** -2), expected, atol=1e-12)


def test_real_powers():
    rotor = cr.Rotor("r", cutoff=2)
    assert cr.Cosine(0.3).on(rotor) ** 0.5 == cr.Cosine(0.15).on(rotor)
    assert cr.RotorX(1) ** 2 == cr.RotorX(2) == cr.RotorX(1) ** sympy.Integer(2)
    assert cr.RotorX(1).controlled() ** 2 == cr.RotorX(2).controlled()
    assert cirq.resolve_parameters(cr.Cosine(0.5) ** J, {"J": 3}) == cr.Cosine(1.5)
    assert eval(repr(root := cr.MomentumPhase(cubic) ** -0.5), NAMES) == root
    for exponent in 0.5, J, 1j, "2":
        assert cirq.pow(cr.RotorX(1), exponent, None) is None
