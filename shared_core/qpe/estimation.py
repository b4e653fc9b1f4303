"""From measured angles to phases, weights and confidence intervals."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shared_core.basics import checks
from shared_core.basics.angles import wrap_angles
from shared_core.basics.runtime.warnings import user_stack_level
from shared_core.qpe.likelihood import Likelihood, PhaseMixture, ProbeDensity, ReadoutKind, signed
from shared_core.qpe.maximization import likeliest, mirrored, scan_offsets
from shared_core.qpe.probes import ProbeLike, as_probe
from shared_core.states.circular import angle_array

# The discrete readout confuses phases that are fewer than this many of its grid points apart.
_CROWDED = 3
# How many phases are looked for, unless the user or the size of U says otherwise.
MOST_PHASES = 64


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """The eigenphases that the samples show, heaviest first.

    Phases closer than the samples can resolve appear as one between them. The discrete readout also
    confuses phases within three cells of each other, and warns when it finds such a pair.

    Attributes:
        phases: The maximum-likelihood phases, in [0, 2π).
        weights: The probability of each phase in the state. They add up to 1.
        intervals: A row (low, high) for each phase, with low ≤ phase ≤ high. An interval across
            the seam has low < 0 or high > 2π.
        standard_errors: The error of each phase, from the Fisher information.
        weight_errors: The same for each weight.
        confidence: The probability that an interval is meant to cover its phase with.
        samples: The measured angles. For the discrete readout they are 2πk/d.

    Example:
        >>> from shared_core import qpe
        >>> found = qpe.from_samples([0.9, 1.0, 1.1], qpe.cosine_probe(7))
        >>> round(found.phase, 3), found.covers(1.02)
        (1.0, True)
    """

    phases: np.ndarray
    weights: np.ndarray
    intervals: np.ndarray
    standard_errors: np.ndarray
    weight_errors: np.ndarray
    confidence: float
    samples: np.ndarray

    @property
    def phase(self) -> float:
        """The likeliest phase; of several, the heaviest."""
        return float(self.phases[0])

    @property
    def interval(self) -> tuple[float, float]:
        """The confidence interval of `phase`."""
        return float(self.intervals[0, 0]), float(self.intervals[0, 1])

    @property
    def standard_error(self) -> float:
        """The standard error of `phase`."""
        return float(self.standard_errors[0])

    def covers(self, angle: float) -> bool:
        """Whether an angle, modulo 2π, lies in one of the ``intervals``."""
        low, high = self.intervals.T
        return bool(((checks.real("angle", angle) - low) % math.tau <= high - low).any())

    def __repr__(self) -> str:
        rows = zip(self.phases, self.intervals, self.weights, strict=True)
        parts = (f"{p:.8g} in [{a:.8g}, {b:.8g}] with weight {w:.3g}" for p, (a, b), w in rows)
        return f"<Estimate at confidence {self.confidence:g}: {'; '.join(parts)}>"


def check_confidence(confidence: Any) -> float:
    """A probability strictly between 0 and 1."""
    if not 0 < (level := checks.real("confidence", confidence)) < 1:
        raise ValueError(f"confidence must lie between 0 and 1, got {level}; pass one such as 0.95")
    return level


def normal_quantile(confidence: float) -> float:
    """How many standard errors to either side hold this share of a normal distribution."""
    return -NormalDist().inv_cdf((1 - confidence) / 2)


def _level(scores: np.ndarray, confidence: float) -> float:
    """The log-likelihood above which lies this share of the likelihood's integral."""
    ranked = np.sort(scores)[::-1]
    mass = np.cumsum(np.exp(ranked - ranked[0]))
    return ranked[np.searchsorted(mass, confidence * mass[-1])]


def _interval(
    data: Likelihood, mixture: PhaseMixture, index: int, covariance: np.ndarray, confidence: float
) -> tuple[float, float]:
    """The offsets from one phase that span three intervals: the normal one, that of the likelihood
    ratio, and the one that holds the share ``confidence`` of the likelihood's integral.

    For one phase read as an angle, the last has exactly the stated coverage at any number of shots,
    because shifting the phase only shifts the samples. The others guard the remaining cases.
    """
    sigmas = normal_quantile(confidence)
    count, variance = len(mixture.phases), covariance[index, index]
    error = math.sqrt(variance)
    offsets = scan_offsets(data, error)
    # The other parameters follow along the line on which they stay likeliest.
    moves = np.outer(offsets, covariance[index] / variance)
    weights = np.maximum(mixture.weights + moves[:, count:], 1e-12)
    weights /= weights.sum(axis=1, keepdims=True)
    scores = data.scores(mixture.phases + moves[:, :count], weights)
    level = min(data.score(mixture) - sigmas**2 / 2, _level(scores, confidence))
    allowed = signed(offsets[scores >= level])
    margin = (offsets[1] - offsets[0]) / 2
    low = min(allowed.min(initial=0) - margin, -sigmas * error)
    high = max(allowed.max(initial=0) + margin, sigmas * error)
    return low, high


def _intervals(
    data: Likelihood, fits: list[PhaseMixture], covariance: np.ndarray, confidence: float
) -> np.ndarray:
    """The interval of each phase of the first fit, widened to hold the other likely fits."""
    best, *rivals = fits
    count, sigmas = len(best.phases), normal_quantile(confidence)
    spans = np.array([_interval(data, best, j, covariance, confidence) for j in range(count)])
    for rival in rivals:
        if (spare := sigmas**2 - 2 * (data.score(best) - data.score(rival))) > 0:
            offsets = signed(rival.phases - best.phases)
            reach = np.sqrt(spare * data.covariance(rival).diagonal()[:count])
            spans[:, 0] = np.minimum(spans[:, 0], offsets - reach)
            spans[:, 1] = np.maximum(spans[:, 1], offsets + reach)
    return best.phases[:, None] + spans.clip(-math.pi, math.pi)


def _angles(samples: ArrayLike, kernel: ProbeDensity) -> np.ndarray:
    values = angle_array("samples", samples)
    if not values.size or values.shape[1:] not in ((), (1,)):
        raise ValueError(f"samples must be one real number a shot, got {checks.brief(samples)}")
    outcomes = values.ravel()
    if not kernel.discrete:
        if np.asarray(samples).dtype.kind in "iu":
            raise ValueError(
                f"samples are integers, as momenta are: {checks.brief(samples)}; pass "
                "readout='discrete', or angles as floats"
            )
        if (largest := np.abs(outcomes).max()) > 2 * math.tau:
            warnings.warn(
                f"samples reach {largest:.4g}, and are read as radians modulo 2π; convert degrees "
                "with numpy.radians",
                stacklevel=user_stack_level(),
            )
        return wrap_angles(outcomes)
    for momenta in (outcomes, outcomes * kernel.cells / math.tau):
        if np.abs(momenta - np.rint(momenta)).max() < 1e-9:
            return math.tau * (np.rint(momenta) % kernel.cells) / kernel.cells
    raise ValueError(
        f"the discrete readout's samples must be momenta k or angles 2πk/{kernel.cells}, got "
        f"{checks.brief(samples)}; for other angles, pass readout='angle'"
    )


def _warn_if_crowded(phases: np.ndarray, cells: int) -> None:
    ascending = np.sort(phases)
    gaps = np.diff(ascending, append=ascending[0] + math.tau)
    if gaps.min() < _CROWDED * math.tau / cells:
        pair = np.roll(ascending, -gaps.argmin())
        warnings.warn(
            f"the phases {pair[0]:.4g} and {pair[1]:.4g} lie within {_CROWDED} cells of the "
            f"discrete readout's {cells}, where other phases give almost the same outcomes, so the "
            "estimate can be wrong by more than its intervals say; use readout='angle', or a probe "
            "with a larger cutoff",
            stacklevel=user_stack_level(),
        )


def infer(samples: ArrayLike, kernel: ProbeDensity, confidence: float, most: int) -> Estimate:
    """Find up to ``most`` phases in the samples, for options that are already checked."""
    angles = _angles(samples, kernel)
    data = Likelihood(kernel, angles)
    fits = [likeliest(data, most)]
    if kernel.discrete and len(fits[0].phases) > 1:
        fits = sorted(fits + mirrored(data, fits[0]), key=data.score, reverse=True)
        _warn_if_crowded(wrap_angles(fits[0].phases), kernel.cells)
    order = np.argsort(-fits[0].weights)
    fits = [PhaseMixture(wrap_angles(fit.phases[order]), fit.weights[order]) for fit in fits]
    mixture, covariance = fits[0], data.covariance(fits[0])
    errors = np.sqrt(np.maximum(covariance.diagonal(), 0)).reshape(2, -1)
    weight_errors = errors[1] if len(order) > 1 else np.zeros(1)
    intervals = _intervals(data, fits, covariance, confidence)
    return Estimate(*mixture, intervals, errors[0], weight_errors, confidence, angles)


def from_samples(
    samples: ArrayLike,
    probe: ProbeLike,
    *,
    confidence: float = 0.95,
    readout: ReadoutKind = "angle",
    max_phases: int = MOST_PHASES,
) -> Estimate:
    """Maximize Π_shots Σ_k w_k p(θ − φ_k) over the phases φ_k and their weights w_k.

    Here p is the probe's density. A further phase is kept only where it raises the log-likelihood
    by more than chance would.

    Args:
        samples: What `circuit` measured, on any simulator: angles in radians, or for the discrete
            readout the momenta k or their angles 2πk/d.
        probe: The probe that the circuit prepared.
        confidence: The probability that an interval is meant to cover its phase with.
        readout: "angle" or "discrete", as for `circuit`.
        max_phases: The most phases to look for. Pass 1 if the state is known to be an eigenstate.

    Example:
        >>> from shared_core import qpe
        >>> result = qpe.from_samples([6.2, 0.15, 6.25, 0.05], qpe.cosine_probe(7))
        >>> round(result.phase, 2), result.covers(0.0), result.covers(6.28)
        (0.02, True, True)
    """
    confidence, most = check_confidence(confidence), checks.integer("max_phases", max_phases, 1)
    return infer(samples, ProbeDensity(as_probe(probe), readout), confidence, most)
