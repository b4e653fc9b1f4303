"""A state ψ and its costate λ, stored as the two halves of a state with one more qubit, the first.

A dense ψ gives a dense pair, and a sparse ψ a sparse one. The costate is cut off at the cutoffs.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.windows import BIT, Cutoffs, Windows, label_grid, shape_of
from shared_core.engines.sparse.tabled import require_entries
from shared_core.operators.algebra import Operator
from shared_core.operators.matrices import by_move, weights
from shared_core.states.dense import DenseAmplitudes
from shared_core.states.inputs import clipped
from shared_core.states.interface import Amplitudes
from shared_core.states.labels import offset
from shared_core.states.sparse import SparseAmplitudes


class StateWithCostate(NamedTuple):
    """ψ where the first qubit of ``data`` is 0, and λ/``norm`` where it is 1. ``value`` is ⟨ψ|λ⟩.

    The costate is normalized because the tails of infinite rotors are trimmed on an absolute scale.
    """

    data: Amplitudes
    norm: float
    value: float


def with_product(ket: Amplitudes, operator: Operator, cutoffs: Cutoffs) -> StateWithCostate:
    """The pair with λ = operator·ψ."""
    if not isinstance(ket, DenseAmplitudes):
        ket = ket.sparse()
        return _sparse_pair(ket, clipped(_sparse_product(operator, ket), cutoffs))
    shifts = [dict(move.shifts) for move in by_move(operator)]
    reaches = [max((abs(s.get(j, 0)) for s in shifts), default=0) for j in range(len(cutoffs))]
    reached = [range(r.start - n, r.stop + n) for r, n in zip(ket.windows, reaches, strict=True)]
    data = _stack(ket, tuple(reached), cutoffs)
    _add_product(operator, data.array[0], data.windows, data.array[1, ...])
    return _dense_pair(data)


def with_projection(
    ket: Amplitudes, target: Amplitudes, overlap: complex, cutoffs: Cutoffs
) -> StateWithCostate:
    """The pair with λ = overlap·target."""
    if not isinstance(ket, DenseAmplitudes):
        ket = ket.sparse()
        bra = clipped(target.sparse(), cutoffs)
        return _sparse_pair(ket, SparseAmplitudes(bra.qubits, bra.labels, overlap * bra.values))
    data = _stack(ket, target.windows if overlap else ket.windows, cutoffs)
    np.multiply(target.box(data.windows), overlap, out=data.array[1, ...])
    return _dense_pair(data)


def _stack(ket: DenseAmplitudes, reached: Windows, cutoffs: Cutoffs) -> DenseAmplitudes:
    """ψ and an empty costate. Infinite rotors are widened to hold the windows ``reached``."""
    windows = tuple(
        range(min(own.start, other.start), max(own.stop, other.stop)) if cutoff is None else own
        for own, other, cutoff in zip(ket.windows, reached, cutoffs, strict=True)
    )
    shape = shape_of((BIT,) * (ket.qubits + 1) + windows)
    memory.require_amplitudes(math.prod(shape), "a state with its costate", copies=2)
    stack = np.zeros(shape, dtype=complex)
    stack[0] = ket.array if ket.windows == windows else ket.box(windows)
    return DenseAmplitudes(ket.qubits + 1, windows, stack)


def _add_product(operator: Operator, ket: np.ndarray, windows: Windows, out: np.ndarray) -> None:
    """Add ΠOΠ·ket to ``out``."""
    qubits = ket.ndim - len(windows)
    grid, weighted = label_grid((BIT,) * qubits + windows), np.empty_like(ket)
    for (flips, shifts), terms in by_move(operator).items():
        before: list[Any] = [slice(None)] * ket.ndim
        after = before.copy()
        for rotor, step in shifts:
            low, high = slice(-abs(step)), slice(abs(step), None)
            before[qubits + rotor], after[qubits + rotor] = (low, high) if step > 0 else (high, low)
        np.multiply(ket, weights(terms, grid, qubits), out=weighted)
        out[tuple(after)] += np.flip(weighted, flips)[tuple(before)]


def _dense_pair(data: DenseAmplitudes) -> StateWithCostate:
    ket, bra = data.array[0, ...], data.array[1, ...]
    norm, value = math.sqrt(np.vdot(bra, bra).real), float(np.vdot(ket, bra).real)
    bra *= 1 / (norm or 1)
    return StateWithCostate(data, norm, value)


def _moved(operator: Operator, ket: SparseAmplitudes) -> Iterator[SparseAmplitudes]:
    """The terms of operator·ket, one for each move."""
    columns = list(ket.labels.T)
    for (flips, shifts), terms in by_move(operator).items():
        values = weights(terms, columns, ket.qubits) * ket.values
        moved = list(ket.labels[values != 0].T)
        for qubit in flips:
            moved[qubit] = 1 - moved[qubit]
        for rotor, step in shifts:
            moved[ket.qubits + rotor] = offset(moved[ket.qubits + rotor], step)
        yield SparseAmplitudes(ket.qubits, np.stack(moved, axis=1), values[values != 0])


def _joined(parts: list[SparseAmplitudes]) -> tuple[np.ndarray, np.ndarray]:
    require_entries(sum(len(part.values) for part in parts), parts[0].labels.shape[1])
    return np.concatenate([p.labels for p in parts]), np.concatenate([p.values for p in parts])


def _sparse_product(operator: Operator, ket: SparseAmplitudes) -> SparseAmplitudes:
    parts = [SparseAmplitudes(ket.qubits, ket.labels[:0], ket.values[:0])]
    for term in _moved(operator, ket):
        parts.append(term)
        # Summing as the terms pile up keeps the memory to a few times that of the result.
        if sum(len(part.values) for part in parts) > 4 * max(len(ket.values), len(parts[0].values)):
            parts = [SparseAmplitudes.summed(ket.qubits, *_joined(parts))]
    return SparseAmplitudes.summed(ket.qubits, *_joined(parts))


def _sparse_pair(ket: SparseAmplitudes, bra: SparseAmplitudes) -> StateWithCostate:
    if not (norm := float(np.linalg.norm(bra.values))):
        return StateWithCostate(ket, 0.0, 0.0)
    labels, values = _joined([ket, bra])
    values[len(ket.values) :] /= norm
    half = np.repeat([0, 1], [len(ket.values), len(bra.values)])
    data = SparseAmplitudes(ket.qubits + 1, np.column_stack([half, labels]), values)
    value = np.vdot(ket.lookup(list(bra.labels.T), len(bra.values)), bra.values)
    return StateWithCostate(data, norm, float(value.real))
