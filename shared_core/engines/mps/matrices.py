"""A step as a sparse matrix on the rows of labels that a tensor has, and its cutoffs' error.

The sparse engine works the matrix out, by running the step on all those rows at once. So a step
means the same here as there, at any momentum and with or without cutoffs.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from shared_core.basics.runtime.cache import LARGE_TABLES
from shared_core.basics.windows import BIT, Cutoffs, Windows, integer_array
from shared_core.engines.arrays.rules import ArrayRules
from shared_core.engines.program.steps import PlacedStep, Squares
from shared_core.engines.program.tables import tables_of
from shared_core.engines.sparse.steps import table_windows, widened
from shared_core.engines.truncation.growth import UNREACHED
from shared_core.engines.truncation.probes import ErrorProbe
from shared_core.states.chain.amplitudes import purified
from shared_core.states.chain.tensor import LabelMatrix, Tensor, fingerprint, matches
from shared_core.states.labels import box_positions, group_rows
from shared_core.states.sparse import SparseAmplitudes


class _Run(NamedTuple):
    """What the sparse engine made of a list, and what it reported."""

    image: SparseAmplitudes
    squares: list[np.ndarray]
    boxes: list[Windows]


class _Alone:
    """A step without its controls, on a register of its other wires and one rotor that idles."""

    def __init__(self, placed: PlacedStep, cutoffs: Cutoffs, tracked: bool) -> None:
        step, self._tracked = placed.step, tracked
        self.cutoffs = (*(cutoffs[j] for j in placed.rotors), None)
        axes, rotors = range(len(step.qubits) + len(step.rotors)), range(len(step.rotors))
        self.placed = placed._replace(
            step=step._replace(controls=()), axes=tuple(axes), rotors=tuple(rotors)
        )

    def run(self, labels: np.ndarray, values: np.ndarray) -> _Run:
        count, squares, boxes = len(self.placed.rotors), [], list[Windows]()

        def report(part: PlacedStep, found: Squares, windows: Iterable[Windows] = ()) -> None:
            if found is not None and found.sum() > UNREACHED**2:
                squares.append(np.bincount(part.rotors, found, count))
            if len(part.rotors) == count:
                boxes.extend(windows)

        labels = integer_array(labels) if labels.dtype == object else np.ascontiguousarray(labels)
        data = SparseAmplitudes(len(self.placed.step.qubits), labels, values)
        rules = ArrayRules(self.cutoffs, "sparse", 0.0, self._tracked)
        return _Run(widened(rules.sparse(data).run([self.placed], report).data), squares, boxes)

    def probes(self) -> tuple[Sequence[ErrorProbe], Windows] | None:
        """The step's probes and the spans that number their rows, if they are plain matrices."""
        if (windows := table_windows(self.placed, self.cutoffs)) is None:
            return None
        tables = tables_of(self.placed, windows, True)
        spans = (BIT,) * len(self.placed.step.qubits) + windows
        return None if tables.implicit_probes else (tables.probes, spans)


class StepMatrix:
    """A step on a tensor with these ``labels``, in whose ``columns`` the step's axes are.

    Attributes:
        matrix: What the step does.
        leaks: Whether a cutoff alters that, for some state on these labels.
        boxes: As in a `Report`.
    """

    def __init__(
        self,
        placed: PlacedStep,
        labels: np.ndarray,
        columns: Sequence[int],
        cutoffs: Cutoffs,
        tracked: bool,
    ) -> None:
        bits = [bit for _, bit in placed.step.controls]
        self._alone, self._own = _Alone(placed, cutoffs, tracked), list(columns[len(bits) :])
        self._active = (labels[:, list(columns[: len(bits)])] == bits).all(axis=1)
        self._probe: tuple[LabelMatrix, np.ndarray] | None = None
        rows, idle = np.flatnonzero(self._active), np.flatnonzero(~self._active)
        self.matrix = LabelMatrix.of(labels[idle], idle, np.ones(len(idle)))
        self.leaks, self.boxes = False, list[Windows]()
        if not len(rows):
            return
        first, kinds = group_rows(own := labels[rows][:, self._own])
        tagged = np.column_stack([own[first], np.arange(len(first))])
        image, squares, self.boxes = self._alone.run(tagged, np.ones(len(first), dtype=complex))
        i, entries = matches(kinds, image.labels[:, -1].astype(np.int64), len(first))
        moved = labels[rows[i]].astype(np.promote_types(labels.dtype, image.labels.dtype))
        moved[:, self._own] = image.labels[entries, :-1]
        images = np.concatenate([moved, labels[idle]])
        self.matrix = LabelMatrix.of(
            integer_array(images) if images.dtype == object else images,
            np.concatenate([rows[i], idle]),
            np.concatenate([image.values[entries], np.ones(len(idle))]),
        )
        self.leaks = bool(squares)
        if squares and (found := self._alone.probes()) is not None:
            self._probe = self._probe_matrix(*found, labels, rows)

    @property
    def nbytes(self) -> int:
        return 2 * self.matrix.nbytes + (self._probe[0].nbytes if self._probe else 0)

    def _probe_matrix(
        self, probes: Sequence[ErrorProbe], spans: Windows, labels: np.ndarray, rows: np.ndarray
    ) -> tuple[LabelMatrix, np.ndarray]:
        """All probes as one matrix, and for each row of its image the shares of the rotors."""
        places = box_positions(labels[rows][:, self._own].T, spans, len(rows))
        others = group_rows(np.delete(labels[rows], self._own, axis=1))[1]
        images, sources, values, shares, count = [], [], [], [], 0
        for probe in probes:
            bound = max(int(places.max()), int(probe.rows.max())) + 1
            i, found = matches(places, probe.rows.ravel().astype(np.int64), bound)
            block, column = np.divmod(found, probe.rows.shape[1])
            entries = probe.plain[block % len(probe.plain), :, column]
            k, line = np.nonzero(np.abs(entries) > UNREACHED / 100)
            images.append(np.column_stack([count + block[k], line, others[i[k]]]))
            sources.append(rows[i[k]])
            values.append(entries[k, line])
            shares.append(probe.shares)
            count += len(probe.shares)
        matrix = LabelMatrix.of(*map(np.concatenate, (images, sources, values)))
        return matrix, np.concatenate(shares)[matrix.labels[:, 0]]

    def errors(self, tensor: Tensor) -> list[np.ndarray]:
        """The `Squares` of each part of the step, for a tensor that holds the centre."""
        if not self.leaks:
            return []
        if self._probe is not None:
            matrix, shares = self._probe
            image = tensor.mapped(matrix)
            return [image.squares() @ shares[image.s]]
        entries = purified(tensor.chosen(np.flatnonzero(self._active[tensor.s])))
        others = group_rows(np.delete(entries.labels, self._own, axis=1))[1]
        labels = np.column_stack([entries.labels[:, self._own], others])
        return self._alone.run(labels, entries.values).squares


def step_matrix(
    placed: PlacedStep, labels: np.ndarray, axes: Sequence[int], cutoffs: Cutoffs, tracked: bool
) -> StepMatrix:
    """The `StepMatrix` on a tensor whose columns of labels have these axes."""
    columns, step = tuple([axes.index(axis) for axis in placed.axes]), placed.step
    own = tuple([cutoffs[j] for j in placed.rotors])
    bits = tuple([bit for _, bit in step.controls])
    key = StepMatrix, step.action, bits, placed.scope, columns, own, tracked, fingerprint(labels)
    return LARGE_TABLES.get(key, lambda: StepMatrix(placed, labels, columns, cutoffs, tracked))
