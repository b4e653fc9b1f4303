"""What a `MixedState` answers, against the pure states that it is a mixture of."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import sqrtm

import shared_core as sc
from shared_core import gauge, noise, plots
from tests.density.support import mixed, random_density, random_dynamic
from tests.engines.support import random_array

CUTOFFS, WEIGHTS = [2, 1], np.array([0.5, 0.3, 0.2])
PURE = [sc.State.from_array(random_array((2, 5, 3), seed), 1, CUTOFFS) for seed in range(3)]
VECTORS = np.array([state.to_array().ravel() for state in PURE])
MATRIX = (VECTORS.T * WEIGHTS) @ VECTORS.conj()
RHO = sc.MixedState.from_array(MATRIX, 1, CUTOFFS)
THETAS = np.linspace(0, 6, 7)

LINEAR = {
    "hermitian": lambda s: s.expectation(sc.pauli("Y", [0]) * sc.cos(0) + sc.momentum(1) ** 2),
    "shift": lambda s: s.expectation(sc.shift(0, 2) * sc.momentum(0) * sc.shift(1, -1)),
    "momenta": lambda s: list(s.momentum_distribution(0).items()),
    "density": lambda s: s.angle_density(0, THETAS),
    "bins": lambda s: s.angle_distribution(1, 5),
    "wigner": lambda s: s.wigner(0, THETAS),
    "reduced": lambda s: s.reduced_density_matrix([0], [1, 0], cutoffs=[2, 2]),
    "fidelity": lambda s: s.fidelity(PURE[1]),
    "symmetric": lambda s: PURE[1].fidelity(s),
}


@pytest.mark.parametrize("name", LINEAR)
def test_a_query_is_the_mean_over_the_mixture(name):
    expected = np.tensordot(WEIGHTS, [LINEAR[name](state) for state in PURE], 1)
    np.testing.assert_allclose(LINEAR[name](RHO), expected, rtol=0, atol=1e-13)


def test_the_queries_that_are_not_linear():
    values = np.linalg.eigvalsh(MATRIX)[-3:]
    assert RHO.purity == pytest.approx(values @ values)
    assert RHO.entropy() == pytest.approx(-values @ np.log(values))
    pure = sc.MixedState.from_state(PURE[0])
    assert pure.entropy(rotors=[1]) == pytest.approx(PURE[0].entropy(rotors=[1]))
    assert pure.circular_mean(0) == pytest.approx(PURE[0].circular_mean(0))
    assert pure.holevo_variance(1) == pytest.approx(PURE[0].holevo_variance(1))
    assert pure.fidelity(RHO) == pytest.approx(RHO.fidelity(PURE[0]), abs=1e-13)
    a, b = (state.reduced_density_matrix(rotors=[0]) for state in (RHO, PURE[2]))
    expected = np.trace(sqrtm(sqrtm(a) @ b @ sqrtm(a))).real ** 2
    assert RHO.fidelity(PURE[2], rotors=[0]) == pytest.approx(expected)


def test_a_product_puts_qubits_first():
    other = sc.State.from_array(random_array((2, 3), 5), 1, [1])
    vectors = np.array([state.tensor(other).to_array().ravel() for state in PURE])
    expected = (vectors.T * WEIGHTS) @ vectors.conj()
    np.testing.assert_allclose(RHO.tensor(other).to_array(), expected, atol=1e-15)


def test_the_matrix_is_a_copy_at_any_cutoffs_that_hold_it():
    RHO.to_array()[...] = 0
    vectors = np.array([state.to_array([3, 2]).ravel() for state in PURE])
    expected = (vectors.T * WEIGHTS) @ vectors.conj()
    np.testing.assert_allclose(RHO.to_array([3, 2]), expected, atol=1e-15)
    with pytest.raises(ValueError, match="cutoff"):
        RHO.to_array([1, 1])


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (np.eye(3) / 3, r"shape \(3, 3\); pass one of shape \(2, 2\)"),
        (np.eye(2), "its trace is 2"),
        ([[0.5, 0.5], [0, 0.5]], "not Hermitian"),
        ([[0.5, 1], [1, 0.5]], "not positive: it has the eigenvalue -0.5"),
        ([[np.nan, 0], [0, 1]], "NaN"),
    ],
)
def test_a_matrix_that_is_no_state_is_refused(matrix, cause):
    with pytest.raises(ValueError, match=cause):
        sc.MixedState.from_array(matrix, 1, [])


def test_a_matrix_as_initial_may_be_a_frame_and_is_told_what_it_needs():
    circuit, matrix = sc.Circuit(cutoffs=[1]), np.diag([0.5, 0.3, 0.2])
    rho = sc.simulate(circuit, pd.DataFrame(matrix), method="density_matrix")
    assert rho.to_array() == pytest.approx(matrix)
    with pytest.raises(ValueError, match=r"shape \(5, 5\); pass one of shape \(3, 3\)"):
        sc.simulate(circuit, np.eye(5) / 5, method="density_matrix")
    with pytest.raises(ValueError, match='method="density_matrix"'):
        sc.simulate(circuit, matrix)


def test_single_precision_is_accepted():
    rho = sc.MixedState.from_array(MATRIX.astype(np.complex64) * np.float32(1 + 5e-6), 1, CUTOFFS)
    assert rho.to_array().trace() == pytest.approx(1, abs=1e-14)


def test_it_or_its_matrix_starts_a_run_at_any_cutoffs_that_hold_it():
    for cutoffs, initial in [(CUTOFFS, MATRIX), (CUTOFFS, MATRIX.tolist()), ([4, None], RHO)]:
        found = mixed(sc.Circuit(1, cutoffs), initial)
        np.testing.assert_allclose(found.to_array(CUTOFFS), MATRIX, atol=1e-15)
    wide = sc.MixedState.from_array(RHO.to_array([3, 3]), 1, [3, 3])
    np.testing.assert_allclose(mixed(sc.Circuit(1, CUTOFFS), wide).to_array(), MATRIX, atol=1e-15)
    with pytest.raises(ValueError, match="initial"):
        mixed(sc.Circuit(1, [1, 1]), RHO)
    with pytest.raises(ValueError, match=r"pass one with 2 qubit\(s\)"):
        mixed(sc.Circuit(2, CUTOFFS), RHO)


@pytest.mark.parametrize("method", ["automatic", "dense"])
def test_another_method_refuses_it_as_initial(method):
    with pytest.raises(TypeError, match='only method="density_matrix"'):
        sc.simulate(sc.Circuit(1, CUTOFFS), RHO, method=method)


@pytest.mark.parametrize(
    "round_trip", [lambda x: sc.loads(sc.dumps(x)), lambda x: pickle.loads(pickle.dumps(x))]
)
def test_it_is_stored_to_the_last_bit(round_trip):
    circuit = random_dynamic(4)
    circuit.snapshot("x", sc.shift(0))
    circuit.postselect(0, [0])
    found = round_trip(rho := mixed(circuit, tolerance=np.inf))
    assert type(found) is sc.MixedState
    assert repr(found) == repr(rho)
    np.testing.assert_array_equal(found.to_array(), rho.to_array())
    np.testing.assert_equal(found.snapshots, rho.snapshots)
    assert found.truncation_by_gate == rho.truncation_by_gate
    assert found.postselection_probability == rho.postselection_probability


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.eye(2) / 1.99, "trace is 1.005"),
        (np.ones(2), "a ket and a bra"),
        (np.eye(3) / 3, "do not suit"),
    ],
)
def test_a_damaged_matrix_is_refused(values, cause):
    document = json.loads(sc.dumps(sc.MixedState.from_array(random_density(2, 1), 1, [])))
    document["content"]["matrix"]["values"] = json.loads(sc.dumps(values))["content"]
    del document["crc32"]
    with pytest.raises(ValueError, match=cause):
        sc.loads(json.dumps(document))


def test_it_is_drawn_and_shown():
    from matplotlib.figure import Figure

    first, second, third = Figure().subplots(3)
    heights = [bar.get_height() for bar in plots.momentum_bars(RHO, ax=first).patches]
    assert heights == list(RHO.momentum_distribution(0).values())
    angles, density = plots.angle_density(RHO, 1, ax=second).lines[0].get_data()
    np.testing.assert_allclose(density, RHO.angle_density(1, angles))
    assert plots.wigner(RHO, ax=third).collections[0].get_array().shape[0] == 7
    assert f"{MATRIX.diagonal().real.max():.4g}" in RHO._repr_html_()


def test_converge_compares_by_half_the_trace_norm():
    def calculation(cutoff):
        circuit = sc.Circuit(cutoffs=[cutoff])
        for _ in range(2):
            circuit.append(noise.MomentumDiffusion(1), rotors=[0])
        return mixed(circuit)

    table = sc.converge(calculation)
    assert [row.change for row in table.rows[1:]] == pytest.approx([0.5, 0, 0])


def test_a_gauge_model_reads_it():
    model = gauge.Model(gauge.Lattice.square(sites=(2, 1)), cutoff=2)
    clean, circuit = model.ground_state(), sc.Circuit(2, [2])
    circuit.append(noise.MomentumDiffusion(0.1), rotors=[0])
    rho = mixed(circuit, clean)
    assert model.gauss_violation(rho) == pytest.approx(2 * 0.1)
    assert model.charge_map(rho) == pytest.approx(model.charge_map(clean))
    assert model.flux_map(rho) == pytest.approx(model.flux_map(clean))
    assert model.boundary_occupation(rho) == pytest.approx(0.05 * abs(model.flux_map(clean)[0]))
