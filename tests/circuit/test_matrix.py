"""The matrix of a circuit."""

import math

import numpy as np
import pytest

import shared_core as sc
from tests.gate_cases import CASES
from tests.reference import circuit_matrix

A = sc.Parameter("a")


@pytest.mark.parametrize("seed", range(4))
def test_the_matrix_of_a_circuit(seed):
    rng, circuit = np.random.default_rng(seed), sc.Circuit(3, [2, 2], global_phase=0.4)
    fitting = [gate for gate, _ in CASES if gate.num_qubits <= 3 and gate.num_rotors <= 2]
    for gate in rng.choice(fitting, 12):
        wires = rng.permutation(3)[: gate.num_qubits], rng.permutation(2)[: gate.num_rotors]
        circuit.append(gate, *wires)
    circuit.snapshot("s", sc.cos(0))
    circuit.measure("m", [0])
    np.testing.assert_allclose(circuit.matrix(), circuit_matrix(circuit), atol=1e-12, rtol=0)


def test_the_matrix_of_a_circuit_without_wires():
    assert sc.Circuit(global_phase=math.pi / 2).matrix().tolist() == [[1j]]


def test_circuits_without_a_matrix():
    (reset := sc.Circuit(1)).reset([0])
    for circuit, error, message in [
        (reset, ValueError, "not unitary, as it has reset"),
        (sc.Circuit(1, global_phase=A), ValueError, r"unbound parameters \['a'\]"),
        (sc.Circuit(0, [None]), ValueError, "needs a cutoff"),
        (sc.Circuit(20), MemoryError, "1,048,576 basis states"),
        (sc.Circuit(3000), MemoryError, "basis states"),
    ]:
        with pytest.raises(error, match=message):
            circuit.matrix()
