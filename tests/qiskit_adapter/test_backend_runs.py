"""With ``backend=``, the helpers run the user's circuit, and agree with a raw run."""

import itertools
from collections import Counter

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, library
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import random_unitary
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer import noise as aer_noise
from scipy import stats

import qiskit_rotor as qr
import shared_core as sc
from shared_core import gauge
from tests.qiskit_adapter.helpers import AER, QuickAer, blank, close
from tests.qiskit_adapter.test_noise import gamma_circuit
from tests.qiskit_adapter.test_running import HALF, tilted_cdf
from tests.qiskit_adapter.test_storage import through_qpy

pytestmark = pytest.mark.filterwarnings("ignore::qiskit_rotor.UnusedCodeWarning")


class Device(GenericBackendV2):
    """It keeps the circuits of each job."""

    def run(self, run_input, **options):
        self.jobs = [*getattr(self, "jobs", ()), run_input]
        return super().run(run_input, **options)


def flips(*names, error="X"):
    model = aer_noise.NoiseModel()
    model.add_all_qubit_quantum_error(aer_noise.pauli_error([(error, 1)]), list(names))
    return model


def raw(qc, backend, shots):
    done = transpile(qc, backend, optimization_level=0, seed_transpiler=0)
    return qr.decode(qc, backend.run(done, shots=shots).result().get_counts()).samples


def tally(rows):
    return Counter(map(tuple, rows.tolist()))


@pytest.mark.filterwarnings("ignore:Duration is rounded")
def test_a_rotor_relaxes_during_a_delay():
    qc, _, link = blank(0, 1)
    qc.append(qr.RotorX(1), [link])
    qc.delay(5, link, unit="ms")
    qr.measure(qc, link, key="m")
    backend = AerSimulator.from_backend(GenericBackendV2(2, seed=1), seed_simulator=1)
    rows = qr.sample(qc, 1000, backend=backend)["m"]
    assert (rows == 1).mean() < 0.03
    assert tally(rows) == tally(raw(qc, backend, 1000)["m"])


@pytest.mark.parametrize("rotor", [False, True])
def test_barriers_keep_gates_from_cancelling(rotor):
    qc, q, link = blank(2, 1)
    if rotor:
        qc.append(qr.RotorZ(0.3), [link])
    for _ in range(200):
        qc.cx(*q)
        qc.barrier()
    qr.measure(qc, q, key="m")
    qr.sample(qc, 1, 1, device := Device(4, seed=1))
    assert device.jobs[0][0].count_ops()["cx"] == 200


def test_a_circuit_for_the_device_runs_as_it_stands():
    qc, device = QuantumCircuit(2), Device(5, coupling_map=CouplingMap.from_line(5), seed=1)
    qc.cx([0] * 4, 1)
    qc.measure_all()
    isa = transpile(qc, device, optimization_level=0, initial_layout=[3, 2])
    qr.sample(isa, 1, 1, device)
    assert device.jobs[0][0].data == isa.data


def test_a_job_holds_no_more_circuits_than_the_device_takes():
    qc, _, link = blank(0, 1)
    qr.measure_angle(qc, link, key="a")
    device = type("Small", (Device,), {"max_circuits": 2})(2, seed=1)
    assert qr.sample(qc, 5, 1, device)["a"].shape == (5, 1)
    assert list(map(len, device.jobs)) == [2, 2, 1]


def test_saves_and_delays_do_not_stop_an_ideal_run():
    qc, _ = blank(1)
    qc.save_statevector()
    qc.delay(5, 0)
    qc.delay(5, 0, unit="us")
    qc.x(0)
    close(qr.simulate(qc, backend=AER).to_array(), [0, 1])


@pytest.mark.parametrize("seed", [0, 5])
def test_the_backends_seed_counts_unless_the_caller_gives_one(seed):
    qc, q, link = blank(3, 1)
    qc.h(q)
    qr.measure(qc, q, key="m")
    backend = QuickAer(seed_simulator=seed)
    assert tally(qr.sample(qc, 200, backend=backend)["m"]) == tally(raw(qc, backend, 200)["m"])
    assert (qr.sample(qc, 50, 1, backend)["m"] == qr.sample(qc, 50, 1, AER)["m"]).all()
    qr.measure_angle(qc, link, key="a")
    qr.postselect(qc, q[0], values=1)
    qr.reset(qc, link)
    first, second = (qr.sample(qc, 20, backend=backend) for _ in range(2))
    assert all((first[key] == second[key]).all() for key in "ma")
    first, second = (qr.simulate(qc, backend=backend).measurements["a"] for _ in range(2))
    assert first == second


def noisy_backends():
    model = flips("x", "sx", "rz", "u", "p", "reset")
    model.add_all_qubit_quantum_error(aer_noise.pauli_error([("XI", 1)]), "cx")
    device = GenericBackendV2(4, coupling_map=CouplingMap.from_line(4), seed=1)
    return {
        "plain": QuickAer(noise_model=model),
        "no x": QuickAer(noise_model=flips("sx")),
        "density matrix": QuickAer(noise_model=model, method="density_matrix"),
        "device": AerSimulator.from_backend(device, noise_model=model),
    }


@pytest.mark.parametrize("kind", ["plain", "no x", "density matrix", "device"])
def test_an_initial_state_has_no_noise(kind):
    qc, q, link = blank(1, 2)
    qr.measure(qc, q, link, key="m")
    backend = noisy_backends()[kind]
    assert tally(qr.sample(qc, 5, 1, backend, initial=([1], [-2]))["m"]) == {(1, -2): 5}
    pair = np.zeros((2, 5))
    pair[0, 1] = pair[1, -2] = HALF
    assert set(tally(qr.sample(qc, 50, 1, backend, initial=pair)["m"])) == {(0, 1), (1, -2)}
    if kind == "plain":
        close(qr.simulate(qc, 1j * pair, backend=backend).to_array(), 1j * pair)
        qc.x(q)
        qr.measure(qc, q, key="flipped twice")
        assert qr.sample(qc, 1, 1, backend, initial=([1], [0]))["flipped twice"] == 1


def test_initialize_stays_one_instruction():
    qc, _ = blank(2)
    qc.initialize([0, 1, 0, 0])
    qc.measure_all()
    backend = noisy_backends()["plain"]
    for samples in (qr.sample(qc, 5, 1, backend), raw(qc, backend, 5)):
        assert tally(samples["meas"]) == {(1, 0): 5}


def test_the_gates_inside_our_measurements_have_no_noise_of_rotor_gates():
    qc, _, link, other = blank(0, 1, 1)
    qc.append(qr.PrepareRotor({0: HALF, 1: 1j * HALF}), [link])
    qr.measure_angle(qc, link, key="a")
    qr.measure(qc, other, key="s", modulo=3)
    qr.measure(qc, other, key="m", error=sc.noise.ReadoutError(0))
    model = flips("RotorUnitary", "rotor_z", error="XZ")
    model.add_all_qubit_quantum_error(aer_noise.pauli_error([("IIX", 1)]), "MomentumSelect")
    model.add_all_qubit_quantum_error(aer_noise.pauli_error([("IIXII", 1)]), "Controlled")
    backend = QuickAer(noise_model=model, seed_simulator=1)
    ours, theirs = qr.sample(qc, 300, 1, backend), raw(qc, backend, 300)
    assert stats.kstest(ours["a"][:, 0], tilted_cdf).pvalue > 1e-3
    assert stats.binomtest((theirs["a"] == 0).sum(), 300, 1 / 3).pvalue > 1e-3
    assert not any(samples[key].any() for samples in (ours, theirs) for key in "sm")


def test_the_offset_of_an_angle_has_no_noise():
    qc, _, link = blank(0, 1)
    qr.measure_angle(qc, link, key="a")
    # The transform is one `unitary` here, so only the offset could need these gates.
    model = aer_noise.NoiseModel(["unitary", "diagonal", "p", "rz", "u"])
    model.add_all_qubit_quantum_error(aer_noise.pauli_error([("Z", 1)]), ["p", "rz", "u"])
    start = np.array([HALF, 1j * HALF, 0])
    angles = qr.sample(qc, 400, 1, QuickAer(noise_model=model), initial=start)["a"][:, 0]
    assert stats.kstest(angles, tilted_cdf).pvalue > 1e-3


def test_an_error_under_each_of_two_names_acts_twice():
    model = flips("rotor_gamma", error="IIXI")
    model.add_all_qubit_quantum_error(aer_noise.pauli_error([("XXII", 1)]), "Gamma")
    qc, backend = gamma_circuit(), QuickAer(noise_model=model)
    for samples in (qr.sample(qc, 3, 1, backend), raw(qc, backend, 3)):
        assert samples["m"].tolist() == [[-1]] * 3


def test_an_error_reaches_a_rotor_gate_inside_a_users_class():
    class Own(Gate):
        def _define(self):
            self.definition = QuantumCircuit(4)
            self.definition.append(qr.Gamma("Z", cutoff=2), range(4))

    qc, _, link = blank(1, 2)
    qc.append(Own("own", 4, []), qc.qubits)
    qr.measure(qc, link, key="m")
    backend = QuickAer(noise_model=flips("Gamma", error="IIXI"))
    assert qr.sample(qc, 1, 1, backend)["m"] == raw(qc, backend, 1)["m"] == 1


def test_an_error_on_a_rotor_gate_acts_on_a_simulated_device():
    qc, q, link = blank(1, 2)
    bit = qr.measure(qc, q, key="s")
    with qc.if_test((bit, 0)):
        qc.append(qr.Gamma("X"), [q[0], link])
    qr.measure(qc, link, key="m")
    device = GenericBackendV2(5, coupling_map=CouplingMap.from_line(5), control_flow=True, seed=1)
    model = aer_noise.NoiseModel()
    model.add_all_qubit_quantum_error(
        aer_noise.pauli_error([("IIXI", 0.3), ("IIII", 0.7)]), "Gamma"
    )
    counts = tally(qr.sample(qc, 400, 1, AerSimulator.from_backend(device, noise_model=model))["m"])
    assert set(counts) == {(0,), (1,)}
    assert stats.binomtest(counts[1,], 400, 0.3).pvalue > 1e-3


def test_errors_that_qpy_has_lost_are_noticed():
    qc, backend = gamma_circuit(), QuickAer(noise_model=flips("Gamma", error="IIXI"))
    done = transpile(qc, backend)
    assert qr.sample(done, 1, 1, backend)["m"] == 1
    with pytest.raises(ValueError, match="QPY has dropped"):
        qr.sample(through_qpy(done), 1, 1, backend)
    kept = through_qpy(qr.restore(done))
    assert backend.run(kept, shots=1).result().get_counts() == {"001": 1}
    assert qr.sample(kept, 1, 1, backend)["m"] == 1


def mps(**options):
    return AerSimulator(method="matrix_product_state", max_parallel_threads=1, **options)


@pytest.mark.parametrize("count", [32, 50])
def test_a_matrix_product_state_has_any_width(count):
    qc, _, *links = blank(0, *[1] * count)
    qc.append(qr.PrepareRotor({-1: 0.6, 1: 0.8}), [links[0]])
    for pair in itertools.pairwise(links):
        qc.append(qr.SUM(-1), pair)
    qr.measure(qc, links, key="m")
    rows = qr.sample(qc, 200, 1, backend := mps())["m"]
    assert (rows == rows[:, :1] * (-1) ** np.arange(count)).all()
    assert stats.binomtest((rows[:, 0] == 1).sum(), 200, 0.64).pvalue > 1e-3
    assert backend.num_qubits == mps().num_qubits


@pytest.mark.parametrize(("steps", "bond"), [(1, None), (8, None), (8, 10**6)])
def test_a_gauge_chain_as_a_matrix_product_state(steps, bond, caplog):
    lattice = gauge.Lattice.square(sites=(10,))
    core = gauge.Model(lattice, g2=1.0, mass=1.0, kappa=1.0, cutoff=1).trotter_circuit(0.8, steps)
    core.measure("m", range(10), range(9))
    backend = mps(matrix_product_state_max_bond_dimension=bond)
    found = qr.sample(qr.to_qiskit(core), 500, 1, backend)["m"]
    expected = sc.sample(core, 10_000, 1, tolerance=None)["m"]
    assert (found[:, :10].sum(axis=1) == 5).all()
    assert (abs(found.mean(0) - expected.mean(0)) < 4 * expected.std(0) / 500**0.5).all()
    assert "Simulation failed" not in caplog.text


def test_a_matrix_product_state_that_is_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(qr.running.aer_mps, "_TRIAL_BOND", 8)
    qc = QuantumCircuit(40)
    for layer in range(24):
        for wire in range(layer % 2, 39, 2):
            qc.append(library.UnitaryGate(random_unitary(4, seed=wire)), [wire, wire + 1])
    qc.measure_all()
    with pytest.raises(RuntimeError, match=r"Required memory.*max_bond_dimension"):
        qr.sample(qc, 1, 1, mps())
    with pytest.raises(MemoryError, match="bond dimension 1,000,000"):
        qr.sample(qc, 1, 1, mps(matrix_product_state_max_bond_dimension=10**6))


@pytest.mark.parametrize("form", ["to_instruction", "to_gate"])
@pytest.mark.parametrize("name", ["kraus", "save_state", "diagonal", "z", "reset"])
def test_a_subcircuit_may_have_the_name_of_one_of_aers_instructions(name, form):
    inner, outer, qc = QuantumCircuit(1, name=name), QuantumCircuit(1), QuantumCircuit(3, 3)
    inner.x(0)
    outer.append(inner := getattr(inner, form)(), [0])
    qc.append(inner, [0])
    qc.measure(0, 0)
    with qc.if_test((0, 1)):
        qc.append(inner, [1])
        qc.append(outer, [2])
    qc.measure([1, 2], [1, 2])
    assert qr.sample(qc, 2, backend=AER)["c"].tolist() == [[1, 1, 1]] * 2


@pytest.mark.filterwarnings("ignore:.*has no QubitProperties")
def test_channels_run_on_a_simulated_device_and_not_on_a_device():
    qc, q = blank(2)
    qr.append(qc, sc.noise.Kraus([np.eye(4)[[2, 3, 0, 1]]]), q)
    qr.measure(qc, q, key="m")
    device = GenericBackendV2(3, seed=1, noise_info=False)
    assert qr.sample(qc, 2, backend=AerSimulator.from_backend(device))["m"].tolist() == [[1, 0]] * 2
    with pytest.raises(ValueError, match=r"has a noise channel.*from_backend"):
        qr.sample(qc, 2, backend=device)
    with pytest.raises(AttributeError, match=r"qiskit_rotor\.with_noise"):
        qr.sample(qc, 2, backend=AerSimulator(noise_model=sc.noise.NoiseModel()))
