"""Lay a circuit out in columns, with one row for each wire, and write that as text."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from shared_core.basics.windows import Cutoffs
from shared_core.circuit import instructions as held
from shared_core.gates import Gate, QubitGate
from shared_core.gates.labels import gate_label, number_label
from shared_core.noise import Channel

_LONGEST_LABEL = 48
_LINE_WIDTH = 100
_SHOWN_INSTRUCTIONS = 60
_SHOWN_WIRES = 24


class Box(NamedTuple):
    """An instruction, with its text on each row that it acts on."""

    instruction: held.Instruction
    texts: dict[int, str]

    @property
    def span(self) -> range:
        return range(min(self.texts), max(self.texts) + 1)


def one_line(text: str) -> str:
    """A user's text without control characters, cut to fit a diagram."""
    text = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 3] + "..."


def wire_labels(qubits: int, cutoffs: Cutoffs) -> list[str]:
    """The default name of each row."""
    rotors = (f"r{j} (L={'∞' if cutoff is None else cutoff})" for j, cutoff in enumerate(cutoffs))
    return [*(f"q{q}" for q in range(qubits)), *rotors]


def _action_label(action: Gate | Channel) -> str:
    if isinstance(action, QubitGate):
        return action.unitary if isinstance(action.unitary, str) else "U"
    if isinstance(action, Gate):
        return gate_label(action)
    rates = [number_label(value) for value in action.arguments.values() if type(value) is float]
    return f"{action.name}({', '.join(rates)})" if rates else action.name


def _conditions_label(when: Iterable[held.Condition]) -> str:
    return " and ".join(f"{number_label(left)} = {value}" for left, value in when)


def _label(item: held.Instruction) -> str:
    match item:
        case held.Operation(action) | held.Noise(action) | held.Conditional(action, when=()):
            return _action_label(action)
        case held.Conditional(action, when=when):
            return f"{_action_label(action)} if {_conditions_label(when)}"
        case held.ConditionalCollapse(collapse, when):
            return f"{_label(collapse)} if {_conditions_label(when)}"
    subject = getattr(item, "key", None) or ", ".join(map(str, getattr(item, "values", ())))
    modulo = getattr(item, "modulo", None)
    return f"{item.name} {subject}".strip() + (f" mod {modulo}" if modulo else "")


def columns(instructions: Iterable[held.Instruction], qubits: int) -> list[list[Box]]:
    """Each instruction in the first column where it fits.

    Its label is on its last operand, and the others are numbered from 1.
    """
    laid: list[list[Box]] = []
    free: dict[int | str, int] = {}
    used: dict[str, int] = {}
    for item in instructions:
        if not (rows := [*item.qubits, *(qubits + rotor for rotor in item.rotors)]):
            continue
        texts = {row: f"#{place}" for place, row in enumerate(rows, 1)}
        box = Box(item, texts | {rows[-1]: one_line(_label(item))})
        # A gate that reads an outcome must stand to the right of the measurement.
        read = [*getattr(item, "keys", ())]
        # And a key's next measurement stands to the right of all that used the one before.
        own = [last.key] if isinstance(last := held.unconditional(item), held.Readout) else []
        waits: list[int | str] = [*box.span, *read]
        column = max([free.get(row, 0) for row in waits] + [used.get(key, 0) for key in own])
        free |= dict.fromkeys([*box.span, *own], column + 1)
        used |= {key: max(used.get(key, 0), column + 1) for key in read + own}
        laid += [[]] * (column == len(laid))
        laid[column].append(box)
    return laid


def column_width(column: Sequence[Box]) -> int:
    """The length of its longest text."""
    return max(len(text) for box in column for text in box.texts.values())


def folded(laid: Sequence[list[Box]], width: int, gap: int) -> Iterator[list[list[Box]]]:
    """Runs of columns that fit into a number of characters."""
    line: list[list[Box]] = []
    used = 0
    for column in laid:
        if line and used + column_width(column) + gap > width:
            yield line
            line, used = [], 0
        line.append(column)
        used += column_width(column) + gap
    yield line


def _text_diagram(instructions: Iterable[held.Instruction], qubits: int, cutoffs: Cutoffs) -> str:
    """The diagram, with a single line for a qubit and a double line for a rotor."""
    names = wire_labels(qubits, cutoffs)
    margin = max(map(len, names), default=0) + 2
    fills = "─" * qubits + "═" * len(cutoffs)
    blocks = []
    for line in folded(columns(instructions, qubits), _LINE_WIDTH - margin, 2):
        wires = [f"{name}: ".rjust(margin) for name in names]
        gaps = [" " * margin] * len(names)
        for column in line:
            width = column_width(column) + 2
            texts = {row: box.texts.get(row, "┼") for box in column for row in box.span}
            joined = {row for box in column for row in box.span[:-1]}
            for row, fill in enumerate(fills):
                wires[row] += format(texts.get(row, ""), f"{fill}^{width}")
                gaps[row] += format("│" * (row in joined), f"^{width}")
        rows = itertools.chain.from_iterable(zip(wires, gaps, strict=True))
        blocks.append("\n".join(row.rstrip() for row in rows).rstrip())
    return "\n\n".join(blocks)


def summary(instructions: Sequence[held.Instruction], qubits: int, cutoffs: Cutoffs) -> str:
    """The text diagram of a circuit's beginning, or nothing if it has too many wires."""
    if qubits + len(cutoffs) > _SHOWN_WIRES:
        return ""
    text = _text_diagram(instructions[:_SHOWN_INSTRUCTIONS], qubits, cutoffs)
    rest = len(instructions) - _SHOWN_INSTRUCTIONS
    return f"{text}\n\n... and {rest:,} more instruction(s)" if rest > 0 else text
