"""A slow engine in one file: a whole array, which each step multiplies by its full matrix.

It shares no kernel, table or measurement code with the real engines, and tracks no error.
"""

import numpy as np

from shared_core.actions.lowering import lower
from shared_core.basics.windows import BIT, window
from shared_core.engines.interface import Collapsed, SimulationState
from shared_core.engines.trajectories.engine import TrajectoryEngine
from shared_core.states.dense import DenseAmplitudes

ANGLES = np.linspace(0, 2 * np.pi, 2048, endpoint=False)


class ToyEngine(TrajectoryEngine):
    def obstacle(self, job):
        if None in job.program.cutoffs:
            return "it has an infinite rotor; give every rotor a cutoff"
        return None if job.tolerance is None else "it bounds no error; pass tolerance=None"

    def begin(self, job):
        windows = tuple(map(window, job.program.cutoffs))
        return ToyState(job.program.qubits, windows, job.start._data.box(windows))


class ToyState(SimulationState):
    def __init__(self, qubits, windows, array):
        self.qubits, self.windows, self.array = qubits, windows, array
        self.labels = [np.array(span) for span in (BIT,) * qubits + windows]

    def with_array(self, array):
        return ToyState(self.qubits, self.windows, array)

    def acted(self, matrix, axes):
        front = np.moveaxis(self.array, axes, range(len(axes)))
        image = (matrix @ front.reshape(len(matrix), -1)).reshape(front.shape)
        return self.with_array(np.moveaxis(image, range(len(axes)), axes))

    def normalized(self):
        norm = np.linalg.norm(self.array)
        return Collapsed(self.with_array(self.array / (norm or 1)), norm**2)

    def projected(self, axis, row):
        """Apply |0⟩⟨row| on one wire."""
        return self.acted(np.outer(self.labels[axis] == 0, row), [axis])

    def copy(self):
        return self.with_array(self.array.copy())

    def result(self):
        return DenseAmplitudes(self.qubits, self.windows, np.ascontiguousarray(self.array))

    def apply_steps(self, segment, report):
        state = self
        for placed in segment.steps:
            local = lower(placed.step, tuple(self.windows[j] for j in placed.rotors))
            size = np.prod([len(self.labels[axis]) for axis in placed.axes], dtype=int)
            state = state.acted(local.apply(np.eye(size, dtype=complex)), placed.axes)
            report(placed, None)
        return state

    def sample(self, axes, angle_axes, shots, rng):
        array, values = self.array, list(self.labels)
        for axis in angle_axes:
            waves = np.exp(1j * np.outer(ANGLES, self.labels[axis]))
            array, values[axis] = (
                np.moveaxis(np.tensordot(waves, array, (1, axis)), 0, axis),
                ANGLES,
            )
        chances = np.abs(array.ravel()) ** 2
        drawn = rng.choice(array.size, shots, p=chances / chances.sum())
        places = np.unravel_index(drawn, array.shape)
        return {axis: values[axis][places[axis]] for axis in [*axes, *angle_axes]}

    def collapse(self, axes, values, modulo, reset):
        state = self
        for axis, value in zip(axes, values, strict=True):
            kept = (self.labels[axis] % modulo if modulo else self.labels[axis]) == value
            state = state.projected(axis, kept) if reset else state.acted(np.diag(kept), [axis])
        return state.normalized()

    def collapse_angle(self, axis, angle):
        return self.projected(axis, np.exp(1j * angle * self.labels[axis])).normalized()

    def jump(self, axis, amplitudes):
        return self.acted(np.diag(amplitudes(self.labels[axis])), [axis]).normalized()

    def apply_kraus(self, channel, axes, choice):
        # A channel's matrices hold ℓ at index ℓ mod d, and ours ascend.
        shape = [len(self.labels[axis]) for axis in axes]
        grid = np.ix_(*(self.labels[axis] for axis in axes))
        order = np.ravel_multi_index(grid, shape, mode="wrap").ravel()
        return self.acted(channel.operators[choice][np.ix_(order, order)], axes).normalized()

    def kraus_probabilities(self, channel, axes):
        choices = range(len(channel.operators))
        return np.array([self.apply_kraus(channel, axes, k).probability for k in choices])
