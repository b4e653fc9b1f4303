"""The likelihood of measured angles, under a mixture of shifted copies of a probe's density."""

from __future__ import annotations

import functools
import math
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from shared_core.basics import checks
from shared_core.basics.runtime import memory
from shared_core.basics.windows import extent
from shared_core.qpe.probes import Probe

ReadoutKind: TypeAlias = Literal["angle", "discrete"]

# Table points for each momentum. Cubic interpolation is then good to 3e-7 of the peak amplitude.
_OVERSAMPLING = 32
# Keeps the logarithm finite at a zero of the density.
_FLOOR = 1e-30
# The softened density's flat share, and its blur in units of the kernel's width.
_BACKGROUND, _BLUR = 1e-3, 0.3
_BLOCK = 2**15


def check_readout(readout: Any) -> Any:
    """The name of a way to read the rotor."""
    return checks.choice("readout", readout, ("angle", "discrete"))


def signed(angles: Any) -> Any:
    """Angles reduced to [−π, π)."""
    return (angles + math.pi) % math.tau - math.pi


class ProbeDensity:
    """The *kernel*: a probe's angle density over the flat one, tabulated so any point is cheap."""

    def __init__(self, probe: Probe, readout: ReadoutKind) -> None:
        from scipy.fft import ifft, next_fast_len

        period = math.gcd(*(ell - probe.window.start for ell in probe.amplitudes))
        if period != 1:
            reason = f"only modulo 2π/{period}" if period else "not at all"
            raise ValueError(
                f"probe={probe} determines the phase {reason}; use one with neighboring momenta"
            )
        self.window, self.discrete = probe.window, check_readout(readout) == "discrete"
        self.cells = extent(probe.window)
        memory.require_amplitudes(_OVERSAMPLING * self.cells, "a probe's table", copies=12)
        self.size = next_fast_len(_OVERSAMPLING * self.cells)
        self.step = math.tau / self.size
        middle = probe.window.start + self.cells // 2
        momenta = np.array([ell - middle for ell in probe.amplitudes])
        series = np.zeros((2, self.size), dtype=complex)
        series[0, momenta] = list(probe.amplitudes.values())
        series[1, momenta] = 1j * momenta * self.step * series[0, momenta]
        tables = ifft(series, norm="forward")
        self._values, slopes = tables.real if np.abs(tables.imag).max() < 1e-14 else tables
        # Interpolating the amplitude, not the density, keeps the density's zeros double.
        rise, next_slopes = np.roll(self._values, -1) - self._values, np.roll(slopes, -1)
        self._cubic = slopes, 3 * rise - 2 * slopes - next_slopes, slopes + next_slopes - 2 * rise
        weights = np.abs(series[0, momenta]) ** 2
        # The error of one shot, at the quantum Cramér–Rao bound.
        self.width = min(0.5 / math.sqrt(weights @ (momenta - weights @ momenta) ** 2), 1.0)

    @property
    def density(self) -> np.ndarray:
        """The density at the table's points."""
        return np.abs(self._values) ** 2

    @functools.cached_property
    def softened(self) -> np.ndarray:
        """The same with its zeros filled in, which leaves a search few local maxima to meet."""
        from scipy.ndimage import gaussian_filter1d

        blur = _BLUR * min(self.width, math.tau / self.cells * 2) / self.step
        return gaussian_filter1d(self.density, blur, mode="wrap") + _BACKGROUND

    @functools.cached_property
    def near_periods(self) -> tuple[np.ndarray, np.ndarray]:
        """The shifts that leave the density most like itself, and its overlap with each."""
        root = np.abs(self._values)
        overlaps = correlate(root, root) / self.size
        places = peaks(overlaps, 8)
        return signed(places * self.step), overlaps[places]

    def evaluate(self, offsets: np.ndarray, soft: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The density and its derivative."""
        position = offsets / self.step
        floor = np.floor(position)
        index, t = floor.astype(np.intp) % self.size, position - floor
        if soft:
            here = self.softened[index]
            rise = self.softened.take(index + 1, mode="wrap") - here
            return here + t * rise, rise / self.step
        first, second, third = (table[index] for table in self._cubic)
        value = self._values[index] + t * (first + t * (second + t * third))
        slope = (first + t * (2 * second + 3 * t * third)) * (2 / self.step)
        return (value.conj() * value).real + _FLOOR, (value.conj() * slope).real


class PhaseMixture(NamedTuple):
    """Some phases and their weights."""

    phases: np.ndarray
    weights: np.ndarray


def correlate(histogram: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Σ_θ histogram(θ)·table(θ − φ), for each φ on the same circular grid."""
    return np.fft.irfft(np.fft.rfft(histogram) * np.fft.rfft(table).conj(), len(table))


def peaks(values: np.ndarray, count: int) -> np.ndarray:
    """The places of the highest local maxima on a circular grid, highest first."""
    places = np.flatnonzero((values >= np.roll(values, 1)) & (values >= np.roll(values, -1)))
    return places[np.argsort(-values[places])[:count]]


class Likelihood:
    """Distinct measured angles with their counts, and the kernel they were drawn from."""

    def __init__(self, kernel: ProbeDensity, angles: np.ndarray) -> None:
        self.kernel, self.shots = kernel, len(angles)
        self.angles, counts = np.unique(angles, return_counts=True)
        self.counts = counts.astype(float)

    def histogram(self, weights: np.ndarray) -> np.ndarray:
        """A weight for each distinct angle, gathered on the kernel's grid."""
        places = np.rint(self.angles / self.kernel.step).astype(int) % self.kernel.size
        return np.bincount(places, weights, self.kernel.size)

    def _blocks(self, rows: int) -> list[slice]:
        length = max(_BLOCK // rows, 1)
        return [slice(start, start + length) for start in range(0, len(self.angles), length)]

    def density(self, mixture: PhaseMixture, soft: bool = False) -> np.ndarray:
        """The mixture's density at each distinct angle."""
        parts = (
            mixture.weights
            @ self.kernel.evaluate(self.angles[b] - mixture.phases[:, None], soft)[0]
            for b in self._blocks(max(len(mixture.phases), 1))
        )
        return np.concatenate(list(parts))

    def scores(self, phases: np.ndarray, weights: np.ndarray, rest: Any = None) -> np.ndarray:
        """The log-likelihood of one mixture for each row, each added to the density ``rest``."""
        total = np.zeros(len(phases))
        for block in self._blocks(phases.size):
            parts = self.kernel.evaluate(self.angles[block] - phases[..., None])[0]
            density = np.einsum("mk,mkn->mn", weights, parts)
            total += np.log(density if rest is None else density + rest[block]) @ self.counts[block]
        return total

    def score(self, mixture: PhaseMixture) -> float:
        """The log-likelihood."""
        return float(self.scores(mixture.phases[None], mixture.weights[None])[0])

    def gradient(self, mixture: PhaseMixture, soft: bool) -> tuple[float, np.ndarray, np.ndarray]:
        """The log-likelihood, and its derivatives by the phases and by the weights."""
        phases, weights = mixture
        score, by_phase, by_weight = 0.0, np.zeros(len(phases)), np.zeros(len(phases))
        for block in self._blocks(len(phases)):
            parts, slopes = self.kernel.evaluate(self.angles[block] - phases[:, None], soft)
            density = weights @ parts
            score += np.log(density) @ self.counts[block]
            pull = self.counts[block] / density
            by_phase -= weights * (slopes @ pull)
            by_weight += parts @ pull
        return score, by_phase, by_weight

    def _off_grid(self, mixture: PhaseMixture) -> np.ndarray:
        """The phases, each kept as far from the discrete readout's grid as it is uncertain there.

        On the grid the outcomes can depend on a phase to second order only, which the Fisher
        information would mistake for not at all.
        """
        cells = self.kernel.cells
        gaps = signed(mixture.phases * cells) / cells
        least = self.kernel.width / 2 * (1 + self.shots * mixture.weights) ** -0.25
        return mixture.phases - gaps + np.copysign(np.maximum(abs(gaps), least), gaps)

    def covariance(self, mixture: PhaseMixture) -> np.ndarray:
        """The inverse Fisher information of the phases, then the weights, whose sum is fixed."""
        kernel, weights = self.kernel, mixture.weights
        phases = self._off_grid(mixture) if kernel.discrete else mixture.phases
        count = kernel.cells * (1 if kernel.discrete else 16)
        # The nudge avoids 0/0 at a zero of the density.
        grid = math.tau * np.arange(count) / count + 1e-3 * kernel.width
        parts, slopes = kernel.evaluate(grid - phases[:, None])
        rows = np.vstack([-weights[:, None] * slopes, parts]) / np.sqrt(weights @ parts)
        information = rows @ rows.T * (self.shots / count)
        # The ridge turns a direction that the data cannot see into a huge error, never a small one.
        scale = np.sqrt(information.diagonal() + 1e-12)
        scaled = information / np.outer(scale, scale) + 1e-12 * np.eye(len(scale))
        free = np.linalg.inv(scaled) / np.outer(scale, scale)
        total = np.concatenate([np.zeros(len(phases)), weights])
        return free - np.outer(total, total) / self.shots
