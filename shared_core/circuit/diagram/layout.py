"""Lay a circuit out in columns, and fold those into bands that stand one below the other."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from shared_core.basics.typesetting import Label, formula, variable
from shared_core.basics.windows import Cutoffs
from shared_core.circuit.diagram.elements import Element, Mark, elements
from shared_core.circuit.instructions import Instruction
from shared_core.gates.symbols import Shape

Column = list[Element]


@dataclass(frozen=True)
class Band:
    """Some columns side by side. Under the qubits and rotors, each key in use has a row, which
    another may take after it.

    Attributes:
        names: For each qubit and then each rotor, its name.
        keys: The row of each key.
        carried: The keys whose wire enters each column from the left, and last those that leave.
        is_continued: Whether another band follows.
    """

    names: Sequence[Label]
    qubits: int
    columns: list[Column]
    keys: dict[str, int]
    carried: list[set[str]]
    is_continued: bool

    @property
    def margin(self) -> list[Label]:
        """What stands to the left of each row. A key has its name if it comes from a band above."""
        named = {self.keys[key]: variable(key) for key in self.carried[0]}
        return [*self.names, *(named.get(row, Label()) for row in sorted({*self.keys.values()}))]

    def junctions(self, element: Element) -> dict[int, Label]:
        """The rows of the keys that an element reads or writes. One of them has its condition."""
        found = {self.keys[key]: Label() for key in element.keys}
        if element.reads:
            found[max(self.keys[key] for key in element.reads)] = element.condition
        return found

    def links(self, element: Element) -> Iterator[tuple[int, int, bool]]:
        """An element's vertical lines: the two rows of each, and whether it is classical."""
        stops = [mark.rows for mark in element.marks]
        stops += [range(row, row + 1) for row in sorted(self.junctions(element))]
        for above, below in itertools.pairwise(stops):
            if element.is_joined or element.keys:
                is_classical = not element.is_joined or below.start >= len(self.names)
                yield above[-1], below.start, is_classical


def cutoff_label(cutoff: int | None) -> Label:
    """What follows a rotor's name."""
    return formula(rf"\ (L{{=}}{'∞' if cutoff is None else cutoff})")


def wire_names(qubits: int, cutoffs: Cutoffs) -> list[Label]:
    """The default name of each row."""
    rotors = (formula(f"r_{{{j}}}", f"r{j}") + cutoff_label(own) for j, own in enumerate(cutoffs))
    return [*(formula(f"q_{{{q}}}", f"q{q}") for q in range(qubits)), *rotors]


def port_width(mark: Mark) -> int:
    """The characters that a box sets aside for its ports."""
    return max((port.width + 1 for port in mark.ports.values()), default=0)


def mark_width(mark: Mark) -> int:
    """The characters that a mark takes."""
    if mark.shape.is_box:
        return port_width(mark) + mark.label.width + 4
    return 3 if mark.shape is Shape.METER else 1


def column_width(column: Column) -> int:
    """The characters that a column takes, with some wire on either side."""
    widths = [max(mark_width(m), m.note.width) for element in column for m in element.marks]
    return 2 + max(widths + [e.condition.width + 2 for e in column if e.condition])


def _columns(listed: Sequence[Element], wires: int) -> list[Column]:
    """Each element in the first column where it fits, but final meters in the last."""
    places, free = [], [0] * wires
    for element in listed:
        # Double lines all cross the last row, which keeps them in the order of the circuit.
        rows = range(element.span.start, wires) if element.keys else element.span
        places.append(place := max(free[row] for row in rows))
        free[rows.start : rows.stop] = [place + 1] * len(rows)
    columns: list[Column] = [[] for _ in range(max(free, default=0))]
    for element, place in zip(listed, places, strict=True):
        is_final = not element.keys and all(free[row] == place + 1 for row in element.span)
        columns[-1 if is_final and element.marks[0].shape is Shape.METER else place].append(element)
    return [column for column in columns if column]


def _carried(columns: Sequence[Column]) -> list[set[str]]:
    """The keys whose outcome is still to be read, before each column and after the last."""
    carried: list[set[str]] = [set()]
    for column in reversed(columns):
        fresh = {element.writes for element in column if not element.reads}
        carried.append(carried[-1] - fresh | {key for element in column for key in element.reads})
    measured: set[str] = set()
    for keys, column in zip(carried[::-1], columns, strict=False):
        keys &= measured
        measured |= {element.writes for element in column if element.writes is not None}
    return carried[::-1]


def _key_rows(columns: Sequence[Column], carried: Sequence[set[str]], first: int) -> dict[str, int]:
    """For each key of a band, the highest row that is free for as long as the key is in use."""
    used = [
        carried[0],
        *({key for e in column for key in e.keys} for column in columns),
        carried[-1],
    ]
    last = {key: place for place, keys in enumerate(used) for key in keys}
    rows: dict[str, int] = {}
    busy_until: dict[int, int] = {}
    for place, keys in enumerate(used):
        for key in sorted(keys - rows.keys()):
            rows[key] = next(r for r in itertools.count(first) if busy_until.get(r, -1) < place)
            busy_until[rows[key]] = last[key]
    return rows


def bands(
    instructions: Sequence[Instruction], cutoffs: Cutoffs, names: Sequence[Label], fold: int
) -> list[Band]:
    """The diagram, in bands that are at most ``fold`` characters wide if any one column is."""
    qubits = len(names) - len(cutoffs)
    columns = _columns(elements(instructions, qubits, cutoffs), len(names))
    carried, starts, used = _carried(columns), [0], 0
    read = (variable(key) for key in set().union(*carried))
    room = fold - max((name.width for name in (*names, *read)), default=0) - 3
    for place, width in enumerate(map(column_width, columns)):
        if used and used + width > room:
            starts.append(place)
            used = 0
        used += width
    result = []
    for start, stop in zip(starts, [*starts[1:], len(columns)], strict=True):
        own, keys = columns[start:stop], carried[start : stop + 1]
        rows = _key_rows(own, keys, len(names))
        result.append(Band(names, qubits, own, rows, keys, stop < len(columns)))
    return result
