"""The inner loops of the sparse engine."""

from __future__ import annotations

import numpy as np

from shared_core.basics.runtime.jit import kernel

# A sum this much smaller than its terms is what rounding left of an exact cancellation.
_CANCELLED = 4e-15


@kernel
def _mixed(value: np.uint64) -> np.uint64:
    """A hash whose high bits depend on every bit of the value."""
    factor = np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ (value >> np.uint64(32))) * factor
    return (value ^ (value >> np.uint64(29))) * factor


@kernel
def weight(axis: int) -> np.uint64:
    """An odd number that looks random, for an axis to have in a `code`."""
    return _mixed(np.uint64(axis + 1)) | np.uint64(1)


@kernel
def empty_table(slots: int) -> np.ndarray:
    """An open-addressed table of at least that many slots, with −1 in each."""
    size = 4
    while size < slots:
        size *= 2
    return np.full(size, -1, dtype=np.int64)


@kernel
def first_slot(value: np.uint64, size: int) -> np.int64:
    """Where the search for a `code` starts in a table of that size."""
    value = _mixed(value)
    return np.int64(value ^ (value >> np.uint64(32))) & (size - 1)


@kernel
def code(labels: np.ndarray, entry: int, weights: np.ndarray) -> np.uint64:
    """A number for a row of labels. It is linear, so it follows a change of a few labels."""
    total = np.uint64(0)
    for axis in range(len(weights)):
        total += weights[axis] * np.uint64(labels[entry, axis])
    return total


@kernel
def equal(labels: np.ndarray, entry: int, other: int, mask: np.ndarray) -> bool:
    """Whether two rows agree wherever the mask is −1."""
    differences = 0
    for axis in range(len(mask)):
        differences |= (labels[entry, axis] ^ labels[other, axis]) & mask[axis]
    return differences == 0


@kernel
def group(
    labels: np.ndarray, entries: np.ndarray, axes: np.ndarray, tags: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Group the listed entries by their tag and their labels on ``axes``.

    Returns the first member of each group, as a place in ``entries``, and every member's group.
    """
    count = len(entries)
    table = empty_table(2 * count)
    first, groups, found = np.empty(count, dtype=np.int64), np.empty(count, dtype=np.int64), 0
    weights, mask = np.zeros(labels.shape[1], np.uint64), np.zeros(labels.shape[1], labels.dtype)
    for axis in axes:
        weights[axis], mask[axis] = weight(axis), -1
    for member in range(count):
        entry = entries[member]
        slot = first_slot(code(labels, entry, weights) + np.uint64(tags[member]), len(table))
        while table[slot] >= 0:
            other = first[table[slot]]
            if tags[other] == tags[member] and equal(labels, entry, entries[other], mask):
                break
            slot = (slot + 1) & (len(table) - 1)
        if table[slot] < 0:
            table[slot], first[found] = found, member
            found += 1
        groups[member] = table[slot]
    return first[:found], groups


@kernel
def multiply(
    matrices: np.ndarray,
    blocks: np.ndarray,
    groups: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
) -> np.ndarray:
    """For each group, its block's matrix times the vector that its members fill."""
    height = matrices.shape[1]
    sums = np.zeros((len(blocks), height), dtype=np.complex128)
    scales = np.zeros((len(blocks), height))
    for member in range(len(values)):
        own, column, value = groups[member], columns[member], values[member]
        which = blocks[own] if len(matrices) > 1 else 0
        for i in range(height):
            term = matrices[which, i, column] * value
            sums[own, i] += term
            scales[own, i] += abs(term.real) + abs(term.imag)
    for own in range(len(blocks)):
        for i in range(height):
            if abs(sums[own, i].real) + abs(sums[own, i].imag) <= _CANCELLED * scales[own, i]:
                sums[own, i] = 0
    return sums
