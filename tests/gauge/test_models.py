import itertools
import pickle

import numpy as np
import pytest
import qiskit
import sympy

import shared_core as sc
from shared_core import gauge
from shared_core.gauge import Model
from tests.gauge.cases import ISLANDS, KITE, MODELS, PAPER, square
from tests.gauge.fermions import FullSpace

PURE = Model(square((3, 2)), cutoff=1, matter=False)
TORUS = Model(square((2, 2), True), cutoff=1, matter=False)


def only_labels(state):
    (labels,) = state.amplitudes()
    return labels


@pytest.mark.parametrize("name", ["strip", "odd ring", "torus", "kite", "pure", "cube"])
def test_every_term_is_hermitian_and_gauge_invariant(name):
    model = MODELS[name]
    assert sum(model.terms) == model.hamiltonian
    assert list(model.terms.keys()) == ["electric", "magnetic", "mass", "hopping"]
    for term in model.terms:
        assert term.is_hermitian()
        for generator in map(model.gauss, range(model.lattice.num_sites)):
            commutator = generator * term - term * generator
            assert all(abs(value) < 1e-14 for value in commutator.terms.values())


def test_the_hopping_has_the_papers_pauli_form():
    model = Model(square((2, 2)), kappa=0.8, phases={2: 0.3})
    cos, sin, expected = sc.cos(2, 0.3), sc.sin(2, 0.3), 0
    for (a, b), potential in {"XX": cos, "YY": cos, "XY": sin, "YX": -sin}.items():
        expected += 0.2 * potential * sc.pauli(f"{a}ZZ{b}", [0, 1, 3, 2])
    for monomial, value in expected.terms.items():
        assert model.terms.hopping.terms[monomial] == pytest.approx(value, abs=1e-15)
    assert len(model.terms.hopping.terms) == 4 * len(expected.terms)


@pytest.mark.parametrize("name", ["ring", "charged", "kite", "islands", "pure", "charged winding"])
def test_is_physical_picks_the_sector_out_of_the_full_space(name):
    model = MODELS[name]
    space = FullSpace(model)
    bits = 1 - space.occupied
    assert np.flatnonzero(model.is_physical(bits, space.flux)).tolist() == space.physical.tolist()
    shots = np.hstack([bits, space.flux])
    np.testing.assert_array_equal(model.postselect(shots), shots[space.physical])
    assert model.is_physical(*only_labels(model.vacuum())) is True


def test_the_filter_removes_single_readout_errors():
    model = PAPER.replace(cutoff=1)
    circuit = model.trotter_circuit(1.0, 2)
    circuit.measure("all", qubits=range(6), rotors=range(7))
    shots = sc.sample(circuit, 500, seed=1, tolerance=None)["all"]
    assert len(np.unique(shots, axis=0)) > 10
    noisy = shots.copy()
    for row, column in zip(noisy[::2], itertools.cycle(range(13))):
        row[column] = 1 - row[column] if column < 6 else row[column] + 1
    np.testing.assert_array_equal(model.postselect(noisy), shots[1::2])
    assert model.postselect(shots[:0]).shape == (0, 13)


def test_flux_past_the_cutoff_is_not_physical():
    loop = 2 * np.array([1, 0, -1, 0, -1, 1, 0])
    assert not PURE.is_physical((), loop)
    assert PURE.replace(cutoff=2).is_physical((), loop)
    assert PURE.replace(cutoff=None).is_physical((), [10**30 * int(flux) for flux in loop])


def test_the_vacuum_fills_the_odd_sites():
    assert only_labels(PAPER.vacuum()) == ((1, 0, 1, 0, 1, 0), (0,) * 7)
    assert only_labels(PAPER.replace(charges={0: 1, 2: -1}).vacuum()) == (
        (1, 0, 1, 0, 1, 0),
        (1, 1, 0, 0, 0, 0, 0),
    )


def test_strings_end_on_matter_or_on_external_charges():
    assert only_labels(PAPER.string_state([0, 1, 4, 3])) == (
        (0, 0, 1, 1, 1, 0),
        (1, 0, -1, 0, 0, 1, 0),
    )
    assert only_labels(PAPER.string_state([1, 0], flux=-1)) == only_labels(
        PAPER.string_state([(0, 1)])
    )
    charged = PURE.replace(cutoff=2, charges={0: 2, 5: -2})
    assert only_labels(charged.string_state([0, 3, 4, 5], 2)) == ((), (0, 0, 2, 2, 2, 0, 0))
    wound = TORUS.replace(winding=(1, 0))
    assert only_labels(wound.string_state([0, 1, 0])) == ((), (1, 1, 0, 0, 0, 0, 0, 0))


@pytest.mark.parametrize("matter", [False, True])
def test_charges_are_refused_just_when_no_state_exists(matter):
    model, random = Model(KITE, cutoff=1, matter=matter), np.random.default_rng(7)
    flux = np.array(list(itertools.product((-1, 0, 1), repeat=5)))
    free = flux @ KITE.incidence.T + matter * (np.array(KITE.staggering) < 0)
    refused = 0
    for charges in random.integers(-3, 4, (40, 4)):
        charges[3] -= charges.sum() + random.integers(-1, 2) * matter
        count = ((free - charges >= 0) & (free - charges <= matter)).all(axis=1).sum()
        if count:
            assert model.replace(charges=charges).sector_dimension == count
        else:
            refused += 1
            with pytest.raises(ValueError, match=r"no physical state.*cutoff of at least [2-9]"):
                model.replace(charges=charges)
    assert 5 < refused < 35


@pytest.mark.parametrize("old", [square((4,)), square((2, 2))])
def test_named_phases_follow_a_model_to_another_lattice(old):
    new, model = square((3, 2)), Model(old, phases="kogut-susskind", background=0.2)
    moved = pickle.loads(pickle.dumps(model)).replace(g2=2).replace(lattice=new)
    assert moved == Model(new, g2=2, phases="kogut-susskind", background=0.2)


@pytest.mark.parametrize("cutoff", [0, 1, 4])
def test_the_defects_of_the_two_truncated_shifts(cutoff):
    hard, cyclic = gauge.projected_shift(cutoff), gauge.cyclic_shift(cutoff)
    one, flux = np.eye(2 * cutoff + 1), np.diag(sc.momenta(cutoff))
    top, bottom = one[cutoff], one[-cutoff]
    same = np.testing.assert_array_equal
    same(hard.T @ hard, one - np.outer(top, top))
    same(hard @ hard.T, one - np.outer(bottom, bottom))
    same(flux @ hard - hard @ flux, hard)
    same(cyclic, hard + np.outer(bottom, top))
    same(cyclic.T @ cyclic, one)
    same(flux @ cyclic - cyclic @ flux, cyclic - len(one) * np.outer(bottom, top))
    same(cyclic, sc.RotorX(1).matrix([cutoff]))


def test_the_error_of_the_projected_shift_is_the_weight_on_the_edge():
    vector, inside = np.random.default_rng(8).normal(size=7), list(sc.momenta(3))
    embedding = np.eye(9)[:, inside]
    # One more level on each side holds the untruncated result.
    whole, hard = gauge.cyclic_shift(4), gauge.projected_shift(3)
    for true, cut, edge in ((whole, hard, 3), (whole.T, hard.T, -3)):
        error = (true @ embedding - embedding @ cut) @ vector
        assert error @ error == pytest.approx(vector[edge] ** 2, abs=1e-15)


@pytest.mark.parametrize(
    ("job", "error", "message"),
    [
        (lambda: Model((3, 2)), TypeError, "Lattice.square"),
        (lambda: PAPER.replace(g2=0), ValueError, "g2 must be positive"),
        (lambda: PAPER.replace(mass=np.nan), ValueError, "mass must be finite"),
        (lambda: PAPER.replace(kappa=1j), ValueError, "kappa must be real"),
        (lambda: PAPER.replace(spacing=-1), ValueError, "spacing must be positive"),
        (lambda: PAPER.replace(cutoff=-1), ValueError, "cutoff is too small"),
        (lambda: PAPER.replace(cutoff=1.5), ValueError, "cutoff must be an integer"),
        (lambda: PAPER.replace(coupling=1), ValueError, "'g2'.*got 'coupling'"),
        (lambda: PAPER.replace(charges={6: 1}), ValueError, "out of range"),
        (lambda: PAPER.replace(charges={0: 0.5}), ValueError, r"charges\[0\] must be an integer"),
        (lambda: PAPER.replace(charges=[1, -1]), ValueError, "2 entries; give 6"),
        (lambda: PAPER.replace(charges={0: 4}), ValueError, "sum to 4.*-3 to 3"),
        (lambda: PURE.replace(charges={0: 1}), ValueError, "sum to 1.*must be 0"),
        (lambda: PURE.replace(charges={0: 3, 4: -3}), ValueError, r"\+3 on sites \[0\].*least 2"),
        (lambda: Model(ISLANDS, charges={0: 2, 1: -2}), ValueError, r"connected sites \[0, 3\]"),
        (lambda: MODELS["charged"].replace(lattice=KITE), ValueError, "old lattice"),
        (lambda: PAPER.replace(phases="dirac"), ValueError, "kogut-susskind"),
        (lambda: Model(KITE, phases="kogut-susskind"), ValueError, "needs axes"),
        (lambda: Model(square((3,), True), phases="kogut-susskind"), ValueError, "even number"),
        (lambda: TORUS.replace(winding=(3, 0)), ValueError, "cannot carry winding"),
        (lambda: TORUS.replace(winding=1), ValueError, "2 periodic axes"),
        (lambda: TORUS.replace(winding=(0, 0), matter=True), ValueError, "not conserved"),
        (lambda: TORUS.replace(winding=(0, 0)).string_state([0, 1, 0]), ValueError, "winding"),
        (lambda: PAPER.string_state([0, 1, 2]), ValueError, "breaks Gauss's law.*site 2"),
        (lambda: PAPER.string_state([0, 4]), ValueError, "no link joins"),
        (lambda: PAPER.string_state([0]), ValueError, "at least two sites"),
        (lambda: PURE.string_state([0, 1, 4, 3, 0], flux=2), ValueError, "cutoff"),
        (lambda: PAPER.gauss(6), ValueError, "out of range"),
        (lambda: PAPER.wilson_loop([(0, 1)]), ValueError, "not closed"),
        (lambda: PURE.imbalance(), ValueError, "needs matter"),
        (lambda: MODELS["chain"].plaquette(), ValueError, "no plaquette"),
        (lambda: PAPER.is_physical([0] * 7, [0] * 6), ValueError, "6 column"),
        (lambda: PAPER.is_physical([2] * 6, [0] * 7), ValueError, "0 or 1"),
        (lambda: PAPER.is_physical([0] * 6, [0.5] * 7), ValueError, "must be an integer"),
        (lambda: PAPER.postselect(np.zeros((5, 7), int)), ValueError, "13 column"),
        (lambda: PAPER.postselect({"m": np.zeros((5, 13))}), ValueError, "13 column"),
        (lambda: gauge.cyclic_shift(-1), ValueError, "cutoff is too small"),
        (lambda: gauge.projected_shift(10**7), MemoryError, "shift matrix"),
    ],
)
def test_bad_models(job, error, message):
    with pytest.raises(error, match=message):
        job()


@pytest.mark.parametrize("name", ["g2", "mass", "kappa"])
def test_an_sdks_symbol_as_a_coupling_points_to_the_cores(name):
    for symbol in (sympy.Symbol("a"), qiskit.circuit.Parameter("a")):
        with pytest.raises(TypeError, match=rf"{name} .*shared_core\.Parameter"):
            sc.gauge.Model(sc.gauge.Lattice.square(sites=(2, 2)), **{name: symbol})
