"""⟨λ|G|ψ⟩ for V = e^{−itH}, where the derivative D of tH does not commute with H.

Then ∂V = V·iG with G = −∫₀¹ e^{iutH} D e^{−iutH} du. That is a dense matrix, so it is never stored.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from scipy.sparse import block_array, csr_array

from shared_core.actions.eigenbases import eigh
from shared_core.actions.exponentials import centred_generator, truncated_generator
from shared_core.actions.kinds import Exponential
from shared_core.basics.linalg.chebyshev import Propagator
from shared_core.basics.runtime import memory
from shared_core.basics.windows import BIT, Windows, shape_of
from shared_core.engines.arrays.rules import ArrayRules
from shared_core.engines.gradients import sparse_costates
from shared_core.engines.gradients.generators import unwrapped_windows
from shared_core.engines.program.steps import PlacedStep
from shared_core.engines.sparse.lookup import grouped
from shared_core.engines.truncation import growth
from shared_core.operators.algebra import Operator
from shared_core.states.dense import DenseAmplitudes
from shared_core.states.interface import Amplitudes
from shared_core.states.labels import offset
from shared_core.states.sparse import SparseAmplitudes

# A matrix up to this size is diagonalized without weighing the cost.
_SMALL = 128
_WHAT = "the derivative of an evolution whose terms do not commute"


def generator_overlaps(
    placed: PlacedStep,
    exponents: Mapping[int, Operator],
    data: Amplitudes,
    rules: ArrayRules,
    depth: int = 0,
) -> np.ndarray:
    """⟨λ|G|ψ⟩ for each D of ``exponents``. The step has been halved ``depth`` times."""
    action, qubits = placed.step.action, len(placed.step.qubits)
    assert isinstance(action, Exponential)
    cutoffs = tuple(rules.cutoffs[j] for j in placed.rotors)
    reached = growth.working_windows(action, tuple(data.windows[j] for j in placed.rotors), cutoffs)
    if reached is None:
        half = growth.halves(placed, depth)[0]
        later = sparse_costates.run(rules, _copied(data), [half], lambda *_: None)
        both = (generator_overlaps(half, exponents, own, rules, depth + 1) for own in (data, later))
        return np.add(*both) / 2
    windows = unwrapped_windows(action, exponents.values(), reached, cutoffs)
    ket, bra = _as_matrices(placed, data, windows)
    changes = (
        truncated_generator(replace(action, generator=change), qubits, windows)
        for change in exponents.values()
    )
    exponent = action.time * centred_generator(action, qubits, windows)
    series, size = Propagator(exponent, 1), len(ket)
    slow = size**3 < series.cost * ket.shape[1] * len(exponents)
    if size <= _SMALL or (slow and memory.fits(8 * memory.AMPLITUDE_BYTES * size**2)):
        return _in_eigenbasis(exponent, changes, ket, bra)
    return _by_series(exponent, changes, ket, series(bra))


def _copied(data: Amplitudes) -> Amplitudes:
    """No step changes a sparse state in place."""
    if not isinstance(data, DenseAmplitudes):
        return data
    return DenseAmplitudes(data.qubits, data.windows, data.array.copy())


def _as_matrices(placed: PlacedStep, data: Amplitudes, windows: Windows) -> np.ndarray:
    """ψ and λ where the step's controls hold, with a row for each basis state of its wires."""
    bits = tuple(bit for _, bit in placed.step.controls)
    spans = (BIT,) * len(placed.step.qubits) + windows
    size = math.prod(shape_of(spans))
    if not isinstance(data, SparseAmplitudes):
        box = dict(enumerate(data.windows)) | dict(zip(placed.rotors, windows, strict=True))
        others = math.prod(shape_of(tuple(box.values()))) << data.qubits
        memory.require_amplitudes(others, _WHAT, copies=8)
        front = np.moveaxis(data.box(tuple(box.values())), placed.axes, range(len(placed.axes)))
        return front[bits].reshape(size, 2, -1).swapaxes(0, 1)
    entries = np.flatnonzero((data.labels[:, placed.axes[: len(bits)]] == bits).all(axis=1))
    spectators = np.setdiff1d(np.arange(data.labels.shape[1]), placed.axes)
    first, columns = grouped(data.labels, entries, spectators, np.zeros_like(entries))
    memory.require_amplitudes(2 * size * max(len(first), 1), _WHAT, copies=8)
    labels = data.labels[entries][:, placed.axes[len(bits) :]]
    labels = labels if labels.dtype == object else labels.astype(np.int64)
    places = [
        offset(own, -span.start).astype(int) for own, span in zip(labels.T, spans, strict=True)
    ]
    result = np.zeros((2, size, max(len(first), 1)), dtype=complex)
    result[:, np.ravel_multi_index(places, shape_of(spans)), columns] = data.values[:, entries]
    return result


def _in_eigenbasis(
    exponent: csr_array, changes: Iterable[csr_array], ket: np.ndarray, bra: np.ndarray
) -> np.ndarray:
    """Between two eigenvectors the integral is a sinc of their gap, so degeneracy does no harm."""
    matrix = exponent.toarray()
    (phases,), (vectors,) = eigh((matrix if matrix.imag.any() else matrix.real)[None])
    gaps = phases[:, None] - phases
    pairs = (vectors.T @ bra.conj()) @ (vectors.conj().T @ ket).T
    weights = vectors.conj() @ (pairs * np.exp(0.5j * gaps) * np.sinc(gaps / math.tau)) @ vectors.T
    return np.array([-change.multiply(weights).sum() for change in changes])


def _by_series(
    exponent: csr_array, changes: Iterable[csr_array], ket: np.ndarray, evolved_bra: np.ndarray
) -> np.ndarray:
    """The exponential of the blocks [[A, D], [0, A]] has ∂V as its upper right block."""
    start, found = np.concatenate([np.zeros_like(ket), ket]), []
    for change in changes:
        # A large D would lengthen the series, and the result is linear in it.
        scale = abs(change).max() or 1.0
        blocks = block_array([[exponent, change / scale], [None, exponent]], format="csr")
        found.append(-1j * scale * np.vdot(evolved_bra, Propagator(blocks, 1)(start)[: len(ket)]))
    return np.array(found)
