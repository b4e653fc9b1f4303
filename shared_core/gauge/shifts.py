"""The two ways of cutting the link operator U = e^{iθ} down to a finite matrix."""

from __future__ import annotations

import numpy as np

from shared_core.basics import checks
from shared_core.basics.runtime import memory
from shared_core.basics.windows import extent, to_public, window
from shared_core.operators.elementary import shift
from shared_core.operators.matrices import window_matrix


def _shift_matrix(cutoff: int, cyclic: bool) -> np.ndarray:
    span = window(checks.integer("cutoff", cutoff, 0))
    memory.require_amplitudes(extent(span) ** 2, "a shift matrix", copies=2)
    return to_public(window_matrix(shift(0), 0, (span,), cyclic).toarray().real, [span, span])


def projected_shift(cutoff: int) -> np.ndarray:
    """U_L = ΠUΠ, which raises the flux and annihilates |L⟩, in the order of `momenta`.

    It keeps [E, U] = U, and so Gauss's law, but is not unitary: U†U = 1 − |L⟩⟨L|.

    >>> projected_shift(1).tolist()
    [[0.0, 0.0, 1.0], [1.0, 0.0, 0.0], [0.0, 0.0, 0.0]]
    """
    return _shift_matrix(cutoff, cyclic=False)


def cyclic_shift(cutoff: int) -> np.ndarray:
    """Ũ_L = U_L + |−L⟩⟨L|, in the order of `momenta`.

    It is unitary, but [E, Ũ] = Ũ − (2L+1)|−L⟩⟨L|, which breaks Gauss's law at the cutoff.

    >>> cyclic_shift(1).tolist()
    [[0.0, 0.0, 1.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]
    """
    return _shift_matrix(cutoff, cyclic=True)
