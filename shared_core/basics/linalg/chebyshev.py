"""e^{−itH} applied to vectors through its Chebyshev series, for a large Hermitian H."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from shared_core.basics.runtime import memory

if TYPE_CHECKING:
    from scipy.sparse import csr_array

POWERS_OF_MINUS_I = np.array([1, -1j, -1, 1j])
# How many terms of a series are gathered for one matrix product. It is a multiple of 4.
_GATHERED = 64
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


def _bessel_table(arguments: np.ndarray) -> np.ndarray:
    """J_n(x), with a row for each of some ascending x ≥ 0, from the Fourier series of e^{ix sin θ}.

    Each row is zero past its `bessel_order`.
    """
    from scipy.fft import next_fast_len, rfft

    count = bessel_order(arguments[-1]) + 1
    memory.require(8 * count * len(arguments), "the Chebyshev series of many evolutions", _SHORTER)
    table = np.zeros((len(arguments), count))
    for row, x in zip(table, arguments.tolist(), strict=True):
        size = next_fast_len(2 * (length := bessel_order(x) + 1), real=True)
        phases = x * np.sin(2 * np.pi / size * np.arange(size))
        # The cosine has the even orders, and the sine the odd ones.
        series = rfft(np.cos(phases) + np.sin(phases), norm="forward")[:length]
        row[:length] = series.real - series.imag
    return table


def evolve_to_times(
    matrix: csr_array, bounds: tuple[float, float], array: np.ndarray, times: np.ndarray
) -> Iterator[np.ndarray]:
    """e^{−it·matrix}·array for each time, at the cost in products of the longest alone.

    ``bounds`` is an interval that holds the spectrum. All times share the polynomials of the
    matrix, and t and −t also share the sums of the even and of the odd ones.
    """
    centre, radius = sum(bounds) / 2, (bounds[1] - bounds[0]) / 2 or 1.0
    durations, which = np.unique(np.abs(times), return_inverse=True)
    table = _bessel_table(radius * durations)
    table[:, 1:] *= 2
    # The real part of (−i)^n for an even order, and minus the imaginary part for an odd one.
    table *= 1 - (np.arange(table.shape[1]) & 2)
    sums = np.zeros((2, len(durations), 2 * array.size))
    current = array.astype(complex, order="C")
    previous = (matrix @ current - centre * current) / radius
    terms = np.empty((min(_GATHERED, 4 * len(durations)), *array.shape), dtype=complex)
    for start in range(0, table.shape[1], len(terms)):
        columns = table[:, start : start + len(terms)]
        for term in terms[: columns.shape[1]]:
            term[...] = current
            following = (matrix @ current - centre * current) * (2 / radius) - previous
            previous, current = current, following
        first, lines = columns.any(axis=1).argmax(), terms.reshape(len(terms), -1).view(float)
        for parity, total in enumerate(sums):
            weights = np.ascontiguousarray(columns[first:, parity::2])
            total[first:] += weights @ lines[parity : columns.shape[1] : 2]
    even, odd = sums.view(complex)
    for time, row in zip(times.tolist(), which, strict=True):
        total = even[row] - 1j * np.sign(time) * odd[row]
        yield np.exp(-1j * time * centre) * total.reshape(array.shape)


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
