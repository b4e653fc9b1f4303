"""The ways to evolve a vector under a constant Hamiltonian, and the choice between them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from shared_core.basics.linalg import chebyshev
from shared_core.basics.runtime import memory
from shared_core.hamiltonians.basis import Basis, Projected

# A flow takes vectors, which it may overwrite, their time, and other times in order of distance on
# one side of that. It gives the vectors at each, and may overwrite them on its way to the next.
Vectors: TypeAlias = Sequence[np.ndarray]
Flow: TypeAlias = Callable[[Vectors, float, np.ndarray], Iterator[Vectors]]
# Told of each stretch of time that a vector has covered.
Advance: TypeAlias = Callable[[float], None]
Bounds: TypeAlias = tuple[float, float]

# The Chebyshev series works in this many vectors. The others are chosen only if they fit.
VECTORS = 3
# Costs count multiplications. A call from Python costs this many.
_CALL_COST = 10_000
# Below either of these, weighing the Lanczos method would take longer than it could save.
_SMALL_COST = 10**7
_FEW_PRODUCTS = 64
# A phase of this size is rounded to a thousandth of a radian.
_MAX_PHASE = 1e13


def require_vectors(basis: Basis, count: int, times: int) -> int:
    """The bytes of ``count`` vectors, which must fit, for an evolution to this many times."""
    needed = count * memory.AMPLITUDE_BYTES * basis.size
    remedy = "pass observables to keep no states, or use fewer wires or lower cutoffs"
    basis.require(needed, f"the evolution to {times:,} time(s)", remedy)
    return needed


def constant_flow(
    operator: Projected, spans: np.ndarray, count: int, kept: int, advance: Advance
) -> Flow:
    """The cheapest flow for ``count`` vectors over these spans of time, beside ``kept`` bytes."""
    (low, high), duration = operator.bounds(), float(spans.sum())
    if (phase := duration * max(high - low, abs(high + low)) / 2) > _MAX_PHASE:
        raise ValueError(
            f"times span {duration:.3g}, which turns the phases by {phase:.3g} radians, and "
            "rounding would swamp them; ask for earlier times, or lower the cutoffs"
        )
    method = _cheapest(operator, (high - low) / 2, spans, count, kept)
    return method(operator, (low, high), advance)


def _cheapest(
    operator: Projected, radius: float, spans: np.ndarray, count: int, kept: int
) -> Callable[[Projected, Bounds, Advance], Flow]:
    size, products = operator.size, sum(chebyshev.bessel_order(span * radius) for span in spans)
    costs: dict[Any, float] = {
        _chebyshev_flow: count * products * (operator.entries + 3 * size + _CALL_COST)
    }
    if memory.fits(kept + 4 * memory.AMPLITUDE_BYTES * size**2):
        costs[_eigenbasis_flow] = size**3 + 2 * count * len(spans) * size**2
    if min(costs.values()) > _SMALL_COST and products > _FEW_PRODUCTS:
        costs[_lanczos_flow] = count * _lanczos_cost(operator, spans, count, kept)
    return min(costs, key=costs.__getitem__)


def _lanczos_cost(operator: Projected, spans: np.ndarray, at_once: int, kept: int) -> float:
    """Close times share their products, and rare extreme energies cost nothing."""
    from shared_core.basics.linalg import lanczos

    size, count = operator.size, lanczos.EVOLUTION_VECTORS
    vector_bytes = memory.AMPLITUDE_BYTES * size * at_once
    if lanczos.capacity(vector_bytes) < count or not memory.fits(kept + 2 * count * vector_bytes):
        return math.inf
    products = 6 * lanczos.spectral_width(operator, size) * spans.sum() + count / 2
    work = products * (operator.entries + 6 * size + 2 * _CALL_COST) + len(spans) * count * size
    # Measured against the series, whose few vectors stay in the cache.
    return 1.6 * work


def _lanczos_flow(operator: Projected, _: Bounds, advance: Advance) -> Flow:
    from shared_core.basics.linalg.lanczos import propagate

    return lambda vectors, start, ends: zip(
        *(propagate(operator, vector, ends - start, advance=advance) for vector in vectors),
        strict=True,
    )


def _chebyshev_flow(operator: Projected, bounds: Bounds, advance: Advance) -> Flow:
    def flow(vectors: Vectors, start: float, ends: np.ndarray) -> Iterator[Vectors]:
        for span in np.diff(ends, prepend=start):
            vectors = [
                chebyshev.propagate(operator.accumulate, bounds, vector, span, advance)
                for vector in vectors
            ]
            yield vectors

    return flow


def _eigenbasis_flow(operator: Projected, _: Bounds, advance: Advance) -> Flow:
    from scipy.linalg import eigh

    energies, modes = eigh(operator.matrix().toarray(), driver="evd")
    modes = modes.astype(complex)

    def flow(vectors: Vectors, start: float, ends: np.ndarray) -> Iterator[Vectors]:
        weights = (np.conj(vectors) @ modes).conj()
        for end, span in zip(ends, np.diff(ends, prepend=start), strict=True):
            advance(abs(span) * len(weights))
            yield list((np.exp(-1j * (end - start) * energies) * weights) @ modes.T)

    return flow
