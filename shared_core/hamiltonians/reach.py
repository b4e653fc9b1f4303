"""The smallest space that an evolution stays in. The work grows with the largest energy there."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from shared_core.actions.kinds import Exponential
from shared_core.basics.windows import Windows, extent, finite_windows
from shared_core.engines.truncation import growth
from shared_core.hamiltonians.basis import Basis, SectorVector
from shared_core.hamiltonians.problem import Problem
from shared_core.hamiltonians.space import Space
from shared_core.states.interface import Amplitudes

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
# Under a constant H it gets this part of the space, which costs little if it fails, within limits.
_SEARCH_SHARE, _MIN_SEARCH, _MAX_SEARCH = 2**8, 2**6, 2**20


def trimmed(data: Amplitudes, share: float) -> Amplitudes:
    """A state without tails of this share of its norm, unless it is too long to list."""
    if data.count_nonzero() > MAX_LISTED:
        return data
    entries = data.sparse()
    kept, _ = entries.trimmed(share * float(np.linalg.norm(entries.values)))
    return kept if kept.size else entries


def _size(basis: Callable[[], Basis]) -> float:
    """The size of a basis, which is infinite if the memory cannot hold it."""
    try:
        return basis().size
    except MemoryError:
        return math.inf


def _lies_in(basis: Basis, data: Amplitudes) -> bool:
    return data.stored_over(basis.key) is not None or all(
        (basis.find(labels[values != 0]) >= 0).all() for labels, values in data.chunks()
    )


class Whole:
    """All the basis states that an evolution could reach, and the choice of fewer.

    Attributes:
        starts: The amplitudes of the initial states.
        windows: Those of their cutoffs.
    """

    def __init__(self, problem: Problem) -> None:
        self.windows = finite_windows(problem.cutoffs, "evolve with a drive or a total_momentum")
        self.qubits, self.starts = problem.states[0].num_qubits, [s._data for s in problem.states]
        self._problem = problem

    @functools.cached_property
    def _sector(self) -> Basis | None:
        """The sector that a state is stored over, if all lie in it and stay there."""
        sector = next((d.sector for d in self.starts if isinstance(d, SectorVector)), None)
        if sector is None or sector.windows != self.windows or self._problem.total is not None:
            return None
        stays = all(map(sector.is_kept_by, self._problem.h.parts))
        return sector if stays and all(_lies_in(sector, data) for data in self.starts) else None

    @functools.cached_property
    def basis(self) -> Basis:
        """A basis that nothing leaves."""
        return self._sector or Space(
            self.qubits, self.windows, self._problem.shared_total(self.starts)
        )

    def if_near(self, count: int) -> Basis | None:
        """The `basis`, if it serves better than a list of this many of its states."""
        box = math.prod(map(extent, self.windows)) << self.qubits
        near = count > _LONG_LIST and _size(lambda: self.basis) <= _LIST_COST * count
        return self.basis if near or count >= box or count > MAX_LISTED else None

    def reached(self) -> tuple[Basis, Sequence[Amplitudes]]:
        """A small basis that a constant H does not leave in the time, and the states in it."""
        if self._sector:
            return self._sector, self.starts
        starts, windows = self._confined()
        space = functools.cache(
            functools.partial(Space, self.qubits, windows, self._problem.shared_total(starts))
        )
        # Some other law, such as Gauss's, may keep the states to a tiny part of that space.
        limit = int(min(_size(space) / _SEARCH_SHARE, _MAX_SEARCH))
        if limit >= _MIN_SEARCH and all(data.count_nonzero() <= limit for data in starts):
            from shared_core.hamiltonians.listed import closure

            found = closure(self._problem.h.parts[0], starts, windows, limit)
            return found or space(), starts
        return space(), starts

    def _confined(self) -> tuple[Sequence[Amplitudes], Windows]:
        """The states, and the part of the windows that they stay in under a constant H."""
        if all(span.stop <= _SHORT_CUTOFF for span in self.windows):
            return self.starts, self.windows
        starts = [trimmed(data, _NEGLIGIBLE_NORM) for data in self.starts]
        occupied = tuple(
            range(min(span.start for span in spans), max(span.stop for span in spans))
            for spans in zip(*(data.windows for data in starts), strict=True)
        )
        if any(max(span.start, -span.stop) > _DISTANT for span in occupied):
            return self.starts, self.windows
        action = Exponential(self._problem.h.parts[0], self._problem.duration)
        found = growth.working_windows(action, occupied, self._problem.cutoffs)
        return (starts, found) if found and found != self.windows else (self.starts, self.windows)
