"""The lowest levels over all values of the charges that a Hamiltonian conserves.

Sweeps keep whatever charges their first state has. So each sector has a search of its own, and
wherever one holds a low level, the neighbouring sectors are searched too.
"""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from shared_core.basics.runtime.progress import Progress
from shared_core.basics.runtime.warnings import user_stack_level
from shared_core.basics.windows import BIT, Windows
from shared_core.hamiltonians.chains import dmrg
from shared_core.hamiltonians.chains.charges import Vector, conserved, operator_moves
from shared_core.hamiltonians.chains.exchange import likely_labels
from shared_core.hamiltonians.chains.layout import Layout, line_up
from shared_core.hamiltonians.chains.sweep import blas_threads
from shared_core.hamiltonians.levels import require_levels
from shared_core.operators.algebra import Operator
from shared_core.states.chain.amplitudes import as_chain
from shared_core.states.state import State

Labels: TypeAlias = tuple[int, ...]

# How far from its reference a first state looks for each momentum that a charge holds.
_REACH = 256
# So many sectors may be searched for each level, and on a short chain this many wires in all.
_SECTORS, _WIRES = 8, 800


def _evenly(total: int, cutoffs: Sequence[int]) -> Labels:
    """Momenta that add up to a total, in proportion to their cutoffs."""
    rooms = itertools.accumulate(cutoffs, initial=0)
    shares = [total * room // (sum(cutoffs) or 1) for room in rooms]
    return tuple(after - before for before, after in itertools.pairwise(shares))


def _neighbours(
    labels: Labels, spans: Windows, charges: Sequence[Vector], fixed: Vector
) -> Iterator[Labels]:
    """Basis states in the nearest other sectors, with the same value of a ``fixed`` total."""
    # One wire stands for all with the same weights, and it is one whose label moves towards 0.
    chosen: dict[tuple[int, Labels, bool], int] = {}
    for step in (1, -1):
        for axis in sorted(range(len(labels)), key=lambda axis: step * labels[axis]):
            if labels[axis] + step in spans[axis]:
                weights = tuple(charge.get(axis, 0) for charge in charges)
                chosen.setdefault((step, weights, axis in fixed), axis)
    moves = [{axis: step} for (step, _, held), axis in chosen.items() if not held]
    ups, downs = ([k for (s, _, held), k in chosen.items() if held and s == x] for x in (1, -1))
    moves += [{up: 1, down: -1} for up in ups for down in downs if up != down]
    return (tuple(x + move.get(axis, 0) for axis, x in enumerate(labels)) for move in moves)


def spectrum(
    h: Operator, qubits: int, windows: Windows, total: int | None, k: int, bond: int
) -> tuple[np.ndarray, list[State]]:
    """The k lowest levels of all the states within some windows, or those with a total momentum."""
    spans, cutoffs = (BIT,) * qubits + windows, tuple(span[-1] for span in windows)
    order, count = line_up([h], qubits, len(spans)), k + dmrg.EXTRA_LEVELS
    fixed = dict.fromkeys(range(qubits, len(spans)) if total is not None else (), 1)
    charges = conserved(operator_moves([h], qubits), order)
    searches: dict[Labels, dmrg.Search] = {}

    def search(kept: Sequence[Vector], labels: Labels) -> dmrg.Search:
        layout = Layout(qubits, cutoffs, order, kept, labels)
        return dmrg.Search(h, layout, k, bond, max(_REACH, k), bar)

    def unseen(states: Sequence[Labels]) -> dict[Labels, Labels]:
        values = (tuple(sum(w * x[j] for j, w in q.items()) for q in charges) for x in states)
        return {key: x for key, x in zip(values, states, strict=True) if key not in searches}

    with blas_threads(bond), Progress(k, "levels") as bar:
        whole = search([fixed] if fixed else [], (0,) * qubits + _evenly(total or 0, cutoffs))
        if len(charges) > bool(fixed) and len(whole.guesses) > k:
            chains = (as_chain(whole.guessed(n)._data, order) for n in range(len(whole.guesses)))
            waiting = unseen([likely_labels(chain) for chain in chains])
            most = _SECTORS * count + _WIRES // len(spans)
            while waiting and len(searches) + len(waiting) <= most:
                searches |= {key: search(charges, labels) for key, labels in waiting.items()}
                guesses = sorted(guess for own in searches.values() for guess in own.guesses)
                top = guesses[:count][-1] if len(guesses) >= count else np.inf
                low = (s.layout.reference for s in searches.values() if s.guesses[0] <= top)
                waiting = unseen([y for x in low for y in _neighbours(x, spans, charges, fixed)])
            if waiting:
                warnings.warn(
                    f"h conserves {len(charges)} charges, whose sectors are too many to search, so "
                    "a lower level may be missed; add terms to h that favour the sector you want, "
                    "or for a gauge theory use gauge.Model",
                    RuntimeWarning,
                    user_stack_level(),
                )
        enough = sum(len(own.guesses) for own in searches.values()) >= k
        energies, states = dmrg.lowest(list(searches.values()) if enough else [whole], k)
    require_levels(k, len(states), "basis states")
    return energies, states
