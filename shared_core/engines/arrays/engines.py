"""The dense engine, the sparse engine, and the one that takes whichever is cheaper."""

from __future__ import annotations

import math
from typing import ClassVar

from shared_core.actions.kinds import Exponential
from shared_core.circuit.instructions import Conditional
from shared_core.engines.arrays.rules import ArrayRules, Preference
from shared_core.engines.arrays.state import ArrayState
from shared_core.engines.interface import Job
from shared_core.engines.program.analysis import Segment
from shared_core.engines.sparse.state import SparseState
from shared_core.engines.trajectories.engine import TrajectoryEngine

# The whole error that infinite rotors may add, and the most that any one gate may.
INFINITE_TOLERANCE = 1e-10
MAX_TRIM = 1e-13


class ArrayEngine(TrajectoryEngine):
    """Runs any circuit. The state starts sparse, and turns dense as it fills."""

    preference: ClassVar[Preference] = "cheaper"

    def begin(self, job: Job) -> ArrayState:
        rules = ArrayRules(
            job.program.cutoffs, self.preference, trim_budget(job), job.tolerance is not None
        )
        state, first = rules.owned(rules.wrapped(job.start._data)), job.program.stages[0][1]
        if isinstance(state, SparseState) and isinstance(first, Segment):
            state.refuse_hopeless(first.steps)
        return state


class DenseEngine(ArrayEngine):
    """Holds every amplitude."""

    preference = "dense"


class SparseEngine(ArrayEngine):
    """Holds the nonzero amplitudes."""

    preference = "sparse"


def trim_budget(job: Job) -> float:
    """The norm that each exponential may cut from the tails of infinite rotors."""
    if None not in job.program.cutoffs:
        return 0.0
    lossy = sum(
        sum(isinstance(placed.step.action, Exponential) for placed in content.steps)
        if isinstance(content, Segment)
        else isinstance(content, Conditional)
        for _, content in job.program.stages
    )
    tolerance = math.inf if job.tolerance is None else job.tolerance
    return min(min(INFINITE_TOLERANCE, tolerance) / (2 * lossy + 1), MAX_TRIM)
