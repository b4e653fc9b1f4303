"""Read a Qiskit circuit as a list of events."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from qiskit import circuit as qk
from qiskit.circuit.classical import expr
from qiskit.circuit.controlflow import condition_resources, node_resources
from qiskit.circuit.library import Initialize

from qiskit_rotor._compat import ErrorLocation
from qiskit_rotor.events import (
    Applied,
    Event,
    Flow,
    Reading,
    inside,
    is_transparent,
    outer_bits,
)
from qiskit_rotor.instructions import (
    MeasureAngle,
    MeasureModulo,
    Misread,
    Require,
    angle_basis,
    is_selection,
    register_key,
)
from qiskit_rotor.registers import UNROLLED, Layout, Wires, describe
from shared_core.circuit.instructions import Reset

# The key of classical bits that belong to no register.
_LOOSE_KEY = "clbits"


class Program:
    """A circuit's `layout`, `events` and global `phase`.

    If ``raw``, it is read as hardware would run it: with angles on a grid, and no post-selection.
    """

    def __init__(self, qc: qk.QuantumCircuit, raw: bool = False) -> None:
        self.layout, self.qc, self._raw = Layout(qc), qc, raw
        self.events: list[Event] = []
        self.phase: Any = 0.0
        # The barriers and the like that stand before each place among the events.
        self.asides: dict[int, list[Applied]] = {}
        # The places of the events that the user did not write. Those of an ``initialize`` are
        # followed by that instruction itself, as an aside.
        self.inserted: set[int] = set()
        # For each rotor that is partly measured or reset: the bit, or None, of each wire so far.
        self._partial: dict[int, dict[qk.Qubit, qk.Clbit | None]] = {}
        self._sources: dict[qk.Clbit, int] = {}
        # A reset after a grid angle waits until it matters, so that the measurement can be final.
        self._spent: set[int] = set()
        self._nested = False
        self._read_block(qc, qc.qubits, qc.clbits)
        self._require_whole(list(self._partial))
        if not raw and any(is_selection(r.key) and r.wanted is None for _, r in self.readings()):
            raise ValueError(f"qc has lost the values that its postselect asks for. {UNROLLED}")

    def _read_block(self, block: qk.QuantumCircuit, wires: Any, clbits: Any) -> None:
        if not self._nested:
            self.phase += block.global_phase
        outer = outer_bits(block, wires, clbits)
        for operation, own, bits in inside(block, wires, clbits):
            if (parts := _opened(operation)) is not None:
                start = len(self.events)
                for part in parts:
                    self._read_block(part, own, bits)
                if isinstance(operation, Initialize) and not self._nested:
                    self.inserted.update(range(start, len(self.events)))
                    self.asides.setdefault(len(self.events), []).append(Applied(operation, own))
            elif isinstance(operation, (qk.ControlFlowOp, qk.Store)):
                self._read_flow(operation, own, bits, outer)
            else:
                self._read(operation, own, bits)

    def _add(self, event: Event) -> None:
        if self._nested and not isinstance(event, Reading):
            return
        if self._spent and (due := self._spent.intersection(self.touched(event).rotors)):
            self._spent -= due
            self.inserted.add(len(self.events))
            self.events.append(Reset((), tuple(sorted(due))))
        if isinstance(event, Reading):
            self._sources.update(dict.fromkeys(event.clbits, len(self.events)))
        self.events.append(event)

    def _read_flow(self, operation: Any, wires: Any, clbits: Any, outer: Any) -> None:
        self._require_whole(self.layout.numbers(wires).rotors)
        read = [*clbits, *(outer[bit] for bit in _tested_bits(operation))]
        sources = {bit: self._sources[bit] for bit in read if bit in self._sources}
        self._add(Flow(operation, wires, clbits, sources, outer))
        before, self._nested = self._nested, True
        for block in getattr(operation, "blocks", ()):
            self._read_block(block, wires, clbits)
        self._nested = before

    def _read(self, operation: Any, wires: tuple[qk.Qubit, ...], clbits: Any) -> None:
        touched = self.layout.numbers(wires)
        if isinstance(operation, (qk.Measure, qk.Reset)):
            if any(touched):
                self._read_wire(wires[0], touched, clbits[0] if clbits else None)
        elif is_transparent(operation):
            if not self._nested:
                self.asides.setdefault(len(self.events), []).append(Applied(operation, wires))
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
            if len(done) < self.layout.rotors[rotor].size:
                return
            bits = [done[own] for own in self.layout.rotors[rotor]]
            del self._partial[rotor]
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
            self._spent.update(touched.rotors)
        else:
            self._add(reading._replace(angle=True, continuous=True))

    def _reading(self, operand: Wires, clbits: Sequence[qk.Clbit]) -> Reading:
        places = [self.qc.find_bit(clbit) for clbit in clbits]
        keys = {
            register_key(place.registers[0][0]) if place.registers else (_LOOSE_KEY, False)
            for place in places
        }
        if len(keys) > 1 or len(set(clbits)) < len(clbits):
            raise ValueError(
                f"rotor {self.layout.rotors[operand.rotors[0]].name} is not measured into distinct "
                "bits of one classical register; use qiskit_rotor.measure"
            )
        key, angle = keys.pop()
        cutoff = self.layout.cutoffs[operand.rotors[0]] if operand.rotors else None
        angle = angle and cutoff is not None
        return Reading(key, operand, tuple(clbits), cutoff, angle, nested=self._nested)

    def _amend(self, operation: Misread | Require, touched: Wires, clbits: Any) -> None:
        place = self.source(self._sources, clbits, operation.label)
        if isinstance(operation, Misread):
            if touched != self.reading(place).operand:
                raise ValueError("a ReadoutError lies on other wires than its own; add it again")
            self.events[place] = self.reading(place)._replace(error=operation.error)
        elif self._nested:
            raise ValueError("postselect cannot depend on a condition; move it out of the block")
        elif not self._raw:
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

    def reading(self, place: int) -> Reading:
        """The event at this place, which is a reading."""
        reading = self.events[place]
        assert isinstance(reading, Reading)
        return reading

    def readings(self) -> Iterator[tuple[int, Reading]]:
        """Each reading, after its place among the events."""
        return ((place, e) for place, e in enumerate(self.events) if isinstance(e, Reading))

    def touched(self, event: Event) -> Wires:
        """The qubits and the rotors of an event."""
        if isinstance(event, (Applied, Flow)):
            return self.layout.numbers(event.wires)
        return event.operand if isinstance(event, Reading) else Wires(event.qubits, event.rotors)

    def indices(self, place: int) -> list[int]:
        """The index of each classical bit of a reading."""
        return [self.qc.find_bit(bit).index for bit in self.reading(place).clbits]

    def column_order(self, place: int) -> tuple[bool, int]:
        """Sorts readings as the columns of their samples."""
        return self.reading(place).cutoff is not None, min(self.indices(place))

    def columns(self) -> dict[str, list[int]]:
        """For each key, the events that its columns come from: qubits, then rotors, by bit.

        As in Qiskit, a later measurement into a bit replaces an earlier one.
        """
        columns: dict[str, list[int]] = {}
        for place, reading in self.readings():
            if reading.wanted is None and all(self._sources[b] == place for b in reading.clbits):
                columns.setdefault(reading.key, []).append(place)
        return {key: sorted(own, key=self.column_order) for key, own in columns.items()}

    def samples(self, values: Mapping[int, Any]) -> dict[str, np.ndarray]:
        """The array of each key, from the values of readings by their places in `events`.

        A reading without values, such as a final one that was not sampled, gets no column.
        """
        columns = self.columns().items()
        known = {key: [values[place] for place in own if place in values] for key, own in columns}
        return {key: np.stack(own, axis=-1) for key, own in known.items() if own}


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


def _tested_bits(operation: Any) -> Sequence[qk.Clbit]:
    """The bits in a condition. Outside a ``with`` block, Qiskit does not list them as operands."""
    if isinstance(operation, qk.SwitchCaseOp):
        return node_resources(expr.lift(operation.target)).clbits
    condition = getattr(operation, "condition", None)
    return () if condition is None else condition_resources(condition).clbits


def _jumps(operation: Any) -> bool:
    inner = (item.operation for block in getattr(operation, "blocks", ()) for item in block.data)
    return isinstance(operation, (qk.BreakLoopOp, qk.ContinueLoopOp)) or any(map(_jumps, inner))
