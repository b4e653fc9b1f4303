"""Quantities of a state that are not the expectation of one simple operator."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence, Set
from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.runtime import memory
from shared_core.gauge.theory import Theory
from shared_core.operators import elementary as op
from shared_core.operators.algebra import Operator
from shared_core.states.entropy import of_entries
from shared_core.states.interface import SHORT_LIST, Amplitudes, Marginals
from shared_core.states.labels import group_rows
from shared_core.states.mixed import MixedState
from shared_core.states.queries import require_normalized
from shared_core.states.state import State


def amplitudes_of(theory: Theory, state: Any) -> Amplitudes:
    """The storage of a state, which must have the model's wires."""
    checks.instance("state", state, State, "pass one from ground_state, evolve or simulate")
    marginals_of(theory, state)
    return state._data


def marginals_of(theory: Theory, state: Any) -> Marginals:
    """As `amplitudes_of`, for a question that a mixed state answers too."""
    if not isinstance(state, MixedState):
        checks.instance("state", state, State, "pass one from ground_state, evolve or simulate")
    wires = theory.num_qubits, theory.lattice.num_links
    if (state.num_qubits, state.num_rotors) != wires:
        raise ValueError(
            f"state is {state}; pass one with {wires[0]} qubit(s), {wires[1]} rotor(s)"
        )
    require_normalized("state", state)
    return state._data


def average(theory: Theory, state: Any, f: Callable[[np.ndarray, np.ndarray], Any]) -> Any:
    """The mean of f(bits, fluxes), which takes and returns one row for each basis state."""
    qubits = theory.num_qubits
    return sum(
        chances @ np.asarray(f(labels[:, :qubits], labels[:, qubits:]), dtype=float)
        for labels, chances in marginals_of(theory, state).probabilities()
    )


def _is_too_long_to_list(data: Marginals) -> bool:
    return isinstance(data, Amplitudes) and not data.explicit and data.size > SHORT_LIST


def wire_means(
    theory: Theory, state: Any, f: Callable[[np.ndarray], Any] = np.asarray
) -> np.ndarray:
    """The mean of f(label) on each qubit and then each link, for an f that acts entry by entry."""
    if not _is_too_long_to_list(data := marginals_of(theory, state)):
        return average(theory, state, lambda *columns: f(np.hstack(columns)))
    marginals = map(data.marginal, range(len(data.spans)))
    return np.array([chances @ f(labels).astype(float) for labels, chances in marginals])


def squared_defects(theory: Theory, state: Any, count: int) -> float:
    """The sum of the mean squares of the first few `GaussLaw.defects`.

    For a state that can be listed it is a sum of positive terms, and so accurate when tiny.
    """
    law, sites = theory._law, theory.lattice.num_sites
    if not _is_too_long_to_list(data := marginals_of(theory, state)):
        return float(average(theory, state, lambda *row: law.defects(*row)[:, :count] ** 2).sum())
    matrix, low, _ = law.bounds
    defects = (
        theory._sum(int(row[e]) * op.momentum(e) for e in np.flatnonzero(row).tolist())
        - (theory.charge(number) if number < sites else int(low[number]))
        for number, row in enumerate(matrix[:count])
    )
    return max(data.mean(theory._sum(defect**2 for defect in defects)).real, 0.0)


def boundary_occupation(theory: Theory, state: Any) -> float:
    """The probability of |E| = L, averaged over the links."""
    marginals_of(theory, state)
    if theory.cutoff is None or state.cutoffs != theory.cutoffs:
        raise ValueError(
            f"boundary_occupation needs one finite cutoff, but the model has {theory.cutoff} and "
            f"state is {state}; use model.replace(cutoff=...) with the state's cutoff"
        )
    at_wall = wire_means(theory, state, lambda labels: np.abs(labels) == theory.cutoff)
    return float(at_wall[theory.num_qubits :].mean())


def _reordering_signs(theory: Theory, bits: np.ndarray, sites: tuple[int, ...]) -> np.ndarray:
    """The sign from moving a region's fermions in front of the others."""
    passed, odd = np.zeros((2, len(bits)), dtype=bool)
    for site in theory.lattice.order if theory.matter else ():
        if site in sites:
            odd ^= passed & (bits[:, site] == 0)
        else:
            passed ^= bits[:, site] == 0
    return np.where(odd, -1, 1)


def _reordered(theory: Theory, data: Amplitudes, sites: tuple[int, ...]) -> Amplitudes:
    """The state with `_reordering_signs`, or with others that differ only within each side."""
    order = theory.lattice.order if theory.matter else ()
    runs = [list(run) for _, run in itertools.groupby(order, set(sites).__contains__)]

    def parity(qubits: Sequence[int]) -> Operator:
        return op.pauli("Z" * len(qubits), qubits) * (-1) ** len(qubits)

    # If the fermions' number is even or odd for sure, a run at an end may pass to the other end.
    if len(runs) <= 3 and (len(runs) < 2 or abs(abs(data.mean(parity(order))) - 1) < 1e-12):
        return data
    for place, run in enumerate(runs):
        if place and run[0] in sites:
            own, passed = parity(run), parity([*itertools.chain(*runs[place - 1 :: -2])])
            data = data.applied((1 + own + passed - own * passed) / 2, (None,) * len(data.windows))
    return data


def _region(name: str, value: Any, count: int) -> tuple[int, ...]:
    return checks.wires(name, list(value) if isinstance(value, Set) else value, count)


def entropy(theory: Theory, state: Any, sites: Any, links: Any) -> float:
    """See `Model.entropy`."""
    lattice, qubits = theory.lattice, theory.num_qubits
    sites = _region("sites", sites, lattice.num_sites)
    if links is None:
        links = [e for e, ends in enumerate(lattice.links) if set(ends) <= set(sites)]
    links = _region("links", links, lattice.num_links)
    axes = [*(sites if qubits else ()), *(qubits + e for e in links)]
    if _is_too_long_to_list(data := amplitudes_of(theory, state)):
        return (
            _reordered(theory, data, sites).entropy(axes)
            if 0 < len(axes) < len(data.spans)
            else 0.0
        )
    entries = data.sparse()
    memory.require(
        len(entries.values) * (128 + 2 * len(entries.spans)), "the entropy of this state"
    )
    present = entries.values != 0
    labels, values = entries.labels[present], entries.values[present]
    inside = np.zeros(labels.shape[1], dtype=bool)
    inside[axes] = True
    rows, columns = (group_rows(labels[:, side])[1] for side in (inside, ~inside))
    values = (values if values.imag.any() else values.real) * _reordering_signs(
        theory, labels, sites
    )
    return of_entries(rows, columns, values)
