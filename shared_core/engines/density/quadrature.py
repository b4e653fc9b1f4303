"""The integral over a measured angle that feed-forward reads, as a sum that is exact to rounding.

Between the angles at which a // or a % jumps, each gate's exponent must be linear in the angle θ.
The state is then a sum of waves e^{iωθ} whose ω the slopes limit, and Gauss–Legendre nodes
integrate those up to Bessel functions of twice as high an order as there are nodes.
"""

from __future__ import annotations

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from shared_core.actions.kinds import moved_rotors
from shared_core.actions.numbers import Role, symbolic_numbers
from shared_core.basics.linalg.chebyshev import bessel_order
from shared_core.basics.parameters import Expression, Outcome, outcomes_of, substitute
from shared_core.basics.windows import Windows
from shared_core.circuit.instructions import FeedForward, Instruction
from shared_core.engines.density.program import MixedProgram
from shared_core.gates.base import Gate, integer_expressions, reals, symbolic_steps
from shared_core.noise.kinds import Channel, Jumps, RandomPhase

_MAX_NODES = 4096


class NoQuadrature(ValueError):
    """Why an angle cannot be integrated over."""


class Node(NamedTuple):
    """An angle, its share of the circle, and the angle that feed-forward is told.

    Where gates are the same over a whole bin, all its nodes tell one angle and share a branch.
    """

    angle: float
    weight: float
    told: float


class AngleRule:
    """The integral over the angle that is measured under a ``key`` at a position.

    The rotors have these ``windows`` there.
    """

    def __init__(self, program: MixedProgram, position: int, key: str, windows: Windows) -> None:
        self._key, self._edges, self._frequency = key, {0.0, math.tau}, 0.0
        for at, item in program.readers(position, key).items():
            limits = [program.cutoffs[j] for j in item.rotors]
            for place, j in enumerate(item.rotors):
                between = program.instructions[position : at + 1]
                if limits[place] is None and not any(_may_move(own, j) for own in between):
                    limits[place] = max(-windows[j].start, windows[j].stop - 1)
            try:
                self._read(item, limits)
            except NoQuadrature as cause:
                raise NoQuadrature(
                    f"no exact average is known over the angle {key!r} that instruction {at} "
                    f"reads, since {cause}; use sample, or trajectories with another method"
                ) from None

    def nodes(self, width: int) -> list[Node]:
        """The nodes for a measured rotor with a window of this many momenta."""
        from scipy.special import roots_legendre

        found = []
        for low, high in itertools.pairwise(sorted(self._edges)):
            half, middle = (high - low) / 2, (high + low) / 2
            count = bessel_order((width - 1 + self._frequency) * half) // 2 + 1
            for x, weight in zip(*roots_legendre(count), strict=True):
                angle = float(middle + half * x)
                told = angle if self._frequency else middle
                found.append(Node(angle, float(weight * half / math.tau), told))
        return found

    def _read(self, item: FeedForward, limits: list[int | None]) -> None:
        for condition, _ in item.when:
            self._slope(condition)
        if not isinstance(gate := item.action, Gate):
            return
        integers = integer_expressions(gate)
        slopes = [self._slope(value) for value in (*integers, *reals(gate))]
        if not any(slopes):
            return
        if integers:
            raise NoQuadrature("its gate also takes an integer from an outcome")
        for step in symbolic_steps(gate):
            for role, number in symbolic_numbers(step.action):
                slope = sum(w * self._product_slope(p) for p, w in number.terms.items())
                if slope:
                    # The gate acts on both sides of ρ.
                    size = _largest(role, [limits[j] for j in step.rotors])
                    self._frequency += 2 * abs(float(slope)) * size
        if self._frequency * math.pi / 2 > _MAX_NODES:
            raise NoQuadrature(f"it would take more than {_MAX_NODES:,} angles")

    def _reads(self, value: Any) -> bool:
        return any(symbol.key == self._key for symbol in outcomes_of(value))

    def _product_slope(self, factors: tuple[Any, ...]) -> float:
        if not any(slopes := [self._slope(factor) for factor in factors]):
            return 0.0
        if sum(isinstance(factor, Expression) for factor in factors) > 1:
            raise NoQuadrature("it multiplies the angle by an outcome")
        pairs = zip(slopes, factors, strict=True)
        return math.prod(slope or float(factor) for slope, factor in pairs)

    def _slope(self, value: Any) -> float:
        """The derivative of an expression by the angle, between jumps, which are noted."""
        if not self._reads(value):
            return 0.0
        if isinstance(value, Outcome):
            return 1.0
        head, operands = value.head, value.operands
        if head == "*":
            return self._product_slope(operands)
        slopes = [self._slope(operand) for operand in operands]
        if head in ("+", "neg") or not any(slopes):
            return -slopes[0] if head == "neg" else sum(slopes)
        if head not in ("/", "//", "%") or isinstance(operands[1], Expression):
            raise NoQuadrature(f"{value} is not linear in the angle")
        if head == "/":
            return slopes[0] / float(operands[1])
        self._note_jumps(operands[0], slopes[0], abs(float(operands[1])))
        return slopes[0] if head == "%" else 0.0

    def _note_jumps(self, value: Expression, slope: float, period: float) -> None:
        """Add the angles at which a piecewise linear expression is a multiple of a period."""
        if any(symbol.key != self._key for symbol in outcomes_of(value)):
            raise NoQuadrature(f"the bins of {value} move with another outcome")
        if not period or abs(slope) * math.tau / period + len(self._edges) > _MAX_NODES:
            raise NoQuadrature(f"{value} falls in more than {_MAX_NODES:,} bins")
        for low, high in itertools.pairwise(sorted(self._edges)):
            middle = (low + high) / 2
            there = float(substitute(value, {own.name: middle for own in outcomes_of(value)}))
            reach = abs(slope) * (high - middle)
            turns = np.arange(math.ceil((there - reach) / period), (there + reach) / period)
            angles = middle + (turns * period - there) / slope
            # An edge that is known already comes back with other rounding.
            self._edges.update(angles[np.abs(angles - middle) < high - middle - 1e-14].tolist())


def _may_move(item: Instruction, rotor: int) -> bool:
    """Whether an instruction could take a rotor's momentum further from 0."""
    if rotor not in item.rotors:
        return False
    actions = (getattr(item, name, None) for name in ("gate", "channel", "action"))
    action = next(filter(None, actions), None)
    if not isinstance(action, Gate):
        return isinstance(action, Channel) and not isinstance(action, RandomPhase | Jumps)
    return bool(integer_expressions(action)) or any(
        item.rotors[step.rotors[place]] == rotor
        for step in symbolic_steps(action)
        for place in moved_rotors(step)
    )


def _largest(role: Role, limits: list[int | None]) -> float:
    """A bound on the norm of what a number multiplies in an exponent, given limits on |ℓ|."""

    def size(powers: Any) -> float:
        if any(power and limits[j] is None for j, power in powers):
            raise NoQuadrature("the angle multiplies a momentum that moves and has no cutoff")
        return math.prod(float(limits[j] or 0) ** power for j, power in powers)

    if role.field != "generator":
        return math.tau * (1 if role.tabled else size(list(enumerate(role.key))))
    return sum(
        abs(coefficient) * size([(factor.rotor, factor.power) for factor in monomial.factors])
        for monomial, coefficient in role.key.terms.items()
    )
