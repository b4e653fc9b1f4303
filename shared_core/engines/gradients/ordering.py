"""Order the backward pass so that it reads the state seldom, and the engine can fuse its steps."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from shared_core.engines.gradients.generators import is_diagonal
from shared_core.engines.gradients.slopes import Slopes
from shared_core.engines.program.steps import PlacedStep

# A stretch costs one product for each of its rows, and a reading about as much as this many.
_ROWS_PER_READING = 4
_MAX_STRETCH_ROWS = 64


class Insertion(NamedTuple):
    """A place to evaluate a step's generators, or if ``turn`` is ±1, that times those of a turn.

    ``chain`` has the partial derivatives of the expression in each slot.
    """

    placed: PlacedStep
    slopes: Slopes
    chain: Sequence[Mapping[str, float]]
    turn: int = 0

    @property
    def axes(self) -> tuple[int, ...]:
        return self.placed.axes[: len(self.placed.step.all_qubits) if self.turn else None]

    @property
    def commutes(self) -> bool:
        """Whether it gives the same just after its step, which is then the next item."""
        return self.slopes.channels.isdisjoint(("turn", "axis"))


class LocalRun(NamedTuple):
    """Readings and steps on the same few wires. All of them follow from the partial trace of
    |ψ⟩⟨λ| on those wires, which takes one reading of the state."""

    axes: tuple[int, ...]
    items: list[Insertion | PlacedStep]


Item: TypeAlias = Insertion | LocalRun | PlacedStep


def with_stretches(
    items: Iterable[Insertion | PlacedStep], lengths: Sequence[float]
) -> Iterator[Item]:
    """The items, with a `LocalRun` for their readings where that pays. ``lengths`` is by axis."""
    runs: list[LocalRun] = []
    latest: dict[int, LocalRun] = {}
    for item in items:
        run = latest.get(item.axes[0]) if item.axes else None
        if run is None or run.axes != item.axes or any(latest[a] is not run for a in item.axes):
            runs.append(run := LocalRun(item.axes, []))
            latest.update(dict.fromkeys(item.axes, run))
        run.items.append(item)
    for run in runs:
        rows = math.prod(lengths[axis] for axis in run.axes)
        steps = [item for item in run.items if not isinstance(item, Insertion)]
        readings = len(run.items) - len(steps)
        if readings > 1 and rows <= min(_ROWS_PER_READING * readings, _MAX_STRETCH_ROWS):
            yield run
            yield from steps
        else:
            yield from run.items


def _is_diagonal(item: Item) -> bool:
    if isinstance(item, Insertion):
        return bool(item.turn) or is_diagonal(item.placed.step.action)
    return isinstance(item, PlacedStep) and is_diagonal(item.step.action)


class _Plan:
    """Puts each item in the first round that commutation allows. A round reads, and then steps."""

    def __init__(self) -> None:
        self.readings: defaultdict[int, list[Insertion | LocalRun]] = defaultdict(list)
        self.steps: defaultdict[int, list[PlacedStep]] = defaultdict(list)
        # The first round that is open on each axis, by whether an item reads and is diagonal.
        self._opens: defaultdict[tuple[int, bool, bool], int] = defaultdict(int)

    def earliest(self, item: Item) -> int:
        reads, diagonal = not isinstance(item, PlacedStep), _is_diagonal(item)
        return max([self._opens[axis, reads, diagonal] for axis in item.axes], default=0)

    def add(self, item: Item) -> None:
        at, opens = self.earliest(item), self._opens
        if isinstance(item, PlacedStep):
            self.steps[at].append(item)
        else:
            self.readings[at].append(item)
        for diagonal in (False,) if _is_diagonal(item) else (False, True):
            for axis in item.axes:
                opens[axis, False, diagonal] = max(opens[axis, False, diagonal], at)
                if isinstance(item, PlacedStep):
                    opens[axis, True, diagonal] = max(opens[axis, True, diagonal], at + 1)


def rounds(items: Iterable[Item]) -> list[tuple[list[Insertion | LocalRun], list[PlacedStep]]]:
    """The readings and the steps of each round, without the steps after the last reading."""
    plan, waiting = _Plan(), deque(items)
    while waiting:
        item = waiting.popleft()
        # Insertion after the step, where that is allowed, lets two layers of gates share a round.
        movable = isinstance(item, Insertion) and item.commutes
        if movable and plan.earliest(item) > plan.earliest(waiting[0]):
            plan.add(waiting.popleft())
        plan.add(item)
    last = max(plan.readings, default=-1)
    return [(plan.readings[at], plan.steps[at] if at < last else []) for at in range(last + 1)]
