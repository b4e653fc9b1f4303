"""The engine of ``method="density_matrix"``."""

from __future__ import annotations

from typing import Any

import numpy as np

from shared_core.basics.windows import BIT, window
from shared_core.circuit.instructions import AngleMeasurement
from shared_core.engines.arrays.engines import trim_budget
from shared_core.engines.density.gates import GateRules
from shared_core.engines.density.program import MixedProgram
from shared_core.engines.density.quadrature import AngleRule, NoQuadrature
from shared_core.engines.density.state import DensityState
from shared_core.engines.interface import Job
from shared_core.engines.program.analysis import Program
from shared_core.engines.trajectories.engine import TrajectoryEngine
from shared_core.states.mixed import MixedState
from shared_core.states.mixed_matrix import DensityMatrix, require_matrices


class DensityEngine(TrajectoryEngine):
    """Runs the instruction loop on a `MixedProgram`, which leaves a state nothing to draw."""

    state_class = MixedState

    def obstacle(self, job: Job) -> str | None:
        program = _mixed(job).program
        assert isinstance(program, MixedProgram)
        try:
            for position, item in program.measurements.items():
                if isinstance(item, AngleMeasurement) and program.purpose == "state":
                    # Wider windows, which only the run finds, can only take more nodes.
                    AngleRule(program, position, item.key, (window(0),) * len(program.cutoffs))
        except NoQuadrature as cause:
            return str(cause)
        return None

    def begin(self, job: Job) -> DensityState:
        program = job.program
        data: Any = job.start._data
        assert isinstance(program, MixedProgram)
        pairs = zip(data.windows, program.cutoffs, strict=True)
        windows = tuple(span if cutoff is None else window(cutoff) for span, cutoff in pairs)
        require_matrices((BIT,) * program.qubits + windows, copies=3)
        is_mixed = isinstance(data, DensityMatrix)
        rho = data.scaled(1) if is_mixed else DensityMatrix.of(data, program.cutoffs)
        trim = trim_budget(job._replace(program=Program(program.circuit, program.purpose)))
        rules = GateRules(program.cutoffs, trim, job.tolerance is not None)
        return DensityState({frozenset(): rho}, program, rules)

    def simulate(self, job: Job, rng: np.random.Generator) -> Any:
        return super().simulate(_mixed(job), rng)

    def sample(
        self, job: Job, shots: int, rng: np.random.Generator, executor: Any
    ) -> dict[str, np.ndarray]:
        return super().sample(_mixed(job), shots, rng, executor)


def _mixed(job: Job) -> Job:
    return job._replace(program=MixedProgram(job.program.circuit, job.program.purpose))
