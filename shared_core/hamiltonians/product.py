"""Product-formula circuits for any Hamiltonian."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from shared_core.basics import checks
from shared_core.basics.linalg.product_formulas import ORDERS, require_room, schedule
from shared_core.basics.parameters import Real, real_or_symbol
from shared_core.basics.symbolic import Product
from shared_core.circuit.circuit import Circuit
from shared_core.gates import Evolution
from shared_core.hamiltonians.colouring import colours, is_parallel
from shared_core.hamiltonians.step_count import checked_error, steps_for
from shared_core.hamiltonians.terms import Hamiltonian, HamiltonianLike
from shared_core.operators.algebra import (
    IDENTITY,
    Monomial,
    Operator,
    Term,
    compacted,
    exact_terms,
    monomials,
    numeric_parts,
    support,
)
from shared_core.operators.symbolic import from_parts

_LARGE_CONSTANT = 2**16


class _Default(int):
    """A default that can be told from the same number, passed by the user."""


_ONE_STEP = _Default(1)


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


def _in_layers(terms: Sequence[Operator]) -> list[list[Operator]]:
    """Lists of terms that share no wire."""
    # A layer is as deep as its deepest gate, so only terms that move as many wires share one.
    kinds: dict[tuple[int, ...], list[Operator]] = defaultdict(list)
    for term in terms:
        kinds[tuple(map(len, _move_or_reverse(monomials(term)[0])))].append(term)
    return [
        [own[number] for number in layer]
        for own in kinds.values()
        for layer in colours(list(map(support, own)))
    ]


def _split(operator: Operator, parallel: bool) -> tuple[list[Operator], list[list[Operator]]]:
    """The diagonal terms, and commuting lists of the others: each a move with its reverse."""
    # Whatever rounding left of an anti-Hermitian part could dominate a small term.
    moves = _grouped((operator + operator.adjoint()) / 2, _move_or_reverse)
    by_wires = _grouped(moves.pop(((), ()), Operator()), _wires)
    diagonal, moving = list(by_wires.values()), [moves[move] for move in sorted(moves)]
    if len(diagonal) > 1 and ((), ()) in by_wires and not _is_phase(diagonal[0]):
        diagonal[:2] = [diagonal[0] + diagonal[1]]
    if parallel:
        return [term for layer in _in_layers(diagonal) for term in layer], _in_layers(moving)
    return diagonal, [[term] for term in moving]


def trotter(
    h: HamiltonianLike,
    t: Real,
    steps: int = _ONE_STEP,
    order: int = 2,
    qubits: int | None = None,
    cutoffs: Sequence[int | None] | None = None,
    *,
    ordering: str = "sequential",
    error: float | None = None,
) -> Circuit:
    """A circuit of `Evolution` gates that approximates the evolution under ``h`` from 0 to t.

    Terms that move the same wires in the same way, or in the reverse way, stay in one gate. So a
    cos(θᵢ − θⱼ) is never split, and every gate conserves the total momentum if ``h`` does. The
    constant term becomes the global phase, unless it is very large or has parameters.

    Args:
        h: A Hermitian operator, or a list such as ``[h0, (h1, f)]`` for h0 + f(t)·h1. The
            operators may have parameters, which the circuit then has.
        t: The whole time. Without a drive it may be symbolic.
        steps: How many steps to take. Leave it out with ``error``, which refuses even steps=1.
        order: 1, 2 or 4. The error falls as steps^(−order), under a smooth drive too.
        qubits: How many qubits there are. By default, those that ``h`` names.
        cutoffs: The cutoff of each rotor. By default the rotors of ``h`` are infinite.
        ordering: "sequential" takes the terms by their wires' numbers. "parallel" sorts them into
            a few layers that share no wire, so the depth does not grow along a chain.
        error: In place of ``steps``, a bound on the circuit's distance in operator norm from
            e^{−ith}, with a hard wall at each cutoff. The steps are the fewest for which a
            commutator bound proves it. It allows no drive and no parameters.

    Example:
        >>> from shared_core import cos, momentum
        >>> trotter(momentum(0) ** 2 - cos(0), t=1.0, steps=10, order=2, cutoffs=[7]).count_ops()
        {'Evolution': 21}
    """
    hamiltonian = Hamiltonian(h, symbolic=True)
    circuit = Circuit(*hamiltonian.wires(qubits, cutoffs))
    driven, parallel = hamiltonian.is_driven, is_parallel(ordering)
    order = checks.choice("order", order, ORDERS)
    t = checks.real("t", t) if driven else real_or_symbol("t", t)
    split = [_split(part, parallel) for part in hamiltonian.parts]
    if error is not None:
        given = None if steps is _ONE_STEP else steps
        error = checked_error(error, given, t, hamiltonian.parts[0].parameters)
        if driven:
            raise ValueError(f"error={error} cannot be bounded under a drive; pass steps instead")
        ((diagonal, moving),) = split
        in_turn = [term for layer in moving for term in layer]
        steps = steps_for(
            error, float(t), order, sum(diagonal, Operator()), in_turn, circuit.cutoffs
        )
    steps = checks.integer("steps", steps, 1)
    layers = [
        (k, [compacted(term) for term in layer])
        for k, (diagonal, moving) in enumerate(split)
        for layer in (diagonal, *moving)
        if layer
    ]
    require_room(sum(len(terms) for _, terms in layers), steps, order, "use fewer steps")

    # Checking that a term is Hermitian costs far more than appending its gate.
    @functools.cache
    def gate(layer: int, place: int, time: Real) -> Evolution:
        return Evolution(layers[layer][1][place][0], time)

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
        for number, (term, own_qubits, rotors) in enumerate(terms):
            if not own_qubits and not rotors:
                for product, part in numeric_parts(term).items():
                    circuit.global_phase -= math.prod(
                        product, start=time * part.terms[IDENTITY].real
                    )
            elif time != 0:
                circuit.append(gate(place - driven, number, time), own_qubits, rotors)
    return circuit
