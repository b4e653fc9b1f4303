"""Weyl operators of qubits and rotors, with their phases."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from shared_core.basics import checks
from shared_core.basics.angles import Turns, phase_factor
from shared_core.clifford.matrices import bit, reduced, same_angle
from shared_core.operators.algebra import Factor, Monomial, Operator
from shared_core.operators.turned import Rotation, Turned


class Weyl(Turned):
    """e^{i·phase} X(a)Z(b) ⊗ X(m)Z(φ), at the point (q, m, φ) of phase space with q = (a, b).

    Z acts before X, on qubits as on rotors, so a = b = 1 is XZ = −iY. ``v @ w`` is the product.
    ``w @ state`` and ``state.expectation(w)`` take a state of the same wires.
    Weyl operators are immutable, and their angles are exact fractions of a turn in [0, 2π).

    Args:
        q: 2n bits: the X part of every qubit, then the Z part of every qubit.
        m: the momentum shift of each rotor.
        phi: the angle of e^{iφℓ} on each rotor, in radians.
        phase: the angle of the scalar in front.

    >>> from shared_core import turns
    >>> x, z = Weyl([], [1], [0]), Weyl([], [0], [turns(1, 4)])
    >>> z @ x
    Weyl([], [1], [turns(1, 4)], phase=turns(1, 4))
    >>> z.omega(x)
    1j
    """

    __slots__ = ("_m", "_phase", "_phi", "_q")

    def __init__(
        self, q: Sequence[int], m: Sequence[int], phi: Sequence[float], phase: float = 0
    ) -> None:
        self._q = tuple(bit("each entry of q", x) for x in checks.sequence("q", q))
        if len(self._q) % 2:
            raise ValueError(
                f"q must be 2n bits, got {checks.brief(list(self._q))}; pass the X bit of each "
                "qubit, then the Z bit of each"
            )
        self._m = checks.integers("m", m)
        self._phi = tuple(reduced("each entry of phi", x) for x in checks.sequence("phi", phi))
        if len(self._m) != len(self._phi):
            raise ValueError(
                f"m has {len(self._m)} entries and phi has {len(self._phi)}; give one of each for "
                "every rotor"
            )
        self._phase = reduced("phase", phase)

    @property
    def q(self) -> tuple[int, ...]:
        """The bits (a, b)."""
        return self._q

    @property
    def m(self) -> tuple[int, ...]:
        """The momentum shifts."""
        return self._m

    @property
    def phi(self) -> tuple[Turns, ...]:
        """The rotor angles: floats in [0, 2π), each with its exact ``fraction`` of a turn."""
        return tuple(map(Turns, self._phi))

    @property
    def phase(self) -> Turns:
        """The angle of the scalar in front."""
        return Turns(self._phase)

    @property
    def num_qubits(self) -> int:
        """How many qubits it acts on."""
        return len(self._q) // 2

    @property
    def num_rotors(self) -> int:
        """How many rotors it acts on."""
        return len(self._m)

    def _reordering(self, other: Weyl) -> Fraction:
        """The turns in σ(x, y), where W(x)W(y) = σ(x, y) W(x + y)."""
        check_size("the other Weyl operator", other, self.num_qubits, self.num_rotors)
        crossings = sum(map(operator.and_, self._q[self.num_qubits :], other._q))
        kicks = (phi * m for phi, m in zip(self._phi, other._m, strict=True) if m)
        return sum(kicks, Fraction(crossings, 2))

    def _factors(self, name: str, qubits: int, rotors: int) -> tuple[Operator, Rotation]:
        check_size(name, self, qubits, rotors)
        pairs = list(zip(self._q[:qubits], self._q[qubits:], strict=True))
        paulis = tuple((q, " XZY"[a + 2 * b]) for q, (a, b) in enumerate(pairs) if a or b)
        shifts = tuple(Factor(j, m, 0) for j, m in enumerate(self._m) if m)
        phase = phase_factor(Turns(self._phase - Fraction(pairs.count((1, 1)), 4)))
        return Operator([(Monomial(paulis, shifts), phase)]), self._phi if any(self._phi) else ()

    def __matmul__(self, other: Weyl) -> Weyl:
        if not isinstance(other, Weyl):
            return NotImplemented
        phase = self._phase + other._phase + self._reordering(other)
        q, m = map(operator.xor, self._q, other._q), map(operator.add, self._m, other._m)
        return weyl_from_turns(q, m, map(operator.add, self._phi, other._phi), phase)

    __mul__ = __matmul__

    def inverse(self) -> Weyl:
        """The inverse, which is the adjoint."""
        m, phi = map(operator.neg, self._m), map(operator.neg, self._phi)
        return weyl_from_turns(self._q, m, phi, self._reordering(self) - self._phase)

    def pairing(self, other: Weyl) -> Turns:
        """The exact angle of ω, where ``self @ other`` is ω times ``other @ self``."""
        checks.instance("other", other, Weyl)
        return Turns((self._reordering(other) - other._reordering(self)) % 1)

    def omega(self, other: Weyl) -> complex:
        """ω(x, y) = (−1)^{qᵀJq′} e^{i(φᵀm′ − φ′ᵀm)}, which is 1 when the two commute."""
        return phase_factor(self.pairing(other))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Weyl):
            return NotImplemented
        angles = map(same_angle, (self._phase, *self._phi), (other._phase, *other._phi))
        return self._q == other._q and self._m == other._m and all(angles)

    def __hash__(self) -> int:
        return hash((self._q, self._m))

    def __repr__(self) -> str:
        phase = f", phase={self.phase!r}" if self._phase else ""
        if is_short([*self._q, *self._m, *self._phi]):
            return f"Weyl({list(self._q)}, {list(self._m)}, {shown(self.phi)}{phase})"
        qubits = sum(map(operator.or_, self._q, self._q[self.num_qubits :]))
        rotors = sum(map(any, zip(self._m, self._phi, strict=True)))
        return (
            f"<Weyl: acts on {qubits} of {self.num_qubits} qubit(s) and {rotors} of "
            f"{self.num_rotors} rotor(s){phase}>"
        )


def is_short(entries: Sequence[Any]) -> bool:
    """Whether a repr can list these numbers."""
    return len(entries) <= 40 and all(abs(entry) < 2**128 for entry in entries)


def shown(angles: Iterable[Turns]) -> list[float]:
    """AngleArray for a repr."""
    return [angle if angle.fraction else 0 for angle in angles]


def weyl_from_turns(
    q: Iterable[int], m: Iterable[int], phi: Iterable[Fraction], phase: Fraction = Fraction(0)
) -> Weyl:
    """A Weyl operator from trusted Python integers and fractions of a turn."""
    weyl = Weyl.__new__(Weyl)
    weyl._q, weyl._m = tuple(q), tuple(m)
    weyl._phi, weyl._phase = tuple(angle % 1 for angle in phi), phase % 1
    return weyl


def weyl_turns(weyl: Weyl) -> tuple[tuple[Fraction, ...], Fraction]:
    """φ and the phase, as fractions of a turn."""
    return weyl._phi, weyl._phase


def check_size(name: str, value: Any, qubits: int, rotors: int) -> None:
    """Refuse anything whose register is not this one."""
    if (value.num_qubits, value.num_rotors) != (qubits, rotors):
        raise ValueError(
            f"{name} is on {value.num_qubits} qubits and {value.num_rotors} rotors; pass one on "
            f"{qubits} qubits and {rotors} rotors"
        )
