"""The basis states that a Hamiltonian connects with some given ones, and its matrix on them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.windows import BIT, SAFE_INTEGER, Windows, shape_of
from shared_core.operators.algebra import Operator
from shared_core.operators.matrices import images

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_BYTES_PER_ENTRY = 96
# Each hop along a rotor takes a round of the search.
_LONGEST_WINDOW = 2**12


class Box:
    """Numbers for the basis states of some qubits and windows, as in a flattened array."""

    def __init__(self, qubits: int, windows: Windows) -> None:
        self.qubits, self.spans = qubits, (BIT,) * qubits + windows
        self.shape = shape_of(self.spans)
        self.size = math.prod(self.shape)

    @property
    def is_searchable(self) -> bool:
        """Whether its numbers and labels fit in machine integers, and its windows are short."""
        largest = max(self.size, *(abs(span.start) for span in self.spans))
        return largest < SAFE_INTEGER and max(self.shape) <= _LONGEST_WINDOW

    def numbers(self, columns: list[np.ndarray]) -> np.ndarray:
        """The number of each state, from its labels on each wire. It is −1 outside the box."""
        numbers, inside = np.zeros(len(columns[0]), np.int64), np.ones(len(columns[0]), bool)
        for column, span in zip(columns, self.spans, strict=True):
            inside &= (column >= span.start) & (column < span.stop)
            numbers = numbers * len(span) + np.where(inside, column - span.start, 0).astype(int)
        return np.where(inside, numbers, -1)

    def columns(self, numbers: np.ndarray) -> list[np.ndarray]:
        """The inverse of `numbers`."""
        places = np.unravel_index(numbers, self.shape)
        return [place + span.start for place, span in zip(places, self.spans, strict=True)]


def _entries(h: Operator, box: Box, sources: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
    for _, moved, factors in images(h, box.columns(sources), box.qubits):
        targets, values = box.numbers(moved), np.broadcast_to(factors, sources.shape)
        kept = (targets >= 0) & (values != 0)
        yield targets[kept], sources[kept], values[kept]


def orbit(h: Operator, box: Box, start: np.ndarray) -> tuple[np.ndarray, csr_array]:
    """The numbers of all states that ``h`` reaches between hard walls, ascending, and its matrix.

    A conserved charge, such as Gauss's law, keeps these far fewer than the box has.
    """
    from scipy.sparse import csr_array

    known = fresh = np.unique(start)
    entries: list[tuple[np.ndarray, ...]] = [(known[:0], known[:0], np.zeros(0, complex))]
    count = 0
    while len(fresh):
        first = len(entries)
        for part in _entries(h, box, fresh):
            entries.append(part)
            count += len(part[0])
            what = f"a Hamiltonian on {memory.format_count(len(known))} or more basis states"
            memory.require(_BYTES_PER_ENTRY * count, what)
        reached = np.concatenate([known[:0], *(part[0] for part in entries[first:])])
        fresh = np.setdiff1d(reached, known)
        known = np.union1d(known, fresh)
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    places = np.searchsorted(known, rows), np.searchsorted(known, columns)
    return known, csr_array((values, places), shape=(len(known),) * 2)
