"""Where one step of a gate lies among the wires."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from shared_core.actions.kinds import Step
from shared_core.hardware.conditions import CodeRange
from shared_core.hardware.encoding import standard_wires
from shared_core.hardware.netlist import Netlist


class Operands(NamedTuple):
    """The wires of some qubits, the wires and cutoffs of some rotors, and the control bits."""

    qubits: Sequence[int]
    rotors: Sequence[Sequence[int]]
    cutoffs: Sequence[int]
    controls: Sequence[CodeRange] = ()

    @classmethod
    def of(cls, qubits: Sequence[int], cutoffs: Sequence[int]) -> Operands:
        """A whole gate, with its qubits in some order on the first wires."""
        return cls(qubits, standard_wires(len(qubits), cutoffs)[len(qubits) :], cutoffs)

    def part(self, step: Step) -> Operands:
        """The operands of one step of the gate that lies here."""
        return Operands(
            [self.qubits[q] for q in step.qubits],
            [self.rotors[j] for j in step.rotors],
            [self.cutoffs[j] for j in step.rotors],
            [CodeRange((self.qubits[q],), bit) for q, bit in step.controls],
        )

    @property
    def rotor_wires(self) -> list[int]:
        return [wire for rotor in self.rotors for wire in rotor]

    @property
    def wires(self) -> list[int]:
        """The controls, the qubits, then the rotors."""
        return [*(item.wires[0] for item in self.controls), *self.qubits, *self.rotor_wires]


def to_z(pauli: str, wires: Sequence[int]) -> Netlist:
    """The one-qubit gates that turn each letter of a Pauli string into Z."""
    net = Netlist()
    for letter, wire in zip(pauli, wires, strict=True):
        if letter == "Y":
            net.add("p", wire, value=-0.25)
        if letter != "Z":
            net.add("h", wire)
    return net


def folding(pauli: str, wires: Sequence[int]) -> Netlist:
    """The gates that turn a Pauli string into Z on its last wire."""
    net = to_z(pauli, wires)
    for wire in wires[:-1]:
        net.add("cx", wire, wires[-1])
    return net
