"""Classical controls, Cirq's own among them, as the core's conditions."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import cirq
import sympy

from cirq_rotor.building.feedforward import OutcomeCondition
from cirq_rotor.converting.columns import Columns
from shared_core.interop.circuits import Condition
from shared_core.interop.expressions import (
    Expression,
    Outcome,
    check_column,
    is_zero,
    substitute_integer,
)
from shared_core.interop.guards import checks
from shared_core.interop.symbols import from_sympy

# More digits than this are read in halves, so that their expression does not nest too deeply.
_DEEPEST = 64


# Each takes the left side minus the right.
_RELATIONS: dict[type, Any] = {
    sympy.Eq: is_zero,
    sympy.Ne: lambda x: 1 - is_zero(x),
    sympy.Ge: lambda x: is_zero(abs(x) - x),
    sympy.Le: lambda x: is_zero(abs(x) + x),
    sympy.Lt: lambda x: 1 - is_zero(abs(x) - x),
    sympy.Gt: lambda x: 1 - is_zero(abs(x) + x),
}
# Each takes a list of truth values.
_CONNECTIVES: dict[type, Any] = {
    sympy.And: math.prod,
    sympy.Or: lambda truths: 1 - is_zero(sum(truths)),
    sympy.Xor: lambda truths: sum(truths) % 2,
    sympy.Not: lambda truths: 1 - truths[0],
}


class Controls:
    """Translates conditions, given the measurements so far under each key.

    ``inverted`` says whether the core's outcomes already have Cirq's invert masks applied.
    """

    def __init__(self, readouts: Mapping[str, Sequence[Columns]], inverted: bool) -> None:
        self._readouts, self._inverted = readouts, inverted

    def _readout(self, key: str) -> Columns:
        if key not in self._readouts:
            raise ValueError(f"no earlier measurement has key={key!r}; measure it first")
        return self._readouts[key][-1]

    def _outcome(self, symbol: Outcome) -> Expression:
        """An outcome numbered as Cirq lists the wires, in the core's terms."""
        readout, column = self._readout(symbol.key), symbol.column or 0
        check_column(symbol, len(readout.wires))
        if symbol.column is not None:
            symbol = Outcome(symbol.key, readout.core_columns()[column])
        return 1 - symbol if readout.inverted[column] and not self._inverted else symbol

    def renaming(self, outcomes: Iterable[Outcome]) -> dict[str, Expression]:
        """The core's expression for each of these outcomes."""
        return {symbol.name: self._outcome(symbol) for symbol in outcomes}

    def _levels(self, key: str) -> list[tuple[Expression, int]]:
        """What Cirq's conditions see of each wire: its level, and how many levels it has."""
        readout = self._readout(key)
        if readout.is_angle:
            raise ValueError(
                f"Cirq's conditions cannot read the angle {key!r}; use cirq_rotor.when, as in "
                f"when({{outcome({key!r}) // np.pi: 1}})"
            )
        columns = range(len(readout.wires)) if len(readout.wires) > 1 else [None]
        values = [self._outcome(Outcome(key, column)) for column in columns]
        pairs = zip(values, readout.sizes(), strict=True)
        return [(value if size == 2 else value % size, size) for value, size in pairs]

    def _integer(self, key: str) -> Any:
        return _big_endian(self._levels(key))

    def conditions(self, condition: cirq.Condition) -> list[Condition]:
        """The pairs that hold exactly when a Cirq condition does."""
        if isinstance(condition, OutcomeCondition):
            named = self.renaming(condition.outcomes)
            pairs: Any = [(substitute_integer(left, named), v) for left, v in condition.pairs]
            return pairs
        if isinstance(condition, cirq.SympyCondition) and condition.expr.free_symbols:
            return [(self._truth(condition.expr), 1)]
        if self._reads_latest(condition):
            if isinstance(condition, cirq.KeyCondition):
                value = self._integer(str(condition.key))
                return [(value, 1) if isinstance(value, Outcome) else (is_zero(value), 0)]
            if isinstance(condition, cirq.BitMaskKeyCondition):
                value = _masked(self._integer(str(condition.key)), condition.bitmask)
                return [(is_zero(value - condition.target_value), int(condition.equal_target))]
        raise ValueError(
            f"the condition {checks.brief(condition)} has no counterpart in shared_core; use "
            "cirq_rotor.when, or run it with simulator=cirq.Simulator()"
        )

    def _reads_latest(self, condition: cirq.Condition) -> bool:
        """Whether a condition's index picks its key's latest repeat, which the core reads."""
        if not isinstance(condition, (cirq.KeyCondition, cirq.BitMaskKeyCondition)):
            return False
        return condition.index in (-1, len(self._readouts.get(str(condition.key), [None])) - 1)

    def _truth(self, expr: Any) -> Any:
        if type(expr) in _RELATIONS:
            return _RELATIONS[type(expr)](self._number(expr.lhs) - self._number(expr.rhs))
        if type(expr) in _CONNECTIVES:
            return _CONNECTIVES[type(expr)]([self._truth(part) for part in expr.args])
        return 1 - is_zero(self._number(expr))

    def _number(self, expr: Any) -> Any:
        digits = {item: sympy.Symbol(str(item)) for item in expr.atoms(sympy.Indexed)}
        named = {str(item): self._levels(item.base.name)[item.indices[0]][0] for item in digits}
        plain = expr.xreplace(digits)
        for symbol in plain.free_symbols:
            if symbol.name not in named:
                named[symbol.name] = self._integer(symbol.name)
        value = from_sympy(plain)
        return substitute_integer(value, named) if isinstance(value, Expression) else value


def _big_endian(digits: Sequence[tuple[Any, int]]) -> Any:
    """The integer with these digits, each beside its base."""
    if len(digits) > _DEEPEST:
        high, low = digits[: len(digits) // 2], digits[len(digits) // 2 :]
        return _big_endian(high) * math.prod(base for _, base in low) + _big_endian(low)
    (first, _), *rest = digits
    return functools.reduce(lambda total, digit: total * digit[1] + digit[0], rest, first)


def _masked(value: Expression, mask: int | None) -> Any:
    if mask is None:
        return value
    places = [1 << bit for bit in range(checks.integer("bitmask", mask, 0).bit_length())]
    return sum((value // place % 2 * place for place in places if mask & place), 0 * value)
