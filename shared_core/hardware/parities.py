"""Diagonal gates as sums of parities, and their circuits of CX and phase gates.

A mask has bit w set for each wire w in a product. A `ParitySum` stands for exp(2πi Σ c·Z_mask),
and a `BitPolynomial` for the function Σ c·Π bits.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from shared_core.actions.functions import Polynomial
from shared_core.basics.symbolic import SymbolicSum
from shared_core.hardware.netlist import Netlist

ParitySum: TypeAlias = Mapping[int, Any]
BitPolynomial: TypeAlias = Mapping[int, Any]

# A smaller fraction of a turn is rounding.
_ROUNDING = 2e-16


def mask_of(wires: Iterable[int]) -> int:
    """The mask of some distinct wires."""
    return sum(1 << wire for wire in wires)


def wires_of(mask: int) -> list[int]:
    """The wires of a mask, ascending."""
    return [wire for wire in range(mask.bit_length()) if mask >> wire & 1]


def negligible(angle: Any) -> bool:
    """Whether an angle is zero but for rounding."""
    return not angle.terms if isinstance(angle, SymbolicSum) else abs(angle) < _ROUNDING


def reduced(angle: Any) -> Any:
    """An angle without its whole turns."""
    return angle if isinstance(angle, SymbolicSum) else angle - round(angle)


def collected(pairs: Iterable[tuple[int, Any]]) -> dict[int, Any]:
    """The sum of the coefficients of each mask, where it does not vanish."""
    total: dict[int, Any] = {}
    for mask, weight in pairs:
        total[mask] = total[mask] + weight if mask in total else weight
    return {mask: weight for mask, weight in total.items() if not negligible(weight)}


def times(
    left: ParitySum, right: ParitySum, join: Callable[[int, int], int] = operator.xor
) -> ParitySum:
    """The product of two sums of parities, or with ``join=operator.or_`` of two `BitPolynomial`."""
    return collected((join(a, b), u * v) for a, u in left.items() for b, v in right.items())


def momentum_products(wires: Sequence[int]) -> BitPolynomial:
    """The momentum that some wires hold in two's complement."""
    return {1 << wire: 1 << place for place, wire in enumerate(wires)} | {
        1 << wires[-1]: -1 << len(wires) - 1
    }


def polynomial_products(function: Polynomial, rotors: Sequence[Sequence[int]]) -> BitPolynomial:
    """A polynomial in momenta as one in bits, modulo whole turns."""
    parts: list[tuple[int, Any]] = []
    for powers, weight in function.terms.items():
        monomial: BitPolynomial = {0: 1}
        for wires, power in zip(rotors, powers, strict=False):
            for _ in range(power):
                monomial = times(monomial, momentum_products(wires), operator.or_)
        parts += [(mask, weight * count) for mask, count in monomial.items()]
    return collected((mask, reduced(weight)) for mask, weight in collected(parts).items())


def product_terms(products: BitPolynomial) -> ParitySum:
    """A polynomial in bits as parities: each bit is (1 − Z)/2."""

    def expanded() -> Iterator[tuple[int, Any]]:
        for mask, weight in products.items():
            halves = ({0: 0.5, 1 << wire: -0.5} for wire in wires_of(mask))
            signs: ParitySum = functools.reduce(times, halves, {0: 1.0})
            yield from ((part, weight * sign) for part, sign in signs.items())

    return collected(expanded())


def table_terms(table: np.ndarray, wires: Sequence[int]) -> ParitySum:
    """A table with ``wires[0]`` as its lowest bit, as parities (a Walsh transform)."""
    weights = np.array(table, dtype=float).ravel()
    for place in range(len(wires)):
        halves = weights.reshape(-1, 2, 1 << place)
        halves[:] = np.stack([halves[:, 0] + halves[:, 1], halves[:, 0] - halves[:, 1]], 1) / 2
    kept = np.flatnonzero(np.abs(weights) > _ROUNDING * np.abs(table).max()).tolist()
    return {mask_of(wires[p] for p in wires_of(index)): float(weights[index]) for index in kept}


def gray_rank(mask: int) -> int:
    """The place of a mask in the Gray code, where neighbours differ by one wire."""
    return functools.reduce(operator.xor, (mask >> s for s in range(mask.bit_length())), 0)


def _turn(net: Netlist, wire: int, weight: Any) -> None:
    net.phase = reduced(net.phase + weight)
    if not negligible(angle := reduced(-2 * weight)):
        net.add("p", wire, value=angle)


def add_walk(net: Netlist, target: int, path: Iterable[tuple[int, Any]], start: int) -> int:
    """Gather each parity of the path on the target in turn, and rotate it there.

    The target holds the parity ``start`` at first. Returns the one that it holds at the end.
    """
    for mask, weight in path:
        for wire in wires_of(mask ^ start):
            net.add("cx", wire, target)
        _turn(net, target, weight)
        start = mask
    return start


def add_rotation_terms(net: Netlist, target: int, terms: ParitySum) -> None:
    """Append terms that all contain the target."""
    own = 1 << target
    path = sorted(terms.items(), key=lambda term: gray_rank(term[0] ^ own))
    add_walk(net, target, [*path, (own, 0.0)], own)


def _without_cz(net: Netlist, terms: ParitySum) -> ParitySum:
    """Append the terms on two wires that take less than two CX, and return what remains."""
    rest = []
    for mask, weight in terms.items():
        if mask.bit_count() != 2 or not negligible(reduced(8 * weight) * 0.125):
            rest.append((mask, weight))
            continue
        first, second = wires_of(mask)
        rest += [(0, -weight), (1 << first, weight), (1 << second, weight)]
        if not isinstance(weight, SymbolicSum) and round(8 * weight) % 2:
            net.add("h", second)
            net.add("cx", first, second)
            net.add("h", second)
    return collected(rest)


def by_top_wire(terms: ParitySum) -> dict[int, dict[int, Any]]:
    """The terms other than the constant, grouped by their highest wire."""
    groups: dict[int, dict[int, Any]] = {}
    for mask in sorted(terms.keys() - {0}):
        groups.setdefault(mask.bit_length() - 1, {})[mask] = terms[mask]
    return groups


def add_terms(net: Netlist, terms: ParitySum) -> None:
    """Append a diagonal gate. It takes at most 2ⁿ − 2 CX on n wires, and two for each pair."""
    if all(mask.bit_count() <= 2 for mask in terms):
        terms = _without_cz(net, terms)
    net.phase = reduced(net.phase + terms.get(0, 0.0))
    for target, group in by_top_wire(terms).items():
        add_rotation_terms(net, target, group)
