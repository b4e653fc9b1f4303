"""A core circuit instruction by instruction, for an adapter that builds one or reads one."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

from shared_core.basics.parameters import Real
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.feedforward import conditions, warn_unreachable
from shared_core.circuit.instructions import (
    AngleMeasurement,
    Condition,
    Conditional,
    ConditionalCollapse,
    FeedForward,
    Instruction,
    Noise,
    Operation,
    Postselection,
    Readout,
    Reset,
    Snapshot,
    is_deterministic,
    unconditional,
)
from shared_core.circuit.noisy import Written, as_written, noisy_instructions
from shared_core.circuit.rewriting import conditioned
from shared_core.noise import NoiseModel
from shared_core.operators.algebra import (
    Monomial,
    compacted,
    placed_operator,
    renumbered,
    support,
)

__all__ = [
    "AngleMeasurement",
    "Condition",
    "Conditional",
    "ConditionalCollapse",
    "FeedForward",
    "Instruction",
    "Monomial",
    "Noise",
    "Operation",
    "Postselection",
    "Readout",
    "Reset",
    "Snapshot",
    "Written",
    "add",
    "as_one",
    "compacted",
    "conditioned",
    "conditions",
    "empty_circuit",
    "grouped",
    "is_deterministic",
    "placed_operator",
    "prepares",
    "renumbered",
    "support",
    "unconditional",
    "with_channels",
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


def grouped(circuit: Circuit) -> Iterator[tuple[list[Instruction], Written | None]]:
    """The instructions in stretches, each with the one operation that a noise model takes it for.

    That is None where the model takes each instruction for what it is.
    """
    items, done = list(circuit), 0
    for whole in circuit._written:
        own = items[whole.start : whole.stop]
        plain = as_written(own[0], whole.start) if len(own) == 1 else None
        is_unbound = whole.power is not None and whole.power.parameters
        if is_unbound or plain != dataclasses.replace(whole, action=whole.known_as, power=None):
            yield items[done : whole.start], None
            yield own, whole
            done = whole.stop
    yield items[done:], None


def with_channels(
    items: Sequence[Instruction], model: NoiseModel, *written: Any
) -> list[Instruction]:
    """Instructions with a model's noise. With the arguments of `as_one`, they count as one."""
    return noisy_instructions(items, [Written(0, len(items), *written)] * bool(written), model)[0]
