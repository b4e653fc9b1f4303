"""Wires in a line, gathered into sites whose labels follow from the charges on their two bonds.

Each state of a bond has definite charges: those of the wires to its left, counted from a reference
basis state. A *site* is a run of wires with independent weights in the charges, such as a fermion
and its link. The two bonds then tell its labels, so its tensor is one matrix M[a, b] however many
momenta it holds. A wire in no charge is a *free* site, with a matrix for each of its labels.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from shared_core.basics.windows import Cutoffs
from shared_core.hamiltonians.chains.charges import Vector
from shared_core.operators.algebra import Operator
from shared_core.states.chain.ordering import wire_order

# The values, in each sector of a bond, of the charges that have wires on both its sides.
Sectors: TypeAlias = tuple[tuple[int, ...], ...]

# More wires to a site would give it more distinct operators than it saves in sites.
_MAX_WIRES = 4


class Bond(NamedTuple):
    """Some ``sectors``, and the number of the sector of each state, which ascends."""

    sectors: Sectors
    sector_of: np.ndarray


END = Bond(((),), np.zeros(1, dtype=int))


class Site(NamedTuple):
    """Some wires. Their labels are counted from the reference state, and lie in ``low``…``high``.

    ``weights`` has a row for each wire, and a column for each charge that the site meets. Of those
    the ``left`` and ``right`` cross its bonds. ``inverse`` takes a change of charges to labels.
    """

    axes: tuple[int, ...]
    low: np.ndarray
    high: np.ndarray
    charges: list[int]
    weights: np.ndarray
    inverse: np.ndarray
    left: np.ndarray
    right: np.ndarray
    is_free: bool

    def mirrored(self) -> Site:
        """The site as a sweep from the right sees it."""
        return self._replace(
            weights=-self.weights, inverse=-self.inverse, left=self.right, right=self.left
        )

    def padded(self, sectors: Sectors, side: np.ndarray) -> np.ndarray:
        """A row of all the site's charges for each sector of one of its bonds."""
        rows = np.zeros((len(sectors), len(self.charges)), dtype=np.int64)
        rows[:, side] = sectors
        return rows

    def labels(self, left: Sectors, right: Sectors) -> tuple[np.ndarray, np.ndarray]:
        """For each pair of sectors, the labels that lead across, and whether there are any."""
        change = self.padded(right, self.right) - self.padded(left, self.left)[:, None]
        labels = np.rint(change @ self.inverse)
        inside = (labels >= self.low) & (labels <= self.high)
        return labels, inside.all(axis=2) & (labels @ self.weights == change).all(axis=2)


def line_up(
    operators: Iterable[Operator], qubits: int, count: int, charges: Iterable[Vector] = ()
) -> list[int]:
    """An order of ``count`` wires in which the terms and the charges are short."""
    groups = [tuple(charge) for charge in charges if len(charge) < count]
    for paulis, factors in (monomial for operator in operators for monomial in operator.terms):
        # A Jordan–Wigner string costs next to nothing, however long it is.
        flips = [qubit for qubit, letter in paulis if letter != "Z"]
        ends = flips if len(flips) > 1 else [qubit for qubit, _ in paulis]
        groups.append((*ends, *(qubits + factor.rotor for factor in factors)))
    return wire_order(count, groups)


class Layout:
    """The ``sites`` of the states that have the same ``charges`` as a ``reference`` basis state."""

    def __init__(
        self,
        qubits: int,
        cutoffs: Cutoffs,
        order: Sequence[int],
        charges: Sequence[Vector],
        reference: tuple[int, ...],
    ) -> None:
        self.qubits, self.cutoffs, self.order, self.reference = qubits, cutoffs, order, reference
        self._weights: dict[int, dict[int, int]] = defaultdict(dict)
        for name, charge in enumerate(charges):
            for axis, weight in charge.items():
                self._weights[axis][name] = weight
        self.charged = set(self._weights)
        runs: list[list[int]] = []
        for axis in order:
            if runs and len(runs[-1]) < _MAX_WIRES and self._independent([*runs[-1], axis]):
                runs[-1].append(axis)
            else:
                runs.append([axis])
        self.site_of = {axis: place for place, run in enumerate(runs) for axis in run}
        ends = [max(map(self.site_of.__getitem__, charge), default=0) for charge in charges]
        self.sites: list[Site] = []
        left: list[int] = []
        for place, run in enumerate(runs):
            met = sorted(set(left).union(*(self._weights[axis] for axis in run)))
            right = [name for name in met if ends[name] > place]
            weights = self._table(run, met)
            low, high = np.array([self._limits(axis) for axis in run], dtype=float).T
            sides = np.searchsorted(met, left), np.searchsorted(met, right)
            inverse, is_free = np.linalg.pinv(weights), not weights.any()
            self.sites.append(Site(tuple(run), low, high, met, weights, inverse, *sides, is_free))
            left = right

    def _table(self, axes: Sequence[int], names: Sequence[int]) -> np.ndarray:
        rows = [[self._weights[axis].get(name, 0) for name in names] for axis in axes]
        return np.array(rows, dtype=np.int64)

    def _independent(self, axes: Sequence[int]) -> bool:
        names = list({name for axis in axes for name in self._weights[axis]})
        return len(names) >= len(axes) == np.linalg.matrix_rank(self._table(axes, names or [-1]))

    def _limits(self, axis: int) -> tuple[float, float]:
        origin = self.reference[axis]
        if axis < self.qubits:
            return -origin, 1 - origin
        cutoff = self.cutoffs[axis - self.qubits]
        return (-math.inf, math.inf) if cutoff is None else (-cutoff - origin, cutoff - origin)
