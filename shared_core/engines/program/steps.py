"""Put the steps of gates on the axes of a state."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from shared_core.actions.kinds import Exponential, PauliPhase, Step
from shared_core.gates import Gate, QubitGate
from shared_core.gates.base import cached_by_gate, is_opaque, steps
from shared_core.operators.algebra import Monomial, Operator, compacted, exact_terms

# For each rotor of a step, its part of the squared error; None if the step has no probe.
Squares: TypeAlias = np.ndarray | None

# A step on more qubits has its Pauli strings folded, since its table doubles with each qubit.
_MAX_QUBITS = 6


class PlacedStep(NamedTuple):
    """A step on the axes of a state: its controls, then its qubits, then its rotors.

    ``position`` is its gate's place in the circuit. ``scope`` limits the reuse of its tables.
    """

    step: Step
    axes: tuple[int, ...]
    rotors: tuple[int, ...]
    position: int
    scope: Hashable = None


def place(
    gate: Gate,
    qubits: Sequence[int],
    rotors: Sequence[int],
    first_rotor_axis: int,
    position: int,
    run: Hashable,
) -> list[PlacedStep]:
    """The steps of a gate. A callable is sampled afresh for each distinct ``run``."""
    narrow, opaque = _narrow_steps(gate)
    result = []
    for step, controls_and_targets in narrow:
        wires = tuple([rotors[j] for j in step.rotors])
        axes = [qubits[q] for q in controls_and_targets] + [first_rotor_axis + j for j in wires]
        result.append(PlacedStep(step, tuple(axes), wires, position, run if opaque else None))
    return result


# Equal gates get the same step objects, whose identity then keys their tables.
@cached_by_gate(8192)
def _narrow_steps(gate: Gate) -> tuple[tuple[tuple[Step, tuple[int, ...]], ...], bool]:
    narrow = (part for step in steps(gate) for part in _narrowed(step))
    return tuple((step, step.all_qubits) for step in narrow), is_opaque(gate)


def _named(name: str, *qubits: int) -> Step:
    return _narrow_steps(QubitGate(name))[0][0][0]._replace(qubits=qubits)


def _narrowed(step: Step) -> list[Step]:
    """Fold qubits that always carry the same letter together into one, by CX gates around the
    step. These only permute basis states, so a sparse state stays sparse."""
    action = step.action
    if len(step.qubits) <= _MAX_QUBITS or not isinstance(action, (PauliPhase, Exponential)):
        return [step]
    strings: Iterable[dict[int, str]]
    if isinstance(action, PauliPhase):
        strings = [dict(enumerate(action.pauli))]
    else:
        strings = [dict(monomial.paulis) for monomial in action.generator.terms]
    before, after, dropped = [], [], set()
    keepers: dict[tuple[str, ...], int] = {}
    for place, wire in enumerate(step.qubits):
        letters = tuple(string.get(place, "I") for string in strings)
        kinds = set(letters) - {"I"}
        keeper = keepers.setdefault(letters, wire)
        if keeper != wire and len(kinds) == 1:
            dropped.add(place)
            fold = _named("CX", wire, keeper) if "Z" in kinds else _named("CX", keeper, wire)
            # S† takes Y to X on the folded qubit, and CX leaves the keeper's Y as it is.
            before += [_named("SDG", wire), fold] if "Y" in kinds else [fold]
            after += [_named("S", wire), fold] if "Y" in kinds else [fold]
    kept = tuple(wire for place, wire in enumerate(step.qubits) if place not in dropped)
    return [*before, step._replace(action=_without(action, dropped), qubits=kept), *after[::-1]]


def _without(action: PauliPhase | Exponential, dropped: set[int]) -> PauliPhase | Exponential:
    if isinstance(action, PauliPhase):
        letters = (letter for place, letter in enumerate(action.pauli) if place not in dropped)
        return dataclasses.replace(action, pauli="".join(letters))
    terms = (
        (Monomial(tuple(pair for pair in paulis if pair[0] not in dropped), factors), coefficient)
        for (paulis, factors), coefficient in exact_terms(action.generator)
    )
    return dataclasses.replace(action, generator=compacted(Operator(terms))[0])
