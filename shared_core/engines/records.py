"""From the rows that each measurement read to the arrays that users get, one for each key."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import numpy as np

from shared_core.circuit.instructions import AngleMeasurement, Readout


def blank_row(item: Readout) -> np.ndarray:
    """What a key holds until one of its measurements happens."""
    dtype = float if isinstance(item, AngleMeasurement) else np.int64
    return np.zeros(len(item.qubits) + len(item.rotors), dtype=dtype)


def by_key(
    measurements: Mapping[int, Readout], readings: Mapping[int, np.ndarray]
) -> dict[str, np.ndarray]:
    """The ``readings`` by key instead of by position.

    A key that several ``measurements`` share gets an axis of repeats before that of the wires.
    """
    repeats = Counter(item.key for item in measurements.values())
    found: dict[str, list[np.ndarray]] = {}
    for position in sorted(readings):
        found.setdefault(measurements[position].key, []).append(readings[position])
    return {key: np.stack(own, -2) if repeats[key] > 1 else own[0] for key, own in found.items()}
