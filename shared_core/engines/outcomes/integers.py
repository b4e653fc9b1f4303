"""Arrays of measured bits and momenta, which may be of any size."""

from __future__ import annotations

from typing import Any

import numpy as np

from shared_core.basics.windows import SAFE_INTEGER


def residues(values: np.ndarray, modulo: int | None) -> np.ndarray:
    """Integers modulo another of any size, or as they are for None."""
    if modulo is None:
        return values
    return (values if modulo < SAFE_INTEGER else values.astype(object)) % modulo


def outcome_array(values: Any) -> np.ndarray:
    """Integers as int64, or as Python ints if one does not fit."""
    try:
        return np.asarray(values, dtype=np.int64)
    except OverflowError:
        return np.asarray(values, dtype=object)
