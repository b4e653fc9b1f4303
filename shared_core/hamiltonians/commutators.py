"""What bounds the commutators of a Hamiltonian's terms between hard walls, found term by term.

H is a diagonal part D plus terms M + M†, where M makes one move: it flips some qubits and shifts
some momenta, with a weight that depends on the basis state. Projected on the cutoffs, M still has
that form, and two facts hold for it exactly.

- [D, M] = MΔ, where Δ is the diagonal change of D in the move. So each commutator with D
  multiplies a term's norm by at most its frequency, the largest |Δ|.
- Terms commute if they do so wire by wire. Two shifts of one rotor do not, unless it is infinite:
  at a wall U†U ≠ UU†.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from shared_core.basics.windows import BIT, Cutoffs, label_grid, window
from shared_core.operators.algebra import (
    Factor,
    Monomial,
    Operator,
    Term,
    compacted,
    exact_terms,
    support,
)
from shared_core.operators.matrices import Move, by_move, weights

# A function of more basis states than this is bounded monomial by monomial.
_LARGEST_GRID = 2**14

_Wire: TypeAlias = tuple[str, int]


class Moving(NamedTuple):
    """One term M + M†. The sets hold the numbers of terms."""

    # Bounds the norm of the term, whatever the phases of its entries.
    norm: float
    frequency: float
    # The terms that may not commute with it.
    clashes: set[int]
    # Those that may not commute with it or with its commutators with D. It is one of them.
    reach: set[int]


def _wires(qubits: Iterable[int], rotors: Iterable[int]) -> set[_Wire]:
    return {("qubit", qubit) for qubit in qubits} | {("rotor", rotor) for rotor in rotors}


def _largest(operator: Operator, move: Move, cutoffs: Cutoffs) -> float:
    """A bound on an operator's weights, over the states that ``move`` keeps within the walls."""
    operator, qubits, rotors = compacted(operator)
    terms, shifts = exact_terms(operator), dict(move.shifts)
    letters = [dict(monomial.paulis) for monomial, _ in terms]
    # A letter that every monomial has, as in a Jordan–Wigner string, is only a phase.
    spans = {q: BIT for q in range(len(qubits)) if len({own.get(q) for own in letters}) > 1}
    for j in {factor.rotor for monomial, _ in terms for factor in monomial.factors if factor.power}:
        if (cutoff := cutoffs[rotors[j]]) is None:
            return math.inf
        span, m = window(cutoff), shifts.get(rotors[j], 0)
        spans[len(qubits) + j] = range(span.start - min(m, 0), span.stop - max(m, 0))
    if math.prod(span.stop - span.start for span in spans.values()) > _LARGEST_GRID:
        ends = {j - len(qubits): max(-span.start, span.stop - 1) for j, span in spans.items()}
        return sum(abs(c) * math.prod(ends[j] ** k for j, _, k in m.factors if k) for m, c in terms)
    grid = dict(zip(spans, label_grid(list(spans.values())), strict=True))
    columns = [grid.get(wire, np.zeros((), int)) for wire in range(len(qubits) + len(rotors))]
    return float(np.abs(weights(terms, columns, len(qubits))).max())


def _norm(forward: Operator, move: Move, cutoffs: Cutoffs) -> float:
    """The move strings basis states into paths, and one of n states has the norm 2 cos(π/(n+1))."""
    if not move.shifts:
        return _largest(forward, move, cutoffs)
    lengths = [
        2 * cutoff // abs(m) + 1 for j, m in move.shifts if (cutoff := cutoffs[j]) is not None
    ]
    if move.flips and not (forward * forward).terms:
        lengths.append(2)
    if (length := min(lengths, default=math.inf)) == 1:
        return 0.0
    return 2 * math.cos(math.pi / (length + 1)) * _largest(forward, move, cutoffs)


def _change(diagonal: Operator, move: Move) -> Operator:
    """Δ: the diagonal after the move, less the diagonal before it."""
    flips = tuple((qubit, "X") for qubit in move.flips)
    unitary = Operator([(Monomial(flips, tuple(Factor(j, m, 0) for j, m in move.shifts)), 1)])
    return unitary.adjoint() * diagonal * unitary - diagonal


class _Shape:
    """How a term acts on each wire, which decides what it commutes with."""

    def __init__(self, term: Operator, move: Move) -> None:
        self.flips, self.shifted = set(move.flips), {rotor for rotor, _ in move.shifts}
        self.signs = {frozenset(q for q, p in m.paulis if p != "X") for m in term.terms}
        self.weighed = {f.rotor for m in term.terms for f in m.factors if f.power}
        self.moved, self.wires = _wires(self.flips, self.shifted), _wires(*support(term))

    def commutes(self, other: _Shape, cutoffs: Cutoffs) -> bool:
        if self.shifted & other.weighed or other.shifted & self.weighed:
            return False
        if any(cutoffs[rotor] is not None for rotor in self.shifted & other.shifted):
            return False
        # Two Pauli strings commute if each flips the other's sign equally often, modulo 2.
        pairs = (self, other), (other, self)
        return len({len(signs & b.flips) % 2 for a, b in pairs for signs in a.signs}) == 1


def _users(wires: Iterable[Iterable[_Wire]]) -> Mapping[_Wire, list[int]]:
    users = defaultdict(list)
    for number, own in enumerate(wires):
        for wire in own:
            users[wire].append(number)
    return users


def moving_terms(diagonal: Operator, terms: Sequence[Operator], cutoffs: Cutoffs) -> list[Moving]:
    """The bounds for Hermitian ``terms`` that each make one move and its reverse.

    A term that commutes with everything, or that the walls forbid, is given the norm 0.
    """
    monomials: list[Term] = list(exact_terms(diagonal))
    readers = _users(_wires(*support(Operator([term]))) for term in monomials)
    forwards = [next(iter(by_move(term).items())) for term in terms]
    shapes = [_Shape(term, move) for term, (move, _) in zip(terms, forwards, strict=True)]
    movers, users = _users(own.moved for own in shapes), _users(own.wires for own in shapes)
    found = []
    for number, ((move, forward), shape) in enumerate(zip(forwards, shapes, strict=True)):
        near = {other for wire in shape.moved for other in users[wire]}
        near |= {other for wire in shape.wires for other in movers[wire]}
        clashes = {k for k in near - {number} if not shape.commutes(shapes[k], cutoffs)}
        read = sorted({place for wire in shape.moved for place in readers[wire]})
        change = _change(Operator(monomials[place] for place in read), move)
        norm = _norm(Operator(forward), move, cutoffs) if clashes or change.terms else 0.0
        frequency = _largest(change, move, cutoffs) if norm else 0.0
        reach = {other for wire in _wires(*support(change)) for other in movers[wire]}
        found.append(Moving(norm, frequency, clashes, reach | clashes | {number}))
    return found
