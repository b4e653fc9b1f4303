"""The unitary of a `PowerOracle`, from one of Qiskit's gates or circuits."""

from __future__ import annotations

from typing import Any

from qiskit.circuit import Instruction, Operation, QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate, UnitaryGate

import shared_core as sc
from qiskit_rotor.building.gate import RotorGate
from qiskit_rotor.building.registers import rotors
from qiskit_rotor.converting.circuits import from_qiskit, to_qiskit
from qiskit_rotor.converting.unitaries import evolution
from shared_core.interop.classes import WIDEST_AS_MATRIX, Subcircuit


def structured(source: Any) -> sc.Gate | sc.Circuit | None:
    """A gate or a circuit in the core, with Qiskit's qubit j as its qubit j.

    None means that the source is taken for its matrix: it is one, or it has very few qubits.
    """
    if isinstance(source, (sc.Gate, sc.Circuit)):
        return source
    if isinstance(source, RotorGate):
        return _rotor_gate(source)
    if not isinstance(source, (Operation, QuantumCircuit)) or isinstance(source, UnitaryGate):
        return None
    if isinstance(source, Operation):
        qc = QuantumCircuit(source.num_qubits, source.num_clbits)
        qc.append(source, qc.qubits, qc.clbits)
        source = qc
    # Only a matrix can say where the layout of a transpiled circuit has moved the qubits.
    if not rotors(source) and (source.num_qubits <= WIDEST_AS_MATRIX or source.layout is not None):
        return None
    qc = source.copy()
    for place, item in enumerate(source.data):
        if isinstance(item.operation, PauliEvolutionGate):
            qc.data[place] = item.replace(operation=_exact(item.operation))
    return from_qiskit(qc)


def _exact(gate: PauliEvolutionGate) -> Instruction:
    """Our gate for the same exponential, which the conversion would otherwise make a matrix."""
    circuit = sc.Circuit(gate.num_qubits)
    circuit.append(evolution(gate, tuple(range(gate.num_qubits))).gate, range(gate.num_qubits))
    return to_qiskit(circuit).data[0].operation


def _rotor_gate(source: RotorGate) -> sc.Gate | sc.Circuit | None:
    recipe = source._concrete()
    qubits, count = recipe.gate.num_qubits, recipe.gate.num_rotors
    if not count and qubits <= WIDEST_AS_MATRIX:
        return None
    circuit = sc.Circuit(qubits, source.cutoffs or [None] * count)
    for item in recipe.operations(tuple(range(qubits)), tuple(range(count))):
        circuit.append(item.gate, item.qubits, item.rotors)
    return circuit if source.cutoffs is not None else Subcircuit.of(sc.PowerOracle(circuit)._held)
