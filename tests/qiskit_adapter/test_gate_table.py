"""Every gate of the table, against the reference matrices."""

import copy
import itertools
import pickle

import numpy as np
import pytest
from qiskit.circuit import Gate, ParameterVector
from qiskit.quantum_info import Operator, Statevector

import qiskit_rotor as qr
import shared_core as sc
from shared_core.gates.base import map_reals, reals
from shared_core.gates.subcircuit import reversed_qubits
from tests.gate_cases import CASES, IDS, repeats_gates
from tests.qiskit_adapter.helpers import blank, close, codes, random_vector, run, transpiled
from tests.reference import gate_matrix

every_gate = pytest.mark.parametrize(("gate", "cutoffs"), CASES, ids=IDS)
_REVERSED = {"Gamma", "ConditionalPhase", "MomentumSelect", "PowerOracle", "PSR", "PauliRotation"}


def adapted(gate, **options):
    if repeats_gates(gate):
        return qr.PowerOracle(reversed_qubits(gate._held), **options)
    arguments = {
        name: adapted(value) if isinstance(value, sc.Gate) else value
        for name, value in gate.arguments.items()
    }
    return getattr(qr, gate.name)(**arguments, **options)


def qubit_order(gate):
    """Strings and matrices count from the other end in Qiskit."""
    if gate.name == "Controlled":
        return [0, *(place + 1 for place in qubit_order(gate.gate))]
    is_matrix = gate.name == "QubitGate" and not isinstance(gate.unitary, str)
    return list(range(gate.num_qubits))[:: -1 if is_matrix or gate.name in _REVERSED else 1]


def circuit_of(gate, cutoffs, instruction):
    qc, q, *links = blank(gate.num_qubits, *cutoffs)
    qc.append(instruction, [q[place] for place in qubit_order(gate)] + links)
    return qc


def start_and_end(gate, cutoffs, qc):
    valid = codes(gate.num_qubits, cutoffs)
    start, end = np.zeros((2, 2**qc.num_qubits), dtype=complex)
    start[valid] = random_vector(len(valid))
    end[valid] = gate_matrix(gate, cutoffs) @ start[valid]
    return start, end


@every_gate
def test_operator_inverse_and_conversion(gate, cutoffs):
    qc = circuit_of(gate, cutoffs, adapted(gate))
    valid, matrix = codes(gate.num_qubits, cutoffs), Operator(qc).data
    close(matrix[np.ix_(valid, valid)], gate_matrix(gate, cutoffs))
    close(Operator(qc.inverse()).data, matrix.conj().T)
    expected = sc.Circuit(gate.num_qubits, cutoffs)
    expected.append(gate, range(gate.num_qubits), range(len(cutoffs)))
    assert qr.from_qiskit(qc) == expected
    assert qr.from_qiskit(qr.to_qiskit(expected)) == expected


@every_gate
def test_aer_at_every_optimization_level(gate, cutoffs):
    qc = circuit_of(gate, cutoffs, adapted(gate))
    start, end = start_and_end(gate, cutoffs, qc)
    for level in range(4):
        close(run(transpiled(qc, level, start)), end)


@every_gate
def test_statevector_compose_and_control(gate, cutoffs):
    qc = circuit_of(gate, cutoffs, adapted(gate))
    start, end = start_and_end(gate, cutoffs, qc)
    close(Statevector(start).evolve(qc.copy_empty_like().compose(qc)).data, end)
    # The control is the lowest wire, and this one is open.
    both = Statevector(np.repeat(start, 2)).evolve(
        qc.data[0].operation.control(ctrl_state=0),
        [0, *(1 + qc.find_bit(wire).index for wire in qc.data[0].qubits)],
    )
    close(both.data.reshape(-1, 2).T, [end, start])


@every_gate
def test_a_gate_with_cutoffs_stands_alone(gate, cutoffs):
    sized = adapted(gate, cutoff=cutoffs)
    assert isinstance(sized, Gate)
    assert isinstance(sized, getattr(qr, gate.name))
    assert sized.name.startswith("rotor_")
    assert (sized.core, sized.cutoffs) == (gate, tuple(cutoffs))
    assert sized == pickle.loads(pickle.dumps(sized)) == copy.deepcopy(sized)
    qc = circuit_of(gate, cutoffs, adapted(gate))
    assert qc.data[0].operation == sized
    if qc.num_qubits:
        assert gate.name in str(qc.draw("text", fold=-1))


@pytest.mark.parametrize(
    ("gate", "cutoffs"),
    [pytest.param(*case, id=name) for case, name in zip(CASES, IDS, strict=True) if reals(case[0])],
)
def test_binding_before_and_after_transpile(gate, cutoffs):
    # Equal values share a symbol, which keeps a symmetric matrix symmetric.
    values = list(dict.fromkeys(reals(gate)))
    vector = ParameterVector("v", len(values))
    symbolic = map_reals(gate, lambda value: sc.Parameter(f"v[{values.index(value)}]"))
    core = sc.Circuit(gate.num_qubits, cutoffs)
    core.append(symbolic, range(gate.num_qubits), range(len(cutoffs)))
    qc = qr.to_qiskit(core)
    assert [p.name for p in qc.parameters] == [p.name for p in vector]
    assert qr.from_qiskit(qc) == core
    start, end = start_and_end(gate, cutoffs, qc)
    values = list(map(float, values))
    close(Operator(qc.assign_parameters(values)).data @ start, end)
    close(run(transpiled(qc, 2, start).assign_parameters(values)), end, 1e-10)


def test_the_table_is_complete():
    assert set(sc.gates.GATES) <= set(qr.__all__)
    assert {gate.name for gate, _ in CASES} == set(sc.gates.GATES)
    for first, second in itertools.combinations([qr.RotorX(1, cutoff=c) for c in (2, 3)], 2):
        assert first != second
