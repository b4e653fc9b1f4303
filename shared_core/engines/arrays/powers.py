"""An `Iterated` step on a dense or a sparse state, whose rotors may be infinite."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from shared_core.actions import powers
from shared_core.actions.kinds import Exponential, Iterated, moved_rotors
from shared_core.actions.orbits import Box, orbit
from shared_core.basics.linalg.chebyshev import Propagator
from shared_core.basics.runtime import memory
from shared_core.basics.windows import BIT, Windows, labels
from shared_core.engines.dense import powers as dense_powers
from shared_core.engines.dense.powers import SummedErrors, folded_steps
from shared_core.engines.interface import Report
from shared_core.engines.program.steps import PlacedStep, Squares, on_axes
from shared_core.engines.truncation.duhamel import leak_from, observed
from shared_core.engines.truncation.probes import normalized
from shared_core.states.dense import DenseAmplitudes
from shared_core.states.interface import Amplitudes
from shared_core.states.labels import group_rows, zeros
from shared_core.states.sparse import SparseAmplitudes, joined, require_entries

if TYPE_CHECKING:
    from shared_core.engines.arrays.state import ArrayState

# Up to this many exponentials may each trim what one gate of the circuit may.
_FULL_TRIMS = 256
# On this many states, the tables of an exponential are cheap, and give a tighter bound.
_SMALL_BOX = 2**12

_Result: TypeAlias = tuple["ArrayState", Squares]


def apply(state: ArrayState, placed: PlacedStep, report: Report) -> ArrayState:
    """The state after the step, which uses it up."""
    action, rules, data = placed.step.action, state.rules, state.data
    assert isinstance(action, Iterated)
    moved = {placed.rotors[j] for j in moved_rotors(placed.step)}
    squares: Squares
    if not data.size:
        return state
    if not rules.infinite.isdisjoint(moved):
        state, squares = _walked(state, placed)
    elif isinstance(data, DenseAmplitudes):
        squares = _in_place(data, placed, rules.tracks(placed))
    else:
        tracked = bool(moved) and rules.tracks(placed)
        state, squares = _on_few_states(state, placed, tracked) or _walked(state, placed)
    windows = state.data.windows
    report(placed, squares, [tuple([windows[j] for j in placed.rotors])])
    return state


def _in_place(data: DenseAmplitudes, placed: PlacedStep, tracked: bool) -> np.ndarray:
    bits = tuple([bit for _, bit in placed.step.controls])
    *targets, counter = placed.axes[len(bits) :]
    order = [*placed.axes[: len(bits)], counter, *targets]
    memory.require_amplitudes(data.size, "the powers of a unitary on a state", copies=2)
    view = np.moveaxis(data.array, order, range(len(order)))[bits]
    blocks = view.reshape(len(view), math.prod(view.shape[1 : 1 + len(targets)]), -1)
    *windows, span = (data.windows[j] for j in placed.rotors)
    squares = dense_powers.apply(
        placed.step, tuple(windows), labels(span), blocks, tracked, placed.scope
    )
    if not np.may_share_memory(blocks, view):
        view[...] = blocks.reshape(view.shape)
    return squares


def _on_few_states(state: ArrayState, placed: PlacedStep, tracked: bool) -> _Result | None:
    """Work on a list through the few basis states that V can reach, if those are known."""
    step, rules, data = placed.step, state.rules, state.data.sparse()
    assert isinstance(step.action, Iterated)
    bits, whole = [bit for _, bit in step.controls], rules.box(data)
    *targets, counter = placed.axes[len(bits) :]
    windows = tuple([whole[j] for j in placed.rotors[:-1]])
    box, exponential = Box(len(step.qubits), windows), powers.sole_exponential(step.action)
    is_chosen = (data.labels[:, list(placed.axes[: len(bits)])] == bits).all(axis=1)
    if not is_chosen.any():
        return state, None
    if not box.is_searchable or (tracked and box.size <= _SMALL_BOX):
        return None
    rows = data.labels[is_chosen]
    momenta, lines = np.unique(rows[:, counter], return_inverse=True)
    numbers = box.numbers(list(rows[:, targets].T))
    if exponential and not exponential.cyclic:
        basis, generator = orbit(exponential.generator, box, numbers)
    elif not tracked and powers.matrix_pays(step.action, box.size, momenta):
        basis, generator = np.arange(box.size), None
    else:
        return None
    first, groups = group_rows(np.delete(rows, [*targets, counter], axis=1))
    count = len(momenta) * len(basis) * len(first)
    if rules.suits_dense(data.qubits, whole, lambda: count):
        dense = rules.dense(data, whole)
        return dense, _in_place(dense.data, placed, tracked)
    require_entries(count, rows.shape[1])
    blocks = np.zeros((len(momenta), len(basis), len(first)), dtype=complex)
    blocks[lines, np.searchsorted(basis, numbers), groups] = data.values[is_chosen]
    errors = SummedErrors(placed.rotors)
    if exponential is None or generator is None:
        dense_powers.apply(step, windows, momenta, blocks, False, placed.scope)
    elif tracked:
        leak, blame = leak_from(exponential.generator, box.qubits, windows, box.columns(basis))
        shares = np.append(normalized(blame.sum(axis=0, keepdims=True) + 1e-300), 0)
        series = {sign: Propagator(generator, sign * exponential.time) for sign in (1, -1)}

        def advance(batch: np.ndarray, sign: int, share: float) -> np.ndarray:
            image, squares = observed(series[sign], leak, shares, batch.swapaxes(0, 1))
            errors.add(share, placed, squares)
            return image.swapaxes(0, 1)

        powers.walk(step.action, momenta, blocks, advance)
    else:
        powers.EvolutionPowers(generator, exponential.time).apply(momenta, blocks)
    lines, places, groups = np.nonzero(blocks)
    image = rows[first[groups]]
    image[:, counter] = momenta[lines]
    for axis, column in zip(targets, box.columns(basis), strict=True):
        image[:, axis] = column[places]
    parts = [SparseAmplitudes(data.qubits, image, blocks[lines, places, groups])]
    if not is_chosen.all():
        parts.append(_subset(data, ~is_chosen))
        parts = [SparseAmplitudes(data.qubits, *joined(parts))]
    return rules.sparse(parts[0]), errors.squares


def _subset(data: SparseAmplitudes, which: np.ndarray) -> SparseAmplitudes:
    return SparseAmplitudes(data.qubits, data.labels[which], data.values[which])


def _between(data: Amplitudes, rotor: int, ends: np.ndarray) -> Amplitudes:
    """The part of a state in which a rotor lies within the range of some momenta."""
    low, high = int(ends.min()), int(ends.max())
    if isinstance(data, DenseAmplitudes):
        windows = (*data.windows[:rotor], range(low, high + 1), *data.windows[rotor + 1 :])
        return DenseAmplitudes(data.qubits, windows, data.box(windows))
    column = (listed := data.sparse()).labels[:, data.qubits + rotor]
    return _subset(listed, (column >= low) & (column <= high))


def _at(data: Amplitudes, rotor: int, momentum: int, factor: complex) -> Amplitudes:
    """A multiple of a state in which a rotor has one momentum, with another in its place."""
    if isinstance(data, DenseAmplitudes):
        span = range(momentum, momentum + 1)
        windows = (*data.windows[:rotor], span, *data.windows[rotor + 1 :])
        return DenseAmplitudes(data.qubits, windows, factor * data.array)
    moved = (listed := data.sparse()).labels.copy()
    moved[:, data.qubits + rotor] = momentum
    return SparseAmplitudes(data.qubits, moved, factor * listed.values)


def _factored(data: Amplitudes, rotor: int) -> tuple[np.ndarray, np.ndarray | None]:
    """The momenta that a rotor occupies, and their amplitudes if it is entangled with nothing."""
    axis = data.qubits + rotor
    if isinstance(data, DenseAmplitudes):
        blocks = np.moveaxis(data.array, axis, 0)
        momenta, occupied = (
            labels(data.windows[rotor]),
            np.flatnonzero(powers.squared_norms(blocks)),
        )
    else:
        listed = data.sparse()
        momenta, lines = np.unique(listed.labels[:, axis], return_inverse=True)
        first, groups = group_rows(np.delete(listed.labels, axis, axis=1))
        if len(momenta) * len(first) > 2 * listed.size:
            return momenta, None
        blocks, occupied = np.zeros((len(momenta), len(first)), complex), np.arange(len(momenta))
        blocks[lines, groups] = listed.values
    product = powers.as_product(blocks)
    return momenta[occupied], None if product is None else product[0][occupied]


def _images(state: ArrayState, placed: PlacedStep, errors: SummedErrors) -> Iterator[Amplitudes]:
    """The part of the final state at each momentum of the phase rotor, as in `powers.walk`."""
    step, data, (*own, rotor) = placed.step, state.data, placed.rotors
    assert isinstance(step.action, Iterated)
    momenta, amplitudes = _factored(data, rotor)
    if 0 in momenta:
        yield _between(data, rotor, np.zeros(1))
    controls = tuple([(placed.axes[k], bit) for k, (_, bit) in enumerate(step.controls)])
    qubits = placed.axes[len(controls) : len(controls) + len(step.qubits)]
    for sign, places, gaps in powers.outward(step.action, momenta):
        steps = [
            part._replace(
                step=part.step._replace(controls=controls + part.step.controls),
                axes=placed.axes[: len(controls)] + part.axes,
            )
            for part in on_axes(
                folded_steps(step.action, sign), qubits, own, data.qubits, *placed[3:]
            )
        ]
        lossy = sum(gaps) * sum(type(part.step.action) is Exponential for part in steps)
        rules = state.rules.with_free(rotor, _FULL_TRIMS / max(lossy, _FULL_TRIMS))
        if amplitudes is None:
            start, shares = _between(data, rotor, momenta[places]), [1.0] * len(places)
        else:
            peak = np.abs(amplitudes).argmax()
            start = _at(_between(data, rotor, momenta[[peak]]), rotor, 0, 1 / amplitudes[peak])
            shares = powers.shares_beyond(amplitudes[places])
        walker = rules.owned(rules.wrapped(start))
        for done, (place, gap, share) in enumerate(zip(places, gaps, shares, strict=True), 1):
            for _ in range(gap):
                walker = walker.run(steps, functools.partial(errors.add, share))
            if amplitudes is not None:
                yield _at(walker.data, rotor, int(momenta[place]), amplitudes[place])
                continue
            yield _between(walker.data, rotor, momenta[[place]])
            if done < len(places):
                if not (rest := _between(walker.data, rotor, momenta[places[done:]])).size:
                    break
                walker = rules.wrapped(rest)


def _hull(first: Windows, second: Windows) -> Windows:
    pairs = zip(first, second, strict=True)
    return tuple([range(min(a.start, b.start), max(a.stop, b.stop)) for a, b in pairs])


def _walked(state: ArrayState, placed: PlacedStep) -> _Result:
    rules, qubits, errors = state.rules, state.data.qubits, SummedErrors(placed.rotors)
    parts, count, box = [], 0, rules.box(state.data)
    for part in _images(state, placed, errors):
        if occupied := part.count_nonzero():
            parts.append(part)
            count, box = count + occupied, _hull(box, part.windows)
    if not rules.suits_dense(qubits, box, lambda: count):
        listed = joined([part.sparse() for part in parts])
        return rules.sparse(SparseAmplitudes(qubits, *listed)), errors.squares
    array, rotor = zeros((BIT,) * qubits + box), placed.rotors[-1]
    lines = np.moveaxis(array, qubits + rotor, 0)
    while parts:
        span = (part := parts.pop()).windows[rotor]
        windows = (*box[:rotor], span, *box[rotor + 1 :])
        lines[span.start - box[rotor].start] = part.view(windows).reshape(lines.shape[1:])
    return rules.wrapped(DenseAmplitudes(qubits, box, array)), errors.squares
