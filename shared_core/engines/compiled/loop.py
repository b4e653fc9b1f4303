"""The instruction loop for a small dense state, whose segments run as compiled routines."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from shared_core.basics.runtime.cache import TABLES
from shared_core.circuit.blueprints import Blueprint
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import Operation
from shared_core.circuit.rewriting import with_values
from shared_core.engines.compiled.routine import Routine
from shared_core.engines.dense.state import DenseState
from shared_core.engines.interface import Job, SimulationState
from shared_core.engines.program.analysis import Program, Purpose, Segment
from shared_core.engines.program.steps import PlacedStep
from shared_core.engines.trajectories.loop import InstructionLoop
from shared_core.engines.trajectories.tree import Tree
from shared_core.gates.base import is_opaque


class OpenProgram(Program):
    """A circuit with its parameters open, and without its global phase. Runs share it."""

    @classmethod
    def of(cls, blueprint: Blueprint, purpose: Purpose) -> OpenProgram:
        """The one that a blueprint keeps."""
        if (cls, purpose) not in blueprint.derived:
            circuit: Circuit = blueprint.circuit.copy()
            circuit.global_phase = 0.0
            program = cls(circuit, purpose)
            # Threads that share it must agree on its segments, which count by identity.
            _ = program.segments
            blueprint.derived.setdefault((cls, purpose), program)
        return blueprint.derived[cls, purpose]

    @functools.cached_property
    def segments(self) -> dict[Segment, bool]:
        """Those among the stages, and whether each is the same in every run."""
        found = (item for _, item in self.stages if isinstance(item, Segment))
        return {own: not any(is_opaque(item.gate) for item in own.gates.values()) for own in found}


class Routines:
    """The routines of one run. A user's callable may give other values in the next."""

    def __init__(self, program: OpenProgram, tracked: bool) -> None:
        self._program, self._tracked, self._scope = program, tracked, object()
        self._made: dict[Hashable, Routine] = {}

    def of_gates(self, key: Hashable, gates: Any, lasting: bool) -> Routine:
        """That of pairs (position, gate), which ``key`` stands for, in all runs if ``lasting``."""

        def build() -> Routine:
            program = self._program
            return Routine(list(gates), program.qubits, program.cutoffs, self._tracked, self._scope)

        if lasting:
            return TABLES.get((key, self._tracked), build)
        if key not in self._made:
            self._made[key] = build()
        return self._made[key]

    def of_gate(self, position: int, item: Operation) -> Routine:
        """That of a gate that feed-forward or noise has chosen."""
        key = self._program, position, item
        return self.of_gates(key, [(position, item)], not is_opaque(item.gate))

    def of_segment(self, segment: Segment) -> Routine:
        """That of one of the program's `segments`."""
        return self.of_gates(segment, segment.gates.items(), self._program.segments[segment])

    def bound(self, gates: Iterable[tuple[int, Operation]], named: Mapping[str, Any]) -> Segment:
        """Pairs (position, gate) with their values, as the dense engine takes them in this run."""
        own = {position: with_values(item, named) for position, item in gates}
        return Segment(own, self._program.qubits, self._scope)


class CompiledLoop(InstructionLoop):
    """Runs an `OpenProgram` with the ``named`` values."""

    _program: OpenProgram

    def __init__(self, job: Job, tree: Tree, named: Mapping[str, Any]) -> None:
        super().__init__(job, tree)
        self._named, self._routines = named, Routines(self._program, job.tolerance is not None)

    def _bound(self, segment: Segment) -> Segment:
        return self._routines.bound(segment.gates.items(), self._named)

    def _apply(self, state: SimulationState, segment: Segment, start: int, weight: float) -> Any:
        if segment not in self._program.segments:
            # Feed-forward or noise chose this gate, and may never choose it again.
            return super()._apply(state, self._bound(segment), start, weight)
        if not segment.gates:
            return state
        assert isinstance(state, DenseState)
        losses = self._routines.of_segment(segment).run(
            state.data.array.reshape(1, -1), self._named
        )
        if self._tracker is not None:

            def steps() -> Iterator[PlacedStep]:
                yield from self._bound(segment).steps

            losses.add_to(self._tracker, np.array([weight]))
            self._tracker.follow_tails(steps())
        self._progress.advance(weight * len(segment.gates))
        return state
