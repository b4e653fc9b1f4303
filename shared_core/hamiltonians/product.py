"""Product-formula circuits for any Hamiltonian."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from shared_core.basics import checks
from shared_core.basics.linalg.product_formulas import schedule
from shared_core.basics.parameters import Real, real_or_symbol
from shared_core.basics.symbolic import Product
from shared_core.circuit.circuit import Circuit
from shared_core.gates import Evolution
from shared_core.hamiltonians.terms import Hamiltonian, HamiltonianLike
from shared_core.operators.algebra import (
    IDENTITY,
    Monomial,
    Operator,
    Term,
    compacted,
    exact_terms,
    numeric_parts,
)
from shared_core.operators.symbolic import from_parts

_LARGE_CONSTANT = 2**16


def _grouped(operator: Operator, key: Callable[[Monomial], Any]) -> dict[Any, Operator]:
    """The sum of the terms with each key, in the order of their first monomials."""
    terms = (
        (monomial, product, coefficient)
        for product, part in numeric_parts(operator).items()
        for monomial, coefficient in exact_terms(part)
    )
    groups: dict[Any, dict[Product, list[Term]]] = defaultdict(lambda: defaultdict(list))
    for monomial, product, coefficient in sorted(terms, key=lambda term: term[0]):
        groups[key(monomial)][product].append((monomial, coefficient))
    return {
        name: from_parts((product, Operator(own)) for product, own in group.items())
        for name, group in groups.items()
    }


def _move_or_reverse(monomial: Monomial) -> tuple[Any, ...]:
    """The qubits that a monomial flips, and the lesser of its shifts and their opposites."""
    flips = tuple(qubit for qubit, letter in monomial.paulis if letter != "Z")
    shifts = [(rotor, m) for rotor, m, _ in monomial.factors if m]
    return flips, tuple(min(shifts, [(rotor, -m) for rotor, m in shifts]))


def _wires(monomial: Monomial) -> tuple[Any, ...]:
    return tuple(q for q, _ in monomial.paulis), tuple(f.rotor for f in monomial.factors)


def _is_phase(constant: Operator) -> bool:
    """Whether a constant term is safe to round, as that of (ℓ − 10⁹)² or (ℓ − offset)² is not."""
    return not constant.parameters and abs(constant.terms[IDENTITY]) <= _LARGE_CONSTANT


def _layers(operator: Operator) -> list[list[Operator]]:
    """Lists of commuting Hermitian terms: the diagonal ones, then each move with its reverse."""
    # Whatever rounding left of an anti-Hermitian part could dominate a small term.
    moves = _grouped((operator + operator.adjoint()) / 2, _move_or_reverse)
    by_wires = _grouped(moves.pop(((), ()), Operator()), _wires)
    diagonal = list(by_wires.values())
    if len(diagonal) > 1 and ((), ()) in by_wires and not _is_phase(diagonal[0]):
        diagonal[:2] = [diagonal[0] + diagonal[1]]
    return [diagonal] * bool(diagonal) + [[moves[move]] for move in sorted(moves)]


def trotter(
    h: HamiltonianLike,
    t: Real,
    steps: int = 1,
    order: int = 2,
    qubits: int | None = None,
    cutoffs: Sequence[int | None] | None = None,
) -> Circuit:
    """A circuit of `Evolution` gates that approximates the evolution under ``h`` from 0 to t.

    Terms that move the same wires in the same way, or in the reverse way, stay in one gate. So a
    cos(θᵢ − θⱼ) is never split, and every gate conserves the total momentum if ``h`` does. The
    constant term becomes the global phase, unless it is very large or has parameters.

    Args:
        h: A Hermitian operator, or a list such as ``[h0, (h1, f)]`` for h0 + f(t)·h1. The
            operators may have parameters, which the circuit then has.
        t: The whole time. Without a drive it may be symbolic.
        steps: How many steps to take.
        order: 1, 2 or 4. The error falls as steps^(−order), under a smooth drive too.
        qubits: How many qubits there are. By default, those that ``h`` names.
        cutoffs: The cutoff of each rotor. By default the rotors of ``h`` are infinite.

    Example:
        >>> from shared_core import cos, momentum
        >>> trotter(momentum(0) ** 2 - cos(0), t=1.0, steps=10, order=2, cutoffs=[7]).count_ops()
        {'Evolution': 21}
    """
    hamiltonian = Hamiltonian(h, symbolic=True)
    circuit = Circuit(*hamiltonian.wires(qubits, cutoffs))
    steps, driven = checks.integer("steps", steps, 1), hamiltonian.is_driven
    t = checks.real("t", t) if driven else real_or_symbol("t", t)
    layers = [
        (k, [compacted(term) for term in layer])
        for k, part in enumerate(hamiltonian.parts)
        for layer in _layers(part)
    ]
    # Under a drive the clock is one more term, the first, which keeps the order of the formula.
    now, coefficients = 0.0, [1.0]
    for place, fraction in schedule(len(layers) + driven, steps, order):
        span = t * (fraction / steps)
        if driven and place == 0:
            now += float(span)
            coefficients = hamiltonian.coefficients(now).tolist()
            continue
        k, terms = layers[place - driven]
        time = span * coefficients[k] if k else span
        for term, own_qubits, rotors in terms:
            if not own_qubits and not rotors:
                for product, part in numeric_parts(term).items():
                    circuit.global_phase -= math.prod(
                        product, start=time * part.terms[IDENTITY].real
                    )
            elif time != 0:
                circuit.append(Evolution(term, time), own_qubits, rotors)
    return circuit
