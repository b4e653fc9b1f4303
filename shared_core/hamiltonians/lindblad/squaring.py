"""e^{tL} for a constant Liouvillian, in a time that grows only as the logarithm of t.

A device's T1 is millions of its periods, which no integrator can follow step by step.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import connected_components

from shared_core.basics.runtime import memory

# The Taylor series of e^x is exact to rounding with this many terms, for |x| ≤ 1/2.
_TERMS = 15
# A multiplication in a dense product takes this part of the time of one in a sparse product.
_DENSE = 1 / 16


def _expm1(matrix: Any, steps: Any, columns: Any) -> Any:
    """(e^{step·matrix} − 1)·columns, with one short step, or one for each column."""
    total = term = matrix @ columns * steps
    for k in range(2, _TERMS):
        total = total + (term := matrix @ term * (steps / k))
    return total


class Squaring:
    """The exponentials of a ``matrix`` over any times up to ``duration``.

    A time is a sum of powers of two, whose exponentials are squares of each other. They are held
    less the identity, so that rounding against it does not change a slow rate of decay.
    """

    def __init__(self, matrix: csr_array, duration: float) -> None:
        self._matrix, size = matrix, matrix.shape[0]
        self._step = 2.0 ** -(math.frexp(abs(matrix).sum(axis=0).max())[1] + 1)
        self._count = max(math.frexp(duration / self._step)[1], 0)
        blocks = np.bincount(connected_components(abs(matrix), directed=False)[1]).astype(float)
        self._is_sparse = (blocks**3).sum() < _DENSE * size**3
        self._entries = (blocks**2).sum() if self._is_sparse else size**2
        self._product = min((blocks**3).sum(), _DENSE * size**3)

    def work(self, columns: int) -> float:
        """About how many multiplications the exponentials of so many columns take."""
        each = self._count * self._entries * (1 if self._is_sparse else _DENSE)
        series = _TERMS * self._matrix.nnz * (columns + self._entries / self._matrix.shape[0])
        return self._count * self._product + columns * each + series

    def fits(self) -> bool:
        """Whether the memory holds them."""
        return memory.fits(int(6 * memory.AMPLITUDE_BYTES * self._entries))

    def applied(self, start: np.ndarray, times: np.ndarray) -> list[np.ndarray]:
        """e^{t·matrix}·start at each of the times."""
        memory.require_amplitudes(start.size * len(times), "the states at these times", copies=5)
        counts, rests = np.divmod(np.repeat(times, start.shape[1]), self._step)
        columns = np.tile(start.astype(complex), len(times))
        columns += _expm1(self._matrix, rests, columns)
        identity = eye_array(len(start), format="csr") if self._is_sparse else np.eye(len(start))
        change = _expm1(self._matrix, self._step, identity)
        while counts.any():
            counts, odd = np.divmod(counts, 2)
            columns[:, odd > 0] += change @ columns[:, odd > 0]
            if counts.any():
                change = 2 * change + change @ change
        return np.hsplit(columns, len(times))
