"""The package loads its names on first use, since every ``transpile`` imports it."""

import subprocess
import sys
from pathlib import Path

import pytest

import qiskit_rotor as qr

SCRIPT = """
import sys
from qiskit import QuantumCircuit, transpile

def ours():
    return {name for name in sys.modules if name.startswith(("qiskit_rotor", "shared_core"))}

qc = QuantumCircuit(3)
qc.ccx(0, 1, 2)
transpile(qc, basis_gates=["cx", "u"])
loading = {"shared_core" + end for end in ("", ".interop", ".interop.loading", ".interop.renamed")}
assert ours() == {"qiskit_rotor", "qiskit_rotor.synthesis"} | loading, ours()

import qiskit_rotor as qr

assert {"Gamma", "sample", "qpe"} <= set(dir(qr))

# A pickle can name any module, so each has to import before all the others.
for name in sorted(name for name in ours() if name.startswith("qiskit_rotor.")):
    for loaded in ours():
        if loaded.startswith("qiskit_rotor"):
            del sys.modules[loaded]
    __import__(name)
"""


def test_transpiling_a_qubit_circuit_imports_only_the_plugin():
    subprocess.run([sys.executable, "-c", SCRIPT], cwd=Path(qr.__file__).parents[1], check=True)


def test_the_names_are_those_of_an_ordinary_module():
    names = {}
    exec("from qiskit_rotor import *", names)
    assert names.keys() - {"__builtins__"} == set(qr.__all__)
    assert qr.building.registers.RotorRegister is qr.RotorRegister
    for name in ("Gama", "a.b"):
        with pytest.raises(AttributeError, match=name):
            getattr(qr, name)
