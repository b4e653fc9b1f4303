"""A state of explicit amplitudes, whose windows grow as an infinite rotor needs."""

from __future__ import annotations

import itertools
import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Generic, TypeAlias, TypeVar

import numpy as np

from shared_core.actions.kinds import Exponential, Iterated
from shared_core.basics.angles import cis, exact_turns, multiples
from shared_core.basics.windows import BIT, Windows, shape_of, to_ascending, window
from shared_core.engines.interface import Collapsed, Report, SimulationState
from shared_core.engines.outcomes.integers import residues
from shared_core.engines.program.analysis import Segment
from shared_core.engines.program.steps import PlacedStep
from shared_core.engines.truncation import growth
from shared_core.noise import Kraus
from shared_core.states.interface import Amplitudes

if TYPE_CHECKING:
    from shared_core.engines.arrays.rules import ArrayRules

Held = TypeVar("Held", bound=Amplitudes)
LabelFunction: TypeAlias = Callable[[np.ndarray], np.ndarray]
# A state as a matrix with a row for each level of some wires, and a function that makes a state
# from a matrix of that shape. Its second argument says whether the amplitudes on other levels stay.
LevelMatrix: TypeAlias = tuple[np.ndarray, Callable[[np.ndarray, bool], Collapsed]]

# A potential that could spread over more momenta than this is applied a cosine at a time.
_MAX_POTENTIAL_ROWS = 2**18


class ArrayState(SimulationState, Generic[Held]):
    """The amplitudes ``data``, under ``rules`` that may have its successor held the other way."""

    def __init__(self, data: Held, rules: ArrayRules) -> None:
        self.data, self.rules = data, rules

    @abstractmethod
    def occupied(self) -> int:
        """How many amplitudes are not zero."""

    @abstractmethod
    def within_windows(self, steps: list[PlacedStep], report: Report) -> ArrayState:
        """Apply steps that move no infinite rotor."""

    @abstractmethod
    def relabel(self, placed: PlacedStep, report: Report) -> ArrayState:
        """Apply a step that moves an infinite rotor, and is no exponential."""

    @abstractmethod
    def spread(
        self, placed: PlacedStep, grown: list[int], budget: float, report: Report
    ) -> tuple[ArrayState, list[float]]:
        """Apply an exponential, and cut tails of norm ``budget`` from the ``grown`` rotors.

        The squared loss of each comes second.
        """

    @abstractmethod
    def weighted(self, factors: dict[int, LabelFunction]) -> Collapsed:
        """Multiply by a function of the label on each of some axes."""

    @abstractmethod
    def block(self, axes: Sequence[int], spans: Windows) -> LevelMatrix:
        """The amplitudes whose labels on some axes lie in ``spans``."""

    def result(self) -> Held:
        return self.data

    def copy(self) -> ArrayState:
        return self.rules.owned(self)

    def apply_steps(self, segment: Segment, report: Report) -> ArrayState:
        return self.run(segment.steps, report)

    def run(self, steps: Sequence[PlacedStep], report: Report) -> ArrayState:
        """`apply_steps`, for steps that need not come from a circuit."""
        if Iterated not in {type(placed.step.action) for placed in steps}:
            return self._run_plain(steps, report)
        # It works with both kinds of state, which derive from this class.
        from shared_core.engines.arrays import powers

        state: ArrayState = self
        for iterated, group in itertools.groupby(steps, lambda p: type(p.step.action) is Iterated):
            if iterated:
                for placed in group:
                    state = powers.apply(state, placed, report)
            else:
                state = state._run_plain(list(group), report)
        return state

    def _run_plain(self, steps: Sequence[PlacedStep], report: Report) -> ArrayState:
        if not self.rules.infinite and not self.rules.long_rotors:
            return self.within_windows(list(steps), report)
        state: ArrayState = self
        for changing, group in itertools.groupby(steps, self.rules.changes_windows):
            if changing:
                for placed in group:
                    state = state._grow(placed, 0, report)
            else:
                state = state.within_windows(list(group), report)
        return state

    def _grow(self, placed: PlacedStep, depth: int, report: Report) -> ArrayState:
        """A step that needs windows of its own. Its gate has been halved ``depth`` times."""
        rules, action = self.rules, placed.step.action
        if rules.infinite.isdisjoint(placed.rotors):
            return rules.sparse(self.data).stiff_step(placed, report)
        if not isinstance(action, Exponential):
            return self.relabel(placed, report)
        box, cutoffs = list(rules.box(self.data)), tuple(rules.cutoffs[j] for j in placed.rotors)
        wider = growth.working_windows(action, tuple(box[j] for j in placed.rotors), cutoffs)
        state: ArrayState = self
        if len(parts := self._parts(placed, wider, depth)) > 1 or wider is None:
            for part in parts:
                state = state._grow(part, depth + (len(parts) - 1).bit_length(), report)
            return state
        for j, span in zip(placed.rotors, wider, strict=True):
            box[j] = span
        grown = [j for j in placed.rotors if j in rules.infinite]
        state = rules.held_on(self, tuple(box))
        state, losses = state.spread(placed, grown, rules.trim / 2**depth, report)
        report(placed._replace(rotors=tuple(grown)), np.array(losses))
        return state

    def _parts(self, placed: PlacedStep, wider: Windows | None, depth: int) -> list[PlacedStep]:
        """An exponential, in pieces if the windows that it needs are unknown or too wide."""
        if wider is None:
            return growth.halves(placed, depth)
        wide = math.prod(shape_of(wider)) > _MAX_POTENTIAL_ROWS
        free = self.rules.infinite.issuperset(placed.rotors)
        return growth.cosines(placed) if wide and free else [placed]

    def normalized(self, data: Held, values: np.ndarray) -> Collapsed:
        """A state of new ``data``, whose ``values`` are scaled in place to norm 1 unless zero."""
        probability = float(np.vdot(values, values).real)
        values /= math.sqrt(probability) or 1
        return Collapsed(type(self)(data, self.rules), probability)

    def projected(
        self, axes: Sequence[int], values: Sequence[int], modulo: int | None
    ) -> Collapsed:
        """`collapse` with no reset, which leaves the labels as they are."""

        def indicator(value: int) -> LabelFunction:
            return lambda column: residues(column, modulo) == value

        return self.weighted(dict(zip(axes, map(indicator, values), strict=True)))

    def jump(self, axis: int, amplitudes: LabelFunction) -> Collapsed:
        return self.weighted({axis: amplitudes})

    def kraus_probabilities(self, channel: Kraus, axes: Sequence[int]) -> np.ndarray:
        operators, spans = ascending_kraus(channel)
        return kraus_chances(operators, self.block(axes, spans)[0])

    def apply_kraus(self, channel: Kraus, axes: Sequence[int], choice: int) -> Collapsed:
        operators, spans = ascending_kraus(channel)
        matrix, restore = self.block(axes, spans)
        return restore(operators[choice] @ matrix, choice == 0)


def waves(momenta: np.ndarray, angle: float) -> np.ndarray:
    """e^{iℓθ} for each momentum, however large."""
    return cis(multiples(exact_turns(angle), momenta))


def kraus_chances(operators: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """The chance of each operator, for a state given as a matrix with a row for each level."""
    density = matrix @ matrix.conj().T
    chances = ((operators @ density) * operators.conj()).sum(axis=(1, 2)).real
    outside = 1 - density.trace().real
    # Less than this is the rounding of the norm, and the first operator may annihilate it.
    chances[0] += outside if outside > 1e-12 else 0
    return np.maximum(chances, 0)


def ascending_kraus(channel: Kraus) -> tuple[np.ndarray, Windows]:
    """A channel's operators with their levels in ascending order, and the range of each wire."""
    spans = (BIT,) * channel.num_qubits + tuple(map(window, channel.cutoffs))
    stack = channel.operators
    tensor = stack.reshape(len(stack), *shape_of(spans) * 2)
    return to_ascending(tensor, (range(len(stack)), *spans * 2)).reshape(stack.shape), spans
