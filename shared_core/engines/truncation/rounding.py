"""How much rounding some steps add to a state."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

from shared_core.actions.kinds import Exponential
from shared_core.basics.windows import Windows
from shared_core.engines.program.steps import PlacedStep
from shared_core.operators.algebra import IDENTITY, translated
from shared_core.states.state import ROUNDING

# An exponential of more radians is refused, and its spread on a wide window could overflow.
_MAX_RADIANS = 10**16


def rounding(steps: Sequence[PlacedStep], windows: Windows) -> float:
    """One unit for each step, and one for each radian of t‖H‖ on the windows in an exponential."""
    radians = sum(
        _radians(placed.step.action, tuple([windows[j] for j in placed.rotors]))
        for placed in steps
        if type(placed.step.action) is Exponential
    )
    return ROUNDING * (len(steps) + radians)


@functools.lru_cache(maxsize=1024)
def _radians(action: Exponential, windows: Windows) -> float:
    # Each window is measured from its end nearest to 0, where (ℓ − 10⁹)² has small terms.
    nearest = [min(max(0, span.start), span.stop - 1) for span in windows]
    highs = [
        max(n - span.start, span.stop - 1 - n) for n, span in zip(nearest, windows, strict=True)
    ]
    total = 0.0
    for monomial, coefficient in translated(action.generator, nearest).terms.items():
        # What all momenta have in common is an exact phase.
        if monomial != IDENTITY:
            size = math.prod(highs[j] ** power for j, _, power in monomial.factors)
            total += abs(coefficient) * min(size, _MAX_RADIANS)
    return abs(action.time) * total
