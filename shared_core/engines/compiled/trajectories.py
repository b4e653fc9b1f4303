"""Many trajectories of a small random circuit as one batch, each with its own error bound."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from shared_core.circuit.instructions import AngleMeasurement, Noise, Snapshot
from shared_core.engines.compiled.batch import Batch
from shared_core.engines.compiled.engine import opened
from shared_core.engines.compiled.losses import Losses
from shared_core.engines.compiled.numbers import at_point
from shared_core.engines.compiled.points import expectations
from shared_core.engines.compiled.routine import Routine
from shared_core.engines.compiled.shots import BatchLoop
from shared_core.engines.interface import Job
from shared_core.engines.observables import Observable
from shared_core.engines.program.steps import PlacedStep
from shared_core.engines.trajectories import events, records
from shared_core.engines.trajectories.engine import ONE_SHOT, record_of
from shared_core.engines.trajectories.events import Event
from shared_core.engines.trajectories.loop import History
from shared_core.engines.trajectories.tracker import ErrorTracker
from shared_core.engines.trajectories.tree import Tree
from shared_core.noise import Kraus
from shared_core.operators.algebra import Operator, placed_operator
from shared_core.states.dense import DenseAmplitudes
from shared_core.states.state import MAX_DISTANCE, State

_FIRST_BLOCK, _GROWTH = 8, 4


def blocks(count: int, limit: int) -> Iterator[tuple[int, int]]:
    """The sizes of batches for ``count`` trajectories, and how many of each are used.

    The sizes do not depend on the count, so neither does any trajectory.
    """
    size = _FIRST_BLOCK
    while count > 0:
        yield size, min(size, count)
        count, size = count - size, min(_GROWTH * size, limit)


class _TrajectoryLoop(BatchLoop):
    """Runs one batch, with no post-selection, and notes what each shot's bound will need.

    An entry of ``notes`` has a place for each shot, or −1 where it does not apply, and what to do
    with a tracker and that place. No shot's bound is above its entry of ``ceilings``.
    """

    def __init__(self, job: Job, tree: Tree, named: Mapping[str, Any], start: Any) -> None:
        super().__init__(job, tree, named)
        self._start, self._limit = start, tree.shots
        self.notes: list[tuple[np.ndarray, Callable[[ErrorTracker, int], None]]] = []
        self.ceilings = np.full(tree.shots, job.start._record.error or 0.0)
        self.snapshots: list[tuple[str, np.ndarray]] = []

    def _note(self, batch: Batch, states: Any, count: Any) -> np.ndarray:
        places = np.full(len(batch.array), -1)
        places[states] = np.arange(len(places[states]))
        self.notes.append((places[batch.owners], count))
        return self.notes[-1][0]

    def _count(
        self, batch: Batch, states: Any, routine: Routine, named: Any, losses: Losses, weight: float
    ) -> None:
        def steps(place: int) -> Iterator[PlacedStep]:
            yield from self._routines.bound(routine.gates, at_point(named, place)).steps

        def count(tracker: ErrorTracker, place: int) -> None:
            losses.of(place).add_to(tracker, np.ones(1))
            tracker.follow_tails(steps(place))

        self.ceilings += np.append(losses.totals(), 0)[self._note(batch, states, count)]

    def _condition_each(
        self, batch: Batch, states: np.ndarray, item: Event, rows: np.ndarray, chances: np.ndarray
    ) -> None:
        if isinstance(item, Noise) and isinstance(channel := item.channel, Kraus):
            choices, which = np.unique(rows[:, 0], return_inverse=True)
            chances = chances / np.array([events.stretch(channel, k) for k in choices])[which] ** 2
        places = self._note(
            batch,
            states,
            lambda tracker, place: tracker.condition(self._start, item, chances[place]),
        )
        # Renormalizing magnifies an error by less than this.
        factors = 2 / np.sqrt(chances) * (1e100 if isinstance(item, AngleMeasurement) else 1)
        self.ceilings = np.minimum(self.ceilings * np.append(factors, 1)[places], MAX_DISTANCE)

    def _step(self, state: Any, item: Any, *place: Any) -> Any:
        if not isinstance(item, Snapshot):
            return super()._step(state, item, *place)
        operator, program = placed_operator(item.operator, item.qubits, item.rotors), self._program
        values = expectations(operator, state.array, program.qubits, self._start.data.windows)
        self.snapshots.append((item.key, values[state.owners]))
        return state


def run_trajectories(
    job: Job, size: int, used: int, entropy: int, wanted: Sequence[Any]
) -> list[list[Any]]:
    """For each operator or function of the `State` that is ``wanted``, its value in each of the
    first ``used`` trajectories of a batch. Only one trajectory warns."""
    engine, job = opened(job)
    program, start = job.program, engine.begin(job)
    loop = _TrajectoryLoop(job, Tree(entropy, size, range(size)), engine.named, start)
    windows, rows = start.data.windows, {key: program.blank_rows[key] for key in program.read_keys}
    first = functools.partial(Batch.of, start.data.array, start.data.spans, size, rows)
    batch: Any
    ((_, batch),) = loop.run(first)  # type: ignore[arg-type]

    @functools.cache
    def bound(shot: int) -> Any:
        tracker = ErrorTracker(job, ONE_SHOT)
        for places, count in loop.notes:
            if places[shot] >= 0:
                count(tracker, int(places[shot]))
        return tracker.bound

    if (tolerance := job.tolerance) is not None:
        suspects = np.argsort(-loop.ceilings[:used], kind="stable").tolist()
        suspects = list(itertools.takewhile(lambda shot: loop.ceilings[shot] > tolerance, suspects))
        for shot in itertools.islice((own for own in suspects if bound(own).total > tolerance), 1):
            bound(shot).warn(tolerance, job.start._record)

    def states() -> Iterator[State]:
        tables = records.by_position(program, loop.history.recorded, size)
        for shot, owner in enumerate(batch.owners[:used]):
            history = History(None if tolerance is None else bound(shot))
            for key, values in loop.snapshots:
                history.snapshots.setdefault(key, []).append(values[shot].item())
            data = DenseAmplitudes(program.qubits, windows, batch.array[owner, ...].copy())
            yield State(data, program.cutoffs, record_of(program, history, tables, shot))

    results = (
        [] if all(isinstance(own, Operator | Observable) for own in wanted) else list(states())
    )
    return [
        expectations(own, batch.array, program.qubits, windows)[batch.owners[:used]].tolist()
        if isinstance(own, Operator | Observable)
        else list(map(own, results))
        for own in wanted
    ]
