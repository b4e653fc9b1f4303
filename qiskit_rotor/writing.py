"""Write the core's instructions, and a program's events, into a Qiskit circuit."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from qiskit.circuit import Clbit, IfElseOp, QuantumCircuit

from qiskit_rotor import instructions
from qiskit_rotor._compat import append_unchecked
from qiskit_rotor.base import wrap
from qiskit_rotor.branching import renamed
from qiskit_rotor.events import Applied, Event, Flow, Reading
from qiskit_rotor.lowering.steps import core_order
from qiskit_rotor.parameters import Symbols
from qiskit_rotor.program import Program
from qiskit_rotor.recipe import Recipe
from qiskit_rotor.registers import Layout, ancillas_of
from qiskit_rotor.standard import standard_gate
from shared_core.basics.parameters import Outcome, Parameter, Real, outcomes_of
from shared_core.circuit.instructions import Conditional, Noise, Operation, Reset, Snapshot

# Each combination of outcomes is a block of its own.
_MOST_CASES = 2**14


def symbols_of(parameters: Iterable[Any]) -> Symbols:
    """Makes the names of these Qiskit parameters stand for them."""
    symbols = Symbols()
    symbols.values.update((parameter.name, parameter) for parameter in parameters)
    return symbols


class Writer:
    """Appends to ``qc``, with ``symbols`` for the core's parameters."""

    def __init__(self, qc: QuantumCircuit, symbols: Symbols) -> None:
        self.qc, self.layout, self._symbols = qc, Layout(qc), symbols

    def _cutoffs(self, item: Any) -> tuple[int, ...]:
        return tuple(self.layout.cutoffs[j] for j in item.rotors)

    def plain(self, item: Operation | Noise | Snapshot) -> tuple[Any, list[Any]]:
        """Qiskit's form of an instruction that uses no classical bit, and its wires."""
        wires = self.layout.wires(item.qubits, item.rotors)
        if isinstance(item, Noise):
            return instructions.NoiseChannel(item.channel, self._cutoffs(item)), wires
        if isinstance(item, Snapshot):
            return instructions.Snapshot(item.key, item.operator, len(wires)), wires
        gate = item.gate
        wires[: gate.num_qubits] = [wires[place] for place in core_order(gate)]
        return standard_gate(gate) or wrap(Recipe(gate), self._symbols, self._cutoffs(item)), wires

    def add(self, item: Operation | Noise | Snapshot) -> None:
        """Append an instruction that uses no classical bit."""
        self.qc.append(*self.plain(item), copy=False)

    def add_phase(self, phase: Real) -> None:
        """Add to the global phase."""
        self.qc.global_phase += self._symbols.show(phase)

    def add_event(self, event: Event) -> None:
        """Append an event as it was read."""
        if isinstance(event, Applied):
            append_unchecked(self.qc, event.operation, event.wires)
        elif isinstance(event, Reset):
            self.qc.reset(self.layout.wires(event.qubits, event.rotors))
        elif isinstance(event, Flow):
            self._add_flow(event)
        elif not event.nested:
            self._add_reading(event)

    def _add_flow(self, flow: Flow) -> None:
        if all(inner == bit for inner, bit in flow.outer.items()):
            append_unchecked(self.qc, flow.operation, flow.wires, flow.clbits)
            return
        # It comes from inside a block, so the bits that its condition names must be renamed.
        own = {bit: inner for inner, bit in flow.outer.items() if isinstance(bit, Clbit)}
        part = QuantumCircuit(list(flow.wires), list(own.values()))
        append_unchecked(part, flow.operation, flow.wires, [own[bit] for bit in flow.clbits])
        self.qc.compose(part, flow.wires, list(own), inplace=True)

    def add_steps(
        self, steps: Iterable[Any], program: Program, offsets: Mapping[int, float] | None = None
    ) -> None:
        """Append core instructions whose outcomes, and ``offsets``, go by a program's places."""
        for step in steps:
            if isinstance(step, Conditional):
                places = {symbol: int(symbol.key) for symbol in step.outcomes}
                sources = {symbol: program.reading(place) for symbol, place in places.items()}
                moved = {
                    symbol: (offsets or {}).get(place, 0.0) for symbol, place in places.items()
                }
                self.qc.append(*self.conditional(step, sources, moved), copy=False)
            else:
                self.add(step)

    def _add_reading(self, reading: Reading) -> None:
        qc, wires, clbits = self.qc, self.layout.wires(*reading.operand), list(reading.clbits)
        if reading.cutoff is not None and reading.continuous:
            qc.append(instructions.MeasureAngle(reading.cutoff), wires, clbits)
        elif reading.cutoff is not None and reading.modulo is not None:
            measure = instructions.MeasureModulo(reading.cutoff, reading.modulo)
            qc.append(measure, [*wires, *ancillas_of(qc, 1)], clbits)
        else:
            qc.measure(wires, clbits)
        if reading.error is not None:
            error = instructions.Misread(reading.error, reading.cutoff, reading.modulo)
            qc.append(error, wires + ancillas_of(qc, error.num_qubits - len(wires)), clbits)
        if reading.wanted is not None:
            qc.append(instructions.Require(reading.wanted, len(clbits)), [], clbits)

    def conditional(
        self,
        item: Conditional,
        sources: Mapping[Outcome, Reading],
        offsets: Mapping[Outcome, float] | None = None,
    ) -> tuple[IfElseOp, list[Any], list[Clbit]]:
        """An ``if_else`` for a conditional, with its wires and its bits. Nothing is appended.

        ``sources`` has the reading of each outcome, and ``offsets`` moves the grids of angles.
        """
        symbols = sorted(item.outcomes, key=lambda symbol: symbol.name)
        readings = list(dict.fromkeys(sources[symbol] for symbol in symbols))
        slots = {s.name: Outcome(str(readings.index(sources[s]))) for s in symbols}
        item, moved = renamed(item, slots), {sources[s]: v for s, v in (offsets or {}).items()}
        wires = self.layout.wires(item.qubits, item.rotors)
        clbits = [bit for reading in readings for bit in reading.clbits]
        cases = _cases(item, readings, moved)
        steps = {code: step for code, row in cases if (step := item.resolve(row)) is not None}
        if _is_plain(item) and len(steps) == 1:
            for register, _ in self.qc.find_bit(clbits[0]).registers:
                if list(register) == clbits:
                    body = QuantumCircuit(wires, register)
                    body.append(*self.plain(*steps.values()), copy=False)
                    return IfElseOp((register, *steps), body), wires, clbits
        return self._tree(steps, wires, clbits, 0, self._record(item, readings)), wires, clbits

    def _record(self, item: Conditional, readings: Sequence[Reading]) -> instructions.FeedForward:
        parameters = getattr(item.action, "parameters", ())
        names = tuple(sorted(own.name for own in parameters if own not in item.outcomes))
        sizes = tuple(len(reading.clbits) for reading in readings)
        record = instructions.FeedForward(item.action, item.when, self._cutoffs(item), sizes, names)
        record.params = [self._symbols.show(Parameter(name)) for name in names]
        return record

    def _tree(
        self, steps: Mapping[int, Any], wires: Any, clbits: Any, place: int, record: Any = None
    ) -> IfElseOp:
        """Branches on the bits from ``place`` on, down to the step for each code."""
        bodies = [QuantumCircuit(wires, clbits) for _ in range(2)]
        if record is not None:
            append_unchecked(bodies[1], record, wires, clbits)
        for bit, body in enumerate(bodies):
            own = {code: step for code, step in steps.items() if code >> place & 1 == bit}
            if own and place + 1 < len(clbits):
                append_unchecked(body, self._tree(own, wires, clbits, place + 1), wires, clbits)
            elif own:
                body.append(*self.plain(*own.values()), copy=False)
        return IfElseOp((clbits[place], 1), bodies[1], bodies[0] if bodies[0].data else None)


def _is_plain(item: Conditional) -> bool:
    """Whether it is a fixed action for given values of some outcomes."""
    return not outcomes_of(item.action) and all(isinstance(left, Outcome) for left, _ in item.when)


def _cases(
    item: Conditional, readings: Sequence[Reading], offsets: Mapping[Reading, float]
) -> list[tuple[int, dict[str, list[Any]]]]:
    """Each number that the bits of the readings could spell, with its outcomes."""
    tables = [_table(item, slot, own, offsets.get(own, 0.0)) for slot, own in enumerate(readings)]
    if (count := math.prod(map(len, tables))) > _MOST_CASES:
        raise ValueError(
            f"{item.name} depends on {count:,} combinations of outcomes, and Qiskit needs a block "
            "for each; split it into gates that read fewer, or use a shared_core circuit"
        )
    cases: list[tuple[int, dict[str, list[Any]]]] = [(0, {})]
    start = 0
    for slot, (reading, table) in enumerate(zip(readings, tables, strict=True)):
        pairs = itertools.product(cases, table.items())
        cases = [(code | own << start, row | {str(slot): [v]}) for (code, row), (own, v) in pairs]
        start += len(reading.clbits)
    return cases


def _table(item: Conditional, slot: int, reading: Reading, offset: float) -> dict[int, Any]:
    """The value for each code of a reading that the conditional does not plainly rule out."""
    codes = np.arange(1 << len(reading.clbits))
    values, used = reading.read(codes, offset)
    for left, wanted in item.when:
        if left == Outcome(str(slot)):
            used &= values == wanted
    return dict(zip(codes[used].tolist(), values[used].tolist(), strict=True))
