"""How a state's error bound follows it through sums, multiples and operators."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from shared_core.operators.algebra import Operator

if TYPE_CHECKING:
    from shared_core.states.state import Record

# Rounding joins the bound once it has been magnified past this.
NOTABLE_ROUNDING = 1e-12


def gain(operator: Operator) -> float:
    """A bound on an operator's norm on infinite rotors, where any power of ℓ has none."""
    return sum(math.inf if m.degree else abs(value) for m, value in operator.terms.items())


def added(parts: Iterable[tuple[float, Record]]) -> dict[str, Any]:
    """The fields of a `Record` whose error is the sum of these errors, each times its weight."""
    error = by_bonds = rounding = 0.0
    by_rotor: defaultdict[int, float] = defaultdict(float)
    for weight, record in parts:
        if not weight:
            continue
        if record.error is None or (record.error and not math.isfinite(weight * record.error)):
            return {"error": None}
        if math.isfinite(weight):
            error, by_bonds = error + weight * record.error, by_bonds + weight * record.by_bonds
            rounding += weight * record.rounding
            for rotor, share in record.by_rotor.items():
                by_rotor[rotor] += weight * share
    return {"error": error, "by_rotor": dict(by_rotor), "by_bonds": by_bonds, "rounding": rounding}


def between_directions(relative: float) -> float:
    """How far apart ψ/‖ψ‖ and φ/‖φ‖ can be, if ‖ψ − φ‖ is at most this part of ‖ψ‖."""
    return 2 * math.sin(math.asin(relative) / 2) if relative < 1 else 2.0
