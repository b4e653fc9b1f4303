"""The fewest kicks and misreadings that explain the checks of the momenta."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from shared_core.basics.runtime import memory
from shared_core.codes.code import RotorCode, check_code, check_syndromes
from shared_core.codes.memory_noise import MemoryNoise, assumed_noise
from shared_core.noise.channels import kick_chances
from shared_core.states.labels import group_rows

# An assignment has a row for each unit of charge. Past this many, an integer program is smaller.
_MOST_CHARGES = 2000
# The work of a trellis grows as the square of this.
_MOST_RESIDUES = 100
_UNEXPLAINED = (
    "no shifts explain the syndromes of some shot; the last round must be exact, and so must every "
    "round if noise.misread is 0"
)


def _cost(p: float) -> float:
    """The logarithm of the odds against one step, kept finite and positive."""
    chances = kick_chances(min(max(p, 1e-12), 0.66))
    return math.log(chances[0] / chances[1])


def _is_graph(code: RotorCode) -> bool:
    """Whether each rotor is an edge, which leaves at most one check and enters at most one."""
    ends = (np.maximum(sign * code.HZ, 0).sum(axis=0) for sign in (1, -1))
    return code.modulo is None and all((count <= 1).all() for count in ends)


def _by_flow(HZ: np.ndarray, changes: np.ndarray, misread_cost: float) -> np.ndarray:
    """The cheapest flow in space and time. With no capacities, it pairs units of opposite charge
    along shortest paths. An edge with one end goes to the boundary, which takes any charge."""
    from scipy.optimize import linear_sum_assignment
    from scipy.sparse import csgraph

    boundary, size = HZ.shape
    memory.require(32 * (boundary + 1) ** 2, "the decoder's table of paths", "use a smaller code")
    tails, heads = (np.vstack([sign * HZ > 0, np.ones(size)]).argmax(axis=0) for sign in (1, -1))
    # One more than the rotor that joins two nodes, with the sign of its direction.
    links = np.zeros((boundary + 1,) * 2, dtype=np.int64)
    ends = np.minimum(tails, heads), np.maximum(tails, heads)
    links[ends] = np.sign(heads - tails) * np.arange(1, size + 1)
    links = links - links.T
    distances, previous = csgraph.shortest_path(links != 0, "D", return_predecessors=True)
    detours = distances[:, boundary, None] + distances[boundary]

    # The boundary is one more node, in the first round, whose charge balances the others.
    charges = np.pad(changes, ((0, 0), (0, 0), (0, 1)))
    charges[:, 0, boundary] = -changes.sum(axis=(1, 2))
    units = []
    for sign in (1, -1):
        places = np.nonzero(sign * charges > 0)
        units.append([np.repeat(axis, sign * charges[places]) for axis in places])
    (shots, source_times, sources), (_, sink_times, sinks) = units
    starts = np.searchsorted(shots, np.arange(len(changes) + 1))
    for shot in np.flatnonzero(np.diff(starts) > 1).tolist():
        own = slice(starts[shot], starts[shot + 1])
        pairs = sources[own, None], sinks[own]
        waits = misread_cost * np.abs(source_times[own, None] - sink_times[own])
        costs = np.minimum(distances[pairs] + waits, detours[pairs])
        try:
            partners = linear_sum_assignment(costs)[1]
        except ValueError:
            raise ValueError(_UNEXPLAINED) from None
        sinks[own], sink_times[own] = sinks[own][partners], sink_times[own][partners]
    if np.isinf(distances[sources, sinks]).any():
        raise ValueError(_UNEXPLAINED)

    waits = misread_cost * np.abs(source_times - sink_times)
    middles = np.where(detours[sources, sinks] < distances[sources, sinks] + waits, boundary, sinks)
    shots, sources, sinks = np.tile(shots, 2), np.r_[sources, middles], np.r_[middles, sinks]
    shifts = np.zeros((len(changes), size), dtype=np.int64)
    while (apart := sources != sinks).any():
        shots, sources, sinks = shots[apart], sources[apart], sinks[apart]
        link = links[nearer := previous[sources, sinks], sinks]
        np.add.at(shifts, (shots, np.abs(link) - 1), np.sign(link))
        sinks = nearer
    return shifts


def _by_integer_program(code: RotorCode, changes: np.ndarray, misread_cost: float) -> np.ndarray:
    """The unknowns are each round's kicks and misreadings, up and down, and multiples of N."""
    from scipy import sparse
    from scipy.optimize import Bounds, milp

    (_, rounds, count), size = changes.shape, code.num_rotors
    misreadings = np.eye(rounds, rounds - 1) - np.eye(rounds, rounds - 1, -1)
    effects = sparse.hstack(
        [sparse.kron(np.eye(rounds), code.HZ), sparse.kron(misreadings, sparse.eye(count))]
    )
    wraps = [code.modulo * sparse.eye(rounds * count)] if code.modulo else []
    matrix = sparse.hstack([effects, -effects, *wraps], format="csc")
    costs = np.repeat([1, misread_cost], [rounds * size, (rounds - 1) * count])
    costs = np.pad(np.tile(costs, 2), (0, matrix.shape[1] - 2 * len(costs)))
    bounds, options = Bounds(np.where(costs > 0, 0, -np.inf)), {"mip_rel_gap": 0}
    shifts = np.zeros((len(changes), size), dtype=np.int64)
    for row, wanted in zip(shifts, changes.reshape(len(changes), -1), strict=True):
        equations = matrix, wanted, wanted
        found = milp(costs, integrality=1, bounds=bounds, constraints=equations, options=options)
        if not found.success:
            raise ValueError(_UNEXPLAINED)
        up, down = np.rint(found.x[: 2 * effects.shape[1]]).reshape(2, -1)
        row[:] = (up - down)[: rounds * size].reshape(rounds, size).sum(axis=0)
    return shifts


def _by_trellis(modulo: int, changes: np.ndarray, misread_cost: float) -> np.ndarray:
    """The lightest history of one rotor's residue, found for all shots at once, round by round."""
    readings, residues = changes[:, :, 0].cumsum(axis=1) % modulo, np.arange(modulo)
    steps = (residues + modulo // 2) % modulo - modulo // 2
    # For each shot and present residue, the least weight so far and the shift that has it.
    weights = np.tile(np.where(residues, np.inf, 0), (len(changes), 1))
    shifts = np.zeros(weights.shape, dtype=np.int64)
    for reading in readings.T:
        old_weights, old_shifts = weights, shifts
        for step in steps[1:]:
            moved = np.roll(old_weights, step, axis=1) + abs(step)
            shifts = np.where(moved < weights, np.roll(old_shifts, step, axis=1) + step, shifts)
            weights = np.minimum(moved, weights)
        weights = weights + misread_cost * np.abs(steps[reading[:, None] - residues])
    return np.take_along_axis(shifts, readings[:, -1:], axis=1)


def _lightest(code: RotorCode, changes: np.ndarray, misread_cost: float) -> np.ndarray:
    """The total shifts behind each history of changes, by the fastest method that fits it."""
    if code.modulo and code.modulo <= _MOST_RESIDUES and code.HZ.tolist() == [[1]]:
        return _by_trellis(code.modulo, changes, misread_cost)
    by_flow = _is_graph(code) & (np.abs(changes).sum(axis=(1, 2)) <= _MOST_CHARGES)
    shifts = np.zeros((len(changes), code.num_rotors), dtype=np.int64)
    if by_flow.any():
        shifts[by_flow] = _by_flow(code.HZ, changes[by_flow], misread_cost)
    if not by_flow.all():
        shifts[~by_flow] = _by_integer_program(code, changes[~by_flow], misread_cost)
    return shifts


def decode_shifts(
    code: RotorCode, syndromes: ArrayLike, noise: MemoryNoise | None = None
) -> np.ndarray:
    """The likeliest shifts m, with the shape (shots, rotors), given readings of HZ·m.

    It finds the kicks and misreadings of least weight, exactly. That is fast for `gkp` and where
    HZ is the incidence matrix of a graph. Any other code takes an integer program for each shot.

    Args:
        code: The code.
        syndromes: Integers with the shape (shots, rounds, checks), of which the last round is
            exact, or (shots, checks) for that one alone.
        noise: What weighs a misreading against a kick. By default they are equally likely.

    Example:
        >>> from shared_core.codes import repetition
        >>> decode_shifts(repetition(3), [[-2, 2]]).tolist()
        [[0, 2, 0]]
    """
    noise = assumed_noise(noise)
    readings = check_syndromes(syndromes, len(check_code(code).HZ), whole=True)
    shots, rounds, count = readings.shape
    changes = np.diff(readings, axis=1, prepend=0)
    changes = changes % code.modulo if code.modulo else changes
    if not changes.any():
        return np.zeros((shots, code.num_rotors), dtype=np.int64)
    if not noise.misread:
        # Each round is then a problem of its own.
        changes = changes.reshape(shots * rounds, 1, count)
    first, groups = group_rows(changes.reshape(len(changes), -1))
    shifts = _lightest(code, changes[first], _cost(noise.misread) / _cost(noise.kick))
    return shifts[groups].reshape(shots, -1, code.num_rotors).sum(axis=1)
