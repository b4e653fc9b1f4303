"""The points of a sweep, as Cirq's resolvers and as a table of numbers."""

from __future__ import annotations

import contextlib
import functools
import operator
import struct
from collections.abc import Mapping, Sequence
from typing import Any

import cirq
import numpy as np

from shared_core.interop.conversions import table_of
from shared_core.interop.guards import checks

_PLAIN = frozenset({float, int, np.float64, np.int64})


def value_table(points: Sequence[Mapping[Any, Any]], names: Sequence[str]) -> np.ndarray | None:
    """A row of values for each point, or None if some name is not given a real number."""
    if not names:
        return np.zeros((len(points), 0))
    with contextlib.suppress(KeyError, struct.error):
        # The points' own strings are found sooner than equal ones.
        own_keys = {key: key for point in points[:1] for key in point}
        rows = map(operator.itemgetter(*(own_keys[name] for name in names)), points)
        values: list[Any] = functools.reduce(
            operator.iadd, rows if len(names) > 1 else zip(rows), []
        )
        floats = operator.countOf(map(type, values), float)
        if floats == len(values) or _PLAIN.issuperset(map(type, values)):
            packed = bytearray(struct.pack(f"{len(values)}d", *values))
            return np.frombuffer(packed).reshape(len(points), len(names))
    try:
        resolvers = map(cirq.ParamResolver, points)
        found = [[checks.real(name, own.value_of(name)) for name in names] for own in resolvers]
    except (TypeError, ValueError):
        return None
    return table_of(found, len(names))


def by_label(params: Any) -> Any:
    """A sweep as Cirq takes it. A row with labels is one point, and a table has one in each row."""
    fields = getattr(params, "_fields", None) or getattr(getattr(params, "dtype", 0), "names", ())
    if fields and not getattr(params, "ndim", 0):
        return dict(
            zip(fields, params if isinstance(params, tuple) else params.item(), strict=True)
        )
    if checks.is_pandas(params, "DataFrame"):
        params = [row for _, row in params.iterrows()]
    if fields or isinstance(params, (list, tuple)):
        return list(map(by_label, params))
    if isinstance(params, cirq.ParamResolver) and checks.is_pandas(params.param_dict, "Series"):
        params = params.param_dict
    if checks.is_pandas(params, "Series"):
        return checks.mapping("params", params, "label each value with its symbol's name")
    return params
