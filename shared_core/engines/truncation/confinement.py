"""Prove that a kinetic term holds a state inside some windows, however long it evolves.

Let H be the generator between hard walls at the windows' ends, and P the projector on its energies
up to some E. If a region's own energies lie a gap δ away from one side of E, and hops of norm w
leave it, then its overlap with that side is at most w/δ times the overlap of the region one hop
larger (Davis and Kahan, 1970). Chains of such regions show that the state has next to nothing above
E, and that P has next to nothing at the walls. So the walls make no difference.
"""

from __future__ import annotations

import numpy as np

from shared_core.basics.windows import Windows
from shared_core.operators.algebra import Operator

# The values of E to try, above the state's own energies and in units of the hops' norm.
_HEADROOM = np.geomspace(1, 1e18, 300)
_CHAIN = np.arange(64)
_ROUNDING = 1e-14


def _chain(strength: float, gaps: np.ndarray) -> np.ndarray:
    """The overlap that a chain of regions with these gaps allows, along the last axis."""
    return np.prod(strength / np.maximum(gaps, strength), axis=-1)


def leak_rate(generator: Operator, occupied: Windows, windows: Windows, outer: Windows) -> float:
    """A bound on how fast any state on ``occupied`` leaks from ``windows`` into ``outer``."""
    momenta = [float(span.start) + np.arange(len(span)) for span in windows]
    # H lies within Σ (kinetic ± doubt) ± bounded, with a term of the sum for each rotor.
    kinetic, doubt = ([np.zeros(len(span)) for span in windows] for _ in range(2))
    hops, bounded, strength = [0] * len(windows), 0.0, 0.0
    for (paulis, factors), coefficient in generator.terms.items():
        size, degree = abs(coefficient), sum(factor.power for factor in factors)
        if any(factor.shift for factor in factors):
            for rotor, shift, power in factors:
                size *= (np.abs(momenta[rotor]).max() + abs(shift)) ** power
                hops[rotor] = max(hops[rotor], abs(shift))
            strength += size
        elif paulis and not factors:
            bounded += size
        elif len(factors) == 1 and not paulis:
            values = coefficient.real * momenta[factors[0].rotor] ** degree
            kinetic[factors[0].rotor] += values
            doubt[factors[0].rotor] += _ROUNDING * np.abs(values)
        else:
            # A geometric mean is at most the arithmetic one.
            for rotor, _, power in factors:
                doubt[rotor] += size * power / degree * np.abs(momenta[rotor]) ** degree
    if not strength:
        return 0.0

    def rate(sign: int) -> float:
        top, walls = np.full(len(_CHAIN), bounded + strength), []
        floor = -bounded - strength
        for j, (own, span, wide) in enumerate(zip(occupied, windows, outer, strict=True)):
            low, high = sign * kinetic[j] - doubt[j], sign * kinetic[j] + doubt[j]
            first, stop, last = own.start - span.start, own.stop - span.start, len(span) - 1
            rising = map(np.maximum.accumulate, (high[first:], high[:stop][::-1]))
            reached = len(own) - 1 + hops[j] * _CHAIN
            top += np.max([side.take(reached, mode="clip") for side in rising], axis=0)
            floor += low.min()
            depths = np.minimum(hops[j] * (_CHAIN + 1) - 1, last)
            for is_wall, inward in ((wide.start < span.start, 1), (wide.stop > span.stop, -1)):
                if is_wall and hops[j]:
                    walls.append(np.minimum.accumulate(low[::inward])[depths] - low.min())
        energies = (top[0] + strength * _HEADROOM)[:, None]
        above = _chain(strength, energies - top)
        at_walls = (above + _chain(strength, floor + wall - energies) for wall in walls)
        return strength * float(np.min(sum(at_walls)))

    return min(rate(1), rate(-1))
