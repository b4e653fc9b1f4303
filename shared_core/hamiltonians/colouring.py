"""Terms sorted into a few layers, within which they share no wire."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from shared_core.basics import checks


def is_parallel(ordering: Any) -> bool:
    """Whether a user's ``ordering`` asks for layers."""
    return checks.choice("ordering", ordering, ("sequential", "parallel")) == "parallel"


def colours(supports: Sequence[tuple[Collection[int], Collection[int]]]) -> list[list[int]]:
    """The numbers of the terms in each layer, given the qubits and the rotors of each term.

    This is Brélaz's rule: next comes the term whose neighbours have the most colours. It finds
    two layers wherever two suffice, however the terms are numbered.

    >>> colours([((0, 1), ()), ((1, 2), ()), ((2, 3), ())])
    [[0, 2], [1]]
    """
    users: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    for term, support in enumerate(supports):
        for wire in _wires(support):
            users[wire].append(term)
    taken: dict[int, set[int]] = {term: set() for term in range(len(supports))}
    layers: defaultdict[int, list[int]] = defaultdict(list)
    queue = [(0, term) for term in taken]
    while queue:
        _, term = heapq.heappop(queue)
        if term not in taken:
            continue
        near = taken.pop(term)
        colour = min(set(range(len(near) + 1)) - near)
        layers[colour].append(term)
        for wire in _wires(supports[term]):
            for other in users[wire]:
                if other in taken and colour not in taken[other]:
                    taken[other].add(colour)
                    heapq.heappush(queue, (-len(taken[other]), other))
    return [sorted(layer) for layer in layers.values()]


def _wires(support: Iterable[Collection[int]]) -> list[tuple[int, int]]:
    return [(kind, wire) for kind, wires in enumerate(support) for wire in wires]
