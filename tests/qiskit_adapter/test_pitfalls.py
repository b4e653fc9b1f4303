"""Inputs that break similar libraries, and the habits of a Qiskit user."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit import Instruction, Parameter
from qiskit.circuit.exceptions import CircuitError
from qiskit.circuit.library import PauliEvolutionGate, UnitaryGate
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from scipy.linalg import expm

import qiskit_rotor as qr
import shared_core as sc
from shared_core import gauge
from tests.qiskit_adapter.helpers import AER, QuickAer, blank, close, run, transpiled
from tests.qiskit_adapter.test_feed_forward import dynamic_circuit
from tests.qiskit_adapter.test_running import HALF, both
from tests.qiskit_adapter.test_storage import through_qpy


@both
def test_results_are_not_bits(backend):
    qc, _, *links = blank(0, 1, 1, 100)
    for link, ell in zip(links, (1, -1, 100), strict=True):
        qc.append(qr.RotorX(ell), [link])
    qr.measure(qc, links, key="m")
    own = backend or qr.RotorBackend()
    counts = own.run(transpile(qc, own), shots=2).result().get_counts()
    for samples in (qr.sample(qc, 2, backend=backend), qr.decode(qc, counts).samples):
        assert samples["m"].tolist() == [[1, -1, 100]] * 2


def test_the_cutoff_counts_in_equality_and_storage():
    assert qr.RotorRegister(2, "r") != qr.RotorRegister(3, "r")
    assert qr.PAR(cutoff=2) != qr.PAR(cutoff=3)
    qc, _, link = blank(0, 2)
    qc.append(qr.PAR(), [link])
    assert qr.to_qiskit(sc.loads(sc.dumps(qr.from_qiskit(qc)))) == qc
    assert qr.restore(through_qpy(qc)).data[0].operation.cutoffs == (2,)


def test_a_wrong_operand_is_named_at_once():
    qc, q, link = blank(2, 2)
    for message, gate, operands in [
        (r"operand 1 is the qubit q\[1\]", qr.Gamma(), [q[0], q[1]]),
        ("operand 0 is the rotor r0_L2", qr.Gamma(), [link, q[0]]),
        ("r0_L2 twice", qr.SUM(), [link, link]),
        ("built for cutoff 3", qr.PAR(cutoff=3), [link]),
        ("rotor r0_L2", qr.PrepareRotor({3: 1}), [link]),
    ]:
        with pytest.raises(ValueError, match=message):
            qc.append(gate, operands)
    assert not qc.data


def test_a_circuit_times_its_inverse():
    qc = qr.to_qiskit(sc.random_circuit(2, [1, 1], 60, seed=1))
    close(Operator(qc.compose(qc.inverse())).data, np.eye(64))
    with pytest.raises(CircuitError, match="invert it before"):
        qr.to_qiskit(dynamic_circuit()).inverse()


@both
def test_unequal_cutoffs(backend):
    state = qr.simulate(blank(0, 3, 1)[0], ((), (3, -1)), backend=backend)
    close(state.amplitude((), (3, -1)), 1)
    with pytest.raises(ValueError, match="rotor 0"):
        qr.simulate(blank(0, 1, 3)[0], ((), (3, -1)), backend=backend)


@both
def test_one_circuit_bound_twice(backend):
    qc, _, *links = blank(0, 2, 2)
    qc.append(qr.CPHS(Parameter("a")), links)
    for angle, phase in ((np.pi / 4, -1j), (np.pi / 2, -1)):
        state = qr.simulate(qc.assign_parameters([angle]), ((), (2, -1)), backend=backend)
        close(state.amplitude((), (2, -1)), phase)


@both
def test_two_gates_with_one_name(backend):
    qc, _, link = blank(0, 2)
    qc.append(qr.RotorX(1), [link])
    qc.append(qr.RotorX(-2), [link])
    loaded = through_qpy(qc)
    close(qr.simulate(loaded, backend=backend).amplitude((), (-1,)), 1)
    close(Statevector(loaded)[0b111], 1)


@pytest.mark.parametrize("level", range(4))
def test_no_gate_is_taken_for_a_built_in(level):
    qc, _, first, second = blank(0, 1, 1)
    qc.append(qr.RotorX(-1), [first])
    qc.append(qr.RotorSwap(), [first, second])
    qc.append(qr.RotorUnitary(np.fft.fft(np.eye(3), norm="ortho"), [0, 1, -1]), [first])
    close(run(transpiled(qc, level)), 3**-0.5 * np.isin(np.arange(16), [0b1100, 0b1101, 0b1111]))


def test_leakage_is_not_hidden():
    qc, _, link = blank(0, 2)
    qc.append(qr.PrepareRotor({0: HALF, 2: HALF}), [link])
    qc.append(qr.RotorX(1), [link])
    with pytest.warns(sc.TruncationWarning, match="rotor 0"):
        state = qr.simulate(qc)
    # The wrapped half is orthogonal to where it should be, which makes the distance 1.
    assert state.truncation_error >= 1 - 1e-12


@pytest.mark.parametrize(
    "options", [{"backend": AER}, {"coupling_map": [[0, 1], [1, 2]], "initial_layout": [2, 0, 1]}]
)
def test_a_layout_is_honoured_or_refused(options):
    qc = QuantumCircuit(3)
    qc.x(0)
    qc.swap(0, 1)
    qc.cx(1, 2)
    moved = transpile(qc, seed_transpiler=1, **options)
    assert moved.layout.final_index_layout() != [0, 1, 2]
    for call in (qr.simulate, qr.from_qiskit):
        with pytest.raises(ValueError, match="before transpile"):
            call(moved)
    assert Operator(qr.PowerOracle(moved).core.unitary).equiv(qr.PowerOracle(qc).core.unitary)
    unitary, probe = np.diag(np.exp(0.7j * np.arange(8))), qr.qpe.cosine_probe(15)
    assert qr.qpe.estimate(unitary, moved, probe, seed=1).phase == pytest.approx(4.2, abs=0.02)
    pub = (moved, [sc.pauli("Z", [q]) for q in range(3)])
    close(qr.RotorEstimator().run([pub]).result()[0].data.evs, [1, -1, -1])
    qc.measure_all()
    moved = transpile(qc, seed_transpiler=1, **options)
    for backend in (None, AER):
        assert qr.sample(moved, 1, backend=backend)["meas"].tolist() == [[0, 1, 1]]
    with pytest.raises(ValueError, match="before transpile"):
        qr.sample(moved, 1, initial=((1, 0, 0), ()))


TOOLS = {
    "dag": lambda qc: dag_to_circuit(circuit_to_dag(qc)),
    "remove_final_measurements": lambda qc: qc.measure_all(inplace=False).remove_final_measurements(
        inplace=False
    ),
    "to_gate": lambda qc: QuantumCircuit(*qc.qregs).compose(qc.to_gate()),
    "wrap": lambda qc: QuantumCircuit(*qc.qregs).compose(qc, wrap=True).decompose(),
    "repeat": lambda qc: qc.inverse().compose(qc.repeat(2)),
    "power": lambda qc: qc.power(2).compose(qc.inverse()),
    "reverse_ops": lambda qc: qc.reverse_ops().reverse_ops(),
}


@pytest.mark.parametrize("tool", TOOLS)
def test_qiskits_tools_keep_the_state(tool):
    qc = qr.to_qiskit(sc.random_circuit(2, [1, 2], 8, seed=2))
    states = [qr.simulate(own, tolerance=None) for own in (qc, TOOLS[tool](qc))]
    close(states[0].overlap(states[1]), 1)


def test_more_habits():
    qc, q, link = blank(1, 1)
    qc.x(q)
    qc.append(qr.CShift(-1), [q[0], link])
    assert Operator(
        qasm2.loads(qasm2.dumps(qc), custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    ).equiv(qc)
    close(qr.simulate(qc.tensor(QuantumCircuit(qr.RotorRegister(2)))).amplitude((1,), (0, -1)), 1)
    with pytest.raises(ValueError, match="backend=AerSimulator"):
        qr.simulate(qc.decompose())
    close(qr.simulate(qc.decompose(), backend=AER).fidelity(qr.simulate(qc)), 1)
    close(qr.simulate(qc.reverse_bits()).amplitude((1,), (-1,)), 1)
    qr.measure(qc, link, key="m")
    (result,) = StatevectorSampler().run([qc], shots=1).result()
    assert qr.decode(qc, result).samples["m"].tolist() == [[-1]]
    assert "measure mod 3" in str(
        qr.to_qiskit(dynamic_circuit()).draw("text", fold=-1, cregbundle=False)
    )


@both
def test_a_circuit_that_prepares_its_state_takes_no_other(backend):
    model = gauge.Model(gauge.Lattice.square(sites=(2,)), g2=1.0, mass=1.0, kappa=1.0, cutoff=1)
    with pytest.raises(ValueError, match="prepares its own"):
        qr.simulate(qr.to_qiskit(model.trotter_circuit(0.1, 1)), ((0, 0), (0,)), backend=backend)


@pytest.mark.parametrize("form", ["sum", "list", "controlled"])
def test_a_pauli_evolution_is_exact_while_its_time_is_unbound(form):
    parts = [SparsePauliOp(["IXZ", "III"], [0.7, 0.2]), SparsePauliOp("IZI", 1.1)]
    gate = PauliEvolutionGate(parts if form == "list" else sum(parts), Parameter("t"))
    qc = QuantumCircuit(4)
    qc.h([0, 1])
    before = Statevector(qc)
    matrix = Operator(expm(-0.9j * sum(parts).to_matrix()))
    if form == "controlled":
        qc.append(gate.control(), [1, 2, 0, 3])
        expected = before.evolve(UnitaryGate(matrix).control(annotated=True), [1, 2, 0, 3])
    else:
        qc.append(gate, [2, 0, 3])
        expected = before.evolve(matrix, [2, 0, 3])
    state = sc.simulate(qr.from_qiskit(qc).bind({"t": 0.9}))
    close(state.to_array().ravel(), expected.reverse_qargs().data)


UNROLLABLE = {
    "qubit error": lambda qc, q, r: qr.measure(qc, q, key="m", error=sc.noise.ReadoutError(0.3)),
    "rotor error": lambda qc, q, r: qr.measure(qc, r, key="m", error=sc.noise.ReadoutError(0.3)),
    "modulo": lambda qc, q, r: qr.measure(qc, r, key="m", modulo=2),
    "postselect": lambda qc, q, r: qr.postselect(qc, q, values=1),
    "angle": lambda qc, q, r: qr.measure_angle(qc, r, key="m"),
}


@pytest.mark.parametrize("kind", UNROLLABLE)
def test_an_unrolled_measurement_is_refused(kind):
    qc, q, link = blank(1, 1)
    qc.h(q)
    UNROLLABLE[kind](qc, q, link)
    qr.measure(qc, link, key="last")
    assert qr.sample(qc, 2, 1, AER)["last"].tolist() == [[0], [0]]
    for unrolled in (transpile(qc, AER), qc.decompose()):
        with pytest.raises(ValueError, match="has unrolled the circuit"):
            qr.sample(unrolled, 2, 1, AER)


def test_a_wrong_key_after_a_postselection_is_named():
    qc, q, link = blank(1, 1)
    qr.postselect(qc, q, values=0)
    with pytest.raises(ValueError, match="no earlier measurement has key='s'"):
        qr.append(qc, qr.RotorX(1), [link], when={"s": 1})
    with pytest.raises(ValueError, match="postselect uses"):
        qr.measure(qc, q, key="rotor_select7")


@pytest.mark.parametrize("backend", [None, AER], ids=["ours", "aer"])
def test_a_statevector_as_initial_state_is_in_qiskits_order(backend):
    qc, q, link = blank(2, 2)
    prepare = qc.copy()
    prepare.x(q[0])
    prepare.append(qr.PrepareRotor({-2: 0.6, 1: 0.8j}), [link])
    state = qr.simulate(qc, Statevector(prepare), backend=backend)
    close([state.amplitude((1, 0), (ell,)) for ell in (-2, 1)], [0.6, 0.8j])
    for label, message in (("10000", "unused codes"), ("00", "dimension 4")):
        with pytest.raises(ValueError, match=message):
            qr.simulate(qc, Statevector.from_label(label), backend=backend)


def test_a_backend_without_a_state_vector_is_refused():
    with pytest.raises(ValueError, match="DensityMatrix"):
        qr.simulate(blank(1, 1)[0], backend=QuickAer(method="density_matrix"))


def test_decode_takes_a_samplers_whole_result():
    qc, _, link = blank(0, 1)
    qc.append(qr.RotorX(-1), [link])
    qr.measure(qc, link, key="m")
    sampler = qr.RotorSampler(default_shots=1)
    assert qr.decode(qc, sampler.run([qc]).result()).samples["m"].tolist() == [[-1]]
    with pytest.raises(ValueError, match="2 runs"):
        qr.decode(qc, sampler.run([qc, qc]).result())


def test_a_condition_on_a_code_instead_of_a_momentum_warns():
    qc, q, link = blank(1, 2)
    qr.measure(qc, link, key="x")
    with pytest.warns(UserWarning, match="never is at cutoff 2"):
        qr.append(qc, qr.QubitGate("X"), [q[0]], when={"x": 7})


def test_a_core_gate_points_to_the_adapters():
    with pytest.raises(TypeError, match="pass a gate of qiskit_rotor"):
        qr.append(QuantumCircuit(link := qr.RotorRegister(1)), sc.RotorX(1), [link])
    with pytest.raises(TypeError, match=r"use qiskit_rotor\.RotorX"):
        QuantumCircuit(link).append(sc.RotorX(1), [link])


@pytest.mark.parametrize(
    "name",
    ["save_bit", "save_state", "kraus", "quantum_channel", "initialize", "rotor_x", "barrier"],
)
def test_a_sub_circuit_runs_whatever_its_name(name):
    part = QuantumCircuit(1, name=name)
    part.x(0)
    qc = QuantumCircuit(2, 2)
    qc.append(part.to_instruction(), [0])
    qc.measure(0, 0)
    with qc.if_test((0, 1)):
        qc.append(part.to_instruction(), [1])
    qc.measure(1, 1)
    assert qr.sample(qc, 1)["c"].tolist() == [[1, 1]]


def test_an_unknown_save_instruction_is_not_dropped():
    qc = QuantumCircuit(1)
    qc.append(Instruction("save_bit", 1, 0, []), [0])
    with pytest.raises(ValueError, match="'save_bit'"):
        qr.simulate(qc)


def test_a_label_given_before_the_cutoff_is_kept():
    qc, q, link = blank(1, 1)
    qc.append(qr.RotorX(1).control(label="mine"), [q[0], link])
    assert qc.data[0].operation.label == "mine"
