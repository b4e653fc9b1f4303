"""Every engine, by the name that ``method=`` takes."""

from __future__ import annotations

import functools
import pkgutil
from typing import Literal, TypeAlias

from shared_core.engines.interface import Engine

# An engine is imported when it is first used, since Numba alone takes half a second.
ENGINES = {
    "automatic": "shared_core.engines.automatic:AutomaticEngine",
    "dense": "shared_core.engines.arrays.engines:DenseEngine",
    "sparse": "shared_core.engines.arrays.engines:SparseEngine",
    "clifford": "shared_core.engines.stabilizer.engine:CliffordEngine",
    "mps": "shared_core.engines.mps.engine:ChainEngine",
    "density_matrix": "shared_core.engines.density.engine:DensityEngine",
}

# The same names, for type checkers.
Method: TypeAlias = Literal["automatic", "dense", "sparse", "clifford", "mps", "density_matrix"]


def is_mixed(method: str) -> bool:
    """Whether `simulate` gives the exact average over noise and outcomes, and not one run."""
    return method == "density_matrix"


@functools.cache
def engine_for(method: str) -> Engine:
    """The engine with this name."""
    return pkgutil.resolve_name(ENGINES[method])()
