"""Ground states of long chains, against TeNPy: python benchmarks/dmrg.py [--slow]

Both conserve the same charge and have the same bond, and both times include building the model.
Set OMP_NUM_THREADS=1 to compare on one thread. --slow adds the gaps, of which the rotors' takes
a bond of 256.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from timing import best, verdict

import shared_core as sc
from shared_core import gauge

SITES, G2, MASS, SCHWINGER_BOND = 100, 0.2, 0.1, 64
ROTORS, CUTOFF, ROTOR_BOND = 64, 3, 128
# The ground energy and the gap.
SCHWINGER, ROTOR_CHAIN = (-30.381873163775, 0.4789073485), (-26.35402532, 0.0428135)
LADDER = 37.740130082436


def schwinger(sites: int = SITES, k: int = 1) -> np.ndarray:
    model = gauge.Model(gauge.Lattice.square((sites,)), g2=G2, mass=MASS)
    return model.energies(k, method="mps", bond=SCHWINGER_BOND)


def rotors(count: int = ROTORS, k: int = 1, bond: int = ROTOR_BOND) -> np.ndarray:
    kinetic = sum(sc.momentum(j) ** 2 / 2 for j in range(count))
    h = kinetic - sum(sc.cos({j: 1, j + 1: -1}) for j in range(count - 1))
    return sc.spectrum(h, cutoffs=[CUTOFF] * count, k=k, total_momentum=0, method="mps", bond=bond)


def ladder(rungs: int = 50) -> np.ndarray:
    model = gauge.Model(gauge.Lattice.square((rungs, 2)), matter=False)
    return model.energies(method="mps", bond=32)


def tenpy_ground(site: Any, grids: list[Any], start: list[Any], bond: int, settled: float) -> float:
    """Two-site DMRG on an MPO, until a sweep changes the energy by less than ``settled``."""
    from tenpy.algorithms.dmrg import TwoSiteDMRGEngine
    from tenpy.models.lattice import Chain
    from tenpy.models.model import MPOModel
    from tenpy.networks.mpo import MPO
    from tenpy.networks.mps import MPS

    lattice = Chain(len(grids), site, bc_MPS="finite")
    width = lattice.mps_unit_cell_width
    h = MPO.from_grids(lattice.mps_sites(), grids, "finite", 0, -1, mps_unit_cell_width=width)
    psi = MPS.from_product_state(lattice.mps_sites(), start, unit_cell_width=width)
    options = {
        "trunc_params": {"chi_max": bond, "svd_min": 1e-9},
        "max_E_err": settled,
        "max_S_err": 1e-3,
        "combine": True,
    }
    return float(TwoSiteDMRGEngine(psi, MPOModel(lattice, h), options).run()[0])


def tenpy_schwinger() -> float:
    """The flux on a link is the sum of the charges to its left, which takes one channel."""
    from tenpy.networks.site import SpinHalfSite

    grids = []
    for j in range(SITES):
        eta, links = (-1) ** j, G2 / 2 * (SITES - 1 - j)
        charge = [("Sz", 1.0), ("Id", eta / 2)]
        own = [("Sz", eta * (links + MASS)), ("Id", (links + eta * MASS) / 2)]
        grids.append(
            [
                ["Id", "Sp", "Sm", charge, own],
                [None, None, None, None, [("Sm", 0.5)]],
                [None, None, None, None, [("Sp", 0.5)]],
                [None, None, None, "Id", [(name, 2 * links * c) for name, c in charge]],
                [None, None, None, None, "Id"],
            ]
        )
    start = ["down", "up"] * (SITES // 2)
    return tenpy_ground(SpinHalfSite("Sz"), grids, start, SCHWINGER_BOND, 1e-10)


def tenpy_rotors() -> float:
    from tenpy.linalg import np_conserved as npc
    from tenpy.networks.site import Site

    ell = np.arange(-CUTOFF, CUTOFF + 1)
    leg, up = npc.LegCharge.from_qflat(npc.ChargeInfo([1]), ell), np.eye(len(ell), k=-1)
    site = Site(leg, sort_charge=False, kinetic=np.diag(ell**2 / 2), up=up, down=up.T)
    grid = [
        ["Id", "up", "down", "kinetic"],
        [None, None, None, [("down", -0.5)]],
        [None, None, None, [("up", -0.5)]],
        [None, None, None, "Id"],
    ]
    return tenpy_ground(site, [grid] * ROTORS, [CUTOFF] * ROTORS, ROTOR_BOND, 1e-7)


def against_tenpy(
    name: str, ours: Callable[[], Any], theirs: Callable[[], float], energy: float, goal: int
) -> None:
    (seconds, (found,)), (slower, value) = best(ours, patience=3), best(theirs, 1)
    print(f"{name}: E₀ = {energy}")
    print(f"  ours  {seconds:6.1f} s  off by {found - energy:+.1e}")
    print(f"  TeNPy {slower:6.1f} s  off by {value - energy:+.1e}")
    print(f"  ratio {slower / seconds:6.1f}    (goal: {goal}, {verdict(slower >= goal * seconds)})")


def lengths() -> None:
    for name, run, size in (("schwinger", schwinger, SITES), ("ladder", ladder, 50)):
        short, long = (best(lambda n=n, run=run: run(n))[0] for n in (size, 10 * size))
        print(
            f"{name}: {short:.2f} s at length {size} and {long:.2f} s at {10 * size}, "
            f"{long / short:.1f} times as long (goal: 10, and 13 for the ends and noise; "
            f"{verdict(long < 13 * short)})"
        )


def gaps() -> None:
    runs = {"schwinger": lambda: schwinger(k=2), "rotors": lambda: rotors(k=2, bond=256)}
    for (name, run), (energy, gap) in zip(runs.items(), (SCHWINGER, ROTOR_CHAIN), strict=True):
        seconds, (ground, excited) = best(run, 1)
        errors = f"E₀ off by {ground - energy:+.1e}, the gap by {excited - ground - gap:+.1e}"
        print(f"{name}, two levels: {seconds:.1f} s, {errors}")


if __name__ == "__main__":
    schwinger(4)
    against_tenpy("schwinger", schwinger, tenpy_schwinger, SCHWINGER[0], 4)
    against_tenpy("rotors", rotors, tenpy_rotors, ROTOR_CHAIN[0], 1)
    seconds, (found,) = best(ladder)
    print(f"ladder: {seconds:.1f} s, E₀ = {LADDER} off by {found - LADDER:+.1e}")
    lengths()
    if "--slow" in sys.argv:
        gaps()
