"""Circuits to and from the core."""

from __future__ import annotations

import contextlib
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit, QuantumRegister

from qiskit_rotor.building.parameters import Symbols, to_core
from qiskit_rotor.building.register_names import SELECTION, check_free, is_selection
from qiskit_rotor.building.registers import RotorRegister, Wires
from qiskit_rotor.converting.control_flow import (
    Branching,
    Guarded,
    When,
    renamed,
    renamed_conditions,
)
from qiskit_rotor.converting.measurement_keys import CoreKeys, ReadingGroup, places_read
from qiskit_rotor.converting.noise_marks import write_marks
from qiskit_rotor.converting.operations import Applied, Flow, WireReading, in_order
from qiskit_rotor.converting.parser import ParsedCircuit
from qiskit_rotor.converting.unitaries import add_phases
from qiskit_rotor.converting.writer import Writer
from qiskit_rotor.converting.written_gates import WrittenGate, convert_written, flattened, idle
from qiskit_rotor.running.decoding import write_bits
from shared_core import Circuit
from shared_core.interop import circuits as core
from shared_core.interop.guards import finite_cutoffs
from shared_core.interop.measurements import measurements_of
from shared_core.noise import NoiseModel

# In ``qc.metadata``: the first gates prepare a state, so the circuit can start from no other.
PREPARES = "hybrid_rotor_prepares"


def to_qiskit(circuit: Circuit) -> QuantumCircuit:
    """A core circuit in Qiskit, global phase included.

    The qubits form the register ``q``, and rotor j the `RotorRegister` ``r<j>``. Each measurement
    becomes a classical register.

    Example:
        >>> to_qiskit(Circuit(qubits=2, cutoffs=[3])).qregs
        [QuantumRegister(2, 'q'), QuantumRegister(3, 'r0_L3')]
    """
    cutoffs = list(finite_cutoffs(circuit, "to_qiskit"))
    keys = {check_free(item.key) for item in measurements_of(circuit).values()}
    symbols = Symbols(parameter.name for parameter in circuit.parameters)
    qc = QuantumCircuit(
        *_registers(circuit.num_qubits, cutoffs, keys),
        global_phase=symbols.show(circuit.global_phase),
        metadata={PREPARES: True} if core.prepares(circuit) else None,
    )
    writer, selections, marks = Writer(qc, symbols), itertools.count(), []
    columns: dict[str, list[WireReading]] = {}
    for items, whole in core.grouped(circuit):
        start = len(qc.data)
        for count, item in enumerate(items, 1):
            noisy = None if whole is None else Wires()
            if whole is not None and whole.when and count == len(items):
                noisy = Wires(whole.qubits, whole.rotors)
            _export(writer, item, columns, selections, noisy)
        if whole is not None and not whole.when:
            marks.append((start, len(qc.data), whole.known_as, whole.qubits, whole.rotors))
    write_marks(qc, marks)
    return qc


def _export(
    writer: Writer,
    item: Any,
    columns: dict[str, list[WireReading]],
    selections: Iterator[int],
    noisy: Wires | None,
) -> None:
    """Append one instruction. ``columns`` has each key's latest; ``noisy`` is as for `as_part`."""
    own, readings = core.unconditional(item), []
    if isinstance(own, core.Postselection):
        readings = writer.new_readings(own, f"{SELECTION}{next(selections)}", 0)
    elif isinstance(own, core.Readout):
        repeat = columns[own.key][0].repeat + 1 if own.key in columns else 0
        readings = writer.new_readings(own, own.key, repeat)
    if readings:
        writer.qc.add_register(readings[0].register)
    if isinstance(item, core.FeedForward):
        if isinstance(own, core.Postselection):
            readings = writer.flagged(readings)
        elif isinstance(own, core.Readout) and own.key in columns:
            _carry(writer.qc, columns[own.key], readings)
        sources = {symbol: columns[symbol.key][symbol.column or 0] for symbol in item.outcomes}
        cases = writer.conditional(item, sources, None, readings)
        is_part = noisy is not None and own is item
        writer.add_placed(writer.as_part(cases, noisy or Wires()) if is_part else cases)
    elif isinstance(item, (core.Readout, core.Postselection)):
        for reading in readings:
            writer.add_event(reading)
    elif isinstance(item, core.Reset):
        writer.add_event(item)
    else:
        writer.add(item)
    if isinstance(own, core.Readout):
        columns[own.key] = readings


def _carry(qc: QuantumCircuit, before: list[WireReading], readings: list[WireReading]) -> None:
    """Start a key's next register as a copy of its last, for the shots that do not measure."""
    if [old.cutoff for old in before] != [new.cutoff for new in readings]:
        raise ValueError(
            f"the key {readings[0].key!r} is measured again under a condition on rotors with other "
            "cutoffs, whose bits cannot hold the row before; give that measurement its own key"
        )
    for old, new in zip(before[0].register or (), readings[0].register or (), strict=True):
        qc.store(new, old)


def _registers(qubits: int, cutoffs: list[int], keys: set[str]) -> list[QuantumRegister]:
    """Registers whose names differ from the keys, which name the classical ones."""
    prefix = ""
    while True:
        registers = [QuantumRegister(qubits, f"{prefix}q")] if qubits else []
        registers += [RotorRegister(cutoff, f"{prefix}r{j}") for j, cutoff in enumerate(cutoffs)]
        if keys.isdisjoint(register.name for register in registers):
            return registers
        prefix += "_"


def from_qiskit(qc: QuantumCircuit) -> Circuit:
    """A Qiskit circuit in the core, global phase and parameters included.

    The rotors are numbered as in `rotors`, and the other qubits as in ``qc.qubits``. A classical
    register becomes the key of a measurement. Where it is filled in stages that cannot be merged,
    they get the keys ``name[0]``, ``name[1]`` and so on. A key that `measure` repeats is repeated.

    Example:
        >>> qc = QuantumCircuit(2)
        >>> _ = qc.h(0), qc.rzz(0.5, 0, 1)
        >>> [item.gate for item in from_qiskit(qc)]
        [QubitGate('H'), PauliRotation('ZZ', 0.5)]
    """
    return Translation(ParsedCircuit(qc)).circuit


class Translation:
    """The core ``circuit`` for a parsed one, and the way back from its results.

    Qiskit measures and resets one wire at a time. Those that can be one instruction are merged.
    """

    def __init__(self, parsed: ParsedCircuit, model: NoiseModel | None = None) -> None:
        self.parsed = parsed
        self._items: list[Any] = []
        # The group of each key that can take more readings, and the groups of each operand.
        self._open: dict[str, ReadingGroup] = {}
        self._users: dict[Wires, list[ReadingGroup]] = {}
        self._groups: dict[int, ReadingGroup] = {}
        # The empty gates before each position among the items.
        self._idle: defaultdict[int, list[WrittenGate]] = defaultdict(list)
        flows = ((place, e) for place, e in enumerate(parsed.events) if isinstance(e, Flow))
        steps = {place: Branching(parsed, flow).steps() for place, flow in flows}
        guarded = (s for own in steps.values() for s in own if isinstance(s, Guarded) and s.when)
        # For each reading, the condition under which another one overwrites it.
        self._overwritten = {self._earlier(step.place): step.when for step in guarded}
        phases, noiseless = [to_core(parsed.phase)], parsed.inserted | parsed.marked.keys()
        for place, event in in_order(parsed):
            if place is None:
                for whole in idle(event.operation, event.wires, parsed.layout):
                    self._add(whole)
                continue
            if isinstance(event, WireReading) and event.nested:
                continue
            self._close(parsed.touched(event))
            if isinstance(event, Applied):
                pieces, phase = convert_written(*event, parsed.layout)
                for piece in [WrittenGate(flattened(pieces))] if place in noiseless else pieces:
                    self._add(piece)
                phases.append(phase)
            elif isinstance(event, WireReading):
                self._add_reading(place, ())
            elif isinstance(event, Flow):
                for source in event.sources.values():
                    self._open.pop(parsed.reading(source).key, None)
                for step in steps[place]:
                    self._add_step(step)
            else:
                self._add_reset(event, (), place in noiseless)
        wires = len(parsed.layout.qubits), parsed.layout.cutoffs
        is_prepared = bool(parsed.qc.metadata.get(PREPARES))
        self.circuit = core.empty_circuit(*wires, add_phases(phases), is_prepared)
        self._finish()
        if model is not None:
            self.circuit = self.circuit.with_noise(model)

    def samples(
        self, samples: Mapping[str, np.ndarray], simulated: Circuit | None = None
    ) -> dict[str, np.ndarray]:
        """The core's results under the circuit's own keys.

        They may be the ``measurements`` of the state of ``simulated``, which lack the final ones.
        """
        values = self._outcomes.by_reading(samples, simulated)
        for place, found in values.items():
            if (reading := self.parsed.reading(place)).angle and not reading.continuous:
                values[place] = reading.read(found % (1 << len(reading.clbits)))[0]
        return self.parsed.samples(values)

    def bits(self, samples: Mapping[str, np.ndarray], shots: int) -> np.ndarray:
        """The bits that hardware would return for the core's samples of a raw run."""
        parsed, values = self.parsed, self._outcomes.by_reading(samples)
        bits = write_bits(parsed, values, shots)
        for place, wanted in parsed.required.items():
            if (flag := parsed.reading(place).flag) is not None and place not in parsed.skipped:
                failed = self._groups[place].happens(values) & (values[place] != wanted)
                bits[:, parsed.qc.find_bit(flag).index] |= failed
        return bits

    def _earlier(self, place: int) -> int | None:
        reading = self.parsed.reading(place)
        return self.parsed.standing(reading.earlier[0]) if reading.wanted is None else None

    def _shut(self, group: ReadingGroup) -> None:
        if self._open.get(group.key) is group:
            del self._open[group.key]

    def _close(self, touched: Wires) -> None:
        """A group can wait for more readings only until one of its wires is used again."""
        if self._users:
            qubits = [Wires((qubit,)) for qubit in touched.qubits]
            for operand in qubits + [Wires((), (rotor,)) for rotor in touched.rotors]:
                for group in self._users.pop(operand, ()):
                    self._shut(group)

    def _add_step(self, step: Any) -> None:
        for place in places_read(step):
            self._shut(self._groups[place])
        if isinstance(step, Guarded):
            self._close(self.parsed.reading(step.place).operand)
            self._add_reading(step.place, step.when)
            return
        for own in flattened([step]):
            self._close(Wires(own.qubits, own.rotors))
        if isinstance(reset := core.unconditional(step), core.Reset):
            self._add_reset(reset, getattr(step, "when", ()), False)
        else:
            self._add(step)

    def _add(self, item: Any) -> None:
        if not isinstance(item, WrittenGate) or item.steps:
            self._items.append(item)
            return
        # It only holds a place for noise, so measurements and resets merge across it.
        wires = Wires(item.qubits, item.rotors)
        for group in self._users.get(wires, ()):
            if self._open.get(group.key) is group and group.when == item.when:
                group.after.append(item)
                return
        self._close(wires)
        self._idle[len(self._items)].append(item)

    def _add_reading(self, place: int, when: When) -> None:
        reading, earlier = self.parsed.reading(place), self._earlier(place) if when else None
        before = None if earlier is None else self._groups[earlier]
        new = ReadingGroup(reading, when, before, self._overwritten.get(place, ()))
        group = self._open.get(reading.key)
        if reading.angle:
            group = new
        elif group is None or not group.takes(new):
            group = self._open[reading.key] = new
        else:
            self._items[group.position] = None
        group.add(place, reading, earlier, len(self._items))
        self._groups[place] = group
        self._users.setdefault(reading.operand, []).append(group)
        self._items.append(group)

    def _add_reset(self, reset: core.Reset, when: When, inserted: bool) -> None:
        last, between = self._items[-1] if self._items else None, self._idle[len(self._items)]
        if isinstance(last, _Resets) and last.when == when and not (when and between):
            # The reset moves ahead of this noise, which it would have erased.
            between[:] = [_without(own, reset) for own in between]
        else:
            self._items.append(last := _Resets(when))
        last.qubits |= dict.fromkeys(reset.qubits, not inserted)
        last.rotors |= dict.fromkeys(reset.rotors, not inserted)

    def _finish(self) -> None:
        items: list[Any] = []
        for position, item in enumerate([*self._items, None]):
            items += self._idle.get(position, ())
            if isinstance(item, ReadingGroup):
                item.position = len(items)
                items += [item, *item.after]
            elif item is not None:
                items.append(item.joined() if isinstance(item, _Resets) else item)
        self._outcomes = CoreKeys(self.parsed, items)
        self._emit(items)

    def _emit(self, items: Iterable[Any]) -> None:
        for item in items:
            if isinstance(item, ReadingGroup):
                place, reading = next(iter(item.readings.items()))
                stands_in, marked = _stands_in(reading), self.parsed.marked
                for count, own in enumerate(self._outcomes.instructions(item)):
                    # With no wires, a measurement has only its readout error, or no noise at all.
                    whole = core.as_one(
                        self.circuit, None if stands_in or count else marked.get(place)
                    )
                    with (
                        whole if stands_in or count or place in marked else contextlib.nullcontext()
                    ):
                        core.add(self.circuit, own)
            elif isinstance(item, WrittenGate):
                when = renamed_conditions(item.when, self._outcomes.named(item))
                with core.as_one(self.circuit, item.action, item.qubits, item.rotors, when):
                    self._emit(item.steps)
            elif isinstance(item, core.FeedForward):
                core.add(self.circuit, renamed(item, self._outcomes.named(item)))
            else:
                core.add(self.circuit, item)


class _Resets:
    """Resets in a row, as one in the core. A wire maps to whether its last reset gets noise."""

    def __init__(self, when: When) -> None:
        self.when = when
        self.qubits: dict[int, bool] = {}
        self.rotors: dict[int, bool] = {}

    def joined(self) -> Any:
        reset = core.Reset(tuple(self.qubits), tuple(self.rotors))
        item = core.ConditionalCollapse(reset, self.when) if self.when else reset
        qubits, rotors = (tuple(filter(own.get, own)) for own in (self.qubits, self.rotors))
        if core.Reset(qubits, rotors) == reset:
            return item
        return WrittenGate(
            [item], reset.name if qubits or rotors else None, qubits, rotors, self.when
        )


def _stands_in(reading: WireReading) -> bool:
    """Whether it only stands in for an angle or a post-selection, and so gets no noise."""
    if reading.angle:
        return not reading.continuous
    return is_selection(reading.key) and reading.wanted is None


def _without(whole: WrittenGate, reset: core.Reset) -> WrittenGate:
    qubits = tuple(q for q in whole.qubits if q not in reset.qubits)
    rotors = tuple(j for j in whole.rotors if j not in reset.rotors)
    return whole._replace(qubits=qubits, rotors=rotors)
