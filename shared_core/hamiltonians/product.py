"""Product-formula circuits for any Hamiltonian."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from shared_core.basics import checks
from shared_core.basics.linalg.product_formulas import schedule
from shared_core.basics.parameters import Real, real_or_symbol
from shared_core.circuit.circuit import Circuit
from shared_core.gates import Evolution
from shared_core.hamiltonians.terms import Hamiltonian, HamiltonianLike
from shared_core.operators.algebra import (
    IDENTITY,
    Monomial,
    Operator,
    compacted,
    exact_terms,
    support,
)
from shared_core.operators.matrices import Move, by_move

_LARGE_CONSTANT = 2**16


def _grouped(operator: Operator, key: Callable[[Monomial], Any]) -> list[Operator]:
    groups = defaultdict(list)
    for monomial, coefficient in sorted(exact_terms(operator)):
        groups[key(monomial)].append((monomial, coefficient))
    return [Operator(terms) for terms in groups.values()]


def _layers(operator: Operator) -> list[list[Operator]]:
    """Lists of commuting Hermitian terms: the diagonal ones, then each move with its reverse."""
    # Whatever rounding left of an anti-Hermitian part could dominate a small term.
    moves = dict(by_move((operator + operator.adjoint()) / 2))
    diagonal = Operator(moves.pop(Move((), ()), ()))
    layers = [_grouped(diagonal, lambda monomial: support(Operator([(monomial, 1)])))]
    # The constant of (ℓ − 10⁹)² would be rounded as a global phase, so it stays in a gate.
    if len(groups := layers[0]) > 1 and abs(diagonal.terms.get(IDENTITY, 0)) > _LARGE_CONSTANT:
        groups[:2] = [groups[0] + groups[1]]
    for move in sorted(moves):
        reverse = Move(move.flips, tuple((rotor, -m) for rotor, m in move.shifts))
        if move <= reverse:
            layers.append([Operator(dict([*moves[move], *moves.get(reverse, ())]).items())])
    return [layer for layer in layers if layer]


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
    constant term becomes the global phase.

    Args:
        h: A Hermitian operator, or a list such as ``[h0, (h1, f)]`` for h0 + f(t)·h1.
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
    hamiltonian = Hamiltonian(h)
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
            if term.terms.keys() == {IDENTITY}:
                circuit.global_phase -= time * term.terms[IDENTITY].real
            elif time != 0:
                circuit.append(Evolution(term, time), own_qubits, rotors)
    return circuit
