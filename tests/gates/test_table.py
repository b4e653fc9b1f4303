"""The whole gate table against the reference simulator."""

import copy
import pickle

import numpy as np
import pytest

import shared_core as sc
from shared_core.gates import GATES
from tests import gate_cases
from tests.gate_cases import CASES, IDS
from tests.reference import FORMULAS, gate_matrix

every_case = pytest.mark.parametrize(("gate", "cutoffs"), CASES, ids=IDS)


def test_every_gate_has_a_case_and_a_reference_formula():
    # A subcircuit stands only inside an oracle.
    assert {gate.name for gate, _ in CASES} == set(GATES) == set(FORMULAS) - {"Subcircuit"}


def test_every_exponential_has_a_case_for_both_boundaries():
    seen = {(g.name, g.arguments["boundary"]) for g, _ in CASES if "boundary" in g.arguments}
    assert seen == {(name, boundary) for name, _ in seen for boundary in ("hard", "cyclic")}


@every_case
def test_matrix_matches_the_reference(gate, cutoffs):
    np.testing.assert_allclose(gate.matrix(cutoffs), gate_matrix(gate, cutoffs), rtol=0, atol=1e-12)


@every_case
def test_inverse_is_the_exact_adjoint(gate, cutoffs):
    matrix, inverse = gate_matrix(gate, cutoffs), gate.inverse().matrix(cutoffs)
    np.testing.assert_allclose(inverse, matrix.conj().T, rtol=0, atol=1e-12)
    np.testing.assert_allclose(inverse @ matrix, np.eye(len(matrix)), rtol=0, atol=1e-12)


@every_case
def test_copies_are_equal_and_hash_alike(gate, cutoffs):
    rebuilt = type(gate)(**gate.arguments)
    for twin in (pickle.loads(pickle.dumps(gate)), copy.deepcopy(gate), rebuilt):
        assert twin == gate
        assert hash(twin) == hash(gate)
        np.testing.assert_array_equal(twin.matrix(cutoffs), gate.matrix(cutoffs))


@every_case
def test_repr_rebuilds_the_gate(gate, cutoffs):
    names = {**vars(sc), **vars(gate_cases), "Winding": lambda f, shifts: (f, shifts)}
    np.testing.assert_allclose(
        eval(repr(gate), names).matrix(cutoffs), gate.matrix(cutoffs), rtol=0, atol=1e-14
    )


def test_different_gates_are_unequal():
    gates = {repr(gate): gate for gate, _ in CASES}.values()
    assert len(set(gates)) == len(gates)
    assert sc.RotorZ(0.5) != sc.QUAD(0.5)
    assert sc.RotorZ(np.pi) == sc.RotorZ(sc.turns(1, 2))


def test_gates_are_immutable_and_copy_their_arguments():
    matrix, table = np.eye(2, dtype=complex), {1: 0.5}
    gate, phase = sc.QubitGate(matrix), sc.MomentumPhase(table)
    matrix[1, 1], table[1] = -1, 0.7
    assert gate == sc.QubitGate(np.eye(2))
    assert phase == sc.MomentumPhase({1: 0.5})
    with pytest.raises(AttributeError, match="immutable"):
        phase.f = {}
    with pytest.raises(ValueError, match="read-only"):
        gate.unitary[0, 0] = 2


def test_the_negated_displacement_is_not_the_inverse():
    gate = sc.Displacement(1, 0.5)
    assert np.abs(sc.Displacement(-1, -0.5).matrix([2]) - gate.inverse().matrix([2])).max() > 0.4


@pytest.mark.parametrize("size", [1e-3, 1e-9, 1e-200])
def test_prepare_rotor_is_accurate_near_the_origin(size):
    column = sc.PrepareRotor({0: np.sqrt(1 - size**2), -1: 1j * size}).matrix([1])[:, 0]
    np.testing.assert_allclose(column, [np.sqrt(1 - size**2), 0, 1j * size], rtol=0, atol=1e-15)


def test_a_core_gate_lacks_the_hook_of_cirq():
    assert not hasattr(sc.RotorX(1), "on")
