"""The sums of `overlaps` on a sparse state, through one hash table for all requests."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from shared_core.basics.runtime.jit import kernel
from shared_core.basics.windows import SAFE_INTEGER, extent, offset, shape_of
from shared_core.engines.gradients.overlaps import RowPairs
from shared_core.engines.sparse.kernels import code, empty_table, equal, first_slot, weight
from shared_core.states.sparse import SparseAmplitudes


def sparse_overlaps(data: SparseAmplitudes, requests: Sequence[RowPairs]) -> list[np.ndarray]:
    """The sums for each request, from ψ and λ in the merged form of `sparse_costates`."""
    if not requests:
        return []
    labels, starts = _machine_labels(data)
    # A diagonal pair reads both amplitudes from one entry, and looks nothing up.
    moves = any((rows != columns).any() for _, rows, columns in requests)
    state, found = (labels, *data.values, *_hashed(labels if moves else labels[:0])), []
    for axes, rows, columns in requests:
        wires = np.array(axes, dtype=np.int64) + 1
        shape = np.array(shape_of(tuple(data.spans[wire] for wire in wires)), dtype=np.int64)
        order = np.argsort(columns, kind="stable")
        bounds = np.searchsorted(columns[order], np.arange(shape.prod() + 1))
        found.append(_sums(*state, wires, starts[wires], shape, rows, columns, order, bounds))
    return found


def _machine_labels(data: SparseAmplitudes) -> tuple[np.ndarray, np.ndarray]:
    """Labels that a kernel can read, and the lowest on each wire. A span too long for that is in
    no request, so its labels need only be told apart."""
    if data.labels.dtype != object:
        return data.labels, np.array([span.start for span in data.spans])
    columns = [
        offset(column, -span.start)
        if extent(span) < SAFE_INTEGER
        else np.unique(column, return_inverse=True)[1]
        for column, span in zip(data.labels.T, data.spans, strict=True)
    ]
    return np.stack(columns, axis=1), np.zeros(len(columns), dtype=np.int64)


@kernel
def _hashed(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The weights, each entry's code, and a table of the entries."""
    weights = np.array([weight(axis) for axis in range(labels.shape[1])])
    codes, table = np.empty(len(labels), dtype=np.uint64), empty_table(4 * len(labels))
    for entry in range(len(labels)):
        codes[entry] = code(labels, entry, weights)
        slot = first_slot(codes[entry], len(table))
        while table[slot] >= 0:
            slot = (slot + 1) & (len(table) - 1)
        table[slot] = entry
    return weights, codes, table


@kernel
def _sums(
    labels: np.ndarray,
    ket: np.ndarray,
    bra: np.ndarray,
    weights: np.ndarray,
    codes: np.ndarray,
    table: np.ndarray,
    axes: np.ndarray,
    starts: np.ndarray,
    shape: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    order: np.ndarray,
    bounds: np.ndarray,
) -> np.ndarray:
    """The pairs with column c are ``order[bounds[c]:bounds[c + 1]]``."""
    spectators = np.full(labels.shape[1], -1, dtype=labels.dtype)
    # For each pair, the labels of its row, and what going there from its column adds to a code.
    wanted, changes = np.empty((len(rows), len(axes)), np.int64), np.zeros(len(rows), np.uint64)
    stride = 1
    for j in range(len(axes) - 1, -1, -1):
        spectators[axes[j]] = 0
        for pair in range(len(rows)):
            row, column = rows[pair] // stride % shape[j], columns[pair] // stride % shape[j]
            wanted[pair, j] = starts[j] + row
            changes[pair] += np.uint64(row - column) * weights[axes[j]]
        stride *= shape[j]
    sums = np.zeros(len(rows), dtype=np.complex128)
    for entry in range(len(ket)):
        column = 0
        for j in range(len(axes)):
            column = column * shape[j] + (labels[entry, axes[j]] - starts[j])
        for place in range(bounds[column], bounds[column + 1]):
            pair, other = order[place], entry
            if rows[pair] != column:
                value = codes[entry] + changes[pair]
                slot = first_slot(value, len(table))
                while table[slot] >= 0:
                    other = table[slot]
                    same = codes[other] == value
                    for j in range(len(axes)):
                        same &= labels[other, axes[j]] == wanted[pair, j]
                    if same and equal(labels, entry, other, spectators):
                        break
                    slot = (slot + 1) & (len(table) - 1)
                other = table[slot]
            if other >= 0:
                sums[pair] += bra[other].conjugate() * ket[entry]
    return sums
