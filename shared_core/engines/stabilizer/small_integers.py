"""A momentum for each branch, in machine integers for as long as they are sure to fit."""

from __future__ import annotations

from typing import Any

import numpy as np

from shared_core.basics.windows import SAFE_INTEGER


class Narrow:
    """An int64 array with a ``bound`` on its sizes. It does the arithmetic of the rotor gates, and
    a result that could overflow is an array of Python ints instead."""

    __slots__ = ("bound", "values")
    # Makes an array on the left defer to the reflected methods.
    __array_ufunc__ = None

    def __init__(self, values: np.ndarray, bound: int) -> None:
        self.values, self.bound = values, bound

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __add__(self, other: Any) -> Any:
        if type(other) is Narrow:
            if (bound := self.bound + other.bound) < SAFE_INTEGER:
                return Narrow(self.values + other.values, bound)
        elif type(other) is int and (bound := self.bound + abs(other)) < SAFE_INTEGER:
            return Narrow(self.values + other, bound)
        return narrowed(self.values.astype(object) + np.asarray(other, dtype=object))

    __radd__ = __add__

    def __rmul__(self, k: int) -> Any:
        if k == 1:
            return self
        if (bound := max(self.bound, 1) * abs(k)) < SAFE_INTEGER:
            return Narrow(k * self.values, bound)
        return narrowed(k * self.values.astype(object))

    def __neg__(self) -> Narrow:
        return Narrow(-self.values, self.bound)

    def __and__(self, mask: int) -> np.ndarray:
        return self.values & mask


def narrowed(values: np.ndarray) -> Narrow | np.ndarray:
    """The integers as a `Narrow` if they fit with room to grow, and otherwise as Python ints."""
    bound = int(np.abs(values).max())
    return Narrow(values.astype(np.int64), bound) if bound < 2**56 else values.astype(object)
