"""One run of a circuit, in which each measurement collapses the branches."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np

from shared_core.basics.angles import cis, exact_turns
from shared_core.circuit.instructions import (
    AngleMeasurement,
    Conditional,
    ConditionalCollapse,
    Instruction,
    Measurement,
    ModularMeasurement,
    Noise,
    NoisyMeasurement,
    Operation,
    Readout,
    Reset,
    Snapshot,
    unconditional,
)
from shared_core.engines.interference import Angles, Draw, draw_terms
from shared_core.engines.records import blank_row
from shared_core.engines.stabilizer.amplitudes import StabilizerAmplitudes
from shared_core.engines.stabilizer.bases import merge, syndromes
from shared_core.engines.stabilizer.bits import unpack
from shared_core.engines.stabilizer.branches import Branches, Column, require_branches
from shared_core.engines.truncation.ledger import Ledger
from shared_core.gates import PrepareRotor
from shared_core.noise.kinds import Channel, RandomGate
from shared_core.operators.algebra import Operator, renumbered
from shared_core.operators.elementary import pauli
from shared_core.states.state import expectation


def growth(instructions: Iterable[Instruction], collapsing: bool) -> int:
    """The factor by which preparations multiply the branches.

    If ``collapsing``, this is the largest factor between two readouts of a rotor.
    """
    largest = factor = 1
    for item in instructions:
        if type(item) is Operation:
            if type(item.gate) is PrepareRotor:
                factor *= len(item.gate.amplitudes)
                largest = max(largest, factor)
        elif collapsing and item.rotors and isinstance(item, Readout | Reset):
            factor = 1
    return largest


def outcomes(values: Any) -> np.ndarray:
    """Integers as int64, or as Python ints if one does not fit."""
    try:
        return np.array(values, dtype=np.int64)
    except OverflowError:
        return np.array(values, dtype=object)


def reported(item: Readout, table: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """What a measurement records, given a row of true bits and momenta for each shot."""
    if not isinstance(item, (ModularMeasurement, NoisyMeasurement)):
        return table
    # Python integers hold any modulus, and any misreading next to the int64 limit.
    table = table.astype(object)
    moduli = [2] * len(item.qubits) + [item.modulo] * len(item.rotors)
    for column, modulo in zip(table.T, moduli, strict=True):
        if modulo is not None:
            column %= modulo
        if isinstance(item, NoisyMeasurement):
            column[:] = item.error._misread(column, None, modulo, rng)
    return outcomes(table)


def random_gate(channel: Channel) -> RandomGate:
    """A channel that the engine has admitted."""
    assert isinstance(channel, RandomGate)
    return channel


class Trajectory:
    """A run that changes ``branches`` in place.

    Gates are exact. The ``ledger`` follows how each outcome magnifies the starting state's error.
    """

    def __init__(self, branches: Branches, rng: np.random.Generator, ledger: Ledger) -> None:
        self._branches, self._rng, self._ledger = branches, rng, ledger
        self._latest: dict[str, np.ndarray] = {}
        # The row of each measurement, in their order.
        self.readings: list[np.ndarray] = []
        self.snapshots: dict[str, list[complex]] = {}

    def run(self, instructions: Sequence[Instruction]) -> Self:
        """Follow the instructions."""
        branches = self._branches
        require_branches(
            growth(instructions, True), branches.register.qubits, len(branches.momenta)
        )
        for item in instructions:
            self._follow(item)
            if type(item) is not Operation and isinstance(own := unconditional(item), Readout):
                self.readings.append(self._latest.setdefault(own.key, blank_row(own)))
        return self

    def _follow(self, item: Instruction | None) -> None:
        match item:
            case Operation():
                self._branches.apply(item.gate, item.qubits, item.rotors)
            case Conditional() | ConditionalCollapse():
                self._follow(item.resolve(self._latest))
            case Noise():
                channel = random_gate(item.channel)
                gate = channel._gate(channel._draw(1, self._rng).item())
                self._branches.apply(gate, item.qubits, item.rotors)
            case Measurement() | ModularMeasurement() | NoisyMeasurement():
                row = outcomes([self._measure(item, getattr(item, "modulo", None))])
                self._latest[item.key] = reported(item, row, self._rng)[0]
            case AngleMeasurement():
                self._latest[item.key] = np.array([self._angle(item.rotors[0])])
            case Reset():
                self._reset(item)
            case Snapshot():
                wires = dict(enumerate(item.qubits)), dict(enumerate(item.rotors))
                value = self._expectation(renumbered(item.operator, *wires))
                self.snapshots.setdefault(item.key, []).append(value)

    def _expectation(self, operator: Operator) -> complex:
        return expectation(StabilizerAmplitudes(self._branches), operator)

    def _measure(self, item: Readout | Reset, modulo: int | None = None) -> list[int]:
        bits = [self._qubit(qubit) for qubit in item.qubits]
        columns = (self._branches.momenta[rotor] for rotor in item.rotors)
        return bits + [self._label(ell % modulo if modulo else ell) for ell in columns]

    def _reset(self, item: Reset) -> None:
        for qubit, bit in zip(item.qubits, self._measure(item), strict=False):
            if bit:
                self._branches.qubit_gate("X", [qubit])
        for rotor in item.rotors:
            self._branches.momenta[rotor] = 0

    def _label(self, column: Column) -> int:
        """Measure something that has one value in each branch."""
        if type(column) is int:
            return column
        branches = self._branches
        label = column[draw_terms(branches.weights, 1, self._rng)[0]]
        branches.select(np.flatnonzero(column == label))
        norm = float(np.linalg.norm(branches.weights))
        branches.weights = branches.weights / norm
        self._ledger.condition(norm**2)
        return int(label)

    def _qubit(self, qubit: int) -> int:
        branches = self._branches
        register, flipped = branches.register, branches.frames.xs[qubit]
        if (shared := register.peek(qubit)) is not None:
            return shared ^ self._label(flipped and unpack([flipped], len(branches))[0])
        # Each branch alone gives a fair coin, but branches with equal momenta interfere.
        distinct = branches.distinct()
        mean = 0.0 if distinct else self._expectation(pauli("Z", [qubit])).real
        bit = int(2 * self._rng.random() >= 1 + mean)
        self._ledger.condition((1 - mean if bit else 1 + mean) / 2)
        if flipped:
            branches.frames.absorb(register.flipper(qubit), flipped)
        register.project(qubit, bit)
        if not distinct:
            merge(branches)
        return bit

    def _angle(self, rotor: int) -> float:
        branches = self._branches
        branches.settle()
        column, varying = branches.momentum_table([rotor]), branches.varying()
        if rotor in varying:
            bits, phases = syndromes(branches)
            others = branches.momentum_table([j for j in varying if j != rotor])
            fixed, no_bits = np.hstack([bits, others]), np.zeros((len(branches), 0), dtype=bool)
            (angle,) = Draw(branches.weights * phases, fixed, column, no_bits, 1, self._rng).angles
        else:
            angle = Angles(column[:, 0], 1, self._rng)
        theta = float(angle.radians()[0])
        relative = angle.turns(np.zeros(1, dtype=int), np.arange(len(branches)))[0]
        branches.weights = branches.weights * cis(relative)
        branches.add_phase(exact_turns(theta), int(column.min()))
        branches.momenta[rotor] = 0
        merge(branches)
        self._ledger.condition_on_angle()
        return theta
