"""Expectation values at the points of a sweep, each averaged over random trajectories."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.engines.api import Seed, simulate
from shared_core.engines.runs import Runs, evaluate
from shared_core.interop.options import merged_options

# One trajectory's seed, job and result, as Python objects.
_JOB_BYTES = 600


def mean_expectations(
    groups: Sequence[Runs],
    trajectories: int,
    seeds: Sequence[Seed],
    options: Mapping[str, Any],
    remedy: str,
) -> tuple[np.ndarray, np.ndarray]:
    """The means of the observables and their standard errors, with a row for each point.

    Args:
        groups: The same number of observables is wanted at each of their points.
        trajectories: How many runs of each point to average. With one, the errors are 0.
        seeds: One for all the points, or one for each.
        options: A simulator's options, and perhaps ``initial``.
        remedy: How the user can ask for fewer trajectories.
    """
    points = sum(len(runs.table) for runs in groups)
    what = f"an estimate from {memory.format_count(points * trajectories)} trajectories"
    memory.require(_JOB_BYTES * points * trajectories, what, remedy)
    engine_options, executor = merged_options(simulate, {}, options), options["executor"]
    found = evaluate(groups, trajectories, seeds, engine_options, executor, "trajectories")
    values = np.reshape(found, (points, trajectories, len(found[0]) if found else 0))
    if trajectories == 1:
        return values[:, 0], np.zeros(values[:, 0].shape)
    return values.mean(axis=1), values.std(axis=1, ddof=1) / math.sqrt(trajectories)
