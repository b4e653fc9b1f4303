"""Amplitudes stored as a list of the nonzero ones, each with its row of labels."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.windows import (
    BIT,
    SAFE_INTEGER,
    Cutoffs,
    Windows,
    extent,
    integer_array,
    shape_of,
)
from shared_core.operators.algebra import Operator
from shared_core.operators.matrices import images
from shared_core.operators.turned import Rotation, rotation_phases
from shared_core.states.circular import autocorrelation
from shared_core.states.interface import Amplitudes, Coherences
from shared_core.states.labels import box_positions, group_rows, zeros

# A rotor that spans more entries than this is not laid out densely for a transform.
_DENSE_LINES = 2**22


def require_entries(count: int, wires: int, *remedy: str) -> None:
    """Refuse a sparse state that, with the temporaries of a step, would not fit."""
    what = f"a sparse state of {memory.format_count(count)} amplitudes"
    memory.require(3 * count * (8 * wires + 32), what, *remedy)


def length(values: np.ndarray) -> float:
    """The norm of some amplitudes, even if their squares would overflow or underflow."""
    from scipy.linalg import norm

    return float(norm(values.reshape(-1), check_finite=False))


def joined(parts: Sequence[SparseAmplitudes]) -> tuple[np.ndarray, np.ndarray]:
    """The labels and the values of several lists, one after another."""
    require_entries(sum(part.size for part in parts), parts[0].labels.shape[1])
    return np.concatenate([p.labels for p in parts]), np.concatenate([p.values for p in parts])


class SparseAmplitudes(Amplitudes):
    """Distinct rows of ``labels``, with one amplitude each.

    The labels have any signed integer type, or are Python ints where they reach 2^62.
    """

    def __init__(self, qubits: int, labels: np.ndarray, values: np.ndarray) -> None:
        self.qubits, self.labels, self.values = qubits, labels, values

    @classmethod
    def basis(cls, bits: Sequence[int], momenta: Sequence[int]) -> SparseAmplitudes:
        """One basis state."""
        return cls(len(bits), integer_array([[*bits, *momenta]]), np.ones(1, dtype=complex))

    @classmethod
    def summed(cls, qubits: int, labels: np.ndarray, values: np.ndarray) -> SparseAmplitudes:
        """The sum of terms whose labels may repeat."""
        first, group = group_rows(labels)
        total = np.bincount(group, values.real) + 1j * np.bincount(group, values.imag)
        return cls(qubits, labels[first[total != 0]], total[total != 0])

    @functools.cached_property
    def windows(self) -> Windows:
        momenta = self.labels[:, self.qubits :]
        if momenta.itemsize == 1:
            # NumPy reduces contiguous columns many times faster, and this copy is small.
            momenta = np.asfortranarray(momenta)
        bounds = zip(momenta.min(axis=0).tolist(), momenta.max(axis=0).tolist(), strict=True)
        return tuple(range(low, high + 1) for low, high in bounds)

    @property
    def size(self) -> int:
        return len(self.values)

    def count_nonzero(self) -> int:
        return int(np.count_nonzero(self.values))

    def sparse(self) -> SparseAmplitudes:
        return self

    def norm(self) -> float:
        return length(self.values)

    def with_values(self, values: np.ndarray) -> SparseAmplitudes:
        """The same basis states with other amplitudes."""
        return SparseAmplitudes(self.qubits, self.labels, values)

    def scaled(self, factor: complex, rotation: Rotation = ()) -> SparseAmplitudes:
        momenta = list(self.labels.T[self.qubits :]) if rotation else []
        return self.with_values(self.values * (factor * rotation_phases(rotation, momenta)))

    def plus(self, own: complex, other: Amplitudes, theirs: complex) -> SparseAmplitudes:
        parts = [self.scaled(own), other.sparse().scaled(theirs)]
        return SparseAmplitudes.summed(self.qubits, *joined(parts))

    def trimmed(self, budget: float) -> tuple[SparseAmplitudes, float]:
        """Without the smallest amplitudes, of total norm at most ``budget``; and its square."""
        density = self.values.real**2 + self.values.imag**2
        small = np.flatnonzero(density <= budget**2)
        small = small[np.argsort(density[small])]
        small = small[: np.searchsorted(np.cumsum(density[small]), budget**2, "right")]
        keep = np.ones(len(density), dtype=bool)
        keep[small] = False
        kept = SparseAmplitudes(self.qubits, self.labels[keep], self.values[keep])
        return kept, float(density[small].sum())

    def clipped(self, cutoffs: Cutoffs) -> SparseAmplitudes:
        """Without the amplitudes past the cutoffs."""
        keep = np.ones(self.size, dtype=bool)
        for column, cutoff in zip(self.labels.T[self.qubits :], cutoffs, strict=True):
            if cutoff is not None:
                keep &= (column <= cutoff) & (column >= -cutoff)
        return SparseAmplitudes(self.qubits, self.labels[keep], self.values[keep])

    @functools.cached_property
    def _sorted(self) -> tuple[np.ndarray, np.ndarray]:
        keys = box_positions(self.labels.T, self.spans, self.size)
        order = np.argsort(keys)
        return keys[order], self.values[order]

    @functools.cached_property
    def _by_row(self) -> dict[tuple[int, ...], complex]:
        return dict(zip(map(tuple, self.labels.tolist()), self.values.tolist(), strict=True))

    def lookup(self, columns: Sequence[np.ndarray], count: int) -> np.ndarray:
        """The amplitudes of ``count`` basis states, given as one column of labels for each wire."""
        if math.prod(shape_of(self.spans)) >= SAFE_INTEGER:
            if 16 * count > self.size:
                # Sorting both lists together is quicker than a look-up of each row.
                pairs = zip(self.labels.T, columns, strict=True)
                first, group = group_rows(np.array([np.concatenate(pair) for pair in pairs]).T)
                return np.append(self.values, 0)[np.minimum(first[group[self.size :]], self.size)]
            rows = zip(*(column.tolist() for column in columns), strict=True)
            return np.array([self._by_row.get(row, 0j) for row in rows])
        keys, values = self._sorted
        wanted = box_positions(columns, self.spans, count)
        places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[places] == wanted, values[places], 0)

    def amplitude(self, labels: Sequence[int]) -> complex:
        return complex(self.lookup(list(integer_array([labels]).T), 1)[0])

    def matrix_element(self, operator: Operator, ket: Amplitudes) -> complex:
        source, total = ket.sparse(), 0j
        for move, moved, factors in images(operator, list(source.labels.T), self.qubits):
            unmoved = source is self and not move.flips and not move.shifts
            bra = self.values if unmoved else self.lookup(moved, source.size)
            total += np.vdot(bra, factors * source.values)
        return complex(total)

    def applied(self, operator: Operator, cutoffs: Cutoffs) -> SparseAmplitudes:
        parts = [SparseAmplitudes(self.qubits, self.labels[:0], self.values[:0])]
        for _, moved, factors in images(operator, list(self.labels.T), self.qubits):
            kept = (values := factors * self.values) != 0
            labels = np.stack([column[kept] for column in moved], axis=1)
            parts.append(SparseAmplitudes(self.qubits, labels, values[kept]))
            # Summing as the terms pile up keeps the memory to a few times that of the result.
            if sum(part.size for part in parts) > 4 * max(self.size, parts[0].size):
                parts = [SparseAmplitudes.summed(self.qubits, *joined(parts))]
        return SparseAmplitudes.summed(self.qubits, *joined(parts)).clipped(cutoffs)

    def box(self, windows: Windows) -> np.ndarray:
        spans = (BIT,) * self.qubits + windows
        array, flat = zeros(spans), box_positions(self.labels.T, spans, self.size)
        array.reshape(-1)[flat[flat >= 0]] = self.values[flat >= 0]
        return array

    def tensor(self, other: Amplitudes, first: bool = True) -> Amplitudes:
        if not first:
            return other.sparse().tensor(self)
        right = other.sparse()
        count, wires = len(self.values) * len(right.values), len(self.spans) + len(right.spans)
        memory.require(count * (16 + 16 * wires), f"a product state of {count:,} amplitudes")
        ours = np.repeat(self.labels, len(right.values), axis=0)
        theirs = np.tile(right.labels, (len(self.values), 1))
        a, b = self.qubits, right.qubits
        labels = np.hstack([ours[:, :a], theirs[:, :b], ours[:, a:], theirs[:, b:]])
        return SparseAmplitudes(a + b, labels, np.outer(self.values, right.values).ravel())

    def marginal(self, axis: int) -> tuple[np.ndarray, np.ndarray]:
        found, group = np.unique(self.labels[:, axis], return_inverse=True)
        return found, np.bincount(group, np.abs(self.values) ** 2)

    def factor(self, axes: Sequence[int], spans: Windows) -> np.ndarray:
        first, rest = group_rows(np.delete(self.labels, axes, axis=1))
        # The other wires become one, whose labels number their occupied states.
        table = SparseAmplitudes(0, np.column_stack([self.labels[:, axes], rest]), self.values)
        return table.box((*spans, range(len(first)))).reshape(-1, len(first))

    def coherences(self, axis: int) -> Coherences:
        from scipy.sparse import csr_array

        momenta, row = np.unique(self.labels[:, axis], return_inverse=True)
        rest = group_rows(np.delete(self.labels, axis, axis=1))[1]
        return Coherences.of(momenta, csr_array((self.values, (row, rest))))

    def angle_series(self, axis: int) -> tuple[np.ndarray, np.ndarray]:
        width = extent(span := self.spans[axis])
        if width * self.size <= _DENSE_LINES:
            return np.arange(1.0, width), autocorrelation(self.factor([axis], (span,)).T)[1:]
        m, n, rho = self.coherences(axis)
        return (m - n)[m > n].astype(float), rho[m > n]

    def angle_density(self, axis: int, angles: np.ndarray) -> np.ndarray:
        from scipy.sparse import csr_array

        first, group = group_rows(np.delete(self.labels, axis, axis=1))
        # Only differences within a group matter, and they stay accurate at large momenta.
        relative = self.labels[:, axis].astype(object if self.labels.dtype == object else int)
        momenta, column = np.unique(relative - relative[first][group], return_inverse=True)
        matrix = csr_array((self.values, (group, column)))
        pieces = np.array_split(angles, 1 + len(angles) * max(matrix.shape) // 2**22)
        waves = (matrix @ np.exp(1j * np.outer(momenta.astype(float), piece)) for piece in pieces)
        return np.concatenate([(np.abs(wave) ** 2).sum(axis=0) for wave in waves]) / math.tau
