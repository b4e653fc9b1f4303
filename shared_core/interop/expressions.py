"""The numbers and expressions in a gate's arguments: exact angles, parameters and outcomes."""

from __future__ import annotations

from typing import Any

from shared_core.basics.angles import Turns, phase_factor
from shared_core.basics.parameters import (
    Expression,
    Outcome,
    Real,
    SdkParameter,
    check_column,
    named_values,
    outcome_values,
    outcomes_of,
    substitute_integer,
)
from shared_core.gates.base import Gate, bound, has_power, map_reals, reals
from shared_core.interop.symbols import from_sympy, to_sympy

__all__ = [
    "Expression",
    "Outcome",
    "Real",
    "SdkParameter",
    "Turns",
    "are_close",
    "bound",
    "canonical",
    "check_column",
    "has_power",
    "is_symbolic",
    "is_zero",
    "map_reals",
    "named_values",
    "outcome_values",
    "outcomes_of",
    "phase_factor",
    "reals",
    "substitute_integer",
]


def is_symbolic(value: Any) -> bool:
    """Whether this is an expression that an SDK's symbols can stand for: it reads no outcome."""
    return isinstance(value, Expression) and not outcomes_of(value)


def is_zero(value: Any) -> Any:
    """The expression that is 1 where ``value`` is 0, and otherwise 0."""
    return 0 ** abs(value)


def canonical(gate: Gate) -> Gate:
    """The gate with SymPy's form of each expression, so that a + b equals b + a."""
    if not gate.parameters:
        return gate
    return map_reals(gate, lambda x: from_sympy(to_sympy(x)) if is_symbolic(x) else x)


def are_close(first: Gate, second: Gate, atol: float) -> bool:
    """Whether two gates differ only in their numbers, and each of those by at most ``atol``."""
    return map_reals(first, _symbols_only) == map_reals(second, _symbols_only) and all(
        isinstance(a, Expression) or abs(a - float(b)) <= atol
        for a, b in zip(reals(first), reals(second), strict=True)
    )


def _symbols_only(value: Real) -> Real:
    return value if isinstance(value, Expression) else 0.0
