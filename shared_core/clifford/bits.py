"""Bit vectors and Pauli strings held in Python integers, bit k standing for item k."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np


def pack(flags: np.ndarray) -> int:
    """The integer with these bits."""
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def unpack(masks: Sequence[int], width: int) -> np.ndarray:
    """One row of ``width`` booleans for each integer."""
    size = (width + 7) // 8
    raw = np.frombuffer(b"".join([mask.to_bytes(size, "little") for mask in masks]), np.uint8)
    return np.unpackbits(raw.reshape(len(masks), size), 1, width, "little").view(bool)


def transposed(masks: Sequence[int], width: int) -> list[int]:
    """The columns of a bit matrix that is given by its rows."""
    packed = np.packbits(unpack(masks, width).T, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]


def ones(mask: int) -> Iterator[int]:
    """The positions of the set bits, ascending."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


class Pauli(NamedTuple):
    """i^quarters · X^x · Z^z."""

    x: int = 0
    z: int = 0
    quarters: int = 0

    @classmethod
    def from_stim(cls, string: Any) -> Pauli:
        """The same operator as a ``stim.PauliString``."""
        x, z = (int.from_bytes(part, "little") for part in string.to_numpy(bit_packed=True))
        return cls(x, z, ((1, 1j, -1, -1j).index(string.sign) + (x & z).bit_count()) % 4)

    def to_stim(self, qubits: int) -> Any:
        """The same operator as a ``stim.PauliString``."""
        import stim

        xs, zs = unpack([self.x, self.z], qubits)
        sign = (1, 1j, -1, -1j)[(self.quarters - (self.x & self.z).bit_count()) % 4]
        return stim.PauliString.from_numpy(xs=xs, zs=zs, sign=sign)

    def times(self, right: Pauli) -> Pauli:
        """The product, with ``right`` acting first."""
        quarters = self.quarters + right.quarters + 2 * (self.z & right.x).bit_count()
        return Pauli(self.x ^ right.x, self.z ^ right.z, quarters % 4)

    def on(self, bits: int) -> tuple[int, int]:
        """The image of a basis state, and its phase in quarter turns."""
        return bits ^ self.x, (self.quarters + 2 * (self.z & bits).bit_count()) % 4
