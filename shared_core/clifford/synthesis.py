"""Elementary gates for a symplectic map."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from shared_core.basics import checks
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import Operation
from shared_core.clifford import matrices, unimodular
from shared_core.clifford.blocks import SymplecticBlocks
from shared_core.clifford.conjugation import LETTER_BITS
from shared_core.clifford.matrices import AngleArray
from shared_core.clifford.weyl import Weyl
from shared_core.gates import CPHS, PAR, QUAD, SUM, Gamma, QubitGate, RotorSwap, RotorX, RotorZ
from shared_core.gates.criteria.products import centred

_LETTERS = {bits: letter for letter, bits in LETTER_BITS.items()}
_named = functools.cache(QubitGate)
_sum = functools.lru_cache(maxsize=256)(SUM)


def _shortened(word: str) -> str:
    """A word in H and S, as the shortest one that equals it up to a Pauli and a phase."""
    while (shorter := word.replace("HH", "").replace("SS", "").replace("SHS", "HSH")) != word:
        word = shorter
    return word


def _qubit_gates(M: np.ndarray) -> Iterator[Operation]:
    n = len(M) // 2
    if np.array_equal(M, np.eye(2 * n)):
        return
    import stim

    bits = M.T.astype(bool)
    tableau = stim.Tableau.from_numpy(
        x2x=bits[:n, :n], x2z=bits[:n, n:], z2x=bits[n:, :n], z2z=bits[n:, n:]
    )
    words = [""] * n

    def flush(qubits: Iterable[int]) -> Iterator[Operation]:
        for i in qubits:
            yield from (Operation(_named(name), (i,), ()) for name in _shortened(words[i]))
            words[i] = ""

    for instruction in tableau.to_circuit("elimination"):
        for group in instruction.target_groups():
            qubits = tuple(target.value for target in group)
            if instruction.name == "CX":
                yield from flush(qubits)
                yield Operation(_named("CX"), qubits, ())
            else:
                words[qubits[0]] += instruction.name
    yield from flush(range(n))


def _sums(additions: Iterable[unimodular.Addition]) -> list[Operation]:
    return [Operation(_sum(k), (), (control, target)) for control, target, k in additions]


def _lattice_gates(A: np.ndarray) -> list[Operation]:
    before, moves, after = unimodular.factorize(A)
    gates = _sums(before)
    gates += [Operation(PAR(), (), (j,)) for j in sorted(moves) if moves[j][1] < 0]
    goals = [moves[j][0] for j in range(len(A))]
    for j in range(len(A)):
        while (goal := goals[j]) != j:
            gates.append(Operation(RotorSwap(), (), (j, goal)))
            goals[j], goals[goal] = goals[goal], goal
    return gates + _sums(after)


def _shear_gates(shear: AngleArray) -> Iterator[Operation]:
    fractions = shear.fractions
    for i, j in np.argwhere(np.triu(shear.counts != 0)).tolist():
        angle = centred(fractions[i, j])
        yield Operation(QUAD(angle), (), (i,)) if i == j else Operation(CPHS(angle), (), (i, j))


def _mixed_gates(D: np.ndarray) -> Iterator[Operation]:
    for j, column in enumerate(D.T):
        x, z = column.reshape(2, -1)
        if qubits := np.flatnonzero(x | z).tolist():
            yield Operation(
                Gamma("".join(_LETTERS[x[i], z[i]] for i in qubits)), tuple(qubits), (j,)
            )


def synthesize(blocks: SymplecticBlocks, method: str = "minimal") -> list[Operation]:
    """A lift of the map: quadratic phases, then the mixed gates, then the changes of basis."""
    checks.choice("method", method, ["minimal", "direct"])
    D = matrices.bit_product(matrices.symplectic_inverse(blocks.M), blocks.C)
    gather, additions = matrices.identity(blocks.num_rotors), []
    if method == "minimal":
        # Each dependent column is a sum of pivot columns, whose rotors can carry its parity too.
        rows, pivots = matrices.echelon(D)
        additions = [
            unimodular.Addition(j, pivots[row], 1)
            for row, j in np.argwhere(rows).tolist()
            if j != pivots[row]
        ]
        gather[pivots] = rows
        D = D * np.isin(np.arange(blocks.num_rotors), pivots)
    shear = blocks.theta - SymplecticBlocks.mixed(D).theta.right(gather).left(gather.T)
    # No rotor is both a control and a target, so the gathering inverts by a change of sign.
    merged = matrices.product(blocks.A, 2 * matrices.identity(len(gather)) - gather)
    if np.abs(merged).sum() <= np.abs(blocks.A).sum() + len(additions):
        rest = _lattice_gates(merged)
    else:
        rest = _sums(step._replace(k=-1) for step in additions) + _lattice_gates(blocks.A)
    parts = _shear_gates(shear), _sums(additions), _mixed_gates(D), rest, _qubit_gates(blocks.M)
    return list(itertools.chain(*parts))


def weyl_gates(weyl: Weyl) -> Iterator[Operation]:
    """Gates that make a Weyl operator, up to a phase."""
    for i, bits in enumerate(zip(weyl.q, weyl.q[weyl.num_qubits :], strict=False)):
        if any(bits):
            yield Operation(_named(_LETTERS[bits]), (i,), ())
    for j, (m, phi) in enumerate(zip(weyl.m, weyl.phi, strict=True)):
        if phi.fraction:
            yield Operation(RotorZ(phi), (), (j,))
        if m:
            yield Operation(RotorX(m), (), (j,))


def as_circuit(operations: Iterable[Operation], qubits: int, rotors: int) -> Circuit:
    """The gates, on infinite rotors."""
    circuit = Circuit(qubits, [None] * rotors)
    for item in operations:
        circuit.append(item.gate, item.qubits, item.rotors)
    return circuit
