"""Keys that are measured again, and measurements, resets and post-selections under a condition."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import shared_core as sc
from shared_core import noise

H, X = sc.QubitGate("H"), sc.QubitGate("X")
each_method = pytest.mark.parametrize("method", ["dense", "sparse", "clifford"])


def coin(qubits=1, rotors=1):
    """A circuit whose key "c" is a fair coin."""
    circuit = sc.Circuit(qubits, [None] * rotors)
    circuit.append(H, [0])
    circuit.measure("c", [0])
    return circuit


@each_method
def test_a_repeated_key_gains_an_axis_and_others_do_not(method):
    circuit = coin()
    for _ in range(3):
        circuit.append(sc.RotorX(1), rotors=[0])
        circuit.measure("m", rotors=[0])
    found = sc.sample(circuit, 4, seed=1, method=method)
    assert found["m"].tolist() == [[[1], [2], [3]]] * 4
    assert (list(found), found["c"].shape, found["m"].dtype) == (["c", "m"], (4, 1), np.int64)
    # The last one is at the end, so it is not made.
    assert sc.simulate(circuit, seed=1, method=method).measurements["m"].tolist() == [[1], [2]]


@each_method
def test_feed_forward_reads_the_latest(method):
    circuit = sc.Circuit(cutoffs=[None, None, None])
    for rotor, shift in enumerate([5, 7]):
        circuit.append(sc.RotorX(shift), rotors=[rotor])
        circuit.measure("m", rotors=[rotor])
    circuit.append(sc.RotorX(2 * sc.outcome("m")), rotors=[2])
    circuit.measure("m", rotors=[2])
    assert sc.sample(circuit, 2, method=method)["m"].tolist() == [[[5], [7], [14]]] * 2


@each_method
def test_repeated_angles_keep_their_order(method):
    peak = sc.von_mises_state(20).rotor_amplitudes()
    circuit = sc.Circuit(cutoffs=[None])
    for angle in (1, 4):
        circuit.append(sc.PrepareRotor(peak), rotors=[0])
        circuit.append(sc.RotorZ(-angle), rotors=[0])
        circuit.measure_angle("a", 0)
    found = sc.sample(circuit, 100, seed=1, method=method)["a"]
    assert found.shape == (100, 2, 1)
    np.testing.assert_allclose(found.mean(axis=0), [[1], [4]], atol=0.1)


@each_method
def test_a_skipped_measurement_repeats_the_latest_row_or_zeros(method):
    circuit = coin()
    for value in (1, 0, 1):
        circuit.append(sc.RotorX(1), rotors=[0])
        circuit.measure("m", rotors=[0], when={"c": value})
    circuit.append(sc.RotorX(10 * sc.outcome("m")), rotors=[0])
    circuit.measure("end", rotors=[0])
    circuit.measure_angle("a", 0, when={"c": 1})
    expected = {0: [0, 2, 2], 1: [1, 1, 3]}
    found = sc.sample(circuit, 40, seed=1, method=method)
    coins = found["c"][:, 0].tolist()
    assert set(coins) == {0, 1}
    assert found["m"][..., 0].tolist() == [expected[c] for c in coins]
    assert found["end"][:, 0].tolist() == [23 + 10 * c for c in coins]
    assert (found["a"][:, 0] > 0).tolist() == coins
    for seed in range(4):
        read = sc.simulate(circuit, seed=seed, method=method).measurements
        assert read["m"][:, 0].tolist() == expected[read["c"].item()]


@each_method
def test_a_skipped_measurement_or_reset_collapses_nothing(method):
    circuit = coin(qubits=3)
    for qubit in (1, 2):
        circuit.append(H, [qubit])
    circuit.measure("m", [1], when={"c": 1})
    circuit.reset([2], when={"c": 1})
    for qubit in (1, 2):
        circuit.append(H, [qubit])
    circuit.measure("end", [1, 2])
    found = sc.sample(circuit, 400, seed=1, method=method)
    heads = found["c"][:, 0] == 1
    assert not found["end"][~heads].any()
    np.testing.assert_allclose(found["end"][heads].mean(axis=0), 0.5, atol=0.12)


def test_a_conditional_postselection_weighs_only_its_own_branch():
    circuit = coin(qubits=2)
    circuit.append(H, [1])
    circuit.postselect(1, [1], when={"c": 1})
    found = sc.sample(circuit, 6000, seed=1)
    assert found["c"].mean() == pytest.approx(1 / 3, abs=0.02)
    chances = {sc.simulate(circuit, seed=s).postselection_probability for s in range(20)}
    assert sorted(chances) == pytest.approx([0.5, 1])
    with ThreadPoolExecutor(2) as pool:
        np.testing.assert_equal(sc.sample(circuit, 6000, seed=1, executor=pool), found)


def test_noise_goes_with_the_condition():
    circuit = coin(qubits=2)
    circuit.reset([1], when={"c": 1})
    circuit.measure("m", [1])
    model = noise.NoiseModel()
    model.add(noise.Kraus([X.matrix([])]), "reset")
    found = sc.sample(circuit.with_noise(model), 30, seed=1)
    assert found["m"].tolist() == found["c"].tolist()


def test_such_a_circuit_is_stored_moved_and_drawn():
    circuit = coin(qubits=2)
    circuit.measure("c", [1], error=noise.ReadoutError(0.1), when={"c": 1})
    circuit.measure_angle("a", 0, when={sc.outcome("c") % 2: 0})
    circuit.postselect(0, rotors=[0], modulo=2, when={"c": 0})
    circuit.reset([0], [0], when={"c": 1})
    assert sc.loads(sc.dumps(circuit)) == pickle.loads(pickle.dumps(circuit)) == circuit
    moved = sc.Circuit(3, [None]).compose(circuit, qubits=[2, 0])
    assert [item.qubits for item in moved] == [(2,), (2,), (0,), (), (), (2,)]
    assert "┤ |0⟩ ├" in str(circuit)
    assert "═[c=1]" in str(circuit)
    with pytest.raises(ValueError, match="feed-forward has no inverse"):
        circuit.inverse()


@pytest.mark.parametrize(
    "again",
    [
        lambda c: c.measure("c", [0, 1]),
        lambda c: c.measure("c", rotors=[0]),
        lambda c: c.measure_angle("c", 0),
        lambda c: c.measure_pauli("wide", "XX", [0, 1]),
        lambda c: c.measure("wide", rotors=[0], modulo=3),
    ],
)
def test_a_key_holds_one_kind_of_outcome(again):
    circuit = coin(qubits=2)
    circuit.measure("wide", rotors=[0])
    before = circuit.copy()
    with pytest.raises(ValueError, match=r"already in use for .* its own key"):
        again(circuit)
    assert circuit == before


def test_a_measurement_cannot_wait_for_itself():
    with pytest.raises(ValueError, match="no earlier measurement has key='m'"):
        coin().measure("m", [0], when={"m": 0})


@pytest.mark.parametrize("method", ["dense", "sparse", "clifford"])
@pytest.mark.parametrize("ell", [2**63 - 1, -(2**63), 10**30])
def test_a_condition_tells_huge_neighbouring_momenta_apart(method, ell):
    circuit = sc.Circuit(1, [None, None])
    circuit.append(sc.QubitGate("H"), [0])
    circuit.measure("q", [0])
    circuit.append(sc.RotorX(ell), rotors=[0])
    circuit.measure("l", rotors=[0], when={"q": 1})
    for step in (-1, 0, 1):
        circuit.append(sc.RotorX(3 ** (step + 1)), rotors=[1], when={"l": ell + step})
    circuit.measure("l", rotors=[1])
    samples = sc.sample(circuit, 20, seed=1, method=method)
    assert set(bits := samples["q"][:, 0].tolist()) == {0, 1}
    assert samples["l"][..., 0].tolist() == [[ell * bit, 3 * bit] for bit in bits]
