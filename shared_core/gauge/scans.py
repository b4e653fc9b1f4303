"""Observables over a grid of models."""

from __future__ import annotations

import functools
import inspect
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from shared_core.basics import checks
from shared_core.basics.runtime import memory
from shared_core.basics.runtime.executors import spread
from shared_core.gauge.model import Model
from shared_core.hamiltonians.methods import Solver, chosen_bond
from shared_core.operators.algebra import Operator
from shared_core.operators.turned import Turned
from shared_core.states.queries import OBSERVABLES
from shared_core.states.state import State

Observable: TypeAlias = str | Operator | Turned | State | Callable[[Model, State], Any]

# About what a small model and its row of results take.
_MODEL_BYTES = 2000

_OPERATORS: dict[str, Callable[[Model], Operator]] = {
    "energy": lambda model: model.hamiltonian,
    "plaquette": Model.plaquette,
    "electric": Model.electric,
    "imbalance": Model.imbalance,
}
_FUNCTIONS: dict[str, Callable[[Model, State], Any]] = {
    "dimension": lambda model, _: model.sector_dimension,
    "correlation": Model.correlation,
    "boundary_occupation": Model.boundary_occupation,
    "charge_map": Model.charge_map,
    "flux_map": Model.flux_map,
}


def _has_gap(model: Model, solver: Mapping[str, Any]) -> bool:
    """Whether there is a second physical state. A long lattice is judged by its shape."""
    if solver["bond"] is None:
        return model._solvable_sector.size > 1
    lattice = model.lattice
    return model.cutoff != 0 and lattice.num_links >= (1 if model.matter else lattice.num_sites)


def _default_names(models: Sequence[Model], static: bool, solver: Mapping[str, Any]) -> list[str]:
    plaquettes = min(len(model.lattice.plaquettes) for model in models)
    applies = {
        "energy": True,
        "gap": static and all(_has_gap(model, solver) for model in models),
        "plaquette": plaquettes > 0,
        "electric": True,
        "imbalance": all(model.matter for model in models),
        "correlation": plaquettes > 1,
        "boundary_occupation": all(model.cutoff is not None for model in models),
    }
    return [name for name, wanted in applies.items() if wanted]


def _named(observables: Any) -> dict[str, Observable]:
    names = [*_OPERATORS, "gap", *_FUNCTIONS]
    if not isinstance(observables, Mapping):
        listed = [observables] if isinstance(observables, str) else observables
        checked = (
            checks.choice("a listed observable", name, names)
            for name in checks.sequence("observables", listed)
        )
        return {name: name for name in checked}
    for key, item in observables.items():
        if not isinstance(item, OBSERVABLES) and not callable(item):
            checks.choice(f"observables[{key!r}], unless an operator or a function,", item, names)
    return dict(observables)


def _reader(
    model: Model, observable: Observable, solver: Mapping[str, Any]
) -> Callable[[State], Any]:
    if isinstance(observable, str) and observable == "gap":
        return lambda _: model.gap(**solver)
    if isinstance(observable, str):
        observable = (
            _OPERATORS[observable](model) if observable in _OPERATORS else _FUNCTIONS[observable]
        )
    if isinstance(observable, OBSERVABLES):
        return functools.partial(State.expectation, operator=observable)
    return functools.partial(observable, model)


def _measure_point(
    observables: Mapping[str, Observable],
    times: np.ndarray | None,
    initial: Any,
    solver: Mapping[str, Any],
    model: Model,
) -> dict[str, Any]:
    """The observables of one model. With its first arguments bound, this can be pickled."""
    # A copy, so that its cached eigenstates are freed when the point is done.
    model = model.replace()
    readers = {key: _reader(model, observable, solver) for key, observable in observables.items()}
    if times is not None:
        states = model.evolve(times, initial, **solver)
        return {key: [read(state) for state in states] for key, read in readers.items()}
    wants_gap = any(isinstance(item, str) and item == "gap" for item in observables.values())
    state = model._lowest(1 + wants_gap, solver["bond"])[1][0]
    return {key: read(state) for key, read in readers.items()}


def _stacked(results: list[Any]) -> np.ndarray:
    try:
        return np.array(results)
    except ValueError:
        return np.fromiter(results, object)


def scan(
    model: Model,
    observables: Sequence[str] | Mapping[str, Observable] | None = None,
    *,
    times: ArrayLike | None = None,
    initial: Any = "vacuum",
    start: float = 0.0,
    executor: Any = None,
    method: Solver = "exact",
    bond: int | None = None,
    **axes: Any,
) -> dict[str, np.ndarray]:
    """Solve a model for every combination of some of its arguments.

    A long scan shows a progress bar on a terminal or in a notebook.

    Args:
        model: The model to vary.
        observables: A list of names, or a mapping from your own keys to names, operators or
            functions of (model, state). The names are "energy", "gap", "plaquette", "electric",
            "imbalance", "correlation" and "boundary_occupation", of which the default is those
            that apply, and "dimension", "charge_map" and "flux_map". An operator is the same at
            every point; for one that follows the model, such as its ``terms``, pass a function.
        times: Measure the evolved state at these times, instead of the ground state.
        initial: The state at time ``start``, as for `Model.evolve`.
        start: The time at which ``initial`` is given.
        executor: A ``concurrent.futures`` executor or a Dask ``Client`` to share the models out.
            Other processes must be able to unpickle any function in ``observables``.
        method: "mps" solves long chains and strips, as for `Model.energies` and `Model.evolve`.
        bond: The largest bond dimension for "mps".
        **axes: The values of each argument of `Model` to vary, such as ``g2`` and ``cutoff``.

    Returns:
        An array for each observable. Its axes are those given, in their order, then the times.
        Results of unequal shape, such as maps of different lattices, give an array of objects.

    Example:
        >>> from shared_core.gauge import Lattice
        >>> model = Model(Lattice.square(sites=(3, 2)), mass=1.5)
        >>> scan(model, ["gap"], cutoff=[1, 2], g2=[0.5, 1, 2])["gap"].shape
        (2, 3)
    """
    checks.instance("model", model, Model)
    solver = {"method": method, "bond": chosen_bond(method, bond)}
    for name in axes:
        checks.choice("each further keyword", name, list(inspect.signature(Model).parameters))
    values = {name: checks.sequence(name, axis) for name, axis in axes.items()}
    for name, axis in values.items():
        if not axis:
            raise ValueError(f"{name} is empty; give at least one value to scan")
    if times is None and not (isinstance(initial, str) and initial == "vacuum"):
        raise ValueError("initial has no effect on ground states; pass times as well")
    if (start := checks.real("start", start)) and times is None:
        raise ValueError("start has no effect on ground states; pass times as well")
    moments = None if times is None else checks.reals("times", times) - start
    count, lattice = math.prod(map(len, values.values())), model.lattice
    size = _MODEL_BYTES + 32 * (lattice.num_sites + lattice.num_links)
    memory.require(count * size, f"a scan of {memory.format_count(count)} models", "scan fewer")
    points = itertools.product(*values.values())
    models = [model.replace(**dict(zip(values, point, strict=True))) for point in points]
    named = _named(
        _default_names(models, times is None, solver) if observables is None else observables
    )
    job = functools.partial(_measure_point, named, moments, initial, solver)
    rows = spread(job, models, executor, "scan")
    shape = tuple(map(len, values.values()))
    columns = {key: _stacked([row[key] for row in rows]) for key in named}
    return {key: column.reshape(shape + column.shape[1:]) for key, column in columns.items()}
