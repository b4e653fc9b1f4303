"""The coefficients of a polynomial phase, from radians to turns.

A float close to 2πp/q counts as that angle. If each coefficient of π(ℓ − 10⁹)²/3 were moved so on
its own, the terms would no longer cancel near ℓ = 10⁹. So the others move with the one that leads.
"""

from __future__ import annotations

import math
from fractions import Fraction

from shared_core.basics.angles import RADIAN, exact_turns, is_rounded
from shared_core.operators.algebra import Monomial, Operator, exact_terms
from shared_core.operators.coefficients import Exact, real_part

# A coefficient this many times that of a higher power marks a polynomial centred far from 0.
_FAR = 2**10
# An energy with no larger denominator leaves an exact time exact.
_SIMPLE = 2**20
# Two numerators that share an odd factor this large are multiples of one float.
_SHARED = 2**32


def _is_above(high: Monomial, low: Monomial) -> bool:
    """Whether expanding ``high`` about another momentum gives the powers of ``low``."""
    powers = {rotor: power for rotor, _, power in high.factors}
    return high.degree > low.degree and all(k <= powers.get(j, 0) for j, _, k in low.factors)


def _are_related(first: Fraction, second: Fraction) -> bool:
    shared = math.gcd(first.numerator, second.numerator)
    return shared > _SHARED * (shared & -shared)


def in_turns(operator: Operator, time: float | None = None) -> dict[Monomial, Fraction]:
    """The real part of each coefficient, times ``time`` if there is one, in turns."""
    terms = dict(exact_terms(operator))
    energies = {monomial: real_part(value) for monomial, value in terms.items()}
    unit = RADIAN if time is None else exact_turns(time)
    powers = [monomial for monomial in terms if monomial.degree]
    least = min((abs(terms[monomial]) for monomial in powers), default=math.inf)
    far = {
        low
        for low, value in terms.items()
        if abs(value) > _FAR * least
        and any(abs(value) > _FAR * abs(terms[m]) and _is_above(m, low) for m in powers)
    }
    turns, special = {}, []
    for monomial, energy in energies.items():
        turns[monomial] = unit * energy
        if monomial in far or (time is not None and energy.denominator <= _SIMPLE):
            continue
        own = exact_turns(float(energy) * (1 if time is None else float(time)))
        if own and not is_rounded(own):
            turns[monomial] = own
            special.append(monomial)
        elif time is None and not far and not isinstance(terms[monomial], Exact):
            # The very angle that another gate would make of this float.
            turns[monomial] = own
    leaders = sorted(filter(lambda m: m.degree, special), key=lambda m: -m.degree)
    for monomial in turns.keys() - special if leaders else ():
        energy, above = energies[monomial], (m for m in leaders if _is_above(m, monomial))
        if leader := next((m for m in leaders if _are_related(energies[m], energy)), None):
            turns[monomial] = turns[leader] * energy / energies[leader]
        elif (isinstance(terms[monomial], Exact) or not monomial.degree) and (
            leader := next(above, None)
        ):
            # A sum of a multiple of the leader and something else.
            moved = turns[leader] - unit * energies[leader]
            turns[monomial] = unit * energy + moved * round(energy / energies[leader])
    return turns
