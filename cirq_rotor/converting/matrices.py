"""The core gate for an operation that is known only by its matrix."""

from __future__ import annotations

import itertools
import math

import cirq
import numpy as np

from cirq_rotor.building.wires import is_qubit
from shared_core.basics import checks
from shared_core.basics.runtime import memory
from shared_core.basics.windows import momenta
from shared_core.gates import Gate, MomentumPhase, MomentumSelect, QubitGate, RotorUnitary
from shared_core.gates.qubit import named_gate

# Entries this close are equal but for rounding.
_ROUNDING = 1e-15


def nearest_exact(matrix: np.ndarray) -> np.ndarray:
    """A unitary or an isometry from Cirq, without the rounding of single precision.

    Cirq widens such entries in a circuit's unitary and in JSON, so their type tells nothing.
    """
    return checks.isometry(matrix.astype(complex, copy=False), given=np.complex64(0))[0]


def _unitary(operation: cirq.Operation) -> np.ndarray:
    size = math.prod(cirq.qid_shape(operation))
    memory.require_amplitudes(size**2, f"the matrix of {checks.brief(operation.gate)}", copies=4)
    return nearest_exact(cirq.unitary(operation))


def qubit_matrix_gate(operation: cirq.Operation) -> Gate:
    """The gate for a unitary on qubits."""
    matrix = _unitary(operation)
    return named_gate(matrix) or QubitGate(matrix)


def rotor_matrix_gate(operation: cirq.Operation) -> Gate | None:
    """The gate, qubits first, for a unitary on one rotor or one that keeps every momentum."""
    wires, shape = operation.qubits, cirq.qid_shape(operation)
    labels = [momenta(wire.dimension // 2).tolist() for wire in wires if not is_qubit(wire)]
    matrix = _unitary(operation)
    if len(wires) == 1:
        return RotorUnitary(matrix, labels[0])
    order = sorted(range(len(wires)), key=lambda axis: not is_qubit(wires[axis]))
    size = 2 ** (len(wires) - len(labels))
    tensor = matrix.reshape(shape * 2).transpose(*order, *(len(wires) + axis for axis in order))
    tensor = tensor.reshape((size, len(matrix) // size) * 2)
    blocks = np.einsum("aibi->iab", tensor)
    if np.count_nonzero(abs(tensor) > _ROUNDING) > np.count_nonzero(abs(blocks) > _ROUNDING):
        return None
    if len(labels) == 1:
        return MomentumSelect(dict(zip(labels[0], blocks, strict=True)))
    if size > 1:
        return None
    return MomentumPhase(dict(zip(itertools.product(*labels), np.angle(blocks).flat, strict=True)))
