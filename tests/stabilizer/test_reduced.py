"""Questions about a few wires of a Clifford state, which is never listed for them."""

import math

import numpy as np
import pytest

import shared_core as sc

PACKET = {-1: 0.6, 2: 0.8j}


def scrambled(qubits, seed):
    rng = np.random.default_rng(seed)
    circuit = sc.Circuit(qubits, [None] * 3)
    circuit.append(sc.PrepareRotor(PACKET), rotors=[0])
    circuit.append(sc.PrepareRotor({0: 0.6, 1: -0.8}), rotors=[1])
    for _ in range(rng.integers(1, 25)):
        a, b = rng.permutation(qubits)[:2]
        circuit.append(sc.QubitGate(str(rng.choice(["H", "S", "Y"]))), [a])
        circuit.append(sc.QubitGate("CX"), [a, b])
        circuit.append(sc.Gamma(str(rng.choice([*"XYZI"]))), [b], [rng.integers(2)])
    circuit.append(sc.SUM(), rotors=[1, 2][:: rng.choice([1, -1])])
    if seed % 2:
        circuit.measure_angle("a", 1)
        circuit.append(sc.PAR(), rotors=[1])
    return sc.simulate(circuit, seed=seed, method="clifford")


@pytest.mark.parametrize("seed", range(20))
def test_they_agree_with_the_whole_array(seed):
    state = scrambled(6, seed)
    array = state.to_array([2] * 3)
    for qubits, rotors in ([4], []), ([5, 0, 2], [0]), ([], [2, 0]), ([3, 1], [1]), (range(5), []):
        axes = [*qubits, *(6 + j for j in rotors)]
        lines = np.moveaxis(array, axes, range(len(axes)))
        lines = lines.reshape(2 ** len(qubits) * 5 ** len(rotors), -1)
        found = state.reduced_density_matrix(qubits, rotors, [2] * len(rotors))
        np.testing.assert_allclose(found, lines @ lines.conj().T, rtol=0, atol=1e-14)


@pytest.fixture(scope="module")
def wide():
    """Forty qubits in |+⟩, of which the first is turned to |−⟩ by an odd momentum."""
    circuit = sc.Circuit(40, [None, None])
    circuit.append(sc.PrepareRotor({-1: 0.6, 0: 0.48, 2: 0.64j}), rotors=[0])
    circuit.append(sc.RotorX(7), rotors=[1])
    for qubit in range(40):
        circuit.append(sc.QubitGate("H"), [qubit])
    circuit.append(sc.Gamma("Z"), [0], [0])
    return sc.simulate(circuit)


def test_a_rotor_beside_forty_qubits(wide):
    assert wide.momentum_distribution(0) == pytest.approx({-1: 0.36, 0: 0.2304, 2: 0.4096})
    assert wide.momentum_distribution(1) == pytest.approx({7: 1})
    small = sc.State.from_amplitudes(
        {((1,), (-1,)): 0.6, ((0,), (0,)): 0.48, ((0,), (2,)): 0.64j}, [None]
    )
    thetas = np.linspace(0, math.tau, 7)
    for query in ("wigner", "angle_density", "angle_distribution"):
        found, expected = (getattr(state, query)(0, thetas) for state in (wide, small))
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-14)


def test_reduced_states_of_forty_qubits(wide):
    expected = np.kron([[0.5, 0.14], [0.14, 0.5]], np.full((2, 2), 0.5))
    np.testing.assert_allclose(wide.reduced_density_matrix([0, 39]), expected, rtol=0, atol=1e-14)
    zero = sc.simulate(sc.Circuit(40, [None, None]), method="sparse")
    assert zero.fidelity(wide, qubits=[3, 4, 5]) == pytest.approx(1 / 8)
    with pytest.raises(ValueError, match="outside the cutoff"):
        wide.reduced_density_matrix(rotors=[0], cutoffs=[1])


def test_a_listed_state_meets_forty_qubits_from_either_side(wide):
    one = sc.State.from_amplitudes({((1,) + (0,) * 39, (1, 7)): 1}, [None, None])
    down = sc.shift(0, -1)
    assert one.matrix_element(down, wide) * 2**20 == pytest.approx(0.64j)
    assert wide.matrix_element(down.adjoint(), one) * 2**20 == pytest.approx(-0.64j)
    for other in (sc.State.from_array([0, 0, 1], 0, [1]), sc.momentum_state(-1)):
        joint = other.tensor(wide)
        assert joint.amplitude([0] * 40, [-1, 0, 7]) * 2**20 == pytest.approx(0.48)


@pytest.mark.parametrize("seed", range(10))
def test_an_operator_acts_on_the_branches(seed):
    state = scrambled(4, seed)
    operator = sc.pauli("XY", [3, 0]) * sc.cos(0, 0.3) + 1j * sc.pauli("Z") * sc.momentum(1) + 0.2
    image = state._data.applied(operator, state.cutoffs)
    expected = operator.to_sparse([3] * 3, 4) @ state.to_array([3] * 3).ravel()
    found = sc.State(image, state.cutoffs, state._record).to_array([3] * 3).ravel()
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-14)


def test_an_operator_acts_on_forty_qubits(wide):
    image = wide._data.applied(sc.pauli("X") * sc.momentum(0) + sc.pauli("Z", [9]), wide.cutoffs)
    assert image.matrix_element(sc.pauli("I") ** 0, wide._data) == pytest.approx(0.36 + 2 * 0.4096)
    assert wide._data.total_momentum() is None
    assert (
        wide._data.applied(sc.momentum(0) * (sc.momentum(0) + 1), wide.cutoffs).total_momentum()
        == 9
    )
