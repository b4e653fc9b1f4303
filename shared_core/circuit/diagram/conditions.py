"""The conditions of feed-forward, as a label."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from shared_core.basics.parameters import Expression, Outcome, outcomes_of, substitute_integer
from shared_core.basics.typesetting import Label, formula
from shared_core.basics.windows import Cutoffs
from shared_core.circuit.instructions import AngleMeasurement, Condition, Readout
from shared_core.gates.labels import bracketed, value_label

_LONGEST = 48
_MOST_CASES = 1024
_MOST_LISTED = 4
_COMMA = formula(r",\ ")


def _values(symbol: Outcome, readout: Readout, cutoffs: Cutoffs) -> range | None:
    """What an outcome can be, if that is finitely many integers."""
    place = (symbol.column or 0) - len(readout.qubits)
    if place < 0 or readout.modulo:
        return range(2 if place < 0 else readout.modulo or 0)
    cutoff = None if isinstance(readout, AngleMeasurement) else cutoffs[readout.rotors[place]]
    return None if cutoff is None else range(-cutoff, cutoff + 1)


def _is_logic(value: Any) -> bool:
    """Whether it has an absolute value, by which the adapters write an SDK's "else" and "or"."""
    is_expression = isinstance(value, Expression)
    return is_expression and (value.head == "abs" or any(map(_is_logic, value.operands)))


def _row(labels: Sequence[Label]) -> Label:
    return labels[0] if len(labels) == 1 else bracketed(formula(",").join(labels))


def _by_cases(
    when: Sequence[Condition], readouts: Mapping[str, Readout], cutoffs: Cutoffs
) -> Label:
    """The few outcomes that meet the conditions, or the few that do not; otherwise nothing."""
    symbols = sorted({s for left, _ in when for s in outcomes_of(left)}, key=lambda s: s.name)
    ranges = [_values(symbol, readouts[symbol.key], cutoffs) or range(0) for symbol in symbols]
    if not 0 < math.prod(own.stop - own.start for own in ranges) <= _MOST_CASES:
        return Label()
    met: list[Any] = []
    unmet: list[Any] = []
    for row in itertools.product(*ranges):
        named = {symbol.name: value for symbol, value in zip(symbols, row, strict=True)}
        try:
            holds = all(substitute_integer(left, named) == value for left, value in when)
        except ValueError:  # It has no value here, which may be an outcome that never occurs.
            return Label()
        (met if holds else unmet).append(row)
    listed = min(met, unmet, key=len)
    if not 0 < len(listed) <= _MOST_LISTED:
        return Label()
    rows = [_row([value_label(value).grouped() for value in row]) for row in listed]
    sign = formula("=") if listed is met else formula(r"\neq ", "≠")
    word = formula(r"\ \mathrm{or}\ ") if listed is met else _COMMA
    return _row(list(map(value_label, symbols))) + sign + word.join(rows)


def condition_label(
    when: Sequence[Condition], readouts: Mapping[str, Readout], cutoffs: Cutoffs
) -> Label:
    """The conditions as equations, as many of them as fit."""
    if any(_is_logic(left) for left, _ in when) and (label := _by_cases(when, readouts, cutoffs)):
        return label
    parts = [value_label(left) + formula(f"={{{value}}}") for left, value in when]
    while len(parts) > 1 and sum(part.width + 2 for part in parts) > _LONGEST:
        parts.pop()
    return _COMMA.join(parts + [formula(r"\ldots ", "...")] * (len(parts) < len(when)))
