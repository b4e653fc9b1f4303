"""How often each outcome occurs among samples."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shared_core.basics import checks
from shared_core.states.labels import group_rows


def _outcome(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_outcome, value))
    # A dictionary finds a NaN only if it is the same object.
    return math.nan if value != value else int(value) if isinstance(value, bool) else value


def counts(samples: ArrayLike) -> dict[Any, int]:
    """How many shots gave each outcome, in ascending order of the outcomes.

    An outcome is a tuple with a value for each wire, or for a repeated key a tuple of those.
    Qiskit's ``plot_histogram`` takes the result as it is.

    Args:
        samples: One key's samples, with a row for each shot. A single column gives bare numbers.

    Example:
        >>> counts([[0, -2], [1, 3], [0, -2]])
        {(0, -2): 2, (1, 3): 1}
    """
    if isinstance(samples, Mapping):
        raise TypeError(
            f"samples has the keys {checks.brief(list(samples))}; pass the array of one, as in "
            "counts(samples[key])"
        )
    shots = np.asarray(samples)
    # Momenta past 64 bits come as Python's integers.
    holds_reals = shots.dtype == object and all(isinstance(x, Real) for x in shots.flat)
    if not (holds_reals or shots.dtype.kind in "biuf") or not shots.ndim:
        raise TypeError(
            f"samples must be real numbers with a row for each shot, got {checks.brief(samples)}; "
            "pass one key's array from sample, or call a decoded result's own counts"
        )
    columns = shots.reshape(len(shots), math.prod(shots.shape[1:]))
    if shots.dtype != np.int64:
        columns = np.unique(columns, return_inverse=True)[1].reshape(columns.shape)
    first, group = group_rows(columns)
    outcomes = map(_outcome, shots[first].tolist())
    return dict(zip(outcomes, np.bincount(group).tolist(), strict=True))
