"""The public names of the package, which it imports when the first of them is used."""

from shared_core import gates as _gates
from shared_core import noise
from shared_core.basics.angles import turns
from shared_core.basics.parameters import Parameter, outcome
from shared_core.basics.windows import momenta
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.random import random_circuit
from shared_core.clifford import SymplecticMap
from shared_core.engines.api import sample, simulate
from shared_core.engines.convergence import ConvergenceWarning, converge
from shared_core.engines.sweeps import sweep, trajectories
from shared_core.engines.truncation.bound import TruncationWarning
from shared_core.gates import *  # noqa: F403
from shared_core.gates.criteria import Undecidable
from shared_core.hamiltonians.lindblad.channel import lindblad_channel
from shared_core.hamiltonians.lindblad.jumps import decay_jumps
from shared_core.hamiltonians.product import trotter
from shared_core.hamiltonians.propagators import correlation, propagator
from shared_core.hamiltonians.scipy_operator import linear_operator
from shared_core.hamiltonians.solve import evolve, spectrum
from shared_core.operators.algebra import Operator
from shared_core.operators.elementary import cos, momentum, pauli, shift, sin
from shared_core.states.counting import counts
from shared_core.states.families import comb_state, mathieu_state, momentum_state, von_mises_state
from shared_core.states.mixed import MixedState
from shared_core.states.qutip_objects import from_qutip, to_qutip
from shared_core.states.state import State
from shared_core.storage.files import dumps, load, loads, save

__all__ = [
    "Circuit",
    "ConvergenceWarning",
    "MixedState",
    "Operator",
    "Parameter",
    "State",
    "SymplecticMap",
    "TruncationWarning",
    "Undecidable",
    "comb_state",
    "converge",
    "correlation",
    "cos",
    "counts",
    "decay_jumps",
    "dumps",
    "evolve",
    "from_qutip",
    "lindblad_channel",
    "linear_operator",
    "load",
    "loads",
    "mathieu_state",
    "momenta",
    "momentum",
    "momentum_state",
    "noise",
    "outcome",
    "pauli",
    "propagator",
    "random_circuit",
    "sample",
    "save",
    "shift",
    "simulate",
    "sin",
    "spectrum",
    "sweep",
    "to_qutip",
    "trajectories",
    "trotter",
    "turns",
    "von_mises_state",
]
__all__ += _gates.__all__
