"""Draw shots from a matrix product state, a wire at a time from left to right.

A shot carries a vector on the bond that it has reached. Conserved charges confine that to a few
sectors, so shots go in crowds that occupy the same ones.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from shared_core.basics.angles import cis
from shared_core.basics.runtime import memory
from shared_core.basics.runtime.progress import track
from shared_core.engines.outcomes.grid import choose, choose_in_lines
from shared_core.engines.outcomes.scattered import DrawnAngles, grid_size
from shared_core.states.chain.chain import Chain
from shared_core.states.chain.tensor import Tensor
from shared_core.states.labels import members_of

# The most amplitudes that the shots of one batch hold at a site.
_BATCH_ENTRIES = 2**22


class _Crowd(NamedTuple):
    """Some shots, and for each sector that they occupy a matrix with a row for each shot."""

    shots: np.ndarray
    vectors: dict[int, np.ndarray]


def draw(
    chain: Chain, axes: Sequence[int], angles: Sequence[int], shots: int, rng: np.random.Generator
) -> dict[int, np.ndarray]:
    """A column of labels for each of the axes, or of ``angles``. This moves the centre."""
    places = sorted(chain.places[axis] for axis in (*axes, *angles))
    chain.move_to(places[0])
    sites = chain.sites[places[0] : places[-1] + 1]
    if len(sites) == 1 and axes:
        return {axes[0]: sites[0].labels[sites[0].s[choose(sites[0].squares(), shots, rng)], 0]}
    order = chain.order[places[0] : places[-1] + 1]
    as_angles = {place for place, axis in enumerate(order) if axis in angles}
    widest = max(len(site.labels) * int(site.right.sum()) for site in sites)
    size = max(_BATCH_ENTRIES // widest, 1)
    counts = [min(size, shots - start) for start in range(0, shots, size)]
    batches = [list(_columns(sites, as_angles, count, rng)) for count in track(counts, "shots")]
    columns = dict(zip(order, zip(*batches, strict=True), strict=True))
    return {axis: np.concatenate(columns[axis]) for axis in (*axes, *angles)}


def _columns(
    sites: Sequence[Tensor], angles: Collection[int], shots: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    crowds = list(_entering(sites[0], shots, rng))
    for place, site in enumerate(sites):
        blocks = defaultdict(list)
        for k, (a, s, b) in enumerate(zip(*(x.tolist() for x in site[3:6]), strict=True)):
            blocks[a].append((s, b, site.block(k)))
        drawn = DrawnAngles(site.labels[:, 0], shots, rng) if place in angles else None
        rows, merged = np.zeros(shots, dtype=int), defaultdict(list)
        for crowd in crowds:
            images: dict[tuple[int, int], np.ndarray] = {}
            for a, vectors in crowd.vectors.items():
                for s, b, block in blocks[a]:
                    image = vectors @ block
                    images[s, b] = images[s, b] + image if (s, b) in images else image
            if drawn is None:
                parts = list(_by_label(crowd.shots, images, rows, rng))
            else:
                parts = [_by_angle(crowd.shots, images, drawn, rng)]
            for part in parts:
                merged[frozenset(part.vectors)].append(part)
        crowds = [_merged(parts) for parts in merged.values()]
        yield site.labels[rows, 0] if drawn is None else drawn.radians()


def _entering(site: Tensor, shots: int, rng: np.random.Generator) -> Iterator[_Crowd]:
    """Shots in basis states of the centre's left bond, as if the wires before it had been read."""
    starts, weights = site.left.cumsum() - site.left, np.zeros(site.left.sum())
    for k, a in enumerate(site.a):
        weights[starts[a] : starts[a] + site.left[a]] += _squares(site.block(k))
    states = choose(weights, shots, rng)
    for a, own in enumerate(members_of(np.searchsorted(starts, states, "right") - 1)):
        if len(own):
            yield _Crowd(own, {a: np.eye(site.left[a])[states[own] - starts[a]]})


def _squares(vectors: np.ndarray) -> np.ndarray:
    return np.vecdot(vectors, vectors).real


def _merged(crowds: Sequence[_Crowd]) -> _Crowd:
    """One crowd of several that occupy the same sectors, with vectors of norm 1."""
    vectors = {b: np.concatenate([own.vectors[b] for own in crowds]) for b in crowds[0].vectors}
    factors = sum(map(_squares, vectors.values()))[:, None] ** -0.5  # type: ignore[index]
    shots = np.concatenate([own.shots for own in crowds])
    return _Crowd(shots, {b: own * factors for b, own in vectors.items()})


def _by_label(
    shots: np.ndarray,
    images: dict[tuple[int, int], np.ndarray],
    rows: np.ndarray,
    rng: np.random.Generator,
) -> Iterator[_Crowd]:
    """Draw each shot's row of labels into ``rows``, and give a crowd for each that was drawn."""
    by_row: dict[int, dict[int, np.ndarray]] = defaultdict(dict)
    for (s, b), image in images.items():
        by_row[s][b] = image
    weights = np.array([sum(map(_squares, own.values())) for own in by_row.values()])
    chosen = choose_in_lines(weights.T, rng)
    for (s, vectors), own in zip(by_row.items(), members_of(chosen), strict=False):
        if len(own):
            rows[shots[own]] = s
            yield _Crowd(shots[own], {b: image[own] for b, image in vectors.items()})


def _by_angle(
    shots: np.ndarray,
    images: dict[tuple[int, int], np.ndarray],
    drawn: DrawnAngles,
    rng: np.random.Generator,
) -> _Crowd:
    """Move each shot's uniform angle to a point of the grid through it, by the density there."""
    grid, phases = grid_size(drawn.labels), cis(drawn.turns(shots, np.arange(len(drawn.labels))))
    waves: dict[int, np.ndarray] = {}
    for (s, b), image in images.items():
        if b not in waves:
            memory.require_amplitudes(grid * image.size, "a grid of angles", copies=3)
            waves[b] = np.zeros((len(shots), grid, image.shape[1]), dtype=complex)
        waves[b][:, drawn.labels[s] % grid] = phases[:, s, None] * image
    waves = {b: np.fft.ifft(own, axis=1) for b, own in waves.items()}
    cells = choose_in_lines(np.sum([_squares(own) for own in waves.values()], axis=0), rng)
    drawn.advance(shots, cells, grid)
    return _Crowd(shots, {b: own[np.arange(len(shots)), cells] for b, own in waves.items()})
