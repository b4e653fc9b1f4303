"""A Clifford unitary, up to its global phase."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from shared_core.basics import checks
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import Operation
from shared_core.clifford import synthesis
from shared_core.clifford.blocks import SymplecticBlocks
from shared_core.clifford.conjugation import generator_images
from shared_core.clifford.elementary import check_circuit, circuit_gates
from shared_core.clifford.matrices import (
    AngleArray,
    bit_product,
    column,
    commutators,
    dual,
    halves,
    product,
)
from shared_core.clifford.symplectic import SymplecticMap, checked_size, summary
from shared_core.clifford.weyl import Weyl, check_size, weyl_from_turns, weyl_turns


def _generator_phases(blocks: SymplecticBlocks) -> AngleArray:
    """The standard lift's phase on each generator: i^{aᵀb} for an X or a Z, 1 for a shift."""
    n = blocks.num_qubits
    quarters = (blocks.M[:n] * blocks.M[n:]).sum(axis=0)
    return AngleArray(np.append(quarters, np.zeros(blocks.num_rotors, dtype=np.int64)), 4)


def _lift_phases(blocks: SymplecticBlocks, points: np.ndarray) -> AngleArray:
    """α(x) in U_S W(x) U_S† = α(x) W(Sx), for each column (q, m). It does not depend on φ."""
    n, split = blocks.num_qubits, 2 * blocks.num_qubits
    images = np.hstack([blocks.M, blocks.C])
    # W(x) is an ordered product of powers of the generators; entry (k, l) is σ of their images.
    bits = bit_product(images[n:].T, images[:n])
    bits[:split, split:] ^= commutators(blocks.M, blocks.C)
    shear = np.zeros(bits.shape, dtype=object)
    shear[split:, split:] = blocks.theta.counts.T
    sigma = halves(bits) + AngleArray(shear, blocks.theta.turn)
    counts = (points * product(np.triu(sigma.counts, 1), points)).sum(axis=0)
    counts += sigma.counts.diagonal() @ (points * (points - 1) // 2)
    own = _generator_phases(blocks)
    return AngleArray(counts, sigma.turn) + AngleArray(own.counts @ points, own.turn)


def _weyl_part(blocks: SymplecticBlocks, phases: AngleArray, m: Sequence[int]) -> Weyl:
    """The W(y) for which U_S W(y) gives the generators these phases and shifts by m."""
    pairings = (phases - _generator_phases(blocks)).fractions
    signs = np.array([int(2 * angle) for angle in pairings[: len(blocks.M)]], dtype=np.int64)
    return weyl_from_turns(dual(signs).tolist(), m, pairings[len(blocks.M) :])


class Clifford:
    """A Clifford unitary U = U_S·W up to a global phase: a symplectic map, and a Weyl part.

    The Weyl operator acts first. U_S is the lift of S that keeps ℓ = 0 in place, takes each qubit's
    X and Z to a Hermitian i^{aᵀb} W(Sx), and takes each unit shift to W(Sx) with no phase.
    ``u @ v`` applies v first.

    Args:
        symplectic: The map S.
        weyl: The Weyl part, whose phase is dropped. By default, the identity.

    Example:
        >>> from shared_core import QUAD, turns
        >>> circuit = Circuit(cutoffs=[None])
        >>> circuit.append(QUAD(turns(1, 7)), rotors=[0])
        >>> Clifford.from_circuit(circuit).conjugate(Weyl([], [2], [0]))
        Weyl([], [2], [turns(2, 7)], phase=turns(3, 7))
    """

    def __init__(self, symplectic: SymplecticMap, weyl: Weyl | None = None) -> None:
        remedy = "use Clifford.from_circuit for a circuit"
        self._symplectic = checks.instance("symplectic", symplectic, SymplecticMap, remedy)
        n, r = symplectic.num_qubits, symplectic.num_rotors
        if weyl is None:
            weyl = weyl_from_turns([0] * 2 * n, [0] * r, [Fraction(0)] * r)
        check_size("weyl", checks.instance("weyl", weyl, Weyl), n, r)
        self._weyl = weyl_from_turns(weyl.q, weyl.m, weyl_turns(weyl)[0])

    @classmethod
    def identity(cls, qubits: int, rotors: int) -> Clifford:
        """The unitary that does nothing."""
        return cls(SymplecticMap.identity(qubits, rotors))

    @classmethod
    def from_circuit(cls, circuit: Circuit) -> Clifford:
        """The unitary of a Clifford circuit, on infinite rotors whatever its cutoffs."""
        size = check_circuit(circuit).num_qubits, circuit.num_rotors
        return from_gates(circuit_gates(circuit), *size)

    @property
    def symplectic(self) -> SymplecticMap:
        """The action on phase space."""
        return self._symplectic

    @property
    def weyl(self) -> Weyl:
        """The Weyl part."""
        return self._weyl

    @property
    def num_qubits(self) -> int:
        """The number of qubits, n."""
        return self._weyl.num_qubits

    @property
    def num_rotors(self) -> int:
        """The number of rotors, r."""
        return self._weyl.num_rotors

    def conjugate(self, weyl: Weyl) -> Weyl:
        """U W U†, with its exact phase."""
        check_size("weyl", checks.instance("weyl", weyl, Weyl), self.num_qubits, self.num_rotors)
        blocks = self._symplectic._blocks
        phase = _lift_phases(blocks, column(weyl.q + weyl.m)).fractions[0]
        phase += weyl_turns(weyl)[1] + self._weyl.pairing(weyl).fraction
        image = blocks.image(weyl)
        return weyl_from_turns(image.q, image.m, weyl_turns(image)[0], phase)

    def __matmul__(self, other: Clifford) -> Clifford:
        if not isinstance(other, Clifford):
            return NotImplemented
        check_size("the right-hand Clifford", other, self.num_qubits, self.num_rotors)
        symplectic, first = self._symplectic @ other._symplectic, other._symplectic._blocks
        points = np.block([[first.M, first.C], [np.zeros_like(first.C.T), first.A]])
        phases = _generator_phases(first) + _lift_phases(self._symplectic._blocks, points)
        # Two standard lifts multiply to a standard lift only up to this Weyl operator.
        defect = _weyl_part(symplectic._blocks, phases, [0] * self.num_rotors)
        return Clifford(symplectic, defect @ first.inverse().image(self._weyl) @ other._weyl)

    def inverse(self) -> Clifford:
        """U†."""
        lift = Clifford(self._symplectic.inverse())
        return Clifford(lift._symplectic, (self @ lift)._weyl.inverse())

    def to_circuit(self, method: str = "minimal") -> Circuit:
        """A circuit that equals U up to a global phase: Paulis, `RotorZ` and `RotorX`, and then
        the gates of `SymplecticMap.to_circuit`, which explains ``method``."""
        return synthesis.as_circuit(to_gates(self, method), self.num_qubits, self.num_rotors)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Clifford):
            return NotImplemented
        return self._symplectic == other._symplectic and self._weyl == other._weyl

    def __hash__(self) -> int:
        return hash((self._symplectic, self._weyl))

    def __repr__(self) -> str:
        text = f"Clifford({self._symplectic!r}, {self._weyl!r})"
        return f"<Clifford: {summary(self._symplectic)}>" if "<" in text else text


def from_gates(operations: Sequence[Operation], qubits: int, rotors: int) -> Clifford:
    """The unitary of some elementary gates."""
    images = generator_images(operations, *checked_size(qubits, rotors))
    blocks = SymplecticBlocks.from_images(images)
    reached = column(row[-1] for row in images.m)
    shift = product(blocks.lattice_inverse, reached) if reached.any() else reached
    phases = AngleArray(images.total_phases()[:-1], images.turn)
    return Clifford(SymplecticMap._of(blocks), _weyl_part(blocks, phases, shift.ravel().tolist()))


def to_gates(clifford: Clifford, method: str) -> list[Operation]:
    """Elementary gates that make a unitary, up to a global phase."""
    lift = synthesis.synthesize(clifford.symplectic._blocks, method)
    made = from_gates(lift, clifford.num_qubits, clifford.num_rotors)
    return [*synthesis.weyl_gates(made.weyl.inverse() @ clifford.weyl), *lift]
