"""A unitary on a few finite axes, stored by its structure and never as one big matrix.

A *row* is an index into those axes, flattened with the first axis most significant. Each form's
``apply`` is the plain NumPy twin of an engine kernel: it acts on an array of shape (rows, n).
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np


@dataclass(frozen=True, eq=False)
class Diagonal:
    """Row i is multiplied by ``values[i]``."""

    values: np.ndarray

    @property
    def nbytes(self) -> int:
        return self.values.nbytes

    def apply(self, array: np.ndarray) -> np.ndarray:
        return array * self.values[:, None]

    def embedded(self, start: int, size: int) -> Diagonal:
        values = np.ones(size, dtype=complex)
        values[start : start + len(self.values)] = self.values
        return Diagonal(values)


@dataclass(frozen=True, eq=False)
class Permutation:
    """Row i is multiplied by ``phases[i]``, if given, and moves to ``destination[i]``."""

    destination: np.ndarray
    phases: np.ndarray | None = None

    @property
    def nbytes(self) -> int:
        return self.destination.nbytes + (0 if self.phases is None else self.phases.nbytes)

    def apply(self, array: np.ndarray) -> np.ndarray:
        result = np.empty_like(array)
        result[self.destination] = array if self.phases is None else array * self.phases[:, None]
        return result

    def embedded(self, start: int, size: int) -> Permutation:
        destination = np.arange(size)
        destination[start : start + len(self.destination)] = self.destination + start
        phases = None if self.phases is None else Diagonal(self.phases).embedded(start, size).values
        return Permutation(destination, phases)


@dataclass(frozen=True, eq=False)
class Family:
    """Blocks of one size. Block b mixes ``rows[b]`` by ``matrices[b]``, or by the only matrix."""

    rows: np.ndarray
    matrices: np.ndarray

    @property
    def nbytes(self) -> int:
        return self.rows.nbytes + self.matrices.nbytes

    def transform(self, blocks: np.ndarray) -> np.ndarray:
        """Act on an array of shape (blocks, size, n)."""
        return self.matrices @ blocks

    @functools.cached_property
    def real_form(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Real R and phases w with matrix = w R w†, if a walk down the diagonal finds them.

        Rotations and exponentials of a cosine have this form, which halves their cost.
        """
        links = np.diagonal(self.matrices, -1, 1, 2)
        # Dividing by the modulus keeps ±1 and ±i exact.
        sizes = np.abs(links)
        steps = np.divide(links, sizes, out=np.ones_like(links), where=sizes > 1e-100)
        twist = np.cumprod(np.concatenate([np.ones((len(steps), 1)), steps], axis=1), axis=1)
        turned = twist.conj()[:, :, None] * self.matrices * twist[:, None, :]
        if np.abs(turned.imag).max() > 2e-15:
            return None
        return np.ascontiguousarray(turned.real), twist


class Band(NamedTuple):
    """A block that maps x[n] to Σ_k taps[k]·x[n + k − reach], for 2·reach + 1 taps.

    A wall stands just past each end. At k past the last wall x is ``mirror[k]`` times what it is
    at k before it, and likewise with the conjugate at the first wall.
    """

    taps: np.ndarray
    mirror: np.ndarray


@dataclass(frozen=True, eq=False)
class ImplicitFamily:
    """As `Family`, for blocks too large to store: ``transform`` computes their action.

    ``band`` is the same action, if it has that form.
    """

    rows: np.ndarray
    transform: Callable[[np.ndarray], np.ndarray]
    held_bytes: int = 0
    band: Band | None = None

    @property
    def nbytes(self) -> int:
        return self.rows.nbytes + self.held_bytes


@dataclass(frozen=True, eq=False)
class Blocks:
    """Disjoint sets of rows that mix among themselves. Every other row stays as it is."""

    families: tuple[Family | ImplicitFamily, ...]

    @property
    def nbytes(self) -> int:
        return sum(family.nbytes for family in self.families)

    def apply(self, array: np.ndarray) -> np.ndarray:
        result = array.copy()
        for family in self.families:
            result[family.rows] = family.transform(array[family.rows])
        return result

    def embedded(self, start: int, size: int) -> Blocks:
        return Blocks(tuple(replace(own, rows=own.rows + start) for own in self.families))


Local: TypeAlias = Diagonal | Permutation | Blocks


def from_blocks(rows: np.ndarray, matrices: np.ndarray, size: int) -> Local:
    """The cheapest form of one family of blocks among ``size`` rows."""
    width = rows.shape[1]
    if np.count_nonzero(matrices) == len(matrices) * width:
        targets = np.abs(matrices).argmax(axis=1)
        phases, destination = np.ones(size, dtype=complex), np.arange(size)
        phases[rows] = matrices.sum(axis=1)
        if (targets == np.arange(width)).all():
            return Diagonal(phases)
        destination[rows] = np.take_along_axis(rows, targets, axis=1)
        return Permutation(destination, None if (phases == 1).all() else phases)
    if len(matrices) > 1:
        active = (matrices != np.eye(width)).any(axis=(1, 2))
        rows, matrices = rows[active], matrices[active]
    return Blocks((Family(np.ascontiguousarray(rows), shared_if_equal(matrices)),))


def shared_if_equal(matrices: np.ndarray) -> np.ndarray:
    """A stack of matrices, cut to the first if they are all the same."""
    return np.array(matrices[:1] if (matrices == matrices[0]).all() else matrices, order="C")


def apply_to_axes(local: Local, tensor: np.ndarray, axes: list[int]) -> np.ndarray:
    """A new tensor with ``local`` applied to some axes, in plain NumPy."""
    front = np.moveaxis(tensor, axes, range(len(axes)))
    result = local.apply(front.reshape(int(np.prod(front.shape[: len(axes)])), -1))
    return np.moveaxis(result.reshape(front.shape), range(len(axes)), axes)
