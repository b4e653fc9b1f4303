"""The points of a sweep, as Cirq's resolvers and as a table of numbers."""

from __future__ import annotations

import contextlib
import itertools
import operator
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
    with contextlib.suppress(KeyError, OverflowError):
        rows = map(operator.itemgetter(*names), points)
        values = list(itertools.chain.from_iterable(rows) if len(names) > 1 else rows)
        if _PLAIN.issuperset(map(type, values)):
            return np.fromiter(values, float, len(values)).reshape(len(points), len(names))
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
