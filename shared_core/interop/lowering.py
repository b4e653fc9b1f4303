"""Circuits for hardware: CX circuits on a rotor's qubits, their shots, and Clifford rewrites."""

from shared_core.basics.angles import cis
from shared_core.basics.symbolic import SymbolicSum
from shared_core.clifford.resynthesis import CircuitEntry, rewrite
from shared_core.hardware.blocks import elementary
from shared_core.hardware.decompose import decompose, exponential_cost, uses_tolerance
from shared_core.hardware.encoding import deposit, signed, width
from shared_core.hardware.netlist import Element, Netlist
from shared_core.hardware.operands import Operands
from shared_core.hardware.shots import Decoded, UnusedCodeWarning, report_unused
from shared_core.hardware.sparse_unitaries import DIAGONAL_ENTRY_BYTES
from shared_core.hardware.symbolic import has_circuit, radians
from shared_core.hardware.wide_gates import gate_matrix, wide_netlist

__all__ = [
    "DIAGONAL_ENTRY_BYTES",
    "CircuitEntry",
    "Decoded",
    "Element",
    "Netlist",
    "Operands",
    "SymbolicSum",
    "UnusedCodeWarning",
    "cis",
    "decompose",
    "deposit",
    "elementary",
    "exponential_cost",
    "gate_matrix",
    "has_circuit",
    "radians",
    "report_unused",
    "rewrite",
    "signed",
    "uses_tolerance",
    "wide_netlist",
    "width",
]
