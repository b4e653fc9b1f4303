"""The points of a sweep and the shots of a random circuit, run side by side."""

import collections
import math
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import shared_core as sc
from shared_core import cos, momentum, noise, shift
from shared_core.basics.runtime import threads
from shared_core.engines.compiled import routine
from tests import reference
from tests.compiled.support import opened
from tests.density.support import averaged, histories, random_dynamic
from tests.engines.support import circuit_of

A, B = sc.Parameter("a"), sc.Parameter("b")


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(routine, "_MIN_STATES", 8)
    monkeypatch.setattr(routine, "_MAX_STATES", 16)


@pytest.mark.parametrize("seed", range(4))
def test_each_point_of_a_sweep_is_its_own_run(seed, small_batches):
    circuit, values = opened(sc.random_circuit(1, [2, 1], 15, seed))
    row = np.array([values[parameter.name] for parameter in circuit.parameters])
    points = row * np.random.default_rng(seed).uniform(0.5, 1.5, (19, len(row)))
    states = sc.sweep(circuit, points, tolerance=math.inf)
    found = sc.sweep(circuit, points, [momentum(0) ** 2, shift(1)], tolerance=None)
    for point, state, (square, wave) in zip(points, states, found, strict=True):
        assert np.abs(state.to_array() - reference.run(circuit.bind(point))).max() < 1e-12
        dense = sc.simulate(circuit.bind(point), method="dense", tolerance=math.inf)
        assert state.truncation_by_rotor == pytest.approx(dense.truncation_by_rotor, abs=1e-11)
        assert square == pytest.approx(dense.expectation(momentum(0) ** 2), abs=1e-12)
        assert wave == pytest.approx(dense.expectation(shift(1)), abs=1e-12)


def test_points_come_in_any_form():
    circuit, table = circuit_of(0, [20], sc.Cosine(A - B)), np.array([[3, 1], [2, 1], [1, 1]])
    frame = pd.DataFrame({"b": table[:, 1], "a": table[:, 0] + 0.0})
    forms = table, table.astype(np.float32), table.tolist(), frame, frame.to_records(index=False)
    for points in (*forms, np.asfortranarray(table + 0.0)):
        assert sc.sweep(circuit, points, momentum(0) ** 2) == pytest.approx([2, 0.5, 0])
    lone = circuit_of(0, [20], sc.Cosine(A))
    for flat in (np.array([2.0, 1.0]), [2.0, 1], range(2, 0, -1), pd.Series([2.0, 1.0], [7, 3])):
        assert sc.sweep(lone, flat, momentum(0) ** 2) == pytest.approx([2, 0.5])
    assert sc.sweep(circuit, np.zeros((0, 2)), [momentum(0)] * 3).shape == (0, 3)
    with pytest.raises(TypeError, match=r"points\[0\] is the number 0.5.*a row of values"):
        sc.sweep(circuit, [0.5, 0.3], momentum(0))
    assert sc.sweep(circuit, np.zeros((0, 2)), momentum(0)).shape == (0,)
    with pytest.raises(ValueError, match=r"points has shape \(2, 3\).*a row for each point"):
        sc.sweep(circuit, np.zeros((2, 3)), momentum(0))
    with pytest.raises(ValueError, match=r"points\[1\].*parameter 'b'"):
        sc.sweep(circuit, np.array([[1, 1], [1, np.nan]]), momentum(0))


def test_a_sweep_warns_of_its_worst_point():
    circuit = circuit_of(0, [4], sc.Cosine(A))
    with pytest.warns(sc.TruncationWarning) as alone:
        sc.simulate(circuit.bind([5.0]), method="dense")
    with pytest.warns(sc.TruncationWarning) as swept:
        sc.sweep(circuit, {"a": [0.1, 5.0, 4.0]}, cos(0))
    assert [str(own.message) for own in swept] == [str(alone[0].message)]


@pytest.mark.parametrize("seed", range(16))
def test_shots_follow_the_joint_distribution(seed, monkeypatch):
    monkeypatch.setattr(routine, "_MAX_STATES", 256)
    circuit, shots = random_dynamic(seed, cutoffs=(1 + seed % 2,), rounds=6), 6000
    circuit.measure("end", [0], [0])
    chances = collections.Counter()
    for history, rho in histories(circuit, to_the_end=True).items():
        chances[dict(history)["bit"] + dict(history)["end"]] += max(rho.trace().real, 0)
    found = sc.sample(circuit, shots, seed, tolerance=None)
    rows = np.hstack([found["bit"].reshape(shots, -1)[:, -1:], found["end"]])
    counts = collections.Counter(map(tuple, rows.tolist()))
    for row in counts.keys() | chances.keys():
        mean = shots * chances[row] / chances.total()
        assert abs(counts[row] - mean) <= 5 * mean**0.5 + 1e-6


def steered():
    """An angle turns a qubit, and shifts a second rotor by the quarter that it fell in."""
    circuit = circuit_of(1, [6, 4], sc.Cosine(A), sc.FreeRotation(1.0))
    circuit.measure_angle("angle", 0)
    angle = sc.outcome("angle")
    circuit.append(sc.PauliRotation("X", angle * B), [0])
    circuit.append(sc.RotorX(angle // (np.pi / 2)), rotors=[1])
    circuit.append(sc.RotorX(1), rotors=[0], when={angle // np.pi: 1})
    circuit.append(noise.Dephasing(0.3), rotors=[0])
    circuit.measure("end", [0], [0, 1])
    return circuit.bind([1.0, 0.5])


def test_a_measured_angle_steers_its_own_shot():
    found = sc.sample(steered(), 8000, seed=1)
    angles, (bits, first, second) = found["angle"][:, 0], found["end"].T
    assert (first == angles // np.pi).all()
    assert (second == angles // (np.pi / 2)).all()
    for half in (0, 1):
        chances = np.sin(angles[first == half] / 4) ** 2
        assert abs(bits[first == half].sum() - chances.sum()) < 5 * chances.sum() ** 0.5
    before = sc.simulate(circuit_of(0, [6], sc.Cosine(1.0), sc.FreeRotation(1.0)), method="dense")
    means = 8000 * before.angle_distribution(0, 8)
    assert (abs(np.histogram(angles, 8, (0, math.tau))[0] - means) < 5 * means**0.5).all()


def test_a_measured_angle_collapses_what_it_is_entangled_with():
    # The qubit is left in |0⟩ + e^{iθ}|1⟩, which the outcome turns back to |+⟩.
    circuit = circuit_of(1, [2], sc.QubitGate("H"), sc.CShift(1))
    circuit.measure_angle("angle", 0)
    circuit.append(sc.PauliRotation("Z", -sc.outcome("angle")), [0])
    circuit.append(sc.QubitGate("H"), [0])
    circuit.measure("bit", [0])
    assert not sc.sample(circuit, 300, seed=1)["bit"].any()


def test_threads_and_executors_do_not_change_the_results(monkeypatch):
    circuit, swept = steered(), circuit_of(1, [9], sc.Cosine(A), sc.ConditionalPhase(B, "Y"))
    circuit.postselect(0, [0])
    points = np.random.default_rng(1).uniform(-1, 1, (7000, 2))
    noisy = swept.copy()
    noisy.append(noise.Dephasing(0.5), rotors=[0])
    noisy.append(sc.Cosine(A), rotors=[0])

    def results(executor):
        found = sc.sample(circuit, 1500, seed=2, executor=executor)
        runs = sc.trajectories(noisy.bind([0.3, 0.4]), 9, cos(0), seed=3, executor=executor)
        return [*found.values(), sc.sweep(swept, points, momentum(0) ** 2, executor=executor), runs]

    monkeypatch.setattr(threads, "thread_count", lambda: 1)
    expected = results(None)
    monkeypatch.setattr(threads, "thread_count", lambda: 3)
    with ThreadPoolExecutor(3) as pool, ProcessPoolExecutor(1) as processes:
        for executor in (None, pool, processes):
            assert all(map(np.array_equal, results(executor), expected))


def test_the_bound_of_a_sample_is_the_mean_over_its_shots(small_batches):
    # A quarter of the shots wrap, which costs √2. Dephasing gives each shot a state of its own.
    circuit = circuit_of(1, [1], sc.PauliRotation("X", np.pi / 3))
    circuit.measure("m", [0])
    circuit.append(noise.Dephasing(1.0), rotors=[0])
    circuit.append(sc.RotorX(2), rotors=[0], when={"m": 1})
    with pytest.warns(sc.TruncationWarning) as caught:
        share = sc.sample(circuit, 200, seed=1)["m"].mean()
    assert f"as large as {share * 2**0.5:.3g}," in str(caught[0].message)


def test_the_memory_of_a_sample_does_not_grow_with_its_states():
    circuit = circuit_of(0, [500], *[noise.Dephasing(0.1), sc.Cosine(0.5)] * 2)
    circuit.measure("m", rotors=[0])
    sc.sample(circuit, 10, seed=1)
    tracemalloc.start()
    sc.sample(circuit, 4000, seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000 * 1001 * 16 / 4


@pytest.mark.parametrize("seed", range(8))
def test_trajectories_average_to_the_density_matrix(seed):
    circuit = random_dynamic(seed + 50, cutoffs=(1, 2), rounds=5, selects=False)
    circuit.snapshot("energy", observable := momentum(1) ** 2 + sc.pauli("X") * cos(0))
    values = sc.trajectories(circuit, 1500, observable, seed=seed, tolerance=None)
    exact = np.trace(averaged(circuit)[0] @ reference.operator_matrix(observable, 1, (1, 2))).real
    assert abs(values.mean() - exact) <= 5 * values.std() / 1500**0.5 + 1e-12
    # A trajectory depends neither on the count nor on what is asked of it.
    states = sc.trajectories(circuit, 11, seed=seed, tolerance=2)
    assert [state.expectation(observable) for state in states] == pytest.approx(values[:11])
    assert [state.snapshots["energy"][0] for state in states] == pytest.approx(values[:11])


def test_each_trajectory_has_the_state_and_the_bound_of_its_outcomes():
    def built(outcome=None):
        circuit = circuit_of(0, [6], sc.Cosine(A))
        if outcome is None:
            circuit.measure("m", rotors=[0], modulo=3)
        else:
            circuit.postselect(outcome, rotors=[0], modulo=3)
        kick = sc.Cosine(0.4 * (sc.outcome("m") if outcome is None else outcome) + A)
        circuit.append(kick, rotors=[0])
        return circuit.bind([1.2])

    states = sc.trajectories(built(), 20, seed=1, tolerance=2)
    assert {state.measurements["m"][0] for state in states} == {0, 1, 2}
    for state in states:
        alone = sc.simulate(built(int(state.measurements["m"][0])), method="dense", tolerance=2)
        assert np.abs(state.to_array() - alone.to_array()).max() < 1e-13
        assert state.truncation_error == pytest.approx(alone.truncation_error, rel=1e-9)
    errors = sorted(state.truncation_error for state in states)
    with warnings.catch_warnings(action="error"):
        sc.trajectories(built(), 20, cos(0), seed=1, tolerance=1.001 * errors[-1])
    with pytest.warns(sc.TruncationWarning, match=f"as large as {errors[-1]:.3g},"):
        sc.trajectories(built(), 20, cos(0), seed=1, tolerance=0.999 * errors[-1])


def test_a_trajectory_keeps_its_bound_through_an_angle_and_a_kraus_operator():
    circuit = circuit_of(1, [7], sc.QubitGate("H"), sc.Controlled(sc.Cosine(1.0)))
    circuit.append(noise.Kraus([[[0.9, 0], [0, 0.6]], [[0.19**0.5, 0], [0, 0.8]]]), [0])
    circuit.measure_angle("angle", 0)
    circuit.append(sc.RotorX(1), rotors=[0])
    for state in sc.trajectories(circuit, 6, seed=1, tolerance=2):
        true = np.array([1, np.exp(-1j * np.cos(state.measurements["angle"][0]))])
        options = (np.array(pair) * true for pair in [(0.9, 0.6), (0.19**0.5, 0.8)])
        error = min(
            np.linalg.norm(own / np.linalg.norm(own) - state.to_array()[:, 1]) for own in options
        )
        assert 0 < error <= state.truncation_error < 1e-4


def test_a_misspelt_option_is_refused_even_if_it_is_none():
    circuit = sc.Circuit(cutoffs=[2])
    circuit.append(sc.RotorZ(sc.Parameter("t")), rotors=[0])
    with pytest.raises(TypeError, match="tolerence"):
        sc.sweep(circuit, [[0.1]], sc.momentum(0), tolerence=None)
