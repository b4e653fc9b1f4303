"""A circuit with parameters is converted once, and again whenever it has changed."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter
from qiskit.circuit.library import RYGate, UnitaryGate
from qiskit.quantum_info import SparsePauliOp, Statevector

import qiskit_rotor as qr
import shared_core as sc
from qiskit_rotor.converting import observables
from qiskit_rotor.converting.circuits import Translation
from shared_core import noise
from shared_core.engines import runs

A, B = Parameter("a"), Parameter("b")
POINTS = np.random.default_rng(5).uniform(-1, 1, (6, 2))
ENERGY = sc.momentum(0) ** 2 + sc.pauli("X") * sc.cos(0) + sc.pauli("Z")


class Pickling(ThreadPoolExecutor):
    def submit(self, job):
        return super().submit(pickle.loads(pickle.dumps(job)))


@pytest.fixture
def made(monkeypatch):
    found, start = [], Translation.__init__
    monkeypatch.setattr(Translation, "__init__", lambda *given: found.append(start(*given)))
    return found


def ansatz():
    qc = QuantumCircuit(QuantumRegister(1, "q"), link := qr.RotorRegister(3, "r"))
    qc.ry(A, 0)
    qc.append(qr.Cosine(2 * B), [link])
    qc.append(qr.ConditionalPhase(A - B), [0, link])
    qc.append(UnitaryGate(np.eye(2)), [0])
    inner = QuantumCircuit(1)
    inner.rx(B, 0)
    qc.append(inner.to_gate(), [0])
    return qc


def estimate(qc, given=ENERGY, points=POINTS, **options):
    estimator = qr.RotorEstimator(tolerance=None, **options)
    return estimator.run([(qc, given, points)]).result()[0].data.evs


def qiskits(qc, observable=ENERGY, points=POINTS):
    if isinstance(observable, sc.Operator):
        observable = qr.to_sparse_pauli_op(observable, qc)
    states = (Statevector(qc.assign_parameters(point)) for point in points)
    return np.array([state.expectation_value(observable).real for state in states])


def test_every_shape_and_kind_of_observable_runs_as_one_batch(made, monkeypatch):
    monkeypatch.setattr(runs, "simulate", None)
    monkeypatch.setattr(observables, "to_vector", None)
    monkeypatch.setattr(observables, "_MOST_ENTRIES", 32)
    letters = SparsePauliOp(["IXYZ", "ZIIX", "IIXI"], [1, 2, 3])
    qc, listed = ansatz(), [ENERGY, SparsePauliOp("IIIY"), letters]
    table = np.array([qiskits(qc, own) for own in listed])
    for given, points, expected in [
        (letters, POINTS, table[2]),
        ([[own] for own in listed], POINTS, table),
        (listed, POINTS[:, None], table.T),
        (listed * 2, POINTS, table[[0, 1, 2] * 2, range(6)]),
        (listed, POINTS.reshape(2, 3, 2), table[[0, 1, 2] * 2, range(6)].reshape(2, 3)),
        (listed, POINTS[0], table[:, 0]),
    ]:
        np.testing.assert_allclose(estimate(qc, given, points), expected, atol=1e-12)
    assert len(made) == 1


def test_an_optimizer_converts_once(made):
    qc = ansatz()
    for point, expected in zip(POINTS, qiskits(qc), strict=True):
        assert estimate(qc, points=point) == pytest.approx(expected, abs=1e-12)
        value, _ = qr.expectation_gradient(qc, ENERGY, point, tolerance=None)
        assert value == pytest.approx(expected, abs=1e-12)
    assert len(made) == 1


def replace(qc, gate):
    qc.data[0] = qc.data[0].replace(operation=gate)


@pytest.mark.parametrize(
    "change",
    [
        lambda qc: qc.h(0),
        lambda qc: qc.data.pop(1),
        lambda qc: replace(qc, RYGate(B)),
        lambda qc: qc.assign_parameters({A: 3 * A}, inplace=True),
        lambda qc: setattr(qc.data[1].operation, "params", [0.7]),
        lambda qc: np.copyto(qc.data[3].operation.params[0], [[0, 1], [1, 0]]),
        lambda qc: qc.data[4].operation.definition.h(0),
    ],
)
def test_a_change_in_place_is_seen(change):
    before = estimate(qc := ansatz())
    change(qc)
    afresh = sc.sweep(qr.from_qiskit(qc), POINTS, ENERGY, tolerance=None)
    np.testing.assert_allclose(after := estimate(qc), afresh, atol=1e-12)
    assert np.abs(after - before).max() > 1e-3


def test_tiny_coefficients_are_told_apart():
    qc = QuantumCircuit(1)
    qc.ry(A, 0)
    for weight in 1e-14, 1.01e-14:
        replace(qc, RYGate(weight * A))
        assert estimate(qc, "Z", [1e14]) == pytest.approx(np.cos(weight * 1e14))


def test_a_change_to_the_noise_model_is_seen():
    qc, model = QuantumCircuit(1), noise.NoiseModel()
    qc.ry(A, 0)
    for factor in 0.8, 0.64:
        model.add(noise.Kraus([0.9**0.5 * np.eye(2), 0.1**0.5 * np.eye(2)[::-1]]))
        found = estimate(qc, "Z", [0.3], noise_model=model, method="density_matrix")
        assert found == pytest.approx(factor * np.cos(0.3))


def test_a_sampler_converts_once_and_keeps_its_own_bits(made):
    qc = QuantumCircuit(2, 2, name="first")
    qc.rx(A, 1)
    qc.measure([0, 1], [0, 1])
    twin = qc.copy()
    for own in qc, twin:
        (result,) = qr.RotorSampler().run([(own, [[0], [np.pi], [0]])], shots=2).result()
        assert result.data.c.array[..., 0].tolist() == [[0, 0], [2, 2], [0, 0]]
        qc.measure_all()
    assert len(made) == 1


def test_a_gate_with_no_open_form_is_converted_at_each_point():
    (qc := ansatz()).rv(A, B, 0.3, 0)
    expected = np.where(np.arange(6) % 2, qiskits(qc, sc.pauli("Y")), qiskits(qc))
    np.testing.assert_allclose(estimate(qc, [ENERGY, sc.pauli("Y")] * 3), expected, atol=1e-12)


@pytest.mark.parametrize("resets", [False, True])
def test_an_executor_changes_no_digit(resets):
    qc, given = ansatz(), [ENERGY, SparsePauliOp("IZXI")] * 3
    if resets:
        qc.reset(0)
    options = {"seed": 3, "default_precision": 0.3}
    with Pickling(2) as pool:
        shared = estimate(qc, given, executor=pool, **options)
    assert (estimate(qc, given, **options) == shared).all()


def test_a_value_that_is_not_finite_is_named():
    with pytest.raises(ValueError, match="parameter 'b'"):
        estimate(ansatz(), points=[[0, 1], [0, np.nan]])


def test_a_pub_may_have_no_point():
    qc, none = ansatz(), np.zeros((0, 2))
    assert estimate(qc, points=none).shape == (0,)
    qc.measure_all()
    assert qr.RotorSampler().run([(qc, none)], shots=2).result()[0].data.shape == (0,)
