"""Measurements and resets against exact densities."""

import numpy as np
import pytest
from scipy import stats

import shared_core as sc
from shared_core.engines.arrays.state import ArrayState
from shared_core.engines.compiled.routine import Routine
from tests import reference
from tests.dynamic.support import ENGINES, assert_follows, assert_mean, normalized, prepared

SPREAD = normalized({-3: 1, -1: 2j, 0: 1.5, 1: -0.5, 4: 1 + 1j})


def angle_cdf(amplitudes):
    """The integral of |Σ a_ℓ e^{iℓθ}|²/2π, term by term."""

    def cdf(theta):
        total = theta.astype(complex)
        for ell, a in amplitudes.items():
            for other, b in amplitudes.items():
                if gap := ell - other:
                    total += a * np.conj(b) * (np.exp(1j * gap * theta) - 1) / (1j * gap)
        return total.real / (2 * np.pi)

    return cdf


@ENGINES
@pytest.mark.parametrize(("shots", "in_the_middle"), [(300, False), (20_000, False), (300, True)])
def test_angles_follow_the_continuous_density(method, cutoff, shots, in_the_middle):
    circuit = prepared(SPREAD, cutoff)
    circuit.measure_angle("a", 0)
    if in_the_middle:
        circuit.measure("after", rotors=[0])
    samples = sc.sample(circuit, shots, seed=1, method=method)
    angles = samples["a"][:, 0]
    assert len(set(angles)) == shots
    assert 0 <= angles.min() <= angles.max() < 2 * np.pi
    assert stats.kstest(angles, angle_cdf(SPREAD)).pvalue > 1e-3
    assert not in_the_middle or not samples["after"].any()


def test_angles_of_momenta_too_far_apart_for_a_grid():
    amplitudes = normalized({0: 1, 1: 1j, 10**6: 1})
    circuit = prepared(amplitudes, None)
    circuit.measure_angle("a", 0)
    angles = sc.sample(circuit, 5000, seed=1, method="sparse")["a"][:, 0]
    assert stats.kstest(angles, angle_cdf(amplitudes)).pvalue > 1e-3
    assert_mean(np.cos(10**6 * angles), 1 / 3)


@ENGINES
def test_entangled_angles_are_drawn_jointly(method, cutoff):
    circuit = sc.Circuit(cutoffs=[cutoff, cutoff])
    circuit.append(sc.PrepareRotor(SPREAD), rotors=[0])
    circuit.append(sc.SUM(), rotors=[0, 1])
    circuit.measure_angle("a", 0)
    circuit.measure_angle("b", 1)
    samples = sc.sample(circuit, 3000, seed=1, method=method)
    a, b = samples["a"][:, 0], samples["b"][:, 0]
    assert stats.kstest(a, stats.uniform(0, 2 * np.pi).cdf).pvalue > 1e-3
    assert stats.kstest((a + b) % (2 * np.pi), angle_cdf(SPREAD)).pvalue > 1e-3


@pytest.mark.parametrize("method", ["dense", "sparse"])
@pytest.mark.parametrize("resets", [False, True])
def test_histories_follow_the_reference(method, resets):
    before, after = (sc.Circuit(1, [2]) for _ in range(2))
    for circuit, t in ((before, 1.3), (after, 0.8)):
        circuit.append(sc.PauliRotation("Y", t), [0])
        circuit.append(sc.PSR("X", sc.cos(0, phase=t), t), [0], [0])
    chances, middle = {}, reference.run(before)
    for ell in range(-2, 3):
        collapsed = np.zeros_like(middle)
        collapsed[:, 0 if resets else ell] = middle[:, ell]
        for (bit, index), value in np.ndenumerate(reference.run(after, collapsed)):
            chances[ell, bit, int(sc.momenta(2)[index])] = abs(value) ** 2
    before.measure("first", rotors=[0])
    if resets:
        before.reset(rotors=[0])
    after.measure("last", [0], [0])
    samples = sc.sample(before.compose(after), 50_000, seed=1, method=method, tolerance=None)
    assert_follows(np.hstack([samples["first"], samples["last"]]), chances)
    # The order of the shots says nothing about their outcomes.
    assert_follows(np.hstack([samples["first"], samples["last"]])[:2000], chances)


@ENGINES
def test_a_reset_collapses_the_partner(method, cutoff):
    circuit = sc.Circuit(1, [cutoff])
    circuit.append(sc.PauliRotation("Y", 1.0), [0])
    circuit.append(sc.CShift(-5), [0], [0])
    circuit.reset(rotors=[0])
    states = sc.trajectories(circuit, 60, seed=1, method=method)
    ones = [abs(state.amplitude([1], [0])) for state in states]
    assert set(np.round(ones, 12)) == {0, 1}
    assert_mean(ones, np.sin(0.5) ** 2)
    assert all(state.measurements == {} for state in states)


@pytest.mark.parametrize("method", ["automatic", "dense"])
@pytest.mark.parametrize(("middle", "runs"), [(False, 1), (True, 3)])
def test_a_million_shots_cost_one_simulation_for_each_history(monkeypatch, middle, runs, method):
    calls, run, batch = [], ArrayState.run, Routine.run
    monkeypatch.setattr(
        Routine, "run", lambda *given: calls.extend([1] * len(given[1])) or batch(*given)
    )
    monkeypatch.setattr(ArrayState, "run", lambda *arguments: calls.append(1) or run(*arguments))
    circuit = prepared(SPREAD, 6, qubits=1)
    circuit.append(sc.QubitGate("H"), [0])
    circuit.measure("q", [0])
    if middle:
        circuit.append(sc.QubitGate("H"), [0])
    circuit.measure("m", rotors=[0])
    samples = sc.sample(circuit, 10**6, seed=1, method=method)
    assert len(calls) == runs
    assert_follows(samples["m"][-(10**5) :], {ell: abs(a) ** 2 for ell, a in SPREAD.items()})


def test_a_seed_fixes_the_samples_and_a_generator_moves_on():
    circuit = prepared(SPREAD, 6)
    circuit.measure("s", rotors=[0], modulo=2)
    circuit.measure_angle("a", 0)

    def angles(seed):
        return sc.sample(circuit, 10, seed)["a"].tolist()

    rng = np.random.default_rng(1)
    assert angles(1) == angles(1) == angles(rng) != angles(rng)
    assert angles(None) != angles(None)


def test_joint_angles_of_scattered_momenta_cost_the_amplitudes_and_not_their_box():
    circuit = sc.Circuit(cutoffs=[None] * 4)
    for rotor in range(2):
        circuit.append(sc.PrepareRotor(dict.fromkeys(range(-30, 31), 61**-0.5)), rotors=[rotor])
        circuit.append(sc.SUM(), rotors=[rotor, rotor + 2])
    circuit.append(sc.RotorZ(0.5), rotors=[3])
    for rotor in range(4):
        circuit.measure_angle(str(rotor), rotor)
    a = np.hstack(list(sc.sample(circuit, 2000, seed=1, method="sparse").values()))
    # Each sum of two angles has the Fejér density, whose harmonics are 1 − m/61.
    for m in (1, 20, 45):
        found = np.exp(1j * m * (a[:, :2] + a[:, 2:] + [0, 0.5])).mean(axis=0)
        np.testing.assert_allclose(found, 1 - m / 61, atol=0.06)
    assert (abs(np.exp(1j * a).mean(axis=0)) < 0.06).all()
