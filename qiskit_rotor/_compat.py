"""Every use of what Qiskit and Aer keep private or leave undocumented.

Each assumption has a test in ``tests/qiskit_adapter/test_compat.py``. Those tests also hold the
ones that have no code of their own, such as the order in which ``append`` questions a gate.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qiskit.circuit import (
    CircuitInstruction,
    Gate,
    Parameter,
    ParameterExpression,
    QuantumCircuit,
    QuantumRegister,
    Qubit,
)

# QPY holds the length of a register's name in 16 bits.
LONGEST_NAME = 60_000
_ANY = Parameter("constant")
_AER_SAVES = frozenset(
    f"save_{what}"
    for what in (
        *("amplitudes", "amplitudes_sq", "clifford", "density_matrix", "expval", "expval_var"),
        *("matrix_product_state", "probabilities", "probabilities_dict", "stabilizer", "state"),
        *("statevector", "statevector_dict", "superop", "unitary"),
    )
)


def register_of(qubit: Qubit) -> QuantumRegister | None:
    """The register that made a qubit. Without a circuit at hand, Qiskit has no public way."""
    return qubit._register


def append_unchecked(
    qc: QuantumCircuit, operation: Any, wires: Sequence[Any], clbits: Sequence[Any] = ()
) -> None:
    """Append without broadcasting, checks or a copy, to a circuit with no open ``with`` block."""
    qc._append(CircuitInstruction(operation, wires, clbits))


def open_blocks(qc: QuantumCircuit) -> list[Sequence[CircuitInstruction]]:
    """What each ``with`` block that is still being written holds so far, the outermost first."""
    return [scope.instructions for scope in qc._control_flow_scopes]


def constant(value: float) -> ParameterExpression:
    """A number in the form of an expression. The optimizer leaves a gate that has one alone."""
    return _ANY.bind({_ANY: float(value)})


def is_aer_save(operation: Any) -> bool:
    """Whether it is one of Aer's ``save_`` instructions, which QPY returns without their class.

    A user's sub-circuit of the same name has a definition.
    """
    return operation.name in _AER_SAVES and _is_opaque(operation)


def kraus_operators(operation: Any) -> list[Any] | None:
    """The matrices of Qiskit's ``kraus`` instruction or of one of Aer's errors, and else None."""
    if operation.name == "quantum_channel" and type(operation).__module__.startswith("qiskit_aer."):
        return operation.definition.data[0].operation.params
    return operation.params if operation.name == "kraus" and _is_opaque(operation) else None


def _is_opaque(operation: Any) -> bool:
    return not isinstance(operation, Gate) and getattr(operation, "definition", None) is None


class ExportedAs:
    """Has the OpenQASM exporters write ``self._exported()`` in place of a gate."""

    def _exported(self) -> Gate:
        raise NotImplementedError

    def _qasm_decomposition(self) -> Gate:
        return self._exported()
