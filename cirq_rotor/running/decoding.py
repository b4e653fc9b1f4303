"""The raw results of Cirq's simulators as bits, signed momenta and angles."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import cirq
import numpy as np
from numpy.typing import ArrayLike

from cirq_rotor import _compat
from cirq_rotor.building.rotor import Rotor
from cirq_rotor.building.wires import Wires
from cirq_rotor.converting.columns import Columns, readouts, repeated_keys
from cirq_rotor.converting.subcircuits import READOUT_GATES, flattened, looped
from cirq_rotor.running.results import RotorResult, RotorTrialResult
from shared_core.interop.guards import checks
from shared_core.interop.lowering import Decoded
from shared_core.interop.results import column_names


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
    valid = np.ones(rows.shape[:-1][:1], dtype=bool)
    return Decoded(samples, valid, wires=measured_wires(flattened(circuit)))


def measured_wires(operations: Iterable[cirq.Operation]) -> dict[str, tuple[str, ...]]:
    """The name of the wire of each column of each key, among flattened operations."""
    repeats: dict[str, list[list[str]]] = {}
    for operation in (*(listed := list(operations)), *looped(listed)):
        if isinstance(operation.gate, READOUT_GATES):
            names = [w.name if isinstance(w, Rotor) else str(w) for w in operation.qubits]
            repeats.setdefault(operation.gate.key, []).append(names)
    return {key: column_names(names) for key, names in repeats.items()}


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
