"""Fit layers of a fixed depth to a target, by Levenberg–Marquardt steps with corrections.

The fit runs between hard walls in momentum, which move out whenever the state nears them.
"""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np

from shared_core.control.layers import Layers, padded, pulled_back
from shared_core.control.least_squares import NormalEquations, Solve, descend

# The amplitude at the wall stays below this share of the error, so the wall cannot fake progress.
_WALL_SHARE, _FINAL_WALL_SHARE = 0.03, 1e-3
_ROUNDING = 1e-14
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
        system = NormalEquations(rows[:, kept])
        self.work += system.rows.size * len(system.gram)

        def solver(damping: float) -> Solve | None:
            self.work += len(system.gram) ** 3 / 2
            return system.solver(damping)

        return descend(
            point,
            system.rows,
            solver,
            lambda trial: pulled_back(trial.residual, unitary)[kept],
            lambda step: self._at(point.layers.nudged(scales * step), cutoff),
            damping,
            lambda: self.is_late,
        )


def _norm_at_walls(point: _Trial) -> float:
    """The largest norm that is ever found next to a wall."""
    return math.sqrt((np.abs(point.history[:, :, [0, -1]]) ** 2).sum(axis=(1, 2, 3)).max())
