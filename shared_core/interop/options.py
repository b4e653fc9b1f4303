"""Tell the options that a caller passed from those left out, even where the values are equal."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any


class _DefaultMethod(str):
    """A method that the caller did not pass."""


class _DefaultTolerance(float):
    """A tolerance that the caller did not pass."""


METHOD: Any = _DefaultMethod("automatic")
TOLERANCE = _DefaultTolerance(1e-3)
_UNSET = {"seed": None, "method": METHOD, "tolerance": TOLERANCE, "executor": None}


def merged_options(given: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """A caller's options, with a simulator's ``own`` in place of those that were not passed."""
    return {name: own[name] if value is _UNSET[name] else value for name, value in given.items()}
