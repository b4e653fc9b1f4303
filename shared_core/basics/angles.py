"""Exact angles, and the one rule that says when a float counts as one."""

from __future__ import annotations

import functools
import math
import numbers
import warnings
from fractions import Fraction
from typing import Any, overload

import numpy as np

from shared_core.basics import checks
from shared_core.basics.parameters import Expression
from shared_core.basics.runtime.warnings import user_stack_level
from shared_core.basics.symbolic import exact

# A float is the angle 2πp/q if it lies within this relative distance of it, and |p|q is at most
# the height. About one float in 10^5 meets that by chance, and then moves by a few roundings.
SNAP_TOLERANCE = 2e-15
SNAP_HEIGHT = 2**32

_TAU = 2 * Fraction(
    "3.1415926535897932384626433832795028841971693993751058209749445923078164062862089986280348"
    "2534211706798214808651328230664709384460955058223172535940812848111745028"
)
# Other floats share this denominator, so sums of many angles stay small.
_GRID = 2**384
# One radian in turns. As a common factor it keeps the cancellations among a polynomial's terms.
RADIAN = Fraction(int(2**480 / _TAU) | 1, 2**480)
# Times a larger integer, what the grid rounds off would show in a phase.
_MAX_MULTIPLE = 10**100
_QUARTERS = np.array([1, 1j, -1, -1j])


def is_rounded(fraction: Fraction) -> bool:
    """Whether a float that is no simple fraction of a turn went into this angle."""
    return fraction.denominator % 2**128 == 0


def _is_number(value: object) -> bool:
    """Anything else, such as a symbol, takes the angle as it is, and so keeps it exact."""
    return isinstance(value, numbers.Number)


class Turns(float):
    """An angle in radians that remembers its exact ``fraction`` of a turn."""

    __slots__ = ("fraction",)
    fraction: Fraction

    def __new__(cls, fraction: Fraction) -> Turns:
        self = super().__new__(cls, fraction * _TAU)
        self.fraction = fraction
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Turns, (self.fraction,)

    def __repr__(self) -> str:
        if is_rounded(self.fraction):
            return float.__repr__(self)
        return f"turns({self.fraction.numerator}, {self.fraction.denominator})"

    def __neg__(self) -> Turns:
        return Turns(-self.fraction)

    def __add__(self, other: Any) -> float:
        if isinstance(other, Turns) or (isinstance(other, (int, float)) and other == 0):
            return Turns(self.fraction + exact_turns(other))
        return float(self) + other if _is_number(other) else NotImplemented

    def __sub__(self, other: Any) -> float:
        return self + -other

    def __mul__(self, other: Any) -> float:
        if isinstance(other, numbers.Rational):
            return Turns(self.fraction * Fraction(int(other.numerator), int(other.denominator)))
        return float(self) * other if _is_number(other) else NotImplemented

    def __truediv__(self, other: Any) -> float:
        if isinstance(other, numbers.Rational):
            return self * Fraction(int(other.denominator), int(other.numerator))
        return float(self) / other if _is_number(other) else NotImplemented

    __radd__ = __add__
    __rmul__ = __mul__


def turns(p: int, q: int = 1) -> Turns:
    """The exact angle 2πp/q, usable wherever a float is.

    It stays exact under negation, sums of exact angles, and scaling by integers or fractions.

    >>> turns(1, 8) * 2
    turns(1, 4)
    >>> float(turns(1, 2))
    3.141592653589793
    """
    p, q = checks.integer("p", p), checks.integer("q", q)
    if q == 0:
        raise ValueError("q must not be 0; turns(p, q) is the angle 2πp/q")
    return Turns(Fraction(p, q))


@overload
def exact_turns(angle: float) -> Fraction: ...
@overload
def exact_turns(angle: Expression) -> Any: ...
def exact_turns(angle: float | Expression) -> Any:
    """An angle as a fraction of a turn, not reduced modulo 1; a `SymbolicSum` if symbolic."""
    if isinstance(angle, Turns):
        return angle.fraction
    return exact(angle) * RADIAN if isinstance(angle, Expression) else _float_turns(float(angle))


@functools.lru_cache(maxsize=1 << 16)
def _float_turns(angle: float) -> Fraction:
    if angle < 0:
        return -_float_turns(-angle)
    top, bottom = angle.as_integer_ratio()
    scaled = top * _TAU.denominator * _GRID // (bottom * _TAU.numerator)
    # Any fraction this close is a convergent of the continued fraction.
    target = angle / math.tau
    rest, divisor, p, q, last_p, last_q = scaled, _GRID, 1, 0, 0, 1
    while divisor:
        digit, remainder = divmod(rest, divisor)
        rest, divisor = divisor, remainder
        p, q, last_p, last_q = digit * p + last_p, digit * q + last_q, p, q
        if p * q > SNAP_HEIGHT:
            break
        if abs(p / q - target) <= SNAP_TOLERANCE * target:
            return Fraction(p, q)
    return Fraction(scaled, _GRID)


def warn_if_unresolved(fraction: Fraction, counts: Any) -> None:
    """Warn if a float went into the angle, and its multiples need more digits of π than we keep."""
    largest = abs(counts) if type(counts) is int else int(np.abs(counts).max(initial=0))
    if largest * (
        abs(fraction.numerator) // fraction.denominator + 1
    ) > _MAX_MULTIPLE and is_rounded(fraction):
        warnings.warn(
            "a float angle is multiplied by more than 1e100, so phases may be wrong; give the "
            "angle exactly, as turns(p, q)",
            RuntimeWarning,
            stacklevel=user_stack_level(),
        )


def multiples(fraction: Fraction, counts: np.ndarray) -> np.ndarray:
    """``fraction * counts`` modulo 1, as floats that are accurate for integers of any size."""
    top, bottom = fraction.numerator, fraction.denominator
    if counts.dtype == object or abs(top) > bottom << 256:
        warn_if_unresolved(fraction, counts)
    if counts.dtype == object:
        return np.asarray(counts * top % bottom / bottom, dtype=float)
    # The leading 64 bits wrap modulo 1 exactly; the rest adds less than half a turn.
    high = ((top << 65) + bottom) // (2 * bottom)
    low = ((top << 64) - high * bottom) / (bottom << 64)
    wrapped = np.multiply(counts, np.int64((high + 2**63) % 2**64 - 2**63))
    return wrapped * 2.0**-64 + counts * low


def cis(fractions: Any) -> np.ndarray:
    """e^{2πi·fractions}, exact at the quarter turns so that zero amplitudes stay zero."""
    fractions = np.asarray(fractions, dtype=float)
    quarters = np.rint(4 * fractions)
    return np.exp(math.tau * 1j * (fractions - quarters / 4)) * _QUARTERS[quarters.astype(int) & 3]


def phase_factor(angle: float) -> complex:
    """e^{i·angle}, with the angle reduced exactly."""
    if not angle:
        return 1 + 0j
    fraction = exact_turns(angle)
    return complex(cis(float(fraction - round(fraction))))


def wrap_angles(angles: Any) -> np.ndarray:
    """Angles reduced to [0, 2π)."""
    reduced = np.mod(angles, math.tau)
    # A tiny negative angle rounds up to 2π.
    return np.where(reduced < math.tau, reduced, 0.0)
