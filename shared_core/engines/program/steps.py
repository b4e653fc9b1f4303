"""Put the steps of gates on the axes of a state."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from shared_core.actions.kinds import Exponential, PauliPhase, Step
from shared_core.basics.parameters import Expression, Parameter
from shared_core.gates import Gate, QubitGate
from shared_core.gates.base import cached_by_gate, is_opaque, map_reals, steps
from shared_core.operators.algebra import Monomial, compacted, map_monomials, monomials

# For each rotor of a step, its part of the squared error; None if the step adds no error.
Squares: TypeAlias = np.ndarray | None

# A step on more qubits has its Pauli strings folded, since its table doubles with each qubit.
_MAX_QUBITS = 6


class PlacedStep(NamedTuple):
    """A step on the axes of a state: its controls, then its qubits, then its rotors.

    ``position`` is its gate's place in the circuit. If the gate holds a user's callable, whose
    values may change, ``scope`` stands for the one run in which those count as fixed.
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
    scope: Hashable,
) -> list[PlacedStep]:
    """The steps of a gate. A callable is sampled afresh for each distinct ``scope``."""
    own, opaque = _folded_steps(gate)
    return on_axes(own, qubits, rotors, first_rotor_axis, position, scope if opaque else None)


def on_axes(
    steps: Iterable[Step],
    qubits: Sequence[int],
    rotors: Sequence[int],
    first_rotor_axis: int,
    position: int,
    scope: Hashable,
) -> list[PlacedStep]:
    """Steps of a gate whose operands are these wires."""
    result = []
    for step in steps:
        wires = tuple([rotors[j] for j in step.rotors])
        own = step.all_qubits if step.controls else step.qubits
        axes = [qubits[q] for q in own] + [first_rotor_axis + j for j in wires]
        result.append(PlacedStep(step, tuple(axes), wires, position, scope))
    return result


# Equal gates get the same step objects, whose identity then keys their tables.
@cached_by_gate(8192)
def _folded_steps(gate: Gate) -> tuple[tuple[Step, ...], bool]:
    return tuple([part for step in steps(gate) for part in folded(step)]), is_opaque(gate)


def slotted(gate: Gate) -> tuple[Gate, tuple[Expression, ...]]:
    """The gate with a *slot*, a parameter named "0", "1", …, for each distinct expression among its
    arguments, and those expressions."""
    slots: dict[Expression, Parameter] = {}

    def slot(value: Any) -> Any:
        if not isinstance(value, Expression):
            return value
        return slots.setdefault(value, Parameter(str(len(slots))))

    return map_reals(gate, slot), tuple(slots)


def _named(name: str, *qubits: int) -> Step:
    return _folded_steps(QubitGate(name))[0][0]._replace(qubits=qubits)


def folded(step: Step) -> list[Step]:
    """Fold qubits that always carry the same letter together into one, by CX gates around the
    step. These only permute basis states, so a sparse state stays sparse."""
    action = step.action
    if len(step.qubits) <= _MAX_QUBITS or not isinstance(action, (PauliPhase, Exponential)):
        return [step]
    strings: Iterable[dict[int, str]]
    if isinstance(action, PauliPhase):
        strings = [dict(enumerate(action.pauli))]
    else:
        strings = [dict(monomial.paulis) for monomial in monomials(action.generator)]
    before, after, dropped = list[Step](), list[Step](), set()
    latest: dict[tuple[str, ...], int] = {}
    for place, wire in enumerate(step.qubits):
        letters = tuple(string.get(place, "I") for string in strings)
        kinds = set(letters) - {"I"}
        # Each folds into the one before it, the last first, so that on a chain no CX reaches far.
        keeper, latest[letters] = latest.get(letters), wire
        if keeper is not None and len(kinds) == 1:
            dropped.add(place)
            fold = _named("CX", wire, keeper) if "Z" in kinds else _named("CX", keeper, wire)
            # S† takes Y to X on the folded qubit, and CX leaves the keeper's Y as it is.
            before += [fold, _named("SDG", wire)] if "Y" in kinds else [fold]
            after += [fold, _named("S", wire)] if "Y" in kinds else [fold]
    kept = tuple(wire for place, wire in enumerate(step.qubits) if place not in dropped)
    return [*before[::-1], step._replace(action=_without(action, dropped), qubits=kept), *after]


def _without(action: PauliPhase | Exponential, dropped: set[int]) -> PauliPhase | Exponential:
    if isinstance(action, PauliPhase):
        letters = (letter for place, letter in enumerate(action.pauli) if place not in dropped)
        return dataclasses.replace(action, pauli="".join(letters))

    def shortened(monomial: Monomial) -> Monomial:
        return monomial._replace(paulis=tuple(p for p in monomial.paulis if p[0] not in dropped))

    generator = compacted(map_monomials(action.generator, shortened))[0]
    return dataclasses.replace(action, generator=generator)
