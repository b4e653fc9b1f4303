"""The paper's three applications in the generating set, and compiled circuits in both SDKs."""

import numpy as np
import pytest

import cirq_rotor as cr
import qiskit_rotor as qr
import shared_core as sc
from shared_core import control, gauge, qft, qpe
from tests.control.by_formula import from_zero
from tests.control.compiled import assert_in_the_set, distance, gap, output, random_amplitudes


def test_a_gauge_step_on_the_strip():
    model = gauge.Model(gauge.Lattice.square(sites=(3, 2)), g2=1.0, mass=1.5, kappa=1.0, cutoff=2)
    circuit = model.trotter_circuit(0.3, 1, order=1)
    done = control.compile(circuit, 1e-4)
    assert_in_the_set(done.circuit)
    assert (done.circuit.num_qubits, done.circuit.num_rotors) == (6, 7)
    assert done.window == (None,) * 7
    wanted = sc.simulate(circuit.with_cutoffs([None] * 7)).amplitudes()
    assert gap(from_zero(done.circuit), wanted) <= done.error <= 1e-4
    # The step is long enough to leave the first state well behind.
    assert max(map(abs, wanted.values())) < 0.95


def test_phase_estimation():
    circuit = qpe.circuit(np.diag([1, np.exp(0.7j)]), qpe.cosine_probe(2))
    done = control.compile(circuit, 1e-4)
    assert_in_the_set(done.circuit)
    assert done.window == (range(1),)
    assert distance(circuit, done, random_amplitudes(1, [[0]])) <= done.error <= 1e-4
    angles = sc.sample(done.circuit, 2000, seed=1, initial=((1,), (0,)))["phase"]
    assert np.angle(np.exp(1j * angles).mean()) == pytest.approx(0.7, abs=0.05)


def test_the_64_point_transform_is_the_discrete_fourier_transform():
    circuit = qft.momentum_code(3, 2, swaps=True)
    done = control.compile(circuit, 1e-3, window=range(8), zeros=[0])
    assert done.circuit.num_qubits == 4
    assert done.scope.endswith("qubit 0 starts in |0⟩.")
    values = np.array(list(random_amplitudes(0, [range(64)]).values()))
    start = {((0,), divmod(x, 8)): value for x, value in enumerate(values)}
    found = output(done.circuit, start, done.circuit)
    wanted = {((0,) * 4, divmod(p, 8)): v for p, v in enumerate(np.fft.ifft(values, norm="ortho"))}
    assert np.linalg.norm([v - wanted.get(k, 0) for k, v in found.items()]) <= done.error <= 1e-3


@pytest.mark.parametrize("strict", [False, True])
def test_a_compiled_circuit_runs_in_both_sdks_and_is_stored(strict):
    circuit = sc.Circuit(1, [12], global_phase=0.2)
    circuit.append(sc.QubitGate("H"), [0])
    circuit.append(sc.CShift(1), [0], [0])
    done = control.compile(circuit, 1e-3, strict=strict)
    finite = done.circuit.with_cutoffs([12])
    assert sc.loads(sc.dumps(finite)) == finite
    wanted = np.zeros((2, 2, 25), complex)
    wanted[0, 0, 0] = wanted[1, 0, 1] = np.exp(0.2j) / np.sqrt(2)
    for state in qr.simulate(qr.to_qiskit(finite)), cr.simulate(cr.to_cirq(finite)):
        assert (
            np.linalg.norm(state.to_array() - wanted) <= done.error + state.truncation_error < 1e-3
        )
