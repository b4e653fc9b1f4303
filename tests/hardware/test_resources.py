"""`qr.resources`, against ``transpile`` of the whole circuit."""

import io
import math

import numpy as np
import pytest
from qiskit import QuantumCircuit, QuantumRegister, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, random_clifford, random_unitary
from qiskit.transpiler import generate_preset_clifford_t_pass_manager
from qiskit_aer.noise import depolarizing_error

import qiskit_rotor as qr
import shared_core as sc
from qiskit_rotor.lowering import resources as module
from shared_core import noise, qpe
from shared_core.gauge import Lattice, Model
from shared_core.hardware import powers
from tests.qpe.unitaries import kicks, layer


def transpiled(qc, tolerance=None, basis=("cx", "u")):
    config = None if tolerance is None else qr.synthesis_config(tolerance)
    return transpile(qc, basis_gates=list(basis), optimization_level=0, hls_config=config)


def assert_matches(found, whole):
    expected = whole.num_qubits, whole.count_ops().get("cx", 0), whole.depth()
    assert (found.qubits, found.cx, found.depth) == expected


def mixed():
    q, link = QuantumRegister(3, "q"), qr.RotorRegister(2, "link")
    qc = QuantumCircuit(q, link)
    qc.ccx(0, 1, 2)
    qc.rzz(0.4, 0, 2)
    qc.barrier(q[0], link[0])
    for seed in (1, 2, 1):
        qc.unitary(random_unitary(4, seed), [1, 2])
    qc.append(qr.Hopping(0.3), [q[2], q[0], link])
    qc.append(qr.RotorX(1).control(ctrl_state=0) ** 2, [q[1], link])
    return qc


@pytest.mark.parametrize("ordering", ["sequential", "parallel"])
def test_a_gauge_circuit_matches_transpile_at_each_gates_share(ordering):
    model = Model(Lattice.square(sites=(3, 2)), mass=0.5, cutoff=1)
    qc = qr.to_qiskit(model.trotter_circuit(0.6, 2, ordering=ordering))
    share = 1e-3 / 2 / qc.count_ops()["rotor_plaquette"]
    assert_matches(qr.resources(qc, 1e-3), transpiled(qc, share))
    assert qr.resources(qc, 0.1).cx < qr.resources(qc, 1e-3).cx


def test_qiskits_gates_barriers_and_measurements_match_transpile():
    qc = mixed()
    qr.snapshot(qc, "s", sc.momentum(0))
    qr.measure_angle(qc, qc.qregs[1], key="a")
    qc.append(random_clifford(2, 1), [0, 1])
    qc.append(random_clifford(2, 2), [0, 1])
    qc.reset(0)
    qc.measure_all()
    assert_matches(qr.resources(qc), transpiled(qc))


def estimation(unitary):
    return qr.to_qiskit(qpe.circuit(unitary, qpe.cosine_probe(1), None))


def test_an_exponential_inside_an_oracle_gets_its_share(monkeypatch):
    monkeypatch.setattr(powers, "WIDEST_EIGENBASIS", 0)
    qc = estimation(kicks(0.2).with_cutoffs([7]))
    assert_matches(found := qr.resources(qc, 0.1), transpiled(qc, 0.05))
    assert found.cx < transpiled(qc).count_ops()["cx"]


@pytest.mark.parametrize(
    "build", [mixed, lambda: estimation([1, 2, 3, 0]), lambda: estimation(layer(2))]
)
def test_the_t_count_is_that_of_qiskits_clifford_t_circuit_which_is_within_the_error(build):
    qc, error = build(), 1e-2
    rotations = transpiled(qc, basis=("cx", "rz", "sx", "x", "h"))
    angles = [item.params[0] for item in rotations.data if item.name == "rz"]
    count = sum(abs(math.remainder(angle, math.pi / 4)) > 1e-9 for angle in angles)
    config = {"rz_synthesis_error": error / count, "rz_cache_error": 0}
    whole = generate_preset_clifford_t_pass_manager(0, rz_synthesis_config=config).run(qc)
    gates = whole.count_ops()
    assert qr.resources(qc, error).t == pytest.approx(gates["t"] + gates.get("tdg", 0), rel=0.01)
    assert np.linalg.norm(Operator(whole).data - Operator(rotations).data, 2) < error


def test_exact_t_gates_are_counted_as_they_are():
    qc = QuantumCircuit(3)
    assert qr.resources(qc) == module.Resources(3, 0, 0, 0)
    qc.h(0)
    qc.s(1)
    assert qr.resources(qc).t == 0
    qc.ccx(0, 1, 2)
    qc.rz(-5 * math.pi / 4, 0)
    assert qr.resources(qc, 1e-9).t == 8


def test_each_distinct_gate_is_synthesized_once(monkeypatch):
    from qiskit_rotor.lowering import structured

    calls, decompose = [], structured.decompose
    monkeypatch.setattr(structured, "decompose", lambda *a: calls.append(a) or decompose(*a))
    model = Model(Lattice.square(sites=(12,)), mass=0.5, cutoff=1)
    qr.resources(qr.to_qiskit(model.trotter_circuit(1.0, 5, order=1)))
    assert sorted(gate.name for gate, *_ in calls) == [
        "Hopping",
        *["PauliRotation"] * 2,
        "QUAD",
        "RotorZ",
    ]


def test_rare_angles_count_as_the_mean_of_the_others(monkeypatch):
    qc = QuantumCircuit(1)
    for angle in np.random.default_rng(1).uniform(0, 6, 60):
        qc.rz(angle, 0)
    exact = qr.resources(qc).t
    monkeypatch.setattr(module, "_SYNTHESIZED", 20)
    assert qr.resources(qc).t == pytest.approx(exact, rel=0.03)


def test_subcircuits_loops_and_saved_circuits_share_the_error_like_plain_gates():
    once = QuantumCircuit(link := qr.RotorRegister(15))
    once.append(qr.Cosine(0.3), [link])
    plain, nested, looped = (once.copy_empty_like() for _ in range(3))
    for _ in range(3):
        plain.compose(once, inplace=True)
        nested.append(once.to_gate(), link)
    with looped.for_loop(range(3)):
        looped.append(qr.Cosine(0.3), [link])
    qpy.dump(plain, file := io.BytesIO())
    (loaded,) = qpy.load(io.BytesIO(file.getvalue()))
    found = qr.resources(plain, 0.1)
    assert_matches(found, transpiled(plain, 0.1 / 6))
    assert [qr.resources(qc, 0.1) for qc in (nested, looped, loaded)] == [found] * 3


def test_every_branch_counts_and_waits_for_its_condition():
    qc = QuantumCircuit(3, 1)
    qc.measure(0, 0)
    with qc.if_test((0, 1)) as otherwise:
        qc.cx(1, 2)
    with otherwise:
        qc.t(1)
    assert qr.resources(qc) == module.Resources(qubits=3, cx=1, depth=3, t=1)


def test_what_has_no_count_is_refused():
    symbolic, endless, noisy = QuantumCircuit(1), QuantumCircuit(1, 1), sc.Circuit(cutoffs=[1])
    symbolic.rx(Parameter("a"), 0)
    with endless.while_loop((0, 0)):
        endless.measure(0, 0)
    noisy.append(noise.Dephasing(0.1), rotors=[0])
    for qc, message in ((symbolic, "unbound"), (endless, "while"), (qr.to_qiskit(noisy), "noise")):
        with pytest.raises(ValueError, match=message):
            qr.resources(qc)
    (kraus := QuantumCircuit(1)).append(depolarizing_error(0.1, 1), [0])
    with pytest.raises(ValueError, match="noise"):
        qr.resources(kraus)
    with pytest.raises(ValueError, match="error must be positive"):
        qr.resources(QuantumCircuit(1), 0)
    with pytest.raises(TypeError, match="qc must be"):
        qr.resources(noisy)
