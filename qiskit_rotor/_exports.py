"""The public names of the package, which it imports when the first of them is used."""

from qiskit_rotor import gates as _gates
from qiskit_rotor import qpe
from qiskit_rotor.building.api import append, measure, measure_angle, postselect, reset, snapshot
from qiskit_rotor.building.drawing import draw
from qiskit_rotor.building.gate import RotorGate
from qiskit_rotor.building.noise import with_noise
from qiskit_rotor.building.registers import RotorRegister, rotors
from qiskit_rotor.building.resynthesis import ResynthesizeClifford
from qiskit_rotor.converting.circuits import from_qiskit, to_qiskit
from qiskit_rotor.converting.observables import from_sparse_pauli_op, to_sparse_pauli_op
from qiskit_rotor.gates import *  # noqa: F403
from qiskit_rotor.lowering.resources import resources
from qiskit_rotor.running.api import sample, simulate
from qiskit_rotor.running.decoding import decode
from qiskit_rotor.running.gradients import expectation_gradient, fidelity_gradient
from qiskit_rotor.running.primitives import RotorEstimator, RotorSampler
from qiskit_rotor.running.rotor_backend import RotorBackend
from qiskit_rotor.storing.qasm import to_qasm3
from qiskit_rotor.storing.qpy import restore
from qiskit_rotor.synthesis import synthesis_config
from shared_core.interop.lowering import Decoded, UnusedCodeWarning

__all__ = [
    "Decoded",
    "ResynthesizeClifford",
    "RotorBackend",
    "RotorEstimator",
    "RotorGate",
    "RotorRegister",
    "RotorSampler",
    "UnusedCodeWarning",
    "append",
    "decode",
    "draw",
    "expectation_gradient",
    "fidelity_gradient",
    "from_qiskit",
    "from_sparse_pauli_op",
    "measure",
    "measure_angle",
    "postselect",
    "qpe",
    "reset",
    "resources",
    "restore",
    "rotors",
    "sample",
    "simulate",
    "snapshot",
    "synthesis_config",
    "to_qasm3",
    "to_qiskit",
    "to_sparse_pauli_op",
    "with_noise",
]
__all__ += _gates.__all__
