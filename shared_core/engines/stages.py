"""Take a state from one random instruction of a circuit to the next."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shared_core.actions.kinds import Exponential, constant_step
from shared_core.basics.angles import exact_turns
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import (
    AngleMeasurement,
    Conditional,
    FeedForward,
    Instruction,
    Noise,
    Operation,
    Postselection,
    Readout,
    Reset,
    Snapshot,
    measurements_of,
    unconditional,
)
from shared_core.engines import events
from shared_core.engines.events import Event
from shared_core.engines.measuring import Stored
from shared_core.engines.placement import Placed, place
from shared_core.engines.progress import Progress
from shared_core.engines.records import blank_row
from shared_core.engines.stepper import Stepper
from shared_core.engines.truncation.ledger import Ledger
from shared_core.engines.truncation.rounding import rounding
from shared_core.engines.truncation.tails import Tails
from shared_core.noise import Kraus
from shared_core.operators.algebra import renumbered
from shared_core.states.amplitudes import SparseAmplitudes
from shared_core.states.state import Record, State, expectation

# The whole error that infinite rotors may add, and the most that any one gate may.
INFINITE_TOLERANCE = 1e-10
_MAX_TRIM = 1e-13

_phase_step = functools.lru_cache(maxsize=64)(constant_step)


@dataclass(frozen=True)
class Job:
    """A circuit to run from ``start``, but for its ``final`` measurements. It can be pickled."""

    circuit: Circuit
    start: State
    method: str
    tolerance: float | None
    final: Mapping[int, Readout]

    @functools.cached_property
    def body(self) -> list[tuple[int, Instruction]]:
        """The other instructions, each with its position in the circuit."""
        return [pair for pair in enumerate(self.circuit) if pair[0] not in self.final]

    @functools.cached_property
    def measurements(self) -> dict[int, Readout]:
        """All measurements, by position."""
        return measurements_of(self.circuit)

    @functools.cached_property
    def blank_outcomes(self) -> dict[str, np.ndarray]:
        """What feed-forward reads from each key before it is measured."""
        return {item.key: blank_row(item) for item in self.measurements.values()}

    @functools.cached_property
    def first_random(self) -> float:
        """The position from which on shots may differ. Earlier post-selections lose no shot."""
        certain = (Operation, Snapshot, Postselection)
        return next((at for at, item in self.body if not isinstance(item, certain)), math.inf)

    @property
    def loses_shots(self) -> bool:
        """Whether a post-selection follows something random."""
        late = (item for at, item in self.body if at > self.first_random)
        return any(type(unconditional(item)) is Postselection for item in late)


class Stage(NamedTuple):
    """A run of gates as steps, or any other instruction, at its position in the circuit."""

    position: int
    content: list[Placed] | Instruction


class Stages:
    """A job's stages, and the means to apply them.

    On one trajectory, it follows how each outcome magnifies the error, and takes the snapshots.
    Otherwise the error is an average, in which the current state has ``stepper.weight``.
    """

    def __init__(self, job: Job, start: Record, one_trajectory: bool) -> None:
        self._job, self._one_trajectory = job, one_trajectory
        self._scope = object()
        self._counts_rounding = one_trajectory or any(type(i) is Postselection for _, i in job.body)
        self.stages = self._stages()
        self.snapshots: dict[str, list[complex]] = {}
        self.postselection_probability = 1.0
        cutoffs = job.circuit.cutoffs
        self.ledger = None if job.tolerance is None else Ledger(cutoffs, start)
        angular = any(type(unconditional(item)) is AngleMeasurement for _, item in job.body)
        known = one_trajectory and self.ledger is not None and start.error == 0
        self._tails = Tails(job.start._data.windows) if angular and known else None
        total = sum(len(content) if type(content) is list else 1 for _, content in self.stages)
        self.progress = Progress(total, "simulate" if one_trajectory else "sample")
        self.stepper = Stepper(cutoffs, job.method, self.ledger, self._budget(), self.progress)

    def _steps(self, item: Operation, position: int) -> list[Placed]:
        qubits = self._job.circuit.num_qubits
        return place(item.gate, item.qubits, item.rotors, qubits, position, self._scope)

    def _stages(self) -> list[Stage]:
        steps: list[Placed] = []
        if phase := self._job.circuit.global_phase:
            assert isinstance(phase, float)
            steps.append(Placed(_phase_step(exact_turns(phase)), (), (), -1))
        stages = [Stage(-1, steps)]
        for position, item in self._job.body:
            if isinstance(item, Operation):
                if stages[-1].content is not steps:
                    stages.append(Stage(position, steps := []))
                steps += self._steps(item, position)
            elif self._one_trajectory or not isinstance(item, Snapshot):
                stages.append(Stage(position, item))
        return stages

    def _budget(self) -> float:
        if None not in self._job.circuit.cutoffs:
            return 0.0
        lossy = sum(
            sum(isinstance(placed.step.action, Exponential) for placed in content)
            if isinstance(content, list)
            else isinstance(content, Conditional)
            for _, content in self.stages
        )
        tolerance = math.inf if self._job.tolerance is None else self._job.tolerance
        return min(min(INFINITE_TOLERANCE, tolerance) / (2 * lossy + 1), _MAX_TRIM)

    def begin(self) -> Stored:
        """The starting state."""
        data, first = self.stepper.own(self._job.start._data), self.stages[0].content
        if isinstance(data, SparseAmplitudes) and isinstance(first, list):
            self.stepper.refuse_hopeless(data, first)
        return data

    def _run(self, data: Stored, steps: list[Placed]) -> Stored:
        if self._tails is not None:
            self._tails.follow(steps)
        data = self.stepper.run(data, steps)
        if self.ledger is not None and self._counts_rounding:
            self.ledger.add_rounding(rounding(steps, self.stepper.box(data)))
        return data

    def advance(
        self, data: Stored, index: int, outcomes: Mapping[str, np.ndarray]
    ) -> tuple[Stored, int, Event | None]:
        """Go from the stage ``index`` to the next event: the state there, its stage, and itself."""
        for at in range(index, len(self.stages)):
            position, content = self.stages[at]
            if isinstance(content, list):
                data = self._run(data, content)
                continue
            self.progress.advance(self.stepper.weight)
            item = content.resolve(outcomes) if isinstance(content, FeedForward) else content
            if isinstance(item, Operation):
                data = self._run(data, self._steps(item, position))
            elif isinstance(item, Snapshot):
                wires = dict(enumerate(item.qubits)), dict(enumerate(item.rotors))
                value = expectation(data, renumbered(item.operator, *wires))
                self.snapshots.setdefault(item.key, []).append(value)
            elif isinstance(item, Postselection) and position < self._job.first_random:
                data = self._force(data, item, position)
            elif item is not None:
                return data, at, item
        return data, len(self.stages), None

    def _force(self, data: Stored, item: Postselection, position: int) -> Stored:
        data, probability, _ = events.select(data, item)
        if probability <= events.IMPOSSIBLE:
            raise ValueError(
                f"no run passes the postselect of values={list(item.values)} at instruction "
                f"{position}: its probability is {probability:.3g}; select another outcome"
            )
        self.postselection_probability *= probability
        self._condition(data, item, probability)
        return data

    def _condition(self, before: Stored, item: Event, probability: float) -> None:
        """Count how an outcome magnifies the error."""
        if (ledger := self.ledger) is None:
            return
        tails, error, stretch = self._tails, ledger.total, 1.0
        if isinstance(item, AngleMeasurement):
            (j,) = item.rotors
            stretch = tails.read_angle(j, before.windows[j], error) if tails else math.inf
            ledger.condition_on_angle(probability, stretch)
        elif isinstance(item, Postselection):
            ledger.postselect(probability)
        else:
            ledger.condition(probability)
        if tails is None:
            return
        tails.renormalize(math.sqrt(probability) - (error and error * stretch))
        if isinstance(item, Reset):
            for j in item.rotors:
                tails.forget(j)
        elif isinstance(item, Noise) and isinstance(item.channel, Kraus):
            for j, cutoff in zip(item.rotors, item.channel.cutoffs, strict=True):
                tails.cover(j, [-cutoff, cutoff])

    def follow(self, data: Stored, index: int, item: Event, row: np.ndarray, keep: bool) -> Stored:
        """The state after an event with this outcome. Unless ``keep``, it may use ``data`` up."""
        after, probability, gate = events.follow(data, item, row)
        if self._one_trajectory:
            self._condition(data, item, probability)
            if isinstance(item, Postselection):
                self.postselection_probability *= probability
        if keep and after is data:
            after = self.stepper.own(data)
        if gate is None:
            return after
        position = self.stages[index].position
        return self._run(after, self._steps(Operation(gate, (), item.rotors), position))
