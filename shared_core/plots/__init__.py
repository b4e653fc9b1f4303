"""Pictures. Each function draws on the Matplotlib axes ``ax``, or on new ones, and returns them."""

from shared_core.plots.circuits import circuit
from shared_core.plots.codes import error_rates
from shared_core.plots.cutoffs import convergence
from shared_core.plots.lattices import lattice
from shared_core.plots.states import angle_density, momentum_bars, wigner

__all__ = [
    "angle_density",
    "circuit",
    "convergence",
    "error_rates",
    "lattice",
    "momentum_bars",
    "wigner",
]
