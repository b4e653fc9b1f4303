"""Check the arguments that are functions, and turn them into data."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, TypeAlias

import numpy as np

from shared_core.actions.functions import MomentumFunction, Opaque, Polynomial, Table
from shared_core.actions.selectors import Powers
from shared_core.basics import checks
from shared_core.basics.angles import Turns, exact_turns, is_rounded
from shared_core.basics.frozen import FrozenMap
from shared_core.basics.parameters import Expression, Real, real_or_symbol
from shared_core.basics.sdk_symbols import from_sdk
from shared_core.basics.windows import Cutoffs, integer_array
from shared_core.operators.algebra import Operator, as_hermitian, monomials, on_rotors
from shared_core.operators.fourier import arity, real_series

AngleFunction: TypeAlias = Operator | float | Callable[..., float]
MomentumArgument: TypeAlias = Operator | Real | Mapping[Any, Real] | Callable[..., float]

# Up to this power, plain products keep exact entries exact and gather little rounding.
_MOST_PRODUCTS = 64


@dataclass(frozen=True, eq=False)
class SignedCallable:
    """``factor`` times a user's callable of momenta. It compares as the callable does."""

    function: Callable[..., Any]
    factor: Any = 1
    opaque: ClassVar[bool] = True

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The first release had only a sign.
        vars(self).update(function=state["function"], factor=state.get("factor", state.get("sign")))

    def __call__(self, *momenta: int) -> float:
        return self.factor * self.function(*momenta)

    def __neg__(self) -> SignedCallable:
        return self * -1

    def __mul__(self, factor: Any) -> SignedCallable:
        if isinstance(factor, Expression):
            raise ValueError(
                f"a gate with the callable {self} has no power {factor}; bind the exponent, or "
                "give the function as a mapping or a polynomial"
            )
        return SignedCallable(self.function, self.factor * factor)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SignedCallable):
            return NotImplemented
        return self.factor == other.factor and self.function == other.function

    def __hash__(self) -> int:
        try:
            return hash((self.factor, self.function))
        except TypeError:
            # The callable itself may be unhashable.
            return hash(self.factor)

    def __repr__(self) -> str:
        prefix = {1: "", -1: "-"}.get(self.factor, f"{self.factor}*")
        return prefix + getattr(self.function, "__name__", repr(self.function))


def _rotor_function(name: str, value: Any, variable: str, forbidden: str) -> Operator:
    operator = as_hermitian(name, value, symbolic=True)
    if any(m.paulis or any(getattr(f, forbidden) for f in m.factors) for m in monomials(operator)):
        raise ValueError(
            f"{name} must be a function of {variable} alone, got {checks.brief(operator)}; "
            "use Evolution for other operators"
        )
    return on_rotors(operator, max(operator.num_rotors, 1))


def angle_function(name: str, value: Any) -> Operator:
    """A real function of angles, as a Fourier series on at least one rotor."""
    if callable(value := from_sdk(value)):
        return real_series(name, value)
    return _rotor_function(name, value, "angles", "power")


def momentum_argument(name: str, value: Any) -> tuple[Any, int]:
    """A real function of momenta in its checked form, and how many rotors it takes."""
    if isinstance(value, Operator):
        operator = _rotor_function(name, value, "momenta", "shift")
        return operator, operator.num_rotors
    if isinstance(value := checks.labelled(name, value), Mapping):
        return _momentum_table(name, value)
    if isinstance(value, SignedCallable):
        return value, arity(name, value.function)
    # SymPy's symbols are callable too, but have no place here.
    if callable(value) and not hasattr(value, "free_symbols"):
        return SignedCallable(value), arity(name, value)
    return real_or_symbol(name, value), 1


def _momentum_table(name: str, table: Mapping[Any, Any]) -> tuple[FrozenMap[Any, Real], int]:
    entries = {
        checks.integers(f"a key of {name}", key if isinstance(key, tuple) else (key,)): (
            real_or_symbol(f"{name}[{checks.brief(key)}]", value)
        )
        for key, value in table.items()
    }
    widths = {len(key) for key in entries} or {1}
    if len(widths) > 1 or 0 in widths:
        raise ValueError(
            f"the keys of {name} have lengths {sorted(widths)}; give one momentum for each rotor"
        )
    (rotors,) = widths
    return FrozenMap((k if rotors > 1 else k[0], entries[k]) for k in sorted(entries)), rotors


# From here on, an exponent takes the rounding of a float past 1e-12.
_HUGE_EXPONENT = 10**4


def scaled(argument: Any, factor: Any) -> Any:
    """A multiple of a checked argument: a number, an operator, a callable, or a table of them."""
    if isinstance(argument, Mapping):
        return {key: scaled(value, factor) for key, value in argument.items()}
    if isinstance(argument, tuple):
        return tuple(scaled(value, factor) for value in argument)
    if factor == -1:
        return -argument
    if isinstance(argument, Turns) and isinstance(factor, float) and (factor * 2**20).is_integer():
        # Half of an exact angle is exact.
        factor = Fraction(factor)
    huge = type(factor) is int and abs(factor) > _HUGE_EXPONENT
    if huge and isinstance(argument, Operator) and not _is_exact_multiple(argument):
        raise ValueError(
            f"the exponent {checks.brief(factor)} would magnify the rounding in {argument}; move "
            "its multiple of π out of the operator, as in Evolution(momentum(0) ** 2, math.pi)"
        )
    try:
        product = argument * factor
    except OverflowError:
        raise ValueError(f"the exponent {checks.brief(factor)} is too large for a float") from None
    if type(argument) is float and type(factor) is int and math.isfinite(product):
        # A huge multiple of a float, or one of π, may not round to the angle that it is.
        turns = exact_turns(argument) * factor
        if (huge or not is_rounded(exact_turns(argument))) and exact_turns(product) != turns:
            return Turns(turns)
    return product


def _is_exact_multiple(operator: Operator) -> bool:
    """Whether no coefficient stands for a fraction of a turn, which it holds only rounded."""
    parts = () if operator.parameters else operator.terms.values()
    return all(is_rounded(exact_turns(value.real)) for value in parts if value.real)


def unitary_power(matrix: np.ndarray, exponent: int) -> np.ndarray:
    """An integer power of a unitary, which stays unitary however large the exponent is."""
    if abs(exponent) > _MOST_PRODUCTS:
        return Powers(matrix).at(integer_array([exponent]))[0]
    return np.linalg.matrix_power(matrix if exponent > 0 else matrix.conj().T, abs(exponent))


def momentum_function(
    argument: Any, rotors: int, scale: Fraction = Fraction(1)
) -> MomentumFunction:
    """``scale`` times a checked momentum argument."""
    if isinstance(argument, Operator):
        return Polynomial.of(argument, rotors, scale)
    if isinstance(argument, Mapping):
        return Table(
            {(k if rotors > 1 else (k,)): exact_turns(v) * scale for k, v in argument.items()}
        )
    if isinstance(argument, SignedCallable):
        return Opaque(argument.function, Fraction(argument.factor) * scale)
    return Polynomial({(0,) * rotors: exact_turns(argument) * scale})


def square(name: str, value: Any, entry: Callable[[str, Any], Any]) -> tuple[tuple[Any, ...], ...]:
    """A square matrix as nested tuples, each entry checked by ``entry``."""
    nested = value.tolist() if hasattr(value, "tolist") else value
    rows = [checks.sequence(f"each row of {name}", row) for row in checks.sequence(name, nested)]
    if not rows or any(len(row) != len(rows) for row in rows):
        raise ValueError(f"{name} must be a square matrix, got {checks.brief(nested)}")
    return tuple(
        tuple(entry(f"{name}[{i}][{j}]", item) for j, item in enumerate(row))
        for i, row in enumerate(rows)
    )


def flag(name: str, value: Any) -> bool:
    """True or False."""
    return checks.choice(name, value.item() if hasattr(value, "item") else value, (False, True))


def require_equal_cutoffs(gate: str, cutoffs: Cutoffs, rotors: Sequence[object]) -> None:
    """Refuse rotors whose cutoffs differ."""
    if len(set(cutoffs)) > 1:
        listed = ", ".join(f"rotor {j} has {c}" for j, c in zip(rotors, cutoffs, strict=True))
        raise ValueError(f"{gate} needs equal cutoffs, but {listed}; give them the same cutoff")


def require_inside(what: str, momenta: Sequence[int], cutoff: int | None, rotor: object) -> None:
    """Refuse momenta that a rotor's cutoff leaves out."""
    widest = max(momenta, key=abs, default=0)
    if cutoff is not None and abs(widest) > cutoff:
        raise ValueError(
            f"{what} has momentum {widest}, outside the cutoff {cutoff} of rotor {rotor}; "
            f"use a cutoff of at least {abs(widest)}"
        )
