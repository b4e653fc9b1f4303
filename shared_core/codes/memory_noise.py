"""The noise of one round of a memory."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from shared_core.basics import checks
from shared_core.noise import NoiseModel
from shared_core.noise.kinds import probability


@dataclass(frozen=True, kw_only=True)
class MemoryNoise:
    """What strikes a code in each round. Decoders weigh their guesses by it.

    Args:
        kick: The probability of `MomentumDiffusion` on each rotor of the code.
        variance: The variance of `Dephasing` on each rotor of the code.
        misread: The probability of `ReadoutError` on each check of the momenta.
        blur: The variance of the error in each check of the angles.
        gates: A `NoiseModel` for the syndrome circuit's own gates, measurements and resets. With
            one, the decoders take errors of the rotors and of the checks as equally likely.

    Example:
        >>> MemoryNoise(kick=0.01, misread=0.02).variance
        0.0
    """

    kick: float = 0.0
    variance: float = 0.0
    misread: float = 0.0
    blur: float = 0.0
    gates: NoiseModel | None = None

    def __post_init__(self) -> None:
        for name in ("kick", "misread"):
            object.__setattr__(self, name, probability(name, getattr(self, name)))
        for name in ("variance", "blur"):
            if (value := float(checks.real(name, getattr(self, name)))) < 0:
                raise ValueError(f"{name} must not be negative, got {value}; pass 0 or more")
            object.__setattr__(self, name, value)
        if self.gates is not None:
            checks.instance("gates", self.gates, NoiseModel, "pass a shared_core.noise.NoiseModel")


_EVEN = MemoryNoise(kick=0.01, variance=0.01, misread=0.01, blur=0.01)


def check_noise(noise: Any, name: str = "noise") -> MemoryNoise:
    """An argument that must be a `MemoryNoise`."""
    return checks.instance(name, noise, MemoryNoise, "pass one such as MemoryNoise(kick=0.01)")


def assumed_noise(noise: Any) -> MemoryNoise:
    """What a decoder goes by. If the strengths are unknown, they count as equal."""
    return _EVEN if noise is None or check_noise(noise).gates is not None else noise
