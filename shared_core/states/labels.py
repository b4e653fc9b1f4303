"""Arrays of basis states. A *label* is a bit or a signed momentum, and a row has qubits first."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.windows import SAFE_INTEGER, Windows, offset, shape_of


def zeros(spans: Windows) -> np.ndarray:
    """An empty state on a box, if memory allows."""
    shape = shape_of(spans)
    memory.require_amplitudes(math.prod(shape), "a dense state")
    if len(shape) > 64:
        raise ValueError(f"an array holds at most 64 wires, got {len(shape)}; use fewer")
    return np.zeros(shape, dtype=complex)


def box_positions(columns: Iterable[np.ndarray], spans: Windows, count: int) -> np.ndarray:
    """The flat position in a box of ``count`` rows, given by columns; −1 for a row outside it."""
    flat, inside = np.zeros(count, dtype=np.int64), np.ones(count, dtype=bool)
    for column, span in zip(columns, spans, strict=True):
        place = offset(column, -span.start)
        inside &= (place >= 0) & (place < len(span))
        flat = flat * len(span) + np.where(inside, place, 0).astype(np.int64)
    return np.where(inside, flat, -1)


def row_numbers(labels: np.ndarray) -> np.ndarray:
    """An int64 for each row of labels, ordered as the rows are, and equal only for equal rows."""
    keys, bound = np.zeros(len(labels), dtype=np.int64), 1
    for column in labels.T:
        low, high = (int(column.min()), int(column.max())) if len(column) else (0, 0)
        width = high - low + 1
        if width > len(column):
            column, low, width = np.unique(column, return_inverse=True)[1], 0, len(column)
        if bound * width >= SAFE_INTEGER:
            keys, bound = np.unique(keys, return_inverse=True)[1], len(column)
        keys, bound = keys * width + offset(column, -low), bound * width
    return keys


def group_rows(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first index of each distinct row, in sorted order, and the group of every row."""
    _, first, group = np.unique(row_numbers(labels), return_index=True, return_inverse=True)
    return first, group


def members_of(groups: np.ndarray) -> list[np.ndarray]:
    """For each group number from 0 up, the places that hold it."""
    return np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])
