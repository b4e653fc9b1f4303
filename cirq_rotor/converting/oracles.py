"""The unitary of a `PowerOracle`, from one of Cirq's gates, operations or circuits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import cirq

from cirq_rotor.building.rotor_gate import RotorGate
from cirq_rotor.building.wires import is_qubit
from cirq_rotor.converting.circuits import from_cirq
from shared_core import Circuit, Gate
from shared_core.interop.classes import WIDEST_AS_MATRIX


def own_wires(value: cirq.Operation | cirq.AbstractCircuit) -> tuple[cirq.Qid, ...]:
    """An operation's operands, or a circuit's wires in sorted order."""
    return value.qubits if isinstance(value, cirq.Operation) else tuple(sorted(value.all_qubits()))


def structured(value: Any, qubits: Sequence[cirq.Qid] | None = None) -> Gate | Circuit | None:
    """A gate or a circuit in the core, on its `own_wires` unless the ``qubits`` are listed.

    None means that the value is taken for its matrix: it is one, or it has very few qubits.
    """
    if isinstance(value, (Gate, Circuit)):
        return value
    if isinstance(value, RotorGate) and value.num_rotors:
        if value.cutoffs is None:
            return value.core
        circuit = Circuit(value.core.num_qubits, value.cutoffs)
        circuit.append(value.core, range(circuit.num_qubits), range(circuit.num_rotors))
        return circuit
    if isinstance(value, cirq.Gate) and not isinstance(value, cirq.MatrixGate):
        if set(cirq.qid_shape(value)) != {2}:
            return None
        value, qubits = value.on(*cirq.LineQubit.range(cirq.num_qubits(value))), None
    if not isinstance(value, (cirq.Operation, cirq.AbstractCircuit)):
        return None
    wires = own_wires(value)
    rotors: list[Any] = [wire for wire in wires if not is_qubit(wire)]
    qubits = [wire for wire in wires if is_qubit(wire)] if qubits is None else qubits
    if not rotors and len(qubits) <= WIDEST_AS_MATRIX:
        return None
    whole = value if isinstance(value, cirq.AbstractCircuit) else cirq.Circuit(value)
    return from_cirq(whole, qubits, rotors)
