"""A gate in CX and one-qubit gates, for hardware."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import CXGate, HGate, PhaseGate, UGate, XGate
from qiskit.synthesis import OneQubitEulerDecomposer

from qiskit_rotor._compat import append_unchecked
from qiskit_rotor.building.modified_gate import core_order
from qiskit_rotor.building.parameters import Symbols, is_symbolic
from qiskit_rotor.lowering.dense import dense_circuit
from shared_core import Gate
from shared_core.interop.lowering import Element, Netlist, Operands, decompose, elementary, radians

_EULER = OneQubitEulerDecomposer("U")
_FIXED = {"h": HGate(), "x": XGate(), "cx": CXGate()}


def add_netlist(qc: QuantumCircuit, net: Netlist, symbols: Symbols) -> None:
    """Append a netlist in CX and one-qubit gates, with its global phase."""
    qubits, phase = qc.qubits, 0.0
    for element in net.elements:
        name, wires, value = element
        if name == "unitary" and len(wires) > 1:
            _add_dense(qc, element, symbols)
            continue
        if name == "unitary":
            *angles, own = _EULER.angles_and_phase(value)
            gate, phase = UGate(*angles), phase + own
        else:
            gate = PhaseGate(radians(value, symbols.show)) if name == "p" else _FIXED[name]
        append_unchecked(qc, gate, [qubits[wire] for wire in wires])
    if net.phase or phase:
        qc.global_phase += radians(net.phase, symbols.show) + phase


def _add_dense(qc: QuantumCircuit, element: Element, symbols: Symbols) -> None:
    if (circuit := dense_circuit(element.value)) is not None:
        qc.compose(circuit, element.wires, inplace=True)
    else:
        add_netlist(qc, elementary(Netlist([element])), symbols)


def structured_circuit(
    gate: Gate, cutoffs: Sequence[int], symbols: Symbols, tolerance: float | None = None
) -> QuantumCircuit:
    """The core's decomposition, on the wires in Qiskit's order."""
    wires = Operands.of(core_order(gate), cutoffs).wires
    qc = QuantumCircuit(len(wires))
    add_netlist(qc, decompose(gate, cutoffs, tolerance).placed(wires), symbols)
    return qc


def phase_in_gates(qc: QuantumCircuit) -> QuantumCircuit:
    """Move a circuit's global phase into gates on its first wire, as ``qasm3.dumps`` drops it."""
    phase, qc.global_phase = qc.global_phase, 0
    for _ in range(2) if is_symbolic(phase) or phase != 0 else ():
        qc.p(phase, 0)
        qc.x(0)
    return qc
