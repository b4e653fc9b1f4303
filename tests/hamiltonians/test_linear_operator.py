"""SciPy's tools on an operator."""

import numpy as np
import pytest
from scipy.sparse.linalg import eigsh

import shared_core as sc
from tests.hamiltonians.cases import chain, random_hamiltonian
from tests.reference import operator_matrix


@pytest.mark.parametrize(("qubits", "cutoffs"), [(0, [4]), (2, []), (2, [1, 2])])
def test_it_is_the_matrix_of_any_operator(qubits, cutoffs):
    a, b = (random_hamiltonian(qubits, len(cutoffs), seed) for seed in (1, 2))
    expected = operator_matrix(a + 1j * b, qubits, cutoffs)
    found, unit = sc.linear_operator(a + 1j * b, cutoffs, qubits), np.eye(len(expected), dtype=int)
    assert np.abs(found @ unit - expected).max() < 1e-13
    assert np.abs(found.H @ unit.astype(np.complex64) - expected.conj().T).max() < 1e-13


def test_scipy_finds_the_levels_of_a_real_one():
    found = sc.linear_operator(chain(3), cutoffs=[2, 3, 2])
    assert found.dtype == float
    (energy,), vector = eigsh(found, k=1, which="SA", v0=np.ones(175))
    assert energy == pytest.approx(np.linalg.eigvalsh(operator_matrix(chain(3), 0, [2, 3, 2]))[0])
    assert sc.State.from_array(vector[:, 0], 0, [2, 3, 2]).expectation(chain(3)) == pytest.approx(
        energy
    )
    assert found @ (1j * vector) == pytest.approx(1j * energy * vector)
