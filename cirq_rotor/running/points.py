"""The points of a sweep, as Cirq's resolvers and as a table of numbers."""

from __future__ import annotations

import contextlib
import functools
import itertools
import operator
import struct
from collections.abc import Mapping, Sequence
from typing import Any

import cirq
import numpy as np

from shared_core.interop.conversions import table_of
from shared_core.interop.guards import checks

_PLAIN = frozenset({float, int, np.float64, np.int64})


class _Zipped(Sequence[Mapping[Any, Any]]):
    """The points of a ``cirq.Zip`` of ``cirq.Points``, whose values stay in their ``columns``."""

    def __init__(self, sweep: Any) -> None:
        self.columns, self._count = {own.key: own.points for own in sweep.sweeps}, len(sweep)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, place: Any) -> Any:
        row = range(self._count)[place]
        return {key: column[row] for key, column in self.columns.items()}


def points_of(params: Any) -> Sequence[Mapping[Any, Any]]:
    """The values at each point of a sweep. A resolver would cost as much as running its point."""
    params = params.resolver_list if type(params) is cirq.ListSweep else by_label(params)
    if type(params) is list and all(type(own) is cirq.ParamResolver for own in params):
        return [own.param_dict for own in params]
    sweeps: list[Any] = cirq.to_sweeps(params)
    is_zip = len(sweeps) == 1 and type(sweeps[0]) is cirq.Zip
    if is_zip and all(type(own) is cirq.Points for own in sweeps[0].sweeps):
        return _Zipped(sweeps[0])
    return [dict(row) for own in sweeps for row in own.param_tuples()]


def _floats(values: list[Any]) -> np.ndarray | None:
    """The values as an array, if all are plain numbers."""
    floats = operator.countOf(map(type, values), float)
    if floats < len(values) and not _PLAIN.issuperset(map(type, values)):
        return None
    return np.frombuffer(bytearray(struct.pack(f"{len(values)}d", *values)))


def _plain_table(points: Sequence[Mapping[Any, Any]], names: Sequence[str]) -> np.ndarray | None:
    if isinstance(points, _Zipped):
        columns = (itertools.islice(points.columns[name], len(points)) for name in names)
        found = _floats(functools.reduce(operator.iadd, columns, []))
        return None if found is None else found.reshape(len(names), len(points)).T
    # The points' own strings are found sooner than equal ones.
    own_keys = {key: key for point in points[:1] for key in point}
    rows = map(operator.itemgetter(*(own_keys[name] for name in names)), points)
    found = _floats(functools.reduce(operator.iadd, rows if len(names) > 1 else zip(rows), []))
    return None if found is None else found.reshape(len(points), len(names))


def value_table(points: Sequence[Mapping[Any, Any]], names: Sequence[str]) -> np.ndarray | None:
    """A row of values for each point, or None if some name is not given a real number."""
    if not names:
        return np.zeros((len(points), 0))
    with contextlib.suppress(KeyError, struct.error):
        if (table := _plain_table(points, names)) is not None:
            return table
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
