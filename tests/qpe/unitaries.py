"""Unitaries of each form that the oracle holds."""

import numpy as np

import shared_core as sc

ISING = sc.pauli("ZZ", [0, 1]) + 0.6 * sc.pauli("X", [0]) - 0.3 * sc.pauli("YZ", [1, 2]) + 0.2


def layer(qubits):
    circuit = sc.Circuit(qubits, global_phase=0.37)
    for q in range(qubits):
        circuit.append(sc.PauliRotation("Y", 0.3 + 0.1 * q), [q])
    for q in range(qubits - 1):
        circuit.append(sc.PauliRotation("ZX", 0.5), [q, q + 1])
    return circuit


def kicks(strength):
    circuit = sc.Circuit(1, [2], global_phase=-1.1)
    circuit.append(sc.Cosine(strength), rotors=[0])
    circuit.append(sc.ConditionalPhase(0.4, "X"), [0], [0])
    circuit.append(sc.FreeRotation(0.2), rotors=[0])
    return circuit


def random_paulis(qubits, terms, seed):
    rng = np.random.default_rng(seed)
    strings = ("".join(rng.choice(list("IXYZ"), qubits)) for _ in range(terms))
    return sum(rng.normal() * sc.pauli(string) for string in strings)


def _with_idle_wires():
    circuit = sc.Circuit(2, [1, 1])
    circuit.append(sc.Controlled(sc.PowerOracle(sc.RotorZ(0.3))), [1], [1, 0])
    return circuit


# Each with the cutoffs of its rotors.
UNITARIES = {
    "circuit": (layer(3), []),
    "circuit on a rotor": (kicks(0.7), [2]),
    "nested": (_with_idle_wires(), [1, 1]),
    "evolution": (sc.Evolution(ISING, 0.7), []),
    "evolution of a rotor": (
        sc.Evolution(sc.pauli("Y") * sc.sin(0) + sc.momentum(0) ** 2, 0.4),
        [2],
    ),
    "cyclic": (sc.Cosine(0.4, "cyclic"), [1]),
    "constant": (sc.Evolution(0 * sc.pauli("X") + 1.5, 0.4), []),
    "permutation": ([3, 0, 2, 6, 5, 4, 1, 7], []),
}
