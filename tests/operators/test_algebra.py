"""The operator algebra, and callables as Fourier series."""

import cmath
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import iv

import shared_core as sc
from shared_core import cos, momentum, pauli, shift, sin
from shared_core.basics.windows import public_indices, window
from shared_core.operators.matrices import window_matrix
from tests.reference import basis, operator_matrix

# Small Gaussian integers, so that the laws hold exactly.
numbers = st.builds(complex, st.integers(-3, 3), st.integers(-3, 3))
atoms = st.one_of(
    st.builds(momentum, st.integers(0, 1)),
    st.builds(shift, st.integers(0, 1), st.integers(-1, 1)),
    st.builds(pauli, st.sampled_from("XYZ"), st.sampled_from([[0], [1]])),
)
terms = st.builds(lambda c, parts: c * math.prod(parts), numbers, st.lists(atoms, max_size=3))
operators = st.lists(terms, min_size=1, max_size=3).map(lambda parts: sum(parts, 0 * shift(0)))


@given(operators, operators, operators)
def test_ring_laws(a, b, c):
    assert (a * b) * c == a * (b * c)
    assert a * (b + c) == a * b + a * c
    assert (a + b) * c == a * c + b * c
    assert a + b == b + a
    assert a - a == 0
    assert a**3 == a * a * a
    assert a**0 == 1


@given(operators, operators, numbers)
def test_adjoint_laws(a, b, z):
    assert a.adjoint().adjoint() == a
    assert (a * b).adjoint() == b.adjoint() * a.adjoint()
    assert (z * a + b).adjoint() == z.conjugate() * a.adjoint() + b.adjoint()
    assert (a * a.adjoint()).is_hermitian()
    np.testing.assert_array_equal(
        operator_matrix(a.adjoint(), 2, [2, 1]), operator_matrix(a, 2, [2, 1]).conj().T
    )


@given(operators, operators)
def test_a_product_is_taken_exactly_and_projected_last(a, b):
    inner = [k for k, (m, n) in enumerate(basis([4, 3]) * 4) if abs(m) <= 1 and n == 0]
    wide = operator_matrix(a, 2, [4, 3])[inner] @ operator_matrix(b, 2, [4, 3])[:, inner]
    np.testing.assert_array_equal(operator_matrix(a * b, 2, [1, 0]), wide)


@given(operators, st.sampled_from(["hard", "cyclic"]))
def test_window_matrix_matches_the_reference(a, boundary):
    spans = (window(2), window(1))
    order = np.arange(60).reshape(4, 5, 3)[np.ix_(range(4), *map(public_indices, spans))].ravel()
    expected = operator_matrix(a, 2, [2, 1], boundary)[np.ix_(order, order)]
    actual = window_matrix(a, 2, spans, cyclic=boundary == "cyclic").toarray()
    np.testing.assert_array_equal(actual, expected)


@given(operators)
def test_repr_and_pickle_give_an_equal_operator(a):
    for twin in (eval(repr(a), vars(sc).copy()), pickle.loads(pickle.dumps(a))):
        assert twin == a
        assert hash(twin) == hash(a)


def test_elementary_relations():
    assert momentum(0) * shift(0, 3) == shift(0, 3) * (momentum(0) + 3)
    assert cos(0) + 1j * sin(0) == shift(0, 1)
    assert cos({0: 1, 1: -1}) == cos(0) * cos(1) + sin(0) * sin(1)
    assert cos(0, phase=-np.pi / 2) == sin(0)
    assert pauli("XZ", [1, 0]) == pauli("ZX")
    assert pauli("Y") * pauli("Z") == 1j * pauli("X")
    assert np.float64(2) * cos(0) / np.int64(4) == 0.5 * cos(0)
    assert not (momentum(0) * cos(0)).is_hermitian()


def coefficients(operator):
    return {tuple((f.rotor, f.shift) for f in m.factors): c for m, c in operator.terms.items()}


def test_a_callable_becomes_its_fourier_series():
    series = coefficients(sc.Potential(lambda x: math.exp(2 * math.cos(x)), 1).f)
    for m in range(-25, 26):
        assert series.get(((0, m),) if m else (), 0) == pytest.approx(iv(m, 2), abs=1e-14)


@pytest.mark.parametrize(
    ("function", "operator"),
    [
        (np.sin, sin(0)),
        (lambda x: math.cos(8 * x), cos({0: 8})),
        (lambda x: math.sin(64 * x + 0.3), sin({0: 64}, 0.3)),
        (lambda a, b: math.cos(a - 2 * b) + 1, cos({0: 1, 1: -2}) + 1),
        (lambda a, b, c, d: math.cos(a + b - c - d), cos({0: 1, 1: 1, 2: -1, 3: -1})),
        (lambda x: 0, 0 * cos(0)),
    ],
)
def test_harmonics_are_not_aliased(function, operator):
    assert sum(map(abs, (sc.Potential(function, 1).f - operator).terms.values())) < 1e-12


@pytest.mark.parametrize("winding", [0, 1, -3, 8, 21])
def test_an_angle_phase_finds_its_winding(winding):
    g = sc.AnglePhase(lambda x: cmath.exp(1j * (winding * x - 5 * math.sin(x)))).g
    assert g.shifts == (winding,)
    series = coefficients(g.f - 5 * sin(0))
    assert cmath.exp(1j * series.pop((), 0)) == pytest.approx(1, abs=1e-12)
    assert sum(map(abs, series.values())) < 1e-12


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: x, "does not converge"),
        (lambda x: math.cos(x / 2), "does not converge"),
        (lambda x: cmath.exp(1j * x), "must be real"),
        (lambda x: math.nan, "NaN"),
    ],
)
def test_a_callable_with_no_series_is_refused(function, message):
    with pytest.raises(ValueError, match=message):
        sc.Potential(function, 1)
