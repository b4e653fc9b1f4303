"""The arithmetic of an operator's coefficients, without rounding.

A float is an exact rational. A coefficient is a plain complex number for as long as that holds its
value, and otherwise an `Exact`.
"""

from __future__ import annotations

import cmath
import math
import numbers
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

from shared_core.basics import checks

OVERFLOW = "an operator's coefficients overflowed; scale its terms down"
# No float has a bit below 2^−1074. Rounding there keeps long products short.
_FINEST = 2**1074
# How far float arithmetic may drift from the true value before it starts again from that.
_DRIFT = 1e-14
# A difference this small is put down to rounding when operators are compared.
_SLIGHT = 1e-9
_SPLITTER = 2.0**27 + 1


@dataclass(frozen=True, slots=True)
class Exact:
    """(re + i·im)/denominator in lowest terms, and what float arithmetic made of it."""

    re: int
    im: int
    denominator: int
    rounded: complex

    def __complex__(self) -> complex:
        return complex(self.re / self.denominator, self.im / self.denominator)

    def __abs__(self) -> float:
        return abs(complex(self))

    def conjugate(self) -> Exact:
        return Exact(self.re, -self.im, self.denominator, 0j + self.rounded.conjugate())


Coefficient: TypeAlias = complex | Exact


def ratio(value: Coefficient) -> tuple[int, int, int]:
    """The integers with value = (re + i·im)/denominator, in lowest terms."""
    if isinstance(value, Exact):
        return value.re, value.im, value.denominator
    (re, p), (im, q) = value.real.as_integer_ratio(), value.imag.as_integer_ratio()
    return (re, im * (p // q), p) if p >= q else (re * (q // p), im, q)


def from_ratio(re: int, im: int, denominator: int, rounded: complex) -> Coefficient:
    """The coefficient (re + i·im)/denominator, for which float arithmetic gave ``rounded``."""
    common = math.gcd(re, im, denominator)
    re, im, denominator = re // common, im // common, denominator // common
    if denominator > _FINEST:
        re, im = (round(Fraction(part * _FINEST, denominator)) for part in (re, im))
        return from_ratio(re, im, _FINEST, rounded)
    try:
        nearest = complex(re / denominator, im / denominator)
        size, drift = abs(nearest), abs(rounded - nearest)
    except OverflowError:
        raise ValueError(OVERFLOW) from None
    if not drift <= (_DRIFT * size if rounded else _SLIGHT):
        rounded = nearest
    if not nearest or (rounded == nearest and ratio(nearest) == (re, im, denominator)):
        return nearest
    return Exact(re, im, denominator, 0j + rounded)


def coefficient(value: Any) -> Coefficient:
    """A user's number. Integers and fractions keep every digit."""
    rounded = checks.number("an operator's coefficient", value)
    if isinstance(value, numbers.Rational):
        top, bottom = int(value.numerator), int(value.denominator)
        if bottom > 1 or top != rounded:
            return from_ratio(top, 0, bottom, rounded)
    return rounded


def _rounded(value: Coefficient) -> complex:
    return value.rounded if isinstance(value, Exact) else value


def shown(value: Coefficient) -> complex:
    """The complex number that stands for a coefficient in `Operator.terms`."""
    return _rounded(value) or complex(value)


def real_part(value: Coefficient) -> Fraction:
    """The real part, exactly."""
    re, _, denominator = ratio(value)
    return Fraction(re, denominator)


def plus(a: Coefficient, b: Coefficient) -> Coefficient:
    """a + b."""
    if type(a) is type(b) is complex and (total := a + b) - a == b and total - b == a:
        return total
    (p, q, m), (r, s, n) = ratio(a), ratio(b)
    return from_ratio(p * n + r * m, q * n + s * m, m * n, _rounded(a) + _rounded(b))


def _is_short(value: complex) -> bool:
    """Whether each part has at most 26 significant bits, by Veltkamp's splitting."""
    return (spread := value * _SPLITTER) - (spread - value) == value


def times(a: Coefficient, b: Coefficient) -> Coefficient:
    """a·b."""
    if b == 1 or a == 1:
        return a if b == 1 else b
    if type(a) is type(b) is complex and not (a.imag and b.imag):
        product = a * b
        if b == -1 or (_is_short(a) and _is_short(b) and cmath.isfinite(product)):
            return 0j + product
    (p, q, m), (r, s, n) = ratio(a), ratio(b)
    return from_ratio(p * r - q * s, p * s + q * r, m * n, _rounded(a) * _rounded(b))


def scaled(a: Coefficient, count: int) -> Coefficient:
    """a·count, for an integer of any size."""
    if abs(count) <= 2**53:
        return times(a, complex(count))
    re, im, denominator = ratio(a)
    return from_ratio(re * count, im * count, denominator, cmath.nan)


def over(a: Coefficient, b: Coefficient) -> Coefficient:
    """a/b."""
    (p, q, m), (r, s, n) = ratio(a), ratio(b)
    re, im = n * (p * r + q * s), n * (q * r - p * s)
    return from_ratio(re, im, m * (r * r + s * s), shown(a) / shown(b))


def same(a: Coefficient, b: Coefficient, unit: float) -> bool:
    """Whether they are equal, or floats made them so and hid next to nothing beside ``unit``."""
    if ratio(a) == ratio(b):
        return True
    return _rounded(a) == _rounded(b) and abs(plus(a, times(b, -1 + 0j))) <= _SLIGHT * unit


def is_residue(value: Coefficient) -> bool:
    """Whether it is a speck that float arithmetic would have cancelled."""
    return not _rounded(value)


def leading_digits(value: Coefficient) -> tuple[int, int]:
    """A coefficient rounded for a hash, on which those that are the `same` agree."""
    number = shown(value)
    # Irrational weights keep round numbers away from the steps of the rounding.
    mantissa, exponent = math.frexp(number.real / math.e + number.imag / math.pi)
    return round(mantissa * 2**20), exponent


def summands(value: Coefficient) -> tuple[list[complex], int]:
    """Floats, largest first, and an odd divisor, with value = Σ floats/divisor exactly.

    Where the floats would overflow, the last bit that a float can hold is rounded instead.
    """
    re, im, denominator = ratio(value)
    odd = denominator // (denominator & -denominator)
    odd = odd if odd < 2**1000 and abs(value) * odd < 1e300 else 1
    rest, found = [Fraction(part * odd, denominator) for part in (re, im)], []
    while number := complex(*map(float, rest)):
        found.append(number)
        rest = [rest[0] - Fraction(number.real), rest[1] - Fraction(number.imag)]
    return found, odd
