"""Data written into a definition, so that an instruction can be rebuilt after QPY.

QPY returns a custom instruction as a name, its numbers and its definition, and drops even the
definition's metadata. It keeps the names of registers, so empty ones carry the data as JSON.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from typing import Any

from qiskit.circuit import QuantumCircuit, QuantumRegister

from qiskit_rotor._compat import LONGEST_NAME
from qiskit_rotor.building.modified_gate import Recipe
from shared_core import Parameter
from shared_core.interop.documents import decode, encode
from shared_core.interop.tables import tabulated

_PREFIX = "hybrid_rotor:"


def save_arguments(
    definition: QuantumCircuit, name: str, arguments: Sequence[Any]
) -> QuantumCircuit:
    """Write an instruction's name and arguments into its definition, and return that."""
    text = json.dumps(encode((name, *arguments)), separators=(",", ":"))
    for place, start in enumerate(range(0, len(text), LONGEST_NAME)):
        chunk = text[start : start + LONGEST_NAME]
        definition.add_register(QuantumRegister(0, f"{_PREFIX}{place}:{chunk}"))
    return definition


def gate_arguments(
    recipe: Recipe, cutoffs: Sequence[int], params: Iterable[Any]
) -> tuple[Any, ...]:
    """What rebuilds a gate. The last item has the place in ``params`` of each parameter."""
    values = enumerate(params)
    places = {value.name: place for place, value in values if isinstance(value, Parameter)}
    return tabulated(recipe.gate, cutoffs), recipe.flips, recipe.repeats, tuple(cutoffs), places


def saved_arguments(definition: QuantumCircuit | None) -> tuple[Any, ...] | None:
    """The name and then the arguments that `save_arguments` wrote, or None if it wrote nothing."""
    names = [] if definition is None else [register.name for register in definition.qregs]
    chunks = [name.split(":", 2)[-1] for name in names if name.startswith(_PREFIX)]
    return tuple(decode(json.loads("".join(chunks)))) if chunks else None
