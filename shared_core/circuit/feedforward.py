"""Check what a conditional instruction reads from earlier measurements."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

from shared_core.basics import checks
from shared_core.basics.parameters import (
    Expression,
    Outcome,
    check_column,
    is_classical,
    outcomes_of,
)
from shared_core.basics.windows import Cutoffs
from shared_core.circuit.instructions import (
    AngleMeasurement,
    Condition,
    FeedForward,
    Readout,
    wire_count,
)
from shared_core.gates.base import Gate, integer_expressions


def conditions(when: Any) -> tuple[Condition, ...]:
    """A user's ``when`` as pairs of an expression in outcomes and the value it must have."""
    pairs: list[Condition] = []
    for key, value in checks.mapping("when", when, "pass one such as {'m': 1}").items():
        name = f"when[{checks.brief(key)}]"
        if isinstance(key, str):
            if _is_row(value):
                if not (row := [_whole(name, item) for item in checks.numbered(name, value)]):
                    raise ValueError(f"{name} is empty; give a value for each measured wire")
                if len(row) > 1:
                    pairs += [(Outcome(key, column), item) for column, item in enumerate(row)]
                    continue
                (value,) = row
            key = Outcome(key)
        elif not is_classical(key):
            raise TypeError(
                f"when has the key {checks.brief(key)}; use a measurement's key, or an expression "
                "in outcome() with no Parameter"
            )
        pairs.append((key, _whole(name, value)))
    return tuple(pairs)


def _is_row(value: Any) -> bool:
    return bool(getattr(value, "ndim", hasattr(value, "__len__")))


def _whole(name: str, value: Any) -> int:
    return checks.integer(name, int(value) if isinstance(value, bool) else value)


def check_repeat(item: Readout, readouts: Mapping[str, Readout]) -> None:
    """Refuse a measurement whose outcomes could not stand beside the earlier ones of its key."""
    if item.key in readouts and (first := _layout(readouts[item.key])) != _layout(item):
        raise ValueError(
            f"key={item.key!r} is already in use for {first}, and cannot also hold "
            f"{_layout(item)}; give this measurement its own key"
        )


def _layout(item: Readout) -> str:
    if isinstance(item, AngleMeasurement):
        return "an angle"
    modulo = f" mod {item.modulo}" if item.modulo else ""
    return f"{len(item.qubits)} bit(s) and {len(item.rotors)} momenta{modulo}"


def check_rows(when: Mapping[Any, Any], readouts: Mapping[str, Readout]) -> None:
    """Refuse a row of values in a checked ``when`` that leaves out some measured wires."""
    for key, value in when.items():
        if (
            key in readouts
            and _is_row(value)
            and len(value) != (width := wire_count(readouts[key]))
        ):
            raise ValueError(
                f"when[{key!r}] has {len(value)} value(s), but that measurement has {width} "
                f"wire(s); give one for each, or pick a wire with outcome({key!r}, column)"
            )


def check_conditional(item: FeedForward, readouts: Mapping[str, Readout]) -> None:
    """Refuse an instruction that reads what the earlier ``readouts`` do not give."""
    for symbol in item.outcomes:
        if symbol.key not in readouts:
            raise ValueError(
                f"no earlier measurement has key={symbol.key!r}; measure it first. The keys so far "
                f"are {checks.brief(list(readouts))}"
            )
        check_column(symbol, wire_count(readouts[symbol.key]))
    integers = integer_expressions(item.action) if isinstance(item.action, Gate) else []
    for expression in (*integers, *(expression for expression, _ in item.when)):
        if _is_continuous(expression, readouts):
            raise ValueError(
                f"{expression} must be an integer, but follows a measured angle; put the angle in "
                "bins with //, as in outcome('a') // (np.pi / 2)"
            )
    for expression, value in item.when:
        if isinstance(expression, Outcome):
            readout = readouts[expression.key]
            is_bit = (expression.column or 0) < len(readout.qubits)
            limit = 2 if is_bit else readout.modulo
            if limit is not None and value not in range(limit):
                raise ValueError(
                    f"when asks {expression} to be {value}, which it never is; use 0 to {limit - 1}"
                )


def warn_unreachable(item: FeedForward, readouts: Mapping[str, Readout], cutoffs: Cutoffs) -> None:
    """Warn of a checked condition on a momentum past the cutoff, which a larger one could meet."""
    for symbol, value in item.when:
        if not isinstance(symbol, Outcome):
            continue
        readout = readouts[symbol.key]
        place = (symbol.column or 0) - len(readout.qubits)
        if place < 0 or readout.modulo is not None:
            continue
        if (cutoff := cutoffs[readout.rotors[place]]) is not None and abs(value) > cutoff:
            warnings.warn(
                f"when asks {symbol} to be {value}, which it never is at cutoff {cutoff}; outcomes "
                f"are signed momenta from {-cutoff} to {cutoff}",
                stacklevel=4,
            )


def _is_continuous(value: Any, readouts: Mapping[str, Readout]) -> bool:
    if isinstance(value, Outcome):
        return isinstance(readouts[value.key], AngleMeasurement)
    if not isinstance(value, Expression) or value.head == "//" or not outcomes_of(value):
        return False
    return any(_is_continuous(operand, readouts) for operand in value.operands)
