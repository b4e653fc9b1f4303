"""A first guess of the lowest states, grown from one end of the chain.

At each bond it keeps the lowest few states of the wires so far, in each of many sectors. States
that no local change connects so compete with each other: a string of flux and the broken string,
or the windings of a ring. A sweep alone would stay with whichever it had been given.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.hamiltonians.chains.effective import Action, mixed
from shared_core.hamiltonians.chains.layout import END, Bond, Sectors, Site
from shared_core.hamiltonians.chains.mpo import MPO, Node
from shared_core.hamiltonians.chains.sweep import Matrices, Sweep, ends, grown, require_room

_SECTORS, _STATES = 24, 48
# A sector's Hamiltonian is cut down to this many of the states with the lowest diagonal.
_ROWS = 192


def _windows(site: Site, reach: int) -> list[range]:
    """The labels to try on each wire."""
    limit = np.inf if site.is_free else reach
    ends = zip(np.maximum(site.low, -limit), np.minimum(site.high, limit), strict=True)
    return [range(int(low), int(high) + 1) for low, high in ends]


def _completable(sites: Sequence[Site], reach: int) -> list[list[np.ndarray]]:
    """After each wire of each site, the range of each charge that the later wires can cancel."""
    ahead: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(2, dtype=np.int64))
    found = []
    for site in sites[::-1]:
        limits = [np.array([ahead[name] for name in site.charges], dtype=np.int64).reshape(-1, 2)]
        for span, weights in zip(_windows(site, reach)[::-1], site.weights[::-1], strict=True):
            limits.append(limits[-1] - np.sort(np.outer(weights, [span[0], span[-1]]))[:, ::-1])
        ahead.update(zip(site.charges, limits.pop(), strict=True))
        found.append(limits[::-1])
    return found[::-1]


def _next_sectors(site: Site, left: Sectors, limits: list[np.ndarray], reach: int) -> Sectors:
    """The sectors that a site leads to from some, and from which the charges can still close."""
    if site.is_free:
        return left
    charges = site.padded(left, site.left)
    for span, weights, limit in zip(_windows(site, reach), site.weights, limits, strict=True):
        memory.require(200 * charges.size * len(span), "the search for a first state")
        charges = (charges[:, None] + np.outer(span, weights)).reshape(-1, len(weights))
        charges = charges[((charges >= limit[:, 0]) & (charges <= limit[:, 1])).all(axis=1)]
    return tuple(sorted(set(map(tuple, charges[:, site.right].tolist()))))


def _lowest_states(
    node: Node,
    environment: np.ndarray,
    left: Bond,
    span: range,
    sectors: Sectors,
    count: int,
    bond: int,
) -> tuple[np.ndarray, Bond]:
    """The isometry onto the lowest states of some of the sectors, and their bond."""
    action = Action(node, left, span, Bond(sectors, np.arange(len(sectors))))
    behind, forms = mixed(node.table[:, :, node.done], environment), action.forms[:, 0]
    own = forms.diagonal(0, 2, 3)[..., None] if node.site.is_free else forms
    diagonal = (behind.diagonal(0, 1, 2)[:, :, None, None] * own).sum(axis=0).real
    diagonal = np.where(action.allowed, diagonal, np.inf).reshape(-1, len(sectors))
    # The sectors near the reference state are sure to lead on, however high they lie so far.
    measures = diagonal.min(axis=0), np.abs(sectors).sum(axis=1)
    ranks = np.minimum(*(measure.argsort(kind="stable").argsort() for measure in measures))
    chosen = np.sort(ranks.argsort(kind="stable")[: max(_SECTORS, 2 * count)]).tolist()
    each = max(count, min(max(_STATES, bond) // len(chosen), bond))
    parts = []
    for k in chosen:
        used = diagonal[:, k].argsort(kind="stable")[: max(_ROWS, 4 * each)]
        a, label = np.divmod(used := used[np.isfinite(diagonal[used, k])], len(span))
        own = forms[:, 0, label[:, None], label] if node.site.is_free else forms[:, None, a, 0, k]
        matrix = (behind[:, a[:, None], a] * own).sum(axis=0)
        parts.append(np.zeros((len(diagonal), min(each, len(used))), matrix.dtype))
        parts[-1][used] = np.linalg.eigh(matrix)[1][:, :each]
    index = np.arange(len(chosen)).repeat([part.shape[1] for part in parts])
    isometry = np.concatenate(parts, axis=1).reshape(len(left.sector_of), len(span), -1)
    return isometry, Bond(tuple(sectors[k] for k in chosen), index)


def first_states(mpo: MPO, count: int, reach: int, bond: int) -> Sweep:
    """Up to ``count`` low states, with up to ``bond`` states in a sector.

    A charged wire starts within ``reach`` of its reference label.
    """
    sites = [node.site for node in mpo.nodes]
    spans = [_windows(site, reach)[0] if site.is_free else range(1) for site in sites]
    labels = max(map(len, spans))
    memory.require(200 * labels**2, f"a wire with {memory.format_count(labels)} momenta")
    tensors, bonds, environments = [], [END], [ends(0, mpo.dtype)]
    for node, span, limits in zip(mpo.nodes, spans, _completable(sites, reach), strict=True):
        left, environment = bonds[-1], environments[-1]
        require_room(mpo, max(len(left.sector_of), count), labels, mpo.dtype.itemsize)
        sectors = _next_sectors(node.site, left.sectors, limits, reach)
        tensor, right = _lowest_states(node, environment, left, span, sectors, count, bond)
        environments.append(grown(Action(node, left, span, right), environment, tensor, right))
        tensors.append(tensor)
        bonds.append(right)
    centre = tensors[-1].transpose(2, 0, 1)[:count, :, :, None]
    return Sweep(mpo, Matrices(tensors, [*bonds[:-1], END], spans), centre, environments[:-1])
