"""Observables moved backwards through a Clifford circuit, and their values on product states."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from shared_core.actions.kinds import Reflection
from shared_core.basics import checks
from shared_core.basics.angles import cis, multiples, phase_factor
from shared_core.basics.windows import momenta
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import Instruction, Operation, state_changes
from shared_core.clifford.conjugation import LETTER_BITS, WeylImages, common_turn
from shared_core.clifford.elementary import check_circuit, circuit_gates, elementary, inverted
from shared_core.clifford.weyl import Weyl, check_size, weyl_from_turns, weyl_turns
from shared_core.gates import PrepareRotor
from shared_core.gates.base import steps
from shared_core.gates.tabulated import checked_amplitudes
from shared_core.operators.algebra import Monomial, Operator, check_fits
from shared_core.states.packets import Packet
from shared_core.states.state import State


def _carried(weyl: Weyl, operations: Sequence[Operation]) -> Weyl:
    phi, phase = weyl_turns(weyl)
    turn = common_turn(operations, phi)
    images = WeylImages(weyl.q, weyl.m, [int(angle * turn) for angle in phi], turn)
    images.apply(operations)
    angles = (Fraction(count, turn) for count in images.phi)
    phase += Fraction(images.total_phases()[0], turn)
    return weyl_from_turns(images.paulis.xs + images.paulis.zs, images.m, angles, phase)


def heisenberg(circuit: Circuit, weyl: Weyl) -> Weyl:
    """U† W U with its exact phase, for a circuit U of Clifford gates, on infinite rotors.

    The time is linear in the number of gates, and no matrix is built.

    >>> from shared_core import Gamma
    >>> circuit = Circuit(qubits=1, cutoffs=[None])
    >>> circuit.append(Gamma("Z"), qubits=[0], rotors=[0])
    >>> heisenberg(circuit, Weyl([1, 0], [0], [0]))
    Weyl([1, 0], [0], [turns(1, 2)])
    """
    size = check_circuit(circuit).num_qubits, circuit.num_rotors
    check_size("weyl", checks.instance("weyl", weyl, Weyl), *size)
    return _carried(weyl, inverted(circuit_gates(circuit)))


def _qubit_state(name: str, value: Any) -> np.ndarray:
    if isinstance(value, State) and (value.num_qubits, value.num_rotors) == (1, 0):
        value = value.to_array()
    if isinstance(value, numbers.Number):
        return np.eye(2, dtype=complex)[checks.choice(name, value, [0, 1])]
    vector = checks.complex_array(name, value)
    if vector.shape != (2,):
        raise ValueError(f"{name} is {checks.brief(value)}; pass a bit, or two amplitudes")
    return vector / checks.unit_norm(name, vector, value)


def _rotor_state(name: str, value: Any) -> dict[int, complex]:
    if isinstance(value, State) and (value.num_qubits, value.num_rotors) == (0, 1):
        value = value.rotor_amplitudes()
    elif isinstance(value, numbers.Number):
        value = {checks.integer(name, value): 1}
    elif isinstance(value, np.ndarray) and value.ndim == 1 and len(value) % 2:
        value = dict(zip(momenta(len(value) // 2), value, strict=True))
    return dict(Packet.of(checked_amplitudes(name, value)).table())


def _listed(name: str, states: Any, count: int) -> list[tuple[str, Any]]:
    items = [0] * count if states is None else checks.numbered(name, states)
    if len(items) != count:
        raise ValueError(
            f"{name} has {len(items)} states, but the circuit has {count} {name}; give one for each"
        )
    return [(f"{name}[{place}]", item) for place, item in enumerate(items)]


def _reflect(state: dict[int, complex], reflection: Reflection) -> None:
    old = np.array([state.get(ell, 0) for ell in reflection.momenta])
    new = old - 2 * np.vdot(reflection.vector, old) * reflection.vector
    state.update(zip(reflection.momenta, new.tolist(), strict=True))


def _prepare(
    instructions: Iterable[Instruction], qubits: list[np.ndarray], rotors: list[dict[int, complex]]
) -> list[Instruction]:
    """Apply the leading gates that keep the state a product, and return the other instructions."""
    rest: list[Instruction] = []
    busy_qubits: set[int] = set()
    busy_rotors: set[int] = set()
    for item in instructions:
        leading = busy_qubits.isdisjoint(item.qubits) and busy_rotors.isdisjoint(item.rotors)
        gate = item.gate if leading and isinstance(item, Operation) else None
        if gate is not None and (gate.num_qubits, gate.num_rotors) == (1, 0):
            qubits[item.qubits[0]] = gate.matrix() @ qubits[item.qubits[0]]
        elif isinstance(gate, PrepareRotor):
            for step in steps(gate):
                if isinstance(step.action, Reflection):
                    _reflect(rotors[item.rotors[0]], step.action)
        else:
            rest.append(item)
            busy_qubits.update(item.qubits)
            busy_rotors.update(item.rotors)
    return rest


def _product_value(
    weyl: Weyl, qubits: Sequence[np.ndarray], rotors: Sequence[Mapping[int, complex]]
) -> complex:
    value = phase_factor(weyl.phase)
    for vector, x, z in zip(qubits, weyl.q, weyl.q[len(qubits) :], strict=False):
        if x or z:
            value *= np.vdot(vector[::-1] if x else vector, vector * [1, 1 - 2 * z])
    for state, m, phi in zip(rotors, weyl.m, weyl_turns(weyl)[0], strict=True):
        if m or phi:
            kept = [ell for ell in state if ell + m in state]
            overlaps = [state[ell + m].conjugate() * state[ell] for ell in kept]
            value *= np.dot(overlaps, cis(multiples(phi, np.array(kept, dtype=object))))
    return complex(value)


def _as_weyl(monomial: Monomial, qubits: int, rotors: int) -> Weyl:
    q, m, quarters = [0] * 2 * qubits, [0] * rotors, 0
    for i, letter in monomial.paulis:
        q[i], q[qubits + i] = LETTER_BITS[letter]
        quarters += letter == "Y"
    for rotor, shift, power in monomial.factors:
        if power:
            raise ValueError(
                f"observable contains momentum({rotor}), which is no sum of Weyl operators; pass "
                "a Weyl, or an operator built from pauli, shift, cos and sin"
            )
        m[rotor] = shift
    return weyl_from_turns(q, m, [Fraction(0)] * rotors, Fraction(quarters, 4))


def weyl_expectation(
    circuit: Circuit,
    observable: Weyl | Operator,
    qubits: Sequence[Any] | None = None,
    rotors: Sequence[Any] | None = None,
) -> complex:
    """⟨ψ|U† W U|ψ⟩ for a Clifford circuit U on infinite rotors and any product state ψ.

    The time is linear in the gates and in the wires, even if every rotor is in a superposition.

    Args:
        circuit: Clifford gates. Each rotor may start with `PrepareRotor`, and each qubit with any
            one-qubit gates. Measurements at the end are ignored.
        observable: A `Weyl`, or an operator built from `pauli`, `shift`, `cos` and `sin`. A
            Hermitian operator gives a float.
        qubits: For each qubit a bit, two amplitudes, or a `State` of one qubit. By default |0⟩.
        rotors: For each rotor a momentum, a mapping from momentum to amplitude, a NumPy array in
            the order of `momenta`, or a `State` of one rotor. By default ℓ = 0.

    Example:
        >>> from shared_core import SUM, cos
        >>> circuit = Circuit(cutoffs=[None, None])
        >>> circuit.append(SUM(), rotors=[0, 1])
        >>> round(weyl_expectation(circuit, cos({0: 1, 1: 1}), rotors=[{0: 0.6, 1: 0.8}, 5]), 9)
        0.48
    """
    n, r = check_circuit(circuit).num_qubits, circuit.num_rotors
    if any(cutoff is not None for cutoff in circuit.cutoffs):
        raise ValueError(
            f"circuit has cutoffs {checks.brief(list(circuit.cutoffs))}, but this value holds for "
            f"infinite rotors only; pass circuit.with_cutoffs([None] * {r})"
        )
    if isinstance(observable, Operator):
        check_fits("observable", observable, n, r)
        terms = [(_as_weyl(term, n, r), weight) for term, weight in observable.terms.items()]
    else:
        checks.instance("observable", observable, Weyl, "pass a Weyl or an operator")
        check_size("observable", observable, n, r)
        terms = [(observable, 1)]
    vectors = [_qubit_state(*pair) for pair in _listed("qubits", qubits, n)]
    tables = [_rotor_state(*pair) for pair in _listed("rotors", rotors, r)]
    backwards = inverted(elementary(_prepare(state_changes(circuit), vectors, tables)))
    values = (c * _product_value(_carried(weyl, backwards), vectors, tables) for weyl, c in terms)
    value = sum(values, 0j)
    return value.real if isinstance(observable, Operator) and observable.is_hermitian() else value
