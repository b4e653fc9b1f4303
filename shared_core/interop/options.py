"""The options of the core's engines, as an adapter's functions and simulators take them.

They are read from the signatures of `simulate` and `sample`, so a new one needs no edit here or in
an adapter.
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

from shared_core.basics import checks
from shared_core.basics.runtime import executors
from shared_core.circuit.circuit import Circuit
from shared_core.engines import api
from shared_core.engines.api import Seed, check_initial
from shared_core.engines.table import Method

__all__ = [
    "METHOD",
    "TOLERANCE",
    "Method",
    "Seed",
    "check_initial",
    "checked_options",
    "engine_defaults",
    "executors",
    "merged_options",
    "refuse_options",
]


class _DefaultMethod(str):
    """A method that the caller did not pass."""


class _DefaultTolerance(float):
    """A tolerance that the caller did not pass."""


# Defaults that can be told from equal values which a caller passes.
METHOD: Any = _DefaultMethod("automatic")
TOLERANCE = _DefaultTolerance(1e-3)
_UNSET = {"seed": None, "method": METHOD, "tolerance": TOLERANCE, "executor": None}


@functools.lru_cache(maxsize=16)
def _arguments(run: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(run).parameters


def engine_defaults() -> dict[str, Any]:
    """Each option that a simulator can hold for all its runs, with its default."""
    found = {**_arguments(api.simulate), **_arguments(api.sample)}
    of_one_run = "circuit", "initial", "seed", "shots"
    return {name: own.default for name, own in found.items() if name not in of_one_run}


def checked_options(owner: str, given: Mapping[str, Any], **own: Any) -> dict[str, Any]:
    """All options of a simulator. ``own`` has the defaults of those that are not the engines'."""
    options = own | engine_defaults()
    if unknown := sorted(given.keys() - options.keys()):
        raise TypeError(f"{owner} has no option {unknown[0]!r}; use one of {list(options)}")
    options |= given
    api.check_run(Circuit(), options["method"], options["tolerance"])
    api.check_bond(options["bond"], options["method"])
    executors.check_executor(options["executor"])
    return options


def merged_options(
    run: Callable[..., Any], given: Mapping[str, Any], own: Mapping[str, Any]
) -> dict[str, Any]:
    """The options for ``run``: those that a caller passed, and then a simulator's ``own``."""
    taken = _arguments(run) if own else ()
    passed = {k: v for k, v in given.items() if k not in _UNSET or v is not _UNSET[k]}
    return {name: value for name, value in own.items() if name in taken} | passed


def refuse_options(owner: str, given: Mapping[str, Any], argument: str) -> None:
    """Refuse the engines' options where ``argument`` has chosen an SDK's simulator instead.

    A valid tolerance is allowed, and has no effect.
    """
    options = checked_options(owner, given)
    for name, default in engine_defaults().items():
        if name != "tolerance" and options[name] != default:
            raise ValueError(
                f"{name}={checks.brief(options[name])} is for the core's engines, but {argument}= "
                "chooses another simulator; pass only one"
            )
