"""`spectrum` and `evolve` on matrix product states."""

import itertools
import math
import pickle

import numpy as np
import pytest

import shared_core as sc
from shared_core.basics.linalg import davidson
from shared_core.basics.runtime.progress import Progress
from shared_core.hamiltonians.chains import charges, dmrg
from shared_core.hamiltonians.chains.layout import Layout
from shared_core.hamiltonians.chains.mpo import MPO

pytestmark = pytest.mark.filterwarnings("error")


def rotor_chain(count, offset=0.0):
    kinetic = sum((sc.momentum(j) - offset) ** 2 / 2 for j in range(count))
    return kinetic - sum(sc.cos({j: 1, j + 1: -1}) for j in range(count - 1))


def xx_chain(count, field=0.0):
    hops = sum(sc.pauli(p, [j, j + 1]) for j in range(count - 1) for p in ("XX", "YY")) / 4
    return hops + field * sum(sc.pauli("Z", [j]) for j in range(count))


def xx_modes(count):
    return np.cos(math.pi * np.arange(1, count + 1) / (count + 1))


def random_operator(seed, qubits, rotors, conserving):
    """Terms on any wires, with complex coefficients, long shifts and powers of momenta."""
    rng = np.random.default_rng(seed)
    h = sum(rng.uniform(0.1, 1) * (sc.momentum(j) - rng.normal()) ** 2 for j in range(rotors))
    for _ in range(8):
        wires = rng.choice(qubits, rng.integers(1, 4), replace=False).tolist()
        a, b = rng.choice(rotors, 2, replace=False).tolist()
        step = int(rng.integers(0, 3))
        term = sc.pauli("".join(rng.choice(list("XYZ"), len(wires))), wires) * sc.shift(a, step)
        term *= sc.shift(b, -step if conserving else int(rng.integers(-1, 2)))
        term *= complex(*rng.normal(size=2)) * sc.momentum(a) ** int(rng.integers(2))
        h += term + term.adjoint()
    return h


def distance(first, second):
    cutoffs = [
        max(max(-own.start, own.stop - 1) for own in pair)
        for pair in zip(first.windows, second.windows, strict=True)
    ]
    return np.linalg.norm(first.to_array(cutoffs) - second.to_array(cutoffs))


@pytest.mark.parametrize(("seed", "total"), [(0, None), (1, None), (2, 0), (3, -2)])
def test_levels_of_any_operator_are_those_of_its_matrix(seed, total):
    h, cutoffs = random_operator(seed, 3, 3, total is not None), [2, 1, 1]
    options = {"qubits": 3, "cutoffs": cutoffs, "k": 3, "total_momentum": total}
    energies, states = sc.spectrum(h, **options, states=True, method="mps")
    assert energies == pytest.approx(sc.spectrum(h, **options), abs=1e-10)
    vectors = np.array([state.to_array().ravel() for state in states]).T
    assert vectors.conj().T @ vectors == pytest.approx(np.eye(3), abs=1e-7)
    assert h.to_sparse(cutoffs, 3) @ vectors == pytest.approx(vectors * energies, abs=1e-6)
    assert all(state.truncation_error is None for state in states)


def test_long_range_terms_cost_their_rank():
    count = 30
    pairs = itertools.combinations(range(count), 2)
    h = sum(0.7 ** (j - i) * sc.pauli("ZZ", [i, j]) for i, j in pairs)
    mpo = MPO(h, Layout(count, (), range(count), [], (0,) * count))
    assert max(node.table.shape[2] for node in mpo.nodes) == 3


def test_a_power_law_on_all_pairs():
    pairs = itertools.combinations(range(10), 2)
    h = sum(sc.pauli("XX", [i, j]) / (j - i) ** 1.5 for i, j in pairs)
    h += sum(sc.pauli("Z", [j]) for j in range(10))
    assert sc.spectrum(h, k=2, method="mps") == pytest.approx(sc.spectrum(h, k=2), abs=1e-10)


def test_the_lowest_sector_of_an_unnamed_charge_is_found():
    """A field empties modes one by one, which no sweep could do from the wrong filling."""
    modes = xx_modes(24) - 2 * 0.2
    ground = modes[modes < 0].sum() + 24 * 0.2
    found = sc.spectrum(xx_chain(24, 0.2), k=2, method="mps", bond=32)
    assert found == pytest.approx([ground, ground + abs(modes).min()], abs=1e-6)


def test_levels_of_several_total_momenta_are_merged():
    h = rotor_chain(5, offset=0.3)
    found = sc.spectrum(h, cutoffs=[2] * 5, k=4, method="mps")
    assert found == pytest.approx(sc.spectrum(h, cutoffs=[2] * 5, k=4), abs=1e-10)


def test_sectors_that_are_too_many_to_search_warn():
    h = sum(sc.pauli("ZZ", [j, j + 1]) for j in range(59))
    with pytest.warns(RuntimeWarning, match="conserves 60 charges"):
        assert sc.spectrum(h, method="mps") == pytest.approx([-59])


def test_degenerate_levels_are_repeated():
    h = -sum(sc.pauli("ZZ", [j, j + 1]) + 0.1 * sc.pauli("X", [j]) for j in range(19))
    h -= 0.1 * sc.pauli("X", [19])
    modes = 2 * np.linalg.svd(0.1 * np.eye(20) + np.eye(20, k=1), compute_uv=False)
    expected = -modes.sum() / 2 + np.array([0, modes[-1], modes[-2]])
    assert sc.spectrum(h, k=3, method="mps") == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("total", [None, 1])
def test_the_variance_is_that_of_the_state_and_a_small_bond_warns(total):
    h, cutoffs = rotor_chain(5) + (total is None) * sc.sin(0), [2] * 5
    with pytest.warns(RuntimeWarning, match="level 0 has not converged.*raise bond") as caught:
        (energy,), (state,) = sc.spectrum(
            h, cutoffs=cutoffs, total_momentum=total, states=True, method="mps", bond=3
        )
    assert caught[0].filename == __file__
    vector = state.to_array().ravel()
    residual = h.to_sparse(cutoffs) @ vector - energy * vector
    assert state.energy_variance == pytest.approx(np.linalg.norm(residual) ** 2, rel=1e-9)
    assert state.expectation(h) == pytest.approx(energy, abs=1e-12)
    assert max(state._data.chain.bonds) == 3
    for copy in (pickle.loads(pickle.dumps(state)), sc.loads(sc.dumps(state))):
        assert copy.energy_variance == state.energy_variance


def test_a_level_whose_energy_does_not_settle_warns(monkeypatch):
    monkeypatch.setattr(dmrg, "_MAX_SWEEPS", 2)
    with pytest.warns(RuntimeWarning, match="its energy still moved"):
        sc.spectrum(rotor_chain(40), cutoffs=[2] * 40, total_momentum=0, method="mps", bond=64)


def test_other_states_have_no_variance():
    assert sc.spectrum(sc.cos(0), cutoffs=[2], states=True)[1][0].energy_variance is None


def test_one_wire_and_a_constant():
    h = 4 * sc.momentum(0) ** 2 - 50 * sc.cos(0)
    found = sc.spectrum(h, cutoffs=[31], k=2, method="mps")
    assert found == pytest.approx(sc.spectrum(h, cutoffs=[31], k=2), abs=1e-10)
    assert sc.spectrum(0 * sc.cos(1) + 3, cutoffs=[1, 1], k=2, method="mps").tolist() == [3, 3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "dmrg"}, "method"),
        ({"bond": 8}, 'bond=8 is for method="mps"'),
        ({"method": "mps", "bond": 0}, "bond"),
        ({"method": "mps", "k": None}, "pass k"),
        ({"method": "mps", "k": 4, "total_momentum": 0}, "more than the 3 basis states"),
        ({"method": "mps", "total_momentum": 3}, "no state within the cutoffs"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        sc.spectrum(rotor_chain(2), cutoffs=[1, 1], **options)


def test_a_rotor_too_large_for_memory_is_refused():
    with pytest.raises(MemoryError, match="momenta"):
        sc.spectrum(rotor_chain(2) + sc.cos(0), cutoffs=[10**7] * 2, method="mps")


def test_the_bar_fills_site_by_site(monkeypatch):
    amounts = []
    monkeypatch.setattr(Progress, "advance", lambda _, amount=1: amounts.append(amount))
    sc.spectrum(rotor_chain(6), cutoffs=[1] * 6, k=2, total_momentum=0, method="mps")
    assert sum(amounts) == pytest.approx(2)
    assert max(amounts) < 1 / 6


def test_davidson_finds_degenerate_levels_from_dependent_guesses():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(40, 40)) + 1j * rng.normal(size=(40, 40))
    matrix = np.kron(np.eye(2), np.diag(np.arange(40.0)) + (noise + noise.conj().T) / 10)
    guesses, diagonal = np.ones((2, 80), complex), matrix.diagonal().real
    energies, vectors = davidson.improve(lambda v: v @ matrix.T, guesses, diagonal, 35, 0, 1e-9)
    assert energies == pytest.approx(np.linalg.eigvalsh(matrix)[:2], abs=1e-12)
    assert vectors.conj() @ vectors.T == pytest.approx(np.eye(2), abs=1e-12)


def test_each_gauss_law_is_found_by_itself():
    model = sc.gauge.Model(sc.gauge.Lattice.square((5,)))
    order = [0, 5, 1, 6, 2, 7, 3, 8, 4]
    found = charges.conserved(charges.operator_moves([model.hamiltonian], 5), order)
    laws = [{n, *(5 + e for e in (n - 1, n) if 0 <= e < 4)} for n in range(5)]
    assert sorted(map(set, found), key=min) == laws


EVOLUTIONS = {
    "conserving": (rotor_chain(4) + 5, ((), (0, 1, 0, -2)), [2] * 4),
    "any terms": (random_operator(4, 3, 2, False) / 4, ((0, 1, 0), (1, 0)), [1, 1]),
    "infinite rotors": (rotor_chain(2) - sc.cos(0), ((), (0, 1)), [None] * 2),
    "far momenta": (rotor_chain(2, offset=10**9), ((), (10**9, 10**9 + 1)), [None] * 2),
}


@pytest.mark.parametrize("name", EVOLUTIONS)
def test_evolution_is_the_exact_one(name):
    h, initial, cutoffs = EVOLUTIONS[name]
    options = {"times": [1.5, 0.5, 0.2, 1.5], "start": 0.5, "cutoffs": cutoffs}
    found = sc.evolve(h, initial, **options, method="mps")
    for ours, exact in zip(found, sc.evolve(h, initial, **options), strict=True):
        entries = exact.amplitudes()
        errors = [abs(ours.amplitude(*labels) - value) for labels, value in entries.items()]
        assert np.linalg.norm(errors) < 1e-7
        assert ours.truncation_error is None


def test_a_superposition_of_charges_evolves_whole():
    h = rotor_chain(3)
    amplitudes = {((), (0, 0, 0)): 0.6, ((), (1, 0, 1)): 0.8j}
    states = [sc.State.from_amplitudes(amplitudes, [2] * 3)]
    states += sc.evolve(h, states[0], [0.3], method="mps")
    found = sc.evolve(h, states, [1.0], method="mps")
    exact = sc.evolve(h, states[0], [1.0, 1.3])
    assert max(distance(row[0], state) for row, state in zip(found, exact, strict=True)) < 1e-7
    with pytest.raises(ValueError, match="total_momentum=0 does not match"):
        sc.evolve(h, states[0], [1.0], total_momentum=0, method="mps")


def test_a_drive_with_a_short_pulse():
    h = [rotor_chain(2), (sc.cos(0) + 2, lambda t: 100.0 * (0.5 < t < 0.51) + 0.1 * t)]
    options = {"state": ((), (0, 1)), "times": [0.6], "cutoffs": [1, 1]}
    (ours,), (exact,) = sc.evolve(h, **options, method="mps"), sc.evolve(h, **options)
    assert distance(ours, exact) < 1e-7


def test_a_long_chain_of_free_fermions_melts_as_it_should():
    count, time = 24, 2.0
    bits = [0] * 12 + [1] * 12
    spins = [sc.pauli("Z", [j]) for j in range(count)]
    found = sc.evolve(
        xx_chain(count), (bits, ()), [time], cutoffs=[], observables=spins, method="mps", bond=24
    )
    energies, modes = np.linalg.eigh((np.eye(count, k=1) + np.eye(count, k=-1)) / 2)
    chances = abs(modes * np.exp(-1j * time * energies) @ modes.T) ** 2
    assert found[:, 0] == pytest.approx(chances @ (1 - 2 * np.array(bits)), abs=1e-7)


def test_an_evolution_past_its_bond_warns():
    with pytest.warns(RuntimeWarning, match="bond=2 may have moved the state"):
        sc.evolve(rotor_chain(4), ((), (0,) * 4), [1.0], cutoffs=[2] * 4, method="mps", bond=2)


def test_levels_that_can_be_listed_have_the_phases_of_the_exact_ones():
    h = sc.momentum(0) ** 2 - 14 * sc.cos(0) + 0.96 * sc.momentum(1) ** 2 - 17 * sc.cos(1)
    h += 0.1 * sc.momentum(0) * sc.momentum(1)
    exact, chains = (
        sc.spectrum(h, cutoffs=[5, 5], k=6, states=True, method=method)[1]
        for method in ("exact", "mps")
    )
    np.testing.assert_allclose([a.overlap(b) for a, b in zip(exact, chains, strict=True)], 1)
    assert all(state.energy_variance is not None for state in chains)


def test_a_correlation_is_the_exact_one():
    a, b, start = sc.shift(2, -1) * sc.momentum(0), sc.shift(1) + 0.5j, ((), (1, 0, 1))
    arguments = rotor_chain(3), start, a + sc.shift(1, -1), b, [0.2, -0.1, 0.0]
    found = sc.correlation(*arguments, cutoffs=[1] * 3, method="mps")
    assert found == pytest.approx(sc.correlation(*arguments, cutoffs=[1] * 3), abs=1e-7)
    assert abs(found).min() > 0.5


def test_a_total_momentum_is_checked_with_no_cutoff():
    options = {"cutoffs": [None] * 2, "method": "mps", "observables": sc.momentum(0) ** 2}
    h, start = sc.cos({0: 1, 1: -1}), ((), (0, 0))
    assert sc.evolve(h, start, [0.4], total_momentum=0, **options) == pytest.approx([0.08])
    with pytest.raises(ValueError, match="total_momentum=1 does not match"):
        sc.evolve(h, start, [0.4], total_momentum=1, **options)


def test_a_chain_too_long_for_the_exact_solvers_points_here():
    h, cutoffs = rotor_chain(60), [2] * 60
    state = sc.simulate(sc.trotter(h, 0.1, 1, cutoffs=cutoffs), method="mps", bond=3, tolerance=9)
    for call in (
        lambda: sc.spectrum(h, cutoffs=cutoffs, total_momentum=0),
        lambda: sc.evolve(h, state, [0.1]),
        lambda: sc.correlation(h, state, sc.cos(3), sc.cos(3), [0.1]),
    ):
        with pytest.raises(MemoryError, match='method="mps"'):
            call()
    with pytest.raises(ValueError, match="give cutoffs an entry for each rotor"):
        sc.spectrum(h, cutoffs=cutoffs[1:], method="mps")
