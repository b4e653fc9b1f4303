"""The measurements at the end of a circuit, which a final state leaves out."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Sequence

import cirq

from cirq_rotor.building.snapshots import SnapshotGate
from cirq_rotor.building.wires import Wires
from cirq_rotor.converting.subcircuits import READOUT_GATES, rewritten
from shared_core.basics.parameters import Outcome
from shared_core.circuit.instructions import (
    ConditionalCollapse,
    Instruction,
    Measurement,
    Reset,
    final_measurements,
)
from shared_core.operators.algebra import support


def final_positions(operations: Sequence[cirq.Operation], wires: Wires) -> Collection[int]:
    """Where flattened operations have the measurements that the core counts as being at the end."""
    return final_measurements([_outline(operation, wires) for operation in operations]).keys()


def _outline(operation: cirq.Operation, wires: Wires) -> Instruction:
    """An instruction that uses the same wires and reads the same keys."""
    gate, numbers = operation.gate, wires.numbers(operation.qubits)
    if isinstance(gate, READOUT_GATES):
        return Measurement(gate.key, *numbers)
    if isinstance(gate, SnapshotGate):
        return Reset(*support(gate.placed(operation.qubits, wires)))
    if isinstance(gate, (cirq.IdentityGate, cirq.WaitGate)):
        return Reset((), ())
    keys = {*map(str, cirq.control_keys(operation))}
    # The expression of a SetVariable names the keys that it reads as symbols.
    keys |= {*cirq.parameter_names(operation)}
    return ConditionalCollapse(Reset(*numbers), tuple((Outcome(key), 0) for key in keys))


def without(circuit: cirq.AbstractCircuit, positions: Collection[int]) -> cirq.Circuit:
    """The circuit without the flattened operations at these positions. It keeps its moments."""
    count = itertools.count()
    return rewritten(circuit, lambda operation: None if next(count) in positions else operation)
