"""The simulation state of the Clifford engine. It holds one shot, and collapses as it draws."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from shared_core.basics.angles import cis, exact_turns
from shared_core.clifford.bits import unpack
from shared_core.engines.interface import Collapsed, Report, SimulationState
from shared_core.engines.outcomes.scattered import DrawnAngles, ScatteredShots, draw_terms
from shared_core.engines.program.analysis import Segment
from shared_core.engines.stabilizer.amplitudes import StabilizerAmplitudes
from shared_core.engines.stabilizer.bases import merge, syndromes
from shared_core.engines.stabilizer.branches import Branches, Column
from shared_core.operators.elementary import pauli


class StabilizerState(SimulationState):
    """Changes its ``branches`` in place."""

    exact = True

    def __init__(self, branches: Branches) -> None:
        self._branches = branches

    def copy(self) -> StabilizerState:
        return StabilizerState(self._branches.copy())

    def result(self) -> StabilizerAmplitudes:
        return StabilizerAmplitudes(self._branches)

    def apply_steps(self, segment: Segment, report: Report) -> StabilizerState:
        # Whole gates have exact rules, and placing their steps would cost more than they do.
        for item in segment.gates.values():
            self._branches.apply(item.gate, item.qubits, item.rotors)
        if segment.phase:
            self._branches.add_phase(exact_turns(segment.phase))
        return self

    def measure(
        self, axes: Sequence[int], modulo: int | None, reset: bool, rng: np.random.Generator
    ) -> tuple[list[int], Collapsed]:
        branches, qubits = self._branches, self._branches.register.qubits
        values, probability = [], 1.0
        for axis in axes:
            if axis < qubits:
                value, chance = self._qubit(axis, rng)
            else:
                ell = branches.momenta[axis - qubits]
                value, chance = self._label(ell % modulo if modulo else ell, rng)
            values.append(value)
            probability *= chance
        for axis, value in zip(axes, values, strict=True) if reset else ():
            if axis >= qubits:
                branches.momenta[axis - qubits] = 0
            elif value:
                branches.qubit_gate("X", [axis])
        return values, Collapsed(self, probability)

    def _label(self, column: Column, rng: np.random.Generator) -> tuple[int, float]:
        """Measure something that has one value in each branch: the value, and its probability."""
        if type(column) is int:
            return column, 1.0
        branches = self._branches
        label = column[draw_terms(branches.weights, 1, rng)[0]]
        branches.select(np.flatnonzero(column == label))
        norm = float(np.linalg.norm(branches.weights))
        branches.weights = branches.weights / norm
        return int(label), norm**2

    def _qubit(self, qubit: int, rng: np.random.Generator) -> tuple[int, float]:
        branches = self._branches
        register, flipped = branches.register, branches.frames.xs[qubit]
        if (shared := register.peek(qubit)) is not None:
            flip, chance = self._label(flipped and unpack([flipped], len(branches))[0], rng)
            return shared ^ flip, chance
        # Each branch alone gives a fair coin, but branches with equal momenta interfere.
        distinct = branches.distinct()
        mean = 0.0 if distinct else self.expectation(pauli("Z", [qubit])).real
        bit = int(2 * rng.random() >= 1 + mean)
        if flipped:
            branches.frames.absorb(register.flipper(qubit), flipped)
        register.project(qubit, bit)
        if not distinct:
            merge(branches)
        return bit, (1 - mean if bit else 1 + mean) / 2

    def measure_angle(self, axis: int, rng: np.random.Generator) -> tuple[float, Collapsed]:
        branches = self._branches
        branches.settle()
        rotor = axis - branches.register.qubits
        column, varying = branches.momentum_table([rotor]), branches.varying()
        if rotor in varying:
            bits, phases = syndromes(branches)
            others = branches.momentum_table([j for j in varying if j != rotor])
            fixed, no_bits = np.hstack([bits, others]), np.zeros((len(branches), 0), dtype=bool)
            (angle,) = ScatteredShots(
                branches.weights * phases, fixed, column, no_bits, 1, rng
            ).angles
        else:
            angle = DrawnAngles(column[:, 0], 1, rng)
        theta = float(angle.radians()[0])
        relative = angle.turns(np.zeros(1, dtype=int), np.arange(len(branches)))[0]
        branches.weights = branches.weights * cis(relative)
        branches.add_phase(exact_turns(theta), int(column.min()))
        branches.momenta[rotor] = 0
        return theta, Collapsed(self, merge(branches))
