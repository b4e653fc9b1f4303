"""Momentum windows, and the two orders in which an array axis can hold one.

Inside the library an axis holds its window in ascending order. Users and the SDKs see ℓ at index
ℓ mod d. Only this module converts between the two.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from shared_core.basics import checks

Cutoffs: TypeAlias = tuple[int | None, ...]
Windows: TypeAlias = tuple[range, ...]

# The labels of a qubit. Treating it as a window lets most code ignore the kind of wire.
BIT = range(2)
# Below this size the sum of two labels still fits int64.
SAFE_INTEGER = 2**62


def check_cutoffs(cutoffs: Any) -> Cutoffs:
    """One cutoff for each rotor: an integer L ≥ 0, or None for an infinite rotor."""
    return tuple(
        None if cutoff is None else checks.integer(f"cutoffs[{j}]", cutoff, 0)
        for j, cutoff in enumerate(checks.numbered("cutoffs", cutoffs))
    )


def window(cutoff: int) -> range:
    """The momenta −L … L."""
    return range(-cutoff, cutoff + 1)


def finite_windows(cutoffs: Cutoffs, purpose: str) -> Windows:
    """The window of each rotor, for a job that cannot do without cutoffs."""
    if None in cutoffs:
        raise ValueError(
            f"{purpose} needs a cutoff on every rotor, but rotor {cutoffs.index(None)} has None; "
            "pass cutoffs= with a number for each rotor (a circuit takes them by with_cutoffs)"
        )
    return tuple(window(cutoff) for cutoff in cutoffs if cutoff is not None)


def extent(span: Sequence[int]) -> int:
    """The number of labels in a window. Unlike ``len``, it does not overflow."""
    return max(span.stop - span.start, 0) if isinstance(span, range) else len(span)


def shape_of(spans: Iterable[range]) -> tuple[int, ...]:
    """The shape of an array with one axis for each window."""
    return tuple(map(extent, spans))


def integer_array(values: Any) -> np.ndarray:
    """Integers as int64, or as Python ints where int64 arithmetic could overflow."""
    array = np.array(values, dtype=object)
    return array if array.size and np.abs(array).max() >= SAFE_INTEGER else array.astype(np.int64)


def hull(*spans: range) -> range:
    """The shortest window that holds all of these."""
    return range(min(span.start for span in spans), max(span.stop for span in spans))


def offset(column: np.ndarray, amount: int) -> np.ndarray:
    """``column + amount`` without overflow: int64 where that is safe, else Python ints."""
    if column.dtype != object and abs(amount) < SAFE_INTEGER:
        moved = column.astype(np.int64) + amount
        if np.abs(moved).max(initial=0) < SAFE_INTEGER:
            return moved
    return integer_array(column.astype(object) + amount)


def labels(span: Sequence[int]) -> np.ndarray:
    """The labels of a window, ascending."""
    if not isinstance(span, range):
        return integer_array(span)
    if max(abs(span.start), abs(span.stop)) < SAFE_INTEGER:
        return np.arange(span.start, span.stop, dtype=np.int64)
    return np.array(list(span), dtype=object)


def label_grid(spans: Sequence[range]) -> list[np.ndarray]:
    """The labels of each window, shaped to broadcast against each other."""
    return [
        labels(span).reshape([-1 if axis == own else 1 for axis in range(len(spans))])
        for own, span in enumerate(spans)
    ]


def momenta(cutoff: int) -> np.ndarray:
    """The momentum at each index of an array axis: ℓ sits at index ℓ mod (2L+1).

    >>> momenta(2).tolist()
    [0, 1, 2, -2, -1]
    """
    span = window(checks.integer("cutoff", cutoff, 0))
    return to_public(labels(span), [span])


def to_public(array: np.ndarray, spans: Sequence[range]) -> np.ndarray:
    """A copy of an array with ascending axes, with ℓ at index ℓ mod d."""
    return _rolled(array, [span.start % extent(span) for span in spans])


def to_ascending(array: np.ndarray, spans: Sequence[range]) -> np.ndarray:
    """The inverse of `to_public`."""
    return _rolled(array, [-span.start % extent(span) for span in spans])


def _rolled(array: np.ndarray, shifts: list[int]) -> np.ndarray:
    axes = [axis for axis, shift in enumerate(shifts) if shift]
    return np.roll(array, [shifts[axis] for axis in axes], axes) if axes else array.copy()


def public_indices(span: range) -> np.ndarray:
    """The public index of each label, in ascending order of label."""
    return to_ascending(np.arange(extent(span)), [span])
