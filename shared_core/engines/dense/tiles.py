"""Compile a group of steps into the tables of the tile kernel, and run it."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shared_core.actions.local import Blocks, Diagonal, Family, Permutation
from shared_core.basics.runtime.cache import TABLES, TILE_PLANS
from shared_core.basics.runtime.threads import run_split
from shared_core.engines.dense import tile_kernel as kernel
from shared_core.engines.dense.lanes import LANES
from shared_core.engines.dense.layout import Layout, offsets, spectators
from shared_core.engines.program.steps import Squares
from shared_core.engines.program.tables import StepTables
from shared_core.engines.truncation.probes import ErrorProbe

Member = tuple[StepTables, tuple[int, ...]]


def _paired(matrices: np.ndarray) -> np.ndarray:
    """Matrices as an array of shape (matrices, pairs of real rows, columns, 2)."""
    if np.iscomplexobj(matrices):
        return np.stack([matrices.real, matrices.imag], axis=-1)
    count, height, width = matrices.shape
    padded = np.zeros((count, height + height % 2, width))
    padded[:, :height] = matrices
    return padded.reshape(count, -1, 2, width).swapaxes(2, 3)


@dataclass(frozen=True)
class _Part:
    """One operation of the kernel: a family, a probe, or both on the same rows.

    The kernel multiplies the rows by ``twist``†, so that the matrices can be real.
    """

    rows: np.ndarray
    twist: np.ndarray | None
    mix: np.ndarray | None
    probe: np.ndarray | None = None
    shares: np.ndarray | None = None


@dataclass(frozen=True)
class _Parts:
    parts: list[_Part]

    @property
    def nbytes(self) -> int:
        return sum(m.nbytes for p in self.parts for m in (p.twist, p.mix) if m is not None)


def _family_part(family: Family, probe: ErrorProbe | None) -> _Part:
    if probe is not None and probe.twist is not None:
        turned = probe.twist.conj()[:, None] * family.matrices * probe.twist
        # A constant in the generator leaves a phase that no twist removes.
        mix = turned.real if np.abs(turned.imag).max() < 2e-15 else turned
        return _Part(family.rows, probe.twist[None], mix, probe.matrices, probe.shares)
    mix, twist = family.real_form or (family.matrices, None)
    if probe is None:
        return _Part(family.rows, twist, mix)
    matrices = probe.plain if twist is None else probe.plain * twist[:, None, :]
    return _Part(family.rows, twist, mix, matrices, probe.shares)


def _parts(step: StepTables) -> _Parts:
    """The probes that stand alone, then the families."""
    mixes = [_family_part(f, probe) for f, probe in step.families if isinstance(f, Family)]
    alone = [
        _Part(p.rows, None, None, np.abs(p.matrices), p.shares)
        if p.rows.shape[1] == 1
        else _Part(p.rows, p.twist, None, p.matrices, p.shares)
        for p in step.unpaired_probes
    ]
    return _Parts(alone + mixes)


class _Compiler:
    """Follows where each row of the tile is kept, and the phase it has not yet been given."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._grid = np.arange(math.prod(shape)).reshape(shape)
        self.slot = self._grid.ravel() * LANES
        self.phase = np.ones(self._grid.size, dtype=complex)
        self.operations: list[list[int]] = []
        self.slots, self.phases, self.entries = [self.slot[:0]], [self.phase[:0]], [np.zeros(0)]
        self.square_count = self._entry_count = 0

    def add(self, step: StepTables, axes: list[int]) -> list[tuple[int, np.ndarray]]:
        """Append a step. Returns, for each probe, where its squares start and its shares."""
        others = [axis for axis in range(self._grid.ndim) if axis not in axes]
        size = math.prod(self._grid.shape[axis] for axis in axes)
        index = self._grid.transpose(others + axes).reshape(-1, size)
        probed = []
        if step.probes or isinstance(step.local, Blocks):
            for part in TABLES.get(("parts", step), lambda: _parts(step)).parts:
                if part.shares is not None:
                    probed.append((self.square_count, part.shares))
                self._emit(part, index.take(part.rows, axis=1))
        local = step.local
        if isinstance(local, Diagonal):
            self.phase[index] *= local.values
        elif isinstance(local, Permutation):
            target = index.take(local.destination, axis=1)
            phases = self.phase.take(index)
            self.slot[target] = self.slot.take(index)
            self.phase[target] = phases if local.phases is None else phases * local.phases
        return probed

    def _store(self, matrices: np.ndarray | None) -> list[int]:
        """Where the matrices start, the stride between blocks, and whether they are real."""
        if matrices is None:
            return [-1, 0, 0]
        paired, start = _paired(matrices), self._entry_count
        self.entries.append(paired.ravel())
        self._entry_count += paired.size
        return [start, paired[0].size if len(paired) > 1 else 0, not np.iscomplexobj(matrices)]

    def _emit(self, part: _Part, rows: np.ndarray) -> None:
        phases = self.phase.take(rows)
        if part.twist is not None:
            phases *= part.twist.conj()
        self.slots.append(self.slot.take(rows).ravel())
        self.phases.append(phases.ravel())
        if part.mix is not None:
            self.phase[rows] = 1 if part.twist is None else part.twist
        pairs = 0 if part.probe is None else _paired(part.probe[:1]).shape[1]
        stored = [*self._store(part.mix), *self._store(part.probe)]
        self.operations.append([*rows.shape, *stored, pairs, self.square_count])
        self.square_count += len(part.rows) if pairs else 0


class _TilePlan:
    def __init__(self, members: Sequence[Member], layout: Layout, tile_axes: list[int]) -> None:
        compiler = _Compiler(tuple(layout[axis].length for axis in tile_axes))
        self.probed = [
            compiler.add(step, [tile_axes.index(axis) for axis in axes]) for step, axes in members
        ]
        others = _balanced(spectators(layout, tile_axes))
        self.tables = (
            *map(offsets, others),
            offsets(layout[axis] for axis in tile_axes),
            compiler.slot,
            compiler.phase,
            np.array(compiler.operations, dtype=np.int64).reshape(-1, kernel.SQUARES_AT + 1),
            *map(np.concatenate, (compiler.slots, compiler.phases, compiler.entries)),
        )
        self.square_count = compiler.square_count
        # About how many amplitudes one lane touches, with eight products counting as one.
        self.cost = 2 * len(compiler.slot) + sum(
            repeats * blocks * size * (size + 4) // 8
            for repeats, blocks, size, *_ in compiler.operations
        )
        self.nbytes = sum(table.nbytes for table in self.tables)


def _balanced(axes: list) -> tuple[list, list]:
    """Split the spectators into two lists with small tables."""
    cut = min(
        range(len(axes) + 1),
        key=lambda n: sum(math.prod(a.length for a in part) for part in (axes[:n], axes[n:])),
    )
    return axes[:cut], axes[cut:]


def apply(
    members: Sequence[Member], flat: np.ndarray, layout: Layout, tile_axes: frozenset[int]
) -> list[Squares]:
    """Apply explicit steps on ``tile_axes`` in one pass, and return what their probes measured."""
    ordered = sorted(tile_axes, key=lambda axis: -layout[axis].stride)
    plan = TILE_PLANS.get(
        (tuple(members), layout, tile_axes), lambda: _TilePlan(members, layout, ordered)
    )
    outer, inner = plan.tables[:2]
    count = len(outer) * len(inner)
    call = functools.partial(kernel.run_tiles, flat, *plan.tables, plan.square_count)
    squares = np.sum(run_split(call, -(-count // LANES), count * plan.cost), axis=0)
    return [
        functools.reduce(np.add, (squares[at : at + len(shares)] @ shares for at, shares in probes))
        if probes
        else None
        for probes in plan.probed
    ]
