"""Feed-forward in a frame: the Weyl operator that a noisy shot applies, over the clean shot's."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from shared_core import gates
from shared_core.basics import checks
from shared_core.basics.angles import exact_turns, wrap_angles
from shared_core.basics.parameters import (
    Expression,
    Outcome,
    outcomes_of,
    substitute,
    substitute_integer,
)
from shared_core.basics.windows import SAFE_INTEGER
from shared_core.circuit.instructions import Condition, Conditional, Operation, Readout
from shared_core.clifford.conjugation import LETTER_BITS, rule_name
from shared_core.clifford.elementary import expanded
from shared_core.clifford.frames import operations as op
from shared_core.clifford.frames.linearity import Linearity, indicator
from shared_core.states.labels import group_rows

Columns = Mapping[Outcome, np.ndarray]
# In turns. A rotation this close to a multiple of π is a Pauli string.
_ROUNDING = 1e-12


class Amount(NamedTuple):
    """What a Weyl operator adds to a row: a shift, an angle, or π for a Pauli letter."""

    kind: Literal["shift", "angle", "pauli"]
    row: int
    value: Any


def _amounts(item: Operation, rows: Callable[[Any], list[int]]) -> list[Amount] | None:
    """The parts of a Weyl operator, or None if the gate is none. ``rows`` finds a gate's rows."""
    gate, own = item.gate, rows(item)
    if isinstance(gate, gates.RotorX):
        return [Amount("shift", own[0], gate.m)]
    if isinstance(gate, gates.RotorZ):
        return [Amount("angle", own[1], gate.phi)]
    if isinstance(gate, gates.Displacement):
        times = gate.repeats * (-1 if gate.adjoint else 1)
        return [Amount("shift", own[0], times * gate.m), Amount("angle", own[1], times * gate.phi)]
    is_rotation = isinstance(gate, gates.PauliRotation) and gate.parameters
    if is_rotation or rule_name(gate) in LETTER_BITS:
        letters, angle = (gate.pauli, gate.theta) if is_rotation else (gate.unitary, math.pi)
        bits = [LETTER_BITS[letter][half] for half in (0, 1) for letter in letters]
        return [Amount("pauli", row, angle) for row, bit in zip(own, bits, strict=True) if bit]
    if (product := expanded(item)) is None or any(part is item for part in product[0]):
        return None
    parts = [_amounts(part, rows) for part in product[0]]
    return None if None in parts else [amount for part in parts for amount in part or ()]


def checked_amounts(
    item: Conditional,
    rows: Callable[[Any], list[int]],
    readouts: Mapping[str, Readout],
    syndromes: Collection[str],
) -> list[Amount]:
    """What a conditional gate adds to a frame, if a frame can tell. A channel has no amounts."""
    amounts: list[Amount] | None = []
    if isinstance(item.action, gates.Gate):
        amounts = _amounts(Operation(item.action, item.qubits, item.rotors), rows)
    if amounts is None:
        raise ValueError(
            f"{checks.brief(item.action)} depends on an outcome, and is no Weyl operator; feed "
            "forward to Paulis, RotorX, RotorZ and Displacement alone, or use sample"
        )
    free, applies = sorted(item.keys.difference(syndromes)), indicator(item.when)
    is_linear = isinstance(item.action, gates.Gate) and all(
        Linearity(readouts, syndromes, kind != "shift").holds(applies * value)
        for kind, _, value in amounts
    )
    if free and not is_linear:
        raise ValueError(
            f"{checks.brief(item.action)} is not linear in the outcomes of {free}, so it depends "
            "on their clean values, which a frame never sees; if those are 0, pass "
            f"syndromes={sorted({*free, *syndromes})}, and otherwise use sample"
        )
    for kind, _, value in amounts:
        if kind == "pauli" and (symbols := list(outcomes_of(value))):
            # The clean shot's rotation must be a Pauli string too, whatever it reads.
            cases = np.eye(len(symbols), len(symbols) + 1, dtype=int)
            cases[[symbol.key in syndromes for symbol in symbols]] = 0
            _counts(kind, value, dict(zip(symbols, cases, strict=True)))
    return amounts


def _count(kind: str, value: Any) -> int:
    if kind != "shift":
        return op.angle_count(exact_turns(value))
    if abs(value) >= SAFE_INTEGER:
        raise OverflowError
    return int(value)


def _in_floats(value: Expression, columns: Columns) -> np.ndarray:
    with np.errstate(all="ignore"):
        values = value.translate(
            lambda symbol: columns[symbol].astype(float),  # type: ignore[index]
            lambda name, argument: getattr(np, name)(argument),
            float,
        )
    if not np.isfinite(values).all():
        raise ValueError(f"{value} has no finite real value in some shot; change the expression")
    return values


def _counts(kind: str, value: Any, columns: Columns) -> np.ndarray:
    """An expression in each shot, in the units of a row."""
    symbols = list(outcomes_of(value))
    if not symbols:
        counts = np.array([_count(kind, value)])
    elif any(columns[symbol].dtype == float for symbol in symbols):
        values = _in_floats(value, columns)
        if kind != "shift":
            turns = values / math.tau
            counts = np.ldexp(turns - np.rint(turns), 63).astype(np.int64) << 1
        elif np.abs(values).max() >= 2**53:
            raise OverflowError
        elif not np.array_equal(counts := values.astype(np.int64), values):
            raise ValueError(f"{value} has no integer value in some shot; change the expression")
    else:
        # Integer outcomes take few values, and each gets the engines' own exact arithmetic.
        table = np.column_stack([columns[symbol] for symbol in symbols])
        first, groups = group_rows(table)
        names = [symbol.name for symbol in symbols]
        evaluate = substitute_integer if kind == "shift" else substitute
        cases = (dict(zip(names, row, strict=True)) for row in table[first].tolist())
        counts = np.array([_count(kind, evaluate(value, case)) for case in cases])[groups]
    if kind != "pauli":
        return counts
    halves = np.rint(counts / float(op.HALF_TURN))
    if np.abs(counts / float(op.TURN) - halves / 2).max() > _ROUNDING:
        raise ValueError(
            f"a PauliRotation by {value} is not always a Pauli string; make its angle a multiple "
            "of π, or use sample"
        )
    return halves.astype(np.int64) << 63


@dataclass(frozen=True)
class FeedForwardStep:
    """A conditional gate or channel, which stands in place of the operations in ``span``.

    Those are a channel's own, which change the rows in ``noisy``. ``slots`` says which row of the
    results holds each outcome, and whether that is an angle.
    """

    span: slice
    when: tuple[Condition, ...]
    slots: Mapping[Outcome, tuple[int, bool]]
    amounts: list[Amount]
    noisy: list[int]

    def _columns(self, results: np.ndarray) -> Columns:
        """The outcomes of each shot, and last those of a shot with no error."""
        columns = {}
        for symbol, (slot, is_angle) in self.slots.items():
            column = np.append(results[slot], 0)
            columns[symbol] = wrap_angles(column.view(float)) if is_angle else column
        return columns

    def _applies(self, columns: Columns, count: int) -> np.ndarray:
        """The places in the columns where all conditions hold."""
        places = np.arange(count)
        for left, value in self.when:
            if len(places):
                own = {symbol: column[places] for symbol, column in columns.items()}
                places = places[_counts("shift", left, own) == value]
        return places

    def apply(
        self,
        rows: np.ndarray,
        bounds: np.ndarray,
        results: np.ndarray,
        run: Callable[[slice], None],
    ) -> None:
        """Change a batch, whose outcomes are in ``results``. ``run`` applies some operations."""
        columns, shots = self._columns(results), rows.shape[1]
        places = self._applies(columns, shots + 1)
        if self.noisy:
            spared = np.array(self.noisy)[:, None], np.setdiff1d(np.arange(shots), places)
            before = rows[spared]
            run(self.span)
            rows[spared] = before
        columns = {symbol: column[places] for symbol, column in columns.items()}
        for kind, row, value in self.amounts if len(places) else ():
            counts = np.zeros(shots + 1, dtype=np.int64)
            counts[places] = _counts(kind, value, columns)
            change = counts[:-1] - counts[-1:]
            if kind == "shift":
                bounds[row] = float(np.abs(rows[row]).max()) + float(np.abs(change).max())
                if bounds[row] >= op.SHIFT_LIMIT:
                    raise OverflowError
            rows[row] += change
