"""The memory guard and the thread count follow the limits that are really on the process."""

import os
import subprocess
import sys
from concurrent.futures import Executor
from types import SimpleNamespace

import numba
import psutil
import pytest

import shared_core as sc
from shared_core.basics.runtime import cgroups, executors, memory, threads

GIB = 2**30
STEP = "slurm/job_7/step_0"


@pytest.fixture
def tree(tmp_path, monkeypatch):
    """A made-up machine with 1 TiB and 64 cores, on which this process holds 1 GiB."""
    own = SimpleNamespace(memory_info=lambda: SimpleNamespace(rss=GIB))
    monkeypatch.setattr(psutil, "Process", lambda: own)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=1024 * GIB))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setattr(cgroups, "PROCESS", tmp_path)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", numba.config.NUMBA_DEFAULT_NUM_THREADS)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)

    def make(controllers, files, root="/"):
        system = f"cgroup cgroup rw,{controllers}" if controllers else "cgroup2 cgroup2 rw"
        (tmp_path / "cgroup").write_text(f"9:pids:/other\n4:{controllers}:/{STEP}\n")
        (tmp_path / "mountinfo").write_text(
            "20 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
            rf"30 20 0:30 {root} {tmp_path}/a\040tree rw shared:9 - {system}"
        )
        for name, value in files.items():
            (path := tmp_path / "a tree" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"{value}\n")

    threads._quota.cache_clear()
    yield make
    threads._quota.cache_clear()


@pytest.mark.parametrize(
    ("controllers", "limit", "use", "unlimited", "prefix"),
    [
        ("", "memory.max", "memory.current", "max", ""),
        ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", 2**63 - 4096, "total_"),
    ],
)
def test_the_tightest_group_above_ours_counts(tree, controllers, limit, use, unlimited, prefix):
    stat = f"anon 5\n{prefix}inactive_file {3 * GIB}\n{prefix}active_file {GIB}"
    files = {
        f"{STEP}/{limit}": unlimited,
        f"slurm/job_7/{limit}": 8 * GIB,
        f"slurm/job_7/{use}": 7 * GIB,
        "slurm/job_7/memory.stat": stat,
        f"slurm/job_8/{limit}": GIB,
        f"slurm/{limit}": 100 * GIB,
    }
    tree(controllers, files)
    assert memory.available_bytes() == 5 * GIB
    with pytest.raises(MemoryError, match=r"5 GiB is available of the 8 GiB that the cgr.*job_7 "):
        sc.simulate(sc.random_circuit(30, [], 5, seed=1), method="dense")


def test_a_container_mounts_only_its_own_group(tree):
    tree("memory", {"memory.limit_in_bytes": 3 * GIB}, root=f"/{STEP}")
    assert memory.available_bytes() == 2 * GIB


def test_a_machine_with_no_groups_offers_all_it_has(tree):
    assert (memory.available_bytes(), threads.thread_count()) == (1024 * GIB, 64)


@pytest.mark.parametrize(
    ("controllers", "files", "count"),
    [
        ("", {f"{STEP}/cpu.max": "max 100000", "slurm/cpu.max": "250000 100000"}, 3),
        ("", {f"{STEP}/cpu.max": "10000 100000", "slurm/cpu.max": "250000 100000"}, 1),
        ("", {f"{STEP}/cpu.max": "9900000 100000"}, 64),
        ("cpu,cpuacct", {"slurm/cpu.cfs_quota_us": 4000, "slurm/cpu.cfs_period_us": 1000}, 4),
        ("cpu,cpuacct", {"slurm/cpu.cfs_quota_us": -1, "slurm/cpu.cfs_period_us": 1000}, 64),
    ],
)
def test_threads_keep_to_a_cpu_quota(tree, controllers, files, count):
    tree(controllers, files)
    assert threads.thread_count() == count
    assert executors.batch_count(Executor()) == 4 * count


def test_threads_follow_the_affinity_unless_their_number_is_set(tree, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {5})
    assert threads.thread_count() == 1
    monkeypatch.setenv("NUMBA_NUM_THREADS", str(numba.config.NUMBA_NUM_THREADS))
    assert threads.thread_count() == numba.config.NUMBA_NUM_THREADS


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these")
@pytest.mark.parametrize(("kind", "used", "flag"), [("AS", "vms", "-v"), ("DATA", "data", "-d")])
def test_a_ulimit_is_seen_and_named(kind, used, flag):
    script = f"""if True:
        import resource, psutil, shared_core as sc
        limit = ((psutil.Process().memory_info().{used} >> 28) + 2) << 28
        resource.setrlimit(resource.RLIMIT_{kind}, (limit, limit))
        print(limit)
        sc.spectrum(sc.pauli("Z" * 26))
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert f"of the {memory.format_bytes(int(done.stdout))} that ulimit {flag} " in done.stderr


def test_small_work_asks_the_system_nothing(monkeypatch):
    asked = []
    monkeypatch.setattr(memory, "_allowances", lambda: asked.append(1) or [(GIB, "")])
    sc.simulate(sc.random_circuit(2, [3, 3], 30, seed=1), tolerance=None)
    assert not asked
    assert memory.fits(GIB)
    assert asked == [1]


def test_sizes_are_written_in_binary_units():
    assert memory.format_bytes(3 * 2**30) == "3 GiB"
    assert memory.format_count(10**40) == "1.00e40"
    with pytest.raises(MemoryError, match=r"a test needs 1 EiB"):
        memory.require(2**60, "a test")
