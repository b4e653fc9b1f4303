"""The simulation state that is one array."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from shared_core.actions.kinds import Exponential, Relabel
from shared_core.basics.runtime import memory
from shared_core.basics.windows import Windows, labels, shape_of
from shared_core.engines.arrays.state import ArrayState, LabelFunction, LevelMatrix, waves
from shared_core.engines.dense import schedule
from shared_core.engines.interface import Collapsed, Report
from shared_core.engines.outcomes.grid import choose, draw_angles
from shared_core.engines.program.steps import PlacedStep
from shared_core.engines.truncation.growth import trimmed
from shared_core.states.dense import DenseAmplitudes
from shared_core.states.labels import zeros


class DenseState(ArrayState[DenseAmplitudes]):
    """Steps change its array in place."""

    def occupied(self) -> int:
        return self.data.count_nonzero()

    def _on(self, windows: Sequence[range], array: np.ndarray) -> DenseAmplitudes:
        return DenseAmplitudes(self.data.qubits, tuple(windows), array)

    def within_windows(self, steps: list[PlacedStep], report: Report) -> ArrayState:
        windows = self.data.windows
        for placed, squares in schedule.run(self.data.array, windows, steps, self.rules.tracks):
            spreads = type(placed.step.action) is Exponential
            report(placed, squares, [tuple([windows[j] for j in placed.rotors])] if spreads else ())
        return self

    def relabel(self, placed: PlacedStep, report: Report) -> ArrayState:
        action = placed.step.action
        if not isinstance(action, Relabel) or action.matrix != ((1,),) or placed.step.controls:
            return self.rules.sparse(self.data).relabel(placed, report)
        # A plain shift only moves the window.
        (j,), (m,), box = placed.rotors, action.offset, list(self.data.windows)
        box[j] = range(box[j].start + m, box[j].stop + m)
        report(placed, None)
        return DenseState(self._on(box, self.data.array), self.rules)

    def spread(
        self, placed: PlacedStep, grown: list[int], budget: float, report: Report
    ) -> tuple[ArrayState, list[float]]:
        self.within_windows([placed], report)
        data = self.data
        density = data.array.real**2 + data.array.imag**2
        allowance = budget**2 / (2 * len(grown))
        windows, losses = list(data.windows), []
        for rotor in grown:
            marginal = density.swapaxes(data.qubits + rotor, 0).sum(tuple(range(1, density.ndim)))
            windows[rotor], loss = trimmed(windows[rotor], marginal, allowance)
            losses.append(loss)
        return self.rules.dense(data, tuple(windows)), losses

    def sample(
        self, axes: Sequence[int], angle_axes: Sequence[int], shots: int, rng: np.random.Generator
    ) -> dict[int, np.ndarray]:
        # Tracing out a wire is the same as measuring it and forgetting the result. So each shot
        # first picks labels for all wires but the angles', which leaves those in a pure state.
        array = self.data.array
        memory.require(array.nbytes * (2 if angle_axes else 1), "the outcomes' probabilities")
        others = [axis for axis in range(array.ndim) if axis not in angle_axes]
        states = array.transpose(others + list(angle_axes))
        shape, angle_shape = states.shape[: len(others)], states.shape[len(others) :]
        density = np.abs(np.atleast_1d(states))
        density *= density
        rows = choose(density.reshape(math.prod(shape), -1).sum(axis=1), shots, rng)
        columns = {}
        for axis in axes:
            stride = math.prod(shape[others.index(axis) + 1 :])
            columns[axis] = labels(self.data.spans[axis])[rows // stride % array.shape[axis]]
        if angle_axes:
            angles = draw_angles(states.reshape(-1, *angle_shape), rows, rng)
            columns.update(zip(angle_axes, angles.T, strict=True))
        return columns

    def collapse(
        self, axes: Sequence[int], values: Sequence[int], modulo: int | None, reset: bool
    ) -> Collapsed:
        spans, fixed = self.data.spans, dict(zip(axes, values, strict=True))
        if modulo is not None or any(value not in spans[axis] for axis, value in fixed.items()):
            return self.projected(axes, values, modulo)
        part = self.data.array[_index(spans, fixed)]
        return self._with_only(part, dict.fromkeys(axes, 0) if reset else fixed)

    def collapse_angle(self, axis: int, angle: float) -> Collapsed:
        phases = waves(labels(self.data.spans[axis]), angle)
        return self._with_only(np.tensordot(self.data.array, phases, (axis, 0)), {axis: 0})

    def _with_only(self, part: np.ndarray, fixed: dict[int, int]) -> Collapsed:
        """The state that is ``part`` at some fixed labels. A window that lacks its label moves."""
        spans = list(self.data.spans)
        for axis, label in fixed.items():
            spans[axis] = spans[axis] if label in spans[axis] else range(label, label + 1)
        array = zeros(tuple(spans))
        array[_index(spans, fixed)] = part
        return self.normalized(self._on(spans[self.data.qubits :], array), array)

    def weighted(self, factors: dict[int, LabelFunction]) -> Collapsed:
        memory.require_amplitudes(self.data.size, "a collapsed state")
        array = self.data.array.copy()
        for axis, factor in factors.items():
            np.moveaxis(array, axis, -1)[...] *= factor(labels(self.data.spans[axis]))
        return self.normalized(self._on(self.data.windows, array), array)

    def block(self, axes: Sequence[int], spans: Windows) -> LevelMatrix:
        pairs = [(own, self.data.spans[axis]) for own, axis in zip(spans, axes, strict=True)]
        if not all(own[0] in held and own[-1] in held for own, held in pairs):
            return self.rules.sparse(self.data).block(axes, spans)
        memory.require_amplitudes(self.data.size, "a Kraus operator's image", copies=3)
        inside = tuple(slice(own.start - held.start, own.stop - held.start) for own, held in pairs)

        def view(array: np.ndarray) -> np.ndarray:
            return np.moveaxis(array, axes, range(len(axes)))[inside]

        def restore(image: np.ndarray, keep_rest: bool) -> Collapsed:
            array = self.data.array.copy() if keep_rest else np.zeros_like(self.data.array)
            view(array)[...] = image.reshape(view(array).shape)
            return self.normalized(self._on(self.data.windows, array), array)

        return view(self.data.array).reshape(math.prod(shape_of(spans)), -1), restore


def _index(spans: Sequence[range], fixed: dict[int, int]) -> tuple:
    return tuple(
        fixed[axis] - span.start if axis in fixed else slice(None)
        for axis, span in enumerate(spans)
    )
