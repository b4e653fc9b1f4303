"""Samples from the Clifford engine, against exact distributions."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import shared_core as sc
from tests.stabilizer.circuits import add_gates, histories, prepared_circuit, random_start

H, CX = sc.QubitGate("H"), sc.QubitGate("CX")
ROOT_HALF = math.sqrt(0.5)


def sample(circuit, shots, initial=None, seed=1):
    return sc.sample(circuit, shots, seed, initial=initial, method="clifford")


def assert_distribution(samples, exact):
    keys = list(samples)
    expected = Counter()
    for seen, probability in exact:
        expected[sum((seen[key] for key in keys), ())] += probability
    counts = Counter(map(tuple, np.hstack([samples[key] for key in keys]).tolist()))
    assert all(expected[row] > 1e-12 for row in counts)
    shots = counts.total()
    for row, p in expected.items():
        assert stats.binomtest(counts[row], shots, min(p, 1)).pvalue > 1e-6, row


@pytest.mark.parametrize("seed", range(24))
def test_bits_and_momenta_with_measurements_and_resets_on_the_way(seed):
    rng = np.random.default_rng(seed)
    circuit, initial = prepared_circuit(3, 1, rng), None
    if seed % 3:
        circuit, initial = sc.Circuit(3, [None]), random_start(3, 1, (1, 7)[seed % 3 - 1], rng)
    add_gates(circuit, 12, rng).measure("a", [1])
    add_gates(circuit, 6, rng).reset([2], [0] * (seed % 4 == 0))
    add_gates(circuit, 6, rng).measure("b", [], [0])
    add_gates(circuit, 6, rng).measure("c", [2, 0, 1], [0])
    samples = sample(circuit, 5000, initial)
    assert [samples[key].shape for key in "abc"] == [(5000, 1), (5000, 1), (5000, 4)]
    assert samples["c"].dtype == np.int64
    assert_distribution(samples, histories(circuit, initial))


@pytest.mark.parametrize("seed", range(6))
def test_single_runs_have_the_right_statistics(seed):
    rng = np.random.default_rng(seed)
    circuit, initial = sc.Circuit(2, [None]), random_start(2, 1, 6, rng)
    add_gates(circuit, 10, rng).measure("m", [0, 1], [0])
    circuit.append(sc.Gamma("XX"), [0, 1], [0])
    runs = [sc.simulate(circuit, initial, seed=rng).measurements["m"] for _ in range(200)]
    assert_distribution({"m": np.array(runs)}, histories(circuit, initial))


@pytest.mark.parametrize("seed", range(12))
def test_angles_are_correlated_with_bits_and_each_other(seed):
    rng = np.random.default_rng(seed)
    circuit, initial = sc.Circuit(2, [None] * 2), random_start(2, 2, 9, rng)
    for _ in range(2):
        add_gates(circuit, 3, rng).append(sc.Gamma("XY"), [0, 1], [int(rng.integers(2))])
    circuit.measure_angle("a", 0)
    for gate, qubits, rotors in [(H, [0], []), (sc.Gamma("Y"), [0], [1]), (sc.SUM(), [], [0, 1])]:
        circuit.append(gate, qubits, rotors)
    circuit.measure("q", [0, 1])
    circuit.measure_angle("b", 1)
    shots = 20_000
    samples, exact = sample(circuit, shots, initial), histories(circuit, initial, grid=12)
    assert samples["a"].min() >= 0
    assert samples["a"].max() < math.tau
    columns = np.hstack([samples["a"], samples["b"], math.pi * samples["q"]])
    points = np.array([[*s["a"], *s["b"], *(math.pi * np.array(s["q"]))] for s, _ in exact])
    harmonics = np.array(list(np.ndindex(3, 5, 2, 2))).T - [[0], [2], [0], [0]]
    expected = np.array([p for _, p in exact]) @ np.exp(1j * points @ harmonics)
    assert np.abs(np.exp(1j * columns @ harmonics).mean(0) - expected).max() < 4 / shots**0.5


@pytest.mark.parametrize("gap", [1, 5, 2**30 + 1, 2**80 + 1])
def test_an_angle_resolves_fringes_of_any_width(gap):
    # Reading θ leaves the qubit in |0⟩ + e^{i·gap·θ}|1⟩, so X has the mean cos(gap·θ).
    circuit = sc.Circuit(1, [None])
    circuit.append(sc.PrepareRotor({4: ROOT_HALF, 4 + gap: ROOT_HALF}), rotors=[0])
    circuit.append(sc.Gamma("X"), [0], [0])
    circuit.measure_angle("a", 0)
    circuit.measure_pauli("x", "X", [0])
    samples = sample(circuit, 4000)
    angles, signs = samples["a"][:, 0], 1 - 2 * samples["x"][:, 0]
    assert stats.kstest(angles / math.tau, "uniform").pvalue > 1e-4
    assert abs(signs.mean()) < 0.06
    if gap < 2**50:
        assert np.mean(signs * np.cos(gap * angles)) == pytest.approx(0.5, abs=0.04)


def test_an_angle_that_is_read_again_and_again():
    circuit = sc.Circuit(0, [None])
    for k in range(40):
        circuit.append(sc.PrepareRotor({0: ROOT_HALF, 1: 1j * ROOT_HALF}), rotors=[0])
        circuit.measure_angle(f"a{k}", 0)
    angles = np.hstack(list(sample(circuit, 15).values())).ravel()
    assert stats.kstest(angles, lambda x: (x + np.cos(x) - 1) / math.tau).pvalue > 1e-4


def test_a_momentum_eigenstate_has_a_uniform_angle_and_is_left_at_zero():
    circuit = sc.Circuit(0, [None])
    circuit.append(sc.RotorX(7), rotors=[0])
    circuit.measure_angle("a", 0)
    circuit.measure("m", rotors=[0])
    samples = sample(circuit, 2000)
    assert stats.kstest(samples["a"][:, 0] / math.tau, "uniform").pvalue > 1e-4
    assert not samples["m"].any()


@pytest.mark.parametrize("ell", [2**63 - 1, -(2**63), 2**63, -(3**200)])
@pytest.mark.parametrize("angle", [False, True])
def test_large_momenta_stay_exact(ell, angle):
    circuit = sc.Circuit(1, [None, None])
    circuit.append(sc.PrepareRotor({0: 0.6, 1: 0.8}), rotors=[0])
    circuit.append(sc.SUM(ell), rotors=[0, 1])
    circuit.append(sc.Gamma("X"), [0], [0])
    circuit.measure("m", [0], [1])
    if angle:
        circuit.measure_angle("a", 0)
    rows = sample(circuit, 50)["m"]
    assert rows.dtype == (np.int64 if -(2**63) <= ell < 2**63 else object)
    assert set(map(tuple, rows.tolist())) == {(0, 0), (1, ell)}


def test_every_rotor_may_start_in_a_superposition():
    n = 300
    circuit = sc.Circuit(n, [None] * n)
    for j in range(n):
        circuit.append(sc.PrepareRotor({0: 0.6, 3: 0.8j}), rotors=[j])
        circuit.append(sc.Gamma("Y"), [j], [j])
    circuit.measure("m", range(n), range(n))
    rows = sc.sample(circuit, 200, seed=1)["m"]
    assert (3 * rows[:, :n] == rows[:, n:]).all()
    assert rows[:, :n].mean() == pytest.approx(0.64, abs=0.01)


@pytest.mark.parametrize("steered", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_superposed_momenta_grow_past_64_bits_exactly(seed, steered):
    rng, circuit = np.random.default_rng(seed), sc.Circuit(1, [None] * 3)
    for rotor in range(2):
        circuit.append(sc.PrepareRotor({-1: 0.6, 2: 0.8}), rotors=[rotor])
    circuit.measure("start", rotors=range(3))
    if steered:
        circuit.append(sc.RotorX(sc.outcome("start", 0)), rotors=[2])
    moves = [(*rng.permutation(3)[:2].tolist(), int(rng.integers(-9, 10))) for _ in range(90)]
    for count, (a, b, k) in enumerate(moves):
        circuit.append(sc.SUM(k), rotors=[a, b])
        circuit.append(sc.RotorX(k), rotors=[a])
        circuit.append(sc.PAR(), rotors=[b])
        circuit.append(sc.Gamma("X"), [0], [b])
        circuit.measure(f"m{count}", [0], range(3))
    samples = sample(circuit, 20)
    for shot, ell in enumerate(samples["start"].tolist()):
        bit, ell[2] = 0, ell[0] * steered
        for count, (a, b, k) in enumerate(moves):
            ell[a], ell[b] = ell[a] + k, -ell[b] - k * ell[a]
            bit ^= ell[b] & 1
            assert samples[f"m{count}"][shot].tolist() == [bit, *ell]
    assert (samples["m0"].dtype, samples["m89"].dtype) == (np.int64, object)


def test_sampling_from_a_collapsed_state():
    circuit = sc.Circuit(3)
    circuit.measure_pauli("x", "XXX", [0, 1, 2])
    state = sc.simulate(circuit, seed=2)
    again = sc.Circuit(3)
    again.measure_pauli("x", "XXX", [0, 1, 2])
    again.measure("z", [0, 1, 2])
    samples = sample(again, 100, state)
    assert (samples["x"] == state.measurements["x"]).all()
    assert set(samples["z"].sum(axis=1)) == {0, 3}


def test_a_seed_fixes_the_samples():
    circuit = add_gates(sc.Circuit(8, [None]), 100, np.random.default_rng(0))
    circuit.measure("m", range(8))
    first, same, other = (sample(circuit, 50, seed=seed)["m"] for seed in (1, 1, 2))
    assert (first == same).all()
    assert (first != other).any()


@pytest.mark.parametrize("method", ["clifford", "dense"])
def test_pauli_measurements_of_a_bell_pair(method):
    circuit = sc.Circuit(3)
    circuit.append(H, [0])
    circuit.append(CX, [0, 2])
    for key, string in {"x": "XIX", "y": "YZY", "z": "ZIZ", "again": "XIX"}.items():
        circuit.measure_pauli(key, string, [2, 1, 0])
    samples = sc.sample(circuit, 20, seed=1, method=method)
    assert np.hstack(list(samples.values())).tolist() == [[0, 1, 0, 0]] * 20


@pytest.mark.parametrize(
    ("key", "string", "qubits"),
    [("m", "X", [0]), ("n", "XY", [0]), ("n", "II", [0, 1]), ("n", "XQ", [0, 1]), ("n", "X", [2])],
)
def test_a_bad_pauli_measurement_changes_nothing(key, string, qubits):
    circuit = sc.Circuit(2)
    circuit.measure("m", [0, 1])
    before = circuit.copy()
    with pytest.raises(ValueError, match=r"key|pauli|qubits"):
        circuit.measure_pauli(key, string, qubits)
    assert circuit == before
