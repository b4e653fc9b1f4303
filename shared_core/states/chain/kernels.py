"""Loops over the blocks of a tensor, which are too many and too small for NumPy.

A block is ``heights[k]`` by ``widths[k]``, and its entry (i, j) is at
``starts[k] + i * row_steps[k] + j * column_steps[k]`` in a flat array.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np


def kernel(function: Callable[..., Any]) -> Any:
    """As `jit.kernel`, but Numba is imported at the first call, so that storage need not."""

    @functools.cache
    def compiled() -> Any:
        from shared_core.basics.runtime import jit

        return jit.kernel(function)

    return lambda *arguments: compiled()(*arguments)


@kernel
def ranks(keys: np.ndarray, bound: int) -> tuple[np.ndarray, np.ndarray]:
    """For keys under a bound: an index of each distinct one, ascending, and the rank of each."""
    table = np.zeros(bound, np.int64)
    for k in range(len(keys)):
        table[keys[k]] = k + 1
    examples, count = np.zeros(len(keys), np.int64), 0
    for key in range(bound):
        if table[key]:
            examples[count], table[key] = table[key] - 1, count
            count += 1
    result = np.zeros(len(keys), np.int64)
    for k in range(len(keys)):
        result[k] = table[keys[k]]
    return examples[:count], result


@kernel
def matches(first: np.ndarray, second: np.ndarray, bound: int) -> tuple[np.ndarray, np.ndarray]:
    """All (i, j) with ``first[i] == second[j]``, for keys under a bound."""
    heads, counts = np.zeros(bound, np.int64), np.zeros(bound, np.int64)
    links, total = np.zeros(len(second), np.int64), 0
    for j in range(len(second) - 1, -1, -1):
        links[j], heads[second[j]] = heads[second[j]], j
        counts[second[j]] += 1
    for i in range(len(first)):
        total += counts[first[i]]
    ours, theirs, k = np.zeros(total, np.int64), np.zeros(total, np.int64), 0
    for i in range(len(first)):
        j = heads[first[i]]
        for _ in range(counts[first[i]]):
            ours[k], theirs[k] = i, j
            j, k = links[j], k + 1
    return ours, theirs


@kernel
def components(rows: np.ndarray, columns: np.ndarray, bound: int) -> np.ndarray:
    """For each block, the least row that shared rows and columns connect it to.

    Rows and columns are numbered under ``bound``.
    """
    parents, seen = np.zeros(bound, np.int64), np.zeros(bound, np.int64)
    for row in range(bound):
        parents[row] = row
    for k in range(len(rows)):
        if not seen[columns[k]]:
            seen[columns[k]] = rows[k] + 1
        i, j = rows[k], seen[columns[k]] - 1
        while parents[i] != parents[j]:
            if parents[i] < parents[j]:
                i, j = j, i
            above = parents[i]
            parents[i] = parents[j]
            i = above
    for row in range(bound):
        parents[row] = parents[parents[row]]
    roots = np.zeros(len(rows), np.int64)
    for k in range(len(rows)):
        roots[k] = parents[rows[k]]
    return roots


@kernel
def stack(
    lines: np.ndarray, sizes: np.ndarray, groups: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Lay the distinct lines of each group end to end: each block's offset, each group's length."""
    ends, totals = np.zeros(len(lines), np.int64), np.zeros(count, np.int64)
    offsets = np.zeros(len(lines), np.int64)
    for k in range(len(lines)):
        if not ends[lines[k]]:
            totals[groups[k]] += sizes[k]
            ends[lines[k]] = totals[groups[k]]
        offsets[k] = ends[lines[k]] - sizes[k]
    return offsets, totals


@kernel
def add_blocks(
    target: np.ndarray,
    target_starts: np.ndarray,
    target_steps: np.ndarray,
    sources: np.ndarray,
    factors: np.ndarray,
    data: np.ndarray,
    starts: np.ndarray,
    row_steps: np.ndarray,
    column_steps: np.ndarray,
    heights: np.ndarray,
    widths: np.ndarray,
) -> None:
    """Add ``factors[k]`` times the block ``sources[k]`` to a block of ``target``, for each k."""
    for k in range(len(sources)):
        block, factor = sources[k], factors[k]
        # Unsigned indices spare the test for negative ones.
        width, step = np.uint64(widths[block]), np.uint64(column_steps[block])
        for i in range(heights[block]):
            to = np.uint64(target_starts[k] + i * target_steps[k])
            at = np.uint64(starts[block] + i * row_steps[block])
            for j in range(width):
                target[to + j] += factor * data[at + j * step]


@kernel
def squares(
    data: np.ndarray,
    starts: np.ndarray,
    row_steps: np.ndarray,
    column_steps: np.ndarray,
    heights: np.ndarray,
    widths: np.ndarray,
) -> np.ndarray:
    """The squared norm of each block."""
    result = np.zeros(len(starts))
    for k in range(len(starts)):
        total = 0.0
        for i in range(heights[k]):
            for j in range(widths[k]):
                value = data[np.uint64(starts[k] + i * row_steps[k] + j * column_steps[k])]
                total += value.real * value.real + value.imag * value.imag
        result[k] = total
    return result
