"""Refuse bad arguments, and work too big for memory, in the core's own words."""

from __future__ import annotations

from typing import Any

from shared_core.basics import checks
from shared_core.basics.parameters import check_key
from shared_core.basics.runtime import memory
from shared_core.basics.windows import finite_windows
from shared_core.circuit.circuit import Circuit
from shared_core.gates.arguments import flag
from shared_core.gates.base import check_operands
from shared_core.operators.algebra import Operator, as_hermitian, as_operator, check_fits

__all__ = [
    "as_hermitian",
    "as_operator",
    "check_fits",
    "check_key",
    "check_operands",
    "checked_operator",
    "checks",
    "finite_cutoffs",
    "flag",
    "memory",
]


def checked_operator(operator: Any, qubits: int, rotors: int) -> Operator:
    """A user's ``operator``, which must fit on this many qubits and rotors."""
    result = as_operator("operator", operator)
    check_fits("operator", result, qubits, rotors)
    return result


def finite_cutoffs(circuit: Any, purpose: str) -> tuple[int, ...]:
    """The cutoffs of a user's core circuit, for a ``purpose`` that needs one on every rotor."""
    checks.instance("circuit", circuit, Circuit, "pass a shared_core circuit")
    return tuple(span.stop - 1 for span in finite_windows(circuit.cutoffs, purpose))
