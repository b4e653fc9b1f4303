"""Quantum rotors in Cirq: a `Rotor` wire, the core's gates, and ways to run and convert them."""

from cirq_rotor import gates as _gates
from cirq_rotor import qpe
from cirq_rotor.building.channels import RotorChannel
from cirq_rotor.building.feedforward import when
from cirq_rotor.building.measurements import measure, measure_angle, reset
from cirq_rotor.building.postselection import postselect
from cirq_rotor.building.rotor import Rotor
from cirq_rotor.building.rotor_gate import RotorGate
from cirq_rotor.building.snapshots import snapshot
from cirq_rotor.converting.circuits import from_cirq, to_cirq
from cirq_rotor.converting.drawing import draw
from cirq_rotor.converting.observables import from_pauli_sum
from cirq_rotor.gates import *  # noqa: F403
from cirq_rotor.lowering.qubits import QubitCircuit, to_qubits
from cirq_rotor.lowering.resynthesis import resynthesize_clifford
from cirq_rotor.noise import RotorNoiseModel, with_noise
from cirq_rotor.running.api import sample, simulate
from cirq_rotor.running.decoding import decode
from cirq_rotor.running.gradients import expectation_gradient, fidelity_gradient
from cirq_rotor.running.results import RotorResult
from cirq_rotor.running.rotor_simulator import RotorSimulator
from cirq_rotor.storage import JSON_RESOLVERS
from shared_core.interop.lowering import Decoded, UnusedCodeWarning

__all__ = [
    "JSON_RESOLVERS",
    "Decoded",
    "QubitCircuit",
    "Rotor",
    "RotorChannel",
    "RotorGate",
    "RotorNoiseModel",
    "RotorResult",
    "RotorSimulator",
    "UnusedCodeWarning",
    "decode",
    "draw",
    "expectation_gradient",
    "fidelity_gradient",
    "from_cirq",
    "from_pauli_sum",
    "measure",
    "measure_angle",
    "postselect",
    "qpe",
    "reset",
    "resynthesize_clifford",
    "sample",
    "simulate",
    "snapshot",
    "to_cirq",
    "to_qubits",
    "when",
    "with_noise",
]
__all__ += _gates.__all__
