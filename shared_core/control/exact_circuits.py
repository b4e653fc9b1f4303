"""The targets of `synthesize` that the compiler gives with no fit and no ancilla."""

from __future__ import annotations

from collections.abc import Iterable

from shared_core.control.compiler.budget import NoConstruction, Pending, Slack, TooLong
from shared_core.control.compiler.spelling import spelled
from shared_core.control.compiler.steps import construction
from shared_core.gates import Gate
from shared_core.gates.criteria.gates import exact_product


def _no_window(_: int) -> range:
    raise NoConstruction


def rewritten_gates(gates: Iterable[Gate]) -> list[Gate] | None:
    """Gates on one qubit and one rotor in the generating set, up to a phase, or None if one of
    them has no exact form."""
    try:
        products = [exact_product(gate) or construction(gate, _no_window) for gate in gates]
    except (NoConstruction, TooLong):
        return None
    placed = [item for part in products for item in part.gates if not isinstance(item[0], Slack)]
    if any(isinstance(gate, Pending) or any(qubits + rotors) for gate, qubits, rotors in placed):
        return None
    return [gate for gate, _, _ in spelled(placed, strict=True)]
