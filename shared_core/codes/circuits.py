"""Circuits that read a code's checks, each with an ancilla rotor of its own."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

import numpy as np

from shared_core.circuit.circuit import Circuit
from shared_core.codes.memory_noise import MemoryNoise
from shared_core.gates import SUM, PrepareRotor
from shared_core.noise import Dephasing, MomentumDiffusion, ReadoutError
from shared_core.states.families import comb_state

if TYPE_CHECKING:
    from shared_core.codes.code import RotorCode

SHIFT_KEY, ANGLE_KEY = "shifts", "angles"


def _entries(matrix: np.ndarray, first: int) -> list[tuple[int, int, int]]:
    """The ancilla, the rotor and the value of each nonzero entry."""
    rows, columns = np.nonzero(matrix)
    values = matrix[rows, columns].tolist()
    return list(zip((rows + first).tolist(), columns.tolist(), values, strict=True))


def one_round(code: RotorCode, noise: MemoryNoise, width: float | None) -> Circuit:
    """The noise on the code's rotors, the checks of the momenta, and then those of the angles."""
    n, total = code.num_rotors, code.num_rotors + len(code.HZ) + len(code.HX)
    counters, pointers = range(n, n + len(code.HZ)), range(n + len(code.HZ), total)
    circuit, add = Circuit(cutoffs=[None] * total), functools.cache(SUM)
    kick, drift = MomentumDiffusion(noise.kick), Dephasing(noise.variance)
    for channel in [kick] * (noise.kick > 0) + [drift] * (noise.variance > 0):
        for rotor in range(n):
            circuit.append(channel, rotors=[rotor])

    entries = _entries(code.HZ, counters.start)
    for ancilla, rotor, k in entries:
        circuit.append(add(k), rotors=[rotor, ancilla])
    if counters:
        error = ReadoutError(noise.misread) if noise.misread else None
        circuit.measure(SHIFT_KEY, rotors=counters, modulo=code.modulo, error=error)
        # A reset measures all of a momentum, which would tell the code words apart.
        for ancilla, rotor, k in entries if code.modulo else ():
            circuit.append(add(-k), rotors=[rotor, ancilla])
        circuit.reset(rotors=counters)

    if width is not None:
        sharp = PrepareRotor(comb_state(1, width).rotor_amplitudes())
        for ancilla in pointers:
            circuit.append(sharp, rotors=[ancilla])
    for ancilla, rotor, k in _entries(code.HX, pointers.start):
        circuit.append(add(k), rotors=[ancilla, rotor])
    for ancilla in pointers:
        if noise.blur:
            circuit.append(Dephasing(noise.blur), rotors=[ancilla])
        circuit.measure_angle(ANGLE_KEY, ancilla)
    return circuit if noise.gates is None else circuit.with_noise(noise.gates)
