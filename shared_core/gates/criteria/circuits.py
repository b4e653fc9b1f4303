"""The verdict on a product of gates, among which those that are not Clifford could cancel."""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

from shared_core.actions import kinds
from shared_core.actions.exponentials import diagonal_terms
from shared_core.actions.functions import Polynomial
from shared_core.basics import checks
from shared_core.basics.angles import SNAP_TOLERANCE, exact_turns, is_rounded
from shared_core.basics.parameters import Expression, Real
from shared_core.gates.base import is_opaque, steps
from shared_core.gates.criteria import exponentials, matrices, phases
from shared_core.gates.criteria.counterexamples import judge_on_few_wires, refute_on_many_wires
from shared_core.gates.criteria.expansions import judge_multiplied
from shared_core.gates.criteria.gates import positive_report
from shared_core.gates.criteria.parts import connected, every
from shared_core.gates.criteria.products import GateProduct, Letters, chain, scalar
from shared_core.gates.criteria.report import CliffordReport, NotClifford, PlacedGate, Undecidable
from shared_core.operators.algebra import Operator, exact_terms, renumbered

_MAX_MERGED = 200
_LARGEST_DENOMINATOR = 1000
# The huge coefficients of (ℓ − 10⁹)³ are exact, and must not make every sum a special angle.
_MOST_SLACK = 1e-10


def _wires(placed: PlacedGate) -> list[int]:
    return [*placed[1], *(~j for j in placed[2])]


def _is_proven(placed: PlacedGate) -> bool:
    return bool(placed[0].clifford_report().verdict)


def _rewritten(placed: PlacedGate) -> GateProduct:
    """The elementary gates of one gate, on its own wires."""
    gate, qubits, rotors = placed
    report = gate.clifford_report()
    if not report:
        raise NotClifford(f"on qubits {list(qubits)} and rotors {list(rotors)}, {report.reason}")
    return GateProduct(report.gates or (), exact_turns(report.global_phase)).on(qubits, rotors)


def _cancelled(sequence: Sequence[PlacedGate]) -> list[PlacedGate]:
    """The gates, without each pair of a gate and its inverse that meet on all their wires."""
    kept: dict[int, PlacedGate] = {}
    users: dict[int, list[int]] = defaultdict(lambda: [-1])
    for place, placed in enumerate(sequence):
        stacks = [users[wire] for wire in _wires(placed)]
        last = {stack[-1] for stack in stacks}
        before = kept.get(min(last)) if len(last) == 1 else None
        if before and before[1:] == placed[1:] and before[0].inverse() == placed[0]:
            del kept[min(last)]
            for stack in stacks:
                stack.pop()
        else:
            kept[place] = placed
            for stack in stacks:
                stack.append(place)
    return list(kept.values())


def _split_leading(sequence: Sequence[PlacedGate]) -> tuple[list[PlacedGate], list[PlacedGate]]:
    """The Clifford gates that can move to the front, and the rest."""
    front, rest, blocked = [], [], set[int]()
    for placed in sequence:
        if blocked.isdisjoint(_wires(placed)) and _is_proven(placed):
            front.append(placed)
        else:
            rest.append(placed)
            blocked.update(_wires(placed))
    return front, rest


def _phase_terms(step: kinds.Step, rotors: int) -> Iterator[tuple[Letters, Polynomial] | None]:
    """A step as exp(2πi Σ string ⊗ polynomial). None says that it has no such form."""

    def term(letters: Letters, function: Polynomial, scale: Fraction) -> tuple[Letters, Polynomial]:
        terms = {}
        for powers, value in function.terms.items():
            moved = dict(zip(step.rotors, powers, strict=True))
            terms[tuple(moved.get(j, 0) for j in range(rotors))] = value * scale
        return tuple(sorted((step.qubits[q], p) for q, p in letters)), Polynomial(terms)

    one, half = Fraction(1), Fraction(1, 2)
    match None if step.controls else step.action:
        case kinds.Phase(Polynomial() as function):
            yield term((), function, one)
        case kinds.PauliPhase(pauli, plus, minus):
            letters = matrices.letters_of(pauli)
            yield from (term((), plus, half), term((), minus, half))
            yield from (term(letters, plus, half), term(letters, minus, -half))
        case kinds.Exponential(h, time) if not exponentials.variables(h)[0]:
            found = zip(h.terms, diagonal_terms(h, time, len(step.rotors)), strict=True)
            yield from (term(monomial.paulis, function, one) for monomial, (_, function) in found)
        case kinds.QubitMatrix(matrix) if weights := matrices.diagonal_weights(matrix):
            yield from (term(letters, Polynomial({(): one}), w) for letters, w in weights.items())
        case _:
            yield None


def _summed_phases(terms: Sequence[tuple[Letters, Polynomial]]) -> list[tuple[Letters, Polynomial]]:
    """Like terms added up. A sum of floats is a special angle if only rounding sets it apart."""
    parts: dict[tuple[Letters, tuple[int, ...]], list[Fraction]] = defaultdict(list)
    for string, function in terms:
        for powers, value in function.terms.items():
            parts[string, powers].append(value)

    def total(values: list[Fraction]) -> Fraction:
        size = sum(abs(float(value)) for value in values)
        slack = SNAP_TOLERANCE * math.tau * size if any(map(is_rounded, values)) else 0
        return phases.simplified(
            sum(values, Fraction(0)), min(slack, _MOST_SLACK), _LARGEST_DENOMINATOR
        )

    return [(string, Polynomial({key: total(values)})) for (string, key), values in parts.items()]


def _summed_generator(sequence: Sequence[kinds.Step]) -> Operator | None:
    """The H with product = exp(−iH), if the steps are exponentials that commute."""
    parts = []
    for step in sequence:
        if step.controls or not isinstance(step.action, kinds.Exponential):
            return None
        wires = dict(enumerate(step.qubits)), dict(enumerate(step.rotors))
        parts.append(renumbered(step.action.generator, *wires) * float(step.action.time))
    if len(parts) > _MAX_MERGED or not exponentials.all_commute(parts):
        return None
    sizes: dict[object, float] = defaultdict(float)
    for monomial, value in itertools.chain(*(part.terms.items() for part in parts)):
        sizes[monomial] += abs(value)
    # A momentum would magnify whatever is dropped beside it, so only rounding may go there.
    return Operator(
        (m, c)
        for m, c in exact_terms(sum(parts, Operator()))
        if abs(c) > (SNAP_TOLERANCE if m.degree else matrices.MATRIX_TOLERANCE) * sizes[m]
    )


def _judge_together(sequence: Sequence[kinds.Step], qubits: int, rotors: int) -> GateProduct:
    found = [term for step in sequence for term in _phase_terms(step, rotors)]
    terms = [term for term in found if term is not None]
    if len(terms) == len(found) and phases.commute(string for string, _ in terms):
        return phases.judge_commuting(_summed_phases(terms))
    if (generator := _summed_generator(sequence)) is not None:
        return exponentials.judge_exponential(generator, 1.0)
    doubts = []
    for judge in (judge_on_few_wires, judge_multiplied, refute_on_many_wires):
        try:
            return judge(sequence, qubits, rotors)
        except Undecidable as doubt:
            doubts.append(doubt)
    raise doubts[0]


def _judge_cluster(cluster: Sequence[PlacedGate]) -> GateProduct:
    """Gates that are linked by their wires. The first and the last are not proven Clifford."""
    if len(cluster) == 1:
        return _rewritten(cluster[0])
    for gate, _, _ in cluster:
        if gate.parameters or is_opaque(gate):
            raise Undecidable(
                f"{checks.brief(gate)} has a callable or an unbound parameter, and stands among "
                "other gates that are not proven Clifford"
            )
    qubits = sorted({qubit for _, wires, _ in cluster for qubit in wires})
    rotors = sorted({rotor for _, _, wires in cluster for rotor in wires})
    q, r = ({wire: place for place, wire in enumerate(wires)} for wires in (qubits, rotors))
    sequence = [
        step.on([q[k] for k in own_qubits], [r[k] for k in own_rotors])
        for gate, own_qubits, own_rotors in cluster
        for step in steps(gate)
    ]
    names = ", ".join(dict.fromkeys(placed[0].name for placed in cluster if not _is_proven(placed)))
    try:
        return _judge_together(sequence, len(qubits), len(rotors)).on(qubits, rotors)
    except NotClifford as proof:
        raise NotClifford(f"the {names} gates do not cancel: {proof}") from None
    except Undecidable as doubt:
        raise Undecidable(f"the {names} gates could cancel each other, and {doubt}") from None


def _judge_stretch(sequence: Sequence[PlacedGate]) -> GateProduct:
    if all(map(_is_proven, sequence)):
        return chain(map(_rewritten, sequence))
    front, rest = _split_leading(_cancelled(sequence))
    back, core = (part[::-1] for part in _split_leading(rest[::-1]))
    clusters = ([core[k] for k in group] for group in connected([p[1:] for p in core]))
    middle = every(functools.partial(_judge_cluster, cluster) for cluster in clusters)
    return chain([*map(_rewritten, front), *middle, *map(_rewritten, back)])


def circuit_report(stretches: Sequence[Sequence[PlacedGate]], global_phase: Real) -> CliffordReport:
    """The report on the stretches of gates between a circuit's measurements and resets."""
    try:
        products = every(functools.partial(_judge_stretch, stretch) for stretch in stretches)
    except NotClifford as proof:
        return CliffordReport(False, str(proof))
    except Undecidable as doubt:
        return CliffordReport(None, str(doubt))
    gates = [placed for stretch in stretches for placed in stretch]
    reason = "every gate is Clifford"
    if not all(map(_is_proven, gates)):
        reason = "not every gate is Clifford, but their product is"
    symbolic = any(placed[0].parameters for placed in gates)
    if len(products) > 1 or symbolic or isinstance(global_phase, Expression):
        return CliffordReport(True, reason)
    return positive_report(chain([*products, scalar(exact_turns(global_phase))]), reason)
