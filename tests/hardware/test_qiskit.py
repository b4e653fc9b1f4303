"""A plain transpile for hardware and for each of Aer's methods."""

import itertools
from importlib.metadata import entry_points

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, Statevector
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import HLSConfig
from qiskit_aer import AerSimulator

import qiskit_rotor as qr
import shared_core as sc
from benchmarks.hardware_counts import circuit_of, cx_count, generic_count
from qiskit_rotor.building.gate import instruction_name
from qiskit_rotor.synthesis import synthesis_config
from tests.gate_cases import CASES, random_unitary
from tests.qiskit_adapter.helpers import AER, blank, close, codes, run, transpiled
from tests.qiskit_adapter.test_gate_table import adapted, start_and_end
from tests.qiskit_adapter.test_gate_table import circuit_of as case_circuit

BASIS = {"basis_gates": ["cx", "u"], "seed_transpiler": 1}
ONE_OF_EACH = {gate.name: (gate, cutoffs) for gate, cutoffs in CASES}


def test_every_gate_has_its_entry_point():
    plugins = entry_points(group="qiskit.synthesis")
    ours = {item.name for item in plugins if item.module == "qiskit_rotor.synthesis"}
    assert ours == {f"{instruction_name(name)}.default" for name in sc.gates.GATES}


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_every_gate_in_cx_and_u(name):
    gate, cutoffs = ONE_OF_EACH[name]
    qc = case_circuit(gate, cutoffs, adapted(gate))
    start, end = start_and_end(gate, cutoffs, qc)
    for level in (1, 2):
        done = transpile(qc, optimization_level=level, **BASIS)
        close(Operator.from_circuit(done).data @ start, end, 1e-10)


@pytest.mark.parametrize(("t", "cutoff"), [(1e-5, 1), (1e-3, 2), (0.05, 3), (np.pi, 7)])
def test_matrices_that_qiskit_would_round(t, cutoff):
    qc, valid = circuit_of(qr.Cosine(t), cutoff), codes(0, [cutoff])
    done = transpile(qc, optimization_level=1, **BASIS)
    close(Operator(done).data[:, valid], Operator(qc).data[:, valid])


@pytest.mark.parametrize("cutoff", [2, 3, 7])
@pytest.mark.parametrize("t", [1e-5, 0.01, 0.3, np.pi])
def test_the_optimizer_leaves_a_cosine_exact(t, cutoff):
    qc, valid = circuit_of(qr.Cosine(t), cutoff), codes(0, [cutoff])
    for level, basis in ((2, ["cx", "u"]), (3, ["cz", "rz", "sx", "x"])):
        done = transpile(qc, basis_gates=basis, optimization_level=level, seed_transpiler=1)
        close(Operator.from_circuit(done).data[:, valid], Operator(qc).data[:, valid])


def test_qiskit_itself_rounds_from_level_two():
    qc = QuantumCircuit(2)
    qc.rzz(1e-6, 0, 1)
    assert [cx_count(qc, optimization_level=level) for level in (1, 2)] == [2, 0]


def test_a_gate_works_without_the_plugin():
    qc = circuit_of(qr.Hopping(0.4, 0.2), 2)
    done = transpile(qc, AER, hls_config=HLSConfig(rotor_hopping=[]))
    valid = codes(2, [2])
    assert "cx" in done.count_ops()
    close(Operator.from_circuit(done).data[:, valid], Operator(qc).data[:, valid])


@pytest.mark.parametrize("k", [2, 4, 7])
def test_the_counts_of_phases(k):
    def count(gate):
        return cx_count(circuit_of(gate, 2 ** (k - 1) - 1))

    assert count(qr.RotorZ(0.3)) == 0
    assert (count(qr.Gamma("Y")), count(qr.Gamma("XIZY"))) == (1, 3)
    assert count(qr.ConditionalPhase(0.3)) == 2 * k
    assert count(qr.QUAD(0.3)) == k * (k - 1)
    assert count(qr.CPHS(0.3)) == 2 * k * k
    assert count(qr.PowerOracle(random_unitary(2, 1))) == 2 * k


@pytest.mark.parametrize(
    ("gate", "cutoff"),
    [
        *((kind(m), 7) for kind in (qr.RotorX, qr.CShift) for m in (*range(1, 8), -5)),
        *((qr.RotorX(m), cutoff) for m in (1, -3) for cutoff in (8, 15, 20)),
        (qr.CShift(3), 8),
        (qr.Hopping(0.3, 0.2), 7),
    ],
    ids=str,
)
def test_under_half_of_generic_synthesis(gate, cutoff):
    qc = circuit_of(gate, cutoff)
    assert cx_count(qc) < generic_count(qc) / 2


def test_a_sum_is_under_half_of_generic_synthesis():
    # A control with cutoff 1 keeps the generic circuit quick to find.
    qc, _, control, target = blank(0, 1, 7)
    qc.append(qr.SUM(), [control, target])
    generic = generic_count(qc)
    assert cx_count(qc) < generic / 2
    assert cx_count(circuit_of(qr.SUM(), 7)) < generic / 2


def test_binding_after_a_transpile_for_hardware():
    t, delta = Parameter("t"), Parameter("delta")
    qc, q, link = blank(3, 3)
    qc.append(qr.Hopping(t, delta).control(ctrl_state=0).inverse().power(2), [*q, link])
    qc.append(qr.FreeRotation(t, offset=delta), [link])
    qc.append(qr.Cosine(t * delta), [link])
    done, values = transpile(qc, optimization_level=1, **BASIS), {t: 0.7, delta: -0.3}
    valid = codes(3, [3])
    found, expected = (Operator(own.assign_parameters(values)).data for own in (done, qc))
    close(found[:, valid], expected[:, valid])
    assert cx_count(circuit_of(qr.Hopping(t, delta), 15)) == cx_count(
        circuit_of(qr.Hopping(0.3, 0.2), 15)
    )


def test_the_approximate_cosine_is_within_its_tolerance():
    qc, valid = circuit_of(qr.Cosine(0.5), 20), codes(0, [20])
    done = transpile(qc, hls_config=synthesis_config(1e-3), **BASIS)
    difference = (Operator.from_circuit(done).data - Operator(qc).data)[:, valid]
    assert 1e-5 < np.linalg.norm(difference, 2) <= 1e-3
    assert done.count_ops()["cx"] < cx_count(qc) / 3


@pytest.mark.parametrize("tolerance", [0, -1, float("nan"), "0.1"])
def test_a_bad_tolerance_is_refused(tolerance):
    with pytest.raises((TypeError, ValueError), match="tolerance"):
        synthesis_config(tolerance)


def test_a_noisy_device_gives_signed_momenta_and_reports_unused_codes():
    qc, q, first, second = blank(1, 2, 1)
    qc.h(q[0])
    qc.append(qr.CShift(-2), [q[0], first])
    qc.append(qr.SUM(-1), [first, second])
    qr.measure(qc, q, first, second, key="m")
    device = GenericBackendV2(7, coupling_map=CouplingMap.from_line(7), seed=3)
    done = transpile(qc, device, seed_transpiler=1)
    counts = device.run(done, shots=500, seed_simulator=1).result().get_counts()
    with pytest.warns(qr.UnusedCodeWarning, match="of 500 shots"):
        decoded = qr.decode(qc, counts)
    rows = decoded.samples["m"]
    assert decoded.valid.tolist() == (np.abs(rows) <= [1, 2, 1]).all(axis=1).tolist()
    assert 0 < decoded.unused < 250
    found, repeats = np.unique(rows, axis=0, return_counts=True)
    assert sorted(found[np.argsort(repeats)[-2:]].tolist()) == [[0, 0, 0], [1, -2, -1]]


def test_aer_gets_a_few_native_instructions():
    for gate in (qr.SUM(), qr.CPHS(0.3), qr.Hopping(0.3), qr.PowerOracle(random_unitary(4, 1))):
        counts = transpile(circuit_of(gate, 7), AER).count_ops()
        assert set(counts) <= {"diagonal", "unitary"}
        assert sum(counts.values()) <= 7


@pytest.mark.parametrize("method", ["density_matrix", "matrix_product_state"])
def test_aers_other_methods(method):
    backend, t = AerSimulator(method=method, max_parallel_threads=1), Parameter("t")
    qc, q, first, second = blank(2, 1, 2)
    qc.h(q)
    qc.append(qr.Cosine(t), [second])
    qc.append(qr.Hopping(0.8, t), [q[1], q[0], first])
    qc.append(qr.SUM(), [second, first])
    qc.append(qr.CPHS(0.4), [second, first])
    qc.append(qr.MomentumSelect({j: random_unitary(4, j) for j in range(2)}), [*q, second])
    qc.append(qr.Plaquette(0.5, (1, -1)).control(), [q[1], second, first])
    expected = Statevector(qc.assign_parameters([1.3])).data
    qc.save_density_matrix()
    done = transpile(qc, backend, seed_transpiler=1).assign_parameters([1.3])
    found = backend.run(done).result().data()["density_matrix"]
    close(np.asarray(found), np.outer(expected, expected.conj()), 1e-7)


def test_a_chain_of_twenty_rotors_as_a_matrix_product_state():
    qc, _, *links = blank(0, *[2] * 20)
    qc.append(qr.PrepareRotor({-2: 0.6, 1: 0.8}), [links[0]])
    for left, right in itertools.pairwise(links):
        qc.append(qr.SUM(-1), [left, right])
        qc.append(qr.CPHS(0.3), [left, right])
    qr.measure(qc, links, key="m")
    backend = AerSimulator(method="matrix_product_state", max_parallel_threads=1)
    counts = backend.run(transpile(qc, backend), shots=400, seed_simulator=1).result().get_counts()
    for rows in (qr.decode(qc, counts).samples["m"], qr.sample(qc, 400, 1, backend)["m"]):
        assert (rows == rows[:, :1] * (-1) ** np.arange(20)).all()
        assert set(rows[:, 0]) == {-2, 1}
        assert np.mean(rows[:, 0] == -2) == pytest.approx(0.36, abs=0.1)


@pytest.mark.parametrize("level", range(4))
def test_tiny_angles_and_swaps_survive_optimization_for_aer(level):
    qc, q, first, second = blank(2, 1, 1)
    qc.append(qr.Cosine(0.9), [first])
    qc.append(qr.RotorSwap(), [first, second])
    qc.append(qr.QubitGate("H"), [q[0]])
    qc.append(qr.QubitGate("SWAP"), [*q])
    qc.append(qr.Cosine(3e-7), [first])
    qc.append(qr.RotorZ(1e-7), [second])
    qc.append(qr.PauliRotation("XY", 1e-6), [*q])
    qc.append(qr.Hopping(1e-7), [*q, second])
    qc.append(qr.FreeRotation(1e-7, offset=Parameter("a")), [second])
    done = transpiled(qc, level).assign_parameters([0.3])
    close(run(done), Statevector(qc.assign_parameters([0.3])).data)


def test_gates_too_wide_for_a_table_on_aer():
    qc, _, first, second = blank(0, 70, 70)
    qc.append(qr.RotorX(-50), [first])
    qc.append(qr.SUM(2), [first, second])
    qc.append(qr.CPHS(1e-9), [first, second])
    qc.append(qr.RotorSwap(), [first, second])
    state = run(transpiled(qc, 2))
    close(state[41 + (-50 % 256 << 8)], np.exp(-50j * 41e-9))


def test_aer_itself_forgets_the_global_phase_after_set_statevector():
    def final(prepare):
        qc = QuantumCircuit(1, global_phase=0.7)
        prepare(qc, [0, 1])
        qc.save_statevector()
        return run(qc)[1]

    assert final(QuantumCircuit.initialize) == pytest.approx(np.exp(0.7j))
    assert final(QuantumCircuit.set_statevector) == pytest.approx(1)
