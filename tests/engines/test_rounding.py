"""An unlikely post-selection magnifies rounding, and the bound covers that."""

import math

import numpy as np
import pytest
from scipy.special import jv

import shared_core as sc
from shared_core.engines.truncation.bound import ErrorBound
from shared_core.states.state import Record

each_method = pytest.mark.parametrize("method", ["dense", "sparse"])


def kicked(cutoff, strength=1.0):
    """Half of the state is kicked twice, and the other half is kicked back to ℓ = 0."""
    circuit = sc.Circuit(1, [cutoff])
    circuit.append(sc.Cosine(strength), rotors=[0])
    circuit.append(sc.PSR("X", sc.cos(0), strength), [0], [0])
    return circuit


def distance(state, ell, strength=1.0):
    exact = (-1j) ** ell * np.sign(jv(ell, 2 * strength)) / math.sqrt(2)
    return math.hypot(*(abs(state.amplitude([bit], [ell]) - exact) for bit in (0, 1)))


@each_method
@pytest.mark.parametrize("cutoff", [40, 60, 200, None])
@pytest.mark.parametrize(("strength", "ell"), [(1, 10), (1, 12), (1, 13), (0.1, 6), (4, 23)])
def test_the_bound_holds(method, cutoff, strength, ell):
    circuit = kicked(cutoff, strength)
    circuit.postselect(ell, rotors=[0])
    state = sc.simulate(circuit, method=method, tolerance=math.inf)
    assert distance(state, ell, strength) <= state.truncation_error < 0.01


def test_an_initial_state_brings_its_rounding_even_from_a_file():
    long = kicked(40)
    for _ in range(100):
        long = long.compose(kicked(40)).compose(kicked(40).inverse())
    last = sc.Circuit(1, [40])
    last.postselect(12, rotors=[0])
    start = sc.loads(sc.dumps(sc.simulate(long)))
    whole, resumed = (
        sc.simulate(*run, tolerance=math.inf) for run in ([long.compose(last)], [last, start])
    )
    assert distance(resumed, 12) <= resumed.truncation_error
    assert resumed.truncation_error == pytest.approx(whole.truncation_error)


def test_many_likely_post_selections_magnify_it_too():
    # Each round keeps 1/16 of |+⟩ and all of |−⟩, of which there is only what rounding made.
    circuit = sc.Circuit(2)
    circuit.append(sc.PauliRotation("Y", 0.3), [0])
    circuit.append(sc.PauliRotation("Y", math.pi / 2 - 0.3), [0])
    for _ in range(30):
        circuit.append(sc.PauliRotation("IY", math.acos(0.25)), [0, 1])
        circuit.append(sc.PauliRotation("XY", math.acos(0.25)), [0, 1])
        circuit.postselect(0, [1])
    with pytest.warns(sc.TruncationWarning, match="unlikely outcomes"):
        state = sc.simulate(circuit)
    assert state.truncation_error == 2
    circuit.measure("m", [0])
    with pytest.warns(sc.TruncationWarning):
        sc.sample(circuit, 1)


def test_ordinary_outcomes_leave_an_exact_state_exact():
    circuit = sc.Circuit(1, [1])
    for _ in range(200):
        circuit.append(sc.PauliRotation("Y", 1.0), [0])
        circuit.measure("m", [0])
    circuit.append(sc.QubitGate("H"), [0])
    circuit.postselect(1, [0])
    assert sc.simulate(circuit, seed=1).truncation_error == 0


def selected(cutoff, before=0, after=0):
    """A pendulum's evolution between two shifts, and then an outcome of probability ½."""
    circuit = sc.Circuit(1, [cutoff])
    circuit.append(sc.RotorX(before), rotors=[0])
    circuit.append(sc.Evolution(sc.momentum(0) ** 2 + sc.cos(0), 1.0), rotors=[0])
    circuit.append(sc.RotorX(after), rotors=[0])
    circuit.append(sc.QubitGate("H"), [0])
    circuit.postselect(0, [0])
    return circuit


@pytest.mark.parametrize("method", ["automatic", "sparse"])
@pytest.mark.parametrize(("cutoff", "after"), [(10**4, 0), (10**6, 0), (None, 10**12)])
def test_momenta_that_an_evolution_never_met_add_no_rounding(method, cutoff, after):
    assert sc.simulate(selected(cutoff, 0, after), method=method).truncation_error < 1e-10


@each_method
def test_a_later_shift_does_not_hide_rounding(method):
    stays, returns = (sc.simulate(selected(None, 10**6, m), method=method) for m in (0, -(10**6)))
    assert returns.truncation_error == pytest.approx(stays.truncation_error)
    # Neighbouring momenta differ by 2·10⁶ radians.
    assert returns.truncation_error > 2e6 * 1e-16


def test_distant_packets_are_each_measured_from_their_own_place():
    start = sc.Circuit(1, [None])
    start.append(sc.PrepareRotor({0: math.sqrt(0.5), 10**7: math.sqrt(0.5)}), rotors=[0])
    assert sc.simulate(start.compose(selected(None))).truncation_error < 1e-5


def test_rounding_as_large_as_the_state_is_not_taken_for_a_sure_outcome():
    bound = ErrorBound((), Record(rounding=0.6))
    bound.postselect(0.5)
    assert bound.total > 0.6
