"""The outcomes of a measurement on a density matrix: drawn for shots, or all with their states."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.windows import Cutoffs, label_grid, shape_of
from shared_core.circuit.instructions import Measurement
from shared_core.engines.density import channels
from shared_core.engines.outcomes.grid import choose, draw_angles
from shared_core.engines.outcomes.integers import residues
from shared_core.noise.channels import kick_chances
from shared_core.noise.readout import moved_outcomes
from shared_core.states.labels import members_of
from shared_core.states.mixed_matrix import DensityMatrix, square_root

# An outcome this unlikely is an amplitude at the level of rounding.
_NEGLIGIBLE = 1e-32


def _columns(rho: DensityMatrix, axes: Sequence[int], lines: np.ndarray) -> list[np.ndarray]:
    """The labels of some wires, on some lines of `DensityMatrix.rows`."""
    grid = np.broadcast_arrays(*label_grid([rho.spans[axis] for axis in axes]))
    return [column.ravel()[lines] for column in grid]


def draw(
    rho: DensityMatrix,
    axes: Sequence[int],
    angle_axes: Sequence[int],
    shots: int,
    rng: np.random.Generator,
) -> dict[int, np.ndarray]:
    """For each of the axes, a column with its bit, momentum or angle in each shot."""
    lines = choose(np.maximum(rho.populations(axes), 0), shots, rng)
    columns = dict(zip(axes, _columns(rho, axes, lines), strict=True))
    if not angle_axes:
        return columns
    # Given the other outcomes, the angles' rotors are in a mixture of eigenvectors.
    shape = shape_of(rho.spans[axis] for axis in angle_axes)
    size, angles = math.prod(shape), np.empty((shots, len(shape)))
    rows, (distinct, groups) = rho.rows([*axes, *angle_axes]), np.unique(lines, return_inverse=True)
    memory.require_amplitudes(size * len(rho.matrix), "the angles' density matrix", copies=4)
    for line, members in zip(distinct, members_of(groups), strict=True):
        own = rows[line * size : (line + 1) * size]
        states = square_root(rho.matrix[own[:, None], own].sum(axis=2)).T
        which = choose((np.abs(states) ** 2).sum(axis=1), len(members), rng)
        angles[members] = draw_angles(states.reshape(-1, *shape), which, rng)
    return columns | dict(zip(angle_axes, angles.T, strict=True))


def require_branches(count: int, size: int) -> None:
    """Refuse more matrices of ``size`` bytes than memory holds."""
    memory.require(
        count * (size + 1024),
        f"a density matrix for each of {memory.format_count(count)} outcomes",
        "read the outcomes sooner, or average pure states with trajectories",
    )


def readings(
    rho: DensityMatrix, item: Measurement, axes: Sequence[int], cutoffs: Cutoffs
) -> Iterator[tuple[tuple[int, ...], DensityMatrix]]:
    """What some of a measurement's wires can read, each time with a part of the state then."""
    lines = np.flatnonzero(rho.populations(axes) > _NEGLIGIBLE)
    columns = [residues(column, item.modulo).tolist() for column in _columns(rho, axes, lines)]
    chances = {0: 1.0} if item.error is None else kick_chances(item.error.p)

    def misread(axis: int, value: int) -> list[tuple[int, float]]:
        kind = (None, 2) if axis < rho.qubits else (cutoffs[axis - rho.qubits], item.modulo)
        found: dict[int, float] = {}
        for step, chance in chances.items():
            read = moved_outcomes(np.array([value], dtype=object), step, *kind)[0]
            found[read] = found.get(read, 0.0) + chance
        return [pair for pair in found.items() if pair[1]]

    true = sorted(set(zip(*columns, strict=True)))
    for place, values in enumerate(true):
        part = channels.projected(rho, axes, values, item.modulo)
        ways = list(map(misread, axes, values))
        if not place:
            require_branches(max(len(true), math.prod(map(len, ways))), part.array.nbytes)
        for way in itertools.product(*ways):
            read, weights = zip(*way, strict=True)
            yield read, part if item.error is None else part.scaled(math.prod(weights))


def misreading_at_edge(rho: DensityMatrix, item: Measurement, axis: int, cutoff: int) -> float:
    """The chance that a momentum is read correctly only because it has no room to be misread."""
    if item.error is None or item.modulo is not None:
        return 0.0
    ells, chances = rho.marginal(axis)
    steps = kick_chances(item.error.p).items()
    return sum(chance * float(chances[abs(ells + step) > cutoff].sum()) for step, chance in steps)
