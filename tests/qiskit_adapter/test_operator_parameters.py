"""Qiskit's parameters inside operators."""

import io
import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, QuantumRegister, qpy, transpile
from qiskit.circuit import Parameter, ParameterVector
from qiskit.quantum_info import Operator, Statevector
from qiskit_aer import AerSimulator

import qiskit_rotor as qr
import shared_core as sc
from tests.gate_cases import OPERATOR_CASES, OPERATOR_IDS

J, K = Parameter("J"), Parameter("K")
VALUES = {"J": 0.7, "K": -1.3}


def core_circuit(gate, cutoffs):
    circuit = sc.Circuit(gate.num_qubits, cutoffs)
    for qubit in range(gate.num_qubits):
        circuit.append(sc.PauliRotation("Y", 0.4 + qubit), [qubit])
    for rotor in range(len(cutoffs)):
        circuit.append(sc.Cosine(0.8), rotors=[rotor])
    circuit.append(gate, range(gate.num_qubits), range(len(cutoffs)))
    return circuit


def reloaded(qc):
    qpy.dump(qc, file := io.BytesIO())
    return qpy.load(io.BytesIO(file.getvalue()))[0]


@pytest.mark.parametrize(("build", "cutoffs"), OPERATOR_CASES, ids=OPERATOR_IDS)
def test_every_way_to_bind(build, cutoffs):
    numeric = core_circuit(build(*VALUES.values()), cutoffs)
    qc = qr.to_qiskit(core_circuit(build(sc.Parameter("J"), sc.Parameter("K")), cutoffs))
    half = qc.assign_parameters({"J": 0.7})
    for bound in (
        qr.from_qiskit(qc).bind(VALUES),
        qr.from_qiskit(qc.assign_parameters(VALUES)),
        qr.from_qiskit(qc.inverse().assign_parameters(VALUES)).inverse(),
        qr.from_qiskit(pickle.loads(pickle.dumps(qc)).assign_parameters(VALUES)),
        qr.from_qiskit(reloaded(qc).assign_parameters(VALUES)),
        qr.from_qiskit(qr.restore(reloaded(half)).assign_parameters([-1.3])),
        qr.from_qiskit(reloaded(half.assign_parameters([-1.3]))),
    ):
        np.testing.assert_allclose(bound.matrix(), numeric.matrix(), atol=1e-12)
    aer, expected = AerSimulator(method="statevector"), Statevector(qr.to_qiskit(numeric))
    ready = [transpile(own.assign_parameters(VALUES), aer) for own in (qc, reloaded(qc))]
    if build.__name__.startswith("noncommuting"):
        with pytest.raises(Exception, match="bind them first"):
            transpile(qc, aer)
    else:
        ready.append(transpile(qc, aer).assign_parameters(VALUES))
    for own in ready:
        own.save_statevector()
        np.testing.assert_allclose(aer.run(own).result().get_statevector(), expected, atol=1e-10)


def box(j, k):
    h = j * (sc.momentum(0) - k) ** 2 - 2 * k * sc.cos(0) + sc.pauli("X") * (j + k)
    qc = QuantumCircuit(qubit := QuantumRegister(1), rotor := qr.RotorRegister(3))
    qc.append(qr.Evolution(h, j), [qubit[0], rotor])
    return qc


def test_the_users_own_parameters_bind():
    vector = ParameterVector("v", 2)
    expected = Operator(box(0.7, -1.3))
    assert list(box(J, K).parameters) == [J, K]
    assert Operator(box(J, K).assign_parameters({J: 0.7, K: -1.3})) == expected
    assert Operator(box(*vector).assign_parameters({vector: [0.7, -1.3]})) == expected
    assert Operator(box(J, K).assign_parameters({K: J - 2}).assign_parameters([0.7])) == expected
    assert Operator(box(J, K).power(2).assign_parameters([0.7, -1.3])) == expected.power(2)
    assert (J * sc.cos(0)).bind({J: 2}) == 2 * sc.cos(0)
    copied = qr.Potential(pickle.loads(pickle.dumps(J * sc.cos(0))), 1, cutoff=1)
    assert copied.params[1] == J
    assert list(qr.to_qiskit(sc.trotter(J * sc.cos(0), 1, cutoffs=[1])).parameters) == [J]


def test_the_estimator():
    points = [[0.7, -1.3], [0.0, 0.4]]
    found = qr.RotorEstimator(tolerance=None).run([(box(J, K), sc.cos(0), points)]).result()
    expected = [qr.simulate(box(*x), tolerance=None).expectation(sc.cos(0)) for x in points]
    np.testing.assert_allclose(found[0].data.evs, expected, atol=1e-12)
