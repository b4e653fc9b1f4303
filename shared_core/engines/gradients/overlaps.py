"""Σ conj(λ[row])·ψ[column] over the wires that a step leaves alone, for pairs (row, column).

Reading the state from memory costs more than the sums do, so requests on a few wires share one
pass, in which a tile at a time is copied into the cache.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numba.extending import intrinsic

from shared_core.basics.runtime.jit import kernel
from shared_core.basics.runtime.threads import run_split
from shared_core.engines.dense.direct import addresses
from shared_core.engines.dense.lanes import (
    LANES,
    add,
    gather,
    imaginary_scaled,
    load,
    prefetch,
    store,
    total,
    zero,
)
from shared_core.engines.dense.layout import Axis, Layout, layout_of

# Tiles of ψ and λ with this many rows fit a 512 KiB cache together.
_MAX_TILE_ROWS = 1024
_MIN_TILED_STATE = 2**13


class RowPairs(NamedTuple):
    """Pairs of rows, a row being an index into ``axes`` with the first most significant."""

    axes: tuple[int, ...]
    rows: np.ndarray
    columns: np.ndarray


def overlaps(ket: np.ndarray, bra: np.ndarray, requests: Sequence[RowPairs]) -> list[np.ndarray]:
    """The sums for each request, from two C-ordered arrays of one shape."""
    layout, flat = layout_of(ket), (bra.reshape(-1), ket.reshape(-1))
    limit = min(_MAX_TILE_ROWS, ket.size // LANES) if ket.size >= _MIN_TILED_STATE else 0
    found: dict[int, np.ndarray] = {}
    for group, axes in _groups(requests, ket.shape, limit):
        if math.prod(ket.shape[axis] for axis in axes) <= limit:
            sums = _tiled(flat, layout, sorted(axes), [requests[index] for index in group])
        else:
            sums = [_direct(flat, layout, requests[index]) for index in group]
        found.update(zip(group, sums, strict=True))
    return [found[index] for index in range(len(requests))]


def _groups(
    requests: Sequence[RowPairs], shape: Sequence[int], limit: int
) -> Iterator[tuple[list[int], set[int]]]:
    waiting = sorted(range(len(requests)), key=lambda index: sorted(requests[index].axes))
    while waiting:
        group, rest, axes = waiting[:1], [], set(requests[waiting[0]].axes)
        for index in waiting[1:]:
            wider = axes.union(requests[index].axes)
            if not limit or math.prod(shape[axis] for axis in wider) <= limit:
                group, axes = [*group, index], wider
            else:
                rest.append(index)
        yield group, axes
        waiting = rest


def _direct(flat: tuple[np.ndarray, np.ndarray], layout: Layout, request: RowPairs) -> np.ndarray:
    at = addresses(layout, request.axes)
    places = at.places[request.rows], at.places[request.columns]
    call = functools.partial(_sum_directly, *flat, at.bases, at.run, *places)
    first, *rest = run_split(call, len(at.bases), len(at.bases) * at.run * len(request.rows))
    return sum(rest, first)


def _tiled(
    flat: tuple[np.ndarray, np.ndarray], layout: Layout, axes: list[int], requests: list[RowPairs]
) -> list[np.ndarray]:
    lengths = [layout[axis].length for axis in axes]
    tile = tuple(Axis(n, math.prod(lengths[j + 1 :])) for j, n in enumerate(lengths))
    offsets, pairs, start = [], [], 0
    for request in requests:
        inside = addresses(tile, tuple(map(axes.index, request.axes)))
        offsets.append(np.add.outer(inside.bases, np.arange(inside.run)).ravel())
        stop = start + len(offsets[-1])
        columns = inside.places[request.rows], inside.places[request.columns], start, stop
        pairs.append(np.stack(np.broadcast_arrays(*columns), axis=1))
        start = stop
    at = addresses(layout, tuple(axes))
    tables = at.bases, at.run, at.places, np.concatenate(pairs), np.concatenate(offsets)
    count = -(-len(at.bases) * at.run // LANES)
    first, *rest = run_split(functools.partial(_sum_tiles, *flat, *tables), count, flat[0].size)
    return np.split(sum(rest, first), np.cumsum([len(part) for part in pairs])[:-1])


@kernel
def _sum_directly(
    bra: np.ndarray,
    ket: np.ndarray,
    bases: np.ndarray,
    run: int,
    rows: np.ndarray,
    columns: np.ndarray,
    start: int,
    stop: int,
) -> np.ndarray:
    sums = np.zeros(len(rows), dtype=np.complex128)
    for base in bases[start:stop]:
        for pair in range(len(rows)):
            left, right, part = base + rows[pair], base + columns[pair], 0j
            for j in range(run):
                part += bra[left + j].conjugate() * ket[right + j]
            sums[pair] += part
    return sums


@intrinsic
def _times(typing: Any, first: Any, second: Any) -> Any:
    """The products of the real parts of two sets of lanes, and of their imaginary parts."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fmul(*arguments, flags=("contract",))

    return first(first, second), emit


@kernel
def _sum_tiles(
    bra: np.ndarray,
    ket: np.ndarray,
    bases: np.ndarray,
    run: int,
    places: np.ndarray,
    pairs: np.ndarray,
    offsets: np.ndarray,
    start: int,
    stop: int,
) -> np.ndarray:
    """A line of ``pairs`` has two rows of the tile, and the range of ``offsets`` to sum them over.
    The lanes are eight consecutive labels of the other wires."""
    size, spectators = len(places) * LANES, len(bases) * run
    tile = np.empty(2 * size + 4, dtype=np.complex128)
    tile = tile[(64 - np.int64(tile.ctypes.data % 64)) // 16 :]
    sums, origins = np.zeros(len(pairs), dtype=np.complex128), np.zeros(2 * LANES, dtype=np.int64)
    for index in range(start, stop):
        for lane in range(2 * LANES):
            high, low = divmod(min(index * LANES + lane, spectators - 1), run)
            origins[lane] = bases[high] + low
        used = min(LANES, spectators - index * LANES)
        contiguous = used == LANES and origins[LANES - 1] == origins[0] + LANES - 1
        for first, source in ((0, bra), (size, ket)):
            for row in range(len(places)):
                place = places[row]
                prefetch(source, origins[LANES + LANES // 2 - 1] + place)
                prefetch(source, origins[-1] + place)
                if contiguous:
                    store(tile, first + row * LANES, load(source, origins[0] + place))
                else:
                    store(tile, first + row * LANES, gather(source, origins, place))
        for lane in range(used, LANES):
            tile[lane:size:LANES] = 0
        for pair in range(len(pairs)):
            row, column = pairs[pair, 0] * LANES, size + pairs[pair, 1] * LANES
            real, imaginary = zero(), zero()
            for place in range(pairs[pair, 2], pairs[pair, 3]):
                offset = offsets[place] * LANES
                left, right = load(tile, row + offset), load(tile, column + offset)
                real = add(real, _times(left, right))
                imaginary = add(imaginary, _times(imaginary_scaled(1.0, left), right))
            sums[pair] += complex(total(real), total(imaginary))
    return sums
