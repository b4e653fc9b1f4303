"""Sort a list of instructions into blocks that can each be replaced as a whole."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field


@dataclass(eq=False)
class _Group:
    """A block, or one instruction that can join none. ``sealed`` once something follows it."""

    level: int
    is_block: bool
    members: list[int] = field(default_factory=list)
    sealed: bool = False
    merged_into: _Group | None = None

    def current(self) -> _Group:
        return self if self.merged_into is None else self.merged_into.current()


def _merged(groups: list[_Group], level: int) -> _Group:
    largest = max(groups, key=lambda group: len(group.members))
    for group in groups:
        if group is not largest:
            largest.members += group.members
            largest.sealed |= group.sealed
            group.merged_into = largest
    largest.level = level
    return largest


def grouped(wires: Sequence[Sequence[Hashable]], joinable: Sequence[bool]) -> list[list[int]]:
    """The places of all instructions, in groups, in an order that keeps each wire's own order.

    A group is a connected block of joinable instructions, or a single other one. The blocks of a
    level act before its other instructions. A block that nothing follows yet can rise to any level.
    """
    last: dict[Hashable, _Group] = {}
    groups: list[_Group] = []
    for place, (used, joins) in enumerate(zip(wires, joinable, strict=True)):
        earlier = list(dict.fromkeys(last[wire].current() for wire in used if wire in last))
        level = max((group.level + (not group.is_block) for group in earlier), default=0)
        joined = [g for g in earlier if joins and g.is_block and (g.level == level or not g.sealed)]
        if not joined:
            joined = [_Group(level, joins)]
            groups += joined
        for other in set(earlier).difference(joined):
            other.sealed = True
        group = _merged(joined, level)
        group.members.append(place)
        last.update(dict.fromkeys(used, group))
    kept = [group for group in groups if group.merged_into is None]
    kept.sort(key=lambda group: (group.level, not group.is_block))
    return [sorted(group.members) for group in kept]


def _reached(
    places: Iterable[int], wires: Sequence[Sequence[Hashable]], seeds: set[int]
) -> set[int]:
    touched: set[Hashable] = set()
    found = set()
    for place in places:
        if place in seeds or not touched.isdisjoint(wires[place]):
            found.add(place)
            touched.update(wires[place])
    return found


def trimmed(
    block: Sequence[int], wires: Sequence[Sequence[Hashable]], seeds: set[int]
) -> tuple[list[int], list[int], list[int]]:
    """A block as (before, core, after). The core is the ``seeds`` and whatever is between two."""
    later, sooner = _reached(block, wires, seeds), _reached(reversed(block), wires, seeds)
    core = later & sooner
    return sorted(set(block) - later), sorted(core), sorted(later - core)
