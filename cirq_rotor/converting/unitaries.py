"""Any unitary Cirq operation as core gates, with its global phase."""

from __future__ import annotations

import cmath
import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import cirq
import numpy as np
import sympy

from cirq_rotor import _compat
from cirq_rotor.building.rotor_gate import RotorGate
from cirq_rotor.building.wires import is_qubit
from shared_core import Controlled, Evolution, Gate, PauliRotation, QubitGate, pauli
from shared_core.interop.expressions import Real, Turns
from shared_core.interop.guards import checks, memory
from shared_core.interop.matrices import matrix_gate, named_gate, nearest_exact
from shared_core.interop.symbols import from_sympy

# An operation on more qubits than this is decomposed, if it can be, and not made a matrix.
_WIDEST_MATRIX = 6
# An expansion in Pauli strings takes 16^n numbers.
_WIDEST_EXPANSION = 4
_CONTROLLED_NAMES: dict[Gate, Gate] = {
    QubitGate("X"): QubitGate("CX"),
    QubitGate("Z"): QubitGate("CZ"),
}
_CONTROLLED_FORMS = {
    cirq.CCX: Controlled(QubitGate("CX")),
    cirq.CCZ: Controlled(QubitGate("CZ")),
    cirq.CSWAP: Controlled(QubitGate("SWAP")),
}


class PlacedGate(NamedTuple):
    """A core gate on Cirq's wires, or the angle of a global phase."""

    action: Gate | Real
    wires: tuple[cirq.Qid, ...] = ()


def translate(operation: cirq.Operation) -> Iterator[PlacedGate]:
    """The core gates and global phases that make up a unitary operation, in order."""
    operation = operation.untagged
    gate, wires = operation.gate, operation.qubits
    if isinstance(gate, RotorGate):
        yield PlacedGate(gate.core, wires)
    elif isinstance(gate, (cirq.IdentityGate, cirq.WaitGate)):
        return
    elif isinstance(operation, cirq.CircuitOperation):
        yield from _translate_all(operation.mapped_circuit().all_operations())
    elif isinstance(operation, cirq.ControlledOperation) and all(map(is_qubit, operation.controls)):
        yield from _controlled(operation)
    elif gate is not None and all(map(is_qubit, wires)) and (known := _known(gate, wires)):
        yield from (piece for piece in known if piece.action != 0)
    else:
        yield from _unknown(operation)


def _translate_all(operations: Iterable[cirq.Operation]) -> Iterator[PlacedGate]:
    return itertools.chain.from_iterable(map(translate, operations))


def _radians(half_turns: Any) -> Real:
    if isinstance(half_turns, sympy.Expr):
        return from_sympy(sympy.pi * half_turns)
    fraction = Fraction(checks.real("the exponent of a Cirq gate", half_turns))
    return Turns(fraction / 2) if fraction.denominator <= 2**20 else math.pi * float(fraction)


def _phase(coefficient: Any) -> PlacedGate:
    if isinstance(coefficient, sympy.Expr) and coefficient.free_symbols:
        angle = sympy.expand(sympy.expand_log(sympy.log(coefficient), force=True) / sympy.I)
        # A root of a phase takes the principal branch, which no such angle follows.
        powers = (own for own in sympy.Mul.make_args(coefficient) if own.is_Pow)
        is_root = any(own.base.free_symbols and not own.exp.is_integer for own in powers)
        if not angle.has(sympy.I) and not is_root:
            return PlacedGate(from_sympy(angle))
    elif abs(abs(complex(coefficient)) - 1) <= checks.NORM_TOLERANCE:
        return PlacedGate(cmath.phase(complex(coefficient)))
    raise ValueError(
        f"the coefficient {coefficient} is not a phase; give it modulus 1, and write a symbolic "
        "one as sympy.exp(sympy.I * angle)"
    )


def _letters(string: cirq.BaseDensePauliString) -> str:
    return "".join("IXYZ"[index] for index in string.pauli_mask)


def _is_full(string: cirq.BaseDensePauliString) -> bool:
    return len(string) > 0 and "I" not in _letters(string)


def _known(gate: cirq.Gate, wires: tuple[cirq.Qid, ...]) -> list[PlacedGate] | None:
    """The pieces of a qubit gate whose structure Cirq exposes."""
    if isinstance(gate, cirq.GlobalPhaseGate):
        return [_phase(gate.coefficient)]
    if isinstance(gate, cirq.BaseDensePauliString):
        pairs = zip(_letters(gate), wires, strict=True)
        return [
            _phase(gate.coefficient),
            *(PlacedGate(QubitGate(p), (q,)) for p, q in pairs if p != "I"),
        ]
    # Cirq treats an I in a phasor as a Z. Its decomposition then says what the gate does.
    if isinstance(gate, cirq.PauliStringPhasorGate) and _is_full(gate.dense_pauli_string):
        plus, minus = gate.exponent_pos, gate.exponent_neg
        rotation = PauliRotation(_letters(gate.dense_pauli_string), _radians(minus - plus))
        return [PlacedGate(rotation, wires), PlacedGate(_radians((minus + plus) / 2))]
    for theirs, ours in _CONTROLLED_FORMS.items():
        if gate == theirs:
            return [PlacedGate(ours, wires)]
    return _eigen(gate, wires) if isinstance(gate, cirq.EigenGate) else None


def _eigen(gate: cirq.EigenGate, wires: tuple[cirq.Qid, ...]) -> list[PlacedGate] | None:
    """An EigenGate is exp(iπ·exponent·G), for a generator G that its eigenspaces give."""
    exponent, symbolic = gate.exponent, cirq.is_parameterized(gate)
    if not 0 < len(wires) <= _WIDEST_EXPANSION:
        return None
    if not symbolic and (named := named_gate(cirq.unitary(gate))):
        return [PlacedGate(named, wires)]
    if (generator := _compat.eigen_generator(gate)) is None:
        return None
    terms = dict(_pauli_terms(generator.tobytes(), len(wires)))
    phase = PlacedGate(_radians(exponent * terms.pop("I" * len(wires), 0)))
    if len(terms) > 1 and not symbolic:
        return None
    strings = list(map(cirq.DensePauliString, terms))
    if all(cirq.commutes(a, b) for a, b in itertools.combinations(strings, 2)):
        angles = {string: _radians(exponent * (-2 * weight)) for string, weight in terms.items()}
        return [phase, *(PlacedGate(PauliRotation(*item), wires) for item in angles.items())]
    return [phase, PlacedGate(_exponential(terms, exponent), wires)]


def _exponential(terms: Mapping[str, Any], exponent: Any) -> Gate:
    hamiltonian: Any = sum(float(weight) * pauli(string) for string, weight in terms.items())
    return Evolution(hamiltonian, _radians(-exponent))


def exact_power(operation: cirq.Operation) -> Gate | None:
    """A symbolic power of a gate on one or two qubits, as one core gate with its phase."""
    gate, wires = operation.gate, operation.qubits
    if not isinstance(gate, cirq.EigenGate) or cirq.qid_shape(gate) not in ((2,), (2, 2)):
        return None
    if not cirq.is_parameterized(gate) or (generator := _compat.eigen_generator(gate)) is None:
        return None
    return _exponential(_pauli_terms(generator.tobytes(), len(wires)), gate.exponent)


@functools.lru_cache(maxsize=256)
def _pauli_terms(entries: bytes, qubits: int) -> Mapping[str, Any]:
    matrix = np.frombuffer(entries, complex).reshape(1 << qubits, -1)
    basis = cirq.kron_bases(cirq.PAULI_BASIS, repeat=qubits)
    terms: dict[str, Any] = {}
    for string, value in cirq.expand_matrix_in_orthogonal_basis(matrix, basis).items():
        # Exact weights keep a symbolic angle free of stray factors such as 1.0.
        weight, simple = value.real, Fraction(round(64 * value.real), 64)
        terms[string] = simple if abs(weight - simple) < 1e-15 else weight
    return {string: weight for string, weight in terms.items() if weight}


def _controlled(operation: cirq.ControlledOperation) -> Iterator[PlacedGate]:
    pieces = list(translate(operation.sub_operation))
    for control in reversed(operation.controls):
        pieces = [new for piece in pieces for new in _with_control(piece, control)]
    for bits in operation.control_values.expand():
        pairs = zip(operation.controls, bits, strict=True)
        flips = [PlacedGate(QubitGate("X"), (control,)) for control, bit in pairs if not bit]
        yield from (*flips, *pieces, *flips)


def _with_control(piece: PlacedGate, control: cirq.Qid) -> list[PlacedGate]:
    action = piece.action
    if isinstance(action, Gate):
        return [
            PlacedGate(_CONTROLLED_NAMES.get(action) or Controlled(action), (control, *piece.wires))
        ]
    return [PlacedGate(PauliRotation("Z", action), (control,)), PlacedGate(action / 2)]


def _unknown(operation: cirq.Operation) -> Iterable[PlacedGate]:
    """The pieces of an operation that is known by its matrix or its decomposition."""
    wires, inner = operation.qubits, getattr(operation, "sub_operation", operation)
    if isinstance(operation, cirq.ControlledOperation) and type(inner.gate) is cirq.MatrixGate:
        # Cirq fails to decompose a matrix in single precision.
        matrix = nearest_exact(cirq.unitary(inner))
        inner = cirq.MatrixGate(matrix, qid_shape=cirq.qid_shape(inner)).on(*inner.qubits)
        operation = cirq.ControlledOperation(operation.controls, inner, operation.control_values)
    on_qubits, unitary = all(map(is_qubit, wires)), cirq.has_unitary(operation)
    if not (unitary and on_qubits and len(wires) <= _WIDEST_MATRIX):
        parts = None if cirq.control_keys(operation) else cirq.decompose_once(operation, None)
        if parts is not None and set(wires).issuperset(q for part in parts for q in part.qubits):
            _check_decomposition(operation, parts)
            return _translate_all(parts)
    if unitary and not wires:
        return [_phase(cirq.unitary(operation).item())]
    if unitary:
        shape, what = cirq.qid_shape(operation), f"the matrix of {checks.brief(operation.gate)}"
        memory.require_amplitudes(math.prod(shape) ** 2, what, copies=4)
        if gate := matrix_gate(cirq.unitary(operation), shape):
            return [PlacedGate(gate, tuple(sorted(wires, key=lambda wire: not is_qubit(wire))))]
    raise ValueError(
        f"{checks.brief(operation)} has no counterpart in shared_core; build it from cirq_rotor's "
        "gates and Cirq's unitary qubit gates, or run it with simulator=cirq.Simulator()"
    )


def _check_decomposition(operation: cirq.Operation, parts: list[cirq.Operation]) -> None:
    """Cirq lets a decomposition drop the global phase, so try it where that is cheap."""
    if math.prod(cirq.qid_shape(operation)) > 2**_WIDEST_MATRIX:
        return
    names = sorted(cirq.parameter_names([operation, *parts]))
    point = {name: 0.37 + 0.11 * math.sin(place) for place, name in enumerate(names)}
    whole = cirq.unitary(cirq.resolve_parameters(operation, point), None)
    if whole is None:
        return
    circuit = cirq.resolve_parameters(cirq.Circuit(parts), point)
    if not np.allclose(circuit.unitary(operation.qubits), whole, rtol=0, atol=1e-7):
        raise ValueError(
            f"the decomposition of {checks.brief(operation)} differs from its unitary, if only by "
            "a phase; resolve its parameters first, or write out its parts"
        )
