"""Circuits between the core and Cirq."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import cirq

from cirq_rotor.building.channels import RotorChannel
from cirq_rotor.building.feedforward import OutcomeCondition
from cirq_rotor.building.global_phase import global_phase
from cirq_rotor.building.measurements import measure, measure_angle, reset
from cirq_rotor.building.noise_tags import MEASUREMENTS, NOISELESS, idle, name_tags
from cirq_rotor.building.postselection import postselect
from cirq_rotor.building.rotor import Rotor
from cirq_rotor.building.rotor_gate import wrap
from cirq_rotor.building.snapshots import snapshot
from cirq_rotor.building.wires import Wires
from cirq_rotor.converting.subcircuits import written
from cirq_rotor.converting.to_core import PREPARES, Converted
from shared_core import Circuit, Gate, QubitGate
from shared_core.interop.circuits import (
    AngleMeasurement,
    Conditional,
    ConditionalCollapse,
    Instruction,
    Noise,
    Operation,
    Postselection,
    Readout,
    Reset,
    Snapshot,
    Written,
    grouped,
    placed_operator,
    prepares,
)
from shared_core.interop.guards import finite_cutoffs
from shared_core.noise import Channel

_NATIVE: dict[Gate, cirq.Gate] = {
    QubitGate("SDG"): cirq.S**-1,
    QubitGate("TDG"): cirq.T**-1,
    **{
        QubitGate(name): getattr(cirq, name)
        for name in ("H", "S", "T", "X", "Y", "Z", "CX", "CZ", "SWAP")
    },
}


def to_cirq(
    circuit: Circuit,
    qubits: Sequence[cirq.Qid] | None = None,
    rotors: Sequence[Rotor] | None = None,
) -> cirq.Circuit:
    """A core circuit as a Cirq circuit, with its global phase and its order of instructions.

    A wire that nothing acts on gets an identity, because Cirq would forget it. Where noise models
    take several instructions for one, as in ``measure_pauli``, their operations get tags to say so.

    Args:
        circuit: A core circuit with a cutoff on every rotor.
        qubits: The wire for each qubit. By default ``cirq.LineQubit(0)``, ….
        rotors: The wire for each rotor. By default the rotors "r0", "r1", ….

    Example:
        >>> from shared_core import RotorX
        >>> core = Circuit(cutoffs=[2])
        >>> core.append(RotorX(1), rotors=[0])
        >>> print(to_cirq(core))
        r0 (L=2): ───X_R(1)───
    """
    wires = _wires_for(circuit, qubits, rotors)
    operations: list[cirq.Operation] = []
    for items, whole in grouped(circuit):
        parts = [op for item in items for op in _operations(item, wires)]
        operations += parts if whole is None else _tagged_as_one(whole, parts, wires)
    used = {wire for operation in operations for wire in operation.qubits}
    first = [idle(wire) for wire in wires.all if wire not in used]
    first += global_phase(circuit.global_phase)
    return cirq.Circuit(_moments([*first, *operations]), tags=[PREPARES] * prepares(circuit))


def _wires_for(circuit: Circuit, qubits: Any, rotors: Any) -> Wires:
    cutoffs = finite_cutoffs(circuit, "to_cirq")
    wires = Wires(
        cirq.LineQubit.range(circuit.num_qubits) if qubits is None else qubits,
        [Rotor(f"r{j}", c) for j, c in enumerate(cutoffs)] if rotors is None else rotors,
    )
    if (len(wires.qubits), wires.cutoffs) != (circuit.num_qubits, cutoffs):
        raise ValueError(
            f"qubits= and rotors= have {len(wires.qubits)} qubit(s) and cutoffs "
            f"{list(wires.cutoffs)}, but the circuit is {circuit}; give a matching wire for each"
        )
    return wires


def _operations(item: Instruction, wires: Wires) -> list[cirq.Operation]:
    operands = wires.named(item.qubits, item.rotors)
    match item:
        case Operation(action) | Noise(action):
            return [_applied(action, operands)]
        case Conditional(action):
            controls = [OutcomeCondition(item.when)] if item.when else []
            return [_applied(action, operands).with_classical_controls(*controls)]
        case ConditionalCollapse(collapse, when):
            if isinstance(collapse, Readout):
                raise ValueError(
                    f"the measurement {collapse.key!r} has a condition, which Cirq does not allow; "
                    "measure in every shot, or run the circuit with shared_core"
                )
            parts = _operations(collapse, wires)
            return [part.with_classical_controls(OutcomeCondition(when)) for part in parts]
        case AngleMeasurement(key):
            return [measure_angle(wires.rotors[item.rotors[0]], key)]
        case Postselection(values):
            return [postselect(operands, values=values, modulo=item.modulo)]
        case Reset():
            return reset(operands)
        case Snapshot(key, operator):
            placed = placed_operator(operator, item.qubits, item.rotors)
            return [snapshot(key, placed, wires.qubits, wires.rotors)]
    modulo, error = getattr(item, "modulo", None), getattr(item, "error", None)
    return [measure(operands, key=item.key, modulo=modulo, error=error)]


def _tagged_as_one(
    whole: Written, parts: list[cirq.Operation], wires: Wires
) -> list[cirq.Operation]:
    """The parts of one operation, tagged so that they get its noise and none of their own."""
    operands, name = tuple(wires.named(whole.qubits, whole.rotors)), name_tags(whole)
    controls = frozenset([OutcomeCondition(whole.when)] if whole.when else [])
    if not parts and whole.action == QubitGate("I"):
        return [cirq.identity_each(*operands).with_classical_controls(*controls)]
    tagged = [part.with_tags(NOISELESS, *name * cirq.is_measurement(part)) for part in parts]
    if operands:
        # Noise precedes a measurement and follows all else. The part at that end takes it if it
        # has all the wires and conditions, and otherwise an identity does.
        end = 0 if whole.action in MEASUREMENTS else -1
        if parts and (parts[end].qubits, parts[end].classical_controls) == (operands, controls):
            tagged[end] = parts[end].with_tags(*name)
        else:
            holder = idle(*operands).with_classical_controls(*controls).with_tags(*name)
            tagged.insert(len(parts) if end else 0, holder)
    return tagged


def _applied(action: Gate | Channel, operands: Sequence[cirq.Qid]) -> cirq.Operation:
    if isinstance(action, Channel):
        return RotorChannel(action).on(*operands)
    native = None if action.num_rotors else _NATIVE.get(action)
    return (native or wrap(action)).on(*operands)


def _moments(operations: Iterable[cirq.Operation]) -> list[cirq.Moment]:
    """Moments that keep the order, which seeded results and the truncation bound depend on."""
    groups: list[list[cirq.Operation]] = []
    busy: set[cirq.Qid | cirq.MeasurementKey] = set()
    read: set[cirq.MeasurementKey] = set()
    for operation in operations:
        keys = cirq.measurement_key_objs(operation)
        touched = [*operation.qubits, *cirq.measurement_keys_touched(operation)]
        if not groups or not busy.isdisjoint(touched) or not read.isdisjoint(keys):
            groups.append([])
            busy.clear()
            read.clear()
        groups[-1].append(operation)
        busy.update(operation.qubits, keys)
        read.update(cirq.control_keys(operation))
    return [cirq.Moment.from_ops(*group) for group in groups]


def from_cirq(
    circuit: cirq.AbstractCircuit,
    qubits: Sequence[cirq.Qid] | None = None,
    rotors: Sequence[Rotor] | None = None,
) -> Circuit:
    """A Cirq circuit as a core circuit, with its global phase and its symbols.

    Cirq's own gates become the core's named gates and Pauli rotations where they can, and
    matrices otherwise. Its channels become `noise.Kraus`, and its classical controls ``when=``.
    A core measurement lists its qubits before its rotors, and an inverted
    qubit is measured between two X gates. The result's ``with_noise`` goes by the operations as
    they were written in Cirq.

    Args:
        circuit: A circuit on qubits and `Rotor` wires.
        qubits: The core's qubits 0, 1, …, which may include idle ones. By default, sorted.
        rotors: The same for rotors.

    Example:
        >>> from cirq_rotor import Gamma
        >>> q, link = cirq.LineQubit(0), Rotor("link", cutoff=3)
        >>> [item.gate for item in from_cirq(cirq.Circuit(cirq.H(q), Gamma("X").on(q, link)))]
        [QubitGate('H'), Gamma('X')]
    """
    wires = Wires.of(circuit, qubits, rotors)
    return Converted(list(written(circuit)), wires, PREPARES in circuit.tags, invert=True).circuit
