"""How fast the numbers in a gate's steps change with its symbolic arguments.

Gates that differ only in the expressions in their slots share their slopes, and the tables built
from them. Slopes are fractions, because the terms of a polynomial can cancel at a large momentum.
"""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from shared_core.actions import kinds
from shared_core.actions.numbers import Role, bound_action, parts_commute, symbolic_numbers
from shared_core.basics.parameters import Expression, substitute
from shared_core.basics.symbolic import SymbolicSum
from shared_core.engines.gradients.chain_rule import partials
from shared_core.engines.program.steps import folded, slotted
from shared_core.gates.base import Gate, cached_by_gate, symbolic_steps
from shared_core.operators.algebra import Operator, monomials


def is_diagonal(action: kinds.Action) -> bool:
    """Whether the action commutes with every bit and momentum, at any value of its numbers."""
    if isinstance(action, kinds.PauliPhase):
        return not action.pauli.strip("Z")
    if isinstance(action, kinds.Exponential):
        return all(monomial.is_diagonal for monomial in monomials(action.generator))
    return isinstance(action, kinds.Phase)


@dataclass(frozen=True, eq=False)
class Slopes:
    """For one step, triples (a number's role, a slot, the number's derivative by that slot).

    ``diagonal`` holds of the step at all values, and ``commutes`` says that the step commutes with
    its own derivative.
    """

    entries: Sequence[tuple[Role, int, Fraction]]
    diagonal: bool
    commutes: bool

    @functools.cached_property
    def exponents(self) -> dict[int, Operator]:
        """For exp(−itH), the derivative of tH by each slot."""
        found: dict[int, Operator] = defaultdict(Operator)
        for role, slot, slope in self.entries:
            found[slot] += role.key * slope
        return dict(found)


def _derivatives(number: SymbolicSum, named: Mapping[str, float]) -> dict[int, Fraction]:
    """The derivative by each slot, from the product rule."""
    found: dict[int, Fraction] = defaultdict(Fraction)
    for product, weight in number.terms.items():
        values = [Fraction(substitute(factor, named)) for factor in product]  # type: ignore[arg-type]
        for place, factor in enumerate(product):
            others = math.prod(values[:place] + values[place + 1 :], start=Fraction(weight))
            for name, slope in partials(factor, named).items():
                found[int(name)] += others * Fraction(slope)
    return found


class Template:
    """The steps of the inverse of a gate whose parameters are its slots, named "0", "1", …"""

    def __init__(self, gate: Gate) -> None:
        self.steps = [part for step in symbolic_steps(gate.inverse()) for part in folded(step)]
        self._numbers = [symbolic_numbers(step.action) for step in self.steps]
        self._traits = [
            (is_diagonal(step.action), parts_commute(step.action) and not _turns_axis(numbers))
            for step, numbers in zip(self.steps, self._numbers, strict=True)
        ]
        products = [p for numbers in self._numbers for _, own in numbers for p in own.terms]
        is_linear = all(len(p) < 2 and all(f.head == "Parameter" for f in p) for p in products)
        self._constant = self._slopes_at((0.0,) * len(gate.parameters)) if is_linear else None

    def slopes(self, point: tuple[float, ...]) -> list[Slopes | None]:
        """The slopes of each step that has any, where the slots hold these values."""
        return _slopes_at(self, point) if self._constant is None else self._constant

    def _slopes_at(self, point: tuple[float, ...]) -> list[Slopes | None]:
        named, result = _by_name(point), []
        for numbers, traits in zip(self._numbers, self._traits, strict=True):
            entries = [
                (role, slot, slope)
                for role, number in numbers
                for slot, slope in _derivatives(number, named).items()
                if slope
            ]
            result.append(Slopes(entries, *traits) if entries else None)
        return result


def _turns_axis(numbers: Sequence[tuple[Role, SymbolicSum]]) -> bool:
    return any(role.field == "axis" for role, _ in numbers)


def _by_name(point: tuple[float, ...]) -> dict[str, float]:
    return {str(slot): value for slot, value in enumerate(point)}


# A product formula repeats its gates, and equal objects share their tables.
_slopes_at = functools.lru_cache(1024)(Template._slopes_at)
_template = cached_by_gate(256)(Template)


@functools.lru_cache(1024)
def bound_steps(template: Template, point: tuple[float, ...]) -> tuple[list[kinds.Step], ...]:
    """The steps where the slots hold these values: on all their wires, and on those in use."""
    named = _by_name(point)
    steps = [step._replace(action=bound_action(step.action, named)) for step in template.steps]
    return steps, list(map(kinds.compact_step, steps))


@cached_by_gate(8192)
def with_slots(gate: Gate) -> tuple[Template, Sequence[Expression]]:
    """A symbolic gate's `Template`, and the expression in each of its slots."""
    numbered, arguments = slotted(gate)
    return _template(numbered), arguments
