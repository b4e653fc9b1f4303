"""A gate in the few wide instructions that Aer runs fastest."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np
from qiskit.circuit import QuantumCircuit
from scipy.sparse import block_diag, csr_array

from qiskit_rotor.building.parameters import Symbols
from qiskit_rotor.lowering.matrices import add_matrix, connected_sets
from qiskit_rotor.lowering.natives import add_diagonal, add_unitary
from qiskit_rotor.lowering.steps import add_step, core_order, row_codes
from qiskit_rotor.lowering.structured import add_netlist
from shared_core.actions.functions import Polynomial
from shared_core.actions.kinds import Action, Exponential, PauliPhase, Phase, Relabel
from shared_core.actions.numbers import symbolic_numbers
from shared_core.basics.angles import cis
from shared_core.basics.runtime import memory
from shared_core.basics.symbolic import SymbolicSum
from shared_core.gates import Gate
from shared_core.gates.qubit import NAMED_MATRICES
from shared_core.hardware.conditions import add_phase
from shared_core.hardware.decompose import add_action
from shared_core.hardware.exact_exponentials import hermitian_entries
from shared_core.hardware.exponentials import has_short_form
from shared_core.hardware.netlist import Netlist
from shared_core.hardware.operands import Operands
from shared_core.hardware.parities import table_terms, times
from shared_core.hardware.symbolic import circuit_steps

# On more wires, a table of a step takes longer to build than its short circuit takes to run.
_WIDEST_TABLE = 14


def native_circuit(gate: Gate, cutoffs: Sequence[int], symbols: Symbols) -> QuantumCircuit:
    """Diagonals and small unitaries, with phase gates for what is symbolic or very wide."""
    whole = Operands.of(core_order(gate), cutoffs)
    qc = QuantumCircuit(len(whole.wires))
    for step in circuit_steps(gate):
        action, operands = step.action, whole.part(step)
        symbolic = bool(symbolic_numbers(action))
        if not symbolic and (
            len(operands.wires) <= _WIDEST_TABLE or not _is_short(action, operands)
        ):
            add_step(qc, step, whole)
        elif isinstance(action, Exponential) and not _is_short(action, operands):
            _add_exponential(qc, action, operands, symbols)
        else:
            add_action(net := Netlist(), action, operands, None)
            _add_guarded(qc, net, symbols)
    return qc


def _is_short(action: Action, operands: Operands) -> bool:
    if isinstance(action, Exponential):
        return has_short_form(action, operands)
    if isinstance(action, Phase):
        return isinstance(action.function, Polynomial)
    return isinstance(action, (Relabel, PauliPhase))


def _add_guarded(qc: QuantumCircuit, net: Netlist, symbols: Symbols) -> None:
    """Append a netlist in forms that the transpiler neither rounds nor takes for a swap."""
    previous: tuple[int, ...] = ()
    for element in net.elements:
        name, wires, value = element
        if name == "p" and not isinstance(value, SymbolicSum):
            add_diagonal(qc, cis([0, value]), wires)
        elif name == "unitary":
            add_unitary(qc, value, wires)
        elif name == "cx" and wires[::-1] == previous:
            add_unitary(qc, NAMED_MATRICES["CX"], previous)
        else:
            add_netlist(qc, Netlist([element]), symbols)
        previous = wires
    add_netlist(qc, Netlist(phase=net.phase), symbols)


def _diagonalized(matrix: csr_array) -> tuple[np.ndarray, csr_array]:
    sets = connected_sets(matrix)
    memory.require_amplitudes(sum(len(rows) ** 2 for rows in sets), "an eigenbasis", copies=8)
    order = np.concatenate(sets)
    gathered, ends = matrix[order][:, order], np.cumsum([0, *map(len, sets)])
    solved = [np.linalg.eigh(gathered[a:b, a:b].toarray()) for a, b in itertools.pairwise(ends)]
    back = np.argsort(order)
    vectors = csr_array(block_diag([csr_array(pair[1]) for pair in solved], format="csr"))
    return np.concatenate([pair[0] for pair in solved])[back], vectors[back][:, back]


def _add_exponential(
    qc: QuantumCircuit, action: Exponential, operands: Operands, symbols: Symbols
) -> None:
    """Append phases that are linear in the time, in the generator's eigenbasis."""
    own = operands._replace(controls=())
    codes, size = row_codes(own), 1 << len(own.wires)
    entries = hermitian_entries(action, len(operands.qubits), operands.cutoffs)
    matrix = csr_array((entries.data, (codes[entries.row], codes[entries.col])), (size, size))
    energies, vectors = _diagonalized(matrix)
    terms = times(table_terms(energies / -math.tau, own.wires), {0: action.time})
    add_phase(net := Netlist(), terms, operands.controls)
    add_matrix(qc, vectors.conj().T, own.wires)
    _add_guarded(qc, net, symbols)
    add_matrix(qc, vectors, own.wires)
