"""When the default engine hands a job to compiled routines, and the engine that runs them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from shared_core.basics.angles import phase_factor
from shared_core.engines.arrays.engines import DenseEngine
from shared_core.engines.arrays.state import ArrayState
from shared_core.engines.compiled.loop import CompiledLoop, OpenProgram
from shared_core.engines.dense.state import DenseState
from shared_core.engines.interface import Job
from shared_core.engines.trajectories.tree import Tree


class CompiledEngine(DenseEngine):
    """Runs an `OpenProgram` with the ``named`` values and a global ``phase``."""

    def __init__(self, named: Mapping[str, Any], phase: Any) -> None:
        self.named, self._phase = named, phase

    def begin(self, job: Job) -> ArrayState:
        state = super().begin(job)
        if self._phase and isinstance(state, DenseState):
            state.data.array *= phase_factor(self._phase)
        return state

    def loop(self, job: Job, tree: Tree) -> CompiledLoop:
        if job.program.purpose != "samples" or job.program.first_random == math.inf:
            return CompiledLoop(job, tree, self.named)
        from shared_core.engines.compiled.shots import BatchLoop

        return BatchLoop(job, tree, self.named)


def opened(job: Job) -> tuple[CompiledEngine, Job]:
    """The engine for a job on a small state, and the job as that takes it."""
    circuit = job.program.circuit
    blueprint, named = circuit._binding() or (circuit._blueprint(), {})
    program = OpenProgram.of(blueprint, job.program.purpose)
    return CompiledEngine(named, circuit.global_phase), job._replace(program=program)
