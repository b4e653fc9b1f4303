"""exp(−i P f(x)) for a Fourier series f, where x is a sum of angles or of multiples of momenta."""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.control.compiler import su2
from shared_core.control.compiler.budget import EPSILON, OutOfReach, TooLong, pending, slack
from shared_core.control.compiler.frames import (
    Harmonic,
    Room,
    angle_frame,
    conjugated,
    momentum_frame,
    primitive,
    z_on,
)
from shared_core.control.compiler.loops import Spin, rotor_z
from shared_core.control.compiler.rotations import rotation, twist
from shared_core.gates import SUM, Cosine
from shared_core.gates.criteria.products import (
    GateProduct,
    Letters,
    chain,
    gamma,
    parity_circuit,
    rotor_gate,
)

# The real function Re Σ c·e^{ix}, keyed by the harmonics x.
Series: TypeAlias = Mapping[Harmonic, complex]

# Up to this strength, cos 2θ is cheaper as a few loops than as a `Wave`.
_WEAK_SECOND_HARMONIC = 2.0
# The share of a wave's error that goes to the twists which are left out.
_DROPPED = 0.1
# The longest wave, in twists. Each is a fit of its own, and the proof grows as their square.
_MOST_TWISTS = 4_000


@dataclass(frozen=True)
class Wave:
    """exp(−iZ Re Σ c_k e^{ikx}) by signal processing, on a qubit, a spare rotor and other rotors.

    x is ``direction`` applied to the angles of the others, or with a ``period`` N, to 2πℓ/N. Twists
    about the spare rotor's angle α plus jx multiply to a U that takes |0⟩ to the equator at
    longitude α + f(x). Then U·Z·U† is the half turn about that point, and together with the half
    turn about α it is the wave, whatever α is.
    """

    coefficients: tuple[tuple[int, complex], ...]
    direction: tuple[int, ...]
    period: int | None

    @property
    def weight(self) -> float:
        return 8 * self.coefficients[-1][0] + 4 * sum(k * abs(c) for k, c in self.coefficients)

    @property
    def field(self) -> su2.Field:
        return [(k, (0, 0, c)) for k, c in self.coefficients]

    def _twists(self) -> Iterator[tuple[int, complex]]:
        """Each j with its τe^{iφ}, from the last twist to the first, by stripping them off U."""
        reach = su2.degree([self.field])
        count = 4 * reach
        circle, places = np.exp(1j * math.tau / count * np.arange(count)), np.arange(count)
        values = sum((c * circle[k * places % count]).real for k, c in self.coefficients)
        column = np.array([np.ones(count), np.exp(1j * values)]) / math.sqrt(2)
        for j in range(reach, -reach - 1, -1):
            power = circle[j * places % count]
            ratio = complex(np.vdot(power, column[1]) / column[0].sum())
            cosine = 1 / math.hypot(1, abs(ratio))
            column = su2.times(cosine * np.array([np.ones(count), -ratio * power]), column)
            yield j, cmath.rect(math.atan(abs(ratio)), cmath.phase(1j * ratio))

    def within(self, goal: float) -> GateProduct:
        if (size := sum(abs(c) for _, c in self.coefficients)) <= goal:
            return slack(size)
        twists = sorted(self._twists(), key=lambda pair: abs(pair[1]))
        weakest = np.cumsum([abs(kick) for _, kick in twists]) <= _DROPPED * goal / 2
        kept = sorted(twists[weakest.sum() :])

        there = [_field(j, kick) for j, kick in kept]
        back = [_field(j, -kick) for j, kick in reversed(kept)]
        halves = [(0, (-math.pi / 2, 0, 0))], [(0, (0, 0, math.pi / 2))]
        if (error := su2.proven_distance([halves[0], *back, halves[1], *there], self.field)) > goal:
            raise OutOfReach
        frame = chain(self._twist(j, kick) for j, kick in kept).inverse()
        half_turn = conjugated(frame, rotation(z_on(0), Fraction(-1, 4)))
        return chain([twist(0, ((0, 1),), -math.pi / 2), half_turn, slack(error)])

    def _twist(self, j: int, kick: complex) -> GateProduct:
        entries = {rotor: j * m for rotor, m in enumerate(self.direction, 1) if j}
        if self.period:
            frame = momentum_frame({r: Fraction(m, self.period) for r, m in entries.items()}, 0)
        else:
            frame = chain(rotor_gate(SUM(-m), 0, rotor) for rotor, m in entries.items())
        return conjugated(frame, twist(0, ((0, 1),), abs(kick), cmath.phase(kick)))


def _field(j: int, kick: complex) -> su2.Field:
    """The twist about jx + φ."""
    c = kick, -1j * kick, 0j
    return [(j, c) if j >= 0 else (-j, [entry.conjugate() for entry in c])]


def by_direction(series: Series) -> dict[Harmonic, dict[int, complex]]:
    """The terms that are not constant, as positive multiples of coprime directions."""
    found: dict[Harmonic, dict[int, complex]] = defaultdict(lambda: defaultdict(complex))
    for harmonic, c in series.items():
        if harmonic and c:
            direction, k = primitive(harmonic)
            found[direction][abs(k)] += c if k > 0 else c.conjugate()
    return found


def _on_one_qubit(letters: Letters, room: Room, core: Callable[[int], GateProduct]) -> GateProduct:
    """A rotation about Z, made about a string. About the identity it takes an ancilla in |0⟩."""
    if not letters:
        return core(room.qubit)
    return conjugated(parity_circuit(letters), core(letters[-1][0]))


def _wave(
    letters: Letters,
    direction: Harmonic,
    terms: Mapping[int, complex],
    period: int | None,
    room: Room,
) -> GateProduct:
    rotors, entries = zip(*direction, strict=True)
    common = math.gcd(*terms)
    coefficients = tuple(sorted((k // common, c) for k, c in terms.items()))
    wave = Wave(coefficients, tuple(common * m for m in entries), period)
    if (count := 2 * su2.degree([wave.field])) > _MOST_TWISTS:
        raise TooLong(f"a series of up to {memory.format_count(count)} terms")
    return _on_one_qubit(letters, room, lambda qubit: pending(wave, [qubit], [room.rotor, *rotors]))


def _along(
    letters: Letters, direction: Harmonic, terms: dict[int, complex], room: Room
) -> Iterator[GateProduct]:
    frame, rotor = angle_frame(direction)

    def polar(k: int) -> tuple[float, GateProduct]:
        """Takes a term, as t cos kθ in a frame. A real one needs no turn."""
        c = terms.pop(k)
        t, phi = (abs(c), cmath.phase(c)) if c.imag or k > 1 else (c.real, 0)
        return t, chain([frame, rotor_z(-Fraction(phi / math.tau) / k, rotor)])

    if 1 in terms:
        t, turn = polar(1)
        yield conjugated(chain([turn, gamma(letters, rotor)]), rotor_gate(Cosine(t), rotor))
    if terms.keys() == {2} and 0 < abs(terms[2]) <= _WEAK_SECOND_HARMONIC:
        t, turn = polar(2)
        repeats = math.ceil(t / Spin.references[0])
        loop = Spin(t / repeats, 2)
        once = _on_one_qubit(letters, room, lambda qubit: pending(loop, [qubit], [rotor]))
        yield conjugated(turn, chain([once] * repeats))
    elif terms:
        yield _wave(letters, direction, terms, None, room)


def _constant(letters: Letters, series: Series) -> GateProduct:
    """The constant term, and an allowance for the rounding of all the terms."""
    weight = -series.get((), 0).real / math.tau
    return chain([rotation(letters, weight), slack(16 * EPSILON * sum(map(abs, series.values())))])


def potential(letters: Letters, series: Series, room: Room) -> GateProduct:
    """exp(−i P f(θ)). The first harmonic along any direction is one cosine."""
    parts = (p for pair in by_direction(series).items() for p in _along(letters, *pair, room))
    return chain([_constant(letters, series), *parts])


def periodic(letters: Letters, series: Series, period: int, room: Room) -> GateProduct:
    """exp(−i P f(2πℓ/period))."""
    waves = (_wave(letters, *pair, period, room) for pair in by_direction(series).items())
    return chain([_constant(letters, series), *waves])
