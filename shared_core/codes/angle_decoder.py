"""The drift of the angles that best explains their checks, which are known only modulo 2π."""

from __future__ import annotations

import functools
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
# The search keeps as many candidates as about so many products for one shot allow. Too few of them
# would not beat the descent.
_SEARCH_WORK, _NARROWEST_SEARCH, _WIDEST_SEARCH = 2**20, 8, 64


def signed(angles: np.ndarray) -> np.ndarray:
    """Angles reduced to the range from −π to π."""
    return angles - math.tau * np.rint(angles / math.tau)


class _Windings:
    """Adds whole turns to the changes of the readings, so that they become likelier.

    From round to round, the readings change by HX·φ and by the difference of two blurs. That is
    normal, with a covariance that is diagonal in a product of modes in time and in space.

    The likeliest turns are a closest vector of a lattice. That is no flow problem even on a graph,
    since the drifts that the checks miss are continuous and couple all the turns.
    """

    def __init__(self, HX: np.ndarray, rounds: int, noise: MemoryNoise) -> None:
        from scipy import sparse

        blurs = np.eye(rounds, rounds - 1) - np.eye(rounds, rounds - 1, -1)
        in_space, self.space = np.linalg.eigh(HX @ HX.T)
        in_time, self.time = np.linalg.eigh(blurs @ blurs.T)
        # The readings of an exact round weigh the same at any variance.
        variance, blur = (noise.variance, noise.blur) if rounds > 1 else (1.0, 0.0)
        variances = variance * in_space + blur * in_time[:, None]
        variances /= (largest := variances.max())
        in_time_part = sparse.kron(blurs @ blurs.T, sparse.eye(len(HX)))
        in_space_part = sparse.kron(sparse.eye(rounds), sparse.csr_array(HX @ HX.T))
        self.covariance: Any = (variance * in_space_part + blur * in_time_part) / largest
        self.covariance = (self.covariance + _SOFTENINGS[-1] * sparse.eye(variances.size)).tocsr()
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
        doubtful = self._doubtful(changes)
        rest = changes[doubtful]
        for level in self.levels:
            self._descend(rest, *level)
        changes[doubtful] = rest
        doubtful = doubtful[self._doubtful(rest)]
        if len(doubtful) and self._search is not None:
            from shared_core.codes.lattice_search import lighten

            order, factor, width = self._search
            rest = changes[doubtful]
            flat = rest.reshape(len(rest), -1)
            lighten(points := np.ascontiguousarray(flat[:, order]), factor, width)
            flat[:, order] = points
            self._descend(rest := flat.reshape(rest.shape), *self.levels[-1])
            changes[doubtful] = rest

    def _gradients(self, changes: np.ndarray, precisions: np.ndarray) -> np.ndarray:
        modes = self.time.T @ changes @ self.space * precisions
        return (self.time @ modes @ self.space.T).reshape(len(changes), precisions.size)

    def _doubtful(self, changes: np.ndarray) -> np.ndarray:
        """The shots that a simple bound does not prove to be at their optimum.

        Turns n add 2·g·n + n·Q·n to the weight, where g is the gradient and Q the precision. That
        cannot be negative if no entry of 2·g exceeds the least eigenvalue of Q.
        """
        precisions = self.levels[-1][0]
        steepest = np.abs(self._gradients(changes, precisions)).max(axis=1)
        return np.flatnonzero(2 * steepest > precisions.min())

    @functools.cached_property
    def _search(self) -> tuple[np.ndarray, np.ndarray, int] | None:
        """An order of the readings, the band of Cholesky's factor in it, and the search's width."""
        from scipy.linalg import cholesky_banded
        from scipy.sparse import csgraph, triu

        self.covariance.eliminate_zeros()
        order = csgraph.reverse_cuthill_mckee(self.covariance, symmetric_mode=True)
        upper = triu(self.covariance[order][:, order], format="coo")
        band = (upper.col - upper.row).max()
        width = min(_WIDEST_SEARCH, _SEARCH_WORK // (len(order) * (int(band) + 1)))
        if width < _NARROWEST_SEARCH:
            return None
        diagonals = np.zeros((band + 1, len(order)))
        diagonals[band + upper.row - upper.col, upper.col] = upper.data
        return order, np.ascontiguousarray(cholesky_banded(diagonals).T), width

    def _descend(self, changes: np.ndarray, precisions: np.ndarray, stiffness: np.ndarray) -> None:
        """Make each shot's best move, until none gains. A move's own cost is its ``stiffness``."""
        active = np.arange(len(changes))
        while len(active):
            slopes = (self.moves @ self._gradients(changes[active], precisions).T).T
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

    It restores the whole turns that the readings lost, and then takes the least squares solution.
    The turns come from a descent of their normal likelihood, and a search that keeps up to 64
    candidates. They are the likeliest under weak drifts, and wherever the search has to drop no
    candidate. Under strong drifts of a large code they can be a local optimum.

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
    # Without blur, each round is a problem of its own.
    rounds = readings.shape[1] if noise.blur else 1
    windings = _Windings(HX, rounds, noise)
    totals = np.empty((len(readings), len(HX)))
    size = _BATCH_ENTRIES * rounds // (windings.moves.shape[0] * readings.shape[1]) + 1
    for start in range(0, len(readings), size):
        batch = slice(start, start + size)
        changes = signed(np.diff(readings[batch], axis=1, prepend=0)) / math.tau
        windings.restore(changes := changes.reshape(-1, rounds, len(HX)))
        # The blurs cancel in the sum, as the last round is exact.
        totals[batch] = math.tau * changes.reshape(-1, *readings.shape[1:]).sum(axis=1)
    return totals @ np.linalg.pinv(HX, rtol=1e-10).T
