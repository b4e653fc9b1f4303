"""Qiskit's ``if_test`` and ``switch`` as the core's conditionals.

Here ``outcome(str(place))`` is the value of the reading at that place among a program's events.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from qiskit import circuit as qk
from qiskit.circuit.classical import expr, types

from qiskit_rotor.bundles import Bundle, bundled
from qiskit_rotor.events import Flow, inside, outer_bits
from qiskit_rotor.instructions import FeedForward
from qiskit_rotor.parameters import to_core
from qiskit_rotor.program import Program
from qiskit_rotor.unitaries import add_phases, placed
from shared_core.basics.parameters import Expression, Outcome, substitute_integer
from shared_core.circuit.instructions import Condition, Conditional, Noise, Operation, Snapshot
from shared_core.gates import Gate, MomentumPhase, PauliRotation
from shared_core.gates.base import bound

When = tuple[Condition, ...]
Step = Operation | Noise | Conditional | Bundle

_INSTEAD = "pass backend=AerSimulator(), or run it yourself and use decode"
_Op = expr.Binary.Op
_BITWISE = {
    _Op.BIT_AND: lambda x, y: x * y,
    _Op.BIT_OR: lambda x, y: 1 - (1 - x) * (1 - y),
    _Op.BIT_XOR: lambda x, y: (x + y) % 2,
}
_LOGIC = {_Op.LOGIC_AND: _Op.BIT_AND, _Op.LOGIC_OR: _Op.BIT_OR}


def renamed(item: Conditional, values: Mapping[str, Any]) -> Conditional:
    """A conditional with its symbols, given by name, replaced."""
    action = bound(item.action, values) if isinstance(item.action, Gate) else item.action
    when: Any = tuple((substitute_integer(left, values), value) for left, value in item.when)
    return Conditional(action, item.qubits, item.rotors, when)


def conditioned(pieces: list[Any], phase: Any, when: When, operands: Any) -> list[Step]:
    """Gates or channels, and a global phase on some (qubits, rotors), under a condition."""
    qubits, rotors = operands
    if phase != 0 and qubits:
        pieces = [*pieces, Bundle([Operation(PauliRotation("I", -2 * phase), qubits[:1], ())])]
    elif phase != 0 and rotors:
        pieces = [*pieces, Bundle([Operation(MomentumPhase(phase), (), rotors[:1])])]
    return [_under(piece, when) for piece in pieces]


def _under(piece: Any, when: When) -> Step:
    if isinstance(piece, Snapshot):
        raise ValueError("a snapshot cannot depend on a condition; move it out of the block")
    if isinstance(piece, Bundle):
        return piece._replace(steps=[_under(step, when) for step in piece.steps], when=when)
    action = piece.gate if isinstance(piece, Operation) else piece.channel
    return Conditional(action, piece.qubits, piece.rotors, when) if when else piece


def _less(x: Any, y: Any, size: int) -> Any:
    return -((x - y) // size)


def _equal(x: Any, y: Any, size: int) -> Any:
    return 1 + -abs(x - y) // size


def _size(node: Any) -> int:
    return 1 << getattr(node.type, "width", 1)


class Branching:
    """Reads one `Flow`. A condition becomes integer arithmetic, in which true is 1."""

    def __init__(self, program: Program, flow: Flow) -> None:
        self._program, self._flow = program, flow

    def steps(self) -> list[Step]:
        """What it does, in the core."""
        operation, wires, clbits, _, outer = self._flow
        return list(self._branches(operation, wires, clbits, outer, ()))

    def _branches(self, op: Any, wires: Any, clbits: Any, outer: Any, when: When) -> Iterator[Step]:
        if isinstance(op, qk.IfElseOp):
            first, own, bits = next(inside(op.blocks[0], wires, clbits), (None, (), ()))
            if isinstance(first, FeedForward):
                yield self._recorded(first, own, bits, when)
                return
            tests = self._tests(op.condition, outer)
        elif isinstance(op, qk.SwitchCaseOp):
            tests = self._cases(op, outer)
        else:
            raise ValueError(f"our engines cannot run the {op.name!r} in qc; {_INSTEAD}")
        for block, test in zip(op.blocks, tests, strict=False):
            if all(isinstance(left, Expression) or left == value for left, value in test):
                open_tests = tuple(pair for pair in test if isinstance(pair[0], Expression))
                yield from self._block(block, wires, clbits, when + open_tests)

    def _block(self, block: Any, wires: Any, clbits: Any, when: When) -> Iterator[Step]:
        layout, phases = self._program.layout, [to_core(block.global_phase)]
        for operation, own, bits in inside(block, wires, clbits):
            if isinstance(operation, qk.ControlFlowOp):
                outer = outer_bits(block, wires, clbits)
                yield from self._branches(operation, own, bits, outer, when)
            elif bits or isinstance(operation, (qk.Reset, qk.Store)):
                raise ValueError(
                    f"our engines cannot run {operation.name!r} under a condition; {_INSTEAD}"
                )
            else:
                pieces, phase = bundled(operation, own, layout)
                phases.append(phase)
                yield from conditioned(pieces, 0, when, layout.numbers(own))
        yield from conditioned([], add_phases(phases), when, layout.numbers(wires))

    def _recorded(self, record: FeedForward, wires: Any, clbits: Any, when: When) -> Conditional:
        action, own, cutoffs, sizes, names = record.arguments
        values = dict(zip(names, map(to_core, record.params), strict=True))
        for slot, (size, end) in enumerate(zip(sizes, np.cumsum(sizes).tolist(), strict=True)):
            bits = clbits[end - size : end]
            place = self._program.source(self._flow.sources, bits, record.label)
            reading, value = self._program.reading(place), Outcome(str(place))
            if reading.angle and not reading.continuous:
                points = 2 * (reading.cutoff or 0) + 1
                values[Outcome(str(slot)).name] = value % points * (math.tau / points)
            else:
                values[Outcome(str(slot)).name] = value
        operands = placed(action, cutoffs, wires, self._program.layout)
        item = renamed(Conditional(action, *operands, own), values)
        return Conditional(item.action, *operands, when + item.when)

    def _tests(self, condition: Any, outer: Any) -> list[When]:
        """The conditions for the two blocks of an ``if_else``."""
        if isinstance(condition, tuple):
            target, value = condition
            bits = [outer[bit] for bit in ([target] if isinstance(target, qk.Clbit) else target)]
            holds = _equal(self._number(bits), int(value), max(1 << len(bits), int(value) + 1))
            return [self._by_wire(bits, int(value)) or ((holds, 1),), ((holds, 0),)]
        holds = self._value(condition, outer)
        return [((holds, 1),), ((holds, 0),)]

    def _by_wire(self, bits: list[qk.Clbit], value: int) -> When:
        """``bits == value`` as a value for each measured wire, or nothing if it is not one."""
        wanted = {bit: value >> place & 1 for place, bit in enumerate(bits)}
        when = []
        for place in dict.fromkeys(self._flow.sources.get(bit) for bit in bits):
            if place is None or (reading := self._program.reading(place)).angle:
                return ()
            if any(b not in wanted or self._flow.sources[b] != place for b in reading.clbits):
                return ()
            code = sum(wanted[bit] << j for j, bit in enumerate(reading.clbits))
            found, used = reading.read(np.array(code))
            if not used or value >> len(bits):
                return ()
            when.append((Outcome(str(place)), int(found)))
        return tuple(when)

    def _cases(self, switch: Any, outer: Any) -> list[When]:
        node = expr.lift(switch.target)
        target, size, tests, taken = self._value(node, outer), _size(node), [], 0
        for values, _ in switch.cases_specifier():
            if qk.CASE_DEFAULT in values:
                tests.append(((taken, 0),))
            else:
                hits = sum(_equal(target, int(value), size) for value in values)
                tests.append(((hits, 1),))
                taken += hits
        return tests  # type: ignore[return-value]

    def _bit(self, clbit: qk.Clbit) -> Any:
        if (place := self._flow.sources.get(clbit)) is None:
            return 0
        reading = self._program.reading(place)
        value: Expression = Outcome(str(place))
        if reading.cutoff is None:
            return value
        if reading.continuous:
            points = 2 * reading.cutoff + 1
            value = (value // (math.tau / points) + reading.cutoff) % points - reading.cutoff
        return value // (1 << reading.clbits.index(clbit)) % 2

    def _number(self, bits: list[qk.Clbit]) -> Any:
        return sum(self._bit(bit) * (1 << place) for place, bit in enumerate(bits))

    def _value(self, node: Any, outer: Any) -> Any:
        if isinstance(node.type, (types.Bool, types.Uint)):
            if isinstance(node, expr.Value):
                return int(node.value)
            if isinstance(node, expr.Var) and not node.standalone:
                bits = [node.var] if isinstance(node.var, qk.Clbit) else node.var
                return self._number([outer[bit] for bit in bits])
            if isinstance(node, expr.Cast):
                value = self._value(node.operand, outer)
                is_test = isinstance(node.type, types.Bool)
                return _less(0, value, _size(node.operand)) if is_test else value % _size(node)
            if isinstance(node, expr.Index):
                return self._value(node.target, outer) // 2 ** self._value(node.index, outer) % 2
            if isinstance(node, expr.Unary) and node.op.name.endswith("_NOT"):
                return _size(node) - 1 - self._value(node.operand, outer)
            if isinstance(node, expr.Binary) and (value := self._binary(node, outer)) is not None:
                return value
        raise ValueError(f"our engines cannot evaluate {node} in a condition of qc; {_INSTEAD}")

    def _binary(self, node: Any, outer: Any) -> Any:
        x, y, size = self._value(node.left, outer), self._value(node.right, outer), _size(node.left)
        if (combine := _BITWISE.get(_LOGIC.get(node.op, node.op))) is not None:
            if size == 2:
                return combine(x, y)
            weights = (1 << place for place in range(size.bit_length() - 1))
            return sum(weight * combine(x // weight % 2, y // weight % 2) for weight in weights)
        return {
            _Op.EQUAL: _equal(x, y, size),
            _Op.NOT_EQUAL: 1 - _equal(x, y, size),
            _Op.LESS: _less(x, y, size),
            _Op.GREATER: _less(y, x, size),
            _Op.LESS_EQUAL: 1 - _less(y, x, size),
            _Op.GREATER_EQUAL: 1 - _less(x, y, size),
        }.get(node.op)
