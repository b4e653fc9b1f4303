"""Apply a lowered step to a sparse state, by looking each entry up in the step's tables."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from shared_core.actions.local import Diagonal, Family, ImplicitFamily, Permutation
from shared_core.basics.runtime import memory
from shared_core.basics.runtime.cache import TABLES
from shared_core.engines.program.steps import Squares
from shared_core.engines.program.tables import StepTables
from shared_core.engines.sparse import kernels
from shared_core.engines.truncation.probes import ErrorProbe, ImplicitErrorProbe
from shared_core.states.labels import group_rows
from shared_core.states.sparse import SparseAmplitudes, require_entries

_Piece = Family | ImplicitFamily | ErrorProbe | ImplicitErrorProbe


def grouped(
    labels: np.ndarray, entries: np.ndarray, axes: np.ndarray, tags: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`kernels.group`, for labels of any size."""
    if labels.dtype == object:
        return group_rows(np.column_stack([tags, labels[entries][:, axes]]))
    return kernels.group(labels, entries, axes, tags)


class _Index:
    """For each row of a step, the piece that holds it, or −1, and its place in that piece."""

    def __init__(self, pieces: Sequence[_Piece], size: int) -> None:
        self.pieces = pieces
        self.owner, self.place = np.full(size, -1, dtype=np.int32), np.zeros(size, dtype=np.int64)
        for number, piece in enumerate(pieces):
            self.owner[piece.rows] = number
            self.place[piece.rows.ravel()] = np.arange(piece.rows.size)


class _Indices:
    """The index of a step's families, and of the probes that no family shares its rows with."""

    def __init__(self, step: StepTables, size: int) -> None:
        self.paired = [probe for _, probe in step.families] + [None] * len(step.implicit_probes)
        self.mixing = _Index(
            [*(family for family, _ in step.families), *step.implicit_probes], size
        )
        self.probing = _Index(step.unpaired_probes, size) if step.unpaired_probes else None
        self.nbytes = 24 * size


def apply(
    step: StepTables,
    data: SparseAmplitudes,
    axes: tuple[int, ...],
    axis_labels: Sequence[np.ndarray],
    rows: np.ndarray,
) -> tuple[SparseAmplitudes, Squares]:
    """The new state, and what the probes measured.

    The step's axes hold ``axis_labels``, and entry i of the state lies on its row ``rows[i]``.
    If the step has no probes, ``data.values`` may have one row for each of several vectors.
    """
    local, labels, values = step.local, data.labels, data.values
    if isinstance(local, Diagonal):
        return SparseAmplitudes(data.qubits, labels, values * local.values[rows]), None
    size = math.prod(map(len, axis_labels))
    indices = TABLES.get(("indices", step), lambda: _Indices(step, size))
    work = _NewEntries(data, axes, rows)
    if indices.probing is not None:
        work.visit(indices.probing, indices.probing.pieces)
    if isinstance(local, Permutation):
        values = values if local.phases is None else values * local.phases[rows]
        labels, rows = labels.copy(), local.destination[rows]
    else:
        untouched = work.visit(indices.mixing, indices.paired)
        work.outputs.append((untouched, rows[untouched], values.take(untouched, -1)))
        parts = zip(*work.outputs, strict=True)
        sources, rows, values = (np.concatenate(part, axis=-1) for part in parts)
        labels = labels.take(sources, 0)
    if any(column.dtype == object for column in axis_labels):
        labels = labels.astype(object)
    for axis, column in zip(axes[::-1], axis_labels[::-1], strict=True):
        rows, place = np.divmod(rows, len(column))
        labels[:, axis] = column[place]
    return SparseAmplitudes(data.qubits, labels, values), work.squares


class _NewEntries:
    """Collects the new entries, as (source entry, row, value), and the probes' squares."""

    def __init__(self, data: SparseAmplitudes, axes: tuple[int, ...], rows: np.ndarray) -> None:
        self._data, self._rows, self._count = data, rows, len(rows)
        others = np.ones(data.labels.shape[1], bool)
        others.put(axes, False)
        self._others = others.nonzero()[0]
        self.outputs: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self.squares: Any = None

    def _add(self, squares: np.ndarray) -> None:
        self.squares = squares if self.squares is None else self.squares + squares

    def visit(self, index: _Index, probes: Sequence[Any]) -> np.ndarray:
        """Run each piece, with its probe if it has one. Returns the entries that none holds."""
        owners = index.owner[self._rows]
        for number, (piece, probe) in enumerate(zip(index.pieces, probes, strict=True)):
            if len(entries := (owners == number).nonzero()[0]):
                self._run(piece, probe, entries, index.place[self._rows[entries]])
        return (owners < 0).nonzero()[0]

    def _run(
        self, piece: _Piece, probe: ErrorProbe | None, entries: np.ndarray, places: np.ndarray
    ) -> None:
        labels, values = self._data.labels, self._data.values.take(entries, -1)
        width = piece.rows.shape[1]
        if isinstance(piece, ErrorProbe) and width == 1:
            weights = piece.matrices.ravel()[places if len(piece.matrices) > 1 else 0]
            self._add(np.abs(weights * values) ** 2 @ piece.shares[places])
            return
        blocks, columns = np.divmod(places, width)
        first, groups = grouped(labels, entries, self._others, blocks)
        blocks = blocks[first]
        self._count += len(first) * width
        require_entries(self._count * math.prod(values.shape[:-1]), labels.shape[1])
        if probe is not None:
            parts = kernels.multiply(probe.plain, blocks, groups, columns, values).view(float)
            self._add(np.einsum("ij,ij->i", parts, parts) @ probe.shares[blocks])
        if isinstance(piece, ErrorProbe):
            return
        if isinstance(piece, Family):
            mix = functools.partial(kernels.multiply, piece.matrices, blocks, groups, columns)
        else:
            mix = functools.partial(self._implicit, piece, blocks, groups, columns)
        result = mix(values) if values.ndim == 1 else np.stack([mix(row) for row in values])
        result = result.reshape(*values.shape[:-1], -1)
        kept = np.flatnonzero(result if values.ndim == 1 else result.any(axis=0))
        own, place = np.divmod(kept, width)
        self.outputs.append(
            (entries[first[own]], piece.rows[blocks[own], place], result.take(kept, -1))
        )

    def _implicit(
        self,
        piece: ImplicitFamily | ImplicitErrorProbe,
        blocks: np.ndarray,
        groups: np.ndarray,
        columns: np.ndarray,
        values: np.ndarray,
    ) -> np.ndarray:
        """Stack the groups of each block side by side, as an implicit family expects."""
        order = np.argsort(blocks, kind="stable")
        side = np.empty_like(order)
        side[order] = np.arange(len(order)) - np.searchsorted(blocks[order], blocks[order])
        memory.require_amplitudes(piece.rows.size * int(side.max() + 1), "a work array", copies=6)
        stack = np.zeros((*piece.rows.shape, side.max() + 1), dtype=complex)
        stack[blocks[groups], columns, side[groups]] = values
        if isinstance(piece, ImplicitErrorProbe):
            stack, squares = piece.run(stack)
            self._add(squares)
        else:
            stack = piece.transform(stack)
        return stack[blocks, :, side]
