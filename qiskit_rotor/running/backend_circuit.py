"""Rewrite a user's circuit for a backend, with its initial state and continuous angles.

A backend reads an angle on a grid. Moving that grid by a random offset in each shot makes the
outcome continuous.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.circuit.library import XGate

from qiskit_rotor.building.instructions import READOUT_GATE, angle_basis
from qiskit_rotor.building.parameters import Symbols
from qiskit_rotor.building.registers import UNROLLED
from qiskit_rotor.converting.control_flow import Branching
from qiskit_rotor.converting.operations import Applied, Flow, WireReading, in_order, joined
from qiskit_rotor.converting.parser import ParsedCircuit
from qiskit_rotor.converting.unitaries import check_rotor_gates
from qiskit_rotor.converting.writer import Writer
from qiskit_rotor.converting.written_gates import flattened
from qiskit_rotor.gates import RotorZ
from qiskit_rotor.running.transpiling import BackendTranspiler
from shared_core import State
from shared_core.interop.circuits import Readout
from shared_core.interop.codes import as_bits, to_vector
from shared_core.interop.measurements import Footprint, final_readouts, misread
from shared_core.interop.states import initial_state


class BackendCircuits:
    """Checks a circuit, and writes the variants of it that a backend is to run."""

    def __init__(self, qc: QuantumCircuit, initial: Any, compiler: BackendTranspiler) -> None:
        self.parsed, self._compiler = ParsedCircuit(qc), compiler
        self._layout = layout = self.parsed.layout
        # The readings that a classical operation reads or holds.
        self._steering: set[int] = set()
        for place, event in enumerate(self.parsed.events):
            if isinstance(event, (Applied, Flow)):
                check_rotor_gates(event.operation, event.wires)
            elif isinstance(event, WireReading) and event.angle and not event.continuous:
                raise ValueError(f"qc reads the angle {event.key!r} on a fixed grid. {UNROLLED}")
            if isinstance(event, Flow):
                self._steering.update(event.sources.values())
            elif isinstance(event, WireReading) and event.nested:
                if event.continuous:
                    raise ValueError(
                        "qc has measure_angle inside a classical block, where it cannot be "
                        "continuous; run qc on the backend yourself, and use decode"
                    )
                self._steering.add(place)
        self._initial = None
        if initial is not None:
            self._initial = initial_state(initial, len(layout.qubits), layout.cutoffs)

    def final(self, jointly: bool = False) -> dict[int, Readout]:
        """The readings at the end, by their places, as core measurements."""
        outline: list[Any] = [Footprint(*self.parsed.touched(e)) for e in self.parsed.events]
        for place, reading in self.parsed.readings():
            if reading.wanted is None and place not in self._steering:
                outline[place] = joined(str(place), [reading])
        return final_readouts(outline, jointly)

    def offset_parameters(self) -> dict[int, Parameter]:
        """A parameter for each offset, or none if feed-forward needs their values."""
        places = [place for place, reading in self.parsed.readings() if reading.continuous]
        if self._steering.intersection(places):
            return {}
        return {place: Parameter(f"offset{place}") for place in places}

    def misread(self, values: dict[int, np.ndarray], rng: np.random.Generator) -> None:
        """Apply the readout errors that `circuit` leaves out, as no gate depends on them."""
        for place in sorted(values.keys() - self._steering):
            reading, true = self.parsed.reading(place), values[place]
            if reading.error is not None:
                modulo = 2 if reading.cutoff is None else reading.modulo
                used = reading.read(true % (1 << len(reading.clbits)))[1]
                true[used] = misread(reading.error, true[used], reading.cutoff, modulo, rng)

    def _prepare(self, qc: QuantumCircuit, state: State) -> None:
        wires = self._layout.indices(qc)
        if (basis := as_bits(state, wires)) is not None:
            qc.global_phase += basis[1]
            for wire in basis[0]:
                self._compiler.add_ours(qc, XGate(), [wire])
            return
        vector = to_vector(state, wires, qc.num_qubits, copies=12)
        preparation = self._compiler.preparation(vector / np.linalg.norm(vector))
        self._compiler.add_ours(qc, preparation, qc.qubits)

    def circuit(self, offsets: Mapping[int, Any], skipped: Collection[int] = ()) -> QuantumCircuit:
        """The circuit without the readings at the ``skipped`` places."""
        qc = self.parsed.qc.copy_empty_like()
        qc.global_phase = self.parsed.phase
        if self._initial is not None:
            self._prepare(qc, self._initial)
        writer, final = Writer(qc, Symbols()), self.final(jointly=True)
        for place, event in in_order(self.parsed):
            if place is None:
                if self._compiler.keeps(event.operation):
                    writer.add_event(event)
                continue
            if place in skipped or (
                place in self.parsed.inserted and self._compiler.noise is not None
            ):
                continue
            if isinstance(event, WireReading) and event.continuous:
                wires = self._layout.wires(*event.operand)
                shift = RotorZ(offsets[place], cutoff=event.cutoff)
                shift.label = READOUT_GATE
                self._compiler.add_ours(qc, shift, wires)
                qc.append(angle_basis(event.cutoff or 0), wires)
                qc.measure(wires, list(event.clbits))
                if place not in final:
                    qc.reset(wires)
            elif isinstance(event, Flow) and offsets.keys() & event.sources.values():
                writer.add_steps(
                    flattened(Branching(self.parsed, event).steps()), self.parsed, offsets
                )
            elif isinstance(event, WireReading) and place not in self._steering:
                writer.add_event(event._replace(error=None))
            else:
                writer.add_event(event)
        return qc
