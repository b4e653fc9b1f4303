"""Exact matrices: bits, integers of any size, and angles over one common denominator."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.angles import exact_turns, is_rounded

# In turns. It absorbs the rounding of a user's own float arithmetic, and never applies between
# two exact angles.
ROUNDING = Fraction(1, 10**12)


def parse(name: str, value: Any, entry: Callable[[str, Any], Any]) -> np.ndarray:
    """A user's matrix as an object array, each entry passed through a check."""
    if isinstance(value, np.ndarray) and value.ndim == 2:
        rows = value.tolist()
    else:
        listed = checks.sequence(name, value)
        if listed and all(map(np.isscalar, listed)):
            raise TypeError(
                f"{name} must be a sequence of rows, got {checks.brief(value)}; for one row, pass "
                f"{checks.brief([list(listed)])}"
            )
        rows = [checks.sequence(f"each row of {name}", row) for row in listed]
    if len({len(row) for row in rows}) > 1:
        raise ValueError(f"{name} has rows of unequal length: {checks.brief(value)}; pass a matrix")
    label = f"each entry of {name}"
    checked = [[entry(label, item) for item in row] for row in rows]
    return np.array(checked, dtype=object).reshape(len(rows), len(rows[0]) if rows else 0)


def bit(name: str, value: Any) -> int:
    """0 or 1, from an integer or a Boolean."""
    value = int(value) if isinstance(value, (bool, np.bool_)) else checks.integer(name, value)
    if value not in (0, 1):
        raise ValueError(f"{name} must be 0 or 1, got {value}; reduce it modulo 2")
    return value


def identity(size: int) -> np.ndarray:
    """The identity, in Python integers."""
    return np.eye(size, dtype=object)


def parity(matrix: np.ndarray) -> np.ndarray:
    """Integers of any size, modulo 2."""
    return (matrix & 1).astype(np.int64)


def bit_product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The product of two arrays of bits, modulo 2."""
    # BLAS multiplies only floats, in which these small sums are exact.
    return parity((left.astype(float) @ right.astype(float)).astype(np.int64))


def dual(vectors: np.ndarray) -> np.ndarray:
    """J times the vectors: their X and Z halves exchanged."""
    return np.roll(vectors, len(vectors) // 2, axis=0)


def commutators(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """leftᵀ J right, which is 1 where two columns anticommute as Pauli strings."""
    return bit_product(left.T, dual(right))


def symplectic_inverse(M: np.ndarray) -> np.ndarray:
    """J Mᵀ J."""
    return dual(dual(M).T)


def echelon(bits: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """The nonzero rows of the reduced echelon form modulo 2, and their pivot columns."""
    if not bits.any():
        return bits[:0], []
    from flint import nmod_mat

    form, rank = nmod_mat(bits.tolist(), 2).rref()
    rows = np.array([list(map(int, row)) for row in form.tolist()[:rank]], dtype=np.int64)
    return rows, rows.argmax(axis=1).tolist()


def _to_flint(matrix: np.ndarray) -> Any:
    from flint import fmpz_mat

    return fmpz_mat(*matrix.shape, matrix.ravel().tolist())


def _from_flint(matrix: Any) -> np.ndarray:
    entries = np.array(list(map(int, matrix.entries())), dtype=object)
    return entries.reshape(matrix.nrows(), matrix.ncols())


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The product of two integer matrices, in Python integers."""
    # A conversion costs about as much as ten multiplications for each entry.
    if min(*left.shape, *right.shape) < 16:
        return left.astype(object) @ right.astype(object)
    return _from_flint(_to_flint(left) * _to_flint(right))


def determinant(matrix: np.ndarray) -> int:
    """The determinant of an integer matrix."""
    return int(_to_flint(matrix).det())


def unimodular_inverse(matrix: np.ndarray) -> np.ndarray:
    """The inverse of an integer matrix with determinant ±1."""
    return _from_flint(_to_flint(matrix).inv().numer_denom()[0]) if matrix.size else matrix


def reduced(name: str, angle: Any) -> Fraction:
    """An angle in radians, as a fraction of a turn in [0, 1)."""
    return exact_turns(checks.real(name, angle)) % 1


def same_angle(first: Fraction, second: Fraction, slack: Fraction = ROUNDING) -> bool:
    """Equality modulo a turn: exact, or to within ``slack`` if either angle is rounded."""
    gap = (first - second) % 1
    return not gap or ((is_rounded(first) or is_rounded(second)) and min(gap, 1 - gap) <= slack)


class AngleArray:
    """An array of angles: ``counts / turn`` turns, reduced modulo 1 and to lowest terms."""

    __slots__ = ("counts", "turn")

    def __init__(self, counts: np.ndarray, turn: int) -> None:
        counts = counts.astype(object) % turn
        common = math.gcd(turn, *counts.flat)
        self.counts, self.turn = counts // common, turn // common

    @classmethod
    def of(cls, fractions: Iterable[Fraction] | np.ndarray) -> AngleArray:
        """The angles with these fractions of a turn."""
        array = np.array(fractions, dtype=object)
        turn = math.lcm(*{fraction.denominator for fraction in array.flat})
        return cls(mapped(lambda x: x.numerator * (turn // x.denominator), array), turn)

    @property
    def fractions(self) -> np.ndarray:
        """Each angle as a fraction of a turn."""
        return mapped(lambda count: Fraction(count, self.turn), self.counts)

    def __add__(self, other: AngleArray) -> AngleArray:
        turn = math.lcm(self.turn, other.turn)
        return AngleArray(
            self.counts * (turn // self.turn) + other.counts * (turn // other.turn), turn
        )

    def __neg__(self) -> AngleArray:
        return AngleArray(-self.counts, self.turn)

    def __sub__(self, other: AngleArray) -> AngleArray:
        return self + -other

    def left(self, matrix: np.ndarray) -> AngleArray:
        """An integer matrix times these angles."""
        return AngleArray(product(matrix, self.counts), self.turn)

    def right(self, matrix: np.ndarray) -> AngleArray:
        """These angles times an integer matrix."""
        return AngleArray(product(self.counts, matrix), self.turn)


def halves(bits: np.ndarray) -> AngleArray:
    """π times an array of bits."""
    return AngleArray(bits, 2)


def mapped(function: Callable[[Any], Any], array: np.ndarray) -> np.ndarray:
    """An object array of the function's values."""
    return np.array(list(map(function, array.flat)), dtype=object).reshape(array.shape)


def column(values: Iterable[Any]) -> np.ndarray:
    """A matrix of one column, which holds Python objects."""
    return np.array(list(values), dtype=object).reshape(-1, 1)
