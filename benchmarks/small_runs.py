"""Small circuits that run many times, against NumPy written by hand for each.

python benchmarks/small_runs.py
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from timing import best, ratio, verdict

import shared_core as sc
from shared_core import control, noise

CUTOFF, LAYERS, POINTS = 15, 30, 1000
KICK_CUTOFF, KICKS, SHOTS, VARIANCE = 64, 20, 10_000, 0.01
ENERGY = sc.momentum(0) ** 2 - 2 * sc.cos(0)


def variational() -> sc.Circuit:
    circuit = sc.Circuit(qubits=1, cutoffs=[CUTOFF])
    for layer in range(LAYERS):
        a, b, c, d = (sc.Parameter(f"x[{4 * layer + k}]") for k in range(4))
        circuit.append(sc.Cosine(a), rotors=[0])
        circuit.append(sc.FreeRotation(b), rotors=[0])
        circuit.append(sc.PauliRotation("Y", c), qubits=[0])
        circuit.append(sc.ConditionalPhase(d), qubits=[0], rotors=[0])
    return circuit


def dephased() -> sc.Circuit:
    circuit = sc.Circuit(cutoffs=[KICK_CUTOFF])
    for _ in range(KICKS):
        circuit.append(sc.Cosine(2), rotors=[0])
        circuit.append(sc.FreeRotation(1), rotors=[0])
        circuit.append(noise.Dephasing(VARIANCE), rotors=[0])
    circuit.measure("m", rotors=[0])
    return circuit


class NumPyRotor:
    """The peers. The cosine's eigenbasis is found once, outside the timing."""

    def __init__(self, cutoff: int) -> None:
        self.ell = np.arange(-cutoff, cutoff + 1)
        cosine = (np.eye(len(self.ell), k=1) + np.eye(len(self.ell), k=-1)) / 2
        self.energies, vectors = np.linalg.eigh(cosine)
        self.vectors = vectors.astype(complex)
        self.hamiltonian = (np.diag(self.ell**2) - 2 * cosine).astype(complex)

    def variational(self, x: np.ndarray) -> float:
        psi = np.zeros((2, len(self.ell)), complex)
        psi[0, self.ell == 0] = 1
        for a, b, c, d in x.reshape(-1, 4):
            psi = (psi @ self.vectors * np.exp(-1j * a * self.energies)) @ self.vectors.T
            psi *= np.exp(-0.5j * b * self.ell**2)
            cos, sin = np.cos(c / 2), np.sin(c / 2)
            psi = np.array([[cos, -sin], [sin, cos]]) @ psi
            psi[1] *= np.exp(1j * d * self.ell)
        return np.vdot(psi, psi @ self.hamiltonian).real

    def sweep(self, points: np.ndarray) -> np.ndarray:
        psi = np.zeros((2, len(points), len(self.ell)), complex)
        psi[0, :, self.ell == 0] = 1
        for a, b, c, d in points.T.reshape(-1, 4, len(points), 1):
            psi = (psi @ self.vectors * np.exp(-1j * a * self.energies)) @ self.vectors.T
            psi *= np.exp(-0.5j * b * self.ell**2)
            cos, sin = np.cos(c / 2), np.sin(c / 2)
            psi = np.stack([cos * psi[0] - sin * psi[1], sin * psi[0] + cos * psi[1]])
            psi[1] *= np.exp(1j * d * self.ell)
        return np.einsum("qpl,qpl->p", psi.conj(), psi @ self.hamiltonian).real

    def dephased(self, shots: int, rng: np.random.Generator) -> np.ndarray:
        kick = (self.vectors * np.exp(-2j * self.energies)) @ self.vectors.T
        kick *= np.exp(-0.5j * self.ell**2)
        psi = np.tile((self.ell == 0).astype(complex), (shots, 1))
        for _ in range(KICKS):
            psi = psi @ kick * np.exp(1j * rng.normal(0, VARIANCE**0.5, (shots, 1)) * self.ell)
        return self.ell[(np.cumsum(abs(psi) ** 2, axis=1) < rng.random((shots, 1))).sum(axis=1)]


def row(name: str, ours: Callable[[], Any], peer: Callable[[], Any], goal: float) -> None:
    times = [best(run, 20, 1.0)[0] * 1e3 for run in (ours, peer)]
    speed = ratio(peer, ours, 3.0)
    print(
        f"{name:26}{times[0]:10.3g}{times[1]:10.3g}{speed:8.2f}{goal:6g}  {verdict(speed >= goal)}"
    )


def first_calls() -> None:
    """A whole process that makes one call, first with no cached kernel and then with them."""
    code = (
        "from small_runs import *; sc.simulate(variational().bind([0.1] * 120)).expectation(ENERGY)"
    )
    with tempfile.TemporaryDirectory() as cache:
        path = os.pathsep.join(sys.path)
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": path}
        for name, goal in ("compiling", 10), ("cached", 2):
            start = time.perf_counter()
            subprocess.run([sys.executable, "-c", code], env=environment, check=True)
            seconds = time.perf_counter() - start
            print(f"first call, {name}: {seconds:.2f} s, goal {goal} s, {verdict(seconds < goal)}")


def main() -> None:
    rng, circuit, kicked = np.random.default_rng(1), variational(), dephased()
    peer, wide = NumPyRotor(CUTOFF), NumPyRotor(KICK_CUTOFF)
    points = rng.uniform(-0.75, 0.75, (POINTS, 4 * LAYERS))

    def fresh() -> np.ndarray:
        return rng.uniform(-0.75, 0.75, 4 * LAYERS)

    def run(x: np.ndarray) -> float:
        return sc.simulate(circuit.bind(x)).expectation(ENERGY)

    assert abs(run(points[0]) - peer.variational(points[0])) < 1e-11
    assert np.abs(sc.sweep(circuit, points, ENERGY) - peer.sweep(points)).max() < 1e-11
    squares = sc.sample(kicked, SHOTS, 1)["m"] ** 2, wide.dephased(SHOTS, rng) ** 2
    assert abs(squares[0].mean() - squares[1].mean()) < 5 * squares[1].std() * (2 / SHOTS) ** 0.5

    def one_run() -> float:
        return peer.variational(fresh())

    def all_points() -> np.ndarray:
        return peer.sweep(points)

    print(f"{'':26}{'ours, ms':>10}{'peer, ms':>10}{'speed':>8}{'goal':>6}")
    row("variational", lambda: run(fresh()), one_run, 0.5)
    row("gradient", lambda: control.expectation_gradient(circuit, ENERGY, fresh()), one_run, 0.5)
    row("sweep", lambda: sc.sweep(circuit, points, ENERGY), all_points, 1)
    row(
        "sweep, tolerance=None",
        lambda: sc.sweep(circuit, points, ENERGY, tolerance=None),
        all_points,
        2,
    )
    row("dephased", lambda: sc.sample(kicked, SHOTS), lambda: wide.dephased(SHOTS, rng), 2)
    first_calls()


if __name__ == "__main__":
    main()
