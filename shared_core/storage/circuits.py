"""The stored form of a circuit: the calls that build it, so that loading repeats their checks."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

from shared_core.basics import checks
from shared_core.circuit import instructions as held
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.feedforward import conditions
from shared_core.circuit.noisy import Written
from shared_core.gates import Gate
from shared_core.gates.arguments import flag
from shared_core.noise import CHANNELS, Channel, NoiseModel, ReadoutError
from shared_core.noise.model import OTHER_INSTRUCTIONS
from shared_core.operators.algebra import placed_operator
from shared_core.storage.codec import Kind
from shared_core.storage.values import family


class _Call(NamedTuple):
    method: Callable[..., None]
    arguments: dict[str, Any]


def _own_fields(item: Any) -> dict[str, Any]:
    """An instruction's fields, but for the empty ones."""
    pairs = ((field.name, getattr(item, field.name)) for field in dataclasses.fields(item))
    fields = {name: value for name, value in pairs if value not in (None, ())}
    if "when" in fields:
        if len(set(fields["when"])) > len(when := dict(fields["when"])):
            raise ValueError("when asks one outcome for two values; remove that gate")
        fields["when"] = when
    return fields


def _append_fields(item: held.Operation | held.Noise | held.Conditional) -> dict[str, Any]:
    (_, action), *rest = _own_fields(item).items()
    return {"gate": action, **dict(rest)}


def _snapshot_fields(item: held.Snapshot) -> dict[str, Any]:
    return {"key": item.key, "operator": placed_operator(item.operator, item.qubits, item.rotors)}


def _collapse_fields(item: held.ConditionalCollapse) -> dict[str, Any]:
    return {"instruction": item.action, "when": _own_fields(item)["when"]}


def _conditional_call(instruction: Any, when: Any) -> _Call:
    method, arguments = checks.instance("instruction", instruction, _Call)
    return _call(method, **arguments, when=when)


def _call(method: Callable[..., None], /, **arguments: Any) -> _Call:
    return _Call(method, arguments)


def _instruction(name: str, python: Any, fields: Callable[[Any], dict[str, Any]]) -> Kind:
    call = functools.partial(_call, getattr(Circuit, name))
    return Kind(name, python, fields, call, within=("circuit", "conditional"))


def _circuit_fields(circuit: Circuit) -> dict[str, Any]:
    return {
        "qubits": circuit.num_qubits,
        "cutoffs": circuit.cutoffs,
        "global_phase": circuit.global_phase,
        "prepares": circuit._prepares,
        "instructions": tuple(circuit),
    } | ({"written": circuit._written} if circuit._written else {})


def _written(
    start: Any,
    stop: Any,
    action: Any = None,
    qubits: Any = (),
    rotors: Any = (),
    when: Any = None,
    power: Any = None,
) -> Written:
    if power is not None:
        checks.instance("power", power, Gate)
    if action is not None and not isinstance(action, Gate):
        checks.choice("action, unless a gate,", action, OTHER_INSTRUCTIONS)
    start = checks.integer("start", start, 0)
    pairs = () if when is None else conditions(when)
    return Written(start, checks.integer("stop", stop, start), action, qubits, rotors, pairs, power)


def _circuit(
    qubits: Any,
    cutoffs: Any,
    global_phase: Any,
    prepares: Any,
    instructions: Any,
    written: Any = (),
) -> Circuit:
    circuit = Circuit(qubits, cutoffs, global_phase)
    circuit._prepares = flag("prepares", prepares)
    for place, call in enumerate(checks.sequence("instructions", instructions)):
        if not isinstance(call, _Call):
            raise TypeError(f"instructions[{place}] is no instruction, but {checks.brief(call)}")
        try:
            call.method(circuit, **call.arguments)
        except (TypeError, ValueError) as error:
            raise ValueError(f"instructions[{place}]: {error}") from None
    done = 0
    for whole in checks.sequence("written", written):
        checks.instance("each entry of written", whole, Written)
        if whole.start < done or (done := whole.stop) > len(circuit):
            raise ValueError("the entries of written must follow each other within instructions")
        circuit._wires(whole.qubits, whole.rotors)
        circuit._written.append(whole)
    return circuit


def _noise_model(rules: Any, readout: Any) -> NoiseModel:
    model = NoiseModel()
    for channel, gates in [*rules, *([] if readout is None else [(readout, None)])]:
        model.add(channel, gates)
    return model


KINDS = (
    Kind("circuit", Circuit, _circuit_fields, _circuit),
    Kind("written", Written, _own_fields, _written, ("circuit",)),
    _instruction("append", (held.Operation, held.Noise, held.Conditional), _append_fields),
    _instruction("measure", held.Measurement, _own_fields),
    _instruction(
        "measure_angle", held.AngleMeasurement, lambda m: {"key": m.key, "rotor": m.rotors[0]}
    ),
    _instruction("postselect", held.Postselection, _own_fields),
    _instruction("reset", held.Reset, _own_fields),
    _instruction("snapshot", held.Snapshot, _snapshot_fields),
    Kind(
        "conditional", held.ConditionalCollapse, _collapse_fields, _conditional_call, ("circuit",)
    ),
    family("channel", Channel, CHANNELS),
    Kind(
        "noise_model", NoiseModel, lambda m: {"rules": m.rules, "readout": m.readout}, _noise_model
    ),
    Kind("readout_error", ReadoutError, lambda error: {"p": error.p}, ReadoutError),
)
