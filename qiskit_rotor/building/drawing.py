"""Draw a Qiskit circuit with one wire for each rotor, and each operation as it was written."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

from qiskit import circuit as qk
from qiskit.circuit import library

from qiskit_rotor._compat import ErrorLocation, kraus_operators
from qiskit_rotor.building.gate import RotorGate
from qiskit_rotor.building.instructions import Custom, Guard
from qiskit_rotor.building.modified_gate import core_order
from qiskit_rotor.building.parameters import is_symbolic, to_core
from qiskit_rotor.building.register_names import Held, held_by, is_selection
from qiskit_rotor.building.registers import Layout
from qiskit_rotor.building.wire_names import wire_names
from qiskit_rotor.converting.circuits import from_qiskit
from qiskit_rotor.converting.operations import inside, is_transparent, record_in
from qiskit_rotor.converting.parser import named_bits
from qiskit_rotor.converting.standard_gates import standard_form
from qiskit_rotor.converting.unitaries import Pictured, convert, is_container
from qiskit_rotor.storing.qpy import restored
from shared_core import plots
from shared_core.interop import diagrams
from shared_core.interop.diagrams import DAGGER, Shape, StandIn, Symbol, formula, variable, verbatim

_MOST_PARAMETERS = 4
# Where Qiskit's name for a gate is not how it is written.
_NAMES = {
    "p": formula("P"),
    "r": formula("R"),
    "sx": formula(r"\sqrt{X}", "√X"),
    "sxdg": formula(r"\sqrt{X}", "√X").raised(DAGGER),
    "u": formula("U"),
    "u1": formula("U_1"),
    "u2": formula("U_2"),
    "u3": formula("U_3"),
    "unitary": formula("U"),
    "qft": verbatim("QFT"),
    "dcx": verbatim("DCX"),
    "ecr": verbatim("ECR"),
    "iswap": verbatim("iSWAP"),
    "xx_plus_yy": formula("R_{xx+yy}"),
    "xx_minus_yy": formula("R_{xx-yy}"),
}


def _bits(state: int, count: int) -> list[int]:
    return [state >> place & 1 for place in range(count)]


def _plain_symbol(operation: Any, params: Sequence[Any]) -> Symbol:
    """The symbol of one of Qiskit's gates, or of a sub-circuit, which has no modifier."""
    if isinstance(operation, library.PauliGate):
        return Symbol(roles=tuple(map(formula, reversed(params[0]))))
    if isinstance(operation, qk.Delay):
        return diagrams.box(verbatim("Delay"), map(to_core, params), note=verbatim(operation.unit))
    is_own = not is_container(operation)
    name = (_NAMES.get(operation.name) if is_own else None) or variable(operation.name)
    if operation.name not in _NAMES and (form := standard_form(operation, to_core)):
        return diagrams.gate_symbol(form[0][0].gate) if form[0] else Symbol(name)
    is_short = len(params) <= _MOST_PARAMETERS
    shown = is_short and all(isinstance(value, Real) or is_symbolic(value) for value in params)
    return diagrams.box(name, map(to_core, params) if shown else ())


def _symbol(operation: Any) -> Symbol:
    """An operation's symbol, for its operands in Qiskit's order."""
    operation = restored(operation)
    label = getattr(operation, "label", None)
    if isinstance(operation, qk.Barrier):
        symbol = Symbol(shape=Shape.BARRIER)
    elif isinstance(operation, RotorGate):
        symbol, label = (
            _rotor_symbol(operation),
            None if label == operation._recipe.label() else label,
        )
    elif isinstance(operation, qk.AnnotatedOperation):
        symbol = _symbol(operation.base_op)
        for modifier in operation.modifiers:
            if isinstance(modifier, qk.ControlModifier):
                symbol = symbol.controlled(*_bits(modifier.ctrl_state, modifier.num_ctrl_qubits))
            elif isinstance(modifier, qk.PowerModifier):
                symbol = symbol.raised(diagrams.value_label(modifier.power))
            else:
                symbol = symbol.raised(DAGGER)
    elif _is_controlled(operation):
        base = operation.base_gate
        # The base gate of CU lacks a phase, which is the last parameter of the whole.
        has_more = isinstance(base, library.UGate) and not base.label
        symbol = _plain_symbol(base, operation.params) if has_more else _symbol(base)
        symbol = symbol.controlled(*_bits(operation.ctrl_state, operation.num_ctrl_qubits))
    else:
        symbol = _plain_symbol(operation, getattr(operation, "params", ()))
        if isinstance(operation, library.PauliEvolutionGate) or (label and is_container(operation)):
            return replace(symbol, name=variable(label or operation.name))
    return symbol.labelled(label) if label else symbol


def _is_controlled(operation: Any) -> bool:
    """Whether it is its base gate under some controls, and on no other wire."""
    base = operation.base_gate if isinstance(operation, qk.ControlledGate) else None
    if base is None or not base.num_qubits:
        return False
    return bool(operation.num_qubits == operation.num_ctrl_qubits + base.num_qubits)


def _rotor_symbol(gate: RotorGate) -> Symbol:
    recipe = gate._concrete()
    symbol = diagrams.gate_symbol(recipe.gate)
    bits = tuple(int(place not in recipe.flips) for place in range(len(symbol.controls)))
    if symbol.roles:
        # Qiskit reads a Pauli string from the other end.
        roles, skip = list(symbol.roles), len(bits)
        for place, operand in enumerate(core_order(recipe.gate)[skip:]):
            roles[operand - skip] = symbol.roles[place]
        symbol = replace(symbol, roles=tuple(roles))
    symbol = replace(symbol, controls=bits)
    return symbol if recipe.repeats == 1 else symbol.raised(formula(str(recipe.repeats)))


class _Pictures:
    """A circuit in which each gate and sub-circuit is `Pictured`, so that it stays one symbol."""

    def __init__(self, qc: qk.QuantumCircuit) -> None:
        self.layout = Layout(qc)
        self._steering = {bit for item in qc.data for bit in named_bits(item.operation)}
        self._steering.update(
            bit for item in qc.data if item.is_control_flow() for bit in item.clbits
        )
        self._of_rotors: set[qk.Clbit] = set()
        body = self._block(qc, qc.qubits, qc.clbits)
        # With a key for each bit, a qubit's meter has the bit's own name.
        names = {bit: f"clbits[{place}]" for place, bit in enumerate(qc.clbits)}
        for register in qc.cregs:
            is_plain = held_by(register.name) == Held(register.name) and register.size > 1
            splits = is_plain and not is_selection(register.name)
            splits = splits and self._of_rotors.isdisjoint(register)
            names |= {bit: f"{register.name}[{j}]" * splits for j, bit in enumerate(register)}
        own = [(bit, name) for bit, name in names.items() if name and bit not in self._of_rotors]
        taken = {register.name for register in (*qc.qregs, *qc.cregs)}
        keys = [qk.ClassicalRegister(name=key, bits=[bit]) for bit, key in own if key not in taken]
        self.qc = qk.QuantumCircuit(qc.qubits, qc.clbits, *qc.qregs, *keys, *qc.cregs)
        for item in body.data:
            self.qc.append(item, copy=False)

    def _block(self, block: qk.QuantumCircuit, wires: Any, clbits: Any) -> qk.QuantumCircuit:
        result = block.copy_empty_like()
        for item, outer in zip(block.data, inside(block, wires, clbits), strict=True):
            operation, own, bits = outer
            if self._stays_whole(operation, own, bits):
                used = [wire not in self.layout.ancillas for wire in own]
                if any(used):
                    places = [wire for wire, kept in zip(item.qubits, used, strict=True) if kept]
                    result.append(self._pictured(operation, own), places, copy=False)
                continue
            record = record_in(*outer)
            if isinstance(operation, qk.ControlFlowOp):
                if record is None or isinstance(record[0], Guard):
                    blocks = [self._block(body, own, bits) for body in operation.blocks]
                    item = item.replace(operation=operation.replace_blocks(blocks))
            elif self.layout.numbers(own).rotors:
                self._of_rotors.update(bits)
            result.append(item, copy=False)
        return result

    def _stays_whole(self, operation: Any, wires: Any, clbits: Any) -> bool:
        """Whether it is one symbol. The core knows best about measurements, noise and flow."""
        if isinstance(operation, qk.Barrier):
            return True
        if isinstance(operation, qk.Delay):
            # Qiskit repeats a delay on each wire of a rotor.
            return all(self.layout.rotors[j][0] in wires for j in self.layout.numbers(wires).rotors)
        if isinstance(operation, qk.ControlFlowOp):
            return isinstance(operation, qk.BoxOp) and bool(operation.label) and not clbits
        if isinstance(operation, (Custom, qk.Measure, qk.Reset, qk.Store)) or not wires:
            return False
        if is_transparent(operation) or operation.name == ErrorLocation.NAME:
            return False
        if kraus_operators(operation) is not None or not self._steering.isdisjoint(clbits):
            return False
        if self.layout.numbers(wires).rotors and not is_container(operation):
            # This refuses a gate that lies on the wrong wires.
            return bool(convert(operation, wires, self.layout)[0])
        return True

    def _pictured(self, operation: Any, wires: Sequence[qk.Qubit]) -> Pictured:
        wires = [wire for wire in wires if wire not in self.layout.ancillas]
        rotors = self.layout.rotor_number
        operands = {rotors.get(wire, wire): wire in rotors for wire in wires}
        return Pictured(StandIn(_symbol(operation), operands.values()), len(wires))


def draw(
    qc: qk.QuantumCircuit,
    ax: Any = None,
    fold: int = 120,
    labels: Sequence[str] | None = None,
    output: Any = "mpl",
) -> Any:
    """A diagram with one wire for each rotor, where ``qc.draw()`` has one for each of its bits.

    Wires have their registers' names. A gate keeps its label, and a sub-circuit is one box, unless
    it measures a bit that control flow uses. The other arguments and the result are those of
    ``shared_core.plots.circuit``: ``output`` is "mpl", "text" or "quantikz".

    Example:
        >>> from qiskit_rotor import Cosine, RotorRegister
        >>> qc = qk.QuantumCircuit(link := RotorRegister(3, "link"))
        >>> _ = qc.append(Cosine(0.5), [link])
        >>> print(draw(qc, output="text"))
                     ┌────────────┐
        link (L=3): ━┥ V_cos(0.5) ┝━
                     └────────────┘
    """
    pictures = _Pictures(qc)
    qubits, rotors = wire_names(qc, pictures.layout)
    names = [*qubits, *map(diagrams.rotor_name, rotors, pictures.layout.cutoffs)]
    circuit = from_qiskit(pictures.qc)
    return plots.circuit(circuit, ax, names if labels is None else labels, fold, output)
