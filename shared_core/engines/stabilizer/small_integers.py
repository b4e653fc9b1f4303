"""A momentum for each branch, in machine integers for as long as they are sure to fit."""

from __future__ import annotations

from typing import Any

import numpy as np

from shared_core.basics.windows import SAFE_INTEGER


class SmallIntegers:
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
        if type(other) is SmallIntegers:
            if (bound := self.bound + other.bound) < SAFE_INTEGER:
                return SmallIntegers(self.values + other.values, bound)
        elif type(other) is int and (bound := self.bound + abs(other)) < SAFE_INTEGER:
            return SmallIntegers(self.values + other, bound)
        return compacted(self.values.astype(object) + np.asarray(other, dtype=object))

    __radd__ = __add__

    def __rmul__(self, k: int) -> Any:
        if k == 1:
            return self
        if (bound := max(self.bound, 1) * abs(k)) < SAFE_INTEGER:
            return SmallIntegers(k * self.values, bound)
        return compacted(k * self.values.astype(object))

    def __neg__(self) -> SmallIntegers:
        return SmallIntegers(-self.values, self.bound)

    def __and__(self, mask: int) -> np.ndarray:
        return self.values & mask


def compacted(values: np.ndarray) -> SmallIntegers | np.ndarray:
    """`SmallIntegers` if the values fit with room to grow, and otherwise Python ints."""
    bound = int(np.abs(values).max())
    return SmallIntegers(values.astype(np.int64), bound) if bound < 2**56 else values.astype(object)
