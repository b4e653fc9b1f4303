"""What each instruction puts on the wires. A *row* numbers the qubits and then the rotors."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from shared_core.basics.typesetting import BLANK, Label, formula, variable, verbatim
from shared_core.basics.windows import Cutoffs
from shared_core.circuit import instructions as held
from shared_core.circuit.diagram.conditions import condition_label
from shared_core.gates.base import Gate
from shared_core.gates.labels import MODULO, bracketed, outcome_label, value_label
from shared_core.gates.symbols import Shape, StandIn, Symbol, box, gate_symbol

_MOMENTUM, _EQUALS = formula("ℓ"), formula("=")


@dataclass(frozen=True)
class Mark:
    """A shape on adjacent rows. A box may have a *port* for each, and a ``note`` stands above."""

    shape: Shape
    rows: range
    label: Label = BLANK
    ports: dict[int, Label] = field(default_factory=dict)
    note: Label = BLANK


@dataclass(frozen=True)
class Element:
    """An instruction as marks from top to bottom.

    Attributes:
        is_joined: Whether a line joins the marks.
        writes: The key that it measures, if a later instruction reads that.
        reads: The keys that it depends on.
        condition: What those have to be, if anything.
    """

    marks: tuple[Mark, ...]
    is_joined: bool
    writes: str | None = None
    reads: tuple[str, ...] = ()
    condition: Label = BLANK

    @property
    def span(self) -> range:
        """The rows from its first to its last."""
        return range(self.marks[0].rows.start, self.marks[-1].rows.stop)

    @property
    def keys(self) -> list[str]:
        """The keys to whose wires a double line leads."""
        return [*self.reads, *([] if self.writes is None else [self.writes])]


def _row(row: int) -> range:
    return range(row, row + 1)


def _adjacent(rows: Sequence[int]) -> Iterator[range]:
    for _, pairs in itertools.groupby(enumerate(sorted(rows)), lambda pair: pair[1] - pair[0]):
        run = [row for _, row in pairs]
        yield range(run[0], run[-1] + 1)


def _boxes(symbol: Symbol, rows: Sequence[int]) -> Iterator[Mark]:
    """A box on each run of adjacent targets, so that none covers a wire that it leaves alone."""
    ports: dict[int, Label] = {}
    if symbol.roles:
        roles = zip(rows, symbol.roles, strict=True)
        rows = list(ports := {row: role for row, role in roles if role is not None})
    elif not symbol.is_symmetric and list(rows) != sorted(rows):
        ports = {row: formula(str(place)) for place, row in enumerate(rows)}
    for run in _adjacent(rows):
        own = {row: ports[row] for row in run if ports.get(row)}
        is_last = max(rows) in run
        label = symbol.name + (symbol.arguments if is_last else Label())
        if symbol.roles and len(own) == len(run) and not (is_last and label):
            yield from (Mark(symbol.shape, _row(row), role) for row, role in own.items())
        elif own and len(run) == 1:
            yield Mark(symbol.shape, run, own[run[0]] + formula(r"\ |\ ") + label)
        else:
            yield Mark(symbol.shape, run, label, own)


def symbol_marks(symbol: Symbol, rows: Sequence[int]) -> list[Mark]:
    """A symbol with its operands on these rows."""
    dots = zip(rows, symbol.controls, strict=False)
    marks = [Mark(Shape.DOT if bit else Shape.OPEN_DOT, _row(row)) for row, bit in dots]
    targets = rows[len(marks) :]
    if symbol.shape.is_box:
        marks += _boxes(symbol, targets)
    elif symbol.shape is Shape.BARRIER:
        marks += [Mark(symbol.shape, run) for run in _adjacent(targets)]
    else:
        marks += [Mark(symbol.shape, _row(row)) for row in targets]
    first, *rest = sorted(marks, key=lambda mark: mark.rows.start)
    return [replace(first, note=symbol.note), *rest]


def _read_quantity(item: held.Readout | held.Postselection) -> Label:
    if isinstance(item, held.AngleMeasurement):
        return formula("θ")
    return _MOMENTUM + MODULO + value_label(item.modulo) if item.modulo else _MOMENTUM


def _meters(item: held.Readout, rows: Sequence[int]) -> Iterator[Mark]:
    error = getattr(item, "error", None)
    misread = formula(r"\ ") + bracketed(formula("p=") + value_label(error.p)) if error else Label()
    for column, row in enumerate(rows):
        note = outcome_label(item.key, column if len(rows) > 1 else None) + misread
        if column >= len(item.qubits):
            note = _read_quantity(item) + formula("{→}") + note
        yield Mark(Shape.METER, _row(row), note=note)


def _projectors(item: held.Postselection, rows: Sequence[int]) -> Iterator[Mark]:
    for column, (row, value) in enumerate(zip(rows, item.values, strict=True)):
        label = formula(f"|{{{value}}}⟩⟨{{{value}}}|")
        if item.modulo and column >= len(item.qubits):
            label = formula("Π") + bracketed(_read_quantity(item) + _EQUALS + value_label(value))
        yield Mark(Shape.BOX, _row(row), label)


def _marks(item: held.Instruction, rows: Sequence[int]) -> tuple[list[Mark], bool]:
    """The marks of an instruction, and whether it acts on their wires jointly."""
    match item:
        case held.ConditionalCollapse(collapse):
            return _marks(collapse, rows)
        case held.Operation(action) | held.Noise(action) | held.Conditional(action):
            if isinstance(action, StandIn):
                kinds = iter(rows), iter(rows[action.num_qubits :])
                rows = [next(kinds[is_rotor]) for is_rotor in action.on_rotor]
            if isinstance(action, Gate):
                symbol = gate_symbol(action)
            else:
                symbol = box(verbatim(action.name), action.arguments.values(), shape=Shape.DASHED)
            return symbol_marks(symbol, rows), symbol.shape is not Shape.BARRIER
        case held.Snapshot(key):
            name = formula("⟨") + variable(key) + formula("⟩")
            return symbol_marks(Symbol(name, shape=Shape.DASHED, is_symmetric=True), rows), True
        case held.Reset():
            return [Mark(Shape.BOX, _row(row), formula("|0⟩")) for row in rows], False
        case held.Postselection():
            return list(_projectors(item, rows)), False
    return list(_meters(item, rows)), False


def elements(
    instructions: Sequence[held.Instruction], qubits: int, cutoffs: Cutoffs
) -> list[Element]:
    """The element of each instruction that has a wire."""
    found = []
    readouts = {own.key: own for own in held.measurements_of(instructions).values()}
    # Going backwards: the keys whose latest outcome something has yet to read.
    wanted: set[str] = set()
    for item in reversed(instructions):
        if not (rows := [*item.qubits, *(qubits + rotor for rotor in item.rotors)]):
            continue
        marks, is_joined = _marks(item, rows)
        element = Element(tuple(sorted(marks, key=lambda mark: mark.rows.start)), is_joined)
        if isinstance(own := held.unconditional(item), held.Readout) and own.key in wanted:
            element = replace(element, writes=own.key)
            # A measurement that may be skipped leaves the outcome before it in force.
            wanted -= {own.key} if own is item else set()
        if isinstance(item, held.FeedForward):
            reads = tuple(sorted({symbol.key for symbol in item.outcomes}))
            condition = condition_label(item.when, readouts, cutoffs)
            element = replace(element, reads=reads, condition=condition)
            wanted.update(reads)
        found.append(element)
    return found[::-1]
