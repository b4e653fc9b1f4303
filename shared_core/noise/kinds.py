"""The kinds of channel. Engines know these, and no channel by name."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.frozen import FrozenMap
from shared_core.basics.runtime import memory
from shared_core.basics.windows import Cutoffs, check_cutoffs, finite_windows, momenta
from shared_core.gates.base import Gate, check_operands


def probability(name: str, value: Any) -> float:
    """A float from 0 to 1."""
    if not 0 <= (result := checks.real(name, value)) <= 1:
        raise ValueError(f"{name} must be a probability, got {result}; pass a number from 0 to 1")
    return float(result)


class Channel:
    """A trace-preserving map on some qubits and rotors. Its operands are qubits first, then rotors.

    Channels are immutable, hashable and equal by value. Add one with `Circuit.append`, or let a
    `NoiseModel` attach it to gates.

    Example:
        >>> from shared_core.noise import MomentumDiffusion
        >>> MomentumDiffusion(0.1).kraus([2]).shape
        (3, 5, 5)
    """

    @property
    def num_qubits(self) -> int:
        """How many qubits it acts on."""
        return 0

    @property
    def num_rotors(self) -> int:
        """How many rotors it acts on."""
        return 1

    @property
    def name(self) -> str:
        """The name of the channel's class."""
        return type(self).__name__

    @property
    def arguments(self) -> Mapping[str, Any]:
        """The constructor's arguments, in their checked form."""
        assert dataclasses.is_dataclass(self)
        return FrozenMap((item.name, getattr(self, item.name)) for item in dataclasses.fields(self))

    def _check_cutoffs(self, cutoffs: Cutoffs, rotors: Sequence[object]) -> None:
        """Refuse cutoffs that cannot hold the channel. ``rotors`` names them for the user."""

    def _kraus(self, cutoffs: tuple[int, ...]) -> np.ndarray:
        raise NotImplementedError

    def kraus(self, cutoffs: Sequence[int] = ()) -> np.ndarray:
        """The stack of Kraus operators at one cutoff for each rotor, each as `Gate.matrix`."""
        checked = check_cutoffs(cutoffs)
        check_operands(self, checked)
        windows = finite_windows(checked, f"{self.name}.kraus")
        operators = self._kraus(tuple(span.stop - 1 for span in windows))
        return operators[operators.any(axis=(1, 2))]

    def _zeros(self, count: int, cutoffs: Sequence[int]) -> np.ndarray:
        size = math.prod(2 * cutoff + 1 for cutoff in cutoffs) << self.num_qubits
        memory.require_amplitudes(count * size**2, f"{self.name}'s Kraus form", copies=2)
        return np.zeros((count, size, size), dtype=complex)


class RandomGate(Channel):
    """A gate whose argument is drawn at random, whatever the state."""

    def _draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The argument for each of ``count`` shots. Where it is 0, the gate is the identity."""
        raise NotImplementedError

    def _gate(self, argument: Any) -> Gate:
        raise NotImplementedError


class RandomPhase(RandomGate):
    """A random Z(φ)."""

    def _coherences(self, gaps: np.ndarray) -> np.ndarray:
        """The factor on ⟨ℓ|ρ|ℓ′⟩, which is the mean of e^{iφ(ℓ−ℓ′)}, at these ℓ − ℓ′."""
        raise NotImplementedError


class RandomShift(RandomGate):
    """A random X(m), for one of a few m."""

    def _chances(self) -> dict[int, float]:
        """The probability of each m."""
        raise NotImplementedError


class Jumps(Channel):
    """A shift of one rotor's momentum towards 0, by an amount whose chance depends on ℓ."""

    def _draw(self, ells: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A shift for each of the momenta."""
        raise NotImplementedError

    def _amplitudes(self, ells: np.ndarray, shift: int) -> np.ndarray:
        """The square root of the chance of this shift, at each of the momenta."""
        raise NotImplementedError

    def _kraus(self, cutoffs: tuple[int, ...]) -> np.ndarray:
        ells = momenta(cutoffs[0])
        operators = self._zeros(len(ells), cutoffs)
        for operator, shift in zip(operators, ells.tolist(), strict=True):
            operator[(ells + shift) % len(ells), ells] = self._amplitudes(ells, shift)
        return operators
