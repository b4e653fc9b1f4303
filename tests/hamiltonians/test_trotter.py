import itertools

import numpy as np
import pytest
from scipy.linalg import expm

import shared_core as sc
from tests import reference
from tests.hamiltonians.cases import chain, flat, random_hamiltonian, random_state, totals


def observed_order(error):
    return np.log2(error(8) / error(16))


@pytest.mark.parametrize("order", [1, 2, 4])
def test_the_error_falls_at_the_order_with_the_global_phase(order):
    h, cutoffs = random_hamiltonian(1, 2, seed=7), [1, 2]
    start = random_state(1, cutoffs, 8)
    exact = expm(-0.5j * reference.operator_matrix(h, 1, cutoffs)) @ flat(start)

    def error(steps):
        circuit = sc.trotter(h, 0.5, steps, order, qubits=1, cutoffs=cutoffs)
        return np.linalg.norm(flat(sc.simulate(circuit, start, tolerance=None)) - exact)

    assert observed_order(error) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_a_drive_keeps_the_order(order):
    h = [
        sc.momentum(0) ** 2 / 2,
        (sc.momentum(0) + 2, np.sin),
        (sc.shift(0), lambda t: np.exp(2j * t)),
        (sc.shift(0, -1), lambda t: np.exp(-2j * t)),
    ]
    start = random_state(0, [3], 9)
    exact = flat(sc.evolve(h, start, [1.0])[0])

    def error(steps):
        circuit = sc.trotter(h, 1.0, steps, order, cutoffs=[3])
        return np.linalg.norm(flat(sc.simulate(circuit, start, tolerance=None)) - exact)

    assert observed_order(error) == pytest.approx(order, abs=0.1)


def test_coarse_steps_conserve_the_total_momentum_exactly():
    circuit = sc.trotter(chain(4, ring=True), 3.0, 2, 1, cutoffs=[2] * 4)
    vector = flat(sc.simulate(circuit, ((), (2, -1, 0, 0)), tolerance=None))
    assert np.abs(vector).max() < 0.9
    assert np.abs(vector[totals(0, [2] * 4) != 1]).max() < 1e-15


def test_the_time_may_be_symbolic():
    h = chain(2) + 1.5
    bound = sc.trotter(h, sc.Parameter("t"), 3, 2, cutoffs=[1, 1]).bind({"t": 0.4})
    expected = reference.circuit_matrix(sc.trotter(h, 0.4, 3, 2, cutoffs=[1, 1]))
    assert np.abs(reference.circuit_matrix(bound) - expected).max() < 1e-13


@pytest.mark.parametrize(
    ("options", "message"),
    [({"order": 3}, "order"), ({"steps": 0}, "steps"), ({"cutoffs": [1]}, "h acts on rotor 1")],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        sc.trotter(chain(2), 1.0, **options)


def test_parallel_layers_keep_the_depth_of_a_chain_however_it_is_numbered():
    def depth(rotors):
        bonds = itertools.pairwise(np.random.default_rng(1).permutation(rotors).tolist())
        h = sum(sc.cos({i: 1, j: -1}) + sc.momentum(i) * sc.momentum(j) for i, j in bonds)
        reached = np.zeros(rotors, int)
        for item in sc.trotter(h + sum(map(sc.cos, range(rotors))), 1.0, 1, 1, ordering="parallel"):
            reached[list(item.rotors)] = reached[list(item.rotors)].max() + 1
        return reached.max()

    assert depth(6) == depth(60) == 5


@pytest.mark.parametrize("order", [1, 2, 4])
def test_parallel_layers_keep_the_order_with_a_drive_and_parameters(order):
    h = [chain(4, sc.Parameter("J")) + 0.5, (sc.cos(0) + sc.cos(3), np.sin)]
    start = random_state(0, [1] * 4, 3)
    exact = flat(sc.evolve([h[0].bind([0.7]), h[1]], start, [1.0])[0])

    def error(steps):
        circuit = sc.trotter(h, 1.0, steps, order, cutoffs=[1] * 4, ordering="parallel").bind([0.7])
        return np.linalg.norm(flat(sc.simulate(circuit, start, tolerance=None)) - exact)

    assert observed_order(error) == pytest.approx(order, abs=0.1)
