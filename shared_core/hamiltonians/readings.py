"""What an evolution returns: its states, or the values of some observables in them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

from shared_core.basics import checks
from shared_core.operators.algebra import Operator, as_operator, check_fits
from shared_core.states.state import State

# The place of each time in the user's list, with the state then, in the order of the work.
Trajectory: TypeAlias = Iterator[tuple[int, State]]
Key = TypeVar("Key")
Observables: TypeAlias = Operator | Sequence[Operator] | Mapping[Any, Operator]


def _named(observables: Any, state: State) -> dict[Any, Operator]:
    if not isinstance(observables, Mapping):
        listed = [observables] if isinstance(observables, Operator) else observables
        observables = dict(enumerate(checks.sequence("observables", listed)))
    named = {}
    for key, operator in observables.items():
        named[key] = as_operator(name := f"observables[{key!r}]", operator)
        check_fits(name, named[key], state.num_qubits, state.num_rotors)
    return named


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
    shape = (rows, count) if isinstance(observables, Operator) else (len(found), rows, count)
    return np.moveaxis(found.reshape(shape), -2, 0)


def read(
    run: Callable[[bool], Trajectory], observables: Observables | None, initial: State, count: int
) -> Any:
    """The result of `evolve` at ``count`` times. ``run`` is told whether its states are kept."""
    if observables is None:
        return [state for _, state in sorted(run(True), key=lambda step: step[0])]
    named = _named(observables, initial)
    values = {
        key: np.empty(count, float if operator.is_hermitian() else complex)
        for key, operator in named.items()
    }
    for place, state in run(False):
        for key, operator in named.items():
            values[key][place] = state.expectation(operator)
    if isinstance(observables, Mapping):
        return values
    return values[0] if isinstance(observables, Operator) else np.array(list(values.values()))
