"""The smallest space that an evolution stays in. The work grows with the largest energy there."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from shared_core.actions.kinds import Exponential
from shared_core.basics.windows import Windows, extent, finite_windows
from shared_core.engines.truncation import growth
from shared_core.hamiltonians.basis import Basis
from shared_core.hamiltonians.space import Space
from shared_core.hamiltonians.terms import Hamiltonian, momentum_changing
from shared_core.operators.algebra import Operator
from shared_core.states.interface import Amplitudes
from shared_core.states.state import State

# Below this cutoff, finding the part of a window that is in use saves nothing.
_SHORT_CUTOFF = 32
# A window this far out would hide from the flows how large, and so how rounded, the phases are.
_DISTANT = 2**12
# An eigensolver leaves about this much rounding in the far tails of a state.
_NEGLIGIBLE_NORM = 1e-13
# In a long list of states, with its matrices, each costs as much as this many of a whole basis.
_LONG_LIST, _LIST_COST = 2**16, 8
# A search for states ends here, so that one with no end in sight is soon refused.
MAX_LISTED = 2**22


def _reached(
    h: Operator, data: Amplitudes, windows: Windows, duration: float
) -> tuple[Amplitudes, Windows]:
    """The state, and the part of the windows of its cutoffs that it stays in."""
    if all(span.stop <= _SHORT_CUTOFF for span in windows):
        return data, windows
    entries = data.sparse()
    kept, _ = entries.trimmed(_NEGLIGIBLE_NORM * float(np.linalg.norm(entries.values)))
    if not kept.size or any(max(span.start, -span.stop) > _DISTANT for span in kept.windows):
        return data, windows
    cutoffs = tuple(span.stop - 1 for span in windows)
    reached = growth.working_windows(Exponential(h, duration), kept.windows, cutoffs)
    return (kept, reached) if reached and reached != windows else (data, windows)


class Whole:
    """All the basis states that an evolution could reach, and the choice of fewer.

    Attributes:
        starts: The amplitudes of the initial states.
        windows: Those of their cutoffs.
    """

    def __init__(self, h: Hamiltonian, states: Sequence[State], total: int | None) -> None:
        """``total`` is a total momentum that the states must have."""
        self.windows = finite_windows(states[0].cutoffs, "evolve with a drive or a total_momentum")
        self.qubits, self.starts = states[0].num_qubits, [state._data for state in states]
        self._conserves = bool(self.windows) and not momentum_changing(h.parts).terms
        self._total = total

    def _space(self, starts: Sequence[Amplitudes], windows: Windows) -> Space:
        """The states within some windows, of one total momentum if that is conserved."""
        return Space(self.qubits, windows, self.total(starts))

    def total(self, starts: Sequence[Amplitudes]) -> int | None:
        """The total momentum that these states share and keep."""
        totals = {data.total_momentum() for data in starts} if self._conserves else {None}
        found = totals.pop() if len(totals) == 1 else None
        if self._total not in (None, found):
            raise ValueError(
                f"total_momentum={self._total} does not match the state, which has "
                f"{'several' if found is None else found}; leave it out"
            )
        return found

    @functools.cached_property
    def basis(self) -> Basis:
        """A basis that nothing leaves."""
        return self._space(self.starts, self.windows)

    @functools.cached_property
    def _size(self) -> float:
        try:
            return self.basis.size
        except MemoryError:
            return math.inf

    def if_near(self, count: int) -> Basis | None:
        """The `basis`, if it serves better than a list of this many of its states."""
        box = math.prod(map(extent, self.windows)) << self.qubits
        near = count > _LONG_LIST and self._size <= _LIST_COST * count
        return self.basis if near or count >= box or count > MAX_LISTED else None

    def reached(self, h: Operator, duration: float) -> tuple[Basis, Sequence[Amplitudes]]:
        """A basis that a constant Hamiltonian does not leave in this time, and the states in it."""
        found = [_reached(h, data, self.windows, duration) for data in self.starts]
        starts, spans = zip(*found, strict=True)
        windows = tuple(
            range(min(span.start for span in own), max(span.stop for span in own))
            for own in zip(*spans, strict=True)
        )
        return self._space(starts, windows), starts
