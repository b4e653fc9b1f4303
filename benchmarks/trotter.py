"""Time the choice of steps, resource counts and the adapters' gradients, and count depths.

python benchmarks/trotter.py                 everything, in about a minute
python benchmarks/trotter.py depth slack     some of: depth, steps, slack, resources, gradients
"""

import bisect
import sys

import numpy as np
from qiskit import transpile
from scipy.linalg import expm
from timing import best, verdict

import cirq_rotor as cr
import qiskit_rotor as qr
import shared_core as sc
from shared_core import control, gauge

ERROR = 1e-3


def lattice_model(sites, cutoff, **options):
    return gauge.Model(gauge.Lattice.square(sites), mass=0.5, cutoff=cutoff, **options)


def on_hardware(qc, level, tolerance):
    config = qr.synthesis_config(tolerance)
    return transpile(qc, basis_gates=["cx", "u"], optimization_level=level, hls_config=config)


def depth():
    print("Depth of one first-order step of 0.1 at L = 1, in CX and U: sequential, parallel")
    for sites in ((40,), (6, 6), (3, 3, 3)):
        model = lattice_model(sites, 1)
        circuits = (
            model.trotter_circuit(0.1, 1, order=1, initial=None, ordering=ordering)
            for ordering in ("sequential", "parallel")
        )
        print(f"  {sites}:", *(on_hardware(qr.to_qiskit(c), 1, ERROR).depth() for c in circuits))


def steps():
    print(f"The circuit for t = 1 and error={ERROR} on 6×6 sites at L = 3; the goal is seconds")
    for order, sweeps in ((2, 1), (4, 5)):

        def build(order=order):
            model = lattice_model((6, 6), 3)
            return model.trotter_circuit(1.0, order=order, error=ERROR, ordering="parallel")

        time, circuit = best(build)
        count = (circuit.count_ops()["QUAD"] // circuit.num_rotors - 1) // sweeps
        print(f"  order {order}: {count} steps in {time:.2f} s, {verdict(time < 10)}")


def chosen_and_needed(h, cutoffs, order):
    exact = expm(-1j * h.to_sparse(cutoffs).toarray())

    def suffices(count):
        step = sc.trotter(h, 1 / count, 1, order, cutoffs=cutoffs).matrix()
        return np.linalg.norm(np.linalg.matrix_power(step, count) - exact, 2) <= ERROR

    one, two = (len(sc.trotter(h, 1.0, count, order, cutoffs=cutoffs)) for count in (1, 2))
    gates = len(sc.trotter(h, 1.0, order=order, cutoffs=cutoffs, error=ERROR))
    chosen = 1 + (gates - one) // (two - one)
    return chosen, 1 + bisect.bisect_left(range(1, chosen + 1), True, key=suffices)


def slack():
    print(f"Steps for t = 1 and error={ERROR}, chosen / needed, at orders 1, 2 and 4")
    rotors = sum(sc.momentum(j) ** 2 / 2 for j in range(3))
    rotors -= sum(sc.cos({j: 1, j + 1: -1}) for j in range(2))
    spins = sum(sc.pauli(p, [j, j + 1]) for j in range(5) for p in ("XX", "YY", "ZZ"))
    cases = {
        "pendulum, L = 5": (sc.momentum(0) ** 2 / 2 - sc.cos(0), [5]),
        "3 rotors, L = 2": (rotors, [2] * 3),
        "6 Heisenberg spins": (spins, []),
        "gauge chain of 3, L = 2": (lattice_model((3,), 2).hamiltonian, [2] * 2),
        "one plaquette, L = 1": (lattice_model((2, 2), 1, matter=False).hamiltonian, [1] * 4),
    }
    for name, (h, cutoffs) in cases.items():
        pairs = (chosen_and_needed(h, cutoffs, order) for order in (1, 2, 4))
        print(f"  {name}:", " | ".join(f"{chosen:,} / {needed:,}" for chosen, needed in pairs))


def resources():
    print("Ten second-order steps to t = 1 on 6×6 sites at L = 3; the goal is 60 s")
    qc = qr.to_qiskit(lattice_model((6, 6), 3).trotter_circuit(1.0, 10, ordering="parallel"))
    ours, found = best(lambda: qr.resources(qc, ERROR))
    print(f"  {found}: {ours:.2f} s, {verdict(ours < 60)}")
    share = ERROR / 2 / qc.count_ops()["rotor_plaquette"]
    peer, whole = best(lambda: on_hardware(qc, 0, share), repeats=1)
    assert (whole.count_ops()["cx"], whole.depth()) == (found.cx, found.depth)
    print(f"  transpile, with no T count: {peer:.1f} s, {peer / ours:.0f} times as long")


def gradients():
    model = lattice_model((3, 2), 1)
    circuit, h = model.ansatz(layers=3), model.hamiltonian
    x = np.random.default_rng(1).normal(0, 0.3, len(circuit.parameters))
    print(f"The energy and its {len(x)} derivatives, for three layers on 3×2 sites at L = 1")
    core, _ = best(lambda: control.expectation_gradient(circuit, h, x, tolerance=None), patience=20)
    print(f"  core: {core * 1e3:.1f} ms")
    for name, adapter, own in (
        ("Qiskit", qr, qr.to_qiskit(circuit)),
        ("Cirq", cr, cr.to_cirq(circuit)),
    ):
        time, _ = best(lambda a=adapter, c=own: a.expectation_gradient(c, h, x, tolerance=None))
        print(f"  {name}: {time * 1e3:.1f} ms, {time / core:.1f} times the core's")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (depth, steps, slack, resources, gradients)}
    for name in sys.argv[1:] or parts:
        parts[name]()
