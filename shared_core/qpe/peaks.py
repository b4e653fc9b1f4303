"""The heavy phases of a state that may hold thousands of light ones, fitted a peak at a time.

A probe with a large cutoff has a narrow density, so samples far from a phase say nothing about it.
Distances here are in *cells* of 2π/d, for a probe on d momenta. A cosine probe's peak is 3 wide.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shared_core.qpe.estimation import infer
from shared_core.qpe.likelihood import Likelihood, ProbeDensity, correlate, peaks, signed

# Lighter phases are left out, unless there is no other.
LIGHTEST = 0.01
HALF_PEAK = 1.5
_MOST_PEAKS = 32
_MOST_IN_A_WINDOW = 6
# A window ends where the samples are thinnest between these distances from its peak.
_EDGES = (3.5, 7.0)
# Three phases in a row with such gaps make a crowd, if each has this share of the weight at issue.
_NEAR, _COMPARABLE = 2.5, 0.1


class Level(NamedTuple):
    """A phase, its interval, and its share of all samples.

    If ``crowded``, it may stand for several phases, and its interval is widened to hold them.
    """

    phase: float
    low: float
    high: float
    weight: float
    crowded: bool


def _windows(angles: np.ndarray, kernel: ProbeDensity) -> list[tuple[float, float, float]]:
    """The place of each heavy peak, and the offsets from there to the ends of its window."""
    data, cell = Likelihood(kernel, angles), math.tau / kernel.cells
    heights = correlate(data.histogram(data.counts), kernel.density) / len(angles)
    # What a lone phase of weight 1 would reach.
    heights /= np.mean(kernel.density**2)
    reach = np.arange(*(round(edge * cell / kernel.step) for edge in _EDGES))
    found: list[tuple[float, float, float]] = []
    for place in peaks(heights, 8 * _MOST_PEAKS):
        if found and (heights[place] < 0.8 * LIGHTEST or len(found) == _MOST_PEAKS):
            break
        if all(abs(signed(place * kernel.step - other[0])) > 2 * cell for other in found):
            low, high = (
                side[heights.take(place + side, mode="wrap").argmin()] for side in (-reach, reach)
            )
            found.append((place * kernel.step, low * kernel.step, high * kernel.step))
    return found


def _fitted(angles: np.ndarray, kernel: ProbeDensity, confidence: float) -> Iterator[Level]:
    windows, cell = _windows(angles, kernel), math.tau / kernel.cells
    places = np.array([place for place, _, _ in windows])
    for index, (place, low, high) in enumerate(windows):
        offsets = signed(angles - place)
        own = angles[(low <= offsets) & (offsets <= high)]
        fit = infer(own, kernel, confidence, _MOST_IN_A_WINDOW)
        for k, (phase, weight) in enumerate(zip(fit.phases, fit.weights, strict=True)):
            # A phase in two windows belongs to the nearer peak, and one at an edge to none.
            distances = np.abs(signed(phase - places))
            if distances.argmin() != index or distances[index] > _EDGES[0] * cell:
                continue
            others = signed(fit.phases[fit.weights > _COMPARABLE * weight] - phase) / cell
            near = others[np.abs(others) < _NEAR]
            crowded = np.count_nonzero((np.abs(others[:, None] - near) < _NEAR).any(axis=1)) > 2
            ends = phase + np.array([-1, 1]) * HALF_PEAK * cell if crowded else fit.intervals[k]
            share = weight * len(own) / len(angles)
            yield Level(phase, ends[0], ends[1], share, bool(crowded))


def levels(angles: np.ndarray, kernel: ProbeDensity, confidence: float) -> list[Level]:
    """The heavy phases in the samples of a cosine probe, heaviest first."""
    # This is far below any error, and it bounds the work for a window.
    grid = kernel.step / 16
    found = sorted(
        _fitted(np.rint(angles / grid) * grid, kernel, confidence), key=lambda level: -level.weight
    )
    return [level for level in found if level.weight >= LIGHTEST] or found[:1]
