"""The symbols of the core's diagrams, for an adapter that draws an SDK's circuit."""

from __future__ import annotations

from shared_core.basics.typesetting import Label, formula, variable, verbatim
from shared_core.circuit.diagram.layout import cutoff_label
from shared_core.gates.base import Gate
from shared_core.gates.labels import value_label
from shared_core.gates.symbols import DAGGER, Shape, StandIn, Symbol, box, gate_symbol

__all__ = [
    "DAGGER",
    "Label",
    "Shape",
    "StandIn",
    "Symbol",
    "box",
    "formula",
    "gate_symbol",
    "rotor_name",
    "value_label",
    "variable",
    "verbatim",
    "wire_texts",
]

_AS_CIRQ_WRITES = {Shape.DOT: "@", Shape.PLUS: "X", Shape.CROSS: Shape.CROSS.value}


def rotor_name(name: str, cutoff: int) -> Label:
    """What stands to the left of a rotor's wire."""
    return verbatim(name) + cutoff_label(cutoff)


def wire_texts(gate: Gate, digits: int) -> tuple[str, ...]:
    """A gate's symbol as one text for each operand, for Cirq's own drawer."""
    symbol = gate_symbol(gate, digits)
    dots = (_AS_CIRQ_WRITES[Shape.DOT],) * len(symbol.controls)
    count = gate.num_qubits + gate.num_rotors - len(dots)
    if not symbol.shape.is_box:
        return dots + (_AS_CIRQ_WRITES[symbol.shape],) * count
    label = (symbol.name + symbol.arguments).text + f"[{symbol.note.text}]" * bool(symbol.note)
    if symbol.roles:
        *others, last = ("I" if role is None else role.text for role in symbol.roles)
        texts = *(text or symbol.name.text for text in others), f"{last}|{label}" if last else label
    elif symbol.is_symmetric:
        texts = *[symbol.name.text] * (count - 1), label
    else:
        texts = label, *(f"#{place}" for place in range(2, count + 1))
    return dots + texts
