"""Energies and orders, against exact diagonalization and plain arithmetic."""

import math

import numpy as np
import pytest

import shared_core as sc
from shared_core import gauge, qpe
from shared_core.qpe import energies, orders
from shared_core.qpe.likelihood import ProbeDensity
from shared_core.qpe.peaks import levels
from tests import reference
from tests.qpe.draws import distance, draw
from tests.qpe.unitaries import random_paulis

H = random_paulis(4, 12, 3) + 100
ENERGIES, VECTORS = np.linalg.eigh(reference.operator_matrix(H, 4, []))


@pytest.mark.parametrize("level", [0, 7, 15])
def test_an_eigenstate_reaches_the_precision(level):
    result = qpe.energy(H, VECTORS[:, level], seed=1, confidence=0.999)
    low, high = result.interval
    assert low < ENERGIES[level] < high <= low + 1.6e-3
    assert result.weights.tolist() == pytest.approx([1], abs=0.01)
    assert result.time * np.ptp(ENERGIES) < math.tau


def test_a_superposition_gives_each_energy_and_weight():
    weights, chosen = np.array([0.55, 0.3, 0.15]), [15, 0, 1]
    result = qpe.energy(H, VECTORS[:, chosen] @ np.sqrt(weights), 5e-3, seed=2)
    assert result.energies == pytest.approx(ENERGIES[chosen], abs=5e-3)
    assert result.weights == pytest.approx(weights, abs=0.04)
    assert np.ptp(result.intervals, axis=1).max() <= 5e-3


@pytest.mark.parametrize("confidence", [0.5, 0.95])
def test_the_intervals_cover_as_often_as_they_say(confidence):
    """Some of the state is spread over all the other levels."""
    state, runs = VECTORS @ np.sqrt([0.97, *[0.03 / 15] * 15]), 50
    found = (qpe.energy(H, state, 0.1, seed, confidence=confidence) for seed in range(runs))
    covered = np.mean([low <= ENERGIES[0] <= high for low, high in (r.interval for r in found)])
    assert abs(covered - confidence) < 3 * math.sqrt(confidence * (1 - confidence) / runs)


def test_no_phase_wraps_at_the_ends_of_the_bound():
    h = 3 * sc.pauli("Z", [0]) + sc.pauli("Z", [1]) - 50
    result = qpe.energy(h, np.sqrt([0.7, 0, 0, 0.3]), 0.5, seed=1)
    assert result.energies == pytest.approx([-46, -54], abs=0.05)


@pytest.mark.parametrize(
    ("h", "state", "expected"),
    [
        (0 * sc.pauli("Z") + 2.5, [1], 2.5),
        (sum(sc.pauli("ZZ", [q, q + 1]) for q in range(39)), [0] * 40, 39),
        (sc.pauli("Z", [0]), sc.State.from_array(np.eye(8)[4], 3, []), -1),
        (sc.momentum(0) ** 2, sc.momentum_state(-2, 3), 4),
    ],
)
def test_a_basis_state_of_a_diagonal_hamiltonian(h, state, expected):
    assert qpe.energy(h, state, seed=1).energy == pytest.approx(expected, abs=8e-4)


def test_the_gauge_strip():
    lattice = gauge.Lattice.square(sites=(3, 2))
    model = gauge.Model(lattice, g2=1.0, mass=1.5, kappa=1.0, cutoff=2)
    result = qpe.energy(model.hamiltonian, model.vacuum(), precision=1e-2, seed=1)
    assert result.energy == pytest.approx(-3.4207707493, abs=1e-2)
    assert result.weights[0] == pytest.approx(
        model.vacuum().fidelity(model.ground_state()), abs=0.04
    )


def test_a_trotter_circuit_is_a_target():
    model = gauge.Model(gauge.Lattice.square(sites=(4,)), g2=1.0, mass=0.5, kappa=1.0, cutoff=1)
    step = model.trotter_circuit(0.2, 2, initial=None)
    result = qpe.estimate(step, model.ground_state(), qpe.cosine_probe(31), seed=1, tolerance=None)
    assert distance(result.phase, -0.2 * model.energies()[0]) < 0.005
    with pytest.warns(UserWarning, match="initial=None"):
        sc.PowerOracle(model.trotter_circuit(0.2, 2))


def test_a_gate_takes_the_cutoffs_of_the_state():
    h = sc.momentum(0) ** 2 - 2 * sc.cos(0)
    values, vectors = np.linalg.eigh(reference.operator_matrix(h, 0, [8]))
    state = sc.State.from_array(vectors[:, 0], 0, [8])
    result = qpe.estimate(sc.Evolution(h, 0.5), state, qpe.cosine_probe(15), seed=1)
    assert distance(result.phase, -0.5 * values[0]) < 0.01


def test_a_crowd_of_levels_gets_a_wide_interval_and_a_warning():
    h = 10 * sc.pauli("Z", [0]) + sum(0.07 * 1.6**q * sc.pauli("Z", [q]) for q in range(1, 4))
    state = np.sqrt([0.1] * 8 + [0.2] + [0] * 7)
    with pytest.warns(UserWarning, match="more levels near"):
        result = qpe.energy(h, state, 1e-2, seed=1, confidence=0.999, cutoff=31)
    exact = np.diag(reference.operator_matrix(h, 4, [])).real
    assert all(((low < exact) & (exact < high)).any() for low, high in result.intervals)


def _pair(gap, weight):
    """Two close levels near 1, in a spectrum of width 2."""
    h = sc.pauli("Z", [0]) + gap / 2 * sc.pauli("Z", [1])
    return h, np.sqrt([weight, 1 - weight, 0, 0]), np.array([1 + gap / 2, 1 - gap / 2])


@pytest.mark.parametrize(("gap", "weight"), [(0.002, 0.5), (0.004, 0.8), (0.004, 0.95)])
@pytest.mark.parametrize("seed", range(3))
def test_levels_further_apart_than_the_precision_are_resolved(gap, weight, seed):
    h, state, exact = _pair(gap, weight)
    result = qpe.energy(h, state, seed=seed)
    order = np.argsort(-result.energies)
    assert result.energies[order] == pytest.approx(exact, abs=8e-4)
    assert result.weights[order] == pytest.approx([weight, 1 - weight], abs=0.06)


def test_levels_within_the_precision_share_an_interval():
    h, state, exact = _pair(1e-3, 0.5)
    low, high = qpe.energy(h, state, seed=1).interval
    assert low < exact.min() < exact.max() < high <= low + 1.6e-3


@pytest.mark.parametrize("cutoff", [None, 31])
def test_levels_that_no_affordable_probe_resolves_get_a_warning(cutoff, monkeypatch):
    """They are far closer than the resolution, in a state that touches all 256 levels."""
    monkeypatch.setitem(energies._AMPLITUDES, "dense", 2**14)
    h = random_paulis(7, 40, 1) + 0.01 * sc.pauli("X", [7])
    exact, vectors = np.linalg.eigh(reference.operator_matrix(h, 8, []))
    state = vectors @ np.sqrt([0.6, 0.35, *[0.05 / 254] * 254])
    with pytest.warns(UserWarning, match="more levels near"):
        result = qpe.energy(h, state, 0.015, seed=1, cutoff=cutoff)
    assert result.interval[0] < exact[0] < exact[1] < result.interval[1]


def test_the_weight_that_is_left_out_shows():
    h = sum(2**q * sc.pauli("Z", [q]) for q in range(6))
    result = qpe.energy(h, np.sqrt([0.8, *[0.2 / 63] * 63]), 0.05, seed=1)
    assert result.omitted_weight == pytest.approx(0.2, abs=0.04)
    assert f"weight {result.omitted_weight:.3g} omitted" in repr(result)


@pytest.mark.parametrize("qubits", [1, 6])
def test_a_precision_wider_than_the_spectrum_gets_a_warning(qubits):
    with pytest.warns(UserWarning, match="units of the hamiltonian"):
        qpe.energy(1e-24 * sc.pauli("Z" * qubits), [1] * qubits, seed=1)


def test_a_heavy_phase_stands_out_from_hundreds_of_light_ones():
    rng, probe = np.random.default_rng(1), qpe.cosine_probe(200)
    phases, weights = [6.28, 2.0, *rng.uniform(0, 6, 300)], [0.85, 0.05, *[0.1 / 300] * 300]
    found = levels(draw(probe, phases, weights, 5000, rng), ProbeDensity(probe, "angle"), 0.95)
    assert distance([level.phase for level in found[:2]], phases[:2]).max() < 2e-3
    assert [level.weight for level in found[:2]] == pytest.approx(weights[:2], abs=0.02)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((1j * sc.pauli("Z"), [0]), ValueError, "not Hermitian"),
        ((sc.Parameter("a") * sc.pauli("Z"), [0]), ValueError, "unbound"),
        ((np.eye(2), [0]), TypeError, "(?s)hamiltonian.*from_operator"),
        ((H, [0, 1]), ValueError, "4 qubit.*idle qubits"),
        ((H, [0] * 4, 0), ValueError, "precision"),
        ((H, [0] * 4, 1e-14), MemoryError, "less precision"),
        ((sc.cos(0), [0]), TypeError, "pass a State"),
        ((sc.cos(0), sc.momentum_state(0)), ValueError, "cutoff"),
    ],
)
def test_bad_input(arguments, error, message):
    with pytest.raises(error, match=message):
        qpe.energy(*arguments)


@pytest.mark.parametrize("modulus", [2, 3, 8, 15, 16, 21])
def test_every_order(modulus):
    for a in (a for a in range(-1, modulus + 2) if math.gcd(a, modulus) == 1):
        expected = next(r for r in range(1, modulus) if pow(a, r, modulus) == 1)
        assert qpe.order(a, modulus, seed=a + 1) == expected


def test_the_order_modulo_143_comes_from_the_samples():
    assert qpe.order(2, 143, seed=1) == 60
    with pytest.raises(RuntimeError, match="show no order"):
        orders.find_order(2, 143, 1, lambda *_: {"phase": np.zeros((32, 1))})


def test_orders_that_cannot_be_found():
    with pytest.raises(ValueError, match="factor 11"):
        qpe.order(22, 143)
    with pytest.raises(ValueError, match="modulus"):
        qpe.order(1, 1)
    with pytest.raises(MemoryError, match="smaller modulus"):
        qpe.order(2, 10**9 + 7)
