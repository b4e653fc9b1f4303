"""What an evolution returns: its states, or the values of some observables in them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

from shared_core.basics import checks
from shared_core.states.queries import OBSERVABLES, Observable, StateQueries, check_observable
from shared_core.states.state import State, with_norm, without_norm

# The place of each time in the user's list, with the state then, in the order of the work.
Trajectory: TypeAlias = Iterator[tuple[int, State]]
Key = TypeVar("Key")
Observables: TypeAlias = "Observable | Sequence[Observable] | Mapping[Any, Observable]"


def _named(observables: Any) -> Mapping[Any, Observable]:
    if isinstance(observables, Mapping):
        return observables
    checks.refuse_qobj("observables", observables)
    listed = [observables] if isinstance(observables, OBSERVABLES) else observables
    return dict(enumerate(checks.sequence("observables", listed)))


def rescaled(
    run: Callable[[bool], Trajectory], norms: Sequence[float], count: int
) -> Callable[[bool], Trajectory]:
    """A run from normalized states, as one from states of these norms, at ``count`` times each."""
    return lambda keep: ((place, with_norm(s, norms[place // count])) for place, s in run(keep))


def is_several(initial: Any) -> bool:
    """Whether a user gave a list of states, as opposed to one state in any form."""
    return isinstance(initial, (list, tuple)) and any(isinstance(s, StateQueries) for s in initial)


def read_in_turn(
    begin: Callable[[Any], tuple[State, Callable[[bool], Trajectory]]],
    initial: Any,
    observables: Observables | None,
    count: int,
) -> Any:
    """As `read`, for a user's state or list of them. ``begin`` checks one, and gives its run."""
    several = is_several(initial)
    units, norms = zip(*map(without_norm, initial if several else [initial]), strict=True)
    states, runs = zip(*map(begin, units), strict=True)

    def joined(keep: bool) -> Trajectory:
        return ((row * count + at, s) for row, run in enumerate(runs) for at, s in run(keep))

    if several:
        return read_each(rescaled(joined, norms, count), observables, states, count)
    return read(rescaled(joined, norms, count), observables, states[0], count)


def read_each(
    run: Callable[[bool], Trajectory],
    observables: Observables | None,
    initials: Sequence[State],
    count: int,
) -> Any:
    """As `read` for several initial states, whose places follow each other, on a first axis."""
    rows = len(initials)
    found = read(run, observables, initials[0], rows * count)
    if observables is None:
        return [found[row * count : (row + 1) * count] for row in range(rows)]
    if isinstance(observables, Mapping):
        return {key: values.reshape(rows, count) for key, values in found.items()}
    shape = (rows, count) if isinstance(observables, OBSERVABLES) else (len(found), rows, count)
    return np.moveaxis(found.reshape(shape), -2, 0)


def read(
    run: Callable[[bool], Trajectory], observables: Observables | None, initial: State, count: int
) -> Any:
    """The result of `evolve` at ``count`` times. ``run`` is told whether its states are kept."""
    if observables is None:
        return [state for _, state in sorted(run(True), key=lambda step: step[0])]
    named, wires = _named(observables), (initial.num_qubits, initial.num_rotors)
    values: dict[Any, np.ndarray] = {
        key: np.empty(count, check_observable(f"observables[{key!r}]", operator, *wires))
        for key, operator in named.items()
    }
    for place, state in run(False):
        for key, operator in named.items():
            values[key][place] = state.expectation(operator)
    if isinstance(observables, Mapping):
        return values
    return values[0] if isinstance(observables, OBSERVABLES) else np.array(list(values.values()))
