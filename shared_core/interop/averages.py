"""Expectation values at the points of a sweep, each averaged over random trajectories."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.circuit.circuit import Circuit
from shared_core.engines.api import Seed, simulate
from shared_core.engines.runs import Runs, evaluate, table_of
from shared_core.interop.options import merged_options
from shared_core.operators.algebra import Operator
from shared_core.states.state import State

# One trajectory's seed, job and result, as Python objects.
_JOB_BYTES = 600


class Point(NamedTuple):
    """A circuit, the values of its parameters, and the observables that are wanted there."""

    circuit: Circuit
    values: Mapping[str, float]
    observables: Sequence[Operator | Callable[[State], float]]


def mean_expectations(
    points: Sequence[Point],
    trajectories: int,
    seeds: Sequence[Seed],
    options: Mapping[str, Any],
    remedy: str,
) -> tuple[np.ndarray, np.ndarray]:
    """The means of the observables and their standard errors, with a row for each point.

    Args:
        points: Each has the same number of observables.
        trajectories: How many runs of each point to average. With one, the errors are 0.
        seeds: One for all the points, or one for each.
        options: A simulator's options, and perhaps ``initial``.
        remedy: How the user can ask for fewer trajectories.
    """
    total = len(points) * trajectories
    what = f"an estimate from {memory.format_count(total)} trajectories"
    memory.require(_JOB_BYTES * total, what, remedy)
    groups = []
    for _, same in itertools.groupby(points, lambda p: list(map(id, [p.circuit, *p.observables]))):
        circuit, _, wanted = (own := list(same))[0]
        names = circuit._blueprint().names if own[0].values else []
        rows = [[point.values[name] for name in names] for point in own]
        groups.append(Runs(circuit, table_of(rows, len(names)), wanted))
    engine_options, executor = merged_options(simulate, {}, options), options["executor"]
    found = evaluate(groups, trajectories, seeds, engine_options, executor, "trajectories")
    values = np.reshape(found, (len(points), trajectories, len(found[0]) if found else 0))
    errors = values.std(axis=1, ddof=min(trajectories - 1, 1)) / math.sqrt(trajectories)
    return values.mean(axis=1), errors
