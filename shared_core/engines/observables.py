"""Observables that are no `Operator`, such as an SDK's Pauli strings on the wires of a rotor."""

from __future__ import annotations

import abc
from typing import Any

import numpy as np

from shared_core.basics.windows import Windows


class Observable(abc.ABC):
    """A Hermitian matrix at some cutoffs. Called with a state, it gives its expectation value."""

    @abc.abstractmethod
    def __call__(self, state: Any) -> float: ...

    @abc.abstractmethod
    def means(self, states: np.ndarray, windows: Windows) -> np.ndarray:
        """Its expectation value in each row of amplitudes, laid out as by `window_matrix`."""
