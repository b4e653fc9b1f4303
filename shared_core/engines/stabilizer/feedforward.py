"""Many shots of a circuit with feed-forward or noise, in one pass over its instructions."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from shared_core import gates
from shared_core.circuit.instructions import (
    AngleMeasurement,
    Conditional,
    ConditionalCollapse,
    Instruction,
    Noise,
    Operation,
    Readout,
    Reset,
)
from shared_core.clifford.bits import pack, unpack
from shared_core.clifford.elementary import elementary
from shared_core.engines.stabilizer.register import Register
from shared_core.engines.stabilizer.sampling import (
    IncoherentBranches,
    Readings,
    reported,
    uniform_angles,
)
from shared_core.engines.stabilizer.small_integers import compacted
from shared_core.noise.kinds import RandomGate
from shared_core.states.labels import group_rows, members_of

ShotDependent = Conditional | ConditionalCollapse | Noise
_PAULIS = {gates.QubitGate(letter) for letter in "XYZ"}


def fits_frames(item: ShotDependent) -> bool:
    """Whether it collapses nothing, and all that it may do to the qubits is a Pauli string."""
    if isinstance(item, ConditionalCollapse):
        return False
    if isinstance(item, Noise) or not isinstance(item.action, gates.Gate) or not item.qubits:
        return True
    parts = elementary([Operation(item.action, item.qubits, item.rotors)])
    return all(part.rotors or part.gate in _PAULIS for part in parts)


class ShotFrames(IncoherentBranches):
    """One incoherent branch for each shot. All that sets a shot apart is in its frame and its
    momenta, so every conditional instruction must be one that `fits_frames`."""

    MERGES_SHOTS = False

    def run(self, instructions: Sequence[Instruction]) -> Readings:
        """Measure as it goes, up to the last instruction that differs between shots."""
        self._framed = True
        samples: Readings = []
        latest: dict[str, np.ndarray] = {}
        split = 1 + max(k for k, i in enumerate(instructions) if isinstance(i, ShotDependent))
        for item in instructions[:split]:
            if isinstance(item, Operation):
                self.apply(item.gate, item.qubits, item.rotors)
            elif isinstance(item, Noise):
                self._apply_noise(item, self._rows)
            elif isinstance(item, Conditional):
                self._apply_conditional(item, latest)
            elif isinstance(item, AngleMeasurement):
                latest[item.key] = uniform_angles(len(self), self._rng)
            elif isinstance(item, Readout):
                latest[item.key] = self._measure(item)
            if isinstance(item, Readout):
                samples.append(latest[item.key])
            if isinstance(item, (Reset, AngleMeasurement)):
                for qubit in item.qubits:
                    self.frames.multiply("X", qubit, self._bits(qubit))
                for rotor in item.rotors:
                    self.momenta[rotor] = 0
        # Nothing depends on the outcomes that are left, so Stim samples them all at once.
        self.register = Register(self.register.qubits, self.register.preparation())
        return samples + super().run(instructions[split:])

    def _bits(self, qubit: int) -> int:
        """Measure a qubit in every shot. Bit k of the result belongs to shot k."""
        register = self.register
        if (shared := register.peek(qubit)) is None:
            # The outcome 1 is the outcome 0 of the same state, times a stabilizer that flips it.
            coins = pack(self._rng.integers(2, size=len(self), dtype=bool))
            self.frames.absorb(register.flipper(qubit), coins)
            register.project(qubit, 0)
        return self.frames.xs[qubit] ^ ((1 << len(self)) - 1 if shared else 0)

    def _measure(self, item: Readout) -> np.ndarray:
        bits = unpack([self._bits(qubit) for qubit in item.qubits], len(self)).T
        return reported(item, bits, self.momentum_table(item.rotors), self._rows, self._rng)

    def _is_dropped(self, gate: gates.Gate) -> bool:
        return self.RULES.get(type(gate)) is IncoherentBranches._skip

    def _apply_conditional(self, item: Conditional, samples: dict[str, np.ndarray]) -> None:
        if isinstance(item.action, gates.Gate) and self._is_dropped(item.action):
            return
        read = [samples[symbol.key][:, symbol.column or 0] for symbol in item.outcomes]
        ranks = [np.unique(column, return_inverse=True)[1] for column in read]
        _, groups = group_rows(np.column_stack([np.zeros(len(self), dtype=int), *ranks]))
        keys = item.keys
        for shots in members_of(groups):
            resolved = item.resolve({key: samples[key][shots[0]] for key in keys})
            if isinstance(resolved, Noise):
                self._apply_noise(resolved, shots)
            elif resolved is not None:
                self._apply_to(resolved, shots)

    def _apply_noise(self, item: Noise, shots: np.ndarray) -> None:
        channel = item.channel
        assert isinstance(channel, RandomGate)
        if self._is_dropped(channel._gate(1)):
            return
        arguments = channel._draw(len(shots), self._rng)
        for argument in np.unique(arguments[arguments != 0]).tolist():
            kick = Operation(channel._gate(argument), item.qubits, item.rotors)
            self._apply_to(kick, shots[arguments == argument])

    def _apply_to(self, operation: Operation, shots: np.ndarray) -> None:
        chosen = np.zeros(len(self), dtype=bool)
        chosen[shots] = True
        for part in elementary([operation]):
            if part.qubits:
                self._apply_pauli(part, chosen)
            elif not self._is_dropped(part.gate):
                self._move(part, shots)

    def _apply_pauli(self, part: Operation, chosen: np.ndarray) -> None:
        if part.rotors:
            chosen = chosen & np.asarray(self.momenta[part.rotors[0]] & 1, dtype=bool)
        letters = part.gate.pauli if part.rotors else part.gate.unitary
        for letter, qubit in zip(letters, part.qubits, strict=True):
            self.frames.multiply(letter, qubit, pack(chosen))

    def _move(self, part: Operation, shots: np.ndarray) -> None:
        columns = {j: np.full(len(self), self.momenta[j], dtype=object) for j in part.rotors}
        for j, column in columns.items():
            self.momenta[j] = column[shots]
        self.apply(part.gate, (), part.rotors)
        for j, column in columns.items():
            column[shots] = self.momenta[j]
            self.momenta[j] = compacted(column)
