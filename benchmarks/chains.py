"""Circuits on long chains, against TeNPy: python benchmarks/chains.py [--slow]

Both run the same gates at the same bond, with total momentum conserved. Set OMP_NUM_THREADS=1 to
compare on one thread. --slow adds the quench's true bond error, and the quench with no cutoff.
"""

import functools
import math
import sys
from collections.abc import Callable

import numpy as np
import scipy.linalg
from timing import best, ratio, verdict

import shared_core as sc
from shared_core import gauge

ROTORS, CUTOFF, TIME, STEPS, BOND = 32, 3, 2.0, 40, 64
MIDDLE = sc.momentum(ROTORS // 2) ** 2
# ⟨ℓ₁₆²⟩ at the cutoff, and with none.
EXPECTED, EXPECTED_FREE = 0.87728244, 0.880508


def quench(rotors: int = ROTORS, cutoff: int | None = CUTOFF, steps: int = STEPS) -> sc.Circuit:
    kinetic = sum(sc.momentum(j) ** 2 / 2 for j in range(rotors))
    h = kinetic - sum(sc.cos({j: 1, j + 1: -1}) for j in range(rotors - 1))
    return sc.trotter(h, TIME, steps, order=2, cutoffs=[cutoff] * rotors)


def schwinger(sites: int) -> sc.Circuit:
    model = gauge.Model(gauge.Lattice.square((sites,)), g2=1.0, mass=0.1, kappa=1.0, cutoff=None)
    return model.trotter_circuit(t=2.0, steps=4)


def ours(circuit: sc.Circuit, bond: int = BOND) -> sc.State:
    return sc.simulate(circuit, method="mps", bond=bond, tolerance=math.inf)


def tenpy_quench() -> float:
    """The gates of `quench`, by TeNPy's own update of a bond."""
    from tenpy.algorithms.tebd import TEBDEngine
    from tenpy.linalg import np_conserved as npc
    from tenpy.models.lattice import Chain
    from tenpy.models.model import NearestNeighborModel
    from tenpy.networks.mps import MPS
    from tenpy.networks.site import Site

    ell, dt = np.arange(-CUTOFF, CUTOFF + 1), TIME / STEPS
    leg = npc.LegCharge.from_qflat(npc.ChargeInfo([1]), ell)
    half = np.diag(np.exp(-0.25j * dt * ell**2))
    site = Site(leg, sort_charge=False, square=np.diag(ell**2.0), half=half, whole=half @ half)
    hop = np.kron(np.eye(len(ell), k=1), np.eye(len(ell), k=-1))

    def cosine(time: float) -> npc.Array:
        matrix = scipy.linalg.expm(0.5j * time * (hop + hop.T)).reshape([len(ell)] * 4)
        legs, labels = [leg, leg, leg.conj(), leg.conj()], ["p0", "p1", "p0*", "p1*"]
        return npc.Array.from_ndarray(matrix, legs, labels=labels)

    lattice = Chain(ROTORS, site, bc_MPS="finite")
    psi = MPS.from_lat_product_state(lattice, [[CUTOFF]], dtype=complex)
    model = NearestNeighborModel(lattice, [None] + [cosine(0)] * (ROTORS - 1))
    engine = TEBDEngine(psi, model, {"trunc_params": {"chi_max": BOND, "svd_min": 1e-13}})
    short, long = cosine(dt / 2), cosine(dt)
    sweep = [(bond, short) for bond in range(1, ROTORS - 1)]
    for step in range(STEPS + 1):
        for j in range(ROTORS):
            psi.apply_local_op(j, "whole" if 0 < step < STEPS else "half", unitary=True)
        for bond, gate in [*sweep, (ROTORS - 1, long), *sweep[::-1]] * (step < STEPS):
            engine.update_bond(bond, gate)
    return float(psi.expectation_value("square", [ROTORS // 2])[0])


def against_tenpy() -> sc.State:
    circuit = quench()
    seconds, state = best(lambda: ours(circuit), 1)
    theirs, value = best(tenpy_quench, 1)
    print(f"quench: ⟨ℓ₁₆²⟩ = {EXPECTED}")
    print(f"  ours  {seconds:6.1f} s  {state.expectation(MIDDLE):.8f}")
    print(f"  TeNPy {theirs:6.1f} s  {value:.8f}")
    print(f"  ratio {theirs / seconds:6.1f}    (goal: 2, {verdict(theirs >= 2 * seconds)})")
    return state


def built_and_run(build: Callable[[int], sc.Circuit], sites: int) -> sc.State:
    return ours(build(sites), 32)


def lengths() -> None:
    """The time of building and running a circuit, at ten times the length."""
    workloads = {"rotors": lambda n: quench(n, steps=3), "schwinger": schwinger}
    for name, build in workloads.items():
        long, short = (functools.partial(built_and_run, build, sites) for sites in (400, 40))
        times = ratio(long, short)
        print(
            f"{name}: 400 sites take {times:.1f} times as long as 40 "
            f"(goal: 10, or 13 with the ends and noise; {verdict(times < 13)})"
        )


def slow_rows(state: sc.State) -> None:
    finer = ours(quench(), 2 * BOND)
    distance = math.sqrt(2 - 2 * finer.overlap(state).real)
    slack = state.bond_error / (distance - finer.bond_error)
    print(f"bond error {state.bond_error:.3g}; true {distance:.3g} ± {finer.bond_error:.1g}")
    print(f"  ratio at most {slack:.2f} (goal: 3, {verdict(0 < slack <= 3)})")
    seconds, free = best(lambda: ours(quench(cutoff=None)), 1)
    print(
        f"no cutoff: {seconds:.1f} s, {free.expectation(MIDDLE):.6f} for {EXPECTED_FREE}, "
        f"error ≤ {free.truncation_error:.2g}"
    )


if __name__ == "__main__":
    # Compile the kernels.
    ours(quench(4)), ours(schwinger(4))
    result = against_tenpy()
    lengths()
    if "--slow" in sys.argv:
        slow_rows(result)
