"""The powers of a unitary, split among the bits of the rotor that counts them."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from shared_core.actions.kinds import Exponential, Iterated, Step
from shared_core.actions.powers import StepPowers, sole_exponential
from shared_core.actions.selectors import Cycles
from shared_core.basics.windows import integer_array, window
from shared_core.hardware.conditions import CodeRange
from shared_core.hardware.encoding import basis_codes, standard_wires
from shared_core.hardware.operands import Operands

# A unitary on more wires is never diagonalized.
WIDEST_EIGENBASIS = 10


def by_bit(operands: Operands) -> Iterator[tuple[int, Operands]]:
    """The power that each bit of the last rotor stands for, and the other operands under it."""
    qubits, (*rotors, bits), cutoffs, controls = operands
    for place, wire in enumerate(bits):
        power = (-1 if place == len(bits) - 1 else 1) << place
        yield power, Operands(qubits, rotors, cutoffs[:-1], [*controls, CodeRange((wire,), 1)])


def part_under_controls(step: Step, operands: Operands) -> Operands:
    """The operands of a step of V, with the controls of V before its own."""
    own = operands.part(step)
    return own._replace(controls=[*operands.controls, *own.controls])


def steps_of_power(action: Iterated, power: int) -> tuple[tuple[Step, ...], int]:
    """Some steps, and how many repeats of them make V to this power."""
    if (exponential := sole_exponential(action)) is None:
        return action.forward if power > 0 else action.backward, abs(power)
    longer: Exponential = dataclasses.replace(exponential, time=exponential.time * power)
    return (action.forward[0]._replace(action=longer),), 1


def target_wires(operands: Operands) -> list[int]:
    """The wires of V, from the lowest bit of the index of `base_matrix` to the highest."""
    return [*operands.qubits[::-1], *(wire for rotor in operands.rotors[:-1] for wire in rotor)]


def base_matrix(base: Iterated | Cycles, operands: Operands) -> np.ndarray:
    """V on its `target_wires`. Unused codes stay as they are."""
    if isinstance(base, Cycles):
        return base.at(integer_array([1]))[0]
    qubits, cutoffs = len(operands.qubits), operands.cutoffs[:-1]
    wires = standard_wires(qubits, cutoffs)
    codes = basis_codes(cutoffs, wires[:qubits][::-1] + wires[qubits:]).ravel()
    matrix = np.eye(1 << len(target_wires(operands)), dtype=complex)
    matrix[np.ix_(codes, codes)] = StepPowers(base, qubits, tuple(map(window, cutoffs))).matrix()
    return matrix


def eigenbasis_cost(operands: Operands) -> float:
    """About how many CX the powers take as diagonals, between two changes of basis."""
    if (count := len(target_wires(operands))) > WIDEST_EIGENBASIS:
        return math.inf
    diagonals = len(operands.rotors[-1]) << count + 1 + len(operands.controls)
    return (11 * 4**count - 36 * 2**count + 40) // 12 + diagonals
