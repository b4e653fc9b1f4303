"""The errors that a run of gates added to each state of a batch."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from shared_core.basics.windows import Windows
from shared_core.engines.program.steps import PlacedStep, Squares
from shared_core.engines.trajectories.tracker import ErrorTracker
from shared_core.states.state import MAX_DISTANCE


class LossyStep(NamedTuple):
    """A step whose rotors' squared errors start at ``square``.

    If it has parameters, it is ``placed`` to the power of the ``number`` at this place.
    """

    placed: PlacedStep
    square: int
    number: int | None

    def at(self, numbers: np.ndarray) -> PlacedStep:
        """The step itself, given one state's numbers."""
        if self.number is None:
            return self.placed
        step: Any = self.placed.step
        action = dataclasses.replace(step.action, time=step.action.time * numbers[self.number])
        return self.placed._replace(step=step._replace(action=action))


class LossySteps:
    """The steps that the kernel measures, and for each of its squares the step and the rotor."""

    def __init__(self, steps: Sequence[LossyStep]) -> None:
        self.steps, self.starts = steps, np.array([step.square for step in steps], dtype=int)
        rotors = [step.placed.rotors for step in steps]
        self.owners = np.repeat(np.arange(len(steps)), list(map(len, rotors)) or 0)
        blamed = np.array([j for own in rotors for j in own])
        self.blames = blamed == np.unique(blamed)[:, None]


class Losses(NamedTuple):
    """``squares`` and ``numbers`` have a column for each state, and ``rounding`` an entry.

    For each step that the kernel did not run, ``others`` has the state's number and the `Report`.
    """

    lossy: LossySteps
    squares: np.ndarray
    numbers: np.ndarray
    rounding: np.ndarray
    others: list[tuple[int, PlacedStep, Squares, Iterable[Windows]]]

    def totals(self) -> np.ndarray:
        """What each state's bound gains."""
        squares = np.add.reduceat(self.squares, self.lossy.starts)
        totals = np.minimum(np.sqrt(squares), MAX_DISTANCE).sum(axis=0)
        for state, _, own, _ in self.others:
            totals[state] += 0 if own is None else min(np.sqrt(own.sum()), MAX_DISTANCE)
        return totals

    def of(self, state: int) -> Losses:
        """Those of one state alone."""
        own, others = slice(state, state + 1), [(0, *o[1:]) for o in self.others if o[0] == state]
        return Losses(
            self.lossy, self.squares[:, own], self.numbers[:, own], self.rounding[own], others
        )

    def add_to(self, tracker: ErrorTracker, weights: np.ndarray) -> None:
        """Add the errors to a run's bound, with a weight for each state."""
        tracker.count_rounding(float(self.rounding @ weights))
        for state, *report in self.others:
            tracker.count(*report, float(weights[state]))  # type: ignore[call-arg,arg-type]
        if not (lossy := self.lossy).steps or not (weight := float(weights.sum())):
            return
        roots = np.sqrt(np.add.reduceat(self.squares, lossy.starts)).clip(1e-300)[lossy.owners]
        errors = self.squares / roots * (np.minimum(roots, MAX_DISTANCE) / roots) * weights / weight
        shares = errors.sum(axis=1)
        squares = (shares * np.add.reduceat(shares, lossy.starts)[lossy.owners]).tolist()
        steps = [step.placed for step in lossy.steps]
        # A warning's advice reads the worst step of each rotor, and no other.
        for worst in (lossy.blames * shares).argmax(axis=1).tolist():
            numbers = self.numbers[:, errors[worst].argmax()]
            steps[lossy.owners[worst]] = lossy.steps[lossy.owners[worst]].at(numbers)
        for placed, (_, start, _) in zip(steps, lossy.steps, strict=True):
            tracker.bound.add(placed, squares[start : start + len(placed.rotors)], weight)
