"""e^{tL} for a constant Liouvillian, by SciPy's ``expm`` on each of its blocks.

A device's T1 is millions of its periods, which no integrator can follow step by step.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.linalg import expm
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from shared_core.basics.runtime import memory

# A multiplication in a dense product takes this part of the time of one in a sparse product.
_DENSE = 1 / 16
# The products that expm makes before it starts to square, and the matrices that it holds.
_PRODUCTS, _COPIES = 8, 10


def _even_runs(times: np.ndarray) -> Iterator[tuple[float, int]]:
    """The gaps from 0 through ascending times, each with how often it repeats, to rounding."""
    origin, gap, count = 0.0, 0.0, 0
    for time in times.tolist():
        if count and abs(origin + (count + 1) * gap - time) > 4 * math.ulp(time):
            yield gap, count
            origin, count = origin + count * gap, 0
        count += 1
        gap = (time - origin) / count
    yield gap, count


class BlockExponential:
    """The exponentials of a ``matrix`` at ascending ``times``. Even gaps share one."""

    def __init__(self, matrix: csr_array, times: np.ndarray) -> None:
        self._matrix, self._runs = matrix, list(_even_runs(times))
        labels = connected_components(abs(matrix), directed=False)[1]
        order, sizes = np.argsort(labels, kind="stable"), np.bincount(labels)
        # For each size of block, a row of indices for each block.
        self._groups = [order[sizes[labels[order]] == n].reshape(-1, n) for n in np.unique(sizes)]
        self._entries, self._product = (float((sizes.astype(float) ** k).sum()) for k in (2, 3))

    def work(self, columns: int) -> float:
        """About how many multiplications it takes to carry so many columns through the times."""
        norm = abs(self._matrix).sum(axis=0).max()
        return sum(
            _DENSE * (_PRODUCTS + math.log2(1 + norm * gap)) * self._product
            + count * columns * self._entries
            for gap, count in self._runs
        )

    def fits(self) -> bool:
        """Whether the memory holds the blocks."""
        return memory.fits(int(_COPIES * memory.AMPLITUDE_BYTES * self._entries))

    def _blocks(self, rows: np.ndarray) -> np.ndarray:
        size, entries = rows.shape[1], self._matrix[rows.ravel()][:, rows.ravel()].tocoo()
        stack = np.zeros((len(rows), size, size), complex)
        stack[entries.row // size, entries.row % size, entries.col % size] = entries.data
        return stack

    def applied(self, start: np.ndarray) -> Iterator[np.ndarray]:
        """e^{t·matrix}·start at each of the times."""
        columns, stacks = start.astype(complex), list(map(self._blocks, self._groups))
        for gap, count in self._runs:
            steps = [expm(gap * stack) for stack in stacks]
            for _ in range(count):
                for rows, step in zip(self._groups, steps, strict=True):
                    columns[rows] = step @ columns[rows]
                yield columns.copy()
