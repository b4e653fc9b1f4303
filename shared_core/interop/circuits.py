"""A core circuit instruction by instruction, for an adapter that builds one or reads one."""

from __future__ import annotations

from collections.abc import Sequence

from shared_core.basics.parameters import Real
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.feedforward import conditions, warn_unreachable
from shared_core.circuit.instructions import (
    AngleMeasurement,
    Condition,
    Conditional,
    ConditionalCollapse,
    Instruction,
    Noise,
    Operation,
    Postselection,
    Readout,
    Reset,
    Snapshot,
    is_deterministic,
)
from shared_core.circuit.rewriting import conditioned
from shared_core.operators.algebra import Operator, renumbered, support

__all__ = [
    "AngleMeasurement",
    "Condition",
    "Conditional",
    "ConditionalCollapse",
    "Instruction",
    "Noise",
    "Operation",
    "Postselection",
    "Readout",
    "Reset",
    "Snapshot",
    "add",
    "as_one",
    "conditions",
    "empty_circuit",
    "is_deterministic",
    "placed_operator",
    "prepares",
    "support",
]

# ``with as_one(circuit, name, qubits, rotors)``: noise models take all that is added for one gate.
as_one = Circuit._as_one


def empty_circuit(qubits: int, cutoffs: Sequence[int], phase: Real, prepares: bool) -> Circuit:
    """A new circuit. If it `prepares` its own initial state, it will accept no other."""
    circuit = Circuit(qubits, cutoffs, phase)
    circuit._prepares = prepares
    return circuit


def prepares(circuit: Circuit) -> bool:
    """Whether a circuit's first gates prepare a state from |0⟩, so that it starts from no other."""
    return circuit._prepares


def add(circuit: Circuit, item: Instruction, when: tuple[Condition, ...] = ()) -> None:
    """Add an instruction whose wires are known to be valid, to apply only if ``when`` holds."""
    if when:
        circuit._add(item := conditioned(item, when))
        warn_unreachable(item, circuit._keys, circuit.cutoffs)
    else:
        circuit._add(item)


def placed_operator(operator: Operator, qubits: Sequence[int], rotors: Sequence[int]) -> Operator:
    """The operator with its qubit j moved to ``qubits[j]``, and its rotor j to ``rotors[j]``."""
    return renumbered(operator, dict(enumerate(qubits)), dict(enumerate(rotors)))
