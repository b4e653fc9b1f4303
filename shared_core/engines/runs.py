"""Evaluate circuits at many points, as batches where they allow it, and on an executor if given."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from shared_core.basics import checks
from shared_core.basics.parameters import substitute
from shared_core.basics.runtime import executors
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import (
    Operation,
    Postselection,
    Snapshot,
    is_deterministic,
    state_changes,
    unconditional,
)
from shared_core.engines.api import (
    Seed,
    check_initial,
    check_tolerance,
    checked_job,
    sample,
    simulate,
)
from shared_core.engines.automatic import is_small
from shared_core.engines.observables import Observable
from shared_core.operators.algebra import Operator
from shared_core.states.labels import members_of
from shared_core.states.state import State, initial_state


class Runs(NamedTuple):
    """A circuit, and a ``table`` with a row of values for each point, as `Circuit.bind` takes it.

    Each run gives its samples if there are ``shots``, and otherwise a list with the value of each
    operator or function of the state that is ``wanted``. If the points want different ones,
    ``chosen`` has a row for each, of places among the ``wanted``.
    """

    circuit: Circuit
    table: np.ndarray
    wanted: Sequence[Operator | Callable[[State], Any]] = ()
    shots: int | None = None
    chosen: np.ndarray | None = None

    def at(self, point: int) -> Runs:
        """One point, with its row for the table and with just what is wanted there."""
        wanted = (
            self.wanted if self.chosen is None else [self.wanted[j] for j in self.chosen[point]]
        )
        return Runs(self.circuit, self.table[point], wanted, self.shots)

    def part(self, points: slice) -> Runs:
        """Some of the points, without what none of them wants."""
        if self.chosen is None:
            return self._replace(table=self.table[points])
        used, places = np.unique(chosen := self.chosen[points], return_inverse=True)
        wanted = [self.wanted[place] for place in used]
        table = self.table[points]
        return self._replace(table=table, wanted=wanted, chosen=places.reshape(chosen.shape))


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
    apart: bool = False,
) -> list[Any]:
    """The results of ``repeats`` runs of each point, in order.

    The runs are divided evenly among the ``seeds``. ``options`` are those of `simulate`, or of
    `sample` if there are shots. With ``apart``, a random run is one call of that with its own seed.
    """
    groups = list(map(_reopened, groups))
    run: Callable[[Mapping[str, Any], Any], list[Any]]
    jobs: list[Any]
    small = all(_is_compiled(runs, options) for runs in groups)
    if small and repeats == 1 and all(map(_is_unitary, groups)):
        run, jobs = _points, [part for runs in groups for part in _batches(runs)]
        for seed in seeds:
            executors.seeds(seed, 0)
    else:
        points = [runs.at(point) for runs in groups for point in range(len(runs.table))]
        if small and not apart and all(map(_is_random, groups)):
            from shared_core.engines.compiled.trajectories import blocks

            run = _trajectories
            sizes = (
                list(blocks(repeats, min(_batch_size(runs) for runs in groups))) if groups else []
            )
        else:
            run, sizes = _one_run, [(1, 1)] * repeats
        count = len(points) * len(sizes) // max(len(seeds), 1)
        spawned = (own for seed in seeds for own in executors.seeds(seed, count))
        jobs = [(runs, next(spawned), *size) for runs in points for size in sizes]
    found = executors.spread(functools.partial(run, options), jobs, executor, what)
    return list(itertools.chain.from_iterable(found))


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


def _is_compiled(runs: Runs, options: Mapping[str, Any]) -> bool:
    """Whether the default engine is to give the states of a small circuit."""
    given = {name for name, value in options.items() if name != "bond" or value is not None}
    is_default = options["method"] == "automatic" and given <= {"method", "initial", "tolerance"}
    return is_default and runs.shots is None and is_small(runs.circuit)


def _is_unitary(runs: Runs) -> bool:
    """Whether all that counts is gates, whose parameters take plain numbers."""
    if runs.table.dtype != float or not runs.table.size:
        return False
    if _is_unitary not in (derived := runs.circuit._blueprint().derived):
        gates = all(isinstance(item, Operation) for item in state_changes(runs.circuit))
        derived[_is_unitary] = gates, any(isinstance(item, Snapshot) for item in runs.circuit)
    gates, snapshots = derived[_is_unitary]
    needs_states = not all(isinstance(own, Operator | Observable) for own in runs.wanted)
    return gates and not (needs_states and snapshots)


def _is_random(runs: Runs) -> bool:
    """Whether runs differ, and none of them is lost to a post-selection."""
    selects = any(isinstance(unconditional(item), Postselection) for item in runs.circuit)
    return not selects and not is_deterministic(runs.circuit)


def _batch_size(runs: Runs) -> int:
    from shared_core.engines.compiled.points import points_per_batch

    return points_per_batch(runs.circuit)


def _batches(runs: Runs) -> list[Runs]:
    size = _batch_size(runs)
    return [runs.part(slice(at, at + size)) for at in range(0, len(runs.table), size)]


def _by_run(columns: list[list[Any]], count: int) -> list[list[Any]]:
    return [[column[run] for column in columns] for run in range(count)]


def _points(options: Mapping[str, Any], runs: Runs) -> list[Any]:
    from shared_core.engines.compiled.points import run_points

    circuit, initial = runs.circuit, options.get("initial")
    check_initial(circuit._prepares, initial)
    start = initial_state(initial, circuit.num_qubits, circuit.cutoffs)
    tolerance = check_tolerance(options["tolerance"])
    run = functools.partial(run_points, circuit._blueprint(), runs.table, start, tolerance)
    if runs.chosen is None:
        return _by_run(run([(own, slice(None)) for own in runs.wanted]), len(runs.table))
    places, found = members_of(runs.chosen.ravel()), np.empty(runs.chosen.shape, object)
    points = [own // runs.chosen.shape[1] for own in places]
    for own, column in zip(places, run(list(zip(runs.wanted, points, strict=True))), strict=True):
        found.flat[own] = np.fromiter(column, object)
    return found.tolist()


def _trajectories(options: Mapping[str, Any], job: tuple[Runs, Seed, int, int]) -> list[Any]:
    from shared_core.engines.compiled.trajectories import run_trajectories

    (circuit, row, wanted, *_), seed, size, used = job
    circuit = circuit.bind(row) if len(row) else circuit
    checked = checked_job(circuit, "state", options.get("initial"), options["tolerance"])
    entropy = executors.master_seed(checks.generator(seed))
    return _by_run(run_trajectories(checked, size, used, entropy, wanted), used)


def _one_run(options: Mapping[str, Any], job: tuple[Runs, Seed, int, int]) -> list[Any]:
    (circuit, row, wanted, shots, _), seed, *_ = job
    circuit = circuit.bind(row) if len(row) else circuit
    if shots is not None:
        return [sample(circuit, shots, seed, **options)]
    state = simulate(circuit, seed=seed, **options)
    return [[state.expectation(own) if isinstance(own, Operator) else own(state) for own in wanted]]
