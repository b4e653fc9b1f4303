"""The simulation state that is a density matrix for each outcome that has yet to be read."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from shared_core.basics.windows import Windows
from shared_core.circuit.instructions import (
    AngleMeasurement,
    FeedForward,
    Instruction,
    Measurement,
    Noise,
    Operation,
    Postselection,
    Reset,
)
from shared_core.engines.density import channels, outcomes
from shared_core.engines.density.gates import GateRules
from shared_core.engines.density.program import Average, Column, MixedProgram
from shared_core.engines.density.quadrature import AngleRule
from shared_core.engines.interface import Collapsed, Report, SimulationState
from shared_core.engines.program.analysis import Segment
from shared_core.engines.program.steps import PlacedStep, Squares
from shared_core.engines.truncation.step_errors import WRAP_FACTOR
from shared_core.noise import Kraus
from shared_core.noise.kinds import Jumps, RandomPhase, RandomShift
from shared_core.operators.algebra import Operator
from shared_core.states.mixed_matrix import DensityMatrix
from shared_core.states.queries import expectation

# The outcomes of a branch that are not 0, which is also what a key holds until it is measured.
Label: TypeAlias = frozenset[tuple[Column, Any]]
# What becomes of a branch: some parts, each after the outcomes that it adds.
Parts: TypeAlias = Iterator[tuple[dict[Column, Any], DensityMatrix]]

# The entries carry rounding of 1e-16, so a smaller probability has hardly a correct digit.
_IMPOSSIBLE = 1e-14


class _Errors:
    """Adds the squared errors of all branches, whose purifications are orthogonal."""

    def __init__(self) -> None:
        self._found: dict[Any, tuple[PlacedStep, Squares, list[Windows]]] = {}

    def branch(self) -> Report:
        """What hears of the steps of one more branch."""
        counts: Counter[Any] = Counter()

        def report(placed: PlacedStep, squares: Squares, boxes: Iterable[Windows] = ()) -> None:
            counts[kind := (placed.position, placed.rotors, type(placed.step.action))] += 1
            first, total, held = self._found.get(key := (kind, counts[kind]), (placed, None, []))
            if squares is not None:
                total = squares if total is None else total + squares
            self._found[key] = first, total, [*{*held, *boxes}]

        return report

    def tell(self, report: Report) -> None:
        """Pass the sums on."""
        for entry in self._found.values():
            report(*entry)


class DensityState(SimulationState):
    """Its ``branches`` add up to the density matrix. They merge once no feed-forward can tell
    them apart, so there is just one at the end, and always when drawing samples."""

    def __init__(
        self, branches: dict[Label, DensityMatrix], program: MixedProgram, rules: GateRules
    ) -> None:
        self._branches, self._program, self._rules = branches, program, rules

    def _with(self, branches: dict[Label, DensityMatrix]) -> DensityState:
        return DensityState(branches, self._program, self._rules)

    def copy(self) -> DensityState:
        return self._with({label: rho.scaled(1) for label, rho in self._branches.items()})

    def result(self) -> Any:
        (rho,) = self._branches.values()
        return rho

    def expectation(self, operator: Operator) -> complex:
        return sum(expectation(rho, operator) for rho in self._branches.values())

    def apply_steps(self, segment: Segment, report: Report) -> DensityState:
        errors, before = _Errors(), self._branches
        after: dict[Label, DensityMatrix] = {}
        awaited = self._program.awaited[segment.position] if isinstance(segment, Average) else None
        while before:
            label, rho = before.popitem()
            count, size, added = len(after), rho.array.nbytes, 0
            parts, known = self._parts(rho, label, segment, errors.branch), dict(label)
            del rho
            for read, part in parts:
                pairs = (known | read).items()
                key = frozenset(p for p in pairs if p[1] and (awaited is None or p[0] in awaited))
                added += 0 if key in after else part.array.nbytes
                after[key] = channels.added(after[key], part) if key in after else part
            if count and added > size:
                outcomes.require_branches(len(before), added - size)
        errors.tell(report)
        if isinstance(segment, Average):
            report(segment.steps[0], None)
        return self._with(after)

    def _parts(
        self, rho: DensityMatrix, label: Label, segment: Segment, listen: Callable[[], Report]
    ) -> Parts:
        """What a segment makes of one branch."""
        program = self._program
        if not isinstance(segment, Average):
            yield {}, self._rules.apply(rho, segment.steps, listen())
            return
        item: Instruction | None = segment.item
        if isinstance(item, FeedForward):
            rows = {key: program.blank_rows[key].tolist() for key in item.keys}
            for (key, column), value in label:
                if key in rows:
                    rows[key][column] = value
            item = item.resolve(rows)
        if item is None:
            yield {}, rho
        elif isinstance(item, Operation):
            yield {}, self._gate(rho, item, segment.position, listen())
        elif isinstance(item, Noise):
            yield {}, self._noise(rho, item, segment.position, listen)
        elif isinstance(item, Postselection):
            part = channels.projected(rho, program.axes(item), item.values, item.modulo)
            yield from [({}, part)] if part.trace > 0 else []
        elif isinstance(item, Measurement):
            yield from self._measured(rho, item, segment, listen())
        elif isinstance(item, AngleMeasurement) and (
            (item.key, 0) in program.awaited[segment.position]
        ):
            (axis,) = program.axes(item)
            rule = AngleRule(program, segment.position, item.key, rho.windows)
            nodes = rule.nodes(width := rho.array.shape[axis])
            outcomes.require_branches(len({n.told for n in nodes}), rho.array.nbytes // width**2)
            for angle, weight, told in nodes:
                if (part := channels.at_angle(rho, axis, angle, weight)).trace > 0:
                    yield {(item.key, 0): told}, part
        else:
            assert isinstance(item, Reset | AngleMeasurement)
            yield {}, functools.reduce(channels.reset, program.axes(item), rho)

    def _gate(
        self, rho: DensityMatrix, item: Operation, position: int, report: Report
    ) -> DensityMatrix:
        return self._rules.apply(rho, self._program.segment({position: item}).steps, report)

    def _noise(
        self, rho: DensityMatrix, item: Noise, position: int, listen: Callable[[], Report]
    ) -> DensityMatrix:
        channel, axes = item.channel, self._program.axes(item)
        if isinstance(channel, RandomPhase):
            return channels.dephased(rho, axes[0], channel)
        if isinstance(channel, Jumps):
            return channels.jumped(rho, axes[0], channel)
        if isinstance(channel, Kraus):
            return channels.mapped(rho, axes, channel)
        assert isinstance(channel, RandomShift)

        def shifted(shift: int, chance: float) -> DensityMatrix:
            gate, part = Operation(channel._gate(shift), (), item.rotors), rho.scaled(chance)
            return self._gate(part, gate, position, listen()) if shift else part

        parts = (shifted(*pair) for pair in channel._chances().items() if pair[1])
        return functools.reduce(channels.added, parts)

    def _measured(
        self, rho: DensityMatrix, item: Measurement, stage: Average, report: Report
    ) -> Parts:
        """Only the wires that feed-forward will read split the branch."""
        program, read = self._program, {}
        for column, axis in enumerate(program.axes(item)):
            if (item.key, column) not in program.awaited[stage.position]:
                rho = channels.unread(rho, axis, item.modulo)
                continue
            read[item.key, column], j = axis, axis - rho.qubits
            if j >= 0 and (cutoff := program.cutoffs[j]) is not None:
                square = WRAP_FACTOR**2 * outcomes.misreading_at_edge(rho, item, axis, cutoff)
                report(stage.steps[0]._replace(rotors=(j,)), np.array([square]))
        if not read:
            yield {}, rho
            return
        for values, part in outcomes.readings(rho, item, [*read.values()], program.cutoffs):
            yield dict(zip(read, values, strict=True)), part

    def sample(
        self, axes: Sequence[int], angle_axes: Sequence[int], shots: int, rng: np.random.Generator
    ) -> dict[int, np.ndarray]:
        return outcomes.draw(self.result(), axes, angle_axes, shots, rng)

    def _normalized(self, parts: dict[Label, DensityMatrix]) -> Collapsed:
        probability = sum(part.trace for part in parts.values())
        if probability <= _IMPOSSIBLE:
            return Collapsed(self._with(parts), 0.0)
        for part in parts.values():
            part.array /= probability
        return Collapsed(self._with({k: p for k, p in parts.items() if p.trace > 0}), probability)

    def collapse(
        self, axes: Sequence[int], values: Sequence[int], modulo: int | None, reset: bool
    ) -> Collapsed:
        # A reset is a channel, and never comes here. A conditional post-selection has no axes.
        return self._normalized(
            {
                label: channels.projected(rho, axes, values[: len(axes)], modulo)
                for label, rho in self._branches.items()
            }
        )

    def collapse_angle(self, axis: int, angle: float) -> Collapsed:
        return self._normalized({frozenset(): channels.at_angle(self.result(), axis, angle)})
