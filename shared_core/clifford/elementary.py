"""Clifford circuits as lists of elementary gates, which are those that `CliffordReport` names."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, NoReturn

from shared_core.basics import checks
from shared_core.basics.parameters import require_bound
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import Instruction, Operation, Snapshot
from shared_core.clifford.chform import CHForm
from shared_core.clifford.conjugation import RULES, WeylImages, common_turn, rule_name
from shared_core.clifford.pauli_frames import STIM_NAMES
from shared_core.gates.base import Gate
from shared_core.gates.criteria import Undecidable
from shared_core.gates.criteria.gates import exact_product, magnified_rounding

_NO_PHASE = Fraction(0)


def expanded(item: Operation) -> tuple[list[Operation], Fraction] | None:
    """Elementary gates and a global phase in turns that are proven to equal a gate, or None."""
    if not item.gate.parameters and rule_name(item.gate) in RULES:
        return [item], _NO_PHASE
    if (product := exact_product(item.gate)) is None:
        return None
    return [Operation(*part) for part in product.on(item.qubits, item.rotors).gates], product.phase


def _refuse(item: Instruction) -> NoReturn:
    wires = f"qubits={list(item.qubits)}, rotors={list(item.rotors)}"
    if not isinstance(item, Operation):
        what = f"{item.name} that depends on an outcome" if hasattr(item, "when") else item.name
        raise ValueError(
            f"circuit has a {what} on {wires}, so it is not unitary; pass the gates alone"
        )
    require_bound(item.gate.parameters, "circuit")
    report = item.gate.clifford_report()
    error = Undecidable if report.verdict is None else ValueError
    raise error(
        f"circuit must hold Clifford gates only, but has {checks.brief(item.gate)} on {wires}: "
        f"{magnified_rounding(item.gate) if report.verdict else report.reason}"
    )


def elementary(instructions: Iterable[Instruction]) -> list[Operation]:
    """The elementary gates of a unitary Clifford circuit. Snapshots are left out."""
    result: list[Operation] = []
    for item in instructions:
        if isinstance(item, Operation) and (parts := expanded(item)):
            result += parts[0]
        elif not isinstance(item, Snapshot):
            _refuse(item)
    return result


def circuit_gates(circuit: Circuit) -> list[Operation]:
    """The elementary gates of a circuit in which gates that are not Clifford may cancel."""
    try:
        return elementary(circuit)
    except ValueError as refusal:
        if circuit.parameters or not all(type(item) in (Operation, Snapshot) for item in circuit):
            raise
        report = circuit.clifford_report()
        if report.gates is None:
            error = Undecidable if report.verdict is None else ValueError
            # The circuit's reason is often that of the gate, after the names of its wires.
            is_same = report.reason.endswith(str(refusal).partition("]: ")[2])
            raise error(f"{refusal}" + f". The whole circuit: {report}" * (not is_same)) from None
    return [Operation(*placed) for placed in report.gates]


def inverted(operations: Sequence[Operation]) -> list[Operation]:
    """The inverse of some elementary gates, which is elementary too."""
    gates = {id(item.gate): item.gate for item in operations}
    inverses = {key: gate.inverse() for key, gate in gates.items()}
    return [Operation(inverses[id(op.gate)], op.qubits, op.rotors) for op in reversed(operations)]


def check_circuit(circuit: Any) -> Circuit:
    """An argument that must be a core circuit."""
    remedy = "convert an SDK's circuit with qiskit_rotor.from_qiskit or cirq_rotor.from_cirq"
    if isinstance(circuit, Gate):
        remedy = "append the gate to a Circuit first"
    return checks.instance("circuit", circuit, Circuit, remedy)


def scalar_phase(operations: Sequence[Operation], qubits: int, rotors: int) -> Fraction:
    """The turns in γ, for elementary gates whose product is e^{iγ}: follow |0…0⟩ at ℓ = 0."""
    images = WeylImages([], [0] * rotors, [0] * rotors, common_turn(operations))
    state, images.affine = CHForm(qubits), 1
    for item in operations:
        if not item.qubits:
            images.apply([item])
        elif not item.rotors:
            state.apply(STIM_NAMES[item.gate.unitary], *item.qubits)
        elif images.m[item.rotors[0]] & 1:
            for letter, qubit in zip(item.gate.pauli, item.qubits, strict=True):
                if letter != "I":
                    state.apply(letter, qubit)
    return (Fraction(images.phase, images.turn) + Fraction(state.phase_at(0), 8)) % 1
