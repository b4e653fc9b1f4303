"""Divide a tensor into an isometry and the rest, across a new bond.

As a matrix, the tensor falls into parts that share no row and no column. Each part is decomposed
by itself and becomes one sector of the bond. So whatever charges the blocks conserve, states with
different charges never share a sector.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from shared_core.basics.runtime.cache import TABLES
from shared_core.states.chain import kernels
from shared_core.states.chain.tensor import Matrices, Tensor, fingerprint, ranks
from shared_core.states.labels import group_rows


class Split(NamedTuple):
    """``isometry``·``rest``, with the singular ``values`` kept and the weight that was ``lost``."""

    isometry: Tensor
    rest: Tensor
    values: np.ndarray
    lost: float


class _Halves(NamedTuple):
    """The distinct beginnings and endings of some rows of labels, and which each row has."""

    heads: np.ndarray
    head_of: np.ndarray
    tails: np.ndarray
    tail_of: np.ndarray

    @classmethod
    def of(cls, labels: np.ndarray, wires: int) -> _Halves:
        heads, tails = labels[:, :wires], labels[:, wires:]
        (first, head_of), (last, tail_of) = group_rows(heads), group_rows(tails)
        return cls(heads[first], head_of, tails[last], tail_of)

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in self)


class _Parts:
    """A tensor as independent ``matrices``, from its left bond and first wires to the others."""

    def __init__(self, tensor: Tensor, wires: int) -> None:
        labels = tensor.labels
        key = _Halves, wires, fingerprint(labels)
        halves = TABLES.get(key, lambda: _Halves.of(labels, wires))
        self._tensor, self._halves = tensor, halves
        self._heads, self._tails = halves.head_of[tensor.s], halves.tail_of[tensor.s]
        m, n, count = len(halves.heads), len(halves.tails), len(tensor.a)
        self._rows, rows = ranks(tensor.a * m + self._heads, len(tensor.left) * m)
        self._columns, columns = ranks(tensor.b * n + self._tails, len(tensor.right) * n)
        examples, self._groups = ranks(kernels.components(rows, columns, count), count)
        self._laid: Matrices = tensor.matrices(rows, columns, self._groups, len(examples))
        self.matrices = self._laid.parts

    def tensors(self, us: Sequence[np.ndarray], vs: Sequence[np.ndarray]) -> tuple[Tensor, Tensor]:
        """The two tensors that factors u·v of each matrix make up."""
        tensor, laid, halves = self._tensor, self._laid, self._halves
        sizes = np.array([len(v) for v in vs], dtype=np.int64)
        first = self._side(
            us, sizes, self._rows, laid.tops, tensor.left, tensor.a, halves.heads, self._heads
        )
        second = self._side(
            [v.T for v in vs],
            sizes,
            self._columns,
            laid.sides,
            tensor.right,
            tensor.b,
            halves.tails[:, ::-1],
            self._tails,
        )
        return first, second.mirrored()

    def _side(
        self,
        factors: Sequence[np.ndarray],
        sizes: np.ndarray,
        blocks: np.ndarray,
        offsets: np.ndarray,
        outer: np.ndarray,
        sectors: np.ndarray,
        labels: np.ndarray,
        rows: np.ndarray,
    ) -> Tensor:
        """One factor, with the new bond on its right and a block for each of ``blocks``."""
        blocks = blocks[sizes[self._groups[blocks]] > 0]
        groups, rows = self._groups[blocks], rows[blocks]
        counts = np.array([factor.size for factor in factors], dtype=np.int64)
        data = np.concatenate([self._tensor.data[:0], *factors], axis=None)
        steps = sizes[groups]
        places = (counts.cumsum() - counts)[groups] + offsets[blocks] * steps, steps
        examples, s = ranks(rows, len(labels))
        b = (sizes > 0).cumsum()[groups] - 1
        legs = outer, labels[rows[examples]], sizes[sizes > 0]
        return Tensor(*legs, sectors[blocks], s, b, data, *places, np.ones_like(steps))


def svd(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The thin singular value decomposition."""
    try:
        return np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:
        # Divide and conquer fails on rare matrices that the slower method takes.
        import scipy.linalg

        return scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")


def kept_counts(
    spectra: Sequence[np.ndarray], bond: int | None, floor: float
) -> tuple[list[int], float]:
    """How many of each sector's singular values to keep, and the weight of the others.

    At most ``bond`` stay in all. The smallest go in any case, up to a norm of ``floor``.
    """
    values = np.concatenate([np.zeros(0), *spectra])
    order = values.argsort(kind="stable")
    weights = (values[order] ** 2).cumsum()
    dropped = int(weights.searchsorted(floor**2, "right"))
    if bond is not None:
        dropped = max(dropped, len(values) - bond)
    sectors = np.arange(len(spectra)).repeat([len(own) for own in spectra])
    counts = np.bincount(sectors[order[dropped:]], minlength=len(spectra))
    return counts.tolist(), float(weights[dropped - 1]) if dropped else 0.0


def truncated_svds(
    matrices: Iterable[np.ndarray], bond: int | None, floor: float
) -> tuple[list[tuple[np.ndarray, np.ndarray, np.ndarray]], float]:
    """What `kept_counts` leaves of the (u, s, v†) of each sector's matrix, and the weight lost."""
    found = [svd(matrix) for matrix in matrices]
    counts, lost = kept_counts([values for _, values, _ in found], bond, floor)
    return [(u[:, :k], s[:k], v[:k]) for (u, s, v), k in zip(found, counts, strict=True)], lost


def split(tensor: Tensor, wires: int = 1, bond: int | None = None, floor: float = 0.0) -> Split:
    """Split off the first wires by singular values, truncated as in `kept_counts`."""
    parts = _Parts(tensor, wires)
    kept, lost = truncated_svds(parts.matrices, bond, floor)
    pair = parts.tensors([u for u, _, _ in kept], [s[:, None] * v for _, s, v in kept])
    return Split(*pair, np.concatenate([np.zeros(0), *(s for _, s, _ in kept)]), lost)


def orthogonalize(tensor: Tensor, wires: int = 1) -> tuple[Tensor, Tensor]:
    """An isometry on the first wires, and the rest, with nothing lost."""
    parts = _Parts(tensor, wires)
    found = [np.linalg.qr(matrix) for matrix in parts.matrices]
    return parts.tensors([q for q, _ in found], [r for _, r in found])
