"""The stored forms of a state: its amplitudes, as an array or as a list, and its record."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.windows import SAFE_INTEGER, check_cutoffs, integer_array
from shared_core.states.dense import DenseAmplitudes
from shared_core.states.interface import Amplitudes
from shared_core.states.labels import group_rows
from shared_core.states.sparse import SparseAmplitudes
from shared_core.states.state import ROUNDING, Record, State, require_within
from shared_core.storage.codec import Kind


def _values(array: Any) -> np.ndarray:
    values = checks.instance("values", array, np.ndarray).astype(complex, copy=False)
    checks.unit_norm("values", values)
    return values


def _dense_fields(data: DenseAmplitudes) -> dict[str, Any]:
    return {"lowest": [span.start for span in data.windows], "values": data.array}


def _dense(lowest: Any, values: Any) -> DenseAmplitudes:
    starts, array = checks.integers("lowest", lowest), _values(values)
    qubits = array.ndim - len(starts)
    if qubits < 0 or array.shape[:qubits] != (2,) * qubits:
        raise ValueError(f"values of shape {array.shape} do not suit {len(starts)} rotor(s)")
    spans = zip(starts, array.shape[qubits:], strict=True)
    return DenseAmplitudes(qubits, tuple(range(low, low + count) for low, count in spans), array)


def _sparse_fields(data: Amplitudes) -> dict[str, Any]:
    entries = data.sparse()
    return {"qubits": entries.qubits, "labels": entries.labels, "values": entries.values}


def _sparse(qubits: Any, labels: Any, values: Any) -> SparseAmplitudes:
    qubits, values = checks.integer("qubits", qubits, 0), _values(values)
    rows = checks.instance("labels", labels, np.ndarray)
    if rows.dtype.kind not in "iO" or rows.ndim != 2 or values.shape != rows.shape[:1]:
        raise ValueError("labels must have one row of integers for each of values")
    if rows.size and max(int(rows.max()), -int(rows.min())) >= SAFE_INTEGER:
        rows = integer_array(rows)
    if qubits > rows.shape[1] or not np.isin(rows[:, :qubits], (0, 1)).all():
        raise ValueError(f"each row of labels must begin with {qubits} bit(s)")
    if len(group_rows(rows)[0]) < len(rows):
        raise ValueError("labels repeats a basis state")
    return SparseAmplitudes(qubits, rows, values)


def _state_fields(state: State) -> dict[str, Any]:
    return {
        "cutoffs": state.cutoffs,
        "amplitudes": state._data,
        **{name: getattr(state._record, name) for name in _RECORD},
    }


def _share(name: str, value: Any) -> float:
    if (share := checks.real(name, value)) < 0:
        raise ValueError(f"{name} must not be negative, got {share}")
    return share


def _probability(name: str, value: Any) -> float:
    """It is NaN in a state from an SDK's simulator, which does not report it."""
    return value if isinstance(value, float) and math.isnan(value) else _share(name, value)


def _table(key: type, check: Callable[[str, Any], Any]) -> Callable[[str, Any], dict[Any, Any]]:
    return lambda name, table: {
        checks.instance(f"each key of {name}", k, key): check(f"{name}[{k!r}]", value)
        for k, value in checks.instance(name, table, dict).items()
    }


def _numbers(name: str, values: Any) -> list[complex]:
    checks.complex_array(name, values)
    return list(checks.sequence(name, values))


_RECORD: dict[str, Callable[[str, Any], Any]] = {
    "error": lambda name, value: None if value is None else _share(name, value),
    "by_rotor": _table(int, _share),
    "by_gate": _table(int, _share),
    "snapshots": _table(str, _numbers),
    "measurements": _table(str, lambda name, value: checks.instance(name, value, np.ndarray)),
    "postselection_probability": _probability,
    "rounding": _share,
}


def _state(cutoffs: Any, amplitudes: Any, **record: Any) -> State:
    cutoffs = check_cutoffs(cutoffs)
    if not isinstance(amplitudes, Amplitudes) or len(amplitudes.windows) != len(cutoffs):
        raise ValueError(f"amplitudes must be those of {len(cutoffs)} rotor(s)")
    record.setdefault("rounding", ROUNDING)  # Version 1 has none.
    if record.keys() != _RECORD.keys():
        raise ValueError(
            f"the fields {sorted(record.keys() ^ _RECORD.keys())} are extra or missing"
        )
    require_within("amplitudes", amplitudes, cutoffs)
    return State(amplitudes, cutoffs, Record(**{k: _RECORD[k](k, v) for k, v in record.items()}))


KINDS = (
    Kind("dense", DenseAmplitudes, _dense_fields, _dense, ("state",)),
    Kind("sparse", Amplitudes, _sparse_fields, _sparse, ("state",)),
    Kind("state", State, _state_fields, _state),
)
