"""ρ → UρU† on the dense kernels, with the error of each step.

Think of ρ as part of a pure state Ψ of the wires and an environment. Every channel is then an
isometry, and a step moves Ψ from its true course by ‖(U − U_L)Ψ‖ = √Tr(EρE†), with E = U − U_L.
So the probes of a pure state serve, on the partial trace of ρ.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shared_core.actions import kinds
from shared_core.basics.windows import Cutoffs, Windows, hull, label_grid, window
from shared_core.engines.dense import schedule
from shared_core.engines.interface import Report
from shared_core.engines.program.steps import PlacedStep
from shared_core.engines.program.tables import StepTables, tables_of
from shared_core.engines.truncation import growth
from shared_core.engines.truncation.step_errors import WRAP_FACTOR, relabelled
from shared_core.states.labels import box_positions
from shared_core.states.mixed_matrix import DensityMatrix, square_root

_EPSILON = float(np.finfo(float).eps)


class GateRules(NamedTuple):
    """Applies steps to a density matrix, which they may use up.

    A rotor's window holds only what it occupies until a step moves it. One with a cutoff then gets
    all its momenta, and an infinite one what the step can reach. Each exponential may cut tails of
    norm ``trim`` from that. The errors at cutoffs are measured if ``tracked``.
    """

    cutoffs: Cutoffs
    trim: float
    tracked: bool

    def apply(
        self, rho: DensityMatrix, steps: Sequence[PlacedStep], report: Report
    ) -> DensityMatrix:
        """The matrix after some steps."""
        moved = {j for placed in steps for j in _moved(placed)}
        pairs = enumerate(zip(rho.windows, self.cutoffs, strict=True))
        rho = rho.on(tuple(s if L is None or j not in moved else window(L) for j, (s, L) in pairs))
        waiting: list[PlacedStep] = []
        for placed in steps:
            if any(self.cutoffs[j] is None for j in _moved(placed)):
                self._within_windows(rho, waiting, report)
                rho, waiting = self._grow(rho, placed, 0, report), []
            else:
                waiting.append(placed)
        self._within_windows(rho, waiting, report)
        return rho

    def _within_windows(self, rho: DensityMatrix, steps: list[PlacedStep], report: Report) -> None:
        # Steps on other wires leave a step's partial trace alone, so they can wait and be fused.
        waiting: list[PlacedStep] = []
        for placed in steps:
            own, squares = _own_windows(rho, placed), None
            if self.tracked and any(self.cutoffs[j] is not None for j in placed.rotors):
                tables = tables_of(placed, own, True)
                if tables.probes or tables.implicit_probes:
                    if any(not {*placed.axes}.isdisjoint(other.axes) for other in waiting):
                        _conjugate(rho, waiting)
                        waiting = []
                    squares = _squares(tables, rho.reduced(placed.axes))
            # A phase on no wire cancels.
            waiting += [placed] if placed.axes else []
            rounds = isinstance(placed.step.action, kinds.Exponential | kinds.Iterated)
            report(placed, squares, [own] if rounds else ())
        _conjugate(rho, waiting)

    def _grow(
        self, rho: DensityMatrix, placed: PlacedStep, depth: int, report: Report
    ) -> DensityMatrix:
        """A step that moves an infinite rotor. Its gate has been halved ``depth`` times."""
        action, own = placed.step.action, _own_windows(rho, placed)
        axes = [rho.qubits + j for j in placed.rotors]
        if isinstance(action, kinds.Relabel):
            return self._relabel(rho, placed, action, report)
        if isinstance(action, kinds.RotorMatrix | kinds.Reflection):
            listed = range(min(action.momenta), max(action.momenta) + 1)
            rho = rho.resized(axes, [hull(own[0], listed)])
            self._within_windows(rho, [placed], report)
            return rho
        if not isinstance(action, kinds.Exponential):
            raise ValueError(
                f"the gate at position {placed.position} repeats a unitary that moves a rotor with "
                "no cutoff, which a density matrix cannot follow; give that rotor a cutoff"
            )
        cutoffs = tuple(self.cutoffs[j] for j in placed.rotors)
        if (wider := growth.working_windows(action, own, cutoffs)) is None:
            for half in growth.halves(placed, depth):
                rho = self._grow(rho, half, depth + 1, report)
            return rho
        rho = rho.resized(axes, wider)
        self._within_windows(rho, [placed], report)
        grown = tuple(j for j in placed.rotors if self.cutoffs[j] is None)
        allowance = rho.trace * (self.trim / 2**depth) ** 2 / (2 * len(grown))
        windows, losses = list(rho.windows), []
        for j in grown:
            chances = np.abs(rho.populations([rho.qubits + j]))
            windows[j], loss = growth.trimmed(windows[j], chances, allowance)
            losses.append(loss)
        report(placed._replace(rotors=grown), np.array(losses))
        return rho.on(tuple(windows))

    def _relabel(
        self, rho: DensityMatrix, placed: PlacedStep, action: kinds.Relabel, report: Report
    ) -> DensityMatrix:
        """Move the occupied rows and columns to new windows, which just hold them."""
        chances, controls = np.abs(rho.populations(placed.axes)), placed.step.controls
        spans, occupied = [rho.spans[axis] for axis in placed.axes], chances > 0
        grid = [column.ravel()[occupied] for column in np.broadcast_arrays(*label_grid(spans))]
        acts = np.ones(len(grid[0]), dtype=bool)
        for column, (_, bit) in zip(grid, controls, strict=False):
            acts &= column == bit
        images = relabelled(action, grid[len(controls) :], _own_windows(rho, placed))
        wraps = np.zeros((len(acts), len(placed.rotors)))
        for place, (j, image) in enumerate(zip(placed.rotors, images, strict=True), len(controls)):
            grid[place] = image = np.where(acts, image, grid[place])
            if (cutoff := self.cutoffs[j]) is None:
                spans[place] = range(int(image.min()), int(image.max()) + 1)
            else:
                wraps[:, place - len(controls)] = np.abs(image) > cutoff
                grid[place] = (image + cutoff) % (2 * cutoff + 1) - cutoff
        blame = wraps / np.maximum(wraps.sum(axis=1, keepdims=True), 1)
        report(placed, WRAP_FACTOR**2 * chances[occupied] @ blame)
        wanted = dict(enumerate(rho.spans)) | dict(zip(placed.axes, spans, strict=True))
        after = DensityMatrix.zero(rho.qubits, tuple(wanted.values())[rho.qubits :])
        source = rho.rows(placed.axes)[occupied].ravel()
        target = after.rows(placed.axes)[box_positions(grid, tuple(spans), len(acts))].ravel()
        after.matrix[np.ix_(target, target)] = rho.matrix[np.ix_(source, source)]
        return after


def _moved(placed: PlacedStep) -> list[int]:
    return [placed.rotors[place] for place in kinds.moved_rotors(placed.step)]


def _own_windows(rho: DensityMatrix, placed: PlacedStep) -> Windows:
    return tuple([rho.windows[j] for j in placed.rotors])


def _conjugate(rho: DensityMatrix, steps: list[PlacedStep]) -> None:
    """ρ → UρU† in place. U* acts on the bra axes, as U does between two conjugations."""
    wires = len(rho.spans)
    on_bras = [placed._replace(axes=tuple(a + wires for a in placed.axes)) for placed in steps]
    for side in (steps, on_bras) if steps else ():
        for _ in schedule.run(rho.array, rho.windows, side, lambda _: False):
            pass
        np.conjugate(rho.array, out=rho.array)


def _squares(tables: StepTables, reduced: np.ndarray) -> np.ndarray:
    """Tr(EρE†) by the rotor to blame, from the density matrix of a step's wires."""
    parts = []
    for probe in tables.probes:
        blocks, error = reduced[probe.rows[:, :, None], probe.rows[:, None, :]], probe.plain
        squares = np.abs(((error @ blocks) * error.conj()).sum(axis=(1, 2)))
        # The terms of that sum may cancel, and then its rounding would hide the error.
        sizes = np.abs(error) @ np.sqrt(np.abs(reduced.diagonal()[probe.rows]))[:, :, None]
        parts.append((squares + _EPSILON * (sizes**2).sum(axis=(1, 2))) @ probe.shares)
    if tables.implicit_probes:
        root = square_root(reduced)
        parts += [implicit.run(root[implicit.rows])[1] for implicit in tables.implicit_probes]
    return np.sum(parts, axis=0)
