"""What a gauge model adds to the general solvers: a real form of H, and a check of Gauss's law."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from shared_core.basics.windows import shape_of
from shared_core.gauge.basis_states import starting_state, unphysical
from shared_core.gauge.observables import average
from shared_core.gauge.sector import Sector
from shared_core.gauge.theory import Theory
from shared_core.hamiltonians import evolution, levels, readings
from shared_core.hamiltonians.terms import Hamiltonian
from shared_core.operators import elementary as op
from shared_core.operators.algebra import Operator
from shared_core.states.state import State

# An initial state may have this much norm outside the sector, as rounding leaves after a circuit.
_STRAY_NORM = 1e-9


def _real_form(theory: Theory) -> Operator | None:
    """V†HV for V = e^{iΣδE}, if that is real, which halves the work of diagonalizing it.

    V moves the hopping phases into the plaquettes. Kogut–Susskind ones add up to π in each.
    """
    if not theory.matter or not any(theory.phases):
        return None
    walks = theory.lattice.plaquettes
    totals = [math.fsum(sign * theory.phases[e] for e, sign in steps) for steps in walks]
    if any(abs(math.sin(total)) > 1e-15 for total in totals):
        return None
    flipped = (theory.plaquette(p) for p, total in enumerate(totals) if math.cos(total) < 0)
    return theory.replace(phases=0).hamiltonian + 2 * theory._magnetic_weight * theory._sum(flipped)


def eigenpairs(theory: Theory, sector: Sector, k: int) -> tuple[np.ndarray, list[State]]:
    """The k lowest energies and their states."""
    real, phases = _real_form(theory), np.ones(1)
    energies, vectors = levels.lowest(theory.hamiltonian if real is None else real, sector, k)
    if real is not None:
        generator = theory._sum(delta * op.momentum(e) for e, delta in enumerate(theory.phases))
        phases = np.exp(1j * sector.project(generator).diagonal())
    # Each real vector is freed as its complex one is made.
    return energies, [
        levels.eigenstate(sector, vectors.pop(0) * phases, theory.cutoffs) for _ in range(k)
    ]


def begin(
    theory: Theory, sector: Sector, start: float, times: np.ndarray, initial: Any
) -> tuple[State, Callable[[bool], readings.Trajectory]]:
    """The checked ``initial`` of `Model.evolve`, and its run."""
    if getattr(initial, "shape", None) == (sector.size,) and sector.size < math.prod(
        (2,) * theory.num_qubits + shape_of(sector.windows)
    ):
        raise ValueError(
            f"initial has an entry for each of the {sector.size} rows of model.basis; pass a "
            "State, which State.from_amplitudes makes of those rows and these amplitudes"
        )
    state = starting_state(theory, initial)
    if state._data.stored_over(sector.key) is None:
        stray = average(theory, state, lambda bits, flux: ~sector.law.allows(bits, flux))
        if stray > _STRAY_NORM**2:
            raise unphysical(theory, initial, f"a weight of {stray:.3g}")
    h = Hamiltonian(theory.hamiltonian)
    return state, functools.partial(evolution.follow, h, sector, state, start, times)
