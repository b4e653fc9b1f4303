"""The default engine, which hands each job to the engine that suits it."""

from __future__ import annotations

from typing import Any

import numpy as np

from shared_core.engines.interface import Engine, Job
from shared_core.states.state import State


class AutomaticEngine(Engine):
    """The Clifford engine where that can run and pays; otherwise sparse, and dense once full."""

    def _chosen(self, job: Job) -> Engine:
        # Each is imported late, so that a run loads only the engine that it uses.
        if set(job.program.cutoffs) <= {None}:
            from shared_core.engines.stabilizer.engine import CliffordEngine

            if (clifford := CliffordEngine()).obstacle(job) is None and clifford.suits(job):
                return clifford
        from shared_core.engines.arrays.engines import ArrayEngine

        return ArrayEngine()

    def simulate(self, job: Job, rng: np.random.Generator) -> State:
        return self._chosen(job).simulate(job, rng)

    def sample(
        self, job: Job, shots: int, rng: np.random.Generator, executor: Any
    ) -> dict[str, np.ndarray]:
        return self._chosen(job).sample(job, shots, rng, executor)
