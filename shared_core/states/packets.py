"""The momentum amplitudes of the standard wave packets, on an infinite rotor."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from shared_core.basics.frozen import FrozenMap
from shared_core.basics.runtime import memory
from shared_core.basics.windows import integer_array, labels, window

# The norm that a packet may lose when its cutoff is chosen automatically.
NEGLIGIBLE_TAIL = 1e-13


class Packet(NamedTuple):
    """Normalized amplitudes of one rotor, on ascending momenta."""

    momenta: np.ndarray
    values: np.ndarray

    @classmethod
    def even(cls, half: np.ndarray) -> Packet:
        """The packet with a_ℓ = a_{−ℓ} proportional to ``half[ℓ]``."""
        values = np.concatenate([half[:0:-1], half])
        return cls(labels(window(len(half) - 1)), values / np.linalg.norm(values))

    @classmethod
    def of(cls, table: Mapping[int, complex]) -> Packet:
        """The packet proportional to a table of amplitudes, whose momenta ascend."""
        values = np.array(list(table.values()), dtype=complex)
        return cls(integer_array(list(table)), values / np.linalg.norm(values))

    def cutoff(self, tail: float = NEGLIGIBLE_TAIL) -> int:
        """The smallest cutoff that leaves out a norm of at most ``tail``."""
        sizes = np.abs(self.momenta)
        order = np.argsort(sizes)[::-1]
        lost = np.cumsum(np.abs(self.values[order]) ** 2)
        return int(sizes[order[np.searchsorted(lost, tail**2, side="right")]])

    def truncated(self, cutoff: int) -> tuple[Packet, float]:
        """The packet projected on a window and normalized, and how far that moved it."""
        inside = np.abs(self.momenta) <= cutoff
        kept, lost = (float(np.linalg.norm(self.values[part])) for part in (inside, ~inside))
        if kept <= NEGLIGIBLE_TAIL:
            raise ValueError(
                f"cutoff={cutoff} leaves out the whole state; use a cutoff of about {self.cutoff()}"
            )
        packet = Packet(self.momenta[inside], self.values[inside] / kept)
        return packet, 2 * math.sin(math.atan2(lost, kept) / 2)

    def table(self) -> Mapping[int, complex]:
        """The amplitude of each momentum."""
        return FrozenMap(zip(self.momenta.tolist(), self.values.tolist(), strict=True))


def reach(spread: float) -> int:
    """The momentum past which a packet with this deviation of ℓ has amplitudes under 1e-20."""
    top = math.ceil(14 * spread) + 30
    require_momenta(2 * top + 1, "a wave packet")
    return top


def require_momenta(count: int, what: str) -> None:
    """Refuse a table of amplitudes that is too long for memory."""
    memory.require(
        256 * count, f"{what} on {memory.format_count(count)} momenta", "make it narrower in ℓ"
    )


def log_bessel(kappa: float, top: int) -> np.ndarray:
    """log(I_ℓ(κ)/I_0(κ)) for ℓ = 0 … top, where even the scaled functions would underflow."""
    # The backward recurrence for I_ℓ/I_{ℓ−1} forgets its starting value on the way down.
    ratio, ratios = 0.0, []
    for ell in range(top + reach(math.sqrt(kappa / 2)), 0, -1):
        ratio = kappa / (2 * ell + kappa * ratio)
        ratios.append(ratio)
    return np.concatenate([[0.0], np.cumsum(np.log(ratios[::-1][:top]))])


def von_mises_packet(kappa: float) -> Packet:
    """I_ℓ(κ)/√I_0(2κ), the amplitudes of the wave function e^{κ cos θ}."""
    return Packet.even(np.exp(log_bessel(kappa, reach(math.sqrt(kappa / 2)))))


def mathieu_packet(strength: float) -> Packet:
    """The ground state of ℓ² − λ cos θ, for λ ≥ 0."""
    from scipy.linalg import eigh_tridiagonal

    # In the basis |0⟩, (|ℓ⟩ + |−ℓ⟩)/√2. SciPy's Mathieu functions fail from about λ = 1000.
    top = reach((strength / 8) ** 0.25)
    couplings = np.full(top, -strength / 2)
    couplings[0] *= math.sqrt(2)
    energies = np.arange(top + 1.0) ** 2
    half = np.abs(eigh_tridiagonal(energies, couplings, select="i", select_range=(0, 0))[1][:, 0])
    half[0] *= math.sqrt(2)
    return Packet.even(half)
