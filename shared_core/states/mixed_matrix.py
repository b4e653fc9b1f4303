"""A density matrix, stored as one array."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.windows import BIT, Cutoffs, Windows, hull, label_grid, labels, shape_of
from shared_core.operators.algebra import Operator
from shared_core.operators.matrices import window_matrix
from shared_core.operators.turned import Rotation, rotation_phases
from shared_core.states.dense import DenseAmplitudes
from shared_core.states.interface import Amplitudes, Coherences, Marginals

# Each wire takes two of the 64 axes that an array can have.
MAX_WIRES = 32


def require_matrices(spans: Windows, copies: int) -> None:
    """Refuse density matrices on these wires that memory cannot hold."""
    if len(spans) > MAX_WIRES:
        raise ValueError(
            f"a density matrix holds at most {MAX_WIRES} wires, got {len(spans)}; use fewer"
        )
    rows = math.prod(shape_of(spans))
    memory.require(
        copies * rows**2 * memory.AMPLITUDE_BYTES,
        f"working on a density matrix of {memory.format_count(rows)} rows",
        "lower the cutoffs, use fewer wires, or average pure states with trajectories",
    )


def clipped(windows: Windows, cutoffs: Cutoffs) -> Windows:
    """The part of each window that lies within its cutoff."""
    return tuple(
        span if cutoff is None else range(max(span.start, -cutoff), min(span.stop, cutoff + 1))
        for span, cutoff in zip(windows, cutoffs, strict=True)
    )


def square_root(matrix: np.ndarray, floor: float = 0.0) -> np.ndarray:
    """A with AA† = matrix, less the eigenvalues under ``floor`` times the largest."""
    weights, vectors = np.linalg.eigh(matrix)
    kept = weights >= max(floor * weights[-1], 0)
    return vectors[:, kept] * np.sqrt(weights[kept])


class DensityMatrix(Marginals):
    """A C-ordered ``array`` with a ket axis for each wire and then a bra axis for each, all with
    ascending labels. While a circuit runs, its trace is the chance of its measured outcomes."""

    def __init__(self, qubits: int, windows: Windows, array: np.ndarray) -> None:
        self.qubits, self._windows = qubits, windows
        self.array = np.asarray(array, order="C").reshape(shape_of(self.spans) * 2)

    @classmethod
    def zero(cls, qubits: int, windows: Windows) -> DensityMatrix:
        """A matrix of zeros, if memory allows."""
        require_matrices(spans := (BIT,) * qubits + windows, copies=1)
        return cls(qubits, windows, np.zeros(shape_of(spans) * 2, dtype=complex))

    @classmethod
    def of(cls, data: Amplitudes, cutoffs: Cutoffs) -> DensityMatrix:
        """|ψ⟩⟨ψ|, for a state within these cutoffs."""
        windows = clipped(data.windows, cutoffs)
        require_matrices((BIT,) * data.qubits + windows, copies=1)
        vector = data.view(windows).ravel()
        return cls(data.qubits, windows, np.outer(vector, vector.conj()))

    @property
    def windows(self) -> Windows:
        return self._windows

    @property
    def matrix(self) -> np.ndarray:
        """The array as a square, with the same memory."""
        return self.array.reshape(math.isqrt(self.array.size), -1)

    @property
    def trace(self) -> float:
        return float(self.matrix.trace().real)

    def scaled(self, factor: float) -> DensityMatrix:
        """A new matrix, ``factor`` times this one."""
        require_matrices(self.spans, copies=1)
        return DensityMatrix(self.qubits, self._windows, self.array * factor)

    def on(self, windows: Windows) -> DensityMatrix:
        """The matrix on other windows, less what lies outside them. On its own, it is itself."""
        if windows == self._windows:
            return self
        spans = (BIT,) * self.qubits + windows
        require_matrices(spans, copies=1)
        doubled = DenseAmplitudes(0, self.spans * 2, self.array)
        return DensityMatrix(self.qubits, windows, doubled.box(spans * 2))

    def resized(self, axes: Sequence[int], spans: Sequence[range]) -> DensityMatrix:
        """As `on`, for the windows of some wires."""
        wanted = dict(enumerate(self.spans)) | dict(zip(axes, spans, strict=True))
        return self.on(tuple(wanted.values())[self.qubits :])

    def rows(self, axes: Sequence[int]) -> np.ndarray:
        """The row numbers, with a line for each basis state of some wires."""
        shape = shape_of(self.spans)
        index = np.moveaxis(np.arange(math.prod(shape)).reshape(shape), axes, range(len(axes)))
        return index.reshape(math.prod(index.shape[: len(axes)]), -1)

    def populations(self, axes: Sequence[int]) -> np.ndarray:
        """The diagonal of `reduced`. Rounding may leave an entry just under zero."""
        return self.matrix.diagonal().real[self.rows(axes)].sum(axis=1)

    def reduced(self, axes: Sequence[int]) -> np.ndarray:
        """A new matrix for some wires, with the others traced out."""
        rows = self.rows(axes)
        memory.require_amplitudes(len(rows) * rows.size, "a partial trace", copies=2)
        return self.matrix[rows[:, None], rows].sum(axis=2)

    def reduced_on(self, axes: Sequence[int], spans: Windows) -> np.ndarray:
        """As `reduced`, with rows that run over ``spans``."""
        own = tuple(self.spans[axis] for axis in axes)
        return DensityMatrix(0, own, self.reduced(axes)).on(spans).matrix

    def tensor(self, other: DensityMatrix) -> DensityMatrix:
        """The product state, with this one's qubits and rotors first."""
        a, b = 1 << self.qubits, 1 << other.qubits
        qubits, windows = self.qubits + other.qubits, self._windows + other._windows
        require_matrices((BIT,) * qubits + windows, copies=1)
        left = self.array.reshape((a, 1, len(self.matrix) // a, 1) * 2)
        right = other.array.reshape((1, b, 1, len(other.matrix) // b) * 2)
        return DensityMatrix(qubits, windows, left * right)

    def distance(self, other: DensityMatrix) -> float:
        """Half the trace norm of the difference."""
        windows = tuple(map(hull, self._windows, other._windows))
        require_matrices((BIT,) * self.qubits + windows, copies=4)
        difference = self.on(windows).matrix - other.on(windows).matrix
        return float(np.abs(np.linalg.eigvalsh(difference)).sum()) / 2

    def probabilities(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        chances = np.maximum(self.matrix.diagonal().real, 0).reshape(shape_of(self.spans))
        entries = DenseAmplitudes(self.qubits, self._windows, chances).sparse()
        yield entries.labels, entries.values

    def mean(self, operator: Operator) -> complex:
        return self.turned_mean(operator, ())

    def turned_mean(self, operator: Operator, rotation: Rotation) -> complex:
        entries = window_matrix(operator, self.qubits, self._windows).tocoo()
        phases = rotation_phases(rotation, label_grid(self.spans)[self.qubits :])
        values = entries.data * np.broadcast_to(phases, shape_of(self.spans)).flat[entries.col]
        return complex(values @ self.matrix[entries.col, entries.row])

    def marginal(self, axis: int) -> tuple[np.ndarray, np.ndarray]:
        return labels(self.spans[axis]), np.maximum(self.populations([axis]), 0)

    def factor(self, axes: Sequence[int], spans: Windows) -> np.ndarray:
        require_matrices(spans, copies=4)
        # The root of an eigenvalue that is only rounding would be as large as 1e-8.
        return square_root(self.reduced_on(axes, spans), floor=2.0**-48)

    def coherences(self, axis: int) -> Coherences:
        matrix, momenta = self.reduced([axis]), labels(self.spans[axis])
        m, n = np.nonzero(matrix)
        return Coherences(momenta[m], momenta[n], matrix[m, n])

    def angle_series(self, axis: int) -> tuple[np.ndarray, np.ndarray]:
        matrix = self.reduced([axis])
        series = np.array([matrix.trace(-m) for m in range(1, len(matrix))], dtype=complex)
        return np.arange(1.0, len(matrix)), series

    def angle_density(self, axis: int, angles: np.ndarray) -> np.ndarray:
        series = np.append(0.5, self.angle_series(axis)[1])
        values = np.polynomial.polynomial.polyval(np.exp(1j * angles), series)
        return np.maximum(values.real, 0) / math.pi
