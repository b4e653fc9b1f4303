"""The working state Σ a_k P_k|S⟩|ℓ_k⟩, and how each elementary gate changes it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, ClassVar, TypeAlias

import numpy as np

from shared_core import gates
from shared_core.basics.angles import cis, exact_turns, warn_if_unresolved
from shared_core.basics.runtime import memory
from shared_core.basics.windows import SAFE_INTEGER, integer_array
from shared_core.clifford.bits import pack
from shared_core.clifford.pauli_frames import STIM_NAMES, Frames
from shared_core.engines.stabilizer.register import Register
from shared_core.engines.stabilizer.small_integers import SmallIntegers
from shared_core.states.labels import group_rows
from shared_core.states.sparse import SparseAmplitudes

# A Python int that all branches share, or an array of Python ints with one for each. Where phases
# are dropped, it may be `SmallIntegers` instead.
Column: TypeAlias = Any
Wires: TypeAlias = Sequence[int]


def bytes_for(count: int, qubits: int, rotors: int) -> int:
    """The memory that this many branches take, with the temporaries of a query."""
    return count * (400 + 4 * qubits + 64 * rotors)


def require_branches(count: int, qubits: int, rotors: int) -> None:
    """Refuse more branches than memory holds."""
    memory.require(
        bytes_for(count, qubits, rotors),
        f"a Clifford simulation of {memory.format_count(count)} branches",
        "start fewer rotors in a superposition, or propagate the observable instead of the state",
    )


def _column(values: np.ndarray) -> Column:
    return int(values[0]) if (values == values[0]).all() else values.astype(object)


class Branches:
    """A stabilizer ``register``, and for each branch a weight, a Pauli frame and momenta.

    Gates add their phases to exact sums, and `settle` moves those into the weights. Columns of
    momenta are replaced and never changed in place, so copies can share them.
    """

    def __init__(
        self, register: Register, weights: np.ndarray, frames: Frames, momenta: list[Column]
    ) -> None:
        self.register, self.weights, self.frames, self.momenta = register, weights, frames, momenta
        # A numerator for each denominator, in turns. One common denominator could grow for ever.
        self._phases: dict[int, Column] = {}
        self._framed = len(weights) > 1 or any(frames.xs) or any(frames.zs)

    @classmethod
    def of(cls, entries: SparseAmplitudes) -> Branches:
        """One branch for each nonzero amplitude."""
        n, labels, values = entries.qubits, entries.labels, entries.values
        require_branches(int(np.count_nonzero(values)), n, labels.shape[1] - n)
        labels, values = labels[values != 0], values[values != 0]
        first = labels[0, :n]
        register = Register(n, [f"X {qubit}" for qubit in np.flatnonzero(first)])
        flips = [pack(column) for column in (labels[:, :n] != first).T]
        momenta = [_column(column) for column in labels[:, n:].T]
        return cls(register, values.astype(complex), Frames(len(values), flips, [0] * n), momenta)

    def __len__(self) -> int:
        return len(self.weights)

    def copy(self) -> Branches:
        """Branches that change independently."""
        self.settle()
        frames = Frames(len(self), self.frames.xs.copy(), self.frames.zs.copy())
        return Branches(self.register.copy(), self.weights, frames, self.momenta.copy())

    def tensor(self, other: Branches) -> Branches:
        """The product state, with these qubits first, and likewise these rotors."""
        register = self.register.tensor(other.register)
        count = len(self) * len(other)
        require_branches(count, register.qubits, len(self.momenta) + len(other.momenta))
        left, right = self.copy(), other.copy()
        for factor, rows in zip((left, right), np.divmod(range(count), len(other)), strict=True):
            factor.select(rows)
        frames = Frames(count, left.frames.xs + right.frames.xs, left.frames.zs + right.frames.zs)
        return Branches(
            register, left.weights * right.weights, frames, left.momenta + right.momenta
        )

    def settle(self) -> None:
        """Move every phase into the weights."""
        if self._phases or self.frames.low or self.frames.high:
            total = sum((top << 128) // bottom for bottom, top in self._phases.items())
            # Rounding to 64 bits leaves a whole number of quarter turns exact.
            turns = np.asarray(((total + 2**63) >> 64) % 2**64 / 2**64, dtype=float)
            self.weights = self.weights * cis(turns) * cis(self.frames.take_phases() / 4)
            self._phases = {}

    def select(self, rows: np.ndarray) -> None:
        """Keep the listed branches, as often as each is listed."""
        self.settle()
        self.weights, self.frames = self.weights[rows], self.frames.selected(rows)
        self.momenta = [ell if type(ell) is int else _column(ell[rows]) for ell in self.momenta]
        self._framed |= len(rows) > 1

    def momentum_table(self, rotors: Wires | None = None) -> np.ndarray:
        """One row for each branch, and one column for each rotor."""
        columns = self.momenta if rotors is None else [self.momenta[j] for j in rotors]
        fit = all(
            type(c) is SmallIntegers or (type(c) is int and abs(c) < SAFE_INTEGER) for c in columns
        )
        table = np.empty((len(columns), len(self)), dtype=np.int64 if fit else object)
        for place, column in enumerate(columns):
            table[place] = column
        return np.ascontiguousarray(table.T if fit else integer_array(table.T))

    def varying(self) -> list[int]:
        """The rotors whose momenta may differ between branches."""
        return [j for j, ell in enumerate(self.momenta) if type(ell) is not int]

    def distinct(self) -> bool:
        """Whether no two branches have the same momenta."""
        count = len(self)
        return count == 1 or len(group_rows(self.momentum_table(self.varying()))[0]) == count

    def apply(self, gate: gates.Gate, qubits: Wires, rotors: Wires) -> None:
        """Apply a gate that the engine admits."""
        self.RULES.get(type(gate), Branches._rewritten)(self, gate, qubits, rotors)

    def add_phase(self, fraction: Fraction, counts: Column = 1) -> None:
        """Add ``fraction * counts`` turns to the phase of each branch."""
        warn_if_unresolved(fraction, counts)
        bottom = fraction.denominator
        self._phases[bottom] = (self._phases.get(bottom, 0) + fraction.numerator * counts) % bottom

    def qubit_gate(self, name: str, qubits: Wires) -> None:
        """Apply the gate that Stim knows by this name."""
        self.register.lines.append(
            f"{name} {qubits[0]}" if len(qubits) == 1 else f"{name} {qubits[0]} {qubits[1]}"
        )
        if self._framed:
            self.frames.conjugate(name, qubits)

    def _rewritten(self, gate: gates.Gate, qubits: Wires, rotors: Wires) -> None:
        report = gate.clifford_report()
        assert report.gates is not None, report.reason
        self.add_phase(exact_turns(report.global_phase))
        for part, own_qubits, own_rotors in report.gates:
            self.apply(part, [qubits[q] for q in own_qubits], [rotors[j] for j in own_rotors])

    # These read `_arguments`, as an attribute of a gate costs more than most of the rules do.

    def _qubit_gate(self, gate: gates.Gate, qubits: Wires, rotors: Wires) -> None:
        name = gate._arguments["unitary"]
        if type(name) is str and name in STIM_NAMES:
            self.qubit_gate(STIM_NAMES[name], qubits)
        else:
            self._rewritten(gate, qubits, rotors)

    def _gamma(self, gate: gates.Gate, qubits: Wires, rotors: Wires) -> None:
        ell = self.momenta[rotors[0]]
        if type(ell) is not int:
            odd = pack((ell & 1).astype(bool))
            for letter, qubit in zip(gate._arguments["pauli"], qubits, strict=True):
                self.frames.multiply(letter, qubit, odd)
        elif ell & 1:
            for letter, qubit in zip(gate._arguments["pauli"], qubits, strict=True):
                if letter != "I":
                    self.qubit_gate(letter, (qubit,))

    def _shift(self, gate: gates.Gate, qubits: Wires, rotors: Wires) -> None:
        self.momenta[rotors[0]] = self.momenta[rotors[0]] + gate._arguments["m"]

    def _reflect(self, gate: gates.Gate, qubits: Wires, rotors: Wires) -> None:
        self.momenta[rotors[0]] = -self.momenta[rotors[0]]

    def _sum(self, gate: gates.Gate, qubits: Wires, rotors: Wires) -> None:
        momenta, (control, target) = self.momenta, rotors
        momenta[target] = momenta[target] + gate._arguments["k"] * momenta[control]

    def _swap(self, gate: gates.Gate, qubits: Wires, rotors: Wires) -> None:
        momenta, (a, b) = self.momenta, rotors
        momenta[a], momenta[b] = momenta[b], momenta[a]

    def _lattice_map(self, gate: gates.Gate, qubits: Wires, rotors: Wires) -> None:
        before = [self.momenta[j] for j in rotors]
        for j, row in zip(rotors, gate._arguments["A"], strict=True):
            self.momenta[j] = sum(a * ell for a, ell in zip(row, before, strict=True) if a)

    def _linear_phase(self, gate: gates.Gate, qubits: Wires, rotors: Wires) -> None:
        self.add_phase(exact_turns(gate._arguments["phi"]), self.momenta[rotors[0]])

    def _square_phase(self, gate: gates.Gate, qubits: Wires, rotors: Wires) -> None:
        ell = self.momenta[rotors[0]]
        self.add_phase(exact_turns(gate._arguments["alpha"]), ell * (ell + 1) // 2)

    def _cross_phase(self, gate: gates.Gate, qubits: Wires, rotors: Wires) -> None:
        product = self.momenta[rotors[0]] * self.momenta[rotors[1]]
        self.add_phase(exact_turns(gate._arguments["alpha"]), product)

    def _prepare(self, gate: gates.Gate, qubits: Wires, rotors: Wires) -> None:
        """Split every branch. The rotor is known to be at ℓ = 0."""
        momenta, values = prepared(gate)
        count = len(self) * len(values)
        require_branches(count, self.register.qubits, len(self.momenta))
        rows, picks = np.divmod(np.arange(count), len(values))
        if len(values) > 1:
            self.select(rows)
        self.weights = self.weights * values[picks]
        self.momenta[rotors[0]] = _column(momenta[picks])

    RULES: ClassVar[Mapping[type, Callable[..., None]]] = {
        gates.QubitGate: _qubit_gate,
        gates.Gamma: _gamma,
        gates.RotorX: _shift,
        gates.PAR: _reflect,
        gates.SUM: _sum,
        gates.RotorSwap: _swap,
        gates.LatticeMap: _lattice_map,
        gates.RotorZ: _linear_phase,
        gates.QUAD: _square_phase,
        gates.CPHS: _cross_phase,
        gates.PrepareRotor: _prepare,
    }


def prepared(gate: gates.Gate) -> tuple[np.ndarray, np.ndarray]:
    """The momenta of the state that a `PrepareRotor` makes, and its normalized amplitudes."""
    values = np.array(list(gate.amplitudes.values()), dtype=complex)
    return np.array(list(gate.amplitudes), dtype=object), values / np.linalg.norm(values)
