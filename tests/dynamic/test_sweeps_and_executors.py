"""Sweeps and trajectories give the same results on any executor."""

import functools
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import special

import shared_core as sc
from shared_core import noise

T = sc.Parameter("t")


def noisy(t=T, cutoff=12):
    circuit = sc.Circuit(1, [cutoff])
    circuit.append(sc.PSR("X", sc.cos(0), t), [0], [0])
    circuit.append(noise.MomentumDiffusion(0.3), rotors=[0])
    circuit.measure("s", rotors=[0], modulo=3, error=noise.ReadoutError(0.1))
    circuit.append(sc.PauliRotation("Y", sc.outcome("s")), [0])
    circuit.postselect(0, [0])
    circuit.append(noise.Relaxation(0.2), rotors=[0])
    circuit.append(noise.Dephasing(0.1), rotors=[0], when={"s": 1})
    circuit.measure_angle("a", 0)
    return circuit


def results(executor):
    samples = sc.sample(noisy(1.0), 60, seed=1, executor=executor)
    swept = sc.sweep(noisy(), {"t": [0.5, 1.0, 1.5]}, shots=5, seed=2, executor=executor)
    states = sc.trajectories(noisy(1.0), 5, seed=3, executor=executor)
    tables = [{key: rows.tolist() for key, rows in table.items()} for table in (samples, *swept)]
    return tables, [(state.amplitudes(), state.truncation_error) for state in states]


@pytest.fixture(scope="module")
def expected():
    return results(None)


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.mark.parametrize("workers", [1, 3, 40])
def test_threads_change_nothing(expected, workers):
    with ThreadPoolExecutor(workers) as pool:
        assert results(pool) == expected


def test_processes_change_nothing(expected, processes):
    assert results(processes) == expected


def test_warnings_and_errors_reach_the_caller(processes):
    tight = noisy(2.0, cutoff=2)
    messages = []
    for executor in (None, processes):
        with pytest.warns(sc.TruncationWarning, match="rotor 0") as caught:
            sc.sample(tight, 40, seed=1, executor=executor)
        messages.append([str(warning.message) for warning in caught])
    assert messages[0] == messages[1]
    with pytest.warns(sc.TruncationWarning, match="rotor 0"):
        sc.trajectories(tight, 2, seed=1, executor=processes)
    with pytest.raises(ValueError, match="no finite real value"):
        sc.sweep(noisy(1 / T), {"t": [1, 0]}, executor=processes)


def _mean_momentum_or_exit(marker, state):
    """The first worker to meet ℓ > 0 dies on the spot, in the middle of its batch."""
    value = state.expectation(sc.momentum(0))
    if marker is not None and value > 0.5:
        try:
            with marker.open("x") as file:
                file.write(str(os.getpid()))
        except FileExistsError:
            return value
        os._exit(1)
    return value


def test_a_cluster_that_loses_a_worker_changes_nothing(expected, tmp_path):
    distributed = pytest.importorskip("distributed")
    marker = tmp_path / "lost"

    def run(marker, executor):
        observable = functools.partial(_mean_momentum_or_exit, marker)
        return sc.trajectories(noisy(1.0), 40, observable, seed=4, executor=executor)

    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path),
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        before = set(client.run(os.getpid).values())
        assert run(marker, client) == run(None, None)
        assert int(marker.read_text()) in before - {os.getpid()}
        assert results(client) == expected


def test_a_sweep_covers_its_grid_in_order():
    circuit = sc.Circuit(cutoffs=[None])
    circuit.append(sc.Cosine(T * sc.Parameter("u")), rotors=[0])
    grid = {"u": [1, 2], T: np.array([0.5, 1.0, 3.0])}
    times = np.outer(*grid.values()).ravel()
    assert sc.sweep(circuit, grid, [sc.momentum(0) ** 2, sc.cos(0)]) == pytest.approx(
        np.stack([times**2 / 2, 0 * times], axis=1)
    )
    states = sc.sweep(circuit, [{"u": 1, "t": t} for t in times])
    assert [state.amplitude([], [0]) for state in states] == pytest.approx(special.j0(times))


def test_a_sweep_averages_a_noisy_circuit_over_its_trajectories():
    circuit = sc.Circuit(1, [3])
    circuit.append(sc.PauliRotation("Y", T), [0])
    circuit.append(sc.RotorX(3), rotors=[0])
    circuit.append(noise.Relaxation(0.3), rotors=[0])
    observables = [sc.momentum(0), sc.pauli("Z", [0])]
    means = sc.sweep(circuit, {"t": [0, 1]}, observables, trajectories=200, seed=1)
    assert means[:, 0] == pytest.approx([2.1, 2.1], abs=0.2)
    assert means[0, 0] != means[1, 0]
    assert means[:, 1] == pytest.approx(np.cos([0, 1]))


def test_more_trajectories_extend_the_same_sequence():
    few, many = (
        sc.trajectories(noisy(1.0), n, lambda state: state.measurements["s"][0], seed=1)
        for n in (6, 20)
    )
    assert few == many[:6]
    assert len(set(few)) > 1


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: sc.sweep(noisy(), [{"u": 1}]), ValueError, "give a value to each"),
        (lambda: sc.sweep(noisy(), {"t": 1}), TypeError, "sequence"),
        (lambda: sc.sweep(noisy(), {"t": [1]}, sc.cos(0), shots=5), ValueError, "only one"),
        (lambda: sc.sweep(noisy(), {"t": [1]}, sc.cos(3)), ValueError, "rotor 3"),
        (lambda: sc.sweep(noisy(), {"t": [1]}, sc.cos(0)), ValueError, "how many to average"),
        (lambda: sc.sweep(noisy(), {"t": [1]}, trajectories=2), ValueError, "pass an operator"),
        (lambda: sc.sweep(noisy(), {"t": [1]}, executor=4), TypeError, "executor"),
        (lambda: sc.sample(noisy(1.0), executor="dask"), TypeError, "executor"),
        (lambda: sc.trajectories(noisy(1.0), 0), ValueError, "count"),
        (lambda: sc.trajectories(noisy(), 1), ValueError, "unbound"),
    ],
)
def test_mistakes(call, error, message):
    with pytest.raises(error, match=message):
        call()
