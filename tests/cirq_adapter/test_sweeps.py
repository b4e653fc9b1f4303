"""A circuit with symbols is converted once, and gives what its resolved circuits give."""

import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor

import cirq
import numpy as np
import pytest
import sympy

import cirq_rotor as cr
import shared_core as sc
from cirq_rotor.converting.to_core import Converted
from shared_core import noise
from shared_core.engines import runs

T, U = sympy.symbols("t u")
P, Q = cirq.LineQubit.range(2)
R = cr.Rotor("r", cutoff=2)
SWEEP = cirq.Zip(cirq.Points("t", [0, 0.3, 1, -2.7]), cirq.Points("u", [0.5, 4.4, 1, 0.1]))


class Pickling(ThreadPoolExecutor):
    def submit(self, job):
        return super().submit(pickle.loads(pickle.dumps(job)))


class Turn(cirq.Gate):
    """A user's gate, which can change, and whose decomposition misses one value."""

    def __init__(self, value):
        self.value = value

    def _num_qubits_(self):
        return 1

    def _decompose_(self, qubits):
        return [cirq.H(*qubits) if self.value == 1 else cirq.ry(self.value)(*qubits)]

    def _parameter_names_(self):
        return cirq.parameter_names(self.value)

    def _is_parameterized_(self):
        return cirq.is_parameterized(self.value)

    def _resolve_parameters_(self, resolver, recursive):
        return Turn(resolver.value_of(self.value))


@pytest.fixture
def made(monkeypatch):
    found, start = [], Converted.__init__
    monkeypatch.setattr(Converted, "__init__", lambda *a, **k: found.append(start(*a, **k)))
    return found


def simulator(**options):
    return cr.RotorSimulator(tolerance=None, **options)


def ansatz(*more):
    first = cirq.H(P), cirq.ry(U)(Q), cr.Cosine(T)(R), cr.ConditionalPhase(T * U)(P, R)
    return cirq.Circuit(*first, cirq.X(P) ** T, *more)


def check_states(circuit, sweep=SWEEP):
    for result in simulator().simulate_sweep(circuit, sweep):
        # In Cirq 1.8, the unitary of a subcircuit on one qubit overlooks its resolver.
        unrolled = cirq.unroll_circuit_op(circuit, tags_to_check=None)
        expected = cirq.resolve_parameters(unrolled, result.params).unitary()[:, 0]
        np.testing.assert_allclose(result.final_state_vector, expected, atol=1e-12)


@pytest.mark.parametrize(
    "operation",
    [
        cirq.CZ(P, Q) ** (T + U),
        cirq.H(Q) ** U,
        cirq.ISWAP(P, Q) ** sympy.sin(U),
        cirq.FSimGate(T, U)(P, Q),
        cirq.PhasedXZGate(x_exponent=T, z_exponent=U, axis_phase_exponent=T)(P),
        cirq.PhasedXPowGate(phase_exponent=U, exponent=T)(P),
        cirq.PhasedISwapPowGate(phase_exponent=U, exponent=T)(P, Q),
        cirq.global_phase_operation(sympy.exp(sympy.I * U)),
        cirq.global_phase_operation(sympy.exp(sympy.I * U) ** 0.5),
        cirq.rx(U)(P).controlled_by(Q),
        cirq.rx(sympy.Max(T, U))(P),
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.Y(P) ** T), param_resolver={T: U}),
        Turn(T)(P),
    ],
)
def test_states_are_cirqs_with_their_phase(operation):
    check_states(ansatz(operation))


def test_values_in_other_forms():
    check_states(ansatz(), [{T: sympy.pi / 3, "u": T}, {"u": np.float32(0.5), "t": 2, "v": 1}])
    point = {T: sympy.pi / 3, "u": T}
    assert simulator().simulate_expectation_values(ansatz(), cirq.Z(Q), point) == [
        pytest.approx(0.5)
    ]
    for point, message in ({"t": 1}, "unbound.*'u'"), ({"t": np.nan, "u": 1}, "'t'"):
        with pytest.raises(ValueError, match=message):
            simulator().simulate(ansatz(), point)


def test_sweeps_and_single_points_share_one_conversion_and_run_as_batches(made, monkeypatch):
    monkeypatch.setattr(runs, "simulate", None)
    circuit, z = ansatz(), cirq.Z(Q)
    check_states(circuit)
    rows = simulator().simulate_expectation_values_sweep(circuit, z, SWEEP)
    for point, (value,) in zip(SWEEP, rows, strict=True):
        check_states(circuit, point)
        assert value == pytest.approx(np.cos(point["u"]))
    assert len(made) == 1
    for point in SWEEP:
        _, slopes = cr.expectation_gradient(circuit, z, point, tolerance=None)
        assert slopes["u"] == pytest.approx(-np.sin(point["u"]))
    assert len(made) == 2


def test_changes_in_place_are_seen():
    circuit, gate, matrix = ansatz(), Turn(0.2), np.eye(2, dtype=complex)
    for change in [
        lambda: None,
        lambda: circuit.append(cirq.S(Q)),
        lambda: circuit.batch_replace([(0, cirq.H(P), cirq.Y(P))]),
        lambda: circuit.append(cirq.MatrixGate(matrix)(Q)),
        lambda: np.copyto(matrix, [[0, 1], [1, 0]]),
        lambda: circuit.batch_replace([(2, circuit[2][Q], gate(Q))]),
        lambda: setattr(gate, "value", 0.9),
    ]:
        change()
        check_states(circuit, SWEEP[1])


def test_the_order_of_wires_and_the_noise_model_may_change():
    circuit, model = cirq.Circuit(cirq.ry(T)(P), cirq.I(Q)), noise.NoiseModel()
    own = simulator(noise=model, method="density_matrix")
    for factor in 0.8, 0.64:
        model.add(noise.Kraus([0.9**0.5 * np.eye(2), 0.1**0.5 * np.eye(2)[::-1]]))
        for order, value in ([P, Q], np.cos(0.3)), ([Q, P], 1):
            found = own.simulate_expectation_values(circuit, sc.pauli("Z"), {"t": 0.3}, order)
            assert found == pytest.approx([factor * value])


def model_of(channel, gates=None):
    (model := noise.NoiseModel()).add(channel, gates)
    return model


class ByValue(cirq.NoiseModel):
    def noisy_operation(self, operation):
        flips = getattr(operation.gate, "exponent", 0) == 0.3
        return [operation, cirq.bit_flip(0.4)(P)] if flips else operation


@pytest.mark.parametrize(
    ("model", "conversions"),
    [
        (None, 1),
        (model_of(noise.Dephasing(0.3)), 1),
        (cr.RotorNoiseModel(model_of(noise.Relaxation(0.3))), 1),
        (model_of(noise.Kraus(cirq.kraus(cirq.bit_flip(0.4))), ["X"]), len(SWEEP)),
        (ByValue(), len(SWEEP)),
    ],
)
def test_seeded_outcomes_are_those_of_the_resolved_circuits(model, conversions, made):
    circuit = ansatz(cirq.measure(Q, key="a"), cirq.H(Q), cr.measure(P, Q, R, key="m"))
    results = simulator(noise=model, seed=4).run_sweep(circuit, SWEEP, 40)
    assert len(made) == conversions
    states = simulator(noise=model, seed=4).simulate_sweep(circuit, SWEEP)
    for place, point in enumerate(SWEEP):
        resolved, blank = cirq.resolve_parameters(circuit, point), [{}] * (place + 1)
        alone = simulator(noise=model, seed=4).run_sweep(resolved, blank, 40)[place]
        np.testing.assert_equal(results[place].records, alone.records)
        alone = simulator(noise=model, seed=4).simulate_sweep(resolved, blank)[place]
        np.testing.assert_equal(states[place].measurements, alone.measurements)


def test_wide_clifford_points_stay_cheap():
    line = cirq.LineQubit.range(60)
    chain = [cirq.CX(*pair) ** T for pair in itertools.pairwise(line)]
    circuit = cirq.Circuit(cirq.H.on_each(line), [cirq.H(q) ** T for q in line])
    circuit += cirq.Circuit(cirq.X(line[0]) ** T, chain, cirq.measure(*line, key="m"))
    assert simulator().run(circuit, {"t": 1}, 2).measurements["m"].all()


@pytest.mark.parametrize("model", [None, model_of(noise.Dephasing(0.3))])
def test_an_executor_changes_no_digit(model):
    def results(executor):
        own = simulator(noise=model, seed=2, trajectories=3, executor=executor)
        values = own.simulate_expectation_values_sweep(ansatz(), sc.cos(0), SWEEP)
        return values, [r.final_state_vector.tolist() for r in own.simulate_sweep(ansatz(), SWEEP)]

    with Pickling(2) as pool:
        assert results(pool) == results(None)


def test_a_circuit_with_nothing_random_runs_once_however_many_trajectories(monkeypatch):
    monkeypatch.setattr(runs, "simulate", None)
    own = simulator(trajectories=1000)
    rows = own.simulate_expectation_values_sweep(ansatz(), cirq.Z(Q), SWEEP)
    np.testing.assert_allclose(rows, [[np.cos(point["u"])] for point in SWEEP])
    assert own.simulate_expectation_values_sweep(ansatz(), cirq.Z(Q), []) == []


def test_a_large_exponent_stays_exact():
    result = simulator().simulate(cirq.Circuit(cirq.X(P) ** T), {"t": 1e12 + 0.5})
    np.testing.assert_allclose(result.final_state_vector, [0.5 + 0.5j, 0.5 - 0.5j], atol=1e-14)


def test_points_of_any_kind_give_the_same_values():
    link = cr.Rotor("link", cutoff=20)
    circuit, square = cirq.Circuit(cr.Cosine(T - U).on(link)), sc.momentum(0) ** 2
    for values in ([3.0, 2, 7.0], np.array([3, 2, 7], np.float32), [sympy.Integer(3), 2.0, 7.0]):
        sweep = cirq.Zip(cirq.Points(U, [1.0, 1.0]), cirq.Points(T, values))
        by_symbol = [cirq.ParamResolver({U: 1, T: value}) for value in values[:2]]
        for params in (sweep, cirq.ListSweep(sweep), list(sweep), by_symbol):
            found = cr.RotorSimulator().simulate_expectation_values_sweep(circuit, square, params)
            assert np.ravel(found) == pytest.approx([2, 0.5])
