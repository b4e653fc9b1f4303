"""Stand-ins for what is not exact, and how a tolerance is split among them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, cast

from shared_core.gates.base import Gate
from shared_core.gates.criteria.products import GateProduct, chain

# The spacing of floats near 1.
EPSILON = 2.0**-52


class OutOfReach(Exception):
    """An error this small cannot be proven in floating point. `compile` words it for the user."""


class NoConstruction(Exception):
    """A gate is left to the numerical search. The message says why."""


class TooLong(Exception):
    """A construction would take more fits than anyone would wait for. The message says for what."""


class Approximable(Protocol):
    """A hashable unitary that can be made to any accuracy."""

    @property
    def weight(self) -> float:
        """Its claim on the tolerance, about the number of loops in it."""

    def within(self, goal: float) -> GateProduct:
        """A product, which may hold stand-ins itself, whose `Slack` is at most the goal."""


@dataclass(frozen=True)
class Pending:
    """Stands in for a unitary that is yet to be approximated, or for its adjoint."""

    target: Approximable
    adjoint: bool = False

    def inverse(self) -> Pending:
        return Pending(self.target, not self.adjoint)


@dataclass(frozen=True)
class Slack:
    """Records that a product is off by at most error + drift·|ℓ|, in operator norm."""

    error: float
    drift: float = 0.0

    def inverse(self) -> Slack:
        return self


def pending(target: Approximable, qubits: Iterable[int], rotors: Iterable[int]) -> GateProduct:
    """A product that holds just this stand-in."""
    return GateProduct(((cast(Gate, Pending(target)), tuple(qubits), tuple(rotors)),))


def slack(error: float, drift: float = 0.0) -> GateProduct:
    """A product that holds just this record."""
    record = cast(Gate, Slack(float(error), float(drift)))
    return GateProduct(((record, (), ()),) if error or drift else ())


def total_slack(product: GateProduct) -> Slack:
    """The sum of a product's records."""
    found = [item for item, _, _ in product.gates if isinstance(item, Slack)]
    return Slack(sum(item.error for item in found), sum(item.drift for item in found))


class Solved(NamedTuple):
    """A product of true gates, and a bound on its error."""

    product: GateProduct
    error: float


def solve(products: Sequence[tuple[GateProduct, int]], tolerance: float) -> list[Solved]:
    """Replace the stand-ins of products, each given with how often it is used.

    The errors of all uses add up to at most the tolerance. Length grows as the logarithm of the
    accuracy, so equal shares are best. Each distinct target is solved once, and what it leaves of
    its share goes to the others.
    """
    uses: Counter[Approximable] = Counter()
    for product, count in products:
        tolerance -= count * total_slack(product).error
        for item, _, _ in product.gates:
            if isinstance(item, Pending):
                uses[item.target] += count
    if not tolerance >= 0:
        raise OutOfReach
    claims = sum(count * target.weight for target, count in uses.items())
    solutions: dict[Approximable, Solved] = {}
    for target, count in sorted(uses.items(), key=lambda pair: pair[1]):
        share = tolerance * target.weight / claims
        (solutions[target],) = solve([(target.within(share), 1)], share)
        tolerance -= count * solutions[target].error
        claims -= count * target.weight
    return [_filled(product, solutions) for product, _ in products]


def _filled(product: GateProduct, solutions: dict[Approximable, Solved]) -> Solved:
    parts, error = [GateProduct((), product.phase)], total_slack(product).error
    adjoints: dict[Approximable, GateProduct] = {}
    for placed in product.gates:
        item, qubits, rotors = placed
        if isinstance(item, Pending):
            part, own = solutions[item.target]
            if item.adjoint:
                part = adjoints[item.target] = adjoints.get(item.target) or part.inverse()
            parts.append(part.on(qubits, rotors))
            error += own
        elif not isinstance(item, Slack):
            parts.append(GateProduct((placed,)))
    return Solved(chain(parts), error)
