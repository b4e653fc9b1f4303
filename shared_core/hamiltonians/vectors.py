"""Between states and the flat vectors of a space."""

from __future__ import annotations

import numpy as np

from shared_core.basics.windows import Cutoffs, Windows, shape_of
from shared_core.hamiltonians.projected import Projected
from shared_core.hamiltonians.space import Space
from shared_core.operators.algebra import Operator
from shared_core.states.dense import DenseAmplitudes
from shared_core.states.interface import Amplitudes
from shared_core.states.sparse import SparseAmplitudes
from shared_core.states.state import UNTRACKED, State


class SectorVector(SparseAmplitudes):
    """An amplitude for each state with one total momentum. Labels are listed only on demand."""

    def __init__(self, space: Space, values: np.ndarray) -> None:
        self.space, self.values, self.qubits = space, values, space.qubits

    @property
    def windows(self) -> Windows:
        return self.space.windows

    @property
    def labels(self) -> np.ndarray:  # type: ignore[override]
        return self.space.labels

    def amplitude(self, labels: tuple[int, ...]) -> complex:  # type: ignore[override]
        inside = all(label in span for label, span in zip(labels, self.spans, strict=True))
        if not inside or sum(labels[self.qubits :]) != self.space.total:
            return 0j
        return complex(self.values[self.space.find(np.array([labels]))[0]])

    def matrix_element(self, operator: Operator, ket: Amplitudes) -> complex:
        if isinstance(ket, SectorVector) and ket.space.key == self.space.key:
            return complex(np.vdot(self.values, Projected(operator, self.space)(ket.values)))
        listed = SparseAmplitudes(self.qubits, self.labels, self.values)
        return listed.matrix_element(operator, ket)


def to_state(space: Space, vector: np.ndarray, cutoffs: Cutoffs) -> State:
    """The state with these amplitudes. It keeps the array."""
    values = vector.astype(complex, copy=False)
    data: Amplitudes = SectorVector(space, values)
    if space.total is None:
        data = DenseAmplitudes(space.qubits, space.windows, values.reshape(shape_of(data.spans)))
    return State(data, cutoffs, UNTRACKED)


def total_of(data: Amplitudes) -> int | None:
    """The total momentum of a state, if it has just one."""
    if isinstance(data, SectorVector):
        return data.space.total
    entries = data.sparse()
    totals = entries.labels[entries.values != 0, data.qubits :].sum(axis=1)
    return int(totals[0]) if (totals == totals[0]).all() else None


def to_vector(space: Space, data: Amplitudes) -> np.ndarray:
    """A fresh vector of the amplitudes of a state that lies in the space."""
    if space.total is None:
        return data.box(space.windows).reshape(-1)
    if isinstance(data, SectorVector) and data.space.key == space.key:
        return data.values.copy()
    entries, vector = data.sparse(), np.zeros(space.size, complex)
    held = entries.values != 0
    vector[space.find(entries.labels[held])] = entries.values[held]
    return vector
