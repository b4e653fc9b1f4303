"""How a monomial acts on labels, and the sparse matrix of an operator on a window."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from shared_core.basics import checks
from shared_core.basics.runtime import memory
from shared_core.basics.windows import (
    BIT,
    Windows,
    check_cutoffs,
    finite_windows,
    label_grid,
    offset,
    shape_of,
    to_public,
)
from shared_core.operators.algebra import Operator, Term, check_fits, exact_terms
from shared_core.operators.coefficients import ratio

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Move(NamedTuple):
    """The qubits that a monomial flips, and its (rotor, shift) pairs."""

    flips: tuple[int, ...]
    shifts: tuple[tuple[int, int], ...]


MoveTerms = Collection[Term]
# Floats are trusted while the terms of a sum are at most this many times its value.
_CANCELLATION = 2**10


def by_move(operator: Operator) -> Mapping[Move, MoveTerms]:
    """The terms, grouped by where they send a basis state. Evaluate them with `weights`."""
    groups: dict[Move, list[Term]] = {}
    for monomial, coefficient in exact_terms(operator):
        flips = tuple(qubit for qubit, letter in monomial.paulis if letter != "Z")
        shifts = tuple((f.rotor, f.shift) for f in monomial.factors if f.shift)
        groups.setdefault(Move(flips, shifts), []).append((monomial, coefficient))
    return groups


def _unit(terms: MoveTerms) -> float:
    """The smallest coefficient of a power of ℓ. Values below it may round as it does."""
    return min((abs(value) for monomial, value in terms if monomial.degree), default=math.inf)


def _sizes(terms: MoveTerms, sizes: Mapping[int, Any]) -> Any:
    """The sum of the terms' sizes, where each rotor has the given |ℓ|."""
    with np.errstate(over="ignore", invalid="ignore"):
        return sum(
            math.prod([sizes[j] ** k for j, _, k in monomial.factors if k], start=abs(value))
            for monomial, value in terms
        )


def may_cancel(terms: MoveTerms, windows: Windows, loss: float = 2**16) -> bool:
    """Whether adding these terms up in floats could magnify rounding ``loss`` times on the windows.

    A lone power of one momentum cancels only against lower or mixed terms of its own size.
    """
    top: dict[int, int] = {}
    for monomial, _ in terms:
        for j, _, power in monomial.factors:
            top[j] = max(top.get(j, 0), power)
    others = [
        (monomial, value)
        for monomial, value in terms
        if monomial.degree
        and not (len(monomial.factors) == 1 and monomial.degree == top[monomial.factors[0].rotor])
    ]
    sizes = {j: np.float64(max(-span.start, span.stop)) for j, span in enumerate(windows)}
    return bool(_sizes(others, sizes) > loss * _unit(terms))


def warn_if_rounded(operator: Operator, windows: Windows, holder: str, remedy: str) -> None:
    """Warn where an SDK must add up cancelling terms itself, and could keep under six digits."""
    if any(may_cancel(terms, windows, 2**33) for terms in by_move(operator).values()):
        warnings.warn(
            f"{holder} holds each term in double precision, and at these cutoffs the terms of "
            f"{checks.brief(str(operator))} can cancel to under six digits; {remedy}",
            RuntimeWarning,
            stacklevel=3,
        )


def weights(terms: MoveTerms, columns: Sequence[np.ndarray], qubits: int) -> np.ndarray:
    """The factor that terms of one move give each basis state, however much they cancel.

    ``columns`` holds the labels before the move, one array for each wire, qubits first.
    """
    total = np.zeros((), dtype=complex)
    momenta: dict[int, np.ndarray] = {}
    for (paulis, factors), coefficient in terms:
        weight = np.asarray(complex(coefficient))
        for qubit, letter in paulis:
            if letter != "X":
                sign = 1.0 - 2.0 * columns[qubit].astype(float)
                weight = weight * (1j * sign if letter == "Y" else sign)
        for rotor, _, power in factors:
            if power:
                if rotor not in momenta:
                    momenta[rotor] = columns[qubits + rotor].astype(float)
                weight = weight * momenta[rotor] ** power
        total = total + weight
    if len(terms) < 2 or not momenta:
        return total
    unit, sizes = _unit(terms), {j: np.abs(ell) for j, ell in momenta.items()}
    if _sizes(terms, {j: ell.max(initial=0) for j, ell in sizes.items()}) <= _CANCELLATION * unit:
        return total
    total = np.asarray(total)
    doubtful = ~(_sizes(terms, sizes) < _CANCELLATION * np.maximum(np.abs(total), unit))
    if doubtful.any():
        total[doubtful] = _exact_weights(terms, columns, qubits, doubtful)
    return total


def _exact_weights(
    terms: MoveTerms, columns: Sequence[np.ndarray], qubits: int, where: np.ndarray
) -> np.ndarray:
    """`weights` at some of the states, in Python's integers, and rounded once."""

    @functools.cache
    def labels(wire: int) -> np.ndarray:
        return np.broadcast_to(columns[wire], where.shape)[where].astype(object)

    ratios = [ratio(value) for _, value in terms]
    common = math.lcm(*(denominator for _, _, denominator in ratios))
    parts: list[Any] = [0, 0]
    for ((paulis, factors), _), (re, im, denominator) in zip(terms, ratios, strict=True):
        count: Any = math.prod([labels(qubits + j) ** k for j, _, k in factors if k])
        for qubit, letter in paulis:
            if letter != "X":
                count = count * (1 - 2 * labels(qubit))
                re, im = (-im, re) if letter == "Y" else (re, im)
        for place, top in enumerate((re, im)):
            if top:
                parts[place] = parts[place] + count * (top * (common // denominator))
    real, imaginary = (np.asarray(part / common, dtype=float) for part in parts)
    return real + 1j * imaginary


def images(
    operator: Operator, columns: Sequence[np.ndarray], qubits: int
) -> Iterator[tuple[Move, list[np.ndarray], np.ndarray]]:
    """Each move of an operator, the labels to which it sends some basis states, and its `weights`.

    The labels come and go as one array for each wire, qubits first. They never overflow.
    """
    for move, terms in by_move(operator).items():
        moved = list(columns)
        for qubit in move.flips:
            moved[qubit] = 1 - columns[qubit]
        for rotor, step in move.shifts:
            moved[qubits + rotor] = offset(columns[qubits + rotor], step)
        yield move, moved, weights(terms, columns, qubits)


class Entries(NamedTuple):
    """The entries of an ``operator``'s matrix. Those in one place add up."""

    operator: Operator
    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray

    @property
    def nbytes(self) -> int:
        return 2 * self.values.nbytes


def window_matrix(
    operator: Operator, qubits: int, windows: Windows, cyclic: bool = False
) -> csr_array:
    """ΠOΠ with ascending axes. If ``cyclic``, shifts wrap around instead of stopping."""
    from scipy.sparse import csr_array

    _, rows, columns, values = window_entries(operator, qubits, windows, cyclic)
    size = math.prod(shape_of(windows)) << qubits
    return csr_array((values, (rows, columns)), shape=(size, size))


def window_entries(
    operator: Operator, qubits: int, windows: Windows, cyclic: bool = False
) -> Entries:
    """The `window_matrix`, as a list."""
    spans = (BIT,) * qubits + windows
    shape = shape_of(spans)
    size = math.prod(shape)
    what = f"an operator on {memory.format_count(size)} basis states"
    memory.require(64 * size * max(len(by_move(operator)), 1), what)
    index = np.arange(size).reshape(shape)
    rows, columns, values = [np.zeros(0, int)], [np.zeros(0, int)], [np.zeros(0, complex)]
    for move, moved, factors in images(operator, label_grid(spans), qubits):
        weight = np.broadcast_to(factors, shape)
        target, keep = np.flip(index, move.flips), np.asarray(weight != 0)
        for rotor, step in move.shifts:
            axis, span = qubits + rotor, windows[rotor]
            target = np.roll(target, -step % len(span), axis)
            if not cyclic:
                keep &= (moved[axis] >= span.start) & (moved[axis] < span.stop)
        rows.append(np.asarray(target)[keep])
        columns.append(index[keep])
        values.append(weight[keep])
    return Entries(operator, *map(np.concatenate, (rows, columns, values)))


def public_matrix(operator: Operator, qubits: int, cutoffs: Sequence[int]) -> csr_array:
    """ΠOΠ for a user's wires, with ℓ at index ℓ mod d."""
    qubits = checks.integer("qubits", qubits, 0)
    windows = finite_windows(check_cutoffs(cutoffs), "a matrix")
    check_fits("the operator", operator, qubits, len(windows))
    matrix, spans = window_matrix(operator, qubits, windows), (BIT,) * qubits + windows
    order = to_public(np.arange(matrix.shape[0]).reshape(shape_of(spans)), spans).ravel()
    return matrix[order][:, order]
