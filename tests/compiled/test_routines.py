"""Bound circuits on small states, against the reference simulator and the dense engine's bound."""

import math
import pickle
import warnings

import numpy as np
import pytest
from scipy.special import jn_zeros, jv

import shared_core as sc
from shared_core import control, cos, momentum, pauli
from shared_core.engines.compiled import kernel
from tests import reference
from tests.compiled.support import left_out, opened
from tests.engines.support import among_spectators, circuit_of, random_array, shape_of
from tests.gate_cases import CASES, IDS, OPERATOR_CASES, OPERATOR_IDS

A, B = sc.Parameter("a"), sc.Parameter("b")


def assert_agrees(circuit, values, initial=None):
    """The state is the reference's, and the bound and its shares are the dense engine's."""
    expected = reference.run(circuit.bind(values), initial)
    for tolerance in (None, math.inf):
        state = sc.simulate(circuit.bind(values), initial, tolerance=tolerance)
        assert np.abs(state.to_array() - expected).max() < 1e-12
    dense = sc.simulate(circuit.bind(values), initial, method="dense", tolerance=math.inf)
    assert state.truncation_error == pytest.approx(dense.truncation_error, abs=1e-11)
    assert state.truncation_by_rotor == pytest.approx(dense.truncation_by_rotor, abs=1e-11)
    for at in range(len(circuit)):
        found, wanted = (own.truncation_by_gate.get(at, 0) for own in (state, dense))
        assert found == pytest.approx(wanted, abs=1e-11)


@pytest.mark.parametrize(("gate", "cutoffs"), CASES, ids=IDS)
def test_every_gate_with_open_arguments(gate, cutoffs):
    circuit, values = opened(among_spectators(gate, cutoffs, 1, [1], seed=3))
    assert_agrees(circuit, values, random_array(shape_of(circuit), 1))


@pytest.mark.parametrize(("build", "cutoffs"), OPERATOR_CASES, ids=OPERATOR_IDS)
def test_parameters_among_the_coefficients(build, cutoffs):
    circuit = among_spectators(build(A, B), cutoffs, 1, [], seed=4)
    assert_agrees(circuit, [0.7, -0.4], random_array(shape_of(circuit), 2))


@pytest.mark.parametrize("seed", range(12))
def test_random_circuits_and_their_gradients(seed):
    circuit, values = opened(sc.random_circuit(2, [2, 2, 1][: 1 + seed % 3], 25, seed))
    assert_agrees(circuit, values)
    observable = momentum(0) ** 2 + pauli("XY") * cos(0) - pauli("Z")
    matrix = reference.operator_matrix(observable, 2, circuit.cutoffs)
    way = dict(zip(values, np.random.default_rng(seed).normal(size=len(values)), strict=True))
    way = {name: slope * (values[name] or 1) for name, slope in way.items()}

    def energy(step):
        state = reference.run(circuit.bind({k: values[k] + step * way[k] for k in way})).ravel()
        return np.vdot(state, matrix @ state).real

    value, slopes = control.expectation_gradient(circuit, observable, values, tolerance=None)
    assert value == pytest.approx(energy(0), abs=1e-11)
    along = sum(slopes[name] * way[name] for name in way)
    assert along == pytest.approx((energy(1e-6) - energy(-1e-6)) / 2e-6, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize(
    "gate",
    [
        sc.Evolution(A * momentum(0) ** 2 - B * cos(0), 0.4),
        sc.Cosine(1000 * A),
        sc.FreeRotation(A, offset=2000 * B),
        sc.Cosine(300.0),
    ],
    ids=["noncommuting", "strong", "far", "fixed"],
)
def test_a_gradient_passes_through_a_gate_that_is_left_out(gate, monkeypatch):
    names, around = left_out(monkeypatch), [sc.Cosine(A), sc.ConditionalPhase(B, "X")]
    circuit, point = circuit_of(1, [130], *around, gate, *around), np.array([0.5, 0.3])
    observable = pauli("Z") + sc.sin(0)
    _, slopes = control.expectation_gradient(circuit, observable, point, tolerance=None)
    assert names == [gate.name]

    def energy(step):
        state = sc.simulate(circuit.bind(point + step), method="dense", tolerance=None)
        return state.expectation(observable)

    wanted = [(energy(step) - energy(-step)) / 2e-7 for step in 1e-7 * np.eye(2)]
    assert slopes == pytest.approx(wanted, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("time", [0.0, 1e-200, -1e-9, *jn_zeros(0, 2), jn_zeros(3, 1)[0], -250.0])
def test_a_kick_has_the_bessel_amplitudes(time):
    state = sc.simulate(circuit_of(0, [400], sc.Cosine(A)).bind([time]))
    ells = np.array(reference.axis_momenta(400))
    assert np.abs(state.to_array() - (-1j) ** (ells % 4) * jv(ells, time)).max() < 1e-13


@pytest.mark.parametrize("time", [0.02, 9.0, -70.0])
@pytest.mark.parametrize(
    "gate",
    [sc.Cosine(A), sc.Cosine(A, "cyclic"), sc.PSR("Y", cos(0) + 0.3 * sc.sin({0: 2}), A)],
    ids=["wall", "cyclic", "harmonics"],
)
def test_the_bound_of_short_and_long_evolutions(gate, time, monkeypatch):
    names = left_out(monkeypatch)
    circuit = circuit_of(1, [7], gate)
    assert_agrees(circuit, [time], ([0], [1]))
    assert not names


def test_only_the_gate_that_the_kernel_cannot_run_is_left_out(monkeypatch):
    names = left_out(monkeypatch)
    box = sc.Evolution(A * momentum(0) ** 2 - B * cos(0), 0.4)
    circuit = circuit_of(1, [5], sc.Cosine(A), box, sc.Gamma("X"), sc.FreeRotation(B))
    sc.simulate(circuit.bind([0.5, 0.3]))
    assert names == ["Evolution"]


@pytest.mark.parametrize("time", [1e7 + 0.1, sc.turns(10**9 + 1, 3), 4000 * math.pi])
def test_a_phase_too_large_for_floats_is_reduced_exactly(time):
    circuit = circuit_of(0, [300], sc.Cosine(200.0), sc.FreeRotation(A))
    found, dense = (sc.simulate(circuit.bind([time]), method=m) for m in ("automatic", "dense"))
    assert np.abs(found.to_array() - dense.to_array()).max() < 1e-13


def test_terms_that_cancel_are_reduced_exactly():
    circuit = circuit_of(0, [3], sc.Cosine(0.5), sc.FreeRotation(A, offset=1e9 * B))
    fixed = circuit_of(0, [3], sc.Cosine(0.5), sc.FreeRotation(0.3, offset=1e9))
    found, wanted = (sc.simulate(own, tolerance=None) for own in (circuit.bind([0.3, 1]), fixed))
    assert np.abs(found.to_array() - wanted.to_array()).max() < 1e-13


def test_quarter_turns_leave_exact_zeros():
    circuit = circuit_of(1, [2], sc.PauliRotation("Y", A), sc.ConditionalPhase(3 * A, "X"))
    assert sc.simulate(circuit.bind([math.pi]), ([0], [1])).amplitudes() == {((0,), (1,)): 1}


def test_a_callable_is_read_again_in_each_run():
    strength = [1.0]
    phase = sc.MomentumPhase(lambda ell: strength[0] * ell)
    circuit = circuit_of(1, [2], sc.Cosine(A), phase, sc.MQR(A, lambda ell: strength[0] * ell))
    for strength[0] in (1.0, 0.25):
        assert_agrees(circuit, [0.6])


def test_a_callable_that_an_outcome_chooses_is_read_again_in_each_run():
    strength, circuit = [1.0], circuit_of(1, [4], sc.Cosine(A), sc.QubitGate("X"))
    circuit.measure("m", [0])
    circuit.append(sc.MomentumPhase(lambda ell: strength[0] * ell), rotors=[0], when={"m": 1})
    for strength[0] in (1.0, 0.25):
        state = sc.simulate(circuit.bind([0.3]))
        ratio = state.amplitude([1], [1]) / state.amplitude([1], [-1])
        assert ratio == pytest.approx(np.exp(2j * strength[0]))


@pytest.mark.parametrize("time", [1.2345, 2.9, 4.4])
def test_the_bound_covers_the_rounding_of_a_phase_that_a_postselection_magnifies(time):
    circuit = sc.Circuit(2, [100])
    circuit.append(sc.PauliRotation("X", 2e-9), [1])
    circuit.append(sc.QubitGate("H"), [0])
    for own in (A, -time):
        circuit.append(sc.Controlled(sc.FreeRotation(own)), [0], [0])
    circuit.append(sc.QubitGate("H"), [0])
    circuit.append(sc.QubitGate("CX"), [1, 0])
    circuit.postselect(1, [0])
    state = sc.simulate(circuit.bind([time]), ([0, 0], [100]), tolerance=math.inf)
    # The two phases cancel, so only rounding passes with the second qubit at 0.
    assert abs(state.amplitude([1, 0], [100])) <= state.truncation_error < 0.1


def test_a_circuit_is_lowered_once(monkeypatch):
    circuit, calls = circuit_of(1, [3], *[sc.Cosine(A), sc.ConditionalPhase(B, "X")] * 5), []
    sc.simulate(circuit.bind([0.1, 0.2]), tolerance=2)
    usual = kernel.run
    monkeypatch.setattr(kernel, "run", lambda *arguments: calls.append(usual(*arguments)))
    monkeypatch.setattr(sc.Cosine, "_define", None)
    monkeypatch.setattr("shared_core.engines.compiled.routine.Assembly", None)
    sc.simulate(circuit.bind([0.3, 0.4]), tolerance=2)
    assert len(calls) == 1


def test_the_warning_is_that_of_the_dense_engine():
    circuit, messages = circuit_of(0, [2, 9], sc.Cosine(A), sc.Plaquette(20 * A, (1, -1))), []
    for method in ("automatic", "dense"):
        with pytest.warns(sc.TruncationWarning) as caught:
            sc.simulate(circuit.bind([0.9]), method=method)
        messages.append(str(caught[0].message))
    assert messages[0] == messages[1]


def test_snapshots_and_outcomes_are_those_of_the_dense_engine():
    circuit = circuit_of(1, [6], sc.Cosine(A), sc.ConditionalPhase(B, "X"))
    circuit.measure("m", [0])
    circuit.append(sc.RotorZ(A * sc.outcome("m")), rotors=[0])
    circuit.append(sc.Cosine(B), rotors=[0])
    circuit.snapshot("sine", sc.sin(0))
    circuit.measure_angle("angle", 0)
    circuit.append(sc.Cosine(B * sc.outcome("angle") / 6), rotors=[0])
    for seed in range(4):
        found, dense = (
            sc.simulate(circuit.bind([0.8, 1.1]), method=method, seed=seed, tolerance=2)
            for method in ("automatic", "dense")
        )
        assert found.snapshots["sine"] == pytest.approx(dense.snapshots["sine"])
        assert found.truncation_error == pytest.approx(dense.truncation_error)
        assert np.abs(found.to_array() - dense.to_array()).max() < 1e-12


def test_a_bound_circuit_is_an_ordinary_one():
    circuit, row = circuit_of(0, [9], sc.Cosine(A), sc.RotorZ(2 * B)), np.array([0.5, 0.25])
    bound, fixed = circuit.bind(row), circuit_of(0, [9], sc.Cosine(0.5), sc.RotorZ(0.5))
    row[:] = 0
    circuit.append(sc.RotorX(1), rotors=[0])
    assert (len(bound), bound.parameters, len(circuit.bind(row))) == (2, (), 3)
    assert pickle.dumps(bound).count(b"Blueprint") == pickle.dumps(circuit).count(b"Blueprint") == 0
    assert pickle.loads(pickle.dumps(bound)) == bound == fixed
    for own in (bound, fixed):
        own.global_phase = 0.3
    assert sc.simulate(bound).overlap(sc.simulate(fixed)) == pytest.approx(1)
    for own in (bound, fixed):
        own.append(sc.RotorX(2), rotors=[0])
    assert sc.simulate(bound).overlap(sc.simulate(fixed)) == pytest.approx(1)


@pytest.mark.parametrize(
    ("argument", "value"), [(np.log(A), -1.0), (np.arctan(1 / A), 0.0), (A * A, 1e200)]
)
def test_an_argument_with_no_value_is_refused_at_once(argument, value):
    circuit = circuit_of(0, [2], sc.RotorZ(argument))
    with pytest.raises(ValueError, match="has no finite real value"):
        circuit.bind([value])
    with warnings.catch_warnings(action="error"), pytest.raises(ValueError, match="no finite real"):
        sc.sweep(circuit, np.array([[1.0], [value]]), momentum(0))
