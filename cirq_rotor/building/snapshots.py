"""Expectation values recorded in the middle of a circuit."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import cirq
import numpy as np

from cirq_rotor import _compat
from cirq_rotor.building.lightcone import KeptOperation
from cirq_rotor.building.rotor import Rotor
from cirq_rotor.building.wires import Wires, places_by_kind
from cirq_rotor.converting.subcircuits import is_loop
from cirq_rotor.storage import Stored
from shared_core import Operator
from shared_core.interop.circuits import placed_operator
from shared_core.interop.guards import check_key, checked_operator


def snapshot(
    key: str, operator: Operator, qubits: Sequence[cirq.Qid] = (), rotors: Sequence[Rotor] = ()
) -> cirq.Operation:
    """Record an expectation value in ``simulate(circuit).snapshots[key]``, disturbing nothing.

    The operation covers every listed wire, used by the operator or not, and Cirq moves nothing
    on those wires past it. Run raw, it is the identity.

    Args:
        key: The name of the record. It gets one value for each snapshot with this key.
        operator: An operator whose qubit j is ``qubits[j]``, and whose rotor j is ``rotors[j]``.
        qubits: Cirq qubits.
        rotors: Rotors.

    Example:
        >>> from cirq_rotor import RotorX, simulate
        >>> from shared_core import momentum
        >>> link = Rotor("link", cutoff=3)
        >>> look = snapshot("l", momentum(0), rotors=[link])
        >>> simulate(cirq.Circuit(look, RotorX(-2).on(link), look)).snapshots["l"].tolist()
        [0.0, -2.0]
    """
    wires = Wires(qubits, rotors).all
    return SnapshotGate(key, operator, cirq.qid_shape(wires)).on(*wires)


@cirq.value_equality(distinct_child_types=True)
class SnapshotGate(Stored, cirq.Gate):
    """The gate of `snapshot`: the identity, except to a transformer, which must leave it alone."""

    _encoded = ("operator",)

    def __init__(self, key: str, operator: Operator, shape: Sequence[int]) -> None:
        self.key, self._shape = check_key(key), tuple(shape)
        self.operator = checked_operator(operator, *map(len, places_by_kind(shape)))

    def on(self, *qubits: cirq.Qid) -> cirq.Operation:
        return KeptOperation(self, qubits)

    def placed(self, operands: Sequence[cirq.Qid], wires: Wires) -> Operator:
        """The operator in the numbering of ``wires``."""
        return placed_operator(self.operator, *wires.numbers(operands))

    def _qid_shape_(self) -> tuple[int, ...]:
        return self._shape

    def _has_unitary_(self) -> bool:
        return not _compat.in_transformer()

    def _is_measurement_(self) -> bool:
        is_kept = _compat.in_transformer("lightcone_filter")
        if is_kept and _compat.answer_is_remembered():
            # Other transformers would then take the subcircuit for a measurement.
            raise ValueError(
                f"lightcone_filter cannot keep {self} inside a subcircuit; first apply "
                "cirq.unroll_circuit_op(circuit, deep=True, tags_to_check=None), and drop its tags"
            )
        return is_kept

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> np.ndarray | None:
        return args.target_tensor if self._has_unitary_() else None

    def _act_on_(self, sim_state: cirq.SimulationStateBase, qubits: Sequence[cirq.Qid]) -> bool:
        return True

    def _trace_distance_bound_(self) -> float:
        # The tight bound, 0, would let drop_negligible_operations remove it.
        return 1.0

    def __pow__(self, exponent: Any) -> SnapshotGate:
        return self

    def _arguments(self) -> dict[str, Any]:
        return {"key": self.key, "operator": self.operator, "shape": self._shape}

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> tuple[str, ...]:
        return (str(self),) * len(self._shape)

    def __str__(self) -> str:
        return f"Snapshot({self.key!r})"


def require_ordered(operations: Sequence[cirq.Operation]) -> None:
    """Refuse a snapshot with a condition, and two under one key that no wire keeps in order."""
    # Sets of snapshots, with a bit for each: those that precede a wire, and a key's latest.
    past: dict[cirq.Qid, int] = {}
    last: dict[str, int] = {}
    bit = 1
    for operation in operations:
        gate, wires = operation.gate, operation.qubits
        if operation.classical_controls and not is_loop(operation):
            inner = operation.without_classical_controls().gate
            if isinstance(inner, SnapshotGate):
                raise ValueError(f"{inner} cannot depend on an outcome; drop its controls")
        seen = functools.reduce(int.__or__, [past.get(wire, 0) for wire in wires], 0) if last else 0
        if isinstance(gate, SnapshotGate) and wires:
            if gate.key in last and not seen & last[gate.key]:
                raise ValueError(
                    f"the snapshots with key={gate.key!r} are on separate wires, so Cirq does not "
                    "keep their order; list the same wires in each, or give each its own key"
                )
            last[gate.key], seen, bit = bit, seen | bit, bit << 1
        if seen:
            past.update(dict.fromkeys(wires, seen))
