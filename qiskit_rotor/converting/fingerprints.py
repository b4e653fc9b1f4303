"""Tell whether a Qiskit circuit still converts as it did. It and its gates can change in place."""

from __future__ import annotations

import functools
from collections.abc import Hashable
from typing import Any

import numpy as np
from qiskit import circuit as qk
from qiskit.circuit import library

from qiskit_rotor.building.gate import RotorGate
from qiskit_rotor.building.instructions import CUSTOM
from qiskit_rotor.converting.circuits import PREPARES, Translation
from qiskit_rotor.converting.noise_marks import MARKS
from qiskit_rotor.converting.parser import ParsedCircuit
from qiskit_rotor.converting.unitaries import STANDARD
from qiskit_rotor.storing.qpy import is_subcircuit
from shared_core.interop.conversions import Identity, noise_key, remembered
from shared_core.noise import NoiseModel

# The classes whose instances are told by their parameters and the state of their controls.
_PLAIN = frozenset({*STANDARD, qk.Barrier, library.UnitaryGate})


class _Unknown(Exception):
    """The circuit holds something that could change without our seeing it."""


def open_translation(
    qc: qk.QuantumCircuit, model: NoiseModel | None = None, raw: bool = False
) -> Translation:
    """The translation of a circuit, for its results alone. Calls may share it, so never change it.

    One with parameters is made again only if the circuit or the model has changed.
    """

    def translate() -> Translation:
        translation = Translation(ParsedCircuit(qc, raw), model)
        # Reading results needs the bits as they are now, whatever becomes of qc.
        translation.parsed.qc = qc.copy_empty_like()
        return translation

    if not isinstance(qc, qk.QuantumCircuit) or not qc.num_parameters or qc.layout is not None:
        return translate()
    held: list[Any] = []
    try:
        outline = _outline(qc, held)
    except _Unknown:
        return translate()
    notes = bool(qc.metadata.get(PREPARES)), repr(qc.metadata.get(MARKS))
    return remembered((outline, Identity.of(*held), notes, noise_key(model), raw), translate)


def _outline(qc: qk.QuantumCircuit, held: list[Any]) -> Hashable:
    """A circuit's contents as they stand. Immutable parts go in ``held``, to count by identity."""
    items = [(_operation(item.operation, held), item.qubits, item.clbits) for item in qc.data]
    registers = [(own.name, *own) for own in (*qc.qregs, *qc.cregs)]
    return _value(qc.global_phase), (*qc.qubits,), (*qc.clbits,), (*registers,), (*items,)


@functools.lru_cache(maxsize=256)
def _is_ours(kind: type) -> bool:
    return any(kind is own._sized for own in RotorGate._classes.values())


def _operation(operation: Any, held: list[Any]) -> Hashable:
    details: Hashable = None
    kind: Any = type(operation)
    if _is_ours(kind):
        held.append(operation._recipe)
        return kind, operation.label, operation._cutoffs, *map(_value, operation._values)
    if getattr(operation, "base_class", None) in _PLAIN:
        details = getattr(operation, "ctrl_state", None)
    elif kind in CUSTOM.values():
        held.append(operation.arguments)
    elif is_subcircuit(operation) and not operation.name.startswith("rotor_"):
        details = _outline(operation.definition, held)
    else:
        raise _Unknown
    return kind, operation.name, operation.label, details, *map(_value, operation.params)


def _value(value: Any) -> Hashable:
    if isinstance(value, qk.Parameter):
        return value.name
    if isinstance(value, qk.ParameterExpression):
        # Qiskit takes expressions with nearly equal numbers for equal. Their texts differ.
        return str(value), frozenset(parameter.name for parameter in value.parameters)
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, (int, float)):
        return value
    raise _Unknown
