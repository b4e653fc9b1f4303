"""The four blocks of a symplectic map: their conditions, their group law, and random ones."""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.angles import Turns, is_rounded
from shared_core.clifford import matrices
from shared_core.clifford.bits import unpack
from shared_core.clifford.conjugation import WeylImages
from shared_core.clifford.matrices import (
    AngleArray,
    bit_product,
    column,
    commutators,
    halves,
    parity,
    product,
    reduced,
    same_angle,
)
from shared_core.clifford.weyl import Weyl, weyl_from_turns, weyl_turns

# In turns: how far floats may miss the condition on Θ, which is then made to hold exactly.
_SHEAR_TOLERANCE = Fraction(1, 10**10)
# Divisible by 1 to 12, and small enough that a float of any multiple is recognized as exact.
_RANDOM_TURN = 55440


@dataclass(frozen=True, eq=False)
class SymplecticBlocks:
    """M and C as int64 bits, A as Python integers, and Θ, all known to meet the conditions."""

    M: np.ndarray
    A: np.ndarray
    C: np.ndarray
    theta: AngleArray

    @classmethod
    def local(cls, M: np.ndarray, A: np.ndarray) -> SymplecticBlocks:
        """A change of basis on the qubits and another on the rotors."""
        C = np.zeros((len(M), len(A)), dtype=np.int64)
        return cls(M, A.astype(object), C, halves(np.zeros(A.shape, dtype=np.int64)))

    @classmethod
    def identity(cls, qubits: int, rotors: int) -> SymplecticBlocks:
        return cls.local(np.eye(2 * qubits, dtype=np.int64), matrices.identity(rotors))

    @classmethod
    def mixed(cls, C: np.ndarray) -> SymplecticBlocks:
        """The map of one `Gamma` gate for each column of C, in order."""
        shear = halves(np.tril(commutators(C, C)))
        return cls(np.eye(len(C), dtype=np.int64), matrices.identity(C.shape[1]), C, shear)

    @classmethod
    def from_images(cls, images: WeylImages) -> SymplecticBlocks:
        """The map that made these `generator_images`."""
        split, size = 2 * len(images.paulis.xs), images.paulis.count
        q = unpack(images.paulis.xs + images.paulis.zs, size).astype(np.int64)
        A, phi = (
            np.array(part, dtype=object).reshape(-1, size)[:, split:-1]
            for part in (images.m, images.phi)
        )
        return cls(q[:, :split], A, q[:, split:-1], AngleArray(phi, images.turn).left(A.T))

    @property
    def num_qubits(self) -> int:
        return len(self.M) // 2

    @property
    def num_rotors(self) -> int:
        return len(self.A)

    @functools.cached_property
    def lattice_inverse(self) -> np.ndarray:
        return matrices.unimodular_inverse(self.A)

    def image(self, point: Weyl) -> Weyl:
        """W(Sx), for any multiple of W(x)."""
        m = column(point.m)
        moved = bit_product(self.M, column(point.q))
        phi = AngleArray.of(column(weyl_turns(point)[0])) + self.theta.right(m)
        phi = (phi + halves(commutators(self.C, moved))).left(self.lattice_inverse.T)
        q = moved ^ bit_product(self.C, parity(m))
        return weyl_from_turns(q.ravel().tolist(), product(self.A, m).flat, phi.fractions.flat)

    def __matmul__(self, first: SymplecticBlocks) -> SymplecticBlocks:
        moved, carried = bit_product(self.M, first.C), bit_product(self.C, parity(first.A))
        theta = first.theta + self.theta.right(first.A).left(first.A.T)
        theta += halves(commutators(carried, moved))
        return SymplecticBlocks(
            bit_product(self.M, first.M), product(self.A, first.A), moved ^ carried, theta
        )

    def inverse(self) -> SymplecticBlocks:
        M, A = matrices.symplectic_inverse(self.M), self.lattice_inverse
        C = bit_product(bit_product(M, self.C), parity(A))
        return SymplecticBlocks(M, A, C, halves(commutators(C, C)) - self.theta.right(A).left(A.T))

    def same(self, other: SymplecticBlocks) -> bool:
        pairs = ((self.M, other.M), (self.A, other.A), (self.C, other.C))
        if not all(np.array_equal(*pair) for pair in pairs):
            return False
        if (self.theta - other.theta).turn == 1:
            return True
        return all(map(same_angle, self.theta.fractions.flat, other.theta.fractions.flat))


def _shaped(name: str, matrix: np.ndarray, shape: tuple[int, int], meaning: str) -> np.ndarray:
    if matrix.shape != shape and (matrix.size or all(shape)):
        raise ValueError(f"{name} has shape {matrix.shape}; pass one of shape {shape}: {meaning}")
    return matrix.reshape(shape)


def checked_blocks(M: Any, A: Any, C: Any, Theta: Any) -> SymplecticBlocks:
    """A user's blocks. An error names the condition that they violate."""
    M, A = matrices.parse("M", M, matrices.bit), matrices.parse("A", A, checks.integer)
    size, rotors = len(M), len(A)
    if size % 2 or M.shape != (size, size):
        raise ValueError(f"M has shape {M.shape}; pass a matrix that is 2n×2n, for n qubits")
    if A.shape != (rotors, rotors):
        raise ValueError(f"A has shape {A.shape}; pass a matrix that is r×r, for r rotors")
    C = _shaped("C", matrices.parse("C", C, matrices.bit), (size, rotors), "2n×r, to match M and A")
    Theta = _shaped("Theta", matrices.parse("Theta", Theta, reduced), A.shape, "r×r, to match A")
    M, C = M.astype(np.int64), C.astype(np.int64)
    if len(wrong := np.argwhere(commutators(M, M) != matrices.dual(np.eye(size)))):
        raise ValueError(
            f"M is not symplectic: MᵀJM = J fails modulo 2 at entry {tuple(wrong[0].tolist())}, "
            f"for M={checks.brief(M.tolist())}; pass a matrix in Sp(2n, F₂), with the X bits of "
            "all qubits before the Z bits"
        )
    if abs(determinant := matrices.determinant(A)) != 1:
        raise ValueError(
            f"A is not unimodular: its determinant is {checks.brief(determinant)}, for "
            f"A={checks.brief(A.tolist())}; pass a matrix in GL(r, Z), with determinant ±1"
        )
    return SymplecticBlocks(M, A, C, _checked_shear(Theta, commutators(C, C)))


def _checked_shear(theta: np.ndarray, crossings: np.ndarray) -> AngleArray:
    for i, j in itertools.combinations(range(len(theta)), 2):
        gap = Fraction(int(crossings[i, j]), 2)
        if not same_angle(theta[i, j], theta[j, i] + gap, _SHEAR_TOLERANCE):
            found = float(Turns((theta[i, j] - theta[j, i]) % 1))
            raise ValueError(
                f"Theta violates Θ − Θᵀ = πCᵀJC: Theta[{i}][{j}] − Theta[{j}][{i}] is {found:.12g} "
                f"modulo 2π, but columns {i} and {j} of C "
                + ("anticommute; make it π" if gap else "commute; make the two entries symmetric")
            )
        kept, other = ((j, i), (i, j)) if is_rounded(theta[i, j]) else ((i, j), (j, i))
        theta[other] = theta[kept] + gap
    return AngleArray.of(theta)


def _random_symplectic(qubits: int, rng: np.random.Generator) -> np.ndarray:
    """Uniform over Sp(2n, F₂): each pair of columns is uniform among those the others allow."""
    M = np.zeros((2 * qubits, 2 * qubits), dtype=np.int64)

    def allowed() -> np.ndarray:
        vector = rng.integers(2, size=2 * qubits)
        return vector ^ bit_product(M, matrices.dual(commutators(M, vector)))

    for i in range(qubits):
        while not (x := allowed()).any():
            pass
        while not commutators(x, z := allowed()):
            pass
        M[:, i], M[:, qubits + i] = x, z
    return M


def _random_unimodular(rotors: int, rng: np.random.Generator) -> np.ndarray:
    A = matrices.identity(rotors)[rng.permutation(rotors)] * rng.choice([-1, 1], size=rotors)
    for _ in range(rotors * rotors.bit_length() if rotors > 1 else 0):
        i, j = rng.choice(rotors, size=2, replace=False)
        A[i] += int(rng.choice([-1, 1])) * A[j]
    return A


def random_blocks(qubits: int, rotors: int, rng: np.random.Generator) -> SymplecticBlocks:
    """Random blocks, distributed as `SymplecticMap.random` says."""
    M, A = _random_symplectic(qubits, rng), _random_unimodular(rotors, rng)
    C = rng.integers(2, size=(2 * qubits, rotors))
    upper = np.triu(rng.integers(_RANDOM_TURN, size=(rotors, rotors)))
    symmetric = AngleArray(upper + np.triu(upper, 1).T, _RANDOM_TURN)
    return SymplecticBlocks(M, A, C, symmetric + SymplecticBlocks.mixed(C).theta)
