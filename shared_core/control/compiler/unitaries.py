"""A stack of qubit unitaries as rotations about Pauli strings, with an angle for each unitary."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from shared_core.actions.kinds import Action, Exponential
from shared_core.actions.lowering import pauli_action
from shared_core.actions.selectors import Powers
from shared_core.basics.angles import cis
from shared_core.basics.runtime import memory
from shared_core.control.compiler.budget import EPSILON, TooLong
from shared_core.control.compiler.frames import z_on
from shared_core.gates.base import product_matrix
from shared_core.gates.criteria.exponentials import norm_bound
from shared_core.gates.criteria.phases import commute
from shared_core.gates.criteria.products import GateProduct, Letters
from shared_core.gates.qubit import NAMED_MATRICES, named_gate

# A smaller angle, in turns, is rounding. It is dropped, and the error of that is measured.
NEGLIGIBLE = 1e-14
# The most entries of a table or a matrix. Each can take a fit of its own.
_MOST_ENTRIES = 2**14
# A circuit on more states than this is cheaper to repeat than to diagonalize.
WIDEST_MATRIX = 32
_PAULIS = np.array([NAMED_MATRICES[letter] for letter in "IXYZ"], dtype=complex)


class Rotation(NamedTuple):
    """exp(2πi·weight·P), with one weight for each member of a stack."""

    letters: Letters
    weights: np.ndarray


def require_entries(count: int, what: str) -> None:
    """Refuse a table or a matrix whose rotations would be too many to fit."""
    if count > _MOST_ENTRIES:
        raise TooLong(f"{what} with {memory.format_count(count)} entries")


def require_blocks(count: int, size: int) -> None:
    """Refuse as `require_entries` does, where a matrix on one qubit counts as one entry."""
    if count * size**2 > 4 * _MOST_ENTRIES:
        raise TooLong(f"qubit matrices with {memory.format_count(count * size**2)} entries")


def walsh(weights: np.ndarray, qubits: Sequence[int]) -> Iterator[tuple[Letters, np.ndarray]]:
    """The last axis, a function of the qubits' bits, as a sum of strings of Z."""
    lead = weights.shape[:-1]
    for bit in range(len(qubits)):
        pairs = weights.reshape(*lead, 1 << bit, 2, -1)
        weights = (np.array([[0.5, 0.5], [0.5, -0.5]]) @ pairs).reshape(*lead, -1)
    for mask in range(1 << len(qubits)):
        chosen = (q for place, q in enumerate(qubits, 1) if mask >> len(qubits) - place & 1)
        yield z_on(*chosen), weights[..., mask]


def eigensystem(unitary: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenphases in turns, and orthonormal eigenvectors. Every −1 gets the same phase."""
    vectors, angles = Powers(unitary).eigensystem()
    phases = angles / math.tau
    return np.where(phases < -0.5 + 1e-9, phases + 1, phases), vectors


def commuting_rotations(blocks: np.ndarray) -> list[Rotation] | None:
    """The strings of the blocks' logarithms, if they all commute."""
    count = len(blocks[0]).bit_length() - 1
    table = np.array([(v * w) @ v.conj().T for w, v in map(eigensystem, blocks)])[:, None]
    for _ in range(count):
        side = table.shape[-1] // 2
        split = table.reshape(len(blocks), -1, 2, side, 2, side)
        table = np.einsum("pba,nsaxby->nspxy", _PAULIS / 2, split)
    weights = table.real.reshape(len(blocks), -1)
    used = np.flatnonzero(abs(weights).max(axis=0) > NEGLIGIBLE)
    if len(used) > 1 << count:
        return None
    codes = (np.unravel_index(index, (4,) * count) for index in used)
    strings = [tuple((q, "IXYZ"[k]) for q, k in enumerate(code) if k) for code in codes]
    return list(map(Rotation, strings, weights.T[used])) if commute(strings) else None


def _euler(blocks: np.ndarray, qubit: int) -> Iterator[tuple[Letters, np.ndarray]]:
    phase = np.angle(np.linalg.det(blocks)) / 2
    a, b = (blocks[:, :, 0] * np.exp(-1j * phase)[:, None]).T
    first, second = np.angle(a), np.angle(b)
    # Where one angle is free, choose it so that a rotation drops out.
    first = np.where(abs(a) > NEGLIGIBLE, first, second)
    second = np.where(abs(b) > NEGLIGIBLE, second, first)
    yield z_on(qubit), (first + second) / 2
    yield ((qubit, "Y"),), -np.arctan2(abs(b), abs(a))
    yield z_on(qubit), (first - second) / 2
    yield (), phase


def _cosine_sine(blocks: np.ndarray, stack: int, first: int, count: int) -> Iterator[Rotation]:
    """Blocks on the qubits from ``first`` on. The earlier qubits select among those of a member."""
    from scipy.linalg import cossin

    def selected(letters: Letters, angles: np.ndarray, qubits: list[int]) -> Iterator[Rotation]:
        for string, weights in walsh(angles.reshape(stack, -1) / math.tau, qubits):
            if abs(weights).max() > NEGLIGIBLE:
                yield Rotation(tuple(sorted(letters + string)), weights)

    if first == count - 1:
        for letters, angles in _euler(blocks, first):
            yield from selected(letters, angles, list(range(first)))
        return
    half = blocks.shape[1] // 2
    if not blocks[:, :half, half:].any():
        inner = np.stack([blocks[:, :half, :half], blocks[:, half:, half:]], axis=1)
        yield from _cosine_sine(inner.reshape(-1, half, half), stack, first + 1, count)
        return
    parts = (cossin(block, half, half, separate=True) for block in blocks)
    after, angles, before = map(np.array, zip(*parts, strict=True))
    yield from _cosine_sine(before.reshape(-1, half, half), stack, first + 1, count)
    yield from selected(((first, "Y"),), -angles, [q for q in range(count) if q != first])
    yield from _cosine_sine(after.reshape(-1, half, half), stack, first + 1, count)


def rotations_of(blocks: np.ndarray) -> list[Rotation]:
    """Rotations, in the order they apply, whose product is each block. Qubit 0 is the highest."""
    require_blocks(*blocks.shape[:2])
    if (found := commuting_rotations(blocks)) is not None:
        return found
    return list(_cosine_sine(blocks, len(blocks), 0, len(blocks[0]).bit_length() - 1))


def preparation(vector: np.ndarray) -> list[Rotation]:
    """Rotations that take |0…0⟩ to a unit vector, one qubit after another."""
    count = len(vector).bit_length() - 1
    # Signs go with the sizes, so that a real vector needs no rotations about Z.
    phases = (np.angle(vector) + math.pi / 2) % math.pi - math.pi / 2
    sizes = (vector * np.exp(-1j * phases)).real
    levels: list[tuple[Letters, np.ndarray, range]] = [((), phases, range(count))]
    for qubit in reversed(range(count)):
        zero, one = sizes.reshape(-1, 2).T
        levels.append((((qubit, "Y"),), -np.arctan2(one, zero), range(qubit)))
        sizes = np.hypot(zero, one)
    return [
        Rotation(string + letters, weights)
        for letters, angles, selectors in reversed(levels)
        for string, weights in walsh(angles[None] / math.tau, selectors)
        if abs(weights[0]) > NEGLIGIBLE
    ]


def distance(rotations: Sequence[Rotation], blocks: np.ndarray) -> float:
    """A bound on how far the rotations' product is from any of the blocks.

    A block may hold just the first few columns.
    """
    size = blocks.shape[1]
    product = np.broadcast_to(np.eye(size, blocks.shape[2], dtype=complex), blocks.shape)
    for letters, weights in rotations:
        named = dict(letters)
        mask, phases = pauli_action(
            "".join(named.get(q, "I") for q in range(size.bit_length() - 1))
        )
        flipped = (phases[:, None] * product)[:, np.arange(size) ^ mask]
        angles = math.tau * weights[:, None, None]
        product = np.cos(angles) * product + 1j * np.sin(angles) * flipped
    rounding = sum(2 * math.sqrt(size) + math.tau * abs(w).max() for _, w in rotations)
    return float(np.linalg.norm(product - blocks, 2, axis=(1, 2)).max() + EPSILON * rounding)


def clifford_distance(product: GateProduct, matrix: np.ndarray) -> float:
    """A bound on how far named gates are from a matrix. A named gate's own matrix stands for it."""
    if named_gate(matrix, 0):
        return 0.0
    found = product_matrix(product.gates, len(matrix).bit_length() - 1, (), "a qubit gate")
    difference = found * cis(float(product.phase % 1)) - matrix
    rounding = 2 * EPSILON * math.sqrt(len(matrix)) * (len(product.gates) + 1)
    return float(np.linalg.norm(difference, 2)) + rounding


def radians(action: Action) -> float:
    """How large the phases are that go into an action's matrix, and so round it."""
    if isinstance(action, Exponential):
        return abs(action.time) * norm_bound(action.generator)
    return 0.0
