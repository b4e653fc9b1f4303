"""Evolve a matrix product state by the time-dependent variational principle.

A sweep takes each site forwards in time and each bond backwards, and the spare
states let the bonds grow. Every few steps, one is compared with two of half its length. The
steps are as long as keeps that difference under a tolerance, or under what the bonds cost anyway.
"""

from __future__ import annotations

import functools
import itertools
import math
import warnings
from collections.abc import Callable, Iterator

import numpy as np

from shared_core.basics.linalg import lanczos
from shared_core.basics.runtime import memory
from shared_core.basics.runtime.progress import Progress
from shared_core.basics.runtime.warnings import user_stack_level
from shared_core.hamiltonians import drives
from shared_core.hamiltonians.chains import charges
from shared_core.hamiltonians.chains.effective import after
from shared_core.hamiltonians.chains.exchange import likely_labels, to_amplitudes, to_matrices
from shared_core.hamiltonians.chains.layout import Layout, line_up
from shared_core.hamiltonians.chains.mpo import MPO
from shared_core.hamiltonians.chains.products import steps_of
from shared_core.hamiltonians.chains.sweep import Sweep, blas_threads, overlap_grown
from shared_core.hamiltonians.evolution import _outward, _phase
from shared_core.hamiltonians.problem import Problem
from shared_core.hamiltonians.readings import Trajectory
from shared_core.states.chain.amplitudes import ChainAmplitudes, as_chain
from shared_core.states.chain.chain import Chain
from shared_core.states.state import UNTRACKED, State

# What one step may always get wrong. It rises with the length, which spreads it over more sites.
_STEP_ERROR, _LONG_STEP_ERROR, _SHORT_CHAIN = 1e-8, 1e-5, 10
# The norm that a bond or a window may shed.
_FLOOR = 1e-11
# Truncations that add up to this norm are worth a warning.
_NOTABLE = 1e-2
_UNCHECKED_STEPS, _BOND_COST = 4, 5
# Under a drive a step is two exponentials, each of a mixture of H at the two Gauss points.
_GAUSS = 0.5 + np.array([-1, 1]) * math.sqrt(3) / 6
_MIXTURES = 0.5 + np.array([[1, -1], [-1, 1]]) * math.sqrt(3) / 3


def _exponential(
    h: Callable[[np.ndarray], np.ndarray], array: np.ndarray, time: float
) -> np.ndarray:
    """e^{−i·time·h} on an array, normalized."""
    if time:
        (flat,) = lanczos.propagate(
            lambda vector: h(vector.reshape(array.shape)).ravel(),
            array.ravel(),
            np.array([time]),
            tolerance=_FLOOR,
        )
        array = flat.reshape(array.shape)
    return array / np.linalg.norm(array)


def _on_span(tensor: np.ndarray, own: range, span: range) -> np.ndarray:
    widths = [(0, 0)] * tensor.ndim
    widths[-2] = own.start - span.start, span.stop - own.stop
    return tensor if own == span else np.pad(tensor, widths)


def _widened(sweep: Sweep, centre: np.ndarray) -> bool:
    """Give a free site more labels, if H could take ``centre`` past those that it has."""
    node, span = sweep.nodes[sweep.place], sweep.state.spans[sweep.place]
    if not node.site.is_free:
        return False
    steps = (
        abs(m) for own in node.operators for product in own for m in steps_of(product).values()
    )
    step = max(steps, default=int(node.site.high[0] - node.site.low[0] == 1))
    more = max(2 * step, len(span) // 4)
    below, above = (
        more * (np.linalg.norm(part[:, :, :step]) > _FLOOR) for part in (centre, centre[:, :, ::-1])
    )
    low, high = (
        max(span.start - below, node.site.low[0]),
        min(span.stop + above, node.site.high[0] + 1),
    )
    if (wider := range(int(low), int(high))) == span:
        return False
    memory.require_amplitudes(len(wider) ** 2 * len(node.operators), "a rotor's operators", 4)
    sweep.centre, sweep.state.spans[sweep.place] = _on_span(sweep.centre, span, wider), wider
    return True


def _between(left: np.ndarray, right: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """H on the matrix of a bond."""
    return (left @ matrix @ right.swapaxes(1, 2)).sum(axis=0, keepdims=True)


def _cross(sweep: Sweep, time: float, bond: int, advance: Callable[[float], None]) -> None:
    """Evolve by one sweep."""
    sweep.require_room(bond)
    for goes_on in sweep.back():
        _widened(sweep, centre := sweep.centre)
        while True:
            h = sweep.effective(action := sweep.action(sweep.place))
            centre = h.tensors(_exponential(h, h.flat(sweep.centre), time))
            if not _widened(sweep, centre):
                break
        sweep.centre = centre
        if goes_on:
            right = sweep.environments[sweep.place + 1]
            rest = sweep.split(action, bond, _FLOOR, spare=True)
            between = functools.partial(_between, sweep.environments[sweep.place + 1], right)
            sweep.absorb(_exponential(between, rest, -time))
        advance(0)


def _distance(first: Sweep, second: Sweep) -> float:
    """‖first − second‖, as a sum of orthogonal parts, so that it is accurate when tiny."""
    second = second.copy()
    for goes_on in second.back():
        if goes_on:
            second.absorb(second.split(second.action(second.place), None, 0.0, spare=False))
    ours, theirs, overlap, total = first.from_left(), second.from_left(), np.ones((1, 1)), 0.0
    for place, (own, other) in enumerate(zip(ours.spans, theirs.spans, strict=True)):
        span = range(min(own.start, other.start), max(own.stop, other.stop))
        tensor = _on_span(ours.tensors[place], own, span)
        half = after(overlap, _on_span(theirs.tensors[place], other, span))
        if place < first.place:
            overlap = overlap_grown(half, theirs.bonds[place + 1], tensor, ours.bonds[place + 1])
            tensor = tensor @ overlap
        total += float(np.linalg.norm(half - tensor)) ** 2
    return math.sqrt(total)


class _Run:
    """One state on its way from the start of a problem, in one direction of time."""

    def __init__(
        self, problem: Problem, chain: Chain, layout: Layout, bond: int, bar: Progress
    ) -> None:
        self._problem, self._layout, self._bond, self._bar = problem, layout, bond, bar
        self._time = problem.start
        mpo = self._constant = MPO(problem.h.parts[0], layout)
        growth = max(len(layout.sites) / _SHORT_CHAIN, 1) ** 3
        self._tolerance = min(growth * _STEP_ERROR, _LONG_STEP_ERROR)
        self._rest = problem.h.parts[0] - mpo.offset
        state = to_matrices(layout, chain)
        self._sweep = Sweep(mpo, state, state.tensors[-1][None])
        # The length of the next step, and that up to which a few may go unchecked.
        self._step, self._trusted, self._unchecked = 0.1 / mpo.scale, 0.0, 0
        self._cost = 0.0

    def _stepped(self, sweep: Sweep, start: float, end: float) -> Sweep:
        sweep, h, span = sweep.copy(), self._problem.h, end - start
        rows = _MIXTURES @ h.coefficients_at(start + span * _GAUSS) if h.is_driven else [None]
        for row in rows:
            if row is not None:
                terms = (c * part for c, part in zip(row[1:].tolist(), h.parts[1:], strict=True))
                sweep.rebuild(MPO(sum(terms, self._rest), self._layout))
                sweep.centre = sweep.centre * _phase(sweep.mpo.offset, 0.0, span / 2)
            # The first sweep of a step needs spare states ahead of it, which suit this H.
            fresh = row is not None or start == self._problem.start
            for time in [0.0] * 2 * fresh + [span / 2 / len(rows)] * 2:
                _cross(sweep, time, self._bond, self._bar.advance)
        return sweep

    def _try_step(self, end: float) -> None:
        """Go to ``end``, unless that is too far, and set the length of the next step."""
        problem, start = self._problem, self._time
        span, self._sweep.lost = abs(end - start), 0.0
        sweep = whole = self._stepped(self._sweep, start, end)
        if (
            not problem.h.is_driven
            and span <= 1.1 * self._trusted
            and self._unchecked < _UNCHECKED_STEPS
        ):
            self._unchecked += 1
        else:
            middle, self._unchecked = (start + end) / 2, 0
            sweep = self._stepped(self._stepped(self._sweep, start, middle), middle, end)
            allowed = max(self._tolerance, problem.rtol * span / problem.duration)
            # Shorter steps would not lower what a full bond costs, which is more than it discards.
            allowed += _BOND_COST * math.sqrt(whole.lost + sweep.lost)
            ratio = max(_distance(sweep, whole) / allowed, 1e-9)
            self._step = min(span * max(0.8 * ratio ** (-1 / 3), 0.1), 4 * self._step)
            self._trusted = min(self._step, span) * (ratio <= 1)
            if ratio > 1:
                return
        self._sweep, self._time = sweep, end
        self._bar.advance(span)
        before, self._cost = self._cost, self._cost + math.sqrt(sweep.lost)
        if before <= _NOTABLE < self._cost:
            warnings.warn(
                f"by t={end:.3g} the truncations at bond={self._bond} may have moved the state "
                f"by {self._cost:.2g} in norm, and later states by more; raise bond",
                RuntimeWarning,
                user_stack_level(),
            )

    def state_at(self, end: float, stops: np.ndarray) -> State:
        """Go on to a time, with no step across one of the ascending ``stops``."""
        stops = stops[(stops - self._time) * (stops - end) < 0].tolist()
        for stop in [*(stops if end > self._time else stops[::-1]), end]:
            while self._time != stop:
                count = math.ceil(abs(stop - self._time) / self._step)
                later = stop if count <= 1 else self._time + (stop - self._time) / count
                if later == self._time:
                    raise drives.stalled(later)
                self._try_step(later)
        factor = _phase(self._constant.offset, self._problem.start, end)
        data = to_amplitudes(self._layout, self._sweep.from_left(), factor)
        return State(data, self._problem.cutoffs, UNTRACKED)


def _laid_out(problem: Problem, state: State) -> tuple[Chain, Layout]:
    """A state as a chain, and the layout by the charges that it has and the problem keeps."""
    data, parts = state._data, problem.h.parts
    if isinstance(data, ChainAmplitudes) and max(data.chain.bonds, default=1) > 1:
        order = list(data.chain.order)
    else:
        order = line_up(parts, data.qubits, len(data.spans))
    chain = as_chain(data, order)
    chain.move_to(len(order) - 1)
    moves = itertools.chain(charges.state_moves(chain), charges.operator_moves(parts, data.qubits))
    conserved = charges.conserved(moves, order)
    return chain, Layout(data.qubits, state.cutoffs, order, conserved, likely_labels(chain))


def _stops(problem: Problem) -> np.ndarray:
    """Times between which the drives are smooth, and the steps no longer than ``max_step``."""
    if not problem.h.is_driven or not problem.duration:
        return np.zeros(0)
    norms = np.array([sum(map(abs, part.terms.values())) for part in problem.h.parts])
    error = max(problem.rtol, _STEP_ERROR)
    return drives.fit(problem.h, norms, problem.listed, error, problem.max_step).edges


def trajectory(problem: Problem, bond: int, keep: bool = True) -> Trajectory:
    """As `evolution.trajectory`, with bonds up to ``bond``. Every state is fit to ``keep``."""
    if problem.total is not None:
        problem.shared_total([state._data for state in problem.states])
    stops, count = _stops(problem), len(problem.times)
    with blas_threads(bond), Progress(problem.duration * len(problem.states), "evolve") as bar:

        def flow(state: State, start: float, ends: np.ndarray) -> Iterator[State]:
            run = _Run(problem, *_laid_out(problem, state), bond, bar)
            return (run.state_at(end, stops) for end in ends.tolist())

        for row, state in enumerate(problem.states):
            initial = functools.partial(State, state._data, state.cutoffs, UNTRACKED)
            for place, later in _outward(initial, flow, problem.start, problem.times):
                yield row * count + place, later
