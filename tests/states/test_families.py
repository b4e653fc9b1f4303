"""The standard rotor states, against their closed forms."""

import math

import numpy as np
import pytest
from scipy.special import ive, mathieu_a, mathieu_cem
from scipy.stats import vonmises

import shared_core as sc
from shared_core.states import comb_state, mathieu_state, momentum_state, von_mises_state

THETAS = np.linspace(0, math.tau, 50)


def test_a_momentum_state_has_no_angle():
    state = momentum_state(-2, cutoff=3)
    assert state.to_array()[-2] == 1
    assert math.isnan(state.circular_mean(0))
    assert (state.circular_variance(0), state.holevo_variance(0)) == (1, math.inf)
    np.testing.assert_allclose(
        state.wigner(0, [0.3], [-3, -2, 0]).ravel(), [0, 1 / math.tau, 0], atol=1e-16
    )


@pytest.mark.parametrize("kappa", [1e-6, 1, 30, 355, 1000, 1e6])
def test_von_mises_state(kappa):
    state = von_mises_state(kappa, angle=6.0, momentum=-4)
    for ell in (0, 1, -7):
        expected = ive(ell, kappa) / math.sqrt(ive(0, 2 * kappa)) * np.exp(-6j * ell)
        assert state.amplitude((), (ell - 4,)) == pytest.approx(expected, abs=1e-13)
    thetas = 6 + np.linspace(-3, 3, 11) / math.sqrt(1 + kappa)
    np.testing.assert_allclose(state.angle_density(0, thetas), vonmises.pdf(thetas, 2 * kappa, 6))
    assert state.circular_variance(0) == pytest.approx(1 - ive(1, 2 * kappa) / ive(0, 2 * kappa))
    assert state.expectation(sc.momentum(0)) == pytest.approx(-4)
    assert state.truncation_error < 1e-12


@pytest.mark.parametrize("strength", [0.1, 2, 20])
def test_mathieu_state_is_the_mathieu_function(strength):
    state = mathieu_state(strength)
    expected = mathieu_cem(0, 2 * strength, np.degrees((THETAS + math.pi) / 2))[0] ** 2 / math.pi
    np.testing.assert_allclose(state.angle_density(0, THETAS), expected, atol=1e-10)
    energy = state.expectation(sc.momentum(0) ** 2 - strength * sc.cos(0))
    assert energy == pytest.approx(mathieu_a(0, 2 * strength) / 4)


@pytest.mark.parametrize("strength", [1e3, 1e8])
def test_a_deep_mathieu_state_follows_the_asymptotic_series(strength):
    state = mathieu_state(strength, angle=1.0, momentum=3)
    energy = state.expectation((sc.momentum(0) - 3) ** 2 - strength * sc.cos(0, -1.0))
    root = math.sqrt(2 * strength)
    assert energy + strength == pytest.approx(root / 2 - 1 / 16 - 1 / (128 * root), abs=1e-5)


def test_no_potential_gives_the_momentum_state():
    for family in (von_mises_state, mathieu_state):
        assert family(0, momentum=2).rotor_amplitudes() == {2: 1}


def test_comb_state_is_stabilized_in_momentum_and_nearly_so_in_angle():
    state = comb_state(period=3, width=20, angle=0.4, residue=-2)
    assert {ell % 3 for ell in state.momentum_distribution(0)} == {1}
    assert state.expectation(sc.momentum(0) ** 2) == pytest.approx(400)
    assert state.expectation(sc.shift(0, 3)) == pytest.approx(np.exp(1.2j - 9 / (8 * 400)))
    edges = 0.4 - 0.2 + np.array([0, 0.4, math.tau / 3, math.tau / 3 + 0.4])
    np.testing.assert_allclose(state.angle_distribution(0, edges), [1 / 3, 0, 1 / 3], atol=1e-12)
    assert comb_state(100, width=0.01, residue=60).momentum_distribution(0) == {-40: 1}
    assert comb_state(3, width=1e-200, residue=1).momentum_distribution(0) == {1: 1}


@pytest.mark.parametrize("cutoff", [2, 6, 15])
def test_a_cutoff_reports_how_far_it_moved_the_state(cutoff):
    exact, cut = von_mises_state(10, 1, 2), von_mises_state(10, 1, 2, cutoff=cutoff)
    distance = np.linalg.norm(exact.to_array([60]) - cut.to_array([60]))
    assert distance <= cut.truncation_error <= distance + 1e-12
    assert cut.cutoffs == (cutoff,)


def test_a_truncated_state_makes_a_simulation_warn():
    with pytest.warns(sc.TruncationWarning, match="rotor 0"):
        sc.simulate(sc.Circuit(0, [3]), von_mises_state(50, cutoff=3))


def test_a_state_can_be_prepared_by_a_gate():
    state, circuit = mathieu_state(5, angle=2, cutoff=12), sc.Circuit(0, [12])
    circuit.append(sc.PrepareRotor(state.rotor_amplitudes()), rotors=[0])
    assert sc.simulate(circuit).overlap(state) == pytest.approx(1, abs=1e-13)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: momentum_state(4, cutoff=3), ValueError, "outside the cutoff"),
        (lambda: momentum_state(0.5), ValueError, "integer"),
        (lambda: von_mises_state(-1), ValueError, "kappa"),
        (lambda: von_mises_state(1, momentum=5, cutoff=3), ValueError, "outside the cutoff"),
        (lambda: von_mises_state(1e30), MemoryError, "wave packet"),
        (lambda: mathieu_state(math.nan), ValueError, "strength"),
        (lambda: comb_state(0, 1), ValueError, "period"),
        (lambda: comb_state(2, 0), ValueError, "width"),
        (lambda: comb_state(9, 5, residue=4, cutoff=3), ValueError, "whole state"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
