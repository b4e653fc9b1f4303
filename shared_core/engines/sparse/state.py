"""The simulation state that is a list of nonzero amplitudes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.windows import Windows, shape_of
from shared_core.engines.arrays.state import ArrayState, LabelFunction, LevelMatrix, waves
from shared_core.engines.interface import Collapsed, Report
from shared_core.engines.outcomes.grid import choose, draw_angles
from shared_core.engines.outcomes.scattered import ScatteredShots
from shared_core.engines.program.steps import PlacedStep
from shared_core.engines.sparse.steps import apply, boxes, narrowed, widened
from shared_core.states.labels import group_rows
from shared_core.states.sparse import SparseAmplitudes, require_entries

# The amplitudes go on a grid for an angle measurement unless that takes this many times more.
# With several angles every shot pays for the grid.
_MAX_GRID_WASTE = 256
_MAX_JOINT_GRID_WASTE = 8
_ROUNDING = 1e-14


class SparseState(ArrayState[SparseAmplitudes]):
    """Each step makes a new list."""

    def occupied(self) -> int:
        return self.data.values.size

    def stays_sparse(self) -> bool:
        """Whether the next step that changes no window would find the state sparse."""
        return not self.rules.prefers_dense(self, self.rules.box(self.data))

    def refuse_hopeless(self, steps: Sequence[PlacedStep]) -> None:
        """Refuse at once if the leading one-wire steps would fill memory.

        From a basis state they make a product state, whose size follows from its factors.
        """
        data, rules = self.data, self.rules
        if data.size > 1 or rules.infinite:
            return
        size = math.prod(shape_of(rules.box(data))) << data.qubits
        if memory.fits(size * memory.AMPLITUDE_BYTES):
            return
        factors: dict[tuple[int, ...], SparseAmplitudes] = {}
        count = largest = 1
        for placed in itertools.takewhile(lambda placed: len(placed.axes) < 2, steps):
            before = factors.get(placed.axes, data)
            after = factors[placed.axes] = apply(placed, before, rules.cutoffs, False)[0]
            count = count // before.size * after.size
            largest = max(largest, count)
        require_entries(largest, data.labels.shape[1])

    def _step(self, placed: PlacedStep, report: Report) -> None:
        self.data, squares = apply(placed, self.data, self.rules.cutoffs, self.rules.tracks(placed))
        report(placed, squares, boxes(placed, self.data, self.rules.cutoffs))

    def within_windows(self, steps: list[PlacedStep], report: Report) -> ArrayState:
        for done, placed in enumerate(steps):
            if not self.stays_sparse():
                dense = self.rules.dense(self.data, self.rules.box(self.data))
                # Nothing may keep the list alive beside the array.
                del self.data
                return dense.within_windows(steps[done:], report)
            if not done:
                self.data = narrowed(self.data, self.rules.cutoffs)
            self._step(placed, report)
        self.data = widened(self.data)
        return self

    def relabel(self, placed: PlacedStep, report: Report) -> ArrayState:
        self._step(placed, report)
        return self.rules.owned(self) if self.rules.preference == "dense" else self

    def stiff_step(self, placed: PlacedStep, report: Report) -> ArrayState:
        """Apply an exponential on just the momenta that it reaches, far from the cutoffs."""
        # Rounding fills the window of each step, and would widen that of the next.
        self.data, loss = self.data.trimmed(_ROUNDING)
        report(placed, np.full(len(placed.rotors), loss / len(placed.rotors)))
        self._step(placed, report)
        return self

    def spread(
        self, placed: PlacedStep, grown: list[int], budget: float, report: Report
    ) -> tuple[ArrayState, list[float]]:
        self._step(placed, report)
        self.data, loss = self.data.trimmed(budget)
        return self, [loss / len(grown)] * len(grown)

    def sample(
        self, axes: Sequence[int], angle_axes: Sequence[int], shots: int, rng: np.random.Generator
    ) -> dict[int, np.ndarray]:
        labels, values = self.data.labels, self.data.values
        # Sorting makes a seed give the same outcomes as on a dense state.
        first, groups = group_rows(np.delete(labels, list(angle_axes), axis=1))
        rows = choose(np.bincount(groups, np.abs(values) ** 2), shots, rng)
        columns = {axis: labels[first[rows], axis] for axis in axes}
        if not angle_axes:
            return columns
        momenta = labels[:, angle_axes]
        places = momenta - momenta.min(axis=0)
        shape = [int(last) + 1 for last in places.max(axis=0)]
        hit, which = np.unique(rows, return_inverse=True)
        size = len(hit) * math.prod(shape)
        waste = _MAX_GRID_WASTE if len(shape) == 1 else _MAX_JOINT_GRID_WASTE
        if size <= waste * len(values) and memory.fits(size * memory.AMPLITUDE_BYTES):
            states = np.zeros((len(hit), *shape), dtype=complex)
            needed = np.isin(groups, hit)
            index = np.searchsorted(hit, groups[needed]), *places[needed].astype(int).T
            states[index] = values[needed]
            return columns | dict(zip(angle_axes, draw_angles(states, which, rng).T, strict=True))
        drawn = ScatteredShots(
            values, groups[:, None], momenta, np.zeros((len(groups), 0), bool), shots, rng
        )
        angles = zip(angle_axes, (angle.radians() for angle in drawn.angles), strict=True)
        return {axis: labels[drawn.terms, axis] for axis in axes} | dict(angles)

    def _of(self, labels: np.ndarray, values: np.ndarray) -> Collapsed:
        return self.normalized(SparseAmplitudes(self.data.qubits, labels, values), values)

    def collapse(
        self, axes: Sequence[int], values: Sequence[int], modulo: int | None, reset: bool
    ) -> Collapsed:
        if modulo is not None:
            return self.projected(axes, values, modulo)
        matches = [self.data.labels[:, a] == value for a, value in zip(axes, values, strict=True)]
        keep = np.logical_and.reduce(matches)
        kept = self.data.labels[keep]
        if reset:
            kept[:, list(axes)] = 0
        return self._of(kept, self.data.values[keep])

    def collapse_angle(self, axis: int, angle: float) -> Collapsed:
        data, moved = self.data, self.data.labels.copy()
        moved[:, axis] = 0
        terms = data.values * waves(data.labels[:, axis], angle)
        total = SparseAmplitudes.summed(data.qubits, moved, terms)
        return self._of(total.labels, total.values)

    def weighted(self, factors: dict[int, LabelFunction]) -> Collapsed:
        labels = self.data.labels
        values = math.prod(f(labels[:, axis]) for axis, f in factors.items()) * self.data.values
        return self._of(labels[values != 0], values[values != 0])

    def block(self, axes: Sequence[int], spans: Windows) -> LevelMatrix:
        data, shape = self.data, shape_of(spans)
        own, (low, high) = data.labels[:, axes], ([span[end] for span in spans] for end in (0, -1))
        inside = ((own >= low) & (own <= high)).all(axis=1)
        first, groups = group_rows(np.delete(data.labels[inside], axes, axis=1))
        others = data.labels[inside][first]
        size = math.prod(shape)
        memory.require_amplitudes(size * len(first), "a Kraus operator's image", copies=2)
        matrix = np.zeros((size, len(first)), dtype=complex)
        places = (own[inside] - low).astype(np.int64)
        matrix[np.ravel_multi_index(tuple(places.T), shape), groups] = data.values[inside]

        def restore(image: np.ndarray, keep_rest: bool) -> Collapsed:
            rows, columns = np.nonzero(image)
            labels, rest = others[columns], ~inside & keep_rest
            labels[:, axes] = np.stack(np.unravel_index(rows, shape), axis=1) + low
            values = np.concatenate([image[rows, columns], data.values[rest]])
            return self._of(np.concatenate([labels, data.labels[rest]]), values)

        return matrix, restore
