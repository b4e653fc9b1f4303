"""Run steps on a dense array in as few passes over memory as possible."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from shared_core.actions import kinds
from shared_core.basics.windows import Windows
from shared_core.engines.dense import direct, tiles
from shared_core.engines.dense.lanes import LANES
from shared_core.engines.dense.layout import Layout, flat_view, layout_of
from shared_core.engines.program.steps import PlacedStep, Squares
from shared_core.engines.program.tables import StepTables, tables_of

# With eight lanes, a tile of this many rows fits a 512 KiB cache. On a state that fits no cache,
# a larger tile gains more by saving passes than it loses.
_CACHED_TILE_ROWS = 2560
_MAX_TILE_ROWS = 8192
_MIN_TILE_ROWS = 128
# On a smaller state, planning a pass costs more than it saves.
_MIN_TILED_STATE = 2**13
# Bounds the search for steps that can join a group, which keeps planning linear in the gates.
_LOOKAHEAD = 96
_MAX_GROUP = 128
# A step with more rows is lowered a slice at a time where it can be, so its tables stay small.
_MAX_TABLE_ROWS = 2**16

Done = Iterator[tuple[PlacedStep, Squares]]


def run(
    array: np.ndarray,
    windows: Windows,
    steps: Sequence[PlacedStep],
    tracks: Callable[[PlacedStep], bool],
    rolled: Iterable[int] = (),
) -> Done:
    """Apply steps in place, yielding each with what its probes measured, once it is done.

    ``windows`` is indexed by rotor, and no step may need a larger one. The axes in ``rolled`` hold
    ℓ at index ℓ mod d.
    """
    flat, layout = flat_view(array), layout_of(array, rolled)
    tiled = array.size >= _MIN_TILED_STATE and array.dtype == np.complex128
    limit = min(max(_CACHED_TILE_ROWS, array.size >> 10), _MAX_TILE_ROWS, array.size // (2 * LANES))

    def lower(placed: PlacedStep) -> StepTables:
        return tables_of(placed, tuple([windows[j] for j in placed.rotors]), tracks(placed))

    waiting = deque(steps)
    while waiting:
        group, axes = _gather(waiting, layout, limit, lower) if tiled else ([], set())
        if group:
            members = [(step, placed.axes) for placed, step in group]
            results = tiles.apply(members, flat, layout, _filled(axes, layout, limit))
            yield from zip((placed for placed, _ in group), results, strict=True)
            continue
        placed = waiting.popleft()
        if array.size > _MAX_TABLE_ROWS and _rows(placed.axes, layout) > _MAX_TABLE_ROWS:
            yield placed, _in_slices(placed, flat, layout, windows, tracks(placed))
        else:
            yield placed, direct.apply(lower(placed), flat, layout, placed.axes)


def _rows(axes: Iterable[int], layout: Layout) -> int:
    return math.prod([layout[axis].length for axis in axes])


def _fits_a_tile(step: StepTables) -> bool:
    return not step.implicit_probes and all(direct.has_small_blocks(f) for f, _ in step.families)


def _gather(
    waiting: deque[PlacedStep],
    layout: Layout,
    limit: int,
    lower: Callable[[PlacedStep], StepTables],
) -> tuple[list[tuple[PlacedStep, StepTables]], set[int]]:
    """Take the next step, and the later ones that fit its tile and overtake none on their axes."""
    group: list[tuple[PlacedStep, StepTables]] = []
    skipped: list[PlacedStep] = []
    axes: set[int] = set()
    blocked: set[int] = set()
    rows = 1
    while waiting and len(skipped) < _LOOKAHEAD and len(group) < _MAX_GROUP:
        placed = waiting.popleft()
        if blocked.isdisjoint(placed.axes):
            more = 1 if axes.issuperset(placed.axes) else _rows({*placed.axes} - axes, layout)
            if rows * more <= limit and _fits_a_tile(step := lower(placed)):
                group.append((placed, step))
                axes.update(placed.axes)
                rows *= more
                continue
        skipped.append(placed)
        blocked.update(placed.axes)
        if not group or len(blocked) == len(layout):
            break
    waiting.extendleft(reversed(skipped))
    return group, axes


def _filled(axes: set[int], layout: Layout, limit: int) -> frozenset[int]:
    """Widen a small tile with outer axes, which spreads its fixed cost over more rows."""
    for axis in sorted(range(len(layout)), key=lambda axis: -layout[axis].stride):
        if _rows(axes, layout) >= _MIN_TILE_ROWS:
            break
        if _rows(axes | {axis}, layout) <= limit:
            axes = axes | {axis}
    return frozenset(axes)


def _passive_rotor(action: kinds.Action, count: int) -> int | None:
    """A rotor of the step whose momentum it reads but does not change."""
    if isinstance(action, kinds.Relabel):
        for j, (row, offset) in enumerate(zip(action.matrix, action.offset, strict=True)):
            if not offset and row == tuple(int(i == j) for i in range(count)):
                return j
    is_diagonal = isinstance(action, (kinds.Phase, kinds.PauliPhase, kinds.Select))
    return 0 if count and is_diagonal else None


def _in_slices(
    placed: PlacedStep, flat: np.ndarray, layout: Layout, windows: Windows, tracked: bool
) -> Squares:
    """Apply a step with too large a table, a few momenta of its `_passive_rotor` at a time."""
    own = [windows[j] for j in placed.rotors]
    rotor = _passive_rotor(placed.step.action, len(own))
    if rotor is None or layout[axis := placed.axes[rotor - len(own)]].rolled:
        return direct.apply(tables_of(placed, tuple(own), tracked), flat, layout, placed.axes)
    whole, total = own[rotor], np.zeros(len(own))
    width = max(len(whole) * _MAX_TABLE_ROWS // _rows(placed.axes, layout), 1)
    for start in range(0, len(whole), width):
        own[rotor] = whole[start : start + width]
        sliced = (
            *layout[:axis],
            layout[axis]._replace(length=len(own[rotor])),
            *layout[axis + 1 :],
        )
        step = tables_of(placed, tuple(own), tracked)
        squares = direct.apply(step, flat[start * layout[axis].stride :], sliced, placed.axes)
        total += 0 if squares is None else squares
    return total
