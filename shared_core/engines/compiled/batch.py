"""Many small states in one array, each shared by the shots that have had the same history."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from shared_core.basics.parameters import outcome_values, outcomes_of, substitute_integer
from shared_core.basics.windows import Windows, labels
from shared_core.circuit.instructions import FeedForward, holds
from shared_core.engines.outcomes.grid import choose_in_lines, draw_angles
from shared_core.gates.base import Gate, bound, integer_expressions, map_integers
from shared_core.states.labels import group_rows, members_of


@dataclass
class Batch:
    """``array`` has an axis of states, and then one for each wire, which holds its ``spans``.

    Shot i is in the state ``owners[i]``. ``latest`` has a row for each state, for each key that
    feed-forward reads.
    """

    array: np.ndarray
    spans: Windows
    owners: np.ndarray
    latest: dict[str, np.ndarray]

    @classmethod
    def of(cls, array: np.ndarray, spans: Windows, shots: int, rows: Mapping[str, Any]) -> Batch:
        """Shots that share one state, and one row for each key."""
        return cls(array[None], spans, np.zeros(shots, int), {k: rows[k][None] for k in rows})

    def selected(self, states: np.ndarray, owners: np.ndarray) -> Batch:
        """A new batch with copies of some states."""
        latest = {key: rows[states] for key, rows in self.latest.items()}
        return Batch(self.array[states], self.spans, owners, latest)

    def sample(
        self, axes: Sequence[int], angle_axes: Sequence[int], shots: int, rng: np.random.Generator
    ) -> dict[int, np.ndarray]:
        """As `SimulationState.sample`, with each shot drawn from its own state."""
        others = [axis for axis in range(len(self.spans)) if axis not in angle_axes]
        array = self.array.transpose(0, *(axis + 1 for axis in (*others, *angle_axes)))
        shape, angle_shape = array.shape[1 : len(others) + 1], array.shape[len(others) + 1 :]
        density = (array.real**2 + array.imag**2).reshape(len(array), math.prod(shape), -1)
        rows = choose_in_lines(density.sum(axis=2), rng, self.owners)
        places = dict(zip(others, np.unravel_index(rows, shape) if shape else (), strict=True))
        columns = {axis: labels(self.spans[axis])[places[axis]] for axis in axes}
        if angle_axes:
            which = self.owners * math.prod(shape) + rows
            angles = draw_angles(array.reshape(-1, *angle_shape), which, rng)
            columns.update(zip(angle_axes, angles.T, strict=True))
        return columns

    def chosen(self, item: FeedForward) -> dict[Gate | None, np.ndarray]:
        """The states that meet the conditions, by the gate that they get; by None if it is no gate.

        A measured angle among a gate's real arguments stays open, since no two shots share it.
        """
        gate = item.action if isinstance(item.action, Gate) else None
        whole = [*(left for left, _ in item.when), *(integer_expressions(gate) if gate else ())]
        integers = {own for own in item.outcomes if self.latest[own.key].dtype != float}
        numbers = [np.zeros(len(self.array), int)]
        for own in sorted(integers.union(*map(outcomes_of, whole)), key=str):
            column = self.latest[own.key][:, own.column or 0]
            numbers.append(np.unique(column, return_inverse=True)[1])
        found: dict[Gate | None, list[np.ndarray]] = defaultdict(list)
        for states in members_of(group_rows(np.column_stack(numbers))[1]):
            rows = {key: self.latest[key][states[0]] for key in item.keys}
            if holds(item.when, rows):
                found[gate and _with_integers(gate, rows)].append(states)
        return {own: np.sort(np.concatenate(parts)) for own, parts in found.items()}


def _with_integers(gate: Gate, rows: Mapping[str, Any]) -> Gate:
    """The gate with one shot's outcomes, but for the angles among its real arguments."""
    named = outcome_values(outcomes_of(gate), rows)
    gate = map_integers(gate, lambda value: substitute_integer(value, named))
    return bound(gate, {name: value for name, value in named.items() if type(value) is int})
