"""Write a noise model into a Qiskit circuit, so that ``transpile`` cannot lose it."""

from __future__ import annotations

from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_rotor.branching import Branching
from qiskit_rotor.bundles import bundled, idle, is_subcircuit, unbundled, with_channels
from qiskit_rotor.events import Applied, Event, Flow, Reading, inside, joined
from qiskit_rotor.program import Program
from qiskit_rotor.writing import Writer, symbols_of
from shared_core.basics import checks
from shared_core.circuit.instructions import Readout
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
    program, result = Program(qc), qc.copy_empty_like()
    result.global_phase = program.phase
    writer = Writer(result, symbols_of(qc.parameters))
    for place in range(len(program.events) + 1):
        for aside in program.asides.get(place, ()):
            writer.add_event(aside)
            for bundle in idle(*aside, program.layout):
                writer.add_steps(with_channels(bundle, model), program)
        for event in program.events[place : place + 1] if place not in program.inserted else ():
            _add_noisy(writer, program, event, model)
    return result


def _add_noisy(writer: Writer, program: Program, event: Event, model: NoiseModel) -> None:
    if isinstance(event, Reading):
        *before, last = with_channels(joined(event.key, [event]), model)
        writer.add_steps(before, program)
        misread = isinstance(last, Readout) and event.error is None
        writer.add_event(event._replace(error=getattr(last, "error", None)) if misread else event)
        return
    steps: list[Any] = [event]
    if isinstance(event, Applied):
        steps = bundled(*event, program.layout)[0]
    elif isinstance(event, Flow):
        steps = Branching(program, event).steps()
    parts = [part for step in steps for part in with_channels(step, model)]
    steps = unbundled(steps)
    if parts[: len(steps)] == steps:
        # All the noise comes after it, so it can stay as the user wrote it.
        writer.add_event(event)
        writer.add_steps(parts[len(steps) :], program)
    elif isinstance(event, Applied) and is_subcircuit(event.operation):
        writer.qc.global_phase += event.operation.definition.global_phase
        for operation, wires, _ in inside(event.operation.definition, event.wires):
            _add_noisy(writer, program, Applied(operation, wires), model)
    else:
        writer.add_steps(parts, program)
