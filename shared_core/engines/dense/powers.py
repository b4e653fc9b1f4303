"""An `Iterated` step on blocks of amplitudes, with the error of its cutoffs."""

from __future__ import annotations

import functools
import math
from collections.abc import Hashable

import numpy as np

from shared_core.actions import powers
from shared_core.actions.kinds import Iterated, Step, moved_rotors
from shared_core.basics.runtime.cache import LARGE_TABLES
from shared_core.basics.windows import BIT, Windows, shape_of
from shared_core.engines.dense import schedule
from shared_core.engines.program.steps import PlacedStep, Squares, folded, on_axes


@functools.lru_cache(maxsize=64)
def folded_steps(action: Iterated, sign: int) -> list[Step]:
    """The steps of V, or for the sign −1 those of V†. The same objects come back each time."""
    return [part for step in (action.forward, action.backward)[sign < 0] for part in folded(step)]


class SummedErrors:
    """The errors of many steps, as that of one step on all of ``rotors``.

    Each step acts on a part of the state, and is unitary on infinite rotors, so its error on that
    part only adds to the others.
    """

    def __init__(self, rotors: tuple[int, ...]) -> None:
        self._by_rotor = dict.fromkeys(rotors, 0.0)

    def add(self, share: float, placed: PlacedStep, squares: Squares, boxes: object = ()) -> None:
        """Count a step on amplitudes that stand for ``share`` times their squared norm."""
        if squares is not None and (square := float(squares.sum())):
            for rotor, part in zip(placed.rotors, squares.tolist(), strict=True):
                self._by_rotor[rotor] += math.sqrt(share * square) * (part / square)

    @property
    def squares(self) -> np.ndarray:
        """Each rotor's part of the square of the total."""
        errors = np.array(list(self._by_rotor.values()))
        return errors * errors.sum()


def apply(
    step: Step,
    windows: Windows,
    momenta: np.ndarray,
    blocks: np.ndarray,
    tracked: bool,
    scope: Hashable,
) -> np.ndarray:
    """Change the blocks in place, as in `actions.powers`, and return the squared errors.

    ``windows`` are those of the rotors of V. The step's controls are left to the caller.
    """
    action, qubits, count = step.action, len(step.qubits), len(windows)
    assert isinstance(action, Iterated)
    errors = SummedErrors(tuple(range(count + 1)))
    direct = powers.sole_exponential(action) or powers.matrix_pays(action, blocks.shape[1], momenta)
    if direct and not (tracked and moved_rotors(step)):
        build = functools.partial(powers.powers_on, action, qubits, windows)
        LARGE_TABLES.get(("powers", action, windows, scope), build).apply(momenta, blocks)
        return errors.squares
    shape, wires = shape_of((BIT,) * qubits + windows), (range(1, qubits + 1), range(count))
    steps = {s: on_axes(folded_steps(action, s), *wires, qubits + 1, 0, scope) for s in (1, -1)}

    def advance(batch: np.ndarray, sign: int, share: float) -> np.ndarray:
        array = batch.reshape(len(batch), *shape, -1)
        for placed, squares in schedule.run(array, windows, steps[sign], lambda _: tracked):
            errors.add(share, placed, squares)
        return batch

    powers.walk(action, momenta, blocks, advance)
    return errors.squares
