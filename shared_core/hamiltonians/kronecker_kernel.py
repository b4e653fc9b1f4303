"""The compiled loop that applies a sum of products of two half-space matrices."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from shared_core.basics.runtime.jit import kernel


@functools.partial(kernel, fastmath={"reassoc", "contract"})
def accumulate(
    start: int,
    stop: int,
    runs: Any,
    left: Any,
    right: Any,
    scale: float,
    source: np.ndarray,
    target: np.ndarray,
) -> None:
    """Add ``scale``·Σ_k A_k ⊗ B_k·source to the part of ``target`` that some left states own.

    ``left`` and ``right`` hold the matrices by rows, one below the other. B_0 is the identity.
    """
    offsets, first, last = runs
    a_rows, a_columns, a_values = left
    b_rows, b_columns, b_values = right
    products = (len(a_rows) - 1) // len(offsets)
    width = (len(b_rows) - 1) // products
    for own in range(start, stop):
        low, high = first[own], last[own]
        if low == high:
            continue
        out = target[offsets[own] + low : offsets[own] + high]
        for k in range(products):
            row = k * len(offsets) + own
            rows = b_rows[k * width + low : k * width + high + 1]
            for entry in range(a_rows[row], a_rows[row + 1]):
                factor, offset = scale * a_values[entry], offsets[a_columns[entry]]
                if k == 0:
                    line = source[offset + low : offset + high]
                    for r in range(len(out)):
                        out[r] += factor * line[r]
                    continue
                for r in range(len(out)):
                    total = out[r] * 0
                    for place in range(rows[r], rows[r + 1]):
                        total += b_values[place] * source[np.uint64(offset + b_columns[place])]
                    out[r] += factor * total
