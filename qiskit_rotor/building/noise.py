"""Write a noise model into a Qiskit circuit, so that ``transpile`` cannot lose it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_rotor.converting.control_flow import Branching, Guarded
from qiskit_rotor.converting.noise_marks import MARKS, NoiseMark
from qiskit_rotor.converting.operations import (
    Applied,
    Block,
    Flow,
    ParsedEvent,
    WireReading,
    in_order,
    inside,
    joined,
)
from qiskit_rotor.converting.parser import ParsedCircuit
from qiskit_rotor.converting.writer import Writer, ancilla_count, symbols_of
from qiskit_rotor.converting.written_gates import (
    WrittenGate,
    convert_written,
    flattened,
    idle,
)
from qiskit_rotor.storing.qpy import is_subcircuit
from shared_core.interop.circuits import Reset, conditioned, with_channels
from shared_core.interop.guards import checks
from shared_core.noise import NoiseModel


def with_noise(qc: QuantumCircuit, model: NoiseModel) -> QuantumCircuit:
    """A copy of a circuit with a model's channels and readout error written into it.

    The noise is that of ``from_qiskit(qc).with_noise(model)``. It acts on our engine, and on Aer
    with or without the helpers.

    Example:
        >>> import qiskit_rotor as qr, shared_core as sc
        >>> model = sc.noise.NoiseModel()
        >>> model.add(sc.noise.Relaxation(1.0), gates=[qr.RotorX])
        >>> qc = QuantumCircuit(link := qr.RotorRegister(3))
        >>> _ = qc.append(qr.RotorX(2), [link]), qr.measure(qc, link, key="m")
        >>> qr.sample(with_noise(qc, model), shots=1)["m"].tolist()
        [[0]]
    """
    remedy = "pass a shared_core.noise.NoiseModel; one of Aer's goes to AerSimulator(noise_model=)"
    checks.instance("model", model, NoiseModel, remedy)
    parsed, result = ParsedCircuit(qc), qc.copy_empty_like()
    result.global_phase = parsed.phase
    result.metadata = {key: value for key, value in qc.metadata.items() if key != MARKS}
    writer = Writer(result, symbols_of(qc.parameters))
    _add_block(writer, parsed, parsed, model)
    return result


def _with_channels(item: Any, model: NoiseModel) -> list[Any]:
    """The core's instructions for one of them or for a `WrittenGate`, with the model's noise."""
    if isinstance(item, WrittenGate):
        return with_channels(item.steps, model, *item[1:])
    for channel, gates in model.rules if item.name in ("measure", "reset") else ():
        if item.name in (gates or ()) and channel.num_qubits + channel.num_rotors > 1:
            raise ValueError(
                f"{channel.name} acts on several wires, but Qiskit's {item.name} takes one at a "
                "time; use RotorBackend(noise_model=), or add the channel with qiskit_rotor.append"
            )
    return with_channels([item], model)


def _add_block(
    writer: Writer, parsed: ParsedCircuit, block: ParsedCircuit | Block, model: NoiseModel
) -> None:
    for place, event in in_order(block):
        if isinstance(event, int):
            event = parsed.reading(event)._replace(nested=False)
        if place is None:
            if not isinstance(event.operation, NoiseMark):
                writer.add_event(event)
            for whole in idle(event.operation, event.wires, parsed.layout):
                writer.add_steps(_with_channels(whole, model), parsed)
        elif block is parsed and place in parsed.marked and not isinstance(event, Flow):
            if isinstance(event, WireReading) and parsed.marked[place] == "measure":
                event = _with_error(event, model)
            writer.add_event(event)
        elif place not in block.inserted:
            _add_noisy(writer, parsed, event, model)


def _collapses(flow: Flow) -> Iterator[int | Reset]:
    """The resets, and the places of the readings, anywhere inside a flow."""
    for event in (event for block in flow.blocks for event in block.events):
        if isinstance(event, Flow):
            yield from _collapses(event)
        elif not isinstance(event, Applied):
            yield event


def _with_error(reading: WireReading, model: NoiseModel) -> WireReading:
    *_, last = with_channels([joined(reading.key, [reading])], model, "measure")
    return reading._replace(error=getattr(last, "error", None))


def _noisy_step(step: Any, parsed: ParsedCircuit, model: NoiseModel) -> list[Any]:
    if not isinstance(step, Guarded):
        return _with_channels(step, model)
    reading = parsed.reading(step.place)
    item = joined(reading.key, [reading])
    *before, _ = _with_channels(conditioned(item, step.when) if step.when else item, model)
    return [*before, step._replace(error=_with_error(reading, model).error)]


def _add_noisy(
    writer: Writer, parsed: ParsedCircuit, event: ParsedEvent, model: NoiseModel
) -> None:
    if isinstance(event, Flow) and event.record is None and (inner := list(_collapses(event))):
        # A block may overwrite the bits of its own condition, so it has to stay one block.
        readings = (_with_error(parsed.reading(at), model) for at in inner if isinstance(at, int))
        spare = max(map(ancilla_count, readings), default=0)
        writer.add_refilled(event, spare, lambda own, part: _add_block(own, parsed, part, model))
        return
    if isinstance(event, WireReading):
        if not event.nested:
            writer.add_steps(_with_channels(joined(event.key, [event]), model)[:-1], parsed)
            writer.add_event(_with_error(event, model))
        return
    steps: list[Any] = [event]
    if isinstance(event, Applied):
        steps = convert_written(*event, parsed.layout)[0]
    elif isinstance(event, Flow):
        steps = Branching(parsed, event).steps()
    parts = [part for step in steps for part in _noisy_step(step, parsed, model)]
    steps = flattened(steps)
    if parts[: len(steps)] == steps:
        # All the noise comes after it, so it can stay as the user wrote it.
        writer.add_event(event)
        writer.add_steps(parts[len(steps) :], parsed)
    elif isinstance(event, Applied) and is_subcircuit(event.operation):
        writer.qc.global_phase += event.operation.definition.global_phase
        for operation, wires, _ in inside(event.operation.definition, event.wires):
            _add_noisy(writer, parsed, Applied(operation, wires), model)
    else:
        writer.add_steps(parts, parsed)
