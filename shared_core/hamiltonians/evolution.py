"""Follow states through a list of times, over any basis or on infinite rotors."""

from __future__ import annotations

import cmath
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from shared_core.basics.runtime.memory import AMPLITUDE_BYTES
from shared_core.basics.runtime.progress import Progress
from shared_core.circuit.circuit import Circuit
from shared_core.engines.api import simulate
from shared_core.gates import Evolution
from shared_core.hamiltonians import flows, reach
from shared_core.hamiltonians.basis import Basis, energy_offset
from shared_core.hamiltonians.problem import Problem
from shared_core.hamiltonians.readings import Trajectory
from shared_core.hamiltonians.terms import Hamiltonian
from shared_core.operators.algebra import Operator
from shared_core.states.interface import Amplitudes
from shared_core.states.sparse import SparseAmplitudes, joined
from shared_core.states.state import Record, State

T = TypeVar("T")


def _outward(
    initial: Callable[[], T],
    flow: Callable[[T, float, np.ndarray], Iterator[T]],
    start: float,
    times: np.ndarray,
) -> Iterator[tuple[int, T]]:
    """The place of each time with the value then, going from ``start`` forwards, then backwards."""
    places = defaultdict(list)
    for place, time in enumerate(times):
        places[time].append(place)
    yield from ((place, initial()) for place in places[start])
    for ends in filter(
        len, (np.unique(times[times > start]), np.unique(times[times < start])[::-1])
    ):
        for end, value in zip(ends, flow(initial(), start, ends), strict=True):
            yield from ((place, value) for place in places[end])


def _phase(energy: float, start: float, end: float) -> complex:
    """e^{−i·energy·(end − start)}, with no rounding of the angle, however large it is."""
    if math.isinf(energy * float(end - start)):
        raise ValueError(f"the phase of h overflows at t={end:.3g}; ask for earlier times")
    angle, phase = Fraction(energy) * (Fraction(end) - Fraction(start)), 1 + 0j
    while abs(angle) > 2**-60:
        part = float(angle)
        angle, phase = angle - Fraction(part), phase * cmath.exp(-1j * part)
    return phase


class Moment(NamedTuple):
    """The states at one of a problem's times, as vectors that hold until the next is asked for.

    Attributes:
        place: That of the time, in the problem's list.
        offset: A constant energy, whose `phase` the vectors lack.
    """

    place: int
    basis: Basis
    vectors: flows.Vectors
    offset: float

    def phase(self, problem: Problem) -> complex:
        """What the vectors must be multiplied by."""
        return _phase(self.offset, problem.start, problem.times[self.place])


def _constant(
    problem: Problem, basis: Basis, starts: Sequence[Amplitudes], kept: int
) -> Iterator[Moment]:
    h, times, count = problem.h.parts[0], problem.times, len(starts)
    needed = flows.require_vectors(basis, count * (kept + flows.VECTORS), len(times))
    held = count * kept * AMPLITUDE_BYTES * basis.size

    def initial() -> flows.Vectors:
        return [basis.vector(data) for data in starts]

    with Progress(problem.duration * count, "evolve") as bar:
        offset = energy_offset(h, basis)
        operator = basis.project(h - offset, needed)
        flow = flows.constant_flow(operator, np.diff(problem.listed), count, held, bar.advance)
        for place, vectors in _outward(initial, flow, problem.start, times):
            yield Moment(place, basis, vectors, offset)


def _driven(problem: Problem, kept: int) -> Iterator[Moment]:
    from shared_core.hamiltonians.driven import Job, Run

    def flow(run: Run, start: float, ends: np.ndarray) -> Iterator[Run]:
        for time, end in itertools.pairwise([start, *ends.tolist()]):
            run.go(time, end, bar.advance)
            yield run

    with Progress(problem.duration, "evolve") as bar:
        job = Job(problem, kept)
        for place, run in _outward(partial(Run, job), flow, problem.start, problem.times):
            yield Moment(place, run.basis, run.vectors(), job.offset)


def _is_unbounded(problem: Problem) -> bool:
    return None in problem.cutoffs and not problem.h.is_driven and problem.total is None


def _by_gates(problem: Problem, states: list[State]) -> Iterator[tuple[int, list[State]]]:
    """The place of each time, with the states then. Infinite rotors need the circuit engines."""

    def flow(states: list[State], start: float, ends: np.ndarray) -> Iterator[list[State]]:
        for span in np.diff(ends, prepend=start):
            gate = Evolution(problem.h.parts[0], span)
            circuit = Circuit(states[0].num_qubits, problem.cutoffs)
            circuit.append(gate, range(gate.num_qubits), range(gate.num_rotors))
            yield (states := [simulate(circuit, state, tolerance=np.inf) for state in states])

    return _outward(lambda: states, flow, problem.start, problem.times)


def _unbounded(problem: Problem) -> Iterator[Moment]:
    """`_by_gates` for states of any norm, on a list of the basis states that they occupy."""
    from shared_core.hamiltonians.listed import Listed

    qubits, starts = problem.states[0].num_qubits, [s._data.sparse() for s in problem.states]
    norms = [np.linalg.norm(data.values) for data in starts]
    units = [
        State(SparseAmplitudes(qubits, data.labels, data.values / norm), problem.cutoffs, Record())
        for data, norm in zip(starts, norms, strict=True)
    ]
    for place, states in _by_gates(problem, units):
        basis = Listed.of_distinct(qubits, joined([state._data.sparse() for state in states])[0])
        vectors = [norm * basis.vector(s._data) for norm, s in zip(norms, states, strict=True)]
        yield Moment(place, basis, vectors, 0.0)


def moments(problem: Problem, kept: int = 1) -> Iterator[Moment]:
    """The evolution over the basis that the states reach, with room to keep some of the times."""
    if _is_unbounded(problem):
        return _unbounded(problem)
    if not problem.duration:
        problem = problem._replace(h=Hamiltonian(Operator()))
    if problem.h.is_driven:
        return _driven(problem, kept)
    return _constant(problem, *reach.Whole(problem).reached(), kept)


def _states(problem: Problem, found: Iterator[Moment], keep: bool) -> Trajectory:
    for moment in found:
        for row, vector in enumerate(moment.vectors):
            own = vector * moment.phase(problem) if keep else vector
            yield row * len(problem.times) + moment.place, moment.basis.state(own, problem.cutoffs)


def trajectory(problem: Problem, keep: bool) -> Trajectory:
    """The states at all times. The places count on from one initial state to the next.

    Unless they are to ``keep``, each is right only up to a phase, and until the next is asked for.
    """
    count = len(problem.times)
    if not _is_unbounded(problem):
        return _states(problem, moments(problem, count if keep else 1), keep)
    found = _by_gates(problem, problem.states)
    return ((row * count + place, s) for place, states in found for row, s in enumerate(states))


def follow(
    h: Hamiltonian, basis: Basis, state: State, start: float, times: np.ndarray, keep: bool
) -> Trajectory:
    """The `trajectory` of a state of a basis, under the projection there of a constant ``h``."""
    problem = Problem(h, [state], times, start)
    found = _constant(problem, basis, [state._data], len(times) if keep else 1)
    return _states(problem, found, keep)
