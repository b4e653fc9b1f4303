"""Improve guesses of the lowest eigenvectors by a few steps of Davidson's method.

It suits very many small problems with good guesses, for which Lanczos runs would spend their time
on starting and stopping. Vectors are the rows of an array, and the operator takes several at once.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

# Up to this size the whole matrix costs no more than a few steps.
_DENSE_SIZE = 24
# A new direction that shrinks this much on being made orthogonal holds only rounding.
_DEPENDENT = 1e-7


def _extend(basis: np.ndarray, used: int, vectors: np.ndarray) -> int:
    """Append what is new in some vectors to the first rows of a basis, and count its rows."""
    for vector in vectors:
        first = size = np.vdot(vector, vector).real ** 0.5
        while size > _DEPENDENT * first:
            vector = vector - (basis[:used] @ vector.conj()).conj() @ basis[:used]
            before, size = size, np.vdot(vector, vector).real ** 0.5
            if size > before / 2:
                basis[used] = vector / size
                used += 1
                break
    return used


def improve(
    operator: Callable[[np.ndarray], np.ndarray],
    guesses: np.ndarray,
    diagonal: np.ndarray,
    steps: int,
    gain: float,
    tolerance: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Ascending energies and orthonormal vectors, one for each guess if there is room for them.

    It stops after ``steps``, or once the largest residual has fallen to ``tolerance``, or to
    ``gain`` times what it was.
    """
    count, size = guesses.shape
    if size <= max(_DENSE_SIZE, 4 * count):
        energies, columns = np.linalg.eigh(operator(np.eye(size, dtype=guesses.dtype)).T)
        return energies[:count], columns.T[:count]
    basis, images = np.empty((2, count * (steps + 1), size), guesses.dtype)
    matrix = np.zeros((len(basis),) * 2, guesses.dtype)
    known, used = 0, _extend(basis, 0, guesses)
    if used < count:
        used = _extend(basis, used, np.random.default_rng(0).standard_normal((count - used, size)))
    least = diagonal.min()
    for step in range(steps + 1):
        images[known:used] = operator(basis[known:used])
        matrix[known:used, :used] = images[known:used].conj() @ basis[:used].T
        energies, mixtures = np.linalg.eigh(matrix[:used, :used])
        energies, mixtures = energies[:count], mixtures[:, :count].T
        vectors = mixtures @ basis[:used]
        residuals = mixtures @ images[:used] - energies[:, None] * vectors
        largest = max([np.vdot(residual, residual).real for residual in residuals]) ** 0.5
        if largest <= tolerance or step == steps:
            break
        tolerance = tolerance if step else max(tolerance, gain * largest)
        gaps = diagonal + (abs(energies - least) + largest - least)[:, None]
        known, used = used, _extend(basis, used, residuals / gaps)
        if known == used:
            break
    return energies, vectors
