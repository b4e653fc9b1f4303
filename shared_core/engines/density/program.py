"""A circuit as a density matrix meets it: what a pure state would draw at random is a segment."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from shared_core.actions.kinds import constant_step
from shared_core.circuit.instructions import (
    FeedForward,
    Instruction,
    Noise,
    Postselection,
    Readout,
    Reset,
    unconditional,
)
from shared_core.engines.program.analysis import Program, Segment
from shared_core.engines.program.steps import PlacedStep

# One wire of a measurement, as its key and its column.
Column: TypeAlias = tuple[str, int]

_IDENTITY = constant_step(Fraction(0))


@dataclass(eq=False, kw_only=True)
class Average(Segment):
    """One instruction, as the channel that averages over whatever it draws or reads."""

    item: Instruction
    position: int

    @functools.cached_property
    def steps(self) -> list[PlacedStep]:
        """One idle step, under which the instruction is reported."""
        return [PlacedStep(_IDENTITY, (), (), self.position)]


class MixedProgram(Program):
    """Noise and resets are averaged. For a state, so are measurements and feed-forward, which
    samples need to record and leave to the tree of shots."""

    mixed = True

    def alone(self, position: int, item: Instruction) -> Segment | None:
        is_outcome = self.purpose == "state" and isinstance(item, Readout | FeedForward)
        if is_outcome or isinstance(item, Noise | Reset):
            return Average({}, self.qubits, self._scope, item=item, position=position)
        return super().alone(position, item)

    @functools.cached_property
    def stages(self) -> list[tuple[int, Segment | Instruction]]:
        stages: list[tuple[int, Segment | Instruction]] = []
        for position, item in super().stages:
            if isinstance(item, Segment) or (average := self.alone(position, item)) is None:
                stages.append((position, item))
                continue
            stages.append((position, average))
            if isinstance(selection := unconditional(item), Postselection):
                # The average has projected where the condition holds. This one, on no wire,
                # finds the chance of passing and renormalizes.
                stages.append((position, Postselection(selection.values, (), ())))
        return stages

    @functools.cached_property
    def awaited(self) -> list[frozenset[Column]]:
        """For each position, the outcomes that feed-forward may yet read after it."""
        found, columns = [], frozenset[Column]()
        for item in reversed(self.instructions):
            found.append(columns)
            if self.purpose != "state":
                continue
            if isinstance(item, FeedForward):
                columns |= {(symbol.key, symbol.column or 0) for symbol in item.outcomes}
            elif isinstance(item, Readout):
                columns = frozenset(column for column in columns if column[0] != item.key)
        return found[::-1]

    def readers(self, position: int, key: str) -> dict[int, FeedForward]:
        """By position, the instructions that may read what a measurement gave."""
        found = {}
        for at, item in enumerate(self.instructions[position + 1 :], position + 1):
            if isinstance(item, Readout) and item.key == key:
                break
            if isinstance(item, FeedForward) and any(own.key == key for own in item.outcomes):
                found[at] = item
        return found
