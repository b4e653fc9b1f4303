"""A transpiler pass that rewrites Clifford blocks with the fewest mixed gates."""

from __future__ import annotations

from qiskit.circuit import CircuitInstruction, ControlFlowOp, Measure, QuantumCircuit
from qiskit.converters import dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.quantum_info import Clifford
from qiskit.transpiler import TransformationPass

from qiskit_rotor.building.gate import RotorGate
from qiskit_rotor.building.instructions import MeasureAngle
from qiskit_rotor.building.registers import Layout
from qiskit_rotor.converting.circuits import to_qiskit
from qiskit_rotor.converting.operations import is_transparent
from qiskit_rotor.converting.unitaries import convert
from shared_core.interop.circuits import Operation
from shared_core.interop.guards import flag
from shared_core.interop.lowering import CircuitEntry, rewrite

# A gate on more qubits than this is not made a matrix, just to see whether it is Clifford.
_WIDEST_MATRIX = 6


class ResynthesizeClifford(TransformationPass):
    """Rewrite each block of Clifford gates with the fewest `Gamma` gates possible.

    The unitary of infinite rotors is kept, with its global phase. At a cutoff, shifts and sums
    wrap, so a rewrite that could change a result emits `shared_core.clifford.WrappingWarning`.

    Run the pass before ``transpile``, which unrolls rotor gates and renames their registers.
    Barriers, measurements, control flow and gates with unbound parameters stay, and end a block.

    Args:
        exact_at_cutoff: Make only those rewrites that keep the unitary at the cutoffs too.

    Example:
        >>> import qiskit_rotor as qr
        >>> from qiskit import QuantumRegister
        >>> qc = QuantumCircuit(q := QuantumRegister(1), link := qr.RotorRegister(3))
        >>> for pauli in "XZX":
        ...     _ = qc.append(qr.Gamma(pauli), [q[0], link])
        >>> ResynthesizeClifford()(qc).count_ops()["rotor_gamma"]
        1
    """

    def __init__(self, exact_at_cutoff: bool = False) -> None:
        super().__init__()
        self._exact = flag("exact_at_cutoff", exact_at_cutoff)

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """The rewritten circuit, or ``dag`` itself if no block can lose a mixed gate."""
        qc = dag_to_circuit(dag, copy_operations=False)
        layout, old = Layout(qc), list(qc.data)
        items = [_item(instruction, layout) for instruction in old]
        result = rewrite(items, layout.cutoffs, [r.name for r in layout.rotors], self._exact)
        if result is None:
            return dag
        made = to_qiskit(result.new_gates(len(layout.qubits), layout.cutoffs))
        own = layout.wires(range(len(layout.qubits)), range(len(layout.rotors)))
        placed = QuantumCircuit(qc.qubits).compose(made, own, copy=False)
        new = dag.copy_empty_like()
        new.global_phase += float(result.phase)
        for item in result.merged(old, placed.data):
            new.apply_operation_back(item.operation, item.qubits, item.clbits, check=False)
        return new


def _item(instruction: CircuitInstruction, layout: Layout) -> CircuitEntry:
    operation, (qubits, rotors) = instruction.operation, layout.numbers(instruction.qubits)
    untouched = CircuitEntry(
        qubits, rotors, measures=isinstance(operation, (Measure, MeasureAngle))
    )
    if instruction.clbits or isinstance(operation, ControlFlowOp) or is_transparent(operation):
        return untouched
    wide = len(qubits) > _WIDEST_MATRIX and hasattr(operation, "__array__")
    if wide and not isinstance(operation, (RotorGate, Clifford)):
        return untouched
    try:
        pieces, phase = convert(operation, instruction.qubits, layout)
    except (ValueError, MemoryError):
        # A pass must let through whatever it does not know.
        return untouched
    gates = [piece for piece in pieces if isinstance(piece, Operation)]
    return (
        CircuitEntry(qubits, rotors, gates, phase) if 0 < len(gates) == len(pieces) else untouched
    )
