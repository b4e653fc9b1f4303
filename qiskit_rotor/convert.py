"""Circuits to and from the core."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit, QuantumRegister

from qiskit_rotor.branching import Branching, renamed
from qiskit_rotor.building import add_readout, conditional
from qiskit_rotor.bundles import Bundle, bundled, idle, unbundled
from qiskit_rotor.events import Applied, Flow, Reading, joined
from qiskit_rotor.instructions import is_selection
from qiskit_rotor.parameters import Symbols, to_core
from qiskit_rotor.program import Program
from qiskit_rotor.registers import RotorRegister, Wires
from qiskit_rotor.unitaries import add_phases
from qiskit_rotor.writing import Writer
from shared_core.basics import checks
from shared_core.basics.parameters import Outcome
from shared_core.basics.windows import finite_windows
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import Conditional, Instruction, Postselection, Readout, Reset
from shared_core.gates import QubitGate

# In ``qc.metadata``: the first gates prepare a state, so the circuit can start from no other.
PREPARES = "hybrid_rotor_prepares"
_IDENTITY = QubitGate("I")


def to_qiskit(circuit: Circuit) -> QuantumCircuit:
    """A core circuit in Qiskit, global phase included.

    The qubits form the register ``q``, and rotor j the `RotorRegister` ``r<j>``. Each measurement
    key becomes a classical register.

    Example:
        >>> to_qiskit(Circuit(qubits=2, cutoffs=[3])).qregs
        [QuantumRegister(2, 'q'), QuantumRegister(3, 'r0_L3')]
    """
    checks.instance("circuit", circuit, Circuit, "pass a shared_core circuit")
    cutoffs = [span.stop - 1 for span in finite_windows(circuit.cutoffs, "to_qiskit")]
    keys = {item.key for item in circuit if isinstance(item, Readout)}
    symbols = Symbols(parameter.name for parameter in circuit.parameters)
    qc = QuantumCircuit(
        *_registers(circuit.num_qubits, cutoffs, keys),
        global_phase=symbols.show(circuit.global_phase),
        metadata={PREPARES: True} if circuit._prepares else None,
    )
    writer, columns = Writer(qc, symbols), {}
    for item in circuit:
        if isinstance(item, (Readout, Postselection)):
            readings = add_readout(writer, item)[1]
            columns[readings[0].key] = readings
        elif isinstance(item, Conditional):
            qc.append(*conditional(writer, item, columns), copy=False)
        elif isinstance(item, Reset):
            writer.add_event(item)
        else:
            writer.add(item)
    return qc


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
    they get the keys ``name[0]``, ``name[1]`` and so on.

    Example:
        >>> qc = QuantumCircuit(2)
        >>> _ = qc.h(0), qc.rzz(0.5, 0, 1)
        >>> [item.gate for item in from_qiskit(qc)]
        [QubitGate('H'), PauliRotation('ZZ', 0.5)]
    """
    return Translation(Program(qc)).circuit


@dataclass(eq=False)
class _Group:
    """Readings that are one measurement in the core, by their places among the events."""

    key: str
    readings: dict[int, Reading] = field(default_factory=dict)
    # Where it stands among the instructions: at its last reading.
    position: int = -1
    # The delays and the like that came after a reading, while it waited for the others.
    after: list[Bundle] = field(default_factory=list)

    def takes(self, new: Reading) -> bool:
        """Whether one measurement can hold this reading too."""
        return all(
            (old.error, old.wanted is None) == (new.error, new.wanted is None)
            and (None in (old.cutoff, new.cutoff) or old.modulo == new.modulo)
            for old in self.readings.values()
        )


class Translation:
    """A program's core ``circuit``, and the key and column that each of its readings ends in."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self._items: list[Instruction | Bundle | _Group | None] = []
        self._open: dict[str, _Group] = {}
        # By position among the items: the empty bundles before it, and what a user has reset there.
        self._idle: defaultdict[int, list[Bundle]] = defaultdict(list)
        self._reset: defaultdict[int, Wires] = defaultdict(Wires)
        phases = [to_core(program.phase)]
        for place, event in enumerate(program.events):
            self._add_asides(place)
            self._close(program.touched(event))
            if isinstance(event, Applied):
                pieces, phase = bundled(*event, program.layout)
                self._add([Bundle(unbundled(pieces))] if place in program.inserted else pieces)
                phases.append(phase)
            elif isinstance(event, Reading):
                self._add_reading(place, event)
            elif isinstance(event, Flow):
                for source in event.sources.values():
                    self._open.pop(program.reading(source).key, None)
                self._add(Branching(program, event).steps())
            else:
                self._add_reset(event, place in program.inserted)
        self._add_asides(len(program.events))
        self._sources: dict[int, Outcome] = {}
        self.circuit = Circuit(
            len(program.layout.qubits), program.layout.cutoffs, add_phases(phases)
        )
        self.circuit._prepares = bool(program.qc.metadata.get(PREPARES))
        self._finish()

    def by_reading(self, samples: Mapping[str, np.ndarray]) -> dict[int, np.ndarray]:
        """The core's results for each reading, by its place among the events."""
        sources = self._sources.items()
        return {p: samples[s.key][..., s.column or 0] for p, s in sources if s.key in samples}

    def samples(self, samples: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The core's results under the circuit's own keys."""
        values = self.by_reading(samples)
        for place, found in values.items():
            if (reading := self.program.reading(place)).angle and not reading.continuous:
                values[place] = reading.read(found % (1 << len(reading.clbits)))[0]
        return self.program.samples(values)

    def _close(self, touched: Wires) -> None:
        """A group can wait for more readings only until one of its wires is used again."""
        for key, group in list(self._open.items()):
            for qubits, rotors in (reading.operand for reading in group.readings.values()):
                if set(qubits) & set(touched.qubits) or set(rotors) & set(touched.rotors):
                    self._open.pop(key, None)

    def _add_reading(self, place: int, reading: Reading) -> None:
        group = self._open.get(reading.key)
        if reading.angle:
            group = _Group(reading.key)
        elif group is None or not group.takes(reading):
            group = self._open[reading.key] = _Group(reading.key)
        if group.readings:
            self._items[group.position] = None
        group.readings[place], group.position = reading, len(self._items)
        self._items.append(group)

    def _add(self, items: Iterable[Any]) -> None:
        for item in items:
            if not isinstance(item, Bundle) or item.steps:
                self._items.append(item)
                continue
            # It only holds a place for noise, so measurements and resets merge across it.
            wire = Wires(item.qubits, item.rotors)
            groups = (
                g for g in self._open.values() if wire in (r.operand for r in g.readings.values())
            )
            group = next(groups, None)
            (self._idle[len(self._items)] if group is None else group.after).append(item)

    def _add_asides(self, place: int) -> None:
        for aside in self.program.asides.get(place, ()):
            self._add(idle(*aside, self.program.layout))

    def _add_reset(self, reset: Reset, inserted: bool) -> None:
        if self._items and isinstance(last := self._items[-1], Reset):
            self._items[-1] = Reset(*_union(last, reset))
            # The reset moves ahead of this noise, which it would have erased.
            between = self._idle[len(self._items)]
            between[:] = [own._replace(**_without(own, reset)._asdict()) for own in between]
        else:
            self._items.append(reset)
        position = len(self._items) - 1
        self._reset[position] = (_without if inserted else _union)(self._reset[position], reset)

    def _finish(self) -> None:
        stages = Counter(item.key for item in self._items if isinstance(item, _Group))
        numbers = {key: itertools.count() for key in stages}
        for position, item in enumerate([*self._items, None]):
            self._emit(*self._idle.get(position, ()))
            if isinstance(item, _Group):
                key = f"{item.key}[{next(numbers[item.key])}]" if stages[item.key] > 1 else item.key
                places = sorted(item.readings, key=self.program.column_order)
                for column, place in enumerate(places):
                    self._sources[place] = Outcome(key, column if len(places) > 1 else None)
                readings = [item.readings[place] for place in places]
                readout = joined(key, readings)
                self._emit(Bundle([readout]) if _stands_in(readings[0]) else readout, *item.after)
            elif isinstance(item, Reset) and (own := self._reset[position]) != (
                item.qubits,
                item.rotors,
            ):
                self._emit(Bundle([item], item.name if any(own) else None, *own))
            elif item is not None:
                self._emit(item)

    def _emit(self, *items: Any) -> None:
        for item in items:
            if isinstance(item, Bundle):
                when = self._keyed(Conditional(_IDENTITY, (), (), item.when)).when
                with self.circuit._as_one(item.action, item.qubits, item.rotors, when):
                    self._emit(*item.steps)
            else:
                self.circuit._add(self._keyed(item) if isinstance(item, Conditional) else item)

    def _keyed(self, item: Conditional) -> Conditional:
        """A conditional that reads keys and columns, instead of places among the events."""
        return renamed(item, {s.name: self._sources[int(s.key)] for s in item.outcomes})


def _stands_in(reading: Reading) -> bool:
    """Whether a raw run measures here only to read an angle or to post-select."""
    if reading.angle:
        return not reading.continuous
    return is_selection(reading.key) and reading.wanted is None


def _union(first: Any, second: Any) -> Wires:
    both = (first.qubits + second.qubits, first.rotors + second.rotors)
    return Wires(*(tuple(dict.fromkeys(wires)) for wires in both))


def _without(first: Any, second: Any) -> Wires:
    qubits = tuple(q for q in first.qubits if q not in second.qubits)
    return Wires(qubits, tuple(j for j in first.rotors if j not in second.rotors))
