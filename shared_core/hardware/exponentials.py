"""exp(−itH): part by part where the parts commute, and otherwise exactly or to a tolerance."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from shared_core.actions.exponentials import diagonal_terms
from shared_core.actions.functions import Polynomial
from shared_core.actions.kinds import Exponential
from shared_core.basics.runtime import memory
from shared_core.basics.symbolic import SymbolicSum
from shared_core.basics.windows import window
from shared_core.hardware.blocks import ELEMENT_BYTES
from shared_core.hardware.bonds import add_bond, are_disjoint, bonds, unwrapped
from shared_core.hardware.conditions import add_phase
from shared_core.hardware.exact_exponentials import add_exact, exact_cost
from shared_core.hardware.netlist import Netlist, cheapest
from shared_core.hardware.operands import Operands
from shared_core.hardware.parities import collected, mask_of, polynomial_products, product_terms
from shared_core.operators.algebra import IDENTITY, Operator, exact_terms
from shared_core.operators.matrices import warn_if_rounded

# An exact circuit of up to about this many CX is quick enough to build just to compare.
_QUICK = 2**14


class _Summand(NamedTuple):
    """A term of the generator: a bound on its norm, and what appends its evolution for a time."""

    norm: float
    add: Callable[..., None]

    def at(self, time: float) -> Netlist:
        self.add(net := Netlist(), time=time)
        return net


def _add_diagonal(net: Netlist, generator: Operator, time: Any, operands: Operands) -> None:
    scale: Any
    scale, time = (time, 1.0) if isinstance(time, SymbolicSum) else (1, time)
    parts = []
    for qubits, polynomial in diagonal_terms(generator, time, len(operands.rotors)):
        scaled = Polynomial({powers: scale * value for powers, value in polynomial.terms.items()})
        signs = mask_of(operands.qubits[q] for q in qubits)
        terms = product_terms(polynomial_products(scaled, operands.rotors))
        parts += [(mask | signs, weight) for mask, weight in terms.items()]
    add_phase(net, collected(parts), operands.controls)


def _diagonal_part(generator: Operator, operands: Operands) -> _Summand:
    """The terms that move nothing. A constant commutes with all, so it adds nothing to the norm."""
    terms = [(monomial, c) for monomial, c in exact_terms(generator) if monomial.is_diagonal]
    norm = sum(
        abs(c) * math.prod(operands.cutoffs[f.rotor] ** f.power for f in monomial.factors)
        for monomial, c in terms
        if monomial != IDENTITY
    )
    return _Summand(norm, partial(_add_diagonal, generator=Operator(terms), operands=operands))


def _error_constant(parts: Sequence[_Summand]) -> float:
    """C such that n symmetric steps are within C·|t|³/n² of the exponential, in operator norm.

    For A outside and B inside, one step is off by at most (‖[B,[B,A]]‖/12 + ‖[A,[A,B]]‖/24)·|t|³.
    """
    inner = itertools.accumulate((part.norm for part in reversed(parts)), initial=0.0)
    pairs = zip((part.norm for part in reversed(parts)), inner, strict=False)
    return sum(a * b * b / 3 + a * a * b / 6 for a, b in pairs)


def _product_formula(
    parts: Sequence[_Summand], time: float, tolerance: float, limit: int
) -> Netlist | None:
    """The fewest symmetric steps that meet the tolerance, unless they pass ``limit`` CX."""
    count = max(math.ceil(math.sqrt(_error_constant(parts) * abs(time) ** 3 / tolerance)), 1)
    outer, *between, centre = parts
    halves = [part.at(time / count / 2) for part in between]
    middle = Netlist()
    for piece in (*halves, centre.at(time / count), *reversed(halves)):
        middle.extend(piece)
    edge, joint = outer.at(time / count / 2), outer.at(time / count)
    if count * (middle.cost + joint.cost) + edge.cost >= limit:
        return None
    size = count * (len(middle.elements) + len(joint.elements))
    memory.require(ELEMENT_BYTES * size, f"a product formula of {count} steps", "raise tolerance")
    net = Netlist()
    for piece in (edge, *[middle, joint] * (count - 1), middle, edge):
        net.extend(piece)
    return net


def _split(action: Exponential, operands: Operands) -> tuple[list[_Summand], bool]:
    """The generator's parts, and whether they commute. It has none if it is not made of bonds."""
    moving = (monomial for monomial in action.generator.terms if not monomial.is_diagonal)
    if any(factor.power for monomial in moving for factor in monomial.factors):
        return [], False
    generator = unwrapped(action.generator, operands.cutoffs) if action.cyclic else action.generator
    diagonal, found = _diagonal_part(generator, operands), list(bonds(generator, operands))
    parts = [_Summand(b.norm, partial(add_bond, bond=b, operands=operands)) for b in found]
    disjoint = all(itertools.starmap(are_disjoint, itertools.combinations(found, 2)))
    return [diagonal, *parts], not found or (disjoint and not diagonal.norm)


def has_short_form(action: Exponential, operands: Operands) -> bool:
    """Whether the exact circuit is polynomial in the number of wires."""
    return _split(action, operands)[1]


def add_exponential(
    net: Netlist, action: Exponential, operands: Operands, tolerance: float | None
) -> None:
    """Append an exponential, exact unless a product formula within ``tolerance`` is shorter."""
    if isinstance(action.time, SymbolicSum):
        windows = tuple(map(window, operands.cutoffs))
        warn_if_rounded(
            action.generator, windows, "a circuit with a symbolic time", "bind it first"
        )
    parts, commute = _split(action, operands)
    if commute:
        for part in parts:
            part.add(net, time=action.time)
        return
    candidates: list[Netlist] = []
    estimate = exact_cost(action, operands)
    if parts and tolerance is not None and not isinstance(action.time, SymbolicSum):
        candidates += filter(None, [_product_formula(parts, action.time, tolerance, estimate)])
    if not candidates or estimate <= _QUICK:
        add_exact(exact := Netlist(), action, operands)
        candidates.insert(0, exact)
    net.extend(cheapest(candidates))
