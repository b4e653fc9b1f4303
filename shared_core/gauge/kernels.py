"""Compiled loops over a range of the states of a sector.

``walk`` is a `Sector.walk` and ``table`` a `MoveTable`. A kernel holds the current state in
``slots``: the flux of each layer's link, and then the Z eigenvalue of each site. ``path`` has a
row (node, states before that node, edge, first state on that edge) for each layer.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit
from numba.extending import intrinsic

from shared_core.basics.runtime.jit import kernel
from shared_core.basics.runtime.threads import run_split

# Sums are taken over fixed blocks of states, so that they do not depend on the threads.
BLOCK = 1024

# Counting references to the arguments would take two thirds of the time.
_inline = njit(forceinline=True, _nrt=False)
_ONE = np.uint64(1)


def run(loop: Callable[..., None], count: int, cost: int, *arguments: Any) -> None:
    """Run a kernel over ``count`` items, each of about ``cost`` operations, on all cores."""
    run_split(lambda start, stop: loop(start, stop, *arguments), count, count * cost)


@_inline
def _seek(
    state: int, fresh: bool, nodes: Any, edges: Any, ends: Any, path: Any, slots: Any
) -> None:
    """Move to a later state, redoing only the layers that change."""
    layers = len(ends)
    kept = 0
    if not fresh:
        kept = layers - 1
        while kept and state >= path[kept - 1, 1] + edges[path[kept - 1, 2], 2]:
            kept -= 1
    for k in range(kept, layers):
        node, before = path[k, 0], path[k, 1]
        edge = path[k, 2] if k == kept else nodes[node, 0] + nodes[node, 1]
        while state >= before + edges[edge, 2]:
            edge += 1
        path[k, 2], path[k, 3] = edge, state
        path[k + 1, 0], path[k + 1, 1] = edges[edge, 0], before + edges[edge, 1]
        change = edge - nodes[node, 0] - slots[k]
        slots[k] += change
        slots[ends[k, 0]] += 2 * change
        slots[ends[k, 1]] -= 2 * change


@_inline
def _allowed(word: int, masks: Any, slots: Any) -> Any:
    """A bit for each of 64 moves: whether it keeps every flux and occupation in range."""
    middle, bits = masks.shape[2] // 2, ~np.uint64(0)
    for slot in range(masks.shape[1]):
        bits &= masks[word, slot, np.uint64(middle + slots[slot])]
    return bits


@_inline
def _target(
    state: int, move: int, steps: Any, nodes: Any, edges: Any, path: Any, slots: Any, known: Any
) -> int:
    """The state that an allowed move leads to.

    Its path soon rejoins the current one, and only the layers until then matter. So ``known``
    keeps (distance, last such layer, state) for each move, until one of those layers changes.
    """
    if known[move, 2] < path[known[move, 1], 3]:
        k = steps[move, -2]
        node, before = path[k, 0], path[k, 1]
        while k <= steps[move, -1] or node != path[k, 0]:
            edge = np.uint64(nodes[node, 0] + slots[k] + steps[move, k])
            node = edges[edge, 0]
            before += edges[edge, 1]
            k += 1
        known[move, 0], known[move, 1], known[move, 2] = before - path[k, 1], max(k - 1, 0), state
    return state + known[move, 0]


@_inline
def _product(term: int, starts: Any, factors: Any, slots: Any) -> float:
    product = 1.0
    for f in range(starts[term], starts[term + 1]):
        product *= slots[factors[f]]
    return product


@intrinsic
def _trailing_zeros(typing: Any, word: Any) -> Any:
    """The place of the lowest set bit of a word."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return word(word), emit


@njit
def _scratch(walk: Any, moves: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fresh arrays ``path``, ``slots`` and ``known``."""
    known = np.zeros((moves, 3), np.int64)
    known[:, 2] = -1
    return np.zeros((len(walk[2]) + 1, 4), np.int64), walk[3].copy(), known


@kernel
def list_labels(start: int, stop: int, walk: Any, order: Any, offset: int, labels: Any) -> None:
    """Write the bits and fluxes of state ``offset + row`` into each row."""
    nodes, edges, ends, _ = walk
    path, slots, _ = _scratch(walk, 0)
    qubits = labels.shape[1] - len(order)
    for row in range(start, stop):
        _seek(offset + row, row == start, nodes, edges, ends, path, slots)
        for site in range(qubits):
            labels[row, site] = slots[len(order) + site] < 0
        for k in range(len(order)):
            labels[row, qubits + order[k]] = slots[k]


@kernel
def matrix_element(
    start: int, stop: int, walk: Any, table: Any, bra: Any, ket: Any, sums: Any
) -> None:
    """Add up ⟨bra|operator|ket⟩ over each block of the ket."""
    nodes, edges, ends, _ = walk
    masks, steps, terms, coefficients, starts, factors = table
    path, slots, known = _scratch(walk, len(steps))
    for state in range(start * BLOCK, min(stop * BLOCK, len(ket))):
        _seek(state, state == start * BLOCK, nodes, edges, ends, path, slots)
        total = 0j
        for word in range(len(masks)):
            bits = _allowed(word, masks, slots)
            while bits:
                move, weight = 64 * word + np.int64(_trailing_zeros(bits)), 0j
                bits &= bits - _ONE
                for term in range(terms[move], terms[move + 1]):
                    weight += coefficients[term] * _product(term, starts, factors, slots)
                target = _target(state, move, steps, nodes, edges, path, slots, known)
                total += np.conj(bra[target]) * weight
        sums[state // BLOCK] += total * ket[state]


@kernel
def count_rows(start: int, stop: int, walk: Any, table: Any, diagonal: Any, counts: Any) -> None:
    """Find each row's diagonal entry, and how many others it has."""
    nodes, edges, ends, _ = walk
    masks, _, terms, coefficients, starts, factors = table
    path, slots, _ = _scratch(walk, 0)
    for state in range(start, stop):
        _seek(state, state == start, nodes, edges, ends, path, slots)
        energy, count = 0.0, 0
        for term in range(terms[1]):
            energy += coefficients[term].real * _product(term, starts, factors, slots)
        for word in range(len(masks)):
            bits = _allowed(word, masks, slots)
            while bits:
                bits &= bits - _ONE
                count += 1
        diagonal[state], counts[state] = energy, count - 1


@kernel
def fill_rows(
    start: int, stop: int, walk: Any, table: Any, rows: Any, columns: Any, codes: Any
) -> None:
    """Find each off-diagonal entry's column, and its code: 2·term, plus 1 if its sign is flipped.

    Each move must have one term, with only Z factors.
    """
    nodes, edges, ends, _ = walk
    masks, steps, terms, _, starts, factors = table
    path, slots, known = _scratch(walk, len(steps))
    for state in range(start, stop):
        _seek(state, state == start, nodes, edges, ends, path, slots)
        entry = rows[state]
        for word in range(len(masks)):
            bits = _allowed(word, masks, slots) & ~np.uint64(word == 0)
            while bits:
                move = 64 * word + np.int64(_trailing_zeros(bits))
                bits &= bits - _ONE
                columns[entry] = _target(state, move, steps, nodes, edges, path, slots, known)
                codes[entry] = 2 * terms[move] + (_product(terms[move], starts, factors, slots) < 0)
                entry += _ONE


@functools.partial(kernel, fastmath={"contract"})
def multiply(
    start: int, stop: int, matrix: Any, scale: float, add: bool, vector: Any, result: Any
) -> None:
    """Write some rows of scale·matrix·vector into the result, or ``add`` them to it."""
    diagonal, rows, columns, codes, values = matrix
    for state in range(start, stop):
        total = diagonal[state] * vector[state]
        for entry in range(rows[state], rows[state + 1]):
            total += values[codes[entry]] * vector[columns[entry]]
        result[state] = result[state] + scale * total if add else scale * total
