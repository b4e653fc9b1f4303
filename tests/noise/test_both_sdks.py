"""One noise model gives equivalent gates of Qiskit and Cirq one distribution."""

import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Delay, library
from qiskit.quantum_info import DensityMatrix

import cirq_rotor as cr
import qiskit_rotor as qr
from shared_core import noise
from shared_core.gates.qubit import NAMED_MATRICES
from tests.gate_cases import random_unitary

PAIRS = {
    "id": (library.IGate(), cirq.I),
    "x": (library.XGate(), cirq.X),
    "y": (library.YGate(), cirq.Y),
    "z": (library.ZGate(), cirq.Z),
    "h": (library.HGate(), cirq.H),
    "s": (library.SGate(), cirq.S),
    "sdg": (library.SdgGate(), cirq.S**-1),
    "t": (library.TGate(), cirq.T),
    "tdg": (library.TdgGate(), cirq.T**-1),
    "cx": (library.CXGate(), cirq.CX),
    "cz": (library.CZGate(), cirq.CZ),
    "swap": (library.SwapGate(), cirq.SWAP),
    "ch": (library.CHGate(), cirq.ControlledGate(cirq.H)),
    "ccx": (library.CCXGate(), cirq.CCX),
    "ccz": (library.CCZGate(), cirq.CCZ),
    "cswap": (library.CSwapGate(), cirq.CSWAP),
    "open cx": (library.CXGate(ctrl_state=0), cirq.ControlledGate(cirq.X, control_values=[0])),
    "p": (library.PhaseGate(0.3 * np.pi), cirq.Z**0.3),
    "rxx": (library.RXXGate(0.3 * np.pi), cirq.XX**0.3),
    "ryy": (library.RYYGate(0.3 * np.pi), cirq.YY**0.3),
    "rzz": (library.RZZGate(0.3 * np.pi), cirq.ZZ**0.3),
    "unitary": (library.UnitaryGate(random_unitary(2, 1)), cirq.MatrixGate(random_unitary(2, 1))),
    "delay": (Delay(5, "ns"), cirq.WaitGate(cirq.Duration(nanos=5))),
}
PAIRS |= {
    f"r{axis}({angle:.1f})": (kind(angle), getattr(cirq, f"r{axis}")(angle))
    for axis, kind in zip("xyz", (library.RXGate, library.RYGate, library.RZGate), strict=True)
    for angle in (0, 0.3, np.pi)
}
# The SDKs convert these to other core gates, so only the channels for every gate are the same.
NAMED_APART = {
    "sx": (library.SXGate(), cirq.X**0.5),
    "iswap": (library.iSwapGate(), cirq.ISWAP),
    "cp": (library.CPhaseGate(0.3 * np.pi), cirq.CZ**0.3),
}


@pytest.mark.parametrize("label", PAIRS | NAMED_APART)
def test_equivalent_gates_have_the_same_noise(label):
    model, names = noise.NoiseModel(), [*NAMED_MATRICES, "QubitGate", "PauliRotation", "Controlled"]
    for seed, name in enumerate([None, *names] if label in PAIRS else [None]):
        model.add(noise.Kraus([0.8 * np.eye(2), 0.6 * random_unitary(2, seed)]), name)
    first, second = (PAIRS | NAMED_APART)[label]
    qc, line = QuantumCircuit(first.num_qubits), cirq.LineQubit.range(first.num_qubits)
    qc.ry(0.7, qc.qubits)
    qc.append(first, qc.qubits)
    circuit = cirq.Circuit(cirq.ry(0.7).on_each(line), second.on(*line))
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
    np.testing.assert_allclose(
        DensityMatrix(qr.with_noise(qc, model)).reverse_qargs().data,
        simulator.simulate(cr.with_noise(circuit, model)).final_density_matrix,
        rtol=0,
        atol=1e-12,
    )
