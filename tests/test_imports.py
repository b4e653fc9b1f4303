"""Importing the core is cheap, and its applications load when they are used."""

import subprocess
import sys
from pathlib import Path

import shared_core as sc


def test_importing_the_core_loads_nothing_heavy():
    script = "import sys, shared_core, shared_core.qpe, shared_core.qft; print(*sys.modules)"
    root = Path(sc.__file__).parents[1]
    output = subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True)
    loaded = {name.split(".")[0] for name in output.split()}
    heavy = {"scipy", "numba", "stim", "flint", "sympy", "matplotlib", "tqdm", "qiskit", "cirq"}
    assert "numpy" in loaded
    assert not loaded & heavy


def test_an_application_loads_on_first_use():
    script = "import shared_core as sc; print(sc.gauge.Lattice.square((3,)).links)"
    root = Path(sc.__file__).parents[1]
    output = subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True)
    assert output.strip() == "((0, 1), (1, 2))"
    assert not hasattr(sc, "gauges")
