"""Short labels of gates, for diagrams."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from shared_core.basics.angles import exact_turns
from shared_core.basics.parameters import Expression
from shared_core.gates.base import Gate, argument_texts
from shared_core.gates.subcircuit import Subcircuit
from shared_core.operators.algebra import Operator

_LONGEST_TABLE = 24
_LARGEST_DENOMINATOR = 1024


def nested_text(value: Any, leaf: Callable[[Any], str]) -> str:
    """Mappings and tuples as Python writes them, with ``leaf`` for everything inside."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{k!r}: {nested_text(v, leaf)}" for k, v in value.items()) + "}"
    if isinstance(value, tuple):
        items = [nested_text(item, leaf) for item in value]
        return f"({', '.join(items)}{',' * (len(items) == 1)})"
    return leaf(value)


def number_label(value: Any) -> str:
    """A number to three digits or as a simple multiple of π, or an expression."""
    if isinstance(value, Expression):
        text = str(value)
        return text[1:-1] if len(value.operands) > 1 and text[0] == "(" else text
    if not isinstance(value, (float, complex)) or value.imag:
        return f"{value:.3g}" if isinstance(value, complex) else str(value)
    p, q = (2 * exact_turns(value if isinstance(value, float) else value.real)).as_integer_ratio()
    if not p or max(abs(p), q) > _LARGEST_DENOMINATOR:
        return f"{value.real:.3g}"
    return {1: "", -1: "-"}.get(p, str(p)) + "π" + (f"/{q}" if q > 1 else "")


def gate_label(gate: Gate, show: Callable[[Any], str] = number_label) -> str:
    """The gate's name and its arguments, with "..." for a table too long for a diagram."""

    def leaf(value: Any) -> str:
        if isinstance(value, (np.ndarray, Subcircuit)):
            return "..."
        return gate_label(value, show) if isinstance(value, Gate) else show(value)

    def short(value: Any) -> str:
        text = nested_text(value, leaf)
        is_table = isinstance(value, (Mapping, tuple, Operator))
        return "..." if is_table and len(text) > _LONGEST_TABLE else text

    texts = argument_texts(gate, short)
    return f"{gate.name}({', '.join(texts)})" if texts else gate.name
