"""A circuit as the instruction loop reads it: runs of gates, and what stands between them."""

from __future__ import annotations

import functools
import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np

from shared_core.actions.kinds import constant_step
from shared_core.basics import checks
from shared_core.basics.angles import exact_turns
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import (
    AngleMeasurement,
    FeedForward,
    Instruction,
    Operation,
    Postselection,
    Readout,
    Snapshot,
    final_measurements,
    measurements_of,
    unconditional,
    wire_count,
)
from shared_core.engines.program.steps import PlacedStep, place

# What a run is for. "state" takes snapshots and ignores the measurements at the end. "samples"
# draws those together from the last state. "shot" makes every measurement where it stands.
Purpose: TypeAlias = Literal["state", "samples", "shot"]

_phase_step = functools.lru_cache(maxsize=64)(constant_step)


@dataclass(eq=False)
class Segment:
    """Gates with nothing random between them, by their positions in the circuit, and a phase.

    The circuit has this many ``qubits``, and ``scope`` is as in `PlacedStep`.
    """

    gates: dict[int, Operation]
    qubits: int
    scope: Hashable
    phase: float = 0.0

    @functools.cached_property
    def steps(self) -> list[PlacedStep]:
        """The phase and the gates as steps on the axes of a state."""
        steps = [PlacedStep(_phase_step(exact_turns(self.phase)), (), (), -1)] if self.phase else []
        for position, item in self.gates.items():
            steps += place(item.gate, item.qubits, item.rotors, self.qubits, position, self.scope)
        return steps


class Program:
    """All that engines need to know of a circuit with no unbound parameter.

    Each fact is worked out once, when it is first asked for.
    """

    # Whether it runs on a density matrix, for which a channel is as certain as a gate.
    mixed: ClassVar[bool] = False

    def __init__(self, circuit: Circuit, purpose: Purpose) -> None:
        self.circuit, self.purpose = circuit, purpose
        self.qubits, self.cutoffs = circuit.num_qubits, circuit.cutoffs
        self._scope = object()

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker in another process analyses for itself.
        return type(self), (self.circuit, self.purpose)

    @functools.cached_property
    def instructions(self) -> list[Instruction]:
        """The circuit's instructions. One that was just bound builds its gates for this."""
        return list(self.circuit)

    @functools.cached_property
    def measurements(self) -> dict[int, Readout]:
        """All measurements, by position."""
        binding = self.circuit._binding()
        return measurements_of(binding.blueprint.circuit if binding else self.instructions)

    @functools.cached_property
    def final(self) -> dict[int, Readout]:
        """The measurements at the end, which are in no stage."""
        if self.purpose == "shot" or not self.measurements:
            return {}
        return final_measurements(self.instructions, jointly=self.purpose == "samples")

    def segment(self, gates: dict[int, Operation], phase: float = 0.0) -> Segment:
        """Some gates of this run, which feed-forward or noise may have chosen."""
        return Segment(gates, self.qubits, self._scope, phase)

    def alone(self, position: int, item: Instruction) -> Segment | None:
        """An instruction that feed-forward chose as a segment, unless it is random."""
        return self.segment({position: item}) if type(item) is Operation else None

    @functools.cached_property
    def stages(self) -> list[tuple[int, Segment | Instruction]]:
        """The segments and the other instructions that the loop goes through, each after its
        position in the circuit. The first is a segment, and holds the global phase."""
        gates: dict[int, Operation] = {}
        phase = checks.real("global_phase", self.circuit.global_phase)
        stages: list[tuple[int, Segment | Instruction]] = [(0, self.segment(gates, phase))]
        is_open = True
        for position, item in enumerate(self.instructions):
            if type(item) is Operation:
                if not is_open:
                    stages.append((position, self.segment(gates := {})))
                gates[position], is_open = item, True
            elif position not in self.final and (
                self.purpose == "state" or type(item) is not Snapshot
            ):
                stages.append((position, item))
                is_open = False
        return stages

    @functools.cached_property
    def _between(self) -> dict[int, Instruction]:
        """The stages that are no segments, by position."""
        return {at: item for at, item in self.stages if not isinstance(item, Segment)}

    def has(self, kind: type, after: float = -1) -> bool:
        """Whether the loop meets this class of instruction past a position, conditional or not.

        Gates and the `final` measurements do not count.
        """
        return any(type(unconditional(i)) is kind for at, i in self._between.items() if at > after)

    @functools.cached_property
    def first_random(self) -> float:
        """The position from which on shots may differ. Earlier post-selections lose no shot."""
        certain = (Snapshot, Postselection)
        return next((at for at, i in self._between.items() if not isinstance(i, certain)), math.inf)

    @functools.cached_property
    def read_keys(self) -> frozenset[str]:
        """The keys that feed-forward reads."""
        readers = (item for item in self._between.values() if isinstance(item, FeedForward))
        return frozenset().union(*(item.keys for item in readers))

    @functools.cached_property
    def blank_rows(self) -> dict[str, np.ndarray]:
        """What each key holds until one of its measurements happens."""
        return {
            item.key: np.zeros(
                wire_count(item), float if type(item) is AngleMeasurement else np.int64
            )
            for item in self.measurements.values()
        }

    def axes(self, item: Instruction) -> list[int]:
        """The axes of a state that an instruction acts on."""
        return [*item.qubits, *(self.qubits + j for j in item.rotors)]
