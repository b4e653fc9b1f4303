"""Measurements and channels on an array of states, each with its own outcome.

The array has an axis of states, and then one for each wire, which holds its ``spans``.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from shared_core.basics.windows import Windows, labels, shape_of
from shared_core.circuit.instructions import AngleMeasurement, Noise, Postselection, Reset
from shared_core.engines.arrays.state import ascending_kraus
from shared_core.engines.outcomes.integers import residues
from shared_core.engines.trajectories.events import Event
from shared_core.noise import Kraus
from shared_core.noise.kinds import Jumps
from shared_core.states.labels import members_of


def distinct(values: np.ndarray) -> Iterator[tuple[Any, np.ndarray]]:
    """Each distinct value, with the places that hold it."""
    found, groups = np.unique(values, return_inverse=True)
    return zip(found.tolist(), members_of(groups), strict=True)


def _norms(array: np.ndarray) -> np.ndarray:
    """The squared norm of each state."""
    parts = np.ascontiguousarray(array).reshape(len(array), -1).view(float)
    return np.einsum("ij,ij->i", parts, parts)


def _weigh(array: np.ndarray, axis: int, factors: np.ndarray) -> None:
    """Multiply each state by its own line of factors for the labels on one axis."""
    np.moveaxis(array, (0, axis + 1), (-2, -1))[...] *= factors


def _project(
    array: np.ndarray, spans: Windows, axes: Sequence[int], rows: np.ndarray, modulo: int | None
) -> None:
    """Keep the bits and momenta, or their residues, that each state's row begins with."""
    for axis, values in zip(axes, rows.T, strict=False):
        _weigh(array, axis, residues(labels(spans[axis]), modulo) == values[:, None])


def _gather_at_zero(array: np.ndarray, spans: Windows, axis: int) -> None:
    """Add up the amplitudes along one axis, and put the sum at the label 0."""
    total = array.sum(axis=axis + 1)
    array[...] = 0
    np.moveaxis(array, axis + 1, 0)[-spans[axis].start] = total


def _levels(array: np.ndarray, held: Windows, axes: Sequence[int], spans: Windows) -> np.ndarray:
    """A view of the labels ``spans`` on some axes, which come right after that of the states."""
    starts = (held[axis].start for axis in axes)
    inside = (
        slice(own.start - low, own.stop - low) for own, low in zip(spans, starts, strict=True)
    )
    return np.moveaxis(array, [axis + 1 for axis in axes], range(1, len(axes) + 1))[:, *inside]


def _apply_kraus(
    array: np.ndarray, held: Windows, channel: Kraus, axes: Sequence[int], choices: np.ndarray
) -> None:
    """Apply each state's operator. Only the first leaves the labels past the channel's own."""
    operators, spans = ascending_kraus(channel)
    view = _levels(array, held, axes, spans)
    images = np.empty(view.shape, dtype=complex)
    for choice, states in distinct(choices):
        block = view[states].reshape(len(states), math.prod(shape_of(spans)), -1)
        images[states] = (operators[choice] @ block).reshape(len(states), *view.shape[1:])
    array[choices != 0] = 0
    view[...] = images


def kraus_chances(
    array: np.ndarray, held: Windows, channel: Kraus, axes: Sequence[int]
) -> np.ndarray:
    """The chance of each of a channel's operators, with a line for each state."""
    operators, spans = ascending_kraus(channel)
    block = _levels(array, held, axes, spans).reshape(len(array), len(operators[0]), -1)
    chances = np.stack([_norms(operator @ block) for operator in operators], axis=1)
    outside = 1 - _norms(block)
    # Less than this is the rounding of the norm, and the first operator may annihilate it.
    chances[:, 0] += np.where(outside > 1e-12, outside, 0)
    return chances


def passing_chances(
    array: np.ndarray, spans: Windows, axes: Sequence[int], item: Postselection
) -> np.ndarray:
    """Each state's chance to pass a post-selection."""
    _project(part := array.copy(), spans, axes, np.array([item.values], object), item.modulo)
    return _norms(part)


def collapse(
    array: np.ndarray, spans: Windows, axes: list[int], item: Event, rows: np.ndarray
) -> np.ndarray:
    """Do to each state what its row of `events.draw` says, but for any gate.

    Returns the probabilities, as in `Collapsed`.
    """
    if isinstance(item, AngleMeasurement):
        _weigh(array, axes[0], np.exp(1j * rows * labels(spans[axes[0]])))
    elif isinstance(item, Postselection):
        _project(array, spans, axes, np.array([item.values], object), item.modulo)
    elif not isinstance(item, Noise):
        _project(array, spans, axes, rows, item.modulo)
    elif isinstance(channel := item.channel, Kraus):
        _apply_kraus(array, spans, channel, axes, rows[:, 0])
    else:
        assert isinstance(channel, Jumps)
        shifts, which = np.unique(rows[:, 0], return_inverse=True)
        lines = [channel._amplitudes(labels(spans[axes[0]]), shift) for shift in shifts.tolist()]
        _weigh(array, axes[0], np.array(lines)[which])
    for axis in axes if isinstance(item, AngleMeasurement | Reset) else ():
        _gather_at_zero(array, spans, axis)
    chances = _norms(array)
    array *= (1 / np.sqrt(chances)).reshape(-1, *[1] * (array.ndim - 1))
    return chances
