"""A dense unitary in CX and one-qubit gates that the optimizer leaves exact.

Qiskit's synthesis is the shortest, but near a special matrix it is off by up to 1e-4. It also
leaves tiny rotations there, which levels 2 and 3 drop. An exponential of a short time is such a
matrix, so it is split into a shallow scrambling circuit and a remainder that is near nothing.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Operator, random_statevector
from qiskit.synthesis import qs_decomposition

from qiskit_rotor._compat import SMALLEST_ROTATION

_ROUNDING = 1e-12
# The ladders of CX in each scrambling circuit, in the order they are tried.
_DEPTHS = (0, 1, 1, 2, 2, 3, 3, 4)
# On more wires, chance alone puts an angle that close, so further tries are wasted.
_WIDEST_SCRAMBLED = 6


def dense_circuit(matrix: np.ndarray) -> QuantumCircuit | None:
    """The exact circuit that the optimizer would round least, or None if none is exact."""
    probe, best, fewest = random_statevector(len(matrix), 0), None, math.inf
    for circuit in _candidates(matrix):
        snaps = sum(_would_snap(angle) for item in circuit.data for angle in item.params)
        if snaps >= fewest:
            continue
        if np.linalg.norm(probe.evolve(circuit).data - matrix @ probe.data) < _ROUNDING:
            best, fewest = circuit, snaps
        if not fewest:
            break
    return best


def _would_snap(angle: float) -> bool:
    # A change of basis adds multiples of π/2.
    return _ROUNDING < abs(math.remainder(angle, math.pi / 2)) < SMALLEST_ROTATION


def _candidates(matrix: np.ndarray) -> Iterator[QuantumCircuit]:
    yield qs_decomposition(matrix)
    width, rng = len(matrix).bit_length() - 1, np.random.default_rng(0)
    # The optimizer merges all gates on two wires, which would undo the scrambling.
    for depth in _DEPTHS if 2 < width <= _WIDEST_SCRAMBLED else ():
        first = _scrambler(width, depth, rng)
        yield first.compose(qs_decomposition(matrix @ Operator(first).data.conj().T))


def _scrambler(width: int, depth: int, rng: np.random.Generator) -> QuantumCircuit:
    qc = QuantumCircuit(width)
    for layer in range(depth + 1):
        for control, target in itertools.pairwise(range(width)) if layer else ():
            qc.cx(control, target)
        for wire in range(width):
            qc.u(*rng.uniform(0.4, 2.7, 3), wire)
    return qc
