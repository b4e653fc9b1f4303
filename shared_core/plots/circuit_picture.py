"""A circuit's diagram in Matplotlib. Lengths are in points, and y runs downwards."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence
from typing import Any

from matplotlib import patches
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from shared_core.basics.typesetting import Label, formula
from shared_core.circuit.diagram.elements import Element, Mark
from shared_core.circuit.diagram.layout import Band, Column
from shared_core.gates.symbols import Shape
from shared_core.plots import canvas

_FONT: dict[str, Any] = {"family": ["STIXGeneral", "DejaVu Sans"], "math_fontfamily": "stix"}
_LARGE, _SMALL = 12.0, 9.5
_PITCH, _KEY_PITCH, _NOTE_HEIGHT, _BAND_GAP = 29.0, 19.0, 9.0, 14.0
_BOX, _METER, _PADDING, _GAP = 21.0, 25.0, 5.0, 10.0
_RADII = {Shape.DOT: 3.2, Shape.OPEN_DOT: 3.2, Shape.PLUS: 6.5, Shape.CROSS: 4.5, Shape.BARRIER: 1}
_THIN, _HEAVY = 0.8, 2.4
_INK, _ROTOR_INK = "black", "#1f4e79"
_QUBIT_FILL, _ROTOR_FILL, _NOISE_FILL = "white", "#e6eff8", "#fdf1e3"
_LARGEST_SCALE = 1.25
# What covers what.
_WIRES, _LINKS, _MARKS, _TEXTS = range(1, 5)


def _source(label: Label) -> str:
    return label.text if label.is_verbatim else f"${label.mathtext}$"


@functools.lru_cache(maxsize=4096)
def _width(label: Label, size: float) -> float:
    if not label:
        return 0.0
    font, is_math = FontProperties(size=size, **_FONT), not label.is_verbatim
    return text_to_path.get_text_width_height_descent(_source(label), font, is_math)[0]


def _port_width(mark: Mark) -> float:
    return max((_width(port, _SMALL) + 2 for port in mark.ports.values()), default=0)


def _mark_width(mark: Mark) -> float:
    if mark.shape.is_box:
        return max(_BOX, _port_width(mark) + _width(mark.label, _LARGE) + 2 * _PADDING)
    return _METER if mark.shape is Shape.METER else 2 * _RADII[mark.shape]


def _column_width(column: Column) -> float:
    marks = [mark for element in column for mark in element.marks]
    widths = [max(_mark_width(mark), _width(mark.note, _SMALL)) for mark in marks]
    return _GAP + max(widths + [_width(element.condition, _SMALL) + 8 for element in column])


def _heights(band: Band, top: float) -> list[float]:
    """The y of each row. One with a note gets more room above it."""
    noted = {m.rows[0] for column in band.columns for e in column for m in e.marks if m.note}
    steps = [_PITCH + _NOTE_HEIGHT * (row in noted) for row in range(len(band.names))]
    steps += [_KEY_PITCH + 7 * (not place) for place in range(len(band.margin) - len(steps))]
    return list(itertools.accumulate(steps, initial=top - _PITCH / 2))[1:]


class _Pen:
    """Draws on axes where one unit is ``scale`` points."""

    def __init__(self, ax: Axes, scale: float) -> None:
        self.ax, self.scale = ax, scale

    def text(self, x: float, y: float, label: Label, size: float, align: str = "center") -> None:
        """Text whose small letters are centred on y."""
        if label:
            style: Any = _FONT | canvas.PLAIN | {"parse_math": not label.is_verbatim, "color": _INK}
            place: Any = {"ha": align, "va": "baseline", "zorder": _TEXTS}
            self.ax.text(
                x, y + 0.3 * size, _source(label), size=size * self.scale, **style, **place
            )

    def line(self, xs: Any, ys: Any, layer: float, width: float = _THIN, **style: Any) -> None:
        style = {"color": _INK, "ls": "-", "marker": "", "solid_capstyle": "butt"} | style
        self.ax.plot(xs, ys, lw=width * self.scale, zorder=layer, **style)

    def double_line(self, xs: Any, ys: Any, layer: float) -> None:
        self.line(xs, ys, layer, 3.1, snap=False)
        self.line(xs, ys, layer + 0.1, 1.7, color="white", snap=False)

    def patch(self, patch: patches.Patch, fill: str, **style: Any) -> None:
        patch.set(fc=fill, ec=_INK, lw=_THIN * self.scale, zorder=_MARKS, **style)
        self.ax.add_artist(patch)

    def frame(self, x: float, ys: Any, width: float, height: float, radius: float) -> Any:
        corner, size = (x - width / 2, ys[0] - height / 2), (width, ys[-1] - ys[0] + height)
        return patches.FancyBboxPatch(corner, *size, f"round,pad=0,rounding_size={radius}")

    def mark(self, mark: Mark, x: float, heights: Sequence[float], on_rotor: bool) -> None:
        ys, width, shape = [heights[row] for row in mark.rows], _mark_width(mark), mark.shape
        y, radius, fill = ys[0], width / 2, _ROTOR_FILL if on_rotor else _QUBIT_FILL
        if shape.is_box:
            if shape is Shape.DASHED:
                self.patch(self.frame(x, ys, width, _BOX, 6), _NOISE_FILL, ls=(0, (3, 2)))
            else:
                self.patch(self.frame(x, ys, width, _BOX, 1.5), fill)
            self.text(x + _port_width(mark) / 2, (y + ys[-1]) / 2, mark.label, _LARGE)
            for row, port in mark.ports.items():
                self.text(x - radius + 2.5, heights[row], port, _SMALL, "left")
        elif shape is Shape.METER:
            self.patch(self.frame(x, ys, width, _BOX, 1.5), fill)
            self.patch(patches.Arc((x, y + 6), 18, 18, theta1=195, theta2=345), "none")
            self.line([x, x + 6], [y + 6, y - 7], _TEXTS)
        elif shape is Shape.CROSS:
            for slope in (radius, -radius):
                self.line([x - radius, x + radius], [y - slope, y + slope], _MARKS, 1.3)
        elif shape is Shape.BARRIER:
            self.line([x, x], [y - _BOX / 2, ys[-1] + _BOX / 2], _MARKS, color="0.4", ls="--")
        else:
            radius += 0.7 * on_rotor
            self.patch(patches.Circle((x, y), radius), _INK if shape is Shape.DOT else "white")
            if shape is Shape.PLUS:
                self.line([x - radius, x + radius], [y, y], _TEXTS)
                self.line([x, x], [y - radius, y + radius], _TEXTS)
        if mark.note:
            self.text(x, y - _BOX / 2 - 6.5, mark.note, _SMALL)
            # The note hides a line that passes behind it.
            self.ax.texts[-1].set_bbox({"fc": "white", "ec": "none", "pad": 0.3})

    def element(self, element: Element, band: Band, x: float, heights: Sequence[float]) -> None:
        for above, below, is_classical in band.links(element):
            draw = self.double_line if is_classical else self.line
            draw([x, x], [heights[above], heights[below]], _LINKS)
        for mark in element.marks:
            self.mark(mark, x, heights, mark.rows[-1] >= band.qubits)
        for row, condition in band.junctions(element).items():
            if condition:
                width = _width(condition, _SMALL) + 8
                self.patch(self.frame(x, [heights[row]], width, 14, 6), "white")
                self.text(x, heights[row], condition, _SMALL)
            else:
                self.patch(patches.Circle((x, heights[row]), _RADII[Shape.DOT]), _INK)

    def band(self, band: Band, heights: Sequence[float], length: float) -> None:
        widths = [_column_width(column) for column in band.columns]
        # The columns of a band that goes on below are spread over its whole length.
        spare = (length - _GAP - sum(widths)) / len(widths) if band.is_continued else 0
        edges = list(itertools.accumulate((width + spare for width in widths), initial=_GAP / 2))
        centres = [(left + right) / 2 for left, right in itertools.pairwise(edges)]
        end = max(edges[-1] + _GAP / 2, 2 * _GAP)
        for row, (name, y) in enumerate(zip(band.margin, heights, strict=True)):
            self.text(-_PADDING, y, name, _LARGE, "right")
            if row < band.qubits:
                self.line([0, end], [y, y], _WIRES)
            elif row < len(band.names):
                self.line([0, end], [y, y], _WIRES, _HEAVY, color=_ROTOR_INK)
        if band.is_continued:
            for y in heights[: len(band.names)]:
                self.text(end + 3, y, formula(r"\cdots ", "..."), _SMALL, "left")
        for xs, keys in zip(itertools.pairwise([0, *centres, end]), band.carried, strict=True):
            for key in sorted(keys):
                self.double_line(xs, [heights[band.keys[key]]] * 2, _WIRES)
        for x, column in zip(centres, band.columns, strict=True):
            for element in column:
                self.element(element, band, x, heights)


def draw(bands: Sequence[Band], ax: Any) -> Axes:
    """The bands on the user's axes, scaled to fit, or at their own size on new ones."""
    heights: list[list[float]] = []
    bottom = 0.0
    for band in bands:
        heights.append(_heights(band, bottom + _BAND_GAP * bool(heights)))
        bottom = max(heights[-1], default=0) + _PITCH / 2
    length = _GAP + max(_GAP, *(sum(map(_column_width, band.columns)) for band in bands))
    names = (_width(name, _LARGE) for band in bands for name in band.margin)
    left, right = -max(names, default=0) - 2 * _PADDING, length + (20 if bands[1:] else _PADDING)
    inches = (right - left) / 72, bottom / 72
    if ax is None:
        ax = canvas.axes(None, inches)
        ax.set_position((0, 0, 1, 1))
    ax = canvas.axes(ax)
    room = ax.get_position(original=True).transformed(ax.figure.transSubfigure).size / ax.figure.dpi
    scale = min(*(room / inches), _LARGEST_SCALE)
    pen = _Pen(ax, scale)
    for band, own in zip(bands, heights, strict=True):
        pen.band(band, own, length)
    (half_width, half_height), x, y = 36 * room / scale, (left + right) / 2, bottom / 2
    ax.set(xlim=(x - half_width, x + half_width), ylim=(y + half_height, y - half_height))
    ax.set_aspect("equal")
    ax.set_axis_off()
    return ax
