"""Whether an error in some outcomes changes an expression alike, whatever the clean outcomes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from shared_core.basics.parameters import Expression, Outcome, outcomes_of, substitute
from shared_core.circuit.instructions import AngleMeasurement, Condition, Readout

_ROUNDING = 1e-12
# An expression of no known form is tried at every value of its outcomes, up to this many.
_MAX_CASES = 1024


def indicator(when: Iterable[Condition]) -> Any:
    """An expression that is 1 where all the conditions hold, and otherwise 0."""
    return math.prod(
        (left + value + 1) % 2 if _is_parity(left) and value in (0, 1) else 0 ** abs(left - value)
        for left, value in when
    )


def _is_parity(value: Expression) -> bool:
    return value.head == "%" and value.operands[1] == 2


@dataclass(frozen=True)
class Linearity:
    """Proves that f(clean + error) − f(clean) = f(error) − f(0), modulo 2π if ``is_angle``.

    Outcomes wrap, so even a multiple of a bit, a residue or an angle may fail. The keys in
    ``syndromes`` read 0 when clean, so that any function of those alone passes.
    """

    readouts: Mapping[str, Readout]
    syndromes: Collection[str]
    is_angle: bool

    def holds(self, value: Any, scale: Any = 1) -> bool:
        """Whether it is proven for f = scale·value."""
        if all(symbol.key in self.syndromes for symbol in outcomes_of(value)):
            return True
        return self._by_form(value, scale) or self._by_trial(value, scale)

    def _vanishes(self, value: Any) -> bool:
        return abs(math.remainder(value, math.tau) if self.is_angle else value) < _ROUNDING

    def _period(self, symbol: Outcome) -> float:
        """Where an outcome wraps, or 0 if it never does."""
        item = self.readouts[symbol.key]
        if isinstance(item, AngleMeasurement):
            return math.tau
        return 2 if (symbol.column or 0) < len(item.qubits) else item.modulo or 0

    def _by_form(self, value: Expression, scale: Any) -> bool:
        if isinstance(value, Outcome):
            return self._vanishes(scale * self._period(value))
        head, operands = value.head, value.operands
        if head in ("+", "neg"):
            return all(self.holds(term, scale) for term in operands)
        if head == "*":
            operands = operands if isinstance(operands[0], Expression) else operands[::-1]
        if head not in ("*", "/", "%") or isinstance(number := operands[1], Expression):
            return False
        if head == "%":
            return self._vanishes(scale * number) and self.holds(operands[0], scale)
        if head == "*":
            return self.holds(operands[0], scale * number)
        return number != 0 and self.holds(operands[0], scale / number)

    def _by_trial(self, value: Expression, scale: Any) -> bool:
        symbols = list(outcomes_of(value))
        periods: list[Any] = [self._period(symbol) for symbol in symbols]
        if math.tau in periods or not 0 < math.prod(periods) <= _MAX_CASES:
            return False
        names = [symbol.name for symbol in symbols]
        try:
            table: dict[tuple[int, ...], Any] = {
                case: scale * substitute(value, dict(zip(names, case, strict=True)))
                for case in itertools.product(*map(range, periods))
            }
        except ValueError:
            return False

        def step(case: tuple[int, ...], j: int) -> float:
            return table[(*case[:j], (case[j] + 1) % periods[j], *case[j + 1 :])] - table[case]

        free = [j for j, symbol in enumerate(symbols) if symbol.key not in self.syndromes]
        origin = (0,) * len(symbols)
        return all(self._vanishes(step(case, j) - step(origin, j)) for case in table for j in free)
