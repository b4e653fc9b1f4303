"""The public names of the package, which it imports when the first of them is used."""

from qiskit_rotor import gates as _gates
from qiskit_rotor import qpe
from qiskit_rotor.base import RotorGate
from qiskit_rotor.building import append, measure, measure_angle, postselect, reset, snapshot
from qiskit_rotor.convert import from_qiskit, to_qiskit
from qiskit_rotor.decoding import decode
from qiskit_rotor.drawing import draw
from qiskit_rotor.gates import *  # noqa: F403
from qiskit_rotor.noise import with_noise
from qiskit_rotor.observables import to_sparse_pauli_op
from qiskit_rotor.primitives import RotorEstimator, RotorSampler
from qiskit_rotor.provider import RotorBackend
from qiskit_rotor.qasm import to_qasm3
from qiskit_rotor.registers import RotorRegister, rotors
from qiskit_rotor.resynthesis import ResynthesizeClifford
from qiskit_rotor.running import sample, simulate
from qiskit_rotor.storage import restore
from qiskit_rotor.synthesis import synthesis_config
from shared_core.hardware.shots import Decoded, UnusedCodeWarning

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
    "from_qiskit",
    "measure",
    "measure_angle",
    "postselect",
    "qpe",
    "reset",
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
