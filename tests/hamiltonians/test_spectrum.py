import numpy as np
import pytest
from scipy.special import mathieu_a, mathieu_b

import shared_core as sc
from tests.hamiltonians.cases import chain, flat, random_hamiltonian, totals
from tests.reference import operator_matrix

WIRES = [(0, [4]), (3, []), (1, [3]), (2, [1, 2]), (0, [2, 0, 3]), (4, [1]), (1, [2, 1, 1, 2])]


@pytest.mark.parametrize(("qubits", "cutoffs"), WIRES)
def test_an_operator_converts_to_its_sparse_matrix(qubits, cutoffs):
    operator = random_hamiltonian(qubits, len(cutoffs), seed=1) * (2 - 1j)
    expected = operator_matrix(operator, qubits, cutoffs)
    assert np.abs(operator.to_sparse(cutoffs, qubits).toarray() - expected).max() < 1e-13


@pytest.mark.parametrize(("qubits", "cutoffs"), [*WIRES, (1, [2, 2, 2, 2]), (2, [20, 3])])
def test_eigenpairs_are_those_of_the_reference_matrix(qubits, cutoffs):
    h = random_hamiltonian(qubits, len(cutoffs), seed=2)
    matrix = operator_matrix(h, qubits, cutoffs)
    energies, states = sc.spectrum(h, qubits=qubits, cutoffs=cutoffs, k=4, states=True)
    columns = np.array([flat(state) for state in states]).T
    assert np.abs(energies - np.linalg.eigvalsh(matrix)[:4]).max() < 1e-10
    assert np.abs(matrix @ columns - columns * energies).max() < 1e-8
    assert np.abs(columns.conj().T @ columns - np.eye(4)).max() < 1e-10


@pytest.mark.parametrize("total", [-2, 0, 3])
def test_a_sector_has_the_levels_of_its_block(total):
    h, cutoffs = random_hamiltonian(1, 3, seed=3, conserving=True), [2, 1, 3]
    inside = totals(1, cutoffs) == total
    block = operator_matrix(h, 1, cutoffs)[inside][:, inside]
    energies, states = sc.spectrum(h, 1, cutoffs, k=None, states=True, total_momentum=total)
    assert np.abs(energies - np.linalg.eigvalsh(block)).max() < 1e-11
    vector, probe = flat(states[1]), sc.cos({0: 1, 2: -1}) * sc.pauli("Y") + sc.cos(1) ** 2
    assert np.abs(block @ vector[inside] - energies[1] * vector[inside]).max() < 1e-11
    expected = vector.conj() @ operator_matrix(probe, 1, cutoffs) @ vector
    assert states[1].expectation(probe) == pytest.approx(expected.real, abs=1e-12)
    assert states[1].amplitude([1], [0, 0, total]) == states[1].to_array()[1, 0, 0, total]
    assert states[1].amplitude([1], [1, 0, total]) == 0


@pytest.mark.parametrize("cutoff", [31, 3000, 100_000])
def test_a_pendulum_has_mathieus_characteristic_values(cutoff):
    energies = sc.spectrum(
        4 * sc.momentum(0) ** 2 - 10 * sc.cos(0), qubits=0, cutoffs=[cutoff], k=4
    )
    expected = [mathieu_a(0, 5), mathieu_b(2, 5), mathieu_a(2, 5), mathieu_b(4, 5)]
    assert energies == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-170, 0), (1e170, 0), (1, 1e9)])
@pytest.mark.parametrize(
    ("rotors", "cutoff"), [(3, 3), (2, 20), (5, 2)], ids=["dense", "band", "iterative"]
)
def test_degenerate_levels_are_complete_at_any_scale(rotors, cutoff, unit, offset):
    one = operator_matrix(sc.momentum(0) ** 2 - sc.cos(0), 0, [cutoff])
    levels = sum(np.meshgrid(*[np.linalg.eigvalsh(one)] * rotors, sparse=True))
    h = sum(sc.momentum(j) ** 2 - sc.cos(j) for j in range(rotors))
    expected = np.sort(levels, axis=None)[:12]
    found, states = sc.spectrum(unit * h + offset, cutoffs=[cutoff] * rotors, k=12, states=True)
    assert found / unit == pytest.approx(expected + offset, rel=2e-16, abs=1e-10)
    columns = np.array([state.to_array().ravel() for state in states]).T
    assert np.abs(h.to_sparse([cutoff] * rotors) @ columns - columns * expected).max() < 1e-9
    assert np.abs(columns.conj().T @ columns - np.eye(12)).max() < 1e-10


@pytest.mark.parametrize("cutoff", [20, 300, 499, 500])
def test_a_generous_cutoff_keeps_a_tiny_charge_dispersion(cutoff):
    low, high = (
        sc.spectrum(4 * (sc.momentum(0) - offset) ** 2 - 125 * sc.cos(0), cutoffs=[cutoff])[0]
        for offset in (0, 0.5)
    )
    # From bisection in 40 digits.
    assert high - low == pytest.approx(1.0186e-11, abs=2e-13)


@pytest.mark.parametrize(("rotors", "cutoff"), [(1, 900), (7, 1)])
def test_a_diagonal_operator_has_its_entries(rotors, cutoff):
    h = sum(sc.momentum(j) ** 2 for j in range(rotors))
    found = sc.spectrum(h, cutoffs=[cutoff] * rotors, k=3)
    assert found == pytest.approx([0, 1, 1], abs=1e-10)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"h": sc.shift(0)}, ValueError, "h is not Hermitian"),
        ({"cutoffs": [2]}, ValueError, "h acts on rotor 1"),
        ({"cutoffs": [2, None]}, ValueError, "rotor 1 has None"),
        ({"k": 26}, ValueError, "k=26 is more than the 25"),
        ({"total_momentum": 5}, ValueError, "total_momentum=5.*-4 to 4"),
        ({"h": sc.cos(1), "total_momentum": 0}, ValueError, r"not conserved.*shift\(1"),
        ({"cutoffs": [10] * 12}, MemoryError, "needs .*iB"),
        ({"cutoffs": [10] * 40, "total_momentum": 0}, MemoryError, "needs"),
    ],
)
def test_bad_input_is_named(options, error, message):
    with pytest.raises(error, match=message):
        sc.spectrum(**{"h": chain(2), "cutoffs": [2, 2], **options})


@pytest.mark.parametrize("cutoff", [12, 13, 30, 2000])
def test_of_amplitudes_that_tie_the_first_is_positive(cutoff):
    h = sc.momentum(0) ** 2 - 14 * sc.cos(0)
    for state in sc.spectrum(h, cutoffs=[cutoff], k=6, states=True)[1]:
        array = state.to_array()
        assert array[np.abs(array[: cutoff + 1]).argmax()] == pytest.approx(np.abs(array).max())


def test_a_tie_in_a_sector_is_settled_as_in_the_whole_space():
    h = sc.momentum(0) ** 2 + sc.momentum(1) ** 2 - 3 * sc.cos({0: 1, 1: -1})
    _, (_, odd) = sc.spectrum(h, cutoffs=[6, 6], k=2, states=True, total_momentum=0)
    assert odd.amplitude([], [1, -1]).real > 0.5


def test_two_transmons_agree_with_scqubits():
    josephson = 19 * np.sqrt(np.cos(0.15 * np.pi) ** 2 + 0.09 * np.sin(0.15 * np.pi) ** 2)
    a, b = sc.momentum(0), sc.momentum(1)
    h = a**2 - 14 * sc.cos(0) + 0.96 * b**2 - josephson * sc.cos(1) + 0.012 * a * b
    energies = sc.spectrum(h, cutoffs=[15, 15], k=6)
    _, first, second, _, both, _ = energies - energies[0]
    assert [first, second] == pytest.approx([5.0273191116, 5.4834246936], abs=1e-10)
    assert 1e3 * (both - first - second) == pytest.approx(-1.939922, abs=1e-6)
