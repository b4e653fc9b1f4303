"""The stored forms of a state: its amplitudes, as an array or as a list, and its record."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.windows import SAFE_INTEGER, Windows, check_cutoffs, integer_array
from shared_core.states.dense import DenseAmplitudes
from shared_core.states.interface import Amplitudes
from shared_core.states.labels import group_rows
from shared_core.states.mixed import MixedState, checked_density
from shared_core.states.mixed_matrix import DensityMatrix
from shared_core.states.sparse import SparseAmplitudes
from shared_core.states.state import ROUNDING, Record, State, require_within
from shared_core.storage import chains
from shared_core.storage.codec import Kind

# How far from positive a stored density matrix may be. A rare post-selection magnifies rounding.
_STORED_DENSITY = 0.05


def _values(array: Any) -> np.ndarray:
    values = checks.instance("values", array, np.ndarray).astype(complex, copy=False)
    checks.unit_norm("values", values)
    return values


def _dense_fields(data: DenseAmplitudes | DensityMatrix) -> dict[str, Any]:
    return {"lowest": [span.start for span in data.windows], "values": data.array}


def _wires(lowest: Any, shape: tuple[int, ...]) -> tuple[int, Windows]:
    """The qubits and the windows of an array with an axis for each wire."""
    starts = checks.integers("lowest", lowest)
    qubits = len(shape) - len(starts)
    if qubits < 0 or shape[:qubits] != (2,) * qubits:
        raise ValueError(f"values of shape {shape} do not suit {len(starts)} rotor(s)")
    spans = zip(starts, shape[qubits:], strict=True)
    return qubits, tuple(range(low, low + count) for low, count in spans)


def _dense(lowest: Any, values: Any) -> DenseAmplitudes:
    array = _values(values)
    return DenseAmplitudes(*_wires(lowest, array.shape), array)


def _density(lowest: Any, values: Any) -> DensityMatrix:
    array = checks.complex_array("values", checks.instance("values", values, np.ndarray))
    if (shape := array.shape[: array.ndim // 2]) * 2 != array.shape or not array.size:
        raise ValueError(f"values of shape {array.shape} lack a ket and a bra axis for each wire")
    data = DensityMatrix(*_wires(lowest, shape), array)
    checked_density("values", data.matrix, _STORED_DENSITY)
    if abs(data.trace - 1) > checks.NORM_TOLERANCE:
        raise ValueError(f"values is not normalized: its trace is {data.trace:.9g}")
    return data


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


def _state_fields(state: State | MixedState) -> dict[str, Any]:
    record = state._record
    return {
        "cutoffs": state.cutoffs,
        "amplitudes" if isinstance(state, State) else "matrix": state._data,
        **{name: getattr(record, name) for name in _RECORD if name not in _OPTIONAL},
        **{k: value for k, usual in _OPTIONAL.items() if (value := getattr(record, k)) != usual},
    }


def _share(name: str, value: Any) -> float:
    if (share := checks.real(name, value)) < 0:
        raise ValueError(f"{name} must not be negative, got {share}")
    return share


def _share_or_none(name: str, value: Any) -> float | None:
    return None if value is None else _share(name, value)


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
    "error": _share_or_none,
    "by_rotor": _table(int, _share),
    "by_gate": _table(int, _share),
    "snapshots": _table(str, _numbers),
    "measurements": _table(str, lambda name, value: checks.instance(name, value, np.ndarray)),
    "postselection_probability": _probability,
    "rounding": _share,
    "by_bonds": _share,
    "energy_variance": _share_or_none,
    "norm": _share,
}
# These are written only where they have other values.
_OPTIONAL = {"by_bonds": 0.0, "energy_variance": None, "norm": 1.0}


def _state(cutoffs: Any, amplitudes: Any, **record: Any) -> State:
    cutoffs = check_cutoffs(cutoffs)
    if not isinstance(amplitudes, Amplitudes) or len(amplitudes.windows) != len(cutoffs):
        raise ValueError(f"amplitudes must be those of {len(cutoffs)} rotor(s)")
    require_within("amplitudes", amplitudes, cutoffs)
    # Version 1 has no rounding.
    return State(amplitudes, cutoffs, _record({"rounding": ROUNDING} | record))


def _mixed_state(cutoffs: Any, matrix: Any, **record: Any) -> MixedState:
    cutoffs = check_cutoffs(cutoffs)
    if not isinstance(matrix, DensityMatrix) or len(matrix.windows) != len(cutoffs):
        raise ValueError(f"matrix must be a density matrix of {len(cutoffs)} rotor(s)")
    require_within("matrix", matrix, cutoffs)
    if "norm" in record:
        raise ValueError("the field norm is extra: a mixed state has trace 1")
    return MixedState(matrix, cutoffs, _record(record))


def _record(record: dict[str, Any]) -> Record:
    record = _OPTIONAL | record
    if record.keys() != _RECORD.keys():
        raise ValueError(
            f"the fields {sorted(record.keys() ^ _RECORD.keys())} are extra or missing"
        )
    return Record(**{k: _RECORD[k](k, v) for k, v in record.items()})


KINDS = (
    Kind("dense", DenseAmplitudes, _dense_fields, _dense, ("state",)),
    chains.KIND,
    Kind("sparse", Amplitudes, _sparse_fields, _sparse, ("state",)),
    Kind("state", State, _state_fields, _state),
    Kind("density", DensityMatrix, _dense_fields, _density, ("mixed_state",)),
    Kind("mixed_state", MixedState, _state_fields, _mixed_state),
)
