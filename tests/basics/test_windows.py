"""Windows of momenta: their order in an array, and their Fourier matrix."""

import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import shared_core as sc
from shared_core.basics import windows
from shared_core.basics.dft import dft_matrix


@given(st.integers(0, 30))
def test_a_momentum_is_its_own_index(cutoff):
    listed = sc.momenta(cutoff)
    assert len(listed) == 2 * cutoff + 1
    assert all(listed[ell] == ell for ell in range(-cutoff, cutoff + 1))


@given(st.integers(-20, 20), st.integers(1, 9))
def test_public_order_holds_a_label_at_its_residue(start, size):
    span = range(start, start + size)
    public = windows.to_public(np.array(span), [span])
    assert (public % size).tolist() == list(range(size))
    assert windows.to_ascending(public, [span]).tolist() == list(span)


def test_the_fourier_matrix_has_the_positive_exponent():
    ells = np.arange(-2, 4)
    expected = np.exp(2j * np.pi * np.outer(ells, ells) / 6) / math.sqrt(6)
    np.testing.assert_allclose(dft_matrix(range(-2, 4)), expected, atol=1e-14)
