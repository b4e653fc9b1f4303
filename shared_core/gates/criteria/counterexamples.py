"""Show that a product of steps is not Clifford, by a state or a Pauli string that it spoils.

A Clifford unitary takes |ℓ⟩ to |Aℓ + b⟩, whatever the qubits hold, and along any line of momenta
its qubit blocks have the Clifford form. Only a departure well above the known error counts.
"""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from shared_core.actions import kinds
from shared_core.gates.criteria import matrices
from shared_core.gates.criteria.blocks import judge_blocks
from shared_core.gates.criteria.expansions import PROOF, UNREFUTED, Expander, Series
from shared_core.gates.criteria.products import GateProduct
from shared_core.gates.criteria.report import NotClifford, Undecidable
from shared_core.gates.criteria.simulator import Simulator
from shared_core.operators.algebra import support
from shared_core.operators.elementary import pauli

_LINE = range(-2, 4)
# The norm that all the steps together may drop. A larger one needs fewer amplitudes.
_ALLOWANCES = (0.5, 1e-2, 1e-4)
_MAX_PAULIS = 8


def _block(simulator: Simulator, momenta: list[int], columns: int) -> tuple[np.ndarray, np.ndarray]:
    """The one momentum vector that this one goes to, and some columns of the qubit block."""
    state, _ = simulator.run(momenta, columns)
    if state.spread(simulator.rotors) > PROOF:
        raise NotClifford("the momenta that they leave are not fixed by those that they get")
    row = state.probabilities.argmax()
    return state.labels[row], state.values[row].reshape(-1, columns)


def _refute_on_line(simulator: Simulator, direction: Sequence[int]) -> None:
    columns = 1 << simulator.qubits
    found = {k: _block(simulator, [k * d for d in direction], columns) for k in _LINE}
    origin, step = found[0][0], found[1][0] - found[0][0]
    if any((target != origin + k * step).any() for k, (target, _) in found.items()):
        raise NotClifford("they do not map the momenta linearly")
    try:
        judge_blocks(lambda k: found[k][1], _LINE, PROOF)
    except NotClifford as proof:
        raise NotClifford(f"along the momenta ℓ·{tuple(direction)}, {proof}") from None


def judge_on_few_wires(steps: Sequence[kinds.Step], qubits: int, rotors: int) -> GateProduct:
    """Test whole qubit blocks. That settles a product with no rotor, and can refute any other."""
    simulator = Simulator(steps, qubits, rotors)
    # The cheapest test: a stabilizer state's amplitudes are one number times 0, ±1 or ±i.
    _, column = _block(simulator, [0] * rotors, 1)
    largest = column.flat[np.abs(column).argmax()]
    nearest = np.rint(column / largest)
    if np.abs(nearest).max() > 1 or np.linalg.norm(column - largest * nearest) > PROOF:
        raise NotClifford("they take |0…0⟩ to a state that is not a stabilizer state")
    if not rotors:
        _, matrix = _block(simulator, [], 1 << qubits)
        return matrices.judge_matrix(matrix, matrices.tolerance_of(matrix) + 1e-15 * len(steps))
    for direction in ([1] * rotors, *np.eye(rotors, dtype=int).tolist()[rotors == 1 :]):
        _refute_on_line(simulator, direction)
    raise Undecidable(UNREFUTED)


def _refute_by_states(steps: Sequence[kinds.Step], qubits: int, rotors: int) -> None:
    """A Clifford unitary takes a momentum eigenstate to another."""
    simulator, places = Simulator(steps, qubits, rotors, sparse=True), range(qubits)
    # With only one bit set, a conserved particle number keeps the state small.
    patterns = [0] * qubits, [int(q == qubits // 2) for q in places], [q % 2 for q in places]
    for allowance, bits in itertools.product(_ALLOWANCES, dict.fromkeys(map(tuple, patterns))):
        state, error = simulator.run([*bits, *[0] * rotors], allowance=allowance)
        if state.spread(rotors) > error + PROOF:
            raise NotClifford("they spread a momentum eigenstate over several momenta")


def _refute_by_paulis(steps: Sequence[kinds.Step]) -> None:
    """A Clifford unitary that reads no momentum takes a Pauli string to another."""
    expander = Expander()
    used = list(dict.fromkeys(qubit for step in steps for qubit in step.all_qubits))
    for qubit, letter in itertools.product(used[:_MAX_PAULIS], "XZ"):
        image = Series(pauli(letter, [qubit]))
        for step in steps:
            qubits, rotors = support(image.operator)
            if not set(qubits).isdisjoint(step.all_qubits) or set(rotors) & set(step.rotors):
                image = expander.conjugated(step, image)
        sizes = sorted(map(abs, image.operator.terms.values()))
        if len(sizes) > 1 and sizes[-2] > image.error + PROOF:
            raise NotClifford("they take a Pauli string to a sum of several")


def refute_on_many_wires(steps: Sequence[kinds.Step], qubits: int, rotors: int) -> NoReturn:
    """Follow the largest terms of a few states, then of a few Pauli strings. It proves no yes."""
    if rotors:
        with contextlib.suppress(Undecidable):
            _refute_by_states(steps, qubits, rotors)
    _refute_by_paulis(steps)
    raise Undecidable(UNREFUTED)
