"""Gates that count as Clifford only within a tolerance, which a large momentum would magnify."""

from __future__ import annotations

from shared_core.actions import kinds
from shared_core.actions.selectors import Powers
from shared_core.basics.angles import cis
from shared_core.gates.base import Gate, steps
from shared_core.gates.criteria import matrices
from shared_core.gates.criteria.exponentials import needs_blocks

# The rounding of a matrix's own entries, below which no engine can tell two eigenphases apart.
_ROUNDING = 1e-15


def _magnified(action: kinds.Action) -> str | None:
    match action:
        case kinds.Select(Powers(base)):
            # Scaling leaves the eigenphases as they are.
            unit = base / abs(base).max()
            if found := matrices.as_pauli(unit, _ROUNDING):
                taken = matrices.turns_of(found[1], matrices.tolerance_of(base))
                if abs(cis(float(taken)) - found[1]) <= _ROUNDING:
                    return None
            return "its matrix only comes close to a Clifford gate's"
        case kinds.Exponential(generator, time) if time and needs_blocks(generator):
            return "its blocks are known to have the Clifford form only to within rounding"
    return None


def magnified_rounding(gate: Gate) -> str | None:
    """Why the elementary gates of a Clifford verdict cannot stand in at every ℓ, or None."""

    def find() -> str | None:
        causes = (_magnified(step.action) for step in steps(gate))
        cause = next(filter(None, causes), None)
        return cause and f"{gate.name} is not exactly Clifford: {cause}, and ℓ multiplies the gap"

    return gate._cached("_magnified_rounding", find)
