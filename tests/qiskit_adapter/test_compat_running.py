"""What running a circuit assumes of Qiskit and Aer beyond their documentation."""

import logging

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.circuit import Barrier, Gate, Parameter, library
from qiskit.circuit.classical import expr
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, random_unitary
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import RemoveIdentityEquivalent
from qiskit_aer import AerSimulator
from qiskit_aer import noise as aer_noise

from qiskit_rotor import _compat
from tests.qiskit_adapter.helpers import AER, QuickAer, close
from tests.qiskit_adapter.test_backend_runs import flips, mps
from tests.qiskit_adapter.test_compat import alone


def outcome(qc, backend):
    (bits,) = backend.run(qc.measure_all(inplace=False), shots=4).result().get_counts()
    return bits


def test_aer_runs_our_diagonal_and_the_optimizer_leaves_it():
    values = np.exp([0, 1e-9j, 2e-9j, 0])
    qc = alone(_compat.NarrowDiagonal(values.tolist()))
    close(Operator(qc).data, np.diag(values))
    qc = QuantumCircuit(2).compose(library.HGate(), [0]).compose(qc)
    qc.save_statevector()
    state = AER.run(transpile(qc, AER, optimization_level=3)).result().get_statevector()
    close(state.data, [*(values[:2] / 2**0.5), 0, 0], 1e-14)


def test_the_optimizer_merges_only_narrow_gates():
    for width, left in ((_compat.NARROW, 0), (_compat.NARROW + 1, 3)):
        qc = QuantumCircuit(width)
        for seed in (1, 2):
            qc.unitary(random_unitary(2**width, seed), qc.qubits)
        qc.unitary(Operator(qc).adjoint(), qc.qubits)
        assert len(transpile(qc, AER, optimization_level=3)) == left


def test_the_optimizer_keeps_the_smallest_rotation():
    qc = QuantumCircuit(2)
    qc.rz(0.3, 0)
    qc.cx(0, 1)
    qc.rz(_compat.SMALLEST_ROTATION - 0.3, 0)
    close(Operator(transpile(qc, basis_gates=["cx", "rz", "sx"])).data, Operator(qc).data)


def test_the_optimizer_asks_for_no_matrix_of_a_gate_with_an_expression():
    asked = []

    class Spy(Gate):
        def to_matrix(self):
            asked.append(float(self.params[0]))
            return np.eye(8)[::-1].astype(complex)

    for value in (1.0, _compat.constant(2.0)):
        RemoveIdentityEquivalent()(alone(Spy("spy", 3, [value])))
    assert set(asked) == {1.0}


def test_an_error_location_takes_the_error_of_its_label_and_needs_no_routing():
    backend = QuickAer(noise_model=flips("own", error="XIX"), coupling_map=CouplingMap.from_line(3))
    for label, bits in (("own", "101"), ("other", "000")):
        qc = alone(_compat.ErrorLocation(3, label)).measure_all(inplace=False)
        assert backend.run(transpile(qc, backend), shots=1).result().get_counts() == {bits: 1}


@pytest.mark.parametrize(
    "method", ["automatic", "statevector", "density_matrix", "matrix_product_state"]
)
def test_a_noisy_target_of_aers_is_known_by_its_instructions(method):
    for model in (None, flips("own")):
        backend = AerSimulator(method=method, noise_model=model)
        assert _compat.is_aer(backend)
        assert _compat.is_noisy_aer(backend.operation_names) == (model is not None)
    device = GenericBackendV2(2)
    assert not _compat.is_aer(device)
    assert not _compat.is_noisy_aer(device.operation_names)


def test_an_error_on_given_wires_replaces_the_general_one():
    model, local = flips("x"), aer_noise.pauli_error([("Z", 1)])
    model.add_quantum_error(local, "x", [1], warnings=False)
    assert _compat.aer_error(model, "x", (1,)) == local
    assert _compat.aer_error(model, "x", (0,)) == aer_noise.pauli_error([("X", 1)])
    assert _compat.aer_error(model, "y", (1,)) is None
    qc = QuantumCircuit(2)
    qc.x([0, 1])
    assert outcome(qc, QuickAer(noise_model=model)) == "10"


def test_a_gate_with_a_label_misses_the_error_of_its_name_even_once_bound():
    qc = alone(library.RXGate(Parameter("t"), label="own")).assign_parameters([np.pi])
    assert outcome(qc, QuickAer(noise_model=flips("rx"))) == "1"


@pytest.mark.parametrize("level", [0, 1])
def test_a_barrier_keeps_its_label_and_the_order_of_its_wires(level):
    qc = alone(Barrier(3, "first"))
    qc.append(Barrier(3, "second"), [2, 0, 1])
    qc.measure_all()
    options = {"optimization_level": level, "initial_layout": [3, 1, 0]}
    done = transpile(qc, GenericBackendV2(4, seed=1), **options)
    found = {i.label: [done.find_bit(wire).index for wire in i.qubits] for i in done.data}
    assert (found["first"], found["second"]) == ([3, 1, 0], [0, 3, 1])


def test_aer_inverts_an_integer_as_a_truth_value():
    for test, wrong in ((expr.logic_not, True), (lambda bits: expr.equal(bits, 0), False)):
        qc = QuantumCircuit(1)
        qc.add_register(bits := ClassicalRegister(2))
        with qc.if_test(test(bits)):
            qc.x(0)
        assert _compat.aer_misreads(qc.data[0].operation) == wrong
        assert outcome(qc, AER) == ("0 00" if wrong else "1 00")


def test_aer_refuses_by_an_estimate_which_an_option_lifts(caplog):
    qc = QuantumCircuit(70)
    for wire in range(16):
        qc.unitary(np.eye(4), [wire, wire + 35])
    qc.measure_all()
    backend = mps(max_memory_mb=1)
    with _compat.unlogged_refusals():
        assert _compat.lacks_memory(backend.run(qc, shots=1).result().status)
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]
    backend.run(qc, shots=1).result()
    assert _compat.lacks_memory(caplog.text)
    assert backend.run(qc, shots=1, max_memory_mb=1 << 60).result().get_counts() == {"0" * 70: 1}
