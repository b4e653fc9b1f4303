"""An operator projected on a space, held as Σ_k A_k ⊗ B_k over the space's two halves."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, vstack

from shared_core.basics.linalg.chebyshev import gershgorin
from shared_core.basics.runtime.threads import run_split
from shared_core.hamiltonians.basis import BYTES_PER_ENTRY, Projected
from shared_core.hamiltonians.space import Half, Space, keeps_momentum
from shared_core.operators.algebra import IDENTITY, Monomial, Operator, Term, exact_terms
from shared_core.operators.matrices import by_move, may_cancel, window_matrix

_ONE = Operator([(IDENTITY, 1)])


def _cut(monomial: Monomial, left: Half) -> tuple[Monomial, Monomial]:
    """A term's part on the left half, and its part on the right, with wires numbered from 0."""
    paulis, factors = monomial
    qubits, rotors = left.qubits, len(left.windows)
    return (
        Monomial(
            tuple(pair for pair in paulis if pair[0] < qubits),
            tuple(factor for factor in factors if factor.rotor < rotors),
        ),
        Monomial(
            tuple((qubit - qubits, letter) for qubit, letter in paulis if qubit >= qubits),
            tuple(f._replace(rotor=f.rotor - rotors) for f in factors if f.rotor >= rotors),
        ),
    )


def _products(operator: Operator, space: Space) -> list[tuple[Operator, Operator]]:
    """The terms on the left alone, those on the right alone, and then those across the cut."""
    on_right, by_right = [], defaultdict(list)
    for monomial, coefficient in exact_terms(operator):
        if space.total is None or keeps_momentum(monomial):
            left, right = _cut(monomial, space.left)
            if left == IDENTITY:
                on_right.append((right, coefficient))
            else:
                by_right[right].append((left, coefficient))
    alone = [(Operator(by_right.pop(IDENTITY, [])), _ONE), (_ONE, Operator(on_right))]
    return alone + [(Operator(terms), Operator([(right, 1)])) for right, terms in by_right.items()]


def _stacked(matrices: Sequence[csr_array], real: bool) -> tuple[np.ndarray, ...]:
    whole = vstack(matrices, format="csr")
    values = whole.data.real.copy() if real else whole.data
    return whole.indptr.astype(np.uint64), whole.indices.astype(np.int64), values


class KroneckerSum(Projected):
    """Any operator on a space, in about the square root of the memory that its matrix would take.

    Terms that would cancel across the halves, as those of (ℓ − 1000)⁴ do, are held as a matrix.
    """

    def __init__(self, operator: Operator, space: Space) -> None:
        self.space, self.size = space, space.size
        split: list[Term] = []
        cancelling: list[Term] = []
        for terms in by_move(operator).values():
            (cancelling if may_cancel(terms, space.windows) else split).extend(terms)
        self._whole = [space.matrix(Operator(cancelling))] if cancelling else []
        self._pairs = [
            (window_matrix(a, *space.left), window_matrix(b, *space.right))
            for a, b in _products(Operator(split), space)
        ]
        if space.total is not None:
            self._pairs = [(a, b[space.order][:, space.order]) for a, b in self._pairs]
        real = not any(m.data.imag.any() for part in (*self._pairs, self._whole) for m in part)
        self._whole = [matrix.real if real else matrix for matrix in self._whole]
        self.dtype = np.dtype(float if real else complex)
        self._arrays = [_stacked(side, real) for side in zip(*self._pairs, strict=True)]
        self.entries = sum(int(self._counts(a, b).sum()) for a, b in self._pairs)
        self.entries += sum(matrix.nnz for matrix in self._whole)

    def _counts(self, a: csr_array, b: csr_array) -> np.ndarray:
        """How many entries of ``b`` each entry of ``a`` meets."""
        counts = b.indptr[self.space.last] - b.indptr[self.space.first]
        return np.repeat(counts.astype(np.int64), np.diff(a.indptr))

    def accumulate(self, scale: float, source: np.ndarray, target: np.ndarray) -> None:
        from shared_core.hamiltonians.kronecker_kernel import accumulate

        space = self.space
        arguments = (space.offsets, space.first, space.last), *self._arrays, scale, source, target
        run_split(lambda *part: accumulate(*part, *arguments), space.left.size, self.entries // 4)
        for matrix in self._whole:
            target += scale * (matrix @ source)

    def diagonal(self) -> np.ndarray:
        space = self.space
        left = np.repeat(np.arange(space.left.size), space.last - space.first)
        right = np.arange(space.size) - space.offsets[left]
        parts = ((a.diagonal()[left] * b.diagonal()[right]).real for a, b in self._pairs)
        return sum(parts, sum((m.diagonal().real for m in self._whole), np.zeros(space.size)))

    def bounds(self) -> tuple[float, float]:
        (left, _), (_, right), *across = self._pairs
        norms = sum(abs(a).sum(axis=1).max() * abs(b).sum(axis=1).max() for a, b in across)
        lows, highs = zip(*map(gershgorin, (left, right, *self._whole)), strict=True)
        return sum(map(np.min, lows)) - norms, sum(map(np.max, highs)) + norms

    def matrix(self) -> csr_array:
        space, parts = self.space, []
        space.require(BYTES_PER_ENTRY * self.entries, "a matrix")
        for a, b in self._pairs:
            counts, left, right = self._counts(a, b), a.tocoo(), b.tocoo()
            i = np.repeat(np.arange(left.nnz), counts)
            j = np.arange(len(i)) + (b.indptr[space.last[left.row]] - np.cumsum(counts))[i]
            rows = space.offsets[left.row[i]] + right.row[j]
            columns = space.offsets[left.col[i]] + right.col[j]
            parts.append((left.data[i] * right.data[j], rows, columns))
        values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        values = values.real if self.dtype == float else values
        matrix = csr_array((values, (rows, columns)), shape=(space.size, space.size))
        return sum(self._whole, matrix)
