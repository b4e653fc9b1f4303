"""The verdict on a whole, from the verdicts on its parts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from shared_core.gates.criteria.products import GateProduct, chain
from shared_core.gates.criteria.report import NotClifford, Undecidable


def connected(wires: Sequence[tuple[Iterable[int], Iterable[int]]]) -> list[list[int]]:
    """Group items, given as (qubits, rotors), so that no two groups share a wire."""
    leader = list(range(len(wires)))

    def find(item: int) -> int:
        while leader[item] != item:
            leader[item] = leader[leader[item]]
            item = leader[item]
        return item

    first_user: dict[int, int] = {}
    for item, (qubits, rotors) in enumerate(wires):
        for wire in (*qubits, *(~j for j in rotors)):
            leader[find(item)] = find(first_user.setdefault(wire, item))
    groups: dict[int, list[int]] = {}
    for item in range(len(wires)):
        groups.setdefault(find(item), []).append(item)
    return list(groups.values())


def every(judges: Iterable[Callable[[], GateProduct]]) -> list[GateProduct]:
    """Judge parts that must all be Clifford. A refuted one outweighs any that is undecided."""
    found, doubt = [], None
    for judge in judges:
        try:
            found.append(judge())
        except Undecidable as error:
            doubt = doubt or error
    if doubt:
        raise doubt
    return found


def succession(judges: Iterable[Callable[[], GateProduct]]) -> GateProduct:
    """Judge factors that act in turn. One that is not Clifford decides, but two could cancel."""
    found, proofs = [], []
    for judge in judges:
        try:
            found.append(judge())
        except NotClifford as proof:
            proofs.append(proof)
    if len(proofs) > 1:
        raise Undecidable("several of its steps are not Clifford, and they could cancel")
    if proofs:
        raise proofs[0]
    return chain(found)
