"""Check that a gate's wires are the qubits and the rotors that it needs."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit.circuit import Qubit

from qiskit_rotor.building.registers import RotorRegister, describe, split_operands
from shared_core.gates.base import Gate, check_operands
from shared_core.hardware.encoding import width


def operand_cutoffs(
    gate: Gate, cutoffs: tuple[int, ...] | None, wires: Sequence[Qubit], strict: bool = False
) -> tuple[int, ...]:
    """The cutoffs of a gate on these wires. ``cutoffs`` are those it was built for, if any.

    Unless ``strict``, a gate with cutoffs may lie on the right number of plain qubits, as it does
    inside a definition.
    """
    operands = split_operands(wires, gate.name)
    found = [item for item in operands if isinstance(item, RotorRegister)]
    bare = cutoffs is not None and not found and not strict
    if bare and len(wires) == gate.num_qubits + sum(map(width, cutoffs or ())):
        return cutoffs or ()
    needs = f"{gate.name} acts on {gate.num_qubits} qubit(s), then {gate.num_rotors} rotor(s)"
    for place, item in enumerate(operands[: gate.num_qubits + gate.num_rotors]):
        if place < gate.num_qubits and isinstance(item, RotorRegister):
            raise ValueError(f"{needs}, but operand {place} is the rotor {item.name}; pass a qubit")
        if place >= gate.num_qubits and not isinstance(item, RotorRegister):
            raise ValueError(
                f"{needs}, but operand {place} is the qubit {describe(item)}; pass a RotorRegister"
            )
    if len(operands) != gate.num_qubits + gate.num_rotors:
        raise ValueError(f"{needs}, got {len(operands)} operand(s); pass one for each")
    for rotor, own in zip(found, cutoffs or (), strict=False):
        if own != rotor.cutoff:
            raise ValueError(
                f"{gate.name} was built for cutoff {own}, but rotor {rotor.name} has cutoff "
                f"{rotor.cutoff}; build it for that register"
            )
    actual = tuple(rotor.cutoff for rotor in found)
    check_operands(gate, actual, [rotor.name for rotor in found])
    return actual
