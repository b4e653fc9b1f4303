"""Decide whether a gate is Clifford on the infinite rotor, and rewrite it in elementary gates.

The criteria are those of Luo, Kushwaha, Tirfe and Bakalov, *Hybrid Qubit–Rotor Quantum Systems*,
applied to kinds of action. Each function ``judge_…`` returns an equal `GateProduct` of elementary
gates, or raises `NotClifford` with a proof, or `Undecidable`. Start at ``gates`` or ``circuits``.
"""

from shared_core.gates.criteria.report import CliffordReport, Undecidable

__all__ = ["CliffordReport", "Undecidable"]
