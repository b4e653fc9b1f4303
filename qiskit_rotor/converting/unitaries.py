"""One of a circuit's operations, however it is nested, as core gates and channels."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

from qiskit import circuit as qk
from qiskit.circuit import library
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Operator

from qiskit_rotor._compat import kraus_operators
from qiskit_rotor.building.gate import RotorGate
from qiskit_rotor.building.instructions import NoiseChannel, Snapshot
from qiskit_rotor.building.parameters import is_symbolic, to_core
from qiskit_rotor.building.registers import Layout, Wires, describe, operand_cutoffs, split_operands
from qiskit_rotor.converting.observables import pauli_operator
from qiskit_rotor.converting.operations import inside, is_transparent
from qiskit_rotor.converting.standard_gates import standard_form
from qiskit_rotor.storing.qpy import is_subcircuit, restored
from shared_core import Controlled, Evolution, Gate, PauliRotation, QubitGate
from shared_core.interop import circuits as core
from shared_core.interop.circuits import Operation
from shared_core.interop.expressions import Real
from shared_core.interop.guards import memory
from shared_core.noise import Kraus

Piece = Operation | core.Snapshot | core.Noise
Pieces = tuple[list[Piece], Real]

STANDARD = {gate.base_class for gate in library.get_standard_gate_name_mapping().values()}


class Pictured(qk.Gate):
    """What `draw` puts in the place of an operation, for the core to show as one symbol."""

    def __init__(self, stand_in: Gate, wires: int) -> None:
        super().__init__("rotor_pictured", wires, [])
        self.stand_in = stand_in


def add_phases(phases: Iterable[Real]) -> Real:
    """A sum in which a zero leaves no trace."""
    first, *rest = [phase for phase in phases if phase != 0] or [0.0]
    return sum(rest, first)


def placed(
    action: Any, cutoffs: tuple[int, ...] | None, wires: Sequence[qk.Qubit], layout: Layout
) -> Wires:
    """The operands of a core gate or a channel that was built for these cutoffs, if for any."""
    operand_cutoffs(action, cutoffs, wires, strict=True)
    layout.require_no_ancilla(action.name, wires)
    return layout.numbers(wires)


def convert(operation: Any, wires: Sequence[qk.Qubit], layout: Layout) -> Pieces:
    """The core's instructions, and the global phase, for an operation on these wires."""
    operation = restored(operation)
    if isinstance(operation, RotorGate):
        operands = placed(operation._recipe.gate, operation.cutoffs, wires, layout)
        return list(operation._concrete().operations(*operands)), 0.0
    if isinstance(operation, Pictured):
        return [Operation(operation.stand_in, *layout.numbers(wires))], 0.0
    if isinstance(operation, NoiseChannel):
        channel = operation.channel
        return [core.Noise(channel, *placed(channel, operation.cutoffs, wires, layout))], 0.0
    if not is_transparent(operation):
        layout.require_no_ancilla(operation.name, wires)
    qubits, rotors = layout.numbers(wires)
    if isinstance(operation, Snapshot):
        return [_snapshot(operation, wires, layout)], 0.0
    if is_transparent(operation) or (rotors and isinstance(operation, library.IGate)):
        return [], 0.0
    if isinstance(operation, qk.AnnotatedOperation):
        return _modified(operation.base_op, operation.modifiers, wires, layout)
    if (operators := kraus_operators(operation)) is not None:
        if rotors:
            raise _foreign(operation, wires, layout)
        return [core.Noise(Kraus(operators), qubits[::-1], ())], 0.0
    if rotors and not is_container(operation):
        raise _foreign(operation, wires, layout)
    if (form := standard_form(operation, to_core)) is not None:
        moved = (Operation(o.gate, tuple(qubits[q] for q in o.qubits), ()) for o in form[0])
        return list(moved), form[1]
    if _has_plain_controls(operation) and (rotors or not _is_stale(operation.base_gate)):
        control = qk.ControlModifier(operation.num_ctrl_qubits, operation.ctrl_state)
        return _modified(operation.base_gate, [control], wires, layout)
    if isinstance(operation, Clifford):
        return defined(operation.to_circuit(), wires, layout)
    if isinstance(operation, library.PauliEvolutionGate) and is_symbolic(operation.time):
        return [evolution(operation, qubits)], 0.0
    if not rotors and _goes_by_matrix(operation):
        return _dense(operation, qubits)
    try:
        definition = getattr(operation, "definition", None)
    except (QiskitError, TypeError):
        if not any(map(is_symbolic, operation.params)):
            raise
        raise ValueError(
            f"Qiskit cannot define {operation.name!r} while its parameters are unbound; call "
            "qc.assign_parameters first"
        ) from None
    if definition is None:
        raise ValueError(
            f"qc has {operation.name!r}, which is neither a unitary, a measurement nor a reset; "
            "remove it, or pass backend= if that can run it"
        )
    return defined(definition, wires, layout)


def check_rotor_gates(operation: Any, wires: Sequence[qk.Qubit]) -> None:
    """Refuse our gates on the wrong wires, as ``compose`` can put them, and allow all others."""
    if isinstance(operation := restored(operation), RotorGate):
        operand_cutoffs(operation._recipe.gate, operation.cutoffs, wires)
    elif isinstance(operation, NoiseChannel):
        operand_cutoffs(operation.channel, operation.cutoffs, wires)  # type: ignore[arg-type]
    elif isinstance(operation, qk.ControlFlowOp):
        for block in operation.blocks:
            for inner, own, _ in inside(block, wires, block.clbits):
                check_rotor_gates(inner, own)
    elif isinstance(operation, qk.AnnotatedOperation) or _has_plain_controls(operation):
        base = getattr(operation, "base_op", None) or operation.base_gate
        check_rotor_gates(base, wires[len(wires) - base.num_qubits :])
    elif is_container(operation) and getattr(operation, "definition", None) is not None:
        for inner, own, _ in inside(operation.definition, wires, operation.definition.clbits):
            check_rotor_gates(inner, own)


def is_container(operation: Any) -> bool:
    """Whether it could hold rotor gates, which the gates of Qiskit's library do not."""
    module = getattr(operation, "base_class", type(operation)).__module__
    return not module.startswith(("qiskit.circuit.library", "qiskit.quantum_info", "qiskit_rotor"))


def _foreign(operation: Any, wires: Sequence[qk.Qubit], layout: Layout) -> ValueError:
    wire = next(wire for wire in wires if wire in layout.rotor_number)
    return ValueError(
        f"Qiskit's {operation.name!r} acts on {describe(wire)}, a wire of a rotor, and has no "
        "meaning for the rotor itself; pass backend=AerSimulator(), or keep the rotor gates, "
        "which transpile, decompose and a matrix power replace. For expectation values, use "
        "RotorEstimator"
    )


def _has_plain_controls(operation: Any) -> bool:
    """Whether its base gate says all. That of CU lacks a phase, and others have ancillas."""
    if not isinstance(operation, qk.ControlledGate) or operation.base_gate is None:
        return False
    base = operation.base_gate
    complete = operation.num_qubits == operation.num_ctrl_qubits + base.num_qubits
    # Controlling a CU again gives a gate whose base is U, and forgets that there was a phase.
    generic_u = isinstance(base, library.UGate)
    return complete and not generic_u and not isinstance(operation, library.MCMTGate)


def _is_stale(gate: Any) -> bool:
    """Whether binding has missed a definition, as it does under a control or an annotation."""
    if not is_subcircuit(gate):
        return False
    unbound = {p for value in gate.params if is_symbolic(value) for p in value.parameters}
    return unbound != set(gate.definition.parameters)


def _goes_by_matrix(operation: Any) -> bool:
    """As in ``Statevector``, a matrix comes before a definition, which may be approximate."""
    if getattr(operation, "base_class", None) in STANDARD or not operation.num_qubits:
        return False
    has_matrix = hasattr(operation, "__array__") or isinstance(
        operation, library.PauliEvolutionGate
    )
    return has_matrix and not any(map(is_symbolic, getattr(operation, "params", ())))


def _dense(operation: Any, qubits: tuple[int, ...]) -> Pieces:
    memory.require_amplitudes(4 ** len(qubits), f"the matrix of {operation.name!r}", copies=4)
    return [Operation(QubitGate(Operator(operation).data), qubits[::-1], ())], 0.0


def evolution(gate: library.PauliEvolutionGate, qubits: tuple[int, ...]) -> Operation:
    """The exact exponential, as after binding. The gate's definition is a Trotter step."""
    parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    first, *rest = (pauli_operator(part, range(len(qubits)), len(qubits)) for part in parts)
    return Operation(Evolution(sum(rest, first), to_core(gate.time)), qubits, ())


def defined(
    definition: qk.QuantumCircuit, wires: Sequence[qk.Qubit], layout: Layout, each: Any = convert
) -> tuple[list[Any], Real]:
    """What ``each`` makes of the operations of a definition, in turn, and their global phase."""
    parts = [each(operation, own, layout) for operation, own, _ in inside(definition, wires)]
    phase = add_phases([to_core(definition.global_phase), *(phase for _, phase in parts)])
    return [piece for pieces, _ in parts for piece in pieces], phase


def _snapshot(snapshot: Snapshot, wires: Sequence[qk.Qubit], layout: Layout) -> core.Snapshot:
    split_operands(wires, "snapshot")
    qubits, rotors = layout.numbers(wires)
    if (len(qubits), len(rotors)) != (snapshot.operator.num_qubits, snapshot.operator.num_rotors):
        raise ValueError(
            f"snapshot {snapshot.key!r} lies on other kinds of wire than its operator acts on; "
            "add it again in this circuit"
        )
    return core.Snapshot(snapshot.key, snapshot.operator, qubits, rotors)


def _modified(base: Any, modifiers: list[Any], wires: Sequence[qk.Qubit], layout: Layout) -> Pieces:
    """A base operation under Qiskit's modifiers, the last being the outermost."""
    if not modifiers:
        if _is_stale(base := restored(base)):
            raise ValueError(
                f"Qiskit has not passed the assigned values into the sub-circuit {base.name!r}; "
                "assign its parameters before control, or control its gates one by one"
            )
        pieces, phase = convert(base, wires, layout)
        if any(isinstance(piece, core.Noise) for piece in pieces):
            raise ValueError(f"{base.name!r} holds noise, so it has no inverse, power or control")
        return pieces, phase
    *inner, last = modifiers
    if isinstance(last, qk.ControlModifier):
        count = last.num_ctrl_qubits
        controls, rotors = layout.numbers(wires[:count])
        if rotors:
            raise _foreign(qk.AnnotatedOperation(base, modifiers), wires, layout)
        result = _modified(base, inner, wires[count:], layout)
        for place, qubit in reversed(list(enumerate(controls))):
            result = _controlled(*result, qubit, last.ctrl_state >> place & 1)
        return result
    exponent = last.power if isinstance(last, qk.PowerModifier) else -1
    if not float(exponent).is_integer():
        whole, (qubits, rotors) = qk.AnnotatedOperation(base, modifiers), layout.numbers(wires)
        if rotors:
            raise _foreign(whole, wires, layout)
        return _dense(whole, qubits)
    pieces, phase = _modified(base, inner, wires, layout)
    if exponent < 0:
        pieces = [_inverse(piece) for piece in reversed(pieces)]
    return pieces * abs(int(exponent)), phase * int(exponent)


def _inverse(piece: Piece) -> Piece:
    if isinstance(piece, Operation):
        return dataclasses.replace(piece, gate=piece.gate.inverse())
    return piece


def _controlled(pieces: list[Piece], phase: Real, qubit: int, bit: int) -> Pieces:
    flips: list[Piece] = [] if bit else [Operation(QubitGate("X"), (qubit,), ())]
    inner = [
        Operation(Controlled(piece.gate), (qubit, *piece.qubits), piece.rotors)
        if isinstance(piece, Operation)
        else piece
        for piece in pieces
    ]
    if phase != 0:
        # Under a control, a global phase becomes a phase gate on that qubit.
        inner.append(Operation(PauliRotation("Z", phase), (qubit,), ()))
    return flips + inner + flips, phase / 2
