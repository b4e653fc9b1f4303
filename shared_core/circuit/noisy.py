"""Write a noise model into a circuit's instructions, once for each gate that its author wrote."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.parameters import Expression, outcomes_of
from shared_core.circuit.instructions import (
    Condition,
    Conditional,
    ConditionalCollapse,
    Instruction,
    Measurement,
    Noise,
    Operation,
    Readout,
    Reset,
    unconditional,
)
from shared_core.gates import Gate, PauliRotation, QubitGate
from shared_core.gates.base import map_reals
from shared_core.gates.qubit import named_gate
from shared_core.noise import Channel, NoiseModel


@dataclasses.dataclass(frozen=True)
class Written:
    """One operation as its author wrote it, which became the instructions from ``start`` up to
    ``stop``. There may be none, as for an SDK's identity gate.

    ``action`` is what a noise model knows it as: a gate, "measure", "measure_angle" or "reset", or
    None for a gate with no name here. With no wires it marks gates that this library put in, and
    so gets no noise.

    ``power`` is for a symbolic power of a qubit gate, such as Cirq's ``X**t``: the whole operation
    as one gate, with its phase. Once that is bound, its matrix decides what the operation goes by.
    """

    start: int
    stop: int
    action: Gate | str | None = None
    qubits: tuple[int, ...] = ()
    rotors: tuple[int, ...] = ()
    when: tuple[Condition, ...] = ()
    power: Gate | None = None

    @property
    def known_as(self) -> Gate | str | None:
        """``action``, unless a bound ``power`` is a named gate or no single rotation."""
        if self.power is None or self.power.parameters:
            return self.action
        matrix = self.power.matrix()
        is_rotation = isinstance(self.action, PauliRotation)
        return named_gate(matrix, 1e-14) or (self.action if is_rotation else QubitGate(matrix))


def as_written(item: Instruction, place: int) -> Written:
    """What a noise model takes an instruction at this place for, if nothing says otherwise."""
    action: Gate | str
    if isinstance(item, Operation):
        action = item.gate
    elif isinstance(item, Conditional) and isinstance(item.action, Gate):
        action = item.action
    elif isinstance(unconditional(item), Readout | Reset):
        action = item.name
    else:
        return Written(place, place + 1)
    return Written(place, place + 1, action, item.qubits, item.rotors, getattr(item, "when", ()))


def _covering(instructions: Sequence[Instruction], written: Sequence[Written]) -> Iterator[Written]:
    """``written``, and every instruction that it leaves out as an operation of its own."""
    done = 0
    for whole in written:
        yield from map(as_written, instructions[done : whole.start], range(done, whole.start))
        yield whole
        done = whole.stop
    yield from map(as_written, instructions[done:], range(done, len(instructions)))


def _possible_names(whole: Written, model: NoiseModel) -> Iterator[Gate | str | None]:
    """What an operation with parameters may go by once they are bound, as far as a model tells."""
    if whole.power is None and not getattr(whole.action, "parameters", None):
        return
    selected = [item for _, gates in model.rules for item in gates or () if isinstance(item, Gate)]
    if isinstance(whole.action, Gate) and whole.action.parameters - outcomes_of(whole.action):
        form = map_reals(whole.action, lambda _: 0.0)
        alike = (gate for gate in selected if type(gate) is type(form) and not gate.parameters)
        yield from (gate for gate in alike if map_reals(gate, lambda _: 0.0) == form)
    if whole.power is not None and whole.power.parameters:
        typical = map_reals(whole.power, lambda x: 0.37 if isinstance(x, Expression) else x)
        yield dataclasses.replace(whole, power=typical).known_as
        # All powers of one gate commute.
        own = typical.matrix()
        for gate in (QubitGate("I"), *selected):
            fits = isinstance(gate, QubitGate) and gate.num_qubits == typical.num_qubits
            if fits and not gate.parameters and np.allclose(own @ (m := gate.matrix()), m @ own):
                yield gate


def _channels(whole: Written, model: NoiseModel) -> list[tuple[Channel, Any, Any]]:
    """An operation's channels with their wires, which must not depend on unbound parameters."""
    found = list(model.channels(whole.known_as, whole.qubits, whole.rotors))
    for name in _possible_names(whole, model):
        if list(model.channels(name, whole.qubits, whole.rotors)) != found:
            raise ValueError(
                f"the noise of {checks.brief(whole.power or whole.action)} depends on its "
                f"parameters, since the model treats {checks.brief(name)} otherwise; bind them "
                "first, and then add the noise"
            )
    return found


def _misread(item: Any, model: NoiseModel) -> Any:
    if isinstance(item, ConditionalCollapse):
        return ConditionalCollapse(_misread(item.action, model), item.when)
    is_exact = isinstance(item, Measurement) and item.error is None
    return dataclasses.replace(item, error=model.readout) if is_exact else item


def noisy_instructions(
    instructions: Sequence[Instruction], written: Sequence[Written], model: NoiseModel
) -> tuple[list[Instruction], list[Written]]:
    """The instructions with their noise, and ``written`` at its new places.

    Noise follows a gate or a reset, and precedes a measurement. A gate that is skipped makes none.
    """
    result: list[Instruction] = []
    moved, given = [], set(map(id, written))
    for whole in _covering(instructions, written):
        found = _channels(whole, model) if whole.qubits or whole.rotors else []
        noise = [
            Conditional(c, q, r, whole.when) if whole.when else Noise(c, q, r) for c, q, r in found
        ]
        precedes = isinstance(whole.action, str) and whole.action != Reset.name
        result += noise * precedes
        start = len(result)
        parts = instructions[whole.start : whole.stop]
        result += [_misread(item, model) if whole.action == "measure" else item for item in parts]
        if id(whole) in given:
            moved.append(dataclasses.replace(whole, start=start, stop=len(result)))
        result += noise * (not precedes)
    return result, moved
