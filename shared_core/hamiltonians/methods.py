"""The choice between the exact solvers and those on matrix product states."""

from __future__ import annotations

from typing import Any, Literal, TypeAlias

from shared_core.basics import checks
from shared_core.engines.api import check_bond

Solver: TypeAlias = Literal["exact", "mps"]

DEFAULT_BOND = 128


def chosen_bond(method: Any, bond: Any) -> int | None:
    """The largest bond that a user's ``method`` and ``bond`` ask for; None for the exact solver."""
    checked = check_bond(bond, checks.choice("method", method, ("exact", "mps")))
    return (checked or DEFAULT_BOND) if method == "mps" else None
