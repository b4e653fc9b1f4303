"""Phases and flips that act only where some wires hold given codes.

Each takes a number of CX that is polynomial in the wires, and borrows no other wire.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from shared_core.hardware.netlist import Netlist, layer
from shared_core.hardware.parities import (
    ParitySum,
    add_rotation_terms,
    add_terms,
    by_top_wire,
    table_terms,
    times,
)

# Up to this many wires, conditions are cheapest multiplied out into parities.
_EXPANDED = 4


class CodeRange(NamedTuple):
    """The wires hold one of ``count`` consecutive codes from ``start``, modulo 2^wires."""

    wires: tuple[int, ...]
    start: int
    count: int = 1  # type: ignore[assignment]

    def terms(self) -> ParitySum:
        """The function that is 1 where the condition holds, and 0 elsewhere."""
        size = 1 << len(self.wires)
        return table_terms((np.arange(size) - self.start) % size < self.count, self.wires)

    def cubes(self) -> Iterator[tuple[int, list[CodeRange]]]:
        """The same function as a signed sum of conditions on single bits, O(wires) of them."""
        size, sign = 1 << len(self.wires), 1
        start, count = self.start % size, self.count
        if 2 * count > size:
            yield 1, []
            sign, start, count = -1, (start + count) % size, size - count
        while count:
            free = min(((start | size) & -(start | size)).bit_length(), count.bit_length()) - 1
            yield sign, spelling(self.wires[free:], start >> free)
            start, count = (start + (1 << free)) % size, count - (1 << free)


CodeRanges = Sequence[CodeRange]


def spelling(wires: Sequence[int], code: int) -> list[CodeRange]:
    """The conditions that the wires hold the bits of a code."""
    return [CodeRange((wire,), code >> place & 1) for place, wire in enumerate(wires)]


def _binding(conditions: CodeRanges) -> list[CodeRange]:
    return [item for item in conditions if item.count < 1 << len(item.wires)]


def _width(conditions: CodeRanges) -> int:
    return sum(len(item.wires) for item in conditions)


def _expanded(terms: ParitySum, conditions: CodeRanges) -> ParitySum | None:
    if _width(conditions) > _EXPANDED + (len(conditions) == 1):
        return None
    return functools.reduce(times, (item.terms() for item in conditions), terms)


def add_rotation(net: Netlist, target: int, terms: ParitySum, conditions: CodeRanges) -> None:
    """Append terms that all contain the target, where the conditions on other wires hold."""
    conditions = _binding(conditions)
    if (expanded := _expanded(terms, conditions)) is not None:
        add_rotation_terms(net, target, expanded)
    elif len(conditions) == 1:
        for sign, cube in conditions[0].cubes():
            add_rotation(net, target, times(terms, {0: sign}), cube)
    else:
        # Flipping the target reverses a rotation, so the quarters cancel unless both halves flip.
        middle = len(conditions) // 2
        flips = [_half_turn(target, half) for half in (conditions[:middle], conditions[middle:])]
        for place, flip in enumerate([*flips, *(flip.inverse() for flip in flips)]):
            add_rotation_terms(net, target, times(terms, {0: (-1) ** place / 4}))
            net.extend(flip)


def _half_turn(target: int, conditions: CodeRanges) -> Netlist:
    net = Netlist()
    with net.inside(layer("h", [target])):
        add_rotation(net, target, {1 << target: 0.25}, conditions)
    return net


def add_phase(net: Netlist, terms: ParitySum, conditions: CodeRanges = ()) -> None:
    """Append a diagonal gate, where the conditions on other wires hold."""
    conditions = _binding(conditions)
    if (expanded := _expanded(terms, conditions)) is not None:
        add_terms(net, expanded)
        return
    for target, group in by_top_wire(terms).items():
        add_rotation(net, target, group, conditions)
    if 0 in terms:
        first, *rest = sorted(conditions, key=lambda item: len(item.wires))
        if len(first.wires) == 1:
            add_phase(net, times({0: terms[0]}, first.terms()), rest)
        else:
            for sign, cube in first.cubes():
                add_phase(net, {0: sign * terms[0]}, cube + rest)


def add_flip(net: Netlist, target: int, conditions: CodeRanges = ()) -> None:
    """Append X on the target, where the conditions hold."""
    conditions = _binding(conditions)
    if _width(conditions) > 1:
        with net.inside(layer("h", [target])):
            add_phase(net, {0: 0.25, 1 << target: -0.25}, conditions)
        return
    for item in conditions:
        net.add("cx", *item.wires, target)
    if not any(item.start & 1 for item in conditions):
        net.add("x", target)
