"""Gates in whole circuits, and bad input at the gate and at append."""

import pydoc

import numpy as np
import pytest
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter
from qiskit.circuit.library import RXGate
from qiskit.quantum_info import Operator, Statevector

import qiskit_rotor as qr
import shared_core as sc
from tests.gate_cases import CASES, repeats_gates
from tests.qiskit_adapter.helpers import blank, close, codes, run, transpiled


def mixed_circuit():
    qc, q, first, second = blank(2, 2, 1)
    qc.global_phase = 0.3
    qc.h(q[0])
    qc.append(qr.Cosine(0.8), [first])
    qc.append(qr.Hopping(0.6, 0.2), [q[1], q[0], second])
    qc.append(qr.SUM(), [first, second])
    qc.append(qr.PowerOracle(RXGate(0.4)), [q[1], first])
    return qc


@pytest.mark.parametrize("annotated", [False, True])
def test_a_whole_circuit_under_a_control(annotated):
    inner = mixed_circuit()
    qc = QuantumCircuit(1 + inner.num_qubits)
    qc.h(0)
    qc.append(inner.to_gate().control(annotated=annotated), qc.qubits)
    expected = np.stack([np.eye(2**inner.num_qubits)[0], Statevector(inner).data], axis=1)
    close(run(transpiled(qc, 1)), expected.ravel() / np.sqrt(2), 1e-10)


def test_a_circuit_composed_with_its_inverse():
    qc = mixed_circuit()
    close(run(transpiled(qc.compose(qc.inverse()), 2)), np.eye(2**qc.num_qubits)[0])


def test_a_statevector_too_wide_for_a_matrix():
    qc, _, first, second = blank(0, 40, 20)
    qc.append(qr.RotorX(-33), [first])
    qc.append(qr.SUM(), [first, second])
    assert Statevector(qc).data[-33 % 128 + (8 << 7)] == pytest.approx(1, abs=1e-11)


def test_one_symbolic_circuit_bound_twice():
    qc, _, first, second = blank(0, 2, 2)
    qc.append(qr.RotorX(2), [first])
    qc.append(qr.RotorX(-1), [second])
    qc.append(qr.CPHS(Parameter("a")), [first, second])
    for circuit in (transpiled(qc, 2), qc):
        for angle, phase in ((np.pi / 4, -1j), (np.pi / 2, -1)):
            bound = circuit.assign_parameters([angle])
            state = Statevector(bound).data if circuit is qc else run(bound)
            assert state[2 + (7 << 3)] == pytest.approx(phase)


def test_one_gate_serves_rotors_of_any_cutoff_and_numpy_numbers():
    qc, _, first, second = blank(0, 1, 4)
    gate = qr.Displacement(np.int64(1), np.float32(0.5))
    qc.append(gate, [first])
    qc.append(gate, [second])
    valid = codes(0, [1, 4])
    expected = np.kron(*(sc.Displacement(1, 0.5).matrix([cutoff]) for cutoff in (1, 4)))
    close(Operator(qc).data[np.ix_(valid, valid)], expected)


def test_help_shows_the_arguments_and_the_formula():
    text = pydoc.render_doc(qr.Hopping, renderer=pydoc.plaintext)
    # From Python 3.13, a long signature has a line for each argument.
    text = text.replace("(\n |      ", "(")
    assert all(part in text for part in ("Hopping(t:", "delta", "cutoff:", "Gauge-covariant"))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: qr.RotorX(0.5), "m must be an integer"),
        (lambda: qr.RotorX(Parameter("m")), "m must be an integer"),
        (lambda: qr.RotorZ(float("nan")), "phi"),
        (lambda: qr.RotorZ(), "phi"),
        (lambda: qr.RotorX(1, cutoff=-1), "cutoff"),
        (lambda: qr.RotorX(1, cutoff=1.5), "cutoff"),
        (lambda: qr.Gamma("Q"), "pauli"),
        (lambda: qr.PowerOracle([[1, 1], [0, 1]]), "unitary"),
        (lambda: qr.PowerOracle(RXGate(Parameter("a"))), "unbound"),
        (lambda: qr.LatticeMap([[2, 0], [0, 1]]), "GL"),
        (lambda: qr.Evolution(sc.shift(0, 1), 0.1), "Hermitian"),
        (lambda: qr.PrepareRotor({3: 1}, cutoff=2), "cutoff"),
        (lambda: qr.RotorSwap(cutoff=(1, 2)), "cutoff"),
        (lambda: qr.RotorX(1).to_matrix(), "cutoff="),
        (lambda: qr.RotorZ(Parameter("a"), cutoff=1).to_matrix(), "unbound"),
        (lambda: qr.RotorX(1).control(ctrl_state=2), "ctrl_state"),
    ],
)
def test_bad_arguments(build, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build()


@pytest.mark.parametrize(
    ("gate", "operands", "message"),
    [
        (qr.RotorX(1), lambda q, a, b: [q[0]], r"the qubit q\[0\]"),
        (qr.Gamma(), lambda q, a, b: [a, b], "the rotor r0"),
        (qr.Gamma(), lambda q, a, b: [q[0]], "1 operand"),
        (qr.SUM(), lambda q, a, b: [a, a], "r0_L2 twice"),
        (qr.RotorX(1), lambda q, a, b: [a[:2]], "part of rotor"),
        (qr.RotorX(1, cutoff=2), lambda q, a, b: [b], "built for cutoff 2"),
        (qr.RotorSwap(), lambda q, a, b: [a, b], "cutoff"),
        (qr.PrepareRotor({3: 1}), lambda q, a, b: [a], "r0_L2"),
        (qr.RotorX(sc.outcome("s")), lambda q, a, b: [a], "qiskit_rotor.append"),
    ],
)
def test_bad_operands_leave_the_circuit_alone(gate, operands, message):
    qc, *registers = blank(1, 2, 3)
    with pytest.raises(ValueError, match=message):
        qc.append(gate, operands(*registers))
    assert not qc.data


def test_a_plain_register_is_no_rotor():
    qc = QuantumCircuit(register := QuantumRegister(3, "q"))
    with pytest.raises(ValueError, match="RotorRegister"):
        qc.append(qr.RotorX(1), [register])


def test_binding_nan_is_refused():
    qc, _, link = blank(0, 2)
    qc.append(qr.RotorZ(Parameter("a")), [link])
    with pytest.raises((ValueError, RuntimeError, TypeError), match=r"(?i)nan|finite"):
        qc.assign_parameters([float("nan")])


@pytest.mark.parametrize("core", [gate for gate, _ in CASES], ids=lambda gate: gate.name)
def test_a_gate_has_the_arguments_of_its_core_gate(core):
    circuit = sc.Circuit(core.num_qubits, next(own for gate, own in CASES if gate is core))
    circuit.append(core, range(core.num_qubits), range(core.num_rotors))
    gate = qr.to_qiskit(circuit).data[0].operation
    if repeats_gates(core) and core.num_rotors > 1:
        # Its unitary is a core gate, which has no ``core``.
        assert qr.PowerOracle(**gate.arguments).core == core
    elif isinstance(gate, qr.RotorGate):
        found = {name: getattr(gate, name) for name in core.arguments}
        assert type(core)(**{k: getattr(v, "core", v) for k, v in found.items()}) == core
        assert gate.num_rotors == core.num_rotors


def test_symbolic_arguments_come_back_as_qiskits_and_follow_binding():
    t, (qc, q, link) = Parameter("t"), blank(1, 2)
    assert (qr.CShift(2).m, qr.Gamma("XZ").pauli, qr.Cosine(t / 2).t) == (2, "XZ", t / 2)
    assert (qr.Cosine(t / 2).arguments["t"], qr.Cosine(t / 2).parameters) == (t / 2, {t})
    assert qr.CShift(2).is_clifford() is sc.CShift(2).is_clifford()
    assert qr.RotorZ(t).control().gate == qr.RotorZ(t)
    qc.append(qr.MQR({1: 2 * t}), [q[0], link])
    assert qc.data[0].operation.theta == {1: 2 * t}
    assert qc.assign_parameters([0.25]).data[0].operation.theta == {1: 0.5}
    with pytest.raises(AttributeError, match="several core gates"):
        _ = qr.CShift(2).power(3).m
