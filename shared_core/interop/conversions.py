"""An SDK's circuit, converted once with its symbols open, for many points and many calls."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from shared_core.basics.parameters import named_values
from shared_core.circuit.circuit import Circuit
from shared_core.engines.observables import Observable
from shared_core.engines.runs import Runs, evaluate, table_of
from shared_core.noise import NoiseModel

__all__ = [
    "ONE_POINT",
    "Identity",
    "Observable",
    "Runs",
    "columns_for",
    "evaluate",
    "is_random",
    "noise_key",
    "open_names",
    "remembered",
    "table_of",
]

T = TypeVar("T")

# The table of one run of a circuit that has no parameter.
ONE_POINT = np.zeros((1, 0))
# An optimizer alternates among a few circuits at most.
_REMEMBERED = 8


@dataclass(frozen=True)
class Identity:
    """A key that equals only that of the very same objects, which it keeps alive."""

    ids: tuple[int, ...]
    objects: tuple[Any, ...] = field(compare=False)

    @classmethod
    def of(cls, *objects: Any) -> Identity:
        """The key of these objects."""
        return cls(tuple(map(id, objects)), objects)


def noise_key(model: NoiseModel | None) -> Hashable:
    """A key that changes when something is added to a model."""
    if model is None:
        return None
    # A subclass may choose its channels by more than its rules.
    return Identity.of(model.readout, *model.rules) if type(model) is NoiseModel else object()


@dataclass(frozen=True)
class _Request:
    key: Hashable
    convert: Callable[[], Any] = field(compare=False)


@functools.lru_cache(maxsize=_REMEMBERED)
def _converted(request: _Request) -> Any:
    return request.convert()


def remembered(key: Hashable, convert: Callable[[], T]) -> T:
    """``convert()``, or what it gave in a recent call with an equal key.

    The key must cover all that the conversion reads, and nothing may change the result.
    """
    return _converted(_Request(key, convert))


def open_names(circuit: Circuit) -> list[str]:
    """The names of `Circuit.parameters`, found once for each circuit."""
    return circuit._blueprint().names


def is_random(circuit: Circuit) -> bool:
    """Whether runs at one point may reach different states, found once for each circuit."""
    return not circuit._blueprint().is_deterministic


def columns_for(circuit: Circuit, names: Sequence[str], table: np.ndarray) -> np.ndarray:
    """The checked table for a circuit, from one with a column for each of an SDK's ``names``.

    A parameter may have cancelled in the conversion, or belong only to a delay.
    """
    if (used := open_names(circuit)) != names:
        place = {name: column for column, name in enumerate(names)}
        table = table[:, [place[name] for name in used]]
    if table.dtype == float and not (finite := np.isfinite(table).all(axis=1)).all():
        named_values(table[finite.argmin()].tolist(), used)
    return table
