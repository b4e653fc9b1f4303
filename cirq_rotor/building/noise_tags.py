"""Tell a core noise model which operations the user wrote, and which this library put in.

`to_cirq` may make several operations of one, such as a Pauli measurement. One of them is tagged
with what the whole goes by, and takes all its noise. The others are tagged as noiseless.
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import cirq

from cirq_rotor.building.rotor_gate import RotorGate, wrap
from cirq_rotor.storage import Serializable
from shared_core.interop.circuits import Written

MEASUREMENTS = "measure", "measure_angle"
NOISELESS = "cirq_rotor.noiseless"
# After these come further tags: the gate's power if it has one, and its name if it has one.
_AS_GATE, _AS_POWER = "cirq_rotor.as_gate", "cirq_rotor.as_power"
_AS_OTHER = {f"cirq_rotor.as_{name}": name for name in (*MEASUREMENTS, "reset")}


def name_tags(whole: Written) -> list[Hashable]:
    """The tags that say what a noise model knows an operation as."""
    if isinstance(whole.action, str):
        return [f"cirq_rotor.as_{whole.action}"]
    gates = [wrap(gate) for gate in (whole.power, whole.action) if gate is not None]
    return [_AS_GATE if whole.power is None else _AS_POWER, *gates]


def written_as(operation: cirq.Operation) -> Written | None:
    """What an operation's tags say that it goes by, or None if it goes by its own gate."""
    for place, tag in enumerate(operation.tags):
        if tag in _AS_OTHER:
            return Written(0, 0, _AS_OTHER[str(tag)])
        if tag in (_AS_GATE, _AS_POWER):
            gates = (own.core for own in operation.tags[place:] if isinstance(own, RotorGate))
            power = next(gates) if tag == _AS_POWER else None
            return Written(0, 0, next(gates, None), power=power)
    return Written(0, 0) if NOISELESS in operation.tags else None


class IdentityGate(Serializable, cirq.IdentityGate):
    """Equal to Cirq's identity, but put in by this library, so that a core noise model skips it.

    Its JSON is that of Cirq's identity with one more field, so that any resolvers can read it.
    """

    @classmethod
    def _json_namespace_(cls) -> str:
        return ""

    def _json_dict_(self) -> dict[str, Any]:
        return {**cirq.IdentityGate._json_dict_(self), "idle": True}

    @classmethod
    def _from_json_dict_(cls, num_qubits: int, qid_shape: Any = None, **fields: Any) -> Any:
        kind = cls if fields.get("idle") else cirq.IdentityGate
        return kind(num_qubits, None if qid_shape is None else tuple(qid_shape))


IdleGate = IdentityGate


def idle(*wires: cirq.Qid) -> cirq.Operation:
    """Nothing, on these wires."""
    return IdleGate(qid_shape=cirq.qid_shape(wires)).on(*wires)
