"""Gate arguments between Cirq's forms and the core's."""

from __future__ import annotations

from typing import Any

import cirq
import sympy

from cirq_rotor.building.rotor_gate import RotorGate
from cirq_rotor.converting.unitaries import translate
from shared_core import Gate, QubitGate
from shared_core.interop.guards import checks, memory
from shared_core.interop.matrices import nearest_exact
from shared_core.interop.symbols import convert_nested, from_sympy

_CIRQ_OBJECTS = (cirq.Gate, cirq.Operation, cirq.AbstractCircuit)
_CIRQ_ANNOTATION = " | cirq.Gate | cirq.Operation | cirq.AbstractCircuit"
# The arguments that also take a Cirq object, and what that adds to their annotation.
WIDENED = {"unitary": _CIRQ_ANNOTATION, "gate": _CIRQ_ANNOTATION}


def to_core(name: str, value: Any) -> Any:
    """A user's argument as the core takes it."""
    if name in WIDENED and isinstance(value, _CIRQ_OBJECTS):
        return _core_gate(name, value) if name == "gate" else _qubit_matrix(name, value)
    if isinstance(value, sympy.MatrixBase):
        value = value.tolist()
    return convert_nested(value, sympy.Expr, from_sympy)


def _qubit_matrix(name: str, value: Any) -> Any:
    if names := sorted(cirq.parameter_names(value)):
        raise ValueError(
            f"{name} has unbound parameters {names}, but must become a matrix; resolve them "
            "first with cirq.resolve_parameters"
        )
    if cirq.is_measurement(value) or not cirq.has_unitary(value):
        raise ValueError(
            f"{name} is not unitary: {checks.brief(value)}; leave out measurements and noise"
        )
    if (isinstance(value, RotorGate) and value.core.num_rotors) or set(cirq.qid_shape(value)) - {2}:
        raise ValueError(f"{name} must act on qubits alone, got {checks.brief(value)}")
    memory.require_amplitudes(4 ** cirq.num_qubits(value), f"the matrix for {name}", copies=4)
    return nearest_exact(cirq.unitary(value))


def _core_gate(name: str, value: Any) -> Gate:
    if isinstance(value, RotorGate):
        return value.core
    convertible = cirq.is_parameterized(value) or cirq.has_unitary(value)
    if convertible and isinstance(value, cirq.Gate) and set(cirq.qid_shape(value)) == {2}:
        qubits = tuple(cirq.LineQubit.range(cirq.num_qubits(value)))
        pieces = list(translate(value.on(*qubits)))
        if len(pieces) == 1 and isinstance(pieces[0].action, Gate) and pieces[0].wires == qubits:
            return pieces[0].action
    return QubitGate(_qubit_matrix(name, value))
