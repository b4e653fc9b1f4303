"""Apply one lowered step straight to the state."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeGuard

import numpy as np

from shared_core.actions.local import Diagonal, Family, ImplicitFamily, Permutation
from shared_core.basics.runtime.cache import TABLES
from shared_core.basics.runtime.threads import run_split
from shared_core.engines.dense import direct_kernels as kernels
from shared_core.engines.dense.layout import Axis, Layout, offsets, spectators
from shared_core.engines.program.steps import Squares
from shared_core.engines.program.tables import StepTables
from shared_core.engines.truncation.probes import ErrorProbe

# Larger blocks are gathered and handed to BLAS, this many amplitudes at a time.
_MAX_KERNEL_BLOCK = 128
_GATHER = 2**17
# A longer contiguous run is cut, so that threads can share it.
_MAX_RUN = 2**12
_NO_MATRIX = np.zeros((1, 0, 0), dtype=complex)
_NO_PROBE = _NO_MATRIX, np.zeros((0, 0))


@dataclass(frozen=True)
class _Addresses:
    bases: np.ndarray
    run: int
    places: np.ndarray

    @property
    def nbytes(self) -> int:
        return self.bases.nbytes + self.places.nbytes


def _addresses(layout: Layout, axes: tuple[int, ...]) -> _Addresses:
    others, run = spectators(layout, axes), 1
    if others and others[-1].stride == 1:
        length = others.pop().length
        run = next(n for n in range(min(length, _MAX_RUN), 0, -1) if length % n == 0)
        others.append(Axis(length // run, run))
    # A step on every axis has a place for each amplitude, so these are kept narrow.
    own = [layout[axis] for axis in axes]
    narrow = sum(axis.length * axis.stride for axis in own) < 2**31
    return _Addresses(offsets(others), run, offsets(own, np.int32 if narrow else np.int64))


def addresses(layout: Layout, axes: tuple[int, ...]) -> _Addresses:
    """Where the kernels find the amplitudes of a step on these axes."""
    return TABLES.get(("addresses", layout, axes), lambda: _addresses(layout, axes))


def apply(step: StepTables, flat: np.ndarray, layout: Layout, axes: tuple[int, ...]) -> Squares:
    """Apply a step to some axes in place, and return what its probes measured."""
    at = addresses(layout, axes)

    def launch(kernel: Callable[..., Any], units: int, rows: int, *tables: Any) -> list[Any]:
        call = functools.partial(kernel, flat, at.bases, at.run, at.places, *tables)
        return run_split(call, len(at.bases) * units, len(at.bases) * at.run * rows)

    def mix(rows: np.ndarray, matrices: np.ndarray, probe: ErrorProbe | None) -> list[np.ndarray]:
        tables = _NO_PROBE if probe is None else (probe.plain, probe.shares)
        parts = launch(kernels.mix, len(rows), rows.size * rows.shape[1], rows, matrices, *tables)
        return [] if probe is None else parts

    squares: list[np.ndarray] = []
    for lone in step.unpaired_probes:
        squares += mix(lone.rows, _NO_MATRIX, lone)
    for implicit in step.implicit_probes:
        for index in _pieces(at, implicit.rows):
            flat[index], part = implicit.run(flat[index])
            squares.append(part)

    local, size = step.local, len(at.places)
    if isinstance(local, Diagonal):
        launch(kernels.scale, size, size, local.values)
    elif isinstance(local, Permutation):
        if local.phases is not None:
            launch(kernels.scale, size, size, local.phases)
        if len(leaders := TABLES.get(local, lambda: kernels.cycle_leaders(local.destination))):
            launch(kernels.rotate, len(leaders), size, local.destination, leaders)
    for family, probe in step.families:
        rows = family.rows
        if has_small_blocks(family):
            squares += mix(rows, family.matrices, probe)
        elif isinstance(family, ImplicitFamily) and family.band is not None:
            launch(kernels.convolve, len(rows) * at.run, 4 * rows.size, rows, *family.band)
        else:
            squares += [] if probe is None else mix(rows, _NO_MATRIX, probe)
            for index in _pieces(at, rows):
                flat[index] = family.transform(flat[index])
    return sum(squares[1:], squares[0]) if squares else None


def has_small_blocks(family: Family | ImplicitFamily) -> TypeGuard[Family]:
    """Whether the kernels multiply by the family's matrices themselves."""
    return isinstance(family, Family) and family.rows.shape[1] <= _MAX_KERNEL_BLOCK


def _pieces(at: _Addresses, rows: np.ndarray) -> Iterator[np.ndarray]:
    """Index arrays of shape (blocks, size, n) that together cover the rows for every spectator."""
    places = at.places[rows][:, :, None]
    total, width = len(at.bases) * at.run, max(_GATHER // rows.size, 1)
    for start in range(0, total, width):
        base, within = np.divmod(np.arange(start, min(start + width, total)), at.run)
        yield places + (at.bases[base] + within)
