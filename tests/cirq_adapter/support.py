"""What the Cirq tests share."""

import cirq
import numpy as np

import cirq_rotor as cr
import shared_core as sc

IMPORTS = "import cirq, cirq_rotor, shared_core, sympy\nimport numpy as np"
Q = cirq.LineQubit.range(8)
LINK = cr.Rotor("link", cutoff=2)
OTHER = cr.Rotor("other", cutoff=1)
FIRST, SECOND = cr.Rotor("a", 2), cr.Rotor("b", 2)


def adapted(gate, **options):
    """The adapter's gate, built as a user would from the same arguments."""
    return getattr(cr, gate.name)(**gate.arguments, **options)


def operands(gate, cutoffs):
    return [*Q[: gate.num_qubits], *(cr.Rotor(f"r{j}", c) for j, c in enumerate(cutoffs))]


def exact(**options):
    return cirq.Simulator(dtype=np.complex128, **options)


def random_state(shape, seed):
    return cirq.testing.random_superposition(int(np.prod(shape)), random_state=seed).reshape(shape)


def assert_close(actual, expected, atol=1e-10):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=atol)


def built(qubits, cutoffs, *placed):
    circuit = sc.Circuit(qubits, cutoffs)
    for gate, rotors in placed:
        circuit.append(gate, range(gate.num_qubits), rotors)
    return circuit
