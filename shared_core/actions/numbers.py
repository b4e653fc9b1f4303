"""Which numbers of a step are which expressions in parameters.

A gate with parameters builds its steps by the same code as one without. A number that depends on
them is then a `SymbolicSum`, and a generator may be an operator with parameters. Gradients and
CX circuits read this one description.
"""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from shared_core.actions import kinds
from shared_core.actions.functions import Polynomial, Table
from shared_core.actions.selectors import Rotations
from shared_core.basics.parameters import Real
from shared_core.basics.symbolic import SymbolicSum
from shared_core.operators.algebra import Operator, numeric_parts, support


class Role(NamedTuple):
    """What a number multiplies. ``field`` names the part of the action that holds it.

    In a function of momenta, whose numbers are in turns, ``key`` is a term's powers, or if
    ``tabled`` an entry's momenta. For the field "generator" it is an operator A, and the exponent
    has the term −i·number·A.
    """

    field: str
    key: Any
    tabled: bool = False


def _with_angles(part: Any, change: Callable[[Role, Any], Any], field: str = "") -> Any:
    """A part of an action, with each number of its functions of momenta changed."""
    if isinstance(part, (Polynomial, Table)):
        entries = part.terms if isinstance(part, Polynomial) else part.values
        tabled = isinstance(part, Table)
        return type(part)({k: change(Role(field, k, tabled), v) for k, v in entries.items()})
    if isinstance(part, (kinds.Phase, kinds.PauliPhase, kinds.Select, Rotations)):
        fields = {name: _with_angles(own, change, name) for name, own in vars(part).items()}
        return dataclasses.replace(part, **fields)
    return part


def timed_parts(action: kinds.Exponential) -> Iterator[tuple[Operator, Any]]:
    """Numeric operators A, each with its time t, for which the exponent is −i·Σ t·A."""
    time = action.time if isinstance(action.time, SymbolicSum) else Fraction(action.time)
    for product, part in numeric_parts(action.generator).items():
        yield part, SymbolicSum({product: Fraction(1)}) * time if product else action.time


def symbolic_numbers(action: kinds.Action) -> list[tuple[Role, SymbolicSum]]:
    """Each number of an action that depends on parameters."""
    found: list[tuple[Role, Any]] = []
    if isinstance(action, kinds.Exponential):
        found += [(Role("generator", part), time) for part, time in timed_parts(action)]
    _with_angles(action, lambda role, number: found.append((role, number)))
    return [pair for pair in found if isinstance(pair[1], SymbolicSum)]


def _commute(first: Operator, second: Operator, cyclic: bool) -> bool:
    """Whether two operators are sure to commute at every cutoff."""
    qubits, rotors = (set(a) & set(b) for a, b in zip(support(first), support(second), strict=True))
    factors = [f for m in (*first.terms, *second.terms) for f in m.factors if f.rotor in rotors]
    if any(f.shift for f in factors) and (not cyclic or any(f.power for f in factors)):
        return False
    return not qubits or first * second == second * first


def parts_commute(action: kinds.Action) -> bool:
    """False if parameters weigh terms of a generator that may not commute."""
    if not isinstance(action, kinds.Exponential):
        return True
    pairs = itertools.combinations(numeric_parts(action.generator).values(), 2)
    return all(_commute(*pair, action.cyclic) for pair in pairs)


def bound_action(action: kinds.Action, named: Mapping[str, Real]) -> kinds.Action:
    """The action at these values of all its parameters.

    Unlike a gate built from those values, it never takes a float for a nearby exact angle.
    """

    def value(number: Any) -> Any:
        return number.value(named) if isinstance(number, SymbolicSum) else number

    if not symbolic_numbers(action):
        return action
    if isinstance(action, kinds.Exponential):
        time = float(value(action.time)) if isinstance(action.time, SymbolicSum) else action.time
        return kinds.Exponential(action.generator.bind(named), time, action.cyclic)
    return _with_angles(action, lambda _, number: value(number))
