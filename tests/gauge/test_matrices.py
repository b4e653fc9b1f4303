"""Matrices on the physical sector, and the general solvers within it."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import shared_core as sc
from shared_core.gauge import Lattice, Model
from shared_core.hamiltonians import reach
from tests.hamiltonians.cases import flat
from tests.hamiltonians.test_propagators import dense_correlation
from tests.reference import operator_matrix

MODEL = Model(Lattice.square(sites=(4,)), g2=1.3, mass=0.4, kappa=0.9, cutoff=1, phases=0.3)
SQUARE = Model(Lattice.square(sites=(2, 2)), g2=1.1, cutoff=2, matter=False)
LONG = Model(Lattice.square(sites=(10,)), g2=1.0, mass=0.5, kappa=1.0, cutoff=40)
E, HOP = sc.momentum(1), MODEL.terms.hopping
LOOP = math.prod(sc.shift(*step) for step in SQUARE.lattice.plaquettes[0])


def whole(model, op):
    return operator_matrix(op, model.num_qubits, model.cutoffs)


def physical_rows(model):
    shape = [2] * model.num_qubits + [2 * model.cutoff + 1] * model.lattice.num_links
    return np.ravel_multi_index(np.hstack(model.basis).T, shape, mode="wrap")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("model", "op"),
    [
        (MODEL, MODEL.hamiltonian),
        (MODEL, 1j * HOP + (2 + 1j) * E),
        (MODEL, E * HOP + HOP * E),
        (MODEL, HOP * HOP),
        (MODEL, HOP * MODEL.occupation(3) + MODEL.occupation(3) * HOP),
        (MODEL, sc.Operator()),
        (SQUARE, LOOP),
        (SQUARE, E * SQUARE.plaquette() * E),
    ],
)
def test_the_matrix_of_any_invariant_operator(model, op):
    rows = physical_rows(model)
    assert len(set(rows)) == model.sector_dimension
    assert model.is_physical(*model.basis).all()
    expected = whole(model, op)[np.ix_(rows, rows)]
    assert np.abs(model.to_sparse(op).toarray() - expected).max() < 1e-13


@pytest.mark.parametrize(
    "op", [sc.cos(0) + E, sc.pauli("X"), sc.pauli("XX") * sc.cos(0), sc.pauli("XX") * sc.shift(0)]
)
def test_other_operators_are_projected_with_a_warning(op):
    with pytest.warns(UserWarning, match="not gauge invariant"):
        found = MODEL.to_sparse(op).toarray()
    rows = physical_rows(MODEL)
    assert np.abs(found - whole(MODEL, op)[np.ix_(rows, rows)]).max() < 1e-13


def test_a_loop_that_changes_a_fixed_winding_warns():
    ring = Model(
        Lattice.square(sites=(3,), periodic=True), g2=1.0, cutoff=1, matter=False, winding=0
    )
    with pytest.warns(UserWarning, match="winding"):
        assert not ring.to_sparse(sc.cos({0: 1, 1: 1, 2: 1})).nnz


def test_a_matrix_needs_numbers_and_the_models_wires():
    with pytest.raises(ValueError, match="op acts on rotor 7"):
        MODEL.to_sparse(sc.momentum(7))
    with pytest.raises(ValueError, match="bind"):
        MODEL.replace(mass=sc.Parameter("m")).to_sparse()


def vector(model, state):
    return np.array([state.amplitude(*labels) for labels in zip(*model.basis, strict=True)])


@pytest.mark.parametrize("long_list", [0, reach._LONG_LIST])
@pytest.mark.parametrize("initial", ["vacuum", "ground_state"])
def test_a_ramp_stays_in_the_sector(initial, long_list, monkeypatch):
    # The whole space has 10²⁰ states.
    monkeypatch.setattr(reach, "_LONG_LIST", long_list)
    state, term = getattr(LONG, initial)(), E * LONG.terms.hopping * E + LONG.terms.mass
    (found,) = sc.evolve([LONG.hamiltonian, (term, lambda t: t / 2)], state, [1.5])
    h, drive = LONG.to_sparse(), LONG.to_sparse(term)
    expected = solve_ivp(
        lambda t, v: -1j * (h @ v + t / 2 * (drive @ v)),
        (0, 1.5),
        vector(LONG, state),
        "DOP853",
        rtol=1e-13,
        atol=1e-14,
    ).y[:, -1]
    assert np.linalg.norm(vector(LONG, found) - expected) < 1e-10


def test_a_drive_that_breaks_the_law_leads_out_of_the_sector(monkeypatch):
    monkeypatch.setattr(reach, "_LONG_LIST", 0)
    h, state = MODEL.hamiltonian + sc.pauli("XX") * sc.cos(0), MODEL.ground_state()
    expected = expm(-1j * whole(MODEL, h)) @ flat(state)
    for each in (h, [(h, lambda t: 2 * t)]):
        (found,) = sc.evolve(each, state, [1])
        assert np.abs(flat(found) - expected).max() < 1e-11
    assert MODEL.gauss_violation(found) > 0.1


@pytest.mark.parametrize("initial", ["vacuum", "ground_state"])
@pytest.mark.parametrize("b", [E * HOP + 1j * E, sc.shift(1), sc.pauli("ZX") + E])
def test_a_correlation_of_any_operators(initial, b):
    state, times = getattr(MODEL, initial)(), [0, 0.8, -2]
    h, *pair = (whole(MODEL, op) for op in (MODEL.hamiltonian, b.adjoint(), b))
    found = sc.correlation(MODEL.hamiltonian, state, b.adjoint(), b, times)
    assert found == pytest.approx(dense_correlation(h, flat(state), *pair, times), abs=1e-11)


@pytest.mark.parametrize("initial", ["vacuum", "ground_state"])
def test_a_correlation_where_only_the_sector_fits(initial):
    state, a = getattr(LONG, initial)(), E * LONG.terms.hopping
    h, *pair = (LONG.to_sparse(op).toarray() for op in (LONG.hamiltonian, a, E + 1))
    expected = dense_correlation(h, vector(LONG, state), *pair, [1.0])
    assert sc.correlation(LONG.hamiltonian, state, a, E + 1, [1]) == pytest.approx(expected)


def test_a_charged_correlation_is_that_of_the_other_sector():
    # The link's operator puts charges on its ends.
    state, up, charged = LONG.vacuum(), sc.shift(4), LONG.replace(charges={4: 1, 5: -1})
    ((bits, flux),) = state.amplitudes()
    (bra,) = LONG.evolve([1.0])
    (ket,) = charged.evolve([1.0], (bits, (*flux[:4], 1, *flux[5:])))
    found = sc.correlation(LONG.hamiltonian, state, up.adjoint(), up, [1.0])
    assert found == pytest.approx([bra.matrix_element(up.adjoint(), ket)], abs=1e-11)


@pytest.mark.parametrize("method", ["exact", "mps"])
def test_a_model_evolves_a_list_of_states(method):
    model = Model(Lattice.square(sites=(4,)), mass=0.3, cutoff=1)
    starts, times = [model.vacuum(), 2j * model.string_state([0, 1])], [0.4, -0.2, 0.1]
    expected = sc.evolve(model.hamiltonian, starts, times)
    found = model.evolve(times, starts, method=method)
    assert (
        max((a - b).norm for a, b in zip(np.ravel(found), np.ravel(expected), strict=True)) < 1e-6
    )
    values = model.evolve(times, starts, observables=sc.momentum(0), method=method)
    means = [[state.expectation(sc.momentum(0)) for state in row] for row in expected]
    np.testing.assert_allclose(values, means, atol=1e-6)


def test_a_vector_over_the_basis_is_told_how_to_become_a_state():
    model = Model(Lattice.square(sites=(4,)), cutoff=1)
    with pytest.raises(ValueError, match="from_amplitudes"):
        model.evolve([1], np.eye(model.sector_dimension)[0])
