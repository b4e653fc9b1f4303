import cirq
import numpy as np
import pytest
from qiskit_aer import AerSimulator
from scipy.linalg import expm

import cirq_rotor as cr
import qiskit_rotor as qr
import shared_core as sc
from shared_core import control
from tests.control.support import assert_generating_set, unitary
from tests.reference import operator_matrix


@pytest.mark.parametrize(("s", "xi"), [(0.7, 0.3), (-2.1, -0.6), (5.0, 2)])
def test_the_drift(s, xi):
    ell = sc.momenta(4)
    expected = np.diag(np.exp(-1j * s * (ell**2 + xi * ell)))
    np.testing.assert_allclose(unitary(control.biased_drift(s, xi, 4)), expected, atol=1e-13)


def test_the_commutator_is_t_dagger_but_where_the_shift_wraps():
    expected = np.kron(np.diag([1, np.exp(-0.25j * np.pi)]), np.eye(7))
    wrong = np.abs(unitary(control.t_dagger(3)) - expected).max(axis=0) > 1e-14
    assert wrong.tolist() == [False] * 7 + (sc.momenta(3) == -3).tolist()


def test_the_commutator_on_the_infinite_rotor():
    state = sc.simulate(control.t_dagger(), ([1], [-(10**12) - 3]))
    assert state.amplitude([1], [-(10**12) - 3]) == pytest.approx(np.exp(-0.25j * np.pi))


def test_four_conditional_phases_make_gamma():
    expected = np.diag([*np.ones(7), *(-1.0) ** sc.momenta(3)])
    np.testing.assert_allclose(unitary(control.gamma(3)), expected, atol=1e-14)


def box_error(order, steps, pulse=(3.0,)):
    ell, shift = np.arange(-6, 7), np.eye(13, k=1)
    exact = np.eye(13)
    for energy in pulse:
        h = 4 * 0.2 * np.diag((ell - 0.3) ** 2) - energy * (shift + shift.T) / 2
        exact = expm(-0.5j * h / len(pulse)) @ exact
    energies = pulse[0] if len(pulse) == 1 else np.repeat(pulse, steps // len(pulse))
    circuit = control.cooper_pair_box(0.2, energies, 0.3, 0.5, steps, order, cutoff=6)
    return np.linalg.norm(unitary(circuit) - np.fft.ifftshift(exact), 2)


@pytest.mark.parametrize("pulse", [(3.0,), (3.0, -1.0)])
@pytest.mark.parametrize("order", [1, 2])
def test_the_cooper_pair_box_converges_at_its_order(order, pulse):
    ratio = box_error(order, 20, pulse) / box_error(order, 40, pulse)
    assert ratio == pytest.approx(2**order, rel=0.02)


@pytest.mark.parametrize("order", [1, 2])
def test_a_charge_pulse_gives_each_step_its_own_drift(order):
    ell, shift = sc.momenta(4), operator_matrix(sc.cos(0), 0, [4])
    energies, charges, expected = [3.0, 1.0, 2.0, 2.5], [0.3, -0.2, -0.2, 1.4], np.eye(9)
    for energy, charge in zip(energies, charges, strict=True):
        drift = np.diag(np.exp(-0.125j * 0.8 * (ell - charge) ** 2 / order))
        step = expm(0.125j * energy * shift) @ drift
        expected = (drift @ step if order == 2 else step) @ expected
    symbols = [sc.Parameter(f"n{k}") for k in range(4)]
    for circuit in (
        control.cooper_pair_box(0.2, energies, np.array(charges), 0.5, 4, order, 4),
        control.cooper_pair_box(0.2, energies, symbols, 0.5, 4, order, 4).bind(charges),
    ):
        np.testing.assert_allclose(unitary(circuit), expected, atol=1e-13)


def test_the_transmon_frequency():
    """Koch et al., Phys. Rev. A 76, 042319: ω ≈ √(8 E_J E_C) − E_C deep in the transmon regime."""
    h = control.cooper_pair_hamiltonian(E_C=1, E_J=5000, n_g=0.3)
    ground, excited = sc.spectrum(h, cutoffs=[40], k=2)
    assert excited - ground == pytest.approx(199, abs=0.02)


def test_symbolic_arguments():
    values = {"E_C": 0.2, "E_J": 3.0, "n_g": 0.3, "t": 0.5}
    symbolic = control.cooper_pair_box(*map(sc.Parameter, values), steps=3, cutoff=3)
    expected = unitary(control.cooper_pair_box(**values, steps=3, cutoff=3))
    np.testing.assert_allclose(unitary(symbolic.bind(values)), expected, atol=1e-14)


BUILT = {
    "drift": control.biased_drift(0.7, 0.3, cutoff=2),
    "t_dagger": control.t_dagger(cutoff=2),
    "gamma": control.gamma(cutoff=2),
    "box": control.cooper_pair_box(0.2, 3.0, 0.3, 0.5, steps=2, cutoff=2),
}


@pytest.mark.parametrize("circuit", BUILT.values(), ids=BUILT)
@pytest.mark.parametrize(("qubit", "rotor"), [(0, 0), (1, 0), (1, 1)])
def test_moving_by_swaps_equals_placing(circuit, qubit, rotor):
    moved = control.moved(circuit.with_cutoffs([None]), 2, [2, 2], qubit, rotor)
    placed = sc.Circuit(2, [2, 2]).compose(circuit, [qubit] * circuit.num_qubits, [rotor])
    np.testing.assert_allclose(unitary(moved), unitary(placed), atol=1e-13)
    assert_generating_set(moved)


@pytest.mark.parametrize("circuit", BUILT.values(), ids=BUILT)
def test_both_sdks_run_them(circuit):
    whole = sc.Circuit(2, [2, 2])
    whole.append(sc.QubitGate("H"), [1])
    whole.append(sc.PrepareRotor({-1: 0.6, 0: 0.48j, 2: 0.64}), rotors=[1])
    whole = whole.compose(control.moved(circuit, 2, [2, 2], qubit=1, rotor=1))
    for state in (
        qr.simulate(qr.to_qiskit(whole), backend=AerSimulator()),
        cr.simulate(cr.to_cirq(whole), simulator=cirq.Simulator(dtype=np.complex128)),
    ):
        np.testing.assert_allclose(state.to_array().ravel(), unitary(whole)[:, 0], atol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: control.biased_drift(1j, 0.3), "s must be real"),
        (lambda: control.gamma(-1), "cutoff is too small"),
        (lambda: control.cooper_pair_box(1, 1, 0, 1, steps=0), "steps is too small"),
        (lambda: control.cooper_pair_box(1, 1, 0, 1, 2, order=3), "order must be one of"),
        (lambda: control.cooper_pair_box(1, [1, 2, 3], 0, 1, 2), "E_J has 3 values"),
        (lambda: control.cooper_pair_box(1, 1, [0.1], 1, 2), "n_g has 1 values"),
        (lambda: control.moved(control.gamma(), 2, [2], qubit=2), "qubit=.* out of range"),
        (lambda: control.moved(control.gamma(), 1, [2, 3], rotor=1), "equal cutoffs"),
        (lambda: control.moved(sc.Circuit(2), 3, []), "at most one qubit"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_register_too_large_for_memory_is_refused_with_its_size():
    with pytest.raises(MemoryError, match=r"qubits=10,000,000,000 needs 1\.164 TiB.*fewer qubits"):
        control.moved(control.gamma(), 10**10, [2])
