"""The backward pass of the adjoint method.

The final state ψ and the costate λ = ∂f/∂ψ* go back through the inverse gates together, as the two
halves of a state with one more qubit. If an inverse step V has ∂V = V·iG, then just before it is
applied, its share of the derivative of f is 2 Im⟨λ|G|ψ⟩.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from shared_core.actions.lowering import lower
from shared_core.basics.parameters import Expression
from shared_core.basics.runtime.progress import Progress
from shared_core.basics.windows import Cutoffs, Windows
from shared_core.circuit.instructions import Operation
from shared_core.engines.arrays.rules import ArrayRules
from shared_core.engines.gradients import sparse_costates
from shared_core.engines.gradients.chain_rule import partials
from shared_core.engines.gradients.generators import Generators, generators, turn_generators
from shared_core.engines.gradients.ordering import Insertion, LocalRun, rounds, with_stretches
from shared_core.engines.gradients.overlaps import RowPairs, overlaps
from shared_core.engines.gradients.slopes import Slopes, analysed
from shared_core.engines.gradients.sparse_overlaps import sparse_overlaps
from shared_core.engines.program.steps import PlacedStep, place
from shared_core.states.dense import DenseAmplitudes
from shared_core.states.interface import Amplitudes

# The norm that one exponential may trim from the tails of infinite rotors.
_TRIM = 1e-14
# A state this small is read faster than a stretch is worked through.
_SMALL_STATE = 2**16

# What each parameter's derivative gains.
_Shares = Iterator[tuple[str, float]]


def _backwards(
    pairs: Sequence[tuple[Operation, Operation]], qubits: int, named: Mapping[str, float]
) -> Iterator[PlacedStep | Insertion]:
    run = object()
    for symbolic, item in reversed(pairs):
        slopes: Mapping[int, Slopes] = {}
        arguments: Sequence[Expression] = ()
        if symbolic.gate.parameters:
            dependence, arguments = analysed(symbolic.gate)
            slopes = dependence.slopes(arguments, named)
        chain = [partials(argument, named) for argument in arguments]
        wires = [qubit + 1 for qubit in item.qubits]
        for step, placed in enumerate(
            place(item.gate.inverse(), wires, item.rotors, qubits, 0, run)
        ):
            channels = slopes[step].channels if step in slopes else frozenset()
            if channels - {"turn"}:
                yield Insertion(placed, slopes[step], chain)
            if "turn" in channels:
                yield Insertion(placed, slopes[step], chain, -1)
            yield placed
            if "turn" in channels:
                yield Insertion(placed, slopes[step], chain, 1)


def _windows(placed: PlacedStep, data: Amplitudes) -> Windows:
    return tuple([data.windows[j] for j in placed.rotors])


def _table(reading: Insertion, data: Amplitudes, cutoffs: Cutoffs) -> Generators:
    placed = reading.placed
    if reading.turn:
        return turn_generators(placed.step, reading.slopes)
    own = tuple([cutoffs[j] for j in placed.rotors])
    return generators(placed.step, reading.slopes, _windows(placed, data), own)


def _of_reading(reading: Insertion, table: Generators, sums: np.ndarray) -> _Shares:
    by_slot = np.bincount(table.slots, (table.values * sums[table.places]).imag)
    for share, slopes in zip(by_slot.tolist(), reading.chain, strict=False):
        for name, slope in slopes.items():
            yield name, 2 * (reading.turn or 1) * share * slope


def _of_stretch(stretch: LocalRun, sums: np.ndarray, data: Amplitudes, cutoffs: Cutoffs) -> _Shares:
    traced = sums.reshape(math.isqrt(len(sums)), -1).T
    for item in stretch.items:
        if isinstance(item, Insertion):
            table = _table(item, data, cutoffs)
            yield from _of_reading(item, table, traced[table.columns, table.rows])
        else:
            local = lower(item.step, _windows(item, data))
            traced = local.apply(local.apply(traced).conj().T).conj().T


def _shares(
    readings: Sequence[Insertion | LocalRun], data: Amplitudes, cutoffs: Cutoffs
) -> _Shares:
    tables, requests = {}, []
    for index, item in enumerate(readings):
        if isinstance(item, Insertion):
            table = tables[index] = _table(item, data, cutoffs)
            rows, columns = table.rows, table.columns
        else:
            size = math.prod(len(data.spans[axis]) for axis in item.axes)
            rows, columns = np.indices((size, size)).reshape(2, -1)
        requests.append(RowPairs(tuple([axis - 1 for axis in item.axes]), rows, columns))
    if isinstance(data, DenseAmplitudes):
        found = overlaps(data.array[0, ...], data.array[1, ...], requests)
    else:
        found = sparse_overlaps(data.sparse(), requests)
    for index, sums in enumerate(found):
        if isinstance(item := readings[index], Insertion):
            yield from _of_reading(item, tables[index], sums)
        else:
            yield from _of_stretch(item, sums, data, cutoffs)


def derivatives(
    pairs: Sequence[tuple[Operation, Operation]],
    named: Mapping[str, float],
    data: Amplitudes,
    cutoffs: Cutoffs,
) -> dict[str, float]:
    """2 Re⟨λ|∂ψ⟩ for each parameter. ``pairs`` has each gate with and without its symbols, and
    ``data``, which is used up, has ψ where its first qubit is 0 and λ where it is 1."""
    totals = dict.fromkeys(named, 0.0)
    lengths = [2] * data.qubits + [math.inf if c is None else 2 * c + 1 for c in cutoffs]
    items = _backwards(pairs, data.qubits, named)
    # A stretch needs the whole window of each rotor, so a dense state stays dense.
    size = data.array.size if isinstance(data, DenseAmplitudes) else 0
    plan = rounds(with_stretches(items, lengths) if size > _SMALL_STATE else items)
    with Progress(sum(len(steps) for _, steps in plan), "gradient") as progress:
        rules = ArrayRules(cutoffs, "dense" if size else "cheaper", _TRIM, tracked=False)
        data = sparse_costates.merged(data, cutoffs)
        for readings, steps in plan:
            for name, share in _shares(readings, data, cutoffs):
                totals[name] += share
            data = sparse_costates.run(rules, data, steps, lambda *_: progress.advance())
    return totals
