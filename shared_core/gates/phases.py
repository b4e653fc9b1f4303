"""Gates that are diagonal in the momentum basis."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from shared_core.actions.functions import Polynomial, quadratic_form
from shared_core.actions.kinds import Step, phase_step
from shared_core.basics.angles import exact_turns
from shared_core.basics.parameters import Expression, Real, real_or_symbol
from shared_core.basics.symbolic import exact
from shared_core.gates.arguments import (
    MomentumArgument,
    momentum_argument,
    momentum_function,
    scaled,
    square,
)
from shared_core.gates.base import Gate


class RotorZ(Gate):
    """The phase Z(φ) = e^{iφℓ}, which takes the angle θ to θ − φ.

    Operands: one rotor.

    Clifford: always.

    At a cutoff: exact, because it is diagonal in momentum.

    Args:
        phi: The angle φ.

    Example:
        >>> RotorZ(math.pi).matrix([1]).diagonal().real.tolist()
        [1.0, -1.0, -1.0]
    """

    _symbolic = ("phi",)
    _exponent = "phi"

    def __init__(self, phi: Real) -> None:
        self._define(0, 1, phi=real_or_symbol("phi", phi))

    def _steps(self) -> Sequence[Step]:
        return [phase_step(Polynomial({(1,): exact_turns(self.phi)}))]


class QUAD(Gate):
    """The quadratic phase e^{iαℓ(ℓ+1)/2}.

    This is not the evolution of a free rotor: for e^{−itℓ²/2}, use `FreeRotation`.

    Operands: one rotor.

    Clifford: always.

    At a cutoff: exact, because it is diagonal in momentum.

    Args:
        alpha: The angle α.

    Example:
        >>> QUAD(math.pi).matrix([1]).diagonal().real.tolist()
        [1.0, -1.0, 1.0]
    """

    _symbolic = ("alpha",)
    _exponent = "alpha"

    def __init__(self, alpha: Real) -> None:
        self._define(0, 1, alpha=real_or_symbol("alpha", alpha))

    def _steps(self) -> Sequence[Step]:
        return [phase_step(quadratic_form([[self.alpha]]))]


class CPHS(Gate):
    """The cross phase e^{iαℓℓ′}.

    Operands: two rotors.

    Clifford: always.

    At a cutoff: exact, because it is diagonal in momentum.

    Args:
        alpha: The angle α.

    Example:
        >>> CPHS(0.25).inverse()
        CPHS(-0.25)
    """

    _symbolic = ("alpha",)
    _exponent = "alpha"

    def __init__(self, alpha: Real) -> None:
        self._define(0, 2, alpha=real_or_symbol("alpha", alpha))

    def _steps(self) -> Sequence[Step]:
        return [phase_step(quadratic_form([[0, self.alpha], [self.alpha, 0]]), 2)]


def _same_angle(first: Real, second: Real) -> bool:
    if isinstance(first, Expression) or isinstance(second, Expression):
        return first == second
    return abs(math.remainder(first - second, math.tau)) <= 1e-12 * max(abs(first), 1)


class QuadraticPhase(Gate):
    """Q_R = e^{if(ℓ)}, with f(ℓ) = Σ_j R_jj ℓ_j(ℓ_j+1)/2 + Σ_{i<j} R_ij ℓ_i ℓ_j.

    Operands: one rotor for each row of R.

    Clifford: always.

    At a cutoff: exact, because it is diagonal in momentum.

    Args:
        R: A matrix of angles, symmetric modulo 2π.

    Example:
        >>> QuadraticPhase([[0.5, 1], [1, 0]]).num_rotors
        2
    """

    _symbolic = ("R",)
    _exponent = "R"

    def __init__(self, R: ArrayLike | Sequence[Sequence[Real]]) -> None:
        rows = square("R", R, real_or_symbol)
        for i, j in itertools.combinations(range(len(rows)), 2):
            if not _same_angle(rows[i][j], rows[j][i]):
                raise ValueError(
                    f"R must be symmetric, but R[{i}][{j}] is {rows[i][j]} and R[{j}][{i}] is "
                    f"{rows[j][i]}; give both entries the same angle"
                )
        self._define(0, len(rows), R=rows)

    def _steps(self) -> Sequence[Step]:
        return [phase_step(quadratic_form(self.R), self.num_rotors)]

    def _power(self, exponent: Any) -> Gate:
        R, size = self.R, range(self.num_rotors)
        if exponent != -1:
            # Entries that agree only modulo 2π would part, so those above the diagonal decide.
            R = tuple(tuple(R[min(i, j)][max(i, j)] for j in size) for i in size)
        return QuadraticPhase(scaled(R, exponent))


class FreeRotation(Gate):
    """The evolution of a free rotor, e^{−it(ℓ−offset)²/2}.

    Operands: one rotor.

    Clifford: always.

    At a cutoff: exact, because it is diagonal in momentum.

    Args:
        t: The time.
        offset: Any real number, such as the offset charge of a Cooper-pair box.

    Example:
        >>> FreeRotation(2 * math.pi).matrix([1]).diagonal().real.tolist()
        [1.0, -1.0, -1.0]
    """

    _symbolic = ("t", "offset")
    _exponent = "t"

    def __init__(self, t: Real, offset: Real = 0) -> None:
        checked = real_or_symbol("offset", offset)
        if isinstance(offset, numbers.Integral) and checked != int(offset):
            raise ValueError(
                f"offset={offset} has more digits than a float holds; use "
                f"Evolution((momentum(0) - {offset}) ** 2 / 2, t)"
            )
        self._define(0, 1, t=real_or_symbol("t", t), offset=checked)

    def _steps(self) -> Sequence[Step]:
        t, offset = exact_turns(self.t), exact(self.offset)
        slope = t * offset
        return [phase_step(Polynomial({(2,): -t / 2, (1,): slope, (0,): -slope * offset / 2}))]


class MomentumPhase(Gate):
    """The phase e^{if(ℓ)}, for any real function of momenta.

    Operands: the rotors of ``f``, numbered from 0.

    Clifford: when f equals a quadratic polynomial modulo 2π at every ℓ, as πℓ³/3 does. For a
    callable there is no proof either way.

    At a cutoff: exact, because it is diagonal in momentum.

    Args:
        f: A polynomial in `momentum` operators; a mapping from ℓ (a tuple, for several rotors)
            in which a missing key means 0; or a callable with one argument for each rotor.

    Example:
        >>> MomentumPhase({-1: math.pi}).matrix([1]).diagonal().real.tolist()
        [1.0, 1.0, -1.0]
    """

    _symbolic = ("f",)
    _exponent = "f"

    def __init__(self, f: MomentumArgument) -> None:
        f, rotors = momentum_argument("f", f)
        self._define(0, rotors, f=f)

    def _steps(self) -> Sequence[Step]:
        return [phase_step(momentum_function(self.f, self.num_rotors), self.num_rotors)]
