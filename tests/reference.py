"""The slow, obvious simulator that everything else is held to.

It follows the formulas of *Hybrid Qubit–Rotor Quantum Systems* (Luo, Kushwaha, Tirfe, Bakalov) with
dense matrices, and shares no code with the library: it reads only a gate's name and arguments, an
operator's terms, and a circuit's instructions. Arrays have the public layout: qubits first, the
first wire most significant, and ℓ at index ℓ mod (2L+1).
"""

import itertools
import math
from collections.abc import Mapping
from functools import reduce
from types import SimpleNamespace

import numpy as np
from scipy.linalg import expm

PAULI = {
    "I": np.eye(2, dtype=complex),
    "X": np.array([[0, 1], [1, 0]], dtype=complex),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.array([[1, 0], [0, -1]], dtype=complex),
}
ZERO, ONE = np.diag([1.0, 0.0]), np.diag([0.0, 1.0])
NAMED = {
    **PAULI,
    "H": (PAULI["X"] + PAULI["Z"]) / math.sqrt(2),
    "S": np.diag([1, 1j]),
    "SDG": np.diag([1, -1j]),
    "T": np.diag([1, np.exp(1j * math.pi / 4)]),
    "TDG": np.diag([1, np.exp(-1j * math.pi / 4)]),
    "CX": np.kron(ZERO, PAULI["I"]) + np.kron(ONE, PAULI["X"]),
    "CZ": np.kron(ZERO, PAULI["I"]) + np.kron(ONE, PAULI["Z"]),
    "SWAP": sum(np.kron(p, p) for p in PAULI.values()) / 2,
}


def kron(*matrices):
    return reduce(np.kron, matrices, np.eye(1, dtype=complex))


def pauli_matrix(string):
    return kron(*(PAULI[letter] for letter in string))


def axis_momenta(cutoff):
    """The momentum at each index of an axis."""
    return [*range(cutoff + 1), *range(-cutoff, 0)]


def basis(cutoffs):
    """Every tuple of momenta, in the order of the rows of a matrix."""
    return list(itertools.product(*map(axis_momenta, cutoffs)))


def shift_matrix(m, cutoff, boundary="cyclic"):
    """ℓ → ℓ + m. What passes the cutoff wraps around, or is lost at a hard wall."""
    size = 2 * cutoff + 1
    matrix = np.zeros((size, size), dtype=complex)
    for ell in axis_momenta(cutoff):
        if boundary == "cyclic" or abs(ell + m) <= cutoff:
            matrix[(ell + m) % size, ell] = 1
    return matrix


def operator_matrix(operator, qubits, cutoffs, boundary="hard"):
    """ΠOΠ on ``qubits`` qubits and rotors with these cutoffs."""
    size = 2**qubits * math.prod(2 * cutoff + 1 for cutoff in cutoffs)
    total = np.zeros((size, size), dtype=complex)
    for (paulis, factors), coefficient in operator.terms.items():
        parts = [PAULI["I"]] * qubits + [np.eye(2 * cutoff + 1) for cutoff in cutoffs]
        for qubit, letter in paulis:
            parts[qubit] = PAULI[letter]
        for rotor, m, power in factors:
            powers = np.diag([float(ell**power) for ell in axis_momenta(cutoffs[rotor])])
            parts[qubits + rotor] = shift_matrix(m, cutoffs[rotor], boundary) @ powers
        total += coefficient * kron(*parts)
    return total


def _value(f, *momenta):
    """A function of momenta, given as a polynomial, a mapping, a callable or a number."""
    if hasattr(f, "terms"):
        return sum(
            coefficient.real * math.prod(momenta[rotor] ** power for rotor, _, power in factors)
            for (_, factors), coefficient in f.terms.items()
        )
    if isinstance(f, Mapping):
        return f.get(momenta if len(momenta) > 1 else momenta[0], 0)
    return f(*momenta) if callable(f) else f


def _phase(cutoffs, f):
    return np.diag([np.exp(1j * float(f(*momenta))) for momenta in basis(cutoffs)])


def _permutation(cutoffs, image):
    shape = [2 * cutoff + 1 for cutoff in cutoffs]
    matrix = np.zeros((math.prod(shape),) * 2, dtype=complex)
    for column, momenta in enumerate(basis(cutoffs)):
        wrapped = [int(ell) % size for ell, size in zip(image(*momenta), shape, strict=True)]
        matrix[np.ravel_multi_index(wrapped, shape), column] = 1
    return matrix


def _select(cutoffs, block):
    """Σ block(ℓ) ⊗ |ℓ⟩⟨ℓ|."""
    unit = np.eye(2 * cutoffs[0] + 1)
    return sum(np.kron(block(ell), np.diag(unit[ell])) for ell in axis_momenta(cutoffs[0]))


def _evolve(generator, t):
    return expm(-1j * t * (generator + generator.conj().T) / 2)


def _shifts(steps, cutoffs, boundary):
    return kron(*(shift_matrix(m, c, boundary) for m, c in zip(steps, cutoffs, strict=True)))


def _displacement(cutoffs, m, phi):
    return shift_matrix(m, cutoffs[0]) @ _phase(cutoffs, lambda ell: phi * ell)


def _controlled(matrix):
    return np.kron(ZERO, np.eye(len(matrix))) + np.kron(ONE, matrix)


def _quadratic_phase(cutoffs, R):
    def f(*ell):
        pairs = itertools.combinations(range(len(ell)), 2)
        own = sum(float(R[j][j]) * ell[j] * (ell[j] + 1) / 2 for j in range(len(ell)))
        return own + sum(float(R[i][j]) * ell[i] * ell[j] for i, j in pairs)

    return _phase(cutoffs, f)


def _conditional_phase(cutoffs, phi, pauli):
    projector = (np.eye(2 ** len(pauli)) - pauli_matrix(pauli)) / 2
    return _select(cutoffs, lambda ell: expm(1j * phi * ell * projector))


def _momentum_select(cutoffs, blocks, period):
    identity = np.eye(len(next(iter(blocks.values()))))
    return _select(cutoffs, lambda ell: blocks.get(ell % period if period else ell, identity))


def _mqr(cutoffs, theta, phi):
    def block(ell):
        axis = math.cos(_value(phi, ell)) * PAULI["X"] + math.sin(_value(phi, ell)) * PAULI["Y"]
        return _evolve(axis, _value(theta, ell) / 2)

    return _select(cutoffs, block)


def _potential(cutoffs, f, t, boundary):
    return _evolve(operator_matrix(f, 0, cutoffs, boundary), t)


def _plaquette(cutoffs, t, signs, boundary):
    loop = _shifts(signs, cutoffs, boundary)
    return _evolve((loop + loop.conj().T) / 2, t)


def _hopping(cutoffs, t, delta, string, boundary):
    raising = np.array([[0, 1], [0, 0]])
    link = shift_matrix(1, cutoffs[0], boundary)
    forward = np.exp(1j * delta) * kron(raising, *[-PAULI["Z"]] * string, raising.T, link)
    return _evolve(forward + forward.conj().T, t / 2)


def _prepare_rotor(cutoffs, amplitudes):
    target = np.array([amplitudes.get(ell, 0) for ell in axis_momenta(cutoffs[0])], dtype=complex)
    target /= np.linalg.norm(target)
    identity = np.eye(len(target))
    phase = target[0] / abs(target[0]) if target[0] else 1
    normal = identity[0] - target / phase
    if np.linalg.norm(normal[1:]) == 0:
        return phase * identity
    return phase * (identity - 2 * np.outer(normal, normal.conj()) / np.vdot(normal, normal))


class _Gates(list):
    """Instructions, with the attributes of a circuit."""


def _subcircuit(cutoffs, qubits, rotors, gates, wires, phase):
    circuit = _Gates(
        SimpleNamespace(name=gate.name, gate=gate, qubits=own[0], rotors=own[1])
        for gate, own in zip(gates, wires, strict=True)
    )
    vars(circuit).update(num_qubits=qubits, cutoffs=cutoffs, global_phase=phase)
    return circuit_matrix(circuit)


def _power_oracle(cutoffs, unitary):
    if not isinstance(unitary, np.ndarray):
        unitary = gate_matrix(unitary, cutoffs[:-1])
    elif unitary.ndim == 1:
        unitary = np.eye(len(unitary))[:, unitary]
    return _select(cutoffs[-1:], lambda ell: np.linalg.matrix_power(unitary, -ell))


def _rotor_unitary(cutoffs, matrix, momenta):
    result = np.eye(2 * cutoffs[0] + 1, dtype=complex)
    result[np.ix_(momenta, momenta)] = matrix
    return result


# Each formula takes the cutoffs, then the gate's arguments by name.
FORMULAS = {
    "QubitGate": lambda c, unitary: NAMED[unitary] if isinstance(unitary, str) else unitary,
    "PauliRotation": lambda c, pauli, theta: _evolve(pauli_matrix(pauli), theta / 2),
    "RotorX": lambda c, m: shift_matrix(m, c[0]),
    "RotorZ": lambda c, phi: _phase(c, lambda ell: phi * ell),
    "Displacement": _displacement,
    "PAR": lambda c: _permutation(c, lambda ell: [-ell]),
    "SUM": lambda c, k: _permutation(c, lambda a, b: [a, b + k * a]),
    "RotorSwap": lambda c: _permutation(c, lambda a, b: [b, a]),
    "LatticeMap": lambda c, A: _permutation(c, lambda *ell: np.array(A, dtype=object) @ ell),
    "QUAD": lambda c, alpha: _phase(c, lambda ell: alpha * ell * (ell + 1) / 2),
    "CPHS": lambda c, alpha: _phase(c, lambda a, b: alpha * a * b),
    "QuadraticPhase": _quadratic_phase,
    "FreeRotation": lambda c, t, offset: _phase(c, lambda ell: -t * (ell - offset) ** 2 / 2),
    "MomentumPhase": lambda c, f: _phase(c, lambda *ell: _value(f, *ell)),
    "Gamma": lambda c, pauli: _select(
        c, lambda ell: np.linalg.matrix_power(pauli_matrix(pauli), ell % 2)
    ),
    "ConditionalPhase": _conditional_phase,
    "MomentumSelect": _momentum_select,
    "MQR": _mqr,
    "PowerOracle": _power_oracle,
    "Subcircuit": _subcircuit,
    "Cosine": lambda c, t, boundary: _plaquette(c, t, [1], boundary),
    "Potential": _potential,
    "AnglePhase": lambda c, g, boundary: (
        _shifts(g[1], c, "cyclic") @ _potential(c, g[0], 1, boundary)
    ),
    "PSR": lambda c, pauli, f, tau, boundary: _evolve(
        np.kron(pauli_matrix(pauli), operator_matrix(f, 0, c, boundary)), tau
    ),
    "CD": lambda c, m, lam: (
        np.kron(ZERO, _displacement(c, m, lam)) + np.kron(ONE, _displacement(c, -m, -lam))
    ),
    "CShift": lambda c, m: _controlled(shift_matrix(m, c[0])),
    "Hopping": _hopping,
    "Plaquette": _plaquette,
    "Evolution": lambda c, hamiltonian, t, boundary: _evolve(
        operator_matrix(hamiltonian, hamiltonian.num_qubits, c, boundary), t
    ),
    "PrepareRotor": _prepare_rotor,
    "RotorUnitary": _rotor_unitary,
    "Controlled": lambda c, gate: _controlled(gate_matrix(gate, c)),
}


def gate_matrix(gate, cutoffs=()):
    """The unitary of a gate, at one cutoff for each of its rotors."""
    arguments = dict(gate._arguments)
    adjoint = arguments.pop("adjoint", False)
    repeats = arguments.pop("repeats", 1)
    matrix = np.array(FORMULAS[gate.name](list(cutoffs), **arguments), dtype=complex)
    matrix = np.linalg.matrix_power(matrix, repeats)
    return matrix.conj().T if adjoint else matrix


def _shape(circuit):
    return (2,) * circuit.num_qubits + tuple(2 * cutoff + 1 for cutoff in circuit.cutoffs)


def _apply_gates(circuit, array):
    """Apply the gates and the global phase to the leading axes of an array."""
    measured = set()
    for item in circuit:
        axes = [*item.qubits, *(circuit.num_qubits + rotor for rotor in item.rotors)]
        if item.name in ("measure", "measure_angle"):
            measured.update(axes)
        elif item.name != "snapshot":
            if item.name == "reset" or measured.intersection(axes):
                raise ValueError("the reference has no reset, and measures only at the end")
            matrix = gate_matrix(item.gate, [circuit.cutoffs[rotor] for rotor in item.rotors])
            moved = np.moveaxis(array, axes, range(len(axes)))
            moved = (matrix @ moved.reshape(len(matrix), -1)).reshape(moved.shape)
            array = np.moveaxis(moved, range(len(axes)), axes)
    return array * np.exp(1j * circuit.global_phase)


def run(circuit, initial=None):
    """The final state, with one axis for each wire. Measurements at the end are ignored.

    ``initial`` is None, a tuple (bits, momenta), or an array.
    """
    shape = _shape(circuit)
    if initial is None or isinstance(initial, tuple):
        array = np.zeros(shape, dtype=complex)
        array[(0,) * len(shape) if initial is None else (*initial[0], *initial[1])] = 1
    else:
        array = np.array(initial, dtype=complex).reshape(shape)
    return _apply_gates(circuit, array)


def circuit_matrix(circuit):
    """The unitary of a whole circuit."""
    shape = _shape(circuit)
    size = math.prod(shape)
    return _apply_gates(circuit, np.eye(size).reshape(*shape, size)).reshape(size, size)
