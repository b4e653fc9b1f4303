"""The exact error of one cosine between hard walls.

Each chain lies on its own line of the infinite lattice, so the errors of different chains are
orthogonal. On its line the true gate has the amplitudes (−i)^n J_n, and a wall adds their negated
mirror images. The error is what passes the walls, together with those images.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from shared_core.actions.chains import Wave, chain_matrix, twists
from shared_core.actions.local import Family, ImplicitFamily
from shared_core.basics.linalg.chebyshev import POWERS_OF_MINUS_I, bessel_order, jacobi_anger
from shared_core.basics.windows import Windows, shape_of
from shared_core.engines.truncation.probes import (
    ErrorProbe,
    ImplicitErrorProbe,
    normalized,
    triangular,
)

_MAX_MATRIX = 256
# A kick this strong throws most of any state out of a chain that is stored as a matrix.
_VIOLENT = 8 * _MAX_MATRIX


def wave_probes(
    wave: Wave, time: float, windows: Windows, families: Sequence[Family | ImplicitFamily]
) -> list[ErrorProbe | ImplicitErrorProbe]:
    """The probes of exp(−i·time·wave), whose lowered form has these families."""
    shape, argument = shape_of(windows), time * wave.amplitude
    violent = abs(argument) > _VIOLENT
    reach = bessel_order(argument) if violent else len(jacobi_anger(argument)) - 1
    by_length = {family.rows.shape[1]: family for family in families}
    found: list[ErrorProbe | ImplicitErrorProbe] = []
    for rows in _every_chain(families, math.prod(shape)):
        length = rows.shape[1]
        shares = chain_shares(rows, wave.steps, shape)
        if min(length, 2 * reach) > _MAX_MATRIX:
            run = functools.partial(_compare, wave, time, by_length[length].transform, shares)
            found.append(ImplicitErrorProbe(rows, run))
            continue
        # The middle of a long chain cannot reach a wall.
        sites = np.arange(length) if length <= 2 * reach else np.r_[:reach, length - reach : length]
        twist = real_twists(wave, sites)
        matrix = (_large_defect if violent else _defect)(argument, len(sites))
        probed = rows if len(sites) == length else np.ascontiguousarray(rows[:, sites])
        found.append(ErrorProbe(probed, matrix[None], shares, twist))
    return found


def real_twists(wave: Wave, sites: np.ndarray) -> np.ndarray:
    """The phases of some sites of a chain, without which the gate's amplitudes are the real J_n."""
    return twists(wave, sites) * POWERS_OF_MINUS_I[sites % 4]


def _every_chain(families: Sequence[Family | ImplicitFamily], size: int) -> list[np.ndarray]:
    """The rows of the families, and the chains of one site, which the gate leaves out."""
    chains = [family.rows for family in families]
    alone = np.ones(size, dtype=bool)
    for rows in chains:
        alone[rows] = False
    return [np.flatnonzero(alone)[:, None], *chains] if alone.any() else chains


def chain_shares(rows: np.ndarray, steps: tuple[int, ...], shape: tuple[int, ...]) -> np.ndarray:
    """Each end of a chain blames the rotors whose walls stop it there."""
    total = np.zeros((len(rows), len(shape)))
    for end, sign in ((rows[:, 0], -1), (rows[:, -1], 1)):
        moves = zip(np.unravel_index(end, shape), steps, shape, strict=True)
        stopped = [(p < -sign * step) | (p >= size - sign * step) for p, step, size in moves]
        total += normalized(np.stack(stopped, axis=1))
    return total / 2


@functools.lru_cache(maxsize=256)
def _defect(argument: float, length: int) -> np.ndarray:
    """A triangular R with ‖Rψ‖ = ‖(U − U_L)ψ‖, in the basis where site k carries (−i)^k."""
    taps = jacobi_anger(argument)
    reach, period = len(taps) - 1, 2 * length + 2
    orders = np.arange(-reach, reach + 1)
    amplitudes = np.concatenate([taps[:0:-1], taps])
    sites = np.arange(1, length + 1)
    # Summing only the images, not subtracting two unitaries, keeps a tiny error accurate.
    matrix = np.zeros((length + 2 * reach, length))
    for column, site in enumerate(sites):
        lands = site + orders
        beyond = (lands < 1) | (lands > length)
        lands, lost = lands[beyond], amplitudes[beyond]
        matrix[lands + reach - 1, column] = (lost * POWERS_OF_MINUS_I[(site - lands) % 4]).real
        folded = lands % period
        mirrored = folded > length + 1
        folded = np.where(mirrored, period - folded, folded)
        image = np.where(mirrored, -lost, lost) * POWERS_OF_MINUS_I[(site - folded) % 4]
        inside = folded % (length + 1) != 0
        np.subtract.at(matrix[:, column], folded[inside] + reach - 1, image.real[inside])
    return triangular(matrix)


def _large_defect(argument: float, length: int) -> np.ndarray:
    """As `_defect`, from the overlap of the two gates, at a cost that the argument does not set."""
    from scipy.special import jv

    sites = np.arange(length)
    turn = POWERS_OF_MINUS_I[sites % 4]
    truncated = turn.conj()[:, None] * chain_matrix(Wave(0, 1, 1, ()), argument, length) * turn
    overlap = truncated.real.T @ jv(sites[:, None] - sites, argument)
    return np.linalg.cholesky(2 * np.eye(length) - overlap - overlap.T).T.copy()


def _compare(
    wave: Wave,
    time: float,
    transform: Callable[[np.ndarray], np.ndarray],
    shares: np.ndarray,
    blocks: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Apply the truncated gate, and subtract it from the true one."""
    from scipy.signal import fftconvolve

    taps = jacobi_anger(time * wave.amplitude)
    untwist = twists(wave, np.arange(blocks.shape[1])).conj()[:, None]
    kernel = np.exp(-1j * time * wave.constant) * np.concatenate([taps[:0:-1], taps])
    difference = fftconvolve(blocks * untwist, kernel[None, :, None], axes=1)
    result = transform(blocks)
    difference[:, len(taps) - 1 : 1 - len(taps)] -= result * untwist
    return result, (np.abs(difference) ** 2).sum(axis=(1, 2)) @ shares
