"""Apply one step to a sparse state.

A step on small cutoffs uses the same tables as the dense engine. On large or infinite rotors it is
computed from the labels themselves, or lowered on just the momenta that it can reach.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import cast

import numpy as np

from shared_core.actions import chains, kinds
from shared_core.actions.lowering import lower
from shared_core.actions.selectors import Cycles
from shared_core.basics.angles import cis
from shared_core.basics.linalg.chebyshev import jacobi_anger
from shared_core.basics.windows import (
    BIT,
    Cutoffs,
    Windows,
    integer_array,
    labels,
    offset,
    shape_of,
    window,
)
from shared_core.engines.program.steps import PlacedStep, Squares
from shared_core.engines.program.tables import StepTables, tables_of
from shared_core.engines.sparse import lookup
from shared_core.engines.truncation import growth
from shared_core.engines.truncation.probes import normalized
from shared_core.engines.truncation.step_errors import WRAP_FACTOR, relabelled
from shared_core.states.labels import row_numbers
from shared_core.states.sparse import SparseAmplitudes, require_entries

# The most rows for which a table over the whole cutoff beats working from the labels.
_MAX_ROWS = 2**14
_MAX_EXPONENTIAL_ROWS = 2**18
# An exponential costs far more on a long window than on the part that it can reach.
_MAX_EXPONENTIAL_CUTOFF = 256
# Momenta further apart than this get separate windows.
_GAP = 2**10

Result = tuple[SparseAmplitudes, Squares]


def narrowed(data: SparseAmplitudes, cutoffs: Cutoffs) -> SparseAmplitudes:
    """The state with a byte for each label, if the cutoffs allow. Steps mostly move labels."""
    if not all(cutoff is not None and cutoff <= np.iinfo(np.int8).max for cutoff in cutoffs):
        return data
    return SparseAmplitudes(data.qubits, data.labels.astype(np.int8, "C", copy=False), data.values)


def widened(data: SparseAmplitudes) -> SparseAmplitudes:
    """The state with labels that are safe to compute with."""
    if data.labels.dtype in (object, np.int64):
        return data
    return SparseAmplitudes(data.qubits, data.labels.astype(np.int64), data.values)


def _cycles(action: kinds.Action) -> Cycles | None:
    selector = action.selector if isinstance(action, kinds.Select) else None
    return selector if isinstance(selector, Cycles) else None


def table_windows(placed: PlacedStep, cutoffs: Cutoffs) -> Windows | None:
    """The whole windows of a step's rotors, if they are small enough for it to use tables."""
    if isinstance(placed.step.action, kinds.Iterated) or _cycles(placed.step.action):
        return None
    own = tuple([cutoffs[j] for j in placed.rotors])
    if not isinstance(placed.step.action, kinds.Exponential):
        return _whole_windows(own, _MAX_ROWS)
    short = all(cutoff is not None and cutoff <= _MAX_EXPONENTIAL_CUTOFF for cutoff in own)
    return _whole_windows(own, _MAX_EXPONENTIAL_ROWS) if short else None


def apply(placed: PlacedStep, data: SparseAmplitudes, cutoffs: Cutoffs, tracked: bool) -> Result:
    """The state after a step, and the squared error that each of the step's rotors caused."""
    if (windows := table_windows(placed, cutoffs)) is not None:
        return on_windows(placed, data, windows, tracked)
    action, data = placed.step.action, widened(data)
    own = tuple([cutoffs[j] for j in placed.rotors])
    if isinstance(action, kinds.Phase):
        factors = cis(action.function.turns(_momenta(placed, data)))
        values = data.values * np.where(_selected(placed, data), factors, 1)
        return SparseAmplitudes(data.qubits, data.labels, values), None
    if isinstance(action, kinds.Relabel):
        return _relabel(action, placed, data, own)
    if isinstance(action, kinds.Exponential):
        return _exponential(placed, data, own, tracked, 0)
    if cycles := _cycles(action):
        return _permuted(cycles, placed, data), None
    return _on_listed_momenta(placed, data)


def boxes(placed: PlacedStep, after: SparseAmplitudes, cutoffs: Cutoffs) -> Iterator[Windows]:
    """The windows on which `apply` has worked out an exponential, and none for another step."""
    if type(placed.step.action) is not kinds.Exponential:
        return
    if (windows := table_windows(placed, cutoffs)) is not None:
        yield windows
    elif max(shape_of(occupied := _occupied(placed, after))) <= _GAP:
        yield occupied
    else:
        yield from (_occupied(placed, part) for part in _clusters(placed, after))


@functools.lru_cache(maxsize=256)
def _whole_windows(cutoffs: Cutoffs, limit: int) -> Windows | None:
    windows = tuple(window(cutoff) for cutoff in cutoffs if cutoff is not None)
    return windows if None not in cutoffs and math.prod(shape_of(windows)) <= limit else None


def _momenta(placed: PlacedStep, data: SparseAmplitudes) -> list[np.ndarray]:
    return [data.labels[:, data.qubits + j] for j in placed.rotors]


def _occupied(placed: PlacedStep, data: SparseAmplitudes) -> Windows:
    return tuple(range(int(ell.min()), int(ell.max()) + 1) for ell in _momenta(placed, data))


def _selected(placed: PlacedStep, data: SparseAmplitudes) -> np.ndarray:
    """Which entries meet the step's controls."""
    bits = [bit for _, bit in placed.step.controls]
    return (data.labels[:, list(placed.axes[: len(bits)])] == bits).all(axis=1)


@functools.lru_cache(maxsize=64)
def _axes_of(qubits: int, windows: Windows) -> tuple[list[np.ndarray], list[int]]:
    spans = (BIT,) * qubits + windows
    return list(map(labels, spans)), [span.start for span in spans]


def on_windows(
    placed: PlacedStep, data: SparseAmplitudes, windows: Windows, tracked: bool
) -> Result:
    """`apply` through the step's tables, on windows that the state cannot leave."""
    step = tables_of(placed, windows, tracked)
    axis_labels, starts = _axes_of(len(placed.axes) - len(windows), windows)
    rows = np.zeros(len(data.labels), dtype=np.int64)
    for axis, column, start in zip(placed.axes, axis_labels, starts, strict=True):
        rows *= len(column)
        if column.dtype == object or data.labels.dtype == object:
            rows += offset(data.labels[:, axis], -start)
        else:
            rows += np.subtract(data.labels[:, axis], start, dtype=np.int64)
    return lookup.apply(step, data, placed.axes, axis_labels, rows)


def _permuted(cycles: Cycles, placed: PlacedStep, data: SparseAmplitudes) -> SparseAmplitudes:
    axes = list(placed.axes[len(placed.step.controls) : -1])
    places = np.arange(len(axes))[::-1]
    states = data.labels[:, axes].astype(np.int64) @ (1 << places)
    powers = np.where(_selected(placed, data), _momenta(placed, data)[0], 0)
    moved = data.labels.copy()
    moved[:, axes] = cycles.images(states, powers)[:, None] >> places & 1
    return SparseAmplitudes(data.qubits, moved, data.values)


def _on_listed_momenta(placed: PlacedStep, data: SparseAmplitudes) -> Result:
    """A step on one rotor that moves no momentum but those it lists."""
    (momenta,) = _momenta(placed, data)
    listed = integer_array(getattr(placed.step.action, "momenta", ()))
    distinct, places = np.unique(np.concatenate([momenta, listed]), return_inverse=True)
    step = StepTables(lower(placed.step, cast(Windows, (tuple(distinct.tolist()),))))
    bits = np.zeros(len(momenta), dtype=np.int64)
    for axis in placed.axes[:-1]:
        bits = 2 * bits + data.labels[:, axis].astype(np.int64)
    rows = bits * len(distinct) + places[: len(momenta)]
    axis_labels = [labels(BIT)] * (len(placed.axes) - 1) + [distinct]
    return lookup.apply(step, data, placed.axes, axis_labels, rows)


def _with_momenta(labels: np.ndarray, axes: list[int], columns: list[np.ndarray]) -> np.ndarray:
    """A copy of the labels with some columns replaced, in the narrowest type that holds them."""
    wide = labels.dtype == object or any(column.dtype == object for column in columns)
    result = labels.astype(object if wide else np.int64)
    for axis, column in zip(axes, columns, strict=True):
        result[:, axis] = column
    return integer_array(result) if wide else result


def _relabel(
    action: kinds.Relabel, placed: PlacedStep, data: SparseAmplitudes, cutoffs: Cutoffs
) -> Result:
    before, selected = _momenta(placed, data), _selected(placed, data)
    after = relabelled(action, before, _occupied(placed, data))
    wrapped = np.zeros((len(selected), len(cutoffs)), dtype=bool)
    for j, cutoff in enumerate(cutoffs):
        after[j] = np.where(selected, after[j], before[j])
        if cutoff is not None:
            wrapped[:, j] = abs(after[j]) > cutoff
            if wrapped[:, j].any():
                after[j] = offset(offset(after[j], cutoff) % (2 * cutoff + 1), -cutoff)
    moved = _with_momenta(data.labels, [data.qubits + j for j in placed.rotors], after)
    lost = wrapped.any(axis=1)
    squares = np.abs(WRAP_FACTOR * data.values[lost]) ** 2 @ normalized(wrapped[lost])
    return SparseAmplitudes(data.qubits, moved, data.values), squares


def _subset(data: SparseAmplitudes, which: np.ndarray) -> SparseAmplitudes:
    return SparseAmplitudes(data.qubits, data.labels[which], data.values[which])


def _summed(
    qubits: int, label_parts: list[np.ndarray], parts: list[np.ndarray]
) -> SparseAmplitudes:
    stacked, values = np.concatenate(label_parts), np.concatenate(parts)
    entries, axes = np.arange(len(values)), np.arange(stacked.shape[1])
    first, groups = lookup.grouped(stacked, entries, axes, np.zeros_like(entries))
    total = np.bincount(groups, values.real) + 1j * np.bincount(groups, values.imag)
    return SparseAmplitudes(qubits, stacked[first[total != 0]], total[total != 0])


def _clusters(placed: PlacedStep, data: SparseAmplitudes) -> Iterator[SparseAmplitudes]:
    """The state as a sum of parts with no wide gap in any of the step's momenta."""
    tags = []
    for momenta in _momenta(placed, data):
        distinct, places = np.unique(momenta, return_inverse=True)
        tags.append(np.append(0, np.cumsum(np.diff(distinct) > _GAP))[places])
    keys = row_numbers(np.stack(tags, axis=1))
    order = np.argsort(keys, kind="stable")
    for part in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        yield _subset(data, part)


def _added(first: Squares, second: Squares) -> Squares:
    """Squares whose total is the square of the sum of two errors."""
    if first is None or second is None or not (both := first + second).any():
        return second if first is None else first
    return both * (math.sqrt(first.sum()) + math.sqrt(second.sum())) ** 2 / both.sum()


def _exponential(
    placed: PlacedStep, data: SparseAmplitudes, cutoffs: Cutoffs, tracked: bool, depth: int
) -> Result:
    action = placed.step.action
    assert isinstance(action, kinds.Exponential)
    if (wave := chains.as_wave(action.generator)) and _clear_of_walls(wave, placed, data, cutoffs):
        return _convolve(wave, action.time, placed, data), None
    parts, squares = [], None
    for part in _clusters(placed, data):
        if windows := growth.working_windows(action, _occupied(placed, part), cutoffs):
            part, more = on_windows(placed, part, windows, tracked)
            squares = _added(squares, more)
        else:
            for half in growth.halves(placed, depth):
                part, more = _exponential(half, part, cutoffs, tracked, depth + 1)
                part, squares = part.trimmed(growth.UNREACHED)[0], _added(squares, more)
        parts.append(part)
    if len(parts) == 1:
        return parts[0], squares
    return _summed(data.qubits, [p.labels for p in parts], [p.values for p in parts]), squares


def _clear_of_walls(
    wave: chains.Wave, placed: PlacedStep, data: SparseAmplitudes, cutoffs: Cutoffs
) -> bool:
    assert isinstance(placed.step.action, kinds.Exponential)
    hops = len(jacobi_anger(placed.step.action.time * wave.amplitude)) - 1
    return all(
        cutoff is None or max(-span.start, span.stop - 1) + hops * abs(step) <= cutoff
        for span, step, cutoff in zip(_occupied(placed, data), wave.steps, cutoffs, strict=True)
    )


def _convolve(
    wave: chains.Wave, time: float, placed: PlacedStep, data: SparseAmplitudes
) -> SparseAmplitudes:
    """Far from any wall, a cosine sends each entry n hops on with the amplitude (−i)^n J_n."""
    selected = _selected(placed, data)
    moving, idle = _subset(data, selected), _subset(data, ~selected)
    taps = jacobi_anger(time * wave.amplitude)
    hops = np.arange(1 - len(taps), len(taps))
    taps = taps[np.abs(hops)] * np.exp(1j * (np.angle(wave.twist) * hops - time * wave.constant))
    require_entries(len(moving.values) * len(taps), data.labels.shape[1])
    terms = np.outer(moving.values, taps)
    # All the terms left out here weigh less than one rounding error.
    entry, tap = np.nonzero(np.abs(terms) > growth.UNREACHED / (len(taps) * len(terms) ** 0.5 + 1))
    columns = [
        offset(momenta[entry] + integer_array([n * step for n in hops.tolist()])[tap], 0)
        for momenta, step in zip(_momenta(placed, moving), wave.steps, strict=True)
    ]
    moved = _with_momenta(moving.labels[entry], [data.qubits + j for j in placed.rotors], columns)
    return _summed(data.qubits, [moved, idle.labels], [terms[entry, tap], idle.values])
