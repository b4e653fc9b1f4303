"""The basis states within some cutoffs, or those among them with one total momentum.

The wires are cut into a left and a right half, each small enough to list. With the right states
sorted by momentum, every left state pairs with one run of them, so no state needs a search.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.windows import BIT, Windows, label_grid, shape_of
from shared_core.hamiltonians.basis import Basis, Projected
from shared_core.operators.algebra import Monomial, Operator
from shared_core.states.dense import DenseAmplitudes
from shared_core.states.interface import Amplitudes
from shared_core.states.labels import box_positions

# Far past any memory. Merely counting the states of many more would take long.
_MAX_QUBITS = 1000


class Half(NamedTuple):
    """Some consecutive wires."""

    qubits: int
    windows: Windows

    @property
    def spans(self) -> Windows:
        return (BIT,) * self.qubits + self.windows

    @property
    def size(self) -> int:
        return math.prod(shape_of(self.spans))

    def totals(self) -> np.ndarray:
        """The total momentum of each basis state."""
        total = sum(label_grid(self.spans)[self.qubits :], np.zeros(shape_of(self.spans), int))
        return total.ravel()

    def labels(self, dtype: np.dtype) -> np.ndarray:
        """The labels of each basis state."""
        rows = np.empty((*shape_of(self.spans), len(self.spans)), dtype)
        for wire, column in enumerate(label_grid(self.spans)):
            rows[..., wire] = column
        return rows.reshape(self.size, -1)


def _halves(qubits: int, windows: Windows) -> tuple[Half, Half]:
    cuts = [(q, 0) for q in range(qubits)] + [(qubits, j) for j in range(len(windows) + 1)]
    options = [(Half(q, windows[:j]), Half(qubits - q, windows[j:])) for q, j in cuts]
    return min(options, key=lambda pair: max(half.size for half in pair))


def keeps_momentum(monomial: Monomial) -> bool:
    """Whether a term leaves the total momentum as it is."""
    return not sum(factor.shift for factor in monomial.factors)


class Space(Basis):
    """The states with momenta that add up to ``total``, or all, in the order of a dense array.

    Attributes:
        order: The right half's states, sorted.
        first, last: For each left state, its run of ``order``.
        offsets: The pair of left state l and the r-th of ``order`` has the number offsets[l] + r.
    """

    # The iterative solvers would first have to load Numba.
    noun, dense_size, stiff_cutoff = "basis states", 1000, 16

    def __init__(self, qubits: int, windows: Windows, total: int | None = None) -> None:
        self.qubits, self.windows, self.total = qubits, windows, total
        if qubits > _MAX_QUBITS:
            raise MemoryError(f"qubits={qubits} gives 2^{qubits} basis states; use fewer")
        self.left, self.right = _halves(qubits, windows)
        count = self.left.size * self.right.size
        if total is None:
            memory.require_amplitudes(count, "a state")
        what = f"numbering {memory.format_count(count)} basis states"
        memory.require(64 * (self.left.size + self.right.size), what)
        if total is None:
            self.order = np.arange(self.right.size)
            self.first = np.zeros(self.left.size, np.int64)
            self.last = self.first + self.right.size
        else:
            require_reachable(total, windows)
            totals, needed = self.right.totals(), total - self.left.totals()
            self.order = np.argsort(totals, kind="stable")
            self.first = np.searchsorted(totals[self.order], needed, "left")
            self.last = np.searchsorted(totals[self.order], needed, "right")
        ends = np.cumsum(self.last - self.first)
        self.offsets, self.size = ends - self.last, int(ends[-1])

    @property
    def key(self) -> tuple[int, Windows, int | None]:
        return self.qubits, self.windows, self.total

    @functools.cached_property
    def labels(self) -> np.ndarray:
        sizes = (max(span.stop, 1 - span.start) for span in self.windows)
        dtype = np.min_scalar_type(-max(sizes, default=1))
        cut, wires = len(self.left.spans), self.qubits + len(self.windows)
        self.require(self.size * wires * dtype.itemsize, "a list")
        rows, right = np.empty((self.size, wires), dtype), self.right.labels(dtype)[self.order]
        runs = zip(self.left.labels(dtype), self.offsets, self.first, self.last, strict=True)
        for left, offset, first, last in runs:
            run = rows[offset + first : offset + last]
            run[:, :cut], run[:, cut:] = left, right[first:last]
        return rows

    @functools.cached_property
    def _ranks(self) -> np.ndarray:
        return np.argsort(self.order)

    def find(self, labels: np.ndarray) -> np.ndarray:
        cut = len(self.left.spans)
        left = box_positions(labels.T[:cut], self.left.spans, len(labels))
        right = box_positions(labels.T[cut:], self.right.spans, len(labels))
        rank = self._ranks[right]
        inside = (left >= 0) & (right >= 0) & (self.first[left] <= rank) & (rank < self.last[left])
        return np.where(inside, self.offsets[left] + rank, -1)

    def project(self, h: Operator, spare: int = 0) -> Projected:
        from shared_core.hamiltonians.kronecker import KroneckerSum

        return KroneckerSum(h, self)

    def vector(self, data: Amplitudes) -> np.ndarray:
        return data.box(self.windows).reshape(-1) if self.total is None else super().vector(data)

    def amplitudes(self, vector: np.ndarray) -> Amplitudes:
        if self.total is not None:
            return super().amplitudes(vector)
        shape = shape_of(self.left.spans + self.right.spans)
        return DenseAmplitudes(self.qubits, self.windows, vector.reshape(shape))


def require_reachable(total: int, windows: Windows) -> None:
    """Refuse a total momentum that no state within the windows has."""
    least, most = sum(span.start for span in windows), sum(span.stop - 1 for span in windows)
    if not least <= total <= most:
        raise ValueError(
            f"no state within the cutoffs has total_momentum={total}; pass one from {least} to "
            f"{most}, or raise the cutoffs"
        )
