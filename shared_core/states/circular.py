"""Statistics of an angle, and the checks on a user's angles."""

from __future__ import annotations

import cmath
import math
from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.angles import wrap_angles

# A mean resultant length below this is rounding, and points nowhere.
NO_DIRECTION = 1e-14


def holevo_variance(circular_variance: float) -> float:
    """R⁻² − 1, from V = 1 − R."""
    length = 1 - circular_variance
    return circular_variance * (1 + length) / length**2 if length > NO_DIRECTION else math.inf


def direction(resultant: complex) -> float:
    """The angle of ⟨e^{iθ}⟩ in [0, 2π), or NaN if it has none."""
    return float(wrap_angles(cmath.phase(resultant))) if abs(resultant) > NO_DIRECTION else math.nan


def angle_array(name: str, value: Any) -> np.ndarray:
    """Finite real angles, in an array of any shape."""
    angles = checks.complex_array(name, value)
    if angles.imag.any():
        raise ValueError(f"{name} must be real, got {checks.brief(value)}; pass radians")
    return angles.real


def bin_edges(bins: Any) -> np.ndarray:
    """The edges of some bins on the circle, from their number or the edges themselves."""
    if np.ndim(bins) == 0:
        return np.linspace(0, math.tau, checks.integer("bins", bins, 1) + 1)
    edges = angle_array("bins", bins)
    ascending = edges.ndim == 1 and len(edges) > 1 and (np.diff(edges) >= 0).all()
    if not ascending or edges[-1] - edges[0] > math.tau * (1 + 1e-12):
        raise ValueError(
            f"bins={checks.brief(bins)} is no list of edges; pass two or more ascending angles "
            "that span at most 2π"
        )
    return edges


def autocorrelation(lines: np.ndarray) -> np.ndarray:
    """c_m = Σ ψ[i, ℓ+m] ψ*[i, ℓ] for m ≥ 0. The angle density is Σ_m c_m e^{imθ} / 2π."""
    from scipy.fft import fft, ifft, next_fast_len

    length = lines.shape[1]
    padded = next_fast_len(2 * length - 1)
    pieces = np.array_split(lines, 1 + min(lines.size // 2**20, len(lines) - 1))
    return ifft(sum((np.abs(fft(piece, padded)) ** 2).sum(axis=0) for piece in pieces))[:length]
