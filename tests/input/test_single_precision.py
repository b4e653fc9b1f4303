"""Input in single precision stands for the nearest exact matrix or state."""

import pickle

import numpy as np
import pytest
from scipy.linalg import polar
from scipy.stats import unitary_group

import cirq_rotor as cr
import qiskit_rotor as qr
import shared_core as sc
from shared_core.noise import Kraus

HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
HOLDERS = [
    lambda u: sc.QubitGate(u).unitary,
    lambda u: sc.QubitGate([list(row) for row in u]).unitary,
    lambda u: sc.PowerOracle(u).unitary,
    lambda u: sc.RotorUnitary(u, [0, 1]).arguments["matrix"],
    lambda u: sc.MomentumSelect({1: u}).blocks[1],
    lambda u: Kraus([u, np.zeros((2, 2))]).operators[0],
    lambda u: cr.PowerOracle(u).unitary,
    lambda u: qr.QubitGate(u).to_matrix(),
]


@pytest.mark.parametrize("held", HOLDERS)
def test_a_matrix_becomes_the_nearest_unitary(held):
    for dtype in (np.float32, np.complex64):
        np.testing.assert_allclose(held(HADAMARD.astype(dtype)), HADAMARD, rtol=0, atol=3e-16)
    single = unitary_group.rvs(2, random_state=1).astype(np.complex64)
    np.testing.assert_allclose(held(single), polar(single.astype(complex))[0], rtol=0, atol=2e-15)
    for bad in (single.astype(complex), single * np.float32(1.001)):
        with pytest.raises(ValueError, match="differs from the identity"):
            held(bad)


def test_a_single_precision_hadamard_is_clifford_and_can_be_stored():
    gate = sc.QubitGate(HADAMARD.astype(np.complex64))
    assert gate.is_clifford()
    assert sc.loads(sc.dumps(gate)) == gate


def prepared(values):
    circuit = sc.Circuit(0, [1])
    gate = sc.PrepareRotor(dict(zip([0, 1, -1], values, strict=True)))
    circuit.append(pickle.loads(pickle.dumps(gate)), rotors=[0])
    return sc.simulate(circuit)


STATES = [
    prepared,
    lambda a: sc.State.from_array(a, 0, [1]),
    lambda a: sc.State.from_amplitudes({((), (k,)): a[k] for k in (0, 1, -1)}, [1]),
    lambda a: sc.simulate(sc.Circuit(0, [1]), initial=a),
]


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
def test_amplitudes_are_normalized(state, dtype):
    single = np.full(3, 1.000003 / np.sqrt(3), dtype)
    np.testing.assert_allclose(state(single).to_array(), np.full(3, 3**-0.5), rtol=0, atol=1e-15)
    with pytest.raises(ValueError, match="not normalized"):
        state(single.astype(complex))
