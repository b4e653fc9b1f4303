"""Check an SDK's measurements, find the final ones, and match the core's results with them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from shared_core.basics.parameters import Outcome
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.feedforward import (
    check_conditional,
    check_repeat,
    check_rows,
    warn_unreachable,
)
from shared_core.circuit.instructions import (
    Conditional,
    ConditionalCollapse,
    Measurement,
    Postselection,
    Readout,
    Reset,
    final_measurements,
    measurements_of,
)
from shared_core.circuit.selections import (
    check_modulo,
    check_postselection,
    checked_measurement,
    selected_values,
)
from shared_core.gates import QubitGate, RotorZ
from shared_core.noise import ReadoutError
from shared_core.noise.readout import moved_outcomes

__all__ = [
    "Footprint",
    "Measurement",
    "check_feed_forward",
    "check_modulo",
    "check_repeat",
    "checked_measurement",
    "checked_postselection",
    "final_readouts",
    "measurements_of",
    "measuring_all",
    "misread",
    "moved_outcomes",
    "recorded_repeats",
    "selected_values",
]

# ``misread(error, values, cutoff, modulo, rng)``: what one wire is read as, in many shots.
misread = ReadoutError._misread


def checked_postselection(
    values: Any, qubits: tuple[int, ...], rotors: tuple[int, ...], modulo: Any, cutoffs: Mapping
) -> Postselection:
    """A user's post-selection on valid wires. ``cutoffs`` has each of its rotors' by name."""
    values, modulo = selected_values(values), check_modulo(modulo, rotors)
    named: Any = cutoffs
    check_postselection(Postselection(values, qubits, tuple(named), modulo), named)
    return Postselection(values, qubits, rotors, modulo)


def check_feed_forward(
    items: Iterable[Conditional],
    when: Mapping[Any, Any],
    readouts: Mapping[str, Readout],
    cutoffs: Mapping[str, Sequence[int]],
) -> None:
    """Refuse conditionals, made from a user's ``when``, that read what no measurement gives.

    ``readouts`` has the last measurement of each key, and ``cutoffs`` those of its rotors.
    """
    check_rows(when, readouts)
    # Each key may number its rotors apart from the others, so their cutoffs stand in for numbers.
    named = {key: replace(own, rotors=tuple(cutoffs[key])) for key, own in readouts.items()}
    same: Any = {cutoff: cutoff for own in cutoffs.values() for cutoff in own}
    for item in items:
        check_conditional(item, named)
        warn_unreachable(item, named, same)


class Footprint(NamedTuple):
    """The wires that one of an SDK's operations uses, and the keys whose outcomes it reads."""

    qubits: tuple[int, ...] = ()
    rotors: tuple[int, ...] = ()
    keys: Iterable[str] = ()


def final_readouts(
    operations: Iterable[Readout | Footprint], jointly: bool = False
) -> dict[int, Readout]:
    """The measurements that the core counts as being at the end, by their positions.

    Every other operation is given by its footprint alone, so it need not convert to the core.
    With ``jointly``, the measurements must also be readable from one state.
    """

    def stand_in(item: Any) -> Any:
        if not isinstance(item, Footprint):
            return item
        when = tuple((Outcome(key), 0) for key in item.keys)
        return ConditionalCollapse(Reset(item.qubits, item.rotors), when)

    return final_measurements(list(map(stand_in, operations)), jointly)


def recorded_repeats(circuit: Circuit) -> dict[str, list[bool]]:
    """For each key and each time that it is measured, whether `simulate` records an outcome.

    It records none for the measurements at the end.
    """
    final = final_measurements(list(circuit))
    recorded: dict[str, list[bool]] = {}
    for position, item in measurements_of(circuit).items():
        recorded.setdefault(item.key, []).append(position not in final)
    return recorded


def measuring_all(circuit: Circuit) -> Circuit:
    """The circuit with identities after its last measurements, so that `simulate` makes them."""
    result = circuit.copy()
    for item in final_measurements(list(circuit)).values():
        if item.qubits:
            result.append(QubitGate("I"), item.qubits[:1])
        else:
            result.append(RotorZ(0), rotors=item.rotors[:1])
    return result
