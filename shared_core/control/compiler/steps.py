"""The construction for each kind of step."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from shared_core.actions import kinds
from shared_core.actions.functions import MomentumFunction, Polynomial
from shared_core.actions.kinds import Step
from shared_core.actions.local import apply_to_axes
from shared_core.actions.lowering import lower
from shared_core.actions.selectors import BlockTable, Cycles, Powers, Rotations
from shared_core.basics.angles import exact_turns
from shared_core.control.compiler import hamiltonians, unitaries
from shared_core.control.compiler.budget import EPSILON, NoConstruction, TooLong, slack
from shared_core.control.compiler.frames import Harmonic, Room, conjugated, with_control, z_on
from shared_core.control.compiler.rotations import (
    conjunction,
    controlled_shift,
    linear_rotation,
    rotation,
    shift,
)
from shared_core.control.compiler.tables import Domain, controlled_sum, digits, tabulated, unloaded
from shared_core.control.compiler.unitaries import Rotation, require_blocks, require_entries
from shared_core.gates import Cosine, Gate
from shared_core.gates.base import steps as steps_of
from shared_core.gates.criteria.exponentials import independent_parts, variables
from shared_core.gates.criteria.gates import exact_product, judge_steps
from shared_core.gates.criteria.matrices import judge_matrix, letters_of
from shared_core.gates.criteria.phases import commute, exact_value, judge_commuting
from shared_core.gates.criteria.products import GateProduct, Letters, chain, named, rotor_gate
from shared_core.gates.criteria.report import NotClifford
from shared_core.operators.algebra import placed_operator

# The momenta that a rotor can have. It raises if they are not known.
Spans: TypeAlias = Callable[[int], range]
# exp(2πi·share·function(ℓ)·string).
Term: TypeAlias = tuple[Letters, Fraction, MomentumFunction]

# A table with a period of more entries than this is listed over a window instead.
_LONGEST_PERIOD = 2**12
# The search takes a few seconds for a target with this many entries, and soon far longer.
_SEARCHED_ENTRIES = 32


@dataclass(frozen=True)
class Place:
    """The wires of a step, its one control if it has one, and what is known there."""

    qubits: tuple[int, ...]
    rotors: tuple[int, ...]
    control: int | None
    room: Room
    spans: Spans

    def string(self, letters: Letters) -> Letters:
        return tuple((self.qubits[qubit], letter) for qubit, letter in letters)

    def windows(self) -> Domain:
        return Domain(self.rotors, [self.spans(rotor) for rotor in self.rotors])

    def listed(self, period: int | None, table: Callable[[Domain], GateProduct]) -> GateProduct:
        """A table over one period if that is short enough, and otherwise over the windows."""
        if period and period ** len(self.rotors) <= _LONGEST_PERIOD:
            with contextlib.suppress(TooLong):
                return table(Domain(self.rotors, [range(period)] * len(self.rotors), period))
        return table(self.windows())

    def tabulated(self, rotations: Sequence[Rotation], domain: Domain) -> GateProduct:
        placed = [
            Rotation(string, float(share) * weights)
            for letters, weights in rotations
            for string, share in with_control(self.string(letters), self.control)
        ]
        return tabulated(placed, domain, self.room)


def _polynomial(terms: Sequence[Term]) -> dict[Letters, dict[tuple[int, ...], Fraction]]:
    total: dict[Letters, dict[tuple[int, ...], Fraction]] = defaultdict(
        lambda: defaultdict(Fraction)
    )
    for letters, share, function in terms:
        for powers, value in function.terms.items() if isinstance(function, Polynomial) else ():
            total[letters][powers] += share * value
    return total


def _listed(terms: Sequence[Term], place: Place) -> GateProduct:
    """Rotations in turn, by a table. Polynomials with rational coefficients have a period."""
    period = None
    if all(isinstance(function, Polynomial) for _, _, function in terms):
        parts = (part for term in terms for part in _polynomial([term]).values())
        period = math.lcm(*(c.denominator for part in parts for key, c in part.items() if any(key)))

    def table(domain: Domain) -> GateProduct:
        points, rotations = domain.points(), []
        for letters, share, function in terms:
            values = [share * exact_value(function, point) for point in points]
            rotations.append(Rotation(letters, np.array([float(v - round(v)) for v in values])))
        return place.tabulated(rotations, domain)

    return place.listed(period, table)


def _commuting(terms: Sequence[Term], place: Place) -> GateProduct:
    """Commuting rotations, about strings on the step's own qubits, by polynomials."""
    shared = [
        (string, share * part, function)
        for letters, share, function in terms
        for string, part in with_control(place.string(letters), place.control)
    ]
    total, wires = _polynomial(shared), range(place.room.qubit)
    try:
        pairs = [(tuple(sorted(string)), Polynomial(dict(part))) for string, part in total.items()]
        return judge_commuting(pairs).on(wires, place.rotors)
    except NotClifford:
        parts, higher = [], []
    for letters, part in total.items():
        # A quadratic phase is Clifford, unless a string signs it.
        degree = 1 if letters else 2
        low = {key: c for key, c in part.items() if sum(key) <= degree}
        if high := {key: c for key, c in part.items() if sum(key) > degree and c % 1}:
            higher.append((letters, Fraction(1), Polynomial(high)))
        if letters:
            slopes = {place.rotors[key.index(1)]: c for key, c in low.items() if any(key)}
            constant = sum((c for key, c in low.items() if not any(key)), Fraction(0))
            parts.append(linear_rotation(letters, slopes, constant, place.room))
        else:
            parts.append(judge_commuting([((), Polynomial(low))]).on((), place.rotors))
    if higher:
        parts.append(_listed(higher, dataclasses.replace(place, qubits=tuple(wires), control=None)))
    return chain(parts)


def _in_turn(terms: Sequence[Term], place: Place) -> GateProduct:
    """Rotations one after another. If one needs a table, they all share its digits."""
    if all(isinstance(f, Polynomial) and all(sum(k) < 2 for k in f.terms) for _, _, f in terms):
        return chain(_commuting([term], place) for term in terms)
    return _listed(terms, place)


def _blocks(blocks: np.ndarray, domain: Domain, place: Place) -> GateProduct:
    rotations = unitaries.rotations_of(blocks)
    return chain([place.tabulated(rotations, domain), slack(unitaries.distance(rotations, blocks))])


def _selected(table: BlockTable, domain: Domain, place: Place) -> GateProduct:
    momenta = [ell for (ell,) in domain.points()]
    require_blocks(len(momenta), table.size)
    return _blocks(table.at(np.array(momenta, object)), domain, place)


def _matrix(matrix: np.ndarray, place: Place) -> GateProduct:
    if place.control is None:
        try:
            product = judge_matrix(matrix, 4 * EPSILON)
        except NotClifford:
            pass
        else:
            error = unitaries.clifford_distance(product, matrix)
            return chain([product.on(place.qubits, ()), slack(error)])
    return _blocks(matrix[None], Domain((), ()), place)


def _powers(base: np.ndarray, rounding: float, place: Place) -> GateProduct:
    """base^ℓ, as conditional phases in its eigenbasis. ℓ multiplies the error of that form."""
    require_blocks(1, len(base))
    basis: list[Rotation] = []
    if (diagonal := unitaries.commuting_rotations(base[None])) is None:
        phases, vectors = unitaries.eigensystem(base)
        basis = unitaries.rotations_of(vectors.conj().T[None])
        diagonal = [
            Rotation(*pair) for pair in unitaries.walsh(phases[None], range(len(place.qubits)))
        ]
    back = [Rotation(letters, -weights) for letters, weights in reversed(basis)]
    # A float that is close to a simple fraction of a turn moves there, by a few roundings.
    slopes = [(letters, exact_turns(math.tau * float(weights[0]))) for letters, weights in diagonal]
    diagonal = [Rotation(letters, np.array([float(slope)])) for letters, slope in slopes]
    drift = rounding + unitaries.distance([*basis, *diagonal, *back], base[None])
    terms = [(letters, Fraction(1), Polynomial({(1,): slope})) for letters, slope in slopes]
    frame = chain(rotation(place.string(letters), float(weights[0])) for letters, weights in basis)
    return chain([conjugated(frame, _commuting(terms, place)), slack(0, 2 * drift)])


def _iterated(action: kinds.Iterated, place: Place) -> GateProduct:
    *rotors, counter = place.rotors
    if not rotors and (size := 1 << len(place.qubits)) <= unitaries.WIDEST_MATRIX:
        tensor = np.eye(size, dtype=complex).reshape(*[2] * len(place.qubits), size)
        rounding = 0.0
        for step in action.forward:
            tensor = apply_to_axes(lower(step, ()), tensor, list(step.all_qubits))
            rounding += 4 * EPSILON * size * (1 + unitaries.radians(step.action))
        return _powers(tensor.reshape(size, size), rounding, place)
    # Each binary digit of ℓ − ℓ_min controls its own power.
    span = place.spans(counter)
    require_entries((span.stop - span.start + abs(span.start)) * len(action.forward), "an oracle")
    qubits = range(place.room.qubit, place.room.qubit + (len(span) - 1).bit_length())
    room = place.room.after(len(qubits))

    def unknown(_: int) -> range:
        raise NoConstruction("a gate inside it needs a window")

    def power(count: int, *controls: int) -> GateProduct:
        bits = tuple((q, 1) for q in (*controls, place.control) if q is not None)
        body = (s.on(place.qubits, rotors) for s in (action.backward, action.forward)[count > 0])
        once = _sequence([s._replace(controls=bits + s.controls) for s in body], room, unknown)
        return chain([once] * abs(count))

    frame = chain([shift(((counter, -span.start),)), digits(counter, qubits, room)])
    powers = chain(power(1 << j, qubit) for j, qubit in enumerate(qubits))
    return chain([power(span.start), conjugated(frame, powers)])


def _exponential(action: kinds.Exponential, place: Place) -> Iterator[GateProduct]:
    for part in independent_parts(action.generator) if action.time else ():
        angles, momenta = variables(part)
        if angles and momenta:
            raise NoConstruction("its generator mixes angles and momenta")
        if angles:
            h = placed_operator(part, place.qubits, place.rotors)
            yield from hamiltonians.of_angles(h, float(action.time), place.control, place.room)
            continue
        terms = hamiltonians.polynomials(part, action.time, len(place.rotors))
        if commute(terms):
            yield _commuting([(s, Fraction(1), f) for s, f in terms.items()], place)
            continue
        if not momenta:
            terms = hamiltonians.polynomials(part, action.time, 0)
        points = (domain := place.windows() if momenta else Domain((), ())).points()
        require_blocks(len(points), 1 << len(place.qubits))
        blocks, rounding = hamiltonians.blocks_at(terms, len(place.qubits), points)
        yield chain([_blocks(blocks, domain, place), slack(rounding)])


def _offsets(rotors: Sequence[int], offsets: Sequence[int]) -> Harmonic:
    return tuple((rotor, m) for rotor, m in zip(rotors, offsets, strict=True) if m)


def _controlled_map(matrix: Sequence[Sequence[int]], control: int, place: Place) -> GateProduct:
    """ℓ → matrix·ℓ where the control is 1."""
    rotors, size = place.rotors, len(matrix)
    if np.array_equal(matrix, np.eye(size)):
        return GateProduct()
    if size == 2 and tuple(matrix[0]) == (1, 0) and matrix[1][1] == 1:
        first, second = rotors
        return controlled_sum(control, first, second, matrix[1][0], place.spans(first), place.room)
    # Any such map keeps ℓ = 0. So it acts on spare rotors, which take the momenta if it should.
    spares, room = range(place.room.rotor, place.room.rotor + size), place.room.after(rotors=size)
    before = [max(-span.start, span.stop - 1) for span in map(place.spans, rotors)]
    after = [sum(abs(a) * most for a, most in zip(row, before, strict=True)) for row in matrix]

    def handed_over(limits: list[int]) -> GateProduct:
        return chain(
            controlled_sum(control, *wires, range(-most, most + 1), room)
            for rotor, spare, most in zip(rotors, spares, limits, strict=True)
            for wires in ((rotor, spare, 1), (spare, rotor, -1))
        )

    step = Step(kinds.Relabel(tuple(map(tuple, matrix)), (0,) * size), (), tuple(spares))
    return chain([handed_over(before), judge_steps([step]), handed_over(after).inverse()])


def _reflection(vector: np.ndarray, place: Place) -> GateProduct:
    """I − 2|v⟩⟨v| on qubits, as the sign of |0…0⟩ in a basis where that is v."""
    rotations = unitaries.preparation(vector)
    basis = chain(rotation(place.string(letters), float(w[0])) for letters, w in rotations)
    controls = [(qubit, 0) for qubit in place.qubits]
    controls += [] if place.control is None else [(place.control, 1)]
    sign = kinds.constant_step(Fraction(1, 2))._replace(controls=tuple(controls))
    error = 4 * unitaries.distance(rotations, vector[None, :, None])
    return chain([conjugated(basis.inverse(), _step(sign, place.room, place.spans)), slack(error)])


def _on_momenta(action: kinds.RotorMatrix | kinds.Reflection, place: Place) -> GateProduct:
    """A matrix on listed momenta, as one on qubits. The search is shorter where it can serve."""
    span = place.spans(rotor := place.rotors[0])
    low, high = min(span.start, *action.momenta), max(span.stop - 1, *action.momenta)
    if (span.stop - span.start) * (high - low + 1) <= _SEARCHED_ENTRIES and place.control is None:
        raise NoConstruction("it is given by its entries on listed momenta")
    bits = max(high - low, 1).bit_length()
    rows = [ell - low for ell in action.momenta]
    qubits, room = range(place.room.qubit, place.room.qubit + bits), place.room.after(bits)
    inside = dataclasses.replace(place, qubits=tuple(reversed(qubits)), room=room)
    if isinstance(action, kinds.RotorMatrix):
        require_blocks(1, 1 << bits)
        matrix = np.eye(1 << bits, dtype=complex)
        matrix[np.ix_(rows, rows)] = action.matrix
        core = _matrix(matrix, inside)
    else:
        require_entries(1 << bits, "a state")
        vector = np.zeros(1 << bits, dtype=complex)
        vector[rows] = action.vector
        core = _reflection(vector, inside)
    return conjugated(unloaded(rotor, low, qubits, room), core)


def _action(action: kinds.Action, place: Place) -> GateProduct:
    one, half = Fraction(1), Fraction(1, 2)
    match action:
        case kinds.Phase(Polynomial() as function):
            return _commuting([((), one, function)], place)
        case kinds.Phase(function):
            return _listed([((), one, function)], place)
        case kinds.PauliPhase(pauli, plus, minus):
            letters = letters_of(pauli)
            terms = [
                ((), half, plus),
                ((), half, minus),
                (letters, half, plus),
                (letters, -half, minus),
            ]
            return _commuting(terms, place)
        case kinds.Relabel(matrix, offset):
            if place.control is None:
                return judge_steps([Step(action, (), place.rotors)])
            moved = controlled_shift(place.control, _offsets(place.rotors, offset), place.room)
            return chain([_controlled_map(matrix, place.control, place), moved])
        case kinds.Select(Rotations(half_angle, axis)):
            z, x = z_on(0), ((0, "X"),)
            return _in_turn([(z, half, axis), (x, -one, half_angle), (z, -half, axis)], place)
        case kinds.Select(Powers(base)):
            return _powers(base, 0, place)
        case kinds.Select(Cycles(destination) as cycles):
            require_blocks(1, len(destination))
            return _powers(cycles.at(np.array([1]))[0], 0, place)
        case kinds.Select(BlockTable() as table):
            return place.listed(table.period, lambda domain: _selected(table, domain, place))
        case kinds.Exponential():
            return chain(_exponential(action, place))
        case kinds.QubitMatrix(matrix):
            return _matrix(matrix, place)
        case kinds.Iterated():
            return _iterated(action, place)
        case kinds.RotorMatrix() | kinds.Reflection():
            return _on_momenta(action, place)
    raise NoConstruction(f"it has a step of kind {type(action).__name__}")


def _step(step: Step, room: Room, spans: Spans) -> GateProduct:
    """Several controls become one, in ancillas."""
    frame = [named("X", qubit) for qubit, bit in step.controls if not bit]
    control = None
    for qubit, _ in step.controls:
        if control is not None:
            frame.append(conjunction(control, qubit, room.qubit))
            qubit, room = room.qubit, room.after(1)
        control = qubit
    core = _action(step.action, Place(step.qubits, step.rotors, control, room, spans))
    if not core.gates:
        return core
    return conjugated(chain(frame), core)


def _relative(zero: Step, one: Step) -> list[Step] | None:
    """Steps for the two values of a control, as one for both and one for the difference."""
    match zero.action, one.action:
        case kinds.Phase(Polynomial() as first), kinds.Phase(Polynomial() as second):
            return [Step(kinds.PauliPhase("Z", first, second), one.all_qubits, one.rotors)]
        case kinds.Relabel(((1,),), (m,)), kinds.Relabel(((1,),), (n,)):
            return [
                zero._replace(controls=()),
                one._replace(action=kinds.Relabel(((1,),), (n - m,))),
            ]
    return None


def _paired(steps: Sequence[Step]) -> Sequence[Step]:
    """Merge the two branches of a gate such as `CD`, which halves its cost."""
    zeros, ones = ([step for step in steps if step.controls == ((0, bit),)] for bit in (0, 1))
    if not len(zeros) == len(ones) == len(steps) / 2:
        return steps
    pairs = [a.rotors == b.rotors and _relative(a, b) for a, b in zip(zeros, ones, strict=True)]
    return [step for pair in pairs if pair for step in pair] if all(pairs) else steps


def _sequence(steps: Sequence[Step], room: Room, spans: Spans) -> GateProduct:
    """Steps in turn, where ``spans`` gives the momenta before the first."""
    moved: set[int] = set()

    def unmoved(rotor: int) -> range:
        if rotor in moved:
            raise NoConstruction("it needs a window for a rotor that it has itself moved")
        return spans(rotor)

    parts = []
    for step in _paired(steps):
        parts.append(_step(step, room, unmoved))
        moved.update(step.rotors[j] for j in kinds.moved_rotors(step))
    return chain(parts)


def _is_exactly_known(action: kinds.Action) -> bool:
    """Whether a Clifford verdict on it rests on exact angles, and not on matrices."""
    if isinstance(action, kinds.Select):
        return isinstance(action.selector, Rotations)
    return isinstance(action, kinds.Phase | kinds.PauliPhase | kinds.Relabel)


def construction(gate: Gate, spans: Spans) -> GateProduct:
    """A gate on its own wires, with any ancillas after them. One with no rotor borrows rotor 0."""
    if isinstance(gate, Cosine):
        return rotor_gate(Cosine(gate.t), 0)
    steps = steps_of(gate)
    if all(_is_exactly_known(step.action) for step in steps) and (exact := exact_product(gate)):
        return exact
    return _sequence(steps, Room(gate.num_qubits, max(gate.num_rotors, 1)), spans)
