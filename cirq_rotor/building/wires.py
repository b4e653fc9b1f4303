"""Checks of Cirq wires, and their numbering as the core's qubits and rotors."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import cirq

from cirq_rotor.building.rotor import Rotor
from shared_core.interop.guards import checks


def is_qubit(wire: object) -> bool:
    return isinstance(wire, cirq.Qid) and wire.dimension == 2


def places_by_kind(shape: Sequence[int]) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Where wires of these dimensions have their qubits, and where their rotors."""
    qubits = tuple(place for place, size in enumerate(shape) if size == 2)
    return qubits, tuple(place for place, size in enumerate(shape) if size != 2)


def require_distinct(name: str, wires: Sequence[cirq.Qid]) -> None:
    """Refuse a wire that occurs twice, even as a rotor with another cutoff."""
    seen: dict[object, cirq.Qid] = {}
    for wire in wires:
        label = wire.name if isinstance(wire, Rotor) else wire
        if label in seen:
            if seen[label] == wire:
                raise ValueError(f"{wire} is repeated in {name}; use each operand once")
            raise ValueError(
                f"{seen[label]} and {wire} in {name} share a name but not a cutoff; use one "
                "cutoff, or two names"
            )
        seen[label] = wire


def checked_wires(name: str, wires: Iterable[Any]) -> tuple[cirq.Qid, ...]:
    """Distinct qubits and rotors."""
    result = tuple(wires)
    for wire in result:
        if not is_qubit(wire) and not isinstance(wire, Rotor):
            error = ValueError if isinstance(wire, cirq.Qid) else TypeError
            raise error(
                f"{checks.brief(wire)} in {name} is neither a qubit nor a rotor; use a Cirq qubit "
                "or a cirq_rotor.Rotor"
            )
    require_distinct(name, result)
    return result


def some_wires(name: str, wires: tuple[Any, ...]) -> tuple[cirq.Qid, ...]:
    """At least one checked wire, from a function's ``*wires`` or from one list in them."""
    if len(wires) == 1 and isinstance(wires[0], Iterable) and not isinstance(wires[0], str):
        wires = checks.sequence(f"the wires of {name}", wires[0])
    if not wires:
        raise ValueError(f"{name} got no wires; name at least one qubit or rotor")
    return checked_wires(f"the wires of {name}", wires)


class Wires:
    """Cirq's wires in the core's order: the listed qubits, then the listed rotors."""

    def __init__(self, qubits: Any, rotors: Any) -> None:
        self.qubits = checked_wires("qubits", checks.sequence("qubits", qubits))
        listed = checked_wires("rotors", checks.sequence("rotors", rotors))
        for wire in (*filter(is_qubit, listed), *(q for q in self.qubits if not is_qubit(q))):
            raise ValueError(
                f"{wire} is listed under the wrong kind; put qubits in qubits= and rotors in "
                "rotors="
            )
        self.rotors = tuple(wire for wire in listed if isinstance(wire, Rotor))
        self.all = self.qubits + listed
        self.cutoffs = tuple(rotor.cutoff for rotor in self.rotors)
        self._numbers = {wire: j for kind in (self.qubits, listed) for j, wire in enumerate(kind)}

    @classmethod
    def of(cls, circuit: Any, qubits: Any = None, rotors: Any = None) -> Wires:
        """The wires of a user's circuit. A kind that is not listed comes in sorted order."""
        if not isinstance(circuit, cirq.AbstractCircuit):
            remedy = "pass a cirq.Circuit; to_cirq converts a shared_core circuit"
            checks.instance("circuit", circuit, cirq.Circuit, remedy)
        used = checked_wires("the circuit", sorted(circuit.all_qubits()))
        for wire in filter(cirq.is_parameterized, used):
            raise ValueError(
                f"the wire {wire} is symbolic; choose it first with cirq.resolve_parameters"
            )
        wires = cls(
            [wire for wire in used if is_qubit(wire)] if qubits is None else qubits,
            [wire for wire in used if not is_qubit(wire)] if rotors is None else rotors,
        )
        wires.numbers(used)
        return wires

    def numbers(self, wires: Sequence[cirq.Qid]) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The core's numbers for the qubits among ``wires``, and for the rotors."""
        for wire in wires:
            if wire not in self._numbers:
                kind = "qubits" if is_qubit(wire) else "rotors"
                raise ValueError(
                    f"the circuit acts on {wire}, which is not among its {kind} "
                    f"{checks.brief(list(getattr(self, kind)))}; add it to {kind}="
                )
        return (
            tuple([self._numbers[wire] for wire in wires if wire.dimension == 2]),
            tuple([self._numbers[wire] for wire in wires if wire.dimension != 2]),
        )

    def named(self, qubits: Sequence[int], rotors: Sequence[int]) -> list[cirq.Qid]:
        """The inverse of `numbers`."""
        return [*(self.qubits[q] for q in qubits), *(self.rotors[j] for j in rotors)]
