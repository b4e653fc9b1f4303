"""Steps that do not read the momenta, multiplied out as sums of Pauli strings and shifts."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from shared_core.actions import kinds
from shared_core.actions.functions import Polynomial
from shared_core.actions.lowering import lower
from shared_core.basics.angles import cis
from shared_core.gates.criteria import matrices, phases
from shared_core.gates.criteria.exponentials import dense, norm_bound, pruned, variables
from shared_core.gates.criteria.products import GateProduct, Letters, chain, rotor_gate
from shared_core.gates.criteria.report import NotClifford, Undecidable
from shared_core.gates.shifts import RotorX
from shared_core.operators import elementary as op
from shared_core.operators.algebra import IDENTITY, Monomial, Operator, compacted, renumbered

# Only a departure this far above the known error is taken as proof.
PROOF = 1e-6
UNREFUTED = "no test refuted their product"
_NEGLIGIBLE = 1e-17
_MAX_QUBITS, _MAX_ACTION, _MAX_PRODUCTS = 4, 200, 100_000
_ONE = Operator([(IDENTITY, 1)])


def followable_size(generator: Operator, time: float) -> float:
    """A bound on |t|·‖H‖, if it is small enough for a Taylor series of exp(−itH)."""
    if (size := abs(time) * norm_bound(generator)) > _MAX_ACTION:
        raise Undecidable("one of them spreads the momentum too far to follow")
    return size


class Series(NamedTuple):
    """An operator that lies within ``error`` of a unitary, in norm."""

    operator: Operator
    error: float = 0.0


class Expander:
    """Writes steps as operators, and raises `Undecidable` once the work has passed a limit."""

    def __init__(self) -> None:
        self._products = 0
        self._known: dict[object, Series | None] = {}
        self._images: dict[object, Series] = {}

    def times(self, left: Series, right: Series) -> Series:
        """The product, without its negligible terms."""
        self._products += len(left.operator.terms) * len(right.operator.terms)
        if self._products > _MAX_PRODUCTS:
            raise Undecidable("their product has too many terms")
        error = left.error + right.error + left.error * right.error + 1e-15
        return _without(Series(left.operator * right.operator, error), _NEGLIGIBLE)

    def _exponential(self, generator: Operator, time: float) -> Series:
        # Taylor's series, for a time so short that each term is under half of the one before.
        halvings = max(math.frexp(followable_size(generator, time))[1] + 1, 0)
        term = total = _ONE
        for order in itertools.count(1):
            factor = Series(generator * (-1j * time / 2**halvings / order))
            term = self.times(Series(term), factor).operator
            if not term.terms:
                break
            total += term
        result = Series(total, 1e-15 + order * _NEGLIGIBLE * len(total.terms))
        for _ in range(halvings):
            result = self.times(result, result)
        return result

    def _local(self, step: kinds.Step) -> Series | None:
        match step.action:
            case kinds.Exponential(generator, time) if not variables(generator)[1]:
                return self._exponential(generator, time)
            case kinds.Relabel(matrix, offset) if np.array_equal(matrix, np.eye(len(offset))):
                return Series(math.prod(map(op.shift, itertools.count(), offset), start=_ONE))
            case kinds.PauliPhase(pauli, plus, minus) if not step.rotors:
                a, b = (complex(cis(function.turns([]))) for function in (plus, minus))
                return Series((a + b) / 2 + (a - b) / 2 * op.pauli(pauli))
        if step.rotors or len(step.qubits) > _MAX_QUBITS:
            return None
        identity = np.eye(1 << len(step.qubits), dtype=complex)
        return _in_paulis(lower(step._replace(controls=()), ()).apply(identity))

    def series(self, step: kinds.Step) -> Series | None:
        """A step on its own wires. None if it reads a momentum, or is a wide matrix."""
        if (key := _key(step.action)) not in self._known:
            self._known[key] = self._local(step)
        if (local := self._known[key]) is None or len(step.controls) > _MAX_QUBITS:
            return None
        wires = dict(enumerate(step.qubits)), dict(enumerate(step.rotors))
        operator = renumbered(local.operator, *wires)
        for qubit, bit in step.controls:
            operator = 1 + (1 + (-1) ** bit * op.pauli("Z", [qubit])) / 2 * (operator - 1)
        return Series(operator, local.error)

    def _image(self, step: kinds.Step, letters: Letters) -> Series:
        """U·P·U†, for a step and a string that are numbered within the step."""
        if (key := (_key(step.action), step.controls, letters)) not in self._images:
            if (series := self.series(step)) is None:
                raise Undecidable(UNREFUTED)
            left = self.times(series, Series(Operator([(Monomial(letters), 1)])))
            image = self.times(left, series._replace(operator=series.operator.adjoint()))
            self._images[key] = _without(image, 1e-15)
        return self._images[key]

    def conjugated(self, step: kinds.Step, series: Series) -> Series:
        """U·series·U†. Shifts commute with every step that has a series."""
        places = {qubit: k for k, qubit in enumerate((*step.qubits, *dict(step.controls)))}
        controls = tuple((places[qubit], bit) for qubit, bit in step.controls)
        qubits, rotors = (tuple(range(len(wires))) for wires in (step.qubits, step.rotors))
        local = kinds.Step(step.action, qubits, rotors, controls)
        wires = dict(enumerate(places)), dict(enumerate(step.rotors))
        terms: list[tuple[Monomial, complex]] = []
        error = series.error
        for (paulis, factors), weight in series.operator.terms.items():
            inside = tuple(sorted((places[q], p) for q, p in paulis if q in places))
            outside = Monomial(tuple(pair for pair in paulis if pair[0] not in places), factors)
            image = self._image(local, inside)
            moved = Series(renumbered(image.operator, *wires))
            terms += self.times(Series(Operator([(outside, weight)])), moved).operator.terms.items()
            error += abs(weight) * image.error + 1e-15
        return _without(Series(Operator(terms), error), 1e-13)


def _key(action: kinds.Action) -> object:
    """A key under which equal actions share their expansions, even if built one by one."""
    match action:
        case kinds.Exponential(generator, time):
            return generator, time
        case kinds.QubitMatrix(matrix):
            return matrix.dtype, matrix.tobytes()
    return action


def _without(series: Series, threshold: float) -> Series:
    dropped = sum(abs(c) for c in series.operator.terms.values() if abs(c) <= threshold)
    return Series(pruned(series.operator, threshold), series.error + dropped)


def _in_paulis(matrix: np.ndarray) -> Series:
    strings = map("".join, itertools.product("IXYZ", repeat=len(matrix).bit_length() - 1))
    total = Operator()
    for string in strings:
        weight = complex(matrices.times_pauli(string, matrix).trace()) / len(matrix)
        total += weight * (op.pauli(string) if string else _ONE)
    return Series(total, matrices.tolerance_of(matrix) - matrices.MATRIX_TOLERANCE)


def _slopes(step: kinds.Step) -> dict[int, Fraction] | None:
    """The φ of each rotor in turns, if the step is e^{iφ·ℓ}."""
    match step:
        case kinds.Step(kinds.Phase(Polynomial(terms)), controls=()):
            if all(sum(powers) == 1 for powers in terms):
                return {step.rotors[powers.index(1)]: value for powers, value in terms.items()}
    return None


def _turned(operator: Operator, slopes: dict[int, Fraction]) -> Operator:
    """Z(φ)·operator·Z(−φ)."""
    return Operator(
        (m, c * complex(cis(float(sum(slopes.get(f.rotor, 0) * f.shift for f in m.factors) % 1))))
        for m, c in operator.terms.items()
    )


def _is_faint(step: kinds.Step) -> bool:
    """Whether it has a term so small that its effect on a product could pass for rounding."""
    if not isinstance(action := step.action, kinds.Exponential):
        return False
    return any(0 < abs(action.time * c) < PROOF for c in action.generator.terms.values())


def judge_multiplied(sequence: Sequence[kinds.Step], qubits: int, rotors: int) -> GateProduct:
    """A product of qubit gates, functions of the angles and `RotorZ`, written as V(θ)·Z(φ).

    It is Clifford just when V(θ) is one shift times a Clifford matrix.
    """
    expander, total = Expander(), Series(_ONE)
    turns: dict[int, Fraction] = defaultdict(Fraction)
    for step in sequence:
        if (slopes := _slopes(step)) is not None:
            total = total._replace(operator=_turned(total.operator, slopes))
            for rotor, value in slopes.items():
                turns[rotor] += value
        elif (series := expander.series(step)) is not None:
            total = expander.times(series, total)
        else:
            raise Undecidable(UNREFUTED)
    terms = total.operator.terms
    shifts = max(terms, key=lambda monomial: abs(terms[monomial])).factors
    stray = max((abs(c) for m, c in terms.items() if m.factors != shifts), default=0)
    if stray > total.error + PROOF:
        raise NotClifford("they multiply by a function of the angles that is not a shift")
    if max(stray, total.error) > matrices.MATRIX_TOLERANCE or any(map(_is_faint, sequence)):
        raise Undecidable("rounding hides whether they do")
    block = Operator((m._replace(factors=()), c) for m, c in terms.items() if m.factors == shifts)
    compact, wires, _ = compacted(pruned(block, 1e-15))
    linear = {tuple(int(j == k) for k in range(rotors)): value for j, value in turns.items()}
    return chain(
        [
            phases.judge_polynomial(Polynomial(linear)),
            matrices.judge_matrix(dense(compact), matrices.MATRIX_TOLERANCE).on(wires, ()),
            *(rotor_gate(RotorX(f.shift), f.rotor) for f in shifts),
        ]
    )
