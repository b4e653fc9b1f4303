"""Exponentials exp(−itH) of a Hermitian operator."""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from shared_core.actions.exponentials import diagonal_terms
from shared_core.actions.polynomials import in_turns
from shared_core.basics.windows import window
from shared_core.gates.criteria import phases
from shared_core.gates.criteria.blocks import judge_blocks
from shared_core.gates.criteria.matrices import MATRIX_TOLERANCE, judge_matrix
from shared_core.gates.criteria.parts import connected, every
from shared_core.gates.criteria.products import GateProduct, chain, scalar
from shared_core.gates.criteria.report import NotClifford, Undecidable
from shared_core.operators.algebra import (
    IDENTITY,
    Factor,
    Monomial,
    Operator,
    compacted,
    exact_terms,
    support,
)
from shared_core.operators.matrices import window_matrix

# The widest qubit matrix that is written out.
MAX_DENSE_QUBITS = 8
# Past this value of |t|·‖H‖, rounding hides whether two matrices are equal.
_MAX_ACTION = 1e5
_MAX_PRODUCT_TERMS = 50_000
_MAX_STATES, _MAX_PADDED_STATES = 1200, 200_000
# Well above rounding, so a coefficient of this size is really there.
_PLAINLY_NONZERO = 1e-6


def judge_exponential(generator: Operator, time: float) -> GateProduct:
    """exp(−i·time·generator). A tensor product is Clifford exactly when its factors are."""
    if not time:
        return GateProduct()
    parts = (part for part in independent_parts(generator) if part.terms.keys() != {IDENTITY})
    factors = every(functools.partial(_judge_part, part, time) for part in parts)
    if IDENTITY in generator.terms:
        # The constant becomes turns together with the terms that it may cancel against.
        factors.append(scalar(-in_turns(generator, time)[IDENTITY] % 1))
    return chain(factors)


def independent_parts(generator: Operator) -> Iterator[Operator]:
    """The sums of terms that share no wire."""
    terms = list(exact_terms(generator))
    wires = [([q for q, _ in m.paulis], [f.rotor for f in m.factors]) for m, _ in terms]
    return (Operator(terms[k] for k in group) for group in connected(wires))


def variables(generator: Operator) -> tuple[bool, bool]:
    """Whether angles occur, and whether momenta do."""
    factors = [factor for monomial in generator.terms for factor in monomial.factors]
    return any(f.shift for f in factors), any(f.power for f in factors)


def longest_shift(generator: Operator) -> int:
    """How far one term can move a momentum."""
    return max(abs(f.shift) for monomial in generator.terms for f in monomial.factors)


def mixes(generator: Operator) -> bool:
    """Whether angles and momenta meet, so that the exponential is never proven Clifford."""
    return any(all(variables(part)) for part in independent_parts(generator))


def needs_blocks(generator: Operator) -> bool:
    """Whether momenta meet strings that do not commute, so that a verdict rests on matrices."""
    return any(
        variables(part)[1] and not phases.commute(monomial.paulis for monomial in part.terms)
        for part in independent_parts(generator)
    )


def _judge_part(generator: Operator, time: float) -> GateProduct:
    h, qubits, rotors = compacted(generator)
    shifts, powers = variables(h)
    if shifts and powers:
        _refute_by_spreading(h, time)
        raise Undecidable("its generator mixes momenta with angles, and no test refuted it")
    commuting = phases.commute(monomial.paulis for monomial in h.terms)
    if shifts:
        product = _judge_angles(h, time, commuting)
    elif commuting:
        functions = (function for _, function in diagonal_terms(h, time, len(rotors)))
        strings = (monomial.paulis for monomial in h.terms)
        product = phases.judge_commuting(list(zip(strings, functions, strict=True)))
    elif powers:
        product = _judge_momenta(h, time)
    else:
        product = judge_matrix(_block(h, time, 0, 0), _tolerance(h, time))
    return product.on(qubits, rotors)


def norm_bound(operator: Operator, momentum: int = 1) -> float:
    """A bound on the norm, where no |ℓ| is above ``momentum``."""
    terms = operator.terms.items()
    return sum(abs(c) * float(momentum) ** sum(f.power for f in m.factors) for m, c in terms)


def all_commute(operators: Iterable[Operator]) -> bool:
    """Whether every two commute, to within rounding."""
    return all(
        norm_bound(a * b - b * a) <= 1e-14 * norm_bound(a) * norm_bound(b)
        for a, b in itertools.combinations(set(operators), 2)
    )


def _tolerance(generator: Operator, time: float, momentum: int = 1) -> float:
    action = abs(time) * norm_bound(generator, momentum)
    if action > _MAX_ACTION:
        raise Undecidable(f"|t|·‖H‖ is about {action:.3g}, so rounding hides the answer")
    return MATRIX_TOLERANCE + 1e-14 * action


def dense(operator: Operator, momenta: tuple[int, ...] = ()) -> np.ndarray:
    """The qubit block at some momenta."""
    if operator.num_qubits > MAX_DENSE_QUBITS:
        raise Undecidable(
            f"it needs a matrix on {operator.num_qubits} qubits, and the limit is "
            f"{MAX_DENSE_QUBITS}"
        )
    windows = tuple(range(ell, ell + 1) for ell in momenta)
    return window_matrix(operator, operator.num_qubits, windows).toarray()


def _block(generator: Operator, time: float, rotor: int, ell: int) -> np.ndarray:
    """The qubit block where one rotor has momentum ``ell`` and the others have 0."""
    momenta = tuple(ell * (j == rotor) for j in range(generator.num_rotors))
    energies, vectors = np.linalg.eigh(dense(generator, momenta))
    return (vectors * np.exp(-1j * time * energies)) @ vectors.conj().T


def _judge_momenta(generator: Operator, time: float) -> GateProduct:
    """Blocks exp(−itH(ℓ)), for Pauli strings that do not commute.

    Any block can refute the Clifford form. If the H(ℓ) commute, the blocks are the exponential of
    a polynomial, and one more block than its degree proves the form.
    """
    degree = max(f.power for monomial in generator.terms for f in monomial.factors)
    reach = degree // 2 + 2
    tolerance = _tolerance(generator, time, reach)
    momenta = range(-reach, reach + 1)
    lines = [
        judge_blocks(functools.partial(_block, generator, time, j), momenta, tolerance)
        for j in range(generator.num_rotors)
    ]
    by_power: dict[tuple[Factor, ...], Operator] = defaultdict(Operator)
    for (paulis, factors), coefficient in exact_terms(generator):
        by_power[factors] += Operator([(Monomial(paulis), coefficient)])
    if len(lines) > 1 or not all_commute(by_power.values()):
        raise Undecidable(
            f"its blocks have the Clifford form up to |ℓ| = {reach} on each rotor, but its "
            "generator's terms do not commute, so the others are unknown"
        )
    return lines[0]


def _inner(first: Operator, second: Operator) -> complex:
    terms = second.terms
    return sum((c.conjugate() * terms.get(m, 0) for m, c in first.terms.items()), 0j)


def pruned(operator: Operator, threshold: float) -> Operator:
    """The terms whose coefficients pass the threshold."""
    return Operator((m, c) for m, c in exact_terms(operator) if abs(c) > threshold)


def _polynomials(generator: Operator) -> Iterator[Operator]:
    """An orthonormal basis of the polynomials in an operator of size 1 (Lanczos)."""
    basis = [Operator([(IDENTITY, 1)])]
    while True:
        yield basis[-1]
        if len(basis[-1].terms) * len(generator.terms) * len(basis) > _MAX_PRODUCT_TERMS:
            raise Undecidable("the powers of its generator have too many terms")
        rest = generator * basis[-1]
        for earlier in basis * 2:
            rest -= earlier * _inner(earlier, rest)
        rest = pruned(rest, 1e-15)
        norm = math.sqrt(_inner(rest, rest).real)
        if norm < 1e-14:
            return
        if norm < 1e-4:
            raise Undecidable("its generator has eigenvalues too close to tell apart")
        basis.append(rest / norm)


def _judge_angles(generator: Operator, time: float, commuting: bool) -> GateProduct:
    """U(θ) = exp(−itH(θ)), where H depends on θ.

    A Clifford U(θ) is e^{is·θ}U(0), and s = 0 as det U does not wind. So U is constant, and by
    continuity so are the eigenvalues of H. Then U is a polynomial in H, which is worked out.
    """
    varies = NotClifford("it multiplies by a function of the angles that is not constant")
    size = norm_bound(generator)
    # In the second case the eigenvalues of tH are too small for U to lose track of H.
    if commuting or abs(time) * size < 3:
        raise varies
    unit, basis = generator / size, []
    for vector in _polynomials(unit):
        terms = vector.terms.items()
        if any(m.factors and not m.paulis and abs(c) > _PLAINLY_NONZERO for m, c in terms):
            raise varies
        basis.append(vector)
    tolerance = _tolerance(generator, time)
    images = [unit * vector for vector in basis]
    energies, vectors = np.linalg.eigh([[_inner(a, b) for b in images] for a in basis])
    weights = vectors @ (np.exp(-1j * time * size * energies) * vectors[0].conj())
    unitary = pruned(sum(map(Operator.__mul__, basis, weights), Operator()), tolerance)
    if support(unitary)[1]:
        raise varies
    compact, qubits, _ = compacted(unitary)
    return judge_matrix(dense(compact), tolerance).on(qubits, ())


def _leakage(
    leaks: np.ndarray, energies: np.ndarray, starts: np.ndarray, time: float
) -> np.ndarray:
    """A bound on ∫‖leaks·ψ(s)‖ds for each start, from the exact mean of the squared integrand."""
    gaps = np.subtract.outer(energies, energies) * time
    mean = (leaks.conj().T @ leaks) * np.exp(0.5j * gaps) * np.sinc(gaps / math.tau)
    squares = (starts.conj() * (mean @ starts)).sum(axis=0).real
    rounding = 1e-13 * (np.linalg.norm(leaks, axis=0) @ np.abs(starts)) ** 2
    return abs(time) * np.sqrt(np.abs(squares) + rounding * (1 + np.abs(gaps).max()))


def _refute_by_spreading(generator: Operator, time: float) -> None:
    """Raise `NotClifford` if exp(−itH) provably spreads ℓ = 0 over several momenta.

    The evolution runs between hard walls. It lies within ∫‖(1−Π)Hψ(s)‖ds of the true one.
    """
    qubits, rotors = generator.num_qubits, generator.num_rotors
    reach = longest_shift(generator)
    for cutoff in (reach * k for k in (1, 2, 3, 5, 8, 16, 32, 64, 128, 256)):
        count, width = (2 * cutoff + 1) ** rotors, 2 * (cutoff + reach) + 1
        if count << qubits > _MAX_STATES or width**rotors << qubits > _MAX_PADDED_STATES:
            return
        inside = np.zeros((1 << qubits,) + (width,) * rotors, dtype=bool)
        inside[(slice(None),) + (slice(reach, -reach),) * rotors] = True
        padded = window_matrix(generator, qubits, (window(cutoff + reach),) * rotors)
        columns = padded[:, inside.ravel()]
        energies, vectors = np.linalg.eigh(columns[inside.ravel()].toarray())
        outside = columns[~inside.ravel()]
        leaks = outside[np.diff(outside.indptr) > 0] @ vectors
        # One column for each state of the qubits.
        starts = vectors[count // 2 :: count].conj().T
        states = vectors @ (np.exp(-1j * time * energies)[:, None] * starts)
        weights = np.sort((np.abs(states) ** 2).reshape(1 << qubits, count, -1).sum(axis=0), axis=0)
        spread = np.sqrt(weights[:-1].sum(axis=0))
        rounding = 1e-12 * math.sqrt(len(energies)) * (1 + abs(time) * np.abs(energies).max())
        if (spread > _leakage(leaks, energies, starts, time) + rounding).any():
            raise NotClifford("it spreads a momentum eigenstate over several momenta")
