"""exp(−itH), for an H made of angles and Pauli strings, or of momenta and Pauli strings."""

from __future__ import annotations

import cmath
import functools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

import numpy as np

from shared_core.actions.functions import Polynomial
from shared_core.actions.polynomials import in_turns
from shared_core.basics.linalg.product_formulas import schedule
from shared_core.control.compiler.budget import EPSILON, pending, slack
from shared_core.control.compiler.frames import Harmonic, Room, conjugated, pair_frame, with_control
from shared_core.control.compiler.rotations import controlled, twist
from shared_core.control.compiler.unitaries import require_entries
from shared_core.control.compiler.waves import by_direction, potential
from shared_core.gates.criteria.exponentials import norm_bound
from shared_core.gates.criteria.matrices import times_pauli
from shared_core.gates.criteria.phases import commute, exact_value
from shared_core.gates.criteria.products import GateProduct, Letters, chain
from shared_core.operators.algebra import Operator, exact_terms

# Two terms count as equal, or as commuting, within this relative error, which is then charged.
_ROUNDING = 1e-14
# The share of a product formula's error that goes to its steps. The rest is for their loops.
_FORMULA_SHARE = 0.5


def polynomials(h: Operator, time: float, rotors: int) -> dict[Letters, Polynomial]:
    """−time·H, for an H with no angle, as a polynomial in turns for each string."""
    found: dict[Letters, dict[tuple[int, ...], Fraction]] = defaultdict(dict)
    for (letters, factors), turns in in_turns(h, time).items():
        powers = {factor.rotor: factor.power for factor in factors}
        found[letters][tuple(powers.get(j, 0) for j in range(rotors))] = -turns
    return {letters: Polynomial(terms) for letters, terms in found.items()}


def blocks_at(
    terms: dict[Letters, Polynomial], qubits: int, points: Sequence[Sequence[int]]
) -> tuple[np.ndarray, float]:
    """exp(2πi Σ string·polynomial) at some momenta, and a bound on the rounding of a block."""
    size = 1 << qubits
    exponents = np.zeros((len(points), size, size), dtype=complex)
    for letters, function in terms.items():
        string = "".join(dict(letters).get(qubit, "I") for qubit in range(qubits))
        values = [math.tau * exact_value(function, point) for point in points]
        exponents += np.multiply.outer(values, times_pauli(string, np.eye(size)))
    angles, vectors = np.linalg.eigh(exponents)
    blocks = (vectors * np.exp(1j * angles)[:, None]) @ vectors.conj().swapaxes(1, 2)
    return blocks, 8 * (size + len(terms)) * EPSILON * (1 + float(abs(angles).max()))


def _series(part: Operator, time: float) -> dict[Harmonic, complex]:
    terms = exact_terms(part)
    return {tuple((f.rotor, f.shift) for f in m.factors): time * complex(c) for m, c in terms}


def _as_twist(
    first: Operator, second: Operator, time: float
) -> tuple[Harmonic, complex, float] | None:
    """If the two strings come with τ cos(x + φ) and τ sin(x + φ): x, τe^{iφ} and the mismatch."""
    cosine, sine = _series(first, time), _series(second, time)
    if len(cosine) != 2 or cosine.keys() != sine.keys():
        return None
    ((direction, terms),) = by_direction(cosine).items()
    if terms.keys() != {1}:
        return None
    miss = abs(by_direction(sine)[direction][1] + 1j * terms[1])
    return (direction, terms[1], miss) if miss <= _ROUNDING * abs(terms[1]) else None


def _twisted(
    letters: Letters, parts: dict[Letters, Operator], time: float, control: int | None
) -> GateProduct | None:
    """Takes from the parts this string and a partner, if they form a twist that splits off."""
    for other in [string for string in parts if not commute([letters, string])]:
        for pair in (letters, other), (other, letters):
            if not (found := _as_twist(parts[pair[0]], parts[pair[1]], time)):
                continue
            both = parts[letters] + parts[other]
            rest = sum((part for key, part in parts.items() if key not in pair), Operator())
            clash = norm_bound(both * rest - rest * both)
            if clash > _ROUNDING * norm_bound(both) * norm_bound(rest):
                continue
            del parts[letters], parts[other]
            (direction, kick, miss), (frame, qubit) = found, pair_frame(*pair)
            core = twist(
                qubit, direction, abs(kick) / (1 if control is None else 2), cmath.phase(kick)
            )
            core = core if control is None else controlled(control, qubit, core)
            error = miss + time**2 * clash / 2 + 16 * EPSILON * abs(kick)
            return chain([conjugated(frame, core), slack(error)])
    return None


@dataclass(frozen=True)
class _ProductFormula:
    """exp(−i Σ P f(θ)) for strings that do not commute, by Suzuki's formula of order 4.

    With Λ the sum of all |coefficients|, a step of length τ and the true evolution have the same
    Taylor series up to τ⁴. Their fifth derivatives are at most (κΛ)⁵ and Λ⁵, where κ adds the
    absolute times of one term's factors in a step.
    """

    terms: tuple[tuple[Letters, tuple[tuple[Harmonic, complex], ...]], ...]
    room: Room
    weight: ClassVar[float] = 100

    def within(self, goal: float) -> GateProduct:
        size = sum(abs(c) for _, series in self.terms for _, c in series)
        stretch = sum(abs(time) for term, time in schedule(2, 1, 4) if term)
        constant = (1 + stretch**5) / 120
        steps = math.ceil(size * (constant * size / (_FORMULA_SHARE * goal)) ** 0.25) or 1
        require_entries(10 * steps * len(self.terms), "a product formula")

        @functools.cache
        def factor(term: int, time: float) -> GateProduct:
            letters, series = self.terms[term]
            return potential(letters, {x: c * time / steps for x, c in series}, self.room)

        error = constant * size * (size / steps) ** 4 + 64 * EPSILON * size
        factors = (factor(*pair) for pair in schedule(len(self.terms), steps, 4))
        return chain([*factors, slack(error)])


def of_angles(h: Operator, time: float, control: int | None, room: Room) -> Iterator[GateProduct]:
    """An H with no momentum, as commuting potentials and twists. Hopping is two twists.

    What is left goes to a product formula.
    """
    parts: dict[Letters, Operator] = defaultdict(Operator)
    for term in exact_terms(h):
        parts[term[0].paulis] += Operator([term])
    while parts:
        letters = next(iter(parts))
        if all(commute([letters, other]) for other in parts):
            part = parts.pop(letters)
            for string, share in with_control(letters, control):
                yield potential(string, _series(part, time * share), room)
        elif twisted := _twisted(letters, parts, time, control):
            yield twisted
        else:
            terms = tuple(
                (string, tuple(_series(part, time * share).items()))
                for own, part in parts.items()
                for string, share in with_control(own, control)
            )
            yield pending(
                _ProductFormula(terms, room), range(room.qubit + 1), range(room.rotor + 1)
            )
            return
