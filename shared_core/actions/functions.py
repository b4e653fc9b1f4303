"""Real functions of momenta, held as data. Their values are angles, measured in turns."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from shared_core.actions.polynomials import in_turns
from shared_core.basics import checks
from shared_core.basics.angles import exact_turns, multiples
from shared_core.basics.symbolic import SymbolicSum
from shared_core.basics.windows import SAFE_INTEGER, Windows
from shared_core.operators.algebra import Operator, numeric_parts

# One integer array for each rotor. They broadcast against each other.
Columns: TypeAlias = Sequence[np.ndarray]
# Equal values of these types stand for the same angle.
_PLAIN_NUMBERS = frozenset({float, int, np.float64})


def _shape(columns: Columns) -> tuple[int, ...]:
    return np.broadcast_shapes(*(column.shape for column in columns))


def _monomial(columns: Columns, powers: tuple[int, ...]) -> np.ndarray:
    used = [(column, power) for column, power in zip(columns, powers, strict=True) if power]
    largest = 1
    for column, power in used:
        largest *= max(int(np.abs(column).max(initial=0)), 1) ** power
    product = np.ones((), dtype=np.int64 if largest < SAFE_INTEGER else object)
    for column, power in used:
        product = np.asarray(product * column.astype(product.dtype, copy=False) ** power)
    return product


@dataclass(frozen=True)
class Polynomial:
    """Σ coefficient·Π ℓ_j^power_j, keyed by the powers. With no terms it is zero."""

    terms: Mapping[tuple[int, ...], Fraction] = field(default_factory=dict)

    @classmethod
    def of(cls, operator: Operator, rotors: int, scale: Fraction = Fraction(1)) -> Polynomial:
        """``scale`` times a real polynomial in momenta whose coefficients are in radians."""
        terms: dict[tuple[int, ...], Any] = {}
        for product, part in numeric_parts(operator).items():
            weight = SymbolicSum({product: scale}) if product else scale
            for monomial, turns in in_turns(part).items():
                powers = {factor.rotor: factor.power for factor in monomial.factors}
                key, value = tuple(powers.get(j, 0) for j in range(rotors)), weight * turns
                terms[key] = terms[key] + value if key in terms else value
        return cls(terms)

    def turns(self, columns: Columns) -> np.ndarray:
        """The values modulo 1."""
        total = np.zeros(_shape(columns))
        for powers, coefficient in self.terms.items():
            total += multiples(coefficient, _monomial(columns, powers))
        return total


def _reduced(turns: Fraction) -> float:
    return float(turns - round(turns)) if turns else 0.0


def _pointwise(function: Callable[[tuple[int, ...]], float], columns: Columns) -> np.ndarray:
    points = zip(
        *(column.ravel().tolist() for column in np.broadcast_arrays(*columns)), strict=True
    )
    return np.array(list(map(function, points))).reshape(_shape(columns))


@dataclass(frozen=True)
class Table:
    """Values at finitely many momenta, and zero elsewhere."""

    values: Mapping[tuple[int, ...], Fraction]

    def turns(self, columns: Columns) -> np.ndarray:
        """The values modulo 1."""
        zero = Fraction(0)
        return _pointwise(lambda point: _reduced(self.values.get(point, zero)), columns)


@dataclass(frozen=True)
class Opaque:
    """``scale`` times a user's callable, which returns radians. Only its samples are known."""

    function: Callable[..., Any]
    scale: Fraction = Fraction(1)

    def at(self, point: tuple[int, ...]) -> Fraction:
        """The value at one point, not reduced."""
        return self._scaled(point, self.function(*point))

    def samples(self, windows: Windows) -> Hashable:
        """Its raw values on the windows, which fix its tables, or None for unusual types."""
        values = tuple(itertools.starmap(self.function, itertools.product(*windows)))
        return values if _PLAIN_NUMBERS.issuperset(map(type, values)) else None

    def _scaled(self, point: tuple[int, ...], value: Any) -> Fraction:
        name = f"the callable's value at momentum {point[0] if len(point) == 1 else point}"
        return exact_turns(checks.real(name, value)) * self.scale

    def turns(self, columns: Columns) -> np.ndarray:
        """The values modulo 1."""
        # Exact reduction is slow, and many callables take only a few values.
        known: dict[float, float] = {}

        def reduced(point: tuple[int, ...]) -> float:
            value = self.function(*point)
            if type(value) not in _PLAIN_NUMBERS:
                return _reduced(self._scaled(point, value))
            if value not in known:
                known[value] = _reduced(self._scaled(point, value))
            return known[value]

        return _pointwise(reduced, columns)


MomentumFunction: TypeAlias = Polynomial | Table | Opaque


def quadratic_form(matrix: Sequence[Sequence[float]]) -> Polynomial:
    """f_R(ℓ) = Σ_j R_jj ℓ_j(ℓ_j+1)/2 + Σ_{i<j} R_ij ℓ_i ℓ_j, for R in radians."""
    size = len(matrix)

    def powers(*rotors: int) -> tuple[int, ...]:
        return tuple(rotors.count(j) for j in range(size))

    terms = {}
    for i, j in itertools.combinations_with_replacement(range(size), 2):
        if value := exact_turns(matrix[i][j]):
            if i == j:
                terms[powers(j, j)] = terms[powers(j)] = value / 2
            else:
                terms[powers(i, j)] = value
    return Polynomial(terms)
