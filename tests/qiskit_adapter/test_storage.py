"""Round trips through QPY, pickle, deepcopy and OpenQASM 3."""

import copy
import gzip
import io
import pickle
from pathlib import Path

import numpy as np
import pytest
import qiskit
from qiskit import QuantumCircuit, QuantumRegister, qasm3, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator
from scipy import special

import qiskit_rotor as qr
import shared_core as sc
from shared_core.gates.base import is_opaque
from tests import reference
from tests.gate_cases import CASES, IDS, random_unitary
from tests.qiskit_adapter.helpers import AER, blank, close, codes
from tests.qiskit_adapter.test_feed_forward import dynamic_circuit


def through_qpy(qc, **options):
    qpy.dump(qc, file := io.BytesIO(), **options)
    return qpy.load(io.BytesIO(file.getvalue()))[0]


TRIPS = {
    "qpy": through_qpy,
    "qpy twice": lambda qc: through_qpy(through_qpy(qc)),
    "oldest qpy": lambda qc: through_qpy(qc, version=qpy.QPY_COMPATIBILITY_VERSION),
    "restore": lambda qc: qr.restore(through_qpy(qc)),
    "pickle": lambda qc: pickle.loads(pickle.dumps(qc)),
    "deepcopy": copy.deepcopy,
}


@pytest.mark.parametrize(("gate", "cutoffs"), CASES, ids=IDS)
def test_every_gate_comes_back_from_qpy(gate, cutoffs):
    if gate.num_rotors > 1:
        # The file holds the gate's whole circuit too, which takes seconds to build when it is wide.
        cutoffs = [0 if gate.name in ("Plaquette", "Evolution") else 1] * (len(cutoffs) - 1) + [1]
    core = sc.Circuit(gate.num_qubits, cutoffs)
    core.append(gate, range(gate.num_qubits), range(len(cutoffs)))
    loaded = through_qpy(qc := qr.to_qiskit(core))
    if is_opaque(gate):
        close(reference.circuit_matrix(qr.from_qiskit(loaded)), reference.circuit_matrix(core))
    else:
        assert qr.from_qiskit(loaded) == core
        assert qr.restore(loaded) == qc


def test_a_gate_with_a_very_long_circuit_is_saved_without_it():
    qc, _, *links = blank(0, *[10] * 4)
    qc.append(qr.Plaquette(Parameter("t")), links)
    qpy.dump(qc, file := io.BytesIO())
    assert len(file.getvalue()) < 2500
    loaded = through_qpy(qc).assign_parameters([0.3])
    assert qr.restore(loaded) == qc.assign_parameters([0.3])
    assert qr.simulate(loaded).amplitude((), (0,) * 4) == pytest.approx(special.j0(0.3))
    with pytest.raises(qasm3.QASM3ExporterError, match="too_long_to_define"):
        qasm3.dumps(qc)


@pytest.mark.parametrize("trip", TRIPS)
def test_measurements_noise_and_feed_forward_come_back(trip):
    if trip == "oldest qpy" and qiskit.__version__.startswith("2.5."):
        pytest.skip("Qiskit 2.5 cannot load any AncillaRegister that it wrote in an older format")
    qc = qr.to_qiskit(core := dynamic_circuit())
    loaded = TRIPS[trip](qc)
    assert qr.from_qiskit(loaded) == core
    found, expected = (
        qr.sample(own.assign_parameters([0.3]), 5, 1, tolerance=None) for own in (loaded, qc)
    )
    np.testing.assert_equal(found, expected)


def parametrized():
    a, b = Parameter("a"), Parameter("b")
    inner, q, link = blank(1, 1)
    inner.append(qr.CD(1, b), [q[0], link])
    qc, q, link = blank(2, 1)
    qc.global_phase = a / 3
    qc.h(q)
    qc.append(qr.Cosine(2 * a - b), [link])
    qc.append(qr.MQR(lambda ell: 0.3 * ell, {1: a, -1: 0.2, 0: b}), [q[0], link])
    qc.append(qr.RotorX(1).power(2).control(1, ctrl_state=0), [q[1], link])
    qc.append(inner.to_gate(), [q[1], *link])
    return qc


@pytest.mark.parametrize("trip", sorted(TRIPS.keys() - {"pickle"}))
def test_a_loaded_circuit_binds_inverts_and_transpiles(trip):
    expected = qr.simulate(parametrized().assign_parameters([0.4, -0.7]), tolerance=None)
    bound = TRIPS[trip](parametrized()).assign_parameters([0.4, -0.7])
    for backend in (None, AER):
        close(qr.simulate(bound, backend=backend, tolerance=None).overlap(expected), 1)
    close(qr.simulate(transpile(bound, qr.RotorBackend()), tolerance=None).overlap(expected), 1)
    close(qr.simulate(bound.inverse(), expected, tolerance=None).amplitude((0, 0), (0,)), 1)


def test_a_record_longer_than_a_name_may_be():
    qc, _, link = blank(0, 40)
    qr.snapshot(qc, "many", sum(sc.cos({0: k}) / k for k in range(1, 900)))
    qc.append(qr.RotorUnitary(random_unitary(2, 1), [40, -40]), [link])
    loaded = through_qpy(qc)
    assert sum(not own.size for own in loaded.data[0].operation.definition.qregs) > 1
    assert qr.restore(loaded) == qc


def test_a_damaged_record_is_refused():
    qc, _, link = blank(0, 2)
    qc.append(qr.RotorX(1), [link])
    qpy.dump(qc, file := io.BytesIO())
    (loaded,) = qpy.load(io.BytesIO(file.getvalue().replace(b'"m":1', b'"m":2')))
    with pytest.raises(ValueError, match="saved instruction 'rotor_x' is unreadable"):
        qr.simulate(loaded)


def test_a_file_from_the_first_release_still_opens():
    data = gzip.decompress((Path(__file__).parent / "sample.qpy.gz").read_bytes())
    if data[len(b"QISKIT")] > qpy.QPY_VERSION:
        pytest.skip("no Qiskit reads the files of a later one")
    (qc,) = qpy.load(io.BytesIO(data))
    assert qr.from_qiskit(qc) == dynamic_circuit()


@pytest.mark.parametrize("seed", [3, 6])
def test_qasm_imports_to_the_same_unitary(seed):
    core = sc.random_circuit(2, [1, 1], 5, seed)
    qc, valid = qr.to_qiskit(core), np.ix_(*[codes(2, [1, 1])] * 2)
    imported = qasm3.loads(qr.to_qasm3(qc))
    close(Operator(imported).data[valid], reference.circuit_matrix(core), 1e-10)
    assert qr.rotors(imported) == qr.rotors(qc)
    assert Operator(qasm3.loads(qasm3.dumps(qc))).equiv(Operator(imported))


@pytest.mark.parametrize("angle", [0.7, Parameter("t")], ids=str)
def test_qiskits_own_export_keeps_the_phase_of_each_gate(angle):
    qc, q, link = blank(1, 2)
    for gate in (qr.RotorX(1), qr.RotorX(-2), qr.Cosine(0.4), qr.FreeRotation(angle, 0.3)):
        qc.append(gate, [link])
    qc.append(qr.PauliRotation("Y", angle), [q[0]])
    values, valid = [0.7] * qc.num_parameters, codes(1, [2])
    imported = qasm3.loads(qasm3.dumps(qc))
    close(*(Operator(own.assign_parameters(values)).data[:, valid] for own in (imported, qc)))


def test_qiskits_own_export_keeps_expressions_and_their_order():
    t, delta = Parameter("t"), Parameter("delta")
    qc, q, link = blank(2, 1)
    for gate in (qr.Hopping(t, delta), qr.Hopping(delta, t), qr.Hopping(t * delta)):
        qc.append(gate, [*q, link])
    for gate in (qr.Hopping(t, t), qr.Hopping(0.4, t), qr.Hopping(0.9, t), qr.Hopping(t, 0.4)):
        qc.append(gate, [*q, link])
    for gate in (qr.RotorZ(t), qr.RotorZ(t / 2), qr.Cosine(2 * t)):
        qc.append(gate, [link])
    both, valid = (qasm3.loads(qasm3.dumps(qc)), qc), codes(2, [1])
    close(*(Operator(own.assign_parameters([0.3, 0.7])).data[:, valid] for own in both))


def test_qasm_keeps_parameters():
    qc, q, link = blank(1, 1)
    qc.global_phase = Parameter("a")
    qc.append(qr.ConditionalPhase(Parameter("b"), "X"), [q[0], link])
    imported = qasm3.loads(qr.to_qasm3(qc)).assign_parameters([0.4, -0.7])
    valid = np.ix_(*[codes(1, [1])] * 2)
    close(Operator(imported).data[valid], Operator(qc.assign_parameters([0.4, -0.7])).data[valid])


def test_qasm_keeps_feed_forward():
    qc, _, link = blank(0, 1)
    qc.append(qr.RotorX(-1), [link])
    qr.measure(qc, link, key="r", modulo=2)
    qr.append(qc, qr.RotorX(sc.outcome("r")), [link])
    qr.measure(qc, link, key="m")
    counts = AER.run(transpile(qasm3.loads(qr.to_qasm3(qc)), AER), shots=1).result().get_counts()
    np.testing.assert_equal(qr.decode(qc, counts).samples, {"r": [[1]], "m": [[0]]})


@pytest.mark.parametrize("export", [qr.to_qasm3, qasm3.dumps])
@pytest.mark.parametrize("text", ["a;\nreset q; // b", "gate", "2 θ*/"])
def test_names_stay_text_in_qasm(export, text):
    link = qr.RotorRegister(1, text)
    qc = QuantumCircuit(QuantumRegister(1, "q"), link)
    qc.append(qr.RotorZ(Parameter(f"{text}p")), [link])
    qr.snapshot(qc, text, sc.momentum(0))
    qr.measure(qc, link, key=text)
    imported = qasm3.loads(export(qc))
    assert (imported.num_qubits, imported.num_clbits, imported.num_parameters) == (3, 2, 1)
    assert "reset" not in imported.decompose().count_ops()
    assert [rotor.cutoff for rotor in qr.rotors(imported)] == [1]


def test_what_qasm_cannot_hold_is_refused():
    qc, _, link = blank(0, 1)
    qr.append(qc, sc.noise.Dephasing(0.1), [link])
    with pytest.raises(ValueError, match=r"qpy\.dump"):
        qr.to_qasm3(qc)
    qr.postselect(qc, link, values=0)
    with pytest.raises(ValueError, match="postselect"):
        qr.to_qasm3(qc)


def test_one_parameter_in_two_arguments():
    qc, _, link = blank(0, 2)
    qc.append(qr.FreeRotation(t := Parameter("t"), t), [link])
    loaded, valid = through_qpy(qc), codes(0, [2])
    assert qr.from_qiskit(loaded) == qr.from_qiskit(qc)
    expected = reference.circuit_matrix(qr.from_qiskit(qc).bind([0.7]))
    close(Operator(loaded.assign_parameters([0.7])).data[np.ix_(valid, valid)], expected)
