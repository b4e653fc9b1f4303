"""A diagram as text: a thin line for a qubit, a heavy one for a rotor, a double one for a key."""

from __future__ import annotations

from collections.abc import Sequence

from shared_core.basics.typesetting import Label, cells
from shared_core.basics.windows import Cutoffs
from shared_core.circuit.diagram import layout
from shared_core.circuit.diagram.elements import Element, Mark
from shared_core.circuit.instructions import Instruction
from shared_core.gates.symbols import Shape

_LINE_WIDTH = 100
_SHOWN_INSTRUCTIONS = 60
_SHOWN_WIRES = 24
# A row has four lines: for a note, the top of a box, the wire, and the bottom of a box.
_PITCH, _WIRE = 4, 2
# What a single and a double vertical line make of the character that they meet.
_CROSSINGS = {" ": "│║", "─": "┼╫", "━": "┿║", "═": "╪╬"}
_SIDES = {"─": "┤├", "━": "┥┝"}


class _Sheet:
    """The characters of one band."""

    def __init__(self, band: layout.Band) -> None:
        self.band = band
        widths = [layout.column_width(column) for column in band.columns] or [2]
        left = max((name.width for name in band.margin), default=0) + 2
        right = left + sum(widths)
        self.lines = [[" "] * (right + 1) for _ in range(_PITCH * len(band.margin))]
        self.centres = [left + sum(widths[:at]) + width // 2 for at, width in enumerate(widths)]
        for row, name in enumerate(band.margin):
            self.write(_line(row), left - 2 - name.width, name.text + ":" * bool(name))
            if row < len(band.names):
                wire = ("─" if row < band.qubits else "━") * (right - left)
                self.write(_line(row), left, wire + "»" * band.is_continued)
        stops = [left, *self.centres, right]
        for start, stop, keys in zip(stops, stops[1:], band.carried, strict=False):
            for key in keys:
                self.write(_line(band.keys[key]), start, "═" * (stop - start))
        for place, column in enumerate(band.columns):
            for element in column:
                self.add(element, place)

    def write(self, line: int, start: int, text: str) -> None:
        for letter in text:
            if size := cells(letter):
                self.lines[line][start : start + size] = [letter, ""][:size]
            else:
                self.lines[line][start - 1] += letter
            start += size

    def centred(self, line: int, x: int, label: Label) -> None:
        self.write(line, x - label.width // 2, label.text)

    def add(self, element: Element, place: int) -> None:
        x, links = self.centres[place], list(self.band.links(element))
        for above, below, is_classical in links:
            for line in self.lines[_line(above) + 1 : _line(below)]:
                line[x] = _CROSSINGS[line[x]][is_classical]
        for mark in element.marks:
            if mark.shape.is_box or mark.shape is Shape.METER:
                top = next(("┴╨"[double] for _, row, double in links if row == mark.rows[0]), "")
                end = next(("┬╥"[double] for row, _, double in links if row == mark.rows[-1]), "")
                self.frame(mark, x, top, end)
            else:
                for line in self.lines[_line(mark.rows[0]) : _line(mark.rows[-1]) + 1]:
                    line[x] = mark.shape.value
            self.centred(_line(mark.rows[0]) - _WIRE, x, mark.note)
        for row, condition in self.band.junctions(element).items():
            self.centred(_line(row), x, Label(f"[{condition.text}]" if condition else "●"))

    def frame(self, mark: Mark, x: int, top: str, bottom: str) -> None:
        width, (first, last) = layout.mark_width(mark), (_line(mark.rows[0]), _line(mark.rows[-1]))
        left = x - width // 2
        edge, corners = ("╌", "╭╮╰╯") if mark.shape is Shape.DASHED else ("─", "┌┐└┘")
        for line, ends, joint in ((first - 1, corners[:2], top), (last + 1, corners[2:], bottom)):
            self.write(line, left, ends[0] + edge * (width - 2) + ends[1])
            self.write(line, x, joint)
        for line in range(first, last + 1):
            sides = _SIDES.get(self.lines[line][left], "││")
            self.write(line, left, sides[0] + " " * (width - 2) + sides[1])
        for row, port in mark.ports.items():
            self.write(_line(row), left + 1, port.text)
        if mark.shape is Shape.METER:
            self.write(first, x, mark.shape.value)
        self.write((first + last) // 2, left + 2 + layout.port_width(mark), mark.label.text)

    def __str__(self) -> str:
        # A line that has nothing but vertical strokes says nothing.
        lines = ("".join(line).rstrip() for line in self.lines)
        return "\n".join(line for line in lines if line.strip(" │║┊"))


def _line(row: int) -> int:
    return _PITCH * row + _WIRE


def as_text(bands: Sequence[layout.Band]) -> str:
    """The bands, with an empty line between them."""
    return "\n\n".join(str(_Sheet(band)) for band in bands)


def summary(instructions: Sequence[Instruction], qubits: int, cutoffs: Cutoffs) -> str:
    """The text diagram of a circuit's beginning, or nothing if it has too many wires."""
    if qubits + len(cutoffs) > _SHOWN_WIRES:
        return ""
    names = layout.wire_names(qubits, cutoffs)
    text = as_text(layout.bands(instructions[:_SHOWN_INSTRUCTIONS], cutoffs, names, _LINE_WIDTH))
    rest = len(instructions) - _SHOWN_INSTRUCTIONS
    return f"{text}\n\n... and {rest:,} more instruction(s)" if rest > 0 else text
