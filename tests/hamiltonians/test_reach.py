"""The work of an evolution follows the momenta that the state reaches, whatever the cutoff."""

import numpy as np
import pytest
from scipy.special import jv

import shared_core as sc
from shared_core import control
from shared_core.actions.kinds import Exponential
from shared_core.engines.truncation import growth
from shared_core.engines.truncation.confinement import leak_rate
from shared_core.hamiltonians import reach
from tests.hamiltonians.cases import flat
from tests.reference import operator_matrix

L, M = sc.momentum(0), sc.momentum(1)
TRANSMON = (L - 0.5) ** 2 - 12.5 * sc.cos(0)


def evolved(h, time, qubits, cutoffs, start):
    energies, modes = np.linalg.eigh(operator_matrix(h, qubits, cutoffs))
    vector = flat(sc.State.from_amplitudes({start: 1}, cutoffs))
    return modes @ (np.exp(-1j * time * energies) * (modes.conj().T @ vector))


@pytest.fixture
def sizes(monkeypatch):
    """The size of each space that evolve works in."""
    found, space = [], reach.Space
    monkeypatch.setattr(reach, "Space", lambda *a: found.append(space(*a).size) or space(*a))
    return found


@pytest.mark.parametrize("cutoff", [None, 3000])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("gates", [0, 1, 50])
def test_a_long_step(cutoff, sign, gates):
    (state,) = sc.evolve(sign * TRANSMON, sc.momentum_state(0, cutoff), [200])
    if gates:
        circuit = sc.Circuit(cutoffs=[cutoff])
        for _ in range(gates):
            circuit.append(sc.Evolution(sign * TRANSMON, 200 / gates), rotors=[0])
        state = sc.simulate(circuit)
        assert state.truncation_error < 1e-10
    assert state.expectation(L**2) == pytest.approx(5.9856, abs=1e-4)
    found = [state.amplitude([], [ell]) for ell in (*range(31), *range(-30, 0))]
    assert np.abs(found - evolved(sign * TRANSMON, 200, 0, [30], ((), (0,)))).max() < 1e-9


@pytest.mark.parametrize("ell", [0, -40])
def test_a_generous_cutoff_costs_nothing(sizes, ell):
    h = L**2 - sc.cos(0)
    (state,) = sc.evolve(h, sc.momentum_state(ell, 3000), [1])
    assert sizes[0] < 50
    assert state.cutoffs == (3000,)
    expected = sc.State.from_array(evolved(h, 1, 0, [70], ((), (ell,))), 0, [70])
    assert state.overlap(expected) == pytest.approx(1, abs=1e-11)
    assert state.to_array()[ell] == pytest.approx(expected.to_array()[ell], abs=1e-11)


def test_a_distant_state_is_refused_rather_than_rounded():
    with pytest.raises(ValueError, match="rounding would swamp"):
        sc.evolve(L**2 - sc.cos(0), sc.momentum_state(10**5, 2 * 10**5), [10**4])


def test_a_gradient_at_a_generous_cutoff():
    def gradient(cutoff):
        circuit = sc.Circuit(cutoffs=[cutoff])
        circuit.append(sc.Cosine(sc.Parameter("a")), rotors=[0])
        circuit.append(sc.Evolution(TRANSMON, sc.Parameter("t")), rotors=[0])
        return np.hstack(control.expectation_gradient(circuit, L**2, [1.0, 2.0]))

    assert gradient(3000) == pytest.approx(gradient(40), abs=1e-8)


def test_a_wall_within_reach_still_reflects():
    (state,) = sc.evolve(sc.cos(0), sc.momentum_state(-98, 100), [5])
    assert np.abs(flat(state) - evolved(sc.cos(0), 5, 0, [100], ((), (-98,)))).max() < 1e-12


def test_a_sector_far_from_zero():
    (state,) = sc.evolve(sc.cos({0: 1, 1: -1}), ((), (-200, -5)), [3], cutoffs=[300, 300])
    assert state.amplitudes()[(), (-198, -7)] == pytest.approx(-jv(2, 3), abs=1e-13)


def test_a_strong_pulse_is_given_room():
    h = [(sc.cos(0), lambda t: 6000 * np.exp(-(((t - 0.5) / 0.01) ** 2)) / np.sqrt(np.pi))]
    (state,) = sc.evolve(h, sc.momentum_state(0, 500), [1])
    assert state.amplitude([], [60]) == pytest.approx(jv(60, 60), abs=1e-9)


@pytest.mark.parametrize(
    ("h", "qubits", "start"),
    [
        (TRANSMON, 0, [3]),
        (0.2 * (L - 4) ** 2 + sc.cos({0: 2}), 0, [0]),
        (0.001 * (L**2 - 49) ** 2 + 2 * sc.cos(0), 0, [-7]),
        (L + sc.cos(0), 0, [0]),
        (-(L**2) + 3 * sc.pauli("X") * L + sc.pauli("Z") * (1 + sc.cos(0)), 1, [1]),
        (L**2 + L * sc.cos(0) + sc.cos(0) * L, 0, [2]),
        (L**2 + 2 * M**2 + L * M - sc.cos({0: 1, 1: -1}) - sc.cos(0), 0, [1, 0]),
    ],
)
def test_the_leak_is_below_its_bound(h, qubits, start):
    cutoffs, rates = [13 if len(start) > 1 else 45] * len(start), []
    occupied = tuple(range(ell, ell + 1) for ell in start)
    pair, outer = ((0,) * qubits, tuple(start)), (range(-99, 100),) * len(start)
    for wall in range(8, cutoffs[0], 4):
        rates.append(leak_rate(h, occupied, (range(-wall, wall + 1),) * len(start), outer))
        for time in (0.5, 30):
            walled, free = (
                sc.State.from_array(evolved(h, time, qubits, own, pair), qubits, own).amplitudes()
                for own in ([wall] * len(start), cutoffs)
            )
            error = np.linalg.norm([free.get(k, 0) - walled.get(k, 0) for k in free | walled])
            assert error <= time * rates[-1] + 1e-9
    assert rates[-1] < 0.1 or h == L + sc.cos(0)


def test_a_resonance_is_not_taken_for_confinement():
    # Along ℓ₀ = ℓ₁ this kinetic term is flat, so the state spreads as if there were none.
    action = Exponential((L - M) ** 2 + sc.cos({0: 1, 1: 1}), 100.0)
    windows = growth.working_windows(action, (range(1), range(1)), (None, None))
    assert min(span.stop for span in windows) > 100
