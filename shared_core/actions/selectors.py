"""Rules that pick a qubit unitary for each momentum of one rotor."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from shared_core.actions.functions import MomentumFunction
from shared_core.basics.angles import cis, exact_turns, multiples


@dataclass(frozen=True, eq=False)
class BlockTable:
    """Listed blocks, read modulo ``period`` if there is one, and the identity elsewhere."""

    blocks: Mapping[int, np.ndarray]
    period: int | None
    size: int

    def at(self, momenta: np.ndarray) -> np.ndarray:
        """The block of each momentum, stacked."""
        identity = np.eye(self.size, dtype=complex)
        keys = (ell % self.period if self.period else ell for ell in momenta.tolist())
        return np.array([self.blocks.get(key, identity) for key in keys])


@dataclass(frozen=True, eq=False)
class Rotations:
    """exp(−i·half_angle·(cos(axis) X + sin(axis) Y)), both being functions of the momentum."""

    half_angle: MomentumFunction
    axis: MomentumFunction

    def at(self, momenta: np.ndarray) -> np.ndarray:
        """The block of each momentum, stacked."""
        half, axis = cis(self.half_angle.turns([momenta])), cis(self.axis.turns([momenta]))
        entries = half.real, -1j * half.imag * axis.conj(), -1j * half.imag * axis, half.real
        return np.stack(entries, axis=-1).reshape(-1, 2, 2)


@dataclass(frozen=True, eq=False)
class Powers:
    """``base`` to the power ℓ."""

    base: np.ndarray

    def eigensystem(self) -> tuple[np.ndarray, np.ndarray]:
        """Orthonormal eigenvectors as columns, and their eigenphases."""
        from scipy.linalg import schur

        # Unlike eig, Schur gives orthonormal vectors for repeated eigenvalues. Powers of the
        # eigenphases then stay unitary at any momentum.
        triangle, vectors = schur(self.base + 0, output="complex")
        eigenphases = np.angle(np.diag(triangle))
        eigenphases[np.abs(eigenphases) < math.ulp(math.tau)] = 0
        return vectors, eigenphases

    def at(self, momenta: np.ndarray) -> np.ndarray:
        """The block of each momentum, stacked."""
        # A matrix and its adjoint share one decomposition, so their powers cancel at any momentum.
        adjoint = self.base.conj().T
        if (adjoint + 0).tobytes() < (self.base + 0).tobytes():
            return Powers(adjoint).at(-momenta)
        vectors, eigenphases = self.eigensystem()
        return (vectors * power_phases(eigenphases, momenta)[:, None, :]) @ vectors.conj().T


def power_phases(eigenphases: np.ndarray, momenta: np.ndarray) -> np.ndarray:
    """e^{iℓφ}, with a row for each momentum and a column for each eigenphase."""
    return np.stack([cis(multiples(exact_turns(a), momenta)) for a in eigenphases], axis=-1)


@dataclass(frozen=True, eq=False)
class Cycles:
    """The permutation that takes basis state i to ``destination[i]``, to the power ℓ."""

    destination: np.ndarray

    @functools.cached_property
    def _cycles(self) -> tuple[np.ndarray, ...]:
        """The states cycle by cycle; then each state's place there, and its cycle's two ends."""
        following, order = self.destination.tolist(), list[int]()
        lengths = []
        for state in range(len(following)):
            start = len(order)
            while (image := following[state]) >= 0:
                order.append(state)
                following[state], state = -1, image
            lengths.append(len(order) - start)
        places, stops = np.argsort(order), np.cumsum(lengths)
        ends = (np.repeat(end, lengths)[places] for end in (stops - lengths, stops))
        return np.array(order), places, *ends

    def images(self, states: np.ndarray, momenta: np.ndarray) -> np.ndarray:
        """Where the powers take some basis states. The two arrays broadcast."""
        order, *tables = self._cycles
        places, starts, stops = (table[states] for table in tables)
        moves = (momenta % (stops - starts)).astype(np.int64)
        return order[starts + (places - starts + moves) % (stops - starts)]

    def at(self, momenta: np.ndarray) -> np.ndarray:
        """The block of each momentum, stacked."""
        states = np.arange(len(self.destination))
        return (self.images(states, momenta[:, None])[:, None] == states[:, None]).astype(complex)


Selector: TypeAlias = BlockTable | Rotations | Powers | Cycles
