"""The random instructions: how each draws its outcomes, and what one of them does to a state."""

from __future__ import annotations

import functools
from collections.abc import Collection
from typing import NamedTuple, TypeAlias

import numpy as np

from shared_core.circuit.instructions import (
    AngleMeasurement,
    Noise,
    Postselection,
    Readout,
    Reset,
)
from shared_core.engines.interface import Collapsed, SimulationState
from shared_core.engines.outcomes.grid import choose
from shared_core.engines.outcomes.integers import outcome_array, residues
from shared_core.engines.program.analysis import Program
from shared_core.engines.trajectories.records import misread
from shared_core.gates import Gate, RotorX
from shared_core.noise import Kraus
from shared_core.noise.kinds import Jumps, RandomGate

Event: TypeAlias = Readout | Reset | Postselection | Noise

# A post-selection this unlikely would keep nothing but rounding errors.
IMPOSSIBLE = 1e-20


class Effect(NamedTuple):
    """A state, and a gate that has yet to act on the event's rotors.

    Renormalizing has divided the state by the root of ``probability``, and magnified its error as
    much. For an angle it is 2π times the probability density.
    """

    state: SimulationState
    probability: float = 1.0
    gate: Gate | None = None


def draw_jointly(
    program: Program,
    state: SimulationState,
    items: Collection[Readout | Reset],
    shots: int,
    rng: np.random.Generator,
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each measurement, its true outcomes and its readings, with a row for each shot."""
    axes: tuple[set[int], set[int]] = set(), set()
    for item in items:
        axes[isinstance(item, AngleMeasurement)].update(program.axes(item))
    columns = state.sample(sorted(axes[0]), sorted(axes[1]), shots, rng)
    results = []
    for item in items:
        true = np.stack([columns[axis] for axis in program.axes(item)], axis=1)
        if not isinstance(item, AngleMeasurement):
            true = outcome_array(residues(true, item.modulo))
        results.append((true, misread(item, true, program.cutoffs, rng)))
    return results


def draw(
    program: Program, state: SimulationState, item: Event, shots: int, rng: np.random.Generator
) -> np.ndarray:
    """A row for each shot, which says all that happened in it.

    A measurement's row has the true outcomes, then the readings if those may differ. That of a
    post-selection says whether the shot passes, and that of a channel what it does.
    """
    if isinstance(item, Postselection):
        return passes(select(program, state, item).probability, shots, rng)
    if not isinstance(item, Noise):
        ((true, read),) = draw_jointly(program, state, [item], shots, rng)
        return true if read is true else np.hstack([true, read])
    channel, axes = item.channel, program.axes(item)
    if isinstance(channel, RandomGate):
        return channel._draw(shots, rng)[:, None]
    if isinstance(channel, Jumps):
        return channel._draw(state.sample(axes, [], shots, rng)[axes[0]], rng)[:, None]
    assert isinstance(channel, Kraus)
    return choose(state.kraus_probabilities(channel, axes), shots, rng)[:, None]


def passes(chance: float | np.ndarray, shots: int, rng: np.random.Generator) -> np.ndarray:
    """A column that says which shots pass a post-selection."""
    return (rng.random((shots, 1)) < chance * (chance > IMPOSSIBLE)).astype(np.int64)


def follow(program: Program, state: SimulationState, item: Event, row: np.ndarray) -> Effect:
    """What one row of `draw` does. The state is a new one, unless only a gate has to act."""
    axes, values = program.axes(item), row.tolist()
    if isinstance(item, Postselection):
        return Effect(*select(program, state, item))
    if isinstance(item, Noise):
        return _follow_noise(state, item, axes, values[0])
    if isinstance(item, AngleMeasurement):
        return Effect(*state.collapse_angle(axes[0], values[0]))
    return Effect(*state.collapse(axes, values[: len(axes)], item.modulo, isinstance(item, Reset)))


def measure_once(
    program: Program, state: SimulationState, item: Readout | Reset, rng: np.random.Generator
) -> tuple[np.ndarray, Effect]:
    """`draw` and `follow` for a lone shot, which may use its state up. The row is as recorded."""
    axes = program.axes(item)
    if isinstance(item, AngleMeasurement):
        angle, after = state.measure_angle(axes[0], rng)
        return np.array([[angle]]), Effect(*after)
    values, after = state.measure(axes, item.modulo, isinstance(item, Reset), rng)
    return misread(item, outcome_array([values]), program.cutoffs, rng), Effect(*after)


def _follow_noise(state: SimulationState, item: Noise, axes: list[int], value: int) -> Effect:
    channel = item.channel
    if isinstance(channel, RandomGate):
        return Effect(state, gate=channel._gate(value) if value else None)
    if isinstance(channel, Jumps):
        amplitudes = functools.partial(channel._amplitudes, shift=value)
        return Effect(*state.jump(axes[0], amplitudes), RotorX(value) if value else None)
    assert isinstance(channel, Kraus)
    image, probability = state.apply_kraus(channel, axes, value)
    return Effect(image, probability / stretch(channel, value) ** 2)


def stretch(channel: Kraus, choice: int) -> float:
    """The norm of one of a channel's operators. The first is the identity past a rotor's cutoff."""
    if choice == 0 and channel.num_rotors:
        return 1.0
    return float(np.linalg.norm(channel.operators[choice], 2))


def select(program: Program, state: SimulationState, item: Postselection) -> Collapsed:
    """The state that passes a post-selection, which is zero if the probability is."""
    return state.collapse(program.axes(item), item.values, item.modulo, reset=False)
