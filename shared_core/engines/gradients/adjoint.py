"""The backward pass of the adjoint method.

The final state ψ and the costate λ = ∂f/∂ψ* go back through the inverse gates together, as the two
halves of a state with one more qubit. If an inverse step V has ∂V = V·iG, then just before it is
applied, its share of the derivative of f is 2 Im⟨λ|G|ψ⟩.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from shared_core.actions.lowering import lower
from shared_core.basics.parameters import substitute
from shared_core.basics.runtime.progress import Progress
from shared_core.basics.windows import Cutoffs, Windows
from shared_core.circuit.instructions import Operation
from shared_core.engines.arrays.rules import ArrayRules
from shared_core.engines.gradients import sparse_costates
from shared_core.engines.gradients.chain_rule import partials
from shared_core.engines.gradients.generators import Generators, generators
from shared_core.engines.gradients.noncommuting import generator_overlaps
from shared_core.engines.gradients.ordering import Insertion, LocalRun, rounds, with_local_runs
from shared_core.engines.gradients.overlaps import RowPairs, overlaps
from shared_core.engines.gradients.slopes import bound_steps, with_slots
from shared_core.engines.gradients.sparse_overlaps import sparse_overlaps
from shared_core.engines.program.steps import PlacedStep, on_axes, place
from shared_core.states.dense import DenseAmplitudes
from shared_core.states.interface import Amplitudes

# The norm that one exponential may trim from the tails of infinite rotors.
_TRIM = 1e-14
# A state this small is read faster than a local run is worked through.
_SMALL_STATE = 2**16

# What each parameter's derivative gains.
_Shares = Iterator[tuple[str, float]]


def _backwards(
    pairs: Sequence[tuple[Operation, Operation]], qubits: int, named: Mapping[str, float]
) -> Iterator[PlacedStep | Insertion]:
    """The inverse of each step from last to first, after its insertion if it has parameters."""
    run = object()
    for symbolic, item in reversed(pairs):
        wires = [qubit + 1 for qubit in item.qubits]
        steps = place(item.gate.inverse(), wires, item.rotors, qubits, 0, run)
        if not symbolic.gate.parameters:
            yield from steps
            continue
        template, arguments = with_slots(symbolic.gate)
        point = tuple([float(substitute(argument, named)) for argument in arguments])
        chain = [partials(argument, named) for argument in arguments]
        # The bound gate's own steps keep its exact angles. But they can be fewer or narrower, as
        # where a coefficient is 0, and then the derivatives have no place among them.
        wide = steps
        if [own.step[1:] for own in steps] != [step[1:] for step in template.steps]:
            wide, steps = (
                on_axes(own, wires, item.rotors, qubits, 0, None)
                for own in bound_steps(template, point)
            )
        for whole, placed, slopes in zip(wide, steps, template.slopes(point), strict=True):
            if slopes is not None:
                yield Insertion(whole, slopes, chain)
            yield placed


def _windows(placed: PlacedStep, data: Amplitudes) -> Windows:
    return tuple([data.windows[j] for j in placed.rotors])


def _table(insertion: Insertion, data: Amplitudes, cutoffs: Cutoffs) -> Generators:
    placed = insertion.placed
    own = tuple([cutoffs[j] for j in placed.rotors])
    return generators(placed.step, insertion.slopes, _windows(placed, data), own)


def _chained(insertion: Insertion, slots: Any, overlaps: np.ndarray) -> _Shares:
    """From terms of ⟨λ|G|ψ⟩, each with its slot, to the derivatives by the parameters."""
    by_slot = np.bincount(slots, overlaps.imag)
    for share, slopes in zip(by_slot.tolist(), insertion.chain, strict=False):
        for name, slope in slopes.items():
            yield name, 2 * share * slope


def _tabled_shares(insertion: Insertion, table: Generators, sums: np.ndarray) -> _Shares:
    return _chained(insertion, table.slots, table.values * sums[table.places])


def _run_shares(run: LocalRun, sums: np.ndarray, data: Amplitudes, cutoffs: Cutoffs) -> _Shares:
    """``sums`` is the partial trace of |ψ⟩⟨λ| on the run's wires, which its steps then evolve."""
    traced = sums.reshape(math.isqrt(len(sums)), -1).T
    for item in run.items:
        if isinstance(item, Insertion):
            table = _table(item, data, cutoffs)
            yield from _tabled_shares(item, table, traced[table.columns, table.rows])
        else:
            local = lower(item.step, _windows(item, data))
            traced = local.apply(local.apply(traced).conj().T).conj().T


def _shares(items: Sequence[Insertion | LocalRun], data: Amplitudes, rules: ArrayRules) -> _Shares:
    """The shares of one round's insertions, most of them from a single pass over the state."""
    insertions, tables, requests, cutoffs = [], {}, [], rules.cutoffs
    for item in items:
        if isinstance(item, LocalRun) or item.has_table:
            insertions.append(item)
        else:
            exponents = item.slopes.exponents
            values = generator_overlaps(item.placed, exponents, data, rules)
            yield from _chained(item, list(exponents), values)
    for index, item in enumerate(insertions):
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
        if isinstance(item := insertions[index], Insertion):
            yield from _tabled_shares(item, tables[index], sums)
        else:
            yield from _run_shares(item, sums, data, cutoffs)


def go_back(
    pairs: Sequence[tuple[Operation, Operation]],
    named: Mapping[str, float],
    data: Amplitudes,
    cutoffs: Cutoffs,
    totals: dict[str, float],
    whole: bool = False,
) -> Amplitudes:
    """Undo some gates, and add their part of 2 Re⟨λ|∂ψ⟩ to ``totals`` for each parameter.

    ``pairs`` has each gate with and without its symbols. ``data``, which is used up, has ψ where
    its first qubit is 0 and λ where it is 1. Unless ``whole``, it stops at the last derivative,
    and what it returns is not the state before the gates.
    """
    lengths = [2] * data.qubits + [math.inf if c is None else 2 * c + 1 for c in cutoffs]
    items = _backwards(pairs, data.qubits, named)
    # A local run needs the whole window of each rotor, so a dense state stays dense.
    size = data.array.size if isinstance(data, DenseAmplitudes) else 0
    plan = rounds(with_local_runs(items, lengths) if size > _SMALL_STATE else items, whole)
    with Progress(sum(len(steps) for _, steps in plan), "gradient") as progress:
        rules = ArrayRules(cutoffs, "dense" if size else "cheaper", _TRIM, tracked=False)
        data = sparse_costates.merged(data, cutoffs)
        for insertions, steps in plan:
            for name, share in _shares(insertions, data, rules):
                totals[name] += share
            data = sparse_costates.run(rules, data, steps, lambda *_: progress.advance())
    return data
