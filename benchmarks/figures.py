"""The engines' figures that need no peer, each beside its goal. `speed.py` prints them."""

from __future__ import annotations

import math
import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import workloads
from peers import shape_of
from timing import best, ratio, verdict

import shared_core as sc
from shared_core.basics.runtime import cache


def _row(label: str, value: float, unit: str, goal: float | None = None) -> None:
    note = "" if goal is None else f"goal {goal:g}: {verdict(value <= goal)}"
    print(f"  {label:<62}{value:9.3g} {unit:<4} {note}", flush=True)


def _runner(circuit: sc.Circuit, initial: Any = None, **options: Any) -> Callable[[], sc.State]:
    """The call to time, after its warm-up."""
    run = partial(sc.simulate, circuit, initial, **{"tolerance": None, **options})
    run()
    return run


def _seconds(circuit: sc.Circuit, initial: Any = None, **options: Any) -> float:
    return best(_runner(circuit, initial, **options), 200, 1.0)[0]


def _one_gate(gate: sc.Gate, cutoff: int) -> sc.Circuit:
    circuit = sc.Circuit(cutoffs=[cutoff] * gate.num_rotors)
    circuit.append(gate, rotors=range(gate.num_rotors))
    return circuit


def _lattice() -> None:
    seconds, state = best(_runner(workloads.gauge_steps(2, sites=(3, 3))))
    _row(f"3×3 sites at L = 2, ten steps, {len(state.amplitudes()):,} nonzero", seconds, "s", 2)
    if sys.platform != "win32":
        import resource

        unit = 1 if sys.platform == "darwin" else 1024
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
        _row("  peak memory of the whole process", peak / 1e9, "GB", 1)


def _one_rotor() -> None:
    for cutoff in (24, None):
        _row(f"ten gates, cutoff {cutoff}", 1e3 * _seconds(workloads.kicks(5, cutoff)), "ms", 1)
    ten = workloads.kicks(5, 40)
    _row("  tracked over untracked", ratio(_runner(ten, tolerance=1e-3), _runner(ten)), "×", 1.5)
    kicks = workloads.kicks(1000, None, snapshot=sc.momentum(0) ** 2)
    _row("1,000 kicks with snapshots, no cutoff", _seconds(kicks), "s")


def _wide_gates() -> None:
    gates = [(sc.Cosine(5), 100_000, 10), (sc.SUM(), 500, None), (sc.Plaquette(0.5), 10, None)]
    for gate, cutoff, goal in gates:
        circuit = _one_gate(gate, cutoff)
        seconds = _seconds(circuit, workloads.full_state(circuit), method="dense")
        _row(f"{gate.name} at L = {cutoff:,}, on a full state", 1e3 * seconds, "ms", goal)


def _first_call() -> None:
    """A new process, with nothing compiled and then with Numba's cache filled."""
    script = "import workloads as w; w.sc.simulate(w.layers(1), tolerance=None)"
    with tempfile.TemporaryDirectory() as folder:
        environment = {**os.environ, "NUMBA_CACHE_DIR": folder}
        command = [sys.executable, "-c", script]
        run = partial(
            subprocess.run, command, cwd=Path(__file__).parent, env=environment, check=True
        )
        for label in ("compiling its kernels", "with the kernels cached on disk"):
            _row(f"a new process and one layer, {label}", best(run, 1)[0], "s")


def _memory() -> None:
    circuits = {name: build() for name, build in workloads.WORKLOADS.items()}
    circuits["layers, 10 times the gates"] = workloads.layers(depth=100)
    circuits["SUM at L = 500"] = _one_gate(sc.SUM(), 500)
    circuits["RotorSwap at L = 500"] = _one_gate(sc.RotorSwap(), 500)
    circuits["RotorX at L = 10⁶"] = _one_gate(sc.RotorX(1), 10**6)
    circuits["Plaquette at L = 10"] = _one_gate(sc.Plaquette(0.5), 10)
    for name, circuit in circuits.items():
        run = _runner(circuit, method="dense")
        cache.clear()
        tracemalloc.start()
        run()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        size = 16 * math.prod(shape_of(circuit))
        _row(f"dense peak memory over the state, {name}", peak / size, "×", 2.2)


def _scaling() -> None:
    """Linear growth keeps the time for each gate and amplitude the same."""

    def work(circuit: sc.Circuit) -> int:
        return len(circuit) * math.prod(shape_of(circuit))

    layers, gauge = workloads.layers, workloads.gauge_steps
    pairs = {
        "layers, 10 times the gates": (layers(), layers(depth=100), "dense"),
        "layers, 11 times the amplitudes": (layers(), layers(cutoff=15), "dense"),
        "gauge-L2, 10 times the gates": (gauge(2), gauge(2, steps=100), "dense"),
        "gauge-L2, 10 times the gates, sparse": (gauge(2), gauge(2, steps=100), "sparse"),
        "gauge-L2, 10.5 times the amplitudes": (gauge(2), gauge(3), "dense"),
    }
    for name, (small, large, method) in pairs.items():
        growth = ratio(_runner(large, method=method), _runner(small, method=method))
        _row(f"time over linear, {name}", growth * work(small) / work(large), "×", 1.5)


def report() -> None:
    """Print every figure. The first one needs a process that has not yet held a large state."""
    print("figures")
    for figures in (_lattice, _one_rotor, _wide_gates, _first_call, _memory, _scaling):
        figures()
