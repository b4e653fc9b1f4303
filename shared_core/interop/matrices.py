"""The core's gate or channel for an SDK's operation that is known only by its matrices.

A ``shape`` lists the dimension of each wire, the most significant first: 2 for a qubit, and 2L+1
for a rotor that holds ℓ at level ℓ mod (2L+1). The core's operands are the qubits, then the rotors.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from shared_core.basics import checks
from shared_core.basics.windows import momenta
from shared_core.gates import Gate, MomentumPhase, MomentumSelect, QubitGate, RotorUnitary
from shared_core.gates.qubit import named_gate
from shared_core.noise import Kraus

__all__ = ["kraus_channel", "matrix_gate", "named_gate", "nearest_exact"]

# Entries this close are equal but for rounding.
_ROUNDING = 1e-15


def nearest_exact(matrix: np.ndarray) -> np.ndarray:
    """A unitary or an isometry, without the rounding of single precision.

    An SDK may have widened such entries, so their type tells nothing.
    """
    return checks.isometry(matrix.astype(complex, copy=False), given=np.complex64(0))[0]


def _qubits_first(matrix: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    order = sorted(range(len(shape)), key=lambda axis: shape[axis] != 2)
    axes = [*order, *(len(shape) + axis for axis in order)]
    return matrix.reshape(shape * 2).transpose(axes).reshape(matrix.shape)


def kraus_channel(operators: Sequence[np.ndarray], shape: tuple[int, ...]) -> Kraus:
    """The channel with these Kraus matrices."""
    exact = np.split(nearest_exact(np.concatenate(operators)), len(operators))
    cutoffs = [size // 2 for size in shape if size != 2]
    return Kraus([_qubits_first(matrix, shape) for matrix in exact], cutoffs)


def matrix_gate(matrix: np.ndarray, shape: tuple[int, ...]) -> Gate | None:
    """The gate for a unitary on qubits, on one rotor, or that keeps every momentum; else None."""
    matrix = nearest_exact(matrix)
    labels = [momenta(size // 2).tolist() for size in shape if size != 2]
    if not labels:
        return named_gate(matrix) or QubitGate(matrix)
    if len(shape) == 1:
        return RotorUnitary(matrix, labels[0])
    size = 2 ** shape.count(2)
    tensor = _qubits_first(matrix, shape).reshape((size, len(matrix) // size) * 2)
    blocks = np.einsum("aibi->iab", tensor)
    if np.count_nonzero(abs(tensor) > _ROUNDING) > np.count_nonzero(abs(blocks) > _ROUNDING):
        return None
    if len(labels) == 1:
        return MomentumSelect(dict(zip(labels[0], blocks, strict=True)))
    if size > 1:
        return None
    return MomentumPhase(dict(zip(itertools.product(*labels), np.angle(blocks).flat, strict=True)))
