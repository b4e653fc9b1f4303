"""Gates on qubits alone, and the control of any gate by a qubit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shared_core.actions.functions import Polynomial
from shared_core.actions.kinds import QubitMatrix, Step, pauli_step
from shared_core.basics import checks
from shared_core.basics.angles import exact_turns
from shared_core.basics.parameters import Real, real_or_symbol
from shared_core.basics.windows import Cutoffs
from shared_core.gates.arguments import unitary_power
from shared_core.gates.base import Gate, symbolic_steps

_ROOT_HALF = np.sqrt(0.5)
NAMED_MATRICES = {
    name: checks.unitary(name, matrix)
    for name, matrix in {
        "I": np.eye(2),
        "H": _ROOT_HALF * np.array([[1, 1], [1, -1]]),
        "S": np.diag([1, 1j]),
        "SDG": np.diag([1, -1j]),
        "T": np.diag([1, _ROOT_HALF * (1 + 1j)]),
        "TDG": np.diag([1, _ROOT_HALF * (1 - 1j)]),
        "X": np.array([[0, 1], [1, 0]]),
        "Y": np.array([[0, -1j], [1j, 0]]),
        "Z": np.diag([1, -1]),
        "CX": np.eye(4)[[0, 1, 3, 2]],
        "CZ": np.diag([1, 1, 1, -1]),
        "SWAP": np.eye(4)[[0, 2, 1, 3]],
    }.items()
}
_NAMED_INVERSES = {"S": "SDG", "SDG": "S", "T": "TDG", "TDG": "T"}


class QubitGate(Gate):
    """A named qubit gate, or any unitary on qubits.

    Operands: n qubits. The first is the most significant, and is the control of "CX".

    Clifford: when it takes Pauli strings to Pauli strings, as every named gate but T and T† does.

    At a cutoff: it has no rotor.

    Args:
        unitary: "H", "S", "T", "X", "Y", "Z", "CX", "CZ", "SWAP", "I", "SDG" (S†) or "TDG" (T†),
            or a unitary matrix of size 2^n.

    Example:
        >>> QubitGate("S").inverse()
        QubitGate('SDG')
    """

    _has_qubit_string = True

    def __init__(self, unitary: str | ArrayLike) -> None:
        if isinstance(unitary, str):
            if unitary not in NAMED_MATRICES:
                checks.choice("a QubitGate's name", unitary, list(NAMED_MATRICES))
            size = len(NAMED_MATRICES[unitary])
        else:
            unitary = checks.qubit_unitary("unitary", unitary)
            size = len(unitary)
        self._define(size.bit_length() - 1, 0, unitary=unitary)

    def _matrix(self) -> np.ndarray:
        return NAMED_MATRICES[self.unitary] if isinstance(self.unitary, str) else self.unitary

    def _steps(self) -> Sequence[Step]:
        return [Step(QubitMatrix(self._matrix()), tuple(range(self.num_qubits)))]

    def _power(self, exponent: int) -> Gate:
        if not isinstance(self.unitary, str):
            return QubitGate(unitary_power(self.unitary, exponent))
        # The eighth power of every named gate is the identity.
        matrix = unitary_power(self._matrix(), (exponent + 3) % 8 - 3)
        return named_gate(matrix, 1e-14) or QubitGate(matrix)

    def inverse(self) -> Gate:
        if isinstance(self.unitary, str):
            return QubitGate(_NAMED_INVERSES.get(self.unitary, self.unitary))
        return QubitGate(self.unitary.conj().T)


def named_gate(matrix: np.ndarray, rounding: float = 1e-15) -> Gate | None:
    """The named gate with this matrix, global phase included."""
    for name, known in NAMED_MATRICES.items():
        if known.shape == matrix.shape and np.abs(known - matrix).max() <= rounding:
            return QubitGate(name)
    return None


class PauliRotation(Gate):
    """exp(−iθP/2) for a Pauli string P.

    Operands: one qubit for each letter.

    Clifford: when θ is a multiple of π/2, or P is the identity.

    At a cutoff: it has no rotor.

    Args:
        pauli: The string P.
        theta: The angle θ.

    Example:
        >>> PauliRotation("X", np.pi).matrix().imag.tolist()
        [[0.0, -1.0], [-1.0, 0.0]]
    """

    _symbolic = ("theta",)
    _exponent = "theta"
    _has_qubit_string = True

    def __init__(self, pauli: str, theta: Real) -> None:
        pauli = checks.pauli_string("pauli", pauli)
        self._define(len(pauli), 0, pauli=pauli, theta=real_or_symbol("theta", theta))

    def _steps(self) -> Sequence[Step]:
        half = exact_turns(self.theta) / 2
        return [pauli_step(self.pauli, Polynomial({(): -half}), Polynomial({(): half}), 0)]


class Controlled(Gate):
    """Another gate, applied when a qubit is |1⟩.

    Operands: the control qubit, then those of the gate.

    Clifford: when the gate is a power of i, times a Pauli string, times (−1)^ℓ on any of its
    rotors.

    At a cutoff: as for the gate.

    Args:
        gate: The gate to control.

    Example:
        >>> bool((Controlled(QubitGate("X")).matrix() == QubitGate("CX").matrix()).all())
        True
    """

    _symbolic = ("gate",)

    def __init__(self, gate: Gate) -> None:
        checks.instance("gate", gate, Gate)
        self._define(gate.num_qubits + 1, gate.num_rotors, gate=gate)

    def _steps(self) -> Sequence[Step]:
        return [
            Step(
                step.action,
                tuple(qubit + 1 for qubit in step.qubits),
                step.rotors,
                ((0, 1), *((qubit + 1, bit) for qubit, bit in step.controls)),
            )
            for step in symbolic_steps(self.gate)
        ]

    def _check_cutoffs(self, cutoffs: Cutoffs, rotors: Sequence[object]) -> None:
        self.gate._check_cutoffs(cutoffs, rotors)

    def _power(self, exponent: Any) -> Gate:
        return Controlled(self.gate**exponent)
