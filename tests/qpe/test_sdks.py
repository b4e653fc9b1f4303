"""Phase estimation from Qiskit and Cirq, each with its own qubit order."""

import math

import cirq
import numpy as np
import pytest
import sympy
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import CPhaseGate, TGate
from qiskit.quantum_info import Operator, Statevector, random_unitary
from qiskit_aer import AerSimulator
from scipy.stats import kstest

import cirq_rotor as cr
import qiskit_rotor as qr
import shared_core as sc
from shared_core import qpe
from tests.qpe.draws import distance, fejer_cdf

PROBE = qpe.cosine_probe(7)
A, B, C = cirq.NamedQubit.range(3, prefix="q")
# The phase is 0.5, plus 1 if the first qubit is set, plus 2 if the second is.
QISKIT = QuantumCircuit(2, global_phase=0.5)
QISKIT.p(1.0, 0)
QISKIT.p(2.0, 1)
CIRQ = cirq.Circuit(
    cirq.Z(B) ** (2 / math.pi),
    cirq.Z(A) ** (1 / math.pi),
    cirq.global_phase_operation(np.exp(0.5j)),
)
FIRST_SET = sc.State.from_amplitudes({((1, 0), ()): 1}, [])


def qiskit_circuit(qubits, *calls):
    qc = QuantumCircuit(qubits)
    for name, *arguments in calls:
        getattr(qc, name)(*arguments)
    return qc


def finds(result, phase):
    return len(result.phases) == 1 and distance(result.phase, phase) < 0.06


@pytest.mark.parametrize(
    "unitary", [QISKIT, QISKIT.to_gate(), Operator(QISKIT), Operator(QISKIT).data], ids=type
)
def test_qiskit_unitaries(unitary):
    assert finds(qr.qpe.estimate(unitary, "01", PROBE, 200, seed=1), 1.5)


@pytest.mark.parametrize(
    "state",
    [Statevector.from_label("01"), [0, 1, 0, 0], [1, 0], FIRST_SET, qiskit_circuit(2, ("x", 0))],
    ids=["Statevector", "vector", "bits", "State", "circuit"],
)
def test_qiskit_states(state):
    assert finds(qr.qpe.estimate(QISKIT, state, PROBE, 200, seed=1), 1.5)


@pytest.mark.parametrize(
    "unitary",
    [CIRQ, cirq.CircuitOperation(CIRQ.freeze()), cirq.MatrixGate(CIRQ.unitary()), CIRQ.unitary()],
    ids=["circuit", "operation", "gate", "matrix"],
)
def test_cirq_unitaries(unitary):
    assert finds(cr.qpe.estimate(unitary, [1, 0], PROBE, 200, seed=1), 1.5)


@pytest.mark.parametrize(
    "state",
    [2, [0, 0, 1, 0], FIRST_SET, cirq.Circuit(cirq.X(A)), cirq.KET_ZERO(B) * cirq.KET_ONE(A)],
    ids=["index", "vector", "State", "circuit", "product"],
)
def test_cirq_states(state):
    assert finds(cr.qpe.estimate(CIRQ, state, PROBE, 200, seed=1), 1.5)


def test_cirq_qubits_can_be_reordered_or_idle():
    assert finds(cr.qpe.estimate(CIRQ, [1, 1, 0], PROBE, 200, 1, qubits=[C, B, A]), 2.5)
    backwards = cirq.MatrixGate(CIRQ.unitary()).on(B, A)
    assert finds(cr.qpe.estimate(backwards, [1, 0], PROBE, 200, seed=1), 1.5)
    assert finds(cr.qpe.estimate(backwards, cirq.X(A), PROBE, 200, seed=1), 2.5)


@pytest.mark.parametrize("readout", ["angle", "discrete"])
def test_the_sdks_own_simulators_find_the_eigenvalues_of_an_entangling_unitary(readout):
    unitary = random_unitary(4, seed=5)
    values, vectors = np.linalg.eig(unitary.data)
    far = np.argmax(distance(np.angle(values), np.angle(values[0])))
    state = vectors[:, [0, far]] @ np.sqrt([0.7, 0.3])
    options = {"probe": PROBE, "seed": 1, "readout": readout}
    for result in (
        qr.qpe.estimate(unitary, state, backend=AerSimulator(), **options),
        cr.qpe.estimate(unitary.data, state, simulator=cirq.Simulator(), **options),
    ):
        assert (distance(result.phases, np.angle(values[[0, far]])) < 0.05).all()
        np.testing.assert_allclose(result.weights, [0.7, 0.3], atol=0.06)


@pytest.mark.parametrize("readout", ["angle", "discrete"])
@pytest.mark.parametrize(
    "probe", [qpe.uniform_probe(3, False), qpe.mathieu_probe(0.5), {-1: 0.6j, 0: 0.64, 2: 0.48}]
)
def test_the_circuit_gives_one_state_everywhere(probe, readout):
    unitary = random_unitary(4, seed=6)
    matrix, options = unitary.reverse_qargs().data, {"key": None, "readout": readout}
    expected = sc.simulate(qpe.circuit(matrix, probe, **options))
    for state in (
        qr.simulate(qr.qpe.circuit(unitary, probe, **options), backend=AerSimulator()),
        cr.simulate(
            cr.qpe.circuit(matrix, probe, **options), simulator=cirq.Simulator(dtype=np.complex128)
        ),
    ):
        np.testing.assert_allclose(state.to_array(), expected.to_array(), atol=1e-10)


def test_sdk_samples_follow_the_fejer_density():
    circuit = qpe.circuit(np.exp(0.4j) * np.eye(2), qpe.uniform_probe(3))
    for samples in (
        qr.sample(qr.to_qiskit(circuit), 5000, seed=1, backend=AerSimulator()),
        cr.sample(cr.to_cirq(circuit), 5000, seed=1, simulator=cirq.Simulator()),
    ):
        gaps = (samples["phase"][:, 0] - 0.4 + math.pi) % math.tau - math.pi
        assert kstest(gaps, fejer_cdf(7)).pvalue > 0.01


def test_the_discrete_circuit_runs_on_plain_aer():
    circuit = qr.qpe.circuit(TGate(), qpe.uniform_probe(7, centered=False), readout="discrete")
    qc, backend = circuit.copy_empty_like(), AerSimulator()
    qc.x(0)
    result = backend.run(
        transpile(qc.compose(circuit), backend), shots=20, seed_simulator=1
    ).result()
    assert result.get_counts() == {"0001": 20}


@pytest.mark.parametrize(
    ("unitary", "state", "message"),
    [
        (CPhaseGate(Parameter("a")), "00", "unbound"),
        (qiskit_circuit(1, ("measure_all",)), "0", "not unitary"),
        (QuantumCircuit(qr.RotorRegister(1)), "00", "rotors"),
        (QISKIT, "0", "needs 4"),
        (QISKIT, "0x", "no state"),
        (QISKIT, qiskit_circuit(2, ("measure_all",)), "no state"),
        (QISKIT, qiskit_circuit(2, ("rx", Parameter("a"), 0)), "no state"),
        (QISKIT, qiskit_circuit(2, ("h", 0), ("cx", 0, 1), ("reset", 0)), "reset"),
        (QISKIT, [1, 1, 0, 0], "normalized"),
    ],
)
def test_bad_input_from_qiskit(unitary, state, message):
    with pytest.raises(ValueError, match=message):
        qr.qpe.estimate(unitary, state, PROBE)


@pytest.mark.parametrize(
    ("unitary", "state", "qubits", "message"),
    [
        (cirq.Z ** sympy.Symbol("a"), 0, None, "unbound"),
        (CIRQ + cirq.measure(A), 0, None, "not unitary"),
        (cr.RotorX(1).on(cr.Rotor("r", cutoff=1)), 0, None, "has rotors"),
        (CIRQ, 0, [A, C], "not among"),
        (cirq.CZ, 0, [A], "list 2"),
        (CIRQ, 4, None, "0 to 3"),
        (CIRQ, cirq.X(C), None, "not among"),
        (CIRQ, cirq.Circuit(cirq.H(A), cirq.measure(A)), None, "not unitary"),
        (CIRQ, cirq.KET_ONE(A), None, "pass one of"),
    ],
)
def test_bad_input_from_cirq(unitary, state, qubits, message):
    with pytest.raises(ValueError, match=message):
        cr.qpe.estimate(unitary, state, PROBE, qubits=qubits)
