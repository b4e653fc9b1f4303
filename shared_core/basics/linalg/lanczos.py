"""Low eigenpairs and real-time evolution of a Hermitian operator known only by its action.

A ``matvec`` takes a flat array and returns a new one, the same each time for the same input.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike
from scipy.linalg import eig_banded, eigh_tridiagonal

from shared_core.basics.linalg.lobpcg import minimize_energy
from shared_core.basics.linalg.vectors import add_scaled, inner, norm, subtract_and_dot
from shared_core.basics.runtime import memory

Matvec: TypeAlias = Callable[[np.ndarray], np.ndarray]

# Lanczos vectors are kept up to this many bytes, and the rest are computed a second time.
_BASIS_BYTES = 2**30
_WORK_VECTORS = 9
_RESTARTS = 20
_MAX_STEPS = 20_000
# The size of a Krylov space in an evolution. A smaller one takes far more products.
EVOLUTION_VECTORS = 40


def _remove(vector: np.ndarray, locked: Sequence[np.ndarray]) -> None:
    for other in locked:
        add_scaled(vector, -inner(other, vector), other)


def _normalize_outside(vector: np.ndarray, locked: Sequence[np.ndarray]) -> None:
    _remove(vector, locked)
    vector /= norm(vector)


def _image(matvec: Matvec, vector: np.ndarray) -> np.ndarray:
    """The operator's result, in an array that is ours to change."""
    image = np.require(matvec(vector), vector.dtype, ["C", "W"])
    return image.copy() if np.may_share_memory(image, vector) else image


def _lanczos(
    matvec: Matvec,
    current: np.ndarray,
    locked: Sequence[np.ndarray] = (),
    previous: np.ndarray | None = None,
    beta: float = 0.0,
) -> Iterator[tuple[np.ndarray, float, float]]:
    """Each Lanczos vector, orthogonal to ``locked``, with its α and the β that follows it."""
    previous = current if previous is None else previous
    while True:
        image = _image(matvec, current)
        # α and β are real, so a complex vector can be treated as a real one of twice the length.
        new, now, old = (vector.view(np.float64) for vector in (image, current, previous))
        alpha = subtract_and_dot(new, beta, old, now)
        beta = math.sqrt(subtract_and_dot(new, alpha, now, new))
        if locked:
            _remove(image, locked)
            beta = norm(image)
        if not math.isfinite(beta):
            raise ValueError("the operator gave NaN or infinite values; scale its terms down")
        yield current, alpha, beta
        new *= 1 / beta
        previous, current = current, image


def capacity(vector_bytes: int) -> int:
    """How many Lanczos vectors of this size are worth keeping."""
    budget = _BASIS_BYTES
    while not memory.fits(2 * budget):
        budget //= 2
    return budget // vector_bytes


def _ritz_vector(
    matvec: Matvec, start: np.ndarray, locked: Sequence[np.ndarray], tolerance: float, scale: float
) -> tuple[np.ndarray, float]:
    """The lowest Ritz vector of one Lanczos run, and a new estimate of the operator's norm."""
    room = max(capacity(start.nbytes), 2)
    kept: list[np.ndarray] = []
    alphas: list[float] = []
    betas: list[float] = []
    for step, (vector, alpha, beta) in enumerate(_lanczos(matvec, start, locked), 1):
        if step <= room:
            kept.append(vector)
        alphas.append(alpha)
        betas.append(beta)
        scale = max(scale, abs(alpha) + beta)
        if step % 4 == 0 or beta <= tolerance * scale:
            weights = eigh_tridiagonal(alphas, betas[:-1], select="i", select_range=(0, 0))[1][:, 0]
            if abs(beta * weights[-1]) <= tolerance * scale or step >= _MAX_STEPS:
                break
    result = np.zeros_like(start)
    for weight, vector in zip(weights, _replayed(matvec, kept, locked, betas), strict=False):
        add_scaled(result, weight, vector)
    return result, scale


def _replayed(
    matvec: Matvec, kept: list[np.ndarray], locked: Sequence[np.ndarray], betas: list[float]
) -> Iterator[np.ndarray]:
    """The kept Lanczos vectors, and then the later ones, computed again."""
    yield from kept
    rest = _lanczos(matvec, kept[-1], locked, kept[-2], betas[len(kept) - 2])
    next(rest)
    yield from (vector for vector, _, _ in rest)


def _next_eigenpair(
    matvec: Matvec, vector: np.ndarray, locked: Sequence[np.ndarray], tolerance: float, scale: float
) -> tuple[float, np.ndarray, float]:
    """The lowest eigenpair orthogonal to ``locked``, and a new estimate of the operator's norm."""
    for _ in range(_RESTARTS):
        _normalize_outside(vector, locked)
        # The first α and β are the energy and the true residual.
        _, energy, residual = next(_lanczos(matvec, vector, locked))
        if residual <= 4 * tolerance * scale:
            return energy, vector, scale
        vector, scale = _ritz_vector(matvec, vector, locked, tolerance, scale)
    raise RuntimeError(
        f"eigenvalue {len(locked)} did not converge: its residual is still {residual:.3g}; check "
        "that the operator is Hermitian, or lower the cutoffs"
    )


def lowest(
    matvec: Matvec,
    size: int,
    k: int,
    dtype: DTypeLike = np.complex128,
    *,
    diagonal: np.ndarray | None = None,
    tolerance: float = 1e-13,
    advance: Callable[[int], Any] = int,
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The k lowest eigenvalues, ascending and with multiplicity, and orthonormal eigenvectors.

    One Krylov space holds only one vector of a degenerate level. So each eigenpair has a Lanczos
    run of its own, from a fresh random vector orthogonal to those already found. The random
    vectors are seeded, and the result is repeatable.

    Args:
        matvec: The action of the operator.
        size: The dimension of its space.
        k: How many eigenpairs to find, from 1 to ``size``.
        dtype: ``float`` if the operator is real, and otherwise ``complex``.
        diagonal: The operator's real diagonal. It saves much time where it dominates.
        tolerance: The residual ‖Hv − Ev‖ to aim for, relative to ‖H‖, or with ``diagonal``
            to the part of H that the eigenvector feels.
        advance: Told of each eigenpair, for a progress bar.

    Example:
        >>> levels = np.arange(500) // 2
        >>> abs(lowest(lambda vector: levels * vector, 500, 3, float)[0]).round(9).tolist()
        [0.0, 0.0, 1.0]
    """
    needed = (k + _WORK_VECTORS) * size * np.dtype(dtype).itemsize
    memory.require(needed, f"finding {k} eigenvector(s) of size {size:,}")
    random, scale = np.random.default_rng(0), 0.0
    energies: list[float] = []
    vectors: list[np.ndarray] = []
    for _ in range(k):
        start = random.standard_normal(size * np.dtype(dtype).itemsize // 8).view(dtype)
        if diagonal is not None:
            _normalize_outside(start, vectors)
            apply = functools.partial(_image, matvec)
            confine = functools.partial(_remove, locked=vectors)
            scale = max(scale, minimize_energy(apply, start, diagonal, confine, tolerance))
        energy, vector, scale = _next_eigenpair(matvec, start, vectors, tolerance, scale)
        energies.append(energy)
        vectors.append(vector)
        advance(1)
    order = np.argsort(energies, kind="stable")
    return np.array(energies)[order], [vectors[i] for i in order]


class _KrylovSpace:
    """The evolution of a vector within one Krylov space, for times up to ``reach``.

    After m steps the error is at most β₁⋯β_m·|t|^m/m! (Jawecki, Auzinger and Koch, 2020).
    ``reach`` is where that meets ``rate·|t|``.
    """

    def __init__(self, matvec: Matvec, vector: np.ndarray, wanted: float, rate: float) -> None:
        self.norm, self.reach = norm(vector), 0.0
        self.basis: list[np.ndarray] = []
        alphas, betas, log_bound = [], [], 0.0
        for m, (unit, alpha, beta) in enumerate(_lanczos(matvec, vector / self.norm), 1):
            self.basis.append(unit)
            alphas.append(alpha)
            betas.append(beta)
            if beta <= rate:
                self.reach = math.inf
                break
            log_bound += math.log(beta / m)
            if m > 1:
                self.reach = math.exp((math.log(rate) - log_bound) / (m - 1))
            if self.reach >= wanted or m == EVOLUTION_VECTORS:
                break
        self.energies, self.modes = eigh_tridiagonal(alphas, betas[:-1])

    def at(self, time: float) -> np.ndarray:
        weights = self.modes @ (np.exp(-1j * time * self.energies) * self.modes[0] * self.norm)
        result = np.zeros_like(self.basis[0])
        for weight, unit in zip(weights, self.basis, strict=True):
            add_scaled(result, weight, unit)
        return result


def spectral_width(matvec: Matvec, size: int) -> float:
    """About the standard deviation of the eigenvalues. `propagate` takes 6·width·t products."""
    probe = np.random.default_rng(0).uniform(-1, 1, 2 * size).view(complex)
    return next(_lanczos(matvec, probe / norm(probe)))[2]


def spectral_weights(
    matvec: Matvec, start: np.ndarray, steps: int, negligible: float
) -> tuple[np.ndarray, np.ndarray]:
    """Ascending energies and their weights, with the first 2·steps moments of a unit vector's.

    It ends early at a coupling that is ``negligible``. A level may appear several times, and its
    copies then share its weight.
    """
    alphas, betas = [], []
    for _, alpha, beta in _lanczos(matvec, start):
        alphas.append(alpha)
        betas.append(beta)
        if beta <= negligible or len(alphas) == steps:
            break
    # This divides and conquers on every SciPy. The other fast method can fail on those copies.
    energies, vectors = eig_banded([alphas, betas], lower=True)
    return energies, vectors[0] ** 2


def propagate(
    matvec: Matvec,
    vector: np.ndarray,
    times: np.ndarray,
    *,
    tolerance: float = 1e-13,
    advance: Callable[[float], Any] = float,
) -> Iterator[np.ndarray]:
    """e^{−itH}·vector at each of the times. Those that one Krylov space reaches share its products.

    Args:
        matvec: The action of H on a complex vector.
        vector: The flat, nonzero, complex vector at t = 0.
        times: Nonzero times of one sign, in order of size.
        tolerance: A bound on the error of each result relative to its norm, rounding aside.
        advance: Told of each stretch of time that is covered, for a progress bar.

    Example:
        >>> (flipped,) = propagate(np.flip, np.array([1, 0j]), np.array([math.pi / 2]))
        >>> np.allclose(flipped, [0, -1j])
        True
    """
    sign, spans, now, done = np.sign(times[0]), np.abs(times), 0.0, 0
    while done < len(spans):
        space = _KrylovSpace(matvec, vector, spans[-1] - now, tolerance / spans[-1])
        advance(min(space.reach, spans[-1] - now))
        while done < len(spans) and spans[done] - now <= space.reach:
            yield space.at(sign * (spans[done] - now))
            done += 1
        if done < len(spans):
            later = now + space.reach
            vector, now = space.at(sign * (later - now)), later
        del space
