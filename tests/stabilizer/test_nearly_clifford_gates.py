"""A gate stands in for a Clifford one only if ℓ cannot magnify the difference."""

import cmath
import math

import numpy as np
import pytest

import shared_core as sc
from shared_core import clifford

FAR = 10**9


def circuit_of(*gates):
    circuit = sc.Circuit(1, [None])
    for gate in gates:
        circuit.append(gate, [0], [0])
    return circuit


NEARLY = [
    (sc.PowerOracle(np.diag([1, cmath.exp(9e-13j)])), -9e-4),
    (sc.PowerOracle(cmath.exp(9e-13j) * np.diag([1, -1])), -9e-4),
    (sc.PowerOracle((1 + 1e-9) * np.diag([1, cmath.exp(2e-9j)])), -2),
]


@pytest.mark.parametrize(("gate", "angle"), NEARLY)
def test_a_small_eigenphase_is_kept(gate, angle):
    state = sc.simulate(circuit_of(gate), initial=([1], [FAR]))
    # Beside π, a double holds an eigenphase to 4e-16.
    assert state.amplitudes()[(1,), (FAR,)] == pytest.approx(cmath.exp(1j * angle), abs=1e-6)
    with pytest.raises(ValueError, match="ℓ multiplies the gap"):
        sc.simulate(circuit_of(gate), method="clifford")
    with pytest.raises(ValueError, match="ℓ multiplies the gap"):
        clifford.weyl_expectation(circuit_of(gate), sc.pauli("X"))
    twice = circuit_of(sc.Gamma("Z"), gate, sc.Gamma("Z"))
    assert gate in [item.gate for item in clifford.resynthesize(twice)]


def test_feed_forward_keeps_a_small_eigenphase():
    circuit = sc.Circuit(1, [None])
    circuit.measure("m", qubits=[0])
    circuit.append(NEARLY[0][0], [0], [0], when={"m": 1})
    with pytest.raises(ValueError, match="ℓ multiplies the gap"):
        sc.sample(circuit, 1, method="clifford")


def test_a_faint_term_beside_a_momentum_is_kept():
    gate = sc.Evolution(1e-14 * sc.momentum(0) * (3 * sc.pauli("X") + 4 * sc.pauli("Z")), 1)
    state = sc.simulate(circuit_of(gate), initial=([0], [FAR]))
    assert state.amplitudes()[(1,), (FAR,)] == pytest.approx(-0.6j * math.sin(5e-5), abs=1e-12)


@pytest.mark.parametrize("factor", [1, cmath.exp(0.3j), cmath.exp(1j * math.pi / 3)])
@pytest.mark.parametrize("matrix", [[[0, 1], [1, 0]], np.diag([1, cmath.exp(1j * math.pi)])])
def test_a_phase_times_a_pauli_is_admitted(factor, matrix):
    gate = sc.PowerOracle(factor * np.array(matrix))
    state = sc.simulate(circuit_of(gate), initial=([1], [3]), method="clifford")
    expected = np.linalg.matrix_power(gate.unitary, -3)[:, 1]
    found = [state.amplitudes().get(((bit,), (3,)), 0) for bit in (0, 1)]
    np.testing.assert_allclose(found, expected, atol=1e-14)
