"""Input checks. Each names the argument, shows the value and says what to pass instead."""

from __future__ import annotations

import cmath
import numbers
import reprlib
import sys
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, TypeVar

import numpy as np

from shared_core.basics.runtime import memory

T = TypeVar("T")

# How far a user's matrix may be from unitary, and amplitudes from normalized.
UNITARY_TOLERANCE = 1e-8
NORM_TOLERANCE = 1e-6
# The same for single precision, such as Cirq's default, after some arithmetic.
_SINGLE_TOLERANCE = 1e-5

_BRIEF = reprlib.Repr()
_BRIEF.maxother = _BRIEF.maxstring = 120
_BRIEF.maxtuple = _BRIEF.maxlist = 12


def brief(value: object) -> str:
    """A repr short enough for an error message."""
    return _BRIEF.repr(value.item() if isinstance(value, np.generic) else value)


def _scalar(value: Any) -> Any:
    return value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value


def integer(name: str, value: Any, minimum: int | None = None) -> int:
    """A Python int, from any number with a whole value."""
    if type(value) is not int:
        value = _scalar(value)
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be an integer, got {brief(value)}; pass a whole number")
        if not isinstance(value, numbers.Integral) and not float(value).is_integer():
            raise ValueError(f"{name} must be an integer, got {brief(value)}; pass a whole number")
        value = int(value)  # type: ignore[call-overload]
    if minimum is not None and value < minimum:
        raise ValueError(f"{name} is too small, got {value}; pass an integer of {minimum} or more")
    return value


def number(name: str, value: Any) -> complex:
    """A finite complex number."""
    value = _scalar(value)
    if not isinstance(value, numbers.Complex):
        raise TypeError(f"{name} must be a number, got {brief(value)}")
    result = complex(value)
    if not cmath.isfinite(result):
        raise ValueError(f"{name} must be finite, got {brief(value)}; pass a finite number")
    return result


def real(name: str, value: Any) -> float:
    """A finite float. An exact angle stays exact."""
    if isinstance(value, float) and not isinstance(value, np.generic) and cmath.isfinite(value):
        return value
    result = number(name, value)
    if result.imag:
        raise ValueError(f"{name} must be real, got {brief(value)}; pass a real number")
    return result.real


def positive(name: str, value: Any) -> float:
    """A finite float above zero."""
    result = real(name, value)
    if result <= 0:
        raise ValueError(f"{name} must be positive, got {brief(value)}; pass a number above 0")
    return result


def choice(name: str, value: Any, options: Sequence[T]) -> T:
    """One of a few allowed values."""
    if isinstance(value, (str, numbers.Number)) or value is None:
        for option in options:
            if option == value:
                return option
    raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, got {brief(value)}")


def instance(name: str, value: Any, kind: type[T], remedy: str = "") -> T:
    """An object of the given class."""
    if not isinstance(value, kind):
        hint = f"; {remedy}" if remedy else ""
        raise TypeError(f"{name} must be of type {kind.__name__}, got {brief(value)}{hint}")
    return value


def refuse_qobj(name: str, value: Any) -> None:
    """Refuse one of QuTiP's objects, and say how to convert it."""
    if isinstance(value, getattr(sys.modules.get("qutip"), "Qobj", ())):
        raise TypeError(f"{name} is a Qobj, whose momenta have another order; pass from_qutip(it)")


def is_pandas(value: Any, kind: str) -> bool:
    """Whether this is a "Series" or a "DataFrame". Whoever has one has imported pandas."""
    return isinstance(value, getattr(sys.modules.get("pandas"), kind, ()))


def labelled(name: str, value: Any) -> Any:
    """A pandas Series as a dict, unless its labels are just 0, 1, 2, …. All else is unchanged."""
    if not is_pandas(value, "Series") or list(value.index) == list(range(len(value))):
        return value
    if value.index.has_duplicates:
        twice = value.index[value.index.duplicated()][0]
        raise ValueError(f"{name} repeats the label {brief(twice)}; give each label one value")
    return dict(value.items())


def mapping(name: str, value: Any, remedy: str) -> Mapping[Any, Any]:
    """A dict, or anything that acts as one, such as a Series with labels."""
    value = labelled(name, value)
    if not isinstance(value, Mapping):
        raise TypeError(f"{name} must be a mapping, got {brief(value)}; {remedy}")
    return value


def sequence(name: str, value: Any) -> tuple[Any, ...]:
    """The items of an ordered collection."""
    if type(value) is list or type(value) is tuple:
        return tuple(value)
    if isinstance(value, (str, Mapping, Set)) or not isinstance(_scalar(value), Iterable):
        raise TypeError(f"{name} must be a sequence, got {brief(value)}; pass a list")
    if isinstance(value, range):
        count = (value.stop - value.start) // value.step
        memory.require(40 * count, f"{name}={value}", "pass a shorter range")
    elif is_pandas(value, "DataFrame"):
        # Iterating would give the labels of its columns.
        raise TypeError(f"{name} must be a sequence, got a DataFrame; pass a column, or .values")
    return tuple(value)


def numbered(name: str, value: Any) -> tuple[Any, ...]:
    """An item for each wire or site. A Series labelled by their numbers may be in any order."""
    if is_pandas(value, "Series") and set(value.index) == set(range(len(value))):
        value = value.sort_index()
    return sequence(name, value)


def integers(name: str, value: Any, minimum: int | None = None) -> tuple[int, ...]:
    """A sequence of integers."""
    return tuple(integer(f"each entry of {name}", item, minimum) for item in sequence(name, value))


def reals(name: str, value: Any) -> np.ndarray:
    """A sequence of finite floats."""
    return np.array([real(f"each entry of {name}", item) for item in sequence(name, value)], float)


def wires(name: str, value: Any, count: int | None = None) -> tuple[int, ...]:
    """Distinct wire numbers, below ``count`` if that is given."""
    result = sequence(name, value)
    for index in result:
        if type(index) is not int or index < 0:
            result = integers(name, result, 0)
            break
    if len(result) > 1 and len(set(result)) < len(result):
        twice = next(index for index in result if result.count(index) > 1)
        raise ValueError(f"{name}={brief(list(result))} repeats {twice}; use each operand once")
    if count is not None and result and max(result) >= count:
        valid = f"use 0 to {count - 1}" if count else "there are none to use"
        raise ValueError(f"{name}={brief(list(result))} is out of range at {max(result)}; {valid}")
    return result


def pauli_string(name: str, value: Any) -> str:
    """A nonempty string of I, X, Y and Z."""
    instance(name, value, str, "pass a Pauli string such as 'XZ'")
    if not value or value.strip("IXYZ"):
        raise ValueError(f"{name} must be a string of the letters I, X, Y, Z, got {brief(value)}")
    return str(value)


def complex_array(name: str, value: Any) -> np.ndarray:
    """A fresh complex array with finite entries."""
    try:
        array = np.array(value, dtype=np.complex128, order="C")
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be an array of numbers, got {brief(value)}") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} has NaN or infinite entries: {brief(value)}; pass finite ones")
    return array


def _is_single(value: Any) -> bool:
    """Whether any of a user's numbers, however nested, came in single precision."""
    if isinstance(value, (list, tuple, Mapping)):
        return any(map(_is_single, value.values() if isinstance(value, Mapping) else value))
    return np.asarray(value).dtype.char in "fF"


def isometry(matrix: np.ndarray, given: Any) -> tuple[np.ndarray, float]:
    """A matrix V, and how far V†V is from the identity.

    If it was ``given`` in single precision and is off only by that, the nearest exact V instead.
    """
    identity = np.eye(matrix.shape[1])
    defect = np.abs(matrix.conj().T @ matrix - identity).max()
    if UNITARY_TOLERANCE < defect <= _SINGLE_TOLERANCE and _is_single(given):
        # Newton's steps to the polar factor. Unlike an SVD, they keep zero entries zero.
        for _ in range(3):
            matrix = matrix - matrix @ (matrix.conj().T @ matrix - identity) / 2
        return isometry(matrix, None)
    return matrix, float(defect)


def unitary(name: str, value: Any) -> np.ndarray:
    """A read-only copy of a unitary matrix."""
    matrix = complex_array(name, value)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(f"{name} must be a square matrix, got shape {matrix.shape}")
    matrix, defect = isometry(matrix, value)
    if not defect <= UNITARY_TOLERANCE:
        raise ValueError(
            f"{name} is not unitary: U†U differs from the identity by {defect:.3g} in "
            f"{brief(matrix.tolist())}; pass a matrix that is unitary to {UNITARY_TOLERANCE:g}"
        )
    matrix.flags.writeable = False
    return matrix


def qubit_unitary(name: str, value: Any) -> np.ndarray:
    """A unitary on one or more qubits."""
    matrix = unitary(name, value)
    size = len(matrix)
    if size < 2 or size & (size - 1):
        raise ValueError(f"{name} is {size}×{size}; a matrix on n qubits must be 2^n×2^n, n ≥ 1")
    return matrix


def precision(given: Any) -> float:
    """How far from 1 the norm or the trace of a user's state may be."""
    return _SINGLE_TOLERANCE if _is_single(given) else NORM_TOLERANCE


def unit_norm(name: str, amplitudes: np.ndarray, given: Any = None) -> float:
    """The norm of some amplitudes, which must be 1 to within the precision ``given``."""
    norm = float(np.sqrt(np.vdot(amplitudes, amplitudes).real))
    miss = abs(norm - 1)
    if not (miss <= NORM_TOLERANCE or miss <= precision(given)):
        raise ValueError(
            f"{name} is not normalized: its norm is {norm:.9g}; divide by the norm, as a State's "
            ".normalized() does"
        )
    return norm


def generator(seed: Any) -> np.random.Generator:
    """A NumPy generator, from ``None``, an integer, a seed sequence or a generator."""
    if seed is None or isinstance(seed, (np.random.Generator, np.random.SeedSequence)):
        return np.random.default_rng(seed)
    return np.random.default_rng(integer("seed", seed, 0))
