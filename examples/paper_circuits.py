"""Draw the manual's circuits, among them the paper's Figures 6 and 7.

python examples/paper_circuits.py [--output FOLDER] [--quantikz]
"""

import argparse
from pathlib import Path

from qiskit import QuantumCircuit

import qiskit_rotor as qr
import shared_core as sc
from shared_core import plots, qft


def phase_estimation(output):
    """The oracle moves the probe's angle by the eigenphase, and a meter reads that angle."""
    circuit = sc.Circuit(qubits=1, cutoffs=[None])
    circuit.append(sc.PowerOracle(sc.QubitGate("T")), qubits=[0], rotors=[0])
    circuit.measure_angle("φ", 0)
    return plots.circuit(circuit, labels=["|ψ⟩", "|+⟩"], output=output)


def fourier_stage(output):
    """The first stage of the transform on three bits, which replaces the bit j = 2."""
    whole = qr.to_qiskit(qft.momentum_code(bits=3))
    stage = QuantumCircuit(*whole.qregs)
    for item, label in zip(whole.data, ["B₂†", None, None, None, None, "B₂"], strict=False):
        gate = item.operation
        if label:
            gate.label = label
        stage.append(gate, item.qubits)
    return qr.draw(stage, labels=["|0⟩", "|ℓ⟩"], output=output)


def feed_forward(output):
    """The manual's example of noise, meters and a classical wire."""
    circuit = sc.Circuit(qubits=2, cutoffs=[3])
    circuit.append(sc.PauliRotation("Y", 0.3), qubits=[0])
    circuit.append(sc.QubitGate("CX"), qubits=[0, 1])
    circuit.append(sc.CShift(1), qubits=[1], rotors=[0])
    circuit.append(sc.noise.Dephasing(0.1), rotors=[0])
    circuit.measure("s", rotors=[0], modulo=2)
    circuit.append(sc.QubitGate("X"), qubits=[1], when={"s": 1})
    circuit.measure_angle("a", 0)
    return plots.circuit(circuit, labels=["left", "right", "link"], output=output)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--output", type=Path, default=Path(), help="the folder for the PNG files")
    parser.add_argument("--quantikz", action="store_true", help="print LaTeX, and write no file")
    options = parser.parse_args()
    for draw in (phase_estimation, fourier_stage, feed_forward):
        if options.quantikz:
            print(draw("quantikz"), end="\n\n")
            continue
        options.output.mkdir(parents=True, exist_ok=True)
        path = options.output / f"{draw.__name__}.png"
        draw("mpl").figure.savefig(path, dpi=140, pil_kwargs={"optimize": True})
        print("Wrote", path)


if __name__ == "__main__":
    main()
