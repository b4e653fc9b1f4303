"""Master equations against plain calls of QuTiP: python benchmarks/open_systems.py

A transmon with T1 and T2 gets a pulse, and waits. QuTiP works over the same momenta: by mesolve
with its matrix_form for the pulse, and by powers of one exponential of the Liouvillian for the
waits. The difference is the largest distance between the two density matrices.
"""

import math
from collections.abc import Callable

import numpy as np
import qutip
from timing import best

import shared_core as sc

CUTOFF, T1, T2 = 10, 2e4, 1.5e4
H = 2 * math.pi * (sc.momentum(0) ** 2 - 14 * sc.cos(0))
ENERGIES, LEVELS = sc.spectrum(H, cutoffs=[CUTOFF], k=4, states=True)
JUMPS, START = sc.decay_jumps(LEVELS, T1, T2), (LEVELS[0] + LEVELS[1]).normalized()
FREQUENCY = float(ENERGIES[1] - ENERGIES[0])


def pulse(t: float) -> float:
    return 0.56 * math.sin(math.pi * t / 10) ** 2 * math.cos(FREQUENCY * t)


def compare(name: str, ours: Callable[[], list], peer: Callable[[], list]) -> None:
    (seconds, found), (others, expected) = best(ours, 3), best(peer, 1)
    pairs = zip(found, expected, strict=True)
    difference = max(np.linalg.norm(sc.to_qutip(a).full() - b.full()) for a, b in pairs)
    print(
        f"{name}: ours {seconds:.3f} s, QuTiP {others:.2f} s, ratio {others / seconds:.1f}, "
        f"difference {difference:.0e}"
    )


def main() -> None:
    h, charge, *jumps = (sc.to_qutip(x, [CUTOFF]) for x in (H, sc.momentum(0), *JUMPS))
    start, times = sc.to_qutip(START).proj(), np.linspace(0, 3 * T1, 101)
    options = {"method": "vern9", "atol": 1e-10, "rtol": 0, "nsteps": 10**9, "matrix_form": True}

    def waits() -> list:
        step, states = (qutip.liouvillian(h, jumps) * times[1]).to("dense").expm(), [start]
        for _ in times[1:]:
            states.append(step(states[-1]))
        return states

    compare(
        "a pulse of 10 ns",
        lambda: sc.evolve([H, (sc.momentum(0), pulse)], START, [0, 10], jumps=JUMPS, rtol=1e-7),
        lambda: qutip.mesolve([h, [charge, pulse]], start, [0, 10], jumps, options=options).states,
    )
    compare("101 waits of up to 60 µs", lambda: sc.evolve(H, START, times, jumps=JUMPS), waits)


if __name__ == "__main__":
    main()
