"""Write the core's instructions, and a circuit's events, into a Qiskit circuit."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import BoxOp, ClassicalRegister, Clbit, IfElseOp, QuantumCircuit, Qubit
from qiskit.circuit.classical import expr

from qiskit_rotor._compat import append_unchecked, open_blocks, rewritten
from qiskit_rotor.building.gate import wrap
from qiskit_rotor.building.instructions import (
    Custom,
    FeedForward,
    FurtherCase,
    Guard,
    MeasureAngle,
    MeasureModulo,
    Misread,
    NoiseChannel,
    Require,
    Snapshot,
    bit_count,
)
from qiskit_rotor.building.modified_gate import Recipe, core_order
from qiskit_rotor.building.parameters import Symbols
from qiskit_rotor.building.register_names import register_name
from qiskit_rotor.building.registers import Layout, Wires, ancillas_of
from qiskit_rotor.converting.control_flow import Guarded, When, renamed
from qiskit_rotor.converting.operations import Applied, Block, Flow, ParsedEvent, WireReading
from qiskit_rotor.converting.parser import ParsedCircuit
from qiskit_rotor.converting.standard_gates import standard_gate
from qiskit_rotor.converting.written_gates import LAST_PART, PART
from shared_core import Parameter
from shared_core.interop import circuits as core
from shared_core.interop.expressions import Outcome, Real, outcomes_of

# The arguments of ``QuantumCircuit.append``.
Appendable = tuple[Any, Sequence[Qubit], Sequence[Clbit]]

# Each combination of outcomes is a block of its own.
_MOST_CASES = 2**14


def symbols_of(parameters: Iterable[Any]) -> Symbols:
    """Makes the names of these Qiskit parameters stand for them."""
    symbols = Symbols()
    symbols.values.update((parameter.name, parameter) for parameter in parameters)
    return symbols


class Writer:
    """Appends to ``qc``, with ``symbols`` for the core's parameters."""

    def __init__(self, qc: QuantumCircuit, symbols: Symbols, layout: Layout | None = None) -> None:
        self.qc, self.layout, self._symbols = qc, layout or Layout(qc), symbols
        self._ancillas: list[Qubit] = []

    def _cutoffs(self, item: Any) -> tuple[int, ...]:
        return tuple(self.layout.cutoffs[j] for j in item.rotors)

    def plain(self, item: core.Operation | core.Noise | core.Snapshot) -> tuple[Any, list[Any]]:
        """Qiskit's form of an instruction that uses no classical bit, and its wires."""
        wires = self.layout.wires(item.qubits, item.rotors)
        if isinstance(item, core.Noise):
            return NoiseChannel(item.channel, self._cutoffs(item)), wires
        if isinstance(item, core.Snapshot):
            return Snapshot(item.key, item.operator, len(wires)), wires
        gate = item.gate
        wires[: gate.num_qubits] = [wires[place] for place in core_order(gate)]
        return standard_gate(gate) or wrap(Recipe(gate), self._symbols, self._cutoffs(item)), wires

    def add(self, item: core.Operation | core.Noise | core.Snapshot) -> None:
        """Append an instruction that uses no classical bit."""
        self.qc.append(*self.plain(item), copy=False)

    def add_phase(self, phase: Real) -> None:
        """Add to the global phase."""
        self.qc.global_phase += self._symbols.show(phase)

    def add_event(self, event: ParsedEvent) -> None:
        """Append an event as it was read."""
        if isinstance(event, Applied):
            append_unchecked(self.qc, event.operation, event.wires)
        elif isinstance(event, core.Reset):
            self.qc.reset(self.layout.wires(event.qubits, event.rotors))
        elif isinstance(event, Flow):
            self._add_flow(event)
        elif not event.nested:
            self._add_reading(event)

    def _add_flow(self, flow: Flow) -> None:
        cases = [(_unboxed(flow.operation), flow.wires, flow.clbits), *flow.further]
        if all(inner == bit for inner, bit in flow.outer.items()):
            for case in cases:
                append_unchecked(self.qc, *case)
            return
        # It comes from inside a block, so the bits that its condition names must be renamed.
        own = {bit: Clbit() for bit in flow.clbits} | {b: inner for inner, b in flow.outer.items()}
        part = QuantumCircuit(list(flow.wires), list(own.values()))
        for operation, wires, clbits in cases:
            append_unchecked(part, operation, wires, [own[bit] for bit in clbits])
        self.qc.compose(part, flow.wires, list(own), inplace=True)

    def add_refilled(self, flow: Flow, spare: int, fill: Callable[[Writer, Block], None]) -> None:
        """Append a flow whose blocks ``fill`` writes anew, with at least ``spare`` spare wires."""
        own = [wire for wire in flow.wires if wire in self.layout.ancillas]
        ancillas, bits = self._spare(max(spare, len(own))), set(flow.clbits)
        wires, blocks = list(dict.fromkeys([*flow.wires, *ancillas])), []
        homes = (register for bit in flow.clbits for register, _ in self.qc.find_bit(bit).registers)
        registers = [register for register in dict.fromkeys(homes) if bits.issuperset(register)]
        for block in flow.blocks:
            phase = sum(block.phases)
            blocks.append(QuantumCircuit(wires, list(flow.clbits), *registers, global_phase=phase))
            fill(self._within(blocks[-1], ancillas), block)
        self._add_flow(flow._replace(operation=flow.operation.replace_blocks(blocks), wires=wires))

    def _within(self, block: QuantumCircuit, ancillas: list[Qubit]) -> Writer:
        writer = Writer(block, self._symbols, self.layout)
        writer._ancillas = ancillas
        return writer

    def add_steps(
        self,
        steps: Iterable[Any],
        parsed: ParsedCircuit,
        offsets: Mapping[int, float] | None = None,
    ) -> None:
        """Append core instructions whose outcomes, and ``offsets``, go by a circuit's places."""
        overwritten: set[Clbit] = set()
        for step in steps:
            events: Sequence[WireReading] = ()
            if isinstance(step, Guarded):
                reading = parsed.reading(step.place)
                events = [reading._replace(nested=False, error=reading.error or step.error)]
                step = core.ConditionalCollapse(core.Reset(*parsed.touched(events[0])), step.when)
            elif isinstance(step, core.Reset):
                step = core.ConditionalCollapse(step, ())
            if not isinstance(step, core.FeedForward):
                self.add(step)
                continue
            places = {symbol: int(symbol.key) for symbol in step.outcomes}
            sources = {symbol: parsed.reading(place) for symbol, place in places.items()}
            moved = {symbol: (offsets or {}).get(place, 0.0) for symbol, place in places.items()}
            overwritten.update(bit for own in events for bit in own.clbits)
            if any(overwritten.intersection(own.clbits) for own in sources.values()):
                raise ValueError(
                    "a block of qc measures into the bits of its own condition, so it cannot be "
                    "rewritten for a continuous angle; measure into other bits"
                )
            self.add_placed(self.conditional(step, sources, moved, events))

    def new_readings(
        self, item: core.Readout | core.Postselection, key: str, repeat: int
    ) -> list[WireReading]:
        """The columns of a measurement, in a new register that is not yet in the circuit."""
        cutoffs, modulo = self._cutoffs(item), getattr(item, "modulo", None)
        angle = isinstance(item, core.AngleMeasurement)
        columns = [WireReading(key, Wires((qubit,)), ()) for qubit in item.qubits]
        for rotor, cutoff in zip(item.rotors, cutoffs, strict=True):
            columns.append(WireReading(key, Wires((), (rotor,)), (), cutoff, angle, angle, modulo))
        sizes = [bit_count(column.cutoff, modulo) for column in columns]
        name = register_name(key, repeat, cutoffs[0] if angle else None)
        register = ClassicalRegister(sum(sizes), name)
        bits, values = iter(register), iter(getattr(item, "values", ()))
        return [
            column._replace(
                clbits=tuple(itertools.islice(bits, size)),
                error=getattr(item, "error", None),
                wanted=next(values, None),
                register=register,
                repeat=repeat,
            )
            for column, size in zip(columns, sizes, strict=True)
        ]

    def flagged(self, readings: Sequence[WireReading]) -> list[WireReading]:
        """The columns of a post-selection, with a new bit that records its failure."""
        self.qc.add_register(register := ClassicalRegister(1, f"{readings[0].key}_failed"))
        return [reading._replace(flag=register[0]) for reading in readings]

    def _spare(self, count: int) -> list[Qubit]:
        if len(self._ancillas) < count:
            self._ancillas = ancillas_of(self.qc, count)
        return self._ancillas[:count]

    def _add_reading(self, reading: WireReading) -> None:
        qc, wires, clbits = self.qc, self.layout.wires(*reading.operand), list(reading.clbits)
        if reading.cutoff is not None and reading.continuous:
            qc.append(MeasureAngle(reading.cutoff), wires, clbits)
        elif reading.cutoff is not None and reading.modulo is not None:
            measure = MeasureModulo(reading.cutoff, reading.modulo)
            qc.append(measure, [*wires, *self._spare(1)], clbits)
        else:
            qc.measure(wires, clbits)
        if reading.error is not None:
            error = Misread(reading.error, reading.cutoff, reading.modulo)
            qc.append(error, wires + self._spare(error.num_qubits - len(wires)), clbits)
        if reading.wanted is not None:
            qc.append(Require(reading.wanted, len(clbits)), [], clbits)
        if reading.wanted is not None and reading.flag is not None:
            fails = expr.logic_not(_all_bits(clbits, reading.wanted))
            qc.store(reading.flag, expr.logic_or(reading.flag, fails))

    def add_placed(self, items: Iterable[Appendable]) -> None:
        """Append operations that this writer has built."""
        for operation, wires, clbits in items:
            if isinstance(operation, IfElseOp) and open_blocks(self.qc):
                # A ``with`` block has to hear of the register in a condition.
                self.qc.if_test(operation.condition, operation.blocks[0], wires, clbits)
            else:
                self.qc.append(operation, wires, clbits, copy=False)

    def conditional(
        self,
        item: core.FeedForward,
        sources: Mapping[Outcome, WireReading],
        offsets: Mapping[Outcome, float] | None = None,
        events: Sequence[ParsedEvent] = (),
    ) -> list[Appendable]:
        """An ``if_else`` for each case of a conditional, none inside another. None is appended.

        ``sources`` has the reading of each outcome, and ``offsets`` moves the grids of angles.
        ``events`` are the readings of a conditional measurement.
        """
        symbols = sorted(item.outcomes, key=lambda symbol: symbol.name)
        readings = list(dict.fromkeys(sources[symbol] for symbol in symbols))
        slots = {reading: Outcome(str(slot)) for slot, reading in enumerate(readings)}
        item = renamed(item, {symbol.name: slots[sources[symbol]] for symbol in symbols})
        moved = {sources[symbol]: offset for symbol, offset in (offsets or {}).items()}
        clbits = [bit for reading in readings for bit in reading.clbits]
        cases = _cases(item, readings, moved)
        steps = {code: step for code, row in cases if (step := item.resolve(row)) is not None}
        bodies: dict[int, list[Appendable]]
        if isinstance(item, core.Conditional):
            wires, written = self.layout.wires(item.qubits, item.rotors), []
            bodies = {code: [(*self.plain(step), [])] for code, step in steps.items()}
        else:
            part = self._collapse(item, events)
            wires, written = list(part.qubits), list(part.clbits)
            body: list[Appendable] = [(own.operation, own.qubits, own.clbits) for own in part.data]
            if not readings:
                return body
            # A measurement that can never happen still has its place, under a false condition.
            bodies = dict.fromkeys(steps or [-1], body)
        register = readings[0].register
        if register is None or register.size != len(clbits) or set(register) != set(clbits):
            register = None
        is_evident = _is_plain(item) and len(steps) == 1 and list(register or ()) == clbits
        mark = self._record(item, readings, len(wires), max(len(bodies) - 1, 0))
        result: list[Appendable] = []
        for code, body in bodies.items() or [(0, [])]:
            block = QuantumCircuit(wires, clbits + written, *[register] * (register is not None))
            for own in body if is_evident else [(mark, wires, clbits), *body]:
                append_unchecked(block, *own)
            result.append((IfElseOp(_spelling(clbits, code, register), block), wires, block.clbits))
            mark = FurtherCase(len(wires), len(clbits))
        return result

    def as_part(self, cases: list[Appendable], noisy: Wires) -> list[Appendable]:
        """The cases of a conditional gate that is only a part of what its author wrote.

        The last part lies on the ``noisy`` operands of the whole, and their noise follows it.
        """
        (operation, wires, clbits), *rest = cases
        (body,), wires = operation.blocks, self.layout.wires(*noisy) or wires
        block = QuantumCircuit(wires, list(body.clbits), *body.cregs)
        block.compose(body, body.qubits, body.clbits, inplace=True)
        label = LAST_PART if any(noisy) else PART
        return [(IfElseOp(operation.condition, block, label=label), wires, clbits), *rest]

    def _collapse(self, item: core.ConditionalCollapse, events: Sequence[Any]) -> QuantumCircuit:
        """A circuit on just the wires and bits that a measurement or a reset needs."""
        spare = self._spare(max(map(ancilla_count, events), default=0))
        bits = (bit for own in events for bit in (*own.clbits, own.flag) if bit is not None)
        wires = self.layout.wires(item.qubits, item.rotors)
        part = QuantumCircuit(wires + spare, list(dict.fromkeys(bits)))
        writer = self._within(part, spare)
        for event in events or [item.action]:
            writer.add_event(event)
        return part

    def _record(
        self, item: core.FeedForward, readings: Sequence[WireReading], wires: int, further: int
    ) -> Custom:
        sizes = tuple(len(reading.clbits) for reading in readings)
        if isinstance(item, core.ConditionalCollapse):
            return Guard(item.when, sizes, wires, further)
        parameters = set(getattr(item.action, "parameters", ())) - item.outcomes
        names, cutoffs = tuple(sorted(own.name for own in parameters)), self._cutoffs(item)
        record = FeedForward(item.action, item.when, cutoffs, sizes, names, further)
        record.params = [self._symbols.show(Parameter(name)) for name in names]
        return record


def _unboxed(operation: Any) -> Any:
    """An operation with the boxes in its blocks opened, as Aer has no box."""
    if not any(item.is_control_flow() for own in getattr(operation, "blocks", ()) for item in own):
        return operation
    blocks = (
        rewritten(b, lambda op, _: op.body if isinstance(op, BoxOp) else op)
        for b in operation.blocks
    )
    return operation.replace_blocks(list(blocks))


def ancilla_count(reading: WireReading) -> int:
    """How many spare wires a reading takes."""
    if reading.error is not None:
        return 1 if reading.cutoff is None else 3
    return int(reading.modulo is not None)


def _all_bits(clbits: Sequence[Clbit], code: int) -> expr.Expr:
    """Whether the bits spell a number, the first being the least significant."""
    if not (half := len(clbits) // 2):
        return expr.lift(clbits[0]) if code & 1 else expr.logic_not(clbits[0])
    return expr.logic_and(_all_bits(clbits[:half], code), _all_bits(clbits[half:], code >> half))


def _spelling(clbits: Sequence[Clbit], code: int, register: ClassicalRegister | None) -> Any:
    """The simplest condition that the bits spell a number. They may make up a whole register."""
    if code < 0:
        return expr.logic_and(clbits[0], expr.logic_not(clbits[0]))
    if register is not None:
        ones = {bit for place, bit in enumerate(clbits) if code >> place & 1}
        return register, sum(1 << place for place, bit in enumerate(register) if bit in ones)
    return (clbits[0], code) if len(clbits) == 1 else _all_bits(clbits, code)


def _is_plain(item: core.FeedForward) -> bool:
    """Whether it is a fixed action for given values of some outcomes."""
    return not outcomes_of(item.action) and all(isinstance(left, Outcome) for left, _ in item.when)


def _cases(
    item: core.FeedForward, readings: Sequence[WireReading], offsets: Mapping[WireReading, float]
) -> list[tuple[int, dict[str, list[Any]]]]:
    """Each number that the bits of the readings could spell, with its outcomes."""
    wanted = _wanted(item.when)
    tables = [
        _table(reading, wanted.get(str(slot)), offsets.get(reading, 0.0))
        for slot, reading in enumerate(readings)
    ]
    if (count := math.prod(map(len, tables))) > _MOST_CASES:
        raise ValueError(
            f"{item.name} depends on {count:,} combinations of outcomes, and Qiskit needs a block "
            "for each; split it into gates that read fewer, or use a shared_core circuit"
        )
    starts = list(itertools.accumulate((len(reading.clbits) for reading in readings), initial=0))
    return [
        (
            sum(code << start for (code, _), start in zip(case, starts, strict=False)),
            {str(slot): [value] for slot, (_, value) in enumerate(case)},
        )
        for case in itertools.product(*tables)
    ]


def _wanted(when: When) -> dict[str, int]:
    return {left.key: value for left, value in when if isinstance(left, Outcome)}


def _table(reading: WireReading, wanted: int | None, offset: float) -> list[tuple[int, Any]]:
    """Each code of a reading with its value, which must be the ``wanted`` one if that is given."""
    codes = np.arange(1 << len(reading.clbits))
    values, used = reading.read(codes, offset)
    if wanted is not None:
        used &= values == wanted
    return list(zip(codes[used].tolist(), values[used].tolist(), strict=True))
