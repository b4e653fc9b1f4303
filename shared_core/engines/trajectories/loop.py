"""The instruction loop, which takes any simulation state through a program."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias

import numpy as np

from shared_core.basics.runtime.progress import Progress
from shared_core.basics.windows import Windows
from shared_core.circuit.instructions import (
    FeedForward,
    Instruction,
    Operation,
    Postselection,
    Readout,
    Reset,
    Snapshot,
    wire_count,
)
from shared_core.engines.interface import Job, SimulationState
from shared_core.engines.program.analysis import Segment
from shared_core.engines.program.steps import PlacedStep, Squares
from shared_core.engines.trajectories import events
from shared_core.engines.trajectories.events import Effect, Event
from shared_core.engines.trajectories.records import Recorded
from shared_core.engines.trajectories.tracker import ErrorTracker
from shared_core.engines.trajectories.tree import Branch, Tree, groups
from shared_core.engines.truncation.bound import ErrorBound
from shared_core.operators.algebra import placed_operator

# A branch, and the call that makes its state when its turn comes.
Pending: TypeAlias = tuple[Callable[[], SimulationState], Branch]


@dataclasses.dataclass
class History:
    """What happened in the branches that were run. It holds no state, so a worker can send it."""

    bound: ErrorBound | None
    recorded: list[Recorded] = dataclasses.field(default_factory=list)
    # The shots that failed a post-selection, an array for each branch that lost some.
    lost: list[np.ndarray] = dataclasses.field(default_factory=list)
    # The first shot and the first place of each branch that reached the end.
    ends: list[tuple[int, int]] = dataclasses.field(default_factory=list)
    snapshots: dict[str, list[complex]] = dataclasses.field(default_factory=dict)
    postselection_probability: float = 1.0


class InstructionLoop:
    """Runs a job on part of a tree of shots, and notes what happens in its ``history``.

    If the tree follows one shot, the error bound allows for how each outcome magnifies the error,
    and snapshots are taken. Otherwise it has each gate's error, weighted by the share of shots.
    """

    def __init__(self, job: Job, tree: Tree) -> None:
        self._program = program = job.program
        self._tree, self._tracker = tree, None if job.tolerance is None else ErrorTracker(job, tree)
        name = "simulate" if program.purpose == "state" else "sample"
        self._progress = Progress(len(program.instructions), name)
        self.history = History(None if self._tracker is None else self._tracker.bound)

    def run(
        self, begin: Callable[[], SimulationState], rng: np.random.Generator | None = None
    ) -> Iterator[tuple[Branch, SimulationState]]:
        """Each branch that reaches the end, with its state. ``rng`` is the root's, if given."""
        root = self._tree.branch(0, 0, np.arange(self._tree.shots), self._program.blank_rows, rng)
        waiting: list[Pending] = [(begin, root)]
        with self._progress:
            while waiting:
                yield from self._run_next(waiting)

    def _run_next(self, waiting: list[Pending]) -> Iterator[tuple[Branch, SimulationState]]:
        """Take one branch to the end, or to where its shots may part and its children wait."""
        make, branch = waiting.pop()
        state, program, weight = make(), self._program, branch.weight
        # This frees the parent's state, once its last child exists.
        del make
        for index in range(branch.stage, len(program.stages)):
            position, item = program.stages[index]
            if isinstance(item, Segment):
                state = self._apply(state, item, position, weight)
                continue
            self._progress.advance(weight)
            if (after := self._step(state, item, index, branch, waiting)) is None:
                return
            state = after
            del after
        if weight:
            self._end(state, branch)
        yield branch, state

    def _step(
        self,
        state: SimulationState,
        item: Instruction,
        index: int,
        branch: Branch,
        waiting: list[Pending],
    ) -> SimulationState | None:
        """The state after a stage that is no segment, or None if children take over."""
        program, position = self._program, self._program.stages[index][0]
        if isinstance(item, FeedForward):
            if (chosen := item.resolve(branch.latest)) is None:
                return state
            item = chosen
        if (segment := program.alone(position, item)) is not None:
            return self._apply(state, segment, position + 1, branch.weight)
        assert not isinstance(item, Operation)
        if isinstance(item, Snapshot):
            self._snapshot(state, item)
            return state
        if isinstance(item, Postselection) and position < program.first_random:
            return self._project(state, item, position)
        if len(branch.shots) == 1 and not isinstance(item, Postselection):
            return self._lone_event(state, item, position, branch)
        waiting += self._children(state, item, index, branch)
        return None

    def _end(self, state: SimulationState, branch: Branch) -> None:
        """Note that a branch has passed, and for samples draw all its final measurements."""
        program, shots = self._program, branch.shots
        self.history.ends.append((int(shots[0]), branch.first))
        if program.purpose == "samples" and (final := program.final):
            drawn = events.draw_jointly(program, state, final.values(), len(shots), branch.rng)
            for position, (_, read) in zip(final, drawn, strict=True):
                self.history.recorded.append(Recorded(position, shots, read))

    def _apply(
        self, state: SimulationState, segment: Segment, start: int, weight: float
    ) -> SimulationState:
        tracker, progress, reached = self._tracker, self._progress, start

        def report(placed: PlacedStep, squares: Squares, boxes: Iterable[Windows] = ()) -> None:
            nonlocal reached
            if tracker is not None and (squares is not None or boxes):
                tracker.count(placed, squares, boxes, weight)
            if (passed := placed.position + 1 - reached) > 0:
                reached += passed
                progress.advance(weight * passed)

        state = state.apply_steps(segment, report)
        if tracker is not None and not state.exact:
            tracker.follow(segment, weight)
        self._count_bonds(state, start, weight)
        return state

    def _count_bonds(self, state: SimulationState, running: int, weight: float) -> None:
        for position, error in state.take_bond_errors():
            if (bound := self.history.bound) is not None:
                bound.add_bond(running if position is None else position, weight * error)

    def _snapshot(self, state: SimulationState, item: Snapshot) -> None:
        if self._tree.follows_one:
            value = state.expectation(placed_operator(item.operator, item.qubits, item.rotors))
            self.history.snapshots.setdefault(item.key, []).append(value)

    def _project(
        self, state: SimulationState, item: Postselection, position: int
    ) -> SimulationState:
        """A post-selection that every shot meets in the same state, so that none is lost."""
        after, probability = events.select(self._program, state, item)
        if probability <= events.IMPOSSIBLE:
            raise ValueError(
                f"no run passes the postselect of values={list(item.values)} at instruction "
                f"{position}: its probability is {probability:.3g}; select another outcome"
            )
        self._condition(state, item, probability)
        return after

    def _condition(self, before: SimulationState, item: Event, probability: float) -> None:
        if isinstance(item, Postselection):
            self.history.postselection_probability *= probability
        if self._tracker is not None:
            self._tracker.condition(before, item, probability)

    def _finish(
        self, before: SimulationState, item: Event, effect: Effect, position: int, weight: float
    ) -> SimulationState:
        """Count an outcome's probability, and apply the gate that it calls for."""
        if self._tree.follows_one:
            self._condition(before, item, effect.probability)
        self._count_bonds(effect.state, position, weight)
        if effect.gate is None:
            return effect.state
        segment = self._program.segment({position: Operation(effect.gate, (), item.rotors)})
        return self._apply(effect.state, segment, position + 1, weight)

    def _lone_event(
        self, state: SimulationState, item: Event, position: int, branch: Branch
    ) -> SimulationState:
        """An event in a branch of one shot, which goes on as the same branch."""
        program = self._program
        if isinstance(item, Readout | Reset):
            rows, effect = events.measure_once(program, state, item, branch.rng)
            if isinstance(item, Readout):
                self.history.recorded.append(Recorded(position, branch.shots, rows))
                if item.key in program.read_keys:
                    branch.latest = {**branch.latest, item.key: rows[0]}
        else:
            (row,) = events.draw(program, state, item, 1, branch.rng)
            effect = events.follow(program, state, item, row)
        return self._finish(state, item, effect, position, branch.weight)

    def _children(
        self, state: SimulationState, item: Event, index: int, parent: Branch
    ) -> Iterator[Pending]:
        """A branch for each distinct outcome, but for shots that fail a post-selection."""
        program, position = self._program, self._program.stages[index][0]
        rows = events.draw(program, state, item, len(parent.shots), parent.rng)
        width = wire_count(item)
        if parent.weight and isinstance(item, Readout):
            self.history.recorded.append(Recorded(position, parent.shots, rows[:, -width:]))
        elif parent.weight and isinstance(item, Postselection) and not rows.all():
            self.history.lost.append(parent.shots[rows[:, 0] == 0])
        for first, lines in groups(rows, parent.first):
            row, latest = rows[lines[0]], parent.latest
            failed = isinstance(item, Postselection) and not row[0]
            if failed or not self._tree.holds(first, len(lines)):
                continue
            if isinstance(item, Readout) and item.key in program.read_keys:
                latest = {**latest, item.key: row[-width:]}
            rng = parent.rng if len(lines) == len(rows) else None
            child = self._tree.branch(index + 1, first, parent.shots[lines], latest, rng)
            # The first child runs last, so it alone may use the parent's state up.
            enter = state, item, row, first != parent.first, position, child.weight
            yield functools.partial(self._enter, *enter), child

    def _enter(
        self,
        parent: SimulationState,
        item: Event,
        row: np.ndarray,
        shared: bool,
        position: int,
        weight: float,
    ) -> SimulationState:
        """The state of a child, just after the event that made it."""
        effect = events.follow(self._program, parent, item, row)
        if shared and effect.state is parent:
            effect = effect._replace(state=parent.copy())
        return self._finish(parent, item, effect, position, weight)
