"""Circuits for hardware: CX circuits on a rotor's qubits, their shots, and Clifford rewrites."""

from shared_core.clifford.resynthesis import CircuitEntry, rewrite
from shared_core.hardware.blocks import elementary
from shared_core.hardware.decompose import decompose
from shared_core.hardware.encoding import signed, width
from shared_core.hardware.shots import Decoded, UnusedCodeWarning, report_unused
from shared_core.hardware.symbolic import radians

__all__ = [
    "CircuitEntry",
    "Decoded",
    "UnusedCodeWarning",
    "decompose",
    "elementary",
    "radians",
    "report_unused",
    "rewrite",
    "signed",
    "width",
]
