"""Time the engines beside their peers: python benchmarks/speed.py [--quick] [part ...]"""

from __future__ import annotations

import argparse
import os
import warnings
from functools import partial

# These slow NumPy down when set, which would flatter the ratios.
for _name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
    os.environ.pop(_name, None)

import figures  # noqa: E402
import numpy as np  # noqa: E402
import peers  # noqa: E402
from timing import best, ratio, verdict  # noqa: E402
from workloads import WORKLOADS, fourier, full_state  # noqa: E402

import shared_core as sc  # noqa: E402
from shared_core.basics.runtime import cache  # noqa: E402

# The least ratio to tensordot, for "dense" and for "automatic".
GOALS = {"gauge-L1": (5, 5), "gauge-L2": (25, 500), "fourier": (30, 30), "layers": (12, 10)}
# Cirq takes minutes on gauge-L2, and Aer pads the other two to 2^27 and 2^24 amplitudes.
SLOW_PEERS = {
    "cirq.Simulator": (peers.cirq_simulator, {"gauge-L1", "fourier", "layers"}),
    "Aer": (peers.aer, {"gauge-L1", "fourier"}),
}


def report(name: str, quick: bool) -> None:
    circuit = WORKLOADS[name]()
    baseline, expected = best(peers.tensordot(circuit))
    print(f"\n{name}: {len(circuit)} gates, {expected.size:,} amplitudes")

    def row(label: str, seconds: float, state: np.ndarray | None = None, note: str = "") -> None:
        if state is not None and not np.abs(state - expected).max() < 1e-10:
            raise SystemExit(f"{label} disagrees with tensordot on {name}")
        print(f"  {label:<28}{seconds:9.4f} s {baseline / seconds:9.1f}×  {note}", flush=True)

    row("NumPy tensordot", baseline)
    for method, goal in zip(("dense", "automatic"), GOALS[name], strict=True):
        run = partial(sc.simulate, circuit, method=method, tolerance=None)
        run()
        seconds, state = best(run, 9)
        row(
            method,
            seconds,
            state.to_array(),
            f"goal {goal}×: {verdict(baseline / seconds >= goal)}",
        )
        run(tolerance=1e-3)
        cost = ratio(partial(run, tolerance=1e-3), run, 1.0)
        print(f"{'    tracked over untracked':<43}{cost:9.2f}×  goal 1.5×: {verdict(cost <= 1.5)}")
        row("  building tables anew", best(lambda run=run: (cache.clear(), run()))[0])
    if name == "fourier":
        run = partial(sc.simulate, fourier(callables=True), method="dense", tolerance=None)
        seconds, state = best(run, 9)
        row("dense, with callable MQRs", seconds, state.to_array())
    run = partial(sc.simulate, circuit, full_state(circuit), method="dense", tolerance=None)
    row("dense, from a full state", best(run)[0])
    row("one memory pass each gate", best(peers.memory_passes(circuit))[0])
    for label, (peer, feasible) in SLOW_PEERS.items():
        if name in feasible and not quick:
            row(label, *best(peer(circuit), 1))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of figures, {', '.join(WORKLOADS)}")
    parser.add_argument("--quick", action="store_true", help="leave out Cirq and Aer")
    options = parser.parse_args()
    parts = options.parts or ["figures", *WORKLOADS]
    if unknown := set(parts) - {"figures", *WORKLOADS}:
        parser.error(f"no part is called {', '.join(unknown)}")
    warnings.simplefilter("ignore", sc.TruncationWarning)
    if "figures" in parts:
        figures.report()
    for part in parts:
        if part in WORKLOADS:
            report(part, options.quick)
