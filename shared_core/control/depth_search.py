"""Choose how many layers to fit: try a few, then plenty, then remove all that can be spared."""

from __future__ import annotations

import math

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.runtime.blas import serial_blas
from shared_core.control.fitting import Fit, Fitter
from shared_core.control.layers import Layers, block_momenta

_SHALLOW_DEPTHS = (0, 1, 1, 2, 2, 2, 3, 3, 4, 4, 6, 8)
# The first full attempt has this many parameters for each equation, and later ones more.
_SURPLUS, _GROWTH = 1.8, 1.4
# After this many attempts in a row that fail to halve the error, more depth is not the cure.
_MAX_FAILURES = 5
_LAYERS_PER_FRAME = 4
# Shortening stops after this many floating-point operations, a few seconds' worth.
_SHORTENING_WORK = 1.5e11
_FIRST_CUT = 0.15
_EXACT = 1e-13


def _estimated_depth(fitter: Fitter) -> int:
    """The depth with as many parameters as the target has equations.

    Each digit of accuracy adds about 2.3 momenta on which leakage must cancel.
    """
    levels, _, columns = fitter.inputs.shape
    digits = min(max(-math.log10(fitter.goal), 0.5), 13)
    rows = levels * (2 * _core_radius(fitter) + 1 + 2.3 * digits)
    return math.ceil(columns * (2 * rows - columns) / 3)


def _occupied(block: np.ndarray) -> np.ndarray:
    return block_momenta(block)[np.linalg.norm(block, axis=(0, 2)) > 0.01]


def _core_radius(fitter: Fitter) -> int:
    return int(max(np.abs(_occupied(block)).max() for block in (fitter.inputs, fitter.images)))


def _transport(fitter: Fitter) -> int:
    """How far the images lie from the inputs."""
    before, after = _occupied(fitter.inputs), _occupied(fitter.images)
    return max(int(np.abs(after[:, None] - before).min(axis=1).max()) - 1, 0)


class DepthSearch:
    """A seeded search for few layers that meet the fitter's goal."""

    def __init__(self, fitter: Fitter, rng: np.random.Generator, max_layers: int | None) -> None:
        self._fitter, self._rng = fitter, rng
        self._most = math.inf if max_layers is None else max_layers
        self._depth = int(min(math.ceil(_SURPLUS * _estimated_depth(fitter)), self._most))
        memory.require(
            fitter.bytes_for(self._depth),
            f"a fit of {memory.format_count(self._depth)} layers",
            "use a narrower window or target, or set max_layers",
        )
        # A start that does not reach the target's momenta has no slope to follow.
        self._spread = (1 + _transport(fitter)) / 2
        self._close = _best_diagonal(fitter.inputs, fitter.images)

    def run(self) -> Fit:
        """The shortest fit found that meets the goal, or else the closest."""
        with serial_blas():
            best = self._first_success()
            return self._shortened(best) if self._meets(best) else best

    def _meets(self, fit: Fit) -> bool:
        return fit.error <= self._fitter.goal

    def _attempt(self, depth: int, spread: float, stall: float) -> Fit:
        """Start from weak kicks under a steady drift. The drift gives each link of the window its
        own frequency and detunes those outside, which keeps the leakage small from the start.
        The kicks are random, and spread the momentum by about ``spread``."""
        values = np.empty((depth + 1, 3))
        values[:-1, :2] = self._rng.normal(0, spread / math.sqrt(depth or 1), (depth, 2))
        values[:-1, 2] = math.tau / (2 * _core_radius(self._fitter) + 8) * np.arange(depth)
        values[-1] = self._close
        places = np.arange(depth)
        stride = min(_LAYERS_PER_FRAME, 1 + depth // 12)
        frames = (np.minimum(places, places[::-1]) + 1) // stride * (len(self._fitter.inputs) - 1)
        return self._fitter.fit(Layers(values, frames), depth + 1.0, stall)

    def _first_success(self) -> Fit:
        fits: list[Fit] = []
        for depth in _SHALLOW_DEPTHS:
            if depth <= self._depth:
                fits.append(self._attempt(depth, self._spread, 0.5))
                if self._meets(fits[-1]):
                    return self._polished(fits[-1])
                if self._fitter.is_late:
                    break
        best, depth, failures = min(fits, key=lambda fit: fit.error), self._depth, 0
        while not (self._meets(best) or self._fitter.is_late) and failures < _MAX_FAILURES:
            fit = self._attempt(depth, self._spread + failures / 2, 0.93)
            failures = 0 if fit.error < best.error / 2 else failures + 1
            best = fit if fit.error < best.error else best
            deeper = int(min(math.ceil(_GROWTH * depth), self._most))
            depth = deeper if memory.fits(self._fitter.bytes_for(deeper)) else depth
        return best

    def _polished(self, fit: Fit) -> Fit:
        """Refit down to rounding: a target that a few layers come near often is such a circuit."""
        exact = self._fitter.fit(fit.layers, fit.damping, 0.1, min(self._fitter.goal, _EXACT))
        return exact if exact.error < fit.error else fit

    def _shortened(self, best: Fit) -> Fit:
        """Drop the weakest kicks and refit. After a failure, drop half as many."""
        count = math.ceil(_FIRST_CUT * len(best.layers))
        stop = self._fitter.work + _SHORTENING_WORK
        while count and self._fitter.work < stop and not self._fitter.is_late:
            weakest = np.argsort(np.abs(best.layers.kicks), kind="stable")[:count]
            fit = self._fitter.fit(best.layers.without(weakest), 0.01, 0.9)
            if self._meets(fit):
                best, count = fit, min(count, math.ceil(_FIRST_CUT * len(fit.layers)))
            else:
                count //= 2
        return best


def _best_diagonal(inputs: np.ndarray, images: np.ndarray) -> np.ndarray:
    """The φ, α and phase of the diagonal Clifford gate nearest to the target, on a grid."""
    ell = block_momenta(inputs)
    overlaps = (inputs.conj() * images).sum(axis=(0, 2))
    squares = np.linspace(0, math.tau, min(len(ell) ** 2, 1024), endpoint=False)
    linears = np.linspace(0, math.tau, 8 * len(ell), endpoint=False)
    chirped = overlaps * np.exp(-0.5j * np.outer(squares, ell**2))
    grid = chirped @ np.exp(-1j * np.outer(ell, linears))
    row, column = np.unravel_index(np.abs(grid).round(9).argmax(), grid.shape)
    return np.array([linears[column], squares[row], np.angle(grid[row, column])])
