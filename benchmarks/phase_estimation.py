"""Phase estimation at research size: oracles that keep U's structure, energies and orders.

Run ``python benchmarks/phase_estimation.py``. ``--slow`` adds the dense diagonalization of 12
qubits, and the coverage of the energies' intervals.
"""

from __future__ import annotations

import resource
import sys
import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Operator
from scipy.sparse.linalg import eigsh, expm_multiply
from timing import best, verdict

import qiskit_rotor as qr
import shared_core as sc
from shared_core import gauge, qpe


def layer(qubits: int) -> QuantumCircuit:
    qc = QuantumCircuit(qubits)
    for q in range(qubits):
        qc.ry(0.3 + 0.1 * q, q)
    for q in range(qubits - 1):
        qc.cx(q, q + 1)
    return qc


def random_paulis(qubits: int, terms: int) -> sc.Operator:
    rng = np.random.default_rng(1)
    strings = ("".join(rng.choice(list("IXYZ"), qubits)) for _ in range(terms))
    return sum((rng.normal() * sc.pauli(string) for string in strings), sc.Operator())


def row(name: str, ours: Callable[[], Any], peer: str, theirs: Callable[[], Any]) -> None:
    (own, _), (other, _) = best(ours, 3), best(theirs, 1)
    print(f"| {name} | {own:.3g} s | {peer} | {other:.3g} s | {own / other:.2g} |")


def oracles() -> None:
    print("| Oracle | Ours | Peer | Its time | Ratio |\n|---|---|---|---|---|")
    probe = qpe.cosine_probe(245)

    def run(unitary: Any) -> Callable[[], Any]:
        return lambda: sc.simulate(qpe.circuit(unitary, probe))

    small, large = (qr.from_qiskit(layer(qubits)) for qubits in (7, 10))
    run(small)(), run(large)()
    row("A layer on 7 qubits, L = 245", run(small), "Its matrix, tabulated", run(small.matrix()))

    def by_hand() -> None:
        for matrix in (forward := large.matrix()), forward.conj().T:
            vector = np.eye(len(matrix))[0]
            for _ in range(probe.cutoff):
                vector = matrix @ vector

    row("A layer on 10 qubits, L = 245", run(large), "NumPy, with its matrix", by_hand)
    h = random_paulis(10, 100)

    def with_scipy() -> None:
        for sign in (1, -1):
            generator = 0.04j * sign * h.to_sparse([])
            expm_multiply(generator, np.eye(1024)[0], 0, probe.cutoff, probe.cutoff + 1)

    row("100 Pauli terms on 10 qubits", run(sc.Evolution(h, 0.04)), "`expm_multiply`", with_scipy)
    tracemalloc.start()
    run(large)()
    states = tracemalloc.get_traced_memory()[1] / (16 * 1024 * len(probe.window))
    tracemalloc.stop()
    print(f"\nThe layer on 10 qubits peaks at {states:.1f} times the state's memory.")
    counts = []
    for unitary in layer(6), Operator(layer(6)):
        qc = QuantumCircuit(6)
        qc.add_register(link := qr.RotorRegister(3))
        qc.append(qr.PowerOracle(unitary), [*range(6), link])
        counts.append(transpile(qc, basis_gates=["cx", "u"], seed_transpiler=1).count_ops()["cx"])
    print(
        f"A layer on 6 qubits at L = 3 takes {counts[0]} CX, and its matrix {counts[1]}. "
        f"Goal 574: {verdict(counts[0] <= 574)}.\n"
    )


def energies(slow: bool) -> None:
    h = random_paulis(12, 200)
    (exact,), vectors = eigsh(h.to_sparse([]), 1, which="SA")
    seconds, result = best(lambda: qpe.energy(h, vectors[:, 0], 1.6e-3, seed=1), 1)
    peak, error = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, result.energy - exact
    print(
        f"The energy of 200 Pauli terms on 12 qubits: {seconds:.1f} s and {peak:.2f} GB for the "
        f"process, off by {abs(error):.1e}, with L = {result.probe.cutoff} and {result.shots:,} "
        f"shots. Goal 30 s, 1 GB and 1.6e-3: "
        f"{verdict(seconds < 30 and peak < 1 and abs(error) < 1.6e-3)}."
    )
    model = gauge.Model(gauge.Lattice.square(sites=(3, 2)), g2=1, mass=1.5, kappa=1, cutoff=2)
    strip, result = best(lambda: qpe.energy(model.hamiltonian, model.vacuum(), seed=1), 1)
    error = abs(result.energy - model.energies()[0])
    print(f"The gauge strip, from its vacuum: {strip:.1f} s, off by {error:.1e}.")
    if slow:
        dense, _ = best(lambda: np.linalg.eigvalsh(h.to_sparse([]).toarray()), 1)
        print(f"NumPy's eigvalsh on the 12 qubits: {dense:.1f} s, ratio {seconds / dense:.2g}.")
        coverage()


def coverage(runs: int = 250) -> None:
    h = random_paulis(4, 12)
    exact, vectors = np.linalg.eigh(h.to_sparse([]).toarray())
    for weights in [1], [0.6, 0.4], [0.97, *[0.002] * 15]:
        state = vectors[:, : len(weights)] @ np.sqrt(weights)
        intervals = (qpe.energy(h, state, 0.02, seed).interval for seed in range(runs))
        share = np.mean([low <= exact[0] <= high for low, high in intervals])
        print(f"With {len(weights)} level(s), {share:.1%} of {runs} intervals cover the heaviest.")


def orders() -> None:
    seconds, found = best(lambda: qpe.order(2, 143, seed=1), 1)
    met = verdict(seconds < 10 and found == 60)
    print(f"The order of 2 modulo 143 is {found}, in {seconds:.2f} s. Goal 10 s: {met}.")


if __name__ == "__main__":
    orders()
    energies("--slow" in sys.argv)
    print()
    oracles()
