"""Numbers that depend on parameters, in a form that adds, multiplies and differentiates exactly."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

from shared_core.basics.parameters import Expression, Parameter, Real, substitute

# Expressions to be multiplied, in a fixed order. With none, the product is 1.
Product: TypeAlias = tuple[Expression, ...]

# These powers of a parameter count as products, so that J**2 is J*J.
_WRITTEN_OUT = range(1, 9)


def joined(first: Product, second: Product) -> Product:
    """The product of two products."""
    return tuple(sorted(first + second, key=repr)) if first and second else first or second


def factored(value: Real | Fraction) -> tuple[Fraction, Product]:
    """An expression as a number times a product. Sums and functions stay whole."""
    if not isinstance(value, Expression):
        return Fraction(value), ()
    head, operands = value.head, value.operands
    if head == "neg":
        operands = -1, *operands
    elif head == "/" and operands[0] != 1 and operands[1] != 0:
        top, bottom = operands
        operands = top, 1 / (bottom if isinstance(bottom, Expression) else Fraction(bottom))
    elif head == "**" and isinstance(operands[0], Parameter) and operands[1] in _WRITTEN_OUT:
        operands = operands[:1] * int(operands[1])
    elif head != "*":
        return Fraction(1), (value,)
    weight, product = Fraction(1), Product()
    for own_weight, own_product in map(factored, operands):
        weight, product = weight * own_weight, joined(product, own_product)
    return weight, product


@dataclass(frozen=True)
class SymbolicSum:
    """Σ weight·product: a polynomial in expressions, which stands where a number would.

    The weights stay fractions unless a float multiplies them, because the terms of t·(ℓ − 10⁹)²
    have to cancel.
    """

    terms: Mapping[Product, Any]
    # Makes a NumPy number on the left defer to the reflected methods.
    __array_ufunc__ = None

    def __add__(self, other: Any) -> SymbolicSum:
        return _collected([*self.terms.items(), *_terms(other)])

    def __mul__(self, other: Any) -> SymbolicSum:
        pairs = self.terms.items()
        return _collected((joined(p, q), a * b) for p, a in pairs for q, b in _terms(other))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> SymbolicSum:
        return self * -1

    def __sub__(self, other: Any) -> SymbolicSum:
        return self + -other

    def __rsub__(self, other: Any) -> SymbolicSum:
        return -self + other

    def __truediv__(self, divisor: Any) -> SymbolicSum:
        return self * (1 / Fraction(divisor))

    def value(self, named: Mapping[str, Real]) -> Fraction:
        """The number that it is at these values of all its parameters."""
        terms = (
            math.prod([exact(substitute(factor, named)) for factor in product], start=weight)
            for product, weight in self.terms.items()
        )
        return Fraction(sum(terms))


def _terms(value: Any) -> Iterable[tuple[Product, Any]]:
    value = exact(value) if isinstance(value, Expression) else value
    return value.terms.items() if isinstance(value, SymbolicSum) else [((), value)]


def _collected(terms: Iterable[tuple[Product, Any]]) -> SymbolicSum:
    total: dict[Product, Any] = {}
    for product, weight in terms:
        total[product] = total[product] + weight if product in total else weight
    return SymbolicSum({product: weight for product, weight in total.items() if weight})


def exact(value: Real) -> Any:
    """A number as a fraction, or an expression as a `SymbolicSum`."""
    if not isinstance(value, Expression):
        return Fraction(value)
    weight, product = factored(value)
    return _collected([(product, weight)])
