"""Keep, through `to_qiskit`, which instructions a noise model takes for one operation.

A label would hide a gate from Aer's noise models, and a sub-circuit would change the circuit. So
the marks are positions in ``qc.metadata``. They hold while the instructions up to the last of them
are as exported; after that, the gates that the circuit shows are the ones that count.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit

from qiskit_rotor.building.registers import Layout
from shared_core.interop.documents import decode, encode

MARKS = "hybrid_rotor_written"


class NoiseMark(NamedTuple):
    """Opens or closes a stretch that has no channels of its own. On wires, it takes those of
    ``action``."""

    action: Any
    opens: bool


def _digest(qc: QuantumCircuit, count: int) -> str:
    outline = [(own.name, [qc.find_bit(w).index for w in own.qubits]) for own in qc.data[:count]]
    return hashlib.sha256(repr(outline).encode()).hexdigest()


def write_marks(qc: QuantumCircuit, marks: list[tuple[Any, ...]]) -> None:
    """Store marks (start, stop, action, qubits, rotors), whose positions are in ``qc.data``."""
    if marks:
        qc.metadata[MARKS] = {"digest": _digest(qc, marks[-1][1]), "marks": encode(tuple(marks))}


def with_marks(items: Iterable[Any], qc: QuantumCircuit, layout: Layout) -> Iterator[Any]:
    """The circuit's (operation, wires, clbits), with a `NoiseMark` around each marked stretch."""
    marks = decode(qc.metadata[MARKS]["marks"]) if MARKS in qc.metadata else ()
    if marks and qc.metadata[MARKS]["digest"] != _digest(qc, marks[-1][1]):
        marks = ()
    remaining, done = iter(items), 0
    for start, stop, action, *operands in marks:
        wires, precedes = tuple(layout.wires(*operands)), action in ("measure", "measure_angle")
        yield from (next(remaining) for _ in range(done, start))
        yield NoiseMark(action, True), wires * precedes, ()
        yield from (next(remaining) for _ in range(start, stop))
        yield NoiseMark(action, False), wires * (not precedes), ()
        done = stop
    yield from remaining
