"""The drift of the angles that best explains their checks, which are known only modulo 2π."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shared_core.basics.runtime import memory
from shared_core.codes.code import RotorCode, check_code, check_syndromes
from shared_core.codes.memory_noise import MemoryNoise, assumed_noise

# Each in turn is added to the variances, as a share of the largest. The first ones blunt the pull
# of distant readings, which would trap the descent. The last stands for the variance 0 of a sum of
# checks that depend on each other.
_SOFTENINGS = 0.2, 0.03, 1e-7
# A batch has about this many numbers.
_BATCH_ENTRIES = 2**18


def signed(angles: np.ndarray) -> np.ndarray:
    """Angles reduced to the range from −π to π."""
    return angles - math.tau * np.rint(angles / math.tau)


class _Windings:
    """Adds whole turns to the changes of the readings, so that they become likelier.

    From round to round, the readings change by HX·φ and by the difference of two blurs. That is
    normal, with a covariance that is diagonal in a product of modes in time and in space.
    """

    def __init__(self, HX: np.ndarray, rounds: int, noise: MemoryNoise) -> None:
        from scipy import sparse

        blurs = np.eye(rounds, rounds - 1) - np.eye(rounds, rounds - 1, -1)
        in_space, self.space = np.linalg.eigh(HX @ HX.T)
        in_time, self.time = np.linalg.eigh(blurs @ blurs.T)
        # The readings of exact rounds weigh the same at any variance.
        is_blurred = noise.blur and rounds > 1
        variances = (
            noise.variance * in_space + noise.blur * in_time[:, None] if is_blurred else in_space
        )
        variances = np.broadcast_to(variances / variances.max(), (rounds, len(HX)))
        # A move is one more turn: in a change, in a rotor's drift, or in a single reading.
        now, here = np.eye(rounds), np.eye(len(HX))
        kinds = [(now, here), (now, HX[:, HX.any(axis=0)]), (blurs, here)]
        self.moves: Any = sparse.vstack([sparse.kron(t.T, s.T) for t, s in kinds], format="csr")
        shares = [((t.T @ self.time) ** 2, (self.space.T @ s) ** 2) for t, s in kinds]
        self.levels = [
            (precisions, np.concatenate([t @ precisions @ s for t, s in shares], axis=None))
            for precisions in (1 / (variances + softening) for softening in _SOFTENINGS)
        ]

    def restore(self, changes: np.ndarray) -> None:
        """Change a batch of shots in place. It is in turns."""
        for level in self.levels:
            self._descend(changes, *level)

    def _descend(self, changes: np.ndarray, precisions: np.ndarray, stiffness: np.ndarray) -> None:
        """Make each shot's best move, until none gains. A move's own cost is its ``stiffness``."""
        active = np.arange(len(changes))
        while len(active):
            modes = self.time.T @ changes[active] @ self.space * precisions
            gradients = (self.time @ modes @ self.space.T).reshape(len(active), -1)
            slopes = (self.moves @ gradients.T).T
            steps = np.rint(slopes / stiffness)
            gains = steps * (2 * slopes - steps * stiffness)
            best = gains.argmax(axis=1)
            moving = np.flatnonzero(gains.max(axis=1) > 1e-6 * stiffness[best])
            active, best = active[moving], best[moving]
            chosen = self.moves[best].tocoo()
            place = active[chosen.row], *np.unravel_index(chosen.col, changes.shape[1:])
            changes[place] -= steps[moving, best][chosen.row] * chosen.data


def decode_angles(
    code: RotorCode, syndromes: ArrayLike, noise: MemoryNoise | None = None
) -> np.ndarray:
    """An estimate of the angles φ, with the shape (shots, rotors), given readings of HX·φ.

    It restores the whole turns that the readings lost, by steepest descent of their normal
    likelihood, and then takes the least squares solution. The descent can end in a local optimum.

    Args:
        code: The code.
        syndromes: Angles with the shape (shots, rounds, checks), of which the last round is exact,
            or (shots, checks) for that one alone.
        noise: What weighs the blur of a reading against a drift. By default they are equal.

    Example:
        >>> from shared_core.codes import gkp
        >>> decode_angles(gkp(), [[0.6], [2 * math.pi - 1.2]]).round(9).tolist()
        [[0.1], [-0.2]]
    """
    noise = assumed_noise(noise)
    readings = check_syndromes(syndromes, len(check_code(code).HX), whole=False)
    if not (readings.any() and code.HX.any()):
        return np.zeros((len(readings), code.num_rotors))
    memory.require(64 * code.HX.size, "the decoder of angles", "use a smaller code")
    HX = code.HX.astype(float)
    windings = _Windings(HX, readings.shape[1], noise)
    totals = np.empty((len(readings), len(HX)))
    size = _BATCH_ENTRIES // windings.moves.shape[0] + 1
    for start in range(0, len(readings), size):
        batch = slice(start, start + size)
        changes = signed(np.diff(readings[batch], axis=1, prepend=0)) / math.tau
        windings.restore(changes)
        # The blurs cancel in the sum, as the last round is exact.
        totals[batch] = math.tau * changes.sum(axis=1)
    return totals @ np.linalg.pinv(HX, rtol=1e-10).T
