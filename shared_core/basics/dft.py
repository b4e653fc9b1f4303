"""The discrete Fourier matrix."""

from __future__ import annotations

import numpy as np

from shared_core.basics.angles import cis
from shared_core.basics.runtime import memory
from shared_core.basics.windows import extent, labels


def dft_matrix(span: range) -> np.ndarray:
    """e^{2πi·kℓ/d}/√d, for k and ℓ ascending over a window of d momenta."""
    size = extent(span)
    memory.require_amplitudes(size**2, "a Fourier matrix", copies=5)
    residues = (labels(span) % size).astype(int)
    return (cis(np.arange(size) / size) / np.sqrt(size))[np.outer(residues, residues) % size]
