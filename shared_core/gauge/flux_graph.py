"""The physical flux configurations, as the paths through a layered graph.

Layer k picks the flux of one link. A node is the partial sum of every Gauss constraint that is
still open, so all beginnings with the same possible endings share it. Counting paths gives the
dimension of the sector without listing it, and numbers its states in lexicographic order.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.gauge.gauss import GaussLaw
from shared_core.gauge.lattice import Lattice, connected_parts
from shared_core.states.labels import group_rows

# A sector whose graph is larger than this is far beyond any exact solution.
_MAX_EDGES = 2 * 10**7
# A layer is taken to have at most this many times the edges of one with more open constraints.
_MARGIN = 4
_QUICK_EDGES = 5 * 10**5
_NARROW = 256
# No solution takes less for each state.
_STATE_BYTES = 64


class Layer(NamedTuple):
    """Node i has an edge for each flux from ``low[i]`` on, numbered from ``starts[i]``."""

    low: np.ndarray
    starts: np.ndarray
    children: np.ndarray


class FluxGraph(NamedTuple):
    """The layers joined into two tables, with node 0 as the root.

    Attributes:
        nodes: Rows (origin, low, high). The edge of a flux from low to high is origin + flux.
        edges: Rows (child, first, stop). Of its node's paths, the edge has those in first…stop−1.
    """

    nodes: np.ndarray
    edges: np.ndarray


def link_order(lattice: Lattice) -> list[int]:
    """An order that finishes the sites in a sweep, so that few are open at a time."""
    place = {site: k for k, site in enumerate(np.concatenate(connected_parts(lattice)).tolist())}
    return sorted(
        range(lattice.num_links), key=lambda e: sorted(map(place.__getitem__, lattice.links[e]))
    )


def build_layers(law: GaussLaw, order: list[int], cutoff: int, to_solve: bool) -> list[Layer]:
    """One layer for each link. Some nodes may lead nowhere.

    If the graph is slow to build, and the sector is ``to_solve``, a narrow part of the graph is
    counted first. Its paths alone may be too many.
    """
    layers, edges = [], 0
    for layer in _layers(law, order, cutoff, _MAX_EDGES):
        layers.append(layer)
        before, edges = edges, edges + len(layer.children)
        if to_solve and before <= _QUICK_EDGES < edges:
            least = int(path_totals(list(_layers(law, order, cutoff, _NARROW)))[0][-1])
            what = f"the exact solution of at least {memory.format_count(least)} physical states"
            memory.require(least * _STATE_BYTES, what, "use a smaller lattice or cutoff")
    return layers


def _layers(law: GaussLaw, order: list[int], cutoff: int, nodes: int) -> Iterator[Layer]:
    """Only so many ``nodes`` of a layer get edges: those with the smallest partial sums."""
    matrix, least, most = law.bounds
    slack = cutoff * np.abs(matrix).sum(axis=1)
    sums = np.zeros((1, 0), dtype=np.int64)
    open_rows: list[int] = []
    total, still_open = 0, _open_counts(matrix[:, order])
    for position, link in enumerate(order):
        touched = np.flatnonzero(matrix[:, link]).tolist()
        fresh = [row for row in touched if row not in open_rows]
        open_rows, sums = open_rows + fresh, np.pad(sums, [(0, 0), (0, len(fresh))])
        slack[touched] -= cutoff
        low, high = np.full(len(sums), -cutoff), np.full(len(sums), cutoff)
        for row in touched:
            so_far, sign = sums[:, open_rows.index(row)], matrix[row, link]
            limits = (
                sign * (least[row] - slack[row] - so_far),
                sign * (most[row] + slack[row] - so_far),
            )
            low, high = np.maximum(low, limits[::sign][0]), np.minimum(high, limits[::sign][1])
        widths = np.maximum(high - low + 1, 0)
        if len(sums) > nodes:
            widths[np.argsort((sums**2).sum(axis=1))[nodes:]] = 0
        starts = np.concatenate([[0], np.cumsum(widths)])
        total += int(starts[-1])
        # The wider layers to come would take seconds and gigabytes to reach the limit.
        wider = int((still_open[position:] > still_open[position] + 1).sum())
        expected = total + int(starts[-1]) * wider // _MARGIN
        _require_room(law, expected, int(starts[-1]) * (len(open_rows) + 4))
        flux = np.arange(starts[-1]) + np.repeat(low - starts[:-1], widths)
        unfinished = np.flatnonzero(matrix[open_rows][:, order[position + 1 :]].any(axis=1))
        open_rows = [open_rows[place] for place in unfinished]
        sums = np.repeat(sums[:, unfinished], widths, axis=0)
        sums += np.outer(flux, matrix[open_rows, link])
        first, children = group_rows(sums)
        sums = sums[first]
        yield Layer(low, starts, children)


def _open_counts(matrix: np.ndarray) -> np.ndarray:
    """For each column, how many rows have entries both up to it and after it."""
    used = np.logical_or.accumulate(matrix != 0, axis=1)
    needed = np.logical_or.accumulate(matrix[:, :0:-1] != 0, axis=1)[:, ::-1]
    return np.append((used[:, :-1] & needed).sum(axis=0), 0)


def _require_room(law: GaussLaw, edges: int, numbers: int) -> None:
    remedy = "use a narrower lattice or a lower cutoff"
    what = f"counting the physical states of {law.lattice} at cutoff={law.cutoff}"
    if edges > _MAX_EDGES:
        raise MemoryError(f"{what} would need a table of more than {_MAX_EDGES:,} rows; {remedy}")
    memory.require(24 * numbers, what, remedy)


def path_totals(layers: list[Layer]) -> list[np.ndarray]:
    """For each layer, how many paths start on its first 0, 1, 2, … edges. They never overflow."""
    totals, counts = [], np.ones(1, dtype=np.int64)
    for layer in reversed(layers):
        through = counts[layer.children]
        if through.dtype != object and through.sum(dtype=float) > 2.0**62:
            through = through.astype(object)
        totals.append(np.concatenate([[0], np.cumsum(through)]))
        counts = np.diff(totals[-1][layer.starts])
    return totals[::-1]


def joined(layers: list[Layer], totals: list[np.ndarray]) -> FluxGraph:
    """The tables that the kernels walk."""
    nodes, edges = [np.zeros((0, 3), dtype=np.int64)], [np.zeros((0, 3), dtype=np.int64)]
    node_count = edge_count = 0
    for (low, starts, children), total in zip(layers, totals, strict=True):
        widths = np.diff(starts)
        before = np.repeat(total[starts[:-1]], widths)
        node_count += len(low)
        nodes.append(np.stack([edge_count + starts[:-1] - low, low, low + widths - 1], axis=1))
        edges.append(np.stack([node_count + children, total[:-1] - before, total[1:] - before], 1))
        edge_count += len(children)
    return FluxGraph(np.concatenate(nodes), np.concatenate(edges).astype(np.int64))
