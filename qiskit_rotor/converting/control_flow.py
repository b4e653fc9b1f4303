"""Qiskit's ``if_test`` and ``switch`` as the core's conditionals.

Here ``outcome(str(place))`` is the value of the reading at that place among a circuit's events.
"""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit import circuit as qk
from qiskit.circuit.classical import expr, types

from qiskit_rotor.building.instructions import FeedForward
from qiskit_rotor.building.parameters import to_core
from qiskit_rotor.converting.operations import Applied, Block, Flow, in_order
from qiskit_rotor.converting.parser import ParsedCircuit
from qiskit_rotor.converting.unitaries import add_phases, placed
from qiskit_rotor.converting.written_gates import (
    LAST_PART,
    PART,
    WrittenGate,
    convert_written,
    flattened,
    idle,
)
from shared_core import Gate, MomentumPhase, PauliRotation
from shared_core.interop import circuits as core
from shared_core.interop.expressions import Expression, Outcome, bound, substitute_integer
from shared_core.noise import ReadoutError

When = tuple[core.Condition, ...]


class Guarded(NamedTuple):
    """The reading at a place among the events, and the condition under which it happens."""

    place: int
    when: When
    # A readout error that a noise model adds.
    error: ReadoutError | None = None


CoreStep = (
    core.Operation
    | core.Noise
    | core.Conditional
    | core.Reset
    | core.ConditionalCollapse
    | Guarded
    | WrittenGate
)

INSTEAD = "pass backend=AerSimulator(), or run it yourself and use decode"
_Op = expr.Binary.Op
_BITWISE = {
    _Op.BIT_AND: lambda x, y: x * y,
    _Op.BIT_OR: lambda x, y: 1 - (1 - x) * (1 - y),
    _Op.BIT_XOR: lambda x, y: (x + y) % 2,
}
_LOGIC = {_Op.LOGIC_AND: _Op.BIT_AND, _Op.LOGIC_OR: _Op.BIT_OR}


def renamed_conditions(when: When, values: Mapping[str, Any]) -> Any:
    """Conditions with their symbols, given by name, replaced."""
    return tuple((substitute_integer(left, values), value) for left, value in when)


def renamed(item: Any, values: Mapping[str, Any]) -> Any:
    """A conditional instruction with its symbols, given by name, replaced."""
    action = bound(item.action, values) if isinstance(item.action, Gate) else item.action
    return dataclasses.replace(item, action=action, when=renamed_conditions(item.when, values))


def _undecided(test: Any) -> When | None:
    """The conditions that depend on outcomes, or None if one of the others fails."""
    if any(not isinstance(left, Expression) and left != value for left, value in test):
        return None
    return tuple(pair for pair in test if isinstance(pair[0], Expression))


def conditioned(pieces: list[Any], phase: Any, when: When, operands: Any) -> list[CoreStep]:
    """Gates or channels, and a global phase on some (qubits, rotors), under a condition."""
    qubits, rotors = operands
    if phase != 0 and qubits:
        pieces = [
            *pieces,
            WrittenGate([core.Operation(PauliRotation("I", -2 * phase), qubits[:1], ())]),
        ]
    elif phase != 0 and rotors:
        pieces = [*pieces, WrittenGate([core.Operation(MomentumPhase(phase), (), rotors[:1])])]
    return [_under(piece, when) for piece in pieces]


def _under(piece: Any, when: When) -> CoreStep:
    if isinstance(piece, core.Snapshot):
        raise ValueError("a snapshot cannot depend on a condition; move it out of the block")
    if isinstance(piece, WrittenGate):
        return piece._replace(steps=[_under(step, when) for step in piece.steps], when=when)
    return core.conditioned(piece, when) if when else piece


def _less(x: Any, y: Any, size: int) -> Any:
    return -((x - y) // size)


def _equal(x: Any, y: Any, size: int) -> Any:
    return 1 + -abs(x - y) // size


def _size(node: Any) -> int:
    return 1 << getattr(node.type, "width", 1)


class Branching:
    """Reads one `Flow`. A condition becomes integer arithmetic, in which true is 1."""

    def __init__(self, parsed: ParsedCircuit, flow: Flow) -> None:
        self._program, self._flow = parsed, flow

    def steps(self, when: When = ()) -> list[CoreStep]:
        """What it does, in the core, if ``when`` holds.

        Every condition reads the outcomes as they were when its block was entered.
        """
        steps, label = self._steps(when), self._flow.operation.label
        if label not in (PART, LAST_PART) or not (parts := flattened(steps)):
            return steps
        operands = self._program.layout.numbers(self._flow.wires if label == LAST_PART else ())
        return [WrittenGate(parts, None, *operands, getattr(parts[0], "when", ()))]

    def _steps(self, when: When) -> list[CoreStep]:
        flow = self._flow
        if flow.carries:
            return []
        if flow.record is not None and isinstance(flow.record[0], FeedForward):
            return self._recorded(*flow.record, when)
        if flow.record is not None:
            guard, _, clbits = flow.record
            tests = [renamed_conditions(guard.when, self._outcomes(guard, guard.sizes, clbits))]
        elif isinstance(flow.operation, qk.IfElseOp):
            tests = self._tests(flow.operation.condition, flow.outer)
        elif isinstance(flow.operation, qk.SwitchCaseOp):
            tests = self._cases(flow.operation, flow.outer)
        else:
            raise ValueError(f"our engines cannot run the {flow.operation.name!r} in qc; {INSTEAD}")
        steps: list[CoreStep] = []
        for block, test in zip(flow.blocks, tests, strict=False):
            if (own := _undecided(test)) is None:
                self._skip(block)
            else:
                steps += self._block(block, when + own)
        return steps

    def _block(self, block: Block, when: When) -> Iterator[CoreStep]:
        layout, phases = self._program.layout, list(map(to_core, block.phases))
        for index, event in in_order(block):
            if index is None:
                yield from (
                    _under(whole, when) for whole in idle(event.operation, event.wires, layout)
                )
            elif isinstance(event, Flow):
                yield from Branching(self._program, event).steps(when)
            elif isinstance(event, int):
                if when:
                    self._require_same_kind(event)
                yield Guarded(event, when)
            else:
                is_gate = isinstance(event, Applied)
                pieces, phase = (
                    convert_written(event.operation, event.wires, layout)
                    if is_gate
                    else ([event], 0.0)
                )
                phases.append(phase)
                for piece in (
                    [WrittenGate(flattened(pieces))] if index in block.inserted else pieces
                ):
                    yield _under(piece, when)
        yield from conditioned([], add_phases(phases), when, layout.numbers(self._flow.wires))

    def _skip(self, block: Block) -> None:
        for event in block.events:
            if isinstance(event, Flow):
                for inner in event.blocks:
                    self._skip(inner)
            elif isinstance(event, int):
                self._require_same_kind(event)
                self._program.skipped.add(event)

    def _require_same_kind(self, place: int) -> None:
        """A reading that may not happen leaves the value before, which must be like its own."""
        new = self._program.reading(place)
        first, *others = set(new.earlier)
        old = new if first is None else self._program.reading(first)
        aligned = old.clbits == new.clbits or old.repeat < new.repeat
        kinds = {(reading.cutoff, reading.modulo, reading.angle) for reading in (old, new)}
        if others or not aligned or len(kinds) > 1:
            raise ValueError(
                f"under a condition, qc measures into bits of {new.key!r} that hold another kind "
                f"of outcome; measure into other bits, or {INSTEAD}"
            )

    def _outcomes(self, record: Any, sizes: Sequence[int], clbits: Any) -> dict[str, Any]:
        """The value of each outcome that a record names."""
        values: dict[str, Any] = {}
        for slot, (size, end) in enumerate(zip(sizes, itertools.accumulate(sizes), strict=True)):
            place = self._program.source(self._flow.sources, clbits[end - size : end], record.label)
            reading, standing = self._program.reading(place), self._program.standing(place)
            value: Any = 0 if standing is None else Outcome(str(standing))
            if reading.angle and not reading.continuous:
                points = 2 * (reading.cutoff or 0) + 1
                value = value % points * (math.tau / points)
            values[Outcome(str(slot)).name] = value
        return values

    def _recorded(self, record: FeedForward, wires: Any, clbits: Any, when: When) -> list[CoreStep]:
        action, own, cutoffs, sizes, names = record.arguments[:5]
        values = dict(zip(names, map(to_core, record.params), strict=True))
        operands = placed(action, cutoffs, wires, self._program.layout)
        values |= self._outcomes(record, sizes, clbits)
        item = renamed(core.Conditional(action, *operands, own), values)
        if (test := _undecided(item.when)) is None:
            return []
        item = core.Conditional(item.action, *operands, when + test)
        # Its measurements may all lie in blocks that never run.
        return [item] if item.outcomes else list(filter(None, [item.resolve({})]))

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
            if place is None or place in self._program.skipped:
                return ()
            if (reading := self._program.reading(place)).angle:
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
        if (standing := self._program.standing(self._flow.sources.get(clbit))) is None:
            return 0
        reading = self._program.reading(self._flow.sources[clbit])
        value: Expression = Outcome(str(standing))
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
        raise ValueError(f"our engines cannot evaluate {node} in a condition of qc; {INSTEAD}")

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
