"""The outcomes that one of Cirq's simulators keeps during a shot, as the core means them.

Cirq stores each outcome as a level, beside the wire that gave it. A residue or an angle is stored
beside a stand-in for its rotor, which says how to read it.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import cirq

from cirq_rotor import _compat
from cirq_rotor.building.rotor import Rotor
from shared_core.interop.readout import decode_angles


class StandInWire(cirq.Qid):
    """Recorded in place of a rotor. It holds a residue, or with ``offset`` a grid angle."""

    def __init__(self, dimension: int, offset: float | None = None) -> None:
        self._dimension, self.offset = dimension, offset

    @property
    def dimension(self) -> int:
        return self._dimension

    def _comparison_key(self) -> Any:
        return self.offset is None, self.offset


def record(sim_state: Any, key: cirq.MeasurementKey, levels: Iterable[int], wires: Any) -> None:
    """Store one measurement's levels."""
    sim_state.classical_data.record_measurement(key, list(map(int, levels)), wires)


def _value(level: int, wire: cirq.Qid) -> float:
    level = int(level)
    if isinstance(original := _compat.original_wire(wire), Rotor):
        return level if level <= original.cutoff else level - wire.dimension
    if isinstance(wire, StandInWire) and wire.offset is not None:
        return float(decode_angles(level, wire.dimension, wire.offset))
    return level


def history(store: Any) -> dict[str, list[list[float]]]:
    """For each key, a row of values for each time that it was measured."""
    rows: dict[Any, Any] = {
        key: [
            list(map(_value, *pair)) for pair in zip(rows, store.measured_qubits[key], strict=True)
        ]
        for key, rows in store.records.items()
    }
    rows |= {key: [[jump] for jump in jumps] for key, jumps in store.channel_records.items()}
    return {str(key): values for key, values in rows.items()}


def latest(store: Any, name: str) -> list[float]:
    """The bits, signed momenta, residues or angle that were last measured under a key."""
    key = cirq.MeasurementKey.parse_serialized(name)
    if key not in store.measured_qubits:
        raise ValueError(f"no earlier measurement has key={name!r}; measure it first")
    return list(map(_value, store.records[key][-1], store.measured_qubits[key][-1]))
