"""Follow a state through a list of times, over any basis or on infinite rotors."""

from __future__ import annotations

import cmath
import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import TypeVar

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.runtime.progress import Progress
from shared_core.circuit.circuit import Circuit
from shared_core.engines.api import simulate
from shared_core.gates import Evolution
from shared_core.hamiltonians import flows, reach
from shared_core.hamiltonians.basis import Basis, energy_offset
from shared_core.hamiltonians.readings import Trajectory
from shared_core.hamiltonians.terms import Hamiltonian
from shared_core.operators.algebra import Operator
from shared_core.states.state import State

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


def follow(
    h: Hamiltonian,
    basis: Basis,
    state: State,
    start: float,
    times: np.ndarray,
    keep: bool,
    max_step: float | None = None,
    stops: np.ndarray | None = None,
) -> Trajectory:
    """The evolution under the projection of ``h`` on a basis.

    ``state`` lies in the basis, and is that at ``start``. Unless the results are to ``keep``, each
    is right only up to a phase, and only until the next is asked for. Under a drive, ``stops`` are
    those of `driven.find_pulses`, if the caller has them already.
    """
    spans = np.diff(listed := np.unique(np.append(times, start)))
    if h.is_driven:
        from shared_core.hamiltonians import driven
    vector_bytes, offset = memory.AMPLITUDE_BYTES * basis.size, 0.0
    kept = (len(times) if keep else 1) * vector_bytes
    needed = kept + (driven.VECTORS if h.is_driven else flows.VECTORS) * vector_bytes
    remedy = "pass observables to keep no states, or use fewer wires or lower cutoffs"
    basis.require(needed, f"the evolution to {len(times):,} time(s)", remedy)
    initial = functools.partial(basis.vector, state._data)
    with Progress(spans.sum(), "evolve") as bar:
        if h.is_driven:
            longest = driven.longest_step(h, basis, initial(), spans.sum(), max_step)
            stops = driven.find_pulses(h, listed).stops if stops is None else stops
            flow = driven.driven_flow(h, basis, longest, stops, bar.advance)
        else:
            offset = energy_offset(h.parts[0], basis)
            operator = basis.project(h.parts[0] - offset, needed)
            flow = flows.constant_flow(operator, spans, kept, bar.advance)
        for place, vector in _outward(initial, flow, start, times):
            vector = vector * _phase(offset, start, times[place]) if keep else vector
            yield place, basis.state(vector, state.cutoffs)


def _by_gates(h: Operator, state: State, start: float, ends: np.ndarray) -> Iterator[State]:
    """Infinite rotors need the circuit engines, whose windows grow."""
    for span in np.diff(ends, prepend=start):
        gate, circuit = Evolution(h, span), Circuit(state.num_qubits, state.cutoffs)
        circuit.append(gate, range(gate.num_qubits), range(gate.num_rotors))
        yield (state := simulate(circuit, state, tolerance=np.inf))


def trajectory(
    h: Hamiltonian,
    state: State,
    start: float,
    times: np.ndarray,
    total: int | None,
    max_step: float | None,
    keep: bool,
) -> Trajectory:
    """The evolution of a state within its own cutoffs: `follow`, over the space that it reaches."""
    if None in state.cutoffs and not h.is_driven and total is None:
        return _outward(lambda: state, functools.partial(_by_gates, h.parts[0]), start, times)
    listed, stops = np.append(times, start), None
    spreading: Operator | None = h.parts[0]
    if h.is_driven:
        from shared_core.hamiltonians.driven import find_pulses

        stops, peaks = find_pulses(h, listed)
        # Whoever sets max_step may know of a pulse that the scan misses.
        spreading = None if max_step else reach.strongest_hops(h, peaks)
    space, state = reach.reached_space(h, spreading, state, float(np.ptp(listed)), total)
    return follow(h, space, state, start, times, keep, max_step, stops)
