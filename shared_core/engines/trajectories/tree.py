"""Shots as a tree: those with the same history share one simulation.

Each random instruction splits a branch into one child for each outcome. The leaves are numbered
like seats, with a *place* for each shot: a branch has consecutive places, and its children divide
them. A branch's random numbers follow from the seed, its stage and its first place alone. So a
worker can run just the branches that hold its places, and gets what any other worker would.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shared_core.states.labels import group_rows, members_of


@dataclass
class Branch:
    """Some shots with one history, at the places from ``first``, which go on from a ``stage``.

    ``weight`` is what the branch counts for in averages: 0 if another worker reports it.
    ``latest`` has the latest row of each key that feed-forward reads.
    """

    stage: int
    first: int
    shots: np.ndarray
    weight: float
    latest: Mapping[str, np.ndarray]
    seed: list[int] | np.random.Generator

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        """Its random numbers. Making a generator is slow, so one that draws nothing has none."""
        return np.random.default_rng(self.seed)


class Tree(NamedTuple):
    """The part of a tree of ``shots`` that holds some ``places``.

    If it ``follows_one`` shot, every branch on the way counts in full. Otherwise a branch counts
    by its share of the shots, in the part that holds its first place.
    """

    entropy: int
    shots: int
    places: range
    follows_one: bool = False

    def holds(self, first: int, count: int) -> bool:
        """Whether this part has any of ``count`` places from ``first`` on."""
        return first < self.places.stop and first + count > self.places.start

    def branch(
        self,
        stage: int,
        first: int,
        shots: np.ndarray,
        latest: Mapping[str, np.ndarray],
        rng: np.random.Generator | None,
    ) -> Branch:
        """The branch of some shots. Unless it takes over an ``rng``, it gets its own."""
        weight = 1.0 if self.follows_one else (first in self.places) * len(shots) / self.shots
        return Branch(stage, first, shots, weight, latest, rng or [self.entropy, stage, first])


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
