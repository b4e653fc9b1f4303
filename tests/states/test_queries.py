"""States in dense and sparse storage, against plain arrays."""

import itertools
import math
import pickle

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import sqrtm

import shared_core as sc
from shared_core.states import momentum_state, von_mises_state
from tests.reference import axis_momenta, basis, operator_matrix

STORAGES = ["dense", "sparse"]
both = pytest.mark.parametrize("storage", STORAGES)
THETAS = np.array([0.0, 0.7, 2.9, 6.1])
OPERATOR = (
    sc.pauli("Y") * sc.shift(0, 2) * sc.momentum(1)
    + (0.3 - 1j) * sc.cos({0: 1, 1: -1}) * sc.momentum(0) ** 2
    + sc.pauli("Z")
)


def random_state(storage, cutoffs=(2, 1), seed=0, qubits=1):
    """A state with some zeros, and its array."""
    rng = np.random.default_rng(seed)
    shape = (2,) * qubits + tuple(2 * cutoff + 1 for cutoff in cutoffs)
    array = (rng.normal(size=shape) + 1j * rng.normal(size=shape)) * (rng.random(shape) < 0.7)
    array /= np.linalg.norm(array)
    if storage == "dense":
        return sc.State.from_array(array, qubits, cutoffs), array
    keys = itertools.product(itertools.product((0, 1), repeat=qubits), basis(cutoffs))
    return sc.State.from_amplitudes({k: array[k[0] + k[1]] for k in keys}, cutoffs), array


def padded(array, cutoffs):
    result = np.zeros((2, *(2 * cutoff + 1 for cutoff in cutoffs)), dtype=complex)
    result[np.ix_([0, 1], *(axis_momenta(size // 2) for size in array.shape[1:]))] = array
    return result


def first_rotor(array):
    """The density matrix of rotor 0, and its wave functions as a function of θ."""
    ells = np.array(axis_momenta(array.shape[1] // 2))
    rho = np.einsum("qas,qbs->ab", array, array.conj())
    return rho, lambda theta: np.exp(1j * ells * theta) / math.sqrt(math.tau)


@both
def test_amplitudes_and_arrays(storage):
    state, array = random_state(storage)
    np.testing.assert_allclose(state.to_array(), array, atol=1e-15)
    np.testing.assert_allclose(state.to_array([4, 2]), padded(array, [4, 2]), atol=1e-15)
    assert state.amplitude((1,), (-2, 1)) == pytest.approx(array[1, -2, 1])
    assert state.amplitude((1,), (3, 0)) == 0
    assert len(state.amplitudes()) == np.count_nonzero(array)
    assert pickle.loads(pickle.dumps(state)).amplitudes() == state.amplitudes()
    state.to_array()[...] = 0
    assert state.overlap(state) == pytest.approx(1)
    with pytest.raises(ValueError, match="outside the cutoff 1 of rotor 0"):
        state.to_array([1, 1])


@pytest.mark.parametrize("storages", list(itertools.product(STORAGES, repeat=2)))
def test_states_with_different_cutoffs_meet_on_the_infinite_rotor(storages):
    (bra, left), (ket, right) = random_state(storages[0]), random_state(storages[1], (1, 3), 1)
    left, right = padded(left, [2, 3]).ravel(), padded(right, [2, 3]).ravel()
    expected = np.vdot(left, operator_matrix(OPERATOR, 1, [2, 3]) @ right)
    assert bra.matrix_element(OPERATOR, ket) == pytest.approx(expected, abs=1e-13)
    assert bra.overlap(ket) == pytest.approx(np.vdot(left, right), abs=1e-14)
    assert bra.fidelity(ket) == pytest.approx(abs(np.vdot(left, right)) ** 2, abs=1e-14)
    assert bra.fidelity(ket, [0], [1, 0]) == pytest.approx(bra.fidelity(ket), abs=1e-14)


@pytest.mark.parametrize("storages", list(itertools.product(STORAGES, repeat=2)))
def test_tensor_puts_all_qubits_first(storages):
    (first, left), (second, right) = random_state(storages[0]), random_state(storages[1], (3,), 1)
    expected = np.einsum("abc,de->adbce", left, right)
    np.testing.assert_allclose(first.tensor(second).to_array(), expected, atol=1e-15)


@both
def test_expectation_is_real_only_for_a_hermitian_operator(storage):
    state, array = random_state(storage)
    expected = np.vdot(array, operator_matrix(OPERATOR, 1, [2, 1]) @ array.ravel())
    assert state.expectation(OPERATOR) == pytest.approx(expected)
    value = state.expectation(OPERATOR + OPERATOR.adjoint())
    assert isinstance(value, float)
    assert value == pytest.approx(2 * expected.real)


@both
def test_distributions_and_circular_statistics(storage):
    state, array = random_state(storage)
    rho, wave = first_rotor(array)

    def density(theta):
        return (wave(theta) @ rho @ wave(theta).conj()).real

    expected = {ell: rho[ell, ell].real for ell in range(-2, 3)}
    assert state.momentum_distribution(0) == pytest.approx(expected)
    np.testing.assert_allclose(state.angle_density(0, THETAS), list(map(density, THETAS)))
    for bins, edges in ((5, np.linspace(0, math.tau, 6)), ([-1, 0.5, 2], [-1, 0.5, 2])):
        areas = [quad(density, *pair)[0] for pair in itertools.pairwise(edges)]
        np.testing.assert_allclose(state.angle_distribution(0, bins), areas)
    mean = quad(lambda x: density(x) * np.exp(1j * x), 0, math.tau, complex_func=True)[0]
    assert state.circular_mean(0) == pytest.approx(np.angle(mean) % math.tau)
    assert state.circular_variance(0) == pytest.approx(1 - abs(mean))
    assert state.holevo_variance(0) == pytest.approx(abs(mean) ** -2 - 1)


@both
def test_reduced_density_matrices_follow_the_listed_order(storage):
    state, array = random_state(storage, qubits=2)
    for wires, subscripts, size in (
        ({"qubits": [1, 0]}, "abcd,ABcd->baBA", 4),
        ({"rotors": [1, 0]}, "abcd,abCD->dcDC", 15),
        ({"qubits": [1], "rotors": [1]}, "abcd,aBcD->bdBD", 6),
    ):
        expected = np.einsum(subscripts, array, array.conj()).reshape(size, size)
        np.testing.assert_allclose(state.reduced_density_matrix(**wires), expected, atol=1e-14)
    wide = state.reduced_density_matrix(rotors=[1], cutoffs=[3])
    np.testing.assert_allclose(
        wide[np.ix_([0, 1, -1], [0, 1, -1])], state.reduced_density_matrix(rotors=[1]), atol=1e-14
    )


@both
def test_fidelity_of_a_part_is_uhlmanns(storage):
    (first, left), (second, right) = random_state(storage), random_state("dense", (2, 3), 5)
    root = sqrtm(first_rotor(left)[0])
    expected = np.trace(sqrtm(root @ first_rotor(right)[0] @ root)).real ** 2
    assert first.fidelity(second, rotors=[0]) == pytest.approx(expected)
    assert momentum_state(1).fidelity(momentum_state(5), rotors=[0]) == 0


@both
def test_wigner_function_matches_its_integral_and_marginals(storage):
    state, array = random_state(storage)
    rho, wave = first_rotor(array)

    def definition(ell, theta):
        def integrand(phi):
            kernel = wave(theta + phi / 2) @ rho @ wave(theta - phi / 2).conj()
            return (kernel * np.exp(-1j * ell * phi)).real

        return quad(integrand, -math.pi, math.pi)[0] / math.tau

    ells = [-3, 0, 0.5, 2]
    expected = [[definition(ell, theta) for theta in THETAS] for ell in ells]
    np.testing.assert_allclose(state.wigner(0, THETAS, ells), expected, atol=1e-12)
    by_momentum = state.wigner(0, np.arange(16) * math.tau / 16).mean(axis=1) * math.tau
    np.testing.assert_allclose(by_momentum, list(state.momentum_distribution(0).values()))
    by_angle = state.wigner(0, THETAS, range(-2000, 2001)).sum(axis=0)
    np.testing.assert_allclose(by_angle, state.angle_density(0, THETAS), atol=1e-7)


@pytest.mark.parametrize("centre", [10**9, -(10**30)])
def test_analysis_is_exact_at_huge_momenta(centre):
    near, far = von_mises_state(3, 1.0), von_mises_state(3, 1.0, momentum=centre)
    assert far.circular_mean(0) == pytest.approx(1.0, abs=1e-13)
    assert far.momentum_distribution(0)[centre + 1] == near.momentum_distribution(0)[1]
    assert far.fidelity(far, rotors=[0]) == pytest.approx(1)
    np.testing.assert_allclose(far.angle_density(0, THETAS), near.angle_density(0, THETAS))
    np.testing.assert_allclose(far.angle_distribution(0, 3), near.angle_distribution(0, 3))
    np.testing.assert_allclose(far.wigner(0, THETAS), near.wigner(0, THETAS))


def test_a_wide_sparse_state_is_never_laid_out():
    gap = 10**9 + 1
    cat = sc.State.from_amplitudes({((), (0,)): 0.6, ((), (gap,)): 0.8j}, [None])
    # The density is (1 − 0.96 sin(gap·θ))/2π.
    (area,) = cat.angle_distribution(0, [0, math.pi / gap])
    assert area * gap == pytest.approx((math.pi - 1.92) / math.tau, rel=1e-6)
    assert cat.wigner(0, [0.0], [gap])[0, 0] == pytest.approx(0.64 / math.tau)
    with pytest.raises(MemoryError):
        cat.reduced_density_matrix(rotors=[0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.amplitude((0,), (1,)), "2 rotor"),
        (lambda s: s.expectation(sc.cos(2)), "rotor 2"),
        (lambda s: s.overlap(momentum_state(0)), "same wires"),
        (lambda s: s.fidelity(momentum_state(0), rotors=[0]), "same wires"),
        (lambda s: s.momentum_distribution(2), "out of range"),
        (lambda s: s.angle_density(0, [1j]), "real"),
        (lambda s: s.angle_distribution(0, [1, 0]), "ascending"),
        (lambda s: s.angle_distribution(0, 0), "bins"),
        (lambda s: s.reduced_density_matrix(), "empty"),
        (lambda s: s.reduced_density_matrix(rotors=[0], cutoffs=[1]), "outside the cutoff"),
        (lambda s: s.rotor_amplitudes(), "lone rotor"),
        (lambda s: sc.State.from_amplitudes({((), (4,)): 1}, [3]), "outside the cutoff"),
        (lambda s: sc.State.from_amplitudes({}, [3]), "not normalized"),
        (lambda s: sc.State.from_array(np.ones(4) / 2, 0, [1]), "shape"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(random_state("dense")[0])
