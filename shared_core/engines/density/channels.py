"""Channels and measurements on a density matrix, each by the structure that it has.

A function may change its matrix in place, unless it says that the result is new.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shared_core.actions.exponentials import components, dense_blocks
from shared_core.actions.local import Blocks, Family
from shared_core.basics.runtime.cache import TABLES
from shared_core.basics.runtime.jit import kernel
from shared_core.basics.runtime.threads import run_split
from shared_core.basics.windows import BIT, Windows, hull, labels, shape_of, to_ascending, window
from shared_core.engines.dense import direct
from shared_core.engines.dense.layout import layout_of
from shared_core.engines.outcomes.integers import residues
from shared_core.engines.program.tables import StepTables
from shared_core.noise import Kraus
from shared_core.noise.kinds import Jumps, RandomPhase
from shared_core.states.mixed_matrix import DensityMatrix, require_matrices

_AT_REST = range(1)
# The most numbers in the blocks of a channel's map.
_MAX_MAP = 2**19


def _around(rho: DensityMatrix, axis: int) -> np.ndarray:
    """A view of shape (before, ket, between, bra, after) for one wire."""
    shape = rho.array.shape
    before, size = int(np.prod(shape[:axis])), shape[axis]
    return rho.array.reshape(before, size, len(rho.matrix) // size, size, -1)


def _along_row(rho: DensityMatrix, axis: int, lines: np.ndarray) -> np.ndarray:
    """Lines with a factor for each label of a wire, each spread over the floats of a matrix row.

    Whole rows keep the inner loops long, whichever wire it is.
    """
    before, _, _, _, after = _around(rho, axis).shape
    return np.tile(np.repeat(lines, 2 * after, axis=1), before)


def _rows(rho: DensityMatrix, axis: int) -> np.ndarray:
    """A view as floats, of shape (before, ket, after, whole row) for one wire."""
    before, size, _, _, after = _around(rho, axis).shape
    return rho.matrix.view(float).reshape(before, size, after, -1)


def _multiply(rho: DensityMatrix, axis: int, table: np.ndarray) -> DensityMatrix:
    """⟨m|ρ|n⟩ → table[m, n]·⟨m|ρ|n⟩ on one wire, for a real table."""
    rows = _rows(rho, axis)
    rows *= _along_row(rho, axis, table)[:, None]
    return rho


def added(first: DensityMatrix, second: DensityMatrix) -> DensityMatrix:
    """The sum, on windows that hold both."""
    windows = tuple(map(hull, first.windows, second.windows))
    total = first.on(windows)
    total.array += second.on(windows).array
    return total


def dephased(rho: DensityMatrix, axis: int, channel: RandomPhase) -> DensityMatrix:
    """A product by entries."""
    places = np.arange(rho.array.shape[axis])
    return _multiply(rho, axis, channel._coherences(places[:, None] - places))


def unread(rho: DensityMatrix, axis: int, modulo: int | None) -> DensityMatrix:
    """Measure a wire and forget the outcome, which erases the entries between two outcomes."""
    values = residues(labels(rho.spans[axis]), modulo)
    return _multiply(rho, axis, (values[:, None] == values).astype(float))


def projected(
    rho: DensityMatrix, axes: Sequence[int], values: Sequence[int], modulo: int | None
) -> DensityMatrix:
    """PρP as a new matrix, for some bits and momenta or residues."""
    fixed = dict(zip(axes, values, strict=True))
    narrow = [axis for axis in axes if axis >= rho.qubits and modulo is None]
    part = rho.resized(narrow, [range(fixed[axis], fixed[axis] + 1) for axis in narrow])
    part = rho.scaled(1) if part is rho else part
    for axis in fixed.keys() - narrow:
        kept = residues(labels(rho.spans[axis]), modulo) == fixed[axis]
        _multiply(part, axis, np.outer(kept, kept).astype(float))
    return part


def _at_rest(rho: DensityMatrix, axis: int, others: np.ndarray) -> DensityMatrix:
    """A new matrix with one wire at 0, from that of the other wires."""
    spans = [*rho.spans[:axis], BIT if axis < rho.qubits else _AT_REST, *rho.spans[axis + 1 :]]
    result = DensityMatrix.zero(rho.qubits, tuple(spans[rho.qubits :]))
    _around(result, axis)[:, 0, :, 0] = others
    return result


def reset(rho: DensityMatrix, axis: int) -> DensityMatrix:
    """Trace a wire out and put it at 0, as an angle measurement does if nothing reads it."""
    return _at_rest(rho, axis, np.trace(_around(rho, axis), axis1=1, axis2=3))


def at_angle(rho: DensityMatrix, axis: int, angle: float, weight: float = 1.0) -> DensityMatrix:
    """weight·2π⟨θ|ρ|θ⟩ as a new matrix, with the rotor at ℓ = 0."""
    waves = np.exp(1j * angle * np.arange(rho.array.shape[axis]))
    before, size, between, _, after = _around(rho, axis).shape
    kets = (weight * waves) @ rho.array.reshape(before, size, -1)
    return _at_rest(rho, axis, waves.conj() @ kets.reshape(before, between, size, after))


@kernel
def _gather_jumps(
    rows: np.ndarray,
    amplitudes: np.ndarray,
    spread: np.ndarray,
    rest: int,
    start: int,
    stop: int,
) -> None:
    """Sum what jumps into each of `_rows`, for some labels of the other wires' kets.

    Line s of ``amplitudes`` and of ``spread`` is for the shift rest − s. Rows are filled from the
    ``rest`` label outwards, so each reads only rows that have not changed yet.
    """
    _, size, after, width = rows.shape
    for item in range(start, stop):
        outer, inner = divmod(item, after)
        for step in range(size):
            ket = rest + step if rest + step < size else size - 1 - step
            row, stay, weights = rows[outer, ket, inner], amplitudes[rest, ket], spread[rest]
            for j in range(width):
                row[j] *= stay * weights[j]
            for line in range(size):
                source, gap = ket + line - rest, 2 * after * (line - rest)
                if gap and 0 <= source < size and amplitudes[line, source]:
                    low, high = max(gap, 0), width + min(gap, 0)
                    into = row[low - gap : high - gap]
                    jumping = rows[outer, source, inner, low:high]
                    factor, weights = amplitudes[line, source], spread[line, low:high]
                    for j in range(high - low):
                        into[j] += factor * weights[j] * jumping[j]


def jumped(rho: DensityMatrix, axis: int, channel: Jumps) -> DensityMatrix:
    """Each jump towards ℓ = 0 moves the entries along their diagonals."""
    rho = rho.resized([axis], [span := hull(rho.spans[axis], _AT_REST)])

    def build() -> np.ndarray:
        return np.array([channel._amplitudes(labels(span), -ell) for ell in span])

    amplitudes, rows = TABLES.get((channel, span), build), _rows(rho, axis)
    tables = amplitudes, _along_row(rho, axis, amplitudes), -span.start
    gather = functools.partial(_gather_jumps, rows, *tables)
    run_split(gather, len(rho.matrix) // len(span), rho.array.size * len(span) // 8)
    return rho


class _KrausTables(NamedTuple):
    """The ``operators`` with ascending levels, and their map of the ``entries`` if it is cheap."""

    operators: np.ndarray
    entries: StepTables | None

    @property
    def nbytes(self) -> int:
        return self.operators.nbytes + (self.entries.nbytes if self.entries else 0)


def _kraus_tables(channel: Kraus, cutoffs: Sequence[int], spans: Windows) -> _KrausTables:
    from scipy.sparse import csr_array, kron

    stack = channel.kraus(cutoffs)
    tensor = stack.reshape(len(stack), *shape_of(spans) * 2)
    stack = to_ascending(tensor, (range(len(stack)), *spans * 2)).reshape(stack.shape)
    # What the matrix products take for each entry of ρ, times the entries on these wires.
    budget = min(2 * stack.size * len(stack[0]), _MAX_MAP)
    if (np.count_nonzero(stack, axis=(1, 2)) ** 2).sum() > budget:
        return _KrausTables(stack, None)
    entries = sum(kron(own, own.conj(), "csr") for own in map(csr_array, stack))
    classes = list(components(entries))
    if sum(rows.size * rows.shape[1] for rows in classes) > budget:
        return _KrausTables(stack, None)
    families = tuple(Family(rows, dense_blocks(entries, rows).astype(complex)) for rows in classes)
    return _KrausTables(stack, StepTables(Blocks(families)))


def mapped(rho: DensityMatrix, axes: Sequence[int], channel: Kraus) -> DensityMatrix:
    """Σ KρK†. If that mixes the entries only in small blocks, it is one step on ket and bra."""
    held = [rho.spans[axis] for axis in axes[channel.num_qubits :]]
    cutoffs = [max(L, -s.start, s.stop - 1) for L, s in zip(channel.cutoffs, held, strict=True)]
    spans = (BIT,) * channel.num_qubits + tuple(map(window, cutoffs))
    rho, both = rho.resized(axes, spans), (*axes, *(axis + len(rho.spans) for axis in axes))
    stack, entries = TABLES.get((channel, spans), lambda: _kraus_tables(channel, cutoffs, spans))
    if entries is not None:
        direct.apply(entries, rho.array.reshape(-1), layout_of(rho.array), both)
        return rho
    require_matrices(rho.spans, copies=4)
    front, size = np.moveaxis(rho.array, both, np.r_[: len(axes), -len(axes) : 0]), stack.shape[1]
    lines = front.reshape(size, -1)
    image = sum((own @ lines).reshape(-1, size) @ own.conj().T for own in stack)
    front[...] = np.reshape(image, front.shape)
    return rho
