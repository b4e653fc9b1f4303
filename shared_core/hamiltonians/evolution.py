"""Follow a state through a list of times, over any basis or on infinite rotors."""

from __future__ import annotations

import cmath
import copy
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import TypeAlias, TypeVar

import numpy as np

from shared_core.basics.runtime.memory import AMPLITUDE_BYTES
from shared_core.basics.runtime.progress import Progress
from shared_core.circuit.circuit import Circuit
from shared_core.engines.api import simulate
from shared_core.gates import Evolution
from shared_core.hamiltonians import flows, reach
from shared_core.hamiltonians.basis import Basis, energy_offset
from shared_core.hamiltonians.readings import Trajectory
from shared_core.hamiltonians.terms import Hamiltonian, Steps
from shared_core.operators.algebra import Operator
from shared_core.states.interface import Amplitudes
from shared_core.states.state import State

T = TypeVar("T")
# The place of an initial state and that of a time, with a basis and the amplitudes on it then.
Vectors: TypeAlias = Iterator[tuple[int, int, Basis, np.ndarray]]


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


def _constant(
    h: Operator,
    basis: Basis,
    starts: Sequence[Amplitudes],
    start: float,
    times: np.ndarray,
    keep: bool,
) -> Vectors:
    spans = np.diff(np.unique(np.append(times, start)))
    kept = len(times) * len(starts) if keep else 1
    needed = flows.require_vectors(basis, kept + flows.VECTORS, len(times))
    with Progress(spans.sum() * len(starts), "evolve") as bar:
        offset = energy_offset(h, basis)
        operator, held = basis.project(h - offset, needed), kept * AMPLITUDE_BYTES * basis.size
        flow = flows.constant_flow(operator, spans, len(starts), held, bar.advance)
        for row, data in enumerate(starts):
            for place, vector in _outward(partial(basis.vector, data), flow, start, times):
                phased = vector * _phase(offset, start, times[place]) if keep else vector
                yield row, place, basis, phased


def _driven(
    h: Hamiltonian, whole: reach.Whole, start: float, times: np.ndarray, steps: Steps, keep: bool
) -> Vectors:
    from shared_core.hamiltonians.driven import Job, Run

    job = Job(h, whole, listed := np.append(times, start), steps)

    def flow(run: Run, start: float, ends: np.ndarray) -> Iterator[Run]:
        for time, end in itertools.pairwise([start, *ends.tolist()]):
            run.go(time, end, bar.advance)
            yield run

    with Progress(np.ptp(listed), "evolve") as bar:
        for place, run in _outward(
            partial(Run, job, len(times) if keep else 1), flow, start, times
        ):
            block = run.vectors()
            block *= _phase(job.offset, start, times[place]) if keep else 1
            yield from ((row, place, run.basis, vector) for row, vector in enumerate(block))


def vectors(
    h: Hamiltonian,
    states: Sequence[State],
    start: float,
    times: np.ndarray,
    total: int | None,
    steps: Steps,
    keep: bool,
) -> Vectors:
    """The evolution of states with the same finite cutoffs, over the basis that they reach.

    Unless the results are to ``keep``, each is right only up to a phase, and only until the next is
    asked for.
    """
    whole, duration = reach.Whole(h, states, total), float(np.ptp(np.append(times, start)))
    if h.is_driven and duration:
        return _driven(h, whole, start, times, steps, keep)
    constant = h.parts[0] if duration else Operator()
    return _constant(constant, *whole.reached(constant, duration), start, times, keep)


def follow(
    h: Hamiltonian, basis: Basis, state: State, start: float, times: np.ndarray, keep: bool
) -> Trajectory:
    """The evolution of a state of a basis under the projection there of a constant ``h``."""
    for _, place, _, vector in _constant(h.parts[0], basis, [state._data], start, times, keep):
        yield place, basis.state(vector, state.cutoffs)


def _by_gates(h: Operator, state: State, start: float, ends: np.ndarray) -> Iterator[State]:
    """Infinite rotors need the circuit engines, whose windows grow."""
    for span in np.diff(ends, prepend=start):
        gate, circuit = Evolution(h, span), Circuit(state.num_qubits, state.cutoffs)
        circuit.append(gate, range(gate.num_qubits), range(gate.num_rotors))
        yield (state := simulate(circuit, state, tolerance=np.inf))


def trajectory(
    h: Hamiltonian,
    states: Sequence[State],
    start: float,
    times: np.ndarray,
    total: int | None,
    steps: Steps,
    keep: bool,
) -> Trajectory:
    """The evolution of states with the same cutoffs. Places count on from state to state."""
    cutoffs = states[0].cutoffs
    if None in cutoffs and not h.is_driven and total is None:
        for row, state in enumerate(states):
            found = _outward(
                partial(copy.copy, state), partial(_by_gates, h.parts[0]), start, times
            )
            yield from ((row * len(times) + place, later) for place, later in found)
    else:
        for row, place, basis, vector in vectors(h, states, start, times, total, steps, keep):
            yield row * len(times) + place, basis.state(vector, cutoffs)
