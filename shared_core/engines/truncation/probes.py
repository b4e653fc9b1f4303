"""What an engine measures on the state, just before a step, to bound that step's error."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

_ROUNDING = 2e-16


@dataclass(frozen=True, eq=False)
class ErrorProbe:
    """Block b adds ‖matrices[b]·(twist† ψ[rows[b]])‖² to the square of the step's error.

    There is one matrix for each block, or one for all, and each is upper triangular. The line
    ``shares[b]`` sums to 1, and divides the blame among the step's rotors.
    """

    rows: np.ndarray
    matrices: np.ndarray
    shares: np.ndarray
    twist: np.ndarray | None = None

    @property
    def nbytes(self) -> int:
        return self.rows.nbytes + 3 * self.matrices.nbytes + self.shares.nbytes

    @functools.cached_property
    def plain(self) -> np.ndarray:
        """The matrices with the twist multiplied in."""
        twist = 1 if self.twist is None else self.twist.conj()
        return np.ascontiguousarray(self.matrices * twist, dtype=complex)

    def moved(self, start: int) -> ErrorProbe:
        return dataclasses.replace(self, rows=self.rows + start)


@dataclass(frozen=True, eq=False)
class ImplicitErrorProbe:
    """Stands in for an implicit family of the same rows, and bounds its error while applying it.

    ``run`` takes an array of shape (blocks, size, n). It returns the transformed array, and the
    squared error that each rotor is blamed for.
    """

    rows: np.ndarray
    run: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

    @property
    def nbytes(self) -> int:
        return self.rows.nbytes

    def moved(self, start: int) -> ImplicitErrorProbe:
        return ImplicitErrorProbe(self.rows + start, self.run)


def row_probe(rows: np.ndarray, factor: float, blame: np.ndarray) -> list[ErrorProbe]:
    """The error ``factor``·‖ψ[rows]‖. ``blame`` weighs the rotors for each row."""
    if not len(rows):
        return []
    return [ErrorProbe(rows[:, None], np.full((1, 1, 1), factor), normalized(blame))]


def normalized(blame: np.ndarray) -> np.ndarray:
    """Lines of weights, scaled to sum to 1."""
    return np.ascontiguousarray(blame / blame.sum(axis=1, keepdims=True))


def reaching(images: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Which eigenvectors show more than rounding in ``images``, their stacked products with edges.

    Under a kinetic term few of them reach an edge.
    """
    return (np.abs(images) > _ROUNDING * np.abs(edges).max(axis=2, keepdims=True)).any(axis=(0, 1))


def triangular(matrices: np.ndarray) -> np.ndarray:
    """For each matrix M, an upper triangular R with ‖Rψ‖ = ‖Mψ‖."""
    return np.ascontiguousarray(np.linalg.qr(matrices, mode="r"))
