import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import shared_core as sc
from shared_core import gauge
from shared_core.basics.runtime import progress
from tests.gauge import cases
from tests.gauge.cases import MODELS, PAPER, square

NAMES = ("plaquette", "electric", "imbalance", "correlation", "boundary_occupation")
GRID = {"g2": [0.5, 1.0, 2.0], "cutoff": [1, 2]}


def test_axes_come_in_the_order_given():
    results = gauge.scan(PAPER, **GRID)
    assert results.keys() == {"energy", "gap", *NAMES}
    assert {array.shape for array in results.values()} == {(3, 2)}
    found = [results[name][1, 1] for name in NAMES]
    np.testing.assert_allclose(found, cases.IN_THE_GROUND_STATE, rtol=0, atol=6e-11)
    corner = PAPER.replace(g2=2.0, cutoff=1)
    assert results["gap"][2, 0] == pytest.approx(corner.gap(), abs=1e-12)
    assert results["energy"][2, 0] == pytest.approx(corner.energies()[0], abs=1e-12)


def test_times_are_the_last_axis():
    results = gauge.scan(PAPER, times=[0, 1, 2], cutoff=np.arange(1, 3))
    found = [results[name][1, 2] for name in NAMES]
    np.testing.assert_allclose(found, cases.AT_TIME_TWO, rtol=0, atol=6e-11)
    assert np.ptp(results["energy"], axis=1).max() < 1e-12
    string = PAPER.string_state([0, 1])
    maps = gauge.scan(PAPER, "flux_map", times=[0, 1], initial=string, g2=[1, 2, 3])["flux_map"]
    assert maps.shape == (3, 2, 7)
    assert maps[:, 0].tolist() == [[1, 0, 0, 0, 0, 0, 0]] * 3


def test_observables_may_be_operators_or_functions():
    observables = {"E": sc.momentum(0), "own": lambda model, state: model.flux_map(state)[0]}
    results = gauge.scan(PAPER, observables, mass=[0, 1])
    assert results["E"].min() > 0.01
    np.testing.assert_allclose(results["E"], results["own"], rtol=0, atol=1e-13)


def test_the_default_observables_are_those_that_apply():
    assert gauge.scan(MODELS["chain"]).keys().isdisjoint({"plaquette", "correlation"})
    assert "imbalance" not in gauge.scan(MODELS["pure"])


def test_lattices_of_different_sizes():
    results = gauge.scan(PAPER, ["dimension", "charge_map"], lattice=[square((2,)), square((3, 2))])
    assert results["dimension"].tolist() == [2, 302]
    assert [len(charges) for charges in results["charge_map"]] == [2, 6]


def dask_client():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    return distributed.Client(n_workers=2, **options)


@pytest.mark.parametrize(
    "start",
    [
        lambda: ThreadPoolExecutor(3),
        lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
        dask_client,
    ],
    ids=["threads", "processes", "dask"],
)
def test_an_executor_changes_no_result(start):
    for_states = {"times": [0.5], "initial": PAPER.ground_state(), "mass": [0, 1]}
    with start() as executor:
        for options in (GRID, for_states):
            expected = gauge.scan(PAPER, **options)
            for name, array in gauge.scan(PAPER, executor=executor, **options).items():
                np.testing.assert_allclose(array, expected[name], rtol=0, atol=1e-13)
        with pytest.raises(ValueError, match="cutoff=None"):
            gauge.scan(PAPER, ["energy"], executor=executor, cutoff=[1, None])


def test_a_long_scan_shows_a_progress_bar(monkeypatch, capsys):
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    gauge.scan(PAPER, ["energy"], g2=[1, 2])
    assert "scan:" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"coupling": [1]}, ValueError, "got 'coupling'"),
        ({"g2": 1.0}, TypeError, "g2 must be a sequence"),
        ({"g2": []}, ValueError, "g2 is empty"),
        ({"g2": [1, -1]}, ValueError, "g2 must be positive"),
        ({"observables": ["W"]}, ValueError, "'plaquette'"),
        ({"observables": {"x": 3}}, ValueError, "operator or a function"),
        ({"initial": PAPER.vacuum()}, ValueError, "pass times"),
        ({"executor": 4}, TypeError, "ProcessPoolExecutor"),
    ],
)
def test_bad_scans(options, error, message):
    with pytest.raises(error, match=message):
        gauge.scan(PAPER, **options)


def test_the_initial_state_is_given_at_the_start():
    model = gauge.Model(gauge.Lattice.square(sites=(2, 2)), cutoff=1)
    expected = [state.expectation(model.electric()) for state in model.evolve([0, 1.5])]
    later = model.evolve([-2, -0.5], start=-2)
    assert [state.expectation(model.electric()) for state in later] == pytest.approx(expected)
    found = gauge.scan(model, ["electric"], times=[-2, -0.5], start=-2)
    assert found["electric"] == pytest.approx(expected)
    with pytest.raises(ValueError, match="start has no effect"):
        gauge.scan(model, start=1)
