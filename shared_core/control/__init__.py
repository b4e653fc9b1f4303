"""Universal control: the paper's constructions, a compiler, numerical synthesis and gradients."""

from shared_core.control.compiler.compilation import compile
from shared_core.control.constructions import (
    biased_drift,
    cooper_pair_box,
    cooper_pair_hamiltonian,
    gamma,
    moved,
    t_dagger,
)
from shared_core.control.gradients import expectation_gradient, fidelity_gradient
from shared_core.control.synthesis import Synthesis, SynthesisError, synthesize

__all__ = [
    "Synthesis",
    "SynthesisError",
    "biased_drift",
    "compile",
    "cooper_pair_box",
    "cooper_pair_hamiltonian",
    "expectation_gradient",
    "fidelity_gradient",
    "gamma",
    "moved",
    "synthesize",
    "t_dagger",
]
