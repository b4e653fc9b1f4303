"""How many steps of a product formula provably reach an error in operator norm.

One step of order p and length τ is within C·|τ|^(p+1) of the exponential, where C is a weighted
sum of the norms of nested commutators. The formula starts with the diagonal part D, and the
moving terms follow in their order. Each commutator with one of them at most doubles the product of
the norms, and only those that `Moving` lists count.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.linalg.product_formulas import ORDERS, require_room, schedule
from shared_core.basics.parameters import Parameter, Real, parameters_of
from shared_core.basics.windows import Cutoffs
from shared_core.hamiltonians.commutators import Moving, moving_terms
from shared_core.operators.algebra import Operator


def checked_error(error: Any, steps: Any, t: Real, parameters: Iterable[Parameter]) -> float:
    """A user's ``error``, which takes the place of ``steps`` and needs numbers."""
    error = checks.positive("error", error)
    if steps is not None:
        raise ValueError(
            f"error={error} chooses the steps, but steps={checks.brief(steps)} is given as well; "
            "pass only one of them"
        )
    if names := sorted({parameter.name for parameter in (*parameters, *parameters_of(t))}):
        raise ValueError(
            f"error={error} cannot be bounded while the parameters {checks.brief(names)} are "
            "unbound; bind them first, or pass steps instead"
        )
    return error


def _total(terms: Sequence[Moving], numbers: Iterable[int], after: int = -1) -> float:
    return sum([terms[number].norm for number in numbers if number > after])


def _first_order(terms: Sequence[Moving]) -> float:
    """Σ ‖[A, B]‖/2, where A is each term in turn, and B the sum of those after it."""
    return sum(
        a.norm * (a.frequency / 2 + _total(terms, a.clashes, place))
        for place, a in enumerate(terms)
    )


def _second_order(terms: Sequence[Moving]) -> float:
    """Σ ‖[A, [A, B]]‖/24 + ‖[B, [B, A]]‖/12, with A and B as for the first order."""
    constant = 0.0
    for place, a in enumerate(terms):
        constant += a.norm * a.frequency * (a.frequency / 24 + _total(terms, a.reach) / 6)
        for b in (terms[number] for number in a.clashes if number > place):
            later = _total(terms, a.clashes | b.clashes, place)
            constant += a.norm * b.norm * (a.norm / 6 + later / 3)
    return constant


@functools.cache
def _fourth_order_weights() -> dict[tuple[int, tuple[int, ...]], float]:
    """The weight in C of any one commutator of five terms, by its kind.

    A kind is the number of moving terms in the innermost pair, and for each of the three others
    whether it moves.

    Seen from the middle of a step, the formula's generator differs from H by a sum over its
    factors. Each adds (conjugation by it − 1) of the sum of the exponents before it, conjugated by
    the factors from there to the middle. The orders below τ⁴ cancel, which leaves the remainders
    of Taylor's series, and integrating those gives the 1/5.
    """
    # Here one factor stands for all the moving terms, forth and back.
    factors = schedule(terms=2, steps=1, order=4)
    middle = len(factors) // 2 + 1
    found: defaultdict[tuple[int, tuple[int, ...]], float] = defaultdict(float)
    for side in (range(middle), range(len(factors) - 1, middle - 1, -1)):
        for places in itertools.combinations_with_replacement(side, 4):
            weight = 1 / 5
            for place, count in Counter(places).items():
                moves, time = factors[place]
                # A list of terms can be met forth and back in ways whose 1/n! add up to 2 at most.
                weight *= abs(time) ** count / (
                    2 ** (count - 1) if moves else math.factorial(count)
                )
            first, *others = places
            word, (moves, time) = tuple(factors[place][0] for place in others), factors[first]
            before = [sum(t for kind, t in factors[:first] if kind == own) for own in (0, 1)]
            found[1, word] += weight * abs(before[1 - moves])
            if moves:
                found[2, word] += weight * max(abs(before[1]), abs(before[1] + time))
    return found


def _fourth_order(terms: Sequence[Moving]) -> float:
    """The sum over all commutators of five terms, each grown from its innermost pair."""
    # For each such pair: its norm, the norms of the terms in its reach, and its frequency.
    pairs = {
        1: [(a.norm * a.frequency, _total(terms, a.reach), a.frequency) for a in terms],
        2: [
            (4 * a.norm * b.norm, _total(terms, a.reach | b.reach), a.frequency + b.frequency)
            for place, a in enumerate(terms)
            for b in (terms[number] for number in a.clashes if number > place)
        ],
    }
    columns = {moving: np.reshape(own, (-1, 3)).T for moving, own in pairs.items()}
    # The most that one more term adds to the last two.
    wider = max(_total(terms, terms[number].reach - a.reach) for a in terms for number in a.reach)
    faster, everything = max(a.frequency for a in terms), sum(a.norm for a in terms)
    constant = 0.0
    for (moving, word), weight in _fourth_order_weights().items():
        norm, reach, frequency = columns[moving]
        for moves in word:
            norm = norm * (2 * reach if moves else frequency)
            if moves:
                reach, frequency = np.minimum(reach + wider, everything), frequency + faster
        constant += weight * float(norm.sum())
    return constant


_CONSTANTS = {1: _first_order, 2: _second_order, 4: _fourth_order}


def error_constant(
    diagonal: Operator, terms: Sequence[Operator], cutoffs: Cutoffs, order: int
) -> float:
    """C such that n steps are within C·|t|^(order+1)/n^order of the evolution between hard walls.

    Each of the Hermitian ``terms`` makes one move and its reverse.
    """
    moving = moving_terms(diagonal, terms, cutoffs)
    for term, own in zip(terms, moving, strict=True):
        if math.isinf(own.norm + own.frequency):
            raise ValueError(
                f"error= cannot be met, as the commutators of the term {checks.brief(str(term))} "
                "are unbounded on infinite rotors; give them a cutoff, or pass steps instead"
            )
    return _CONSTANTS[order](moving) if moving else 0.0


def steps_for(
    error: float,
    t: float,
    order: Any,
    diagonal: Operator,
    terms: Sequence[Operator],
    cutoffs: Cutoffs,
) -> int:
    """The fewest steps for which the bound of `error_constant` is at most ``error``."""
    order = checks.choice("order", order, ORDERS)
    constant = error_constant(diagonal, terms, cutoffs, order)
    needed = abs(t) * (constant * abs(t) / error) ** (1 / order)
    remedy = "allow a larger error" + ", or raise the order" * (order < max(ORDERS))
    if not math.isfinite(needed):
        raise ValueError(f"error={error} takes more steps than a float can count; {remedy}")
    steps = max(math.ceil(needed), 1)
    require_room(len(terms) + 1, steps, order, remedy)
    return steps
