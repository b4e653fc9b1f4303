"""From true outcomes to the arrays that users get, one for each key."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.windows import SAFE_INTEGER, Cutoffs
from shared_core.circuit.instructions import Measurement, Readout, Reset
from shared_core.engines.outcomes.integers import outcome_array
from shared_core.engines.program.analysis import Program


class Recorded(NamedTuple):
    """The rows that the measurement at a position gave in some shots, which ascend."""

    position: int
    shots: np.ndarray
    rows: np.ndarray


def require_shots(shots: int, size: int) -> None:
    """Refuse more shots of ``size`` bytes each than memory holds."""
    what = f"a sample of {memory.format_count(shots)} shots"
    memory.require(shots * size, what, "take fewer shots")


def misread(
    item: Readout | Reset,
    true: np.ndarray,
    cutoffs: Cutoffs | Mapping[int, None],
    rng: np.random.Generator,
) -> np.ndarray:
    """The rows after a measurement's readout error, or the same array if it has none."""
    if type(item) is not Measurement or (error := item.error) is None:
        return true
    if max(int(true.max()), -int(true.min()), item.modulo or 0) >= SAFE_INTEGER:
        true = true.astype(object)
    kinds = [(None, 2)] * len(item.qubits) + [(cutoffs[j], item.modulo) for j in item.rotors]
    pairs = zip(true.T, kinds, strict=True)
    columns = [error._misread(column, *kind, rng) for column, kind in pairs]
    return outcome_array(np.stack(columns, axis=1))


def by_position(program: Program, pieces: Iterable[Recorded], shots: int) -> dict[int, np.ndarray]:
    """A row for each shot and measurement. Where one did not happen, its key keeps its row."""
    found = defaultdict(list)
    for piece in pieces:
        found[piece.position].append(piece)
    tables, latest = {}, dict(program.blank_rows)
    for position, item in program.measurements.items():
        own, before = found[position], latest[item.key]
        if len(own) == 1 and len(own[0].shots) == shots:
            table = own[0].rows
        else:
            dtype = np.result_type(before.dtype, *{piece.rows.dtype for piece in own})
            table = np.broadcast_to(before, (shots, before.shape[-1])).astype(dtype, "C")
            for piece in own:
                table[piece.shots] = piece.rows
        tables[position] = latest[item.key] = table
    return tables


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
