"""The storage of a state that the Clifford engine returns."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from shared_core.basics.angles import cis
from shared_core.basics.windows import Cutoffs, Windows
from shared_core.clifford.bits import Pauli, ones, pack, transposed
from shared_core.clifford.pauli_frames import Frames
from shared_core.engines.stabilizer.bases import Expansion, syndromes
from shared_core.engines.stabilizer.branches import Branches
from shared_core.engines.stabilizer.purification import purified, stabilizer_entropy
from shared_core.operators.algebra import (
    ONE,
    Factor,
    Monomial,
    Operator,
    Term,
    exact_sum,
    exact_terms,
)
from shared_core.operators.coefficients import scaled, times
from shared_core.operators.turned import Rotation
from shared_core.states.interface import SHORT_LIST, Amplitudes, Coherences
from shared_core.states.sparse import SparseAmplitudes, length

# Up to this many amplitudes, listing them is the quickest way to a sum.
_LONG_LIST = 2**18


def branches_of(data: Amplitudes) -> Branches:
    """A working copy of any state."""
    if isinstance(data, StabilizerAmplitudes):
        return data.branches.copy()
    return Branches.of(data.sparse())


def _conjugated(paulis: tuple[tuple[int, str], ...], tableau: Any) -> Pauli:
    """The image of a Pauli string under a ``stim.Tableau``."""
    outputs = {"X": tableau.x_output, "Y": tableau.y_output, "Z": tableau.z_output}
    images = (Pauli.from_stim(outputs[letter](qubit)) for qubit, letter in paulis)
    return functools.reduce(Pauli.times, images, Pauli())


def _letters(pauli: Pauli, numbers: Any) -> tuple[tuple[tuple[int, str], ...], complex]:
    """The string as letters on renumbered qubits, and the factor before them."""
    x, z, quarters = pauli
    letters = tuple((numbers[q], " XZY"[(x >> q & 1) + 2 * (z >> q & 1)]) for q in ones(x | z))
    return letters, (1, 1j, -1, -1j)[(quarters - (x & z).bit_count()) % 4]


def _conjugated_operator(operator: Operator, tableau: Any) -> Operator:
    """The operator with each Pauli string replaced by its image under a ``stim.Tableau``."""
    terms = []
    for (paulis, factors), coefficient in exact_terms(operator):
        letters, sign = _letters(_conjugated(paulis, tableau), range(len(tableau)))
        terms.append((Monomial(letters, factors), times(coefficient, complex(sign))))
    return Operator(terms)


class StabilizerAmplitudes(Amplitudes):
    """Orthogonal branches Σ a_k P_k|S⟩|ℓ_k⟩. They must not change while this is in use."""

    explicit = False

    def __init__(self, branches: Branches) -> None:
        branches.settle()
        self.qubits, self.branches = branches.register.qubits, branches

    def __reduce__(self) -> tuple[Any, ...]:
        return StabilizerAmplitudes, (self.branches,)

    @functools.cached_property
    def windows(self) -> Windows:
        return tuple(
            range(ell, ell + 1) if type(ell) is int else range(ell.min(), ell.max() + 1)
            for ell in self.branches.momenta
        )

    @functools.cached_property
    def expansion(self) -> Expansion:
        """The state over the computational basis."""
        return Expansion(self.branches)

    @property
    def size(self) -> int:
        return self.expansion.size

    def sparse(self) -> SparseAmplitudes:
        return self.expansion.sparse()

    def box(self, windows: Windows) -> np.ndarray:
        return self.expansion.sparse().box(windows)

    def amplitude(self, labels: Sequence[int]) -> complex:
        bits = np.array(labels[: self.qubits], dtype=bool)
        return self.expansion.amplitude(bits, tuple(labels[self.qubits :]))

    def norm(self) -> float:
        return length(self.branches.weights)

    def scaled(self, factor: complex, rotation: Rotation = ()) -> StabilizerAmplitudes:
        branches = self.branches.copy()
        branches.weights = branches.weights * factor
        for phi, momenta in zip(rotation, branches.momenta, strict=False):
            branches.add_phase(phi, momenta)
        return StabilizerAmplitudes(branches)

    def applied(self, operator: Operator, cutoffs: Cutoffs) -> Amplitudes:
        conjugated = _conjugated_operator(operator, self.branches.register.inverse_tableau())
        return self._redone(self._undone(self.branches).applied(conjugated, cutoffs))

    def plus(self, own: complex, other: Amplitudes, theirs: complex) -> Amplitudes:
        if isinstance(other, StabilizerAmplitudes) and self._shares_register(other):
            addend = self._undone(other.branches)
        elif self.size <= _LONG_LIST or (other.explicit and other.size > SHORT_LIST):
            return super().plus(own, other, theirs)
        else:
            circuit = self.branches.register.inverse_tableau().to_circuit("elimination")
            moved = StabilizerAmplitudes(branches_of(other))._after(circuit)
            if moved.size > self.size:
                return super().plus(own, other, theirs)
            # The circuit is T† only up to a phase, which this state reveals.
            phase = self._after(circuit).sparse().matrix_element(ONE, self._undone(self.branches))
            addend = moved.sparse().scaled(phase / abs(phase))
        return self._redone(self._undone(self.branches).plus(own, addend, theirs))

    def _shares_register(self, other: StabilizerAmplitudes) -> bool:
        return self.branches.register.lines == other.branches.register.lines

    def _undone(self, branches: Branches) -> SparseAmplitudes:
        """T† of some branches on this |S⟩ = T|0…0⟩, which makes each of them one basis state."""
        own = Branches(self.branches.register, branches.weights, branches.frames, branches.momenta)
        bits, phases = syndromes(own)
        labels = np.hstack([bits, own.momentum_table()])
        return SparseAmplitudes(self.qubits, labels, own.weights * phases)

    def _redone(self, image: SparseAmplitudes) -> Amplitudes:
        """The inverse of `_undone`."""
        if not image.size:
            return image
        register, n = self.branches.register, self.qubits
        tableau, flips = register.inverse_tableau().inverse(), image.labels[:, :n].astype(bool)
        strings = [Pauli.from_stim(tableau(Pauli(pack(row)).to_stim(n))) for row in flips]
        xs, zs, quarters = zip(*strings, strict=True)
        frames = Frames(image.size, transposed(xs, n), transposed(zs, n))
        momenta = [column.astype(object) for column in image.labels.T[n:]]
        weights = image.values * cis(np.array(quarters) / 4)
        return StabilizerAmplitudes(Branches(register.copy(), weights, frames, momenta))

    def total_momentum(self) -> int | None:
        return SparseAmplitudes(
            0, self.branches.momentum_table(), self.branches.weights
        ).total_momentum()

    def tensor(self, other: Amplitudes, first: bool = True) -> Amplitudes:
        ours, theirs = self.branches, branches_of(other)
        return StabilizerAmplitudes(ours.tensor(theirs) if first else theirs.tensor(ours))

    def marginal(self, axis: int) -> tuple[np.ndarray, np.ndarray]:
        return purified(self.branches, [axis]).marginal(0)

    def factor(self, axes: Sequence[int], spans: Windows) -> np.ndarray:
        # A purification has up to 4ᵏ terms for k qubits, and the whole state up to 2ⁿ.
        if 2 * sum(axis < self.qubits for axis in axes) > self.qubits:
            return self.expansion.sparse().factor(axes, spans)
        return purified(self.branches, axes).factor(range(len(axes)), spans)

    def entropy(self, axes: Sequence[int]) -> float:
        if len(self.branches) == 1:
            return stabilizer_entropy(self.branches.register, [a for a in axes if a < self.qubits])
        if 2 * sum(axis < self.qubits for axis in axes) > self.qubits:
            axes = sorted(set(range(len(self.spans))).difference(axes))
        return purified(self.branches, axes).entropy(range(len(axes)))

    def coherences(self, axis: int) -> Coherences:
        return purified(self.branches, [axis]).coherences(0)

    def angle_series(self, axis: int) -> tuple[np.ndarray, np.ndarray]:
        return purified(self.branches, [axis]).angle_series(0)

    def angle_density(self, axis: int, angles: np.ndarray) -> np.ndarray:
        return purified(self.branches, [axis]).angle_density(0, angles)

    @functools.cached_property
    def _core(self) -> tuple[SparseAmplitudes, int, dict[int, int]]:
        """T†|state⟩, where |S⟩ = T|0…0⟩, without the wires that hold one label throughout.

        It comes with a mask of the qubits it keeps, and the place of each rotor it keeps. The
        other qubits are |0⟩.
        """
        bits, phases = syndromes(self.branches)
        used, rotors = np.asarray(bits.any(axis=0)), self.branches.varying()
        labels = np.hstack([bits[:, used], self.branches.momentum_table(rotors)])
        core = SparseAmplitudes(int(used.sum()), labels, self.branches.weights * phases)
        return core, pack(used), {j: place for place, j in enumerate(rotors)}

    def _core_terms(self, operator: Operator) -> Iterator[Term]:
        """T†·operator·T, with the wires that the core leaves out replaced by their values."""
        _, used, rotors = self._core
        qubits = {q: place for place, q in enumerate(ones(used))}
        inverse = self.branches.register.inverse_tableau()
        for (paulis, factors), coefficient in exact_terms(operator):
            x, z, quarters = _conjugated(paulis, inverse)
            fixed = [factor for factor in factors if factor.rotor not in rotors]
            if x & ~used or any(factor.shift for factor in fixed):
                continue
            letters, sign = _letters(Pauli(x, z & used, quarters), qubits)
            for j, _, power in fixed:
                coefficient = scaled(coefficient, int(self.branches.momenta[j]) ** power)
            moved = tuple(Factor(rotors[j], m, k) for j, m, k in factors if j in rotors)
            yield Monomial(letters, moved), times(coefficient, complex(sign))

    def matrix_element(self, operator: Operator, ket: Amplitudes) -> complex:
        if ket is self:
            core = self._core[0]
            return core.matrix_element(exact_sum(self._core_terms(operator)), core)
        if not isinstance(ket, StabilizerAmplitudes):
            return self._against_list(operator, ket.sparse())
        if self._shares_register(ket):
            conjugated = _conjugated_operator(operator, self.branches.register.inverse_tableau())
            bra = self._undone(self.branches)
            return bra.matrix_element(conjugated, self._undone(ket.branches))
        if ket.expansion.size <= SHORT_LIST:
            return self._against_list(operator, ket.sparse())
        # Undo the ket's tableau on both sides, which leaves it one amplitude for each branch.
        inverse = ket.branches.register.inverse_tableau()
        circuit = inverse.to_circuit("elimination")
        return self._after(circuit)._against_list(
            _conjugated_operator(operator, inverse), ket._after(circuit).sparse()
        )

    def _after(self, circuit: Any) -> StabilizerAmplitudes:
        branches = self.branches.copy()
        for line in circuit:
            for group in line.target_groups():
                branches.qubit_gate(line.name, [target.value for target in group])
        return StabilizerAmplitudes(branches)

    def _against_list(self, operator: Operator, ket: SparseAmplitudes) -> complex:
        bra = self.sparse() if self.expansion.size <= 50 * len(ket.values) else _Lookup(self)
        return bra.matrix_element(operator, ket)


class _Lookup(SparseAmplitudes):
    """A bra too long to list. A matrix element needs only to look up some of its amplitudes."""

    def __init__(self, data: Amplitudes) -> None:
        self.qubits, self._data = data.qubits, data

    def lookup(self, columns: Sequence[np.ndarray], count: int) -> np.ndarray:
        rows = zip(*(column.tolist() for column in columns), strict=True)
        return np.array([self._data.amplitude(row) for row in rows])
