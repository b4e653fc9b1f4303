"""Draw angles and bits from the density |Σ_k a_k e^{iℓ_k·θ} (−1)^{t_k·y}|², exactly.

A shot first draws one term, as if everything were read in the basis of the labels ℓ and t. Then one
coordinate at a time trades its label for its value, given the values so far and the labels left.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from shared_core.basics.angles import cis, wrap_angles
from shared_core.basics.runtime import memory
from shared_core.engines.outcomes.grid import choose
from shared_core.states.labels import group_rows, members_of

# Up to this momentum a float angle gives phases that are right to 1e-9.
_NARROW = 2**20
_BATCH_ENTRIES = 2**20


class DrawnAngles:
    """One rotor's angle in each shot, with enough digits to resolve every fringe.

    They start uniform. ``labels`` holds each term's momentum, less the lowest.
    """

    def __init__(self, momenta: np.ndarray, shots: int, rng: np.random.Generator) -> None:
        self.labels = momenta.astype(object) - int(momenta.min())
        width = int(self.labels.max())
        self._turn: int | None = None
        if width < _NARROW:
            self.labels, self._values = self.labels.astype(int), rng.random(shots)
        else:
            size = width.bit_length() // 8 + 9
            self._turn = 256**size
            draws = [int.from_bytes(rng.bytes(size), "little") for _ in range(shots)]
            self._values = np.array(draws, dtype=object)

    def turns(self, shots: np.ndarray, terms: np.ndarray) -> np.ndarray:
        """The phase ℓθ of some terms in some shots, in turns."""
        products = np.multiply.outer(self._values[shots], self.labels[terms])
        return (products % self._turn / self._turn).astype(float) if self._turn else products

    def advance(self, shots: np.ndarray, steps: np.ndarray, grid: int) -> None:
        """Add steps/grid of a turn."""
        if self._turn:
            moved = self._values[shots] + steps.astype(object) * self._turn // grid
            self._values[shots] = moved % self._turn
        else:
            self._values[shots] = (self._values[shots] + steps / grid) % 1

    def radians(self) -> np.ndarray:
        """The angles, in [0, 2π)."""
        return wrap_angles(math.tau * (self._values / (self._turn or 1)).astype(float))


def draw_terms(values: np.ndarray, shots: int, rng: np.random.Generator) -> np.ndarray:
    """Indices drawn with the probabilities of some amplitudes."""
    return choose(np.abs(values) ** 2, shots, rng)


def grid_size(labels: np.ndarray) -> int:
    """A number of grid points that leaves distinct labels distinct, so nothing aliases."""
    distinct = np.unique(labels)
    size, enough = len(distinct), int(distinct[-1] - distinct[0]) + 1
    while size < enough and len(np.unique(distinct % size)) < len(distinct):
        size += 1 + size // 16
    return min(size, enough)


class ScatteredShots:
    """Shots from orthonormal terms. Only terms with equal rows of ``fixed`` labels interfere.

    Attributes:
        terms: For each shot, a term that has its fixed labels.
        angles: The `DrawnAngles` for each column of ``momenta``.
        bits: For each shot, the bit y for each column of ``characters``.
    """

    def __init__(
        self,
        values: np.ndarray,
        fixed: np.ndarray,
        momenta: np.ndarray,
        characters: np.ndarray,
        shots: int,
        rng: np.random.Generator,
    ) -> None:
        self._values, self._characters, self._rng = values, characters, rng
        self.terms = draw_terms(values, shots, rng)
        self.angles = [DrawnAngles(column, shots, rng) for column in momenta.T]
        self.bits = rng.integers(0, 2, (shots, characters.shape[1]), dtype=bool)
        # Once the terms are told apart, the coordinates that are left are uniform.
        for coordinate, labels, groups in reversed(list(self._deciding(fixed))):
            pairs = zip(members_of(groups), members_of(groups[self.terms]), strict=False)
            for members, chosen in pairs:
                if len(chosen) and len(members) > 1:
                    self._redraw(coordinate, labels, members, chosen)

    def _deciding(self, fixed: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Each coordinate that splits a group of terms, its labels, and the groups before it."""
        first, groups = group_rows(fixed)
        columns = [*(angle.labels for angle in self.angles), *self._characters.view(np.int8).T]
        for coordinate, labels in enumerate(columns):
            if (labels != labels[first][groups]).any():
                yield coordinate, labels, groups
                first, groups = group_rows(np.column_stack([groups, labels]))

    def _redraw(
        self, coordinate: int, labels: np.ndarray, terms: np.ndarray, shots: np.ndarray
    ) -> None:
        """Move a uniform coordinate to a point of the grid through it, by the density there."""
        from scipy.sparse import csr_array

        labels = labels[terms] if labels.dtype == object else labels[terms].astype(int)
        if (grid := grid_size(labels)) == 1:
            return
        memory.require_amplitudes(grid, "a grid of angles", copies=6)
        places = (labels % grid).astype(int)
        gather = csr_array(
            (self._values[terms], (np.arange(len(terms)), places)), (len(terms), grid)
        )
        batches = -(-len(shots) * max(grid, len(terms)) // _BATCH_ENTRIES)
        for batch in np.array_split(shots, min(batches, len(shots))):
            waves = np.fft.ifft(self._phases(batch, terms) @ gather)
            totals = np.cumsum(np.abs(waves) ** 2, axis=1)
            targets = self._rng.random((len(batch), 1)) * totals[:, -1:]
            steps = (totals[:, :-1] <= targets).sum(axis=1)
            if coordinate < len(self.angles):
                self.angles[coordinate].advance(batch, steps, grid)
            else:
                self.bits[batch, coordinate - len(self.angles)] ^= steps.astype(bool)

    def _phases(self, shots: np.ndarray, terms: np.ndarray) -> np.ndarray:
        """Each term's phase at the current values. Undrawn ones add the same to every term."""
        turns = self.bits[shots].astype(float) @ self._characters[terms].T.astype(float) / 2
        for angle in self.angles:
            if angle.labels[terms].any():
                turns += angle.turns(shots, terms)
        return cis(turns)
