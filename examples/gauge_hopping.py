"""Compare the three hopping forms, and the two plaquette forms, with the exact evolution.

The model is one plaquette with matter, evolved from the vacuum to t = 2.

    python examples/gauge_hopping.py
"""

import math

import shared_core as sc
from shared_core import gauge

MODEL = gauge.Model(gauge.Lattice.square(sites=(2, 2)), g2=1.0, mass=1.5, kappa=1.0, cutoff=4)
TIME = 2.0
HOPPINGS = ("native", "cshift", "psr")
FORMS = {name: {"hopping": name} for name in HOPPINGS} | {"conjugated": {"plaquette": "conjugated"}}


def errors(model, steps, **options):
    """The circuit's distance from the exact state at the same cutoff, and its Gauss violation."""
    state = sc.simulate(model.trotter_circuit(TIME, steps, order=2, **options), tolerance=None)
    (exact,) = model.evolve([TIME])
    return math.sqrt(max(2 - 2 * exact.overlap(state).real, 0)), model.gauss_violation(state)


def table(title, heading, cases):
    print(f"\n{title}\n{heading:>7}" + "".join(f"{form:>22}" for form in FORMS))
    print(" " * 7 + f"{'distance':>12}{'sum <G^2>':>10}" * len(FORMS))
    for label, (model, steps) in cases.items():
        cells = (errors(model, steps, **options) for options in FORMS.values())
        print(f"{label:7}" + "".join(f"{distance:12.2e}{gauss:10.1e}" for distance, gauss in cells))


def gate_counts():
    strip = MODEL.replace(lattice=gauge.Lattice.square(sites=(3, 2)))
    print("\nGates in one step on the 3x2 strip\nhopping  plaquette   order 1      2      4")
    for hopping in HOPPINGS:
        for plaquette in ("native", "conjugated"):
            circuits = [
                strip.trotter_circuit(TIME, 1, order, hopping, None, plaquette=plaquette)
                for order in (1, 2, 4)
            ]
            sizes = "".join(f"{len(circuit):7}" for circuit in circuits)
            print(f"{hopping:9}{plaquette:12}{sizes}   order 1: {circuits[0].count_ops()}")


def main():
    table("Second order, L = 4", "steps", {steps: (MODEL, steps) for steps in (5, 10, 20, 40)})
    cutoffs = {cutoff: (MODEL.replace(cutoff=cutoff), 20) for cutoff in (1, 2, 3, 4)}
    table("Second order, 20 steps", "cutoff", cutoffs)
    gate_counts()


if __name__ == "__main__":
    main()
