"""Weyl operators carried through elementary Clifford gates, one gate at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from shared_core.basics.angles import exact_turns
from shared_core.circuit.instructions import Operation
from shared_core.clifford import matrices
from shared_core.clifford.bits import pack, unpack
from shared_core.clifford.pauli_frames import STIM_NAMES, Frames
from shared_core.gates.base import Gate

# The X and Z bits of each Pauli letter.
LETTER_BITS = {"I": (0, 0), "X": (1, 0), "Z": (0, 1), "Y": (1, 1)}


class WeylImages:
    """Weyl operators W, which `apply` turns into UWU†, with angles in whole units of 2π/``turn``.

    Each is a string of ``paulis`` times e^{2πi·phase/turn} X(m) Z(2π·phi/turn). ``m`` and ``phi``
    have an item for each rotor. An item is an integer, for one operator, or an array of them, for
    many at once. Items are replaced and never changed in place, so they may be shared.

    Where ``affine`` is 1, gates on rotors act on the state e^{2πi·phase/turn}|m⟩ instead.
    """

    def __init__(
        self, q: Sequence[int], m: Sequence[Any], phi: Sequence[Any], turn: int, count: int = 1
    ) -> None:
        self.paulis = Frames(count, list(q[: len(q) // 2]), list(q[len(q) // 2 :]))
        self.m, self.phi, self.turn = list(m), list(phi), turn
        self.phase: Any = 0
        self.affine: Any = 0

    def apply(self, operations: Iterable[Operation]) -> None:
        """Conjugate by elementary gates, whose angles are whole multiples of 1/turn."""
        for item in operations:
            RULES[rule_name(item.gate)](self, item.gate, *item.qubits, *item.rotors)

    def total_phases(self) -> np.ndarray:
        """Each operator's whole scalar, in units of 1/turn."""
        self.phase = self.phase + self.paulis.take_phases().astype(object) * (self.turn // 4)
        return self.phase % self.turn

    def _count(self, angle: float) -> int:
        fraction = exact_turns(angle)
        return fraction.numerator * (self.turn // fraction.denominator)

    def _qubit_gate(self, gate: Gate, *qubits: int) -> None:
        self.paulis.conjugate(STIM_NAMES[gate.unitary], qubits)

    def _rotor_x(self, gate: Gate, j: int) -> None:
        self.phase = (self.phase - gate.m * self.phi[j] * (1 - self.affine)) % self.turn
        self.m[j] = self.m[j] + gate.m * self.affine

    def _rotor_z(self, gate: Gate, j: int) -> None:
        self.phase = (self.phase + self._count(gate.phi) * self.m[j]) % self.turn

    def _reflect(self, _: Gate, j: int) -> None:
        self.m[j], self.phi[j] = -self.m[j], -self.phi[j]

    def _sum(self, gate: Gate, control: int, target: int) -> None:
        k = gate.k
        self.m[target] = self.m[target] + k * self.m[control]
        self.phi[control] = (self.phi[control] - k * self.phi[target]) % self.turn

    def _rotor_swap(self, _: Gate, i: int, j: int) -> None:
        for part in (self.m, self.phi):
            part[i], part[j] = part[j], part[i]

    def _lattice(self, gate: Gate, *rotors: int) -> None:
        A = np.array(gate.A, dtype=object)
        m = A @ np.array([self.m[j] for j in rotors], dtype=object)
        phi = np.array([self.phi[j] for j in rotors], dtype=object)
        phi = matrices.unimodular_inverse(A).T @ phi % self.turn
        for place, j in enumerate(rotors):
            self.m[j], self.phi[j] = m[place], phi[place]

    def _quad(self, gate: Gate, j: int) -> None:
        alpha, m = self._count(gate.alpha), self.m[j]
        self.phase = (self.phase + alpha * (m * (m + 1) // 2)) % self.turn
        self.phi[j] = self.phi[j] + alpha * m

    def _cphs(self, gate: Gate, i: int, j: int) -> None:
        alpha = self._count(gate.alpha)
        kick = alpha * self.m[i]
        self.phase = self.phase + kick * self.m[j]
        self.phi[i], self.phi[j] = self.phi[i] + alpha * self.m[j], self.phi[j] + kick

    def _gamma(self, gate: Gate, *wires: int) -> None:
        # Γ (Q ⊗ X(m)) Γ = P^m Q ⊗ X(m), times Z(π) if P and Q anticommute.
        *qubits, j = wires
        many, paulis, clash = isinstance(self.m[j], np.ndarray), self.paulis, 0
        odd = pack((self.m[j] & 1).astype(bool)) if many else self.m[j] & 1
        for letter, i in zip(gate.pauli, qubits, strict=True):
            a, b = LETTER_BITS[letter]
            clash ^= a * paulis.zs[i] ^ b * paulis.xs[i]
            paulis.multiply(letter, i, odd)
        signs = unpack([clash], paulis.count)[0].astype(object) if many else clash
        self.phi[j] = self.phi[j] + signs * (self.turn // 2)


RULES: dict[str, Callable[..., None]] = {
    **dict.fromkeys(STIM_NAMES, WeylImages._qubit_gate),
    "RotorX": WeylImages._rotor_x,
    "RotorZ": WeylImages._rotor_z,
    "PAR": WeylImages._reflect,
    "SUM": WeylImages._sum,
    "RotorSwap": WeylImages._rotor_swap,
    "LatticeMap": WeylImages._lattice,
    "QUAD": WeylImages._quad,
    "CPHS": WeylImages._cphs,
    "Gamma": WeylImages._gamma,
}


def rule_name(gate: Gate) -> str:
    """A named qubit gate's own name, or else the name of the gate's class."""
    name = gate.name
    return gate.unitary if name == "QubitGate" and isinstance(gate.unitary, str) else name


def common_turn(operations: Iterable[Operation], angles: Iterable[Fraction] = ()) -> int:
    """A common denominator, in turns, of π/2, these angles and those of the gates."""
    values: Iterable[Any] = (
        x for op in operations if op.rotors for x in op.gate._arguments.values()
    )
    fractions = (exact_turns(value) for value in values if isinstance(value, float))
    return math.lcm(4, *{x.denominator for source in (fractions, angles) for x in source})


def generator_images(operations: Sequence[Operation], qubits: int, rotors: int) -> WeylImages:
    """The images of each X, each Z and each unit shift, and last the momentum that 0 reaches."""
    size = 2 * qubits + rotors + 1
    bits = [1 << k for k in range(2 * qubits)]
    shifts = np.eye(rotors, size, 2 * qubits, dtype=object)
    zeros = np.zeros(size, dtype=object)
    images = WeylImages(bits, list(shifts), [zeros] * rotors, common_turn(operations), size)
    images.phase, images.affine = zeros, np.eye(1, size, size - 1, dtype=object)[0]
    images.apply(operations)
    return images
