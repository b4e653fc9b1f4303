"""The automorphisms of hybrid phase space that keep the commutator pairing."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from shared_core.basics import checks, display
from shared_core.basics.angles import Turns, wrap_angles
from shared_core.basics.runtime import memory
from shared_core.basics.windows import integer_array
from shared_core.circuit.circuit import Circuit
from shared_core.clifford import couplings, matrices, synthesis
from shared_core.clifford.blocks import SymplecticBlocks, checked_blocks, random_blocks
from shared_core.clifford.conjugation import generator_images
from shared_core.clifford.elementary import check_circuit, circuit_gates
from shared_core.clifford.weyl import Weyl, check_size, is_short, shown

PhaseSpacePoint: TypeAlias = tuple[np.ndarray, np.ndarray, np.ndarray]


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view


class SymplecticMap:
    """The action S of a Clifford unitary U on phase space: U W(x) U† ∝ W(Sx), where

        S(q, m, φ) = (Mq + Cm mod 2,  Am,  A⁻ᵀ[φ + Θm + πCᵀJMq]).

    q lists the X bit of every qubit, then the Z bit of every qubit, and J exchanges the halves.
    ``s @ t`` applies t first. Maps are immutable and all their arithmetic is exact. Equality is
    exact too, but allows 1e-12 of a turn in an angle that came from an arbitrary float.

    Args:
        M: 2n×2n bits with MᵀJM = J. With no qubits, ``[]``.
        A: r×r integers with determinant ±1. With no rotors, ``[]``.
        C: 2n×r bits.
        Theta: r×r angles in radians, with Θ − Θᵀ = πCᵀJC modulo 2π.

    Example:
        >>> s = SymplecticMap([[1, 0], [0, 1]], [[1]], [[0], [1]], [[0]])
        >>> s.invariants
        (1, 0)
        >>> [item.gate for item in s.to_circuit()]
        [Gamma()]
    """

    # Makes ``array @ map`` a TypeError.
    __array_ufunc__ = None

    def __init__(self, M: ArrayLike, A: ArrayLike, C: ArrayLike, Theta: ArrayLike) -> None:
        self._blocks = checked_blocks(M, A, C, Theta)

    @classmethod
    def _of(cls, blocks: SymplecticBlocks) -> SymplecticMap:
        result = cls.__new__(cls)
        result._blocks = blocks
        return result

    @classmethod
    def identity(cls, qubits: int, rotors: int) -> SymplecticMap:
        """The map that moves nothing."""
        return cls._of(SymplecticBlocks.identity(*checked_size(qubits, rotors)))

    @classmethod
    def random(cls, qubits: int, rotors: int, seed: Any = None) -> SymplecticMap:
        """A random map; the same one for the same seed.

        M and C are uniform. GL(r, Z) has no uniform distribution: A is a signed permutation times
        about r·log₂r additions of one row to another. The free angles of Θ are uniform over the
        multiples of 2π/55440, so they survive a trip through floats.
        """
        return cls._of(random_blocks(*checked_size(qubits, rotors), checks.generator(seed)))

    @classmethod
    def from_circuit(cls, circuit: Circuit) -> SymplecticMap:
        """The map of a unitary Clifford circuit, on infinite rotors whatever its cutoffs."""
        size = checked_size(check_circuit(circuit).num_qubits, circuit.num_rotors)
        return cls._of(
            SymplecticBlocks.from_images(generator_images(circuit_gates(circuit), *size))
        )

    @property
    def num_qubits(self) -> int:
        """The number of qubits, n."""
        return self._blocks.num_qubits

    @property
    def num_rotors(self) -> int:
        """The number of rotors, r."""
        return self._blocks.num_rotors

    @functools.cached_property
    def _public(self) -> tuple[np.ndarray, ...]:
        exact = matrices.mapped(Turns, self._blocks.theta.fractions)
        arrays = integer_array(self._blocks.A), wrap_angles(exact.astype(float)), exact
        return tuple(map(_read_only, arrays))

    @property
    def M(self) -> np.ndarray:
        """The qubit block, as integers 0 and 1."""
        return _read_only(self._blocks.M)

    @property
    def A(self) -> np.ndarray:
        """The lattice block, as int64, or as Python integers once an entry nears that limit."""
        return self._public[0]

    @property
    def C(self) -> np.ndarray:
        """The mixed block, as integers 0 and 1."""
        return _read_only(self._blocks.C)

    @property
    def Theta(self) -> np.ndarray:
        """The shear, as floats in [0, 2π)."""
        return self._public[1]

    @property
    def exact_Theta(self) -> np.ndarray:
        """The shear, as an object array of exact angles: each has its ``fraction`` of a turn."""
        return self._public[2]

    @property
    def invariants(self) -> tuple[int, int]:
        """(k, h) = (rank C, ½ rank CᵀJC) modulo 2: all that local maps cannot change."""
        return couplings.invariants(self._blocks.C)

    def apply(self, q: Sequence[int], m: Sequence[int], phi: Sequence[float]) -> PhaseSpacePoint:
        """The image of a point, as arrays (q, m, φ) with φ in [0, 2π). ``s(q, m, phi)`` is this.

        `Clifford.conjugate` does the same for a `Weyl` operator, with exact angles and its phase.
        """
        point = Weyl(q, m, phi)
        check_size("the point", point, self.num_qubits, self.num_rotors)
        image = self._blocks.image(point)
        angles = np.array(image.phi, dtype=float)
        return np.array(image.q, dtype=np.int64), integer_array(image.m), wrap_angles(angles)

    __call__ = apply

    def __matmul__(self, other: SymplecticMap) -> SymplecticMap:
        if not isinstance(other, SymplecticMap):
            return NotImplemented
        check_size("the right-hand map", other, self.num_qubits, self.num_rotors)
        return self._of(self._blocks @ other._blocks)

    def inverse(self) -> SymplecticMap:
        """The map that undoes this one."""
        return self._of(self._blocks.inverse())

    def normal_form(self) -> tuple[SymplecticMap, SymplecticMap, SymplecticMap]:
        """(normal, left, right), with ``left @ self @ right == normal`` and C = 0 in the last two.

        The normal form depends only on (k, h). It has M = I and A = I, and is the map of k `Gamma`
        gates on rotors 0, 1, … in turn, with the Paulis X₀, Z₀, …, X_{h−1}, Z_{h−1} and then
        X_h, …, X_{k−h−1}.
        """
        normal, left, right = map(self._of, couplings.normal_form(self._blocks))
        return normal, left, right

    def equivalence(self, other: SymplecticMap) -> tuple[SymplecticMap, SymplecticMap] | None:
        """Local maps (left, right) with ``left @ self @ right == other``, or None if there are
        none. They exist exactly when the invariants agree."""
        checks.instance("other", other, SymplecticMap)
        check_size("other", other, self.num_qubits, self.num_rotors)
        if self.invariants != other.invariants:
            return None
        _, left, right = self.normal_form()
        _, other_left, other_right = other.normal_form()
        return other_left.inverse() @ left, right @ other_right.inverse()

    def to_circuit(self, method: str = "minimal") -> Circuit:
        """A circuit on infinite rotors with this map, unique up to a Weyl operator and a phase.

        Its gates are H, S, CX, PAR, SUM, RotorSwap, QUAD, CPHS and Gamma.

        Args:
            method: "minimal" uses exactly rank C `Gamma` gates, which no circuit can beat.
                "direct" uses one for each nonzero column of C, and needs fewer `SUM` gates.
        """
        return synthesis.as_circuit(
            synthesis.synthesize(self._blocks, method), self.num_qubits, self.num_rotors
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SymplecticMap):
            return NotImplemented
        return self._blocks.same(other._blocks)

    def __hash__(self) -> int:
        blocks = self._blocks
        return hash((blocks.M.tobytes(), blocks.C.tobytes(), tuple(blocks.A.flat)))

    def __reduce__(self) -> tuple[Any, ...]:
        return SymplecticMap, (self.M, self.A, self.C, self.exact_Theta)

    def __repr__(self) -> str:
        blocks = self._blocks
        if not is_short([*blocks.M.flat, *blocks.A.flat, *blocks.C.flat, *[0] * blocks.A.size]):
            return f"<SymplecticMap: {summary(self)}>"
        theta = list(map(shown, self.exact_Theta))
        return f"SymplecticMap({self.M.tolist()}, {self.A.tolist()}, {self.C.tolist()}, {theta})"

    def _repr_html_(self) -> str:
        caption = f"SymplecticMap: {summary(self)}"
        if max(self.C.shape) > 8 or not is_short([np.abs(self.A).max(initial=0)]):
            return display.preformatted(caption, "")
        blocks = {"M": self.M, "A": self.A, "C": self.C, "Theta": self.Theta}
        with np.printoptions(precision=4, suppress=True, linewidth=100):
            text = "\n\n".join(f"{name} =\n{block}" for name, block in blocks.items())
        return display.preformatted(caption, text)


def summary(s: SymplecticMap) -> str:
    """What a repr says of a map that is too large to list."""
    return f"{s.num_qubits} qubit(s), {s.num_rotors} rotor(s), (k, h) = {s.invariants}"


def checked_size(qubits: Any, rotors: Any) -> tuple[int, int]:
    """The size of a register whose blocks fit in memory."""
    qubits, rotors = checks.integer("qubits", qubits, 0), checks.integer("rotors", rotors, 0)
    what = f"a Clifford map on {qubits:,} qubits and {rotors:,} rotors"
    memory.require(64 * (2 * qubits + rotors) ** 2, what, "use fewer wires")
    return qubits, rotors
