"""The instructions of a Qiskit circuit with rotors, other than gates.

Each has a definition that Aer can run, or an empty one if only this package gives it a meaning.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from qiskit.circuit import Gate, Instruction, QuantumCircuit
from qiskit.circuit.exceptions import CircuitError
from qiskit.circuit.library import XGate

from qiskit_rotor.gates import MomentumSelect, RotorUnitary
from qiskit_rotor.storing.saved_arguments import save_arguments
from shared_core import Gate as CoreGate
from shared_core import Operator, momenta
from shared_core.interop.circuits import Condition
from shared_core.interop.codes import encoded_kraus
from shared_core.interop.lowering import width
from shared_core.interop.measurements import moved_outcomes
from shared_core.interop.readout import fourier_matrix
from shared_core.interop.tables import tabulated
from shared_core.noise import Channel, ReadoutError

# The labels of the gates inside our measurements, which get none of the noise of gates.
ANGLE_BASIS, READOUT_GATE = "rotor_angle_basis", "rotor_readout"


def angle_basis(cutoff: int) -> Gate:
    """The Fourier transform after which momentum j stands for the angle 2πj/(2L+1)."""
    gate = RotorUnitary(fourier_matrix(cutoff), momenta(cutoff).tolist(), cutoff=cutoff)
    gate.label = ANGLE_BASIS
    return gate


def bit_count(cutoff: int | None, modulo: int | None) -> int:
    """How many classical bits hold a qubit (which has no cutoff), a momentum or a residue."""
    if cutoff is None:
        return 1
    return width(cutoff) if modulo is None else (modulo - 1).bit_length()


class Custom(Instruction):
    """An instruction that ``type(self)(*self.arguments)`` and its ``params`` rebuild."""

    NAME: ClassVar[str]

    def _start(self, label: str, wires: int, clbits: int, *arguments: Any) -> None:
        Instruction.__init__(self, self.NAME, wires, clbits, [], label)
        self.arguments = arguments

    def _fill(self, definition: QuantumCircuit) -> None:
        """Add what a backend should run."""

    def _stored(self) -> Sequence[Any]:
        return self.arguments

    def _define(self) -> None:
        qc = QuantumCircuit(self.num_qubits, self.num_clbits)
        self._fill(qc)
        self.definition = save_arguments(qc, self.NAME, self._stored())

    def inverse(self, annotated: bool = False) -> Instruction:
        raise CircuitError(f"a circuit with {self.label} has no inverse; invert it before that")

    def reverse_ops(self) -> Instruction:
        return self

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Custom) or self.NAME != other.NAME:
            return False
        return (self.arguments, self.params) == (other.arguments, other.params)


class Snapshot(Custom, Gate):
    """The identity, at which our engine records the expectation value of an operator."""

    NAME = "rotor_snapshot"

    def __init__(self, key: str, operator: Operator, wires: int) -> None:
        self._start(f"snapshot[{key}]", wires, 0, key, operator, wires)
        self.key, self.operator = key, operator

    def inverse(self, annotated: bool = False) -> Snapshot:
        return self.copy()


class MeasureAngle(Custom):
    """A rotor's angle, read on the grid 2πj/(2L+1) unless `sample` runs it. Then a reset."""

    NAME = "rotor_measure_angle"

    def __init__(self, cutoff: int) -> None:
        self._start("measure_angle", width(cutoff), width(cutoff), cutoff)
        self.cutoff = cutoff

    def _fill(self, definition: QuantumCircuit) -> None:
        definition.append(angle_basis(self.cutoff), definition.qubits)
        definition.measure(definition.qubits, definition.clbits)
        definition.reset(definition.qubits)


class MeasureModulo(Custom):
    """A rotor's momentum modulo an integer, read one bit at a time through a last, spare wire."""

    NAME = "rotor_measure_modulo"

    def __init__(self, cutoff: int, modulo: int) -> None:
        sizes = width(cutoff) + 1, bit_count(cutoff, modulo)
        self._start(f"measure mod {modulo}", *sizes, cutoff, modulo)
        self.cutoff, self.modulo = cutoff, modulo

    def _fill(self, definition: QuantumCircuit) -> None:
        *rotor, ancilla = definition.qubits
        residues = momenta(self.cutoff) % self.modulo
        for place, clbit in enumerate(definition.clbits):
            definition.append(_flip(residues >> place & 1, self.cutoff), [ancilla, *rotor])
            definition.measure(ancilla, clbit)
            definition.reset(ancilla)


def _flip(where: np.ndarray, cutoff: int) -> Gate:
    """X on a qubit at some of a rotor's momenta, which are marked in the order of `momenta`."""
    blocks = dict.fromkeys(momenta(cutoff)[where == 1].tolist(), XGate().to_matrix())
    gate = MomentumSelect(blocks or {0: np.eye(2)}, cutoff=cutoff)
    gate.label = READOUT_GATE
    return gate


class Misread(Custom):
    """Reads a measured qubit or rotor again, with a readout error, through its last, spare wires.

    Aer's own ``roerror`` instruction does not run inside a circuit.
    """

    NAME = "rotor_misread"

    def __init__(self, error: ReadoutError, cutoff: int | None, modulo: int | None) -> None:
        wires = 2 if cutoff is None else width(cutoff) + 3
        self._start("ReadoutError", wires, bit_count(cutoff, modulo), error, cutoff, modulo)
        self.error, self.cutoff, self.modulo = error, cutoff, modulo

    def _fill(self, definition: QuantumCircuit) -> None:
        angle = 2 * math.asin(math.sqrt(self.error.p))
        if self.cutoff is None:
            definition.cx(0, 1)
            definition.rx(angle, 1)
            definition.measure(1, 0)
            definition.reset(1)
            return
        *rotor, ancilla, kicked, upward = definition.qubits
        definition.ry(angle, kicked)
        definition.h(upward)
        true = momenta(self.cutoff) % self.modulo if self.modulo else momenta(self.cutoff)
        for place, clbit in enumerate(definition.clbits):
            definition.append(_flip(true >> place & 1, self.cutoff), [ancilla, *rotor])
            for step, state in ((-1, "01"), (1, "11")):
                changed = true ^ moved_outcomes(true, step, self.cutoff, self.modulo)
                flip = _flip(changed >> place & 1, self.cutoff).control(2, READOUT_GATE, state)
                definition.append(flip, [kicked, upward, ancilla, *rotor])
            definition.measure(ancilla, clbit)
            definition.reset(ancilla)
        definition.reset([kicked, upward])


class Require(Custom):
    """Marks the value that one measured qubit or rotor must have for the shot to count."""

    NAME = "rotor_require"

    def __init__(self, value: int, clbits: int) -> None:
        self._start(f"postselect[{value}]", 0, clbits, value, clbits)
        self.value = value


class NoiseChannel(Custom):
    """One of the core's channels on its qubits, then its rotors. It leaves unused codes alone."""

    NAME = "rotor_channel"

    def __init__(self, channel: Channel, cutoffs: tuple[int, ...]) -> None:
        wires = channel.num_qubits + sum(map(width, cutoffs))
        self._start(channel.name, wires, 0, channel, cutoffs)
        self.channel, self.cutoffs = channel, cutoffs

    def _fill(self, definition: QuantumCircuit) -> None:
        padded = encoded_kraus(self.channel, self.cutoffs)
        definition.append(Instruction("kraus", self.num_qubits, 0, list(padded)), definition.qubits)


class FeedForward(Custom):
    """The identity, at the head of an ``if_else``. It holds the core's conditional, of which that
    block and the ``further`` ones after it are the cases.

    ``outcome(str(j))`` stands for the j-th group of its classical bits, whose lengths are
    ``sizes``. Its ``params`` are the values of the parameters ``names``.
    """

    NAME = "rotor_feed_forward"
    # Stored circuits may have one nested ``if_else`` for all the cases, and no such attribute.
    further = 0

    def __init__(
        self,
        action: CoreGate | Channel,
        when: tuple[Condition, ...],
        cutoffs: tuple[int, ...],
        sizes: tuple[int, ...],
        names: tuple[str, ...],
        further: int = 0,
    ) -> None:
        wires = action.num_qubits + sum(map(width, cutoffs))
        self._start("feed-forward", wires, sum(sizes), action, when, cutoffs, sizes, names, further)
        self.further = further

    def _stored(self) -> Sequence[Any]:
        action, when, cutoffs, *rest = self.arguments
        plain = tabulated(action, cutoffs) if isinstance(action, CoreGate) else action
        return plain, when, cutoffs, *rest


class Guard(Custom):
    """As `FeedForward`, but it records only a condition: that for the rest of its block."""

    NAME = "rotor_guard"

    def __init__(
        self, when: tuple[Condition, ...], sizes: tuple[int, ...], wires: int, further: int
    ) -> None:
        self._start("condition", wires, sum(sizes), when, sizes, wires, further)
        self.when, self.sizes, self.further = when, sizes, further


class FurtherCase(Custom):
    """The identity. It marks a block for which an earlier `FeedForward` or `Guard` speaks."""

    NAME = "rotor_further_case"

    def __init__(self, wires: int, clbits: int) -> None:
        self._start("feed-forward", wires, clbits, wires, clbits)


CUSTOM: dict[str, type[Custom]] = {kind.NAME: kind for kind in Custom.__subclasses__()}
