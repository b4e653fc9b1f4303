"""Apply V^ℓ to the part of a state that has each momentum ℓ, with no table of the powers.

Those parts come as ``blocks`` of shape (momenta, rows of V, spectators), and change in place.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from shared_core.actions import eigenbases
from shared_core.actions.exponentials import centred_generator, require_precision
from shared_core.actions.kinds import Exponential, Iterated, Step
from shared_core.actions.local import apply_to_axes
from shared_core.actions.lowering import lower
from shared_core.actions.selectors import Powers, power_phases
from shared_core.basics.linalg.chebyshev import bessel_order, evolve_to_times, gershgorin
from shared_core.basics.runtime import memory
from shared_core.basics.windows import BIT, Windows, shape_of

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Takes some blocks one power further: by V for the sign 1, and by V† for −1. They stand for this
# share of the state's squared norm, relative to their own.
Advance: TypeAlias = Callable[[np.ndarray, int, float], np.ndarray]

# The most amplitudes in one temporary array.
_CHUNK = 2**19
# Blocks count as multiples of one if they are within this many roundings of that.
_ROUNDINGS = 64
_WIDEST_MATRIX = 2**10
_WIDEST_EIGENBASIS = 2**13
# A call into NumPy takes as long as this many multiplications.
_CALL = 10**4
_MOST_STEPS = 10**8


def _chunks(blocks: np.ndarray) -> Iterator[slice]:
    length = max(_CHUNK // blocks[0].size, 1)
    return (slice(start, start + length) for start in range(0, len(blocks), length))


def squared_norms(blocks: np.ndarray) -> np.ndarray:
    """The squared norm of each block."""
    parts = (np.abs(blocks[part]).reshape(-1, blocks[0].size) ** 2 for part in _chunks(blocks))
    return np.concatenate([part.sum(axis=1) for part in parts])


def as_product(blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Amplitudes a and one block ψ of norm 1 with blocks[i] = a[i]·ψ, if there are such."""
    squares = squared_norms(blocks)
    common = np.array(blocks[squares.argmax()], dtype=complex, order="C")
    common /= np.linalg.norm(common) or 1
    allowed = (_ROUNDINGS * np.finfo(blocks.dtype).eps) ** 2 * squares.sum()
    amplitudes, flat = np.empty(len(blocks), dtype=complex), common.ravel()
    for part in _chunks(blocks):
        lines = blocks[part].reshape(-1, flat.size)
        # Unlike a matrix product, this sum is pairwise, so its rounding does not grow with ψ.
        amplitudes[part] = np.multiply(lines, flat.conj(), order="C").sum(axis=1)
        amplitudes[part] /= np.sum(np.abs(flat) ** 2) or 1
        allowed -= np.linalg.norm(lines - np.outer(amplitudes[part], flat)) ** 2
        if allowed < 0:
            return None
    return amplitudes, common


def outward(action: Iterated, momenta: np.ndarray) -> Iterator[tuple[int, np.ndarray, list[int]]]:
    """Each sign, the places of the momenta that have it, from 0 outward, and the gaps between."""
    reach = max(int(momenta.max()), 0) - min(int(momenta.min()), 0)
    if reach * len(action.forward) > _MOST_STEPS:
        raise ValueError(
            f"a PowerOracle would apply its unitary {memory.format_count(reach)} times, as its "
            "phase rotor reaches that far; use smaller momenta, or pass U as a matrix"
        )
    for sign in (1, -1):
        if len(places := np.flatnonzero(sign * momenta > 0)):
            places = places[np.argsort(sign * momenta[places])]
            yield sign, places, np.diff(sign * momenta[places], prepend=0).tolist()


def shares_beyond(amplitudes: np.ndarray) -> list[float]:
    """The squared norm of each amplitude together with all later ones."""
    return np.cumsum(np.abs(amplitudes[::-1]) ** 2)[::-1].tolist()


def walk(action: Iterated, momenta: np.ndarray, blocks: np.ndarray, advance: Advance) -> None:
    """Reach each power from the one before.

    If the phase rotor is entangled with nothing, one block makes the way for all.
    """
    if not len(occupied := np.flatnonzero(squared_norms(blocks))):
        return
    product = as_product(blocks)
    for sign, among, gaps in outward(action, momenta[occupied]):
        places = occupied[among]
        if product is None:
            batch, shares = np.ascontiguousarray(blocks[places], complex), [1.0] * len(places)
        else:
            batch, shares = product[1][None].copy(), shares_beyond(product[0][places])
        for place, gap, share in zip(places, gaps, shares, strict=True):
            for _ in range(gap):
                batch = advance(batch, sign, share)
            if product is None:
                blocks[place], batch = batch[0], batch[1:]
            else:
                blocks[place] = product[0][place] * batch[0]


def _in_eigenbasis(
    vectors: np.ndarray, eigenphases: np.ndarray, momenta: np.ndarray, blocks: np.ndarray
) -> None:
    size, adjoint = len(vectors), vectors.conj().T
    for part in _chunks(blocks):
        own = blocks[part].swapaxes(0, 1)
        modes = (adjoint @ own.reshape(size, -1)).reshape(own.shape)
        modes *= power_phases(eigenphases, momenta[part]).T[:, :, None]
        own[...] = (vectors @ modes.reshape(size, -1)).reshape(own.shape)


def sole_exponential(action: Iterated) -> Exponential | None:
    """V, if it is one exponential on the step's wires in their order. Its powers scale the time."""
    step, *others = action.forward
    plain = all(wires == tuple(range(len(wires))) for wires in (step.qubits, step.rotors))
    is_sole = plain and not others and not step.controls
    return step.action if is_sole and isinstance(step.action, Exponential) else None


class EvolutionPowers:
    """The powers of exp(−i·time·generator), for a Hermitian matrix."""

    def __init__(self, generator: csr_array, time: float) -> None:
        self._generator, self._time = generator, time
        lows, highs = gershgorin(generator)
        self._bounds = float(lows.min()), float(highs.max())
        size = generator.shape[0]
        self.nbytes = 24 * generator.nnz + 16 * min(size, _WIDEST_EIGENBASIS) ** 2

    @functools.cached_property
    def _eigensystem(self) -> tuple[np.ndarray, np.ndarray]:
        matrix = self._generator.toarray()
        (energies,), (vectors,) = eigenbases.eigh(
            (matrix if matrix.imag.any() else matrix.real)[None]
        )
        return vectors.astype(complex), -self._time * energies

    def apply(self, momenta: np.ndarray, blocks: np.ndarray) -> None:
        """By the eigenbasis, or by one Chebyshev series for all times, whichever is less work."""
        if not len(occupied := np.flatnonzero(squared_norms(blocks))):
            return
        times, (low, high) = self._time * momenta.astype(float), self._bounds
        longest, size = np.abs(times[occupied]).max(), blocks.shape[1]
        reached = range(int(momenta[occupied].min()), int(momenta[occupied].max()) + 1)
        require_precision(longest * max(-low, high), (reached,))
        product = as_product(blocks)
        each = 2 * self._generator.nnz * blocks.shape[2] + _CALL
        each += blocks.size / 16 if product else each * len(occupied) / 2
        series = bessel_order(longest * (high - low) / 2) * each
        small = size <= _WIDEST_EIGENBASIS and memory.fits(5 * memory.AMPLITUDE_BYTES * size**2)
        if small and size**3 + size * blocks.size / 2 < series:
            _in_eigenbasis(*self._eigensystem, momenta, blocks)
            return
        evolve = functools.partial(evolve_to_times, self._generator, self._bounds)
        if product is None:
            for place in occupied:
                (blocks[place],) = evolve(blocks[place], times[place : place + 1])
        else:
            for place, image in zip(occupied, evolve(product[1], times[occupied]), strict=True):
                blocks[place] = product[0][place] * image


class StepPowers:
    """The powers of some steps on qubits and on the ``windows`` of rotors, in plain NumPy."""

    def __init__(self, action: Iterated, qubits: int, windows: Windows) -> None:
        self._action, self._shape = action, shape_of((BIT,) * qubits + windows)

        def lowered(steps: Sequence[Step]) -> list:
            return [
                (
                    lower(step, tuple([windows[j] for j in step.rotors])),
                    [*(1 + q for q in step.all_qubits), *(1 + qubits + j for j in step.rotors)],
                )
                for step in steps
            ]

        self._steps = {1: lowered(action.forward), -1: lowered(action.backward)}
        tables = sum(local.nbytes for local, _ in itertools.chain(*self._steps.values()))
        self.nbytes = tables + 16 * min(math.prod(self._shape), _WIDEST_MATRIX) ** 2

    def _advance(self, batch: np.ndarray, sign: int, share: float = 1.0) -> np.ndarray:
        tensor = batch.reshape(len(batch), *self._shape, -1)
        for local, axes in self._steps[sign]:
            tensor = apply_to_axes(local, tensor, axes)
        return tensor.reshape(batch.shape)

    def matrix(self, sign: int = 1) -> np.ndarray:
        """V itself, or V†."""
        return self._advance(np.eye(math.prod(self._shape), dtype=complex)[None], sign)[0]

    @functools.cached_property
    def _eigensystem(self) -> tuple[np.ndarray, np.ndarray]:
        # A gate and its inverse share one decomposition, so their powers cancel at any momentum.
        matrices = {sign: self.matrix(sign) + 0 for sign in (1, -1)}
        sign = min(matrices, key=lambda sign: matrices[sign].tobytes())
        vectors, eigenphases = Powers(matrices[sign]).eigensystem()
        return vectors, sign * eigenphases

    def apply(self, momenta: np.ndarray, blocks: np.ndarray) -> None:
        """By the eigenbasis if that `matrix_pays`, and otherwise by a `walk`."""
        if matrix_pays(self._action, blocks.shape[1], momenta):
            _in_eigenbasis(*self._eigensystem, momenta, blocks)
        else:
            walk(self._action, momenta, blocks, self._advance)


def matrix_pays(action: Iterated, size: int, momenta: np.ndarray) -> bool:
    """Whether diagonalizing V, which has ``size`` rows, is less work than a `walk`."""
    repeats, steps = max(int(momenta.max()), -int(momenta.min())) * 2, len(action.forward)
    return size <= _WIDEST_MATRIX and size**2 * (size + steps) < repeats * steps * (size + _CALL)


def powers_on(action: Iterated, qubits: int, windows: Windows) -> EvolutionPowers | StepPowers:
    """What applies the powers of V, given its qubits and the windows of its own rotors."""
    if (exponential := sole_exponential(action)) is None:
        return StepPowers(action, qubits, windows)
    return EvolutionPowers(centred_generator(exponential, qubits, windows), exponential.time)
