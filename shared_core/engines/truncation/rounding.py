"""How much rounding an exponential adds to a state."""

from __future__ import annotations

import functools
import math

from shared_core.actions.kinds import Action, Exponential, Iterated
from shared_core.basics.windows import Windows
from shared_core.operators.algebra import IDENTITY, translated
from shared_core.states.state import ROUNDING

# An exponential of more radians is refused, and its spread on a wide window could overflow.
_MAX_RADIANS = 10**16


@functools.lru_cache(maxsize=1024)
def rounding(action: Action, windows: Windows) -> float:
    """One unit for each radian of t‖H‖ on the windows of its rotors, or for any other step."""
    if isinstance(action, Iterated):
        repeats = min(max(-windows[-1].start, windows[-1].stop), _MAX_RADIANS)
        inner = ((s.action, tuple([windows[j] for j in s.rotors])) for s in action.forward)
        return repeats * sum(ROUNDING + rounding(*pair) for pair in inner)
    if not isinstance(action, Exponential):
        return ROUNDING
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
    return ROUNDING * abs(action.time) * total
