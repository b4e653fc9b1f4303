"""A Hamiltonian's drives as piecewise polynomials, so that compiled code can evaluate them.

A piece is halved until a polynomial fits the drives on it, both at its own nodes and at the times
of a fine scan, which finds short pulses. A jump is pinned down by bisection, and ends a piece.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from shared_core.basics.runtime import memory
from shared_core.hamiltonians.terms import Hamiltonian

_SCAN = 2**15
# A piece keeps this many terms of the Chebyshev series through its nodes. The rest are its error.
_TERMS = 16
_NODES = chebyshev.chebpts2(25)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1)).T
_TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly([0] * n + [1]), (0, _TERMS - 1 - n)) for n in range(_TERMS)]
)
_EPSILON = np.finfo(float).eps
# However narrow a piece is, it may have this share of the whole error. Kinks need that.
_LEAST_SHARE = 1e-3
# An error that halving does not lower is the drive's own rounding, if it is this small a part.
_ROUNDING, _SINGLE_ROUNDING = 1e-10, 1e-5
# Above that and below this it is noise, and so many noisy pieces mean that there will be no end.
_NOISE, _MAX_NOISY = 1e-3, 2**16
# A piece this many floats wide, which still has this large an error, holds a pole.
_POLE_WIDTH, _POLE_ERROR = 2**12, 1e-6
_BATCH = 2**12


class Pieces(NamedTuple):
    """The coefficient of each part of a Hamiltonian, between ascending ``edges``.

    Attributes:
        powers: For each piece and part, a polynomial in the x that runs from −1 to 1 on the piece.
        peaks: The largest size of each part's coefficient.
    """

    edges: np.ndarray
    powers: np.ndarray
    peaks: np.ndarray


def stalled(time: float) -> RuntimeError:
    """The error for a time at which the drives are too large to follow."""
    return RuntimeError(
        f"the evolution stalled at t={time}, as no step is short enough; check that each drive of "
        "h is bounded there"
    )


def fit(
    h: Hamiltonian, norms: np.ndarray, listed: np.ndarray, error: float, max_step: float | None
) -> Pieces:
    """Pieces from the earliest of the ``listed`` times to the latest, none over ``max_step``.

    They change the evolution by about ``error``, if ``norms`` bound the parts of ``h``.
    """
    first, last = listed.min(), listed.max()
    fitter = _Fitter(h, norms, np.union1d(np.linspace(first, last, _SCAN + 1), listed), error)
    count = math.ceil((last - first) / max_step) if max_step else 1
    fitter.require(count)
    edges = np.linspace(first, last, count + 1)
    # Each row has a piece's two ends, and then its parent's error in each part.
    waiting = [np.column_stack([edges[:-1], edges[1:], np.full((count, len(norms)), np.inf)])]
    while waiting:
        batch = waiting.pop()
        if len(batch) > _BATCH:
            waiting += np.array_split(batch, 2)
        elif len(batch := batch[batch[:, 0] < batch[:, 1]]):
            waiting.append(fitter.refine(batch[:, 0], batch[:, 1], batch[:, 2:]))
    starts, powers = map(np.concatenate, zip(*fitter.done, strict=True))
    order = np.argsort(starts)
    terms = np.flatnonzero(powers.any(axis=(0, 1)))[-1] + 1
    powers = np.ascontiguousarray(powers[order, :, :terms])
    return Pieces(np.r_[first, starts[order][1:], last], powers, fitter.peaks)


class _Fitter:
    """The scan of the drives, and the start and polynomials of each piece that is ``done``."""

    def __init__(self, h: Hamiltonian, norms: np.ndarray, scan: np.ndarray, error: float) -> None:
        self._h, self._norms, self._scan, self._error = h, norms, scan, error
        self._scanned = h.coefficients_at(scan)
        sizes = np.abs(self._scanned)
        self.peaks, self._means = sizes.max(axis=0), sizes.mean(axis=0)
        self.done: list[tuple[np.ndarray, np.ndarray]] = []
        self._count = self._noisy = 0
        self._rounding = _ROUNDING
        probes = scan[:: len(scan) // 16 + 1].tolist()
        for drive in h.drives:
            values, again = ([drive(time) for time in probes] for _ in range(2))
            if values != again:
                raise ValueError(
                    "a drive of h gives different values at the same time; draw any noise "
                    "beforehand, and interpolate it with scipy.interpolate.CubicSpline"
                )
            if any(np.asarray(value).dtype in (np.float32, np.complex64) for value in values):
                self._rounding = _SINGLE_ROUNDING

    def require(self, count: int) -> None:
        """Refuse more pieces than the memory holds."""
        what = f"following the drives of h over {memory.format_count(count)} steps"
        remedy = "evolve over a shorter time, or with a longer max_step"
        memory.require(3 * 8 * _TERMS * len(self._norms) * count, what, remedy)

    def refine(self, low: np.ndarray, high: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Keep the pieces that fit, and give a row for each half of the others."""
        low, high = low[:, None], high[:, None]
        width, spacing = high - low, _EPSILON * np.maximum(np.abs(low), np.abs(high))
        times = np.clip(low + width * (_NODES + 1) / 2, low, high)
        times[:, -1:] = high
        values = self._h.coefficients_at(times.ravel()).reshape(*times.shape, -1).swapaxes(1, 2)
        # Taking out one value keeps a constant exact.
        series = (values - values[..., :1]) @ _TO_SERIES
        series[..., 0] += values[..., 0]
        tails = np.abs(series[..., ::-1]).cumsum(axis=2)[..., ::-1]
        errors, sizes = tails[..., _TERMS].copy(), np.abs(values).max(axis=2)

        share = np.maximum(width / (self._scan[-1] - self._scan[0]), _LEAST_SHARE)
        with np.errstate(divide="ignore", over="ignore"):
            allowed = self._error * share / (width * self._norms)
        # No fit is better than the rounding of the values and of the times.
        scales = sizes + self._means
        allowed += 8 * (_EPSILON * scales + 2 * spacing / width * np.ptp(values, axis=2))
        stuck = errors > before / 4
        allowed += 4 * errors * (stuck & (errors < self._rounding * scales))
        series[..., 1:][tails[..., 1:] < allowed[..., None] / 2] = 0
        powers = series[..., :_TERMS] @ _TO_POWERS
        fits = (errors <= allowed).all(axis=1)
        misfits = self._misfits(low[fits, 0], high[fits, 0], powers[fits])
        fits[fits] = (misfits <= 2 * allowed[fits]).all(axis=1)

        poles = (width < _POLE_WIDTH * spacing) & (errors * width * self._norms > _POLE_ERROR)
        if poles.any():
            raise stalled(low[poles.any(axis=1)].min())
        self._noisy += (stuck & (allowed < errors) & (errors < _NOISE * scales)).any(axis=1).sum()
        if self._noisy > _MAX_NOISY:
            raise ValueError(
                f"a drive of h is rough on every scale near t={low[0, 0]:.6g}, as noise or rounded "
                "values are; smooth it, as scipy.interpolate.CubicSpline does, or raise rtol"
            )
        self._count += int(fits.sum())
        self.require(self._count)
        self.done.append((low[fits, 0], powers[fits]))
        self.peaks = np.maximum(self.peaks, sizes.max(axis=0))
        left, right = self._cuts(times[~fits], values[~fits])
        halves = [(low[~fits], left, errors[~fits]), (right, high[~fits], errors[~fits])]
        return np.vstack([np.column_stack(half) for half in halves])

    def _misfits(self, low: np.ndarray, high: np.ndarray, powers: np.ndarray) -> np.ndarray:
        """How far the polynomials of each piece are from the scan."""
        first = np.searchsorted(self._scan, low)
        counts = np.searchsorted(self._scan, high, "right") - first
        starts = np.cumsum(counts) - counts
        places = np.arange(counts.sum()) + np.repeat(first - starts, counts)
        x = 2 * (self._scan[places] - np.repeat(low, counts)) / np.repeat(high - low, counts) - 1
        misfits = np.zeros(powers.shape[:2])
        for part in 1 + np.flatnonzero(self._norms[1:]) if len(places) else ():
            fitted = np.zeros(len(x))
            for coefficients in powers[:, part, ::-1].T:
                fitted = fitted * x + np.repeat(coefficients, counts)
            gaps = np.abs(fitted - self._scanned[places, part])
            misfits[counts > 0, part] = np.maximum.reduceat(gaps, starts[counts > 0])
        return misfits

    def _cuts(self, times: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where each piece's left half ends and its right half starts: at a jump, or midway."""
        left, right = times[:, len(_NODES) // 2].copy(), times[:, len(_NODES) // 2].copy()
        rows = np.arange(len(times))
        steepest = (self._norms @ np.abs(np.diff(values))).argmax(axis=1)
        ends = np.array([times[rows, steepest], times[rows, steepest + 1]])
        sides = np.array([values[rows, :, steepest], values[rows, :, steepest + 1]])
        # Only next to t = 0 could a gap be halved more often.
        for _ in range(64):
            middle = (ends[0] + ends[1]) / 2
            if not ((ends[0] < middle) & (middle < ends[1])).any():
                break
            inner = self._h.coefficients_at(middle)
            changes = np.abs(sides - inner) @ self._norms
            calm = changes.argmin(axis=0), np.arange(len(rows))
            # A smooth drive changes as much in either half, and a jump lies in one.
            jumps = changes.max(axis=0) > 3 * changes.min(axis=0)
            ends[calm], sides[calm] = middle, inner
            rows, ends, sides = rows[jumps], ends[:, jumps], sides[:, jumps]
        left[rows], right[rows] = ends
        return left, right
