"""Channels and measurements on a density matrix, each by the structure that it has.

A function may change its matrix in place, unless it says that the result is new.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.runtime.cache import TABLES
from shared_core.basics.runtime.jit import kernel
from shared_core.basics.runtime.threads import run_split
from shared_core.basics.windows import BIT, labels, shape_of, to_ascending, window
from shared_core.engines.outcomes.integers import residues
from shared_core.noise import Kraus
from shared_core.noise.kinds import Jumps, RandomPhase
from shared_core.states.mixed_matrix import DensityMatrix, hull, require_matrices

_AT_REST = range(1)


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


def mapped(rho: DensityMatrix, axes: Sequence[int], channel: Kraus) -> DensityMatrix:
    """Σ KρK†, as one sparse map of the entries if the operators are small or sparse."""
    from scipy.sparse import csr_array, kron

    held = [rho.spans[axis] for axis in axes[channel.num_qubits :]]
    cutoffs = [max(L, -s.start, s.stop - 1) for L, s in zip(channel.cutoffs, held, strict=True)]
    spans = (BIT,) * channel.num_qubits + tuple(map(window, cutoffs))
    rho, stack = rho.resized(axes, spans), channel.kraus(cutoffs)
    require_matrices(rho.spans, copies=4)
    count, size, _ = stack.shape
    stack = to_ascending(stack.reshape(count, *shape_of(spans) * 2), (range(count), *spans * 2))
    stack = stack.reshape(count, size, size)
    bras, n = [axis + len(rho.spans) for axis in axes], len(axes)
    if (terms := int((np.count_nonzero(stack, axis=(1, 2)) ** 2).sum())) <= 4 * stack.size:
        memory.require_amplitudes(terms, f"the map of {channel.name}", copies=4)
        places = [*range(2 * n)]
        front = np.moveaxis(rho.array, [*axes, *bras], places)
        entries = sum(kron(own, own.conj(), "csr") for own in map(csr_array, stack))
        image = entries @ front.reshape(size**2, -1)
    else:
        places = [*range(n), *range(-n, 0)]
        front = np.moveaxis(rho.array, [*axes, *bras], places)
        lines = front.reshape(size, -1)
        image = sum((own @ lines).reshape(-1, size) @ own.conj().T for own in stack)
    front[...] = np.reshape(image, front.shape)
    return rho
