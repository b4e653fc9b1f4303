"""A permutation too wide for a matrix, as diagonals between Hadamard gates."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_rotor.lowering.natives import DIAGONAL_ENTRY_BYTES, add_diagonal
from shared_core.basics.runtime import memory
from shared_core.hardware.permutations import stages


def add_permutation(qc: QuantumCircuit, destination: np.ndarray, wires: Sequence[int]) -> None:
    """Append the permutation that takes code i to ``destination[i]``, as a Beneš network."""
    memory.require(
        2 * len(wires) * DIAGONAL_ENTRY_BYTES * len(destination),
        f"a permutation of {len(wires)} qubits",
    )
    codes = np.arange(len(destination))
    for place, flips in stages(destination, range(len(wires))):
        qc.h(wires[place])
        add_diagonal(qc, np.where(flips & (codes >> place & 1 == 1), -1, 1), wires)
        qc.h(wires[place])
