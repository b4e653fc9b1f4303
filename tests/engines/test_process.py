"""How the engines behave in a process: memory, threads, forks, Ctrl-C and the progress bar."""

import io
import math
import multiprocessing
import signal
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numba
import numpy as np
import pytest
from numba.core import caching

import shared_core as sc
from shared_core.basics.runtime import cache, jit, memory, progress, threads
from tests.engines.support import circuit_of, kicks, random_state

_CUTOFFS = [5, 4, 5, 4]


def final_array(seed):
    """A run that is large enough to be split over threads."""
    circuit, start = sc.random_circuit(4, _CUTOFFS, 25, seed), random_state(4, _CUTOFFS, seed)
    return sc.simulate(circuit, start, tolerance=math.inf).to_array()


@pytest.fixture
def use_threads(monkeypatch):
    def use(count):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", count)
        threads._pool.cache_clear()

    yield use
    threads._pool.cache_clear()


def peak_bytes(function):
    cache.clear()
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "circuit",
    [
        sc.random_circuit(4, _CUTOFFS, 40, seed=1),
        circuit_of(
            0, [150, 120], sc.Cosine(3.0), sc.SUM(), sc.CPHS(0.3), (sc.Cosine(1.0), [], [1])
        ),
        circuit_of(1, [7] * 4, sc.Plaquette(0.4), sc.QUAD(0.2), sc.CShift(2)),
    ],
    ids=["tiles", "long axes", "wide gate"],
)
def test_the_number_of_threads_changes_only_rounding(circuit, use_threads, monkeypatch):
    monkeypatch.setattr(threads, "_MIN_WORK", 1000)
    start, states = random_state(circuit.num_qubits, circuit.cutoffs, seed=1), []
    for count in (1, 2, 7):
        use_threads(count)
        states.append(sc.simulate(circuit, start, tolerance=math.inf))
    for state in states[1:]:
        assert np.abs(state.to_array() - states[0].to_array()).max() < 1e-15
        assert state.truncation_by_gate == pytest.approx(dict(states[0].truncation_by_gate))


def test_several_threads_may_simulate_at_once(use_threads):
    use_threads(3)
    seeds = [0, 1, 2] * 3
    cache.clear()
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(final_array, seeds))
    alone = list(map(final_array, range(3)))
    assert all(
        np.abs(a - alone[seed]).max() < 1e-15 for seed, a in zip(seeds, together, strict=True)
    )


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_workers_may_simulate_after_their_parent(use_threads):
    use_threads(2)
    expected = list(map(final_array, range(2)))
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        found = list(pool.map(final_array, range(2), timeout=120))
    assert np.abs(np.array(found) - expected).max() < 1e-15


def test_a_thread_may_outlive_the_main_thread():
    script = """if True:
        import threading
        from shared_core.basics.runtime import threads
        threads.thread_count = lambda: 2
        def late():
            threading.main_thread().join()
            print(sum(threads.run_split(lambda start, stop: stop - start, 99, 10**7)))
        threading.Thread(target=late).start()
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "99\n", done.stderr


def test_an_interrupt_drops_the_rest_of_a_long_pass(use_threads):
    use_threads(2)
    started, finished, interrupted = [], [], threading.Event()

    def part(start, stop):
        started.append(start)
        if threading.current_thread() is threading.main_thread():
            interrupted.set()
            raise KeyboardInterrupt
        interrupted.wait()
        threading.Event().wait(0.02)
        finished.append(start)

    with pytest.raises(KeyboardInterrupt):
        threads.run_split(part, 10**6, 10**12)
    assert len(finished) == len(started) - 1 < 1000


def test_ctrl_c_ends_a_run_and_spoils_nothing(monkeypatch):
    circuit, start = sc.random_circuit(4, _CUTOFFS, 25, 0), random_state(4, _CUTOFFS, 0)
    expected, steps = final_array(0), []

    def advance(self, amount=1):
        steps.append(amount)
        if len(steps) == 5:
            signal.raise_signal(signal.SIGINT)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with monkeypatch.context() as patch:
        patch.setattr(progress.Progress, "advance", advance)
        with pytest.raises(KeyboardInterrupt):
            sc.simulate(circuit, start, tolerance=math.inf)
    signal.signal(signal.SIGINT, handler)
    assert len(steps) == 5
    assert (
        np.abs(sc.simulate(circuit, start, tolerance=math.inf).to_array() - expected).max() < 1e-15
    )


class _Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "notebook", "delay", "shown"),
    [
        (_Terminal, False, 0, True),
        (io.StringIO, True, 0, True),
        (io.StringIO, False, 0, False),
        (_Terminal, False, 3600, False),
    ],
    ids=["terminal", "notebook", "log file", "short run"],
)
def test_only_a_long_run_with_a_viewer_shows_a_bar(stream, notebook, delay, shown, monkeypatch):
    monkeypatch.setattr(progress, "DELAY_SECONDS", delay)
    monkeypatch.setattr(sys, "stderr", output := stream())
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    if not notebook:
        monkeypatch.delitem(sys.modules, "ipykernel")
    sc.simulate(kicks(5, 50))
    assert ("simulate" in output.getvalue() and "%" in output.getvalue()) == shown
    assert shown or not output.getvalue()


@pytest.mark.parametrize(
    ("circuit", "method", "size"),
    [
        (sc.Circuit(9, [2] * 12), "dense", r"125,000,000,000 amplitudes needs 1\.819 TiB"),
        (sc.Circuit(0, [10**30]), "dense", "2.00e30 amplitudes"),
        (
            circuit_of(50, [1], *[(sc.QubitGate("H"), [q], []) for q in range(50)]),
            "automatic",
            "iB",
        ),
        (circuit_of(0, [None], sc.Cosine(1e10)), "automatic", "iB"),
    ],
    ids=["lattice", "cutoff", "superposition", "kick"],
)
def test_a_state_too_big_is_refused_with_its_size_before_allocating(circuit, method, size):
    def refused():
        with pytest.raises(MemoryError, match=size):
            sc.simulate(circuit, method=method)

    refused()
    assert peak_bytes(refused) < 2**22


def test_a_sparse_state_that_outgrows_memory_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 2**26)
    gates = [sc.SUM(), *((sc.Cosine(9.0), [], [j]) for j in range(8))]
    with pytest.raises(MemoryError, match="a sparse state of"):
        sc.simulate(circuit_of(0, [30] * 8, *gates))


def _with_snapshot(circuit):
    circuit.snapshot("value", sc.pauli("X") * sc.cos(1) + sc.momentum(0) ** 2)
    return circuit


@pytest.mark.parametrize(
    "circuit",
    [
        _with_snapshot(sc.random_circuit(4, [8] * 4, 30, seed=2)),
        circuit_of(0, [500, 500], sc.Cosine(2.0), sc.SUM()),
        circuit_of(0, [16] * 4, sc.Plaquette(0.3)),
    ],
    ids=["random", "SUM", "Plaquette"],
)
def test_the_dense_engine_takes_little_more_memory_than_its_state(circuit):
    start = random_state(circuit.num_qubits, circuit.cutoffs, seed=1)

    def run():
        sc.simulate(circuit, start, method="dense", tolerance=None)

    run()
    assert peak_bytes(run) < 2.2 * start._data.array.nbytes


def test_a_kernel_compiles_with_no_folder_to_write_to(monkeypatch):
    def double(x):
        return 2 * x

    def read_only(self):
        raise PermissionError

    for locator in caching.CacheImpl._locator_classes:
        monkeypatch.setattr(locator, "ensure_cache_path", read_only)
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(double)
    assert jit.kernel(double)(21) == 42
