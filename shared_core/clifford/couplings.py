"""The classification of mixed blocks, up to separate Clifford maps on qubits and on rotors."""

from __future__ import annotations

import numpy as np

from shared_core.basics import checks
from shared_core.clifford import matrices
from shared_core.clifford.blocks import SymplecticBlocks
from shared_core.clifford.matrices import bit_product, commutators, echelon


def admissible_invariants(qubits: int, rotors: int) -> list[tuple[int, int]]:
    """Every (k, h) that a map can have: 0 ≤ k ≤ min(r, 2n) and max(0, k − n) ≤ h ≤ k/2.

    >>> admissible_invariants(qubits=1, rotors=2)
    [(0, 0), (1, 0), (2, 1)]
    """
    n, r = checks.integer("qubits", qubits, 0), checks.integer("rotors", rotors, 0)
    return [(k, h) for k in range(min(r, 2 * n) + 1) for h in range(max(0, k - n), k // 2 + 1)]


def invariants(C: np.ndarray) -> tuple[int, int]:
    """(rank C, ½ rank CᵀJC)."""
    return len(echelon(C)[1]), len(echelon(commutators(C, C))[1]) // 2


def _pair_up(vectors: np.ndarray, record: np.ndarray) -> tuple[list[int], list[int]]:
    """Add columns to each other, in place, until they are anticommuting pairs and a rest that
    commutes with all. Returns the places of the pairs, flattened, and of the rest."""
    paired: list[int] = []
    rest = np.arange(vectors.shape[1])
    alone: list[int] = []
    while len(rest):
        e, rest = rest[0], rest[1:]
        partners = rest[commutators(vectors[:, rest], vectors[:, e]) == 1]
        if not len(partners):
            alone.append(e)
            continue
        f = partners[0]
        rest = rest[rest != f]
        for test, added in ((e, f), (f, e)):
            clashing = rest[commutators(vectors[:, rest], vectors[:, test]) == 1]
            vectors[:, clashing] ^= vectors[:, [added]]
            record[:, clashing] ^= record[:, [added]]
        paired += [e, f]
    return paired, alone


def _completed(chosen: np.ndarray, pairs: int) -> np.ndarray:
    """A symplectic matrix that takes the normal form's nonzero columns to the chosen ones."""
    size, count = chosen.shape
    # Solve for a partner of each unpaired column that commutes with the other chosen ones.
    rows, pivots = echelon(np.hstack([matrices.dual(chosen).T, np.eye(count, dtype=np.int64)]))
    partners = np.zeros((size, count - 2 * pairs), dtype=np.int64)
    partners[pivots] = rows[:, size + 2 * pairs :]
    interleaved = np.stack([chosen[:, 2 * pairs :], partners], axis=2).reshape(
        size, 2 * (count - 2 * pairs)
    )
    vectors = np.hstack([chosen[:, : 2 * pairs], interleaved, np.eye(size, dtype=np.int64)])
    paired, _ = _pair_up(vectors, vectors[:0])
    return vectors[:, paired[0::2] + paired[1::2]]


def _lifted(bits: np.ndarray) -> np.ndarray:
    """A matrix in GL(r, Z) that equals an invertible matrix of bits modulo 2."""
    # Triangular factors with ones on the diagonal lift as they are.
    upper, order = bits.copy(), np.arange(len(bits))
    lower = np.zeros_like(bits)
    for j in range(len(bits)):
        pivot = j + int(upper[j:, j].argmax())
        for array in (upper, lower, order):
            array[[j, pivot]] = array[[pivot, j]]
        lower[j:, j] = upper[j:, j]
        upper[j + 1 :] ^= np.outer(lower[j + 1 :, j], upper[j])
    return (lower @ upper)[order.argsort()]


def normal_form(
    blocks: SymplecticBlocks,
) -> tuple[SymplecticBlocks, SymplecticBlocks, SymplecticBlocks]:
    """(normal, left, right) with left·blocks·right = normal."""
    r = blocks.num_rotors
    rows, pivots = echelon(blocks.C)
    free = sorted(set(range(r)) - set(pivots))
    basis = np.eye(r, dtype=np.int64)
    kernel = basis[:, free] ^ bit_product(basis[:, pivots], rows[:, free])
    vectors, record = blocks.C[:, pivots], basis[:, pivots]
    paired, alone = _pair_up(vectors, record)
    order = paired + alone
    lattice = _lifted(np.hstack([record[:, order], kernel]))
    M = _completed(vectors[:, order], len(paired) // 2)
    normal = SymplecticBlocks.mixed(
        bit_product(bit_product(matrices.symplectic_inverse(M), blocks.C), lattice & 1)
    )
    right = SymplecticBlocks.local(bit_product(matrices.symplectic_inverse(blocks.M), M), lattice)
    return normal, normal @ (blocks @ right).inverse(), right
