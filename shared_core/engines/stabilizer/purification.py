"""A short list of amplitudes with the same reduced state on some wires as a Clifford state.

With |S⟩ = T|0…0⟩, each branch is one basis state once T is undone. Each qubit of interest is then
swapped out to a new wire, by the images of its X and Z under T†.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from shared_core.basics.angles import cis
from shared_core.basics.runtime import memory
from shared_core.clifford.bits import Pauli, pack
from shared_core.engines.stabilizer.bases import syndromes
from shared_core.engines.stabilizer.branches import Branches
from shared_core.engines.stabilizer.register import Register
from shared_core.states.labels import group_rows
from shared_core.states.sparse import SparseAmplitudes


def _echelon(vectors: Iterable[int]) -> dict[int, int]:
    """A basis of the span of some bit vectors, keyed by a bit that no other of them has."""
    basis: dict[int, int] = {}
    for vector in vectors:
        for pivot, row in basis.items():
            vector ^= row * (vector >> pivot & 1)
        if vector:
            top = vector.bit_length() - 1
            basis = {pivot: row ^ vector * (row >> top & 1) for pivot, row in basis.items()}
            basis[top] = vector
    return basis


def _applied(pauli: Pauli, basis: dict[int, int], state: SparseAmplitudes) -> SparseAmplitudes:
    """A Pauli string on a state whose first labels are coordinates in the basis."""
    labels = state.labels.copy()
    bits = labels[:, : len(basis)]
    signs = bits @ np.array([(pauli.z & row).bit_count() for row in basis.values()], dtype=int)
    bits ^= np.array([pauli.x >> pivot & 1 for pivot in basis], dtype=int)
    return SparseAmplitudes(0, labels, state.values * cis((pauli.quarters + 2 * signs) % 4 / 4))


def _swapped_out(
    x: Pauli, z: Pauli, basis: dict[int, int], state: SparseAmplitudes
) -> SparseAmplitudes:
    """Σ_a ½(1 + z) xᵃ|state⟩|a⟩, with a as one more label."""
    what = f"a reduced state of {memory.format_count(4 * state.size)} terms"
    memory.require(4 * state.size * (64 + 32 * state.labels.shape[1]), what, "keep fewer qubits")
    flipped = _applied(x, basis, state)
    terms = [state, _applied(z, basis, state), flipped, _applied(z, basis, flipped)]
    labels = np.concatenate([term.labels for term in terms])
    labels = np.column_stack([labels, np.repeat([0, 1], 2 * state.size)])
    return SparseAmplitudes.summed(0, labels, np.concatenate([term.values for term in terms]) / 2)


def stabilizer_entropy(register: Register, qubits: Sequence[int]) -> float:
    """The entropy of some qubits: ln 2 for each, less ln 2 for each stabilizer on them alone."""
    inverse = register.inverse_tableau()
    # A string stabilizes the state, up to a sign, if its image under T† flips no qubit.
    images = (output(q) for q in qubits for output in (inverse.x_output, inverse.z_output))
    rank = len(_echelon(Pauli.from_stim(image).x for image in images))
    return (rank - len(qubits)) * math.log(2)


def purified(branches: Branches, axes: Sequence[int]) -> SparseAmplitudes:
    """A state with a wire for each of the axes, and one more that stands for all other wires."""
    n = branches.register.qubits
    qubits, rotors = [a for a in axes if a < n], [a - n for a in axes if a >= n]
    bits, phases = syndromes(branches)
    inverse = branches.register.inverse_tableau()
    images = [[*map(Pauli.from_stim, (inverse.x_output(q), inverse.z_output(q)))] for q in qubits]
    basis = _echelon([*{*map(pack, bits)}, *(pauli.x for pair in images for pauli in pair)])
    # No Pauli string changes momenta, so a number can stand for them until the end.
    first, group = group_rows(branches.momentum_table(branches.varying()))
    labels = np.column_stack([bits[:, list(basis)], group])
    state = SparseAmplitudes(0, labels, branches.weights * phases)
    for x, z in images:
        state = _swapped_out(x, z, basis, state)
    rest, rows = state.labels[:, : len(basis)], first[state.labels[:, len(basis)]]
    others = branches.momentum_table([j for j in branches.varying() if j not in rotors])
    rest = group_rows(np.column_stack([rest, group_rows(others)[1][rows]]))[1]
    columns = dict(zip(qubits, state.labels.T[len(basis) + 1 :], strict=True))
    columns |= {n + j: branches.momentum_table([j])[rows, 0] for j in rotors}
    return SparseAmplitudes(0, np.column_stack([*(columns[a] for a in axes), rest]), state.values)
