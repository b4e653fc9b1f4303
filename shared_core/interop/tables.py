"""Callables of momenta as tables, which an SDK's files can hold."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from shared_core.basics.windows import window
from shared_core.gates.arguments import SignedCallable
from shared_core.gates.base import Gate, is_opaque
from shared_core.gates.subcircuit import Subcircuit


def tabulated(gate: Gate, cutoffs: Sequence[int]) -> Gate:
    """A gate with no callable, that has the same unitary at these cutoffs."""
    if not is_opaque(gate):
        return gate
    if isinstance(gate, Subcircuit):
        pairs = zip(gate.gates, gate.wires, strict=True)
        return gate._replace(gates=[tabulated(g, [cutoffs[j] for j in w[1]]) for g, w in pairs])
    changes: dict[str, object] = {}
    for name, value in gate._arguments.items():
        if isinstance(value, Gate):
            changes[name] = tabulated(value, cutoffs[: value.num_rotors])
        elif isinstance(value, SignedCallable):
            points = itertools.product(*map(window, cutoffs))
            changes[name] = {point: value(*point) for point in points}
    return gate._replace(**changes)
