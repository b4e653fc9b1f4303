"""Quantities of a state that are not the expectation of one simple operator."""

from __future__ import annotations

from collections.abc import Callable, Set
from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.runtime import memory
from shared_core.gauge.theory import Theory
from shared_core.states.entropy import of_entries
from shared_core.states.interface import Amplitudes, Marginals
from shared_core.states.labels import group_rows
from shared_core.states.mixed import MixedState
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
    return state._data


def average(theory: Theory, state: Any, f: Callable[[np.ndarray, np.ndarray], Any]) -> Any:
    """The mean of f(bits, fluxes), which takes and returns one row for each basis state."""
    qubits = theory.num_qubits
    return sum(
        chances @ np.asarray(f(labels[:, :qubits], labels[:, qubits:]), dtype=float)
        for labels, chances in marginals_of(theory, state).probabilities()
    )


def gauss_violation(theory: Theory, state: Any) -> float:
    """Σ⟨G²⟩, as a sum of positive terms, so that it is accurate when tiny."""
    law, sites = theory._law, theory.lattice.num_sites
    return float(average(theory, state, lambda *row: law.defects(*row)[:, :sites] ** 2).sum())


def boundary_occupation(theory: Theory, state: Any) -> float:
    """The probability of |E| = L, averaged over the links."""
    marginals_of(theory, state)
    if theory.cutoff is None or state.cutoffs != theory.cutoffs:
        raise ValueError(
            f"boundary_occupation needs one finite cutoff, but the model has {theory.cutoff} and "
            f"state is {state}; use model.replace(cutoff=...) with the state's cutoff"
        )
    return float(average(theory, state, lambda _, flux: np.abs(flux) == theory.cutoff).mean())


def _reordering_signs(theory: Theory, bits: np.ndarray, sites: tuple[int, ...]) -> np.ndarray:
    """The sign from moving a region's fermions in front of the others."""
    passed, odd = np.zeros((2, len(bits)), dtype=bool)
    for site in theory.lattice.order if theory.matter else ():
        if site in sites:
            odd ^= passed & (bits[:, site] == 0)
        else:
            passed ^= bits[:, site] == 0
    return np.where(odd, -1, 1)


def _region(name: str, value: Any, count: int) -> tuple[int, ...]:
    return checks.wires(name, list(value) if isinstance(value, Set) else value, count)


def entropy(theory: Theory, state: Any, sites: Any, links: Any) -> float:
    """See `Model.entropy`."""
    lattice, qubits = theory.lattice, theory.num_qubits
    sites = _region("sites", sites, lattice.num_sites)
    if links is None:
        links = [e for e, ends in enumerate(lattice.links) if set(ends) <= set(sites)]
    links = _region("links", links, lattice.num_links)
    entries = amplitudes_of(theory, state).sparse()
    memory.require(
        len(entries.values) * (128 + 2 * len(entries.spans)), "the entropy of this state"
    )
    present = entries.values != 0
    labels, values = entries.labels[present], entries.values[present]
    inside = np.zeros(labels.shape[1], dtype=bool)
    inside[[*(sites if qubits else ()), *(qubits + e for e in links)]] = True
    rows, columns = (group_rows(labels[:, side])[1] for side in (inside, ~inside))
    values = (values if values.imag.any() else values.real) * _reordering_signs(
        theory, labels, sites
    )
    return of_entries(rows, columns, values)
