"""The angle measurement of an SDK: a Fourier transform, then a measurement on a grid.

A fixed grid aliases. To sample the continuous density exactly, draw an offset for each shot,
apply ``RotorZ(offset)`` before the transform, and add the offset to the decoded angle.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from shared_core.basics.angles import cis, wrap_angles
from shared_core.basics.runtime import memory
from shared_core.basics.windows import momenta


def fourier_matrix(cutoff: int) -> np.ndarray:
    """The unitary e^{iℓθ_k}/√d, with a row for each θ_k = 2πk/d and ℓ in column ℓ mod d."""
    size = 2 * cutoff + 1
    memory.require_amplitudes(size**2, "the Fourier matrix of an angle measurement", copies=3)
    return cis(np.outer(np.arange(size), momenta(cutoff)) % size / size) / math.sqrt(size)


def fourier_transform(tensor: np.ndarray, axis: int) -> np.ndarray:
    """`fourier_matrix` applied along one axis, without building it."""
    return np.fft.ifft(tensor, axis=axis, norm="ortho")


def random_offsets(points: int, shots: int, rng: np.random.Generator) -> np.ndarray:
    """An offset for each shot, uniform within one cell of the grid."""
    return rng.uniform(0, math.tau / points, shots)


def decode_angles(indices: ArrayLike, points: int, offsets: ArrayLike = 0.0) -> np.ndarray:
    """The angles in [0, 2π) of measured grid indices, which are read modulo ``points``."""
    cells = np.asarray(indices, dtype=np.int64) % points
    return wrap_angles(cells * (math.tau / points) + np.asarray(offsets))


def read_codes(
    values: np.ndarray, cutoff: int, angle: bool, offsets: ArrayLike = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """The momenta, or the angles, that a rotor's signed codes spell, and which are in use.

    An unused code gives a momentum outside the cutoff, or the angle NaN.
    """
    used = np.abs(values) <= cutoff
    if angle:
        values = np.where(used, decode_angles(values, 2 * cutoff + 1, offsets), np.nan)
    return values, used
