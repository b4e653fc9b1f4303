"""A core gate, with what Qiskit's ``control`` and ``power`` can add to it."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit

from shared_core import Controlled, Gate, Parameter, QubitGate
from shared_core.interop.circuits import Operation
from shared_core.interop.classes import argument_texts, string_qubits
from shared_core.interop.expressions import Expression, Real, map_reals, reals


def core_order(gate: Gate) -> list[int]:
    """For each qubit operand of the core gate, its place in Qiskit. This is its own inverse.

    A Pauli string or a matrix counts from the other end in Qiskit. A name does not: the first
    operand of "CX" is the control, as in ``qc.cx``.
    """
    order, span, inner = list(range(gate.num_qubits)), string_qubits(gate), gate
    while "gate" in inner._arguments:
        inner = inner._arguments["gate"]
    if not isinstance(inner._arguments.get("unitary"), str):
        order[span.start : span.stop] = reversed(span)
    return order


class Recipe(NamedTuple):
    """``gate``, applied ``repeats`` times between X gates on the qubit operands ``flips``.

    Pickles of gates name this class and its fields.
    """

    gate: Gate
    flips: tuple[int, ...] = ()
    repeats: int = 1

    def at(self, values: Iterable[Real]) -> Recipe:
        """With other real arguments. An exact angle stays, while it has the same value."""
        given = iter(values)
        merged = [old if (new := next(given)) == old else new for old in reals(self.gate)]
        if all(new is old for new, old in zip(merged, reals(self.gate), strict=True)):
            return self
        return self._replace(gate=_with_reals(self.gate, merged))

    def inverse(self) -> Recipe:
        return self._replace(gate=self.gate.inverse())

    def controlled(self, count: int, state: int) -> Recipe:
        """With ``count`` more qubits in front, whose bits must spell ``state``."""
        gate = self.gate
        for _ in range(count):
            gate = Controlled(gate)
        flips = [place for place in range(count) if not state >> place & 1]
        return Recipe(gate, (*flips, *(place + count for place in self.flips)), self.repeats)

    def power(self, exponent: Real) -> Recipe | None:
        """To a power, or None where only a matrix can say what that is."""
        if not isinstance(exponent, Expression) and exponent.is_integer():
            exponent = int(exponent)
        if any(times := _times(self.gate)):
            pairs = zip(reals(self.gate), times, strict=True)
            scaled = [value * exponent if is_time else value for value, is_time in pairs]
            return self._replace(gate=_with_reals(self.gate, scaled))
        if not isinstance(exponent, int):
            return None
        base = self.inverse() if exponent < 0 else self
        return base._replace(repeats=self.repeats * abs(exponent))

    def operations(self, qubits: tuple[int, ...], rotors: tuple[int, ...]) -> list[Operation]:
        """The core's operations, for operands that are listed as in Qiskit."""
        flips = [Operation(QubitGate("X"), (qubits[place],), ()) for place in self.flips]
        ordered = tuple(qubits[place] for place in core_order(self.gate))
        return flips + [Operation(self.gate, ordered, rotors)] * self.repeats + flips

    def around(self, once: QuantumCircuit) -> QuantumCircuit:
        """The recipe as a circuit, given one for its gate."""
        if not self.flips and self.repeats == 1:
            return once
        qc = QuantumCircuit(once.qubits)
        for wire in self.flips:
            qc.x(wire)
        for _ in range(self.repeats):
            qc.compose(once, inplace=True)
        for wire in self.flips:
            qc.x(wire)
        return qc

    def suffix(self) -> str:
        """What sets this apart from the plain gate, as text."""
        opened = f" open{list(self.flips)}" if self.flips else ""
        return opened + (f"^{self.repeats}" if self.repeats != 1 else "")

    def label(self) -> str:
        """For the drawer, which adds the real arguments itself."""
        return _label(self.gate) + self.suffix()


def _with_reals(gate: Gate, values: Iterable[Real]) -> Gate:
    remaining = iter(values)
    return map_reals(gate, lambda _: next(remaining))


def _times(gate: Gate) -> list[bool]:
    """Which real arguments the inverse negates, if that is all that it changes."""
    # Entries that have to match, as in a symmetric matrix, take one symbol for all.
    try:
        symbolic = _with_reals(gate, (Parameter(str(place)) for place in itertools.count()))
    except ValueError:
        symbolic = map_reals(gate, lambda _: Parameter("all"))
    inverse = symbolic.inverse()
    if type(inverse) is not type(gate) or _with_reals(symbolic, reals(inverse)) != inverse:
        return []
    return [new == -old for new, old in zip(reals(inverse), reals(symbolic), strict=True)]


def _label(gate: Gate) -> str:
    def show(value: Any) -> str:
        if isinstance(value, Gate):
            return _label(value)
        plain = isinstance(value, (str, int)) or (
            isinstance(value, tuple) and all(isinstance(item, int) for item in value)
        )
        return str(value) if plain else ""

    texts = [text for text in argument_texts(gate, show) if text and not text.endswith("=")]
    return f"{gate.name}[{', '.join(texts)}]" if texts else gate.name
