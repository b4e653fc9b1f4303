"""Find the likeliest mixture of phases.

A probe's density has zeros, so every sample cuts the likelihood into many local maxima. The search
climbs a softened likelihood first, then the true one, and then scans each phase for a better basin.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from shared_core.qpe.likelihood import Likelihood, PhaseMixture, correlate, peaks, signed

# With more distinct angles than this, the search runs on rounded ones and only its last climb
# on the exact ones.
_MANY = 20_000
# How many densities one scan may evaluate.
_SCAN_BUDGET = 2**16
_LIGHTEST = 1e-12
# Up to this many phases, every subset of them is tried in its mirror image.
_ALL_MIRRORS = 4


def climb(data: Likelihood, start: PhaseMixture, soft: bool = False) -> PhaseMixture:
    """The nearest local maximum."""
    from scipy.optimize import minimize

    # Both kinds of variable have an error of about 1. Subtracting the shots times the total weight
    # puts the maximum at a total of 1, with no constraint.
    count, shots = len(start.phases), data.shots
    unit = data.kernel.width / np.sqrt(1 + shots * start.weights)

    def decode(x: np.ndarray) -> PhaseMixture:
        return PhaseMixture(
            start.phases + unit * x[:count], x[count:] ** 2 / (4 * shots) + _LIGHTEST
        )

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        mixture = decode(x)
        score, by_phase, by_weight = data.gradient(mixture, soft)
        slope = np.concatenate([by_phase * unit, (by_weight - shots) * x[count:] / (2 * shots)])
        return shots * mixture.weights.sum() - score, -slope

    first = np.concatenate([np.zeros(count), 2 * np.sqrt(shots * start.weights)])
    options = {"gtol": 0.05 if soft else 1e-4, "ftol": 1e-9 if soft else 1e-14, "maxfun": 300}
    phases, weights = decode(minimize(loss, first, jac=True, method="L-BFGS-B", options=options).x)
    return PhaseMixture(phases, weights / weights.sum())


def scan_offsets(data: Likelihood, error: float) -> np.ndarray:
    """Where to look around a phase with this standard error, as far as the budget reaches.

    That includes the shifts under which the probe's density nearly repeats itself.
    """
    kernel, step = data.kernel, min(error, data.kernel.width) / 4
    # A discrete readout confuses a phase with its mirror image in the nearest grid point.
    budget = _SCAN_BUDGET * (8 if kernel.discrete else 1) // len(data.angles)
    half = min(max(budget // 2, 16), math.ceil(math.pi / step))
    near = step * np.arange(-half, half + 1)
    places, overlaps = kernel.near_periods
    near_periods = [place for place in places[overlaps**data.shots > 1e-4] if abs(place) > near[-1]]
    return np.concatenate([near + place for place in (0, *near_periods)])


def _without(mixture: PhaseMixture, index: int) -> PhaseMixture:
    return PhaseMixture(np.delete(mixture.phases, index), np.delete(mixture.weights, index))


def _polish(data: Likelihood, mixture: PhaseMixture) -> PhaseMixture:
    """Move single phases to better basins, while there are any."""
    for _ in range(4):
        best, moved = data.score(mixture), False
        for index, weight in enumerate(mixture.weights):
            error = data.kernel.width / math.sqrt(1 + data.shots * weight)
            trials = mixture.phases[index] + scan_offsets(data, error)[:, None]
            rest = data.density(_without(mixture, index))
            scores = data.scores(trials, np.full(trials.shape, weight), rest)
            if scores.max() > best + 1e-6:
                best, moved, phases = scores.max(), True, mixture.phases.copy()
                phases[index] = trials[scores.argmax(), 0]
                mixture = PhaseMixture(phases, mixture.weights)
        if not moved:
            break
        mixture = climb(data, mixture)
    return mixture


def _best(data: Likelihood, starts: list[PhaseMixture]) -> PhaseMixture:
    fits = [climb(data, climb(data, start, soft=True)) for start in starts]
    # Softening hides light phases and close pairs, so the best start is also tried as it is.
    fits.append(climb(data, max(starts, key=data.score)))
    return _polish(data, max(fits, key=data.score))


def _single(data: Likelihood) -> PhaseMixture:
    scores = correlate(data.histogram(data.counts), np.log(data.kernel.softened))
    phases = peaks(scores, 3) * data.kernel.step
    return _best(data, [PhaseMixture(np.array([phase]), np.ones(1)) for phase in phases])


def _additions(data: Likelihood, mixture: PhaseMixture) -> Iterator[tuple[float, PhaseMixture]]:
    """The mixture with one more phase where the samples are denser than it explains."""
    kernel, density = data.kernel, data.density(mixture)
    shares = np.geomspace(0.5 / data.shots, 0.5, 10)
    for floor in (1 / data.shots, 0.1):
        pull = data.histogram(data.counts / (density + floor))
        for phase in peaks(correlate(pull, kernel.density), 4) * kernel.step:
            part = kernel.evaluate(data.angles - phase)[0]
            scores = np.log(np.outer(1 - shares, density) + np.outer(shares, part)) @ data.counts
            share = shares[scores.argmax()]
            weights = np.append(mixture.weights * (1 - share), share)
            yield scores.max(), PhaseMixture(np.append(mixture.phases, phase), weights)


def _splits(data: Likelihood, mixture: PhaseMixture) -> Iterator[tuple[float, PhaseMixture]]:
    """The mixture with one phase split in two."""
    gaps = data.kernel.width * np.outer([0.15, 0.4, 0.8, 1.5], [-1, 1])
    for index, (phase, weight) in enumerate(zip(*mixture, strict=True)):
        others, halves = _without(mixture, index), np.full(gaps.shape, weight / 2)
        scores = data.scores(phase + gaps, halves, data.density(others))
        phases = np.append(others.phases, phase + gaps[scores.argmax()])
        yield scores.max(), PhaseMixture(phases, np.append(others.weights, halves[0]))


def _merges(data: Likelihood, mixture: PhaseMixture) -> Iterator[tuple[float, PhaseMixture]]:
    """The mixture with one phase absorbed by its nearest neighbor."""
    for index, (phase, weight) in enumerate(zip(*mixture, strict=True)):
        phases, weights = _without(mixture, index)
        gaps = signed(phase - phases)
        nearest = np.abs(gaps).argmin()
        weights[nearest] += weight
        phases[nearest] += gaps[nearest] * weight / weights[nearest]
        yield data.score(PhaseMixture(phases, weights)), PhaseMixture(phases, weights)


def _leading(candidates: Iterator[tuple[float, PhaseMixture]], count: int) -> list[PhaseMixture]:
    return [mixture for _, mixture in sorted(candidates, key=lambda pair: -pair[0])[:count]]


def _select(data: Likelihood, most: int) -> PhaseMixture:
    # A phase must raise the log-likelihood by this much, which allows for the many places where
    # chance could put one.
    price = 6 + math.log(data.kernel.cells)
    mixture = _single(data)
    # Going one past the limit lets a phase that was misplaced early be exchanged for a better one.
    while most > 1 and len(mixture.phases) <= most:
        starts = _leading(_additions(data, mixture), 2) + _leading(_splits(data, mixture), 1)
        larger = _best(data, starts)
        if data.score(larger) < data.score(mixture) + price:
            break
        mixture = larger
    while len(mixture.phases) > 1:
        smaller = _best(data, _leading(_merges(data, mixture), 2))
        if len(mixture.phases) <= most and data.score(smaller) < data.score(mixture) - price:
            break
        mixture = smaller
    return mixture


def _coarsened(data: Likelihood) -> Likelihood:
    """The same samples, rounded to far below the kernel's width if there are very many."""
    if len(data.angles) <= _MANY:
        return data
    step = data.kernel.step / 16
    angles = np.repeat(np.rint(data.angles / step) * step, data.counts.astype(int))
    return Likelihood(data.kernel, angles)


def likeliest(data: Likelihood, most: int) -> PhaseMixture:
    """The likeliest mixture of as many phases as the samples demand, up to ``most``."""
    rounded = _coarsened(data)
    mixture = _select(rounded, most)
    return mixture if rounded is data else _polish(data, climb(data, mixture))


def mirrored(data: Likelihood, mixture: PhaseMixture) -> list[PhaseMixture]:
    """The local maxima that have some phases on the other side of their nearest grid points.

    A discrete readout can hardly tell them apart, and the way to one may lead through no likely
    mixture, since the phases have to cross together.
    """
    count, cells = len(mixture.phases), data.kernel.cells
    gaps = signed(mixture.phases * cells) / cells
    choices = [*np.eye(count), np.ones(count)]
    if count <= _ALL_MIRRORS:
        choices = list(np.array(list(np.ndindex((2,) * count))[1:]))
    starts = (PhaseMixture(mixture.phases - 2 * gaps * flips, mixture.weights) for flips in choices)
    return [climb(data, start) for start in starts]
