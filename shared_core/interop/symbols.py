"""Symbols between the SDKs and the core, wherever they sit in an argument."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from shared_core.basics.sdk_symbols import from_sympified, from_sympy, to_sympy

__all__ = ["convert_nested", "from_sympified", "from_sympy", "to_sympy"]


def convert_nested(
    value: Any, kinds: type | tuple[type, ...], convert: Callable[[Any], Any]
) -> Any:
    """``value`` with ``convert`` applied to each instance of ``kinds`` inside it.

    It looks inside lists, tuples, the values of mappings, and arrays of objects. Whatever holds
    no such instance is returned as it is.

    >>> convert_nested({1: [2.0, "a"]}, str, str.upper)
    {1: [2.0, 'A']}
    """
    if isinstance(value, kinds):
        return convert(value)
    if isinstance(value, np.ndarray) and value.dtype == object:
        return convert_nested(value.tolist(), kinds, convert)
    if not isinstance(value, (Mapping, list, tuple)):
        return value
    before = list(value.values() if isinstance(value, Mapping) else value)
    after = [convert_nested(item, kinds, convert) for item in before]
    if all(map(operator.is_, before, after)):
        return value
    if isinstance(value, Mapping):
        return dict(zip(value, after, strict=True))
    return tuple(after) if isinstance(value, tuple) else after
