"""OpenQASM 3 that keeps the global phase."""

from __future__ import annotations

from typing import Any

from qiskit import qasm3, transpile
from qiskit.circuit import ControlFlowOp, IfElseOp, QuantumCircuit, get_control_flow_name_mapping
from qiskit.circuit.classical import expr
from qiskit.transpiler import Target, TranspilerError

from qiskit_rotor._compat import append_unchecked
from qiskit_rotor.building.parameters import is_symbolic
from qiskit_rotor.converting.operations import record_in
from qiskit_rotor.converting.parser import ParsedCircuit
from qiskit_rotor.lowering.structured import phase_in_gates

# These mean the same in every version of the standard library, to the phase.
_BASIS = ["cx", "h", "x", "rz", "ry", "p", "measure", "reset"]


def to_qasm3(qc: QuantumCircuit) -> str:
    """A circuit as OpenQASM 3 in standard gates, with the same unitary, global phase included.

    Qiskit's own ``qasm3.dumps`` works too, and drops ``qc.global_phase``. Registers keep their
    names where those are identifiers, so the rotors of an imported circuit are known again. Its
    gates are no longer rotor gates, so it needs ``backend=`` to run.

    Example:
        >>> import qiskit_rotor as qr
        >>> qc = QuantumCircuit(link := qr.RotorRegister(1, "link"))
        >>> _ = qc.append(qr.RotorZ(0.5), [link])
        >>> "qubit[2] link_L1;" in to_qasm3(qc)
        True
    """
    if ParsedCircuit(qc).postselects:
        raise ValueError("OpenQASM cannot hold postselect; use measure, and filter the shots")
    target = Target.from_configuration(_BASIS)
    for name, kind in get_control_flow_name_mapping().items():
        target.add_instruction(kind, name=name)
    try:
        flat = transpile(_importable(qc), target=target, optimization_level=0)
    except TranspilerError as error:
        raise ValueError(
            f"qc has no form in standard gates ({error.message}); leave out noise, or use qpy.dump"
        ) from None
    if is_symbolic(phase := flat.global_phase):
        # Gates take the symbols, so that the exporter declares them and escapes their names.
        return qasm3.dumps(phase_in_gates(flat))
    return qasm3.dumps(flat) + (f"gphase({float(phase)!r});\n" if phase else "")


def _importable(qc: QuantumCircuit) -> QuantumCircuit:
    """With feed-forward on several bits as one ``if`` inside another: ``qasm3.loads`` has no &&."""
    result = qc.copy_empty_like()
    for item in qc.data:
        operation, bits = item.operation, (item.qubits, item.clbits)
        if record_in(operation, *bits) and isinstance(operation.condition, expr.Expr):
            first, *others = _single_bits(operation.condition)
            body = operation.blocks[0]
            for condition in others:
                inner, body = IfElseOp(condition, body), QuantumCircuit(*map(list, bits))
                append_unchecked(body, inner, *bits)
            operation = IfElseOp(first, body)
        elif isinstance(operation, ControlFlowOp):
            operation = operation.replace_blocks(list(map(_importable, operation.blocks)))
        append_unchecked(result, operation, *bits)
    return result


def _single_bits(node: Any) -> list[tuple[Any, int]]:
    if isinstance(node, expr.Binary):
        return _single_bits(node.left) + _single_bits(node.right)
    return [(node.operand.var, 0) if isinstance(node, expr.Unary) else (node.var, 1)]
