"""Two orthonormal bases in which a sum of branches has at most one term for each branch."""

from __future__ import annotations

import functools
import math

import numpy as np

from shared_core.basics.angles import cis
from shared_core.basics.runtime import memory
from shared_core.clifford.bits import Pauli, ones, pack, unpack
from shared_core.engines.stabilizer.branches import Branches
from shared_core.states.labels import group_rows
from shared_core.states.sparse import SparseAmplitudes

# A sum that is this much smaller than its terms is what rounding left of a zero.
_CANCELLED = 1e-15


def syndromes(branches: Branches) -> tuple[np.ndarray, np.ndarray]:
    """For each branch the bits s and the phase w with P|S⟩ = w·T|s⟩, where |S⟩ = T|0…0⟩."""
    qubits, strings = branches.register.qubits, branches.frames.strings()
    images = {Pauli(): Pauli()}
    if others := set(strings) - images.keys():
        inverse = branches.register.inverse_tableau()
        images |= {frame: Pauli.from_stim(inverse(frame.to_stim(qubits))) for frame in others}
    bits = unpack([images[frame].x for frame in strings], qubits).view(np.int8)
    return bits, cis([images[frame].quarters / 4 for frame in strings])


def merge(branches: Branches) -> float:
    """Add up branches that are the same state, so that all are orthogonal, and normalize.

    Returns the squared norm that the sum had.
    """
    branches.settle()
    if not branches.distinct():
        momenta = branches.momentum_table(branches.varying())
        bits, phases = syndromes(branches)
        first, group = group_rows(np.hstack([bits[:, bits.any(axis=0)], momenta]))
        terms = branches.weights * phases
        totals = np.bincount(group, terms.real) + 1j * np.bincount(group, terms.imag)
        kept = np.abs(totals) > _CANCELLED * np.bincount(group, np.abs(terms))
        branches.select(first[kept])
        branches.weights = totals[kept] / phases[first[kept]]
    norm = float(np.linalg.norm(branches.weights))
    branches.weights = branches.weights / norm
    return norm**2


def _flippers(branches: Branches) -> dict[int, Pauli]:
    """Stabilizers that generate every flip, keyed by a qubit that no other of them flips."""
    tableau = branches.register.inverse_tableau().inverse()
    found: dict[int, Pauli] = {}
    pivots = 0
    for k in range(len(tableau)):
        row = _cleared(Pauli.from_stim(tableau.z_output(k)), found, pivots)
        if row.x:
            pivot = row.x.bit_length() - 1
            found = {q: g.times(row) if g.x >> pivot & 1 else g for q, g in found.items()}
            found[pivot] = row
            pivots |= 1 << pivot
    return found


def _cleared(pauli: Pauli, flippers: dict[int, Pauli], pivots: int) -> Pauli:
    """The string times the stabilizers that stop it flipping any pivot."""
    for pivot in ones(pauli.x & pivots):
        pauli = pauli.times(flippers[pivot])
    return pauli


class Expansion:
    """Orthogonal branches, written out over the computational basis.

    With g_i the stabilizers that flip bits, branch k is values[k]·Σ_y (−1)^{y·t_k} g^y|c_k⟩|ℓ_k⟩,
    times a common `scale`. The t_k are rows of ``characters``, and the c_k are ``corners``.
    """

    def __init__(self, branches: Branches) -> None:
        self._register, self.qubits = branches.register, branches.register.qubits
        self._flippers = _flippers(branches)
        self._pivots = sum(1 << pivot for pivot in self._flippers)
        self.generators = list(self._flippers.values())
        some = pack(np.array(self._register.some_basis_state(), dtype=bool))
        self._origin = _cleared(Pauli(some), self._flippers, self._pivots).x
        strings = branches.frames.strings()
        terms = {frame: self._term(frame) for frame in set(strings)}
        corners, quarters, characters = zip(*(terms[frame] for frame in strings), strict=True)
        self.corners = unpack(corners, self.qubits)
        self.characters = unpack(characters, len(self.generators))
        self.values = branches.weights * cis(np.array(quarters) / 4)
        self.momenta = branches.momentum_table()

    def _term(self, frame: Pauli) -> tuple[int, int, int]:
        character = sum(
            ((frame.x & g.z ^ frame.z & g.x).bit_count() & 1) << i
            for i, g in enumerate(self.generators)
        )
        return *_cleared(frame, self._flippers, self._pivots).on(self._origin), character

    @functools.cached_property
    def scale(self) -> complex:
        """The shared state's amplitude at the origin. Its phase takes a replay of the circuit."""
        eighths = self._register.phase_at(self._origin)
        # An odd number of eighths is (±1 ± i)/√2, so an even total power of √2 stays exact.
        halves, odd = divmod(len(self.generators) + eighths % 2, 2)
        size = math.ldexp(math.sqrt(0.5) if odd else 1.0, -halves)
        return size * complex(cis(eighths // 2 / 4)) * (1 + 1j * (eighths % 2))

    @functools.cached_property
    def _classes(self) -> dict[tuple[bytes, tuple[int, ...]], list[int]]:
        """The branches that share each corner and momenta, and so can interfere."""
        classes: dict[tuple[bytes, tuple[int, ...]], list[int]] = {}
        for k, (corner, ell) in enumerate(zip(self.corners, self.momenta.tolist(), strict=True)):
            classes.setdefault((corner.tobytes(), tuple(ell)), []).append(k)
        return classes

    @property
    def size(self) -> int:
        """A bound on the number of nonzero amplitudes."""
        return len(self._classes) << len(self.generators)

    def amplitude(self, bits: np.ndarray, momenta: tuple[int, ...]) -> complex:
        """⟨bits, momenta|state⟩."""
        target = pack(bits)
        flips = Pauli()
        for pivot in ones(target & self._pivots):
            flips = flips.times(self._flippers[pivot])
        corner = target ^ flips.x
        rows = self._classes.get((unpack([corner], self.qubits).tobytes(), momenta))
        if rows is None:
            return 0j
        signs = 1 - 2 * (self.characters[rows][:, bits[list(self._flippers)]].sum(axis=1) % 2)
        return complex(self.values[rows] @ signs * cis(flips.on(corner)[1] / 4) * self.scale)

    def sparse(self) -> SparseAmplitudes:
        """Every nonzero amplitude."""
        wires = self.qubits + self.momenta.shape[1]
        memory.require(
            self.size * (96 + 20 * wires),
            f"a list of {memory.format_count(self.size)} amplitudes",
            "ask for single amplitudes, expectations or samples instead",
        )
        first = [rows[0] for rows in self._classes.values()]
        place = self.characters @ (1 << np.arange(len(self.generators)))
        values = np.zeros((len(first), 1 << len(self.generators)), dtype=complex)
        for line, rows in zip(values, self._classes.values(), strict=True):
            line[place[rows]] = self.values[rows]
        floor = _CANCELLED * np.abs(values).sum(axis=1, keepdims=True)
        bits, quarters = self.corners[first][:, None], np.zeros((len(first), 1), dtype=int)
        for i, g in enumerate(self.generators):
            # One stage of a Walsh–Hadamard transform, and one doubling of the basis states.
            low, high = np.moveaxis(values.reshape(-1, 2, 1 << i), 1, 0)
            values = np.stack([low + high, low - high], axis=1).reshape(values.shape)
            x, z = unpack([g.x, g.z], self.qubits)
            turned = quarters + g.quarters + 2 * bits[..., z].sum(axis=-1)
            bits, quarters = np.hstack([bits, bits ^ x]), np.hstack([quarters, turned])
        kept = np.abs(values) > floor
        labels = np.hstack([bits[kept].view(np.int8), self.momenta[first][kept.nonzero()[0]]])
        values = values[kept] * cis(quarters[kept] % 4 / 4) * self.scale
        return SparseAmplitudes(self.qubits, labels, values)
