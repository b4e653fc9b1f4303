"""Put wires in a line, so that those which act on each other stand close."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Collection, Iterable, Sequence

import numpy as np

_ROUNDS = 20
# A larger group counts as a path through its wires, and not as all their pairs.
_MAX_CLIQUE = 8


class Couplings:
    """Groups of wires that act together, each counted as often as it occurs."""

    def __init__(self, count: int, groups: Iterable[Collection[int]]) -> None:
        tally = collections.Counter(tuple(sorted(set(g))) for g in groups if len(set(g)) > 1)
        self._count, self._groups = count, list(tally)
        self._weights = np.array(list(tally.values()), dtype=float)
        self._sizes = np.array([len(group) for group in tally], dtype=int)
        self._members = np.array([axis for group in tally for axis in group], dtype=int)
        self._starts = self._sizes.cumsum() - self._sizes

    def cost(self, order: Sequence[int]) -> float:
        """How many bonds the groups span in all."""
        if not self._groups:
            return 0.0
        places, starts = np.argsort(order)[self._members], self._starts
        spans = np.maximum.reduceat(places, starts) - np.minimum.reduceat(places, starts)
        return float(spans @ self._weights)

    def best_order(self) -> list[int]:
        """The cheapest order found. The wires keep their own unless another is cheaper."""
        candidates = [np.arange(self._count)]
        if self._groups:
            for order in (self._breadth_first(), candidates[0]):
                for _ in range(_ROUNDS):
                    candidates.append(order)
                    order = self._pulled(order)
        best = min((order.tolist() for order in candidates), key=self.cost)
        if best != sorted(best):
            # At an end two wires often tie. A gauge chain should end on a site, not on a link.
            for _ in range(2):
                best = min(sorted(best[:2]) + best[2:], best, key=self.cost)[::-1]
        return min(best, best[::-1])

    def _breadth_first(self) -> np.ndarray:
        """Each connected set of wires, by their distance from one of its far ends."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import breadth_first_order

        pairs = [
            pair
            for group in self._groups
            for pair in (
                itertools.pairwise(group)
                if len(group) > _MAX_CLIQUE
                else itertools.combinations(group, 2)
            )
        ]
        rows, columns = np.array(pairs, dtype=np.int32).T
        graph = csr_array((np.ones(len(pairs)), (rows, columns)), (self._count,) * 2)
        graph, order = graph + graph.T, {}  # type: ignore[var-annotated]
        for axis in range(self._count):
            if axis not in order:
                end = breadth_first_order(graph, axis, return_predecessors=False)[-1]
                order |= dict.fromkeys(breadth_first_order(graph, end, return_predecessors=False))
        return np.array(list(order))

    def _pulled(self, order: np.ndarray) -> np.ndarray:
        """The order after each wire has moved to the mean of the middles of its groups."""
        places = np.argsort(order).astype(float)
        middles = np.add.reduceat(places[self._members], self._starts) / self._sizes
        weights = self._weights.repeat(self._sizes)
        pulls = np.bincount(self._members, weights * middles.repeat(self._sizes), self._count)
        totals = np.bincount(self._members, weights, self._count)
        wanted = np.divide(pulls, totals, out=places.copy(), where=totals > 0)
        return np.lexsort((places, wanted))


def wire_order(count: int, groups: Iterable[Collection[int]]) -> list[int]:
    """The axes of ``count`` wires, in an order in which each of the groups spans few bonds."""
    return Couplings(count, groups).best_order()
