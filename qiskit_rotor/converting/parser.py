"""Read a Qiskit circuit as a flat list of events: gates, readings, resets and control flow.

Sub-circuits, boxes and plain loops are opened, and the wires of a rotor are measured or reset as
one. A *place* is an index into that list.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from qiskit import circuit as qk
from qiskit.circuit.classical import expr
from qiskit.circuit.controlflow import condition_resources, node_resources
from qiskit.circuit.library import Initialize

from qiskit_rotor._compat import ErrorLocation
from qiskit_rotor.building.instructions import (
    FeedForward,
    Guard,
    MeasureAngle,
    MeasureModulo,
    Misread,
    Require,
    angle_basis,
)
from qiskit_rotor.building.register_names import Held, held_by, is_selection
from qiskit_rotor.building.registers import UNROLLED, Layout, Wires, describe
from qiskit_rotor.converting.noise_marks import NoiseMark, with_marks
from qiskit_rotor.converting.operations import (
    Applied,
    Block,
    Flow,
    ParsedEvent,
    WireReading,
    gathered,
    inside,
    is_transparent,
    outer_bits,
)
from shared_core.interop.circuits import Reset


class ParsedCircuit:
    """A circuit's `layout`, `events` and global `phase`.

    If ``raw``, it is read as hardware would run it: with angles on a grid, and no post-selection.
    """

    def __init__(self, qc: qk.QuantumCircuit, raw: bool = False) -> None:
        self.layout, self.qc, self._raw = Layout(qc), qc, raw
        self.events: list[ParsedEvent] = []
        self.phase: Any = 0.0
        # The barriers and the like that stand before each place among the events.
        self.asides: dict[int, list[Applied]] = {}
        # The places of the events that the user did not write. Those of an ``initialize`` are
        # followed by that instruction itself, as an aside.
        self.inserted: set[int] = set()
        # The places of the events inside a stretch of `NoiseMark`, with the action of that.
        self.marked: dict[int, Any] = {}
        self._mark = NoiseMark(None, False)
        # For each rotor that is partly measured or reset: the bit, or None, of each wire so far.
        self._partial: dict[int, dict[qk.Qubit, qk.Clbit | None]] = {}
        # All those wires and bits.
        self._begun: set[Any] = set()
        self._sources: dict[qk.Clbit, int] = {}
        # A reset after a grid angle waits until it matters, so that the measurement can be final.
        self._spent: set[int] = set()
        # The block of a flow that is being read.
        self._block: Block | None = None
        # For each bit that starts as a copy, the place of the reading that it was copied from.
        self._carried: dict[qk.Clbit, int | None] = {}
        # The value that each post-selection asks for, even if the run is raw.
        self.required: dict[int, int] = {}
        # The readings in blocks that can never run, as far as `Branching` has found them.
        self.skipped: set[int] = set()
        self._loose_key, keys = "clbits", {held_by(own.name).key for own in qc.cregs}
        while self._loose_key in keys:
            self._loose_key += "_"
        self._read_block(qc, qc.qubits, qc.clbits)
        self._require_whole(list(self._partial))
        if not raw and any(is_selection(r.key) and r.wanted is None for _, r in self.readings()):
            raise ValueError(f"qc has lost the values that its postselect asks for. {UNROLLED}")

    @property
    def _nested(self) -> bool:
        return self._block is not None

    def _read_block(self, block: qk.QuantumCircuit, wires: Any, clbits: Any) -> None:
        if self._block is None:
            self.phase += block.global_phase
        else:
            self._block.phases.append(block.global_phase)
        outer = outer_bits(block, wires, clbits)
        items = inside(block, wires, clbits)
        items = with_marks(items, block, self.layout) if block is self.qc else items
        for (operation, own, bits), record, further in self._rotors_first(gathered(items), outer):
            if isinstance(operation, NoiseMark):
                self._mark = operation
                self._add_aside(Applied(operation, own))
            elif (parts := _opened(operation)) is not None:
                here = self._block or self
                start = len(here.events)
                for part in parts:
                    self._read_block(part, own, bits)
                if isinstance(operation, Initialize):
                    here.inserted.update(range(start, len(here.events)))
                    self._add_aside(Applied(operation, own))
            elif isinstance(operation, (qk.ControlFlowOp, qk.Store)):
                named = {bit: outer[bit] for bit in named_bits(operation)}
                read = (bit for bit in (*bits, *named.values()) if bit in self._sources)
                sources = {bit: self._sources[bit] for bit in read}
                flow = Flow(operation, own, bits, sources, named, (), record, further)
                (self._read_store if isinstance(operation, qk.Store) else self._read_flow)(flow)
            elif not (self._nested and isinstance(operation, Guard)):
                self._read(operation, own, bits)

    def _rotors_first(self, items: list[Any], outer: Any) -> Iterator[Any]:
        """The items, reordered so that a rotor is wholly measured or reset before its next use.

        ``transpile`` keeps the order only along each wire and bit.
        """
        queue, postponed = deque(items), []
        held: set[Any] = set()
        while queue:
            (operation, wires, clbits), *_ = item = queue.popleft()
            if count := len(self._partial):
                used = {*wires, *clbits, *(outer[bit] for bit in named_bits(operation))}
                if used & held or (used & self._begun and not is_transparent(operation)):
                    postponed.append(item)
                    held |= used
                    continue
            yield item
            if len(self._partial) < count:
                queue.extendleft(reversed(postponed))
                postponed, held = [], set()
        yield from postponed

    def _add_aside(self, aside: Applied) -> None:
        here = self._block or self
        here.asides.setdefault(len(here.events), []).append(aside)

    def _add(self, event: ParsedEvent) -> None:
        if self._spent and (due := self._spent.intersection(self.touched(event).rotors)):
            self._spent -= due
            self.inserted.add(len(self.events))
            self.events.append(Reset((), tuple(sorted(due))))
        if self._mark.opens and self._block is None:
            self.marked[len(self.events)] = self._mark.action
        if self._block is not None:
            self._block.events.append(len(self.events) if isinstance(event, WireReading) else event)
        if isinstance(event, WireReading):
            self._sources.update(dict.fromkeys(event.clbits, len(self.events)))
        if self._block is None or isinstance(event, WireReading):
            self.events.append(event)

    def _read_flow(self, flow: Flow) -> None:
        rotors, named = self.layout.numbers(flow.wires).rotors, set(flow.outer.values())
        self._require_whole(rotors)
        self._require_whole([j for j, done in self._partial.items() if named & {*done.values()}])
        says_all = flow.record is not None and isinstance(flow.record[0], FeedForward)
        bodies = () if says_all else flow.operation.blocks
        self._add(flow := flow._replace(blocks=[Block([], {}, set(), []) for _ in bodies]))
        before = self._block
        for body, block in zip(bodies, flow.blocks, strict=True):
            self._block = block
            self._read_block(body, flow.wires, flow.clbits)
            self._require_whole(rotors)
        self._block = before

    def _read_store(self, flow: Flow) -> None:
        """Tell the two uses that `Writer` makes of ``store`` from a user's own."""
        bit = flow.outer.get(getattr(flow.operation.lvalue, "var", None))
        held = Held("") if bit is None else self._held(bit)[1]
        if is_selection(held.key):
            for place in set(flow.sources.values()):
                self.events[place] = self.reading(place)._replace(flag=bit)
            return
        if held.repeat and (old := flow.outer.get(getattr(flow.operation.rvalue, "var", None))):
            self._carried[bit], flow = flow.sources.get(old), flow._replace(carries=True)
        self._add(flow)

    def _read(self, operation: Any, wires: tuple[qk.Qubit, ...], clbits: Any) -> None:
        touched = self.layout.numbers(wires)
        if isinstance(operation, (qk.Measure, qk.Reset)):
            if any(touched):
                self._read_wire(wires[0], touched, clbits[0] if clbits else None)
        elif is_transparent(operation):
            self._add_aside(Applied(operation, wires))
        elif isinstance(operation, (Misread, Require)):
            self._amend(operation, touched, clbits)
        else:
            self._require_whole(touched.rotors)
            if isinstance(operation, (MeasureAngle, MeasureModulo)):
                self._read_rotor(operation, wires, touched, clbits)
            elif clbits and not self._nested:
                raise ValueError(
                    f"qc has {operation.name!r}, which uses classical bits; use measure instead"
                )
            else:
                self.layout.require_no_ancilla(operation.name, wires)
                self._add(Applied(operation, wires))

    def _read_wire(self, wire: qk.Qubit, operand: Wires, clbit: qk.Clbit | None) -> None:
        bits = [clbit]
        for rotor in operand.rotors:
            done = self._partial.setdefault(rotor, {})
            if wire in done or any((bit is None) != (clbit is None) for bit in done.values()):
                self._require_whole([rotor])
            done[wire] = clbit
            self._begun |= {wire, clbit}
            if len(done) < self.layout.rotors[rotor].size:
                return
            bits = [done[own] for own in self.layout.rotors[rotor]]
            del self._partial[rotor]
            self._begun -= {*done, *bits}
        self._add(Reset(*operand) if clbit is None else self._reading(operand, bits))

    def _read_rotor(self, operation: Any, wires: Any, touched: Wires, clbits: Any) -> None:
        own = [self.layout.rotors[rotor] for rotor in touched.rotors]
        used = [wire for wire in wires if wire not in self.layout.ancillas]
        fits = len(own) == 1 and own[0].cutoff == operation.cutoff
        if not fits or not used == list(own[0]) == list(wires[: len(used)]):
            raise ValueError(
                f"{operation.label} was built for a rotor with cutoff {operation.cutoff}, but lies "
                f"on {', '.join(map(describe, wires))}; add it again in this circuit"
            )
        reading = self._reading(touched, clbits)
        if isinstance(operation, MeasureModulo):
            self._add(reading._replace(modulo=operation.modulo))
        elif self._raw:
            self._add(Applied(angle_basis(operation.cutoff), wires))
            self._add(reading._replace(angle=True))
            if self._block is not None:
                self._block.inserted.add(len(self._block.events))
                self._add(Reset(*touched))
            else:
                self._spent.update(touched.rotors)
        else:
            self._add(reading._replace(angle=True, continuous=True))

    def _held(self, clbit: qk.Clbit) -> tuple[qk.ClassicalRegister | None, Held]:
        for register, _ in self.qc.find_bit(clbit).registers:
            return register, held_by(register.name)
        return None, Held(self._loose_key)

    def _reading(self, operand: Wires, clbits: Sequence[qk.Clbit]) -> WireReading:
        registers, kinds = zip(*map(self._held, clbits), strict=True)
        if len(set(kinds)) > 1 or len(set(clbits)) < len(clbits):
            raise ValueError(
                f"rotor {self.layout.rotors[operand.rotors[0]].name} is not measured into distinct "
                "bits of one classical register; use qiskit_rotor.measure"
            )
        key, repeat, angle = kinds[0]
        cutoff = self.layout.cutoffs[operand.rotors[0]] if operand.rotors else None
        angle = angle and cutoff is not None
        reading = WireReading(key, operand, tuple(clbits), cutoff, angle)
        earlier = tuple(self._sources.get(bit, self._carried.get(bit)) for bit in clbits)
        return reading._replace(
            nested=self._nested, register=registers[0], repeat=repeat, earlier=earlier
        )

    def _amend(self, operation: Misread | Require, touched: Wires, clbits: Any) -> None:
        place = self.source(self._sources, clbits, operation.label)
        if isinstance(operation, Misread):
            if touched != self.reading(place).operand:
                raise ValueError("a ReadoutError lies on other wires than its own; add it again")
            self.events[place] = self.reading(place)._replace(error=operation.error)
            return
        self.required[place] = operation.value
        if not self._raw:
            self.events[place] = self.reading(place)._replace(wanted=operation.value)

    def _require_whole(self, rotors: Sequence[int]) -> None:
        for rotor in rotors:
            if done := self._partial.get(rotor):
                raise ValueError(
                    f"qc measures or resets {', '.join(map(describe, done))} without the rest of "
                    f"rotor {self.layout.rotors[rotor].name}; take the whole register at once. "
                    f"{UNROLLED}"
                )

    def source(self, sources: Mapping[qk.Clbit, int], clbits: Any, owner: str) -> int:
        """The place of the one reading that has filled exactly these bits."""
        place, *others = {sources.get(bit) for bit in clbits}
        if place is None or others or self.reading(place).clbits != tuple(clbits):
            raise ValueError(
                f"{owner} lies on bits that no one measurement has filled; add it again in this "
                "circuit, after its measurement"
            )
        return place

    def reading(self, place: int) -> WireReading:
        """The event at this place, which is a reading."""
        reading = self.events[place]
        assert isinstance(reading, WireReading)
        return reading

    def standing(self, place: int | None) -> int | None:
        """This place, or if its reading never runs, that of the last one into its bits."""
        while place is not None and place in self.skipped:
            place = self.reading(place).earlier[0]
        return place

    def lasts(self, place: int) -> bool:
        """Whether no later reading overwrites any bit of this one."""
        return all(self._sources[bit] == place for bit in self.reading(place).clbits)

    def readings(self) -> Iterator[tuple[int, WireReading]]:
        """Each reading, after its place among the events."""
        return ((place, e) for place, e in enumerate(self.events) if isinstance(e, WireReading))

    @property
    def postselects(self) -> bool:
        """Whether any reading asks for a value."""
        return any(reading.wanted is not None for _, reading in self.readings())

    def touched(self, event: ParsedEvent) -> Wires:
        """The qubits and the rotors of an event."""
        if isinstance(event, (Applied, Flow)):
            return self.layout.numbers(event.wires)
        return (
            event.operand if isinstance(event, WireReading) else Wires(event.qubits, event.rotors)
        )

    def indices(self, place: int) -> list[int]:
        """The index of each classical bit of a reading."""
        return [self.qc.find_bit(bit).index for bit in self.reading(place).clbits]

    def column_order(self, place: int) -> tuple[int, bool, int]:
        """Sorts readings as the repeats, then the columns, of their samples."""
        reading = self.reading(place)
        return reading.repeat, reading.cutoff is not None, min(self.indices(place))

    def columns(self) -> dict[str, list[int]]:
        """For each key, the events that its columns come from: qubits, then rotors, by bit.

        Repeats follow one another. As in Qiskit, a later measurement into a bit replaces an earlier
        one.
        """
        columns: dict[str, list[int]] = {}
        for place, reading in self.readings():
            if reading.wanted is None and self.lasts(place):
                columns.setdefault(reading.key, []).append(place)
        return {key: sorted(own, key=self.column_order) for key, own in columns.items()}

    def samples(self, values: Mapping[int, Any]) -> dict[str, np.ndarray]:
        """The array of each key, from the values of readings by their places in `events`.

        A reading without values, such as a final one that was not sampled, gets no column, and a
        repeat that has such a reading gets no row.
        """
        samples = {}
        for key, places in self.columns().items():
            rows = [list(own) for _, own in groupby(places, lambda at: self.reading(at).repeat)]
            if len(set(map(len, rows))) > 1:
                raise ValueError(
                    f"the repeats of the key {key!r} measure different numbers of wires; give "
                    "them keys of their own"
                )
            known = [[values[place] for place in row if place in values] for row in rows]
            if len(rows) == 1 and known[0]:
                samples[key] = np.stack(known[0], axis=-1)
            elif whole := [np.stack(own, axis=-1) for own in known if len(own) == len(rows[0])]:
                samples[key] = np.stack(whole, axis=-2)
        return samples


def _opened(operation: Any) -> list[qk.QuantumCircuit] | None:
    """The circuits that always run for an operation which could hold a measurement or a reset."""
    if isinstance(operation, qk.BoxOp):
        return [operation.body]
    if isinstance(operation, qk.ForLoopOp) and not _jumps(operation):
        values, index, body = operation.params
        if isinstance(values, Sequence) and (index is None or isinstance(index, qk.Parameter)):
            used = index is not None and index in body.parameters
            return [body.assign_parameters({index: value}) if used else body for value in values]
    plain = type(operation) is qk.Instruction and operation.name != ErrorLocation.NAME
    opens = plain or isinstance(operation, Initialize)
    return [operation.definition] if opens and operation.definition is not None else None


def named_bits(operation: Any) -> Sequence[qk.Clbit]:
    """The bits in a condition. Outside a ``with`` block, Qiskit does not list them as operands."""
    if isinstance(operation, qk.Store):
        return [*node_resources(operation.lvalue).clbits, *node_resources(operation.rvalue).clbits]
    if isinstance(operation, qk.SwitchCaseOp):
        return node_resources(expr.lift(operation.target)).clbits
    condition = getattr(operation, "condition", None)
    return () if condition is None else condition_resources(condition).clbits


def _jumps(operation: Any) -> bool:
    inner = (item.operation for block in getattr(operation, "blocks", ()) for item in block.data)
    return isinstance(operation, (qk.BreakLoopOp, qk.ContinueLoopOp)) or any(map(_jumps, inner))
