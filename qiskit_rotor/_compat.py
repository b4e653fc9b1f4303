"""Every use of what Qiskit and Aer keep private or leave undocumented.

Each assumption has a test in ``tests/qiskit_adapter/test_compat.py``. Those tests also hold the
ones that have no code of their own, such as the order in which ``append`` questions a gate.
"""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Callable, Collection, Iterator, Sequence
from types import SimpleNamespace
from typing import Any

import qiskit
from qiskit.circuit import (
    CircuitInstruction,
    ControlFlowOp,
    Gate,
    Instruction,
    Parameter,
    ParameterExpression,
    QuantumCircuit,
    QuantumRegister,
    Qubit,
)
from qiskit.circuit.classical import expr, types
from qiskit.circuit.library import DiagonalGate

# QPY holds the length of a register's name in 16 bits.
LONGEST_NAME = 60_000
# The optimizer rewrites gates up to this width.
NARROW = 2
# It drops a rotation below 4π·1e-5.
SMALLEST_ROTATION = 1.3e-4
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


def rewritten(
    qc: QuantumCircuit, change: Callable[[Any, tuple[int, ...]], Any], places: Sequence[int] = ()
) -> QuantumCircuit:
    """A copy with ``change(operation, indices of its wires)`` for each operation, in blocks too.

    Where that is a circuit, its instructions take the operation's place.
    """
    result, index = (
        qc.copy_empty_like(),
        dict(zip(qc.qubits, places or range(qc.num_qubits), strict=True)),
    )
    for item in qc.data:
        operation, own = item.operation, tuple(map(index.__getitem__, item.qubits))
        if isinstance(operation, ControlFlowOp):
            operation = operation.replace_blocks(
                [rewritten(b, change, own) for b in operation.blocks]
            )
        if isinstance(new := change(operation, own), QuantumCircuit):
            result.compose(new, item.qubits, item.clbits, inplace=True, inline_captures=True)
        else:
            append_unchecked(result, new, item.qubits, item.clbits)
    return result


def open_blocks(qc: QuantumCircuit) -> list[Sequence[CircuitInstruction]]:
    """What each ``with`` block that is still being written holds so far, the outermost first."""
    return [scope.instructions for scope in qc._control_flow_scopes]


def constant(value: float) -> ParameterExpression:
    """A number in the form of an expression. The optimizer leaves a gate that has one alone."""
    return _ANY.bind({_ANY: float(value)})


def sympified(value: ParameterExpression) -> Any:
    """``value.sympify()``. Qiskit 2.5 fails at 2**p, unless the 2 is already one of SymPy's."""
    import sympy

    if not qiskit.__version__.startswith("2.5.") or value.is_symbol():
        return value.sympify()

    def operand(own: Any) -> Any:
        return sympified(own) if isinstance(own, ParameterExpression) else sympy.sympify(own)

    steps = [
        SimpleNamespace(op=step.op, lhs=operand(step.lhs), rhs=operand(step.rhs))
        for step in value._qpy_replay
    ]
    own = SimpleNamespace(is_symbol=value.is_symbol, numeric=value.numeric, _qpy_replay=steps)
    return qiskit.circuit.parameterexpression.sympify(own)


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


class HeldValues:
    """Keeps ``_values`` where Qiskit keeps ``params``, so that its copies of a gate copy them."""

    _params: list[Any]

    @property
    def _values(self) -> list[Any]:
        return self._params

    @_values.setter
    def _values(self, values: list[Any]) -> None:
        self._params = values


class ExportedAs:
    """Has the OpenQASM exporters write ``self._exported()`` in place of a gate."""

    def _exported(self) -> Gate:
        raise NotImplementedError

    def _qasm_decomposition(self) -> Gate:
        return self._exported()


class NarrowDiagonal(Instruction):
    """Aer's ``diagonal``. It is not a ``Gate``, so the transpiler does not merge it."""

    def __init__(self, values: list[complex]) -> None:
        super().__init__("diagonal", len(values).bit_length() - 1, 0, values)

    def _define(self) -> None:
        self.definition = DiagonalGate(self.params).definition

    def inverse(self, annotated: bool = False) -> Instruction:
        return NarrowDiagonal([value.conjugate() for value in self.params])


class ErrorLocation(Instruction):
    """Aer's ``qerror_loc``: the identity, followed by the model's error for its label.

    It is not a ``Gate``, since the optimizer would remove one on a single wire.
    """

    NAME = "qerror_loc"
    # Like a barrier, it needs no routing and adds no depth.
    _directive = True

    def __init__(self, wires: int, label: str) -> None:
        super().__init__(self.NAME, wires, 0, [], label)

    def _define(self) -> None:
        self.definition = QuantumCircuit(self.num_qubits)

    def inverse(self, annotated: bool = False) -> Instruction:
        return self.copy()


def is_aer(backend: Any) -> bool:
    """Whether the backend is one of Aer's."""
    from qiskit_aer.backends.aerbackend import AerBackend

    return isinstance(backend, AerBackend)


def is_noisy_aer(operation_names: Collection[str]) -> bool:
    """Whether a target is Aer's with a noise model, which narrows it to the model's basis."""
    return ErrorLocation.NAME in operation_names and "pauli" not in operation_names


def aer_error(model: Any, name: str, wires: tuple[int, ...]) -> Any:
    """The error that a noise model of Aer's has for a name or label on these wires, or None."""
    local = model._local_quantum_errors.get(name, {})
    return local.get(wires, model._default_quantum_errors.get(name))


def aer_misreads(node: Any) -> bool:
    """Whether a classical operation takes an integer as a truth value, which Aer inverts."""
    if isinstance(node, expr.Cast) and isinstance(node.type, types.Bool):
        return not isinstance(node.operand.type, types.Bool) or aer_misreads(node.operand)
    names = ("condition", "target", "rvalue", "operand", "left", "right")
    parts = [part for name in names if isinstance(part := getattr(node, name, 0), expr.Expr)]
    parts += [item.operation for block in getattr(node, "blocks", ()) for item in block.data]
    return any(map(aer_misreads, parts))


def lacks_memory(report: Any) -> bool:
    """Whether a status or a log record is Aer's refusal of a run, by its estimate of the memory."""
    return "Insufficient memory" in str(report)


@contextlib.contextmanager
def unlogged_refusals() -> Iterator[None]:
    """Within this, Aer reports a lack of memory only in its result."""
    logger = logging.getLogger("qiskit_aer.backends.aerbackend")
    logger.addFilter(passes := lambda record: not lacks_memory(record.getMessage()))
    try:
        yield
    finally:
        logger.removeFilter(passes)
