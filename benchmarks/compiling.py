"""The counts of docs/compiling.md, and the time that they take.

python benchmarks/compiling.py [gates] [windows] [applications] [qft] [search]

``search`` adds `synthesize` on a window for comparison, which takes about half a minute.
"""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.stats import unitary_group
from timing import verdict

import shared_core as sc
from shared_core import control, gauge, qft, qpe

TOLERANCES = (1e-3, 1e-6, 1e-9)
RANDOM = unitary_group.rvs(2, random_state=1)
# A name, the gate, and the most cosines that it may take to 1e-6.
GATES = [
    ("`Hopping(0.5)`", sc.Hopping(0.5), 20),
    ('`PauliRotation("Z", 0.78)`', sc.PauliRotation("Z", 0.78), 24),
    ("`CD(1, 0)`", sc.CD(1, 0), 40),
    ("`CShift(1)`", sc.CShift(1), 80),
    ("`ConditionalPhase(0.3)`", sc.ConditionalPhase(0.3), 80),
    ("`CShift(1001)`", sc.CShift(1001), None),
    ("`Plaquette(0.3)`", sc.Plaquette(0.3), None),
    ("`Potential(cos 2θ, 0.3)`", sc.Potential(sc.cos({0: 2}), 0.3), None),
    ("`Potential(cos 7θ, 0.3)`", sc.Potential(sc.cos({0: 7}), 0.3), None),
    ("`QubitGate`, random on two qubits", sc.QubitGate(unitary_group.rvs(4, random_state=1)), None),
    ("`PowerOracle`, random on one qubit", sc.PowerOracle(RANDOM), None),
    ("`MomentumSelect`, one random block, period 3", sc.MomentumSelect({1: RANDOM}, 3), None),
    ("`MomentumSelect`, one random block, period 4", sc.MomentumSelect({1: RANDOM}, 4), None),
]


def alone(gate: sc.Gate) -> sc.Circuit:
    circuit = sc.Circuit(gate.num_qubits, [None] * gate.num_rotors)
    circuit.append(gate, range(gate.num_qubits), range(gate.num_rotors))
    return circuit


def row(*cells: Any) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells: Any) -> None:
    print()
    row(*cells)
    print("|" + "---|" * len(cells))


def counts(done: Any) -> str:
    return f"{done.cosines:,}" + (f" + {done.couplings:,}" if done.couplings else "")


def ancillas(circuit: sc.Circuit, done: Any) -> str:
    qubits = done.circuit.num_qubits - circuit.num_qubits
    return f"{qubits}, {done.circuit.num_rotors - circuit.num_rotors}"


def gates() -> None:
    header("Gate", "1e-3", "1e-6", "1e-9", "Ancilla qubits, rotors", "Goal at 1e-6")
    for name, gate, goal in GATES:
        found = [control.compile(alone(gate), tolerance) for tolerance in TOLERANCES]
        met = f"{goal}: {verdict(found[1].cosines <= goal)}" if goal else ""
        row(name, *map(counts, found), ancillas(alone(gate), found[1]), met)


def windows() -> None:
    header("Window", "`MQR({1: π})`, 1e-3", "1e-6", "A random angle at each ℓ, 1e-3", "1e-6")
    for most in (1, 3, 7, 15, 31, 63):
        angles = np.random.default_rng(0).uniform(-math.pi, math.pi, 2 * most + 1)
        tables = sc.MQR({1: math.pi}), sc.MQR(dict(enumerate(angles, -most)))
        found = (control.compile(alone(g), t, window=most) for g in tables for t in TOLERANCES[:2])
        row(most, *map(counts, found))


def applications() -> None:
    model = gauge.Model(gauge.Lattice.square(sites=(3, 2)), g2=1.0, mass=1.5, kappa=1.0, cutoff=2)
    header("Circuit", "Gates", "1e-3", "1e-6", "Strict, 1e-6", "Ancilla qubits, rotors")
    for name, circuit, options in [
        ("A gauge step of 0.1 on the strip", model.trotter_circuit(0.1, 1, order=1), {}),
        ("Phase estimation, 15 momenta", qpe.circuit(RANDOM, qpe.cosine_probe(7)), {}),
        ("The 64-point QFT on two rotors", qft.momentum_code(3, 2), on_code(3)),
    ]:
        found = [control.compile(circuit, t, **options) for t in TOLERANCES[:2]]
        found.append(control.compile(circuit, 1e-6, strict=True, **options))
        row(name, len(circuit), *map(counts, found), ancillas(circuit, found[1]))


def on_code(bits: int) -> dict[str, Any]:
    return {"window": range(1 << bits), "zeros": [0]}


def merged_binary(count: int) -> sc.Circuit:
    """`qft.binary`, with the one-qubit parts of its controlled phases gathered, up to a phase."""
    circuit = sc.Circuit(count)

    def gathered(qubit: int, partners: int) -> None:
        circuit.append(sc.PauliRotation("Z", math.pi / 2 * (1 - 2.0**-partners)), [qubit])

    for qubit in range(count):
        gathered(qubit, qubit)
        circuit.append(sc.QubitGate("H"), [qubit])
        gathered(qubit, count - 1 - qubit)
        for other in range(qubit + 1, count):
            circuit.append(
                sc.PauliRotation("ZZ", -math.pi / 2 ** (other - qubit + 1)), [qubit, other]
            )
    return circuit


def transforms() -> None:
    assert math.isclose(abs(np.vdot(merged_binary(4).matrix(), qft.binary(4).matrix())), 16)
    header("Points", "Binary", "Binary, merged", *(f"Rotors, d = {1 << s}" for s in (1, 2, 3, 6)))
    for count in (6, 12, 24, 48):
        found = [control.compile(build(count)) for build in (qft.binary, merged_binary)]
        found += [
            control.compile(qft.momentum_code(s, count // s), **on_code(s)) for s in (1, 2, 3, 6)
        ]
        row(f"2^{count}", *(f"{done.cosines + done.couplings:,}" for done in found))


def search() -> None:
    header("To 1e-3 on −3 … 3", "`compile`", "`synthesize`", "Ratio")
    for gate in sc.CShift(1), sc.MQR({1: math.pi}), sc.PowerOracle(RANDOM):
        ours = control.compile(alone(gate), 1e-3, window=3).cosines
        peer = control.synthesize(gate, 3, 1e-3).layers
        row(gate.name, ours, peer, f"{ours / peer:.2f}")


def main(names: Iterable[str]) -> None:
    tables = {"gates": gates, "windows": windows, "applications": applications, "qft": transforms}
    for name in names or tables:
        start = time.process_time()
        {**tables, "search": search}[name]()
        print(f"\n{name}: {time.process_time() - start:.1f} s of processor time")


if __name__ == "__main__":
    main(sys.argv[1:])
