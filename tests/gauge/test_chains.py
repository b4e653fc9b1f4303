"""Gauge models on matrix product states."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import shared_core as sc
from shared_core.gauge import Lattice, Model, observables, scan
from shared_core.hamiltonians.chains.sweep import Sweep
from tests.printing import in_cp1252

pytestmark = pytest.mark.filterwarnings("error")

square = Lattice.square
MODELS = {
    "open": Model(square((8,)), g2=0.5, mass=0.1, cutoff=3, background=0.2),
    "ring": Model(square((8,), periodic=True), g2=0.5, mass=0.1, cutoff=2, background=0.7),
    "charges": Model(square((10,)), mass=1.2, cutoff=2, charges={2: 1, 7: -1}, phases=0.4),
    "strip": Model(square((3, 2)), mass=1.5, cutoff=2, phases="kogut-susskind"),
    "ladder": Model(square((5, 2)), cutoff=2, matter=False, charges={0: 1, 9: -1}),
    "windings": Model(square((3, 2), (True, False)), cutoff=2, matter=False, background=0.3),
    "one winding": Model(square((3, 2), (True, False)), cutoff=1, matter=False, winding=1),
}


@pytest.mark.parametrize("name", MODELS)
def test_levels_are_the_exact_solvers(name):
    model = MODELS[name]
    assert model.energies(3, method="mps") == pytest.approx(model.energies(3), abs=1e-10)
    assert model.gap(method="mps") == pytest.approx(model.gap(), abs=1e-10)
    state = model.ground_state(method="mps")
    assert state.fidelity(model.ground_state()) == pytest.approx(1, abs=1e-10)
    assert state.energy_variance < 1e-10
    assert model.ground_state().energy_variance is None


@pytest.mark.parametrize("name", ["ring", "strip", "ladder"])
def test_observables_need_no_list_of_the_state(name, monkeypatch):
    model = MODELS[name]
    sites = model.lattice.num_sites
    regions = [[0], [0, 1, 2], [1, 2], [0, 2, 4], [1, 4], range(sites), []]
    kicked = sc.Circuit(model.num_qubits, model.cutoffs)
    kicked.append(sc.Cosine(0.3), [], [1])

    def read(state, method):
        broken = sc.simulate(kicked, state, method=method, tolerance=None)
        maps = model.flux_map(state), model.charge_map(state)
        numbers = [model.boundary_occupation(state), model.gauss_violation(broken)]
        return np.concatenate([*maps, numbers, [model.entropy(state, r) for r in regions]])

    expected, state = read(model.ground_state(), "sparse"), model.ground_state(method="mps")
    monkeypatch.setattr(observables, "SHORT_LIST", 0)
    monkeypatch.delattr(type(state._data), "sparse")
    assert read(state, "mps") == pytest.approx(expected, abs=1e-7)


def test_the_schwinger_model_on_a_hundred_sites():
    model = Model(square((100,)), g2=0.2, mass=0.1)
    state = model.ground_state(method="mps", bond=64)
    # TeNPy gives the same, with the fluxes written as sums of charges.
    assert model.energies(method="mps", bond=64)[0] == pytest.approx(-30.381873163775, abs=1e-10)
    assert model.gauss_violation(state) < 1e-12
    assert np.cumsum(model.charge_map(state))[:-1] == pytest.approx(model.flux_map(state), abs=1e-9)


def test_the_example_finds_the_vector_mass():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "schwinger_mass.py"))
    assert in_cp1252(example["main"])[0] == pytest.approx(1 / np.sqrt(np.pi), rel=2e-3)


def test_a_ladder_of_fifty_rungs():
    model = Model(square((50, 2)), matter=False)
    assert model.energies(method="mps", bond=32)[0] == pytest.approx(37.740130082436, abs=1e-9)


def test_fermions_with_no_electric_energy_are_free():
    model = Model(square((20,)), g2=1e-12, mass=0.5)
    hops = (np.eye(20, k=1) + np.eye(20, k=-1)) / 2
    modes = np.linalg.eigvalsh(hops + np.diag(0.5 * (-1.0) ** np.arange(20)))
    assert model.energies(method="mps")[0] == pytest.approx(modes[:10].sum(), abs=1e-9)


@pytest.mark.parametrize(("mass", "flux"), [(4.0, 0), (12.0, 1)])
def test_a_long_string_is_broken_just_if_that_is_cheaper(mass, flux):
    """The string costs 15.5, and a pair twice the mass. No local change joins the two."""
    model = Model(square((40,)), mass=mass, cutoff=2, charges={4: 1, 35: -1})
    state = model.ground_state(method="mps", bond=16)
    assert model.flux_map(state)[20] == pytest.approx(flux, abs=0.05)


@pytest.mark.parametrize(
    ("model", "beyond"),
    [
        (Model(square((40,)), g2=0.25, mass=1.83, charges={4: 1, 35: -1}), {"mass": 2.0}),
        (Model(square((40,)), g2=0.5, mass=1.0, background=0.62), {"background": 0.5}),
    ],
)
def test_the_lower_side_is_found_close_to_a_crossing(model, beyond):
    """The energy of any state is an upper bound, and the other side lies 0.05 to 0.15 higher."""
    trial = model.replace(**beyond).ground_state(method="mps", bond=12)
    assert model.energies(method="mps", bond=12)[0] <= trial.expectation(model.hamiltonian)


def test_a_model_too_long_for_the_exact_solver_points_here():
    model = Model(square((60,)), cutoff=2)
    for call in (model.ground_state, lambda: model.evolve([0.1])):
        with pytest.raises(MemoryError, match='method="mps"'):
            call()
    with pytest.raises(ValueError, match='method="mps"'):
        model.replace(cutoff=None).gap()


def test_a_long_ring_winds_against_its_background():
    ring = Model(square((30,), periodic=True), mass=3.0, background=1.7)
    same = ring.replace(background=-0.3).energies(method="mps", bond=16)
    assert ring.energies(method="mps", bond=16) == pytest.approx(same, abs=1e-8)
    assert ring.flux_map(ring.ground_state(method="mps", bond=16)) == pytest.approx(-2, abs=0.05)


def test_work_grows_linearly_with_the_length(monkeypatch):
    steps, split = [], Sweep.split

    def counted(*arguments):
        steps[-1] += 1
        return split(*arguments)

    monkeypatch.setattr(Sweep, "split", counted)
    for sites in (12, 120):
        steps.append(0)
        Model(square((sites,)), mass=1.0).energies(method="mps", bond=12)
    assert steps[1] < 13 * steps[0]


@pytest.mark.parametrize("name", ["ring", "ladder"])
def test_evolution_is_the_exact_solvers(name):
    model = MODELS[name]
    for ours, exact in zip(model.evolve([0.6], method="mps"), model.evolve([0.6]), strict=True):
        errors = [ours.amplitude(*labels) - value for labels, value in exact.amplitudes().items()]
        assert np.linalg.norm(errors) < 1e-7


def test_an_unphysical_start_is_refused(monkeypatch):
    model = MODELS["one winding"]
    other = model.replace(winding=0).ground_state(method="mps")
    for limit in (observables.SHORT_LIST, 0):
        monkeypatch.setattr(observables, "SHORT_LIST", limit)
        with pytest.raises(ValueError, match="not physical: a mean square of 1 breaks"):
            model.evolve([1.0], other, method="mps")


@pytest.mark.parametrize("times", [None, [0.3]])
def test_a_scan_takes_the_method(times):
    model, options = Model(square((4,)), cutoff=2), {"times": times, "mass": [0.1, 1.0]}
    ours, exact = scan(model, **options, method="mps", bond=16), scan(model, **options)
    assert ours.keys() == exact.keys()
    for name, values in exact.items():
        assert ours[name] == pytest.approx(values, abs=1e-7)


def test_the_static_potential_takes_the_method():
    model = MODELS["open"]
    found = model.static_potential(2, 5, method="mps")
    assert found == pytest.approx(model.static_potential(2, 5), abs=1e-10)


def test_a_model_with_one_state_has_no_more_levels():
    model = Model(square((30,)), matter=False, charges={0: 2, 29: -2})
    assert model.energies(method="mps") == pytest.approx([29 * 2])
    assert "gap" not in scan(model, method="mps")
    with pytest.raises(ValueError, match="no gap"):
        model.gap(method="mps")
    with pytest.raises(ValueError, match="more than the 1 physical states"):
        model.energies(2, method="mps")
