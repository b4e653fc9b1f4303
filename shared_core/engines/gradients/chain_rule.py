"""The partial derivatives of a parameter expression, by forward differentiation."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from shared_core.basics.parameters import FUNCTIONS, Expression, Parameter

DERIVATIVES: Mapping[str, Callable[[float], float]] = {
    "sin": math.cos,
    "cos": lambda x: -math.sin(x),
    "tan": lambda x: 1 / math.cos(x) ** 2,
    "arcsin": lambda x: 1 / math.sqrt(1 - x * x),
    "arccos": lambda x: -1 / math.sqrt(1 - x * x),
    "arctan": lambda x: 1 / (1 + x * x),
    "exp": math.exp,
    "log": lambda x: 1 / x,
}


@dataclass(frozen=True)
class _Dual:
    value: float
    partials: Mapping[str, float]

    def mapped(self, value: float, slope: float) -> _Dual:
        return _Dual(value, {name: slope * part for name, part in self.partials.items()})

    def joined(self, other: _Dual, value: float, own_slope: float, other_slope: float) -> _Dual:
        partials = {name: own_slope * part for name, part in self.partials.items()}
        for name, part in other.partials.items():
            partials[name] = partials.get(name, 0.0) + other_slope * part
        return _Dual(value, partials)

    def __add__(self, other: _Dual) -> _Dual:
        return self.joined(other, self.value + other.value, 1, 1)

    def __mul__(self, other: _Dual) -> _Dual:
        return self.joined(other, self.value * other.value, other.value, self.value)

    def __truediv__(self, other: _Dual) -> _Dual:
        ratio = self.value / other.value
        return self.joined(other, ratio, 1 / other.value, -ratio / other.value)

    def __floordiv__(self, other: _Dual) -> _Dual:
        if not self.value % other.value:
            raise ArithmeticError("it jumps there")
        return _Dual(self.value // other.value, {})

    def __mod__(self, other: _Dual) -> _Dual:
        return self.joined(other, self.value % other.value, 1, -(self // other).value)

    def __pow__(self, other: _Dual) -> _Dual:
        base, power = self.value, other.value
        value = math.pow(base, power)
        by_base = power * math.pow(base, power - 1) if self.partials and power else 0
        by_power = value * math.log(base) if other.partials and value else 0
        return self.joined(other, value, by_base, by_power)

    def __neg__(self) -> _Dual:
        return self.mapped(-self.value, -1)

    def __abs__(self) -> _Dual:
        if not self.value and any(self.partials.values()):
            raise ArithmeticError("abs has a corner at 0")
        return self.mapped(abs(self.value), math.copysign(1, self.value))


def _apply(name: str, argument: _Dual) -> _Dual:
    return argument.mapped(FUNCTIONS[name](argument.value), DERIVATIVES[name](argument.value))


def partials(expression: Expression, named: Mapping[str, Any]) -> Mapping[str, float]:
    """The derivative by each parameter, keyed by name, at the given values."""
    if isinstance(expression, Parameter):
        return {expression.name: 1.0}
    try:
        result = expression.translate(
            lambda symbol: _Dual(float(named[symbol.name]), {symbol.name: 1.0}),
            _apply,
            lambda number: _Dual(float(number), {}),
        ).partials
        if not all(map(math.isfinite, result.values())):
            raise ArithmeticError("it overflows")
    except (ArithmeticError, ValueError) as error:
        point = {p.name: named[p.name] for p in sorted(expression.parameters, key=str)}
        raise ValueError(
            f"{expression} has no derivative at {point} ({error}); start from other values"
        ) from None
    return result
