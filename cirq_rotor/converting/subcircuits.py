"""Reading and rewriting a circuit through its tags, subcircuits and loops.

A *loop* repeats until some outcome occurs, so unlike a subcircuit it cannot be unrolled.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import cirq

from cirq_rotor import _compat
from cirq_rotor.building.measuring_gate import MeasuringGate

READOUT_GATES = (cirq.MeasurementGate, MeasuringGate)


def is_loop(operation: cirq.Operation) -> bool:
    """Whether this is a ``cirq.While``, or a subcircuit with ``repeat_until``."""
    plain = operation.untagged
    if isinstance(plain, cirq.CircuitOperation):
        return plain.repeat_until is not None
    return isinstance(plain, _compat.WHILE)


def with_body(loop: cirq.Operation, change: Callable[[Any], cirq.Circuit]) -> cirq.Operation:
    """An untagged loop, with the circuit that it repeats changed."""
    if isinstance(loop, cirq.CircuitOperation):
        return loop.replace(circuit=change(loop.circuit).freeze())
    old: Any = loop
    return type(old)(old.conditions, change(cirq.Circuit(old.sub_operation)))


def looped(operations: Iterable[Any]) -> Iterator[cirq.Operation]:
    """The flattened operations that the loops among these repeat, at any depth."""
    for loop in filter(is_loop, operations):
        is_while = isinstance(loop, _compat.WHILE)
        body = list(flattened(loop.sub_operation if is_while else loop.replace(repeat_until=None)))
        yield from (operation for operation in body if not is_loop(operation))
        yield from looped(body)


def _subcircuit(operation: Any) -> cirq.Circuit | None:
    """What an untagged subcircuit stands for, under its classical controls."""
    if is_loop(operation):
        return None
    if isinstance(operation, cirq.CircuitOperation):
        return operation.mapped_circuit()
    if isinstance(operation, _compat.FUNCTION_CALL):
        return operation.circuit
    controls = operation.classical_controls
    inside = _subcircuit(operation.without_classical_controls().untagged) if controls else None
    if inside is None:
        return None
    return cirq.Circuit(
        cirq.Moment(
            op.untagged.with_classical_controls(*controls).with_tags(*op.tags) for op in own
        )
        for own in inside
    )


def measuring_parts(operation: cirq.Operation) -> cirq.Circuit | None:
    """The parts of a composite gate that measures, such as a Pauli measurement."""
    if isinstance(operation.gate, READOUT_GATES) or is_loop(operation):
        return None
    parts = cirq.decompose_once(operation, None) if cirq.is_measurement(operation) else None
    return None if parts is None else cirq.Circuit(parts)


def written(contents: cirq.AbstractCircuit | cirq.Operation) -> Iterator[cirq.Operation]:
    """The user's operations in order, with every subcircuit unrolled."""
    listed = [contents] if isinstance(contents, cirq.Operation) else contents.all_operations()
    for operation in listed:
        inside = _subcircuit(operation.untagged)
        yield from [operation] if inside is None else written(inside)


def flattened(contents: cirq.AbstractCircuit | cirq.Operation) -> Iterator[cirq.Operation]:
    """The `written` operations, without tags and with each composite measurement in its parts."""
    for operation in written(contents):
        parts = measuring_parts(operation.untagged)
        yield from [operation.untagged] if parts is None else flattened(parts)


def rewritten(
    circuit: cirq.AbstractCircuit, change: Callable[[cirq.Operation], cirq.Operation | None]
) -> cirq.Circuit:
    """The circuit with each `flattened` operation changed in turn, or dropped for None.

    The moments and tags stay as they are, because noise models go by them.
    """

    def visit(operation: cirq.Operation) -> cirq.Operation | None:
        plain = operation.untagged
        if (inside := _subcircuit(plain)) is None and (inside := measuring_parts(plain)) is None:
            new = change(plain)
        elif (changed := rewritten(inside, change)) != inside:
            new = cirq.CircuitOperation(changed.freeze())
        else:
            return operation
        return None if new is None else new.with_tags(*operation.tags)

    moments = (
        cirq.Moment(new for new in map(visit, moment) if new is not None).with_tags(*moment.tags)
        for moment in circuit
    )
    return cirq.Circuit(moments, tags=circuit.tags)
