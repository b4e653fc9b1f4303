"""Order the backward pass so that it reads the state seldom, and the engine can fuse its steps.

A *round* evaluates some insertions in one pass over the state, and then applies some steps.
"""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from shared_core.actions.kinds import Exponential
from shared_core.engines.gradients.slopes import Slopes, is_diagonal
from shared_core.engines.program.steps import PlacedStep

# A local run costs one product for each of its rows, and an insertion about as much as this many.
_ROWS_PER_INSERTION = 4
_MAX_RUN_ROWS = 64


class Insertion(NamedTuple):
    """A place, just before a step, at which to evaluate ⟨λ|G|ψ⟩ for the step's generators G.

    ``chain`` has the partial derivatives of the expression in each slot.
    """

    placed: PlacedStep
    slopes: Slopes
    chain: Sequence[Mapping[str, float]]

    @property
    def axes(self) -> tuple[int, ...]:
        return self.placed.axes

    @property
    def has_table(self) -> bool:
        """Whether its generators are sparse enough to list."""
        return self.slopes.commutes or not isinstance(self.placed.step.action, Exponential)


class LocalRun(NamedTuple):
    """Insertions and steps on the same few wires. All of them follow from the partial trace of
    |ψ⟩⟨λ| on those wires, which takes one pass over the state."""

    axes: tuple[int, ...]
    items: list[Insertion | PlacedStep]


PassItem: TypeAlias = Insertion | LocalRun | PlacedStep


def with_local_runs(
    items: Iterable[Insertion | PlacedStep], lengths: Sequence[float]
) -> Iterator[PassItem]:
    """The items, with a `LocalRun` for their insertions where that pays. ``lengths`` is by axis."""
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
        insertions = len(run.items) - len(steps)
        tabled = all(item.has_table for item in run.items if isinstance(item, Insertion))
        pays = insertions > 1 and rows <= min(_ROWS_PER_INSERTION * insertions, _MAX_RUN_ROWS)
        if tabled and pays:
            yield run
            yield from steps
        else:
            yield from run.items


def _is_diagonal(item: PassItem) -> bool:
    if isinstance(item, Insertion):
        return item.slopes.diagonal
    return isinstance(item, PlacedStep) and is_diagonal(item.step.action)


class _Plan:
    """Puts each item in the first round that commutation allows. A round reads, and then steps."""

    def __init__(self) -> None:
        self.insertions: defaultdict[int, list[Insertion | LocalRun]] = defaultdict(list)
        self.steps: defaultdict[int, list[PlacedStep]] = defaultdict(list)
        # The first round that is open on each axis, by whether an item reads and is diagonal.
        self._opens: defaultdict[tuple[int, bool, bool], int] = defaultdict(int)

    def earliest(self, item: PassItem) -> int:
        reads, diagonal = not isinstance(item, PlacedStep), _is_diagonal(item)
        return max([self._opens[axis, reads, diagonal] for axis in item.axes], default=0)

    def add(self, item: PassItem) -> None:
        at, opens = self.earliest(item), self._opens
        if isinstance(item, PlacedStep):
            self.steps[at].append(item)
        else:
            self.insertions[at].append(item)
        for diagonal in (False,) if _is_diagonal(item) else (False, True):
            for axis in item.axes:
                opens[axis, False, diagonal] = max(opens[axis, False, diagonal], at)
                if isinstance(item, PlacedStep):
                    opens[axis, True, diagonal] = max(opens[axis, True, diagonal], at + 1)


def rounds(
    items: Iterable[PassItem], whole: bool = False
) -> list[tuple[list[Insertion | LocalRun], list[PlacedStep]]]:
    """The insertions and the steps of each round.

    The steps after the last insertion change no derivative, and are left out unless ``whole``.
    """
    plan, waiting = _Plan(), deque(items)
    while waiting:
        item = waiting.popleft()
        # Inserting after the step, where that is allowed, lets two layers of gates share a round.
        movable = isinstance(item, Insertion) and item.slopes.commutes
        if movable and plan.earliest(item) > plan.earliest(waiting[0]):
            plan.add(waiting.popleft())
        plan.add(item)
    last = max(plan.steps.keys() | plan.insertions.keys() if whole else plan.insertions, default=-1)
    return [
        (plan.insertions[at], plan.steps[at] if at < last or whole else [])
        for at in range(last + 1)
    ]
