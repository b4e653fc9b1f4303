"""The names that a user gave a circuit's qubits and rotors."""

from __future__ import annotations

from qiskit.circuit import QuantumCircuit, Qubit

from qiskit_rotor.building.registers import Layout


def wire_names(qc: QuantumCircuit, layout: Layout) -> tuple[list[str], list[str]]:
    """The name of each qubit, and of each rotor. A register of one qubit needs no index."""

    def name(qubit: Qubit) -> str:
        place = qc.find_bit(qubit)
        for register, index in place.registers:
            return register.name if register.size == 1 else f"{register.name}[{index}]"
        return str(place.index)

    rotors = [rotor.name.removesuffix(f"_L{rotor.cutoff}") for rotor in layout.rotors]
    return list(map(name, layout.qubits)), rotors
