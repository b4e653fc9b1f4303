"""The engine that any simulation state makes: one trajectory, or trees of shots."""

from __future__ import annotations

import collections
import dataclasses
import functools
import math
from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import numpy as np

from shared_core.basics.runtime import executors
from shared_core.circuit.instructions import Postselection
from shared_core.engines.interface import Engine, Job, SimulationState
from shared_core.engines.program.analysis import Program
from shared_core.engines.trajectories import records
from shared_core.engines.trajectories.loop import History, InstructionLoop
from shared_core.engines.trajectories.tree import Tree
from shared_core.engines.truncation.bound import ErrorBound
from shared_core.states.state import UNTRACKED, Record, State

# The most shots in one round of post-selection. If none of them passes, or none of this many
# distinct histories, none is expected to.
_MAX_ROUND = 2**20
_MAX_FAILURES = 10_000

ONE_SHOT = Tree(0, 1, range(1), follows_one=True)


class _Round(NamedTuple):
    """A whole tree, what happened in each part of it, and the shots that passed."""

    tree: Tree
    parts: list[History]
    passed: np.ndarray


def record_of(
    program: Program, history: History, tables: dict[int, np.ndarray], shot: int
) -> Record:
    """What is known of one trajectory, given each measurement's table of outcomes."""
    read = {at: tables[at][shot].copy() for at in tables if at not in program.final}
    return dataclasses.replace(
        UNTRACKED if history.bound is None else history.bound.record(),
        snapshots=history.snapshots,
        measurements=records.by_key(program.measurements, read),
        postselection_probability=history.postselection_probability,
    )


class TrajectoryEngine(Engine):
    """An engine that only says which state the instruction loop begins with."""

    # What `simulate` makes of a simulation state's result.
    state_class: ClassVar[type[Any]] = State

    @abstractmethod
    def begin(self, job: Job) -> SimulationState:
        """The starting state. It shares nothing with ``job.start`` that a gate would change."""

    def loop(self, job: Job, tree: Tree) -> InstructionLoop:
        """What takes the state through the job's program, for part of a tree of shots."""
        return InstructionLoop(job, tree)

    def simulate(self, job: Job, rng: np.random.Generator) -> State:
        if not job.program.has(Postselection, after=job.program.first_random):
            return self.follow(job, ONE_SHOT._replace(entropy=executors.master_seed(rng)))
        # Find a shot that passes, and go its way again.
        (last,) = collections.deque(self._rounds(job, 1, rng, None), maxlen=1)
        _, place = min(end for part in last.parts for end in part.ends)
        path = last.tree._replace(places=range(place, place + 1), follows_one=True)
        return self.follow(job, path)

    def follow(self, job: Job, tree: Tree, rng: np.random.Generator | None = None) -> State:
        """The state of the one shot that a tree follows."""
        program, loop = job.program, self.loop(job, tree)
        ((branch, state),) = loop.run(functools.partial(self.begin, job), rng)
        history = loop.history
        tables = records.by_position(program, history.recorded, tree.shots)
        record = record_of(program, history, tables, branch.shots[0])
        if history.bound is not None:
            history.bound.warn(job.tolerance, job.start._record, job.bond)
        return self.state_class(state.result(), program.cutoffs, record)

    def sample(
        self, job: Job, shots: int, rng: np.random.Generator, executor: Any
    ) -> dict[str, np.ndarray]:
        program, pieces, bounds, passed = job.program, collections.defaultdict(list), [], 0
        for tree, parts, kept in self._rounds(job, shots, rng, executor):
            passed += len(kept)
            bounds += [(part.bound, tree.shots) for part in parts if part.bound is not None]
            recorded = (piece for part in parts for piece in part.recorded)
            for position, table in records.by_position(program, recorded, tree.shots).items():
                pieces[position].append(table if len(kept) == tree.shots else table[kept])
        if bounds:
            ErrorBound.averaged(bounds, passed).warn(job.tolerance, job.start._record, job.bond)
        tables = {position: np.concatenate(own)[:shots] for position, own in pieces.items()}
        return records.by_key(program.measurements, tables)

    def _rounds(
        self, job: Job, wanted: int, rng: np.random.Generator, executor: Any
    ) -> Iterator[_Round]:
        """Trees, until enough of their shots have passed."""
        shots, tried, passed, failures = wanted, 0, 0, 0
        while True:
            tree = Tree(executors.master_seed(rng), shots, range(shots))
            parts = self._parts(job, tree, executor)
            kept = np.ones(shots, dtype=bool)
            for lost in (lost for part in parts for lost in part.lost):
                kept[lost], failures = False, failures + 1
            yield _Round(tree, parts, np.flatnonzero(kept))
            tried, passed = tried + shots, passed + int(kept.sum())
            if passed >= wanted:
                return
            if not passed and (shots >= _MAX_ROUND or failures >= _MAX_FAILURES):
                raise ValueError(
                    f"none of {tried:,} runs passed the postselect; select a likelier outcome, or "
                    "select it before any measurement, reset or noise"
                )
            likely = (wanted - passed + 3) * tried // passed if passed else 2 * tried
            shots = min(likely, _MAX_ROUND)

    def _parts(self, job: Job, tree: Tree, executor: Any) -> list[History]:
        if executor is None or job.program.first_random == math.inf:
            return [self._explore(job, tree)]
        shares = executors.parts(tree.shots, executors.batch_count(executor))
        trees = [tree._replace(places=places) for places in shares]
        return executors.spread(functools.partial(self._explore, job), trees, executor, "sample")

    def _explore(self, job: Job, tree: Tree) -> History:
        loop = self.loop(job, tree)
        # Each state is dropped before the next is made.
        collections.deque(loop.run(functools.partial(self.begin, job)), maxlen=0)
        return loop.history
