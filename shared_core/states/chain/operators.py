"""An operator's image of a matrix product state, with all its terms in one pass.

Each bond is repeated once for every remainder of a term that has still to act on its right. Terms
with equal remainders share them, so a sum of local terms takes a time linear in the length.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from shared_core.basics.windows import Windows, offset
from shared_core.operators.algebra import Operator, translated
from shared_core.states.chain.chain import Chain
from shared_core.states.chain.tensor import Tensor
from shared_core.states.labels import group_rows

# What a term does on one wire: a Pauli letter, or the shift and the power of X(shift)·ℓ^power.
_Letter: TypeAlias = str | tuple[int, int]
_UNCHANGED = (0, 0)
# The remainders of a term that has ended, and of all that have not begun.
_DONE, _WAITING = 0, 1


def middles(windows: Windows) -> list[int]:
    """A momentum in each window, about which the terms of (ℓ − 10⁹)² do not cancel."""
    return [0 if 0 in span else (span.start + span.stop) // 2 for span in windows]


class _Remainder(NamedTuple):
    """A letter at a place, and the number of the remainder after it."""

    place: int
    letter: _Letter
    then: int


class Image:
    """The tensors of operator|chain⟩, which differ from the chain's only at the ``places``."""

    def __init__(self, operator: Operator, chain: Chain, qubits: int, windows: Windows) -> None:
        self._origins = [0] * qubits + middles(windows)
        numbers: dict[_Remainder, int] = {}
        self._openings: dict[int, list[tuple[_Remainder, complex]]] = defaultdict(list)
        for (paulis, factors), value in translated(operator, middles(windows)).terms.items():
            letters: list[tuple[int, _Letter]] = [(chain.places[q], p) for q, p in paulis]
            letters += [(chain.places[qubits + j], (m, k)) for j, m, k in factors]
            first, *others = sorted(letters) or [(chain.centre, _UNCHANGED)]
            then = _DONE
            for place, letter in reversed(others):
                then = numbers.setdefault(_Remainder(place, letter, then), len(numbers) + 2)
            self._openings[first[0]].append((_Remainder(*first, then), value))
        self._remainders = {number: remainder for remainder, number in numbers.items()}
        used = [*self._openings, *(remainder.place for remainder in numbers)] or [chain.centre]
        self.places = range(min(used), max(used) + 1)

    def sites(self, chain: Chain) -> Iterator[Tensor]:
        """The tensors at the places, for a chain of the same state in any canonical form."""
        before, last = [_WAITING], max(self._openings, default=-1)
        for place in self.places:
            after = {_DONE: 0}
            moves: dict[_Letter, list[tuple[int, int, complex]]] = defaultdict(list)
            for u, number in enumerate(before):
                options = [(_Remainder(place, _UNCHANGED, number), 1 + 0j)]
                if number == _WAITING:
                    options = options * (place < last) + self._openings.get(place, [])
                elif number != _DONE and self._remainders[number].place == place:
                    options = [(self._remainders[number], 1)]
                for (_, letter, then), value in options:
                    moves[letter].append((u, after.setdefault(then, len(after)), value))
            origin = self._origins[chain.order[place]]
            yield _acted(chain.sites[place], moves, len(before), len(after), origin)
            before = list(after)


def _action(letter: _Letter, labels: np.ndarray, origin: int) -> tuple[np.ndarray, np.ndarray]:
    """Where a letter sends each label, and with what factor."""
    if isinstance(letter, str):
        signs = 1.0 - 2 * labels.astype(float)
        factors = {"X": signs**2, "Y": 1j * signs, "Z": signs}[letter]
        return labels if letter == "Z" else 1 - labels, factors
    shift, power = letter
    factors = offset(labels, -origin).astype(float) ** power if power else np.ones(len(labels))
    return offset(labels, shift), factors


def _acted(
    site: Tensor,
    moves: dict[_Letter, list[tuple[int, int, complex]]],
    before: int,
    after: int,
    origin: int,
) -> Tensor:
    """A site whose bonds are repeated, with each move (u, v, value) between the copies u and v."""
    if not moves:
        return site.chosen(site.a[:0])
    actions = [_action(letter, site.labels[:, 0], origin) for letter in moves]
    images = np.concatenate([image for image, _ in actions])[:, None]
    first, rows = group_rows(images)
    weights = np.concatenate([factors for _, factors in actions])
    listed = [(k, *move) for k, own in enumerate(moves.values()) for move in own]
    kinds, u, v, values = (np.array(column)[:, None] for column in zip(*listed, strict=True))
    entries = kinds * len(site.labels) + site.s
    factors = values * weights[entries]
    move, block = map(np.ascontiguousarray, np.nonzero(factors))
    return site.combined(
        block,
        u[move, 0] * len(site.left) + site.a[block],
        rows[entries[move, block]],
        v[move, 0] * len(site.right) + site.b[block],
        (factors if factors.imag.any() else factors.real)[move, block],
        np.tile(site.left, before),
        images[first],
        np.tile(site.right, after),
    )
