"""Keep the error bound of a run true through its gates and its outcomes."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable

from shared_core.actions.kinds import Exponential, Iterated
from shared_core.basics.windows import Windows
from shared_core.circuit.instructions import (
    AngleMeasurement,
    Instruction,
    Noise,
    Postselection,
    Reset,
)
from shared_core.engines.interface import Job, SimulationState
from shared_core.engines.program.analysis import Segment
from shared_core.engines.program.steps import PlacedStep, Squares
from shared_core.engines.trajectories.tree import Tree
from shared_core.engines.truncation.bound import ErrorBound
from shared_core.engines.truncation.rounding import rounding
from shared_core.engines.truncation.tails import Tails
from shared_core.noise import Kraus
from shared_core.states.state import ROUNDING, Record


class ErrorTracker:
    """The ``bound`` of a run on part of a tree of shots, and what it takes to keep that true.

    Only a run that follows one shot conditions on its random outcomes.
    """

    def __init__(self, job: Job, tree: Tree) -> None:
        program, start, follows_one = job.program, job.start._record, tree.follows_one
        if not follows_one:
            # The initial state's error is counted once, in the part that has the first place.
            start = start if 0 in tree.places else Record(rounding=0.0)
            start = dataclasses.replace(start, error=start.error or 0.0)
        self.bound = ErrorBound(program.cutoffs, start, program.mixed)
        self._counts_rounding = follows_one or program.has(Postselection)
        self._tails = None
        if follows_one and start.error == 0 and program.has(AngleMeasurement):
            self._tails = Tails(job.start._data.windows)

    def count(
        self, placed: PlacedStep, squares: Squares, boxes: Iterable[Windows], weight: float
    ) -> None:
        """Add the errors of a step, from its `Report`."""
        if squares is not None:
            self.bound.add(placed, squares.tolist(), weight)
        if self._counts_rounding and type(action := placed.step.action) in (Exponential, Iterated):
            self.bound.add_rounding(weight * max([rounding(action, box) for box in boxes] or [0]))

    def follow(self, segment: Segment, weight: float) -> None:
        """Allow for some gates, after `count` has heard of their steps."""
        self.follow_tails(segment.steps)
        self.count_rounding(weight * ROUNDING * len(segment.steps))

    def follow_tails(self, steps: Iterable[PlacedStep]) -> None:
        """Allow for how some steps spread the true state. They are read only if that matters."""
        if self._tails is not None:
            self._tails.follow(steps)

    def count_rounding(self, amount: float) -> None:
        """Count what some steps may have got wrong in floating point, if that matters."""
        if self._counts_rounding:
            self.bound.add_rounding(amount)

    def condition(self, before: SimulationState, item: Instruction, probability: float) -> None:
        """Count how an outcome of this probability magnifies the error."""
        tails = None if before.exact else self._tails
        error, stretch = self.bound.total, 1.0
        if isinstance(item, AngleMeasurement):
            (j,) = item.rotors
            stretch = tails.read_angle(j, before.result().windows[j], error) if tails else math.inf
            self.bound.condition_on_angle(probability, stretch)
        elif isinstance(item, Postselection):
            self.bound.postselect(probability)
        else:
            self.bound.condition(probability)
        if tails is None:
            return
        tails.renormalize(math.sqrt(probability) - (error and error * stretch))
        if isinstance(item, Reset):
            for j in item.rotors:
                tails.forget(j)
        elif isinstance(item, Noise) and isinstance(item.channel, Kraus):
            for j, cutoff in zip(item.rotors, item.channel.cutoffs, strict=True):
                tails.cover(j, [-cutoff, cutoff])
