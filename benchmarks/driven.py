"""Driven evolution against QuTiP's sesolve at equal accuracy: python benchmarks/driven.py [--ramp]

Two coupled transmons get a resonant pulse of 20 ns. Errors are distances to a run of QuTiP at its
tightest tolerance. ``--ramp`` adds an adiabatic ramp of a gauge model on 20 sites.
"""

import math
import sys

import numpy as np
import qutip
from timing import best, verdict

import shared_core as sc
from shared_core import gauge

DURATION, CUTOFF, GOAL = 20.0, 10, 2
L0, L1 = sc.momentum(0), sc.momentum(1)
H = 2 * math.pi * (L0**2 - 14 * sc.cos(0) + 0.96 * L1**2 - 17.1 * sc.cos(1) + 0.012 * L0 * L1)


def problem(cutoff: int) -> tuple[list, sc.State]:
    energies, states = sc.spectrum(H, cutoffs=[cutoff] * 2, k=2, states=True)
    frequency = float(energies[1] - energies[0])

    def pulse(t: float) -> float:
        return 0.28 * math.sin(math.pi * t / DURATION) ** 2 * math.cos(frequency * t)

    return [H, (L0, pulse)], states[0]


def ours(h: list, state: sc.State, **options: float) -> np.ndarray:
    return sc.evolve(h, state, [DURATION], **options)[0].to_array().ravel()


def peer(h: list, state: sc.State, tolerance: float) -> np.ndarray:
    static, drive = (qutip.Qobj(op.to_sparse(cutoffs=state.cutoffs)) for op in (H, L0))
    options = {"method": "dop853", "rtol": tolerance, "atol": tolerance / 100, "nsteps": 10**8}
    start = qutip.Qobj(state.to_array().ravel())
    found = qutip.sesolve([static, [drive, h[1][1]]], start, [0, DURATION], options=options)
    return found.final_state.full().ravel()


def against_qutip() -> None:
    h, state = problem(CUTOFF)
    exact = peer(h, state, 1e-15)
    # Each of QuTiP's tolerances leaves it a larger error than ours.
    for options, tolerance in [({}, 1e-12), ({"rtol": 1e-6}, 1e-8)]:
        ours(h, state, **options)
        mine, found = best(lambda: ours(h, state, **options))  # noqa: B023
        theirs, other = best(lambda: peer(h, state, tolerance))  # noqa: B023
        errors = [np.linalg.norm(vector - exact) for vector in (found, other)]
        goal = "" if options else f" (goal: {GOAL}, {verdict(theirs / mine >= GOAL)})"
        print(
            f"{options or 'default'!s:15} ours {mine:.3f} s, error {errors[0]:.0e}; "
            f"QuTiP {theirs:.3f} s, error {errors[1]:.0e}; ratio {theirs / mine:.1f}{goal}"
        )


def generous_cutoffs() -> None:
    for cutoff in (CUTOFF, 15, 30, 100):
        h, state = problem(cutoff)
        seconds, _ = best(lambda: sc.evolve(h, state, [DURATION]))  # noqa: B023
        print(f"L = {cutoff:<11} ours {seconds:.3f} s")


def ramp() -> None:
    chain = gauge.Lattice.square(sites=(20,))
    model = gauge.Model(chain, g2=1.0, mass=1.0, kappa=1.0, cutoff=2)
    free = model.replace(kappa=0.0).hamiltonian
    h = [free, (model.hamiltonian - free, lambda t: math.sin(math.pi * t / 20) ** 2)]
    seconds, (state,) = best(lambda: sc.evolve(h, model.vacuum(), [10.0]), 1)
    fidelity = state.fidelity(model.ground_state())
    print(f"ramp of {model.sector_dimension:,} states: {seconds:.1f} s, fidelity {fidelity:.6f}")


if __name__ == "__main__":
    against_qutip()
    generous_cutoffs()
    if "--ramp" in sys.argv:
        ramp()
