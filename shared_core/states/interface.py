"""What a `State` needs from whatever holds its amplitudes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.windows import BIT, Cutoffs, Windows
from shared_core.operators.algebra import Operator
from shared_core.operators.turned import Rotation
from shared_core.states import entropy
from shared_core.states.labels import group_rows

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from shared_core.states.sparse import SparseAmplitudes

# So many amplitudes cost next to nothing to list.
SHORT_LIST = 2**14
# The labels of so many amplitudes are worked on at a time.
CHUNK = 2**16


class Marginals(ABC):
    """What can be seen of a pure or a mixed state. An *axis* numbers a wire, qubits first."""

    qubits: int

    @property
    @abstractmethod
    def windows(self) -> Windows:
        """For each rotor, a range of momenta outside which the state vanishes."""

    @property
    def spans(self) -> Windows:
        """The range of labels of every wire."""
        return (BIT,) * self.qubits + self.windows

    @abstractmethod
    def mean(self, operator: Operator) -> complex:
        """⟨operator⟩."""

    @abstractmethod
    def turned_mean(self, operator: Operator, rotation: Rotation) -> complex:
        """⟨operator·e^{iΣφℓ}⟩."""

    @abstractmethod
    def probabilities(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Rows of labels and their probabilities, a few at a time. No nonzero one is left out."""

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

    def entropy(self, axes: Sequence[int]) -> float:
        """The von Neumann entropy of some wires."""
        return entropy.of_matrix(self.factor(axes, tuple(self.spans[axis] for axis in axes)))


class Amplitudes(Marginals):
    """A vector in the Hilbert space of qubits and infinite rotors, which answers every query."""

    # Whether it holds its amplitudes one by one. If not, it is the one asked about a mixed pair.
    explicit: ClassVar[bool] = True

    @property
    @abstractmethod
    def size(self) -> int:
        """A bound on the number of nonzero amplitudes, which costs nothing to ask."""

    def count_nonzero(self) -> int:
        """As tight a bound on that number as one pass over what is stored can give."""
        return self.size

    @abstractmethod
    def sparse(self) -> SparseAmplitudes:
        """A list of the nonzero amplitudes, for a caller that needs every one."""

    def chunks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Rows of labels and their amplitudes, a few at a time. No nonzero one is left out."""
        entries = self.sparse()
        for start in range(0, entries.size, CHUNK):
            yield entries.labels[start : start + CHUNK], entries.values[start : start + CHUNK]

    def probabilities(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        return ((labels, np.abs(values) ** 2) for labels, values in self.chunks())

    def total_momentum(self) -> int | None:
        """The sum of the momenta, if it has just one value."""
        entries = self.sparse()
        totals = entries.labels[entries.values != 0, self.qubits :].sum(axis=1)
        return int(totals[0]) if (totals == totals[0]).all() else None

    def entropy(self, axes: Sequence[int]) -> float:
        entries = self.sparse()
        labels, values = entries.labels[entries.values != 0], entries.values[entries.values != 0]
        sides = labels[:, list(axes)], np.delete(labels, axes, axis=1)
        return entropy.of_entries(group_rows(sides[0])[1], group_rows(sides[1])[1], values)

    def plus(self, own: complex, other: Amplitudes, theirs: complex) -> Amplitudes:
        """own·self + theirs·other, not normalized."""
        return self.sparse().plus(own, other, theirs)

    def stored_over(self, basis: Hashable) -> np.ndarray | None:
        """Its own array, if that has an amplitude for each state of the `Basis` with this key."""
        return None

    def view(self, windows: Windows) -> np.ndarray:
        """As `box`, but only to be read, which may save a copy."""
        return self.box(windows)

    @abstractmethod
    def box(self, windows: Windows) -> np.ndarray:
        """A fresh array with ascending axes. Amplitudes outside the windows are left out."""

    @abstractmethod
    def amplitude(self, labels: Sequence[int]) -> complex:
        """The amplitude of one basis state."""

    @abstractmethod
    def matrix_element(self, operator: Operator, ket: Amplitudes) -> complex:
        """⟨self|operator|ket⟩."""

    def mean(self, operator: Operator) -> complex:
        return self.matrix_element(operator, self)

    def turned_mean(self, operator: Operator, rotation: Rotation) -> complex:
        return self.matrix_element(operator, self.scaled(1, rotation))

    @abstractmethod
    def norm(self) -> float:
        """The length of the vector."""

    @abstractmethod
    def scaled(self, factor: complex, rotation: Rotation = ()) -> Amplitudes:
        """factor·e^{iΣφℓ}|self⟩."""

    def image(self, operator: Operator) -> Amplitudes:
        """operator|self⟩ on infinite rotors, not normalized."""
        return self.applied(operator, (None,) * len(self.windows))

    @abstractmethod
    def applied(self, operator: Operator, cutoffs: Cutoffs) -> Amplitudes:
        """operator|self⟩, not normalized, and without what passes the cutoffs."""

    @abstractmethod
    def tensor(self, other: Amplitudes, first: bool = True) -> Amplitudes:
        """The product state, with this one's qubits and rotors ``first`` or else last."""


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
