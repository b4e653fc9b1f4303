"""Let a noise model of Aer's reach a rotor gate, whose name ``transpile`` would lose."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qiskit.circuit import ControlledGate, Gate, Instruction, QuantumCircuit

from qiskit_rotor._compat import ErrorLocation, aer_error, append_unchecked, rewritten
from qiskit_rotor.building.gate import RotorGate
from qiskit_rotor.building.instructions import ANGLE_BASIS, READOUT_GATE
from qiskit_rotor.converting.unitaries import is_container
from qiskit_rotor.storing.qpy import restored

# Pickles of transpiled circuits may hold it under this name.
_ErrorLocation = ErrorLocation


def _names(operation: Any) -> list[str]:
    """What a model may call a rotor gate of the user's. An error under each of them applies."""
    if not isinstance(operation, RotorGate) or operation.label in (ANGLE_BASIS, READOUT_GATE):
        return []
    names = operation.label, operation.name, type(operation).__name__
    return list(dict.fromkeys(filter(None, names)))


def mark_errors(lowered: QuantumCircuit, gate: Any) -> None:
    """End a gate's circuit with a place for the errors under each of its names."""
    for name in _names(gate):
        lowered.append(ErrorLocation(lowered.num_qubits, name), lowered.qubits)


def add_aer_errors(qc: QuantumCircuit, model: Any, hold: Callable[[Any], Any]) -> QuantumCircuit:
    """A circuit with the model's errors for our gates written out, and checked for width.

    Unlike `mark_errors`, this serves every target, a device's included. ``hold`` gives the
    instruction to write for an error.
    """
    names = set(model.noise_instructions)

    def with_errors(operation: Any, places: tuple[int, ...]) -> Any:
        if _is_opened(operation := restored(operation)) and _has_errors(
            operation.definition, names
        ):
            return rewritten(operation.definition, with_errors, places)
        errors = [e for name in _names(operation) if (e := _error(model, name, places)) is not None]
        if not errors:
            return operation
        part = QuantumCircuit(len(places))
        for own in (operation, *(hold(error.to_instruction()) for error in errors)):
            append_unchecked(part, own, part.qubits)
        return part

    return rewritten(qc, with_errors) if _has_errors(qc, names) else qc


def _is_opened(operation: Any) -> bool:
    """Whether ``transpile`` would unroll it, and could find rotor gates inside."""
    plain = isinstance(operation, Gate) or type(operation) is Instruction
    if not plain or isinstance(operation, ControlledGate) or not is_container(operation):
        return False
    return operation.definition is not None


def _has_errors(qc: QuantumCircuit, names: set[str]) -> bool:
    for operation in (restored(item.operation) for item in qc.data):
        if not names.isdisjoint(_names(operation)):
            return True
        if operation.name == ErrorLocation.NAME and operation.label is None:
            raise ValueError(
                "qc was transpiled for a noise model, and QPY has dropped the names under which "
                "its rotor gates have errors; pass the circuit as it was before transpile"
            )
        inner = (
            [operation.definition] if _is_opened(operation) else getattr(operation, "blocks", ())
        )
        if any(_has_errors(block, names) for block in inner):
            return True
    return False


def _error(model: Any, name: str, places: tuple[int, ...]) -> Any:
    if (error := aer_error(model, name, places)) is not None and error.num_qubits != len(places):
        raise ValueError(
            f"the noise model's error for {name} acts on {error.num_qubits} wire(s), but the "
            f"gate has {len(places)}; match them, or use with_noise"
        )
    return error
