"""The steps that a circuit with open parameters can carry out.

Its angles may be expressions. An exponential needs a fixed generator, so one whose generator has
parameters is split into factors that commute.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

from shared_core.actions.kinds import Exponential, Step, compact_step
from shared_core.actions.numbers import parts_commute, timed_parts
from shared_core.basics import checks
from shared_core.basics.parameters import Expression
from shared_core.basics.symbolic import SymbolicSum
from shared_core.gates.base import Gate, symbolic_steps


def radians(angle: Any, symbol: Callable[[Expression], Any]) -> Any:
    """An angle in turns as radians. ``symbol`` puts an argument of the gate in an SDK's terms."""
    if not isinstance(angle, SymbolicSum):
        return math.tau * float(angle)
    parts = (math.prod(map(symbol, key), start=math.tau * w) for key, w in angle.terms.items())
    return sum(parts, 0.0)


def has_circuit(gate: Gate) -> bool:
    """Whether one circuit equals the gate at every value of its parameters."""
    return not gate.parameters or all(parts_commute(s.action) for s in symbolic_steps(gate))


def circuit_steps(gate: Gate) -> Iterator[Step]:
    """The steps of any gate, with no parameter left inside a generator."""
    if not has_circuit(gate):
        names = checks.brief(sorted(parameter.name for parameter in gate.parameters))
        raise ValueError(
            f"{gate.name} has no circuit while {names} are unbound, as they weigh terms that do "
            "not commute; bind them first. If they only multiply whole terms, "
            "shared_core.trotter can split those"
        )
    for step in symbolic_steps(gate):
        if not isinstance(action := step.action, Exponential) or not action.generator.parameters:
            yield step
            continue
        for part, time in timed_parts(action):
            yield compact_step(step._replace(action=Exponential(part, time, action.cyclic)))
