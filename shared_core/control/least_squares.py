"""One Levenberg–Marquardt step with corrections, for every fit in this package."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol, TypeAlias, TypeVar

import numpy as np

_MAX_CORRECTIONS = 8
_MAX_REJECTIONS = 10

# The map from r to the x that minimizes |r + x·rows|² + damping·|x|².
Solve: TypeAlias = Callable[[np.ndarray], np.ndarray]


class Trial(Protocol):
    """Some parameters, with the Euclidean norm of their residual."""

    @property
    def size(self) -> float: ...


T = TypeVar("T", bound=Trial)


class NormalEquations:
    """Damped least squares through the smaller Gram matrix, which is the fast way for many rows."""

    def __init__(self, rows: np.ndarray) -> None:
        self.rows, self._dual = rows, rows.shape[1] < len(rows)
        self.gram = rows.T @ rows if self._dual else rows @ rows.T

    def solver(self, damping: float) -> Solve | None:
        """None if the damping is lost in rounding."""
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


def singular_solver(rows: np.ndarray) -> Callable[[float], Solve]:
    """Damped least squares through singular values, which keeps the digits of the weak ones."""
    left, values, right = np.linalg.svd(rows, full_matrices=False)
    return lambda damping: (
        lambda misses: -left @ (values / (values**2 + damping) * (right @ misses))
    )


def descend(
    point: T,
    rows: np.ndarray,
    solver: Callable[[float], Solve | None],
    misses_of: Callable[[T], np.ndarray],
    moved: Callable[[np.ndarray], T],
    damping: float,
    is_late: Callable[[], bool] = lambda: False,
) -> tuple[T, float]:
    """A better point, or else the same one, and the damping to go on with.

    ``rows`` holds the derivative of ``misses_of(point)`` by each parameter, and ``moved`` evaluates
    the point with its parameters changed.
    """
    misses = misses_of(point)

    def corrected(solve: Solve, step: np.ndarray) -> T:
        """Take the step, and then solve again for what the linear model got wrong."""
        best = moved(step)
        for _ in range(_MAX_CORRECTIONS - 1):
            step = solve(misses_of(best) - step @ rows)
            trial = moved(step)
            if not trial.size < best.size * (0.99 if best.size < point.size else 0.9):
                return min(best, trial, key=lambda candidate: candidate.size)
            best = trial
        return best

    for _ in range(_MAX_REJECTIONS if rows.size else 0):
        if solve := solver(damping):
            step = solve(misses)
            promised = misses @ misses - np.sum((misses + step @ rows) ** 2)
            trial = corrected(solve, step)
            if (gain := point.size**2 - trial.size**2) > 0:
                factor = 4 if gain > 0.7 * promised else 1.5 if gain > 0.4 * promised else 0.67
                return trial, damping / factor
        damping *= 4
        if is_late():
            break
    return point, damping
