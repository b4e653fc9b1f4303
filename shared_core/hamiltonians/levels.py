"""The low eigenpairs of a projected Hamiltonian, by the method that suits its shape."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded, eigh
from scipy.sparse import csr_array, tril
from scipy.sparse.csgraph import reverse_cuthill_mckee

from shared_core.basics.runtime import memory
from shared_core.basics.runtime.progress import Progress
from shared_core.hamiltonians.projected import Projected, gershgorin
from shared_core.hamiltonians.space import Space
from shared_core.operators.algebra import IDENTITY, Operator, exact_terms
from shared_core.operators.matrices import may_cancel

Eigenpairs = tuple[np.ndarray, list[np.ndarray]]

_DENSE_SIZE = 1000
# Past these, building a matrix or factorizing a band costs more than it can save.
_MAX_ENTRIES = 5_000_000
_MAX_BAND_WORK = 2e10
# Below this cutoff, ℓ² is mild enough for plain Lanczos steps.
_STIFF_CUTOFF = 16


def lowest(h: Operator, space: Space, k: int) -> Eigenpairs:
    """The k lowest energies, with multiplicity, and orthonormal eigenvectors."""
    # The solvers' errors are relative to the norm, and their squares could underflow or overflow.
    # The constant of (ℓ − 1000)⁴ stays, as it cancels against the other terms.
    cancels = may_cancel([term for term in exact_terms(h) if term[0].is_diagonal], space.windows)
    offset = 0.0 if cancels else h.terms.get(IDENTITY, 0).real
    rest = Operator(term for term in exact_terms(h) if cancels or term[0] != IDENTITY)
    unit = 2.0 ** (math.frexp(max(map(abs, rest.terms.values()), default=1.0))[1] - 1)
    operator = Projected(rest / unit, space)
    solve = _dense if space.size <= max(_DENSE_SIZE, 20 * k) else _iterative
    energies, vectors = solve(operator, k)
    return offset + unit * energies, vectors


def _dense(operator: Projected, k: int) -> Eigenpairs:
    memory.require_amplitudes(operator.space.size**2, "a dense eigenproblem", copies=3)
    matrix = operator.matrix()
    columns = eigh(matrix.toarray(), subset_by_index=(0, k - 1))[1]
    return _with_energies(matrix, list(columns.T.copy()))


def _with_energies(matrix: csr_array, vectors: list[np.ndarray]) -> Eigenpairs:
    """⟨H⟩ keeps the digits that a solver's own eigenvalues lose to ℓ² at a distant cutoff."""
    energies = np.array([np.vdot(vector, matrix @ vector).real for vector in vectors])
    order = np.argsort(energies, kind="stable")
    return energies[order], [vectors[i] for i in order]


def _iterative(operator: Projected, k: int) -> Eigenpairs:
    from shared_core.basics.linalg import lanczos

    size, dtype = operator.space.size, operator.dtype
    with Progress(k, "spectrum") as bar:
        stiff = any(span.stop > _STIFF_CUTOFF for span in operator.space.windows)
        if stiff and operator.entries <= _MAX_ENTRIES:
            matrix = operator.matrix()
            if (inverse := _Inverse.of(matrix, k)) is not None:
                _, vectors = lanczos.lowest(inverse, size, k, dtype, advance=bar.advance)
                return _with_energies(matrix, vectors)
        memory.require(lanczos.lowest_bytes(size, k + 6, dtype), "the eigenproblem")
        diagonal = operator.diagonal()
        return lanczos.lowest(operator, size, k, dtype, diagonal=diagonal, advance=bar.advance)


class _Inverse:
    """−(H − σ)⁻¹ for a σ below the spectrum. It has H's order of levels, but not its huge norm."""

    def __init__(self, band: np.ndarray, order: np.ndarray) -> None:
        self._factor, self._order = cholesky_banded(band, overwrite_ab=True, lower=True), order

    @classmethod
    def of(cls, matrix: csr_array, k: int) -> _Inverse | None:
        """None unless the matrix can be ordered into a narrow band."""
        order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
        lower = tril(matrix[order][:, order], format="coo")
        shape = int((lower.row - lower.col).max(initial=0)) + 1, len(order)
        if shape[0] ** 2 * shape[1] > _MAX_BAND_WORK or not memory.fits(32 * shape[0] * shape[1]):
            return None
        band = np.zeros(shape, matrix.dtype)
        band[lower.row - lower.col, lower.col] = lower.data
        lows, highs = gershgorin(matrix)
        # A σ much closer than the wanted levels are to each other would drown the higher ones.
        margin = 1e-3 * (np.partition(highs, k)[k] - lows.min()) or 1.0
        band[0] = band[0] - lows.min() + margin
        return cls(band, order)

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        image = np.empty_like(vector)
        image[self._order] = -cho_solve_banded(
            (self._factor, True), vector[self._order], check_finite=False
        )
        return image
