"""Shots as a tree: those with the same history share one simulation.

The shots of a branch take consecutive *places*, which its children divide among themselves. A
branch's random numbers follow from its stage and its first place alone. So anyone can work out
any part of the tree, and gets what everyone else would.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from shared_core.engines.measuring import Stored
from shared_core.states.amplitudes import group_rows, members_of


@dataclass
class Branch:
    """Some shots about to meet the stage ``index``. ``make`` builds their state, once."""

    make: Callable[[], Stored]
    index: int
    first: int
    shots: np.ndarray
    outcomes: Mapping[str, np.ndarray]
    rng: np.random.Generator | None = None

    def generator(self, entropy: int) -> np.random.Generator:
        """The source of this branch's random numbers."""
        if self.rng is None:
            self.rng = np.random.default_rng([entropy, self.index, self.first])
        return self.rng

    def meets(self, places: range) -> bool:
        """Whether any of its shots has one of these places."""
        return self.first < places.stop and places.start < self.first + len(self.shots)


def groups(rows: np.ndarray, first: int) -> Iterator[tuple[int, np.ndarray]]:
    """For each distinct row, its first place and the lines that hold it.

    The largest comes first. On a stack it then runs last, and frees its parent: no more than
    log₂(shots) states are ever alive.
    """
    if len(rows) == 1:
        yield first, np.zeros(1, dtype=int)
        return
    if rows.dtype == float:
        numbers = np.unique(rows[:, 0], return_inverse=True)[1]
    else:
        numbers = group_rows(rows)[1]
    for lines in sorted(members_of(numbers), key=len, reverse=True):
        yield first, lines
        first += len(lines)
