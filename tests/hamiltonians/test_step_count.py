"""The commutator bound, against dense matrices."""

import itertools

import numpy as np
import pytest
from scipy.linalg import expm

import shared_core as sc
from shared_core.basics.linalg.product_formulas import schedule
from shared_core.hamiltonians import step_count
from shared_core.hamiltonians.commutators import moving_terms
from shared_core.hamiltonians.product import _split
from tests import reference
from tests.hamiltonians.cases import chain, random_hamiltonian

ell, pauli = sc.momentum, sc.pauli
CASES = {
    "pendulum": (ell(0) ** 2 / 2 - sc.cos(0), 0, [5]),
    "ring": (chain(3, ring=True) + 0.3 * ell(0) * ell(2), 0, [1, 2, 1]),
    # On infinite rotors these terms commute, so the whole error is the walls'.
    "walls": (sc.cos({0: 1, 1: -1}) + sc.sin(1) + sc.cos({0: 2}), 0, [2, 1]),
    "frozen": (ell(1) ** 2 + sc.cos(0) + sc.cos({1: 3}) + sc.cos(1), 0, [0, 1]),
    "far": ((ell(0) - 30) ** 2 / 9 + sc.cos(0) * pauli("X") + pauli("Z") * ell(0), 1, [3]),
    "ising": (pauli("ZZI") + pauli("IZZ") + pauli("XII") + pauli("IXI") + pauli("IIY"), 3, []),
    "strings": (pauli("XZX") + pauli("YZY") + pauli("IXX") + pauli("ZYI") + pauli("YIZ"), 3, []),
    **{f"random {seed}": (random_hamiltonian(2, 2, seed), 2, [1, 2]) for seed in range(4)},
}


def norm(matrix):
    return np.linalg.norm(matrix, 2)


def parts(h, parallel=False):
    diagonal, layers = _split(h, parallel)
    return sum(diagonal, 0 * h), [term for layer in layers for term in layer]


def distance(circuit, h, t):
    exact = expm(-1j * t * reference.operator_matrix(h, circuit.num_qubits, circuit.cutoffs))
    return norm(circuit.matrix() - exact)


@pytest.mark.parametrize("name", CASES)
def test_norms_frequencies_and_neighbours_hold_for_the_projected_matrices(name):
    h, qubits, cutoffs = CASES[name]
    diagonal, terms = parts(h)
    d, *matrices = (reference.operator_matrix(x, qubits, cutoffs) for x in (diagonal, *terms))
    for matrix, own in zip(matrices, moving_terms(diagonal, terms, cutoffs), strict=True):
        nested = matrix
        for depth in range(3):
            assert norm(nested) <= own.norm * own.frequency**depth * (1 + 1e-12) + 1e-12
            for number, other in enumerate(matrices):
                if number not in (own.reach if depth else own.clashes):
                    assert norm(other @ nested - nested @ other) < 1e-9
            nested = d @ nested - nested @ d


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("name", CASES)
def test_one_step_is_within_the_bound(name, order):
    h, qubits, cutoffs = CASES[name]
    for t, ordering in ((0.02, "sequential"), (-0.1, "parallel")):
        constant = step_count.error_constant(*parts(h, ordering == "parallel"), cutoffs, order)
        circuit = sc.trotter(h, t, 1, order, qubits, cutoffs, ordering=ordering)
        assert 0 < distance(circuit, h, t) <= constant * abs(t) ** (order + 1)


@pytest.mark.parametrize("sizes", [(1, 0.01), (0.01, 1), (1, 1), (0, 1, 1), (1, 1, 1, 1)])
def test_the_fourth_order_weights_bound_a_step_with_the_exact_commutators(sizes):
    random = np.random.default_rng(4).normal(size=(len(sizes), 2, 2, 2)) @ [1, 1j]
    terms = [size * (own + own.conj().T) for size, own in zip(sizes, random, strict=True)]
    weights, constant, t = step_count._fourth_order_weights(), 0.0, 0.03
    for first, second, *others in itertools.product(range(len(terms)), repeat=5):
        nested = terms[first]
        for number in (second, *others):
            nested = terms[number] @ nested - nested @ terms[number]
        if first:
            constant += weights[1 + bool(second), tuple(map(bool, others))] * norm(nested)
    step = np.eye(2)
    for number, fraction in schedule(len(terms), 1, 4):
        step = expm(-1j * t * fraction * terms[number]) @ step
    error = norm(step - expm(-1j * t * sum(terms)))
    assert 1e-14 < error <= constant * t**5


@pytest.mark.parametrize(("order", "error", "slack"), [(1, 0.05, 4), (2, 1e-3, 4), (4, 1e-6, 8)])
def test_the_chosen_steps_reach_the_error_and_are_not_far_too_many(order, error, slack):
    h, _, cutoffs = CASES["pendulum"]
    circuit = sc.trotter(h, -0.5, order=order, cutoffs=cutoffs, error=error)
    assert error / slack**order < distance(circuit, h, -0.5) <= error


def test_commuting_terms_take_one_step_even_on_infinite_rotors():
    h = (ell(0) + ell(1)) ** 2 + sc.cos({0: 1, 1: -1}) + ell(2) * pauli("X") + ell(2) ** 4
    assert list(sc.trotter(h, 9.0, error=1e-12)) == list(sc.trotter(h, 9.0, 1))
    assert len(sc.trotter(chain(2), 0.0, cutoffs=[1, 1], error=1e-3)) == 0


def test_a_bounded_commutator_needs_no_cutoff():
    # ‖[ℓ, cos θ]‖/2 = 1/2, so t = 1 takes 50 steps. The walls are never reached.
    h = ell(0) + sc.cos(0)
    circuit = sc.trotter(h, 1.0, order=1, error=0.0101)
    assert circuit.count_ops() == {"Evolution": 100}
    (exact,) = sc.evolve(h, ((), (0,)), [1.0], cutoffs=[15])
    assert np.sqrt(2 - 2 * exact.overlap(sc.simulate(circuit)).real) < 0.0101


def test_a_cutoff_too_large_to_list_is_bounded_term_by_term():
    (term,) = moving_terms(ell(0) ** 2, [sc.cos(0)], (10**9,))
    assert 2 * 10**9 - 1 <= term.frequency <= 2 * 10**9 + 1


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"steps": 1}, ValueError, "steps=1 is given as well"),
        ({"cutoffs": None}, ValueError, "unbounded.*cutoff"),
        ({"cutoffs": [2, None]}, ValueError, "unbounded.*cutoff"),
        ({"h": ell(0) * pauli("X") + pauli("Z"), "cutoffs": None}, ValueError, "unbounded"),
        ({"h": [chain(2), (ell(0), np.cos)]}, ValueError, "drive"),
        ({"h": chain(2, sc.Parameter("J"))}, ValueError, "'J'.*bind"),
        ({"t": sc.Parameter("t")}, ValueError, "'t'.*bind"),
        ({"error": 0}, ValueError, "error must be positive"),
        ({"error": np.nan}, ValueError, "error must be finite"),
        ({"error": 1e-40}, MemoryError, "steps.*larger error"),
        ({"t": 1e300}, ValueError, "larger error"),
        ({"order": 3}, ValueError, "order"),
        ({"ordering": "even"}, ValueError, "'parallel'"),
    ],
)
def test_what_cannot_be_bounded_is_refused(options, error, message):
    with pytest.raises(error, match=message):
        sc.trotter(**{"h": chain(2), "t": 1.0, "cutoffs": [2, 2], "error": 1e-3, **options})
