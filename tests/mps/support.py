"""Chains that the tests of the matrix-product engine share."""

import math

import shared_core as sc
from shared_core import gauge

H, X, CX = (sc.QubitGate(name) for name in ("H", "X", "CX"))


def run(circuit, initial=None, **options):
    return sc.simulate(circuit, initial, **{"method": "mps", "tolerance": math.inf} | options)


def quench(rotors, cutoff, t=1.0, steps=4):
    kinetic = sum(sc.momentum(j) ** 2 / 2 for j in range(rotors))
    h = kinetic - sum(sc.cos({j: 1, j + 1: -1}) for j in range(rotors - 1))
    return sc.trotter(h, t, steps, order=2, cutoffs=[cutoff] * rotors)


def schwinger(*sites, cutoff=None, periodic=False):
    lattice = gauge.Lattice.square(sites, periodic=periodic)
    return gauge.Model(lattice, g2=1.0, mass=0.3, kappa=1.0, cutoff=cutoff)


def ghz(qubits, cutoffs=()):
    circuit = sc.Circuit(qubits, cutoffs)
    circuit.append(H, [0])
    for q in range(qubits - 1):
        circuit.append(CX, [q, q + 1])
    return circuit


def controlled(gate, count):
    return controlled(sc.Controlled(gate), count - 1) if count else gate
