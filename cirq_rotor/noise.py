"""The core's noise models on Cirq circuits: what each operation goes by, and its channels."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Sequence, Set
from typing import Any

import cirq
import sympy

from cirq_rotor import _compat
from cirq_rotor.building.channels import RotorChannel, core_channel
from cirq_rotor.building.feedforward import FeedForwardOperation
from cirq_rotor.building.measurements import AngleMeasurementGate, CoarseMeasurementGate, measure
from cirq_rotor.building.noise_tags import MEASUREMENTS, NOISELESS, IdleGate, idle, written_as
from cirq_rotor.building.postselection import PostselectionGate
from cirq_rotor.building.rotor_gate import RotorGate
from cirq_rotor.building.snapshots import SnapshotGate
from cirq_rotor.building.wires import Wires, is_qubit
from cirq_rotor.converting.columns import Columns
from cirq_rotor.converting.subcircuits import (
    READOUT_GATES,
    flattened,
    is_loop,
    measuring_parts,
    with_body,
    written,
)
from cirq_rotor.converting.unitaries import PlacedGate, translate
from cirq_rotor.storage import Stored
from shared_core import Gate, PauliRotation, QubitGate
from shared_core.interop.guards import checks
from shared_core.interop.symbols import convert_nested, from_sympy
from shared_core.noise import NoiseModel, ReadoutError

ROTATIONS: dict[type, str] = {cirq.Rx: "X", cirq.Ry: "Y", cirq.Rz: "Z"}
_REMEDY = "pass a shared_core.noise.NoiseModel"


def takes_noise(operation: cirq.Operation) -> bool:
    """Whether a model may attach noise to an operation with no classical control."""
    if written_as(operation):
        return NOISELESS not in operation.tags
    if not operation.qubits or isinstance(
        operation.gate, (SnapshotGate, PostselectionGate, IdleGate)
    ):
        return False
    return isinstance(operation.gate, cirq.ResetChannel) or core_channel(operation) is None


def noise_name(operation: cirq.Operation) -> Gate | str | None:
    """The instruction's name or the gate that an operation goes by, or None if it has none."""
    if whole := written_as(operation):
        return whole.known_as
    gate = operation.gate
    if isinstance(gate, READOUT_GATES) or measuring_parts(operation) is not None:
        return "measure_angle" if isinstance(gate, AngleMeasurementGate) else "measure"
    if isinstance(gate, cirq.ResetChannel):
        return "reset"
    if isinstance(operation, FeedForwardOperation):
        return operation.template.core
    try:
        return gate_name(operation, list(translate(operation)))
    except ValueError:
        # It has no counterpart in the core, but Cirq's simulators may run it.
        return None


def gate_name(operation: cirq.Operation, pieces: Iterable[PlacedGate]) -> Gate | None:
    """The one core gate that a unitary operation with these pieces goes by, if there is one."""
    gate = operation.gate
    if isinstance(gate, cirq.IdentityGate):
        return QubitGate("I")
    if isinstance(gate, (cirq.Rx, cirq.Ry, cirq.Rz)) and type(gate) in ROTATIONS:
        angle = convert_nested(_compat.rotation_angle(gate), sympy.Expr, from_sympy)
        return PauliRotation(ROTATIONS[type(gate)], angle)
    gates = [action for action, _ in pieces if isinstance(action, Gate)]
    return gates[0] if len(gates) == 1 else None


def _channels(
    model: NoiseModel, operation: cirq.Operation, name: Gate | str | None
) -> list[cirq.Operation]:
    wires = operation.qubits
    qubits, rotors = [q for q in wires if is_qubit(q)], [q for q in wires if not is_qubit(q)]
    found = model.channels(name, qubits, rotors)
    return [RotorChannel(channel).on(*bits, *links) for channel, bits, links in found]


def _depends_on_values(model: NoiseModel, operation: cirq.Operation, name: Any) -> bool:
    """Whether the values of an operation's symbols may decide which channels it gets."""
    if not cirq.is_parameterized(operation):
        return False
    gate, selectors = operation.gate, [item for _, gates in model.rules for item in gates or ()]
    keeps_its_kind = isinstance(gate, (RotorGate, *ROTATIONS)) and not operation.tags
    if keeps_its_kind or isinstance(operation, FeedForwardOperation):
        return any(isinstance(item, Gate) and item.name == name.name for item in selectors)
    # A gate with a symbolic probability may turn out to be noise itself.
    return bool(selectors) or isinstance(gate, cirq.RandomGateChannel)


@cirq.value_equality
class PendingNoise(Stored, cirq.Operation):
    """The noise after an operation with symbols, to be chosen once they have values."""

    _encoded = ("model",)

    def __init__(self, operation: cirq.Operation, model: NoiseModel) -> None:
        self._operation, self._model = operation, checks.instance("model", model, NoiseModel)

    @property
    def qubits(self) -> tuple[cirq.Qid, ...]:
        return self._operation.qubits

    def with_qubits(self, *new_qubits: cirq.Qid) -> PendingNoise:
        return PendingNoise(self._operation.with_qubits(*new_qubits), self._model)

    def channels(self) -> list[cirq.Operation]:
        """The noise of the operation as it stands."""
        if not takes_noise(self._operation):
            return []
        return _channels(self._model, self._operation, noise_name(self._operation))

    def _has_unitary_(self) -> bool:
        return False

    def _is_parameterized_(self) -> bool:
        return True

    def _parameter_names_(self) -> Set[str]:
        return cirq.parameter_names(self._operation)

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> cirq.Operation:
        operation = cirq.resolve_parameters(self._operation, resolver, recursive)
        later = PendingNoise(operation, self._model)
        if cirq.is_parameterized(operation):
            return later
        channels = later.channels()
        return (
            cirq.CircuitOperation(cirq.FrozenCircuit(channels)) if channels else idle(*self.qubits)
        )

    def _value_equality_values_(self) -> Any:
        return self._operation, self._model.rules

    def _arguments(self) -> dict[str, Any]:
        return {"operation": self._operation, "model": self._model}

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> tuple[str, ...]:
        return ("Noise",) * len(self.qubits)

    def __repr__(self) -> str:
        return f"<the noise of {self._operation}>"


def _misread(error: ReadoutError, operation: cirq.Operation) -> list[cirq.Operation]:
    """A flattened operation, with this error if it is a measurement with none of its own."""
    gate, wires = operation.gate, operation.qubits
    if isinstance(gate, CoarseMeasurementGate) and gate.error is None:
        return [measure(wires, key=gate.mkey, modulo=gate.modulo, error=error)]
    if not isinstance(gate, cirq.MeasurementGate) or gate.confusion_map:
        return [operation]
    flips = cirq.X.on_each(Columns.of(operation).inverted_wires())
    return [*flips, measure(wires, key=gate.mkey, error=error), *flips]


def _noisy(model: NoiseModel, operation: cirq.Operation, tags: Any) -> list[cirq.Operation]:
    """One of the user's operations, with these tags, and its noise."""
    if is_loop(operation):
        loop = with_body(operation.untagged, lambda body: _noisy_circuit(model, body))
        return [loop.with_tags(*tags)]
    # Cirq's density-matrix simulator fails on a Pauli measurement, but not on its parts.
    plain, parts = operation.without_classical_controls().untagged, list(flattened(operation))
    if whole := written_as(operation):
        plain = plain.with_tags(*operation.tags)
    if model.readout is not None and (whole is None or whole.action == "measure"):
        parts = [new for part in parts for new in _misread(model.readout, part)]
    own = operation.untagged
    parts = [op.with_tags(*tags) if op is own or cirq.is_measurement(op) else op for op in parts]
    if isinstance(plain, PendingNoise) or not takes_noise(plain):
        return parts
    name = noise_name(plain)
    if _depends_on_values(model, plain, name):
        noise: list[cirq.Operation] = [PendingNoise(plain, model)]
    else:
        noise = _channels(model, plain, name)
    noise = [channel.with_classical_controls(*operation.classical_controls) for channel in noise]
    return noise + parts if name in MEASUREMENTS else parts + noise


def _unrolled(model: NoiseModel, operation: cirq.Operation) -> Iterator[cirq.Operation]:
    """An operation or a subcircuit with its noise. A subcircuit passes on its tags."""
    for own in written(operation):
        yield from _noisy(model, own, own.tags + (() if own is operation else operation.tags))


def _require_true_shots(channels: Sequence[cirq.Operation]) -> None:
    """Refuse noise before a measurement where the shortcut of Cirq's ``run`` would misapply it."""
    if (shortcut := _compat.measuring_shortcut()) is None:
        return
    simulator, measurements = shortcut
    is_mixed = isinstance(simulator, cirq.DensityMatrixSimulator)
    for channel in channels:
        uses = sum(not {*op.qubits}.isdisjoint(channel.qubits) for op in measurements)
        if uses > 1 or not (is_mixed or len(cirq.kraus(channel)) == 1):
            raise ValueError(
                f"Cirq's run would draw every shot of these last measurements from one state, and "
                f"so misapply {channel}; use cirq_rotor.sample(circuit, simulator=...), or run "
                "cirq_rotor.with_noise(circuit, model) on a simulator with no noise"
            )


def _noisy_circuit(model: NoiseModel, circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    moments: list[cirq.Moment] = []
    for moment in circuit:
        moments += cirq.Circuit(_unrolled(model, operation) for operation in moment).moments
    return cirq.Circuit(moments, tags=circuit.tags)


def with_noise(circuit: cirq.AbstractCircuit, model: NoiseModel) -> cirq.Circuit:
    """The circuit with a core noise model's channels and readout error written into it.

    It runs on the core's engines and on Cirq's simulators. Subcircuits are unrolled. A Cirq gate
    goes by the name of the core gate that `from_cirq` makes of it, such as "H" or "CX", once its
    symbols have values.

    Example:
        >>> from cirq_rotor import Rotor, RotorX
        >>> from shared_core import noise
        >>> model = noise.NoiseModel()
        >>> model.add(noise.Relaxation(0.1), gates=[RotorX])
        >>> print(with_noise(cirq.Circuit(RotorX(1).on(Rotor("r", cutoff=2))), model))
        r (L=2): ───X_R(1)───Relaxation(p=0.1)───
    """
    Wires.of(circuit)
    checks.instance("model", model, NoiseModel, _REMEDY)
    return _noisy_circuit(copy.deepcopy(model), circuit)


class RotorNoiseModel(Stored, cirq.NoiseModel):
    """A core noise model, for the ``noise=`` of a Cirq simulator and for ``circuit.with_noise``.

    Cirq's simulators do not let a noise model change a measurement. For readout error, use
    `with_noise`. Their ``run`` raises an error where it would get the noise on "measure" wrong.

    Example:
        >>> from shared_core import noise
        >>> model = noise.NoiseModel()
        >>> model.add(noise.Dephasing(0.01), gates=["Gamma"])
        >>> simulator = cirq.DensityMatrixSimulator(noise=RotorNoiseModel(model))
    """

    _encoded = ("model",)

    def __init__(self, model: NoiseModel) -> None:
        if checks.instance("model", model, NoiseModel, _REMEDY).readout is not None:
            raise ValueError(
                f"model has {model.readout}, which a cirq.NoiseModel cannot apply; use "
                "cirq_rotor.with_noise(circuit, model)"
            )
        self._model = copy.deepcopy(model)

    def noisy_operation(self, operation: cirq.Operation) -> cirq.OP_TREE:
        noisy = list(_unrolled(self._model, operation))
        if isinstance(operation.gate, cirq.MeasurementGate) and len(noisy) > 1:
            _require_true_shots(noisy[:-1])
        return noisy

    def __eq__(self, other: object) -> bool:
        return self._model == other._model if isinstance(other, RotorNoiseModel) else NotImplemented

    def _arguments(self) -> dict[str, Any]:
        return {"model": self._model}

    def __repr__(self) -> str:
        return f"<RotorNoiseModel of {self._model}>"
