"""Qubit unitaries that are given by their entries."""

from __future__ import annotations

import cmath
import itertools
from fractions import Fraction

import numpy as np

from shared_core.actions.lowering import pauli_action
from shared_core.basics.angles import exact_turns
from shared_core.gates.criteria import products
from shared_core.gates.criteria.phases import simplified
from shared_core.gates.criteria.products import GateProduct, Letters, chain
from shared_core.gates.criteria.report import NotClifford
from shared_core.gates.qubit import NAMED_MATRICES

# Two matrices count as equal when no entry differs by more than this.
MATRIX_TOLERANCE = 1e-12


def tolerance_of(*matrices: np.ndarray) -> float:
    """The tolerance for a user's matrices, which are no more precise than they are unitary."""
    defects = (np.abs(m.conj().T @ m - np.eye(len(m))).max() for m in matrices)
    return MATRIX_TOLERANCE + 4 * float(max(defects, default=0))


def close(first: np.ndarray, second: np.ndarray, tolerance: float) -> bool:
    """Whether no entry differs by more than the tolerance."""
    return bool(np.abs(first - second).max() <= tolerance)


def turns_of(factor: complex, tolerance: float) -> Fraction:
    """The phase of a number in turns: exact if it is a simple one to within the tolerance."""
    return simplified(exact_turns(cmath.phase(factor)), tolerance, 16)


def letters_of(string: str) -> Letters:
    """A Pauli string without its letters I."""
    return tuple((qubit, letter) for qubit, letter in enumerate(string) if letter != "I")


def diagonal_weights(matrix: np.ndarray) -> dict[Letters, Fraction] | None:
    """The w with matrix = exp(2πi Σ w·string), for a small diagonal matrix of simple phases."""
    diagonal, size = matrix.diagonal(), len(matrix)
    if size > 8 or not close(matrix, np.diag(diagonal), MATRIX_TOLERANCE):
        return None
    angles = [turns_of(entry, MATRIX_TOLERANCE) for entry in diagonal]
    if any(angle.denominator > 16 for angle in angles):
        return None
    strings = map("".join, itertools.product("IZ", repeat=size.bit_length() - 1))
    return {
        letters_of(string): sum(
            (angle * (-1) ** (x & mask).bit_count() for x, angle in enumerate(angles)), Fraction(0)
        )
        / size
        for mask, string in enumerate(strings)
    }


def times_pauli(string: str, matrix: np.ndarray) -> np.ndarray:
    """P·matrix."""
    mask, phases = pauli_action(string)
    return (phases[:, None] * matrix)[np.arange(len(matrix)) ^ mask]


def as_pauli(matrix: np.ndarray, tolerance: float) -> tuple[str, complex] | None:
    """The string P and the factor w with matrix = wP, if there are such."""
    mask = int(np.abs(matrix[:, 0]).argmax())
    string = ""
    for bit in (1 << k for k in reversed(range(len(matrix).bit_length() - 1))):
        negated = (matrix[bit ^ mask, bit] / matrix[mask, 0]).real < 0
        string += "IXZY"[bool(mask & bit) + 2 * int(negated)]
    rest = times_pauli(string, matrix)
    factor = complex(rest[0, 0])
    return (string, factor) if close(rest, factor * np.eye(len(matrix)), tolerance) else None


def _first_column(product: GateProduct, qubits: int) -> np.ndarray:
    state = np.zeros((2,) * qubits, dtype=complex)
    state[(0,) * qubits] = 1
    for gate, wires, _ in product.gates:
        front = np.moveaxis(state, wires, range(len(wires)))
        moved = NAMED_MATRICES[gate.unitary] @ front.reshape(1 << len(wires), -1)
        state = np.moveaxis(moved.reshape(front.shape), range(len(wires)), wires)
    return state.ravel()


def _synthesized(matrix: np.ndarray, qubits: int, tolerance: float) -> GateProduct:
    """Gates that equal the matrix up to a phase, found from where it sends each X and Z."""
    images: dict[str, list[str]] = {"X": [], "Z": []}
    for qubit, letter in itertools.product(range(qubits), images):
        string = "I" * qubit + letter + "I" * (qubits - qubit - 1)
        image = as_pauli(matrix @ times_pauli(string, matrix.conj().T), 2 * tolerance)
        if image is None:
            raise NotClifford(f"it takes {string} to an operator that is not a Pauli string")
        images[letter].append(("+" if image[1].real > 0 else "-") + image[0])

    import stim

    xs, zs = ([stim.PauliString(text) for text in images[letter]] for letter in "XZ")
    tableau = stim.Tableau.from_conjugated_generators(xs=xs, zs=zs)
    return chain(
        products.named(line.name, *(target.value for target in group))
        for line in tableau.to_circuit("elimination")
        for group in line.target_groups()
    )


def judge_matrix(matrix: np.ndarray, tolerance: float) -> GateProduct:
    """A unitary on qubits, the first being the most significant."""
    qubits = len(matrix).bit_length() - 1
    if found := as_pauli(matrix, tolerance):
        phase = products.scalar(turns_of(found[1], tolerance))
        return chain([products.pauli_gates(letters_of(found[0])), phase])
    for name in products.NAMED:
        known = NAMED_MATRICES[name]
        if known.shape == matrix.shape and close(
            matrix, known * matrix[0, 0] / (known[0, 0] or 1), tolerance
        ):
            product = products.named(name, *range(qubits))
            break
    else:
        product = _synthesized(matrix, qubits, tolerance)
    factor = np.vdot(_first_column(product, qubits), matrix[:, 0])
    return chain([product, products.scalar(turns_of(factor, tolerance))])
