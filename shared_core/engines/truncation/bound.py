"""Add up the errors of the steps, and warn when they pass the tolerance."""

from __future__ import annotations

import math
import warnings
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from shared_core.basics.runtime.warnings import truncation_is_expected, user_stack_level
from shared_core.basics.windows import Cutoffs, window
from shared_core.engines.program.steps import PlacedStep
from shared_core.engines.truncation.growth import has_kinetic_term, reach
from shared_core.states.bounds import NOTABLE_ROUNDING
from shared_core.states.state import MAX_DISTANCE, Record

# The chance of an angle at which the bound may fail, if the true state's tails are unknown.
_UNCOVERED_ANGLES = 1e-4
# However large the rounding, an outcome that fails more often than this is not taken as sure.
_NEARLY_SURE = 1e-6
# A density matrix holds squares, so its rounding can hide this much of each step's error. That
# joins the bound once post-selections magnify it past the second number.
_HIDDEN, _NOTABLE_HIDDEN = 2.0**-26, 1e-6


class TruncationWarning(UserWarning):
    """The bound on the truncation error of a run passed its ``tolerance``.

    Example:
        >>> from shared_core import Circuit, RotorX, simulate
        >>> circuit = Circuit(cutoffs=[1])
        >>> circuit.append(RotorX(2), rotors=[0])
        >>> with warnings.catch_warnings(action="error", category=TruncationWarning):
        ...     simulate(circuit)
        Traceback (most recent call last):
        shared_core...TruncationWarning: ... rotor 0 (cutoff 1) adds 1.4: try cutoff 3...
    """


class ErrorBound:
    """The error bound of one run: its ``total``, which may pass 2, by rotor and by gate.

    For a ``mixed`` state it bounds the distance between purifications, and so half the trace norm
    of the difference, which never passes 1.
    """

    def __init__(self, cutoffs: Cutoffs, start: Record, mixed: bool = False) -> None:
        self._cutoffs, self._mixed = cutoffs, mixed
        self._ceiling = 1.0 if mixed else MAX_DISTANCE
        self._start_is_known, self._hidden = start.error is not None, 0.0
        self.total, self._rounding = start.error or 0.0, start.rounding
        self._by_rotor: defaultdict[int, float] = defaultdict(float, start.by_rotor)
        self._by_gate: defaultdict[int, float] = defaultdict(float)
        self._by_bonds = start.by_bonds
        self._worst: dict[int, tuple[float, PlacedStep]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker sends the numbers alone, as a step may hold the user's callables.
        return ErrorBound, (self._cutoffs, self.record(), self._mixed)

    @classmethod
    def averaged(cls, shares: Sequence[tuple[ErrorBound, int]], passed: int) -> ErrorBound:
        """The error of all shots, charged to those that ``passed``.

        Each bound is an average over a tree, and comes with the number of shots in that.
        """
        if len(shares) == 1 and shares[0][1] == passed:
            return shares[0][0]
        by_rotor: defaultdict[int, float] = defaultdict(float)
        total = by_bonds = 0.0
        for bound, shots in shares:
            total += min(bound.total, bound._ceiling) * shots / passed
            by_bonds += bound._by_bonds * shots / passed
            for rotor, share in bound._by_rotor.items():
                by_rotor[rotor] += share * shots / passed
        record = Record(total, by_rotor, by_bonds=by_bonds)
        return cls(shares[0][0]._cutoffs, record, shares[0][0]._mixed)

    def add(self, placed: PlacedStep, squares: Sequence[float], weight: float) -> None:
        """Count a step's error, given as the part of its square that each rotor caused."""
        self._hidden += self._mixed * weight * _HIDDEN
        if not (square := sum(squares)):
            return
        error = weight * min(math.sqrt(square), MAX_DISTANCE)
        self.total += error
        self._by_gate[placed.position] += error
        for rotor, part in zip(placed.rotors, squares, strict=True):
            share = error * (part / square)
            self._by_rotor[rotor] += share
            if share > self._worst.get(rotor, (0.0,))[0]:
                self._worst[rotor] = share, placed

    def add_bond(self, position: int, error: float) -> None:
        """Count the truncation of some bonds, at this position in the circuit."""
        self.total += error
        self._by_bonds += error
        self._by_gate[position] += error

    def condition(self, probability: float) -> None:
        """Keep only an outcome of this probability. Renormalizing magnifies the error with it."""
        # A sure outcome only brings the true state closer, if their overlap is positive.
        if self.total and (probability < 1 or self.total > math.sqrt(2)):
            sine = self.total / math.sqrt(probability) if probability else math.inf
            bound = 2 * math.sin(math.asin(sine) / 2) if sine < 1 else MAX_DISTANCE
            before, self.total = self.total, max(bound, self.total)
            self._by_bonds = self._by_bonds / before * self.total
            for shares in (self._by_rotor, self._by_gate):
                for key in shares:
                    shares[key] = shares[key] / before * self.total

    def add_rounding(self, amount: float) -> None:
        """Count what some steps may have got wrong in floating point."""
        self._rounding += amount

    def postselect(self, probability: float) -> None:
        """As `condition`, for an outcome that was not drawn, and so may be mostly rounding.

        Drawn outcomes leave the mean square of the rounding as it is.
        """
        if probability < 1 - min(self._rounding, _NEARLY_SURE):
            if self._mixed:
                # A density matrix is divided by the probability, and not by its root.
                self._rounding /= math.sqrt(probability)
                if (hidden := self._hidden / math.sqrt(probability)) > _NOTABLE_HIDDEN:
                    self.total, hidden = self.total + self._hidden, 0.0
                self._hidden = hidden
            if (magnified := self._rounding / math.sqrt(probability)) > NOTABLE_ROUNDING:
                self.total, magnified = self.total + self._rounding, 0.0
            self._rounding = magnified
        self.condition(probability)

    def condition_on_angle(self, square: float = 1.0, stretch: float = math.inf) -> None:
        """Keep one angle, which leaves the state this squared norm and may stretch its error.

        With no limit on the stretch, the mean square of the relative error over the angles is
        still at most the square of the bound. Markov's inequality then covers nearly all of them.
        """
        self.condition(square / stretch**2 if stretch < math.inf else _UNCOVERED_ANGLES)

    def record(self) -> Record:
        """The bound so far."""
        if not self._start_is_known:
            return Record(None)
        error = min(self.total, self._ceiling)
        by_gate = dict(sorted(self._by_gate.items()))
        by_rotor, by_bonds = dict(self._by_rotor), self._by_bonds
        return Record(error, by_rotor, by_gate, rounding=self._rounding, by_bonds=by_bonds)

    def warn(self, tolerance: float | None, start: Record, bond: int | None = None) -> None:
        """Emit a `TruncationWarning` if the bound is past the tolerance.

        Neither a cutoff of this circuit nor its ``bond`` is blamed for what the initial state's
        record ``start`` holds.
        """
        if tolerance is None or min(self.total, self._ceiling) <= tolerance:
            return
        if truncation_is_expected.get():
            return
        added = {j: share - start.by_rotor.get(j, 0) for j, share in self._by_rotor.items()}
        blamed = sorted(added.items(), key=lambda item: -item[1])
        # The bonds and the cutoffs may each take half.
        allowed = tolerance if bond is None else tolerance / 2
        advice = [
            self._advice(rotor, share, tolerance)
            for rotor, share in blamed[:8]
            if self._cutoffs[rotor] is not None and share > allowed / len(blamed)
        ]
        message = (
            f"the truncation error may be as large as {min(self.total, self._ceiling):.3g}, above "
            f"tolerance={tolerance:g}. "
        )
        bonds = min(self._by_bonds - start.by_bonds, self._ceiling)
        hint = " In a core circuit, a cutoff of None grows as needed." * bool(advice)
        if bond is not None and bonds > allowed:
            advice.insert(0, f"bond={bond} adds {bonds:.2g}: try bond={2 * bond}")
        if advice:
            message += f"{'; '.join(advice)}.{hint}"
        elif start.by_bonds > max(tolerance, start.error or 0) / 2:
            message += "It comes from the initial state: make it with a larger bond."
        elif (start.error or 0) > tolerance and start.by_rotor:
            worst = max(start.by_rotor, key=start.by_rotor.__getitem__)
            message += f"It comes from the initial state: make it with more room on rotor {worst}."
        else:
            message += "It comes from the initial state, or unlikely outcomes magnified it."
        warnings.warn(message, TruncationWarning, stacklevel=user_stack_level())

    def _advice(self, rotor: int, share: float, tolerance: float) -> str:
        cutoff = self._cutoffs[rotor] or 0
        suggested = 2 * cutoff + 1
        # A kinetic term holds the state far short of what its couplings could reach.
        if rotor in self._worst and not has_kinetic_term(self._worst[rotor][1].step.action):
            placed = self._worst[rotor][1]
            windows = tuple(window(self._cutoffs[j] or 0) for j in placed.rotors)
            further = reach(placed.step.action, windows, tolerance)[placed.rotors.index(rotor)]
            suggested = max(suggested, cutoff + further)
        return f"rotor {rotor} (cutoff {cutoff}) adds {share:.2g}: try cutoff {suggested}"
