"""The mixed state of some qubits and rotors."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from shared_core.basics import checks, display
from shared_core.basics.windows import (
    BIT,
    Cutoffs,
    Windows,
    check_cutoffs,
    finite_windows,
    shape_of,
    to_ascending,
    to_public,
)
from shared_core.states import listing, reduced
from shared_core.states.inputs import is_basis_pair, require_within
from shared_core.states.mixed_matrix import DensityMatrix, clipped, require_matrices
from shared_core.states.queries import StateQueries, require_normalized, require_wires
from shared_core.states.state import Record, State, initial_state, product_record


class MixedState(StateQueries[DensityMatrix]):
    """A density matrix of qubits and rotors, as `simulate` returns it for "density_matrix".

    Build one yourself with `from_array` or `from_state`. It is immutable, and answers the queries
    of a `State` that need no amplitudes. It can be the ``initial`` of a run by that method.

    Example:
        >>> from shared_core import Circuit, RotorX, noise, simulate
        >>> circuit = Circuit(cutoffs=[3])
        >>> circuit.append(RotorX(1), rotors=[0])
        >>> circuit.append(noise.Relaxation(0.25), rotors=[0])
        >>> rho = simulate(circuit, method="density_matrix")
        >>> round(rho.momentum_distribution(0)[1], 9), round(rho.purity, 9)
        (0.75, 0.625)
    """

    _kind = "MixedState"

    def __init__(self, data: DensityMatrix, cutoffs: Cutoffs, record: Record) -> None:
        # The record's error bounds the distance between purifications, which is what later
        # post-selections magnify. Half the trace norm is no larger, and never passes 1.
        error = None if record.error is None else min(record.error, 1.0)
        super().__init__(data, cutoffs, dataclasses.replace(record, error=error))

    @classmethod
    def from_array(cls, array: ArrayLike, qubits: int, cutoffs: Sequence[int]) -> MixedState:
        """The state with the given density matrix, laid out as by `to_array`."""
        qubits, checked = checks.integer("qubits", qubits, 0), check_cutoffs(cutoffs)
        return _from_array("array", array, qubits, checked)

    @classmethod
    def from_state(cls, state: State | MixedState) -> MixedState:
        """|ψ⟩⟨ψ| for a pure state, with its bound and its snapshots."""
        if isinstance(state := _either("state", state), MixedState):
            return state
        require_normalized("state", state)
        record = dataclasses.replace(state.normalized()._record, measurements={})
        return cls(DensityMatrix.of(state._data, state.cutoffs), state.cutoffs, record)

    @property
    def measurements(self) -> dict[str, np.ndarray]:
        """No outcomes, since the state is the average over all of them."""
        return {}

    @property
    def purity(self) -> float:
        """Tr ρ², which is 1 for a pure state."""
        return min(float(np.vdot(self._data.array, self._data.array).real), 1.0)

    def to_array(self, cutoffs: Sequence[int] | None = None) -> np.ndarray:
        """A new square matrix, whose rows are laid out as a flattened `State.to_array`.

        ``cutoffs`` is as there.
        """
        windows = self._holding(range(self.num_rotors), cutoffs, "to_array")
        require_matrices(spans := (BIT,) * self.num_qubits + windows, copies=2)
        data = self._data.on(windows)
        return to_public(data.array, spans * 2).reshape(data.matrix.shape)

    def _reduced(self, axes: Sequence[int], spans: Windows) -> np.ndarray:
        return self._data.reduced_on(axes, spans)

    def entropy(self, qubits: Sequence[int] = (), rotors: Sequence[int] = ()) -> float:
        """The von Neumann entropy −tr ρ ln ρ in nats, of the listed wires, or with none of all."""
        qubits = checks.wires("qubits", qubits, self.num_qubits)
        if not qubits + (rotors := checks.wires("rotors", rotors, self.num_rotors)):
            return self._data.entropy(range(len(self._data.spans)))
        return super().entropy(qubits, rotors)

    def fidelity(
        self,
        other: State | MixedState,
        qubits: Sequence[int] | None = None,
        rotors: Sequence[int] | None = None,
    ) -> float:
        """(Tr √(√ρ σ √ρ))², of the listed wires or of all. For a pure state it is ⟨ψ|ρ|ψ⟩."""
        require_wires("other", _either("other", other), self.num_qubits, self.num_rotors)
        require_normalized("other", other)
        if qubits is not None or rotors is not None:
            axes = self._axes(() if qubits is None else qubits, () if rotors is None else rotors)
        elif isinstance(other, State):
            return self._population(other)
        else:
            axes = list(range(len(self._data.spans)))
        return min(reduced.uhlmann_fidelity(self._data, other._data, axes), 1.0)

    def _population(self, state: State) -> float:
        vector = state._data.view(self._data.windows).ravel()
        return float(np.clip(np.vdot(vector, self._data.matrix @ vector).real, 0, 1))

    def tensor(self, other: State | MixedState) -> MixedState:
        """The product state. ``other``'s qubits follow these qubits, and likewise its rotors."""
        other = MixedState.from_state(_either("other", other))
        data = self._data.tensor(other._data)
        return MixedState(data, self._cutoffs + other._cutoffs, product_record(self, other))

    def _refuse_algebra(self, other: Any) -> NoReturn:
        raise TypeError(
            "operators, sums and multiples need a pure State; for a MixedState work on its "
            "to_array(), and pass the result to MixedState.from_array"
        )

    __rmatmul__ = __mul__ = __rmul__ = __add__ = __radd__ = __sub__ = __rsub__ = _refuse_algebra

    def _repr_html_(self) -> str:
        ((labels, chances),), n = self._data.probabilities(), self.num_qubits
        order = np.argsort(-chances.round(12), kind="stable")
        rows = [
            (*listing.label_texts(labels[i], n), f"{chances[i]:.4g}") for i in order[: listing.ROWS]
        ]
        if len(rest := order[listing.ROWS :]):
            rows.append(("", f"{len(rest):,} more", f"{chances[rest].sum():.4g}"))
        caption = f"{repr(self)[1:-1]}, purity {self.purity:.4g}"
        return display.table(caption, ("bits", "momenta", "probability"), rows)


def _either(name: str, state: Any) -> State | MixedState:
    remedy = "pass a State or a MixedState, which MixedState.from_array makes of a matrix"
    return state if isinstance(state, MixedState) else checks.instance(name, state, State, remedy)


def _from_array(name: str, array: Any, qubits: int, cutoffs: Cutoffs) -> MixedState:
    windows = finite_windows(cutoffs, "an array as a state")
    require_matrices(spans := (BIT,) * qubits + windows, copies=4)
    matrix, shape = checks.complex_array(name, array), shape_of(spans)
    if matrix.shape not in (square := (math.prod(shape),) * 2, shape * 2):
        raise ValueError(f"{name} has shape {matrix.shape}; pass one of shape {square}")
    matrix = checked_density(name, matrix.reshape(square), checks.precision(array))
    ascending = to_ascending(matrix.reshape(shape * 2), spans * 2)
    return MixedState(DensityMatrix(qubits, windows, ascending), cutoffs, Record())


def checked_density(name: str, matrix: np.ndarray, tolerance: float) -> np.ndarray:
    """A density matrix to within the tolerance, made exactly Hermitian and of trace 1."""
    if (defect := np.abs(matrix - matrix.conj().T).max()) > tolerance:
        raise ValueError(
            f"{name} is not Hermitian: it differs from its adjoint by {defect:.3g}; pass a "
            "density matrix"
        )
    if not abs((trace := matrix.trace().real) - 1) <= tolerance:
        raise ValueError(f"{name} is not normalized: its trace is {trace:.9g}; divide by the trace")
    matrix = (matrix + matrix.conj().T) / (2 * trace)
    try:
        np.linalg.cholesky(matrix + tolerance * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        raise ValueError(
            f"{name} is not positive: it has the eigenvalue {np.linalg.eigvalsh(matrix)[0]:.3g}; "
            "pass a density matrix"
        ) from None
    return matrix


def initial_mixture(
    initial: Any, qubits: int, cutoffs: Cutoffs, name: str = "initial"
) -> State | MixedState:
    """As `initial_state`, but a `MixedState` or a density matrix will do too."""
    is_array = isinstance(initial, np.ndarray | list) or checks.is_pandas(initial, "DataFrame")
    if is_array and None not in cutoffs and not is_basis_pair(initial, qubits, cutoffs):
        pure = shape_of((BIT,) * qubits + finite_windows(cutoffs, "an array"))
        shape = checks.complex_array(name, initial).shape
        if len(shape) == 2 and shape[0] == shape[1] and shape != pure:
            return _from_array(name, initial, qubits, cutoffs)
    if not isinstance(initial, MixedState):
        return initial_state(initial, qubits, cutoffs, name)
    require_wires(name, initial, qubits, len(cutoffs))
    data, before = initial._data, initial._record
    lost = require_within(name, data, cutoffs)
    error = None if before.error is None else before.error + lost
    record = before.handed_on(error)
    return MixedState(data.on(clipped(data.windows, cutoffs)), cutoffs, record)
