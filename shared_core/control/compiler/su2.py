"""Functions from an angle to SU(2), and a proof of how far two of them lie apart.

A matrix [[a, −b*], [b, a*]] is held as the pair (a, b), along an array's first axis.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from shared_core.control.compiler.budget import EPSILON

# The real vector g(x) = Re Σ c·e^{ikx}, as pairs (k, c) with k ≥ 0. It stands for exp(−i g(x)·σ).
Field: TypeAlias = Sequence[tuple[int, Sequence[complex]]]

# Grid points for each degree of a trigonometric polynomial.
_OVERSAMPLING = 16
_TAIL = 1e-17


def exponential(vectors: np.ndarray) -> np.ndarray:
    """exp(−i g·σ) for real vectors g, which lie along the first axis."""
    x, y, z = vectors
    length = np.sqrt(x * x + y * y + z * z)
    scale = np.sinc(length / np.pi)
    return np.array([np.cos(length) - 1j * scale * z, scale * (y - 1j * x)])


def times(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The matrix product."""
    (a, b), (c, d) = left, right
    return np.array([a * c - b.conj() * d, b * c + a.conj() * d])


def adjoint(matrix: np.ndarray) -> np.ndarray:
    """The inverse."""
    return np.array([matrix[0].conj(), -matrix[1]])


def _on_grid(field: Field, circle: np.ndarray) -> np.ndarray:
    vectors, places = np.zeros((3, len(circle))), np.arange(len(circle))
    for k, c in field:
        vectors += np.outer(c, circle[k * places % len(circle)]).real
    return exponential(vectors)


def _strength(field: Field) -> float:
    return sum(math.hypot(*map(abs, c)) for _, c in field)


def degree(fields: Sequence[Field]) -> int:
    """A degree past which the Fourier series of a difference of two products sums to `_TAIL`.

    On the line Im x = s a factor has a norm of at most exp(Σ |c| sinh ks). So by Cauchy's estimate
    the coefficient n of the difference is at most 2·exp(A − |n|s), where A adds all those sums.
    """
    terms = [(k, math.hypot(*map(abs, c))) for field in fields for k, c in field]
    orders, sizes = np.array([(1, 0.0), *terms]).T
    heights = np.geomspace(1e-4, 30, 60) / orders.max()
    growth = np.sinh(np.outer(heights, orders)) @ sizes
    return math.ceil(((growth + np.log(4 / _TAIL / -np.expm1(-heights))) / heights).min())


def proven_distance(factors: Sequence[Field], target: Field) -> float:
    """A bound, at every x, on the distance between the target and the factors applied in turn.

    A trigonometric polynomial of degree d is nowhere above its maximum on G equidistant points,
    divided by cos(πd/G). The difference is such a polynomial but for a tail.
    """
    count = _OVERSAMPLING * degree([*factors, target])
    circle = np.exp(1j * math.tau / count * np.arange(count))
    product = _on_grid((), circle)
    for field in factors:
        product = times(_on_grid(field, circle), product)
    # The difference of two such matrices is a multiple of a unitary one.
    largest = np.linalg.norm(product - _on_grid(target, circle), axis=0).max()
    rounding = sum(
        EPSILON * (8 + (16 + len(field)) * _strength(field)) for field in (*factors, target)
    )
    return float((largest + rounding + _TAIL) / math.cos(math.pi / _OVERSAMPLING) + _TAIL)
