"""Measurement results as bits, signed momenta and angles."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import cirq
import numpy as np
from numpy.typing import ArrayLike

from cirq_rotor import _compat
from cirq_rotor.building.measurements import AngleMeasurementGate
from cirq_rotor.building.wires import Wires, is_qubit
from cirq_rotor.converting.subcircuits import READOUT_GATES, flattened, looped
from cirq_rotor.running.results import RotorResult, RotorTrialResult
from shared_core import momenta
from shared_core.interop.guards import checks
from shared_core.interop.lowering import Decoded
from shared_core.interop.readout import decode_angles


@dataclass(frozen=True)
class Columns:
    """What a measurement's columns mean."""

    wires: tuple[cirq.Qid, ...]
    is_angle: bool
    inverted: tuple[bool, ...]
    modulo: int | None

    @classmethod
    def of(cls, operation: cirq.Operation) -> Columns:
        gate, wires = operation.gate, operation.qubits
        mask = (
            gate.full_invert_mask()
            if isinstance(gate, cirq.MeasurementGate)
            else (False,) * len(wires)
        )
        for wire, flip in zip(wires, mask, strict=True):
            if flip and not is_qubit(wire):
                raise ValueError(f"invert_mask={mask} inverts the rotor {wire}; invert qubits only")
        is_angle = isinstance(gate, AngleMeasurementGate)
        return cls(wires, is_angle, tuple(map(bool, mask)), getattr(gate, "modulo", None))

    def sizes(self) -> list[int]:
        """How many values Cirq can record for each wire."""
        return [2 if is_qubit(wire) else self.modulo or wire.dimension for wire in self.wires]

    def kind(self) -> tuple[Any, ...]:
        """What two measurements must share to go under one key."""
        return cirq.qid_shape(self.wires), self.is_angle, self.modulo

    def inverted_wires(self) -> list[cirq.Qid]:
        """The qubits whose results are inverted."""
        return [wire for wire, flip in zip(self.wires, self.inverted, strict=True) if flip]

    def core_columns(self) -> list[int]:
        """Each wire's column in the core, which has the qubits first."""
        order = np.argsort([not is_qubit(wire) for wire in self.wires], kind="stable")
        return np.argsort(order).tolist()

    def from_levels(self, levels: np.ndarray, offsets: ArrayLike = 0.0) -> np.ndarray:
        """Cirq's levels, with a column for each wire, as the values they stand for."""
        if self.is_angle:
            return decode_angles(levels, self.wires[0].dimension, offsets)
        values = levels.astype(np.int64)
        for column, wire in enumerate(self.wires):
            if not is_qubit(wire) and self.modulo is None:
                values[..., column] = momenta(wire.dimension // 2)[values[..., column]]
        return values


def from_core(made: Sequence[Columns], values: np.ndarray) -> np.ndarray:
    """The core's results for the measurements ``made`` under one key, as Cirq lists them.

    The core has the qubits first, and inverts nothing.
    """
    if (columns := made[0].core_columns()) != sorted(columns):
        values = values[..., columns]
    inverted = np.array([readout.inverted for readout in made])
    if inverted.any():
        values = np.where(inverted if len(made) > 1 else inverted[0], 1 - values, values)
    return values


def check_repeat(key: str, earlier: Columns, later: Columns) -> None:
    """Refuse a second measurement under a key, if its results would mean something else."""
    if earlier.kind() != later.kind():
        raise ValueError(
            f"key={key!r} is already in use for a measurement of another kind or on wires of "
            "other sizes; give each its own key"
        )


def readouts(operations: Sequence[cirq.Operation]) -> dict[str, Columns]:
    """The first measurement under each key, among flattened operations and in their loops."""
    found: dict[str, Columns] = {}
    for operation in (*operations, *looped(operations)):
        if isinstance(operation.gate, READOUT_GATES):
            key, readout = operation.gate.key, Columns.of(operation)
            check_repeat(key, found.setdefault(key, readout), readout)
    return found


def repeated_keys(operations: Sequence[cirq.Operation]) -> set[str]:
    """The keys that a shot of these flattened operations may record more than once."""
    keys = Counter(key for op in operations for key in cirq.measurement_key_names(op))
    keys.update(key for op in looped(operations) for key in cirq.measurement_key_names(op))
    return {key for key, count in keys.items() if count > 1}


def tables(result: Any, repeated: set[str]) -> Mapping[str, Any]:
    """A run's array for each key, which has an axis for the repeats only if there are any."""
    if not isinstance(result, cirq.Result):
        return getattr(result, "measurements", result)
    if len(counts := {len(rows) for rows in result.records.values()}) > 1:
        raise ValueError(
            f"the keys of result have {sorted(counts)} rows, as Cirq leaves out the shots that "
            "never measured one; use cirq_rotor.sample with simulator="
        )
    return {
        key: rows if key in repeated or rows.shape[1] != 1 else rows[:, 0]
        for key, rows in result.records.items()
    }


def _levels(key: str, raw: Any, readout: Columns) -> np.ndarray:
    levels = np.asarray(raw)
    sizes = readout.sizes()
    if levels.dtype.kind in "iu" and levels.itemsize == 1:
        if max(sizes) > _compat.BYTE_LEVELS:
            raise ValueError(
                f"Cirq kept one byte of each result for key={key!r}, too little for "
                f"{max(sizes)} levels; use cirq_rotor.sample"
            )
        levels = levels.view(np.uint8)
    fits = levels.dtype.kind in "iub" and levels.shape[-1:] == (len(sizes),)
    if not fits or (levels < 0).any() or (levels >= np.array(sizes)).any():
        raise ValueError(
            f"the results for key={key!r} are not levels of {checks.brief(list(readout.wires))}; "
            "pass a raw Cirq result, and the circuit that gave it"
        )
    return levels


def decode(
    circuit: cirq.AbstractCircuit,
    result: cirq.Result | cirq.SimulationTrialResult | Mapping[str, ArrayLike],
) -> Decoded:
    """A raw Cirq result as ``samples`` of bits, signed momenta and grid angles.

    A qudit has no unused level, so every shot is valid. Cirq keeps one byte for each result, which
    is enough up to a cutoff of 127. Past that, this raises an error.

    Args:
        circuit: The circuit that was run.
        result: What a simulator's ``run`` or ``simulate`` returned, or its ``measurements`` or
            ``records``. In a run, a repeated key has the shape (shots, repeats, wires).

    Example:
        >>> from cirq_rotor import Rotor, RotorX, measure
        >>> link = Rotor("link", cutoff=100)
        >>> circuit = cirq.Circuit(RotorX(-1).on(link), measure(link, key="m"))
        >>> decode(circuit, cirq.Simulator().run(circuit, repetitions=2)).samples["m"].tolist()
        [[-1], [-1]]
    """
    Wires.of(circuit)
    samples = _samples(circuit, result)
    rows = next(iter(samples.values()), np.zeros(0))
    return Decoded(samples, np.ones(rows.shape[:-1][:1], dtype=bool))


def _samples(circuit: cirq.AbstractCircuit, result: Any) -> dict[str, np.ndarray]:
    operations = list(flattened(circuit))
    raw = tables(result, repeated_keys(operations))
    if isinstance(result, (RotorResult, RotorTrialResult)):
        return dict(raw)
    raw = checks.mapping("result", raw, "pass what a Cirq simulator returned")
    known = readouts(operations)
    if unknown := sorted(raw.keys() - cirq.measurement_key_names(circuit)):
        raise ValueError(f"the circuit does not measure {unknown}; pass the one that was run")
    return {
        key: known[key].from_levels(_levels(key, values, known[key]))
        if key in known
        else np.array(values, dtype=np.int64)
        for key, values in raw.items()
    }
