"""Weyl operators carried through elementary Clifford gates, one gate at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, NoReturn

import numpy as np

from shared_core.basics import checks
from shared_core.basics.angles import exact_turns
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import Instruction, Operation, Snapshot
from shared_core.clifford import matrices
from shared_core.gates.base import Gate, require_bound
from shared_core.gates.criteria import Undecidable
from shared_core.gates.criteria.gates import may_be_clifford
from shared_core.gates.criteria.magnified import magnified_rounding

# The X and Z bits of each Pauli letter.
LETTER_BITS = {"I": (0, 0), "X": (1, 0), "Z": (0, 1), "Y": (1, 1)}
_NO_PHASE = Fraction(0)


class Frame:
    """Operators i^quarters e^{2πi·phase/turn} W((x, z), m, 2π·phi/turn), and W → UWU†.

    Each list has an item for each wire. An item is an integer, for one operator, or an array of
    them, for many at once. Items are replaced and never changed in place, so they may be shared.

    Where ``affine`` is 1, gates on rotors act on the state e^{2πi·phase/turn}|m⟩ instead.
    """

    def __init__(self, q: Sequence[Any], m: Sequence[Any], phi: Sequence[Any], turn: int) -> None:
        self.x, self.z = list(q[: len(q) // 2]), list(q[len(q) // 2 :])
        self.m, self.phi, self.turn = list(m), list(phi), turn
        self.quarters: Any = 0
        self.phase: Any = 0
        self.affine: Any = 0

    def apply(self, operations: Iterable[Operation]) -> None:
        """Conjugate by elementary gates, whose angles are whole multiples of 1/turn."""
        for item in operations:
            _RULES[rule_name(item.gate)](self, item.gate, *item.qubits, *item.rotors)

    @property
    def total_phase(self) -> Any:
        """The whole scalar, in units of 1/turn."""
        quarters = self.quarters & 3
        exact = quarters.astype(object) if isinstance(quarters, np.ndarray) else quarters
        return (self.phase + exact * (self.turn // 4)) % self.turn

    def _count(self, angle: float) -> int:
        fraction = exact_turns(angle)
        return fraction.numerator * (self.turn // fraction.denominator)

    def _hadamard(self, _: Gate, i: int) -> None:
        self.quarters = self.quarters + 2 * (self.x[i] & self.z[i])
        self.x[i], self.z[i] = self.z[i], self.x[i]

    def _root_z(self, gate: Gate, i: int) -> None:
        self.quarters = self.quarters + (self.x[i] if gate.unitary == "S" else -self.x[i])
        self.z[i] = self.z[i] ^ self.x[i]

    def _pauli(self, gate: Gate, i: int) -> None:
        a, b = LETTER_BITS[gate.unitary]
        self.quarters = self.quarters + 2 * (a * self.z[i] + b * self.x[i])

    def _cx(self, _: Gate, control: int, target: int) -> None:
        self.x[target] = self.x[target] ^ self.x[control]
        self.z[control] = self.z[control] ^ self.z[target]

    def _cz(self, _: Gate, i: int, j: int) -> None:
        self.quarters = self.quarters + 2 * (self.x[i] & self.x[j])
        self.z[i], self.z[j] = self.z[i] ^ self.x[j], self.z[j] ^ self.x[i]

    def _swap(self, _: Gate, i: int, j: int) -> None:
        for part in (self.x, self.z):
            part[i], part[j] = part[j], part[i]

    def _rotor_x(self, gate: Gate, j: int) -> None:
        self.phase = (self.phase - gate.m * self.phi[j] * (1 - self.affine)) % self.turn
        self.m[j] = self.m[j] + gate.m * self.affine

    def _rotor_z(self, gate: Gate, j: int) -> None:
        self.phase = (self.phase + self._count(gate.phi) * self.m[j]) % self.turn

    def _reflect(self, _: Gate, j: int) -> None:
        self.m[j], self.phi[j] = -self.m[j], -self.phi[j]

    def _sum(self, gate: Gate, control: int, target: int) -> None:
        k = gate.k
        self.m[target] = self.m[target] + k * self.m[control]
        self.phi[control] = (self.phi[control] - k * self.phi[target]) % self.turn

    def _rotor_swap(self, _: Gate, i: int, j: int) -> None:
        for part in (self.m, self.phi):
            part[i], part[j] = part[j], part[i]

    def _lattice(self, gate: Gate, *rotors: int) -> None:
        A = np.array(gate.A, dtype=object)
        m = A @ np.array([self.m[j] for j in rotors], dtype=object)
        phi = np.array([self.phi[j] for j in rotors], dtype=object)
        phi = matrices.unimodular_inverse(A).T @ phi % self.turn
        for place, j in enumerate(rotors):
            self.m[j], self.phi[j] = m[place], phi[place]

    def _quad(self, gate: Gate, j: int) -> None:
        alpha, m = self._count(gate.alpha), self.m[j]
        self.phase = (self.phase + alpha * (m * (m + 1) // 2)) % self.turn
        self.phi[j] = self.phi[j] + alpha * m

    def _cphs(self, gate: Gate, i: int, j: int) -> None:
        alpha = self._count(gate.alpha)
        kick = alpha * self.m[i]
        self.phase = self.phase + kick * self.m[j]
        self.phi[i], self.phi[j] = self.phi[i] + alpha * self.m[j], self.phi[j] + kick

    def _gamma(self, gate: Gate, *wires: int) -> None:
        # Γ (Q ⊗ X(m)) Γ = P^m Q ⊗ X(m), times Z(π) if P and Q anticommute.
        *qubits, j = wires
        odd = self.m[j] & 1
        odd = odd.astype(np.int64) if isinstance(odd, np.ndarray) else odd
        clash = 0 * odd
        for letter, i in zip(gate.pauli, qubits, strict=True):
            a, b = LETTER_BITS[letter]
            clash = clash ^ (a & self.z[i]) ^ (b & self.x[i])
            self.quarters = self.quarters + odd * (a * b + 2 * b * self.x[i])
            self.x[i], self.z[i] = self.x[i] ^ (a & odd), self.z[i] ^ (b & odd)
        clash = clash.astype(object) if isinstance(clash, np.ndarray) else clash
        self.phi[j] = self.phi[j] + clash * (self.turn // 2)


_RULES: dict[str, Callable[..., None]] = {
    "H": Frame._hadamard,
    "S": Frame._root_z,
    "SDG": Frame._root_z,
    "X": Frame._pauli,
    "Y": Frame._pauli,
    "Z": Frame._pauli,
    "CX": Frame._cx,
    "CZ": Frame._cz,
    "SWAP": Frame._swap,
    "RotorX": Frame._rotor_x,
    "RotorZ": Frame._rotor_z,
    "PAR": Frame._reflect,
    "SUM": Frame._sum,
    "RotorSwap": Frame._rotor_swap,
    "LatticeMap": Frame._lattice,
    "QUAD": Frame._quad,
    "CPHS": Frame._cphs,
    "Gamma": Frame._gamma,
}


def rule_name(gate: Gate) -> str:
    """A named qubit gate's own name, or else the name of the gate's class."""
    name = gate.name
    return gate.unitary if name == "QubitGate" and isinstance(gate.unitary, str) else name


def common_turn(operations: Iterable[Operation], angles: Iterable[Fraction] = ()) -> int:
    """A denominator that suits quarter turns, these angles and those of the gates."""
    values: Iterable[Any] = (
        x for op in operations if op.rotors for x in op.gate.arguments.values()
    )
    fractions = (exact_turns(value) for value in values if isinstance(value, float))
    return math.lcm(4, *{x.denominator for source in (fractions, angles) for x in source})


def moved(operations: Iterable[Operation], qubits: Any, rotors: Any) -> list[Operation]:
    """The gates with each qubit i replaced by ``qubits[i]``, and likewise each rotor."""
    return [
        Operation(op.gate, tuple(qubits[i] for i in op.qubits), tuple(rotors[j] for j in op.rotors))
        for op in operations
    ]


def expanded(item: Operation) -> tuple[list[Operation], Fraction] | None:
    """Elementary gates and a global phase in turns that are proven to equal a gate, or None."""
    if item.gate.parameters:
        return None
    if rule_name(item.gate) in _RULES:
        return [item], _NO_PHASE
    if not may_be_clifford(item.gate) or (report := item.gate.clifford_report()).gates is None:
        return None
    if magnified_rounding(item.gate):
        return None
    parts = (Operation(*part) for part in report.gates)
    return moved(parts, item.qubits, item.rotors), exact_turns(report.global_phase)


def _refuse(item: Instruction) -> NoReturn:
    wires = f"qubits={list(item.qubits)}, rotors={list(item.rotors)}"
    if not isinstance(item, Operation):
        what = f"{item.name} that depends on an outcome" if hasattr(item, "when") else item.name
        raise ValueError(
            f"circuit has a {what} on {wires}, so it is not unitary; pass the gates alone"
        )
    require_bound(item.gate.parameters, "circuit")
    report = item.gate.clifford_report()
    error = Undecidable if report.verdict is None else ValueError
    raise error(
        f"circuit must hold Clifford gates only, but has {checks.brief(item.gate)} on {wires}: "
        f"{magnified_rounding(item.gate) if report.verdict else report.reason}"
    )


def elementary(instructions: Iterable[Instruction]) -> list[Operation]:
    """The elementary gates of a unitary Clifford circuit. Snapshots are left out."""
    result: list[Operation] = []
    for item in instructions:
        if isinstance(item, Operation) and (parts := expanded(item)):
            result += parts[0]
        elif not isinstance(item, Snapshot):
            _refuse(item)
    return result


def circuit_gates(circuit: Circuit) -> list[Operation]:
    """`elementary`, but gates that are not Clifford may cancel, as in `Circuit.is_clifford`."""
    try:
        return elementary(circuit)
    except ValueError as refusal:
        if circuit.parameters or not all(type(item) in (Operation, Snapshot) for item in circuit):
            raise
        report = circuit.clifford_report()
        if report.gates is None:
            error = Undecidable if report.verdict is None else ValueError
            raise error(f"{refusal}. The whole circuit: {report}") from None
    return [Operation(*placed) for placed in report.gates]


def inverted(operations: Sequence[Operation]) -> list[Operation]:
    """The inverse of some elementary gates, which is elementary too."""
    gates = {id(item.gate): item.gate for item in operations}
    inverses = {key: gate.inverse() for key, gate in gates.items()}
    return [Operation(inverses[id(op.gate)], op.qubits, op.rotors) for op in reversed(operations)]


def check_circuit(circuit: Any) -> Circuit:
    """A core circuit."""
    remedy = "convert an SDK's circuit to the core first"
    if isinstance(circuit, Gate):
        remedy = "append the gate to a Circuit first"
    return checks.instance("circuit", circuit, Circuit, remedy)


def generator_images(operations: Sequence[Operation], qubits: int, rotors: int) -> Frame:
    """The images of each X, each Z and each unit shift, and last the momentum that 0 reaches."""
    size = 2 * qubits + rotors + 1
    bits = np.eye(2 * qubits, size, dtype=np.int64)
    shifts = np.eye(rotors, size, 2 * qubits, dtype=object)
    zeros = np.zeros(size, dtype=object)
    frame = Frame(list(bits), list(shifts), [zeros] * rotors, common_turn(operations))
    frame.phase, frame.affine = zeros, np.eye(1, size, size - 1, dtype=object)[0]
    frame.apply(operations)
    return frame
