"""The things a circuit holds. Each has ``name``, ``qubits`` and ``rotors``.

No class here derives from another, so code that does not know one cannot take it for another.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, TypeAlias

from shared_core.basics.parameters import (
    Expression,
    Outcome,
    outcome_values,
    outcomes_of,
    substitute_integer,
)
from shared_core.gates.base import Gate, bound
from shared_core.noise import Channel, ReadoutError
from shared_core.operators.algebra import Operator

# An expression in outcomes, and the value that it must have.
Condition: TypeAlias = tuple[Expression, int]


@dataclass(frozen=True, slots=True)
class Operation:
    """A gate on some wires."""

    gate: Gate
    qubits: tuple[int, ...]
    rotors: tuple[int, ...]

    @property
    def name(self) -> str:
        return self.gate.name


@dataclass(frozen=True, slots=True)
class Noise:
    """A channel on some wires."""

    channel: Channel
    qubits: tuple[int, ...]
    rotors: tuple[int, ...]

    @property
    def name(self) -> str:
        return self.channel.name


def holds(when: Iterable[Condition], rows: Mapping[str, Any]) -> bool:
    """Whether all conditions are met in a shot with this row of outcomes for each key."""
    for left, wanted in when:
        if type(left) is Outcome:
            found: Any = int(rows[left.key][left.column or 0])
        else:
            found = substitute_integer(left, outcome_values(outcomes_of(left), rows))
        if found != wanted:
            return False
    return True


@dataclass(frozen=True, slots=True)
class Conditional:
    """A gate or a channel that applies if all of ``when`` holds. A gate may also read outcomes."""

    action: Gate | Channel
    qubits: tuple[int, ...]
    rotors: tuple[int, ...]
    when: tuple[Condition, ...] = ()

    @property
    def name(self) -> str:
        return self.action.name

    @property
    def outcomes(self) -> frozenset[Outcome]:
        """The outcomes in its conditions and its arguments."""
        return outcomes_of(self.action).union(*(outcomes_of(left) for left, _ in self.when))

    @property
    def keys(self) -> frozenset[str]:
        """The keys of the measurements that it reads."""
        return frozenset(symbol.key for symbol in self.outcomes)

    def resolve(self, measurements: Mapping[str, Any]) -> Operation | Noise | None:
        """What applies in a shot with this row of outcomes for each key, or None for nothing."""
        if not holds(self.when, measurements):
            return None
        if isinstance(self.action, Channel):
            return Noise(self.action, self.qubits, self.rotors)
        named = outcome_values(outcomes_of(self.action), measurements)
        return Operation(bound(self.action, named), self.qubits, self.rotors)


@dataclass(frozen=True)
class Measurement:
    """A measurement of qubits in the Z basis and of rotors in the momentum basis.

    With ``modulo`` a rotor gives its residue, from 0 up. With ``error`` the outcome may be misread.
    """

    key: str
    qubits: tuple[int, ...]
    rotors: tuple[int, ...]
    modulo: int | None = None
    error: ReadoutError | None = None
    name: ClassVar[str] = "measure"

    def __setstate__(self, state: dict[str, Any] | list[Any]) -> None:
        # A pickle of the first release lists the values of the first few fields.
        names = (field.name for field in fields(self))
        vars(self).update(state if isinstance(state, dict) else zip(names, state, strict=False))


# Pickles of the first release name these classes.
ModularMeasurement = NoisyMeasurement = Measurement


@dataclass(frozen=True, slots=True)
class AngleMeasurement:
    """A continuous measurement of the angle of one rotor, which leaves it at ℓ = 0."""

    key: str
    qubits: tuple[int, ...]
    rotors: tuple[int, ...]
    name: ClassVar[str] = "measure_angle"
    modulo: ClassVar[None] = None


@dataclass(frozen=True, slots=True)
class Postselection:
    """A projection on one outcome of a measurement, modular or not. Other runs are discarded."""

    values: tuple[int, ...]
    qubits: tuple[int, ...]
    rotors: tuple[int, ...]
    modulo: int | None = None
    name: ClassVar[str] = "postselect"


@dataclass(frozen=True, slots=True)
class Reset:
    """A return of qubits to |0⟩ and of rotors to ℓ = 0."""

    qubits: tuple[int, ...]
    rotors: tuple[int, ...]
    name: ClassVar[str] = "reset"
    modulo: ClassVar[None] = None


@dataclass(frozen=True, slots=True)
class Snapshot:
    """A record of an expectation value. The operator's wire j is the j-th listed wire."""

    key: str
    operator: Operator
    qubits: tuple[int, ...]
    rotors: tuple[int, ...]
    name: ClassVar[str] = "snapshot"


Readout: TypeAlias = Measurement | AngleMeasurement


@dataclass(frozen=True, slots=True)
class ConditionalCollapse:
    """A measurement, reset or post-selection that happens if all of ``when`` holds.

    A measurement that is skipped records its key's latest row again, or zeros if there is none.
    """

    action: Readout | Reset | Postselection
    when: tuple[Condition, ...]

    @property
    def name(self) -> str:
        return self.action.name

    @property
    def qubits(self) -> tuple[int, ...]:
        return self.action.qubits

    @property
    def rotors(self) -> tuple[int, ...]:
        return self.action.rotors

    @property
    def outcomes(self) -> frozenset[Outcome]:
        """The outcomes in its conditions."""
        return frozenset().union(*(outcomes_of(left) for left, _ in self.when))

    @property
    def keys(self) -> frozenset[str]:
        """The keys of the measurements that it reads, or may repeat."""
        own = [self.action.key] if isinstance(self.action, Readout) else []
        return frozenset([*own, *(symbol.key for symbol in self.outcomes)])

    def resolve(self, measurements: Mapping[str, Any]) -> Readout | Reset | Postselection | None:
        """What happens in a shot with this row of outcomes for each key, or None for nothing."""
        return self.action if holds(self.when, measurements) else None


FeedForward: TypeAlias = Conditional | ConditionalCollapse
Instruction: TypeAlias = (
    Operation | Noise | FeedForward | Readout | Postselection | Reset | Snapshot
)


def unconditional(item: Instruction) -> Instruction:
    """A measurement, reset or post-selection without its condition; anything else as it is."""
    return item.action if type(item) is ConditionalCollapse else item


def measurements_of(instructions: Iterable[Instruction]) -> dict[int, Readout]:
    """The measurements, conditional or not, by their positions."""
    others = (pair for pair in enumerate(instructions) if type(pair[1]) is not Operation)
    return {at: own for at, item in others if isinstance(own := unconditional(item), Readout)}


def wire_count(item: Instruction) -> int:
    """How many wires it acts on. A measurement has a column for each."""
    return len(item.qubits) + len(item.rotors)


def final_measurements(
    instructions: Sequence[Instruction], jointly: bool = False
) -> dict[int, Readout]:
    """The measurements at the end, by their positions: those whose wires only such measurements
    use later, and whose outcomes nothing reads.

    If ``jointly``, they must also be readable from one state, so an angle measurement shares its
    rotor with no other.
    """
    final: dict[int, Readout] = {}
    busy_qubits: set[int] = set()
    busy_rotors: set[int] = set()
    read_rotors: set[int] = set()
    steering: set[str] = set()
    for position in reversed(range(len(instructions))):
        item = instructions[position]
        qubits, rotors = item.qubits, item.rotors
        if type(item) is Operation:
            pass
        elif isinstance(item, FeedForward):
            steering |= item.keys
        elif isinstance(item, Readout) and item.key in steering:
            steering.remove(item.key)
        elif isinstance(item, Readout):
            angular = jointly and isinstance(item, AngleMeasurement)
            clash = angular and not read_rotors.isdisjoint(rotors)
            if not clash and busy_qubits.isdisjoint(qubits) and busy_rotors.isdisjoint(rotors):
                final[position] = item
                (busy_rotors if angular else read_rotors).update(rotors)
                continue
        busy_qubits.update(qubits)
        busy_rotors.update(rotors)
    return dict(reversed(final.items()))


def state_changes(instructions: Iterable[Instruction]) -> list[Instruction]:
    """The instructions that make the final state: all but snapshots and `final_measurements`."""
    final = final_measurements(listed := list(instructions))
    return [i for at, i in enumerate(listed) if at not in final and type(i) is not Snapshot]


def is_deterministic(instructions: Iterable[Instruction]) -> bool:
    """Whether every run reaches the same state before the measurements at the end."""
    return all(isinstance(item, Operation | Postselection) for item in state_changes(instructions))
