"""Errors in the record of a measurement."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shared_core.basics import checks
from shared_core.basics.runtime import memory
from shared_core.basics.windows import momenta
from shared_core.noise.channels import kick_chances, kicks
from shared_core.noise.kinds import probability


@dataclass(frozen=True)
class ReadoutError:
    """Each wire of a measurement is misread with probability p. The state is not disturbed.

    A bit is flipped. A momentum is read as ℓ + 1 or ℓ − 1, each with probability p/2, but never
    past the cutoff: there it is read correctly. A residue modulo N moves by ±1 modulo N.
    Feed-forward sees the misread value. To blur an angle, put `Dephasing` before its measurement.

    Args:
        p: The probability of a misreading.

    Example:
        >>> ReadoutError(0.5).confusion(cutoff=1).tolist()
        [[0.5, 0.25, 0.25], [0.25, 0.75, 0.0], [0.25, 0.0, 0.75]]
    """

    p: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", probability("p", self.p))

    def confusion(self, cutoff: int | None = None, modulo: int | None = None) -> np.ndarray:
        """The chance of each reading (the column) for each true value (the row).

        It is for a rotor if ``cutoff`` is given, with ℓ at index ℓ mod (2L+1); for a residue if
        ``modulo`` is; and otherwise for a qubit.
        """
        if modulo is not None or cutoff is None:
            modulo = 2 if modulo is None else checks.integer("modulo", modulo, 2)
            size = modulo
        else:
            size = 2 * checks.integer("cutoff", cutoff, 0) + 1
        memory.require(8 * size**2, "a confusion matrix")
        values = np.arange(size) if modulo else momenta(size // 2)
        matrix = np.zeros((size, size))
        for step, chance in kick_chances(self.p).items():
            matrix[values, moved_outcomes(values, step, size // 2, modulo)] += chance
        return matrix

    def _misread(
        self, values: np.ndarray, cutoff: int | None, modulo: int | None, rng: np.random.Generator
    ) -> np.ndarray:
        """The readings of one wire in many shots. A bit is a residue modulo 2."""
        return moved_outcomes(values, kicks(self.p, len(values), rng), cutoff, modulo)


def moved_outcomes(
    values: np.ndarray, steps: np.ndarray | int, cutoff: int | None, modulo: int | None
) -> np.ndarray:
    moved = values + steps
    if modulo is not None:
        return moved % modulo
    return moved if cutoff is None else np.where(abs(moved) > cutoff, values, moved)
