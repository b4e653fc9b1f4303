"""Draw exact, continuous angles from the amplitudes of one or more rotors."""

from __future__ import annotations

import math

import numpy as np

from shared_core.basics.angles import wrap_angles
from shared_core.states.circular import autocorrelation

# The most complex numbers in one temporary array.
_CHUNK = 2**20
# Over one cell of the grid below, this many terms give a density to rounding.
_TAYLOR_TERMS = 16
_CELLS_PER_LEVEL = 8
# With this many shots of one state, tabulating its density pays.
_MANY_SHOTS = 400


def choose(weights: np.ndarray, shots: int, rng: np.random.Generator) -> np.ndarray:
    """Indices drawn in proportion to a flat array of weights, which is overwritten."""
    cumulative = np.cumsum(weights, out=weights)
    # The largest uniform number, times the total, could round up to the total.
    draws = np.minimum(rng.random(shots) * cumulative[-1], np.nextafter(cumulative[-1], 0))
    return np.searchsorted(cumulative, draws, side="right")


def choose_in_lines(
    weights: np.ndarray, rng: np.random.Generator, lines: np.ndarray | None = None
) -> np.ndarray:
    """An index for each line, or for each of ``lines``, drawn in proportion to its weights."""
    cumulative, width = np.cumsum(weights, axis=1).ravel(), weights.shape[1]
    first = width * (np.arange(len(weights)) if lines is None else lines)
    found, last = first.copy(), first + width - 1
    draws = (1 - rng.random(len(first))) * cumulative[last]
    # A binary search in all lines at once.
    for bit in reversed(range((width - 1).bit_length())):
        found += (cumulative[np.minimum(found + (1 << bit) - 1, last)] < draws) << bit
    return found - first


def draw_angles(states: np.ndarray, which: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each shot, the angles of all rotors of the unnormalized state ``states[which[shot]]``."""
    angles = np.empty((len(which), states.ndim - 1))
    counts = np.bincount(which, minlength=len(states))
    order, ends = np.argsort(which, kind="stable"), np.cumsum(counts)
    size = states[0].size
    for index in np.flatnonzero(counts >= _MANY_SHOTS):
        shots, state = order[ends[index] - counts[index] : ends[index]], states[index]
        lines = state.reshape(len(state), -1)
        angles[shots, 0] = from_series(autocorrelation(lines.T), len(shots), rng)
        if state.ndim > 1:
            for part in _pieces(shots, size // len(state) + len(state)):
                waves = np.exp(1j * np.outer(angles[part, 0], np.arange(len(state))))
                angles[part, 1:] = _one_each((waves @ lines).reshape(-1, *state.shape[1:]), rng)
    for part in _pieces(np.flatnonzero(counts[which] < _MANY_SHOTS), size):
        angles[part] = _one_each(states[which[part]], rng)
    return wrap_angles(angles)


def _pieces(shots: np.ndarray, size: int) -> list[np.ndarray]:
    step = max(_CHUNK // size, 1)
    return [shots[start : start + step] for start in range(0, len(shots), step)]


def _one_each(states: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One shot of each state, a rotor at a time.

    A grid of d angles is a complete measurement at any offset, so a uniform offset within one
    cell, followed by a discrete readout, has exactly the continuous density.
    """
    count, columns = len(states), []
    for length in states.shape[1:]:
        offsets = rng.random(count) * math.tau / length
        turned = states.reshape(count, length, -1) * np.exp(
            1j * np.outer(offsets, np.arange(length))[:, :, None]
        )
        waves = np.fft.ifft(turned, axis=1, norm="ortho")
        cells = choose_in_lines((np.abs(waves) ** 2).sum(axis=2), rng)
        columns.append(offsets + cells * math.tau / length)
        states = waves[np.arange(count), cells]
    return np.stack(columns, axis=1)


def from_series(series: np.ndarray, shots: int, rng: np.random.Generator) -> np.ndarray:
    """Many shots of the density Σ_m series[m] e^{imθ} + c.c., by rejection from a fine grid."""
    from scipy.fft import irfft, next_fast_len

    cells = next_fast_len(_CELLS_PER_LEVEL * len(series), real=True)
    width = math.tau / cells
    taylor = np.empty((_TAYLOR_TERMS, cells))
    for order in range(_TAYLOR_TERMS):
        taylor[order] = irfft(series, cells)
        series = series * (0.5j * width * np.arange(len(series)) / (order + 1))
    ceilings = np.abs(taylor).sum(axis=0)
    accepted, missing = [], shots
    while missing:
        cell, x = choose(ceilings.copy(), missing, rng), rng.uniform(-1, 1, missing)
        density = np.zeros(missing)
        for coefficients in taylor[::-1]:
            density = density * x + coefficients[cell]
        accepted.append(((cell + x / 2) * width)[rng.random(missing) * ceilings[cell] < density])
        missing -= len(accepted[-1])
    return np.concatenate(accepted)
