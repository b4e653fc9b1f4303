"""The vector mass of the massless Schwinger model, by DMRG: python examples/schwinger_mass.py

In the continuum it is g/√π. The gap of an open chain is extrapolated to an infinite length at each
coupling, and then to zero lattice spacing, which at κ = 1 is g → 0.
"""

import math

import numpy as np

from shared_core import gauge

COUPLINGS = (0.6, 0.4, 0.2)
# In units of 1/g.
LENGTHS = (20, 28, 40)
EXACT = 1 / math.sqrt(math.pi)


def vector_mass(g2: float) -> float:
    """The gap of an infinite chain, in units of g."""
    sites = np.array([2 * round(length / math.sqrt(g2) / 2) for length in LENGTHS])
    # This bare mass restores the chiral symmetry, which leaves errors of order g² and not g.
    models = [gauge.Model(gauge.Lattice.square((n,)), g2=g2, mass=-g2 / 8) for n in sites]
    gaps = np.array([model.gap(method="mps", bond=32) for model in models])
    # The meson is a particle in a box, whose walls lie a little off the ends of the chain.
    square = np.linalg.solve(np.power.outer(1 / sites, [0, 2, 3]), gaps**2 / g2)[0]
    print(f"g² = {g2}: gaps {gaps.round(6)} on {sites} sites give M/g = {math.sqrt(square):.5f}")
    return math.sqrt(square)


def main() -> float:
    """Print the extrapolated M/g, and return it."""
    masses = [vector_mass(g2) for g2 in COUPLINGS]
    limit = float(np.polynomial.polynomial.polyfit(COUPLINGS, masses, 2)[0])
    print(f"At g = 0, M/g = {limit:.5f}. That is off 1/sqrt(pi) by {abs(limit / EXACT - 1):.3%}")
    return limit


if __name__ == "__main__":
    main()
