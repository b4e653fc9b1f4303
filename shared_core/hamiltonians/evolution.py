"""Follow a state through a list of times."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from shared_core.actions.kinds import Exponential
from shared_core.basics.runtime import memory
from shared_core.basics.runtime.progress import Progress
from shared_core.basics.windows import Windows, finite_windows
from shared_core.circuit.circuit import Circuit
from shared_core.engines.api import simulate
from shared_core.engines.truncation import growth
from shared_core.gates import Evolution
from shared_core.hamiltonians import flows
from shared_core.hamiltonians.projected import Projected
from shared_core.hamiltonians.pulses import scan
from shared_core.hamiltonians.space import Space
from shared_core.hamiltonians.terms import Hamiltonian, leak
from shared_core.hamiltonians.vectors import to_state, to_vector, total_of
from shared_core.operators.algebra import Operator
from shared_core.states.interface import Amplitudes
from shared_core.states.state import State

T = TypeVar("T")

# By default a driven evolution takes at least this many steps.
_DEFAULT_STEPS = 200
# Below this cutoff, finding the part of a window that is in use saves nothing.
_SHORT_CUTOFF = 32
# A window this far out would hide from the flows how large, and so how rounded, the phases are.
_DISTANT = 2**12
# An eigensolver leaves about this much rounding in the far tails of a state.
_NEGLIGIBLE_NORM = 1e-13


def _outward(
    initial: Callable[[], T], flow: Callable[[T, float, float], T], start: float, times: np.ndarray
) -> Iterator[tuple[int, T]]:
    """The place of each time with the value then, going from ``start`` forwards, then backwards."""
    order = np.argsort(np.abs(times - start), kind="stable")
    for places in filter(len, (order[times[order] >= start], order[times[order] < start])):
        now, value = start, initial()
        for place in places:
            if times[place] != now:
                now, value = times[place], flow(value, now, times[place])
            yield place, value


def _by_gate(h: Operator, state: State, now: float, later: float) -> State:
    """Infinite rotors need the circuit engines, whose windows grow."""
    gate, circuit = Evolution(h, later - now), Circuit(state.num_qubits, state.cutoffs)
    circuit.append(gate, range(gate.num_qubits), range(gate.num_rotors))
    return simulate(circuit, state, tolerance=np.inf)


def _strongest_hops(h: Hamiltonian, peaks: np.ndarray) -> Operator | None:
    """Hops that spread a state faster than the driven ``h`` does, unless its own grow with ℓ."""
    # A drive has two parts, and may pass its sampled peak.
    scales = [1.0, *np.repeat(2 * peaks, 2)]
    hops = [
        (monomial, scale * abs(coefficient))
        for scale, part in zip(scales, h.parts, strict=True)
        for monomial, coefficient in part.terms.items()
        if any(factor.shift for factor in monomial.factors)
    ]
    return None if any(f.power for m, _ in hops for f in m.factors) else Operator(hops)


def _reached(h: Operator | None, state: State, duration: float) -> tuple[Amplitudes, Windows]:
    """The state and the windows that it stays in. The work grows with the largest energy there."""
    windows = finite_windows(state.cutoffs, "evolve with a drive or a total_momentum")
    if h is None or all(span.stop <= _SHORT_CUTOFF for span in windows):
        return state._data, windows
    data, _ = state._data.sparse().trimmed(_NEGLIGIBLE_NORM)
    if any(max(span.start, -span.stop) > _DISTANT for span in data.windows):
        return state._data, windows
    reached = growth.working_windows(Exponential(h, duration), data.windows, state.cutoffs)
    return (data, reached) if reached and reached != windows else (state._data, windows)


def _space(h: Hamiltonian, data: Amplitudes, windows: Windows, total: int | None) -> Space:
    """The sector of the state's total momentum, if it has one that is conserved."""
    found = total_of(data) if windows and not leak(h.parts).terms else None
    if total not in (None, found):
        has = "several" if found is None else found
        raise ValueError(
            f"total_momentum={total} does not match the state, which has {has}; leave it out"
        )
    return Space(data.qubits, windows, found)


def trajectory(
    h: Hamiltonian,
    state: State,
    start: float,
    times: np.ndarray,
    total: int | None,
    max_step: float | None,
    keep: bool,
) -> Iterator[tuple[int, State]]:
    """The place of each time, with the state then. Unless ``keep``, the next may overwrite it."""
    if None in state.cutoffs and not h.is_driven and total is None:
        yield from _outward(lambda: state, functools.partial(_by_gate, h.parts[0]), start, times)
        return
    spans = np.diff(listed := np.unique(np.append(times, start)))
    spreading: Operator | None = h.parts[0]
    if h.is_driven:
        stops, peaks = scan(h, listed)
        # Whoever sets max_step may know of a pulse that the scan misses.
        spreading = None if max_step else _strongest_hops(h, peaks)
    data, windows = _reached(spreading, state, float(spans.sum()))
    space = _space(h, data, windows, total)
    working = flows.DRIVEN_VECTORS if h.is_driven else flows.CHEBYSHEV_VECTORS + (not keep)
    memory.require(
        (working + keep * len(times)) * space.size * memory.AMPLITUDE_BYTES,
        f"evolving {memory.format_count(space.size)} amplitudes to {len(times):,} time(s)",
        "pass observables to keep no states, or lower the cutoffs",
    )
    with Progress(spans.sum(), "evolve") as bar:
        if h.is_driven:
            longest = max_step or spans.sum() / _DEFAULT_STEPS
            flows.check_steps(h, space, to_vector(space, data), spans.sum(), longest)
            flow = flows.driven_flow(h, space, longest, stops, bar.advance)
        else:
            flow = flows.constant_flow(Projected(h.parts[0], space), spans, bar.advance)
        for place, vector in _outward(lambda: to_vector(space, data), flow, start, times):
            yield place, to_state(space, vector.copy() if keep else vector, state.cutoffs)
