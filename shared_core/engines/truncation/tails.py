"""How fast the state of infinite rotors must decay, which lets a bound survive a measured angle.

An error that is small in norm could still be large at one angle, if it were spread over very many
momenta. The gates alone limit that spread. Each rotor has a window and a length, and x(ℓ) is the
largest distance of a momentum from its window, in units of its length. What is kept true is
‖e^x ψ‖ ≤ e^height, for the true state ψ.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from shared_core.actions import kinds
from shared_core.basics.windows import Windows, extent
from shared_core.engines.program.steps import PlacedStep

# The share of the decay that summing over the measured rotor's momenta uses up.
_SPENT = 1 / 8
# Past this many momenta no error survives the magnification, and floats could overflow.
_HOPELESS = 10**60


def _hull(span: range, momenta: Iterable[int]) -> range:
    ends = [span.start, span.stop - 1, *momenta]
    return range(min(ends), max(ends) + 1)


class Tails:
    """The decay of the true state, which starts exactly within ``windows``."""

    def __init__(self, windows: Windows) -> None:
        self._windows, self._lengths = list(windows), [1.0] * len(windows)
        self._height = 0.0

    def cover(self, rotor: int, momenta: Iterable[int]) -> None:
        """Allow for anything that mixes these momenta among themselves."""
        self._windows[rotor] = _hull(self._windows[rotor], momenta)

    def forget(self, rotor: int) -> None:
        """The rotor has been put at ℓ = 0."""
        self._windows[rotor], self._lengths[rotor] = range(1), 1.0

    def renormalize(self, norm: float) -> None:
        """The true state has been divided by a norm of at least this."""
        self._height += -math.log(norm) if norm > 0 else math.inf

    def follow(self, steps: Iterable[PlacedStep]) -> None:
        """Allow for some steps."""
        for step, _, rotors, *_ in steps:
            action = step.action
            if isinstance(action, kinds.Relabel):
                self._relabel(action, rotors, bool(step.controls))
            elif isinstance(action, kinds.Exponential):
                self._spread(action, rotors)
            elif isinstance(action, (kinds.RotorMatrix, kinds.Reflection)):
                self.cover(rotors[0], action.momenta)
            elif isinstance(action, kinds.Iterated) and kinds.moved_rotors(step):
                # The spread grows with the phase rotor's momentum, which has tails of its own.
                self._height = math.inf

    def _relabel(self, action: kinds.Relabel, rotors: Sequence[int], controlled: bool) -> None:
        before = [(self._windows[j], self._lengths[j]) for j in rotors]
        for j, row, offset in zip(rotors, action.matrix, action.offset, strict=True):
            low, high, length = offset, offset, 0.0
            for a, (span, own) in zip(row, before, strict=True):
                ends = a * span.start, a * (span.stop - 1)
                low, high = low + min(ends), high + max(ends)
                length += own * min(abs(a), _HOPELESS) if a else 0
            if controlled:
                self.cover(j, [low, high])
                self._lengths[j] = max(self._lengths[j], length)
            else:
                self._windows[j], self._lengths[j] = range(low, high + 1), length

    def _spread(self, action: kinds.Exponential, rotors: Sequence[int]) -> None:
        """A term c that changes x by at most Δ adds |t·c| sinh Δ to the height."""
        terms = action.generator.terms.items()
        hops = [(m.factors, abs(c)) for m, c in terms if any(f.shift for f in m.factors)]
        for factors, _ in hops:
            for j, shift, _ in factors:
                length = max(self._lengths[rotors[j]], min(abs(shift), _HOPELESS))
                self._lengths[rotors[j]] = length
        for factors, strength in hops:
            if any(power or abs(shift) >= _HOPELESS for _, shift, power in factors):
                self._height = math.inf
            else:
                change = max(abs(shift) / self._lengths[rotors[j]] for j, shift, _ in factors)
                self._height += abs(action.time) * strength * math.sinh(change)

    def read_angle(self, rotor: int, held: range, error: float) -> float:
        """Allow for Σ_ℓ e^{iℓθ}⟨ℓ| on a rotor, and return how much that can stretch the error.

        The truncated state lies within ``held``. On n momenta the error grows by at most √n, and
        n is taken so large that the true state's tails past them add no more than ``error``.
        """
        self.cover(rotor, [held.start, held.stop - 1])
        width, length = min(extent(self._windows[rotor]), _HOPELESS), self._lengths[rotor]
        margin = length * (self._height + math.log(length) / 2 - math.log(error or 1))
        count = width + 2 * max(margin, 0) + 2
        self._height += math.log(width + length / _SPENT) / 2 if count < _HOPELESS else math.inf
        self._lengths = [own / (1 - _SPENT) for own in self._lengths]
        self.forget(rotor)
        return math.sqrt(count) + 1 if count < _HOPELESS else math.inf
