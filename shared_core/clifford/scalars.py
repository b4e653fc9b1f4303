"""The global phase of Clifford gates that multiply to a scalar."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from shared_core.circuit.instructions import Operation
from shared_core.clifford.conjugation import Frame, common_turn
from shared_core.gates.qubit import NAMED_MATRICES


class _Amplitude:
    """A stabilizer state, one basis state in its support, and the phase there in eighth turns."""

    def __init__(self, qubits: int) -> None:
        import stim

        self._simulator = stim.TableauSimulator()
        self._simulator.set_num_qubits(qubits)
        self._bits = [0] * qubits
        self.eighths = 0

    def _neighbour(self, qubit: int) -> complex:
        """The amplitude with one bit flipped, over the known one."""
        branch = self._simulator.copy()
        branch.x(*(i for i, bit in enumerate(self._bits) if bit))
        branch.postselect_z([i for i in range(len(self._bits)) if i != qubit], desired_value=False)
        return complex(branch.peek_x(qubit), branch.peek_y(qubit))

    def apply(self, name: str, qubits: Sequence[int]) -> None:
        matrix = NAMED_MATRICES[name]
        index = sum(self._bits[i] << place for place, i in enumerate(reversed(qubits)))
        image = matrix[:, index]
        if name == "H":
            image = image + matrix[:, 1 - index] * self._neighbour(qubits[0])
        index = int(np.abs(image).argmax())
        self.eighths += round(8 * cmath.phase(image[index]) / math.tau)
        for place, i in enumerate(reversed(qubits)):
            self._bits[i] = index >> place & 1
        getattr(self._simulator, "s_dag" if name == "SDG" else name.lower())(*qubits)


def scalar_phase(operations: Sequence[Operation], qubits: int, rotors: int) -> Fraction:
    """The turns in γ, for elementary gates whose product is e^{iγ}: follow |0…0⟩ at ℓ = 0."""
    amplitude = _Amplitude(qubits)
    frame = Frame([], [0] * rotors, [0] * rotors, common_turn(operations))
    frame.affine = 1
    for item in operations:
        if not item.qubits:
            frame.apply([item])
        elif not item.rotors:
            amplitude.apply(item.gate.unitary, item.qubits)
        elif frame.m[item.rotors[0]] & 1:
            for letter, qubit in zip(item.gate.pauli, item.qubits, strict=True):
                if letter != "I":
                    amplitude.apply(letter, [qubit])
    return (Fraction(frame.phase, frame.turn) + Fraction(amplitude.eighths, 8)) % 1
