"""The density matrix through both adapters, against the SDKs' own simulators."""

import cirq
import numpy as np
import pytest
from qiskit import QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Parameter
from qiskit.quantum_info import DensityMatrix, SparsePauliOp
from qiskit_aer import AerSimulator

import cirq_rotor as cr
import qiskit_rotor as qr
import shared_core as sc
from shared_core import noise
from tests.density.support import random_density

EXACT = {"method": "density_matrix", "tolerance": None}


def model():
    made = noise.NoiseModel()
    made.add(noise.Relaxation(0.3))
    made.add(noise.Dephasing(0.2))
    return made


def qiskit_circuit(angle):
    qc = QuantumCircuit(link := qr.RotorRegister(3), qubits := QuantumRegister(2))
    qc.ry(0.7, qubits[0])
    qc.append(qr.Cosine(angle), [link])
    qc.append(qr.CShift(1), [qubits[0], link])
    qc.cx(qubits[0], qubits[1])
    qc.reset(qubits[0])
    return qc


def test_the_estimator_is_exact_for_operators_and_for_pauli_strings_on_a_rotors_wires():
    qc = qiskit_circuit(Parameter("t"))
    paulis = SparsePauliOp(["ZIIYX", "IIZIZ", "IIIXY", "ZIIIY"], [1, 0.5, -2, 0.7])
    estimator = qr.RotorEstimator(noise_model=model(), default_precision=0, **EXACT)
    (result,) = estimator.run([(qc, [[sc.sin(0)], [paulis]], [[0.5], [1.0]])]).result()
    for column, angle in enumerate([0.5, 1.0]):
        rho = aer_density(qr.with_noise(qiskit_circuit(angle), model()))
        observables = qr.to_sparse_pauli_op(sc.sin(0), qc), paulis
        expected = [rho.expectation_value(each).real for each in observables]
        assert result.data.evs[:, column] == pytest.approx(expected, abs=1e-10)
    assert not result.data.stds.any()
    assert result.metadata["trajectories"] == 1


def aer_density(qc):
    aer = AerSimulator(method="density_matrix")
    qc = transpile(qc, aer, optimization_level=0)
    qc.save_density_matrix()
    return aer.run(qc, shots=1).result().data()["density_matrix"]


def test_qiskit_starts_from_its_own_density_matrix_and_samples():
    qc = qr.with_noise(qiskit_circuit(0.5), model())
    twice = qr.simulate(qc.compose(qc), **EXACT)
    found = qr.simulate(qc, aer_density(qc), **EXACT)
    np.testing.assert_allclose(found.to_array(), twice.to_array(), atol=1e-10)
    with pytest.raises(ValueError, match="unused codes"):
        qr.simulate(qc, DensityMatrix(np.eye(32) / 32), **EXACT)
    qr.measure(qc, qr.rotors(qc)[0], key="m")
    rho = qr.simulate(qc, **EXACT)
    (result,) = qr.RotorSampler(seed=1, **EXACT).run([qc], shots=4000).result()
    mean = qr.decode(qc, result).samples["m"].mean()
    assert mean == pytest.approx(rho.expectation(sc.momentum(0)), abs=0.04)


def test_qiskits_control_flow_is_averaged():
    qc = QuantumCircuit(2, 1)
    qc.h(0)
    qc.measure(0, 0)
    with qc.if_test((qc.clbits[0], 1)):
        qc.x(1)
    rho = qr.simulate(qc, **EXACT)
    np.testing.assert_allclose(rho.to_array(), np.diag([0.5, 0, 0, 0.5]), atol=1e-15)


def test_rotor_simulator_agrees_with_cirq_in_any_order_of_wires():
    (a, b), link = cirq.LineQubit.range(2), cr.Rotor("link", cutoff=2)
    circuit = cirq.Circuit(
        cirq.H(a),
        cr.Cosine(0.8)(link),
        cr.CShift(1)(a, link),
        cirq.amplitude_damp(0.3)(a),
        cirq.CNOT(a, b),
        cirq.depolarize(0.1)(b),
    )
    given = {"qubit_order": [b, link, a], "initial_state": random_density(20, 1)}
    theirs = cirq.DensityMatrixSimulator(noise=cr.RotorNoiseModel(model()), dtype=np.complex128)
    ours = cr.RotorSimulator(noise=model(), **EXACT)
    result, expected = (each.simulate(circuit, **given) for each in (ours, theirs))
    matrix = expected.final_density_matrix
    np.testing.assert_allclose(result.final_density_matrix, matrix, atol=1e-12)
    with pytest.raises(AttributeError, match="use final_density_matrix"):
        result.state_vector()
    values = ours.simulate_expectation_values(circuit, [cirq.Z(b), sc.momentum(0)], **given)
    chances = matrix.diagonal().real.reshape(2, 5, 2)
    assert values == pytest.approx(
        [chances.sum((1, 2)) @ [1, -1], chances.sum((0, 2)) @ sc.momenta(2)], abs=1e-12
    )


def test_cirqs_measurements_are_averaged_in_a_state_and_recorded_in_a_run():
    a, b = cirq.LineQubit.range(2)
    steered = cirq.X(b).with_classical_controls("m")
    circuit = cirq.Circuit(cirq.H(a), cirq.measure(a, key="m"), steered, cirq.measure(b, key="n"))
    simulator = cr.RotorSimulator(seed=1, **EXACT)
    result, expected = simulator.simulate(circuit), np.diag([0.5, 0, 0, 0.5])
    assert result.measurements == {}
    np.testing.assert_allclose(result.final_density_matrix, expected, atol=1e-15)
    np.testing.assert_allclose(cr.simulate(circuit, **EXACT).to_array(), expected, atol=1e-15)
    counts = simulator.run(circuit, repetitions=50).multi_measurement_histogram(keys=["m", "n"])
    assert set(counts) == {(0, 0), (1, 1)}
