"""A state ψ and its costate λ, stored as the two halves of a state with one more qubit, the first.

A dense ψ gives a dense pair, and a sparse ψ a sparse one. The costate is cut off at the cutoffs.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.windows import BIT, Cutoffs, Windows, shape_of
from shared_core.operators.algebra import Operator
from shared_core.states.dense import DenseAmplitudes
from shared_core.states.interface import Amplitudes
from shared_core.states.sparse import SparseAmplitudes, joined


class StateWithCostate(NamedTuple):
    """ψ where the first qubit of ``data`` is 0, and λ/``norm`` where it is 1. ``value`` is ⟨ψ|λ⟩.

    The costate is normalized because the tails of infinite rotors are trimmed on an absolute scale.
    """

    data: Amplitudes
    norm: float
    value: float


def with_product(ket: Amplitudes, operator: Operator, cutoffs: Cutoffs) -> StateWithCostate:
    """The pair with λ = operator·ψ."""
    return with_projection(ket, ket.applied(operator, cutoffs), 1, cutoffs)


def with_projection(
    ket: Amplitudes, target: Amplitudes, overlap: complex, cutoffs: Cutoffs
) -> StateWithCostate:
    """The pair with λ = overlap·target."""
    if not isinstance(ket, DenseAmplitudes):
        bra = target.sparse().clipped(cutoffs)
        bra = SparseAmplitudes(bra.qubits, bra.labels, overlap * bra.values)
        return _sparse_pair(ket.sparse(), bra)
    data = _stack(ket, target.windows if overlap else ket.windows, cutoffs)
    np.multiply(target.view(data.windows), overlap, out=data.array[1, ...])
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
    stack[0] = ket.view(windows)
    return DenseAmplitudes(ket.qubits + 1, windows, stack)


def _dense_pair(data: DenseAmplitudes) -> StateWithCostate:
    ket, bra = data.array[0, ...], data.array[1, ...]
    norm, value = math.sqrt(np.vdot(bra, bra).real), float(np.vdot(ket, bra).real)
    bra *= 1 / (norm or 1)
    return StateWithCostate(data, norm, value)


def _sparse_pair(ket: SparseAmplitudes, bra: SparseAmplitudes) -> StateWithCostate:
    if not (norm := float(np.linalg.norm(bra.values))):
        return StateWithCostate(ket, 0.0, 0.0)
    labels, values = joined([ket, bra])
    values[len(ket.values) :] /= norm
    half = np.repeat([0, 1], [len(ket.values), len(bra.values)])
    data = SparseAmplitudes(ket.qubits + 1, np.column_stack([half, labels]), values)
    value = np.vdot(ket.lookup(list(bra.labels.T), len(bra.values)), bra.values)
    return StateWithCostate(data, norm, float(value.real))
