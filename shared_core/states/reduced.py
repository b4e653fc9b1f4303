"""What can be seen of a state on some of its wires."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.windows import Windows, shape_of
from shared_core.states.interface import Marginals


def _factor(data: Marginals, axes: Sequence[int], spans: Windows) -> np.ndarray:
    """`Marginals.factor`, with no more columns than rows."""
    matrix = data.factor(axes, spans)
    return matrix if matrix.shape[1] <= len(matrix) else np.transpose(np.linalg.qr(matrix.T, "r"))


def density_matrix(data: Marginals, axes: Sequence[int], spans: Windows) -> np.ndarray:
    """The density matrix of some wires, with rows that run over ``spans`` in ascending order."""
    memory.require_amplitudes(math.prod(shape_of(spans)) ** 2, "a density matrix", copies=3)
    matrix = _factor(data, axes, spans)
    return matrix @ matrix.conj().T


def uhlmann_fidelity(first: Marginals, second: Marginals, axes: Sequence[int]) -> float:
    """(Tr √(√ρ σ √ρ))² for the density matrices of the same wires of two states."""
    pairs = [(first.spans[axis], second.spans[axis]) for axis in axes]
    shared = tuple(range(max(a.start, b.start), min(a.stop, b.stop)) for a, b in pairs)
    if not all(shared):
        return 0.0
    product = _factor(first, axes, shared).conj().T @ _factor(second, axes, shared)
    return float(np.linalg.norm(product, "nuc")) ** 2


def _waves(harmonics: np.ndarray, angles: np.ndarray, weights: Any) -> np.ndarray:
    """weights @ e^{i·harmonics·θ} at each angle, a few angles at a time."""
    pieces = np.array_split(angles, 1 + len(angles) * len(harmonics) // 2**22)
    return np.hstack([weights @ np.exp(1j * np.outer(harmonics, piece)) for piece in pieces])


def angle_probabilities(data: Marginals, axis: int, edges: np.ndarray) -> np.ndarray:
    """The exact integral of one rotor's angle density between each pair of adjacent edges."""
    harmonics, series = data.angle_series(axis)
    integral = edges + 2 * _waves(harmonics, edges, series / harmonics).imag
    return np.maximum(np.diff(integral) / math.tau, 0)


def wigner(data: Marginals, axis: int, angles: np.ndarray, momenta: Sequence[float]) -> np.ndarray:
    """Σ ρ_mn e^{i(m−n)θ} sinc(ℓ − (m+n)/2)/2π, with a row for each ℓ and a column for each θ."""
    from scipy.sparse import csr_array

    m, n, rho = data.coherences(axis)
    sums, row = np.unique(m + n, return_inverse=True)
    harmonics, column = np.unique(m - n, return_inverse=True)
    size = (len(sums) + len(angles)) * (len(momenta) + len(angles))
    memory.require_amplitudes(size, "a Wigner function", copies=3)
    by_sum = _waves(harmonics.astype(float), angles, csr_array((rho, (row, column)))).real
    # Python's integers keep the differences exact at any momentum.
    gaps = np.subtract.outer(2 * np.array(momenta, dtype=object), sums.astype(object))
    return np.sinc(gaps.astype(float) / 2) @ by_sum / math.tau
