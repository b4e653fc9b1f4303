"""Gates that exponentiate a Hermitian operator.

At a cutoff the generator is projected on the window first (a hard wall), which keeps every
conserved charge. With ``boundary="cyclic"`` its shifts wrap around instead.
"""

from __future__ import annotations

import cmath
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Literal, NamedTuple, TypeAlias, cast

from shared_core.actions.functions import Polynomial
from shared_core.actions.kinds import Exponential, Step, pauli_step, shift_step
from shared_core.basics import checks
from shared_core.basics.angles import exact_turns, phase_factor
from shared_core.basics.parameters import Expression, Real, real_or_symbol
from shared_core.basics.symbolic import exact
from shared_core.gates.arguments import AngleFunction, angle_function
from shared_core.gates.base import Gate, RepeatedGate
from shared_core.operators import elementary as op
from shared_core.operators.algebra import Operator, as_hermitian, compacted, on_rotors
from shared_core.operators.fourier import winding_series

Boundary: TypeAlias = Literal["hard", "cyclic"]


def _boundary(value: Any) -> str:
    return checks.choice("boundary", value, ("hard", "cyclic"))


def _exponential_step(generator: Operator, time: Real, boundary: str) -> Step:
    compact, qubits, rotors = compacted(generator)
    time = exact(time) if isinstance(time, Expression) else time
    return Step(Exponential(compact, cast(float, time), boundary == "cyclic"), qubits, rotors)


class _Evolved(Gate):
    """exp(−i·time·generator), where ``_exponent`` names the time."""

    _symbolic: ClassVar[tuple[str, ...]] = ("t",)
    _exponent: ClassVar[str] = "t"

    def _generator(self) -> Operator:
        raise NotImplementedError

    def _steps(self) -> Sequence[Step]:
        time = self._arguments[self._exponent]
        return [_exponential_step(self._generator(), time, self.boundary)]


class Cosine(_Evolved):
    """The cosine potential e^{−it cos θ}.

    Operands: one rotor.

    Clifford: only for t = 0.

    At a cutoff: a hard wall, unless ``boundary="cyclic"``.

    Args:
        t: The time, or the strength of a kick.
        boundary: At a cutoff, "hard" projects the generator and "cyclic" wraps it.

    Example:
        >>> Cosine(0.5).matrix([20])[0, 0].real.round(6).item()  # the Bessel function J₀(0.5)
        0.93847
    """

    def __init__(self, t: Real, boundary: Boundary = "hard") -> None:
        self._define(0, 1, t=real_or_symbol("t", t), boundary=_boundary(boundary))

    def _generator(self) -> Operator:
        return _COSINE


_COSINE = op.cos(0)


class Potential(_Evolved):
    """e^{−itf(θ)}, for a real function of angles.

    Operands: the rotors of ``f``, numbered from 0.

    Clifford: when t = 0, or f is constant.

    At a cutoff: a hard wall, unless ``boundary="cyclic"``.

    Args:
        f: An operator made of `cos` and `sin`, which may have parameters; or a smooth 2π-periodic
            callable with one argument for each rotor, which becomes a Fourier series at once.
        t: The time.
        boundary: At a cutoff, "hard" projects the generator and "cyclic" wraps it.

    Example:
        >>> import math
        >>> Potential(lambda a, b: math.cos(a - b), 0.3).num_rotors
        2
    """

    _symbolic = ("t", "f")

    def __init__(self, f: AngleFunction, t: Real, boundary: Boundary = "hard") -> None:
        f, t = angle_function("f", f), real_or_symbol("t", t)
        self._define(0, f.num_rotors, f=f, t=t, boundary=_boundary(boundary))

    def _generator(self) -> Operator:
        return self.f


class Winding(NamedTuple):
    """The function e^{i·shifts·θ − i·f(θ)}."""

    f: Operator
    shifts: tuple[int, ...]


def _winding(g: Any) -> Winding:
    if callable(g):
        return Winding(*winding_series("g", g))
    if isinstance(g, Operator) and not g.parameters and len(g.terms) == 1:
        # The only Fourier series of modulus 1 are single terms.
        (((paulis, factors), weight),) = g.terms.items()
        unimodular = abs(abs(weight) - 1) <= checks.UNITARY_TOLERANCE
        if unimodular and not paulis and not any(factor.power for factor in factors):
            shifts = {factor.rotor: factor.shift for factor in factors}
            g = -cmath.phase(weight), [shifts.get(j, 0) for j in range(max(g.num_rotors, 1))]
    if not isinstance(g, tuple) or len(g) != 2:
        raise TypeError(
            "g must be a callable of modulus 1, a product of shifts, or a pair (f, shifts), "
            f"got {checks.brief(g)}; for a real function f, use Potential(f, t)"
        )
    f, steps = angle_function("the f of g", g[0]), checks.integers("the shifts of g", g[1])
    if len(steps) < f.num_rotors:
        raise ValueError(f"g has shifts {steps} for {f.num_rotors} rotor(s); give one for each")
    return Winding(on_rotors(f, len(steps)), steps)


class AnglePhase(RepeatedGate):
    """Multiplication by g(θ) = e^{is·θ − if(θ)}: ``Potential(f, 1)``, then shifts by s.

    Operands: the rotors of ``g``, numbered from 0.

    Clifford: when f is constant. Otherwise ``is_clifford`` decides only a single repeat.

    At a cutoff: f has a hard wall, unless ``boundary="cyclic"``. The shifts always wrap.

    Args:
        g: A smooth 2π-periodic callable of modulus 1 with one argument for each rotor, from which
            s and f are found at once; or the pair ``(f, s)``; or a product of `shift` operators.
        boundary: At a cutoff, "hard" projects f and "cyclic" wraps it.
        adjoint: Apply the adjoint instead.
        repeats: How many times to apply it, which ``**`` sets.

    Example:
        >>> import math
        >>> AnglePhase(lambda x: cmath.exp(2j * x - 1j * math.cos(x))).g.shifts
        (2,)
    """

    _symbolic = ("g",)

    def __init__(
        self,
        g: Callable[..., complex] | Operator | tuple[AngleFunction, Sequence[int]],
        boundary: Boundary = "hard",
        adjoint: bool = False,
        repeats: int = 1,
    ) -> None:
        g, repetition = _winding(g), self._repetition(adjoint, repeats)
        self._define(0, len(g.shifts), g=g, boundary=_boundary(boundary), **repetition)

    def _steps_once(self) -> Sequence[Step]:
        sign = -1 if self.adjoint else 1
        shifts = [shift_step(sign * m, rotor) for rotor, m in enumerate(self.g.shifts) if m]
        return [_exponential_step(self.g.f, float(sign), self.boundary), *shifts][::sign]


class PSR(_Evolved):
    """The Pauli-string–rotor phase exp(−iτ P ⊗ f(θ)).

    Operands: one qubit for each letter, then the rotors of ``f``, numbered from 0.

    Clifford: when τ = 0, or when f is constant and either τf is a multiple of π/4 or P is the
    identity.

    At a cutoff: a hard wall, unless ``boundary="cyclic"``.

    Args:
        pauli: The string P.
        f: A real function of angles, as for `Potential`.
        tau: The time τ.
        boundary: At a cutoff, "hard" projects the generator and "cyclic" wraps it.

    Example:
        >>> PSR("XX", op.cos(0), 0.1).matrix([1]).shape
        (12, 12)
    """

    _symbolic = ("tau", "f")
    _exponent = "tau"
    _has_qubit_string = True

    def __init__(
        self, pauli: str, f: AngleFunction, tau: Real, boundary: Boundary = "hard"
    ) -> None:
        pauli, f = checks.pauli_string("pauli", pauli), angle_function("f", f)
        tau = real_or_symbol("tau", tau)
        self._define(
            len(pauli), f.num_rotors, pauli=pauli, f=f, tau=tau, boundary=_boundary(boundary)
        )

    def _generator(self) -> Operator:
        return op.pauli(self.pauli) * self.f


def hopping_generator(
    tail: int, string: Sequence[int], head: int, rotor: int, delta: float
) -> Operator:
    """(e^{iδ} σ⁺_tail S U σ⁻_head + h.c.)/2, with σ⁺ = |0⟩⟨1| and S = Π(−Z) over ``string``."""
    raising = (op.pauli("X", [tail]) + 1j * op.pauli("Y", [tail])) / 2
    lowering = (op.pauli("X", [head]) - 1j * op.pauli("Y", [head])) / 2
    forward = raising * op.shift(rotor, 1) * lowering * (phase_factor(delta) / 2)
    if string:
        forward *= op.pauli("Z" * len(string), string) * (-1) ** len(string)
    return forward + forward.adjoint()


class Hopping(_Evolved):
    """Gauge-covariant hopping, exp(−it/2 (e^{iδ} σ⁺_a S U σ⁻_b + h.c.)).

    Here σ⁺ = |0⟩⟨1| fills a site, U = e^{iθ} raises the link's flux, and S = Π(−Z) is the
    Jordan–Wigner string.

    Operands: the link's tail a, the qubits of the string, its head b, then the link's rotor.

    Clifford: when t is a multiple of 2π, where no fermion has moved.

    At a cutoff: a hard wall, unless ``boundary="cyclic"``.

    Args:
        t: The time, multiplied by the hopping amplitude κ.
        delta: The hopping phase δ.
        string: How many qubits the string has.
        boundary: At a cutoff, "hard" keeps Gauss's law and "cyclic" wraps the flux.

    Example:
        >>> Hopping(0.1, string=2).num_qubits
        4
    """

    _symbolic = ("t", "delta")

    def __init__(
        self, t: Real, delta: Real = 0, string: int = 0, boundary: Boundary = "hard"
    ) -> None:
        t, delta = real_or_symbol("t", t), real_or_symbol("delta", delta)
        string = checks.integer("string", string, 0)
        self._define(string + 2, 1, t=t, delta=delta, string=string, boundary=_boundary(boundary))

    def _generator(self) -> Operator:
        return hopping_generator(0, range(1, self.string + 1), self.string + 1, 0, self.delta)

    def _steps(self) -> Sequence[Step]:
        if not isinstance(self.delta, Expression):
            return super()._steps()
        # A phase on the tail before and after makes δ, and leaves the generator fixed.
        first, last = (
            pauli_step("Z", Polynomial(), Polynomial({(): sign * exact_turns(self.delta)}), 0)
            for sign in (1, -1)
        )
        return [first, *self._replace(delta=0)._steps(), last]


class Plaquette(_Evolved):
    """The magnetic term exp(−it cos Σ_j signs_j θ_j).

    Operands: one rotor for each sign.

    Clifford: when t = 0, or every sign is 0.

    At a cutoff: a hard wall, unless ``boundary="cyclic"``.

    Args:
        t: The time.
        signs: The orientation of each link around the plaquette. Any integers are allowed.
        boundary: At a cutoff, "hard" keeps Gauss's law and "cyclic" wraps the fluxes.

    Example:
        >>> Plaquette(0.1, signs=(1, 1, -1)).num_rotors
        3
    """

    def __init__(
        self, t: Real, signs: Sequence[int] = (1, 1, -1, -1), boundary: Boundary = "hard"
    ) -> None:
        t, signs = real_or_symbol("t", t), checks.integers("signs", signs)
        if not signs:
            raise ValueError("signs is empty; give one sign for each link of the plaquette")
        self._define(0, len(signs), t=t, signs=signs, boundary=_boundary(boundary))

    def _generator(self) -> Operator:
        return op.cos(dict(enumerate(self.signs)))


class Evolution(_Evolved):
    """e^{−itH}, for any Hermitian operator H.

    Operands: qubits 0 to the highest that H names, then its rotors in the same way.

    Clifford: when t = 0, and for special H and t, such as a quadratic polynomial in momenta. No
    simple rule covers every H, so ask ``is_clifford()``.

    At a cutoff: a hard wall, unless ``boundary="cyclic"``. Products in H are taken before it is
    projected.

    Args:
        hamiltonian: The operator H, which may have parameters.
        t: The time.
        boundary: At a cutoff, "hard" projects H, and "cyclic" takes the Hermitian part of H with
            its shifts wrapped.

    Example:
        >>> Evolution(op.pauli("Z", [0]) * op.cos(0) + op.momentum(1) ** 2, 0.2).num_rotors
        2
    """

    _symbolic = ("t", "hamiltonian")

    def __init__(self, hamiltonian: Operator, t: Real, boundary: Boundary = "hard") -> None:
        h, t = as_hermitian("hamiltonian", hamiltonian, symbolic=True), real_or_symbol("t", t)
        self._define(h.num_qubits, h.num_rotors, hamiltonian=h, t=t, boundary=_boundary(boundary))

    def _generator(self) -> Operator:
        return self.hamiltonian
