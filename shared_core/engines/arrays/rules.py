"""When a state is held as one array and when as a list, and which of its errors are measured."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np

from shared_core.actions import kinds
from shared_core.basics.runtime import memory
from shared_core.basics.windows import Cutoffs, Windows, shape_of, window
from shared_core.engines.arrays.state import ArrayState
from shared_core.engines.dense.state import DenseState
from shared_core.engines.program.steps import PlacedStep
from shared_core.engines.sparse.state import SparseState
from shared_core.engines.sparse.steps import widened
from shared_core.engines.truncation.growth import has_kinetic_term
from shared_core.states.dense import DenseAmplitudes
from shared_core.states.interface import Amplitudes
from shared_core.states.sparse import SparseAmplitudes, require_entries

Preference: TypeAlias = Literal["dense", "sparse", "cheaper"]

# A state this small is always dense. Otherwise one sparse entry costs as much as this many.
_SMALL_STATE = 2**12
_SPARSE_COST = 128
# From this cutoff on, a rotor's whole window is too long to diagonalize.
_LONG_CUTOFF = 2**11
# These kinds move no momentum, so they never need a larger window.
_STATIONARY = (kinds.Phase, kinds.PauliPhase, kinds.Select, kinds.QubitMatrix)


class ArrayRules:
    """The settings of one run, which never change.

    Each exponential may cut tails of norm ``trim`` from the infinite rotors. The errors at
    cutoffs are measured if ``tracked``.
    """

    def __init__(
        self, cutoffs: Cutoffs, preference: Preference, trim: float, tracked: bool
    ) -> None:
        self.cutoffs, self.preference, self.trim, self._tracked = cutoffs, preference, trim, tracked
        self.infinite = frozenset(j for j, cutoff in enumerate(cutoffs) if cutoff is None)
        long = frozenset(j for j, cutoff in enumerate(cutoffs) if (cutoff or 0) >= _LONG_CUTOFF)
        self.long_rotors = long if preference == "cheaper" else frozenset()
        self._fixed = tuple(window(cutoff or 0) for cutoff in cutoffs)
        self._fixed_size = math.prod(shape_of(self._fixed))

    def with_free(self, rotor: int, share: float) -> ArrayRules:
        """For a state on just some momenta of a rotor, and with a share of the ``trim``."""
        cutoffs = (*self.cutoffs[:rotor], None, *self.cutoffs[rotor + 1 :])
        return ArrayRules(cutoffs, self.preference, share * self.trim, self._tracked)

    def changes_windows(self, placed: PlacedStep) -> bool:
        """Whether a step needs windows of its own: it moves an infinite rotor, or `_is_stiff`."""
        moves = not isinstance(placed.step.action, _STATIONARY)
        return moves and (not self.infinite.isdisjoint(placed.rotors) or self._is_stiff(placed))

    def _is_stiff(self, placed: PlacedStep) -> bool:
        """Whether ℓ² at a distant cutoff would set the cost of this step on a dense state."""
        action = placed.step.action
        if self.long_rotors.isdisjoint(placed.rotors) or not isinstance(action, kinds.Exponential):
            return False
        moves = any(not monomial.is_diagonal for monomial in action.generator.terms)
        return moves and has_kinetic_term(action)

    def tracks(self, placed: PlacedStep) -> bool:
        """Whether to measure what a step loses at the cutoffs."""
        return self._tracked and not self.infinite.issuperset(placed.rotors)

    def box(self, data: Amplitudes) -> Windows:
        """The windows on which the state would be dense."""
        if not self.infinite:
            return self._fixed
        spans = enumerate(zip(data.windows, self._fixed, strict=True))
        return tuple(held if j in self.infinite else fixed for j, (held, fixed) in spans)

    def prefers_dense(self, state: ArrayState, box: Windows) -> bool:
        """Whether the state should be one array on these windows."""
        return self.suits_dense(state.data.qubits, box, state.occupied)

    def suits_dense(self, qubits: int, box: Windows, occupied: Callable[[], int]) -> bool:
        """`prefers_dense`, for a state that is yet to be made, with so many nonzero amplitudes."""
        if self.preference != "cheaper":
            return self.preference == "dense"
        size = (math.prod(shape_of(box)) if self.infinite else self._fixed_size) << qubits
        sparse_is_cheaper = size > _SMALL_STATE and size > occupied() * _SPARSE_COST
        if sparse_is_cheaper or qubits + len(box) > 64:
            return False
        return memory.fits(size * memory.AMPLITUDE_BYTES)

    def wrapped(self, data: Amplitudes) -> ArrayState:
        """A state that works on these very amplitudes, if they are explicit."""
        return DenseState(data, self) if isinstance(data, DenseAmplitudes) else self.sparse(data)

    def dense(self, data: Amplitudes, box: Windows) -> DenseState:
        """The amplitudes in a new array."""
        return DenseState(DenseAmplitudes(data.qubits, box, data.box(box)), self)

    def sparse(self, data: Amplitudes) -> SparseState:
        """The amplitudes as a list, which no step changes in place."""
        return SparseState(data.sparse(), self)

    def held_on(self, state: ArrayState, box: Windows) -> ArrayState:
        """The state held the preferred way, with room for these windows."""
        dense = self.prefers_dense(state, box)
        return self.dense(state.data, box) if dense else self.sparse(state.data)

    def owned(self, state: ArrayState) -> ArrayState:
        """The state held the preferred way, sharing no array that a step would change."""
        if self.prefers_dense(state, box := self.box(state.data)):
            return self.dense(state.data, box)
        data = state.data.sparse()
        require_entries(*data.labels.shape)
        labels = np.ascontiguousarray(widened(data).labels)
        return self.sparse(SparseAmplitudes(data.qubits, labels, data.values))
