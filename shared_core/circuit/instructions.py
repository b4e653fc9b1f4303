"""The things a circuit holds. Each has ``name``, ``qubits`` and ``rotors``.

No class here derives from another, so code that does not know one cannot take it for another.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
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


def _holds(when: Iterable[Condition], named: Mapping[str, Any]) -> bool:
    return all(substitute_integer(left, named) == value for left, value in when)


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
        named = outcome_values(self.outcomes, measurements)
        if not _holds(self.when, named):
            return None
        if isinstance(self.action, Channel):
            return Noise(self.action, self.qubits, self.rotors)
        return Operation(bound(self.action, named), self.qubits, self.rotors)


@dataclass(frozen=True, slots=True)
class Measurement:
    """A measurement of qubits in the Z basis and of rotors in the momentum basis."""

    key: str
    qubits: tuple[int, ...]
    rotors: tuple[int, ...]
    name: ClassVar[str] = "measure"


@dataclass(frozen=True, slots=True)
class ModularMeasurement:
    """A measurement of bits, and of momenta modulo an integer, from 0 up."""

    key: str
    qubits: tuple[int, ...]
    rotors: tuple[int, ...]
    modulo: int
    name: ClassVar[str] = "measure"


@dataclass(frozen=True, slots=True)
class NoisyMeasurement:
    """A measurement, modular or not, whose outcome may be misread."""

    key: str
    qubits: tuple[int, ...]
    rotors: tuple[int, ...]
    modulo: int | None
    error: ReadoutError
    name: ClassVar[str] = "measure"


@dataclass(frozen=True, slots=True)
class AngleMeasurement:
    """A continuous measurement of the angle of one rotor, which leaves it at ℓ = 0."""

    key: str
    qubits: tuple[int, ...]
    rotors: tuple[int, ...]
    name: ClassVar[str] = "measure_angle"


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


@dataclass(frozen=True, slots=True)
class Snapshot:
    """A record of an expectation value. The operator's wire j is the j-th listed wire."""

    key: str
    operator: Operator
    qubits: tuple[int, ...]
    rotors: tuple[int, ...]
    name: ClassVar[str] = "snapshot"


Readout: TypeAlias = Measurement | ModularMeasurement | NoisyMeasurement | AngleMeasurement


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
        named = outcome_values(self.outcomes, measurements)
        return self.action if _holds(self.when, named) else None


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


def measurement(
    key: str,
    qubits: tuple[int, ...],
    rotors: tuple[int, ...],
    modulo: int | None = None,
    error: ReadoutError | None = None,
) -> Readout:
    """The instruction for a measurement of bits and momenta with these checked options."""
    if error is not None:
        return NoisyMeasurement(key, qubits, rotors, modulo, error)
    if modulo is not None:
        return ModularMeasurement(key, qubits, rotors, modulo)
    return Measurement(key, qubits, rotors)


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


def split_final(
    instructions: Sequence[Instruction], jointly: bool = False
) -> tuple[list[Instruction], list[Readout]]:
    """All other instructions, and the `final_measurements`."""
    final = final_measurements(instructions, jointly)
    return [item for at, item in enumerate(instructions) if at not in final], [*final.values()]


def is_deterministic(instructions: Iterable[Instruction]) -> bool:
    """Whether every run reaches the same state before the measurements at the end."""
    body = split_final(list(instructions))[0]
    return all(isinstance(item, (Operation, Snapshot, Postselection)) for item in body)
