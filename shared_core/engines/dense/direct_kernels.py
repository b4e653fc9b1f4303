"""One in-place kernel for each lowered form, for any width of step and either precision.

An amplitude lies at ``bases[i] + places[row] + j``, with j below ``run``. Each kernel takes the
work items from ``start`` to ``stop``, an item being one base with one row, cycle or block.
"""

from __future__ import annotations

import functools

import numpy as np

from shared_core.basics.runtime import jit
from shared_core.engines.dense.lanes import LANES, add, imaginary_scaled, load, scaled, store, zero

# How many sites of a long chain are held at once.
_STRETCH = 64 * LANES
_u = np.uint64

kernel = functools.partial(jit.kernel, fastmath={"contract", "reassoc", "nsz"})


@kernel
def scale(
    flat: np.ndarray,
    bases: np.ndarray,
    run: int,
    places: np.ndarray,
    values: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """Multiply each row by its value."""
    count = len(values)
    for base in range(start // count, -(-stop // count)):
        origin = bases[base]
        low, high = max(start - base * count, 0), min(stop - base * count, count)
        if run == 1:
            for row in range(_u(low), _u(high)):
                flat[_u(origin + places[row])] *= values[row]
            continue
        for row in range(_u(low), _u(high)):
            value, first = values[row], origin + places[row]
            if value != 1:
                line = flat[first : first + run]
                for j in range(run):
                    line[j] *= value


@kernel
def cycle_leaders(destination: np.ndarray) -> np.ndarray:
    """One row from each cycle of a permutation, leaving out the rows that stay."""
    seen = np.zeros(len(destination), dtype=np.bool_)
    leads = np.zeros(len(destination), dtype=np.bool_)
    for leader in range(len(destination)):
        leads[leader] = not seen[leader] and destination[leader] != leader
        row = leader
        while not seen[row]:
            seen[row] = True
            row = destination[row]
    return np.flatnonzero(leads)


@kernel
def rotate(
    flat: np.ndarray,
    bases: np.ndarray,
    run: int,
    places: np.ndarray,
    destination: np.ndarray,
    leaders: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """Move each row to its destination, by swapping around each cycle through its leader."""
    for item in range(start, stop):
        base, leader = bases[item // len(leaders)], leaders[item % len(leaders)]
        here, row = base + places[leader], destination[leader]
        while row != leader:
            there = base + places[row]
            for j in range(run):
                flat[here + j], flat[there + j] = flat[there + j], flat[here + j]
            row = destination[row]


@kernel
def mix(
    flat: np.ndarray,
    bases: np.ndarray,
    run: int,
    places: np.ndarray,
    rows: np.ndarray,
    matrices: np.ndarray,
    probes: np.ndarray,
    shares: np.ndarray,
    start: int,
    stop: int,
) -> np.ndarray:
    """Measure each block with its triangular probe, then multiply it by its matrix.

    Either stack may hold one empty matrix. Returns the probes' squares, divided by ``shares``.
    """
    count, size = rows.shape
    squares = np.zeros(shares.shape[1])
    before = np.empty(size, dtype=np.complex128)
    base, block = divmod(start, count)
    for _ in range(start, stop):
        matrix = block if len(matrices) > 1 else 0
        probe, square = block if len(probes) > 1 else 0, 0.0
        for first in range(bases[base], bases[base] + run):
            occupied = False
            for k in range(size):
                before[k] = flat[first + places[rows[block, k]]]
                occupied |= before[k] != 0
            if not occupied:
                continue
            for i in range(probes.shape[1]):
                total = 0j
                for k in range(_u(i), _u(size)):
                    total += probes[probe, i, k] * before[k]
                square += total.real**2 + total.imag**2
            for i in range(matrices.shape[1]):
                total = 0j
                for k in range(size):
                    total += matrices[matrix, i, k] * before[k]
                flat[first + places[rows[block, i]]] = total
        for rotor in range(len(squares)):
            squares[rotor] += square * shares[block, rotor]
        block += 1
        if block == count:
            base, block = base + 1, 0
    return squares


@kernel
def convolve(
    flat: np.ndarray,
    bases: np.ndarray,
    run: int,
    places: np.ndarray,
    rows: np.ndarray,
    taps: np.ndarray,
    mirror: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """Apply a `Band` to each block, a stretch at a time. An item is one spectator and block."""
    (count, size), reach = rows.shape, len(taps) // 2
    held = np.zeros(_STRETCH + 2 * reach, dtype=np.complex128)
    result = np.empty(_STRETCH, dtype=np.complex128)
    beyond = np.zeros(reach, dtype=np.complex128)
    for item in range(start, stop):
        base, within = divmod(item, run)
        first, chain = bases[base // count] + within, rows[base % count]
        held[reach - 1] = 0
        for k in range(1, reach):
            held[reach - 1 - k] = mirror[k].conjugate() * flat[first + places[chain[k - 1]]]
            beyond[k] = mirror[k] * flat[first + places[chain[size - k]]]
        for low in range(0, size, _STRETCH):
            width = min(_STRETCH, size - low)
            for site in range(low + reach if low else 0, low + width + reach):
                value = flat[first + places[chain[site]]] if site < size else beyond[site - size]
                held[site - low + reach] = value
            for i in range(0, width, LANES):
                real, imaginary = zero(), zero()
                for k in range(len(taps)):
                    values = load(held, i + k)
                    real = add(real, scaled(taps[k].real, values))
                    imaginary = add(imaginary, scaled(taps[k].imag, values))
                store(result, i, add(real, imaginary_scaled(1.0, imaginary)))
            for i in range(width):
                flat[first + places[chain[low + i]]] = result[i]
            for k in range(2 * reach):
                held[k] = held[width + k]
