"""The two kinds of function from θ to SU(2) that are fitted with cosines.

A layer is exp(−i P (u cos θ + v sin θ)), where P is X and Y in turn. It is one `Cosine` between two
`Gamma` gates. A product of layers depends on θ alone, so a fit over θ holds at every momentum.
"""

from __future__ import annotations

import cmath
import dataclasses
import functools
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, NamedTuple

import numpy as np

from shared_core.basics.angles import turns
from shared_core.control.compiler import su2
from shared_core.control.compiler.budget import OutOfReach, slack
from shared_core.control.least_squares import descend, singular_solver
from shared_core.gates import QUAD, Cosine, RotorZ
from shared_core.gates.criteria.products import GateProduct, centred, chain, gamma, rotor_gate

_MAX_ITERATIONS = 60
# A fit has stalled when this many iterations together gain less than the factor.
_PATIENCE, _LEAST_GAIN = 6, 0.9
# The fit aims a little under the goal, since the proof adds to the error on its grid.
_MARGIN = 0.9
# Below this goal, the allowance for rounding leaves too little for the fit.
_LEAST_GOAL = 5e-13
# Directions are whole multiples of a turn divided by this, so that their differences are exact.
_DIRECTIONS = 2**52


@dataclass(frozen=True)
class Loop:
    """A unitary on a qubit and a rotor that is a function of θ, with a positive strength τ."""

    strength: float
    weight: ClassVar[float] = 1
    # The depths to try, the strengths at which each is fitted afresh, and from how many starts.
    depths: ClassVar[range]
    references: ClassVar[tuple[float, ...]]
    starts: ClassVar[int]
    # The layers' strengths go as this power of a small τ.
    exponent: ClassVar[float]
    # By symmetry, the angles from 0 to this one decide the fit.
    arc: ClassVar[float]

    def field(self) -> su2.Field:
        raise NotImplementedError

    def ansatz(self, depth: int) -> np.ndarray:
        """What each parameter adds to the u − iv of each layer."""
        raise NotImplementedError

    def start(self, depth: int, rng: np.random.Generator) -> np.ndarray:
        raise NotImplementedError

    def within(self, goal: float) -> GateProduct:
        if self.strength <= goal:
            return slack(self.strength)
        if goal < _LEAST_GOAL:
            raise OutOfReach
        strength = min(self.references, key=lambda value: (value < self.strength, value))
        for depth in self.depths if self.strength <= strength else ():
            start = _best_start(dataclasses.replace(self, strength=strength), depth)
            start = start * (self.strength / strength) ** self.exponent
            fit = _fitted(self, depth, start, _MARGIN * goal, 1e-4 * self.strength)
            if fit.error <= goal:
                layers = [_polar(kick) for kick in fit.values @ self.ansatz(depth)]
                if (error := su2.proven_distance(_fields(layers), self.field())) <= goal:
                    return chain([_gates(layers), slack(error)])
        # A weaker loop gains digits faster.
        return chain([dataclasses.replace(self, strength=self.strength / 2).within(goal / 2)] * 2)


@dataclass(frozen=True)
class Twist(Loop):
    """exp(−iτ(X cos θ + Y sin θ)). Its layers are X cos θ and Y sin θ, and form a palindrome."""

    depths = range(3, 22, 2)
    references = (math.pi / 4, math.pi / 2)
    starts = 16
    exponent = 1
    arc = math.pi / 2

    def field(self) -> su2.Field:
        return [(1, (self.strength, -1j * self.strength, 0))]

    def ansatz(self, depth: int) -> np.ndarray:
        places = np.arange(depth)
        mirrored = np.minimum(places, places[::-1]) == np.arange((depth + 1) // 2)[:, None]
        return mirrored * np.where(places % 2, -1j, 1)

    def start(self, depth: int, rng: np.random.Generator) -> np.ndarray:
        # Near equal steps lies only a second-order formula. The good ones have negative steps.
        return 2 * self.strength / depth * rng.normal(1, 1.5, (depth + 1) // 2)


@dataclass(frozen=True)
class Spin(Loop):
    """exp(−iτ Z cos kθ) for the ``harmonic`` k = 0 or 2, which commutators of X and Y give."""

    harmonic: int = 0
    depths = range(8, 23, 2)
    references = (math.pi / 8,)
    starts = 4
    exponent = 0.5
    arc = math.pi

    def field(self) -> su2.Field:
        return [(self.harmonic, (0, 0, self.strength))]

    def ansatz(self, depth: int) -> np.ndarray:
        return np.kron(np.eye(depth), [[1], [-1j]])

    def start(self, depth: int, rng: np.random.Generator) -> np.ndarray:
        return rng.normal(0, 1.5 * math.sqrt(self.strength / depth), 2 * depth)


class _Trial(NamedTuple):
    values: np.ndarray
    # The product up to each layer, at each angle.
    partial: np.ndarray
    # The r with product = target·exp(−i r·σ), to first order, at each angle.
    residual: np.ndarray
    size: float

    @property
    def error(self) -> float:
        return float(np.linalg.norm(self.residual, axis=0).max())


def _fitted(loop: Loop, depth: int, start: np.ndarray, goal: float, damping: float) -> _Trial:
    """Improve some layers until they meet the goal on a grid of angles, or stall."""
    angles = (np.arange(depth + 6) + 0.5) * loop.arc / (depth + 6)
    shapes = (loop.ansatz(depth)[..., None] * np.exp(1j * angles)).real
    flat, odd = shapes.reshape(len(shapes), -1), np.arange(depth)[:, None] % 2
    axes = np.array([1 - odd, odd, 0 * odd])
    # −iX and −iY have no diagonal, and these entries below it.
    lower = np.where(odd, 1, -1j)
    wanted = sum(np.outer(c, np.exp(1j * k * angles)).real for k, c in loop.field())
    undone = su2.adjoint(su2.exponential(np.asarray(wanted)))

    def vectors(matrices: np.ndarray) -> np.ndarray:
        return np.array([-matrices[1].imag, matrices[1].real, -matrices[0].imag])

    def at(values: np.ndarray) -> _Trial:
        partial, stride = su2.exponential(axes * (values @ flat).reshape(depth, -1)), 1
        while stride < depth:
            partial[:, stride:] = su2.times(partial[:, stride:], partial[:, :-stride])
            stride *= 2
        rest = su2.times(undone, partial[:, -1])
        # The divisor keeps −1 from passing for the identity.
        residual = 2 * vectors(rest) / np.maximum(1 + rest[0].real, 1e-9)
        return _Trial(values, partial, residual, float(np.linalg.norm(residual)))

    def iterate(point: _Trial, damping: float) -> tuple[_Trial, float]:
        a, b = point.partial
        turned = su2.times(su2.adjoint(point.partial), np.array([-lower.conj() * b, lower * a]))
        rows = np.einsum("plx,clx->pcx", shapes, vectors(turned)).reshape(len(shapes), -1)
        return descend(
            point,
            rows,
            singular_solver(rows),
            lambda trial: trial.residual.ravel(),
            lambda step: at(point.values + step),
            damping,
        )

    point, sizes = at(start), [math.inf] * _PATIENCE
    while point.error > goal and point.size < _LEAST_GAIN * sizes[-_PATIENCE]:
        if len(sizes) > _MAX_ITERATIONS:
            break
        sizes.append(point.size)
        point, damping = iterate(point, damping)
    return point


@functools.cache
def _best_start(loop: Loop, depth: int) -> np.ndarray:
    """The best of a few fits from fixed random starts. Weaker loops continue from it."""
    rng = np.random.default_rng(depth)
    fits = (_fitted(loop, depth, loop.start(depth, rng), 1e-13, 0.1) for _ in range(loop.starts))
    return min(fits, key=lambda fit: fit.error).values


# The t and the φ, in turns, of exp(−it P cos(θ + φ)).
_Layer = tuple[float, Fraction]


def _polar(kick: complex) -> _Layer:
    return float(abs(kick)), Fraction(
        round(cmath.phase(kick) / math.tau * _DIRECTIONS), _DIRECTIONS
    )


def _fields(layers: list[_Layer]) -> list[su2.Field]:
    kicks = (cmath.rect(t, math.tau * phi) for t, phi in layers)
    return [[(1, (0, kick, 0) if j % 2 else (kick, 0, 0))] for j, kick in enumerate(kicks)]


def _gates(layers: list[_Layer]) -> GateProduct:
    """Between two layers, Γ_X and Γ_Y merge into Γ_Z times ±i at the odd momenta."""
    parts, last = [gamma(((0, "X"),), 0)], Fraction(0)
    for place, (t, phi) in enumerate(layers):
        if place:
            parts += [gamma(((0, "Z"),), 0), rotor_gate(QUAD(turns(1, 2)), 0)]
            last += Fraction(1 if place % 2 else -1, 4)
        parts += [rotor_z(last - phi, 0), rotor_gate(Cosine(t), 0)]
        last = phi
    return chain([*parts, rotor_z(last, 0), gamma(((0, "YX"[len(layers) % 2]),), 0)])


def rotor_z(fraction: Fraction, rotor: int) -> GateProduct:
    """`RotorZ` of an exact fraction of a turn, or nothing if that is whole."""
    return rotor_gate(RotorZ(centred(fraction)), rotor) if fraction % 1 else GateProduct()
