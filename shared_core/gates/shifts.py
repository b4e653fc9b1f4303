"""Gates that move momenta: displacements, their qubit-controlled forms, and lattice maps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from shared_core.actions.kinds import Relabel, Step, shift_step
from shared_core.basics import checks
from shared_core.basics.parameters import Real, Whole, integer_or_outcome, real_or_symbol
from shared_core.basics.windows import Cutoffs
from shared_core.gates.arguments import require_equal_cutoffs, square
from shared_core.gates.base import Gate, RepeatedGate, symbolic_steps
from shared_core.gates.phases import RotorZ

# In bits. The entries of a lattice map's powers can grow exponentially.
_LONGEST_ENTRY = 2**16


def _linear_steps(*matrix: tuple[int, ...]) -> Sequence[Step]:
    return [Step(Relabel(matrix, (0,) * len(matrix)), rotors=tuple(range(len(matrix))))]


def _displacement_steps(m: int, phi: Real, adjoint: bool) -> list[Step]:
    if adjoint:
        return _displacement_steps(-m, -phi, False)[::-1]
    return [*symbolic_steps(RotorZ(phi)), shift_step(m)]


class RotorX(Gate):
    """The momentum shift X(m) = e^{imθ}, which takes ℓ to ℓ + m.

    Operands: one rotor.

    Clifford: always.

    At a cutoff: the shift wraps.

    Args:
        m: The integer shift, or an expression in `outcome`.

    Example:
        >>> RotorX(1).matrix([1])[:, 0].real.tolist()
        [0.0, 1.0, 0.0]
    """

    _integers = ("m",)
    _exponent = "m"

    def __init__(self, m: Whole) -> None:
        self._define(0, 1, m=integer_or_outcome("m", m))

    def _steps(self) -> Sequence[Step]:
        return [shift_step(self.m)]


class Displacement(RepeatedGate):
    """The Weyl displacement X(m)Z(φ), which takes |ℓ⟩ to e^{iφℓ}|ℓ + m⟩.

    Operands: one rotor.

    Clifford: always.

    At a cutoff: the shift wraps.

    Args:
        m: The integer shift, or an expression in `outcome`.
        phi: The angle φ.
        adjoint: Apply Z(−φ)X(−m) instead. ``Displacement(-m, -phi)`` is not that.
        repeats: How many times to apply it, which ``**`` sets.

    Example:
        >>> Displacement(1, 0.5).inverse()
        Displacement(1, 0.5, adjoint=True)
    """

    _symbolic = ("phi",)
    _integers = ("m",)

    def __init__(self, m: Whole, phi: Real, adjoint: bool = False, repeats: int = 1) -> None:
        m, phi = integer_or_outcome("m", m), real_or_symbol("phi", phi)
        self._define(0, 1, m=m, phi=phi, **self._repetition(adjoint, repeats))

    def _steps_once(self) -> Sequence[Step]:
        return _displacement_steps(self.m, self.phi, self.adjoint)


class CShift(Gate):
    """The controlled shift |0⟩⟨0| ⊗ I + |1⟩⟨1| ⊗ X(m).

    Operands: a qubit, then a rotor.

    Clifford: only for m = 0.

    At a cutoff: the shift wraps.

    Args:
        m: The integer shift, or an expression in `outcome`.

    Example:
        >>> CShift(2).inverse()
        CShift(-2)
    """

    _integers = ("m",)
    _exponent = "m"

    def __init__(self, m: Whole) -> None:
        self._define(1, 1, m=integer_or_outcome("m", m))

    def _steps(self) -> Sequence[Step]:
        return [shift_step(self.m)._replace(controls=((0, 1),))]


class CD(RepeatedGate):
    """The conditional displacement |0⟩⟨0| ⊗ X(m)Z(λ) + |1⟩⟨1| ⊗ X(−m)Z(−λ).

    Operands: a qubit, then a rotor.

    Clifford: when m = 0 and λ is a multiple of π/2.

    At a cutoff: the shifts wrap.

    Args:
        m: The integer shift, or an expression in `outcome`.
        lam: The angle λ.
        adjoint: Apply the adjoint instead. ``CD(-m, -lam)`` is not that.
        repeats: How many times to apply it, which ``**`` sets.

    Example:
        >>> CD(1, 0.5).matrix([2]).shape
        (10, 10)
    """

    _symbolic = ("lam",)
    _integers = ("m",)

    def __init__(self, m: Whole, lam: Real, adjoint: bool = False, repeats: int = 1) -> None:
        m, lam = integer_or_outcome("m", m), real_or_symbol("lam", lam)
        self._define(1, 1, m=m, lam=lam, **self._repetition(adjoint, repeats))

    def _steps_once(self) -> Sequence[Step]:
        return [
            step._replace(controls=((0, bit),))
            for bit, pair in enumerate([(self.m, self.lam), (-self.m, -self.lam)])
            for step in _displacement_steps(*pair, self.adjoint)
        ]


class PAR(Gate):
    """The reflection that takes ℓ to −ℓ, and θ to −θ.

    Operands: one rotor.

    Clifford: always.

    At a cutoff: exact, because the window is symmetric.

    Example:
        >>> PAR().matrix([1])[:, 1].real.tolist()
        [0.0, 0.0, 1.0]
    """

    def __init__(self) -> None:
        self._define(0, 1)

    def _steps(self) -> Sequence[Step]:
        return _linear_steps((-1,))

    def _power(self, exponent: int) -> Gate:
        return self if exponent % 2 else RotorX(0)


class SUM(Gate):
    """The map from (ℓ, ℓ′) to (ℓ, ℓ′ + kℓ).

    Operands: the control rotor, then the target rotor.

    Clifford: always.

    At a cutoff: the target wraps. The two cutoffs may differ.

    Args:
        k: The integer multiple, or an expression in `outcome`.

    Example:
        >>> SUM().inverse()
        SUM(-1)
    """

    _integers = ("k",)
    _exponent = "k"

    def __init__(self, k: Whole = 1) -> None:
        self._define(0, 2, k=integer_or_outcome("k", k))

    def _steps(self) -> Sequence[Step]:
        return _linear_steps((1, 0), (self.k, 1))


class RotorSwap(Gate):
    """The exchange of two rotors.

    Operands: two rotors.

    Clifford: always.

    At a cutoff: exact. The two cutoffs must be equal.

    Example:
        >>> RotorSwap().inverse() == RotorSwap()
        True
    """

    def __init__(self) -> None:
        self._define(0, 2)

    def _steps(self) -> Sequence[Step]:
        return _linear_steps((0, 1), (1, 0))

    def _check_cutoffs(self, cutoffs: Cutoffs, rotors: Sequence[object]) -> None:
        require_equal_cutoffs(self.name, cutoffs, rotors)

    def _power(self, exponent: int) -> Gate:
        return self if exponent % 2 else SUM(0)


def _integer_matrix(rows: tuple[tuple[int, ...], ...]) -> Any:
    from flint import fmpz_mat

    return fmpz_mat([list(row) for row in rows])


class LatticeMap(Gate):
    """The automorphism U_A of the momentum lattice, which takes ℓ to Aℓ.

    Operands: one rotor for each row of A.

    Clifford: always.

    At a cutoff: each momentum wraps. The cutoffs must be equal.

    Args:
        A: A matrix in GL(r, Z): integer entries, and determinant ±1.

    Example:
        >>> LatticeMap([[2, 1], [1, 1]]).inverse()
        LatticeMap(((1, -1), (-1, 2)))
    """

    def __init__(self, A: ArrayLike) -> None:
        rows = square("A", A, checks.integer)
        if abs(determinant := int(_integer_matrix(rows).det())) != 1:
            raise ValueError(
                f"A={checks.brief(rows)} is not in GL(r, Z): its determinant is {determinant}; "
                "pass an integer matrix with determinant ±1"
            )
        self._define(0, len(rows), A=rows)

    def _steps(self) -> Sequence[Step]:
        return _linear_steps(*self.A)

    def _check_cutoffs(self, cutoffs: Cutoffs, rotors: Sequence[object]) -> None:
        require_equal_cutoffs(self.name, cutoffs, rotors)

    def _power(self, exponent: int) -> Gate:
        base = _integer_matrix(self.A)
        base = base.inv().numer_denom()[0] if exponent < 0 else base
        power = base**0
        for bit in f"{abs(exponent):b}":
            power = power * power * base if bit == "1" else power * power
            if max(abs(entry) for entry in power.entries()).bit_length() > _LONGEST_ENTRY:
                raise ValueError(
                    f"{self!r} to the power {exponent} has entries of over {_LONGEST_ENTRY:,} "
                    "bits; use a smaller exponent"
                )
        return LatticeMap([[int(entry) for entry in row] for row in power.tolist()])
