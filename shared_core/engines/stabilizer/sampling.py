"""Two ways to take many shots of a circuit, at little more than the cost of one."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np

from shared_core import gates
from shared_core.basics.angles import wrap_angles
from shared_core.basics.windows import integer_array
from shared_core.circuit.instructions import (
    AngleMeasurement,
    Instruction,
    Operation,
    Readout,
    Reset,
)
from shared_core.clifford.bits import unpack
from shared_core.engines.outcomes.integers import outcome_array, residues
from shared_core.engines.outcomes.scattered import ScatteredShots, draw_terms
from shared_core.engines.program.analysis import Program
from shared_core.engines.stabilizer.bases import Expansion
from shared_core.engines.stabilizer.branches import (
    Branches,
    Column,
    Wires,
    prepared,
    require_branches,
)
from shared_core.engines.stabilizer.register import Register
from shared_core.engines.stabilizer.small_integers import compacted
from shared_core.engines.trajectories.records import misread, require_shots
from shared_core.states.labels import group_rows
from shared_core.states.sparse import SparseAmplitudes

# For each measurement in the circuit's order, a row for each shot.
Readings = list[np.ndarray]


def reported(
    item: Readout, bits: np.ndarray, momenta: np.ndarray, rows: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """What a measurement records in each shot, from its true bits and its row of ``momenta``."""
    if momenta.dtype == object:
        momenta = outcome_array(momenta)
    table = np.empty((len(rows), bits.shape[1] + momenta.shape[1]), dtype=momenta.dtype)
    table[:, : bits.shape[1]] = bits.view(np.int8)
    table[:, bits.shape[1] :] = momenta if len(momenta) == 1 else momenta[rows]
    true = outcome_array(residues(table, item.modulo))
    return misread(item, true, dict.fromkeys(item.rotors), rng)


def uniform_angles(shots: int, rng: np.random.Generator) -> np.ndarray:
    """The samples of an angle measurement on a momentum eigenstate."""
    return wrap_angles(rng.uniform(0, 2 * np.pi, (shots, 1)))


class IncoherentBranches(Branches):
    """Branches that never interfere, as their momenta differ and no angle is read.

    Each shot follows one branch, so phases do not matter, and only branches that some shot drew are
    kept. Stim samples the shared state, and a shot's frame flips its bits.
    """

    # Whether shots that drew the same branch share it.
    MERGES_SHOTS = True

    def __init__(
        self,
        start: Branches,
        preparations: Sequence[gates.Gate],
        shots: int,
        rng: np.random.Generator,
    ) -> None:
        states = [prepared(gate) for gate in preparations]
        require_shots(shots, 24 * len(states))
        amplitudes = [start.weights, *(values for _, values in states)]
        picks = np.column_stack([draw_terms(values, shots, rng) for values in amplitudes])
        # The branch that each shot follows.
        self._rows: np.ndarray
        first, self._rows = group_rows(picks) if self.MERGES_SHOTS else (np.arange(shots),) * 2
        require_branches(len(first), start.register.qubits, len(start.momenta))
        start.select(picks[first, 0])
        register = Register(start.register.qubits, start.register.preparation())
        momenta = [ell if type(ell) is int else compacted(ell) for ell in start.momenta]
        super().__init__(register, start.weights, start.frames, momenta)
        self._columns = (
            integer_array(ell)[pick]
            for (ell, _), pick in zip(states, picks[first, 1:].T, strict=True)
        )
        self._rng = rng

    def add_phase(self, fraction: Fraction, counts: Column = 1) -> None:
        """Drop the phase."""

    def _skip(self, gate: gates.Gate, qubits: Wires, rotors: Wires) -> None:
        """Drop a gate that only adds phases."""

    def _prepare(self, gate: gates.Gate, qubits: Wires, rotors: Wires) -> None:
        column = next(self._columns)
        self.momenta[rotors[0]] = compacted(column) if len(column) > 1 else int(column[0])

    RULES: ClassVar = {
        **Branches.RULES,
        **dict.fromkeys((gates.RotorZ, gates.QUAD, gates.CPHS), _skip),
        gates.PrepareRotor: _prepare,
    }

    def run(self, instructions: Sequence[Instruction]) -> Readings:
        """Apply the gates, and leave every measured bit to one call of Stim's sampler."""
        readouts: list[tuple[Readout, list[int], np.ndarray]] = []
        rule, fallback = self.RULES.get, Branches._rewritten
        for item in instructions:
            if type(item) is Operation:
                rule(type(item.gate), fallback)(self, item.gate, item.qubits, item.rotors)
                continue
            if isinstance(item, Readout):
                flips = [self.frames.xs[qubit] for qubit in item.qubits]
                readouts.append((item, flips, self.momentum_table(item.rotors)))
            if isinstance(item, Readout | Reset):
                name = "R" if isinstance(item, Reset) else "M"
                self.register.lines.append(" ".join([name, *map(str, item.qubits)]))
            if isinstance(item, (Reset, AngleMeasurement)):
                for qubit in item.qubits:
                    self.frames.xs[qubit] = self.frames.zs[qubit] = 0
                for rotor in item.rotors:
                    self.momenta[rotor] = 0
        return self._read(readouts)

    def _read(self, readouts: Sequence[tuple[Readout, list[int], np.ndarray]]) -> Readings:
        import stim

        shots, samples, done = len(self._rows), [], 0
        circuit = stim.Circuit("\n".join(self.register.lines))
        record = circuit.compile_sampler(seed=int(self._rng.integers(2**63))).sample(shots)
        for item, flips, momenta in readouts:
            if isinstance(item, AngleMeasurement):
                samples.append(uniform_angles(shots, self._rng))
                continue
            bits, done = record[:, done : done + len(flips)], done + len(flips)
            if any(flips):
                bits = bits ^ unpack(flips, len(self)).T[self._rows]
            samples.append(reported(item, bits, momenta, self._rows, self._rng))
        return samples


class DeferredMeasurements:
    """One coherent run, with every measurement moved to the end.

    An earlier measurement copies its labels to spare wires. A reset or an angle measurement leaves
    the wire as it is, and the circuit goes on with a spare one.
    """

    def __init__(self, start: Branches, program: Program) -> None:
        self._readouts, final = program.measurements, program.final
        body = {at: item for at, item in enumerate(program.instructions) if at not in final}
        ending = [item for item in body.values() if isinstance(item, Readout | Reset)]
        n, r = start.register.qubits, len(start.momenta)
        extra = sum(len(item.qubits) for item in ending), sum(len(item.rotors) for item in ending)
        spares = Branches.of(SparseAmplitudes.basis([0] * extra[0], [0] * extra[1]))
        self._branches = start.tensor(spares)
        self._qubits, self._rotors = list(range(n)), list(range(r))
        self._spare_qubits, self._spare_rotors = iter(range(n, 2**62)), iter(range(r, 2**62))
        # The wires that hold each measurement's outcome at the end, by its position.
        self._wires: dict[int, tuple[list[int], list[int]]] = {}
        for position, item in body.items():
            if isinstance(item, Operation):
                self._branches.apply(item.gate, *self._current(item))
            elif isinstance(item, Readout | Reset):
                self._wires[position] = self._defer(item)
        self._wires |= {position: self._current(item) for position, item in final.items()}

    def _current(self, item: Instruction) -> tuple[list[int], list[int]]:
        return [self._qubits[q] for q in item.qubits], [self._rotors[j] for j in item.rotors]

    def _defer(self, item: Readout | Reset) -> tuple[list[int], list[int]]:
        qubits, rotors = self._current(item)
        for qubit in item.qubits:
            self._qubits[qubit] = next(self._spare_qubits)
        for rotor in item.rotors:
            self._rotors[rotor] = next(self._spare_rotors)
        if not isinstance(item, (Reset, AngleMeasurement)):
            new_qubits, new_rotors = self._current(item)
            momenta = self._branches.momenta
            for pair in zip(qubits, new_qubits, strict=True):
                self._branches.qubit_gate("CX", pair)
            for old, new in zip(rotors, new_rotors, strict=True):
                momenta[new] = momenta[old]
                if item.modulo is not None:
                    momenta[old] = momenta[old] % item.modulo
        return qubits, rotors

    def draw(self, shots: int, rng: np.random.Generator) -> Readings:
        """Read every measurement from the one final state."""
        self._branches.settle()
        state = Expansion(self._branches)
        require_shots(shots, 24 * state.qubits)
        keys = [at for at, item in self._readouts.items() if isinstance(item, AngleMeasurement)]
        angular = [self._wires[key][1][0] for key in keys]
        others = [j for j in self._branches.varying() if j not in angular]
        fixed = np.hstack([state.corners.view(np.int8), state.momenta[:, others]])
        drawn = ScatteredShots(
            state.values, fixed, state.momenta[:, angular], state.characters, shots, rng
        )
        flips = unpack([g.x for g in state.generators], state.qubits).astype(np.float32)
        bits = state.corners[drawn.terms] ^ (drawn.bits.astype(np.float32) @ flips % 2 == 1)
        angles: dict[int, Any] = dict(zip(keys, drawn.angles, strict=True))
        samples = []
        for position, item in self._readouts.items():
            qubits, rotors = self._wires[position]
            if position in angles:
                samples.append(angles[position].radians()[:, None])
            else:
                momenta = state.momenta[:, rotors]
                samples.append(reported(item, bits[:, qubits], momenta, drawn.terms, rng))
        return samples
