"""The Clifford group of qubits and rotors, in exact arithmetic.

It follows Luo, Kushwaha, Tirfe and Bakalov, *Hybrid Qubit–Rotor Quantum Systems*.
"""

from shared_core.clifford.couplings import admissible_invariants
from shared_core.clifford.element import Clifford
from shared_core.clifford.frames.sampling import ErrorSamples, sample_errors
from shared_core.clifford.propagation import heisenberg, weyl_expectation
from shared_core.clifford.resynthesis import WrappingWarning, resynthesize
from shared_core.clifford.symplectic import SymplecticMap
from shared_core.clifford.weyl import Weyl

__all__ = [
    "Clifford",
    "ErrorSamples",
    "SymplecticMap",
    "Weyl",
    "WrappingWarning",
    "admissible_invariants",
    "heisenberg",
    "resynthesize",
    "sample_errors",
    "weyl_expectation",
]
