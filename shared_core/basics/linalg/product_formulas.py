"""The schedules of Trotter–Suzuki product formulas."""

from __future__ import annotations

from shared_core.basics import checks
from shared_core.basics.runtime import memory

ORDERS = (1, 2, 4)

# A factor here, and the instruction that a circuit makes of it.
_FACTOR_BYTES = 300

_OUTER = 1 / (4 - 4 ** (1 / 3))
# The second-order steps that make up one step of each even order.
_SUBSTEPS = {2: (1.0,), 4: (_OUTER, _OUTER, 1 - 4 * _OUTER, _OUTER, _OUTER)}


def require_room(terms: int, steps: int, order: int, remedy: str) -> None:
    """Refuse a product formula whose circuit would not fit in memory."""
    count = terms * steps * (2 * len(_SUBSTEPS[order]) if order > 1 else 1)
    what = f"a product formula of {memory.format_count(steps)} steps"
    memory.require(count * _FACTOR_BYTES, what, remedy)


def schedule(terms: int, steps: int, order: int) -> list[tuple[int, float]]:
    """The factors of a product formula as (term, fraction of one step), first applied first.

    Order 1 applies the terms in turn, order 2 goes forth and back, and order 4 is Suzuki's five
    steps of order 2. Neighbouring factors of the same term are merged, across steps too.

    >>> schedule(terms=2, steps=2, order=2)
    [(0, 0.5), (1, 1.0), (0, 1.0), (1, 1.0), (0, 0.5)]
    """
    steps, order = checks.integer("steps", steps, 1), checks.choice("order", order, ORDERS)
    require_room(terms, steps, order, "use fewer steps")
    if order == 1:
        step = [(term, 1.0) for term in range(terms)]
    else:
        sweep = [*range(terms), *reversed(range(terms))]
        step = [(term, weight / 2) for weight in _SUBSTEPS[order] for term in sweep]
    factors: list[tuple[int, float]] = []
    for term, fraction in step * steps:
        if factors and factors[-1][0] == term:
            fraction += factors.pop()[1]
        factors.append((term, fraction))
    return factors
