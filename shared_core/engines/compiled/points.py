"""Run a circuit of gates at many values of its parameters, as one batch."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from shared_core.basics.angles import phase_factor
from shared_core.basics.parameters import Expression
from shared_core.basics.windows import Windows, finite_windows, shape_of
from shared_core.circuit.blueprints import Blueprint
from shared_core.circuit.circuit import Circuit
from shared_core.engines.compiled.loop import OpenProgram, Routines
from shared_core.engines.compiled.losses import Losses
from shared_core.engines.compiled.numbers import evaluated
from shared_core.engines.compiled.routine import batch_size
from shared_core.engines.interface import Job
from shared_core.engines.observables import Observable
from shared_core.engines.trajectories.engine import ONE_SHOT
from shared_core.engines.trajectories.tracker import ErrorTracker
from shared_core.operators.algebra import Operator
from shared_core.operators.matrices import window_matrix
from shared_core.states.dense import DenseAmplitudes
from shared_core.states.state import UNTRACKED, Record, State


def points_per_batch(circuit: Circuit) -> int:
    """How many points to run together."""
    size = math.prod(shape_of(finite_windows(circuit.cutoffs, "a batch"))) << circuit.num_qubits
    return batch_size(size, len(circuit))


def run_points(
    blueprint: Blueprint,
    table: np.ndarray,
    start: State,
    tolerance: float | None,
    wanted: Sequence[tuple[Any, np.ndarray | slice]],
) -> list[Any]:
    """The values of each operator or function of the `State` that is ``wanted``, at its points.

    ``table`` has a row for each point. Only the point with the largest error warns.
    """
    program, count = OpenProgram.of(blueprint, "state"), len(table)
    gates = [pair for segment in program.segments for pair in segment.gates.items()]
    lasting = all(program.segments.values())
    routine = Routines(program, tolerance is not None).of_gates(program, gates, lasting)
    named, phase = dict(zip(blueprint.names, table.T, strict=True)), blueprint.circuit.global_phase
    for expression in blueprint.fallible:
        evaluated(expression, named, count)
    states = np.tile(start._data.view(routine.windows).ravel(), (count, 1))
    losses, job = routine.run(states, named), Job(program, start, tolerance)
    if tolerance is not None:
        _tracker(job, losses, int(losses.totals().argmax())).bound.warn(tolerance, start._record)
    results: list[State] = []
    if not all(isinstance(own, Operator | Observable) for own, _ in wanted):
        phases = evaluated(phase, named, count) if isinstance(phase, Expression) else phase
        for point, angle in enumerate(np.broadcast_to(np.array(phases, object), count)):
            array = np.asarray(states[point].reshape(routine.shape) * phase_factor(angle))
            data = DenseAmplitudes(program.qubits, routine.windows, array)
            results.append(State(data, program.cutoffs, _record(job, losses, point)))

    return [
        expectations(own, states[points], program.qubits, routine.windows).tolist()
        if isinstance(own, Operator | Observable)
        else [own(results[point]) for point in np.arange(count)[points]]
        for own, points in wanted
    ]


def expectations(
    operator: Operator | Observable, states: np.ndarray, qubits: int, windows: Windows
) -> np.ndarray:
    """⟨operator⟩ in each of a stack of states; real if it is Hermitian."""
    states = states.reshape(len(states), -1)
    if isinstance(operator, Observable):
        return operator.means(states, windows)
    found = np.einsum(
        "pi,ip->p", states.conj(), window_matrix(operator, qubits, windows) @ states.T
    )
    return found.real if operator.is_hermitian() else found


def _tracker(job: Job, losses: Losses, point: int) -> ErrorTracker:
    tracker = ErrorTracker(job, ONE_SHOT)
    losses.of(point).add_to(tracker, np.ones(1))
    return tracker


def _record(job: Job, losses: Losses, point: int) -> Record:
    return UNTRACKED if job.tolerance is None else _tracker(job, losses, point).bound.record()
