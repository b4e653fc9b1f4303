"""Several states at once: lists in evolve, propagators and correlations."""

import math

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import jv

import shared_core as sc
from shared_core.hamiltonians import driven
from tests.hamiltonians.cases import chain, flat, random_hamiltonian, random_state
from tests.hamiltonians.test_driven import counted, integrated
from tests.reference import operator_matrix

L, X, Z = sc.momentum(0), sc.pauli("X"), sc.pauli("Z")
TIMES = [0.7, 0.0, -1.1, 0.7]
H = random_hamiltonian(1, 2, seed=3) + 5
MATRIX = operator_matrix(H, 1, [1, 2])
STATES = [random_state(1, [1, 2], seed) for seed in range(3)]
DRIVEN = [H, (random_hamiltonian(1, 2, seed=4) / 3, math.cos)]


@pytest.mark.usefixtures("each_flow")
def test_a_list_of_states_adds_a_first_axis():
    found = sc.evolve(H, STATES, TIMES)
    expected = [[expm(-1j * t * MATRIX) @ flat(state) for t in TIMES] for state in STATES]
    assert np.abs(np.subtract([list(map(flat, row)) for row in found], expected)).max() < 1e-12
    values = np.array([[[s.expectation(op) for s in row] for op in (L, Z)] for row in found])
    assert sc.evolve(H, STATES, TIMES, observables=[L, Z]) == pytest.approx(values)
    assert sc.evolve(H, tuple(STATES), TIMES, observables=L) == pytest.approx(values[:, 0])
    assert sc.evolve(H, STATES, TIMES, observables={"z": Z})["z"] == pytest.approx(values[:, 1])
    assert sc.evolve(H, STATES, [], observables=[L]).shape == (3, 1, 0)


@pytest.mark.parametrize("cutoff", [None, 200])
def test_states_far_apart_each_get_room(cutoff):
    states = [sc.momentum_state(ell, cutoff) for ell in (-90, 70)]
    for h in [sc.cos(0)] + [[(sc.cos(0), lambda t: 2 * t / 3)]] * bool(cutoff):
        (low,), (high,) = sc.evolve(h, states, [3])
        found = [low.amplitude([], [-94]), high.amplitude([], [74])]
        assert found == pytest.approx([jv(4, 3)] * 2, abs=1e-11)


@pytest.mark.usefixtures("each_flow")
def test_the_whole_propagator_is_the_matrix_exponential():
    expected = np.array([expm(-1j * (t - 0.2) * MATRIX) for t in TIMES])
    assert np.abs(sc.propagator(H, TIMES, cutoffs=[1, 2], start=0.2) - expected).max() < 1e-12
    assert sc.propagator(X, np.array(2), qubits=2) == pytest.approx(
        np.kron(expm(-2j * operator_matrix(X, 1, [])), np.eye(2))
    )


@pytest.mark.parametrize("compiled", [True, False])
def test_a_driven_propagator_follows_scipy(compiled, monkeypatch):
    if not compiled:
        monkeypatch.setattr(driven, "_COMPILED_SIZE", 0)
    bras = np.conj(list(map(flat, STATES)))
    kets = np.transpose([integrated(DRIVEN, state, 0.5, -0.3) for state in STATES])
    assert np.abs(sc.propagator(DRIVEN, 0.5, basis=STATES, start=-0.3) - bras @ kets).max() < 1e-11
    whole = sc.propagator(DRIVEN, 0.5, cutoffs=[1, 2], start=-0.3)
    assert np.abs(whole @ bras.conj().T - kets).max() < 1e-11


def test_all_columns_take_one_reading_of_the_drive():
    counts = []
    for states in (STATES[:1], STATES):
        sc.propagator([H, (L, drive := counted(math.cos))], 1, basis=states)
        counts.append(drive.count)
    assert counts[0] == counts[1]


@pytest.mark.parametrize("cutoff", [None, 500])
def test_a_block_of_a_propagator_shows_the_leak(cutoff):
    basis = [((), (ell,)) for ell in (0, 1, 4)]
    steps = np.subtract.outer([0, 1, 4], [0, 1, 4])
    found = sc.propagator(sc.cos(0) + 1, 3, basis=basis, cutoffs=[cutoff])
    assert found == pytest.approx(np.exp(-3j) * (-1j) ** steps * jv(steps, 3), abs=1e-10)


def dense_correlation(matrix, vector, a, b, times):
    evolutions = [expm(-1j * t * matrix) for t in times]
    return [np.vdot(u @ vector, a @ u @ b @ vector) for u in evolutions]


@pytest.mark.usefixtures("each_flow")
def test_a_correlation_projects_each_operator():
    a, b = L * sc.shift(1, -1) + 2j * Z, sc.shift(0) * X + 3 * sc.shift(1, 2)
    matrices = (operator_matrix(op, 1, [1, 2]) for op in (a, b))
    expected = dense_correlation(MATRIX, flat(STATES[0]), *matrices, TIMES)
    assert sc.correlation(H, STATES[0], a, b, TIMES) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("b", [sc.shift(1), sc.shift(1) * sc.shift(0, -1), sc.cos(0)])
def test_a_correlation_within_and_between_sectors(b):
    _, (ground,) = sc.spectrum(h := chain(3), cutoffs=[2] * 3, states=True, total_momentum=0)
    matrix, *pair = (operator_matrix(op, 0, [2] * 3) for op in (h, b.adjoint(), b))
    expected = dense_correlation(matrix, flat(ground), *pair, TIMES)
    assert sc.correlation(h, ground, b.adjoint(), b, TIMES) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("cutoff", [None, 1000])
def test_the_correlation_of_a_free_rotor(cutoff):
    state, times = sc.momentum_state(7, cutoff), np.array(TIMES)
    found = sc.correlation(L**2, state, L * sc.shift(0, -1), 3 * sc.shift(0), times)
    assert found == pytest.approx(21 * np.exp(-15j * times), abs=1e-10)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_a_driven_correlation_is_linear_in_b(scale):
    h = [L**2 - 2 * sc.cos(0), (sc.sin(0), math.sin)]
    b, state = scale * sc.shift(0), sc.momentum_state(1, 14)
    bra, ket = (integrated(h, sc.momentum_state(ell, 14), 2, 1) for ell in (1, 2))
    expected = scale * np.vdot(bra, operator_matrix(1j * L, 0, [14]) @ ket)
    found = sc.correlation(h, state, 1j * L, b, [2], start=1)
    assert found == pytest.approx([expected], rel=1e-10, abs=0)


def test_a_state_that_b_takes_past_the_wall_has_no_correlation():
    found = sc.correlation(sc.cos(0), sc.momentum_state(3, 3), sc.cos(0), sc.shift(0), [0, 1])
    assert found.tolist() == [0, 0]


ONE, WIDER = sc.momentum_state(0, 3), sc.momentum_state(0, 4)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: sc.evolve(L, [ONE, WIDER], [1]), ValueError, r"state\[1\] has the cutoffs \(4,\)"),
        (lambda: sc.evolve(L, [ONE, STATES[0]], [1], cutoffs=[3]), ValueError, r"state\[1\] is"),
        (lambda: sc.propagator(L, 1), ValueError, "no basis needs a cutoff"),
        (lambda: sc.propagator(L, 1, cutoffs=[10**7]), MemoryError, "20,000,001 states"),
        (lambda: sc.propagator(L, 1, basis=[]), ValueError, "basis is empty"),
        (lambda: sc.propagator(L, 1, basis=ONE), TypeError, "basis must be a sequence"),
        (lambda: sc.propagator(L, 1j, basis=[ONE]), ValueError, "t must be real"),
        (lambda: sc.correlation(L, ONE, L, sc.cos(1), [1]), ValueError, "b acts on rotor 1"),
        (lambda: sc.correlation(L, ONE, "L", L, [1]), TypeError, "a must be an operator"),
        (lambda: sc.linear_operator(L), ValueError, "h acts on rotor 0"),
        (lambda: sc.linear_operator(L, [None]), ValueError, "needs a cutoff"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
