"""e^{−itH} applied to vectors through its Chebyshev series, for a large Hermitian H."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from shared_core.basics.runtime import memory

if TYPE_CHECKING:
    from scipy.sparse import csr_array

POWERS_OF_MINUS_I = np.array([1, -1j, -1, 1j])
_SHORTER = "use a shorter time or smaller cutoffs"


def bessel_order(argument: float) -> int:
    """An order past which every J_n(argument) is below 1e-17."""
    return int(abs(argument) + 13 * abs(argument) ** (1 / 3) + 12)


@functools.lru_cache(maxsize=32)
def jacobi_anger(argument: float) -> np.ndarray:
    """(−i)^n J_n(argument) for n ≥ 0, up to the last term that matters in double precision."""
    from scipy.special import jv

    memory.require(
        64 * bessel_order(argument), f"an evolution through {argument:.3g} radians", _SHORTER
    )
    orders = np.arange(bessel_order(argument) + 1)
    values = jv(orders, argument) * POWERS_OF_MINUS_I[orders % 4]
    return values[: max(np.flatnonzero(np.abs(values) > 1e-17)[-1] + 1, 2)]


def gershgorin(matrix: csr_array) -> tuple[np.ndarray, np.ndarray]:
    """The two ends of each of the intervals that together hold a Hermitian matrix's spectrum."""
    diagonal = matrix.diagonal().real
    radii = abs(matrix).sum(axis=1) - np.abs(diagonal)
    return diagonal - radii, diagonal + radii


def propagate(
    accumulate: Callable[[float, np.ndarray, np.ndarray], None],
    bounds: tuple[float, float],
    vector: np.ndarray,
    time: float,
    advance: Callable[[float], None],
) -> np.ndarray:
    """e^{−i·time·H}·vector with no matrix, in three vectors of memory. It overwrites ``vector``.

    Args:
        accumulate: Given (scale, source, target), it adds scale·H·source to the target.
        bounds: An interval that holds the spectrum.
        vector: A flat complex array.
        time: A time of either sign.
        advance: Told of each share of ``abs(time)`` that is done.
    """
    from shared_core.basics.linalg.vectors import add_scaled

    centre, radius = sum(bounds) / 2, (bounds[1] - bounds[0]) / 2 or 1.0
    series = np.exp(-1j * time * centre) * jacobi_anger(time * radius)
    total, previous = series[0] * vector, np.zeros_like(vector)
    for order, coefficient in enumerate(series[1:]):
        scale = (2 if order else 1) / radius
        np.negative(previous, out=previous)
        add_scaled(previous, complex(-scale * centre), vector)
        accumulate(scale, vector, previous)
        add_scaled(total, 2 * coefficient, previous)
        previous, vector = vector, previous
        advance(abs(time) / (len(series) - 1))
    return total


class Propagator:
    """Callable exp(−i·time·matrix). SciPy's ``expm_multiply`` redoes its norm estimates on every
    call, and takes several times as many products for a Hermitian matrix."""

    def __init__(self, matrix: csr_array, time: float) -> None:
        from scipy.sparse import eye_array

        lows, highs = gershgorin(matrix)
        low, high = lows.min(), highs.max()
        centre, radius = (low + high) / 2, (high - low) / 2 or 1.0
        self._doubled = ((matrix - centre * eye_array(matrix.shape[0])) * (2 / radius)).tocsr()
        self._phase = np.exp(-1j * time * centre)
        self._time, self._argument = time, time * radius

    @property
    def cost(self) -> int:
        """About how many multiplications one vector takes."""
        return bessel_order(self._argument) * (self._doubled.nnz + 4 * self._doubled.shape[0])

    def integrals(self) -> np.ndarray:
        """For each term of the series, a bound on the time integral of its coefficient's size."""
        final = np.abs(jacobi_anger(self._argument))
        orders = np.arange(len(final))
        # J_n rises until its argument passes n, and never passes Landau's bound 0.675 n^(−1/3).
        peaks = np.where(orders >= abs(self._argument), final, 0.675 / np.cbrt(orders.clip(1)))
        return abs(self._time) * np.append(1, 2 * peaks[1:])

    def __call__(
        self, array: np.ndarray, observe: Callable[[np.ndarray], None] = lambda term: None
    ) -> np.ndarray:
        """Apply it to an array whose leading axes flatten to the matrix's rows.

        ``observe`` sees each Chebyshev polynomial of the matrix, applied to the array.
        """
        coefficients = self._phase * jacobi_anger(self._argument)
        previous = array.reshape(self._doubled.shape[0], -1).astype(complex, copy=False)
        current = self._doubled @ previous / 2
        total = coefficients[0] * previous + 2 * coefficients[1] * current
        observe(previous)
        observe(current)
        for coefficient in coefficients[2:]:
            following = self._doubled @ current
            following -= previous
            observe(following)
            total += 2 * coefficient * following
            previous, current = current, following
        return total.reshape(array.shape)
