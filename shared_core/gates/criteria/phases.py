"""Phases that depend on momenta and on the eigenvalues of commuting Pauli strings.

Write such a phase, in turns, in the basis Π b_i · Π C(ℓ_j, k_j), where b_i is 1 if string i is −1
and 0 if it is +1. Two phases agree everywhere exactly when their coefficients agree modulo 1, so
the way it is written does not matter. The phase is Clifford exactly when no term has degree above
2, the terms b_i are quarter turns, and the terms b_i b_j and b_i ℓ_j are half turns.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

from shared_core.actions.functions import MomentumFunction, Opaque, Polynomial, Table
from shared_core.basics import checks
from shared_core.gates.criteria import products
from shared_core.gates.criteria.products import GateProduct, Letters, centred, chain
from shared_core.gates.criteria.report import NotClifford, Undecidable
from shared_core.gates.phases import CPHS, QUAD, RotorZ
from shared_core.operators.algebra import Monomial, Operator

# The strings whose bits occur in a term, and its (rotor, degree) pairs.
BinomialTerm: TypeAlias = tuple[tuple[int, ...], tuple[tuple[int, int], ...]]
Coefficients: TypeAlias = dict[BinomialTerm, Fraction]

# How far, in radians, a callable's samples may lie from a Clifford gate's.
SAMPLE_TOLERANCE = 1e-9
_MAX_TERMS = 100_000


def exact_value(function: MomentumFunction, point: Sequence[int]) -> Fraction:
    """A function of momenta at one point, in turns."""
    match function:
        case Polynomial(terms):
            values = (value * math.prod(map(pow, point, key)) for key, value in terms.items())
            return sum(values, Fraction(0))
        case Table(table):
            return table.get(tuple(point), Fraction(0))
    return function.at(tuple(point))


@functools.cache
def _differences(power: int) -> tuple[tuple[int, int], ...]:
    """The pairs (k, weight) with ℓ^power = Σ weight·C(ℓ, k)."""
    return tuple(
        (k, sum((-1) ** (k - i) * math.comb(k, i) * i**power for i in range(k + 1)))
        for k in range(1, power + 1)
    )


def _add(total: Coefficients, bits: tuple[int, ...], function: Polynomial, scale: int = 1) -> None:
    """Add scale·Π b·function."""
    for powers, coefficient in function.terms.items():
        rotors = [j for j, power in enumerate(powers) if power]
        for picks in itertools.product(*(_differences(powers[j]) for j in rotors)):
            degrees = tuple((j, k) for j, (k, _) in zip(rotors, picks, strict=True))
            total[bits, degrees] += coefficient * (scale * math.prod(w for _, w in picks))


def _times(first: Letters, second: Letters) -> tuple[Letters, complex]:
    product = Operator([(Monomial(first), 1)]) * Operator([(Monomial(second), 1)])
    ((monomial, sign),) = product.terms.items()
    return monomial.paulis, sign


def commute(strings: Iterable[Letters]) -> bool:
    """Whether every two of the Pauli strings commute."""
    pairs = itertools.combinations([dict(string) for string in set(strings)], 2)
    return not any(sum(b.get(q, letter) != letter for q, letter in a.items()) % 2 for a, b in pairs)


def _both_negative(first: Letters, second: Letters) -> GateProduct:
    """The sign −1 where two commuting strings are both −1."""
    if len(first) == len(second) == 1 and first[0][1] == second[0][1] == "Z":
        return products.named("CZ", first[0][0], second[0][0])
    # 2ab = a + b − (a xor b)
    letters, sign = _times(first, second)
    parts = [products.quarter_phase(first, 1), products.quarter_phase(second, 1)]
    if sign == 1:
        return chain([*parts, products.quarter_phase(letters, -1)])
    return chain([*parts, products.quarter_phase(letters, 1), products.scalar(Fraction(-1, 4))])


def _refuse(term: BinomialTerm, value: Fraction, strings: Sequence[Letters]) -> NotClifford:
    bits, degrees = term
    names = ["".join(letter for _, letter in strings[i]) for i in bits]
    where = f" where {' and '.join(names)} {'is' if len(bits) == 1 else 'are'} −1" if bits else ""
    degree = sum(k for _, k in degrees)
    size = f"{float(centred(value)):.15g}"
    if not bits:
        return NotClifford(
            f"its phase is not quadratic in the momenta: a finite difference of order {degree} is "
            f"{size}, not a multiple of 2π"
        )
    unit = {1: "π/2", 2: "π"}.get(len(bits) + degree, "2π")
    what = f"a phase term of degree {degree} in the momenta" if degree else "a phase"
    return NotClifford(f"it adds {what}{where}, whose angle {size} is not a multiple of {unit}")


def _from_coefficients(total: Coefficients, strings: Sequence[Letters] = ()) -> GateProduct:
    terms = {term: value % 1 for term, value in total.items() if value.denominator > 1}
    # C(ℓ, 2) = ℓ(ℓ+1)/2 − ℓ
    for (bits, degrees), value in list(terms.items()):
        if not bits and len(degrees) == 1 and degrees[0][1] == 2:
            linear = (), ((degrees[0][0], 1),)
            terms[linear] = (terms.get(linear, 0) - value) % 1
    return chain(_term(term, value, strings) for term, value in sorted(terms.items()) if value)


def _term(term: BinomialTerm, value: Fraction, strings: Sequence[Letters]) -> GateProduct:
    match term:
        case (), ():
            return products.scalar(value)
        case (), ((j, 1),):
            return products.rotor_gate(RotorZ(centred(value)), j)
        case (), ((j, 2),):
            return products.rotor_gate(QUAD(centred(value)), j)
        case (), ((i, 1), (j, 1)):
            return products.rotor_gate(CPHS(centred(value)), i, j)
        case (i,), () if value.denominator in (2, 4):
            return products.quarter_phase(strings[i], int(4 * value))
        case (i,), ((j, 1),) if value.denominator == 2:
            return products.gamma(strings[i], j)
        case (i, j), () if value.denominator == 2:
            return _both_negative(strings[i], strings[j])
    raise _refuse(term, value, strings)


def judge_polynomial(function: Polynomial) -> GateProduct:
    """The phase e^{2πi·function(ℓ)}."""
    total: Coefficients = defaultdict(Fraction)
    _add(total, (), function)
    return _from_coefficients(total)


def judge_pauli_phase(letters: Letters, plus: Polynomial, minus: Polynomial) -> GateProduct:
    """One phase where a string is +1, and another where it is −1."""
    total: Coefficients = defaultdict(Fraction)
    _add(total, (), plus)
    _add(total, (0,), minus)
    _add(total, (0,), plus, -1)
    return _from_coefficients(total, [letters])


def _independent(strings: Iterable[Letters]) -> tuple[list[Letters], dict[Letters, list[int]]]:
    """Independent strings among the given ones, and those whose product is ± each given one."""
    chosen: list[Letters] = []
    factors: dict[Letters, list[int]] = {}
    pivots: dict[int, tuple[int, int]] = {}
    for string in sorted(set(strings), key=lambda string: (len(string), string)):
        vector, used = sum(" XZY".index(letter) << 2 * q for q, letter in string), 0
        while vector.bit_length() in pivots:
            row, combination = pivots[vector.bit_length()]
            vector, used = vector ^ row, used ^ combination
        if vector:
            pivots[vector.bit_length()] = vector, used | 1 << len(chosen)
            used = 1 << len(chosen)
            chosen.append(string)
        factors[string] = [i for i in range(len(chosen)) if used >> i & 1]
    return chosen, factors


def judge_commuting(terms: Sequence[tuple[Letters, Polynomial]]) -> GateProduct:
    """exp(2πi Σ string ⊗ polynomial), for strings that commute."""
    strings, factors = _independent(string for string, _ in terms)
    total: Coefficients = defaultdict(Fraction)
    for string, function in terms:
        letters: Letters = ()
        sign = 1
        for i in factors[string]:
            letters, step = _times(letters, strings[i])
            sign *= round(step.real)
        # The eigenvalue is sign·Π(1 − 2b). Subsets past some size add only whole turns.
        for size in range(len(factors[string]) + 1):
            if all((value * 2**size).denominator == 1 for value in function.terms.values()):
                break
            if len(total) + math.comb(len(factors[string]), size) > _MAX_TERMS:
                raise Undecidable("its Pauli strings depend on each other in too many ways")
            for bits in itertools.combinations(factors[string], size):
                _add(total, bits, function, sign * (-2) ** size)
    return _from_coefficients(total, strings)


def judge_table(table: Table) -> GateProduct:
    """A phase that is 1 at all but finitely many momenta, as no other quadratic phase is."""
    for point, value in table.values.items():
        if value.denominator > 1:
            raise NotClifford(
                f"its phase is 1 at all but finitely many momenta, and not 1 at {_show(point)}, "
                "so it is not quadratic in the momenta"
            )
    return GateProduct()


def _show(point: tuple[int, ...]) -> str:
    return f"ℓ = {checks.brief(point[0] if len(point) == 1 else point)}"


def simplified(fraction: Fraction, tolerance: float, largest: int = 8) -> Fraction:
    """A measured fraction of a turn, moved to a simple one within ``tolerance`` radians."""
    simple = fraction.limit_denominator(largest)
    return simple if abs(simple - fraction) * math.tau <= tolerance else fraction


def _binomial(ell: int, k: int) -> int:
    return ell if k == 1 else ell * (ell - 1) // 2


def judge_samples(function: Opaque, rotors: int, window: int) -> GateProduct:
    """The quadratic phase that a callable agrees with wherever every |ℓ| ≤ window."""

    def at(steps: Mapping[int, int]) -> Fraction:
        return function.at(tuple(steps.get(j, 0) for j in range(rotors)))

    origin = at({})
    fit: Coefficients = {((), ()): origin}
    for j in range(rotors):
        fit[(), ((j, 1),)] = at({j: 1}) - origin
        fit[(), ((j, 2),)] = at({j: 1}) - 2 * origin + at({j: -1})
        for i in range(j):
            fit[(), ((i, 1), (j, 1))] = at({i: 1, j: 1}) - at({i: 1}) - at({j: 1}) + origin
    for point in itertools.product(sorted(range(-window, window + 1), key=abs), repeat=rotors):
        miss = function.at(point) - sum(
            value * math.prod(_binomial(point[j], k) for j, k in degrees)
            for (_, degrees), value in fit.items()
        )
        if abs(centred(miss)) > SAMPLE_TOLERANCE:
            raise NotClifford(f"its phase departs from a quadratic one at {_show(point)}")
    return _from_coefficients({t: simplified(v, SAMPLE_TOLERANCE) for t, v in fit.items()})
