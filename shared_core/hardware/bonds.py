"""A generator as a diagonal part and bonds, each of which has an exact, polynomial circuit.

A bond couples basis states in disjoint pairs: each source with the state that one move takes it
to. Undoing the move on the destinations leaves the two apart by one wire, which is then rotated.
"""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from shared_core.hardware.arithmetic import add_constant
from shared_core.hardware.conditions import CodeRange, add_flip, add_rotation, spelling
from shared_core.hardware.netlist import Netlist
from shared_core.hardware.operands import Operands
from shared_core.hardware.parities import ParitySum, collected, mask_of, times, wires_of
from shared_core.operators.algebra import Factor, Monomial, Operator, exact_terms
from shared_core.operators.matrices import Move, by_move


class Bond(NamedTuple):
    """e^{2πi·twist}·weight·|destination⟩⟨source| + h.c., with a real weight in the qubits' Z.

    A source has ``bit`` on the wire ``pivot``, and meets the conditions of its ``box`` of momenta.
    """

    move: Move
    box: Mapping[int, range]
    pivot: int
    bit: int
    weight: ParitySum
    twist: float

    @property
    def norm(self) -> float:
        """A bound on the operator norm."""
        return sum(map(abs, self.weight.values()))


def unwrapped(generator: Operator, cutoffs: Sequence[int]) -> Operator:
    """The generator that acts between hard walls as this one does cyclically."""

    def ways(factor: Factor) -> list[tuple[Factor, ...]]:
        size = 2 * cutoffs[factor.rotor] + 1
        if not (m := factor.shift % size):
            return [(factor._replace(shift=0),) if factor.power else ()]
        return [(factor._replace(shift=m),), (factor._replace(shift=m - size),)]

    return Operator(
        (Monomial(paulis, sum(choice, ())), coefficient)
        for (paulis, factors), coefficient in exact_terms(generator)
        for choice in itertools.product(*map(ways, factors))
    )


def _real_parts(weight: ParitySum, unit: float) -> Iterator[tuple[ParitySum, float]]:
    """``unit`` times complex terms, as one or two real sums, each with a phase in turns."""
    if weight:
        largest = max(weight.values(), key=abs)
        turned = times(weight, {0: abs(largest) / largest})
        for part, quarter in (("real", 0), ("imag", 0.25)):
            values = {mask: getattr(value, part) for mask, value in turned.items()}
            if kept := {m: v * unit for m, v in values.items() if abs(v) > 1e-15 * abs(largest)}:
                yield kept, cmath.phase(largest) / math.tau + quarter


def bonds(generator: Operator, operands: Operands) -> Iterator[Bond]:
    """The part off the diagonal, between hard walls. It must hold no power of a momentum."""
    for move, terms in by_move(generator).items():
        box = {
            j: range(-operands.cutoffs[j] - min(m, 0), operands.cutoffs[j] + 1 - max(m, 0))
            for j, m in move.shifts
        }
        if move.flips:
            pivot, bits = operands.qubits[move.flips[0]], [0]
        elif move.shifts and move.shifts[0][1] > 0 and all(box.values()):
            pivot, bits = operands.rotors[move.shifts[0][0]][wires_of(move.shifts[0][1])[0]], [0, 1]
        else:
            continue
        # Energies can be in any units, so rounding is judged against the largest.
        unit = max(abs(coefficient) for _, coefficient in terms)
        weight = collected(
            (
                mask_of(operands.qubits[q] for q, letter in paulis if letter != "X")
                & ~(1 << pivot),
                complex(coefficient) / unit * 1j ** sum(letter == "Y" for _, letter in paulis),
            )
            for (paulis, _), coefficient in terms
        )
        for bit, (real, twist) in itertools.product(bits, _real_parts(weight, unit)):
            bond = Bond(move, box, pivot, bit, real, twist)
            if all(box.values()) and all(item.count for item in _conditions(bond, operands)):
                yield bond


def are_disjoint(first: Bond, second: Bond) -> bool:
    """Whether two bonds plainly share no basis state, and so commute."""

    def apart(moved: bool) -> bool:
        ours, theirs = dict(first.move.shifts), dict(second.move.shifts)
        for j in ours.keys() & theirs.keys():
            gap, a, b = moved * (theirs[j] - ours[j]), first.box[j], second.box[j]
            if a.stop <= b.start + gap or b.stop + gap <= a.start:
                return True
        return False

    same_qubit = bool(first.move.flips) and first.pivot == second.pivot
    return same_qubit and apart(False) and apart(True)


def _conditions(bond: Bond, operands: Operands) -> Iterator[CodeRange]:
    for j, span in bond.box.items():
        wires, ends = tuple(operands.rotors[j]), [span.start, span.stop]
        if bond.pivot in wires:
            # Among the codes that have the source's bit on the pivot, the span is still a run.
            unit = 1 << wires.index(bond.pivot)
            ends = [
                end // (2 * unit) * unit + min(max(end % (2 * unit) - bond.bit * unit, 0), unit)
                for end in ends
            ]
            wires = tuple(wire for wire in wires if wire != bond.pivot)
        yield CodeRange(wires, ends[0], ends[1] - ends[0])


def add_bond(net: Netlist, bond: Bond, time: Any, operands: Operands) -> None:
    """Append exp(−i·time·bond)."""
    frame, arrived = Netlist(), spelling([bond.pivot], 1 - bond.bit)
    for qubit in bond.move.flips[1:]:
        add_flip(frame, operands.qubits[qubit], arrived)
    for j, m in bond.move.shifts:
        wires = operands.rotors[j]
        if bond.pivot in wires:
            place = wires.index(bond.pivot)
            wires, m = wires[place + 1 :], (m >> place) + bond.bit >> 1
        add_constant(frame, wires, -m, arrived)
    if bond.twist:
        frame.add("p", bond.pivot, value=bond.twist if bond.bit else -bond.twist)
    frame.add("h", bond.pivot)
    terms = times(bond.weight, {1 << bond.pivot: time * (-1 / math.tau)})
    with net.inside(frame):
        add_rotation(net, bond.pivot, terms, [*operands.controls, *_conditions(bond, operands)])
