"""The bound on half the trace norm, against the same circuit at a much larger cutoff."""

import numpy as np
import pytest

import shared_core as sc
from shared_core import noise
from tests.density.support import half_trace_norm, mixed, random_dynamic


def errors(circuit, wide):
    """The true error and the bound."""
    cutoffs = [wide] * circuit.num_rotors
    rho, exact = (mixed(c, tolerance=np.inf) for c in (circuit, circuit.with_cutoffs(cutoffs)))
    assert exact.truncation_error <= 1e-3 * rho.truncation_error + 1e-7
    return half_trace_norm(rho.to_array(cutoffs) - exact.to_array()), rho.truncation_error


def kicked(cutoff, *channels, kicks=5):
    circuit = sc.Circuit(cutoffs=[cutoff])
    for _ in range(kicks):
        circuit.append(sc.Cosine(2), rotors=[0])
        circuit.append(sc.FreeRotation(1), rotors=[0])
        for channel in channels:
            circuit.append(channel, rotors=[0])
    return circuit


@pytest.mark.parametrize("cutoff", [8, 12, 16])
@pytest.mark.parametrize(
    "channel", [noise.Dephasing(0.05), noise.Relaxation(0.05), noise.MomentumDiffusion(0.3)]
)
def test_the_bound_holds_and_is_close(cutoff, channel):
    error, bound = errors(kicked(cutoff, channel), 40)
    # Where dephasing erases the coherence with what is lost, the true error is of second order.
    assert error <= bound <= max(30 * error, error**0.5 * (channel.name == "Dephasing"))


@pytest.mark.parametrize("seed", range(20))
def test_the_bound_holds_on_dynamic_circuits(seed):
    error, bound = errors(random_dynamic(seed, cutoffs=(8,), rounds=4), 40)
    assert error <= bound + 1e-13


@pytest.mark.parametrize("seed", range(6))
def test_without_noise_it_is_the_bound_of_the_pure_state(seed):
    circuit = sc.random_circuit(1, [4, 4], 8, seed)
    state, rho = sc.simulate(circuit, tolerance=np.inf), mixed(circuit, tolerance=np.inf)
    assert rho.truncation_error == pytest.approx(min(state.truncation_error, 1), abs=1e-7)
    assert rho.truncation_by_rotor == pytest.approx(state.truncation_by_rotor, abs=1e-7)


def test_a_long_chain_with_no_stored_probe_is_measured_too():
    circuit = sc.Circuit(cutoffs=[300])
    circuit.append(sc.RotorX(20), rotors=[0])
    circuit.append(sc.Cosine(260), rotors=[0])
    expected = sc.simulate(circuit, tolerance=np.inf).truncation_error
    assert 1e-5 < expected < 0.1
    assert mixed(circuit, tolerance=np.inf).truncation_error == pytest.approx(expected, abs=1e-7)


def test_a_kick_that_wraps_counts_and_warns():
    circuit = sc.Circuit(cutoffs=[1])
    circuit.append(sc.RotorX(1), rotors=[0])
    circuit.append(noise.MomentumDiffusion(0.04), rotors=[0])
    with pytest.warns(sc.TruncationWarning, match=r"rotor 0 \(cutoff 1\) adds 0.2"):
        rho = sc.simulate(circuit, method="density_matrix")
    assert rho.truncation_by_gate == pytest.approx({1: 0.2})
    circuit.measure("m", rotors=[0])
    with pytest.warns(sc.TruncationWarning):
        sc.sample(circuit, 10, method="density_matrix")


def test_the_bound_stops_at_one():
    circuit = sc.Circuit(cutoffs=[1])
    circuit.append(sc.RotorX(2), rotors=[0])
    with pytest.warns(sc.TruncationWarning, match="as large as 1,"):
        assert sc.simulate(circuit, method="density_matrix").truncation_error == 1


def test_a_reading_that_the_cutoff_holds_back_counts():
    circuit = sc.Circuit(1, [1])
    circuit.append(sc.RotorX(1), rotors=[0])
    circuit.measure("m", rotors=[0], error=noise.ReadoutError(0.2))
    circuit.append(sc.QubitGate("X"), [0], when={"m": 1})
    assert errors(circuit, 3) == pytest.approx((0.1, 0.2**0.5))


def test_a_post_selection_magnifies_it():
    circuit = kicked(12, noise.Dephasing(0.05))
    before = mixed(circuit, tolerance=np.inf).truncation_error
    circuit.postselect(4, rotors=[0], modulo=9)
    error, bound = errors(circuit, 40)
    chance = mixed(circuit).postselection_probability
    assert error <= bound == pytest.approx(before / chance**0.5, rel=1e-2)


@pytest.mark.parametrize(("amplitude", "low", "high"), [(0.5, 0, 1e-12), (1e-4, 1e-4, 1e-3)])
def test_a_rare_post_selection_counts_the_error_that_squares_can_hide(amplitude, low, high):
    circuit = sc.Circuit(1, [20])
    circuit.append(sc.Cosine(0.5), rotors=[0])
    circuit.append(sc.PauliRotation("Y", 2 * np.arcsin(amplitude)), [0])
    circuit.postselect(1, [0])
    assert low <= mixed(circuit, tolerance=np.inf).truncation_error < high


def test_a_post_selection_magnifies_rounding_by_its_whole_probability():
    circuit = sc.Circuit(2)
    for angle in (1.0, -1.0 + 2e-6):
        circuit.append(sc.PauliRotation("YX", angle), [0, 1])
    circuit.postselect(1, [0])
    rho = mixed(circuit, tolerance=np.inf)
    assert 1e-16 / rho.postselection_probability < rho.truncation_error < 0.1


def test_a_measured_angle_does_not_magnify_it():
    circuit = sc.Circuit(1, [6])
    circuit.append(sc.Cosine(2), rotors=[0])
    before = mixed(circuit, tolerance=np.inf).truncation_error
    circuit.measure_angle("a", 0)
    circuit.append(sc.PauliRotation("X", sc.outcome("a")), [0])
    error, bound = errors(circuit, 20)
    assert error <= bound == before


def test_an_initial_state_brings_its_bound():
    half = kicked(10, noise.Dephasing(0.05), kicks=2)
    first = mixed(half, tolerance=np.inf)
    whole, second = (
        mixed(half.compose(half), tolerance=np.inf),
        mixed(half, first, tolerance=np.inf),
    )
    np.testing.assert_allclose(second.to_array(), whole.to_array(), atol=1e-14)
    assert second.truncation_error == pytest.approx(whole.truncation_error)
    assert mixed(half, mixed(half), tolerance=np.inf).truncation_error is None
