import functools
import math
import pickle

import numpy as np
import pytest
from scipy.linalg import eigh, expm
from scipy.sparse.linalg import expm_multiply
from scipy.special import mathieu_a, mathieu_b

import shared_core as sc
from shared_core.gauge import Lattice, Model
from tests.gauge.cases import MODELS, PAPER, generic, square
from tests.gauge.fermions import FullSpace


@functools.cache
def full_space(name):
    return FullSpace(MODELS[name])


def as_sparse(state):
    return sc.State.from_amplitudes(state.amplitudes(), state.cutoffs)


@pytest.mark.parametrize("name", MODELS)
def test_the_spectrum_is_that_of_fermions_in_the_full_space(name):
    model, expected = MODELS[name], eigh(full_space(name).hamiltonian)[0]
    assert model.sector_dimension == len(expected)
    np.testing.assert_allclose(model.energies(len(expected)), expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("name", MODELS)
def test_eigenstates_diagonalize_the_public_hamiltonian(name):
    model = MODELS[name]
    k = min(2, model.sector_dimension)
    for energy, state in zip(model.energies(k), model.eigenstates(k), strict=True):
        assert all(model.is_physical(*labels) for labels in state.amplitudes())
        for stored in (state, as_sparse(state)):
            assert stored.expectation(model.hamiltonian) == pytest.approx(energy, abs=1e-12)
        assert state.truncation_error is None


@pytest.mark.parametrize("name", ["ring", "torus", "kite", "pure", "charged winding", "frozen"])
def test_evolution_is_that_of_fermions_in_the_full_space(name):
    model, space = MODELS[name], full_space(name)
    ((bits, momenta),) = model.vacuum().amplitudes()
    flux = space.flux[space.physical]
    start = (flux == momenta).all(axis=1).astype(complex)
    times = [1.7, 0, -0.6]
    for t, state in zip(times, model.evolve(times), strict=True):
        expected = expm(-1j * t * space.hamiltonian) @ start
        assert model.vacuum().overlap(state) == pytest.approx(start @ expected, abs=1e-12)
        assert state.amplitude(bits, momenta) == pytest.approx(start @ expected, abs=1e-12)
        np.testing.assert_allclose(model.flux_map(state), abs(expected) ** 2 @ flux, atol=1e-12)


@pytest.mark.parametrize(
    ("sites", "dimensions"),
    [
        ((3, 2), [90, 302, 634]),
        ((3, 3), [2_443, 23_733, 98_363]),
        ((4, 3), [72_211, 2_134_538, 17_811_798]),
    ],
)
def test_sector_dimensions(sites, dimensions):
    assert [Model(square(sites), cutoff=c).sector_dimension for c in (1, 2, 3)] == dimensions


def test_sectors_are_counted_without_being_listed():
    sizes = [Model(square((4, 4)), cutoff=c).sector_dimension for c in (1, 2, 3)]
    assert [sizes[0], f"{sizes[1]:.1e}", f"{sizes[2]:.1e}"] == [8_563_545, "1.3e+09", "3.0e+10"]
    # A chain whose cutoff never binds has every half filling.
    assert Model(square((100,)), cutoff=25).sector_dimension == math.comb(100, 50)


def test_a_sector_too_big_to_solve_is_refused_with_its_size():
    model = Model(square((4, 4)), cutoff=4)
    for job in (model.ground_state, lambda: model.evolve([1.0])):
        with pytest.raises(MemoryError, match=rf"{model.sector_dimension:,} physical.*TiB"):
            job()


@pytest.mark.parametrize(("g2", "cutoff"), [(2.0, 15), (0.4, 25), (0.4, 600)])
def test_one_plaquette_gives_mathieu_characteristic_values(g2, cutoff):
    # H = 2g²ℓ² + (1 − cos θ)/g² is Mathieu's equation in θ/2, with a = 2(E − 1/g²)/g².
    q = 1 / g2**2
    values = sorted([mathieu_a(0, q), *(f(r, q) for r in (2, 4) for f in (mathieu_a, mathieu_b))])
    model = Model(square((2, 2)), g2=g2, cutoff=cutoff, matter=False)
    np.testing.assert_allclose(model.energies(5), g2 / 2 * np.array(values) + 1 / g2, atol=1e-10)


def test_degenerate_levels_of_a_torus_are_complete():
    model = Model(square((2, 2), True), g2=1.5, cutoff=3, matter=False)
    sectors = [model.replace(winding=(x, y)) for x in range(-6, 7) for y in range(-6, 7)]
    assert model.sector_dimension == sum(sector.sector_dimension for sector in sectors) > 3000
    expected = np.sort(np.concatenate([s.energies(min(3, s.sector_dimension)) for s in sectors]))
    assert np.ptp(expected[1:5]) < 1e-12 < expected[1] - expected[0]
    np.testing.assert_allclose(model.energies(7), expected[:7], rtol=0, atol=1e-11)
    states = model.eigenstates(7)
    np.testing.assert_allclose(
        [[a.overlap(b) for a in states] for b in states], np.eye(7), atol=1e-12
    )


@pytest.mark.parametrize("shape", [((3, 2), True), ((2, 2, 2), False)])
def test_the_jordan_wigner_order_changes_no_energy(shape):
    snake = generic(square(*shape))
    order = np.random.default_rng(6).permutation(snake.lattice.num_sites)
    shuffled = generic(square(*shape, order=order))
    assert snake.sector_dimension > 3000
    np.testing.assert_allclose(shuffled.energies(2), snake.energies(2), rtol=0, atol=1e-11)


def test_kogut_susskind_phases_give_the_dirac_spectrum():
    lattice = square((4, 4, 2), (True, True, False))
    model = Model(lattice, phases="kogut-susskind")
    hops = np.zeros((32, 32), complex)
    for (tail, head), phase in zip(lattice.links, model.phases, strict=True):
        hops[tail, head] += np.exp(1j * phase) / 2
    squares = np.sin(np.arange(4) * np.pi / 2) ** 2
    expected = np.sort(np.repeat(np.add.outer(squares, squares) + 1 / 4, 2))
    np.testing.assert_allclose(np.sort(eigh(hops + hops.conj().T)[0] ** 2), expected, atol=1e-12)


@pytest.mark.parametrize("phases", ["kogut-susskind", 0.7, {0: math.pi}, {0: 1e-7}])
def test_phases_that_can_be_moved_into_the_plaquettes_keep_their_eigenstates(phases):
    model = generic(square((3, 2)), phases=phases, charges={1: 1})
    space = FullSpace(model)
    np.testing.assert_allclose(
        model.energies(3), eigh(space.hamiltonian)[0][:3], atol=1e-12, rtol=0
    )
    for energy, state in zip(model.energies(3), model.eigenstates(3), strict=True):
        (later,) = model.evolve([1.0], state)
        assert state.overlap(later) == pytest.approx(np.exp(-1j * energy), abs=1e-12)


def test_a_larger_lattice_agrees_with_another_program():
    # The energy is that of edlgt 0.2.5, as benchmarks/gauge.py converts it.
    model = Model(square((4, 3)), g2=1, mass=1.5, cutoff=1, phases="kogut-susskind")
    assert model.energies()[0] == pytest.approx(-5.320087362395508, abs=1e-11)


def test_a_background_field_is_periodic_in_theta():
    ring = Model(square((4,), True), mass=0.3, cutoff=9)
    shifted = [ring.replace(background=alpha).energies(3) for alpha in (0.3, 1.3, 0)]
    np.testing.assert_allclose(shifted[0], shifted[1], rtol=0, atol=1e-11)
    assert abs(shifted[0] - shifted[2]).max() > 0.01


@pytest.mark.parametrize("units", [500, 3000, 10**5])
def test_whole_units_of_background_only_move_the_flux(units):
    def solved(units):
        field = [-units - 0.25, -units - 0.25, units + 0.25]
        lattice = Lattice(3, [(0, 1), (1, 2), (0, 2)], [(0, 1, 2)])
        model = Model(lattice, g2=0.7, matter=False, cutoff=units + 12, background=field)
        return *model.energies(2), model.ground_state().expectation((sc.momentum(0) - units) ** 4)

    assert solved(units) == pytest.approx(solved(0), abs=1e-11)


@pytest.mark.parametrize(("sites", "cutoff"), [((2, 2), 5), ((3, 2), 9)])
@pytest.mark.parametrize("background", [1e5, 1e8 + 0.3])
def test_a_background_that_adds_only_a_constant_costs_no_accuracy(sites, cutoff, background):
    def measured(model):
        probes = [model.plaquette(), model.electric()]
        still = [model.ground_state().expectation(probe) for probe in probes]
        return np.column_stack([still, model.evolve([1.0, -2.0], observables=probes)])

    # A uniform field has no curl, so no closed loop of flux feels it.
    plain = Model(square(sites), g2=0.7, matter=False, cutoff=cutoff)
    found = measured(plain.replace(background=background))
    np.testing.assert_allclose(found, measured(plain), rtol=0, atol=1e-12)


@pytest.mark.usefixtures("each_flow")
def test_observables_follow_the_matrix_exponential():
    model, times = generic(square((2, 2))), [1.5, 0.5, -0.4, 1.5]
    h, start = model.hamiltonian.to_sparse(model.cutoffs), model.vacuum().to_array().ravel()
    states = [expm_multiply(-1j * (time - 0.5) * h, start) for time in times]
    probes = {"W": model.plaquette(), "U": sc.shift(0) * sc.pauli("XX", model.lattice.links[0])}
    found = model.evolve(times, start=0.5, observables=probes)
    for key, probe in probes.items():
        matrix = probe.to_sparse(model.cutoffs, qubits=model.num_qubits)
        expected = [np.vdot(state, matrix @ state) for state in states]
        assert abs(expected[0]) > 1e-3
        np.testing.assert_allclose(found[key], expected, rtol=0, atol=1e-12)
        assert (model.evolve(times, start=0.5, observables=probe) == found[key]).all()
    assert (found["W"].dtype, found["U"].dtype) == (float, complex)
    assert model.evolve(times, observables=[*probes.values()]).shape == (2, 4)
    for state, expected in zip(model.evolve(times, start=0.5), states, strict=True):
        np.testing.assert_allclose(state.to_array().ravel(), expected, rtol=0, atol=1e-12)


def test_any_operator_acts_on_sector_states_as_on_listed_ones():
    model = MODELS["torus"]
    bra, ket = model.evolve([0.9, 2.1])
    loop = sc.sin(dict(model.lattice.plaquettes[0]))
    for operator in (
        model.hamiltonian * model.terms.hopping,
        sc.momentum(0) ** 3 * loop * sc.pauli("ZZ", [1, 3]) + 2j,
        sc.pauli("YX", [0, 1]) * sc.shift(0, 1) * sc.momentum(4)
        + sc.pauli("X")
        + sc.shift(2, 10**30),
        sc.shift(0, 1) * sc.shift(1, 1) * sc.momentum(0),
    ):
        expected = as_sparse(bra).matrix_element(operator, as_sparse(ket))
        assert abs(expected) > 1e-4
        for pair in ((bra, ket), (bra, as_sparse(ket)), (as_sparse(bra), ket)):
            assert pair[0].matrix_element(operator, pair[1]) == pytest.approx(expected, abs=1e-12)


def test_states_of_different_cutoffs_can_be_compared():
    small, large = PAPER.ground_state(), PAPER.replace(cutoff=3).ground_state()
    other = large.amplitudes()
    expected = sum(np.conj(value) * other[key] for key, value in small.amplitudes().items())
    assert 0.99 < expected.real < 1 - 1e-6
    assert small.overlap(large) == pytest.approx(expected, abs=1e-13)
    assert large.overlap(small) == pytest.approx(expected, abs=1e-13)


def test_evolution_starts_from_any_physical_state():
    model = MODELS["kite"]
    first, both = model.evolve([0.8, 2.0])
    for initial in (first, as_sparse(first), first.to_array()):
        (second,) = model.evolve([1.2], initial)
        assert second.overlap(both) == pytest.approx(1, abs=1e-12)
    (later,) = model.evolve([3.0], model.ground_state())
    phase = np.exp(-3j * model.energies()[0])
    assert model.ground_state().overlap(later) == pytest.approx(phase, abs=1e-12)
    assert model.evolve([]) == []


def test_models_and_states_pickle():
    state = PAPER.ground_state()
    assert len(pickle.dumps(PAPER)) < 2000
    model, copy = pickle.loads(pickle.dumps((PAPER, state)))
    assert model == PAPER
    assert hash(model) == hash(PAPER)
    assert copy.overlap(model.ground_state()) == pytest.approx(1, abs=1e-12)


def test_a_single_site_has_its_mass():
    assert Model(Lattice(1, [], staggering=[-1]), mass=2, cutoff=1).energies().tolist() == [-2]


@pytest.mark.parametrize(
    ("job", "error", "message"),
    [
        (lambda: PAPER.energies(0), ValueError, "k is too small"),
        (lambda: PAPER.energies(303), ValueError, "302 physical"),
        (lambda: PAPER.replace(cutoff=None).energies(), ValueError, "cutoff=None"),
        (lambda: PAPER.replace(cutoff=10**30).energies(), MemoryError, "cutoff=1000"),
        (lambda: PAPER.replace(spacing=1e-200).energies(), ValueError, "finite"),
        (lambda: PAPER.evolve([1e300]), ValueError, "earlier times"),
        (lambda: PAPER.replace(cutoff=0).gap(), ValueError, "one physical state, and so no gap"),
        (lambda: PAPER.evolve(1.0), TypeError, "times must be a sequence"),
        (lambda: PAPER.evolve([np.nan]), ValueError, "times must be finite"),
        (lambda: PAPER.evolve([1], ((0,) * 6, (0,) * 7)), ValueError, "not physical"),
        (lambda: PAPER.evolve([], ((0,) * 6, (0,) * 7)), ValueError, "not physical"),
        (lambda: PAPER.evolve([1], observables=sc.cos(7)), ValueError, "acts on rotor 7"),
        (lambda: PAPER.evolve([1], observables=["plaquette"]), TypeError, r"observables\[0\]"),
        (lambda: PAPER.evolve([1], "ground"), ValueError, "'vacuum'"),
        (lambda: PAPER.evolve([1], PAPER.replace(cutoff=3).ground_state()), ValueError, "cutoff"),
    ],
)
def test_bad_requests(job, error, message):
    with pytest.raises(error, match=message):
        job()
