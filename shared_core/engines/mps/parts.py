"""Steps that do different things to a few parts of a state, each on many wires.

These are a gate with many controls, and the powers of a wide circuit. Each part is projected out,
run as a chain of its own, and added to the others again.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from shared_core.actions.kinds import Iterated
from shared_core.actions.powers import outward
from shared_core.engines.program.steps import PlacedStep, folded, on_axes
from shared_core.states.chain.chain import Chain

# The basis states of more wires than this are too many to list, if there is another way.
WIDE = 4

# Takes a chain of any norm through some steps, and truncates it.
Evolve: TypeAlias = Callable[[Chain, Sequence[PlacedStep]], Chain]


def needs_parts(placed: PlacedStep) -> bool:
    """Whether a step is applied by `image`."""
    is_wide_power = isinstance(placed.step.action, Iterated) and len(placed.axes) > WIDE + 1
    return is_wide_power or len(placed.step.controls) >= WIDE


def inner_steps(placed: PlacedStep, qubits: int, sign: int = 1) -> list[PlacedStep]:
    """A step without its controls; or if it has none, its V for the ``sign`` 1 and V† for −1."""
    step = placed.step
    if step.controls:
        return [
            placed._replace(step=step._replace(controls=()), axes=placed.axes[len(step.controls) :])
        ]
    assert isinstance(step.action, Iterated)
    steps = step.action.forward if sign > 0 else step.action.backward
    own = [part for inner in steps for part in folded(inner)]
    return on_axes(own, placed.axes, placed.rotors, qubits, placed.position, placed.scope)


def _projected(chain: Chain, axis: int, holds: Callable[..., np.ndarray], value: int) -> Chain:
    """The part of a state in which ``holds(value, label)`` for the label of one wire."""
    part = chain.copy()
    part.weigh(axis, functools.partial(holds, value))
    return part


def image(chain: Chain, placed: PlacedStep, qubits: int, evolve: Evolve) -> Chain:
    """The chain after the step, with bonds that may be too large."""
    if not placed.step.controls:
        return _powers(chain, placed, qubits, evolve)
    part = chain
    for axis, (_, bit) in zip(placed.axes, placed.step.controls, strict=False):
        part = _projected(part, axis, operator.eq, bit)
    return Chain.summed([(1, chain), (-1, part), (1, evolve(part, inner_steps(placed, qubits)))])


def _powers(chain: Chain, placed: PlacedStep, qubits: int, evolve: Evolve) -> Chain:
    """Apply V again and again, and set each momentum aside when it has had its share."""
    action, axis = placed.step.action, placed.axes[-1]
    assert isinstance(action, Iterated)
    momenta = chain.sites[chain.places[axis]].labels[:, 0]
    done = _projected(chain, axis, operator.eq, 0)
    for sign, places, gaps in outward(action, momenta):
        walker, steps = chain, inner_steps(placed, qubits, sign)
        for momentum, gap in zip(momenta[places].tolist(), gaps, strict=True):
            walker = _projected(walker, axis, operator.le if sign > 0 else operator.ge, momentum)
            for _ in range(gap):
                walker = evolve(walker, steps)
            total = Chain.summed([(1, done), (1, _projected(walker, axis, operator.eq, momentum))])
            done = evolve(total.compressed(), [])
    return done
