"""The stabilizer state that all branches share. Stim holds its tableau."""

from __future__ import annotations

from typing import Any

from shared_core.basics.runtime import memory
from shared_core.clifford.bits import Pauli
from shared_core.clifford.chform import CHForm

_PROJECT = "PROJECT"


class Register:
    """A stabilizer state, given by the ``lines`` that make it from |0…0⟩.

    A line is a gate in Stim's text format, which Stim reads far faster than it takes gates one by
    one. It gets them when a question needs the tableau. They are kept for the global phase.
    """

    def __init__(self, qubits: int, lines: list[str] | None = None) -> None:
        memory.require(3 * qubits**2, f"a tableau of {qubits:,} qubits", "use fewer qubits")
        self.qubits, self.lines = qubits, lines or []
        self._simulator: Any = None
        self._done = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return Register, (self.qubits, self.lines)

    def copy(self) -> Register:
        """A register that changes independently."""
        result = Register(self.qubits, self.lines.copy())
        if self._simulator is not None:
            result._simulator, result._done = self._simulator.copy(seed=0), self._done
        return result

    def tensor(self, other: Register) -> Register:
        """The product state, with the other's qubits after these."""
        moved = []
        for name, *targets in map(str.split, other.lines):
            count = 1 if name == _PROJECT else len(targets)
            qubits = [str(int(target) + self.qubits) for target in targets[:count]]
            moved.append(" ".join([name, *qubits, *targets[count:]]))
        return Register(self.qubits + other.qubits, self.lines + moved)

    def _current(self) -> Any:
        import stim

        if self._simulator is None:
            self._simulator = stim.TableauSimulator(seed=0)
            self._simulator.set_num_qubits(self.qubits)
        first, *rest = "\n".join(self.lines[self._done :]).split(_PROJECT)
        self._simulator.do_circuit(stim.Circuit(first))
        for piece in rest:
            line, _, gates = piece.partition("\n")
            qubit, bit = map(int, line.split())
            self._simulator.postselect_z(qubit, desired_value=bool(bit))
            self._simulator.do_circuit(stim.Circuit(gates))
        self._done = len(self.lines)
        return self._simulator

    def inverse_tableau(self) -> Any:
        """The ``stim.Tableau`` of T†, for some Clifford T that makes the state from |0…0⟩."""
        return self._current().current_inverse_tableau()

    def peek(self, qubit: int) -> int | None:
        """The bit that measuring a qubit is sure to give, or None if it is random."""
        return {1: 0, -1: 1, 0: None}[self._current().peek_z(qubit)]

    def flipper(self, qubit: int) -> Pauli:
        """A stabilizer that flips a qubit whose value is random."""
        inverse = self.inverse_tableau()
        pivot = inverse.z_output(qubit).pauli_indices("XY")[0]
        return Pauli.from_stim(inverse.inverse_z_output(pivot))

    def project(self, qubit: int, bit: int) -> None:
        """Collapse a qubit whose value is random."""
        self.lines.append(f"{_PROJECT} {qubit} {bit}")

    def some_basis_state(self) -> list[bool]:
        """Bits whose amplitude is not zero."""
        return self._current().copy(seed=0).measure_many(*range(self.qubits))

    def preparation(self) -> list[str]:
        """Lines of a Stim circuit that makes the state, up to its phase."""
        lines, replay = self.lines.copy(), Register(self.qubits)
        for place in (k for k, line in enumerate(self.lines) if line.startswith(_PROJECT)):
            replay.lines += self.lines[len(replay.lines) : place]
            lines[place] = replay._rotation(*map(int, lines[place].split()[1:]))
        return lines

    def _rotation(self, qubit: int, bit: int) -> str:
        """A gate that does what `project` would: (1 ± Z·g)/√2, for a stabilizer g that flips it."""
        axis = Pauli(0, 1 << qubit, 1 + 2 * bit).times(self.flipper(qubit))
        sign, *letters = list(str(axis.to_stim(self.qubits)))
        factors = (f"{letter}{k}" for k, letter in enumerate(letters) if letter != "_")
        return f"SPP {'!' * (sign == '-')}{'*'.join(factors)}"

    def phase_at(self, bits: int) -> int:
        """The phase of a nonzero amplitude, in eighths of a turn. This replays every line."""
        form = CHForm(self.qubits)
        for name, *targets in map(str.split, self.lines):
            form.apply(name, *map(int, targets))
        return form.phase_at(bits)
