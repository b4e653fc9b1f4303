"""The Clifford engine: the instruction loop for one shot, and faster ways for many."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.runtime.progress import track
from shared_core.circuit.instructions import (
    AngleMeasurement,
    Instruction,
    Operation,
    Readout,
    Reset,
)
from shared_core.engines.interface import Job
from shared_core.engines.program.analysis import Program
from shared_core.engines.stabilizer import obstacles
from shared_core.engines.stabilizer.amplitudes import branches_of
from shared_core.engines.stabilizer.branches import bytes_for, require_branches
from shared_core.engines.stabilizer.feedforward import ShotDependent, ShotFrames, fits_frames
from shared_core.engines.stabilizer.sampling import (
    DeferredMeasurements,
    IncoherentBranches,
    Readings,
)
from shared_core.engines.stabilizer.state import StabilizerState
from shared_core.engines.trajectories import records
from shared_core.engines.trajectories.engine import ONE_SHOT, TrajectoryEngine
from shared_core.engines.trajectories.loop import InstructionLoop
from shared_core.engines.truncation.bound import ErrorBound
from shared_core.gates import PrepareRotor
from shared_core.states.state import State

_MAX_DENSE_QUBITS = 24
_FEW_WIRES = 10
_MANY_BRANCHES = 2**12


class CliffordEngine(TrajectoryEngine):
    """Runs Clifford gates on infinite rotors, and adds no error."""

    def obstacle(self, job: Job) -> str | None:
        return obstacles.obstacle(job.program.circuit, job.start)

    def suits(self, job: Job) -> bool:
        """Whether this engine is the better choice, for a job that has no `obstacle`."""
        program, data = job.program, job.start._data
        # The array engines share one run among the shots that have the same history.
        few_wires = program.qubits + len(program.cutoffs) <= _FEW_WIRES
        dependent = _shot_dependent(program.instructions) if few_wires else []
        if dependent and (_reads_angles(program) or not all(map(fits_frames, dependent))):
            return False
        if not data.explicit or data.qubits > _MAX_DENSE_QUBITS:
            return True
        return data.count_nonzero() <= _MANY_BRANCHES

    def begin(self, job: Job) -> StabilizerState:
        _require_preparations(job.program)
        return StabilizerState(branches_of(job.start._data))

    def simulate(self, job: Job, rng: np.random.Generator) -> State:
        # The bound costs nothing here, so it is kept even where none was asked for.
        tolerance = math.inf if job.tolerance is None else job.tolerance
        return self.follow(job._replace(tolerance=tolerance), ONE_SHOT, rng)

    def sample(
        self, job: Job, shots: int, rng: np.random.Generator, executor: Any
    ) -> dict[str, np.ndarray]:
        program, start = job.program, job.start._record
        ErrorBound(program.cutoffs, start).warn(job.tolerance, start)
        rows = _cheapest_samples(job, shots, rng)
        return records.by_key(
            program.measurements, dict(zip(program.measurements, rows, strict=True))
        )


def _shot_dependent(instructions: Iterable[Instruction]) -> list[ShotDependent]:
    return [item for item in instructions if isinstance(item, ShotDependent)]


def _reads_angles(program: Program) -> bool:
    return AngleMeasurement in map(type, program.measurements.values())


def _growth(instructions: Iterable[Instruction], collapsing: bool) -> int:
    """The factor by which preparations multiply the branches.

    If ``collapsing``, this is the largest factor between two readouts of a rotor.
    """
    largest = factor = 1
    for item in instructions:
        if type(item) is Operation:
            if type(item.gate) is PrepareRotor:
                factor *= len(item.gate.amplitudes)
                largest = max(largest, factor)
        elif collapsing and item.rotors and isinstance(item, Readout | Reset):
            factor = 1
    return largest


def _require_preparations(program: Program) -> None:
    made = (item for at, item in enumerate(program.instructions) if at not in program.final)
    require_branches(_growth(made, collapsing=True), program.qubits, len(program.cutoffs))


def _cheapest_samples(job: Job, shots: int, rng: np.random.Generator) -> Readings:
    """Use the cheapest method that is exact."""
    program, branches = job.program, branches_of(job.start._data)
    instructions = program.instructions
    special = [i for i in instructions if type(i) is not Operation or type(i.gate) is PrepareRotor]
    count = len(branches) * _growth(special, collapsing=False)
    dependent = _shot_dependent(special)
    incoherent = count == 1 or (not _reads_angles(program) and branches.distinct())
    if incoherent and all(map(fits_frames, dependent)):
        preparations = [item.gate for item in special if isinstance(item, Operation)]
        mixture = ShotFrames if dependent else IncoherentBranches
        return mixture(branches, preparations, shots, rng).run(instructions)
    each_shot = len(branches) * _growth(special, collapsing=True)
    size = bytes_for(count, program.qubits, len(program.cutoffs))
    if not dependent and count <= shots * each_shot and memory.fits(size):
        return DeferredMeasurements(branches, program).draw(shots, rng)
    return _shot_by_shot(job, StabilizerState(branches), shots, rng)


def _shot_by_shot(
    job: Job, start: StabilizerState, shots: int, rng: np.random.Generator
) -> Readings:
    job, recorded = Job(Program(job.program.circuit, "shot"), job.start, None), []
    _require_preparations(job.program)
    for shot in track(np.arange(shots)[:, None], "sample"):
        loop = InstructionLoop(job, ONE_SHOT)
        (_,) = loop.run(start.copy, rng)
        recorded += [records.Recorded(at, shot, rows) for at, _, rows in loop.history.recorded]
    return list(records.by_position(job.program, recorded, shots).values())
