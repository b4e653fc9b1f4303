"""Check the arguments of measurements and post-selections."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from shared_core.basics import checks
from shared_core.basics.parameters import check_key
from shared_core.basics.windows import Cutoffs
from shared_core.circuit.instructions import Measurement, Postselection
from shared_core.gates.arguments import require_inside
from shared_core.noise import ReadoutError


def check_modulo(modulo: Any, rotors: Sequence[object]) -> int | None:
    """None, or a modulus of 2 or more for at least one rotor."""
    if modulo is None:
        return None
    if not rotors:
        raise ValueError(f"modulo={checks.brief(modulo)} applies to rotors; name one, or drop it")
    return checks.integer("modulo", modulo, 2)


def checked_measurement(
    key: Any, qubits: tuple[int, ...], rotors: tuple[int, ...], modulo: Any, error: Any
) -> Measurement:
    """The measurement of these valid wires, from a user's ``key``, ``modulo`` and ``error``."""
    if error is not None:
        checks.instance("error", error, ReadoutError, "pass shared_core.noise.ReadoutError(p)")
    return Measurement(check_key(key), qubits, rotors, check_modulo(modulo, rotors), error)


def selected_values(values: Any) -> tuple[int, ...]:
    """One integer, or a sequence of them, as a tuple."""
    if getattr(values, "ndim", hasattr(values, "__iter__")):
        return checks.integers("values", values)
    return (checks.integer("values", values),)


def check_postselection(item: Postselection, cutoffs: Cutoffs) -> None:
    """Refuse values that the wires can never give."""
    values, count = item.values, len(item.qubits)
    if len(values) != count + len(item.rotors):
        raise ValueError(
            f"values={list(values)} does not match {count} qubit(s) and {len(item.rotors)} "
            "rotor(s); give one value for each wire"
        )
    if not set(values[:count]) <= {0, 1}:
        raise ValueError(f"values={list(values)} asks a qubit for more than a bit; use 0 or 1")
    for rotor, value in zip(item.rotors, values[count:], strict=True):
        if item.modulo is None:
            require_inside("postselect", [value], cutoffs[rotor], rotor)
        elif value not in range(item.modulo):
            raise ValueError(f"values has {value}, which is no residue; use 0 to {item.modulo - 1}")
