"""An operator as products of one-wire factors, each of which changes its label by a fixed step."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Container, Iterable
from typing import Any, TypeAlias

from shared_core.operators.algebra import Operator

# (m, k) stands for X(m)·ℓ^k, which on a qubit is |1⟩⟨0| for m = 1. A letter is a Pauli matrix,
# except that "Y" is the real Y/i.
Atom: TypeAlias = tuple[int, int] | str
# Factors with their axes, which ascend.
Product: TypeAlias = tuple[tuple[int, Atom], ...]

_STEPS: dict[str, dict[int, complex]] = {"X": {1: 1, -1: 1}, "Y": {1: 1j, -1: -1j}}
# A sum this much smaller than its terms is rounding.
_CANCELLED = 2.0**-50


def products(operator: Operator, qubits: int, stepped: Container[int]) -> dict[Product, complex]:
    """The coefficient of each product. X and Y on the ``stepped`` qubits become steps up and down.

    Only so does each term of XX + YY show that it conserves the number of ones.
    """
    alike: dict[tuple[tuple[int, ...], Product], list[Any]] = defaultdict(list)
    for (paulis, factors), value in operator.terms.items():
        flips = [(q, letter) for q, letter in paulis if letter != "Z" and q in stepped]
        letters = [pair for pair in paulis if pair not in flips]
        rest: Product = (*letters, *((qubits + j, (m, k)) for j, m, k in factors))
        phase = 1j ** (sum(letter == "Y" for _, letter in letters) % 4)
        alike[tuple(q for q, _ in flips), rest].append(
            ([_STEPS[p] for _, p in flips], value * phase)
        )
    found: dict[Product, complex] = {}
    for (flipped, rest), terms in alike.items():
        least = _CANCELLED * sum(abs(value) for _, value in terms)
        for steps in itertools.product((1, -1), repeat=len(flipped)):
            total = sum(
                value * math.prod(table[step] for table, step in zip(tables, steps, strict=True))
                for tables, value in terms
            )
            if abs(total) > least:
                moved = zip(flipped, ((step, 0) for step in steps), strict=True)
                found[tuple(sorted((*rest, *moved)))] = total
    return found


def steps_of(product: Iterable[tuple[int, Atom]]) -> dict[int, int]:
    """The change of each label that a product changes by a fixed step."""
    return {axis: atom[0] for axis, atom in product if isinstance(atom, tuple) and atom[0]}
