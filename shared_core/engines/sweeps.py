"""Many runs of one circuit: over values of its parameters, or over its random outcomes."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from operator import methodcaller
from typing import Any, TypeAlias, TypedDict, TypeVar, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from shared_core.basics import checks
from shared_core.basics.parameters import named_values
from shared_core.basics.runtime import memory
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import is_deterministic
from shared_core.engines.api import Seed, check_run
from shared_core.engines.runs import Runs, evaluate, table_of
from shared_core.engines.table import Method, is_mixed
from shared_core.operators.algebra import Operator
from shared_core.states.queries import OBSERVABLES, Observable, check_observable
from shared_core.states.state import State

T = TypeVar("T")
Points: TypeAlias = Mapping[Any, ArrayLike] | Sequence[Mapping[Any, float]] | ArrayLike
Quantity: TypeAlias = "Observable | Sequence[Observable] | Callable[[State], Any] | None"

# About what a job's seed and its smallest result take.
_JOB_BYTES = 1024


class _Options(TypedDict, total=False):
    """The arguments that do not change the type of a result."""

    seed: Seed
    executor: Any
    initial: Any
    method: Method
    tolerance: float | None
    bond: int | None


def _itself(state: State) -> State:
    return state


def _results(runs: Runs, observable: Any, repeats: int, seed: Seed, *how: Any) -> Any:
    """What a checked ``observable`` asks of each run. ``how`` goes on to `evaluate`."""
    wanted = (
        observable
        if isinstance(observable, tuple)
        else (_itself if observable is None else observable,)
    )
    wanted = tuple(
        own if isinstance(own, Operator) or callable(own) else methodcaller("expectation", own)
        for own in wanted
    )
    found = evaluate([runs._replace(wanted=wanted)], repeats, [seed], *how)
    if runs.shots is None and not isinstance(observable, tuple):
        found = [value for (value,) in found]
    if isinstance(observable, tuple):
        return np.array(found).reshape(len(found), len(observable))
    return np.array(found) if isinstance(observable, OBSERVABLES) else found


def _checked_observable(observable: Any, circuit: Circuit) -> Any:
    if observable is None or callable(observable):
        return observable
    single = isinstance(observable, OBSERVABLES)
    operators = (observable,) if single else checks.sequence("observable", observable)
    for operator in operators:
        remedy = "pass an operator, a list of them, or a function of the state"
        if not isinstance(operator, OBSERVABLES):
            checks.instance("observable", operator, Operator, remedy)
        check_observable("observable", operator, circuit.num_qubits, circuit.num_rotors)
    return observable if single else operators


def _fitting(count: int) -> int:
    memory.require(count * _JOB_BYTES, f"a list of {memory.format_count(count)} runs", "run fewer")
    return count


def _table(points: Any, names: Sequence[str]) -> np.ndarray:
    """A row of checked values for each point, in the order of ``names``."""
    if checks.is_pandas(points, "DataFrame") and sorted(map(str, points)) == sorted(names):
        points = points.rename(columns=str)[names].to_numpy()
    elif checks.is_pandas(points, "DataFrame"):
        points = [row for _, row in points.iterrows()]
    elif checks.is_pandas(points, "Series") and points.index.inferred_type != "integer":
        points = checks.labelled("points", points)
    if type(points) is np.ndarray and points.dtype.kind in "fiu":
        points = points[:, None] if points.ndim == len(names) == 1 else points
        if points.size and points.shape[1:] != (len(names),):
            raise ValueError(
                f"points has shape {points.shape}, but the circuit's parameters are "
                f"{checks.brief(names)}; pass a row for each point, with a column for each of those"
            )
        if points.size and np.isfinite(points).all():
            return points.astype(float)
    if isinstance(points, Mapping):
        axes = [checks.sequence(f"points[{key!r}]", axis) for key, axis in points.items()]
        _fitting(math.prod(map(len, axes)))
        points = [dict(zip(points, row, strict=True)) for row in itertools.product(*axes)]
    listed = enumerate(checks.sequence("points", points))
    return table_of([_row(point, names, place) for place, point in listed], len(names))


def _row(point: Any, names: Sequence[str], place: int) -> list[Any]:
    """The checked values of the point at some place among the points."""
    if isinstance(point, numbers.Number) and len(names) != 1:
        raise TypeError(
            f"points[{place}] is the number {point}, but the circuit's parameters are "
            f"{checks.brief(names)}; pass a row of values for each point"
        )
    try:
        named = named_values([point] if isinstance(point, numbers.Number) else point, names)
    except (TypeError, ValueError) as error:
        raise type(error)(f"in points[{place}], {error}") from None
    if named.keys() != set(names):
        raise ValueError(
            f"a point gives values to {checks.brief(sorted(named))}, but the circuit's "
            f"parameters are {checks.brief(sorted(names))}; give a value to each, and no other"
        )
    return [named[name] for name in names]


def _repeats(trajectories: Any, circuit: Circuit, observable: Any, method: str) -> int:
    """How many runs each point's expectation values average over."""
    averages = isinstance(observable, (*OBSERVABLES, tuple))
    if trajectories is not None:
        if not averages:
            raise ValueError(
                f"trajectories={checks.brief(trajectories)} averages expectation values; pass an "
                "operator or a list of them as observable, or leave trajectories out"
            )
        count = checks.integer("trajectories", trajectories, 1)
        return 1 if is_mixed(method) else count
    if averages and not is_mixed(method) and not is_deterministic(circuit):
        raise ValueError(
            "the circuit has noise, a reset or a mid-circuit measurement, so one run gives a "
            "random value of the observable; say how many to average, as in trajectories=1000"
        )
    return 1


@overload
def sweep(
    circuit: Circuit, points: Points, *, shots: int, **options: Unpack[_Options]
) -> list[dict[str, np.ndarray]]: ...
@overload
def sweep(
    circuit: Circuit, points: Points, observable: None = None, **options: Unpack[_Options]
) -> list[State]: ...
@overload
def sweep(
    circuit: Circuit,
    points: Points,
    observable: Observable | Sequence[Observable],
    *,
    trajectories: int | None = None,
    **options: Unpack[_Options],
) -> np.ndarray: ...
@overload
def sweep(
    circuit: Circuit, points: Points, observable: Callable[[State], T], **options: Unpack[_Options]
) -> list[T]: ...
def sweep(
    circuit: Circuit,
    points: Points,
    observable: Quantity = None,
    *,
    shots: int | None = None,
    trajectories: int | None = None,
    seed: Seed = None,
    executor: Any = None,
    initial: Any = None,
    method: Method = "automatic",
    tolerance: float | None = 1e-3,
    **options: Any,
) -> Any:
    """Run a circuit once for each of several values of its parameters.

    Args:
        circuit: A circuit with parameters.
        points: A list of values as `Circuit.bind` takes them, or an array or a DataFrame with a
            row for each point. One mapping from each parameter to a list of values means every
            combination, with the last parameter fastest.
        observable: What `State.expectation` takes, a list of those, or a function of the `State`.
        shots: Sample each point this many times, instead of simulating it.
        trajectories: Average operators over this many runs of each point. It must be given if the
            circuit is random. A state or a function value is always that of one run.
        seed: The same seed gives the same results, with any executor or none.
        executor: A ``concurrent.futures`` executor or a Dask ``Client`` to share the points.
        initial, method, tolerance, options: As for `simulate`.

    Returns:
        A list with each point's `State`, samples or function value. For operators, an array of
        expectation values with a row for each point.

    Example:
        >>> from shared_core import Cosine, Parameter, momentum
        >>> circuit = Circuit(cutoffs=[None])
        >>> circuit.append(Cosine(Parameter("t")), rotors=[0])
        >>> sweep(circuit, {"t": [1, 2]}, momentum(0) ** 2).round(9).tolist()  # t²/2
        [0.5, 2.0]
    """
    check_run(circuit, method, tolerance)
    table = _table(points, circuit._blueprint().names)
    if shots is not None:
        shots = checks.integer("shots", shots, 1)
        if observable is not None:
            raise ValueError("shots and observable ask for different results; pass only one")
    options |= {"initial": initial, "method": method, "tolerance": tolerance}
    observable = _checked_observable(observable, circuit)
    repeats = _repeats(trajectories, circuit, observable, method)
    _fitting(len(table) * repeats)
    runs = Runs(circuit, table, shots=shots)
    values = _results(runs, observable, repeats, seed, options, executor, "sweep")
    if repeats == 1:
        return values
    return values.reshape(len(table), repeats, *values.shape[1:]).mean(axis=1)


@overload
def trajectories(
    circuit: Circuit, count: int, observable: None = None, **options: Unpack[_Options]
) -> list[State]: ...
@overload
def trajectories(
    circuit: Circuit,
    count: int,
    observable: Observable | Sequence[Observable],
    **options: Unpack[_Options],
) -> np.ndarray: ...
@overload
def trajectories(
    circuit: Circuit, count: int, observable: Callable[[State], T], **options: Unpack[_Options]
) -> list[T]: ...
def trajectories(
    circuit: Circuit,
    count: int,
    observable: Quantity = None,
    *,
    seed: Seed = None,
    executor: Any = None,
    initial: Any = None,
    method: Method = "automatic",
    tolerance: float | None = 1e-3,
    **options: Any,
) -> Any:
    """Simulate a circuit many times, each with its own noise and mid-circuit outcomes.

    The mean of an expectation value over the trajectories estimates that of the density matrix.
    Trajectory j depends on ``seed`` and j alone. The other arguments and the result are as for
    `sweep`.

    Example:
        >>> from shared_core import momentum, noise
        >>> circuit = Circuit(cutoffs=[None])
        >>> circuit.append(noise.MomentumDiffusion(1.0), rotors=[0])
        >>> trajectories(circuit, 3, momentum(0) ** 2, seed=1).tolist()
        [1.0, 1.0, 1.0]
    """
    check_run(circuit, method, tolerance)
    options |= {"initial": initial, "method": method, "tolerance": tolerance}
    observable = _checked_observable(observable, circuit)
    runs, count = Runs(circuit, np.zeros((1, 0))), _fitting(checks.integer("count", count, 1))
    return _results(runs, observable, count, seed, options, executor, "trajectories")
