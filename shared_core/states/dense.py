"""Amplitudes stored as one array."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.runtime.cache import TABLES
from shared_core.basics.windows import (
    BIT,
    Cutoffs,
    Windows,
    hull,
    label_grid,
    labels,
    shape_of,
    window,
)
from shared_core.operators.algebra import Operator
from shared_core.operators.matrices import Entries, by_move, weights, window_entries
from shared_core.operators.turned import Rotation, rotation_phases
from shared_core.states.circular import autocorrelation
from shared_core.states.interface import Amplitudes, Coherences, Marginals
from shared_core.states.labels import zeros
from shared_core.states.sparse import SparseAmplitudes, length

_PIECE = 2**14
# An operator with no more entries on a state's windows keeps them for the next such state.
_FEW_ENTRIES = 2**14
# A box with up to this many places for each amplitude is better than a list of them.
_EMPTINESS = 4


def _overlap(first: range, second: range, step: int = 0) -> range:
    """The labels of ``first`` that land in ``second`` when ``step`` is added."""
    low = max(first.start, second.start - step)
    return range(low, max(low, min(first.stop, second.stop - step)))


def _slices(parts: Sequence[range], spans: Windows) -> tuple[slice, ...]:
    return tuple(
        slice(part.start - span.start, part.stop - span.start) if part else slice(0)
        for part, span in zip(parts, spans, strict=True)
    )


def _pieces(shape: tuple[int, ...]) -> Iterator[Any]:
    """Indices that cut a box into parts whose temporaries stay in the cache."""
    cuts, size = [], math.prod(shape)
    for count in shape:
        size //= count
        width = max(_PIECE // size, 1)
        cuts.append([slice(start, start + width) for start in range(0, count, width)])
    # With no wire, only the Ellipsis keeps an index from giving a copy.
    return itertools.product(*cuts, [...])


def _reached(operator: Operator, windows: Windows) -> Windows:
    """The windows, widened on both sides by the longest shift of each rotor."""
    reach = [0] * len(windows)
    for monomial in operator.terms:
        for rotor, shift, _ in monomial.factors:
            reach[rotor] = max(reach[rotor], abs(shift))
    return tuple(range(r.start - n, r.stop + n) for r, n in zip(windows, reach, strict=True))


class DenseAmplitudes(Amplitudes):
    """A C-ordered array with one axis for each wire, each holding its labels in ascending order."""

    def __init__(self, qubits: int, windows: Windows, array: np.ndarray) -> None:
        self.qubits, self._windows, self.array = qubits, windows, array

    @property
    def windows(self) -> Windows:
        return self._windows

    @property
    def size(self) -> int:
        return self.array.size

    def count_nonzero(self) -> int:
        return int(np.count_nonzero(self.array))

    def sparse(self) -> SparseAmplitudes:
        flat = self.array.reshape(-1)
        count = int(np.count_nonzero(flat))
        memory.require(count * (32 + 16 * self.array.ndim), f"a list of {count:,} amplitudes")
        places = np.argwhere(self.array)
        columns = [labels(span)[place] for span, place in zip(self.spans, places.T, strict=True)]
        rows = np.stack(columns, axis=1) if columns else places
        return SparseAmplitudes(self.qubits, rows, flat[flat != 0])

    def amplitude(self, labels: Sequence[int]) -> complex:
        pairs = list(zip(labels, self.spans, strict=True))
        if any(label not in span for label, span in pairs):
            return 0j
        return complex(self.array[tuple(label - span.start for label, span in pairs)])

    def _images(
        self, operator: Operator, target: DenseAmplitudes
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The terms of operator|self⟩ in pieces, each after the part of ``target`` it lands on."""
        for (flips, shifts), terms in by_move(operator).items():
            steps = [0] * self.qubits + [dict(shifts).get(j, 0) for j in range(len(self._windows))]
            before = list(map(_overlap, self.spans, target.spans, steps))
            if not all(before):
                continue
            after = [range(r.start + m, r.stop + m) for r, m in zip(before, steps, strict=True)]
            values = self.array[_slices(before, self.spans)]
            landing = (
                np.flip(target.array[_slices(after, target.spans)], flips)
                if after
                else target.array
            )
            for piece in _pieces(values.shape):
                grid = label_grid([span[part] for span, part in zip(before, piece, strict=False)])
                yield landing[piece], values[piece] * weights(terms, grid, self.qubits)

    def _entries(self, operator: Operator) -> Entries | None:
        """The operator on these windows, if it is small there."""
        if self.array.size * len(operator.terms) > _FEW_ENTRIES:
            return None
        # Equal operators may differ in their last digits. The entries keep this one alive.
        key = "entries", id(operator), self.qubits, self._windows
        return TABLES.get(key, lambda: window_entries(operator, self.qubits, self._windows))

    def matrix_element(self, operator: Operator, ket: Amplitudes) -> complex:
        if ket is self and (entries := self._entries(operator)):
            flat = self.array.ravel()
            return complex(np.vdot(flat[entries.rows], entries.values * flat[entries.columns]))
        if not isinstance(ket, DenseAmplitudes):
            # Listing the ket's few amplitudes is cheaper than listing these.
            ket = ket.sparse()
            windows = tuple(map(_overlap, ket.windows, _reached(operator, self._windows)))
            if math.prod(map(len, windows)) << self.qubits > 4 * self.array.size:
                return self.sparse().matrix_element(operator, ket)
            ket = DenseAmplitudes(self.qubits, windows, ket.box(windows))
        return complex(sum(itertools.starmap(np.vdot, ket._images(operator, self))))

    def applied(self, operator: Operator, cutoffs: Cutoffs) -> DenseAmplitudes:
        windows = tuple(
            span if cutoff is None else _overlap(span, window(cutoff))
            for span, cutoff in zip(_reached(operator, self._windows), cutoffs, strict=True)
        )
        result = DenseAmplitudes(self.qubits, windows, zeros((BIT,) * self.qubits + windows))
        if windows == self._windows and (entries := self._entries(operator)):
            terms = entries.values * self.array.ravel()[entries.columns]
            np.add.at(result.array.reshape(-1), entries.rows, terms)
            return result
        for landing, values in self._images(operator, result):
            landing += values
        return result

    def norm(self) -> float:
        return length(self.array)

    def scaled(self, factor: complex, rotation: Rotation = ()) -> DenseAmplitudes:
        memory.require_amplitudes(self.size, "a dense state", copies=3 if rotation else 1)
        phases = rotation_phases(rotation, label_grid(self.spans)[self.qubits :])
        array = np.asarray(self.array * (factor * phases), order="C")
        return DenseAmplitudes(self.qubits, self._windows, array)

    def _suits(self, windows: Windows, count: int) -> bool:
        """Whether a box on these windows is the way to hold ``count`` amplitudes."""
        return math.prod(shape_of(windows)) << self.qubits <= _EMPTINESS * count

    def plus(self, own: complex, other: Amplitudes, theirs: complex) -> Amplitudes:
        windows = tuple(map(hull, self._windows, other.windows))
        if not self._suits(windows, self.size + other.size):
            return super().plus(own, other, theirs)
        memory.require_amplitudes(math.prod(shape_of(windows)) << self.qubits, "a sum", copies=2)
        total, addend = self.box(windows), other.box(windows)
        total *= own
        total += np.multiply(addend, theirs, out=addend)
        return DenseAmplitudes(self.qubits, windows, total)

    def image(self, operator: Operator) -> Amplitudes:
        if not self._suits(_reached(operator, self._windows), self.size * len(by_move(operator))):
            return self.sparse().image(operator)
        wide = self.applied(operator, (None,) * len(self._windows))
        # Without the empty edges, the box does not grow each time that an operator acts.
        present, windows = wide.array != 0, []
        for axis, span in enumerate(wide.windows, self.qubits):
            (used,) = np.nonzero(present.any(axis=tuple(set(range(present.ndim)) - {axis})))
            windows.append(span[used[0] : used[-1] + 1] if len(used) else span)
        return DenseAmplitudes(self.qubits, tuple(windows), wide.view(tuple(windows)))

    def view(self, windows: Windows) -> np.ndarray:
        return self.array if windows == self._windows else self.box(windows)

    def box(self, windows: Windows) -> np.ndarray:
        spans = (BIT,) * self.qubits + windows
        array = zeros(spans)
        shared = list(map(_overlap, self.spans, spans))
        array[_slices(shared, spans)] = self.array[_slices(shared, self.spans)]
        return array

    def tensor(self, other: Amplitudes, first: bool = True) -> Amplitudes:
        if not isinstance(other, DenseAmplitudes) or not first:
            return self.sparse().tensor(other, first)
        memory.require_amplitudes(self.array.size * other.array.size, "a product state")
        a, b = self.qubits, other.qubits
        left = self.array.reshape(1 << a, 1, -1, 1)
        shape = (2,) * (a + b) + self.array.shape[a:] + other.array.shape[b:]
        product = (left * other.array.reshape(1, 1 << b, 1, -1)).reshape(shape)
        return DenseAmplitudes(a + b, self._windows + other._windows, product)

    def marginal(self, axis: int) -> tuple[np.ndarray, np.ndarray]:
        others = tuple(other for other in range(self.array.ndim) if other != axis)
        return labels(self.spans[axis]), (np.abs(self.array) ** 2).sum(axis=others)

    def factor(self, axes: Sequence[int], spans: Windows) -> np.ndarray:
        memory.require_amplitudes(self.array.size, "a reduced state", copies=2)
        wanted = dict(enumerate(self.spans)) | dict(zip(axes, spans, strict=True))
        array = self.view(tuple(wanted.values())[self.qubits :])
        return np.moveaxis(array, axes, range(len(axes))).reshape(math.prod(shape_of(spans)), -1)

    def entropy(self, axes: Sequence[int]) -> float:
        return Marginals.entropy(self, axes)

    def _lines(self, axis: int) -> np.ndarray:
        """One rotor's amplitudes, with a row for each basis state of the other wires."""
        return self.factor([axis], (self.spans[axis],)).T

    def coherences(self, axis: int) -> Coherences:
        from scipy.sparse import csr_array

        return Coherences.of(labels(self.spans[axis]), csr_array(self._lines(axis).T))

    def angle_series(self, axis: int) -> tuple[np.ndarray, np.ndarray]:
        return np.arange(1.0, self.array.shape[axis]), autocorrelation(self._lines(axis))[1:]

    def angle_density(self, axis: int, angles: np.ndarray) -> np.ndarray:
        series = autocorrelation(self._lines(axis))
        values = np.polynomial.polynomial.polyval(np.exp(1j * angles), series)
        return np.maximum(2 * values.real - series[0].real, 0) / math.tau
