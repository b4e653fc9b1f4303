"""The operator of a matrix: each diagonal is a shift, times a polynomial through its entries."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.windows import BIT, Windows, shape_of
from shared_core.operators.algebra import Factor, Monomial, Operator, Term
from shared_core.operators.coefficients import from_ratio, times
from shared_core.operators.matrices import window_matrix

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# This part of a diagonal's largest entry is rounding.
_ROUNDING = 2.0**-48
# Higher powers of ℓ would have coefficients too small for a float.
_MAX_DEGREE = 80


class _Polynomials:
    """Newton's polynomials on a range of labels, none of which passes 1 in size there.

    Each vanishes at the nodes before its own, which is where it is largest. So a function's
    coefficients are no larger than they need be, and those at the level of rounding can go.
    """

    def __init__(self, span: range) -> None:
        self._labels, self._nodes = np.array(span), []
        column = np.ones(len(span))
        columns: list[np.ndarray] = []
        for _ in span[: _MAX_DEGREE + 1]:
            node = int(np.abs(column if columns else 1 / (1 + abs(self._labels))).argmax())
            columns.append(column := column / column[node])
            column = column * (self._labels - span[node])
            self._nodes.append(node)
        self._values = np.transpose(columns)

    def coefficients(self, values: np.ndarray) -> np.ndarray:
        """Those of functions whose values lie along the first axis."""
        chosen = values[self._nodes]
        flat = np.linalg.solve(self._values[self._nodes], chosen.reshape(len(chosen), -1))
        return flat.reshape(chosen.shape)

    def powers(self, count: int) -> np.ndarray:
        """The exact coefficient of each power, with a column for each of the first polynomials."""
        table, nodes = np.zeros((count, count), object), self._labels[self._nodes].tolist()
        product = np.array([1] + [0] * count, object)
        for k, node in enumerate(nodes[:count]):
            table[:, k] = product[:count] * Fraction(1, math.prod(node - x for x in nodes[:k]))
            product = np.roll(product, 1) - node * product
        return table


_polynomials = functools.lru_cache(256)(_Polynomials)
_exact = np.frompyfunc(Fraction, 1, 1)


def _diagonal_terms(
    box: np.ndarray, qubits: int, moves: list[int], sources: Windows
) -> Iterator[Term]:
    """The terms that flip or shift each wire by ``moves``, with the entries of ``box``."""
    floor = _ROUNDING * np.abs(box).max()
    # Each pass works on the first axis, and then puts it last.
    for wire in range(box.ndim):
        if wire < qubits:
            box = np.stack([box[0] + box[1], box[0] - box[1]], axis=-1) / 2
        else:
            box = np.moveaxis(_polynomials(sources[wire]).coefficients(box), 0, -1)
    parts = np.stack([box.real, box.imag])
    parts[np.abs(parts) <= floor] = 0
    counts = (np.argwhere(parts).max(axis=0, initial=0) + 1).tolist()
    parts = _exact(parts[(slice(2), *map(slice, counts[1:]))])
    for wire in range(qubits, box.ndim):
        table = _polynomials(sources[wire]).powers(counts[1 + wire])
        parts = np.moveaxis(np.tensordot(table, parts, (1, 1 + wire)), 0, 1 + wire)
    for powers in np.argwhere((parts != 0).any(axis=0)).tolist():
        re, im = (part[tuple(powers)] for part in parts)
        bottom = math.lcm(re.denominator, im.denominator)
        value = from_ratio(int(re * bottom), int(im * bottom), bottom, complex(re, im))
        wires = [(w, m, k) for w, (m, k) in enumerate(zip(moves, powers, strict=True)) if m or k]
        paulis = tuple((w, " XZY"[m + 2 * k]) for w, m, k in wires if w < qubits)
        factors = tuple(Factor(w - qubits, m, k) for w, m, k in wires if w >= qubits)
        # XZ = −iY.
        sign = (1 + 0j, -1j, -1 + 0j, 1j)[sum(letter == "Y" for _, letter in paulis) % 4]
        yield Monomial(paulis, factors), times(value, sign)


def _terms(matrix: csr_array, qubits: int, spans: Windows) -> Iterator[Term]:
    entries, shape = matrix.tocoo(), (1, *shape_of(spans))
    memory.require(entries.nnz * 64 * len(shape), "the operator of this matrix")
    rows, columns = (np.transpose(np.unravel_index(i, shape))[:, 1:] for i in entries.coords)
    steps = rows - columns
    steps[:, :qubits] %= 2
    distinct, group = np.unique(steps, axis=0, return_inverse=True)
    for number, moves in enumerate(distinct.tolist()):
        shifts = [0] * qubits + moves[qubits:]
        pairs = zip(spans, shifts, strict=True)
        sources = tuple(span[max(-m, 0) : len(span) - max(m, 0)] for span, m in pairs)
        box, own = np.zeros(shape_of(sources), complex), group.ravel() == number
        box[tuple((columns[own] + np.minimum(shifts, 0)).T)] = entries.data[own]
        yield from _diagonal_terms(box, qubits, moves, sources)


def from_matrix(matrix: csr_array, qubits: int, windows: Windows) -> Operator:
    """The operator of least degree whose `window_matrix` this is, to rounding."""
    scale = abs(matrix).max()
    if not qubits and not windows:
        return Operator([(Monomial(), matrix[0, 0])])
    exact = Operator(_terms(matrix, qubits, (BIT,) * qubits + windows), qubits, len(windows))
    if abs(matrix - matrix.conj().T).max() <= _ROUNDING * scale:
        exact = (exact + exact.adjoint()) / 2
    # Unless its terms cancel, the operator is as good with floats, and without the rounding's own.
    edges = [max(span.stop - 1, 1) for span in windows]
    kept = (
        (monomial, value)
        for monomial, value in exact.terms.items()
        if Fraction(abs(value)) * math.prod(edges[j] ** k for j, _, k in monomial.factors)
        > _ROUNDING * scale
    )
    for operator, slack in ((Operator(kept, qubits, len(windows)), 4), (exact, 2**10)):
        if (
            abs(window_matrix(operator, qubits, windows) - matrix).max()
            <= slack * _ROUNDING * scale
        ):
            return operator
    raise ValueError(
        f"the matrix has a diagonal that no polynomial in ℓ up to degree {_MAX_DEGREE} fits, so it "
        "is no Operator; keep it as a matrix, which jumps= takes"
    )
