"""Finds the peaks that stand for several levels, which no number of shots may show.

Two levels a hundredth of a peak's width apart give all but the samples of one. So the peaks are
held against the moments of H in the state, which are free of noise. Those can widen an interval,
but never move an estimate.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from shared_core.qpe.estimation import normal_quantile
from shared_core.qpe.likelihood import ProbeDensity, signed
from shared_core.qpe.peaks import HALF_PEAK, LIGHTEST, Level

# The exact phases are good to this share of the precision.
ROUNDING = 1e-3
# A peak's levels are those left once this weight is set aside at either end.
_STRAY = 2 * LIGHTEST
# Levels count as one while they span less than this share of their interval.
_NEGLIGIBLE = 0.25
# Chance never puts an estimate this many standard errors off.
_IMPLAUSIBLE = 5


def _span(offsets: np.ndarray, weights: np.ndarray, blind: float) -> tuple[float, float]:
    """From the first level under a peak to the last, and on to where lighter ones pull the fit."""
    order = np.argsort(offsets)
    below = np.cumsum(weights[order])
    stray = min(_STRAY, below[-1] / 4)
    ends = np.searchsorted(below, [stray, below[-1] / 2, below[-1] - stray])
    low, median, high = offsets[order[ends]]
    near = np.abs(offsets - median) < blind
    mean = np.average(offsets[near], weights=weights[near])
    return min(low, mean), max(high, mean)


def widened(
    found: list[Level],
    phases: np.ndarray,
    weights: np.ndarray,
    kernel: ProbeDensity,
    confidence: float,
    width: float,
) -> Iterator[Level]:
    """Each level, with an interval that holds all that it stands for of these exact ``phases``.

    It is ``crowded`` if that takes an interval wider than its own and than ``width``.
    """
    offsets = signed(phases - np.array([[level.phase] for level in found]))
    nearest, reach = np.abs(offsets).argmin(axis=0), HALF_PEAK * math.tau / kernel.cells
    for index, level in enumerate(found):
        own = (nearest == index) & (np.abs(offsets[index]) < reach)
        if weights[own].sum() < LIGHTEST / 2:
            yield level
            continue
        first, last = _span(offsets[index, own], weights[own], kernel.width)
        length = level.high - level.low
        error = length / 2 / normal_quantile(confidence)
        if last - first > _NEGLIGIBLE * length or max(first, -last) > _IMPLAUSIBLE * error:
            low = min(level.low, level.phase + first - ROUNDING * width)
            high = max(level.high, level.phase + last + ROUNDING * width)
            crowded = level.crowded or high - low > max(width, (1 + _NEGLIGIBLE) * length)
            level = level._replace(low=low, high=high, crowded=bool(crowded))
        yield level
