"""What a gauge model adds to the solvers on matrix product states: Gauss's law as their charges."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from shared_core.basics.runtime.progress import Progress
from shared_core.gauge import basis_states, observables
from shared_core.gauge.theory import Theory
from shared_core.hamiltonians import readings
from shared_core.hamiltonians.chains import dmrg, tdvp
from shared_core.hamiltonians.chains.layout import Layout, line_up
from shared_core.hamiltonians.chains.sweep import blas_threads
from shared_core.hamiltonians.problem import Problem
from shared_core.hamiltonians.terms import Hamiltonian
from shared_core.operators.algebra import Operator
from shared_core.operators.elementary import momentum
from shared_core.states.state import State

# Rounding leaves this much of Σ⟨G²⟩ for each site, in a state that is too large to list.
_STRAY_WEIGHT = 1e-13


def _biases(theory: Theory, fluxes: Sequence[int]) -> list[Operator]:
    """Terms that favour each side, where strings may break or a ring may wind either way.

    ``fluxes`` are those of the strong-coupling vacuum, in which no string is broken.
    """
    g2, mass, kappa = cast("tuple[float, ...]", (theory.g2, theory.mass, theory.kappa))
    if not (any(theory.charges) or any(theory.background) or mass < 0):
        return []
    lattice, electric = theory.lattice, theory.terms.electric
    biases = []
    if theory.matter:
        # Fermions this heavy cost more than all the strings that they could break.
        strings = float(np.square(np.add(fluxes, theory.background)).sum())
        heavy = g2 * strings + abs(mass) + abs(kappa)
        biases += [-heavy * theory.imbalance(), -electric / 2, electric]
    if lattice.num_links >= lattice.num_sites + len(lattice.plaquettes):
        # This moves the background by a quarter.
        tilt = g2 / 4 * theory._sum(map(momentum, range(lattice.num_links)))
        biases += [tilt, -tilt]
    return biases


def eigenpairs(theory: Theory, k: int, bond: int) -> tuple[np.ndarray, list[State]]:
    """The k lowest physical energies and their states, or as many as there are."""
    law, qubits = theory._law, theory.num_qubits
    charges = [
        {qubits + int(link): int(row[link]) for link in np.flatnonzero(row)}
        | ({site: 1} if site < qubits else {})
        for site, row in enumerate(law.bounds[0])
    ]
    bits, fluxes = basis_states.vacuum(law)
    # Low states may screen the vacuum's flux and the background, or wind once for each level.
    reach = math.ceil(max(map(abs, (0, *fluxes))) + max(map(abs, (0, *theory.background))))
    h, reference = theory.hamiltonian, bits + fluxes
    order = line_up([h], qubits, len(reference), charges)
    layout = Layout(qubits, theory.cutoffs, order, charges, reference)
    with blas_threads(bond), Progress(k, "levels") as bar:
        search = dmrg.Search(h, layout, k, bond, reach + 2 + k // 2, bar, _biases(theory, fluxes))
        return dmrg.lowest([search], k)


def begin(
    theory: Theory, bond: int, start: float, times: np.ndarray, initial: Any
) -> tuple[State, Callable[[bool], readings.Trajectory]]:
    """The checked ``initial`` of `Model.evolve`, and its run."""
    state = basis_states.starting_state(theory, initial)
    stray = float(observables.squared_defects(theory, state, len(theory._law.bounds[1])))
    if stray > _STRAY_WEIGHT * theory.lattice.num_sites:
        raise basis_states.unphysical(theory, initial, f"a mean square of {stray:.3g}")
    problem = Problem(Hamiltonian(theory.hamiltonian), [state], times, start)
    return state, functools.partial(tdvp.trajectory, problem, bond)
