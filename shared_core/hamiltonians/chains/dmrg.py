"""The lowest levels of a chain, by the density matrix renormalization group.

A few sweeps at a small bond treat the wanted levels together with some more, which puts them in
order. Each is then refined alone, with a penalty on its overlap with those below.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from shared_core.basics.linalg import davidson
from shared_core.basics.runtime.progress import Progress
from shared_core.basics.runtime.warnings import user_stack_level
from shared_core.hamiltonians.chains.effective import after
from shared_core.hamiltonians.chains.exchange import to_amplitudes
from shared_core.hamiltonians.chains.layout import Layout
from shared_core.hamiltonians.chains.mpo import MPO
from shared_core.hamiltonians.chains.sweep import Matrices, Sweep, overlap_grown
from shared_core.hamiltonians.chains.variance import variance
from shared_core.hamiltonians.chains.warmup import first_states
from shared_core.hamiltonians.levels import standard_phase
from shared_core.operators.algebra import Operator
from shared_core.states.interface import SHORT_LIST
from shared_core.states.state import Record, State

Matvec: TypeAlias = Callable[[np.ndarray], np.ndarray]

EXTRA_LEVELS = 2
# The rough sweeps have at least this bond. A short chain can afford that much over its length.
_ROUGH_BOND, _ROUGH_ROOM = 16, 1000
_ROUGH_SWEEPS, _MAX_SWEEPS, _MAX_STEPS = 12, 60, 24
# A site is left when its residual has fallen by this factor, as its neighbours will change anyway.
_GAIN = 0.03
# Relative to the size of H, the change of an energy that is not worth another sweep.
_SETTLED = 1e-13
# Relative to that of a basis state, the variance above which a level has not converged.
_VARIANCE = 1e-5


class _Effort(NamedTuple):
    """The largest ``bond``, the norm that it may shed anyway, and the ``steps`` on each site."""

    bond: int
    floor: float = 1e-9
    steps: int = 6
    gain: float = _GAIN
    spare: bool = True


class _Guess(NamedTuple):
    """A rough energy, and a sweep that holds its state alone."""

    energy: float
    sweep: Sweep


class _Level(NamedTuple):
    """A state from the left with its energy, and the ``drift`` of that if it did not settle."""

    energy: float
    state: Matrices
    drift: float


class _Penalty:
    """``weight``·Σ|φ⟩⟨φ| over some lower states, as the centre of a sweep feels it."""

    def __init__(self, sweep: Sweep, states: Sequence[Matrices] = (), weight: float = 0) -> None:
        self._sweep, self._root = sweep, math.sqrt(weight)
        self._states = [state if sweep.forward else state.mirrored() for state in states]
        self._overlaps = [[np.ones((1, 1))] * len(state.bonds) for state in states]
        for place in range(sweep.place):
            self.passed(place)

    def turn(self) -> None:
        """Follow the sweep round."""
        self._states = [state.mirrored() for state in self._states]
        self._overlaps = [overlaps[::-1] for overlaps in self._overlaps]

    def passed(self, place: int) -> None:
        """Take in a site that has become an isometry."""
        ours = self._sweep.state.tensors[place], self._sweep.state.bonds[place + 1]
        for state, overlaps in zip(self._states, self._overlaps, strict=True):
            half = after(overlaps[place], state.tensors[place])
            overlaps[place + 1] = overlap_grown(half, state.bonds[place + 1], *ours)

    def added(self, h: Matvec, flat: Matvec) -> Matvec:
        """The centre's Hamiltonian with the penalty. ``flat`` takes tensors to its vectors."""
        place = self._sweep.place
        tensors = [
            after(overlaps[place], state.tensors[place]) @ overlaps[place + 1].T
            for state, overlaps in zip(self._states, self._overlaps, strict=True)
        ]
        if not tensors:
            return h
        lower = self._root * flat(np.array(tensors))
        return lambda vectors: h(vectors) + (vectors @ lower.conj().T) @ lower


def _descend(
    sweep: Sweep, penalty: _Penalty, effort: _Effort, bar: Progress, share: float = 0.0
) -> np.ndarray:
    """Lower the energies by one sweep, and return them less the offset."""
    sweep.require_room(effort.bond)
    places, sweep.lost = sweep.back(), 0.0
    penalty.turn()
    limits = effort.steps, effort.gain, effort.floor * sweep.mpo.scale
    for goes_on in places:
        h = sweep.effective(action := sweep.action(sweep.place))
        operator, guesses = penalty.added(h, h.flat), h.flat(sweep.centre)
        energies, vectors = davidson.improve(operator, guesses, h.diagonal(), *limits)
        sweep.centre = h.tensors(vectors)
        if goes_on:
            sweep.absorb(sweep.split(action, effort.bond, effort.floor, effort.spare))
            penalty.passed(sweep.place - 1)
        bar.advance(share / len(sweep.nodes))
    return energies


def _trend(energies: Sequence[float]) -> tuple[float, float]:
    """The last change of some sweeps' energies, and its ratio to the one before, up to 1."""
    if len(energies) < 3:
        return math.inf, 1.0
    first, second, last = energies[-3:]
    # Truncated sweeps in the two directions settle on two different energies.
    change = min(abs(second - last), abs(first - last))
    return change, max(change / max(abs(first - second), change), 1e-3) if change else 0.0


def _rough_guesses(sweep: Sweep, k: int, bond: int, bar: Progress) -> list[_Guess]:
    """The states of a sweep, after it has lowered them together at a small bond."""
    energies, mpo = np.zeros(0), sweep.mpo
    for _ in range(_ROUGH_SWEEPS):
        before = energies
        energies = _descend(sweep, _Penalty(sweep), _Effort(bond, 1e-6, 2), bar)
        # It is enough to tell the levels apart, unless the bond allows much more.
        close = min(0.01 + 0.1 * np.ptp(energies) / mpo.scale, 1e-9 + 100 * sweep.lost)
        allowed = np.maximum(close * mpo.scale, 0.1 * (energies - energies[:k][-1]))
        if len(before) == len(energies) and (abs(before - energies) <= allowed).all():
            break
    guesses = [_Guess(mpo.offset + energy, sweep.copy()) for energy in energies.tolist()]
    for number, guess in enumerate(guesses):
        guess.sweep.centre = sweep.centre[[number]]
    return guesses


def _overlap(bra: Matrices, ket: Matrices) -> complex:
    """⟨bra|ket⟩ for two states with the same spans."""
    overlap = np.ones((1, 1))
    for place, tensor in enumerate(bra.tensors):
        half = after(overlap, ket.tensors[place])
        overlap = overlap_grown(half, ket.bonds[place + 1], tensor, bra.bonds[place + 1])
    return complex(overlap[0, 0])


def _distinct(guesses: Sequence[_Guess], count: int) -> list[_Guess]:
    """The guesses of several starts, up to ``count`` from each, less those that others span."""
    kept: list[_Guess] = []
    # The Cholesky factor of their overlaps.
    factor = np.eye(len(guesses), dtype=complex)
    for guess in sorted(guesses, key=lambda guess: guess.energy):
        n = len(kept)
        overlaps = [_overlap(own.sweep.from_left(), guess.sweep.from_left()) for own in kept]
        inside = np.linalg.solve(factor[:n, :n], np.array(overlaps, dtype=complex))
        # Orthonormal guesses cannot all lie so nearly in a smaller span.
        if (outside := 1 - float(np.linalg.norm(inside)) ** 2) > 0.5 / count:
            factor[n, :n], factor[n, n] = inside.conj(), math.sqrt(outside)
            kept.append(guess)
    return kept


class Search:
    """The search for k levels among the states of one layout, at up to a ``bond``.

    ``reach`` is as for `first_states`. Its energies are too rough to choose between states that no
    local change connects, so a further start is made from H plus each of the ``biases``.

    Attributes:
        guesses: Rough energies of a few more levels than k, or of all that there are.
        levels: Those that have been refined.
    """

    def __init__(
        self,
        h: Operator,
        layout: Layout,
        k: int,
        bond: int,
        reach: int,
        bar: Progress,
        biases: Sequence[Operator] = (),
    ) -> None:
        self.layout, self._bond, self._bar = layout, bond, bar
        mpo = self._mpo = MPO(h, layout)
        self.rounding = _SETTLED * mpo.scale * len(mpo.nodes)
        count = k + EXTRA_LEVELS
        rough = max(_ROUGH_BOND, 4 * count, min(bond, _ROUGH_ROOM // len(mpo.nodes)))
        found = _rough_guesses(first_states(mpo, count, reach, rough), k, rough, bar)
        for biased in (MPO(h + bias, layout) for bias in biases):
            # Only a state that is lowered alone cannot be crowded out by those of the other side.
            for together in (1, count) if k > 1 else (1,):
                sweep = first_states(biased, together, reach, rough)
                # This clears the other side from the bonds, or the state could jump back to it.
                _descend(sweep, _Penalty(sweep), _Effort(rough, 1e-6, 2), bar)
                sweep.rebuild(mpo)
                found += _rough_guesses(sweep, k, rough, bar)
        found = _distinct(found, count) if biases else found
        self.guesses = [guess.energy for guess in found]
        self._starts = [guess.sweep for guess in found]
        self.levels: list[_Level] = []

    def guessed(self, number: int) -> State:
        """The state of one of the `guesses`."""
        return self._state(self._starts[number].from_left(), None)

    def _state(self, matrices: Matrices, spread: float | None) -> State:
        record = Record(error=None, energy_variance=spread)
        return State(to_amplitudes(self.layout, matrices), self.layout.cutoffs, record)

    def refine(self, number: int, ceiling: float) -> float:
        """Refine a guess and return its energy, but give up if that stays above a ceiling."""
        mpo, sweep, guess = self._mpo, self._starts[number].copy(), self.guesses[number]
        bottom = min([guess, *(level.energy for level in self.levels)])
        weight = 2 * (self.guesses[-1] - bottom) + mpo.scale
        penalty = _Penalty(sweep, [level.state for level in self.levels], weight)
        # How many sweeps it takes is unknown, so each is a share of what is left on the bar.
        energies, effort, left = [guess - mpo.offset], _Effort(self._bond), 1.0
        for _ in range(_MAX_SWEEPS):
            energies += _descend(sweep, penalty, effort, self._bar, left / 5).tolist()
            (drift, rate), left = _trend(energies), left * 4 / 5
            if mpo.offset + energies[-1] - drift * (1 + 20 * rate) > ceiling:
                return mpo.offset + energies[-1]
            # A change below what the truncations cost is not worth more sweeps.
            if drift * rate <= self.rounding or drift <= 10 * sweep.lost * mpo.scale:
                drift = 0.0
                break
            # Close levels take more steps to tell apart.
            if len(energies) > 3 and rate > 1 / 3:
                effort = effort._replace(steps=min(2 * effort.steps, _MAX_STEPS), gain=_GAIN**2)
        _descend(sweep, penalty, effort._replace(spare=False), self._bar, left)
        h = sweep.effective(sweep.action(sweep.place))
        energy = mpo.offset + float(np.vdot(vector := h.flat(sweep.centre), h(vector)).real)
        self.levels.append(_Level(energy, sweep.from_left(), drift))
        return energy

    def result(self, level: _Level, number: int) -> State:
        """The state of a level, with a warning under its number if it has not converged."""
        mpo, cause = self._mpo, None
        spread = variance(mpo, level.state, level.energy - mpo.offset)
        if spread > _VARIANCE * mpo.coupling + self.rounding * mpo.scale:
            cause = f"its energy_variance is {spread:.2g} at bond={self._bond}; raise bond"
        elif level.drift:
            cause = (
                f"its energy still moved by {level.drift:.2g} in sweep {_MAX_SWEEPS}, as happens "
                "when another level lies very close; raise bond, or k"
            )
        if cause:
            message = f"level {number} has not converged: {cause}"
            warnings.warn(message, RuntimeWarning, user_stack_level())
        state = self._state(level.state, spread)
        if (data := state._data).size > SHORT_LIST:
            return state
        entries = data.sparse()
        phase = standard_phase(entries.values, entries.labels.__getitem__)
        return State(data.scaled(phase), state.cutoffs, state._record)


def lowest(searches: Sequence[Search], k: int) -> tuple[np.ndarray, list[State]]:
    """The k lowest energies of some searches, and their states, or as many as there are."""
    guesses = [(guess, n, search) for search in searches for n, guess in enumerate(search.guesses)]
    energies: list[float] = []
    fall = 0.0
    for guess, number, search in sorted(guesses, key=lambda entry: entry[:2]):
        ceiling = sorted(energies)[k - 1] if len(energies) >= k else math.inf
        # A further level counts if it could fall below the k-th, by somewhat more than any did.
        if guess - 1.25 * fall >= ceiling - search.rounding:
            break
        energies.append(search.refine(number, ceiling))
        fall = max(fall, guess - energies[-1])
    found = [(level, search) for search in searches for level in search.levels]
    found = sorted(found, key=lambda pair: pair[0].energy)[:k]
    states = [search.result(level, number) for number, (level, search) in enumerate(found)]
    return np.array([level.energy for level, _ in found]), states
