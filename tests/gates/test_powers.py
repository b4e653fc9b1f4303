"""Powers of gates."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy

import shared_core as sc
from shared_core.gates.base import has_power
from tests.gate_cases import CASES, IDS, cubic, random_unitary
from tests.reference import gate_matrix

A = sc.Parameter("a")
EXPONENTIALS = [
    pytest.param(*case, id=i) for case, i in zip(CASES, IDS, strict=True) if has_power(case[0], 0.5)
]


@pytest.mark.parametrize(("gate", "cutoffs"), CASES, ids=IDS)
def test_integer_powers_are_those_of_the_matrix(gate, cutoffs):
    matrix = gate_matrix(gate, cutoffs)
    for n in (-3, -2, -1, 0, 1, 2.0, np.int8(3), 70):
        expected = np.linalg.matrix_power(matrix, int(n))
        np.testing.assert_allclose((gate**n).matrix(cutoffs), expected, atol=1e-10, rtol=0)
    assert gate**-1 == gate.inverse()
    assert pickle.loads(pickle.dumps(gate**2)) == gate**2


@pytest.mark.parametrize(("gate", "cutoffs"), EXPONENTIALS)
def test_real_powers_are_roots(gate, cutoffs):
    matrix = gate_matrix(gate, cutoffs)
    for exponent, n in (0.5, 2), (Fraction(1, 3), 3), (-0.2, -5):
        root = (gate**exponent).matrix(cutoffs)
        np.testing.assert_allclose(np.linalg.matrix_power(root, n), matrix, atol=1e-12, rtol=0)


def test_powers_are_gates_of_the_same_class():
    assert sc.Cosine(0.3) ** 0.5 == sc.Cosine(0.15)
    assert sc.RotorX(1) ** 2 == sc.RotorX(2)
    assert sc.RotorX(1) ** (10**30 + 1) == sc.RotorX(10**30 + 1)
    assert sc.QubitGate("T") ** (10**30 + 2) == sc.QubitGate("S")
    assert (sc.Hopping(0.5, 0.3) ** A).bind({"a": 3}) == sc.Hopping(1.5, 0.3)
    assert (sc.RotorZ(sc.turns(1, 10**12 + 1)) ** 0.5).phi.fraction == Fraction(1, 2 * 10**12 + 2)
    assert repr(sc.CD(1, 0.5) ** -2) == "CD(1, 0.5, adjoint=True, repeats=2)"


def test_a_root_of_a_matrix_that_is_symmetric_only_modulo_a_turn():
    gate = sc.QuadraticPhase([[0, 0.4], [0.4 + math.tau, 0]])
    np.testing.assert_allclose((gate**0.5).matrix([1, 1]), sc.CPHS(0.2).matrix([1, 1]), atol=1e-15)


@pytest.mark.parametrize(
    "gate",
    [
        sc.RotorZ(math.pi),
        sc.QUAD(2 * math.pi / 5),
        sc.FreeRotation(2 * math.pi),
        sc.MomentumPhase({1: math.pi}),
        sc.MQR(math.pi, 0.3),
        sc.Controlled(sc.Evolution(sc.momentum(0) ** 2, math.pi)),
    ],
    ids=repr,
)
def test_a_huge_power_of_a_simple_angle_is_exact(gate):
    # The twentieth power of each is the identity.
    found = (gate ** (10**15 + 1)).matrix([2])
    np.testing.assert_allclose(found, gate_matrix(gate, (2,)), atol=1e-14, rtol=0)


@pytest.mark.parametrize("gate", [sc.RotorZ(0.3), sc.MomentumPhase(0.3 * sc.momentum(0))])
def test_a_huge_power_of_any_float_is_exact(gate):
    n = 10**15 + 1
    expected = complex(sympy.exp(sympy.I * sympy.Rational(0.3) * n).n(40))
    assert (gate**n).matrix([1])[1, 1] == pytest.approx(expected, abs=1e-14)


def test_a_power_that_cannot_be_exact_is_refused():
    with pytest.raises(ValueError, match=r"magnify the rounding.*Evolution"):
        sc.MomentumPhase(math.pi * sc.momentum(0) ** 2) ** (10**15 + 1)
    with pytest.raises(ValueError, match="too large"):
        sc.Cosine(0.3) ** 10**400


def test_a_huge_power_of_a_matrix_stays_unitary():
    matrix = (sc.QubitGate(random_unitary(4, 1)) ** 10**20).matrix()
    np.testing.assert_allclose(matrix @ matrix.conj().T, np.eye(4), atol=1e-14)


@pytest.mark.parametrize(
    ("power", "error", "message"),
    [
        (lambda: sc.RotorX(2) ** 0.5, ValueError, "must be an integer"),
        (lambda: sc.Controlled(sc.PAR()) ** A, ValueError, "must be an integer"),
        (lambda: sc.Cosine(1) ** 1j, ValueError, "must be real"),
        (lambda: sc.Cosine(1) ** math.nan, ValueError, "must be finite"),
        (lambda: sc.Cosine(1) ** "2", TypeError, "the exponent"),
        (lambda: sc.MomentumPhase(cubic) ** A, ValueError, "bind the exponent"),
        (lambda: sc.LatticeMap([[2, 1], [1, 1]]) ** 10**12, ValueError, "smaller exponent"),
        (lambda: (sc.CD(1, 0.5) ** 10**15).matrix([1]), MemoryError, "smaller power"),
    ],
)
def test_powers_that_do_not_exist(power, error, message):
    with pytest.raises(error, match=message):
        power()
