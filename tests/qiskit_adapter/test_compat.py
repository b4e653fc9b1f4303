"""What the adapter assumes of Qiskit and Aer beyond their documentation."""

import copy
import io

import numpy as np
import pytest
from qiskit import QuantumCircuit, QuantumRegister, qasm2, qasm3, qpy, transpile
from qiskit.circuit import Gate, Instruction, Parameter, Qubit, library
from qiskit.quantum_info import Kraus, Pauli, SuperOp
from qiskit_aer import library as aer_library
from qiskit_aer import noise as aer_noise

import qiskit_rotor as qr
from qiskit_rotor import _compat


def reloaded(qc):
    qpy.dump(qc, file := io.BytesIO())
    return qpy.load(io.BytesIO(file.getvalue()))[0]


def alone(operation):
    qc = QuantumCircuit(operation.num_qubits)
    qc.append(operation, qc.qubits)
    return qc


def test_a_qubit_knows_its_register():
    register = QuantumRegister(2, "link_L1")
    assert _compat.register_of(QuantumCircuit(register).qubits[1]) == register
    assert _compat.register_of(Qubit()) is None


def test_an_unchecked_append_keeps_the_operation_and_its_parameters():
    qc, gate = QuantumCircuit(2, 1), Instruction("own", 1, 1, [t := Parameter("t")])
    _compat.append_unchecked(qc, gate, qc.qubits[1:], qc.clbits)
    assert qc.data[0].operation is gate
    assert (qc.data[0].qubits, list(qc.parameters)) == ((qc.qubits[1],), [t])


def test_open_blocks_show_their_instructions():
    qc = QuantumCircuit(1, 1)
    with qc.for_loop(range(2)):
        qc.measure(0, 0)
        with qc.if_test((0, 1)):
            qc.x(0)
            outer, inner = _compat.open_blocks(qc)
            assert (len(outer), outer[0].clbits, inner[0].name) == (1, (qc.clbits[0],), "x")
    assert _compat.open_blocks(qc) == []


def test_the_optimizer_leaves_a_gate_with_a_constant_expression():
    value = _compat.constant(1e-9)
    assert (value.numeric(), value.parameters) == (1e-9, set())
    qc = alone(qr.RotorZ(1e-9, cutoff=1))
    assert transpile(qc, qr.RotorBackend(), optimization_level=3).count_ops() == {"rotor_z": 1}


def test_qpy_keeps_the_long_name_of_an_empty_register_in_a_definition():
    gate, register = Gate("own", 1, []), QuantumRegister(0, "x" * (_compat.LONGEST_NAME + 100))
    gate.definition = QuantumCircuit(QuantumRegister(1), register)
    assert reloaded(alone(gate)).data[0].operation.definition.qregs[1].name == register.name


def test_qpy_returns_a_custom_gate_as_a_plain_one_whose_inverse_is_named_dg():
    gate = reloaded(alone(qr.RotorX(1, cutoff=1))).data[0].operation
    assert (type(gate), gate.name, gate.inverse().name) == (Gate, "rotor_x", "rotor_x_dg")
    assert gate.inverse().definition.qregs == gate.definition.qregs


@pytest.mark.parametrize("name", [name for name in dir(aer_library) if name.startswith("Save")])
def test_each_of_aers_saves_is_known(name):
    arguments = (1, [0]) if "Amplitudes" in name else (Pauli("Z"),) if "Expect" in name else (1,)
    assert _compat.is_aer_save(save := getattr(aer_library, name)(*arguments))
    assert not _compat.is_aer_save(QuantumCircuit(1, name=save.name).to_instruction())


def test_a_save_is_known_after_qpy():
    assert _compat.is_aer_save(reloaded(alone(aer_library.SaveStatevector(1))).data[0].operation)


@pytest.mark.parametrize(
    "error", [aer_noise.amplitude_damping_error(0.3), aer_noise.pauli_error([("XY", 1)])]
)
def test_a_channel_gives_its_kraus_operators(error):
    assert SuperOp(Kraus(_compat.kraus_operators(error.to_instruction()))) == SuperOp(error)


def test_qiskits_kraus_instruction_holds_its_operators():
    operators = [np.diag([1.0, 0]), np.diag([0, 1.0])]
    np.testing.assert_equal(_compat.kraus_operators(Kraus(operators).to_instruction()), operators)


@pytest.mark.parametrize("dumps", [qasm2.dumps, qasm3.dumps])
def test_the_exporters_ask_a_gate_what_to_write(dumps):
    class Own(_compat.ExportedAs, Gate):
        def _exported(self):
            gate = Gate("own", 1, [])
            gate.definition = alone(library.SdgGate())
            return gate

    assert "sdg" in dumps(alone(Own("own", 1, [])))


def test_append_converts_an_object_and_lets_it_choose_its_width():
    qc = QuantumCircuit(narrow := qr.RotorRegister(1), wide := qr.RotorRegister(7))
    for register in (narrow, wide):
        qc.append(qr.RotorX(1), [register])
    assert [item.operation.num_qubits for item in qc.data] == [2, 4]


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda gate: gate.copy()])
def test_a_copy_of_a_gate_has_its_own_params(duplicate):
    gate = qr.RotorZ(0.5, cutoff=3)
    duplicate(gate).params[0] = 1.0
    assert gate.params == [0.5]


def test_a_register_is_complete_after_new_and_equal_by_name_and_size():
    link, plain = qr.RotorRegister(3, "link"), QuantumRegister(3, "link_L3")
    assert (link, list(link)) == (plain, list(plain))


@pytest.mark.parametrize(
    "formula",
    [
        lambda p, q: 1 + 2**p,
        lambda p, q: 2.5 ** (p + 1) - q**2,
        lambda p, q: (q + 1) ** (p * q),
        lambda p, q: 3 / (2 - p * q),
        lambda p, q: p * q - np.sin(q + 2) / p,
    ],
)
def test_an_expression_reaches_sympy(formula):
    found = _compat.sympified(formula(Parameter("p"), Parameter("q")))
    assert float(found.subs({"p": 0.3, "q": 0.7})) == pytest.approx(formula(0.3, 0.7), rel=1e-14)
