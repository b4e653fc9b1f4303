"""Exact angles, and the phases that they give at huge momenta."""

import cmath
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import shared_core as sc
from shared_core.basics import angles

HUGE = 10**9


def phase_on(gate, *momenta):
    """The phase that a diagonal gate gives a basis state of infinite rotors."""
    circuit = sc.Circuit(gate.num_qubits, [None] * len(momenta))
    circuit.append(gate, range(gate.num_qubits), range(len(momenta)))
    bits = (1,) * gate.num_qubits
    return sc.simulate(circuit, (bits, momenta)).amplitude(bits, momenta)


@pytest.mark.parametrize("ell", [HUGE, HUGE + 1, HUGE + 2, -HUGE - 3, 10**30 + 1])
def test_phases_are_reduced_exactly_at_huge_momenta(ell):
    assert phase_on(sc.QUAD(np.pi), ell) == (-1) ** (ell * (ell + 1) // 2 % 2)
    assert phase_on(sc.RotorZ(np.pi / 2), ell) == 1j ** (ell % 4)
    assert phase_on(sc.CPHS(np.pi / 2), ell, ell + 2) == 1j ** (ell * (ell + 2) % 4)
    assert phase_on(sc.ConditionalPhase(-np.pi / 2), ell) == 1j ** (-ell % 4)
    assert phase_on(sc.MomentumPhase(np.pi * sc.momentum(0) ** 3), ell) == (-1) ** (ell % 2)
    seventh = cmath.exp(2j * math.pi * (ell * (ell + 1) // 2 * 3 % 7) / 7)
    assert phase_on(sc.QUAD(sc.turns(3, 7)), ell) == pytest.approx(seventh, abs=1e-14)


def test_an_ordinary_float_keeps_its_own_value_at_huge_momenta():
    exact = sympy.Rational(*(0.3).as_integer_ratio()) * (HUGE * (HUGE + 1) // 2)
    expected = complex(sympy.cos(exact).evalf(30), sympy.sin(exact).evalf(30))
    assert phase_on(sc.QUAD(0.3), HUGE) == pytest.approx(expected, abs=1e-14)


@given(st.integers(-1000, 1000), st.integers(1, 1000))
def test_a_float_near_a_simple_fraction_of_a_turn_counts_as_it(p, q):
    assert angles.exact_turns(2 * math.pi * p / q) == Fraction(p, q)
    assert angles.exact_turns(2 * math.pi * p / q + 1e-9) != Fraction(p, q)


@given(st.fractions(max_denominator=10**25), st.integers(-(2**61), 2**61))
def test_multiples_match_exact_arithmetic(fraction, count):
    for dtype in (np.int64, object):
        (value,) = angles.multiples(fraction, np.array([count], dtype=dtype))
        assert abs(math.remainder(value - float(fraction * count % 1), 1)) < 1e-15


def test_turns_stay_exact_under_arithmetic_and_pickling():
    third = sc.turns(1, 3)
    assert float(third) == pytest.approx(2 * math.pi / 3)
    results = [-third, third + third, third - sc.turns(1, 4), 5 * third, third / 7]
    expected = [Fraction(*pair) for pair in [(-1, 3), (2, 3), (1, 12), (5, 3), (1, 21)]]
    assert [pickle.loads(pickle.dumps(angle)).fraction for angle in results] == expected
    with pytest.raises(ValueError, match="q must not be 0"):
        sc.turns(1, 0)


def test_wrapped_angles_never_reach_a_full_turn():
    wrapped = angles.wrap_angles(np.array([-1e-20, math.tau, -1.0, 7.0]))
    np.testing.assert_allclose(wrapped, [0, 0, math.tau - 1, 7 - math.tau])
