"""A head start towards the lowest eigenvector, for an operator whose diagonal is known.

This is the locally optimal preconditioned conjugate gradient method (Knyazev, 2001). Each step
minimizes the energy over three vectors: the current one, its residual divided by the diagonal,
and the previous step. Where the diagonal dominates, it needs far fewer steps than Lanczos, and it
keeps no basis. Its coefficients are real, so a complex vector counts as a real one twice as long.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from shared_core.basics.linalg.vectors import fused, inner, norm
from shared_core.basics.runtime.threads import run_split

# Past this, levels lie so close that Lanczos does better.
_MAX_STEPS = 100
# The three vectors count as dependent when their Gram matrix has an eigenvalue below this.
_DEPENDENT = 1e-10
# Sums are taken over fixed blocks, so that they do not depend on the threads.
_BLOCK = 2**14
# A search starts again if the diagonal was this many times larger on its start than on its result.
_STIFF = 2**10


@fused
def _project(start: int, stop: int, vectors: Any, energy: float, sums: Any) -> None:
    """For each block, the lower triangles of the matrices of 1 and H − energy on x, w and p."""
    x, w, p, hx, hw, hp = vectors
    for block in range(start, stop):
        xx = wx = ww = px = pw = pp = xhx = whx = whw = phx = phw = php = 0.0
        for i in range(np.uint64(block * _BLOCK), np.uint64(min((block + 1) * _BLOCK, len(x)))):
            rx, rw, rp = hx[i] - energy * x[i], hw[i] - energy * w[i], hp[i] - energy * p[i]
            xx, wx, ww = xx + x[i] * x[i], wx + w[i] * x[i], ww + w[i] * w[i]
            px, pw, pp = px + p[i] * x[i], pw + p[i] * w[i], pp + p[i] * p[i]
            xhx, whx, whw = xhx + x[i] * rx, whx + w[i] * rx, whw + w[i] * rw
            phx, phw, php = phx + p[i] * rx, phw + p[i] * rw, php + p[i] * rp
        for k, total in enumerate((xx, wx, ww, px, pw, pp, xhx, whx, whw, phx, phw, php)):
            sums[block, k] = total


@fused
def _advance(start: int, stop: int, vectors: Any, gaps: Any, numbers: Any, sums: Any) -> None:
    """Move x to a·x + b·w + c·p, make the next w, and sum the squared residual of each block."""
    x, w, p, hx, hw, hp = vectors
    a, b, c, energy, shift = numbers
    for block in range(start, stop):
        total = 0.0
        for i in range(np.uint64(block * _BLOCK), np.uint64(min((block + 1) * _BLOCK, len(x)))):
            p[i], hp[i] = b * w[i] + c * p[i], b * hw[i] + c * hp[i]
            x[i], hx[i] = a * x[i] + p[i], a * hx[i] + hp[i]
            residual = hx[i] - energy * x[i]
            w[i] = residual / (gaps[i] + shift)
            total += residual * residual
        sums[block, 0] = total


def _summed(kernel: Any, width: int, vectors: list[np.ndarray], *arguments: Any) -> np.ndarray:
    reals = tuple(vector.view(np.float64) for vector in vectors)
    sums = np.empty((-(-len(reals[0]) // _BLOCK), width))
    run_split(lambda *part: kernel(*part, reals, *arguments, sums), len(sums), len(reals[0]))
    return sums.sum(axis=0)


def _best_mixture(sums: np.ndarray) -> tuple[float, np.ndarray] | None:
    """The change of energy and the weights of x, w and p, unless rounding would spoil them."""
    gram, change = sums.reshape(2, 6)[:, [[0, 1, 3], [1, 2, 4], [3, 4, 5]]]
    if not np.isfinite(sums).all() or not gram[1, 1]:
        return None
    used = 3 if gram[2, 2] else 2
    units = gram.diagonal()[:used] ** -0.5
    sizes, axes = np.linalg.eigh(gram[:used, :used] * np.outer(units, units))
    if sizes[0] < _DEPENDENT:
        return None
    basis = np.zeros((3, used))
    basis[:used] = units[:, None] * axes / np.sqrt(sizes)
    changes, mixtures = np.linalg.eigh(basis.T @ change @ basis)
    return changes[0], basis @ mixtures[:, 0]


def minimize_energy(
    matvec: Callable[[np.ndarray], np.ndarray],
    x: np.ndarray,
    diagonal: np.ndarray,
    confine: Callable[[np.ndarray], None],
    tolerance: float,
) -> float:
    """Lower the energy of a random unit vector ``x`` in place. It may stop short of convergence.

    ``confine`` projects a vector, in place, on the space to search. Returns the size of Hx to which
    the ``tolerance`` on the residual was relative. On a random vector the largest entries of the
    diagonal set that size, and the rounding. If they dwarf the result's, the search starts again.
    """
    for _ in range(3):
        scale, final = _search(matvec, x, diagonal, confine, tolerance)
        if scale <= _STIFF * final:
            break
        x /= norm(x)
    return scale


def _search(
    matvec: Callable[[np.ndarray], np.ndarray],
    x: np.ndarray,
    diagonal: np.ndarray,
    confine: Callable[[np.ndarray], None],
    tolerance: float,
) -> tuple[float, float]:
    """One round of `minimize_energy`, and the size of Hx before and after it."""
    hx = matvec(x)
    coupling = norm(hx - diagonal * x)
    confine(hx)
    scale, floor = max(norm(hx), coupling), float(diagonal.min())
    if not 0 < coupling * scale < math.inf:
        return 0.0, 0.0
    gaps = np.repeat(diagonal - floor, x.itemsize // 8)
    w, p, hw, hp = (np.zeros_like(x) for _ in range(4))
    energy, weights = inner(x, hx).real, np.array([1.0, 0, 0])
    for _ in range(_MAX_STEPS):
        numbers = np.array([*weights, energy, max(abs(energy - floor), coupling)])
        (squared_residual,) = _summed(_advance, 1, [x, w, p, hx, hw, hp], gaps, numbers)
        if math.sqrt(squared_residual) <= tolerance * scale:
            break
        confine(w)
        hw = matvec(w)
        confine(hw)
        if (best := _best_mixture(_summed(_project, 12, [x, w, p, hx, hw, hp], energy))) is None:
            break
        energy, weights = energy + best[0], best[1]
    return scale, max(norm(hx), coupling)
