"""What becomes of each instruction in a circuit derived from another."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from shared_core.basics.parameters import Real
from shared_core.circuit.instructions import (
    Condition,
    Conditional,
    ConditionalCollapse,
    FeedForward,
    Instruction,
    Noise,
    Operation,
    Snapshot,
    state_changes,
)
from shared_core.circuit.noisy import Written
from shared_core.gates.base import Gate, bound
from shared_core.gates.criteria.report import PlacedGate

Item = TypeVar("Item", Instruction, Written)


def conditioned(item: Instruction, when: tuple[Condition, ...]) -> FeedForward:
    """An instruction that applies only if ``when`` holds, besides any conditions that it has."""
    if isinstance(item, FeedForward):
        return dataclasses.replace(item, when=when + item.when)
    if isinstance(item, Operation):
        return Conditional(item.gate, item.qubits, item.rotors, when)
    if isinstance(item, Noise):
        return Conditional(item.channel, item.qubits, item.rotors, when)
    if isinstance(item, Snapshot):
        raise ValueError(f"the snapshot {item.key!r} cannot depend on an outcome; move it outside")
    return ConditionalCollapse(item, when)


def inverted(item: Instruction) -> Instruction:
    """The adjoint of a gate. A snapshot stays as it is."""
    if isinstance(item, Operation):
        return Operation(item.gate.inverse(), item.qubits, item.rotors)
    if isinstance(item, Snapshot):
        return item
    what = "feed-forward" if isinstance(item, FeedForward) else item.name
    raise ValueError(f"a circuit with {what} has no inverse; invert it before adding that")


def mirrored(whole: Written, length: int) -> Written:
    """A written gate in the inverse of its circuit, which has this length."""
    action = whole.action.inverse() if isinstance(whole.action, Gate) else whole.action
    start, stop = length - whole.stop, length - whole.start
    power = whole.power and whole.power.inverse()
    return dataclasses.replace(whole, start=start, stop=stop, action=action, power=power)


def delayed(whole: Written, count: int, qubits: Sequence[int], rotors: Sequence[int]) -> Written:
    """A written operation, `moved`, with ``count`` more instructions before it."""
    later = dataclasses.replace(whole, start=whole.start + count, stop=whole.stop + count)
    return moved(later, qubits, rotors)


def moved(item: Item, qubits: Sequence[int], rotors: Sequence[int]) -> Item:
    """An instruction with each wire replaced by its entry in these lists."""
    if isinstance(item, ConditionalCollapse):
        return conditioned(moved(item.action, qubits, rotors), item.when)
    return dataclasses.replace(
        item,
        qubits=tuple([qubits[q] for q in item.qubits]),
        rotors=tuple([rotors[j] for j in item.rotors]),
    )


def with_values(item: Any, named: Mapping[str, Real]) -> Any:
    """An instruction, or a `Written`, with the named parameters replaced."""
    if isinstance(item, Operation):
        return Operation(bound(item.gate, named), item.qubits, item.rotors)
    if isinstance(item, Written) and item.power is not None:
        item = dataclasses.replace(item, power=bound(item.power, named))
    if isinstance(item, (Conditional, Written)) and isinstance(item.action, Gate):
        return dataclasses.replace(item, action=bound(item.action, named))
    return item


def operations(circuit: Iterable[Instruction], name: str) -> list[Operation]:
    """The gates of a circuit. As in `simulate`, measurements at the end change nothing."""
    for item in (body := state_changes(circuit)):
        if not isinstance(item, Operation):
            what = f"a conditional {item.name}" if isinstance(item, FeedForward) else item.name
            raise ValueError(
                f"{name} is not unitary, as it has {what} on qubits {list(item.qubits)} and "
                f"rotors {list(item.rotors)}; keep only gates, snapshots and final measurements"
            )
    return [item for item in body if isinstance(item, Operation)]


def unitary_stretches(instructions: Sequence[Instruction]) -> list[list[PlacedGate]]:
    """The runs of gates between random instructions. A conditional gate is a run of its own."""
    stretches: list[list[PlacedGate]] = [[]]
    for item in state_changes(instructions):
        if isinstance(item, Operation):
            stretches[-1].append((item.gate, item.qubits, item.rotors))
        elif isinstance(item, Conditional) and isinstance(item.action, Gate):
            stretches += [[(item.action, item.qubits, item.rotors)], []]
        else:
            stretches.append([])
    return stretches
