"""Draw outcomes from a dense or sparse state, and collapse it on one."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from shared_core.basics import memory
from shared_core.basics.angles import cis, exact_turns, multiples
from shared_core.basics.windows import SAFE_INTEGER, labels
from shared_core.engines.angles import choose, draw_angles
from shared_core.engines.interference import Draw
from shared_core.states.amplitudes import SparseAmplitudes, group_rows, zeros
from shared_core.states.dense import DenseAmplitudes

Stored = DenseAmplitudes | SparseAmplitudes

# Sparse amplitudes go on a grid for an angle measurement unless that takes this many times more.
_MAX_GRID_WASTE = 256
_MAX_JOINT_GRID_WASTE = 8


def draw(
    data: Stored,
    axes: Sequence[int],
    angle_axes: Sequence[int],
    shots: int,
    rng: np.random.Generator,
) -> dict[int, np.ndarray]:
    """For each of the axes, a column with its label or its angle in each shot.

    Tracing out a wire is the same as measuring it and forgetting the result. So each shot first
    picks labels for all wires but ``angle_axes``, which leaves those in a pure state.
    """
    if isinstance(data, SparseAmplitudes):
        return _draw_sparse(data, axes, list(angle_axes), shots, rng)
    memory.require(data.array.nbytes * (2 if angle_axes else 1), "the outcomes' probabilities")
    others = [axis for axis in range(data.array.ndim) if axis not in angle_axes]
    states = data.array.transpose(others + list(angle_axes))
    shape, angle_shape = states.shape[: len(others)], states.shape[len(others) :]
    density = np.abs(np.atleast_1d(states))
    density *= density
    rows = choose(density.reshape(math.prod(shape), -1).sum(axis=1), shots, rng)
    columns = {}
    for axis in axes:
        stride = math.prod(shape[others.index(axis) + 1 :])
        columns[axis] = labels(data.spans[axis])[rows // stride % data.array.shape[axis]]
    if angle_axes:
        angles = draw_angles(states.reshape(-1, *angle_shape), rows, rng)
        columns.update(zip(angle_axes, angles.T, strict=True))
    return columns


def _draw_sparse(
    data: SparseAmplitudes,
    axes: Sequence[int],
    angle_axes: list[int],
    shots: int,
    rng: np.random.Generator,
) -> dict[int, np.ndarray]:
    # Sorting makes a seed give the same outcomes as on a dense state.
    first, groups = group_rows(np.delete(data.labels, angle_axes, axis=1))
    rows = choose(np.bincount(groups, np.abs(data.values) ** 2), shots, rng)
    columns = {axis: data.labels[first[rows], axis] for axis in axes}
    if not angle_axes:
        return columns
    momenta = data.labels[:, angle_axes]
    places = momenta - momenta.min(axis=0)
    shape = [int(last) + 1 for last in places.max(axis=0)]
    hit, which = np.unique(rows, return_inverse=True)
    size = len(hit) * math.prod(shape)
    # Every shot pays for the grid of each angle but the first.
    waste = _MAX_GRID_WASTE if len(shape) == 1 else _MAX_JOINT_GRID_WASTE
    if size <= waste * len(data.values) and memory.fits(size * memory.AMPLITUDE_BYTES):
        states = np.zeros((len(hit), *shape), dtype=complex)
        needed = np.isin(groups, hit)
        index = np.searchsorted(hit, groups[needed]), *places[needed].astype(int).T
        states[index] = data.values[needed]
        return columns | dict(zip(angle_axes, draw_angles(states, which, rng).T, strict=True))
    drawn = Draw(
        data.values, groups[:, None], momenta, np.zeros((len(groups), 0), bool), shots, rng
    )
    columns = {axis: data.labels[drawn.terms, axis] for axis in axes}
    return columns | {a: angle.radians() for a, angle in zip(angle_axes, drawn.angles, strict=True)}


def _with_zero_windows(data: DenseAmplitudes, axes: Sequence[int]) -> tuple[range, ...]:
    """The spans, with a window that has moved away from ℓ = 0 replaced by just that momentum."""
    return tuple(
        range(1) if axis in axes and 0 not in span else span for axis, span in enumerate(data.spans)
    )


def _index(spans: Sequence[range], axes: Sequence[int], outcome: Sequence[int]) -> tuple:
    fixed = dict(zip(axes, outcome, strict=True))
    return tuple(
        fixed[axis] - span.start if axis in fixed else slice(None)
        for axis, span in enumerate(spans)
    )


def _placed(
    data: DenseAmplitudes, spans: Sequence[range], index: tuple, part: np.ndarray
) -> tuple[Stored, float]:
    array = zeros(tuple(spans))
    array[index] = part
    return normalized(DenseAmplitudes(data.qubits, tuple(spans[data.qubits :]), array))


def collapse(
    data: Stored, axes: Sequence[int], outcome: Sequence[int], reset: bool
) -> tuple[Stored, float]:
    """A new state, given these labels on the axes, and their probability.

    If ``reset``, the axes are then put at 0.
    """
    if isinstance(data, DenseAmplitudes):
        spans = _with_zero_windows(data, axes) if reset else data.spans
        target = _index(spans, axes, [0] * len(axes) if reset else outcome)
        return _placed(data, spans, target, data.array[_index(data.spans, axes, outcome)])
    keep = np.logical_and.reduce(
        [data.labels[:, axis] == label for axis, label in zip(axes, outcome, strict=True)]
    )
    kept, values = data.labels[keep], data.values[keep]
    if reset:
        kept[:, list(axes)] = 0
    return normalized(SparseAmplitudes(data.qubits, kept, values))


def residues(column: np.ndarray, modulo: int | None) -> np.ndarray:
    """Labels modulo an integer of any size, or as they are for None."""
    if modulo is None:
        return column
    return (column if modulo < SAFE_INTEGER else column.astype(object)) % modulo


def normalized(data: Stored) -> tuple[Stored, float]:
    """A new vector scaled in place to norm 1, unless it is zero, and its former squared norm."""
    values = data.array if isinstance(data, DenseAmplitudes) else data.values
    probability = float(np.vdot(values, values).real)
    values /= math.sqrt(probability) or 1
    return data, probability


def weighted(
    data: Stored, factors: Mapping[int, Callable[[np.ndarray], np.ndarray]]
) -> tuple[Stored, float]:
    """A new state, multiplied by a function of the label on each of some axes, as `normalized`."""
    if isinstance(data, SparseAmplitudes):
        values = math.prod(f(data.labels[:, axis]) for axis, f in factors.items()) * data.values
        kept = values != 0
        return normalized(SparseAmplitudes(data.qubits, data.labels[kept], values[kept]))
    memory.require_amplitudes(data.array.size, "a collapsed state")
    array = data.array.copy()
    for axis, factor in factors.items():
        np.moveaxis(array, axis, -1)[...] *= factor(labels(data.spans[axis]))
    return normalized(DenseAmplitudes(data.qubits, data.windows, array))


def _waves(momenta: np.ndarray, angle: float) -> np.ndarray:
    return cis(multiples(exact_turns(angle), momenta))


def collapse_angle(data: Stored, axis: int, angle: float) -> tuple[Stored, float]:
    """A new state, given this angle of the rotor on ``axis``, and 2π times its density.

    The rotor is then put at ℓ = 0.
    """
    if isinstance(data, DenseAmplitudes):
        part = np.tensordot(data.array, _waves(labels(data.spans[axis]), angle), (axis, 0))
        spans = _with_zero_windows(data, [axis])
        return _placed(data, spans, _index(spans, [axis], [0]), part)
    moved = data.labels.copy()
    moved[:, axis] = 0
    values = data.values * _waves(data.labels[:, axis], angle)
    return normalized(SparseAmplitudes.summed(data.qubits, moved, values))
