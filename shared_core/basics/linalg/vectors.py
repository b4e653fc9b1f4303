"""Fused passes over long vectors, for the Lanczos recurrence.

BLAS would need more passes, and its idle threads spin on the cores that the operator needs.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from shared_core.basics.runtime.jit import kernel

# Sums may be reordered, so that they vectorize.
fused = functools.partial(kernel, fastmath={"reassoc", "contract"}, error_model="numpy")


@fused
def subtract_and_dot(
    target: np.ndarray, scale: float, source: np.ndarray, other: np.ndarray
) -> float:
    """Take ``scale·source`` from ``target``, and return ``target·other``."""
    total = 0.0
    for i in range(len(target)):
        target[i] -= scale * source[i]
        total += target[i] * other[i]
    return total


@fused
def add_scaled(target: np.ndarray, scale: complex, source: np.ndarray) -> None:
    """Add ``scale·source`` to ``target``."""
    for i in range(len(target)):
        target[i] += scale * source[i]


@fused
def inner(left: np.ndarray, right: np.ndarray) -> complex:
    """⟨left|right⟩."""
    total = left[0] * 0
    for i in range(len(left)):
        total += np.conj(left[i]) * right[i]
    return total


def norm(vector: np.ndarray) -> float:
    """‖vector‖."""
    return math.sqrt(inner(vector, vector).real)
