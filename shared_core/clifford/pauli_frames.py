"""Many Pauli strings, stored so that a gate updates all of them at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from shared_core.clifford.bits import Pauli, ones, pack, transposed, unpack

# Stim's name for each named qubit gate that is Clifford.
STIM_NAMES = {name: name for name in ("H", "S", "X", "Y", "Z", "CX", "CZ", "SWAP")}
STIM_NAMES["SDG"] = "S_DAG"


class Frames:
    """The strings i^(low + 2·high)·X^x·Z^z. Bit k of every integer belongs to string k."""

    def __init__(self, count: int, xs: list[int], zs: list[int]) -> None:
        self.count, self.xs, self.zs = count, xs, zs
        self.low = self.high = 0

    def _turn(self, mask: int) -> None:
        """Multiply the masked strings by i."""
        self.high ^= self.low & mask
        self.low ^= mask

    def multiply(self, letter: str, qubit: int, mask: int) -> None:
        """Multiply the masked strings on the left by one Pauli letter."""
        if letter in "ZY":
            self.high ^= mask & self.xs[qubit]
            self.zs[qubit] ^= mask
        if letter in "XY":
            self.xs[qubit] ^= mask
        if letter == "Y":
            self._turn(mask)

    def absorb(self, pauli: Pauli, mask: int) -> None:
        """Multiply the masked strings on the right."""
        for qubit in ones(pauli.x):
            self.high ^= mask & self.zs[qubit]
            self.xs[qubit] ^= mask
        for qubit in ones(pauli.z):
            self.zs[qubit] ^= mask
        for _ in range(pauli.quarters):
            self._turn(mask)

    def conjugate(self, name: str, qubits: Sequence[int]) -> None:
        """Replace each string P by GPG†, for the gate G that Stim knows by this name."""
        xs, zs, a, b = self.xs, self.zs, qubits[0], qubits[-1]
        match name:
            case "CX":
                xs[b] ^= xs[a]
                zs[a] ^= zs[b]
            case "H":
                self.high ^= xs[a] & zs[a]
                xs[a], zs[a] = zs[a], xs[a]
            case "S" | "S_DAG":
                self._turn(xs[a])
                self.high ^= xs[a] * (name != "S")
                zs[a] ^= xs[a]
            case "CZ":
                self.high ^= xs[a] & xs[b]
                zs[a] ^= xs[b]
                zs[b] ^= xs[a]
            case "SWAP":
                xs[a], xs[b], zs[a], zs[b] = xs[b], xs[a], zs[b], zs[a]
            case _:
                self.high ^= xs[a] * (name != "X") ^ zs[a] * (name != "Z")

    def take_phases(self) -> np.ndarray:
        """Each string's power of i, which is then set to zero."""
        low, high = unpack([self.low, self.high], self.count)
        self.low = self.high = 0
        return low + 2 * high.astype(int)

    def strings(self) -> list[Pauli]:
        """The strings, without their phases."""
        return list(map(Pauli, transposed(self.xs, self.count), transposed(self.zs, self.count)))

    def selected(self, rows: np.ndarray) -> Frames:
        """The listed strings, without their phases."""
        xs, zs = (
            [mask and pack(unpack([mask], self.count)[0, rows]) for mask in masks]
            for masks in (self.xs, self.zs)
        )
        return Frames(len(rows), xs, zs)
