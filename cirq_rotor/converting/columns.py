"""What the columns of each measurement in a Cirq circuit mean."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cirq
import numpy as np
from numpy.typing import ArrayLike

from cirq_rotor.building.measurements import AngleMeasurementGate
from cirq_rotor.building.wires import is_qubit
from cirq_rotor.converting.subcircuits import READOUT_GATES, looped
from shared_core import momenta
from shared_core.interop.readout import decode_angles


@dataclass(frozen=True)
class Columns:
    """What a measurement's columns mean."""

    wires: tuple[cirq.Qid, ...]
    is_angle: bool
    inverted: tuple[bool, ...]
    modulo: int | None

    @classmethod
    def of(cls, operation: cirq.Operation) -> Columns:
        gate, wires = operation.gate, operation.qubits
        mask = (
            gate.full_invert_mask()
            if isinstance(gate, cirq.MeasurementGate)
            else (False,) * len(wires)
        )
        for wire, flip in zip(wires, mask, strict=True):
            if flip and not is_qubit(wire):
                raise ValueError(f"invert_mask={mask} inverts the rotor {wire}; invert qubits only")
        is_angle = isinstance(gate, AngleMeasurementGate)
        return cls(wires, is_angle, tuple(map(bool, mask)), getattr(gate, "modulo", None))

    def sizes(self) -> list[int]:
        """How many values Cirq can record for each wire."""
        return [2 if is_qubit(wire) else self.modulo or wire.dimension for wire in self.wires]

    def kind(self) -> tuple[Any, ...]:
        """What two measurements must share to go under one key."""
        return cirq.qid_shape(self.wires), self.is_angle, self.modulo

    def inverted_wires(self) -> list[cirq.Qid]:
        """The qubits whose results are inverted."""
        return [wire for wire, flip in zip(self.wires, self.inverted, strict=True) if flip]

    def core_columns(self) -> list[int]:
        """Each wire's column in the core, which has the qubits first."""
        order = np.argsort([not is_qubit(wire) for wire in self.wires], kind="stable")
        return np.argsort(order).tolist()

    def from_levels(self, levels: np.ndarray, offsets: ArrayLike = 0.0) -> np.ndarray:
        """Cirq's levels, with a column for each wire, as the values they stand for."""
        if self.is_angle:
            return decode_angles(levels, self.wires[0].dimension, offsets)
        values = levels.astype(np.int64)
        for column, wire in enumerate(self.wires):
            if not is_qubit(wire) and self.modulo is None:
                values[..., column] = momenta(wire.dimension // 2)[values[..., column]]
        return values


def from_core(made: Sequence[Columns], values: np.ndarray) -> np.ndarray:
    """The core's results for the measurements ``made`` under one key, as Cirq lists them.

    The core has the qubits first, and inverts nothing.
    """
    if (columns := made[0].core_columns()) != sorted(columns):
        values = values[..., columns]
    inverted = np.array([readout.inverted for readout in made])
    if inverted.any():
        values = np.where(inverted if len(made) > 1 else inverted[0], 1 - values, values)
    return values


def check_repeat(key: str, earlier: Columns, later: Columns) -> None:
    """Refuse a second measurement under a key, if its results would mean something else."""
    if earlier.kind() != later.kind():
        raise ValueError(
            f"key={key!r} is already in use for a measurement of another kind or on wires of "
            "other sizes; give each its own key"
        )


def readouts(operations: Sequence[cirq.Operation]) -> dict[str, Columns]:
    """The first measurement under each key, among flattened operations and in their loops."""
    found: dict[str, Columns] = {}
    for operation in (*operations, *looped(operations)):
        if isinstance(operation.gate, READOUT_GATES):
            key, readout = operation.gate.key, Columns.of(operation)
            check_repeat(key, found.setdefault(key, readout), readout)
    return found


def repeated_keys(operations: Sequence[cirq.Operation]) -> set[str]:
    """The keys that a shot of these flattened operations may record more than once."""
    keys = Counter(key for op in operations for key in cirq.measurement_key_names(op))
    keys.update(key for op in looped(operations) for key in cirq.measurement_key_names(op))
    return {key for key, count in keys.items() if count > 1}
