"""Calls that overlap in threads leave the process's settings as they found them."""

import contextlib
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

import shared_core as sc
from shared_core import control
from shared_core.basics.runtime import executors
from shared_core.basics.runtime.settings import SharedSetting
from shared_core.control import depth_search


def overlap(call):
    """Run ``call(pause)`` in two threads. The first to start is the first to end."""
    inside, leave = [threading.Event(), threading.Event()], [threading.Event(), threading.Event()]

    def run(j):
        return call(lambda: inside[j].set() or leave[j].wait(60))

    with ThreadPoolExecutor(2) as pool:
        futures = []
        for j in range(2):
            futures.append(pool.submit(run, j))
            assert inside[j].wait(60)
        return [leave[j].set() or futures[j].result() for j in range(2)]


def blas_threads():
    return {info["num_threads"] for info in threadpool_info() if info["user_api"] == "blas"}


def too_tight():
    circuit = sc.Circuit(cutoffs=[1])
    circuit.append(sc.RotorX(2), rotors=[0])
    return circuit


def test_overlapping_syntheses_give_blas_its_threads_back(monkeypatch):
    (kind,) = (item for item in vars(depth_search).values() if hasattr(item, "_first_success"))
    own, seen, first_success = threading.local(), [], kind._first_success

    def paused(self):
        own.pause()
        seen.append(blas_threads())
        return first_success(self)

    def call(pause):
        own.pause = pause
        return control.synthesize({0: 0.6, 1: 0.8}, tolerance=1e-2)

    monkeypatch.setattr(kind, "_first_success", paused)
    before = blas_threads()
    with threadpool_limits(1, "blas"):
        lowered = blas_threads()
    overlap(call)
    assert seen == [lowered, lowered]
    assert blas_threads() == before


def test_a_setting_is_made_and_undone_once_by_one_thread():
    log = []

    @contextlib.contextmanager
    def setting():
        log.append(threading.current_thread())
        yield
        log.append(threading.current_thread())

    def call(pause):
        with contextlib.suppress(KeyError), shared.held():
            pause()
            counts.append(len(log))
            raise KeyError

    shared, counts = SharedSetting(setting), []
    overlap(call)
    assert counts == [1, 1]
    assert log == [log[0]] * 2


def test_overlapping_convergence_checks_leave_the_warning_on():
    filters = warnings.filters.copy()
    overlap(lambda pause: sc.converge(lambda _: pause()))
    assert warnings.filters == filters


@pytest.mark.filterwarnings("error")
def test_converge_silences_its_own_workers_and_no_other_thread():
    def calculation(_):
        with pytest.raises(sc.TruncationWarning):
            pool.submit(sc.simulate, too_tight()).result()
        return sc.trajectories(too_tight(), 2, sc.momentum(0), executor=pool)

    with ThreadPoolExecutor(1) as pool:
        assert sc.converge(calculation).converged


def test_overlapping_workers_each_collect_their_own_warnings():
    def call(pause):
        def job(name):
            pause()
            warnings.warn(name, stacklevel=1)

        name = threading.current_thread().name
        return name, executors._Batch(job, [name], origin=None).run()[1]

    before = warnings.filters.copy(), warnings.showwarning
    for name, caught in overlap(call):
        assert list(map(str, caught)) == [name]
    assert (warnings.filters, warnings.showwarning) == before
