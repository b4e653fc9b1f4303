"""Oracles of wide circuits and of rotors, energies and orders, in Qiskit and in Cirq."""

import io
import pickle

import cirq
import numpy as np
import pytest
import sympy
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from qiskit_aer import AerSimulator
from scipy.linalg import expm

import cirq_rotor as cr
import qiskit_rotor as qr
import shared_core as sc
from shared_core import gauge, qpe
from shared_core.hardware import powers, wide_gates
from tests.gate_cases import repeats_gates
from tests.qpe.draws import distance
from tests.qpe.unitaries import UNITARIES

PAULIS = SparsePauliOp(["ZIXY", "IIZZ", "XXII", "IYIZ", "IIII"], [0.4, 0.9, -0.3, 0.2, 1.5])
Q = cirq.LineQubit.range(4)
PAULI_SUM = 0.4 * cirq.Z(Q[3]) * cirq.X(Q[1]) + cirq.Y(Q[0]) * cirq.Z(Q[2]) - 0.7 * cirq.Z(Q[1]) + 2


def close(actual, expected, atol=1e-10):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=atol)


def qiskit_layer(qubits):
    qc = QuantumCircuit(qubits, global_phase=0.3)
    for q in range(qubits):
        qc.ry(0.2 + q, q)
    for q in range(qubits - 1):
        qc.cx(q, q + 1)
    return qc


def with_oracle(gate, qubits, cutoff):
    qc = QuantumCircuit(qubits)
    qc.add_register(link := qr.RotorRegister(cutoff))
    qc.append(gate, [*range(qubits), link])
    return qc


@pytest.mark.parametrize(
    "source", [qiskit_layer(4), qiskit_layer(4).to_gate(), PauliEvolutionGate(PAULIS, 0.3)]
)
def test_a_wide_qiskit_unitary_is_held_and_acts_as_its_matrix(source):
    is_evolution = isinstance(source, PauliEvolutionGate)
    matrix = expm(-0.3j * PAULIS.to_matrix()) if is_evolution else Operator(source).data
    gate = qr.PowerOracle(source)
    assert repeats_gates(gate.core)
    close(gate.unitary, matrix)
    qc, expected = (with_oracle(own, 4, 1) for own in (gate, qr.PowerOracle(matrix)))
    close(qr.from_qiskit(qc).matrix(), qr.from_qiskit(expected).matrix())
    qpy.dump(qc, file := io.BytesIO())
    (loaded,) = qpy.load(io.BytesIO(file.getvalue()))
    assert qr.restore(loaded).data[0].operation == qc.data[0].operation
    assert pickle.loads(pickle.dumps(qc)) == qc


def test_repeats_on_hardware_equal_the_oracle():
    qc = with_oracle(qr.PowerOracle(qiskit_layer(6)), 6, 3)
    lowered = transpile(qc, basis_gates=["cx", "u"], optimization_level=0)
    assert lowered.count_ops()["cx"] <= 574
    matrix = Operator(qiskit_layer(6)).data
    for ell in (-3, 2):
        found = Statevector.from_int((ell % 8 << 6) + 5, 512).evolve(lowered).data.reshape(8, 64)
        close(found[ell], np.linalg.matrix_power(matrix, -ell)[:, 5])


@pytest.mark.parametrize("name", UNITARIES)
def test_controlled_powers_bit_by_bit(name, monkeypatch):
    """These are what a unitary too wide to diagonalize gets, on hardware and on Aer."""
    for module in (powers, wide_gates):
        monkeypatch.setattr(module, "WIDEST_EIGENBASIS", 0)
    unitary, cutoffs = UNITARIES[name]
    gate = sc.Controlled(sc.PowerOracle(unitary))
    circuit = sc.Circuit(gate.num_qubits, [*cutoffs, 2])
    for q in range(gate.num_qubits):
        circuit.append(sc.PauliRotation("X", 1.0 + q), [q])
    for j in range(gate.num_rotors):
        circuit.append(sc.Cosine(2.0), rotors=[j])
    circuit.append(gate, range(gate.num_qubits), range(gate.num_rotors))
    expected, qc = sc.simulate(circuit, tolerance=None).to_array(), qr.to_qiskit(circuit)
    close(qr.simulate(qc, backend=AerSimulator()).to_array(), expected)
    lowered = transpile(qc, basis_gates=["cx", "u"], optimization_level=0)
    close(Statevector(lowered).data, Statevector(qc).data)


def test_a_tolerance_is_shared_among_the_repeats(monkeypatch):
    monkeypatch.setattr(powers, "WIDEST_EIGENBASIS", 0)
    link, counter = cr.Rotor("a", cutoff=7), cr.Rotor("b", cutoff=1)
    step = cirq.Circuit(cr.Cosine(0.05).on(link), cr.QUAD(0.3).on(link))
    circuit = cirq.Circuit(cr.PowerOracle(step).on(link, counter))
    exact, rough = (cr.to_qubits(circuit, tolerance).circuit for tolerance in (None, 1e-2))
    valid = [i for i in range(64) if i >> 2 != 1 and i & 3 != 1]
    assert 1e-9 < np.linalg.norm((cirq.unitary(exact) - cirq.unitary(rough))[:, valid], 2) < 1e-2


def test_a_wide_cirq_circuit_is_held_and_acts_as_its_matrix():
    source = cirq.Circuit(cirq.H(Q[2]), cirq.CX(Q[2], Q[0]), cirq.ISWAP(Q[3], Q[1]) ** 0.3)
    gate = cr.PowerOracle(source, cutoff=1)
    assert repeats_gates(gate.core)
    close(gate.unitary, cirq.unitary(source))
    close(cirq.unitary(gate), cirq.unitary(cr.PowerOracle(cirq.unitary(source), cutoff=1)))
    assert cirq.read_json(json_text=cirq.to_json(gate), resolvers=cr.JSON_RESOLVERS) == gate
    values, vectors = np.linalg.eig(cirq.unitary(source))
    result = cr.qpe.estimate(source, vectors[:, 3], qpe.cosine_probe(15), seed=1)
    assert distance(result.phase, np.angle(values[3])) < 0.01


def test_a_gauge_circuit_is_a_target_in_both():
    model = gauge.Model(gauge.Lattice.square(sites=(2,)), g2=1.0, mass=0.5, kappa=1.0, cutoff=1)
    step, probe = model.trotter_circuit(0.4, 4, initial=None), qpe.cosine_probe(7)
    arguments = model.ground_state(), probe, 1000, 1
    for result in (
        qr.qpe.estimate(qr.to_qiskit(step), *arguments, tolerance=None),
        qr.qpe.estimate(qr.to_qiskit(step), *arguments, backend=AerSimulator()),
        cr.qpe.estimate(cr.to_cirq(step), *arguments, tolerance=None),
        cr.qpe.estimate(cr.to_cirq(step), *arguments, simulator=cirq.Simulator()),
    ):
        assert distance(result.phase, -0.4 * model.energies()[0]) < 0.02
    wires = sorted(cr.qpe.circuit(cr.to_cirq(step), probe).all_qubits())
    assert [wire.name for wire in wires if isinstance(wire, cr.Rotor)] == ["r0", "r1"]


def test_a_permutation_follows_each_sdks_order():
    images = [1, 2, 0, 3, 7, 5, 6, 4]
    for adapter, convert in ((qr, qr.from_qiskit), (cr, cr.from_cirq)):
        built = (
            convert(adapter.qpe.circuit(unitary, qpe.cosine_probe(1), None)).matrix()
            for unitary in (images, np.eye(8)[:, images])
        )
        close(*built)


def test_pauli_sums_become_operators():
    op = PAULIS + SparsePauliOp(["IXII", "IIIZ"], [1e-13, 2j])
    close(
        qr.from_sparse_pauli_op(op).to_sparse([]).toarray(),
        Operator(op).reverse_qargs().data,
        1e-15,
    )
    assert qr.from_sparse_pauli_op(SparsePauliOp("IIX")).num_qubits == 3
    symbolic = SparsePauliOp(["XI", "IZ"], np.array([2 * Parameter("a"), 1], dtype=object))
    assert qr.from_sparse_pauli_op(symbolic).bind({"a": 3}) == 6 * sc.pauli("X", [1]) + sc.pauli(
        "Z"
    )
    total = PAULI_SUM + 2j * cirq.X(Q[0])
    for qubits in (None, [Q[2], cirq.q("idle"), Q[0], Q[3], Q[1]]):
        close(cr.from_pauli_sum(total, qubits).to_sparse([]).toarray(), total.matrix(qubits or Q))
    with pytest.raises(ValueError, match="not among the qubits"):
        cr.from_pauli_sum(total, Q[:2])
    with pytest.raises(ValueError, match="symbols"):
        cr.from_pauli_sum(cirq.PauliString({Q[0]: cirq.X}, coefficient=sympy.Symbol("a")))
    for convert in (qr.from_sparse_pauli_op, cr.from_pauli_sum):
        with pytest.raises(TypeError, match="Pauli"):
            convert(np.eye(2))


@pytest.mark.parametrize("own", [False, True])
def test_energies_and_orders_in_both(own):
    for adapter, h, matrix, options in (
        (qr, PAULIS, PAULIS.to_matrix(), {"backend": AerSimulator()}),
        (cr, PAULI_SUM, PAULI_SUM.matrix(Q), {"simulator": cirq.Simulator()}),
    ):
        values, vectors = np.linalg.eigh(matrix)
        state, options = vectors[:, [0, -1]] @ [0.8, 0.6], options if own else {}
        result = adapter.qpe.energy(h, state, 0.03, seed=1, **options)
        assert result.energies == pytest.approx(values[[0, -1]], abs=0.03)
        assert result.weights == pytest.approx([0.64, 0.36], abs=0.05)
        assert adapter.qpe.order(3, 7, seed=1, **options) == 6


def test_a_wide_unitary_is_read_back_as_a_matrix_that_rebuilds_the_gate():
    line = cirq.Circuit(cirq.H(Q[2]), cirq.CX(Q[2], Q[0]), cirq.ISWAP(Q[3], Q[1]) ** 0.3)
    for kind, source, matrix in (
        (qr.PowerOracle, qiskit_layer(4), Operator(qiskit_layer(4)).data),
        (cr.PowerOracle, line, cirq.unitary(line)),
    ):
        for gate, expected in ((kind(source), matrix), (kind(source).inverse(), matrix.conj().T)):
            for owner in (gate, gate.core):
                for found in (owner.unitary, owner.arguments["unitary"]):
                    assert (type(found), found.flags.writeable) == (np.ndarray, False)
                    close(found, expected)
                assert type(owner)(**owner.arguments) == owner
            assert not repeats_gates(kind(gate.unitary.copy()).core)


def test_a_wide_unitary_gets_the_clifford_verdict_of_its_matrix():
    flips = QuantumCircuit(9)
    flips.x(range(9))
    assert qr.PowerOracle(flips).is_clifford()
    flips.h(0)
    flips.x(0)
    assert not qr.PowerOracle(flips).is_clifford()
    assert not qr.PowerOracle(qiskit_layer(12)).is_clifford()


def test_nothing_but_reading_it_back_builds_the_matrix_of_a_wide_unitary():
    qc = with_oracle(qr.PowerOracle(qiskit_layer(24)), 24, 1)
    core = qr.from_qiskit(qc)
    line = cr.to_cirq(core)
    assert sc.loads(sc.dumps(core)) == core == pickle.loads(pickle.dumps(core))
    assert cirq.read_json(json_text=cirq.to_json(line), resolvers=cr.JSON_RESOLVERS) == line
    assert all(str(drawn).count("\n") > 24 for drawn in (line, qc))
    assert "Subcircuit" in repr(line)
    assert qr.resources(qc, 0.1).qubits == 26
    with pytest.raises(MemoryError, match="matrix"):
        _ = qc.data[0].operation.unitary


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: sc.PowerOracle(qiskit_layer(2)), "qiskit_rotor.PowerOracle"),
        (lambda: cr.PowerOracle(qiskit_layer(2)), "qiskit_rotor.PowerOracle"),
        (lambda: qr.PowerOracle(cirq.Circuit(cirq.X(Q[0]))), "cirq_rotor.PowerOracle"),
        (lambda: sc.PowerOracle(cirq.X), "cirq_rotor.PowerOracle"),
        (lambda: sc.PowerOracle(sc.pauli("Z") + 0.7), "Evolution"),
        (lambda: qpe.energy(PAULIS, [0] * 4), "qiskit_rotor.qpe.energy"),
        (lambda: qr.resources(sc.Circuit(1)), "to_qiskit"),
    ],
)
def test_an_object_of_another_package_is_pointed_to_its_own(call, remedy):
    with pytest.raises(TypeError, match=remedy):
        call()
