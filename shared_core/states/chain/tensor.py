"""A tensor with two bonds and a physical leg, held as a list of dense blocks.

Each bond is divided into *sectors*. These carry no charge: which blocks exist says all that the
charges would, so any number of conservation laws costs the same, and none has to be declared.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.windows import integer_array
from shared_core.states.chain import kernels
from shared_core.states.labels import group_rows

# The labels of a tensor with no physical leg, which is a matrix between two bonds.
NO_WIRES = np.zeros((1, 0), dtype=np.int64)
# Up to this many possible keys for each key, a table beats sorting.
_KEYS_PER_TABLE = 64
# The index arrays of one block, with their temporaries.
_BLOCK_BYTES = 160
# The copies of a tensor that its decomposition holds at once.
_COPIES = 5


def require_room(amplitudes: int, blocks: int = 0, wires: int = 0) -> None:
    """Refuse a tensor that could not be worked on."""
    size = _COPIES * memory.AMPLITUDE_BYTES * amplitudes + (_BLOCK_BYTES + 24 * wires) * blocks
    if not memory.fits(size):
        remedy = "pass a smaller bond, lower the cutoffs, or act on fewer wires at once"
        memory.require(size, "a tensor of a matrix product state", remedy)


def ranks(keys: np.ndarray, bound: int) -> tuple[np.ndarray, np.ndarray]:
    """For keys under a bound: an index of each distinct one, ascending, and the rank of each."""
    if bound <= _KEYS_PER_TABLE * (len(keys) + _KEYS_PER_TABLE):
        return kernels.ranks(keys, bound)
    _, examples, rank = np.unique(keys, return_index=True, return_inverse=True)
    return examples, rank


def matches(
    first: np.ndarray, second: np.ndarray, bound: int, wires: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """All (i, j) with ``first[i] == second[j]``, if as many blocks on ``wires`` wires fit."""
    if len(first) * len(second) > 2**18:
        require_room(0, int(np.bincount(second, minlength=bound)[first].sum()), wires)
    return kernels.matches(first, second, bound)


def fingerprint(labels: np.ndarray) -> Hashable:
    """A key that is equal for equal tables of labels."""
    return labels.shape, tuple(labels.flat) if labels.dtype == object else labels.tobytes()


class Tensor(NamedTuple):
    """Block k joins sector ``a[k]`` on the left to ``b[k]`` on the right, at ``labels[s[k]]``.

    ``left`` and ``right`` hold the sizes of the sectors. ``labels`` has distinct rows, with a bit
    or a momentum for each wire. No two blocks have the same a, s and b. The other fields place the
    blocks in ``data``, as `kernels` describes. Nothing is ever changed in place.
    """

    left: np.ndarray
    labels: np.ndarray
    right: np.ndarray
    a: np.ndarray
    s: np.ndarray
    b: np.ndarray
    data: np.ndarray
    starts: np.ndarray
    row_steps: np.ndarray
    column_steps: np.ndarray

    @classmethod
    def packed(
        cls,
        left: np.ndarray,
        labels: np.ndarray,
        right: np.ndarray,
        a: np.ndarray,
        s: np.ndarray,
        b: np.ndarray,
        data: np.ndarray,
    ) -> Tensor:
        """The tensor whose blocks follow each other in ``data``, each by rows."""
        widths = right[b]
        sizes = left[a] * widths
        starts = sizes.cumsum() - sizes
        return cls(left, labels, right, a, s, b, data, starts, widths, np.ones_like(widths))

    @classmethod
    def of(
        cls,
        left: Sequence[int],
        right: Sequence[int],
        blocks: Iterable[tuple[int, Sequence[int], int, Any]],
    ) -> Tensor:
        """The tensor with these (left sector, labels, right sector, matrix), at least one."""
        a, rows, b, matrices = zip(*blocks, strict=True)
        table = integer_array(rows)
        first, s = group_rows(table)
        data = np.concatenate([np.zeros(0), *map(np.ravel, matrices)])
        sizes, widths, starts, ends = (np.array(x, dtype=np.int64) for x in (left, right, a, b))
        return cls.packed(sizes, table[first], widths, starts, s, ends, data)

    @classmethod
    def identity(cls, sizes: np.ndarray, labels: np.ndarray = NO_WIRES) -> Tensor:
        """The unit matrix on a bond, at one row of labels."""
        sectors = np.arange(len(sizes))
        data = np.concatenate([np.zeros(0), *(np.eye(size).ravel() for size in sizes.tolist())])
        return cls.packed(sizes, labels, sizes, sectors, np.zeros_like(sectors), sectors, data)

    def block(self, k: int) -> np.ndarray:
        """A view of one block."""
        shape, unit = (self.left[self.a[k]], self.right[self.b[k]]), self.data.itemsize
        steps = unit * self.row_steps[k], unit * self.column_steps[k]
        return np.ndarray(shape, self.data.dtype, self.data, unit * self.starts[k], steps)

    def _layout(self, dtype: Any) -> tuple[np.ndarray, ...]:
        data = self.data.astype(dtype, copy=False)
        heights, widths = self.left[self.a], self.right[self.b]
        return data, self.starts, self.row_steps, self.column_steps, heights, widths

    def squares(self) -> np.ndarray:
        """The squared norm of each block."""
        return kernels.squares(*self._layout(self.data.dtype))

    def mirrored(self) -> Tensor:
        """The tensor as it is seen from the other end of the chain."""
        left, labels, right, a, s, b, data, starts, row_steps, column_steps = self
        return Tensor(right, labels[:, ::-1], left, b, s, a, data, starts, column_steps, row_steps)

    def conj(self) -> Tensor:
        """The complex conjugate."""
        return self._replace(data=self.data.conj())

    def scaled(self, factor: complex) -> Tensor:
        """The tensor times a number."""
        return self._replace(data=self.data * factor)

    def chosen(self, which: np.ndarray) -> Tensor:
        """Only some of the blocks, and the rows of labels that those use."""
        left, labels, right, a, s, b, data, *places = self
        examples, rank = ranks(s := s[which], len(labels))
        kept = [place[which] for place in places]
        return Tensor(left, labels[s[examples]], right, a[which], rank, b[which], data, *kept)

    def combined(
        self,
        sources: np.ndarray,
        a: np.ndarray,
        s: np.ndarray,
        b: np.ndarray,
        factors: np.ndarray,
        left: np.ndarray | None = None,
        labels: np.ndarray | None = None,
        right: np.ndarray | None = None,
    ) -> Tensor:
        """The packed sum over k of ``factors[k]`` times block ``sources[k]``, put at (a, s, b)[k].

        The legs are this tensor's own unless others are given.
        """
        left, right = self.left if left is None else left, self.right if right is None else right
        labels = self.labels if labels is None else labels
        keys = (a * len(labels) + s) * len(right) + b
        examples, rank = ranks(keys, len(left) * len(labels) * len(right))
        a, s, b = a[examples], s[examples], b[examples]
        require_room(size := int(left[a] @ right[b]))
        dtype = np.promote_types(self.data.dtype, factors.dtype)
        new = Tensor.packed(left, labels, right, a, s, b, np.zeros(size, dtype))
        targets = new.data, new.starts[rank], new.row_steps[rank]
        kernels.add_blocks(
            *targets, sources, factors.astype(dtype, copy=False), *self._layout(dtype)
        )
        return new

    def compacted(self) -> Tensor:
        """The same tensor, packed, with any blocks that stand in one place added up."""
        count = len(self.a)
        return self.combined(np.arange(count), self.a, self.s, self.b, np.ones(count))

    def mapped(self, matrix: LabelMatrix) -> Tensor:
        """The tensor after a matrix has acted on its physical leg."""
        blocks, entries = matches(self.s, matrix.sources, len(self.labels))
        places = self.a[blocks], matrix.targets[entries], self.b[blocks]
        return self.combined(blocks, *places, matrix.values[entries], labels=matrix.labels)

    def matrices(
        self, rows: np.ndarray, columns: np.ndarray, groups: np.ndarray, count: int
    ) -> Matrices:
        """Each of ``count`` groups of blocks as one matrix.

        Blocks with one number in ``rows`` stand side by side, and likewise in ``columns``. Both
        are numbered under the count of blocks.
        """
        layout = self._layout(self.data.dtype)
        tops, heights = kernels.stack(rows, layout[-2], groups, count)
        sides, widths = kernels.stack(columns, layout[-1], groups, count)
        ends = (sizes := heights * widths).cumsum()
        require_room(total := int(sizes.sum()))
        flat, starts, steps = np.zeros(total, self.data.dtype), ends - sizes, widths[groups]
        corners, ones = starts[groups] + tops * steps + sides, np.ones(len(rows), flat.dtype)
        kernels.add_blocks(flat, corners, steps, np.arange(len(rows)), ones, *layout)
        shapes = zip(starts.tolist(), heights.tolist(), widths.tolist(), strict=True)
        parts = [flat[at : at + m * n].reshape(m, n) for at, m, n in shapes]
        return Matrices(parts, heights, widths, tops, sides)


class Matrices(NamedTuple):
    """Some matrices with their shapes, and for each block the row and column of its corner."""

    parts: list[np.ndarray]
    heights: np.ndarray
    widths: np.ndarray
    tops: np.ndarray
    sides: np.ndarray


class LabelMatrix(NamedTuple):
    """A sparse matrix, whose entry k takes a tensor's row ``sources[k]`` of labels to the row
    ``labels[targets[k]]``, with the factor ``values[k]``."""

    labels: np.ndarray
    targets: np.ndarray
    sources: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, images: np.ndarray, sources: np.ndarray, values: np.ndarray) -> LabelMatrix:
        """The matrix with a row of labels for each entry. Zero entries are left out."""
        kept = np.flatnonzero(values)
        first, targets = group_rows(images := images[kept])
        return cls(images[first], targets, sources[kept], values[kept])

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in self)


def _by_right_sector(tensor: Tensor) -> Matrices:
    rows, columns = np.arange(len(tensor.b)), ranks(tensor.b, len(tensor.right))[1]
    return tensor.matrices(rows, columns, tensor.b, len(tensor.right))


def _has_one_exit(tensor: Tensor) -> bool:
    """Whether a left sector and a row of labels decide the right sector."""
    rows = len(tensor.labels)
    return len(ranks(tensor.a * rows + tensor.s, len(tensor.left) * rows)[0]) == len(tensor.a)


def join(x: Tensor, y: Tensor) -> Tensor:
    """Contract the right bond of x with the left bond of y, with one product for each sector."""
    wires = x.labels.shape[1] + y.labels.shape[1]
    i, j = matches(x.b, y.a, len(x.right), wires)
    ours, theirs = _by_right_sector(x), _by_right_sector(back := y.mirrored())
    ends = (sizes := ours.heights * theirs.heights).cumsum()
    require_room(total := int(sizes.sum()))
    data, starts = np.empty(total, np.promote_types(x.data.dtype, y.data.dtype)), ends - sizes
    for at, size, p, q in zip(
        starts.tolist(), sizes.tolist(), ours.parts, theirs.parts, strict=True
    ):
        if size:
            np.matmul(p, q.T, out=data[at : at + size].reshape(len(p), len(q)))
    s, t, middle = x.s[i], y.s[j], x.b[i]
    examples, rank = ranks(s * len(y.labels) + t, len(x.labels) * len(y.labels))
    labels = np.concatenate([x.labels[s[examples]], y.labels[t[examples]]], axis=1)
    steps = theirs.heights[middle]
    places = starts[middle] + ours.tops[i] * steps + theirs.tops[j], steps, np.ones_like(steps)
    product = Tensor(x.left, labels, y.right, x.a[i], rank, y.b[j], data, *places)
    return product if _has_one_exit(x) or _has_one_exit(back) else product.compacted()


def transfer(bra: Tensor, ket: Tensor) -> Tensor:
    """The sum of bra†·ket over their left bond and their labels: a matrix between right bonds."""
    first, row = group_rows(np.concatenate([bra.labels, ket.labels]))
    a = np.concatenate([bra.a, ket.a])
    s = row[np.concatenate([bra.s, ket.s + len(bra.labels)])]
    examples, middle = ranks(a * len(first) + s, len(bra.left) * len(first))
    sizes, count = bra.left[a[examples]], len(bra.a)
    x, y = (
        tensor._replace(left=sizes, labels=NO_WIRES, a=own, s=np.zeros_like(own))
        for tensor, own in ((bra.conj(), middle[:count]), (ket, middle[count:]))
    )
    return join(x.mirrored(), y)


def direct_sum(tensors: Sequence[Tensor], left: bool, right: bool) -> Tensor:
    """The sum of tensors, on bonds that are laid end to end if ``left`` or ``right``."""

    def joined(field: str, extents: str | None = None) -> np.ndarray:
        shifts = np.cumsum([0, *(len(getattr(t, extents)) if extents else 0 for t in tensors)])
        parts = zip(tensors, shifts.tolist(), strict=False)
        return np.concatenate([getattr(t, field) + shift for t, shift in parts])

    first, rows = group_rows(labels := joined("labels"))
    return Tensor(
        joined("left") if left else tensors[0].left,
        labels[first],
        joined("right") if right else tensors[0].right,
        joined("a", "left" if left else None),
        rows[joined("s", "labels")],
        joined("b", "right" if right else None),
        joined("data"),
        joined("starts", "data"),
        joined("row_steps"),
        joined("column_steps"),
    ).compacted()


def trace(matrix: Tensor) -> complex:
    """The trace of a matrix between two copies of one bond."""
    diagonal = np.flatnonzero(matrix.a == matrix.b).tolist()
    return complex(sum(matrix.block(k).trace() for k in diagonal))
