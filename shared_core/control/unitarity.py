"""Refuse a circuit that is more than one unitary."""

from __future__ import annotations

from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import FeedForward, Operation, Snapshot, split_final


def operations(circuit: Circuit, name: str) -> list[Operation]:
    """The gates of a circuit. As in `simulate`, measurements at the end change nothing."""
    body = [item for item in split_final(list(circuit))[0] if not isinstance(item, Snapshot)]
    for item in body:
        if not isinstance(item, Operation):
            what = f"a conditional {item.name}" if isinstance(item, FeedForward) else item.name
            raise ValueError(
                f"{name} is not unitary, as it has {what} on qubits {list(item.qubits)} and "
                f"rotors {list(item.rotors)}; keep only gates, snapshots and final measurements"
            )
    return [item for item in body if isinstance(item, Operation)]
