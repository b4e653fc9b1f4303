"""What a `State` needs from the storage of its amplitudes, and the storage of nonzero ones.

A *label* is a bit or a signed momentum. A basis state is a row of labels, qubits first.
"""

from __future__ import annotations

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from shared_core.basics import memory
from shared_core.basics.windows import BIT, SAFE_INTEGER, Windows, extent, integer_array, shape_of
from shared_core.operators.algebra import Operator
from shared_core.operators.matrices import by_move, weights

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# So many amplitudes cost next to nothing to list.
SHORT_LIST = 2**14
# A rotor that spans more entries than this is not laid out densely for a transform.
_DENSE_LINES = 2**22


class Amplitudes(ABC):
    """A vector in the Hilbert space of qubits and infinite rotors, which answers every query.

    An *axis* numbers a wire, qubits first.
    """

    qubits: int
    # Whether it holds its amplitudes one by one. If not, it is the one asked about a mixed pair.
    explicit: ClassVar[bool] = True

    @property
    @abstractmethod
    def windows(self) -> Windows:
        """For each rotor, a range of momenta outside which the amplitudes vanish."""

    @property
    def spans(self) -> Windows:
        """The range of labels of every wire."""
        return (BIT,) * self.qubits + self.windows

    @property
    @abstractmethod
    def size(self) -> int:
        """A bound on the number of nonzero amplitudes."""

    @abstractmethod
    def sparse(self) -> SparseAmplitudes:
        """A list of the nonzero amplitudes, for a caller that needs every one."""

    @abstractmethod
    def box(self, windows: Windows) -> np.ndarray:
        """A fresh array with ascending axes. Amplitudes outside the windows are left out."""

    @abstractmethod
    def amplitude(self, labels: Sequence[int]) -> complex:
        """The amplitude of one basis state."""

    @abstractmethod
    def matrix_element(self, operator: Operator, ket: Amplitudes) -> complex:
        """⟨self|operator|ket⟩."""

    @abstractmethod
    def tensor(self, other: Amplitudes, first: bool = True) -> Amplitudes:
        """The product state, with this one's qubits and rotors ``first`` or else last."""

    @abstractmethod
    def marginal(self, axis: int) -> tuple[np.ndarray, np.ndarray]:
        """Labels of one wire, ascending, and their probabilities, which add up to the norm."""

    @abstractmethod
    def factor(self, axes: Sequence[int], spans: Windows) -> np.ndarray:
        """A matrix A for which AA† is the density matrix of some wires.

        Its rows run over ``spans`` in ascending order.
        """

    @abstractmethod
    def coherences(self, axis: int) -> Coherences:
        """The density matrix of one rotor, however far apart its momenta lie."""

    @abstractmethod
    def angle_series(self, axis: int) -> tuple[np.ndarray, np.ndarray]:
        """Harmonics m > 0, which may repeat, and their terms c in one rotor's angle density.

        That density is (1 + 2 Re Σ c e^{imθ})/2π.
        """

    @abstractmethod
    def angle_density(self, axis: int, angles: np.ndarray) -> np.ndarray:
        """The probability density of one rotor's angle, at a flat array of angles."""


class Coherences(NamedTuple):
    """The nonzero entries ρ_mn of one rotor's density matrix, with exact m and n."""

    m: np.ndarray
    n: np.ndarray
    rho: np.ndarray

    @classmethod
    def of(cls, momenta: np.ndarray, factor: csr_array) -> Coherences:
        """Those of AA†, where A has a row for each of ``momenta``."""
        pairs = int((np.bincount(factor.indices).astype(np.int64) ** 2).sum())
        memory.require_amplitudes(min(pairs, len(momenta) ** 2), "a density matrix", copies=6)
        rho = (factor @ factor.conj().T).tocoo()
        momenta = momenta if momenta.dtype == object else momenta.astype(np.int64)
        return cls(momenta[rho.row], momenta[rho.col], rho.data)


def autocorrelation(lines: np.ndarray) -> np.ndarray:
    """c_m = Σ ψ[i, ℓ+m] ψ*[i, ℓ] for m ≥ 0. The angle density is Σ_m c_m e^{imθ} / 2π."""
    from scipy.fft import fft, ifft, next_fast_len

    length = lines.shape[1]
    padded = next_fast_len(2 * length - 1)
    pieces = np.array_split(lines, 1 + min(lines.size // 2**20, len(lines) - 1))
    return ifft(sum((np.abs(fft(piece, padded)) ** 2).sum(axis=0) for piece in pieces))[:length]


def zeros(spans: Windows) -> np.ndarray:
    """An empty state on a box, if memory allows."""
    shape = shape_of(spans)
    memory.require_amplitudes(math.prod(shape), "a dense state")
    if len(shape) > 64:
        raise ValueError(f"an array holds at most 64 wires, got {len(shape)}; use fewer")
    return np.zeros(shape, dtype=complex)


def offset(column: np.ndarray, amount: int) -> np.ndarray:
    """``column + amount`` without overflow: int64 where that is safe, else Python ints."""
    if column.dtype != object and abs(amount) < SAFE_INTEGER:
        moved = column.astype(np.int64) + amount
        if np.abs(moved).max(initial=0) < SAFE_INTEGER:
            return moved
    return integer_array(column.astype(object) + amount)


def row_numbers(labels: np.ndarray) -> np.ndarray:
    """An int64 for each row of labels, ordered as the rows are, and equal only for equal rows."""
    keys, bound = np.zeros(len(labels), dtype=np.int64), 1
    for column in labels.T:
        low, high = (int(column.min()), int(column.max())) if len(column) else (0, 0)
        width = high - low + 1
        if width > len(column):
            column, low, width = np.unique(column, return_inverse=True)[1], 0, len(column)
        if bound * width >= SAFE_INTEGER:
            keys, bound = np.unique(keys, return_inverse=True)[1], len(column)
        keys, bound = keys * width + offset(column, -low), bound * width
    return keys


def group_rows(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first index of each distinct row, in sorted order, and the group of every row."""
    _, first, group = np.unique(row_numbers(labels), return_index=True, return_inverse=True)
    return first, group


def members_of(groups: np.ndarray) -> list[np.ndarray]:
    """For each group number from 0 up, the places that hold it."""
    return np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])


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

    def sparse(self) -> SparseAmplitudes:
        return self

    @functools.cached_property
    def _strides(self) -> list[int] | None:
        """The strides of the bounding box, if its size fits int64."""
        shape = shape_of(self.spans)
        if math.prod(shape) >= SAFE_INTEGER:
            return None
        return [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]

    def _keys(self, columns: Sequence[np.ndarray], count: int) -> np.ndarray:
        """The flat position of rows in the bounding box, or −1 for a row outside it."""
        keys, inside = np.zeros(count, dtype=np.int64), np.ones(count, dtype=bool)
        for column, span, stride in zip(columns, self.spans, self._strides or (), strict=True):
            place = offset(column, -span.start)
            inside &= (place >= 0) & (place < len(span))
            keys += np.where(inside, place, 0).astype(np.int64) * stride
        return np.where(inside, keys, -1)

    @functools.cached_property
    def _sorted(self) -> tuple[np.ndarray, np.ndarray]:
        keys = self._keys(list(self.labels.T), len(self.values))
        order = np.argsort(keys)
        return keys[order], self.values[order]

    @functools.cached_property
    def _by_row(self) -> dict[tuple[int, ...], complex]:
        return dict(zip(map(tuple, self.labels.tolist()), self.values.tolist(), strict=True))

    def lookup(self, columns: Sequence[np.ndarray], count: int) -> np.ndarray:
        """The amplitudes of ``count`` basis states, given as one column of labels for each wire."""
        if self._strides is None:
            rows = zip(*(column.tolist() for column in columns), strict=True)
            return np.array([self._by_row.get(row, 0j) for row in rows])
        keys, values = self._sorted
        wanted = self._keys(columns, count)
        places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[places] == wanted, values[places], 0)

    def amplitude(self, labels: Sequence[int]) -> complex:
        return complex(self.lookup(list(integer_array([labels]).T), 1)[0])

    def matrix_element(self, operator: Operator, ket: Amplitudes) -> complex:
        source = ket.sparse()
        columns = list(source.labels.T)
        total = 0j
        for (flips, shifts), terms in by_move(operator).items():
            moved = list(columns)
            for qubit in flips:
                moved[qubit] = 1 - columns[qubit]
            for rotor, step in shifts:
                moved[self.qubits + rotor] = offset(columns[self.qubits + rotor], step)
            unmoved = source is self and not flips and not shifts
            bra = self.values if unmoved else self.lookup(moved, len(source.values))
            total += np.vdot(bra, weights(terms, columns, self.qubits) * source.values)
        return complex(total)

    def box(self, windows: Windows) -> np.ndarray:
        spans = (BIT,) * self.qubits + windows
        array = zeros(spans)
        flat, inside = np.zeros(len(self.values), dtype=np.int64), np.ones(len(self.values), bool)
        for column, span in zip(self.labels.T, spans, strict=True):
            inside &= (column >= span.start) & (column < span.stop)
            flat = flat * len(span) + np.where(inside, offset(column, -span.start), 0).astype(int)
        array.reshape(-1)[flat[inside]] = self.values[inside]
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
