"""Operators whose coefficients hold parameters."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NoReturn

from shared_core.basics.parameters import (
    Expression,
    Parameter,
    Real,
    in_order,
    named_values,
    require_bound,
    substitute,
)
from shared_core.basics.symbolic import Product, factored, joined
from shared_core.operators.algebra import IDENTITY, Operator, coerced, numeric_parts, spelled
from shared_core.operators.text import SHOWN_TERMS

_EXACT_ONE = object.__new__(Operator)._hold({IDENTITY: 1 + 0j}, 0, 0, exact=True)


class SymbolicOperator(Operator):
    """Σ product·part, for products of real expressions and parts that are numeric operators.

    It has no table of terms, so whatever needs numbers refuses it and names its parameters.
    """

    __slots__ = ("_by_product",)

    def __init__(self, parts: dict[Product, Operator], qubits: int, rotors: int) -> None:
        self._by_product, self._num_qubits, self._num_rotors = parts, qubits, rotors

    @property
    def _parts(self) -> Mapping[Product, Operator]:
        return self._by_product

    @property
    def _terms(self) -> NoReturn:
        require_bound(self.parameters, "the operator")
        raise AssertionError("a symbolic operator has parameters")

    terms = _terms

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return in_order({p for factor in factors_of(self) for p in factor.parameters})

    def bind(self, values: Any) -> Operator:
        named = named_values(values, [parameter.name for parameter in self.parameters])
        return map_factors(self, lambda factor: substitute(factor, named))

    def _each_part(self, function: Callable[[Operator], Operator]) -> Operator:
        return from_parts((product, function(part)) for product, part in padded_parts(self))

    def _wires(self) -> tuple[Product, Operator]:
        """A part that is zero, and names every wire."""
        return (), Operator((), self._num_qubits, self._num_rotors)

    def adjoint(self) -> Operator:
        return self._each_part(Operator.adjoint)

    def is_hermitian(self) -> bool:
        return all(part.is_hermitian() for part in self._parts.values())

    def __add__(self, other: Any) -> Operator:
        if (right := coerced(other)) is None:
            return NotImplemented
        return from_parts([self._wires(), *padded_parts(right)], self._by_product)

    __radd__ = __add__

    def __mul__(self, other: Any) -> Operator:
        return NotImplemented if (right := coerced(other)) is None else _product(self, right)

    def __rmul__(self, other: Any) -> Operator:
        return NotImplemented if (left := coerced(other)) is None else _product(left, self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, (Operator, Expression)):
            return NotImplemented
        return isinstance(right := coerced(other), SymbolicOperator) and self._parts == right._parts

    def __hash__(self) -> int:
        return hash(frozenset(self._parts.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return SymbolicOperator, (self._by_product, self._num_qubits, self._num_rotors)

    def _text(self, show: Callable[[Operator], str], name: Callable[[Any], str], most: Any) -> str:
        """The first few parts, each after its product."""
        texts = [
            "*".join([*map(name, product), f"({show(part)})"]) if product else show(part)
            for product, part in itertools.islice(self._parts.items(), most)
        ]
        rest = len(self._parts) - len(texts)
        return " + ".join(texts) + (f" + ... ({rest:,} more parts)" if rest else "")

    def __repr__(self) -> str:
        return self._text(repr, repr, SHOWN_TERMS)

    def __str__(self) -> str:
        return self._text(str, str, SHOWN_TERMS)

    def _spelled(self) -> str:
        return self._text(spelled, repr, None)

    def _repr_latex_(self) -> None:  # type: ignore[override]
        """Nothing, so that a notebook shows the names of parameters as plain text."""


def padded_parts(operator: Operator) -> list[tuple[Product, Operator]]:
    """Pairs from which `from_parts` rebuilds an operator, with its counts of wires."""
    if not isinstance(operator, SymbolicOperator):
        return [((), operator)]
    parts = operator._parts
    if any(part._exact for part in parts.values()):
        # The constant of (ℓ − offset)² needs every digit as much as the terms with ℓ do.
        parts = {key: part if part._exact else part * _EXACT_ONE for key, part in parts.items()}
    return [operator._wires(), *parts.items()]


def from_parts(
    pairs: Iterable[tuple[Product, Operator]], start: Mapping[Product, Operator] | None = None
) -> Operator:
    """Σ product·part, added to the parts ``start``. It is numeric if no product is left."""
    parts, qubits, rotors = dict(start or {}), 0, 0
    for product, part in pairs:
        qubits, rotors = max(qubits, part.num_qubits), max(rotors, part.num_rotors)
        if not part._is_zero():
            parts[product] = parts[product] + part if product in parts else part
            if parts[product]._is_zero():
                del parts[product]
    if len(parts) > (() in parts):
        return SymbolicOperator(parts, qubits, rotors)
    only = parts.get((), Operator())
    has_wires = (only.num_qubits, only.num_rotors) == (qubits, rotors)
    return only if has_wires else only + Operator((), qubits, rotors)


def _product(left: Operator, right: Operator) -> Operator:
    pairs = itertools.product(padded_parts(left), padded_parts(right))
    return from_parts((joined(p, q), a * b) for (p, a), (q, b) in pairs)


def times_identity(expression: Expression) -> Operator:
    """An expression as an operator."""
    weight, product = factored(expression)
    # A fraction would switch on exact arithmetic, which the same formula in floats does not.
    number = weight.numerator if weight.denominator == 1 else float(weight)
    return from_parts([(product, Operator([(IDENTITY, number)]))])


def factors_of(operator: Operator) -> tuple[Expression, ...]:
    """The distinct expressions in an operator's coefficients."""
    return tuple(dict.fromkeys(itertools.chain(*numeric_parts(operator))))


def map_factors(operator: Operator, function: Callable[[Expression], Real]) -> Operator:
    """The operator with ``function`` applied once to each of `factors_of`, in order."""
    if not (values := {factor: function(factor) for factor in factors_of(operator)}):
        return operator
    scaled = (
        functools.reduce(lambda own, factor: own * values[factor], product, part)
        for product, part in padded_parts(operator)
    )
    return from_parts(itertools.chain.from_iterable(map(padded_parts, scaled)))
