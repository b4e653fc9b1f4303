"""Fit layers of a fixed depth to a target, by Levenberg–Marquardt steps with corrections.

The fit runs between hard walls in momentum, which move out whenever the state nears them.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from shared_core.control.layers import Layers, padded, pulled_back

# The amplitude at the wall stays below this share of the error, so the wall cannot fake progress.
_WALL_SHARE, _FINAL_WALL_SHARE = 0.03, 1e-3
_ROUNDING = 1e-14
_MAX_CORRECTIONS = 8
_MAX_REJECTIONS = 10
_MAX_ITERATIONS = 150
# Progress is judged over this many iterations.
_PATIENCE = 5
# The overhead of one layer in one pass, in floating-point operations that would take as long.
_LAYER_OVERHEAD = 2e5


class Fit(NamedTuple):
    """Layers, their operator-norm error, and the damping that was reached."""

    layers: Layers
    error: float
    damping: float


class _Trial(NamedTuple):
    layers: Layers
    history: np.ndarray
    residual: np.ndarray
    size: float

    @property
    def error(self) -> float:
        """The residual's operator norm. ``size`` is its Frobenius norm, which the fit lowers."""
        return float(np.linalg.norm(self.residual.reshape(-1, self.residual.shape[2]), 2))


class Fitter:
    """Fits layers that take the block ``inputs`` to the block ``images``.

    ``work`` counts floating-point operations. Unlike the clock, it is the same in every run.
    """

    def __init__(
        self, inputs: np.ndarray, images: np.ndarray, goal: float, deadline: float
    ) -> None:
        self.inputs, self.images, self.goal, self.work = inputs, images, goal, 0.0
        self._deadline = deadline
        self._radius = inputs.shape[1] // 2
        self.least_cutoff = self._radius + 3
        self.most_cutoff = 2 * self._radius + 32

    @property
    def is_late(self) -> bool:
        return time.thread_time() > self._deadline

    def bytes_for(self, depth: int) -> int:
        """The most memory that a fit of this depth takes."""
        levels, _, columns = self.inputs.shape
        size = levels * (2 * self.most_cutoff + 1)
        side = min(3 * depth + 3, 2 * size * columns)
        return 16 * (depth + 1) * size * (size + 16 * columns) + 16 * side**2

    def fit(self, layers: Layers, damping: float, stall: float, goal: float | None = None) -> Fit:
        """Improve the layers until the goal is met, or until a few iterations together fail to
        cut the error to ``stall`` times what it was."""
        goal, cutoff = goal or self.goal, self.least_cutoff
        point, sizes = self._at(layers, cutoff), []
        while True:
            error, at_walls = point.error, _norm_at_walls(point)
            allowed = _FINAL_WALL_SHARE * goal if error <= goal else _WALL_SHARE * min(error, 1)
            if at_walls > max(allowed, _ROUNDING):
                if cutoff >= self.most_cutoff or self.is_late:
                    # What the wall hides is unknown, so this must not pass for a success.
                    return Fit(point.layers, max(error + at_walls, 2 * goal), damping)
                cutoff += 1
                point = self._at(point.layers, cutoff)
                continue
            sizes.append(point.size)
            stalled = len(sizes) > _PATIENCE and point.size > stall * sizes[-1 - _PATIENCE]
            if error <= goal or stalled or len(sizes) > _MAX_ITERATIONS or self.is_late:
                return Fit(point.layers, error, damping)
            point, damping = self._iterate(point, damping)

    def _at(self, layers: Layers, cutoff: int) -> _Trial:
        history = layers.history(padded(self.inputs, cutoff))
        residual = history[-1] - padded(self.images, cutoff)
        self.work += 8 * history.size * history.shape[2] + _LAYER_OVERHEAD * (len(history) + 10)
        return _Trial(layers, history, residual, float(np.linalg.norm(residual)))

    def _scales(self, layers: Layers) -> np.ndarray:
        """Units in which all parameters move the block about equally."""
        scales, width = np.ones_like(layers.values), self._radius + 1
        strength = math.sqrt(np.sum(np.abs(layers.kicks) ** 2) / max(len(layers), 1))
        scales[:, 2] = 0.5 / (width * max(strength, 0.05))
        scales[-1] = 1 / width, 1 / width**2, 1
        return scales.ravel()

    def _iterate(self, point: _Trial, damping: float) -> tuple[_Trial, float]:
        scales, cutoff = self._scales(point.layers), point.residual.shape[1] // 2
        rows, unitary = point.layers.jacobian(point.history)
        self.work += 8 * len(point.history) * len(unitary) ** 3 + 12 * rows.size * len(unitary)
        rows *= scales[:, None]
        # The damping drowns weaker equations, which are most of those far from the window.
        kept = np.einsum("ij,ij->j", rows, rows) > 1e-3 * damping
        system = _LeastSquares(rows[:, kept])
        self.work += system.rows.size * len(system.gram)
        misses = pulled_back(point.residual, unitary)[kept]

        def corrected(solve: Callable[[np.ndarray], np.ndarray], step: np.ndarray) -> _Trial:
            """Take the step, and then solve again for what the linear model got wrong."""
            best = self._at(point.layers.nudged(scales * step), cutoff)
            for _ in range(_MAX_CORRECTIONS - 1):
                step = solve(pulled_back(best.residual, unitary)[kept] - step @ system.rows)
                trial = self._at(point.layers.nudged(scales * step), cutoff)
                if not trial.size < best.size * (0.99 if best.size < point.size else 0.9):
                    return min(best, trial, key=lambda candidate: candidate.size)
                best = trial
            return best

        for _ in range(_MAX_REJECTIONS if kept.any() else 0):
            self.work += len(system.gram) ** 3 / 2
            if solve := system.solver(damping):
                step = solve(misses)
                promised = misses @ misses - np.sum((misses + step @ system.rows) ** 2)
                trial = corrected(solve, step)
                if (gain := point.size**2 - trial.size**2) > 0:
                    factor = 4 if gain > 0.7 * promised else 1.5 if gain > 0.4 * promised else 0.67
                    return trial, damping / factor
            damping *= 4
            if self.is_late:
                break
        return point, damping


def _norm_at_walls(point: _Trial) -> float:
    """The largest norm that is ever found next to a wall."""
    return math.sqrt((np.abs(point.history[:, :, [0, -1]]) ** 2).sum(axis=(1, 2, 3)).max())


class _LeastSquares:
    """Damped least squares, through the smaller of the two Gram matrices."""

    def __init__(self, rows: np.ndarray) -> None:
        self.rows, self._dual = rows, rows.shape[1] < len(rows)
        self.gram = rows.T @ rows if self._dual else rows @ rows.T

    def solver(self, damping: float) -> Callable[[np.ndarray], np.ndarray] | None:
        """The map from r to the x that minimizes |r + x·rows|² + damping·|x|², or None if the
        damping is lost in rounding."""
        from scipy.linalg import cho_factor, cho_solve

        damped = self.gram.copy()
        damped.flat[:: len(damped) + 1] += damping
        try:
            factor = cho_factor(damped.T, overwrite_a=True, check_finite=False)
        except np.linalg.LinAlgError:
            return None
        if self._dual:
            return lambda misses: -(self.rows @ cho_solve(factor, misses, check_finite=False))
        return lambda misses: -cho_solve(factor, self.rows @ misses, check_finite=False)
