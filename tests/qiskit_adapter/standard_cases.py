"""A circuit for each of Qiskit's standard gates, and for operations that merge when converted.

Run on the first release, this wrote the file that `test_written_noise` compares with:

    python tests/qiskit_adapter/standard_cases.py > tests/qiskit_adapter/standard_cases.json
"""

import json

from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import get_standard_gate_name_mapping

import qiskit_rotor as qr
import shared_core as sc

GATES = {
    name: gate for name, gate in get_standard_gate_name_mapping().items() if isinstance(gate, Gate)
}
WIRES = [2, 0, 3, 1]


def with_angles(name, angles):
    gate = GATES[name]
    return gate.base_class(*angles[: len(gate.params)])


def _merging():
    qc = QuantumCircuit(3, 2)
    qc.reset(0)
    qc.delay(5, [0, 1])
    qc.append(QuantumCircuit(1).to_gate(), [2])
    qc.initialize("0", 1)
    qc.initialize("1", 2)
    qc.measure(0, 0)
    qc.delay(5, 0)
    qc.measure(1, 1)
    with qc.if_test((0, 1)):
        qc.sx(2)
        qc.delay(5, 2)
    return qc


def circuits():
    found = {"merging": _merging()}
    kinds = {"": [0.25, 0.5, 0.75, 1.0], " 0": [0.0] * 4, " t": list(map(Parameter, "abcd"))}
    for name, gate in GATES.items():
        for suffix, angles in kinds.items() if gate.params else [("", [])]:
            found[name + suffix] = qc = QuantumCircuit(4)
            qc.append(with_angles(name, angles), WIRES[: gate.num_qubits])
    return found


if __name__ == "__main__":
    texts = {name: json.loads(sc.dumps(qr.from_qiskit(qc))) for name, qc in circuits().items()}
    print(json.dumps(texts, separators=(",", ":")))
