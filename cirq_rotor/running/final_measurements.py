"""The measurements at the end of a circuit, which a final state leaves out."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Sequence

import cirq

from cirq_rotor.building.snapshots import SnapshotGate
from cirq_rotor.building.wires import Wires
from cirq_rotor.converting.subcircuits import READOUT_GATES, rewritten
from shared_core.interop.circuits import support
from shared_core.interop.measurements import Footprint, Measurement, final_readouts


def final_positions(operations: Sequence[cirq.Operation], wires: Wires) -> Collection[int]:
    """Where flattened operations have the measurements that the core counts as being at the end."""
    return final_readouts(_footprint(operation, wires) for operation in operations).keys()


def _footprint(operation: cirq.Operation, wires: Wires) -> Measurement | Footprint:
    gate, numbers = operation.gate, wires.numbers(operation.qubits)
    if isinstance(gate, READOUT_GATES):
        return Measurement(gate.key, *numbers)
    if isinstance(gate, SnapshotGate):
        return Footprint(*support(gate.placed(operation.qubits, wires)))
    if isinstance(gate, (cirq.IdentityGate, cirq.WaitGate)):
        return Footprint()
    # The expression of a SetVariable names the keys that it reads as symbols.
    keys = {*map(str, cirq.control_keys(operation)), *cirq.parameter_names(operation)}
    return Footprint(*numbers, keys)


def without(circuit: cirq.AbstractCircuit, positions: Collection[int]) -> cirq.Circuit:
    """The circuit without the flattened operations at these positions. It keeps its moments."""
    count = itertools.count()
    return rewritten(circuit, lambda operation: None if next(count) in positions else operation)
