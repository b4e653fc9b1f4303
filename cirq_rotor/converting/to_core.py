"""Read a Cirq circuit's operations into a core circuit, and its results back."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_rotor import _compat
from cirq_rotor.building.channels import core_channel
from cirq_rotor.building.feedforward import FeedForwardOperation
from cirq_rotor.building.measurements import AngleMeasurementGate, CoarseMeasurementGate
from cirq_rotor.building.noise_tags import NOISELESS, IdleGate, written_as
from cirq_rotor.building.postselection import PostselectionGate
from cirq_rotor.building.snapshots import SnapshotGate, require_ordered
from cirq_rotor.building.wires import Wires
from cirq_rotor.converting.columns import Columns, check_repeat, from_core
from cirq_rotor.converting.conditions import Controls
from cirq_rotor.converting.subcircuits import (
    READOUT_GATES,
    flattened,
    is_loop,
    measuring_parts,
    written,
)
from cirq_rotor.converting.unitaries import exact_power, translate
from cirq_rotor.noise import ROTATIONS, PendingNoise, gate_name
from shared_core import Gate, MomentumPhase, PauliRotation, QubitGate, State
from shared_core.interop.circuits import (
    Condition,
    Noise,
    Operation,
    Postselection,
    Reset,
    add,
    as_one,
    empty_circuit,
)
from shared_core.interop.expressions import Real, bound, outcomes_of
from shared_core.interop.guards import checks
from shared_core.interop.measurements import recorded_repeats
from shared_core.interop.states import with_measurements
from shared_core.noise import Channel

# A conditional reset is read as its d Kraus matrices, unless the wire has more levels than this.
_WIDEST_KRAUS_RESET = 128
# The tag of a circuit that prepares its own initial state, and so accepts no other.
PREPARES = "cirq_rotor.prepares"


def require_bound(circuit: cirq.AbstractCircuit) -> None:
    """Refuse a circuit with symbols, unless it gives them values itself as it runs."""
    names = sorted(cirq.parameter_names(circuit))
    if names and not any(
        isinstance(op.untagged, _compat.SET_VARIABLE) for op in circuit.all_operations()
    ):
        raise ValueError(
            f"the circuit has unbound parameters {checks.brief(names)}; give them values first, "
            f"as in cirq.resolve_parameters(circuit, {{{names[0]!r}: 0.1}})"
        )


class Converted:
    """A Cirq circuit's operations as a core ``circuit``, and the way back for its results.

    With ``invert``, an inverted qubit is measured between two X gates. Without it the core measures
    plainly, and `listed` and `state` invert the results.
    """

    def __init__(
        self, operations: Sequence[cirq.Operation], wires: Wires, prepares: bool, invert: bool
    ) -> None:
        require_ordered(operations)
        self.circuit = empty_circuit(len(wires.qubits), wires.cutoffs, 0.0, prepares)
        # The columns of each measurement under each key.
        self.readouts: dict[str, list[Columns]] = {}
        self._wires, self._invert = wires, invert
        self._controls = Controls(self.readouts, invert)
        for operation in operations:
            if operation.tags and (whole := written_as(operation)):
                operands = () if NOISELESS in operation.tags else operation.qubits
                when, numbers = self._when(operation), wires.numbers(operands)
                with as_one(self.circuit, whole.action, *numbers, when, whole.power):
                    self._add(operation.untagged)
            else:
                self._add(operation.untagged)

    @classmethod
    def to_run(cls, circuit: cirq.AbstractCircuit, wires: Wires) -> Converted:
        """A circuit whose results will pass through `listed` or `state`."""
        require_bound(circuit)
        return cls(list(written(circuit)), wires, PREPARES in circuit.tags, invert=False)

    def listed(self, samples: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The core's outcomes of every measurement, as Cirq lists them."""
        return {key: from_core(self.readouts[key], rows) for key, rows in samples.items()}

    def state(self, state: State, measured_all: bool = False) -> State:
        """The core's state, with its outcomes as Cirq lists them. Usually it has no final ones."""
        if measured_all or not state.measurements:
            return with_measurements(state, self.listed(state.measurements))
        recorded = recorded_repeats(self.circuit)
        outcomes = {
            key: from_core(list(itertools.compress(self.readouts[key], recorded[key])), rows)
            for key, rows in state.measurements.items()
        }
        return with_measurements(state, outcomes)

    def _as_one(
        self, name: Any, operation: cirq.Operation, when: Any = (), power: Gate | None = None
    ) -> contextlib.AbstractContextManager[None]:
        return as_one(self.circuit, name, *self._wires.numbers(operation.qubits), when, power)

    def _add(self, operation: cirq.Operation) -> None:
        if is_loop(operation) or isinstance(operation, _compat.SET_VARIABLE):
            what = "a loop that outcomes end" if is_loop(operation) else checks.brief(operation)
            raise ValueError(
                f"the circuit has {what}, which the core's engines cannot run; pass "
                "simulator=cirq.Simulator() to cirq_rotor.sample or cirq_rotor.simulate"
            )
        if isinstance(operation.gate, READOUT_GATES):
            self._add_measurement(operation, operation.gate.key)
        elif (parts := measuring_parts(operation)) is not None:
            with self._as_one("measure", operation):
                for part in flattened(parts):
                    self._add(part)
        else:
            plain = operation.without_classical_controls().untagged
            self._add_action(plain, self._when(operation))

    def _when(self, operation: cirq.Operation) -> tuple[Condition, ...]:
        controls = sorted(operation.classical_controls, key=str)
        return tuple(pair for item in controls for pair in self._controls.conditions(item))

    def _add_action(self, operation: cirq.Operation, when: tuple[Condition, ...]) -> None:
        gate, wires = operation.gate, operation.qubits
        if isinstance(operation, FeedForwardOperation):
            renaming = self._controls.renaming(operation.outcomes)
            self._append(bound(operation.template.core, renaming), wires, when)
        elif isinstance(operation, PendingNoise):
            for part in operation.channels():
                self._add_action(part, when)
        elif isinstance(gate, SnapshotGate):
            self.circuit.snapshot(gate.key, gate.placed(wires, self._wires))
        elif isinstance(gate, PostselectionGate):
            numbers = self._wires.numbers(wires)
            add(self.circuit, Postselection(gate.core_values(), *numbers, gate.modulo), when)
        elif isinstance(gate, cirq.ResetChannel):
            self._add_reset(operation, when)
        elif (channel := core_channel(operation)) is not None:
            self._append(channel, wires, when)
        elif not isinstance(gate, IdleGate):
            self._add_unitary(operation, when)

    def _add_reset(self, operation: cirq.Operation, when: tuple[Condition, ...]) -> None:
        is_narrow = operation.qubits[0].dimension <= _WIDEST_KRAUS_RESET
        if when and is_narrow and (channel := core_channel(operation)) is not None:
            with self._as_one("reset", operation, when):
                self._append(channel, operation.qubits, when)
        else:
            add(self.circuit, Reset(*self._wires.numbers(operation.qubits)), when)

    def _add_unitary(self, operation: cirq.Operation, when: tuple[Condition, ...]) -> None:
        pieces = list(translate(operation))
        name = gate_name(operation, pieces)
        power = None if type(operation.gate) in ROTATIONS else exact_power(operation)
        # A phase is an instruction only if it has a condition.
        made = [piece for piece in pieces if when or isinstance(piece.action, Gate)]
        is_plain = made == [(name, operation.qubits)] if operation.qubits else not made
        mark = self._as_one(name, operation, when, power)
        with contextlib.nullcontext() if is_plain and power is None else mark:
            for action, operands in pieces:
                if isinstance(action, Gate):
                    self._append(action, operands, when)
                else:
                    self._add_phase(action, when)

    def _append(
        self, action: Gate | Channel, operands: Sequence[cirq.Qid], when: tuple[Condition, ...]
    ) -> None:
        numbers = self._wires.numbers(operands)
        item = Operation(action, *numbers) if isinstance(action, Gate) else Noise(action, *numbers)
        add(self.circuit, item, when)

    def _add_phase(self, angle: Real, when: tuple[Condition, ...]) -> None:
        if not when:
            phase = self.circuit.global_phase
            self.circuit.global_phase = angle if phase == 0 else phase + angle
            return
        # The wire that was measured is free to carry the phase, as the measurement is not final.
        wire = self.readouts[min(symbol.key for symbol in outcomes_of(when[0][0]))][-1].wires[0]
        gate = PauliRotation("I", -2 * angle) if wire.dimension == 2 else MomentumPhase(angle)
        self._append(gate, [wire], when)

    def _add_measurement(self, operation: cirq.Operation, key: str) -> None:
        gate, readout = operation.gate, Columns.of(operation)
        check_repeat(key, self.readouts.get(key, [readout])[0], readout)
        qubits, rotors = self._wires.numbers(operation.qubits)
        if isinstance(gate, AngleMeasurementGate):
            self.circuit.measure_angle(key, rotors[0])
        elif isinstance(gate, CoarseMeasurementGate):
            self.circuit.measure(key, qubits, rotors, gate.modulo, gate.error)
        elif getattr(gate, "confusion_map", None):
            raise ValueError(
                f"the measurement {key!r} has a confusion_map, which shared_core lacks; give "
                "cirq_rotor.measure an error=, or sample it with simulator=cirq.Simulator()"
            )
        elif self._invert and (flipped := readout.inverted_wires()):
            with self._as_one("measure", operation):
                self._flip(flipped)
                self.circuit.measure(key, qubits, rotors)
                self._flip(flipped)
        else:
            self.circuit.measure(key, qubits, rotors)
        self.readouts.setdefault(key, []).append(readout)

    def _flip(self, qubits: Sequence[cirq.Qid]) -> None:
        for qubit in qubits:
            self._append(QubitGate("X"), [qubit], ())
