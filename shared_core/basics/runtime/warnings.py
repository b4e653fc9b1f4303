"""Point a warning at the user's own line, and silence one that is expected."""

from __future__ import annotations

import sys
from contextvars import ContextVar
from types import FrameType

_PACKAGES = ("shared_core", "qiskit_rotor", "cirq_rotor")

# True while `converge` tries cutoffs that are meant to be too small.
truncation_is_expected = ContextVar("truncation_is_expected", default=False)


def user_stack_level() -> int:
    """The ``stacklevel`` that points a warning at the first caller outside this library."""
    frame: FrameType | None = sys._getframe(1)
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _PACKAGES:
        frame, level = frame.f_back, level + 1
    return level
