"""Group the core instructions that a user's gate becomes, so that it gets noise once.

Qiskit's ``u``, for instance, is three rotations in the core, but one gate to a noise model.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from qiskit import circuit as qk
from qiskit.circuit import library

from qiskit_rotor.building.gate import RotorGate, SizedGate
from qiskit_rotor.building.instructions import ANGLE_BASIS
from qiskit_rotor.building.registers import Layout
from qiskit_rotor.converting.noise_marks import NoiseMark
from qiskit_rotor.converting.operations import is_transparent
from qiskit_rotor.converting.unitaries import STANDARD, convert, defined, evolution
from qiskit_rotor.storing.qpy import is_subcircuit, restored
from shared_core import Gate
from shared_core.interop.circuits import AngleMeasurement, Condition, Operation
from shared_core.interop.expressions import Real

# The labels of the ``if_else`` instructions into which `append` splits one conditional gate.
PART, LAST_PART = "rotor_part", "rotor_last_part"
# Under a control, each of these needs one more gate unless its angle is 0.
_PHASES = {library.PhaseGate, library.U1Gate, library.GlobalPhaseGate}


class WrittenGate(NamedTuple):
    """Core ``steps`` after which a noise model puts the channels for ``action`` on these wires.

    With no wires they get no noise. With no steps it stands for a gate that does nothing.
    """

    steps: Sequence[Any]
    action: Gate | str | None = None
    qubits: tuple[int, ...] = ()
    rotors: tuple[int, ...] = ()
    when: tuple[Condition, ...] = ()


def flattened(items: Sequence[Any]) -> list[Any]:
    """The core's instructions, with each `WrittenGate` among them opened."""
    return [s for item in items for s in (item.steps if isinstance(item, WrittenGate) else [item])]


def convert_written(
    operation: Any, wires: Sequence[qk.Qubit], layout: Layout
) -> tuple[list[Any], Real]:
    """As `convert`, with a `WrittenGate` wherever a gate is not one core instruction."""
    if is_subcircuit(operation := restored(operation)):
        layout.require_no_ancilla(operation.name, wires)
        return defined(operation.definition, wires, layout, convert_written)
    pieces, phase = convert(operation, wires, layout)
    qubits, rotors = layout.numbers(wires)
    if not pieces:
        return idle(operation, wires, layout), phase
    if isinstance(operation, SizedGate) and operation.label == ANGLE_BASIS:
        return [WrittenGate(pieces, AngleMeasurement.name, qubits, rotors)], phase
    if isinstance(operation, library.PauliEvolutionGate):
        return [WrittenGate(pieces, evolution(operation, qubits).gate, qubits)], phase
    is_gate = any(isinstance(piece, Operation) for piece in pieces)
    if not is_gate or (len(pieces) == 1 and _keeps_its_form(operation)):
        return pieces, phase
    return [WrittenGate(pieces, None, qubits, rotors)], phase


def idle(operation: Any, wires: Sequence[qk.Qubit], layout: Layout) -> list[WrittenGate]:
    """An empty `WrittenGate` for the noise of a delay or an identity, and none for a barrier."""
    if not isinstance(operation, (qk.Delay, NoiseMark)) and is_transparent(operation):
        return []
    qubits, rotors = layout.numbers(wires)
    # Qiskit repeats a delay or an identity on each wire of a rotor, and they count as one.
    rotors = tuple(j for j in rotors if layout.rotors[j][0] in wires)
    action = operation.action if isinstance(operation, NoiseMark) else None
    return [WrittenGate((), action, qubits, rotors)] if qubits or rotors else []


def _keeps_its_form(operation: Any, controlled: bool = False) -> bool:
    """Whether it converts to the same kinds of gate for any parameters, bound or not."""
    if isinstance(operation, qk.ControlledGate):
        return _keeps_its_form(operation.base_gate, True)
    if isinstance(operation, qk.AnnotatedOperation):
        controls = any(isinstance(own, qk.ControlModifier) for own in operation.modifiers)
        return _keeps_its_form(operation.base_op, controlled or controls)
    if (kind := getattr(operation, "base_class", None)) in STANDARD:
        return not (controlled and kind in _PHASES)
    if isinstance(restored(operation), RotorGate):
        return True
    # Once it is bound, a gate goes by its matrix if it has one, and else by its definition.
    params = getattr(operation, "params", ())
    takes_angles = any(isinstance(own, (int, float, qk.ParameterExpression)) for own in params)
    return not (takes_angles and (controlled or hasattr(operation, "__array__")))
