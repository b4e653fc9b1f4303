"""The symplectic map of an elementary Clifford gate, as sums of the rows of a frame."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from shared_core.basics import checks
from shared_core.circuit.instructions import Operation
from shared_core.clifford.bits import ones
from shared_core.clifford.conjugation import WeylImages, common_turn
from shared_core.clifford.frames import operations as op
from shared_core.gates.base import Gate, cached_by_gate

# A code that adds, the source, k and its fractional part.
Term = tuple[int, int, int, float]


class RowSums(NamedTuple):
    """The new value of each row that a gate changes, from the old values.

    Rows are numbered within the gate: X bits, Z bits, shifts and then angles. Those ``in_place``
    gain their terms, and no other row reads them. Those ``rebuilt`` become the sum of theirs.
    """

    rebuilt: list[tuple[int, list[Term]]]
    in_place: list[tuple[int, list[Term]]]


def _images(gate: Gate) -> WeylImages:
    """What becomes of one unit of each row."""
    n, r = gate.num_qubits, gate.num_rotors
    placed = [Operation(gate, tuple(range(n)), tuple(range(r)))]
    size = 2 * (n + r)
    units = list(np.eye(2 * r, size, 2 * n, dtype=object))
    bits = [1 << row for row in range(2 * n)]
    images = WeylImages(bits, units[:r], units[r:], common_turn(placed) * op.TURN, size)
    images.apply(placed)
    return images


def _terms(gate: Gate) -> list[list[Term]]:
    """The terms of each row's new value."""
    images, n, r = _images(gate), gate.num_qubits, gate.num_rotors
    shifts = range(2 * n, 2 * n + r)
    if any(abs(k) >= op.SHIFT_LIMIT for row in images.m for k in row):
        raise OverflowError(
            f"{checks.brief(gate)} multiplies shifts by more than 64-bit frames can "
            "hold; use sample, whose momenta have any size"
        )

    def angle_term(source: int, count: int) -> Term:
        if source not in shifts:
            return op.ADD, source, op.wrapped(count) if source >= 2 * n else 1, 0.0
        exact = Fraction(count * op.TURN, images.turn)
        rest = float(exact - round(exact))
        return op.ADD_ANGLE if rest else op.ADD, source, op.wrapped(round(exact)), rest

    rows: list[list[Term]] = [
        [(op.ADD, source, -op.HALF_TURN if source in shifts else 1, 0.0) for source in ones(mask)]
        for mask in images.paulis.xs + images.paulis.zs
    ]
    rows += [[(op.ADD_SHIFT, j, k, 0.0) for j, k in enumerate(row) if k] for row in images.m]
    return rows + [
        [angle_term(j, k) for j, k in enumerate(row % images.turn) if k] for row in images.phi
    ]


@cached_by_gate(1024)
def row_sums(gate: Gate) -> RowSums:
    """How an elementary gate changes the rows of its wires."""
    rows, sums = _terms(gate), RowSums([], [])
    read = {term[1] for row, terms in enumerate(rows) for term in terms if term[1] != row}
    for row, terms in enumerate(rows):
        others = [term for term in terms if term[1] != row]
        keeps_itself = any(term[1:3] == (row, 1) for term in terms)
        if not keeps_itself or (others and row in read):
            sums.rebuilt.append((row, terms))
        elif others:
            sums.in_place.append((row, others))
    return sums
