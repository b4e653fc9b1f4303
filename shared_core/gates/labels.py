"""Numbers, expressions and gates as short labels."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from numbers import Rational
from typing import Any

import numpy as np

from shared_core.basics.angles import exact_turns
from shared_core.basics.parameters import FUNCTIONS, Expression, Outcome, Parameter
from shared_core.basics.typesetting import Label, formula, variable, verbatim
from shared_core.gates.base import Gate, argument_texts
from shared_core.gates.subcircuit import Subcircuit
from shared_core.operators.algebra import Operator

_LONGEST_TABLE = 24
_LARGEST_DENOMINATOR = 1024
_LONGEST_EXPRESSION = 32
# How tightly each operation binds. Anything else needs no brackets.
_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_BINDING = {"+": _SUM, "neg": _SUM, "%": _SUM, "*": _PRODUCT, "/": _PRODUCT, "**": _POWER}
MODULO = formula(r"\ \mathrm{mod}\ ")


def nested_text(value: Any, leaf: Callable[[Any], str]) -> str:
    """Mappings and tuples as Python writes them, with ``leaf`` for everything inside."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{k!r}: {nested_text(v, leaf)}" for k, v in value.items()) + "}"
    if isinstance(value, tuple):
        items = [nested_text(item, leaf) for item in value]
        return f"({', '.join(items)}{',' * (len(items) == 1)})"
    return leaf(value)


def _real_label(value: float, digits: int) -> Label:
    p, q = (2 * exact_turns(value)).as_integer_ratio()
    if p and max(abs(p), q) <= _LARGEST_DENOMINATOR:
        return formula({1: "", -1: "-"}.get(p, str(p)) + "π" + (f"/{q}" if q > 1 else ""))
    mantissa, _, power = (text := f"{value + 0.0:.{digits}g}").partition("e")
    return formula(rf"{mantissa}{{\times}}10^{{{int(power)}}}" if power else text, text)


def _binding(value: Any, label: Label) -> int:
    if isinstance(value, Expression) and value.head in _BINDING:
        return _SUM if label.text.startswith("-") else _BINDING[value.head]
    if isinstance(value, Parameter):
        return _ATOM if re.fullmatch(r"[\w\[\]]+", label.text) else _SUM
    if isinstance(value, Expression) or re.fullmatch("[0-9.]+|π", label.text):
        return _ATOM
    return _SUM if label.text.startswith("-") else _PRODUCT


def bracketed(label: Label) -> Label:
    """In round brackets."""
    return formula("(") + label + formula(")")


def _operand(value: Any, least: int, digits: int) -> Label:
    label = _value_label(value, digits)
    return label if _binding(value, label) >= least else bracketed(label)


def _factor(value: Any, digits: int) -> Label:
    """The first factor of a product, whose sign needs no brackets."""
    is_signed = not isinstance(value, Expression) or value.head == "neg"
    return _operand(value, _SUM if is_signed else _PRODUCT, digits)


def _tidied(value: Any) -> Any:
    """With numbers first in products, and no factor 1 or term 0."""
    if not isinstance(value, Expression) or isinstance(value, Parameter):
        return value
    parts = [_tidied(part) for part in value.operands]
    if value.head == "+":
        parts = [part for part in parts if part != 0] or [0]
    elif value.head == "*":
        parts.sort(key=lambda part: isinstance(part, Expression))
        if parts[0] == -1:
            return -parts[1]
        parts = parts[1:] if parts[0] == 1 else parts
    is_alone = value.head in ("+", "*") and len(parts) == 1
    return parts[0] if is_alone else Expression(value.head, tuple(parts))


def _value_label(value: Any, digits: int) -> Label:
    if isinstance(value, Outcome):
        return outcome_label(value.key, value.column)
    if isinstance(value, Parameter):
        return variable(value.name)
    if isinstance(value, float):
        return _real_label(value, digits)
    if not isinstance(value, Expression):
        return formula(str(value)) if isinstance(value, Rational) else verbatim(str(value))
    head, (first, *rest) = value.head, value.operands
    if head == "+":
        total = Label()
        for term in value.operands:
            is_residue = isinstance(term, Expression) and term.head == "%"
            label = _operand(term, _PRODUCT if is_residue else _SUM, digits)
            total += label if not total or label.text.startswith("-") else formula("+") + label
        return total
    if head == "neg":
        return formula("-") + _operand(first, _PRODUCT, digits)
    if head in FUNCTIONS:
        return formula(rf"\mathrm{{{head}}}") + bracketed(_value_label(first, digits))
    if head == "abs":
        return formula("|") + _value_label(first, digits) + formula("|")
    if head == "**":
        return _operand(first, _ATOM, digits).raised(_value_label(rest[0], digits))
    left, right = _factor(first, digits), _operand(rest[0], _POWER, digits)
    if head == "//":
        return formula("⌊") + left + formula("/") + right + formula("⌋")
    if head == "*" and not isinstance(first, Expression) and right.text[0].isalpha():
        return left + (formula("{·}") if re.search("[/e]", left.text) else Label()) + right
    return left + {"*": formula("{·}"), "/": formula("/"), "%": MODULO}[head] + right


def value_label(value: Any, digits: int = 3) -> Label:
    """A number to some digits or as a simple multiple of π, or an expression if it is short."""
    label = _value_label(_tidied(value), digits)
    return label if label.width <= _LONGEST_EXPRESSION else formula(r"\ldots ", "...")


def outcome_label(key: str, column: int | None) -> Label:
    """A measurement's key, and which of its wires is meant if it has several."""
    return variable(key) + formula("" if column is None else f"{{[{column}]}}")


def gate_label(gate: Gate, show: Callable[[Any], str]) -> str:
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
