"""A unimodular matrix as few row and column additions, with small multipliers.

Plain elimination doubles the digits at every pivot. Here the matrix and its inverse are kept
short together, as in Seysen's lattice reduction, after the singular values have led the way
back as far as they can. Floats only choose the additions; the additions themselves are exact.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from shared_core.clifford import matrices

# A smaller drop in log-length could be rounding.
_MIN_GAIN = 1e-9
# Disjoint additions are made together if they gain this share of the best one.
_EXACTING, _CAREFUL, _HASTY = 0.7, 0.5, 0.05
# Orthogonalizing ends when this many rounds have not cut the distance by this factor.
_PATIENCE, _PROGRESS = 40, 0.98
# A column to be cleared weighs this much more in each round, before Euclid's algorithm ends it.
_WEIGHTS = [4.0**power for power in range(1, 36)]
# Neighbouring scales differ by this factor, and floats resolve only so many below the largest.
_SCALE_STEP, _MAX_SCALES = 8.0, 13


class Addition(NamedTuple):
    """ℓ[target] += k·ℓ[control]."""

    control: int
    target: int
    k: int


class Factors(NamedTuple):
    """In the order they act: additions, a signed permutation, and more additions.

    ``moves`` maps each rotor to the rotor that gets its momentum, and the sign.
    """

    before: list[Addition]
    moves: dict[int, tuple[int, int]]
    after: list[Addition]

    @property
    def additions(self) -> int:
        return len(self.before) + len(self.after)


def _floats(matrix: np.ndarray) -> np.ndarray:
    """Integers as floats, scaled down if their squares could overflow."""
    if matrix.dtype != object:
        return matrix.astype(float)
    return (matrix / (1 << max(np.abs(matrix).max().bit_length() - 150, 0))).astype(float)


def _gains_in_length(
    basis: np.ndarray, dual: np.ndarray, by_row: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Entry (i, j): how far adding row j to row i shortens both bases, and by what multiple.

    Lengths count against their own row if ``by_row``, and otherwise against the whole matrix.
    """
    gram, dual_gram = basis @ basis.T, dual @ dual.T
    norms, dual_norms = gram.diagonal(), dual_gram.diagonal()
    if min(norms.min(), dual_norms.min()) < 1e-100:
        # The rows differ too much in size for floats.
        return np.zeros_like(gram), gram
    scale = 1 / (norms[:, None] if by_row else norms.sum())
    dual_scale = 1 / (dual_norms if by_row else dual_norms.sum())
    slope = scale * gram - dual_scale * dual_gram
    curvature = scale * norms + dual_scale * dual_norms[:, None]
    k = np.rint(-slope / curvature)
    np.fill_diagonal(k, 0)
    return -k * (2 * slope + k * curvature), k


class _SingularValues:
    """The distance of a matrix from the orthogonal ones, by all its singular values σ.

    Lengths see only the largest σ, and so mislead on a product of many additions. The sum of
    log det(1 + AAᵀ/s²) over scales s sees every σ, as Σ log²σ does, and an addition changes it by
    a closed form. Scales below 1 come from the inverse, where floats hold the small σ well.
    """

    def __init__(self, basis: np.ndarray, dual: np.ndarray) -> None:
        self._factors = [np.linalg.svd(_floats(matrix)) for matrix in (basis, dual)]
        self.distance = sum(
            float((np.log(values[values > 1]) ** 2).sum()) for _, values, _ in self._factors
        )

    def _resolvents(self, side: int) -> np.ndarray:
        """(1 + AAᵀ/s²)⁻¹ at each scale, or the same for Aᵀ."""
        found = []
        for inverted, (left, values, right) in enumerate(self._factors):
            vectors = (right.T if side else left).astype(np.float32)
            top = math.ceil(math.log(max(values[0], 1), _SCALE_STEP))
            powers = np.arange(max(inverted, top - _MAX_SCALES), top + 1)
            ratios = (values / _SCALE_STEP ** powers[:, None]) ** 2
            weights = ((ratios if inverted else 1) / (1 + ratios)).astype(np.float32)
            found.append((vectors * weights[:, None]) @ vectors.T)
        return np.concatenate(found)

    def gains(self, side: int) -> tuple[np.ndarray, np.ndarray]:
        """For rows, or columns on side 1: the fall in the distance, and the multiplier ±1."""
        resolvents = self._resolvents(side)
        diagonals = np.clip(resolvents.diagonal(axis1=1, axis2=2), 0, 1)
        k = np.sign(resolvents.sum(axis=0))
        np.fill_diagonal(k, 0)
        ratios = (1 - k * resolvents) ** 2 + diagonals[:, :, None] * (1 - diagonals[:, None])
        return -np.abs(k) * np.log(ratios.prod(axis=0)), k


class _Reduction:
    """What is left of the matrix, its inverse transpose, and the factors taken off so far.

    Side 0 is the rows and side 1 the columns.
    """

    def __init__(self, matrix: np.ndarray, inverse: np.ndarray) -> None:
        self.basis, self.dual = matrix.astype(object), inverse.T.astype(object)
        self.names = [np.arange(len(matrix))] * 2
        self.undone: tuple[list[Addition], list[Addition]] = ([], [])
        self.moves: dict[int, tuple[int, int]] = {}
        self.drop_finished()

    @property
    def factors(self) -> Factors:
        return Factors(self.undone[1], self.moves, self.undone[0][::-1])

    @property
    def additions(self) -> int:
        return sum(map(len, self.undone))

    def add(self, side: int, targets: list[int], sources: list[int], ks: list[int]) -> None:
        """Add k times each source line to its target. No line is both a source and a target."""
        if self.basis.dtype != object:
            largest = int(max(np.abs(self.basis).max(), np.abs(self.dual).max()))
            if largest * (1 + sum(map(abs, ks))) >= 2**62:
                self.basis, self.dual = self.basis.astype(object), self.dual.astype(object)
        basis, dual = (self.basis.T, self.dual.T) if side else (self.basis, self.dual)
        names = self.names[side].tolist()
        for i, j, k in zip(targets, sources, ks, strict=True):
            basis[i] += k * basis[j]
            dual[j] -= k * dual[i]
            wires = (names[i], names[j]) if side else (names[j], names[i])
            self.undone[side].append(Addition(*wires, -k))

    def drop_finished(self) -> None:
        """Set aside each ±1 that is alone in its row and its column."""
        used = self.basis != 0
        rows, columns = np.nonzero(used & (used.sum(1) == 1)[:, None] & (used.sum(0) == 1))
        for i, j in zip(rows, columns, strict=True):
            self.moves[int(self.names[1][j])] = int(self.names[0][i]), int(self.basis[i, j])
        self.names = [np.delete(self.names[0], rows), np.delete(self.names[1], columns)]
        both = np.delete(np.delete(np.stack([self.basis, self.dual]), rows, 1), columns, 2)
        self.basis, self.dual = both.astype(np.int64) if np.all(abs(both) < 2**40) else both

    def pivot(self, i: int, j: int) -> None:
        """Clear the row and the column of an entry ±1."""
        sign = int(self.basis[i, j])
        for side, place in enumerate((i, j)):
            line = (self.basis[i] if side else self.basis[:, j]).tolist()
            others = [p for p, entry in enumerate(line) if entry and p != place]
            if others:
                self.add(side, others, [place] * len(others), [-sign * line[p] for p in others])
        self.drop_finished()

    def _take_best(self, side: int, gains: np.ndarray, ks: np.ndarray, share: float) -> bool:
        best, partners = gains.max(axis=1), gains.argmax(axis=1).tolist()
        if not best.max() > _MIN_GAIN:
            return False
        targets, busy = [], set()
        for i in np.argsort(-best, kind="stable")[: (best >= share * best.max()).sum()].tolist():
            if i not in busy and partners[i] not in busy:
                busy |= {i, partners[i]}
                targets.append(i)
        sources = [partners[i] for i in targets]
        self.add(side, targets, sources, list(map(int, ks[targets, sources])))
        return True

    def shorten(self, share: float) -> None:
        """Add rows and columns for as long as that makes the entries smaller."""
        while True:
            basis, dual = _floats(self.basis), _floats(self.dual)
            options = _gains_in_length(basis, dual, False), _gains_in_length(basis.T, dual.T, False)
            side = int(options[1][0].max() > options[0][0].max())
            if not self._take_best(side, *options[side], share):
                return

    def orthogonalize(self, limit: float) -> None:
        """Add rows and columns for as long as that brings the singular values closer to 1."""
        record, waited = math.inf, 0
        while len(self.basis) and waited < _PATIENCE and self.additions < limit:
            singular = _SingularValues(self.basis, self.dual)
            if singular.distance < _PROGRESS * record:
                record, waited = singular.distance, 0
            waited += 1
            options = singular.gains(0), singular.gains(1)
            side = int(options[1][0].max() > options[0][0].max())
            if not self._take_best(side, *options[side], _EXACTING):
                return
            self.drop_finished()

    def _shorten_column(self, j: int, weight: float) -> bool:
        basis, dual = _floats(self.basis), _floats(self.dual)
        basis[:, j] *= weight
        dual[:, j] /= weight
        return self._take_best(0, *_gains_in_length(basis, dual, True), _HASTY)

    def clear_column(self) -> None:
        """Bring the shortest column down to a single ±1 while the rest stays short, and pivot."""
        j = int((_floats(self.basis) ** 2).sum(axis=0).argmin())
        for weight in _WEIGHTS:
            while np.count_nonzero(self.basis[:, j]) > 1 and self._shorten_column(j, weight):
                pass
        while np.count_nonzero(self.basis[:, j]) > 1:
            second, first = np.argsort(np.abs(self.basis[:, j]), kind="stable")[-2:].tolist()
            top, bottom = int(self.basis[first, j]), int(self.basis[second, j])
            self.add(0, [first], [second], [-((2 * top + bottom) // (2 * bottom))])
        self.pivot(int(np.flatnonzero(self.basis[:, j])[0]), j)


def _eliminated(work: _Reduction) -> Factors | None:
    """Elimination on entries ±1, if it gets through without growth, as for a triangular matrix."""
    limit = np.abs(work.basis).max(initial=0)
    while len(work.basis):
        units = np.argwhere(np.abs(work.basis) == 1)
        if not len(units) or np.abs(work.basis).max() > limit:
            return None
        # How each pivot changes the sum of the squared entries.
        basis = _floats(work.basis)
        rows, columns = units.T
        fill = (basis**2).sum(axis=1)[rows] * (basis**2).sum(axis=0)[columns]
        overlap = (basis @ basis.T @ basis)[rows, columns] * work.basis[rows, columns].astype(float)
        work.pivot(*units[(fill - 2 * overlap).argmin()].tolist())
    return work.factors


def _reduced(work: _Reduction, limit: float) -> Factors | None:
    """Lattice reduction, if it needs fewer additions than the limit."""
    share = _CAREFUL
    while len(work.basis) and work.additions < limit:
        work.shorten(share)
        work.drop_finished()
        if len(work.basis):
            work.clear_column()
        share = _HASTY
    return work.factors if work.additions < limit else None


def _orthogonalized(work: _Reduction, limit: float) -> Factors | None:
    work.orthogonalize(limit)
    return _reduced(work, limit)


def factorize(matrix: np.ndarray) -> Factors:
    """Elementary factors of an integer matrix with determinant ±1: the fewest of three methods."""
    inverse = matrices.unimodular_inverse(matrix)
    best = _eliminated(_Reduction(matrix, inverse))
    for method in (_orthogonalized, _reduced):
        best = method(_Reduction(matrix, inverse), best.additions if best else math.inf) or best
    assert best is not None
    return best
