"""What a core noise model takes each of a user's operations for."""

from __future__ import annotations

from collections.abc import Iterable

import cirq
import sympy

from cirq_rotor import _compat
from cirq_rotor.building.channels import core_channel
from cirq_rotor.building.feedforward import FeedForwardOperation
from cirq_rotor.building.measurements import AngleMeasurementGate
from cirq_rotor.building.noise_tags import NOISELESS, IdleGate, written_as
from cirq_rotor.building.postselection import PostselectionGate
from cirq_rotor.building.snapshots import SnapshotGate
from cirq_rotor.converting.subcircuits import READOUT_GATES, measuring_parts
from cirq_rotor.converting.unitaries import PlacedGate, translate
from shared_core import Gate, PauliRotation, QubitGate
from shared_core.interop.symbols import convert_nested, from_sympy

ROTATIONS: dict[type, str] = {cirq.Rx: "X", cirq.Ry: "Y", cirq.Rz: "Z"}


def takes_noise(operation: cirq.Operation) -> bool:
    """Whether a model may attach noise to an operation with no classical control."""
    if written_as(operation):
        return NOISELESS not in operation.tags
    if not operation.qubits or isinstance(
        operation.gate, (SnapshotGate, PostselectionGate, IdleGate)
    ):
        return False
    return isinstance(operation.gate, cirq.ResetChannel) or core_channel(operation) is None


def noise_name(operation: cirq.Operation) -> Gate | str | None:
    """The instruction's name or the gate that an operation goes by, or None if it has none."""
    if whole := written_as(operation):
        return whole.known_as
    gate = operation.gate
    if isinstance(gate, READOUT_GATES) or measuring_parts(operation) is not None:
        return "measure_angle" if isinstance(gate, AngleMeasurementGate) else "measure"
    if isinstance(gate, cirq.ResetChannel):
        return "reset"
    if isinstance(operation, FeedForwardOperation):
        return operation.template.core
    try:
        return gate_name(operation, list(translate(operation)))
    except ValueError:
        # It has no counterpart in the core, but Cirq's simulators may run it.
        return None


def gate_name(operation: cirq.Operation, pieces: Iterable[PlacedGate]) -> Gate | None:
    """The one core gate that a unitary operation with these pieces goes by, if there is one."""
    gate = operation.gate
    if isinstance(gate, cirq.IdentityGate):
        return QubitGate("I")
    if isinstance(gate, (cirq.Rx, cirq.Ry, cirq.Rz)) and type(gate) in ROTATIONS:
        angle = convert_nested(_compat.rotation_angle(gate), sympy.Expr, from_sympy)
        return PauliRotation(ROTATIONS[type(gate)], angle)
    gates = [action for action, _ in pieces if isinstance(action, Gate)]
    return gates[0] if len(gates) == 1 else None
