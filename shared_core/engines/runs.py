"""Evaluate circuits at many points, as batches where they allow it, and on an executor if given."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from shared_core.basics.parameters import substitute
from shared_core.basics.runtime import executors
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import Operation, Snapshot, state_changes
from shared_core.engines.api import Seed, check_initial, check_tolerance, sample, simulate
from shared_core.engines.automatic import is_small
from shared_core.operators.algebra import Operator
from shared_core.states.state import State, initial_state


class Runs(NamedTuple):
    """A circuit, and a ``table`` with a row of values for each point, as `Circuit.bind` takes it.

    Each run gives its samples if there are ``shots``, and otherwise a list with the value of each
    operator or function of the state that is ``wanted``.
    """

    circuit: Circuit
    table: np.ndarray
    wanted: Sequence[Operator | Callable[[State], Any]] = ()
    shots: int | None = None


def table_of(rows: Sequence[Sequence[Any]], width: int) -> np.ndarray:
    """Rows of checked values as an array, in which exact angles stay exact."""
    plain = all(type(value) is float for row in rows for value in row)
    return np.array(rows, dtype=float if plain else object).reshape(len(rows), width)


def evaluate(
    groups: Sequence[Runs],
    repeats: int,
    seeds: Sequence[Seed],
    options: Mapping[str, Any],
    executor: Any,
    what: str,
) -> list[Any]:
    """The results of ``repeats`` runs of each point, in order.

    The runs are divided evenly among the ``seeds``. ``options`` are those of `simulate`.
    """
    groups = list(map(_reopened, groups))
    as_batches = repeats == 1 and all(_suits_batches(runs, options) for runs in groups)
    count = 0 if as_batches else repeats * sum(len(runs.table) for runs in groups)
    spawned = [own for seed in seeds for own in executors.seeds(seed, count // len(seeds))]
    if as_batches:
        from shared_core.engines.compiled.points import points_per_batch

        batches = [
            runs._replace(table=runs.table[start : start + size])
            for runs, size in ((runs, points_per_batch(runs.circuit)) for runs in groups)
            for start in range(0, len(runs.table), size)
        ]
        found = executors.spread(functools.partial(_batch, options), batches, executor, what)
        return list(itertools.chain.from_iterable(found))
    points = (runs._replace(table=row) for runs in groups for row in runs.table)
    jobs = list(zip((runs for runs in points for _ in range(repeats)), spawned, strict=True))
    return executors.spread(functools.partial(_run, options), jobs, executor, what)


def _reopened(runs: Runs) -> Runs:
    """A bound circuit as its source and values. Pickled, it would be run in another way."""
    if (binding := runs.circuit._binding()) is None:
        return runs
    (blueprint, named), source = binding, binding.blueprint.circuit
    phase = substitute(source.global_phase, named)
    if (phase, source._prepares) != (runs.circuit.global_phase, runs.circuit._prepares):
        return runs._replace(circuit=runs.circuit.copy())
    row = table_of([[named[name] for name in blueprint.names]], len(named))
    return runs._replace(circuit=source, table=row.repeat(len(runs.table), axis=0))


def _suits_batches(runs: Runs, options: Mapping[str, Any]) -> bool:
    """Whether these are runs of the default engine, with numbers, of gates on a small state."""
    others = {
        name: value for name, value in options.items() if name not in ("initial", "tolerance")
    }
    if others.pop("method") != "automatic" or any(value is not None for value in others.values()):
        return False
    circuit, table = runs.circuit, runs.table
    if runs.shots is not None or table.dtype != float or not table.size or not is_small(circuit):
        return False
    needs_states = not all(isinstance(own, Operator) for own in runs.wanted)
    if needs_states and any(isinstance(item, Snapshot) for item in circuit):
        return False
    return all(isinstance(item, Operation) for item in state_changes(circuit))


def _batch(options: Mapping[str, Any], runs: Runs) -> list[Any]:
    from shared_core.engines.compiled.points import run_points

    circuit, initial = runs.circuit, options.get("initial")
    check_initial(circuit._prepares, initial)
    start = initial_state(initial, circuit.num_qubits, circuit.cutoffs)
    tolerance = check_tolerance(options["tolerance"])
    columns = run_points(circuit._blueprint(), runs.table, start, tolerance, runs.wanted)
    return [[column[point] for column in columns] for point in range(len(runs.table))]


def _run(options: Mapping[str, Any], job: tuple[Runs, Seed]) -> Any:
    (circuit, row, wanted, shots), seed = job
    circuit = circuit.bind(row) if len(row) else circuit
    if shots is not None:
        return sample(circuit, shots, seed, **options)
    state = simulate(circuit, seed=seed, **options)
    return [state.expectation(own) if isinstance(own, Operator) else own(state) for own in wanted]
