"""A rotor circuit on qubits alone, for hardware and for the tools of Cirq that need qubits."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import cirq
import numpy as np

from cirq_rotor.building.global_phase import global_phase
from cirq_rotor.building.measurements import AngleMeasurementGate
from cirq_rotor.building.rotor import Rotor
from cirq_rotor.building.rotor_gate import RotorGate
from cirq_rotor.building.snapshots import SnapshotGate
from cirq_rotor.building.wires import Wires, is_qubit
from cirq_rotor.converting.columns import Columns, readouts
from cirq_rotor.converting.subcircuits import flattened, is_loop
from cirq_rotor.converting.unitaries import translate
from cirq_rotor.running.decoding import measured_wires, tables
from shared_core import Gate, RotorUnitary, momenta
from shared_core.interop.guards import checks
from shared_core.interop.lowering import (
    Decoded,
    decompose,
    elementary,
    radians,
    report_unused,
    signed,
    width,
)
from shared_core.interop.readout import fourier_matrix, read_codes
from shared_core.interop.symbols import to_sympy

_FIXED: dict[str, cirq.Gate] = {"h": cirq.H, "x": cirq.X, "cx": cirq.CX}


@dataclass(frozen=True, eq=False)
class QubitCircuit:
    """What `to_qubits` returns.

    Attributes:
        circuit: The circuit on qubits.
        wires: For each rotor, the qubits that hold its momentum in two's complement, with the
            least significant first.

    Example:
        >>> link = Rotor("link", cutoff=1)
        >>> to_qubits(cirq.Circuit(cirq.measure(link))).wires[link]
        (cirq.NamedQubit('link[0]'), cirq.NamedQubit('link[1]'))
    """

    circuit: cirq.Circuit
    wires: Mapping[Rotor, tuple[cirq.Qid, ...]]
    _readouts: Mapping[str, Columns] = field(repr=False)
    _measured: Mapping[str, tuple[str, ...]] | None = field(default=None, repr=False)

    def decode(self, result: cirq.Result | Mapping[str, Any]) -> Decoded:
        """The bits of a run as qubit values, signed momenta and grid angles.

        No shot is dropped. Those with an unused code are marked in ``valid`` and counted in
        ``unused``, and raise an `UnusedCodeWarning`.

        Args:
            result: What a sampler's ``run`` returned, or its ``measurements``.
        """
        raw = checks.mapping("result", tables(result, set()), "pass what a Cirq sampler returned")
        if not raw or raw.keys() != self._readouts.keys():
            raise ValueError(
                f"result has the keys {sorted(raw)}, and the circuit measures "
                f"{sorted(self._readouts)}; pass a run of this circuit, with a measurement in it"
            )
        read = {key: _read(key, bits, self._readouts[key]) for key, bits in raw.items()}
        valid = np.logical_and.reduce([own for _, own in read.values()])
        report_unused(valid)
        samples = {key: values for key, (values, _) in read.items()}
        return Decoded(samples, valid, wires=self._measured)


def _read(key: str, raw: Any, readout: Columns) -> tuple[np.ndarray, np.ndarray]:
    """The values of one measurement, and which of its shots are valid."""
    sizes = [width(wire.cutoff) if isinstance(wire, Rotor) else 1 for wire in readout.wires]
    bits = np.asarray(raw)
    if bits.ndim not in (2, 3) or bits.shape[-1] != sum(sizes) or not np.isin(bits, (0, 1)).all():
        raise ValueError(
            f"the results for key={key!r} are not rows of {sum(sizes)} bit(s); pass a run of the "
            "circuit on qubits"
        )
    columns = []
    valid: Any = np.ones(bits.shape[:-1], dtype=bool)
    for wire, own in zip(readout.wires, np.split(bits, np.cumsum(sizes)[:-1], -1), strict=True):
        value = own.astype(np.int64) @ (1 << np.arange(own.shape[-1]))
        if isinstance(wire, Rotor):
            value, used = read_codes(signed(value, own.shape[-1]), wire.cutoff, readout.is_angle)
            valid &= used
        columns.append(value)
    return np.stack(columns, axis=-1), valid if valid.ndim == 1 else valid.all(axis=1)


def to_qubits(circuit: cirq.AbstractCircuit, tolerance: float | None = None) -> QubitCircuit:
    """Lower a circuit with rotors to CX and one-qubit gates, exactly on the valid codes.

    A rotor "link" becomes the qubits "link[0]", "link[1]", …. Symbols and the global phase are
    kept, and so are Cirq's own operations on qubits. An angle is read on the grid 2πj/(2L+1).

    Args:
        circuit: A circuit on qubits and `Rotor` wires.
        tolerance: If given, an exponential such as `Cosine` or `Plaquette` becomes a product
            formula wherever that is shorter, with at most this error in operator norm for each.

    Example:
        >>> from cirq_rotor import RotorX, measure
        >>> link = Rotor("link", cutoff=3)
        >>> lowered = to_qubits(cirq.Circuit(RotorX(-2).on(link), measure(link, key="m")))
        >>> lowered.decode(cirq.Simulator().run(lowered.circuit)).samples["m"].tolist()
        [[-2]]
    """
    wires, operations = Wires.of(circuit), list(flattened(circuit))
    tolerance = None if tolerance is None else checks.positive("tolerance", tolerance)
    lowering = _Lowering(wires, readouts(operations), tolerance)
    lowered = [new for operation in operations for new in lowering.operations(operation)]
    used = {qubit for operation in lowered for qubit in operation.qubits}
    idle = [cirq.I(qubit) for qubit in lowering.qubits(wires.all) if qubit not in used]
    measured = measured_wires(operations)
    return QubitCircuit(cirq.Circuit(idle, lowered), lowering.wires, lowering.readouts, measured)


class _Lowering:
    def __init__(self, wires: Wires, readouts: dict[str, Columns], tolerance: float | None) -> None:
        self.readouts, self._tolerance = readouts, tolerance
        self.wires: dict[Any, tuple[cirq.Qid, ...]] = {
            rotor: tuple(cirq.NamedQubit(f"{rotor.name}[{j}]") for j in range(width(rotor.cutoff)))
            for rotor in wires.rotors
        }
        for qubit in sorted(set(wires.qubits) & set(self.qubits(wires.rotors))):
            raise ValueError(f"the qubit {qubit} has the name of a rotor's wire; rename one")

    def qubits(self, wires: Iterable[cirq.Qid]) -> list[cirq.Qid]:
        return [qubit for wire in wires for qubit in self.wires.get(wire, (wire,))]

    def operations(self, operation: cirq.Operation) -> Iterable[cirq.Operation]:
        gate, qubits = operation.gate, self.qubits(operation.qubits)
        if is_loop(operation):
            raise ValueError(
                f"{checks.brief(operation)} is a loop that outcomes end; lower its body with "
                "to_qubits, and then repeat that"
            )
        if operation.classical_controls:
            return self._conditional(operation)
        self._require_bits([operation])
        if isinstance(gate, SnapshotGate):
            return []
        if all(map(is_qubit, operation.qubits)) and not isinstance(gate, RotorGate):
            return [operation]
        if isinstance(gate, cirq.ResetChannel):
            return cirq.reset_each(*qubits)
        if isinstance(gate, AngleMeasurementGate):
            fourier = RotorUnitary(fourier_matrix(gate.cutoff), momenta(gate.cutoff).tolist())
            basis = self._gate(fourier, operation.qubits)
            return [*basis, cirq.measure(qubits, key=gate.mkey), *cirq.reset_each(*qubits)]
        if isinstance(gate, cirq.MeasurementGate) and not gate.confusion_map:
            pairs = zip(operation.qubits, gate.full_invert_mask(), strict=True)
            mask = tuple(flip for wire, flip in pairs for _ in self.qubits([wire]))
            return [cirq.measure(qubits, key=gate.mkey, invert_mask=mask)]
        return self._unitary(operation)

    def _conditional(self, operation: cirq.Operation) -> list[cirq.Operation]:
        conditions = operation.classical_controls
        self._require_bits(item for item in conditions if type(item) is not cirq.KeyCondition)
        parts = self.operations(operation.without_classical_controls())
        return [part.with_classical_controls(*conditions) for part in parts if part.qubits]

    def _require_bits(self, readers: Iterable[Any]) -> None:
        """A rotor's result becomes several bits. Only the test for zero means the same on those."""
        for reader in readers:
            keys = reader.keys if isinstance(reader, cirq.Condition) else cirq.control_keys(reader)
            for readout in filter(None, (self.readouts.get(str(key)) for key in keys)):
                if not all(map(is_qubit, readout.wires)):
                    raise ValueError(
                        f"{reader} reads a rotor's level, which qubits encode otherwise; add it "
                        "after to_qubits, with a condition on the measured bits"
                    )

    def _unitary(self, operation: cirq.Operation) -> Iterator[cirq.Operation]:
        unitary = cirq.has_unitary(operation) or cirq.is_parameterized(operation)
        if not unitary or cirq.control_keys(operation):
            raise ValueError(
                f"{checks.brief(operation)} has no form on qubits; leave it out, and add noise, "
                "feed-forward and the processing of results after to_qubits"
            )
        for action, wires in translate(operation):
            if isinstance(action, Gate):
                yield from self._gate(action, wires)
            else:
                yield from global_phase(action)

    def _gate(self, gate: Gate, wires: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        cutoffs = [wire.cutoff for wire in wires if isinstance(wire, Rotor)]
        net, qubits = elementary(decompose(gate, cutoffs, self._tolerance)), self.qubits(wires)
        for name, places, value in net.elements:
            if name == "p":
                own: cirq.Gate = cirq.ZPowGate(exponent=radians(value, to_sympy) / math.pi)
            else:
                own = cirq.MatrixGate(value) if name == "unitary" else _FIXED[name]
            yield own.on(*(qubits[place] for place in places))
        yield from global_phase(radians(net.phase, to_sympy))
