"""Turn a step on infinite rotors into a unitary on finite windows."""

from __future__ import annotations

import functools
import math

import numpy as np

from shared_core.actions import kinds
from shared_core.actions.exponentials import lower_exponential
from shared_core.actions.local import (
    Blocks,
    Diagonal,
    ImplicitFamily,
    Local,
    Permutation,
    from_blocks,
)
from shared_core.actions.selectors import Cycles
from shared_core.basics.angles import cis
from shared_core.basics.runtime import memory
from shared_core.basics.windows import Windows, extent, integer_array, label_grid, labels, shape_of

# Tables and temporaries, for each row of a lowered step.
_BYTES_PER_ROW = 64
# A wider reflection is applied as a vector, not stored as a matrix.
_MAX_REFLECTION_MATRIX = 32


def lower(step: kinds.Step, windows: Windows) -> Local:
    """The unitary of a step on its controls, its qubits and the windows of its rotors.

    A step that is no `Relabel`, `Exponential` or `Iterated` also takes a tuple of momenta in place
    of a window.
    """
    size = math.prod(shape_of(windows)) << len(step.qubits)
    total = size << len(step.controls)
    memory.require(_BYTES_PER_ROW * total, f"a gate on {memory.format_count(total)} basis states")
    local = _lower(step.action, len(step.qubits), windows, size)
    if not step.controls:
        return local
    return local.embedded(branch_start(step, windows), total)


def branch_start(step: kinds.Step, windows: Windows) -> int:
    """The first row at which the step's controls hold."""
    branch = functools.reduce(lambda value, control: 2 * value + control[1], step.controls, 0)
    return branch * math.prod(shape_of(windows)) << len(step.qubits)


def _lower(action: kinds.Action, qubits: int, windows: Windows, size: int) -> Local:
    match action:
        case kinds.Phase(function):
            return Diagonal(cis(function.turns(label_grid(windows))).ravel())
        case kinds.Relabel():
            return _relabel(action, windows)
        case kinds.PauliPhase():
            return _pauli_phase(action, windows, size)
        case kinds.Select(Cycles() as cycles):
            images = cycles.images(np.arange(1 << qubits)[:, None], labels(windows[0]))
            return Permutation((images * images.shape[1] + np.arange(images.shape[1])).ravel())
        case kinds.Iterated():
            return _iterated(action, qubits, windows, size)
        case kinds.Select(selector):
            memory.require_amplitudes(size << qubits, "a table of qubit blocks", copies=3)
            rows = np.arange(size).reshape(1 << qubits, -1).T
            return from_blocks(rows, selector.at(labels(windows[0])), size)
        case kinds.Exponential():
            return lower_exponential(action, qubits, windows)
        case kinds.QubitMatrix(matrix):
            return from_blocks(np.arange(size)[None], matrix[None], size)
        case kinds.RotorMatrix(matrix, momenta):
            return from_blocks(_rows_of(momenta, windows[0]), matrix[None], size)
        case kinds.Reflection(vector, momenta):
            return _reflection(vector, _rows_of(momenta, windows[0]), size)


def _iterated(action: kinds.Iterated, qubits: int, windows: Windows, size: int) -> Blocks:
    """One implicit block for each momentum of the last rotor."""
    # The steps inside are lowered by this module.
    from shared_core.actions.powers import powers_on

    powers, momenta = powers_on(action, qubits, windows[:-1]), labels(windows[-1])

    def transform(blocks: np.ndarray) -> np.ndarray:
        powers.apply(momenta, result := blocks.astype(np.result_type(blocks, 1j)))
        return result

    rows = np.arange(size).reshape(-1, len(momenta)).T
    return Blocks((ImplicitFamily(np.ascontiguousarray(rows), transform, powers.nbytes),))


def _rows_of(momenta: tuple[int, ...], span: range) -> np.ndarray:
    return np.searchsorted(labels(span), integer_array([momenta]))


def _relabel(action: kinds.Relabel, windows: Windows) -> Permutation:
    shape = shape_of(windows)
    destination = np.zeros(shape, dtype=np.int64)
    for row, offset, span in zip(action.matrix, action.offset, windows, strict=True):
        length = extent(span)
        # Python ints up to the reduction, so that no entry of the map can overflow.
        corner = sum(a * source.start for a, source in zip(row, windows, strict=True)) + offset
        terms = (_multiples(a % length, axis, shape) for axis, a in enumerate(row) if a)
        image = functools.reduce(np.add, terms)
        image += (corner - span.start) % length
        image %= length
        destination *= length
        destination += image
    return Permutation(destination.ravel())


def _multiples(factor: int, axis: int, shape: tuple[int, ...]) -> np.ndarray:
    """A new array of ``factor`` times the place along one axis, shaped to broadcast."""
    values = np.arange(shape[axis], dtype=np.int64)
    values *= factor
    return values.reshape(-1, *[1] * (len(shape) - 1 - axis))


def pauli_action(pauli: str) -> tuple[int, np.ndarray]:
    """The mask and the phases with which P|u⟩ = phases[u]·|u xor mask⟩."""
    factors = {"I": (1, 1), "X": (1, 1), "Y": (1j, -1j), "Z": (1, -1)}
    mask, phases = 0, np.ones(1, dtype=complex)
    for letter in pauli:
        mask = 2 * mask + (letter in "XY")
        phases = np.multiply.outer(phases, factors[letter]).ravel()
    return mask, phases


def _pauli_phase(action: kinds.PauliPhase, windows: Windows, size: int) -> Local:
    grid = label_grid(windows)
    plus, minus = (cis(function.turns(grid)).ravel() for function in (action.plus, action.minus))
    mask, phases = pauli_action(action.pauli)
    if not mask:
        return Diagonal(np.where(phases.real[:, None] > 0, plus, minus).ravel())
    index = np.arange(size).reshape(len(phases), -1)
    bits = np.arange(len(phases))
    low = bits[bits < bits ^ mask]
    high = low ^ mask
    matrices = np.empty((len(low), len(plus), 2, 2), dtype=complex)
    matrices[..., 0, 0] = matrices[..., 1, 1] = (plus + minus) / 2
    matrices[..., 1, 0] = phases[low, None] * (plus - minus) / 2
    matrices[..., 0, 1] = phases[high, None] * (plus - minus) / 2
    rows = np.stack([index[low].ravel(), index[high].ravel()], axis=1)
    return from_blocks(rows, matrices.reshape(-1, 2, 2), size)


def _reflection(vector: np.ndarray, rows: np.ndarray, size: int) -> Local:
    def reflect(blocks: np.ndarray) -> np.ndarray:
        return blocks - 2 * vector[:, None] * (vector.conj() @ blocks)[..., None, :]

    if len(vector) <= _MAX_REFLECTION_MATRIX:
        return from_blocks(rows, reflect(np.eye(len(vector))[None]), size)
    return Blocks((ImplicitFamily(rows, reflect, vector.nbytes),))
