"""What an engine is, and what the instruction loop needs from the state that it drives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from shared_core.basics.windows import Windows
from shared_core.engines.outcomes.integers import residues
from shared_core.engines.program.analysis import Program, Segment
from shared_core.engines.program.steps import PlacedStep, Squares
from shared_core.noise import Kraus
from shared_core.operators.algebra import Operator
from shared_core.states.interface import Amplitudes
from shared_core.states.queries import expectation
from shared_core.states.state import State


class Report(Protocol):
    """Hears of each step once it is done, with the squared error that each of its rotors caused.

    None counts as no error, so an engine that does not measure errors must refuse a tolerance.
    An exponential also gives ``boxes``: for each piece of the state that it acted on, the windows
    of its rotors. Its rounding grows with the energies on those.
    """

    def __call__(
        self, placed: PlacedStep, squares: Squares, boxes: Iterable[Windows] = (), /
    ) -> None: ...


class Job(NamedTuple):
    """A program to run from ``start``. A ``tolerance`` of None asks for no error bound.

    ``bond`` limits the bonds of a matrix product state.
    """

    program: Program
    start: State
    tolerance: float | None
    bond: int | None = None


class Engine(ABC):
    """One way to run circuits. It keeps nothing between calls."""

    def obstacle(self, job: Job) -> str | None:
        """Why this engine cannot run the job, with a way round; None if it can."""
        return None

    @abstractmethod
    def simulate(self, job: Job, rng: np.random.Generator) -> State:
        """The state before the final measurements, for one draw of everything random."""

    @abstractmethod
    def sample(
        self, job: Job, shots: int, rng: np.random.Generator, executor: Any
    ) -> dict[str, np.ndarray]:
        """The outcomes of all measurements, in shots that pass every post-selection."""


class Collapsed(NamedTuple):
    """A normalized state given some outcome, and the probability of that outcome.

    For an angle, ``probability`` is 2π times the probability density.
    """

    state: SimulationState
    probability: float


class SimulationState(ABC):
    """A state while a circuit runs. An *axis* numbers a wire, qubits first.

    `apply_steps`, `measure` and `measure_angle` may use the state up, and return its successor.
    The other methods leave it as it is, so that shots with different outcomes can share it.

    A state needs only the methods for instructions that its engine accepts. One that defines
    `measure` and `measure_angle` itself, and runs one shot at a time, needs no `sample`.
    """

    # Whether gates add no error, so that the bound need not look at their steps.
    exact: ClassVar[bool] = False

    @abstractmethod
    def copy(self) -> SimulationState:
        """A state that changes independently."""

    @abstractmethod
    def apply_steps(self, segment: Segment, report: Report) -> SimulationState:
        """The state after a run of gates. They come together, so that they can be fused."""

    @abstractmethod
    def result(self) -> Amplitudes:
        """The amplitudes, which stay valid until the state is used up."""

    def take_bond_errors(self) -> Sequence[tuple[int | None, float]]:
        """How far truncated bonds have moved the state since the last call, by gate position.

        None stands for the instruction that is running.
        """
        return ()

    def expectation(self, operator: Operator) -> complex:
        """⟨operator⟩, as a float if the operator is Hermitian."""
        return expectation(self.result(), operator)

    def sample(
        self, axes: Sequence[int], angle_axes: Sequence[int], shots: int, rng: np.random.Generator
    ) -> dict[int, np.ndarray]:
        """For each of the axes, a column with its bit, momentum or angle in each shot."""
        raise NotImplementedError

    def collapse(
        self, axes: Sequence[int], values: Sequence[int], modulo: int | None, reset: bool
    ) -> Collapsed:
        """Project on these bits and momenta, or their residues. ``reset`` then puts them at 0.

        The values may be impossible, and then the state is zero.
        """
        raise NotImplementedError

    def collapse_angle(self, axis: int, angle: float) -> Collapsed:
        """Project a rotor on an angle, and put it at ℓ = 0."""
        raise NotImplementedError

    def kraus_probabilities(self, channel: Kraus, axes: Sequence[int]) -> np.ndarray:
        """The chance of each of a channel's operators."""
        raise NotImplementedError

    def apply_kraus(self, channel: Kraus, axes: Sequence[int], choice: int) -> Collapsed:
        """Apply one of a channel's operators."""
        raise NotImplementedError

    def jump(self, axis: int, amplitudes: Callable[[np.ndarray], np.ndarray]) -> Collapsed:
        """Multiply by a function of one rotor's momentum: the amplitude of a jump from there."""
        raise NotImplementedError

    def measure(
        self, axes: Sequence[int], modulo: int | None, reset: bool, rng: np.random.Generator
    ) -> tuple[list[int], Collapsed]:
        """Draw one shot's values, and `collapse` on them."""
        columns = self.sample(sorted(axes), [], 1, rng)
        values = [int(residues(columns[axis], modulo)[0]) for axis in axes]
        return values, self.collapse(axes, values, modulo, reset)

    def measure_angle(self, axis: int, rng: np.random.Generator) -> tuple[float, Collapsed]:
        """Draw one shot's angle, and `collapse_angle` on it."""
        angle = float(self.sample([], [axis], 1, rng)[axis][0])
        return angle, self.collapse_angle(axis, angle)
