"""What the solvers need from a basis: numbered states, and operators projected on them.

The bases are `Space`, which has every state within the cutoffs or those of one total momentum, the
`Sector` of a gauge model, and a `Listed` one. `levels.lowest` and `evolution.follow` work over any.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.windows import Cutoffs, Windows
from shared_core.operators.algebra import IDENTITY, Operator, exact_terms
from shared_core.operators.matrices import images, may_cancel
from shared_core.states.interface import CHUNK, Amplitudes
from shared_core.states.sparse import SparseAmplitudes, joined
from shared_core.states.state import UNTRACKED, State

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Building a matrix takes about this much for each of its entries.
BYTES_PER_ENTRY = 96


class Projected(ABC):
    """ΠOΠ, where Π projects on a basis. Call it on a vector to get a new one.

    Attributes:
        size: The number of basis states.
        dtype: ``float`` if the matrix is real, and otherwise ``complex``.
        entries: About how many multiplications one product with a vector takes.
    """

    size: int
    dtype: np.dtype
    entries: int

    @abstractmethod
    def accumulate(self, scale: float, source: np.ndarray, target: np.ndarray) -> None:
        """Add ``scale`` times the image of ``source`` to ``target``."""

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        image = np.zeros(self.size, np.result_type(vector, self.dtype))
        self.accumulate(1.0, vector, image)
        return image

    @abstractmethod
    def diagonal(self) -> np.ndarray:
        """The real part of the diagonal."""

    @abstractmethod
    def bounds(self) -> tuple[float, float]:
        """An interval that holds the spectrum, if the operator is Hermitian."""

    @abstractmethod
    def matrix(self) -> csr_array:
        """The whole matrix."""


class Basis(ABC):
    """Basis states of qubits and rotors within ``windows``, numbered from 0 to ``size − 1``.

    Attributes:
        total: The total momentum of every state, if the basis fixes it.
        noun: What messages call the states.
        dense_size: Up to this size, diagonalizing the whole matrix is the quickest way to a level.
        stiff_cutoff: From this cutoff on, ℓ² is so large that it pays to invert a band matrix.
    """

    qubits: int
    windows: Windows
    size: int
    total: int | None = None
    noun: ClassVar[str]
    dense_size: ClassVar[int]
    stiff_cutoff: ClassVar[int]

    @property
    @abstractmethod
    def key(self) -> Hashable:
        """It is equal for bases that have the same states in the same order."""

    @property
    @abstractmethod
    def labels(self) -> np.ndarray:
        """A row of bits and momenta for every state, in the smallest integer type."""

    def labels_of(self, start: int, stop: int) -> np.ndarray:
        """Some rows of `labels`, which a basis may be able to make without the rest."""
        return self.labels[start:stop]

    @abstractmethod
    def find(self, labels: np.ndarray) -> np.ndarray:
        """The number of each row of labels, or −1 if that state is not in the basis."""

    @abstractmethod
    def project(self, h: Operator, spare: int = 0) -> Projected:
        """An operator in a form that is quick to apply, leaving ``spare`` bytes of memory."""

    def is_kept_by(self, operator: Operator) -> bool:
        """Whether this is the sector of a symmetry which the operator is known to have."""
        return False

    def matrix_element(self, operator: Operator, bra: np.ndarray, ket: np.ndarray) -> complex:
        """⟨bra|operator|ket⟩, for any operator."""
        return complex(np.vdot(bra, self.project(operator)(ket)))

    def require(
        self, size: int, job: str, remedy: str = "use fewer wires or lower cutoffs"
    ) -> None:
        """Refuse a job on this basis that needs more bytes than there are."""
        memory.require(size, f"{job} of {memory.format_count(self.size)} {self.noun}", remedy)

    def matrix(self, operator: Operator) -> csr_array:
        """The matrix of any operator, found state by state, however much its terms cancel."""
        from scipy.sparse import csr_array

        total = csr_array((self.size, self.size), dtype=complex)
        self.require(BYTES_PER_ENTRY * self.size, "a matrix")
        for _, moved, factors in images(operator, list(self.labels.T), self.qubits):
            self.require(BYTES_PER_ENTRY * (self.size + total.nnz), "a matrix")
            (columns,) = np.nonzero(values := np.broadcast_to(factors, self.size))
            rows = self.find(_rows([column[columns] for column in moved], len(columns)))
            columns, rows = columns[rows >= 0], rows[rows >= 0]
            total += csr_array((values[columns], (rows, columns)), shape=total.shape)
        return total

    def vector(self, data: Amplitudes) -> np.ndarray:
        """A state's amplitudes in a fresh vector. Those outside the basis are left out."""
        if (stored := data.stored_over(self.key)) is not None:
            return stored.copy()
        vector = np.zeros(self.size, dtype=complex)
        for labels, values in data.chunks():
            numbers = self.find(labels)
            vector[numbers[numbers >= 0]] = values[numbers >= 0]
        return vector

    def amplitudes(self, vector: np.ndarray) -> Amplitudes:
        """What holds a complex vector for a `State`."""
        return SectorVector(self, vector)

    def state(self, vector: np.ndarray, cutoffs: Cutoffs) -> State:
        """The state with these amplitudes. It keeps the array, and claims no truncation error."""
        return State(self.amplitudes(vector.astype(complex, copy=False)), cutoffs, UNTRACKED)


def energy_offset(h: Operator, basis: Basis) -> float:
    """The constant to take out of a Hamiltonian, so that its low energies are small numbers.

    Rounding is relative to the diagonal. The constant term would do, unless others cancel it, as in
    (ℓ − 1000)². Subtracting from an operator is exact.
    """
    diagonal = [term for term in exact_terms(h) if term[0].is_diagonal]
    if may_cancel(diagonal, basis.windows, loss=2**10):
        return float(basis.project(Operator(diagonal)).diagonal().min())
    return h.terms.get(IDENTITY, 0).real


def _rows(columns: Sequence[np.ndarray], count: int) -> np.ndarray:
    return np.array(columns).reshape(len(columns), count).T


class SectorVector(SparseAmplitudes):
    """An amplitude for each state of a basis. The labels are listed only on demand."""

    def __init__(self, basis: Basis, values: np.ndarray) -> None:
        self.sector, self.values, self.qubits = basis, values, basis.qubits

    def __setstate__(self, fields: dict[str, Any]) -> None:
        # Release 0.1.0 calls a sector of total momentum "space".
        SectorVector.__init__(self, fields.get("sector") or fields["space"], fields["values"])

    @property
    def windows(self) -> Windows:
        return self.sector.windows

    @property
    def labels(self) -> np.ndarray:  # type: ignore[override]
        return self.sector.labels

    def chunks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for start in range(0, self.size, CHUNK):
            values = self.values[start : start + CHUNK]
            yield self.sector.labels_of(start, start + len(values)), values

    def with_values(self, values: np.ndarray) -> SectorVector:
        return SectorVector(self.sector, values)

    def plus(self, own: complex, other: Amplitudes, theirs: complex) -> SparseAmplitudes:
        if (stored := other.stored_over(self.sector.key)) is not None:
            return self.with_values(own * self.values + theirs * stored)
        terms = ((labels, theirs * values) for labels, values in other.chunks())
        return self._gathered(own * self.values, terms)

    def image(self, operator: Operator) -> SparseAmplitudes:
        def terms() -> Iterator[tuple[np.ndarray, np.ndarray]]:
            for labels, values in self.chunks():
                for _, moved, factors in images(operator, list(labels.T), self.qubits):
                    (kept,) = np.nonzero(products := factors * values)
                    yield _rows([column[kept] for column in moved], len(kept)), products[kept]

        return self._gathered(np.zeros(self.size, complex), terms())

    def _gathered(
        self, vector: np.ndarray, terms: Iterable[tuple[np.ndarray, np.ndarray]]
    ) -> SparseAmplitudes:
        """A vector plus lists of distinct basis states, in the sector unless those leave it."""
        parts: list[SparseAmplitudes] = []
        for labels, values in terms:
            inside = (numbers := self.sector.find(labels)) >= 0
            vector[numbers[inside]] += values[inside]
            if (outside := ~inside & (values != 0)).any():
                parts.append(SparseAmplitudes(self.qubits, labels[outside], values[outside]))
                if sum(part.size for part in parts) > 4 * max(self.size, parts[0].size):
                    parts = [SparseAmplitudes.summed(self.qubits, *joined(parts))]
        if not parts:
            return self.with_values(vector)
        return SparseAmplitudes.summed(self.qubits, *joined([self.with_values(vector), *parts]))

    def total_momentum(self) -> int | None:
        return super().total_momentum() if self.sector.total is None else self.sector.total

    def stored_over(self, basis: Hashable) -> np.ndarray | None:
        return self.values if basis == self.sector.key else None

    def lookup(self, columns: Sequence[np.ndarray], count: int) -> np.ndarray:
        numbers = self.sector.find(_rows(columns, count))
        return np.where(numbers >= 0, self.values[numbers], 0)

    def matrix_element(self, operator: Operator, ket: Amplitudes) -> complex:
        if (stored := ket.stored_over(self.sector.key)) is None:
            return super().matrix_element(operator, ket)
        return self.sector.matrix_element(operator, self.values, stored)
