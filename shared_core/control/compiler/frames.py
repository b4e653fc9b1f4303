"""Clifford changes of basis that bring a construction to the wires and axes where it is wanted."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from shared_core.gates import CPHS, PAR, SUM
from shared_core.gates.criteria.products import (
    GateProduct,
    Letters,
    centred,
    chain,
    named,
    parity_circuit,
    rotor_gate,
)

# The angle Σ m_j θ_j, or the shift of each rotor j by m_j, as the pairs (j, m_j) with m_j ≠ 0.
Harmonic: TypeAlias = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Room:
    """The first ancilla qubit and the first ancilla rotor that are free, and so at 0.

    Rotor 0 always exists. A construction may borrow it in any state.
    """

    qubit: int
    rotor: int

    def after(self, qubits: int = 0, rotors: int = 0) -> Room:
        """What is left once the first few are taken."""
        return Room(self.qubit + qubits, self.rotor + rotors)


def conjugated(frame: GateProduct, middle: GateProduct) -> GateProduct:
    """The frame, the middle, and the frame's adjoint."""
    return chain([frame, middle, frame.inverse()]) if middle.gates else middle


def z_on(*qubits: int) -> Letters:
    """The string with Z on these qubits."""
    return tuple((qubit, "Z") for qubit in qubits)


def scaled(harmonic: Harmonic, factor: int) -> Harmonic:
    """A whole multiple of a harmonic."""
    return tuple((rotor, factor * m) for rotor, m in harmonic)


def primitive(harmonic: Harmonic) -> tuple[Harmonic, int]:
    """The coprime direction whose first entry is positive, and the multiple of it."""
    multiple = math.gcd(*(m for _, m in harmonic)) * (1 if harmonic[0][1] > 0 else -1)
    return tuple((rotor, m // multiple) for rotor, m in harmonic), multiple


def angle_frame(direction: Harmonic) -> tuple[GateProduct, int]:
    """A frame in which one rotor's angle is a coprime harmonic, and that rotor."""
    entries, parts = dict(direction), list[GateProduct]()
    while True:
        # Euclid's algorithm. Of equal entries it keeps the last, where a spare rotor stands.
        pivot = min(entries, key=lambda rotor: (abs(entries[rotor]), -rotor))
        if len(entries) == 1:
            return chain(parts + [rotor_gate(PAR(), pivot)] * (entries[pivot] < 0)), pivot
        for rotor in entries.keys() - {pivot}:
            times, entries[rotor] = divmod(entries[rotor], entries[pivot])
            parts.append(rotor_gate(SUM(-times), pivot, rotor))
        entries = {rotor: m for rotor, m in entries.items() if m}


def momentum_frame(slopes: Mapping[int, Fraction], spare: int) -> GateProduct:
    """A frame in which the spare rotor's angle is larger by 2π Σ slope_j ℓ_j."""
    crossed = ((rotor, slope) for rotor, slope in slopes.items() if slope % 1)
    return chain(rotor_gate(CPHS(centred(-slope)), rotor, spare) for rotor, slope in crossed)


def _image(letters: Letters, frame: GateProduct, qubits: int) -> tuple[dict[int, str], complex]:
    """The letters and the sign of F·string·F†."""
    import stim

    string = stim.PauliString(qubits)
    for qubit, letter in letters:
        string[qubit] = letter
    for gate, wires, _ in frame.gates:
        string = string.after(
            stim.Tableau.from_named_gate(gate.unitary.replace("DG", "_DAG")), wires
        )
    return {qubit: "IXYZ"[string[qubit]] for qubit in string.pauli_indices()}, string.sign


def pair_frame(first: Letters, second: Letters) -> tuple[GateProduct, int]:
    """A frame in which two anticommuting strings are X and Y on one qubit, and that qubit."""
    qubits, last = 1 + max(qubit for qubit, _ in first + second), first[-1][0]
    frame = parity_circuit(first)
    for pair in _image(second, frame, qubits)[0].items():
        if pair[0] != last:
            frame = chain([frame, parity_circuit((pair,)), named("CZ", last, pair[0])])
    # The first string is now Z, and the second is X or Y with some sign.
    turned = (chain([frame, *[named("S", last)] * k, named("H", last)]) for k in itertools.count())
    return next(f for f in turned if _image(second, f, qubits) == ({last: "Y"}, 1)), last


def with_control(letters: Letters, control: int | None) -> list[tuple[Letters, Fraction]]:
    """A string where a qubit is 1, as a sum of commuting strings with weights."""
    if control is None:
        return [(letters, Fraction(1))]
    return [(letters, Fraction(1, 2)), (z_on(control) + letters, Fraction(-1, 2))]
