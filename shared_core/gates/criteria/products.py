"""Products of elementary Clifford gates, with their exact global phase."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from shared_core.basics.angles import Turns
from shared_core.gates.base import Gate
from shared_core.gates.criteria.report import PlacedGate
from shared_core.gates.qubit import QubitGate
from shared_core.gates.selected import Gamma

# A Pauli string as (qubit, letter) pairs, with no letter I.
Letters: TypeAlias = tuple[tuple[int, str], ...]

NAMED = {name: QubitGate(name) for name in ("H", "S", "SDG", "X", "Y", "Z", "CX", "CZ", "SWAP")}
_QUARTER_PHASES = {1: "S", 2: "Z", 3: "SDG"}
# These turn each letter into Z.
_TO_Z = {"X": ("H",), "Y": ("SDG", "H"), "Z": ()}


@dataclass(frozen=True)
class GateProduct:
    """e^{2πi·phase} times some elementary gates, listed in the order they apply."""

    gates: tuple[PlacedGate, ...] = ()
    phase: Fraction = Fraction(0)

    def inverse(self) -> GateProduct:
        """The adjoint."""
        gates = tuple((gate.inverse(), q, r) for gate, q, r in reversed(self.gates))
        return GateProduct(gates, -self.phase)

    def on(self, qubits: Sequence[int], rotors: Sequence[int]) -> GateProduct:
        """The same product, with wire k moved to the k-th listed wire."""
        gates = tuple(
            (gate, tuple([qubits[k] for k in q]), tuple([rotors[k] for k in r]))
            for gate, q, r in self.gates
        )
        return GateProduct(gates, self.phase)


def chain(parts: Iterable[GateProduct]) -> GateProduct:
    """The parts, one after another."""
    listed = list(parts)
    gates = tuple(placed for part in listed for placed in part.gates)
    return GateProduct(gates, sum((part.phase for part in listed if part.phase), Fraction(0)))


def scalar(phase: Fraction) -> GateProduct:
    """A global phase, in turns."""
    return GateProduct((), phase)


def named(name: str, *qubits: int) -> GateProduct:
    """One named qubit gate."""
    return GateProduct(((NAMED[name], qubits, ()),))


def rotor_gate(gate: Gate, *rotors: int) -> GateProduct:
    """One gate on rotors alone."""
    return GateProduct(((gate, (), rotors),))


def centred(fraction: Fraction) -> Turns:
    """A fraction of a turn as an exact angle in (−π, π]."""
    rest = fraction % 1
    return Turns(rest - 1 if 2 * rest > 1 else rest)


def pauli_gates(letters: Letters) -> GateProduct:
    """A Pauli string."""
    return chain(named(letter, qubit) for qubit, letter in letters)


def gamma(letters: Letters, rotor: int) -> GateProduct:
    """A Pauli string, applied where a rotor's momentum is odd."""
    if not letters:
        return GateProduct()
    qubits, string = zip(*letters, strict=True)
    return GateProduct(((Gamma("".join(string)), qubits, (rotor,)),))


def parity_circuit(letters: Letters) -> GateProduct:
    """Gates that turn a Pauli string into Z on its last qubit."""
    turns = [named(name, qubit) for qubit, letter in letters for name in _TO_Z[letter]]
    return chain([*turns, *(named("CX", qubit, letters[-1][0]) for qubit, _ in letters[:-1])])


def quarter_phase(letters: Letters, quarters: int) -> GateProduct:
    """The phase i^quarters where a Pauli string is −1, and 1 where it is +1."""
    if quarters % 2 == 0:
        return pauli_gates(letters) if quarters % 4 else GateProduct()
    gather, last = parity_circuit(letters), letters[-1][0]
    return chain([gather, named(_QUARTER_PHASES[quarters % 4], last), gather.inverse()])
