"""States between an SDK's simulator and the core."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from shared_core.basics.windows import BIT, Cutoffs, finite_windows, shape_of, to_ascending
from shared_core.engines.table import is_mixed
from shared_core.states.dense import DenseAmplitudes
from shared_core.states.state import Record, State, initial_state

__all__ = ["initial_state", "is_mixed", "untracked_state", "with_measurements"]


def untracked_state(
    array: np.ndarray, qubits: int, cutoffs: Cutoffs, ascending: bool = False, **record: Any
) -> State:
    """The state that an SDK's simulator found, which has no bound on its truncation error.

    Args:
        array: Its amplitudes as in `State.to_array`, or flat. They are normalized here.
        qubits, cutoffs: Its wires.
        ascending: Whether each rotor's axis runs from −L to L instead. The array is then kept.
        record: Its ``measurements``, ``snapshots`` and ``postselection_probability``.
    """
    windows = finite_windows(cutoffs, "an SDK's state")
    spans = (BIT,) * qubits + windows
    box = array.astype(np.complex128, copy=False).reshape(shape_of(spans))
    box = np.asarray(box if ascending else to_ascending(box, spans), order="C")
    box /= np.linalg.norm(box)
    return State(DenseAmplitudes(qubits, windows, box), cutoffs, Record(error=None, **record))


def with_measurements(state: State, measurements: Mapping[str, np.ndarray]) -> State:
    """The same state, with its outcomes under an SDK's keys and in its order of columns."""
    record = dataclasses.replace(state._record, measurements=measurements)
    return type(state)(state._data, state.cutoffs, record)
