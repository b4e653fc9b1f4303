"""Code words of finite energy: a lattice of momenta under a Gaussian envelope."""

from __future__ import annotations

import math

import numpy as np

from shared_core.basics.windows import SAFE_INTEGER
from shared_core.codes.homology import short_basis
from shared_core.states.sparse import SparseAmplitudes, require_entries
from shared_core.states.state import Record, State

# Amplitudes below e^{−this} of the largest are left out.
_DEPTH = 30
_REMEDY = "lower width or use a smaller code; sample_errors needs no code word"


def code_word(HX: np.ndarray, offset: np.ndarray, width: float) -> State:
    """Σ e^{−|ℓ|²/(4·width²)}|ℓ⟩ over the offset plus all integer sums of the rows of HX."""
    if np.abs(offset).max() >= math.isqrt(SAFE_INTEGER):
        raise ValueError("logical is too large for an envelope around ℓ = 0; keep it below 2^31")
    entries = short_basis(HX.tolist(), len(offset)).entries()
    basis = np.array(list(map(int, entries)), dtype=np.int64).reshape(-1, len(offset))
    # Row j moves a point along directions 0 to j alone, so the last is chosen first.
    directions, triangle = np.linalg.qr(basis.T)
    steps = list(zip(basis, (directions / triangle.diagonal()).T, triangle.diagonal(), strict=True))
    steps.reverse()
    points = offset.astype(np.int64)[None]
    for row, dual, _ in steps:
        points = points - round(points[0] @ dual) * row
    room = np.array([np.sum((points @ directions) ** 2) + 4 * _DEPTH * width**2 + 1e-6])
    # The volume of the ball tells at once of a word that is far too large.
    rank, cell = len(basis), np.log(np.abs(triangle.diagonal())).sum()
    volume = rank / 2 * math.log(math.pi * room[0]) - math.lgamma(rank / 2 + 1) - cell
    require_entries(int(math.exp(min(volume, 700))), len(offset), _REMEDY)
    for row, dual, height in steps:
        centre, reach = -(points @ dual), np.sqrt(np.maximum(room, 0)) / abs(height)
        lowest = np.ceil(centre - reach).astype(np.int64)
        counts = np.floor(centre + reach).astype(np.int64) + 1 - lowest
        require_entries(int(counts.sum()), len(offset), _REMEDY)
        parents = np.repeat(np.arange(len(points)), counts)
        multiples = np.arange(len(parents)) + (lowest + counts - np.cumsum(counts))[parents]
        points = points[parents] + multiples[:, None] * row
        room = room[parents] - (height * (multiples - centre[parents])) ** 2
    # |ℓ|² less a constant, in integers that stay small however far the lattice is from 0.
    squares = np.sum((points - points[0]) * (points + points[0]), axis=1)
    values = np.exp((squares.min() - squares) / (4 * max(width**2, 1e-100)))
    kept = values > 0
    data = SparseAmplitudes(
        0, points[kept], (values[kept] / np.linalg.norm(values)).astype(complex)
    )
    return State(data, (None,) * len(offset), Record())
