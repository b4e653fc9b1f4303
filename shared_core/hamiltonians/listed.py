"""A basis that is a list of states, and the search for those that some operators lead to.

The search knows nothing of symmetries, and so keeps to all of them, Gauss's law included.
"""

from __future__ import annotations

import functools
from collections.abc import Hashable, Sequence
from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array

from shared_core.basics.linalg.chebyshev import gershgorin
from shared_core.basics.runtime import memory
from shared_core.basics.runtime.threads import run_split
from shared_core.basics.windows import SAFE_INTEGER, Windows
from shared_core.hamiltonians.basis import BYTES_PER_ENTRY, Basis, Projected
from shared_core.operators.algebra import Operator
from shared_core.operators.matrices import images
from shared_core.states.interface import Amplitudes
from shared_core.states.labels import group_rows, row_numbers
from shared_core.states.sparse import SparseAmplitudes

# Values, rows and columns.
_Entries: TypeAlias = tuple[np.ndarray, ...]

_CHUNK = 2**14
# Below this many states, how fast a search grows says little about its end.
_FEW = 2**16
# Each layer of a search costs Python some time, however few states it has.
_MAX_LAYERS = 2**10
# The rows of a group stay in the cache, and belong to one thread.
_GROUP = 2**10


def packed(matrices: Sequence[csr_array]) -> tuple[np.ndarray, ...]:
    """Square matrices of one size, in the form that the kernel `add_groups` applies.

    A shift gives long *runs* of equal entries along a diagonal, each of which is one vector
    operation. The arrays hold the real diagonals, the first row of each group of rows, each
    matrix's first run in each group, the row, column and length of each run, and its value.
    """
    size = matrices[0].shape[0]
    groups, pointers, values = np.r_[0:size:_GROUP, size], [], []
    runs: list[np.ndarray] = []
    for matrix in matrices:
        entries = matrix.tocoo()
        rows, columns = entries.row.astype(np.int64), entries.col.astype(np.int64)
        # Along a run the keys go up by one, which they never do from one run's place to another's.
        keys = (rows // _GROUP * 2 * size + columns - rows + size) * 2 * _GROUP + rows % _GROUP
        data = np.where(rows == columns, 1j * entries.data.imag, entries.data)
        order = np.flatnonzero(data)
        order = order[np.argsort(keys[order])]
        breaks = np.diff(keys[order], prepend=-1) != 1
        breaks[1:] |= np.diff(data[order]) != 0
        first, lengths = order[breaks], np.diff(np.flatnonzero(np.append(breaks, True)))
        starts = np.searchsorted(rows[first] // _GROUP, np.arange(len(groups)))
        pointers.append(sum(len(earlier) for earlier in runs) + starts)
        runs.append(np.column_stack([rows[first], columns[first], lengths]).astype(np.uint32))
        values.append(data[first])
    diagonals = np.array([matrix.diagonal().real for matrix in matrices])
    places = groups.astype(np.uint64), np.array(pointers, np.uint64), np.concatenate(runs)
    return diagonals, *places, np.concatenate(values)


class StoredMatrix(Projected):
    """Any matrix, held entry by entry. Its images are complex."""

    def __init__(self, matrix: csr_array) -> None:
        self._matrix = matrix if matrix.data.imag.any() else matrix.real
        self.size, self.dtype, self.entries = matrix.shape[0], np.dtype(complex), matrix.nnz

    @functools.cached_property
    def _packed(self) -> tuple[np.ndarray, ...]:
        return packed([self._matrix])

    def accumulate(self, scale: float, source: np.ndarray, target: np.ndarray) -> None:
        from shared_core.hamiltonians.driven_kernel import add_groups

        source = np.ascontiguousarray(source, complex)
        arguments = self._packed, 0, float(scale), source.view(float), target.view(float)
        groups = len(self._packed[1]) - 1
        run_split(lambda *part: add_groups(*part, *arguments), groups, self.entries // 4)

    def diagonal(self) -> np.ndarray:
        return self._matrix.diagonal().real

    def bounds(self) -> tuple[float, float]:
        lows, highs = gershgorin(self._matrix)
        return lows.min(), highs.max()

    def matrix(self) -> csr_array:
        return self._matrix


class Listed(Basis):
    """The basis states with some distinct rows of labels, in that order."""

    noun, dense_size, stiff_cutoff = "basis states", 1000, 16

    def __init__(self, qubits: int, labels: np.ndarray) -> None:
        self.qubits, self.size = qubits, len(labels)
        self._numbered = SparseAmplitudes(qubits, labels, np.arange(1, len(labels) + 1))
        self.windows = self._numbered.windows

    @classmethod
    def of_distinct(cls, qubits: int, labels: np.ndarray) -> Listed:
        """The basis of some rows that may repeat, in ascending order."""
        return cls(qubits, labels[group_rows(labels)[0]])

    @property
    def key(self) -> Hashable:
        return self

    @property
    def labels(self) -> np.ndarray:
        return self._numbered.labels

    def find(self, labels: np.ndarray) -> np.ndarray:
        return self._numbered.lookup(list(labels.T), len(labels)).real.astype(np.int64) - 1

    def project(self, h: Operator, spare: int = 0) -> Projected:
        return StoredMatrix(self.matrix(h))

    def amplitudes(self, vector: np.ndarray) -> Amplitudes:
        return SparseAmplitudes(self.qubits, self.labels, vector)


class Search:
    """The states within some windows that Hermitian operators lead to, numbered as they are met.

    A state is *entered* once the operators have been applied to it.

    Attributes:
        labels: A row for each state that has been met.
        entered: Whether each has been entered.
    """

    def __init__(self, operators: Sequence[Operator], qubits: int, windows: Windows) -> None:
        self._operators, self._qubits, self._windows = operators, qubits, windows
        largest = max((max(span.stop, 1 - span.start) for span in windows), default=2)
        dtype = np.min_scalar_type(-min(largest, SAFE_INTEGER))
        self.labels, self.entered = np.empty((0, qubits + len(windows)), dtype), np.empty(0, bool)
        self._numbers: dict[bytes, int] = {}
        none = np.empty(0, np.int32)
        self._entries: list[list[_Entries]] = [[(np.empty(0), none, none)] for _ in operators]
        self._count = 0

    def meet(self, labels: np.ndarray) -> np.ndarray:
        """The number of each row of labels."""
        if labels.dtype == object:
            raise ValueError("the state reaches momenta past 2^62; shift them nearer to 0")
        rows, known = np.ascontiguousarray(labels, self.labels.dtype), self._numbers
        keys = rows.view(f"V{rows.shape[1] * rows.itemsize}").ravel().tolist()
        numbers = np.array([known.setdefault(key, len(known)) for key in keys], np.int32)
        old, new = len(self.labels), len(known) - len(self.labels)
        self.labels = np.concatenate([self.labels, np.empty((new, rows.shape[1]), rows.dtype)])
        self.labels[numbers[numbers >= old]] = rows[numbers >= old]
        self.entered = np.concatenate([self.entered, np.zeros(new, bool)])
        return numbers

    def enter(self, numbers: np.ndarray, limit: int) -> np.ndarray:
        """Enter some states, and give those that they lead to and that are not entered.

        It breaks off, and is of no more use, once it has met over ``limit`` states.
        """
        self.entered[numbers] = True
        reached = [np.empty(0, np.int32)]
        for start in range(0, len(numbers), _CHUNK):
            what = f"the Hamiltonian of {memory.format_count(len(self.labels))} basis states"
            memory.require(BYTES_PER_ENTRY * self._count, what)
            sources = numbers[start : start + _CHUNK].astype(np.int32)
            for operator, entries in zip(self._operators, self._entries, strict=True):
                if moves := self._moves(operator, sources):
                    values, labels, columns = map(np.concatenate, zip(*moves, strict=True))
                    reached.append(rows := self.meet(labels))
                    entries.append((values if values.imag.any() else values.real, rows, columns))
                    self._count += len(values)
            if len(self.labels) > limit:
                break
        met = np.unique(np.concatenate(reached))
        return met[~self.entered[met]]

    def _moves(self, operator: Operator, sources: np.ndarray) -> list[_Entries]:
        """For each move, its nonzero entries, the labels of their rows, and their columns."""
        labels = self.labels[sources]
        moves: list[_Entries] = []
        for move, moved, factors in images(operator, list(labels.T), self._qubits):
            values = np.broadcast_to(factors, len(sources))
            kept, wires = values != 0, list(move.flips)
            for rotor, _ in move.shifts:
                wires.append(wire := self._qubits + rotor)
                span = self._windows[rotor]
                kept &= (moved[wire] >= span.start) & (moved[wire] < span.stop)
            targets = labels[kept]
            for wire in wires:
                targets[:, wire] = moved[wire][kept]
            moves.append((values[kept], targets, sources[kept]))
        return moves

    @property
    def outlook(self) -> int:
        """How many states have been met, or if that is many, how many two more layers may bring."""
        met = len(self.labels)
        return met if met < _FEW else met**3 // int(self.entered.sum()) ** 2

    def inside(self) -> np.ndarray:
        """The states that are entered, in the order of their labels."""
        numbers = np.flatnonzero(self.entered)
        return numbers[np.argsort(row_numbers(self.labels[numbers]))]

    def matrices(self) -> list[csr_array]:
        """Each operator over all the states met. Only the columns of entered ones are filled."""
        matrices = []
        for entries in self._entries:
            entries[:] = [tuple(map(np.concatenate, zip(*entries, strict=True)))]
            values, rows, columns = entries[0]
            matrices.append(csr_array((values, (rows, columns)), shape=(len(self.labels),) * 2))
        return matrices


def closure(
    h: Operator, starts: Sequence[Amplitudes], windows: Windows, limit: int
) -> Listed | None:
    """All the states within some windows that ``h`` leads to from others, unless they are many."""
    search = Search([h], starts[0].qubits, windows)
    for data in starts:
        if (labels := data.sparse().labels).dtype == object:
            return None
        search.meet(labels)
    numbers = np.arange(len(search.labels))
    for _ in range(_MAX_LAYERS):
        numbers = search.enter(numbers, limit)
        if search.outlook > limit:
            break
        if not len(numbers):
            return Listed.of_distinct(starts[0].qubits, search.labels)
    return None
