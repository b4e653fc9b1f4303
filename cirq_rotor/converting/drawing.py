"""Draw a Cirq circuit in the core's style, with each operation as it was written."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import cirq

from cirq_rotor import _compat
from cirq_rotor.building.noise_tags import IdleGate
from cirq_rotor.building.rotor_gate import RotorGate, wrap
from cirq_rotor.building.wires import Wires, is_qubit
from cirq_rotor.converting.subcircuits import is_loop, written
from cirq_rotor.converting.to_core import Converted
from cirq_rotor.converting.unitaries import translate
from shared_core import Gate, plots
from shared_core.interop import diagrams
from shared_core.interop.diagrams import Shape, StandIn, Symbol, formula, variable, verbatim
from shared_core.interop.matrices import named_gate
from shared_core.interop.symbols import from_sympy

_ROTATIONS = cirq.Rx, cirq.Ry, cirq.Rz
_CONTROLS = {"@": 1, "(0)": 0}


def _label(operation: cirq.Operation) -> str:
    """The user's tags on an operation, and on the circuit that it holds."""
    plain = operation.without_classical_controls()
    tags = [*operation.tags, *plain.tags]
    if isinstance(plain.untagged, cirq.CircuitOperation):
        tags += plain.untagged.circuit.tags
    texts = (tag for tag in tags if isinstance(tag, str) and not tag.startswith("cirq_rotor."))
    return ", ".join(dict.fromkeys(texts))


def _exponent(value: Any) -> diagrams.Label:
    return diagrams.value_label(from_sympy(value) if cirq.is_parameterized(value) else value)


def _as_cirq_draws(operation: cirq.Operation) -> Symbol:
    """The symbol for what Cirq's own drawer writes on each wire."""
    info = cirq.circuit_diagram_info(operation, default=None)
    if info is None:
        gate = operation.gate or operation
        name = str(gate)
        return Symbol(
            verbatim(name if name.isprintable() and " at 0x" not in name else type(gate).__name__)
        )
    texts, bits = list(info.wire_symbols[: len(operation.qubits)]), []
    while len(texts) > 1 and texts[0] in _CONTROLS:
        bits.append(_CONTROLS[texts.pop(0)])
    if set(texts) == {Shape.CROSS.value} and info.exponent == 1:
        return Symbol(verbatim("SWAP"), shape=Shape.CROSS, is_symmetric=True).controlled(*bits)
    texts = [{"@": "Z", Shape.CROSS.value: "SWAP"}.get(text, text) for text in texts]
    *others, last = (formula(text) if text in set("HSTXYZI") else verbatim(text) for text in texts)
    if all(text.startswith("#") for text in texts[1:]):
        symbol = Symbol([*others, last][0])
    else:
        symbol = Symbol(last, is_symmetric=True)
    if info.exponent != 1:
        symbol = symbol.raised(_exponent(info.exponent))
    if symbol.is_symmetric and len(set(texts)) > 1:
        symbol = Symbol(roles=(*others, symbol.name))
    return symbol.controlled(*bits)


def _symbol(operation: cirq.Operation) -> Symbol:
    """The symbol of an operation with no classical control, for its wires in Cirq's order."""
    label, plain = _label(operation), operation.untagged
    gate = plain.gate
    if isinstance(plain, cirq.CircuitOperation):
        symbol = Symbol(variable(label or "circuit"), is_symmetric=True)
        count = plain.repetitions
        return symbol if count == 1 else symbol.raised(_exponent(count))
    if isinstance(gate, RotorGate):
        symbol = diagrams.gate_symbol(gate.core)
    elif (bits := _control_bits(plain)) is not None:
        symbol = _symbol(plain.sub_operation).controlled(*bits)  # type: ignore[attr-defined]
    elif isinstance(gate, _ROTATIONS) and (pieces := _gates(plain)):
        symbol = diagrams.gate_symbol(pieces[0])
    elif isinstance(gate, cirq.MatrixGate):
        symbol = _as_cirq_draws(plain)
        symbol = Symbol(formula("U")) if symbol.name.text.startswith(("[", "┌")) else symbol
    elif (named := _named(plain)) is not None:
        symbol = diagrams.gate_symbol(named)
    else:
        symbol = _as_cirq_draws(plain)
        if not cirq.has_unitary(plain) and not cirq.is_parameterized(plain):
            symbol = replace(symbol, shape=Shape.DASHED)
    return symbol.labelled(label) if label else symbol


def _gates(operation: cirq.Operation) -> list[Gate]:
    return [piece.action for piece in translate(operation) if isinstance(piece.action, Gate)]


def _named(operation: cirq.Operation) -> Gate | None:
    is_small = isinstance(operation.gate, cirq.EigenGate) and len(operation.qubits) <= 2
    is_fixed = is_small and all(map(is_qubit, operation.qubits)) and cirq.has_unitary(operation)
    return named_gate(cirq.unitary(operation)) if is_fixed else None


def _control_bits(operation: cirq.Operation) -> tuple[int, ...] | None:
    """What each control has to be, if those are qubits with one value each."""
    if isinstance(operation, cirq.ControlledOperation) and all(map(is_qubit, operation.controls)):
        first, *others = operation.control_values.expand()
        return None if others else first
    return None


def _stays_whole(operation: cirq.Operation, read: frozenset[cirq.MeasurementKey]) -> bool:
    """Whether it is one symbol. The core knows best about measurements and our own operations."""
    plain = operation.without_classical_controls().untagged
    if not plain.qubits or is_loop(plain) or cirq.control_keys(plain):
        return False
    if isinstance(plain, cirq.CircuitOperation):
        return bool(_label(operation)) and read.isdisjoint(cirq.measurement_key_objs(plain))
    if cirq.is_measurement(plain) or isinstance(plain, _compat.FUNCTION_CALL):
        return False
    is_ours = type(plain.gate or plain).__module__.startswith("cirq_rotor")
    is_drawn = isinstance(plain.gate, RotorGate) or isinstance(plain, cirq.ControlledOperation)
    return is_drawn or not (is_ours or isinstance(plain.gate, (IdleGate, cirq.ResetChannel)))


def _pictured(operations: Iterable[cirq.Operation], read: Any) -> Iterator[cirq.Operation]:
    """The operations, with a `StandIn` for each gate and labelled sub-circuit."""
    for operation in operations:
        plain, controls = operation.without_classical_controls(), operation.classical_controls
        if _stays_whole(operation, read):
            symbol = _symbol(plain.untagged.with_tags(*filter(None, [_label(operation)])))
            stand_in = StandIn(symbol, [not is_qubit(wire) for wire in plain.qubits])
            wires = sorted(plain.qubits, key=lambda wire: not is_qubit(wire))
            yield wrap(stand_in).on(*wires).with_classical_controls(*controls)
        elif isinstance(inner := plain.untagged, cirq.CircuitOperation) and not is_loop(inner):
            parts = inner.mapped_circuit().all_operations()
            yield from (op.with_classical_controls(*controls) for op in _pictured(parts, read))
        else:
            yield from written(operation)


def draw(
    circuit: cirq.AbstractCircuit,
    ax: Any = None,
    fold: int = 120,
    labels: Sequence[str] | None = None,
    output: Any = "mpl",
) -> Any:
    """A diagram with Cirq's names on the wires: the qubits in sorted order, then the rotors.

    A string among an operation's tags is its label. A sub-circuit with a label is one box, unless
    feed-forward passes in or out of it. The other arguments and the result are those of
    ``shared_core.plots.circuit``: ``output`` is "mpl", "text" or "quantikz".

    Example:
        >>> a, b = cirq.NamedQubit("a"), cirq.NamedQubit("b")
        >>> print(draw(cirq.Circuit(cirq.CX(a, b)), output="text"))
        a: ─●─
        b: ─⊕─
    """
    wires = Wires.of(circuit)
    read = frozenset(key for operation in written(circuit) for key in cirq.control_keys(operation))
    operations = list(_pictured(circuit.all_operations(), read))
    names = [
        *map(str, wires.qubits),
        *(diagrams.rotor_name(r.name, r.cutoff) for r in wires.rotors),
    ]
    drawn = Converted(operations, wires, prepares=False, invert=True).circuit
    return plots.circuit(drawn, ax, names if labels is None else labels, fold, output)
