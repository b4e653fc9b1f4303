"""How fast the numbers in a gate's steps change with its symbolic arguments.

Those numbers are the coefficients of phases, the times of exponentials, and the complex arguments
of their generators' coefficients. Each is at most quadratic in any one argument of a gate, so a
central difference of them is exact whatever its width. That is checked, and anything else refused.
They are fractions, because the terms of a polynomial can cancel at a large momentum.
"""

from __future__ import annotations

import cmath
import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from shared_core.actions import kinds
from shared_core.actions.functions import MomentumFunction, Polynomial, Table
from shared_core.actions.selectors import Rotations
from shared_core.basics.angles import RADIAN
from shared_core.basics.parameters import Expression, Parameter, substitute
from shared_core.engines.program.steps import place
from shared_core.gates.base import Gate, bound, cached_by_gate, map_reals
from shared_core.operators.algebra import Operator
from shared_core.operators.elementary import pauli

_ROUNDING = 1e-11


class Feature(NamedTuple):
    """One number of a step. ``channel`` is the field of the action that holds it, and ``key`` is
    a tuple of powers, a tuple of momenta if ``tabled``, a monomial, or a qubit for "turn"."""

    step: int
    channel: str
    key: Any = None
    tabled: bool = False


@dataclass(frozen=True, eq=False)
class Slopes:
    """For one step, triples (feature, slot, derivative). A *slot* numbers a symbolic argument."""

    entries: Sequence[tuple[Feature, int, Fraction]]

    @functools.cached_property
    def channels(self) -> frozenset[str]:
        return frozenset(feature.channel for feature, _, _ in self.entries)


Features: TypeAlias = dict[Feature, Fraction]


def _function_features(
    step: int, **functions: MomentumFunction
) -> Iterator[tuple[Feature, Fraction]]:
    for channel, function in functions.items():
        if isinstance(function, (Polynomial, Table)):
            values = function.values if isinstance(function, Table) else function.terms
            for key, turns in values.items():
                yield Feature(step, channel, key, isinstance(function, Table)), turns / RADIAN


def _step_features(
    step: int, action: kinds.Action, reference: kinds.Action
) -> Iterator[tuple[Feature, Fraction]]:
    match action, reference:
        case kinds.Phase(function), _:
            yield from _function_features(step, function=function)
        case kinds.PauliPhase(_, plus, minus), _:
            yield from _function_features(step, plus=plus, minus=minus)
        case kinds.Select(Rotations(half_angle, axis)), _:
            yield from _function_features(step, half_angle=half_angle, axis=axis)
        case kinds.Exponential(generator, time), kinds.Exponential(original):
            yield Feature(step, "time"), Fraction(time)
            if generator != original:
                for monomial, value in generator.terms.items():
                    turned = cmath.phase(value / original.terms[monomial])
                    yield Feature(step, "generator", monomial), Fraction(turned)


def _difference(high: Features, low: Features, width: float) -> Features:
    slopes = {key: (high.get(key, 0) - low.get(key, 0)) / Fraction(width) for key in high | low}
    return {key: slope for key, slope in slopes.items() if slope}


def _agree(first: Features, second: Features) -> bool:
    return all(abs(gap) <= _ROUNDING for gap in _difference(first, second, 1).values())


class Dependence:
    """How the steps of a gate's inverse depend on the gate's slots, the parameters "0", "1", …"""

    def __init__(self, template: Gate) -> None:
        self._gate, self._inverse = template, template.inverse()
        count = len(template.parameters)
        self._reference = self._actions([0.0] * count)
        origin = self._features([0.0] * count)
        # Irrational, so that no curve can pass for a line by accident.
        point = [(slot + 1) * math.sqrt(2) % 1 for slot in range(count)]
        along = [_difference(self._features([x / n for x in point]), origin, 1 / n) for n in (1, 2)]
        self._constant: dict[int, Slopes] | None = None
        if _agree(*along):
            units = (self._features([float(i == j) for i in range(count)]) for j in range(count))
            self._constant = self._by_step([_difference(unit, origin, 1) for unit in units])
        elif not all(_agree(*(self._central(point, j, h) for h in (1, 0.5))) for j in range(count)):
            raise self._refusal()

    def slopes(
        self, arguments: Sequence[Expression], named: Mapping[str, float]
    ) -> dict[int, Slopes]:
        """The slopes of each step that has any, where the slots hold these arguments."""
        if self._constant is not None:
            return self._constant
        point = [float(substitute(argument, named)) for argument in arguments]
        return self._by_step([self._central(point, j, 1 + abs(x)) for j, x in enumerate(point)])

    def _refusal(self) -> ValueError:
        name = self._gate.name
        return ValueError(f"{name} has no exact derivative in these arguments; bind them first")

    def _actions(self, point: Sequence[float]) -> list[kinds.Action]:
        gate = bound(self._inverse, {str(slot): x for slot, x in enumerate(point)})
        steps = place(gate, range(gate.num_qubits), range(gate.num_rotors), 0, 0, None)
        return [placed.step.action for placed in steps]

    def _features(self, point: Sequence[float]) -> Features:
        pairs = enumerate(zip(self._actions(point), self._reference, strict=True))
        return {key: value for step, pair in pairs for key, value in _step_features(step, *pair)}

    def _central(self, point: Sequence[float], slot: int, width: float) -> Features:
        high, low = (
            self._features([*point[:slot], point[slot] + change, *point[slot + 1 :]])
            for change in (width, -width)
        )
        return _difference(high, low, 2 * width)

    def _by_step(self, by_slot: Sequence[Features]) -> dict[int, Slopes]:
        entries: dict[int, list[tuple[Feature, int, Fraction]]] = {}
        for slot, slopes in enumerate(by_slot):
            for step in {feature.step for feature in slopes if feature.channel == "generator"}:
                slopes = slopes | self._turn(step, slopes)
            for feature, slope in slopes.items():
                if feature.channel != "generator":
                    entries.setdefault(feature.step, []).append((feature, slot, slope))
        return {step: Slopes(found) for step, found in entries.items()}

    def _turn(self, step: int, slopes: Features) -> Features:
        """Write the change of a generator H as i[cZ, H], a turn of one qubit. That commutes with
        every cutoff, so the exponential turns in the same way."""
        action = self._reference[step]
        assert isinstance(action, kinds.Exponential)
        h = action.generator
        change = Operator(
            (monomial, value * float(slopes.get(Feature(step, "generator", monomial), 0)))
            for monomial, value in h.terms.items()
        )
        leading, value = max(change.terms.items(), key=lambda term: abs(term[1]))
        for qubit, _ in leading.paulis:
            commutator = pauli("Z", [qubit]) * h - h * pauli("Z", [qubit])
            if leading in commutator.terms:
                rate = (value / commutator.terms[leading]).real
                if all(abs(c) <= _ROUNDING for c in (rate * commutator - change).terms.values()):
                    return {Feature(step, "turn", qubit): Fraction(rate)}
        raise self._refusal()


_dependence = cached_by_gate(256)(Dependence)


@cached_by_gate(8192)
def analysed(gate: Gate) -> tuple[Dependence, Sequence[Expression]]:
    """A symbolic gate's `Dependence`, and the expression in each of its slots."""
    try:
        return _with_slots(gate, shared=True)
    except ValueError:
        # FreeRotation(a, a) is cubic in one slot, but a symmetric matrix needs its slots shared.
        return _with_slots(gate, shared=False)


def _with_slots(gate: Gate, shared: bool) -> tuple[Dependence, Sequence[Expression]]:
    """Give each expression a slot, or unless ``shared``, one for each place where it stands."""
    slots: dict[object, tuple[Parameter, Expression]] = {}

    def slot(value: Any) -> Any:
        if not isinstance(value, Expression):
            return value
        key = value if shared else len(slots)
        return slots.setdefault(key, (Parameter(str(len(slots))), value))[0]

    return _dependence(map_reals(gate, slot)), tuple(value for _, value in slots.values())
