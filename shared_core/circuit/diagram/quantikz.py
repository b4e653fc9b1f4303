"""A diagram as LaTeX, in the commands that quantikz has both before and since its version 1."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from shared_core.basics.typesetting import Label
from shared_core.circuit.diagram.elements import Mark
from shared_core.circuit.diagram.layout import Band
from shared_core.gates.symbols import Shape

_ROTOR_WIRE = r"\arrow[l,dash,line width=2.3pt]"
# Version 1 draws a qubit's wire along every row, unless it is told not to.
_NO_WIRE = r"\ifdefined\setwiretype\setwiretype{n}\fi"
_CONDITION = r"|[draw,thin,rounded corners=4pt,fill=white,inner sep=2.5pt]| \scriptstyle "
_JUNCTION = r"|[fill,circle,inner sep=0pt,minimum size=5pt]| {}"
_BARRIER = (
    r"dash,dashed,thin,to path="
    r"{([yshift=10pt]\tikztostart.center) -- ([yshift=-10pt]\tikztotarget.center)}"
)
_COMMANDS = {
    Shape.DOT: r"\control{}",
    Shape.OPEN_DOT: r"\ocontrol{}",
    Shape.PLUS: r"\targ{}",
    Shape.CROSS: r"\targX{}",
    Shape.METER: r"\meter{}",
}
# About how wide a character of a note is, and how much room a column has anyway.
_NOTE_POINTS, _COLUMN_POINTS = 4.5, 22


def _note(note: Label, is_aside: bool) -> str:
    """Text above a cell, or beside the line that comes down to it."""
    place = "yshift=-3pt" + ",anchor=base west,inner xsep=3pt" * is_aside
    options = f"wires=1,steps=1,style={{draw=none,inner sep=0pt}},label style={{{place}}}"
    return rf"\gategroup[{options}]{{$\scriptstyle {note.latex}$}}"


def _cells(mark: Mark, has_line_above: bool) -> dict[int, str]:
    """What a mark writes into the cells of its rows."""
    cells = {row: rf"\gateinput{{${port.latex}$}}" for row, port in mark.ports.items()}
    if mark.shape.is_box:
        options = [f"wires={len(mark.rows)}"] * (len(mark.rows) > 1)
        options += ["style={dashed,rounded corners}"] * (mark.shape is Shape.DASHED)
        label = mark.label.latex
        if mark.ports:
            widest = max(mark.ports.values(), key=lambda port: port.width)
            label = rf"\hphantom{{{widest.latex}}}\ {label}"
        head = r"\gate" + f"[{','.join(options)}]" * bool(options) + f"{{{label}}}"
    elif mark.shape is Shape.BARRIER:
        head = rf"\arrow[{'d' * (len(mark.rows) - 1)},{_BARRIER}]"
    else:
        head = _COMMANDS[mark.shape]
    head += _note(mark.note, has_line_above) if mark.note else ""
    return cells | {mark.rows[0]: head + cells.get(mark.rows[0], "")}


def _environment(band: Band) -> str:
    wires, count = len(band.names), len(band.columns) + 1
    grid = [[""] * count for _ in band.margin]
    for place, column in enumerate(band.columns):
        for element in column:
            ends = {below for _, below, _ in band.links(element)}
            for mark in element.marks:
                for row, text in _cells(mark, mark.rows[0] in ends).items():
                    grid[row][place] = text
            for row, condition in band.junctions(element).items():
                grid[row][place] = _CONDITION + condition.latex if condition else _JUNCTION
            for above, below, is_classical in band.links(element):
                grid[above][place] += rf" \v{'c' if is_classical else 'q'}w{{{below - above}}}"
    for row, cells in enumerate(grid[:wires]):
        cells[:] = [rf"{cell} \qw" + _ROTOR_WIRE * (row >= band.qubits) for cell in cells]
        cells[-1] += r" \rstick{$\cdots$}" * band.is_continued
    for place, keys in enumerate(band.carried):
        for key in keys:
            grid[band.keys[key]][place] += r" \cw"
    notes = [max(m.note.width for e in column for m in e.marks) for column in band.columns]
    spare = [0, *(max(0, _NOTE_POINTS * width - _COLUMN_POINTS) / 2 for width in notes), 0]
    gaps = [f"[{a + b:.0f}pt]" * (a + b >= 1) for a, b in itertools.pairwise(spare)]
    lines = []
    for row, (name, cells) in enumerate(zip(band.margin, grid, strict=True)):
        start = rf"\lstick{{${name.latex}$}}" * bool(name) + _NO_WIRE * (row >= wires)
        pairs = zip(gaps, cells, strict=True)
        lines.append(start + "".join(f" &{gap * (not row)} {cell.strip()}" for gap, cell in pairs))
    return "\\begin{quantikz}[column sep=9pt]\n  " + " \\\\\n  ".join(lines) + "\n\\end{quantikz}"


def as_quantikz(bands: Sequence[Band]) -> str:
    """A ``quantikz`` environment for each band, each a paragraph of its own."""
    return "\n\n\\bigskip\n".join(_environment(band) for band in bands if band.names)
