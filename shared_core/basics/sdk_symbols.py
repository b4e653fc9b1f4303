"""Symbolic parameters to and from SymPy, which both SDKs can speak."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from shared_core.basics import checks
from shared_core.basics.angles import Turns
from shared_core.basics.parameters import (
    FUNCTIONS,
    Expression,
    Parameter,
    Real,
    SdkParameter,
    apply_function,
    substitute,
)

_SYMPY_NAMES = {name: name.replace("arc", "a") for name in FUNCTIONS}
_CORE_NAMES = {theirs: ours for ours, theirs in _SYMPY_NAMES.items()}


def to_sympy(value: Real) -> Any:
    """An expression or a number in SymPy. An exact angle becomes a rational multiple of π."""
    import sympy

    if isinstance(value, Expression):
        return value.translate(
            lambda parameter: sympy.Symbol(parameter.name),
            lambda name, argument: getattr(sympy, _SYMPY_NAMES[name])(argument),
            to_sympy,
        )
    if isinstance(value, Turns):
        return 2 * sympy.pi * sympy.Rational(value.fraction)
    return sympy.Float(value) if isinstance(value, float) else sympy.Rational(value)


def from_sympy(expression: Any) -> Any:
    """A SymPy expression as an `Expression`, or as a number if it has no symbol.

    Symbols are known by their names. A rational multiple of π becomes an exact angle.
    """
    if not expression.free_symbols:
        return _number(expression)
    if expression.is_Symbol:
        return Parameter(expression.name)
    head = type(expression).__name__
    if head not in ("Add", "Mul", "Pow", "Mod", "floor", "Abs", *_CORE_NAMES):
        raise ValueError(
            f"a parameter cannot use {head}, got {checks.brief(expression)}; build it from "
            f"+ - * / // % **, Abs, {', '.join(_CORE_NAMES)}"
        )
    if head == "Mul":
        return _product(expression)
    operands = [from_sympy(item) for item in expression.args]
    if head == "Add":
        return functools.reduce(operator.add, operands)
    if head == "Pow":
        return operands[0] ** operands[1]
    if head in ("Mod", "floor"):
        return operands[0] % operands[1] if head == "Mod" else operands[0] // 1
    return abs(operands[0]) if head == "Abs" else apply_function(_CORE_NAMES[head], operands[0])


def _product(expression: Any) -> Expression:
    # The constants are taken together, so that π/4 stays one exact angle.
    constant, rest = expression.as_independent(*expression.free_symbols, as_Add=False)
    product = functools.reduce(operator.mul, map(from_sympy, expression.make_args(rest)))
    if constant == 1:
        return product
    return -product if constant == -1 else product * _number(constant)


def _number(expression: Any) -> int | Fraction | float | complex:
    import sympy

    if expression.is_Integer:
        return int(expression)
    if expression.is_Rational:
        return Fraction(expression.p, expression.q)
    if not expression.is_Float and (ratio := expression / (2 * sympy.pi)).is_Rational:
        return Turns(Fraction(ratio.p, ratio.q))
    value = complex(expression)
    return value if value.imag else value.real


def from_sympified(sympify: Callable[[], Any]) -> Any:
    """`from_sympy` of what a function builds from symbols that are meant to be real."""
    import sympy

    if (expression := sympify()).has(sympy.re, sympy.im, sympy.arg, sympy.conjugate):
        # SymPy took the parameters for complex, and rewrote |2^p| as 2^Re(p).
        with sympy.evaluate(False):
            expression = sympify()
    return from_sympy(expression)


def from_sdk(value: Any) -> Any:
    """Either SDK's expression as the core's, or as a number. Anything else is returned as it is."""
    if hasattr(value, "sympify"):
        originals = {symbol.name: SdkParameter(symbol) for symbol in value.parameters}
        return substitute(from_sympified(value.sympify), originals)
    return from_sympy(value) if hasattr(value, "free_symbols") else value
