"""The sums of labels that some moves leave unchanged, such as total momentum or a Gauss's law."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias

from shared_core.hamiltonians.chains.products import products, steps_of
from shared_core.operators.algebra import Operator
from shared_core.states.chain.chain import Chain

# The nonzero integer of each axis: the weights of a charge, or the steps of a move.
Vector: TypeAlias = Mapping[int, int]

# A term that flips more qubits than this has too many parts to list. Its qubits carry no charge.
_MAX_FLIPS = 8


def operator_moves(operators: Sequence[Operator], qubits: int) -> Iterator[Vector]:
    """How the terms of some operators change the labels."""
    monomials = (monomial for operator in operators for monomial in operator.terms)
    flips = ([q for q, letter in monomial.paulis if letter != "Z"] for monomial in monomials)
    free = {qubit for flipped in flips if len(flipped) > _MAX_FLIPS for qubit in flipped}
    yield from ({qubit: 1} for qubit in free)
    for operator in operators:
        yield from map(steps_of, products(operator, qubits, set(range(qubits)) - free))


def state_moves(chain: Chain) -> Iterator[Vector]:
    """Moves that lead from one basis state of a chain to all its others."""
    # One way to each sector, as its difference from the way to the first.
    ways: dict[int, Vector] = {0: {}}
    for axis, site in zip(chain.order, chain.sites, strict=True):
        before, ways = ways, {}
        labels = site.labels[site.s, 0].tolist()
        for a, label, b in zip(site.a.tolist(), labels, site.b.tolist(), strict=True):
            if a in before:
                way = _combined(1, before[a], label, {axis: 1})
                yield _combined(1, way, -1, ways.setdefault(b, way))
        first = next(iter(ways.values()))
        ways = {b: _combined(1, way, -1, first) for b, way in ways.items()}


def _combined(a: int, x: Vector, b: int, y: Vector) -> dict[int, int]:
    total = {key: a * x.get(key, 0) + b * y.get(key, 0) for key in (*x, *y)}
    return {key: value for key, value in total.items() if value}


def _reduced(vector: Vector) -> dict[int, int]:
    divisor = math.gcd(*vector.values())
    return {key: value // divisor for key, value in vector.items()}


def conserved(moves: Iterable[Vector], order: Sequence[int]) -> list[Vector]:
    """A basis of the charges that no move changes. Each spans as few places as it can."""
    places = {axis: place for place, axis in enumerate(order)}
    distinct = {tuple(sorted((places[k], step) for k, step in move.items())) for move in moves}
    charges = {place: {place: 1} for place in range(len(order))}
    holders = {place: {place} for place in charges}
    for move in sorted(filter(None, distinct), key=lambda move: move[::-1]):
        near = sorted({name for place, _ in move for name in holders[place] if name in charges})
        changes = {n: sum(charges[n].get(place, 0) * step for place, step in move) for n in near}
        if changed := [name for name in near if changes[name]]:
            spent = min(changed, key=lambda name: (abs(changes[name]), len(charges[name])))
            pivot = charges.pop(spent)
            for name in set(changed) - {spent}:
                charges[name] = _reduced(
                    _combined(changes[spent], charges[name], -changes[name], pivot)
                )
                for place in pivot:
                    holders[place].add(name)
    shortest = _with_distinct_ends(_with_distinct_ends(charges.values(), 1), -1)
    return [{order[place]: weight for place, weight in charge.items()} for charge in shortest]


def _with_distinct_ends(charges: Iterable[Vector], side: int) -> list[Vector]:
    """Shorten charges until no two begin at one place, or for a ``side`` of −1 end at one."""
    near, far = (min, max)[::side]
    found: dict[int, Vector] = defaultdict(dict)
    for charge in charges:
        while other := found[end := near(charge)]:
            found[end], long = sorted((other, charge), key=lambda own: side * far(own))
            charge = _reduced(_combined(found[end][end], long, -long[end], found[end]))
        found[end] = charge
    return list(found.values())
