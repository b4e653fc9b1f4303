"""Turn the weights that bonds discard into a bound on the distance that the state has moved.

A truncation projects the wires on one side of a bond. While a sweep goes one way and no gate
crosses a bond that it has cut, each later state lies in the range of every earlier projector. The
discarded parts are then orthogonal, and a sweep that keeps the weight p costs √(2 − 2√p). The
costs of sweeps add up.
"""

from __future__ import annotations

import math


class Sweep:
    """The truncations since the last turn. Bond k is the one between the places k and k + 1."""

    def __init__(self) -> None:
        self.end()

    def end(self) -> None:
        """Let the next truncation begin another sweep."""
        # The last bond that was cut, the way on from it if that is known, and 1 − p.
        self._last: int | None = None
        self._heading, self._lost = 0, 0.0

    def _meet(self, low: float, high: float) -> None:
        if self._last is not None:
            side = (low > self._last + 0.5) - (high < self._last + 0.5)
            if not side or side == -self._heading:
                self.end()
            else:
                self._heading = side

    def gate(self, low: int, high: int) -> None:
        """Note a gate between two places, or one at a single place that its cutoff alters."""
        self._meet(low, high)

    def cut(self, bond: int, fraction: float) -> float:
        """Note that a bond has discarded this fraction of the weight; what the bound grows by."""
        self._meet(bond + 0.5, bond + 0.5)
        before = _distance(self._lost)
        self._last, self._lost = bond, self._lost + (1 - self._lost) * fraction
        return _distance(self._lost) - before


def _distance(lost: float) -> float:
    """√(2 − 2√p) for p = 1 − ``lost``, in a form that does not cancel."""
    return math.sqrt(2 * lost / (1 + math.sqrt(max(1 - lost, 0))))
