"""The lowest levels of a Hamiltonian over any basis, by the method that suits its shape."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded, eigh
from scipy.sparse import csr_array, tril
from scipy.sparse.csgraph import reverse_cuthill_mckee

from shared_core.basics.linalg.chebyshev import gershgorin
from shared_core.basics.runtime import memory
from shared_core.basics.runtime.progress import Progress
from shared_core.basics.windows import Cutoffs
from shared_core.hamiltonians.basis import Basis, Projected, energy_offset
from shared_core.operators.algebra import Operator
from shared_core.states.state import State

Eigenpairs = tuple[np.ndarray, list[np.ndarray]]

# Past these, building a matrix or factorizing a band costs more than it can save.
_MAX_ENTRIES = 5_000_000
_MAX_BAND_WORK = 2e10
# Amplitudes this close, as a share of their size, may differ only by the solver's error.
_TIE = 1e-6


def require_levels(k: int, size: int, noun: str) -> None:
    """Refuse to look for more levels than there are states."""
    if k > size:
        raise ValueError(
            f"k={k} is more than the {size} {noun} there are; ask for fewer, or raise the cutoffs"
        )


def lowest(h: Operator, basis: Basis, k: int) -> Eigenpairs:
    """The k lowest energies, with multiplicity, and orthonormal eigenvectors."""
    size = basis.size
    require_levels(k, size, basis.noun)
    # A dense solution costs about size³, and the iterations k·(4 + k)·size, times a constant.
    dense_bytes = 3 * memory.AMPLITUDE_BYTES * size**2
    quicker = size**2 <= 5000 * k * (4 + k) and memory.fits(dense_bytes)
    dense = quicker or size <= max(basis.dense_size, 20 * k)
    # The iterations take ten real vectors, and the results end as complex ones.
    needed = dense_bytes if dense else 8 * size * (10 + 2 * k)
    basis.require(needed, f"finding {k:,} level(s)")
    offset = energy_offset(h, basis)
    rest = h - offset
    # The squares of the solvers' errors could underflow or overflow.
    exponent = math.frexp(max(map(abs, rest.terms.values()), default=1.0))[1] - 1
    unit = 2.0**exponent if abs(exponent) > 32 else 1.0
    operator = basis.project(rest / unit if unit != 1 else rest, needed)
    stiff = any(span.stop > basis.stiff_cutoff for span in basis.windows)
    energies, vectors = _dense(operator, k) if dense else _iterative(operator, k, stiff)
    return offset + unit * energies, vectors


def eigenstate(basis: Basis, vector: np.ndarray, cutoffs: Cutoffs) -> State:
    """The state of an eigenvector, which it keeps, with its `standard_phase`."""
    vector *= standard_phase(vector, lambda at: basis.labels_of(at[0], at[-1] + 1)[at - at[0]])
    return basis.state(vector, cutoffs)


def standard_phase(values: np.ndarray, labels_at: Callable[[np.ndarray], np.ndarray]) -> Any:
    """The factor that makes the largest amplitude positive, given the labels at some places.

    Of amplitudes that tie for the largest, the first in `State.to_array` counts.
    """
    sizes = np.abs(values)
    ties = np.flatnonzero(sizes >= (1 - _TIE) * sizes.max())
    if len(ties) > 1:
        # Unsigned, the negative momenta come last.
        labels = labels_at(ties)
        ties = ties[np.lexsort(labels.view(f"u{labels.itemsize}").T[::-1])]
    return sizes[ties[0]] / values[ties[0]]


def _dense(operator: Projected, k: int) -> Eigenpairs:
    matrix = operator.matrix()
    columns = eigh(matrix.toarray(), subset_by_index=(0, k - 1))[1]
    return _with_energies(matrix, list(columns.T.copy()))


def _with_energies(matrix: csr_array, vectors: list[np.ndarray]) -> Eigenpairs:
    """⟨H⟩ keeps the digits that a solver's own eigenvalues lose to ℓ² at a distant cutoff."""
    energies = np.array([np.vdot(vector, matrix @ vector).real for vector in vectors])
    order = np.argsort(energies, kind="stable")
    return energies[order], [vectors[i] for i in order]


def _iterative(operator: Projected, k: int, stiff: bool) -> Eigenpairs:
    from shared_core.basics.linalg import lanczos

    size, dtype = operator.size, operator.dtype
    with Progress(k, "levels") as bar:
        if stiff and operator.entries <= _MAX_ENTRIES:
            matrix = operator.matrix()
            if (inverse := _BandInverse.of(matrix, k)) is not None:
                _, vectors = lanczos.lowest(inverse, size, k, dtype, advance=bar.advance)
                return _with_energies(matrix, vectors)
        diagonal = operator.diagonal()
        return lanczos.lowest(operator, size, k, dtype, diagonal=diagonal, advance=bar.advance)


class _BandInverse:
    """−(H − σ)⁻¹ for a σ below the spectrum. It has H's order of levels, but not its huge norm."""

    def __init__(self, band: np.ndarray, order: np.ndarray) -> None:
        self._factor, self._order = cholesky_banded(band, overwrite_ab=True, lower=True), order

    @classmethod
    def of(cls, matrix: csr_array, k: int) -> _BandInverse | None:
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
