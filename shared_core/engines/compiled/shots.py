"""The instruction loop for many shots of a small state, whose branches advance side by side.

A branch of the tree of shots holds a whole `Batch`. It parts only when its states outnumber a fixed
limit, so its random numbers do not depend on threads or on an executor.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from shared_core.basics.parameters import Parameter, outcomes_of
from shared_core.circuit.instructions import (
    FeedForward,
    Noise,
    Operation,
    Postselection,
    Readout,
    wire_count,
)
from shared_core.engines.compiled.batch import Batch
from shared_core.engines.compiled.collapses import (
    collapse,
    distinct,
    kraus_chances,
    passing_chances,
)
from shared_core.engines.compiled.loop import CompiledLoop
from shared_core.engines.compiled.losses import Losses
from shared_core.engines.compiled.routine import Routine, batch_size
from shared_core.engines.interface import Job
from shared_core.engines.outcomes.grid import choose_in_lines
from shared_core.engines.program.analysis import Segment
from shared_core.engines.trajectories import events
from shared_core.engines.trajectories.events import Event
from shared_core.engines.trajectories.loop import Pending
from shared_core.engines.trajectories.records import Recorded
from shared_core.engines.trajectories.tree import Branch, Tree, groups
from shared_core.gates import RotorX
from shared_core.noise import Channel, Kraus
from shared_core.noise.kinds import Jumps, RandomGate
from shared_core.states.labels import group_rows

# Stands for the real argument that a channel has drawn for its gate.
_DRAWN = Parameter("drawn")


class _Place(NamedTuple):
    """An instruction's position in the circuit, and the weight of the branch that is there."""

    position: int
    weight: float


class BatchLoop(CompiledLoop):
    """Draws samples. From the first random instruction on, a state is a `Batch`."""

    def __init__(self, job: Job, tree: Tree, named: Mapping[str, Any]) -> None:
        super().__init__(job, tree, named)
        program = self._program
        size = math.prod(2 * (cutoff or 0) + 1 for cutoff in program.cutoffs) << program.qubits
        self._limit = batch_size(size, max(len(segment.gates) for segment in program.segments))

    def _apply(self, state: Any, segment: Segment, start: int, weight: float) -> Any:
        if not isinstance(state, Batch):
            return super()._apply(state, segment, start, weight)
        self._run(state, self._routines.of_segment(segment), slice(None), self._named, weight)
        self._progress.advance(weight * len(segment.gates))
        return state

    def _run(self, batch: Batch, routine: Routine, states: Any, named: Any, weight: float) -> None:
        """Run a routine on some of a batch's states."""
        part = batch.array[states]
        losses = routine.run(part.reshape(len(part), -1), named)
        if not isinstance(states, slice):
            batch.array[states] = part
        if self._tracker is not None:
            self._count(batch, states, routine, named, losses, weight)

    def _count(
        self, batch: Batch, states: Any, routine: Routine, named: Any, losses: Losses, weight: float
    ) -> None:
        """Add the errors of some states to the bound, each by its share of the shots."""
        assert self._tracker is not None
        losses.add_to(self._tracker, np.bincount(batch.owners)[states] * weight / len(batch.owners))

    def _condition_each(
        self, batch: Batch, states: np.ndarray, item: Event, rows: np.ndarray, chances: np.ndarray
    ) -> None:
        """Hear of the chances of some states' outcomes, which an average over shots ignores."""

    def _run_gate(
        self, batch: Batch, item: Operation, states: np.ndarray, named: Any, at: _Place
    ) -> None:
        routine, whole = self._routines.of_gate(at.position, item), len(states) == len(batch.array)
        self._run(batch, routine, slice(None) if whole else states, named, at.weight)

    def _step(
        self, state: Any, item: Any, index: int, branch: Branch, waiting: list[Pending]
    ) -> Any:
        at = _Place(self._program.stages[index][0], branch.weight)
        if at.position < self._program.first_random:
            return super()._step(state, item, index, branch, waiting)
        if not branch.weight and len(branch.shots) <= self._limit:
            # It cannot part, and another worker reports it.
            return None
        if not isinstance(batch := state, Batch):
            latest = {key: branch.latest[key] for key in self._program.read_keys}
            batch = Batch.of(state.data.array, state.data.spans, len(branch.shots), latest)
        active = np.ones(len(batch.array), bool)
        if isinstance(item, FeedForward):
            if not (active := self._feed_forward(batch, item, at)).any():
                return batch
            is_noise = isinstance(item.action, Channel)
            item = Noise(item.action, item.qubits, item.rotors) if is_noise else item.action  # type: ignore[arg-type]
        acts = active[batch.owners]
        rows, kept = self._draw(batch, item, acts, branch, at)
        if len(kept) == len(acts) == len(batch.array):
            # Each shot has a state of its own already.
            return self._follow(batch, item, rows[np.argsort(batch.owners)], active, at)
        outcomes = np.unique(rows[:, 0], return_inverse=True)[1] if rows.dtype == float else rows
        first, owners = group_rows(np.column_stack([batch.owners, outcomes])[kept])

        def enter(shots: Any, weight: float) -> Any:
            low, high = owners[shots].min(), owners[shots].max()
            own = kept[first[low : high + 1]]
            child = batch.selected(batch.owners[own], owners[shots] - low)
            return self._follow(child, item, rows[own], acts[own], at._replace(weight=weight))

        if len(kept) == len(acts) and len(first) <= self._limit:
            return enter(slice(None), branch.weight)
        pieces = owners * -(-len(first) // self._limit) // max(len(first), 1)
        for place, shots in groups(pieces[:, None], branch.first) if len(kept) else ():
            if self._tree.holds(place, len(shots)):
                child = self._tree.branch(index + 1, place, branch.shots[kept[shots]], {}, None)
                waiting.append((functools.partial(enter, shots, child.weight), child))
        return None

    def _feed_forward(self, batch: Batch, item: FeedForward, at: _Place) -> np.ndarray:
        """Apply the gates that the outcomes choose, or say in which states an event happens."""
        active = np.zeros(len(batch.array), bool)
        for gate, states in batch.chosen(item).items():
            if gate is None:
                active[states] = True
                continue
            angles = {own.name: batch.latest[own.key][states, 0] for own in outcomes_of(gate)}
            chosen = Operation(gate, item.qubits, item.rotors)
            self._run_gate(batch, chosen, states, {**self._named, **angles}, at)
        return active

    def _draw(
        self, batch: Any, item: Event, acts: np.ndarray, branch: Branch, at: _Place
    ) -> tuple[np.ndarray, np.ndarray]:
        """Record and return the rows of `events.draw`, and the shots that go on.

        The row is zero in a shot in which the event never ``acts``.
        """
        axes, rng, lost = self._program.axes(item), branch.rng, np.zeros(len(acts), bool)
        if isinstance(item, Postselection):
            chances = passing_chances(batch.array, batch.spans, axes, item)
            rows = events.passes(chances[batch.owners, None], len(acts), rng)
            lost = acts & (rows[:, 0] == 0)
        elif isinstance(item, Noise) and isinstance(item.channel, Kraus):
            chances = kraus_chances(batch.array, batch.spans, item.channel, axes)
            rows = choose_in_lines(chances, rng, batch.owners)[:, None]
        else:
            rows = events.draw(self._program, batch, item, len(acts), rng)
        rows[~acts] = 0
        if at.weight and isinstance(item, Readout):
            read = rows[acts, -wire_count(item) :]
            self.history.recorded.append(Recorded(at.position, branch.shots[acts], read))
        if at.weight and lost.any():
            shots = branch.shots[lost]
            self.history.lost += [shots[own] for _, own in distinct(batch.owners[lost])]
        return rows, np.flatnonzero(~lost)

    def _follow(
        self, batch: Batch, item: Event, rows: np.ndarray, active: np.ndarray, at: _Place
    ) -> Batch:
        """Do to each of the ``active`` states what its row says, as `events.follow` would."""
        if not len(states := np.flatnonzero(active)):
            return batch
        rows, channel = rows[states], item.channel if isinstance(item, Noise) else None
        if not isinstance(channel, RandomGate):
            part = batch.array if active.all() else batch.array[states]
            chances = collapse(part, batch.spans, self._program.axes(item), item, rows)
            self._condition_each(batch, states, item, rows, chances)
            if part is not batch.array:
                batch.array[states] = part
        if isinstance(item, Readout) and item.key in batch.latest:
            latest = batch.latest[item.key].astype(np.result_type(batch.latest[item.key], rows))
            latest[states] = rows[:, -wire_count(item) :]
            batch.latest[item.key] = latest
        if isinstance(channel, RandomGate | Jumps):
            gate = channel._gate if isinstance(channel, RandomGate) else RotorX
            is_real, named = rows.dtype == float, {_DRAWN.name: rows[:, 0]}
            for value, own in [(_DRAWN, slice(None))] if is_real else distinct(rows[:, 0]):
                if value:
                    chosen = Operation(gate(value), (), item.rotors)
                    self._run_gate(batch, chosen, states[own], named, at)
        return batch
