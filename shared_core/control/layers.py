"""The family of circuits that synthesis fits, with its action and its Jacobian.

A layer is D†·Cosine(t)·D with D = e^{i(φℓ + αℓ²/2)}, and its parameters are t cos φ, t sin φ and α.
Then a layer with t = 0 is the identity and is no singular point, and can be added or removed
without touching the others. Neighbouring D's merge into one RotorZ and one QUAD. The last three
parameters are the φ and α of a closing D, and a global phase.

With a qubit, each layer is also conjugated by a power of M = ConditionalPhase(π/4)·H, its *frame*.
The powers rise and fall again, so that neighbours differ by few M's and the frames cancel at t = 0.

A *block* is an array (qubit, ascending momentum, column), whose first axis has length 1 or 2.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from shared_core.control.constructions import COUPLING
from shared_core.gates import PAR, QUAD, Cosine, Gate, QubitGate, RotorZ
from shared_core.gates.qubit import NAMED_MATRICES

_HADAMARD = NAMED_MATRICES["H"].real.copy()
# Dropping every phase gate this weak changes no error that can be measured.
_NEGLIGIBLE = 1e-15


@dataclass(frozen=True)
class Layers:
    """``values`` has a row of three parameters for each layer, and a last row for the closing D."""

    values: np.ndarray
    frames: np.ndarray

    def __len__(self) -> int:
        return len(self.frames)

    @functools.cached_property
    def kicks(self) -> np.ndarray:
        """t·e^{iφ} for each layer: the strength and the direction of its cosine."""
        return self.values[:-1, 0] + 1j * self.values[:-1, 1]

    def nudged(self, change: np.ndarray) -> Layers:
        return Layers(self.values + change.reshape(-1, 3), self.frames)

    def without(self, dropped: np.ndarray) -> Layers:
        return Layers(np.delete(self.values, dropped, 0), np.delete(self.frames, dropped))

    def _gaps(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The change of φ, of α and of the frame, before each layer and before the closing D."""
        linear = np.diff(np.concatenate([[0], np.angle(self.kicks), self.values[-1:, 0]]))
        square = np.diff(np.concatenate([[0], self.values[:-1, 2], self.values[-1:, 1]]))
        return linear, square, np.diff(self.frames, prepend=0, append=0)

    def gates(self) -> Iterator[Gate]:
        """The circuit, up to its global phase. M† needs C†, which is C between two PARs."""
        sign = 1
        for place, (linear, square, turn) in enumerate(zip(*self._gaps(), strict=True)):
            if turn * sign < 0:
                sign = -sign
                yield PAR()
            yield from [QubitGate("H"), COUPLING][::sign] * abs(turn)
            for kind, angle in (RotorZ, sign * linear - square / 2), (QUAD, square):
                if abs(angle := math.remainder(angle, math.tau)) > _NEGLIGIBLE:
                    yield kind(angle)
            if place < len(self):
                yield Cosine(abs(self.kicks[place]))
        if sign < 0:
            yield PAR()

    def history(self, block: np.ndarray) -> np.ndarray:
        """The block just before each cosine, and at the end, between hard walls."""
        ell = block_momenta(block)
        sines, energies = _modes(len(ell))
        linear, square, turns = self._gaps()
        angles = np.outer(linear, ell) + np.outer(square, ell**2 / 2)
        angles[-1] += self.values[-1, 2]
        phases = np.exp(1j * angles)[..., None]
        kicks = np.exp(-1j * np.outer(np.abs(self.kicks), energies))[..., None]
        coupling = np.exp(1j * COUPLING.phi * ell)[:, None]
        result = np.empty((len(self) + 1, *block.shape), dtype=complex)
        for place, turn in enumerate(turns.tolist()):
            if turn:
                block = _turned(block, turn, coupling)
            block = np.multiply(block, phases[place], out=result[place])
            if place < len(kicks):
                # The sine transform is real, so it acts on real and imaginary parts alike.
                modes = (sines @ block.view(float)).view(complex)
                modes *= kicks[place]
                block = (sines @ modes.view(float)).view(complex)
        return result

    def jacobian(self, history: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """U†·∂(U·block) for each parameter, as a real row laid out as by `pulled_back`, and U."""
        count, levels, length, columns = history.shape
        size, ell = levels * length, block_momenta(history[0])
        identity = np.eye(size, dtype=complex).reshape(levels, length, size)
        partial = self.history(identity).reshape(count, size, size)
        states = history.transpose(0, 3, 1, 2)
        twist = np.exp(1j * np.angle(self.kicks))[:, None, None, None] / 2
        raised, lowered = states[:-1, ..., :-1] * twist, states[:-1, ..., 1:] * twist.conj()
        rates = np.zeros((count, 3, columns, levels, length), dtype=complex)
        rates[:-1, 0, ..., 1:], rates[:-1, 1, ..., 1:] = -1j * raised, -raised
        rates[:-1, 0, ..., :-1] -= 1j * lowered
        rates[:-1, 1, ..., :-1] += lowered
        rates[:, 2] = 0.5j * ell**2 * states
        rates[-1, 0], rates[-1, 1] = 1j * ell * states[-1], 1j * states[-1]
        rows = rates.reshape(count, 3 * columns, size) @ np.conjugate(partial, out=partial)
        rows = rows.reshape(count, 3, -1)
        # α enters before its cosine, and with the other sign after it.
        rows[:-1, 2] -= rows[1:, 2]
        rows[-1] = rows[-1, [0, 2, 1]]
        return rows.reshape(3 * count, -1).view(float), partial[-1].conj()


def pulled_back(block: np.ndarray, unitary: np.ndarray) -> np.ndarray:
    """U†·block, as one real row."""
    return (block.reshape(len(unitary), -1).T @ unitary.conj()).view(float).ravel()


def block_momenta(block: np.ndarray) -> np.ndarray:
    """The momentum of each row of a block."""
    return np.arange(block.shape[1]) - block.shape[1] // 2


def padded(block: np.ndarray, cutoff: int) -> np.ndarray:
    """The block at a cutoff no smaller than its own."""
    return np.pad(block, [(0, 0), (cutoff - block.shape[1] // 2,) * 2, (0, 0)])


@functools.lru_cache(maxsize=4)
def _modes(length: int) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvectors of cos θ between hard walls, a symmetric matrix, and its eigenvalues."""
    from scipy.fft import dst

    energies = np.cos(np.pi * np.arange(1, length + 1) / (length + 1))
    return dst(np.eye(length), 1, norm="ortho"), energies


def _hadamard(block: np.ndarray) -> np.ndarray:
    return (_HADAMARD @ block.view(float).reshape(2, -1)).view(complex).reshape(block.shape)


def _turned(block: np.ndarray, turn: int, coupling: np.ndarray) -> np.ndarray:
    """M^turn · block."""
    for _ in range(abs(turn)):
        block = _hadamard(block) if turn > 0 else block.copy()
        block[1] *= coupling if turn > 0 else coupling.conj()
        block = block if turn > 0 else _hadamard(block)
    return block
