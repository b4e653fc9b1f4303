"""The steps of a core gate, as matrices on the wires of its Qiskit gate."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from qiskit.circuit import QuantumCircuit
from scipy.sparse import csr_array, eye_array, kron

from qiskit_rotor.lowering.matrices import add_matrix
from qiskit_rotor.lowering.natives import add_unitary
from shared_core.actions.kinds import PauliPhase, Step
from shared_core.actions.local import Diagonal, Family, Local, Permutation
from shared_core.actions.lowering import lower
from shared_core.basics.runtime import memory
from shared_core.basics.windows import window
from shared_core.gates import Gate
from shared_core.gates.base import steps, string_qubits
from shared_core.gates.qubit import NAMED_MATRICES
from shared_core.hardware.encoding import basis_codes, deposit, standard_wires
from shared_core.hardware.operands import Operands

# A longer Pauli string is folded onto one qubit.
_LONGEST_STRING = 3
_BYTES_PER_ENTRY = 96


def core_order(gate: Gate) -> list[int]:
    """For each qubit operand of the core gate, its place in Qiskit. This is its own inverse.

    A Pauli string or a matrix counts from the other end in Qiskit. A name does not: the first
    operand of "CX" is the control, as in ``qc.cx``.
    """
    order, span, inner = list(range(gate.num_qubits)), string_qubits(gate), gate
    while "gate" in inner.arguments:
        inner = inner.arguments["gate"]
    if not isinstance(inner.arguments.get("unitary"), str):
        order[span.start : span.stop] = reversed(span)
    return order


def row_codes(operands: Operands) -> np.ndarray:
    """For each of the core's rows, its index on the operands' wires."""
    count, qubits = len(operands.wires), len(operands.controls) + len(operands.qubits)
    memory.require(_BYTES_PER_ENTRY << count, f"a gate on {count} qubits")
    return basis_codes(operands.cutoffs, standard_wires(qubits, operands.cutoffs)).ravel()


def _entries(local: Local) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Rows, columns and values that broadcast against each other."""
    if isinstance(local, Diagonal):
        rows = np.arange(len(local.values))
        yield rows, rows, local.values
    elif isinstance(local, Permutation):
        columns = np.arange(len(local.destination))
        yield local.destination, columns, np.ones(1) if local.phases is None else local.phases
    else:
        for family in local.families:
            count, size = family.rows.shape
            memory.require(_BYTES_PER_ENTRY * count * size**2, "a gate's matrix for Qiskit")
            if isinstance(family, Family):
                values = family.matrices
            else:
                values = family.transform(np.tile(np.eye(size, dtype=complex), (count, 1, 1)))
            yield family.rows[:, :, None], family.rows[:, None, :], values


def _encoded(step: Step, operands: Operands) -> csr_array:
    """A step as a matrix on the operands' wires. Unused codes stay as they are."""
    codes, size = row_codes(operands), 1 << len(operands.wires)
    local = lower(step, tuple(map(window, operands.cutoffs)))
    parts = [
        [array.ravel() for array in np.broadcast_arrays(codes[rows], codes[columns], values)]
        for rows, columns, values in _entries(local)
    ]
    idle = np.ones(size, dtype=bool)
    for rows, _, _ in parts:
        idle[rows] = False
    rest = np.flatnonzero(idle)
    parts.append([rest, rest, np.ones(len(rest), dtype=complex)])
    rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
    matrix = csr_array((values, (rows, columns)), shape=(size, size))
    matrix.eliminate_zeros()
    return matrix


def gate_matrix(gate: Gate, cutoffs: Sequence[int]) -> csr_array:
    """The unitary of a bound gate on all its wires."""
    whole = Operands.of(core_order(gate), cutoffs)
    size = 1 << len(whole.wires)
    total = eye_array(size, dtype=complex, format="csr")
    for step in steps(gate):
        operands = whole.part(step)
        others = [wire for wire in whole.wires if wire not in operands.wires]
        own = _encoded(step, operands)
        padded = kron(eye_array(1 << len(others)), own, format="csr")
        source = np.argsort(deposit(np.arange(size), operands.wires + others))
        total = padded[source][:, source] @ total
    return total


@contextmanager
def _folded(qc: QuantumCircuit, step: Step, whole: Operands) -> Iterator[Step]:
    """Within this, the step's Pauli string is a Z on its last qubit. Yields that step."""
    assert isinstance(step.action, PauliPhase)
    wires = [whole.qubits[q] for q in step.qubits]
    to_z = {"X": NAMED_MATRICES["H"], "Y": NAMED_MATRICES["H"] @ NAMED_MATRICES["SDG"]}
    letters = zip(step.action.pauli, wires, strict=True)
    changes = [(to_z[letter], [wire]) for letter, wire in letters if letter != "Z"]
    changes += [(NAMED_MATRICES["CX"], [wires[-1], wire]) for wire in wires[:-1]]
    for matrix, own in changes:
        add_unitary(qc, matrix, own)
    yield step._replace(action=dataclasses.replace(step.action, pauli="Z"), qubits=step.qubits[-1:])
    for matrix, own in reversed(changes):
        add_unitary(qc, matrix.conj().T, own)


def add_step(qc: QuantumCircuit, step: Step, whole: Operands) -> None:
    """Append one step of a bound gate whose operands are ``whole``."""
    if isinstance(step.action, PauliPhase) and len(step.qubits) > _LONGEST_STRING:
        with _folded(qc, step, whole) as short:
            add_step(qc, short, whole)
    else:
        operands = whole.part(step)
        add_matrix(qc, _encoded(step, operands), operands.wires)
