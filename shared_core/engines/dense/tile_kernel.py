"""The kernel that runs a group of steps on one cache-sized tile after another.

A tile has one row for each combination of labels on the group's axes, and eight lanes, which are
eight combinations on the other axes. Diagonals and permutations cost nothing here: `tiles` has
folded them into the slots and phases with which the rows are read.
"""

from __future__ import annotations

import numba
import numpy as np

from shared_core.basics.runtime.jit import kernel
from shared_core.engines.dense.lanes import (
    LANES,
    absolute,
    add,
    aligned,
    gather,
    imaginary_scaled,
    load,
    prefetch,
    scaled,
    scatter,
    squared,
    store,
    total,
    zero,
)

# The columns of the table of operations. A matrix is stored as pairs of real rows: two rows of a
# real matrix, or the real and imaginary parts of one row of a complex matrix.
REPEATS, BLOCKS, SIZE, MIX_AT, MIX_STRIDE, MIX_REAL = range(6)
PROBE_AT, PROBE_STRIDE, PROBE_REAL, PROBE_PAIRS, SQUARES_AT = range(6, 11)

_u = numba.uint64
_inline = numba.njit(inline="always")


@_inline
def _phased(phase: complex, value: object) -> object:
    return add(scaled(phase.real, value), imaginary_scaled(phase.imag, value))


@_inline
def _pair(entries: np.ndarray, at: int, inputs: np.ndarray, first: int, size: int) -> tuple:
    upper, lower = zero(), zero()
    for k in range(first, size):
        value = load(inputs, k * LANES)
        upper = add(upper, scaled(entries[_u(at + 2 * k)], value))
        lower = add(lower, scaled(entries[_u(at + 2 * k + 1)], value))
    return upper, lower


@_inline
def _base(outer: np.ndarray, inner: np.ndarray, spectator: int) -> int:
    high, low = divmod(min(spectator, len(outer) * len(inner) - 1), len(inner))
    return outer[high] + inner[low]


@kernel
def run_tiles(
    flat: np.ndarray,
    outer: np.ndarray,
    inner: np.ndarray,
    places: np.ndarray,
    final_slots: np.ndarray,
    final_phases: np.ndarray,
    operations: np.ndarray,
    slots: np.ndarray,
    phases: np.ndarray,
    entries: np.ndarray,
    square_count: int,
    start: int,
    stop: int,
) -> np.ndarray:
    """Run tiles ``start`` to ``stop``, and return each probed block's squared norm.

    Spectator s lies at ``outer[s // len(inner)] + inner[s % len(inner)]``, and row i at
    ``places[i]`` from there.
    """
    rows, spectators = len(places), len(outer) * len(inner)
    tile, inputs = aligned(rows * LANES), aligned(rows * LANES)
    bases = np.zeros(LANES, dtype=np.int64)
    squares = np.zeros(square_count)
    for index in range(start, stop):
        used = min(LANES, spectators - index * LANES)
        high, low = divmod(index * LANES, len(inner))
        contiguous = True
        for lane in range(LANES):
            bases[lane] = outer[high] + inner[low] if lane < used else bases[0]
            contiguous &= bases[lane] == bases[0] + lane
            low += 1
            if low == len(inner):
                high, low = high + 1, 0

        # The next tile's two cache lines of each row can arrive while this one is worked on.
        middle = _base(outer, inner, (index + 1) * LANES + LANES // 2 - 1)
        last = _base(outer, inner, (index + 2) * LANES - 1)
        origin, weights = bases[0], zero()
        for row in range(rows):
            prefetch(flat, middle + places[row])
            prefetch(flat, last + places[row])
            if contiguous:
                value = load(flat, origin + places[row])
            else:
                value = gather(flat, bases, places[row])
            store(tile, row * LANES, value)
            weights = add(weights, absolute(value))
        # Conserved charges leave most tiles of many states empty.
        if total(weights) == 0:
            continue
        for lane in range(used, LANES):
            for row in range(rows):
                tile[_u(row * LANES + lane)] = 0

        cursor = 0
        for op in range(len(operations)):
            repeats, blocks, size = operations[op, REPEATS : SIZE + 1]
            mix_at, mix_stride, mix_real = operations[op, MIX_AT : MIX_REAL + 1]
            probe_at, probe_stride, probe_real, probe_pairs, squares_at = operations[op, PROBE_AT:]
            for _ in range(repeats):
                for block in range(blocks):
                    at = mix_at + block * mix_stride
                    if size == 2 and mix_real and not probe_pairs:
                        a, b = slots[_u(cursor)], slots[_u(cursor + 1)]
                        x = _phased(phases[_u(cursor)], load(tile, a))
                        y = _phased(phases[_u(cursor + 1)], load(tile, b))
                        m00, m10 = entries[_u(at)], entries[_u(at + 1)]
                        m01, m11 = entries[_u(at + 2)], entries[_u(at + 3)]
                        store(tile, a, add(scaled(m00, x), scaled(m01, y)))
                        store(tile, b, add(scaled(m10, x), scaled(m11, y)))
                        cursor += 2
                        continue
                    if size == 1 and mix_at < 0:
                        weight = entries[_u(probe_at + block * probe_stride)]
                        norm = total(squared(load(tile, slots[_u(cursor)])))
                        squares[_u(squares_at + block)] += weight * weight * norm
                        cursor += 1
                        continue
                    for k in range(size):
                        value = load(tile, slots[_u(cursor + k)])
                        store(inputs, k * LANES, _phased(phases[_u(cursor + k)], value))
                    if probe_pairs:
                        norms, first = zero(), probe_at + block * probe_stride
                        for pair in range(probe_pairs):
                            skipped = 2 * pair if probe_real else pair
                            x, y = _pair(entries, first + 2 * size * pair, inputs, skipped, size)
                            if probe_real:
                                norms = add(add(norms, squared(x)), squared(y))
                            else:
                                norms = add(norms, squared(add(x, imaginary_scaled(1.0, y))))
                        squares[_u(squares_at + block)] += total(norms)
                    if mix_real:
                        for i in range(0, size, 2):
                            x, y = _pair(entries, at + size * i, inputs, 0, size)
                            store(tile, slots[_u(cursor + i)], x)
                            if i + 1 < size:
                                store(tile, slots[_u(cursor + i + 1)], y)
                    elif mix_at >= 0:
                        for i in range(size):
                            x, y = _pair(entries, at + 2 * size * i, inputs, 0, size)
                            store(tile, slots[_u(cursor + i)], add(x, imaginary_scaled(1.0, y)))
                    cursor += size

        for row in range(rows):
            value, place = _phased(final_phases[row], load(tile, final_slots[row])), places[row]
            if contiguous:
                store(flat, origin + place, value)
            else:
                scatter(flat, bases, place, value)
    return squares
