import functools
import math
import pickle
import warnings

import cirq
import numpy as np
import pytest
from qiskit_aer import AerSimulator

import cirq_rotor as cr
import qiskit_rotor as qr
import shared_core as sc
from shared_core import control, qft
from shared_core.control.constructions import on_one_rotor
from shared_core.control.layers import Layers, padded, pulled_back
from shared_core.control.targets import distance
from tests.control.support import act, assert_generating_set
from tests.gate_cases import random_unitary


def embedding(qubits, momenta, cutoff):
    return np.kron(np.eye(1 << qubits), np.eye(2 * cutoff + 1)[:, list(momenta)])


def true_error(result, target, momenta, cutoff):
    """With the circuit's own global phase, which is said to be the best one."""
    circuit = result.circuit.with_cutoffs([cutoff])
    inputs = embedding(circuit.num_qubits, momenta, cutoff)
    if isinstance(target, sc.Gate):
        wanted = act(on_one_rotor([target], circuit.num_qubits, cutoff), inputs)
    else:
        wanted = inputs @ target
    return np.linalg.norm(act(circuit, inputs) - wanted, 2)


def assert_honest(result, target, momenta, tolerance):
    (cutoff,) = result.circuit.cutoffs
    assert result.error <= tolerance
    assert_generating_set(result.circuit)
    assert result.layers == result.circuit.count_ops().get("Cosine", 0)
    for size in (cutoff, 2 * cutoff + 5):
        error = true_error(result, target, momenta, size)
        assert error == pytest.approx(result.error, rel=1e-4, abs=1e-11)


@functools.cache
def shift():
    return control.synthesize(sc.CShift(1), window=1, tolerance=1e-3)


@pytest.mark.parametrize(("window", "most"), [(1, 24), (2, 50)])
def test_a_random_rotor_unitary(window, most):
    target = random_unitary(2 * window + 1, window)
    result = control.synthesize(target, window=window, tolerance=1e-6)
    assert_honest(result, target, sc.momenta(window), 1e-6)
    assert result.layers <= most


def test_a_controlled_shift_which_leaves_the_window():
    assert_honest(shift(), sc.CShift(1), sc.momenta(1), 1e-3)
    assert shift().layers <= 85


@pytest.mark.parametrize("gate", [sc.MQR({1: math.pi}), sc.PowerOracle(random_unitary(2, 1))])
def test_gates_selected_by_momentum(gate):
    assert_honest(control.synthesize(gate, 1, 1e-3), gate, sc.momenta(1), 1e-3)


def test_a_matrix_with_a_qubit_on_listed_momenta():
    target = random_unitary(4, 3)
    assert_honest(control.synthesize(target, [4, 3], 0.02), target, [4, 3], 0.02)


def test_a_qubit_that_factors_out_is_left_out_of_the_fit():
    rotor, momenta = random_unitary(2, 4), [-9, -8]
    coupling = np.diag(np.exp(0.5j * np.pi * np.array([0, 0, *momenta])))
    target = np.kron([[0, 1j], [1, 0]], rotor) @ coupling
    result = control.synthesize(target, momenta)
    assert_honest(result, target, momenta, 1e-3)
    assert result.circuit.count_ops()["ConditionalPhase"] == 2


def test_the_fourier_transform_equals_the_compiled_one():
    compiled = act(qft.momentum_code(bits=2), np.eye(14)[:, :4])[:4]
    result = control.synthesize(np.fft.ifft(np.eye(4), norm="ortho"), range(4))
    assert_honest(result, compiled, range(4), 1e-3)


@pytest.mark.parametrize(
    "target",
    [
        {0: 0.6, 3: 0.8j},
        {-8: 0.6, 8: 0.8j},
        {10**6: 0.6, 10**6 + 1: -0.8},
        {((0,), (0,)): 0.6, ((1,), (-1,)): 0.8},
    ],
    ids=["near", "cat", "far", "entangled"],
)
def test_states(target):
    result = control.synthesize(target, tolerance=1e-4)
    assert_generating_set(result.circuit)
    with warnings.catch_warnings(action="error"):
        found = sc.simulate(result.circuit).amplitudes()
    wanted = {k if isinstance(k, tuple) else ((), (k,)): v for k, v in target.items()}
    error = np.linalg.norm([found.get(k, 0) - wanted.get(k, 0) for k in found | wanted])
    assert error == pytest.approx(result.error, rel=1e-4)
    assert error <= 1e-4


@pytest.mark.parametrize(
    ("target", "length"),
    [
        (sc.Gamma(), 4),
        (sc.Gamma("Y"), 8),
        (sc.ConditionalPhase(-math.pi / 4, "X"), 5),
        (sc.ConditionalPhase(3 * math.pi / 4), 3),
        (sc.QubitGate("TDG"), 6),
        (sc.QubitGate("T"), 7),
        (sc.Cosine(2.0), 1),
        (sc.RotorX(-7), 1),
        (sc.CD(0, math.pi / 2), 5),
        (sc.Potential(sc.sin(0), 1.3), 3),
        (sc.PSR("Z", sc.cos(0), 0.4), 9),
        (sc.PSR("Y", sc.cos(0), -0.4), 13),
        (sc.Controlled(sc.RotorZ(math.pi / 4)), 1),
        (sc.PowerOracle(np.diag([1, 1j])), 4),
        (sc.ConditionalPhase(math.pi / 4, "Y").matrix([1]), 5),
        (sc.Gamma().matrix([1]), 4),
        (np.kron([[1, 1], [1, -1]], np.eye(3)) / math.sqrt(2), 1),
        (np.kron(np.diag([1, np.exp(-0.25j * np.pi)]), np.eye(3)), 6),
        (np.eye(6), 0),
        (np.eye(3)[[0, 2, 1]], 1),
        (np.diag(np.exp([0.1j, 0.7j, -2j])), 2),
    ],
    ids=lambda value: str(value)[:20],
)
def test_exact_targets_get_their_short_circuit(target, length):
    result = control.synthesize(target, window=1)
    assert_honest(result, target, sc.momenta(1), 1e-10)
    assert len(result.circuit) == length


@pytest.mark.parametrize(
    ("target", "window"),
    [(np.array([[1j]]), 0), (random_unitary(2, 2), 0), (np.eye(5)[[0, 1, 3, 2, 4]], 2)],
    ids=["phase", "qubit", "edges swapped"],
)
def test_window_zero_and_the_edge_of_a_window(target, window):
    assert_honest(control.synthesize(target, window, 0.01), target, sc.momenta(window), 0.01)


def test_a_circuit_or_a_state_object_as_target():
    assert len(control.synthesize(control.gamma(1).compose(control.t_dagger(1))).circuit) == 10
    state = sc.State.from_amplitudes({((), (5,)): 1j}, [5])
    assert sc.simulate(control.synthesize(state).circuit).overlap(state) == pytest.approx(1)


@pytest.mark.parametrize(
    ("target", "window", "label"),
    [
        (((), (-3,)), None, ((), (-3,))),
        (([1], [2]), None, ((1,), (2,))),
        ([0, 0, 1j], 1, ((), (-1,))),
        (np.eye(4)[2], [7, 5], ((1,), (7,))),
    ],
)
def test_a_pair_or_a_vector_as_target(target, window, label):
    state = sc.simulate(control.synthesize(target, window).circuit)
    assert abs(state.amplitude(*label)) == pytest.approx(1, abs=1e-6)


def test_the_result_records_its_window():
    assert control.synthesize(sc.MQR({3: math.pi})).window == (0, 1, -1)
    assert control.synthesize(np.eye(4), [5, 4]).window == (5, 4)


def test_the_seed_fixes_the_circuit():
    target = random_unitary(3, 5)
    first, again, other = (control.synthesize(target, **k) for k in ({}, {}, {"seed": 1}))
    assert first == again
    assert first.circuit != other.circuit


def test_both_sdks_run_the_result():
    start = sc.Circuit(1, shift().circuit.cutoffs)
    start.append(sc.QubitGate("H"), [0])
    whole = start.compose(shift().circuit)
    for state in (
        qr.simulate(qr.to_qiskit(whole), backend=AerSimulator()),
        cr.simulate(cr.to_cirq(whole), simulator=cirq.Simulator(dtype=np.complex128)),
    ):
        found = state.to_array()
        found[[0, 1], [0, 1]] -= math.sqrt(0.5)
        assert np.linalg.norm(found) <= shift().error + 1e-8


@pytest.mark.parametrize(
    ("options", "remedy"),
    [({"max_layers": 4}, "raise max_layers"), ({"time_limit": 1e-6}, "raise time_limit")],
)
def test_a_failure_carries_an_honest_best_result(options, remedy):
    target = random_unitary(5, 7)
    with pytest.raises(control.SynthesisError, match=remedy) as caught:
        control.synthesize(target, **options)
    best = pickle.loads(pickle.dumps(caught.value)).best
    assert best.error > 1e-3
    assert best.layers <= 4
    assert_honest(best, target, sc.momenta(2), 2)


def test_a_tolerance_under_rounding_ends_by_itself():
    with pytest.raises(control.SynthesisError, match="loosen the tolerance or") as caught:
        control.synthesize({0: 0.6, 1: 0.8}, tolerance=1e-30, time_limit=1e3)
    assert caught.value.best.error < 1e-9


def test_the_best_phase_is_not_that_of_the_trace():
    phases = np.exp([0j, 0j, 0j, 1j])
    error, phase = distance(
        *({(0, j): row for j, row in enumerate(np.diag(d))} for d in (1**phases, phases))
    )
    assert (error, phase) == pytest.approx((2 * math.sin(0.25), 0.5))


def random_layers():
    return Layers(np.random.default_rng(1).normal(0, 0.4, (5, 3)), np.array([1, 3, 3, 2]))


def test_the_fitted_model_is_the_circuit_that_is_returned():
    layers, block = random_layers(), np.eye(14, dtype=complex).reshape(2, 7, 14)
    model = np.fft.ifftshift(layers.history(block)[-1], axes=1).reshape(14, 14)
    built = act(
        on_one_rotor(layers.gates(), 1, 3, layers.values[-1, 2]), np.fft.ifftshift(block, axes=1)
    )
    np.testing.assert_allclose(model, built, atol=1e-13)


def test_the_jacobian():
    layers, block = random_layers(), padded(np.eye(6, dtype=complex).reshape(2, 3, 6), 14)
    rows, unitary = layers.jacobian(layers.history(block))
    for row, step in zip(rows, 1e-6 * np.eye(15), strict=True):
        high, low = (layers.nudged(sign * step).history(block)[-1] for sign in (1, -1))
        np.testing.assert_allclose(row, pulled_back(high - low, unitary) / 2e-6, atol=1e-8)


def measured():
    circuit = sc.Circuit(cutoffs=[1])
    circuit.reset(rotors=[0])
    return circuit


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((sc.SUM(),), "at most one qubit and one rotor"),
        ((sc.Cosine(sc.Parameter("t")),), "unbound parameters"),
        ((measured(),), "target is not unitary"),
        (("Cosine",), "target must be"),
        ((np.ones((3, 3)),), "not unitary"),
        ((np.eye(5), 1), "does not suit window"),
        ((np.eye(4),), "does not suit window"),
        ((np.eye(2),), "a qubit or two momenta"),
        ((qr.Cosine(1.0),), r"pass its \.core"),
        (([0.6, 0.8], 1), "does not suit window"),
        (([1, 1, 1],), "not normalized"),
        (([],), "not normalized"),
        (({0: 1, 1: 1},), "not normalized"),
        (({},), "not normalized"),
        (({(0, 1): 1},), "target has the key"),
        (({3: 1}, 2), "outside the window"),
        ((sc.CShift(1), -1), "window is too small"),
        ((sc.CShift(1), [1, 1]), "none twice"),
        ((sc.CShift(1), 1, 0), "tolerance must be positive"),
        ((sc.CShift(1), 1, math.nan), "tolerance must be finite"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        control.synthesize(*arguments)


@pytest.mark.parametrize("arguments", [(sc.CShift(10**6),), (sc.CShift(1), 10**6)])
def test_work_too_large_for_memory_is_refused(arguments):
    with pytest.raises(MemoryError, match="narrower"):
        control.synthesize(*arguments)
