"""Rebuild this package's instructions in a circuit that QPY has loaded."""

from __future__ import annotations

from typing import Any

from qiskit.circuit import Gate, Instruction, QuantumCircuit

from qiskit_rotor._compat import rewritten
from qiskit_rotor.building.gate import wrap
from qiskit_rotor.building.instructions import CUSTOM
from qiskit_rotor.building.modified_gate import Recipe
from qiskit_rotor.building.parameters import Symbols
from qiskit_rotor.storing.saved_arguments import saved_arguments
from shared_core.interop.guards import checks


def restored(operation: Any) -> Any:
    """The instruction of this package that a plain one was saved from. Others stay as they are."""
    if type(operation) not in (Gate, Instruction) or not operation.name.startswith("rotor_"):
        return operation
    try:
        name, *arguments = saved_arguments(operation.definition) or [""]
        # Inverting a plain gate keeps the saved arguments, and changes the name.
        if operation.name not in (name, f"{name}_dg"):
            return operation
        if name in CUSTOM:
            rebuilt = CUSTOM[name](*arguments)
            rebuilt.params = operation.params
        else:
            rebuilt = _gate(operation.params, *arguments)
    except (ValueError, TypeError, LookupError) as error:
        raise ValueError(
            f"the saved instruction {operation.name!r} is unreadable: {error}"
        ) from None
    if operation.name != name:
        return rebuilt.inverse()
    rebuilt.label = operation.label
    return rebuilt


def _gate(params: list[Any], gate: Any, flips: Any, repeats: int, cutoffs: Any, places: Any) -> Any:
    symbols = Symbols()
    values = {name: symbols.hide(params[place]) for name, place in places.items()}
    return wrap(Recipe(gate.bind(values), flips, repeats), symbols, cutoffs)


def restore(qc: QuantumCircuit) -> QuantumCircuit:
    """A copy of a circuit from ``qpy.load``, with this package's gates in place of plain ones.

    `simulate`, `sample` and `from_qiskit` need no such step. It brings back the gates' classes and
    attributes, and their exact ``control`` and ``power``.

    Example:
        >>> import io, qiskit_rotor as qr
        >>> from qiskit import qpy
        >>> qc = QuantumCircuit(link := qr.RotorRegister(3))
        >>> _ = qc.append(qr.RotorX(-2), [link]), qpy.dump(qc, file := io.BytesIO()), file.seek(0)
        >>> restore(qpy.load(file)[0]).data[0].operation
        RotorX(-2, cutoff=3)
    """
    checks.instance("qc", qc, QuantumCircuit, "qpy.load returns a list; pass one of its circuits")
    return rewritten(qc, _restored_throughout)


def _restored_throughout(operation: Any, _: Any) -> Any:
    if is_subcircuit(operation := restored(operation)):
        operation = operation.copy()
        operation.definition = restore(operation.definition)
    return operation


def is_subcircuit(operation: Any) -> bool:
    """Whether it only holds gates that the user wrote, as ``to_gate`` and ``repeat`` make."""
    return type(operation) in (Gate, Instruction) and operation.definition is not None
