"""A gate as a few wide diagonals and unitaries, which a simulator of qubits runs fastest."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import block_diag, csr_array, eye_array, kron

from shared_core.actions.functions import Polynomial
from shared_core.actions.kinds import (
    Action,
    Exponential,
    Iterated,
    PauliPhase,
    Phase,
    Relabel,
    Select,
    Step,
)
from shared_core.actions.local import Diagonal, Family, Local, Permutation
from shared_core.actions.lowering import lower
from shared_core.actions.numbers import symbolic_numbers
from shared_core.actions.selectors import Cycles, Powers, power_phases
from shared_core.basics.runtime import memory
from shared_core.basics.windows import integer_array, window
from shared_core.gates import Gate
from shared_core.gates.base import steps
from shared_core.gates.qubit import NAMED_MATRICES
from shared_core.hardware.blocks import ELEMENT_BYTES
from shared_core.hardware.conditions import add_phase
from shared_core.hardware.decompose import add_action
from shared_core.hardware.encoding import basis_codes, deposit, standard_wires
from shared_core.hardware.exact_exponentials import hermitian_entries
from shared_core.hardware.exponentials import has_short_form
from shared_core.hardware.netlist import Netlist
from shared_core.hardware.operands import Operands
from shared_core.hardware.parities import table_terms, times
from shared_core.hardware.powers import (
    WIDEST_EIGENBASIS,
    base_matrix,
    by_bit,
    part_under_controls,
    steps_of_power,
    target_wires,
)
from shared_core.hardware.sparse_unitaries import add_matrix, connected_sets
from shared_core.hardware.symbolic import circuit_steps

# A longer Pauli string is folded onto one qubit.
_LONGEST_STRING = 3
_BYTES_PER_ENTRY = 96
# On more wires, a table of a step takes longer to build than its short circuit takes to run.
_WIDEST_TABLE = 14


def _row_codes(operands: Operands) -> np.ndarray:
    """For each of the core's rows, its index on the operands' wires."""
    count, qubits = len(operands.wires), len(operands.controls) + len(operands.qubits)
    memory.require(_BYTES_PER_ENTRY << count, f"a gate on {count} qubits")
    return basis_codes(operands.cutoffs, standard_wires(qubits, operands.cutoffs)).ravel()


def _entries(local: Local) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Rows, columns and values that broadcast against each other."""
    if isinstance(local, Diagonal):
        rows = np.arange(len(local.values))
        yield rows, rows, local.values
    elif isinstance(local, Permutation):
        columns = np.arange(len(local.destination))
        yield local.destination, columns, np.ones(1) if local.phases is None else local.phases
    else:
        for family in local.families:
            count, size = family.rows.shape
            memory.require(_BYTES_PER_ENTRY * count * size**2, "a gate's matrix")
            if isinstance(family, Family):
                values = family.matrices
            else:
                values = family.transform(np.tile(np.eye(size, dtype=complex), (count, 1, 1)))
            yield family.rows[:, :, None], family.rows[:, None, :], values


def _encoded(step: Step, operands: Operands) -> csr_array:
    """A step as a matrix on the operands' wires. Unused codes stay as they are."""
    codes, size = _row_codes(operands), 1 << len(operands.wires)
    local = lower(step, tuple(map(window, operands.cutoffs)))
    parts = [
        [array.ravel() for array in np.broadcast_arrays(codes[rows], codes[columns], values)]
        for rows, columns, values in _entries(local)
    ]
    idle = np.ones(size, dtype=bool)
    for rows, _, _ in parts:
        idle[rows] = False
    rest = np.flatnonzero(idle)
    parts.append([rest, rest, np.ones(len(rest), dtype=complex)])
    rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
    matrix = csr_array((values, (rows, columns)), shape=(size, size))
    matrix.eliminate_zeros()
    return matrix


def gate_matrix(gate: Gate, whole: Operands) -> csr_array:
    """The unitary of a bound gate on all its wires."""
    size = 1 << len(whole.wires)
    total = eye_array(size, dtype=complex, format="csr")
    for step in steps(gate):
        operands = whole.part(step)
        others = [wire for wire in whole.wires if wire not in operands.wires]
        own = _encoded(step, operands)
        padded = kron(eye_array(1 << len(others)), own, format="csr")
        source = np.argsort(deposit(np.arange(size), operands.wires + others))
        total = padded[source][:, source] @ total
    return total


def _add_step(net: Netlist, step: Step, whole: Operands) -> None:
    """Append one step, with no parameter, of a gate whose operands are ``whole``."""
    if not isinstance(step.action, PauliPhase) or len(step.qubits) <= _LONGEST_STRING:
        operands = whole.part(step)
        add_matrix(net, _encoded(step, operands), operands.wires)
        return
    wires, folding = [whole.qubits[q] for q in step.qubits], Netlist()
    to_z = {"X": NAMED_MATRICES["H"], "Y": NAMED_MATRICES["H"] @ NAMED_MATRICES["SDG"]}
    for letter, wire in zip(step.action.pauli, wires, strict=True):
        if letter != "Z":
            folding.add("unitary", wire, value=to_z[letter])
    for wire in wires[:-1]:
        folding.add("unitary", wires[-1], wire, value=NAMED_MATRICES["CX"])
    on_last = dataclasses.replace(step.action, pauli="Z")
    with net.inside(folding):
        _add_step(net, step._replace(action=on_last, qubits=step.qubits[-1:]), whole)


def wide_netlist(gate: Gate, whole: Operands) -> Netlist:
    """Diagonals and small unitaries, with phase gates for what is symbolic or very wide."""
    net = Netlist()
    for step in circuit_steps(gate):
        _add_wide(net, step, whole)
    return net


def _add_wide(net: Netlist, step: Step, whole: Operands) -> None:
    action, operands = step.action, whole.part(step)
    is_wide = len(operands.wires) > _WIDEST_TABLE
    base = action.selector if isinstance(action, Select) else action
    if isinstance(base, (Iterated, Cycles)):
        _add_powers(net, base, operands)
    elif not symbolic_numbers(action) and not (is_wide and _is_short(action, operands)):
        _add_step(net, step, whole)
    elif isinstance(action, Exponential) and not _is_short(action, operands):
        _add_exponential(net, action, operands)
    else:
        add_action(net, action, operands, None)


def _add_powers(net: Netlist, base: Iterated | Cycles, operands: Operands) -> None:
    """Append a controlled power for each bit of the last rotor: on few wires, as a diagonal."""
    if len(targets := target_wires(operands)) <= WIDEST_EIGENBASIS:
        vectors, eigenphases = Powers(base_matrix(base, operands)).eigensystem()
        net.add("unitary", *targets, value=vectors.conj().T)
        for power, under in by_bit(operands):
            values = np.ones((2,) * len(under.controls) + eigenphases.shape, dtype=complex)
            bits = tuple([control.start for control in under.controls[::-1]])
            values[bits] = power_phases(eigenphases, integer_array([power]))[0]
            net.add("diagonal", *targets, *under.wires[: len(bits)], value=values.ravel())
        net.add("unitary", *targets, value=vectors)
    elif isinstance(base, Cycles):
        add_action(net, Select(base), operands, None)
    else:
        for power, under in by_bit(operands):
            (steps, repeats), once = steps_of_power(base, power), Netlist()
            for step in steps:
                _add_wide(once, *_alone(step, part_under_controls(step, under)))
            size = ELEMENT_BYTES * len(once.elements) * repeats
            memory.require(size, "a PowerOracle's circuit", "lower the cutoff of its phase rotor")
            net.extend(Netlist(once.elements * repeats, once.phase * repeats))


def _alone(step: Step, operands: Operands) -> tuple[Step, Operands]:
    """A step with all the controls of its operands, and a gate that consists of just that step."""
    controls = tuple([(place, own.start) for place, own in enumerate(operands.controls)])
    qubits = operands.wires[: len(controls) + len(operands.qubits)]
    wires = tuple(range(len(controls), len(qubits))), tuple(range(len(operands.rotors)))
    return Step(step.action, *wires, controls), Operands(qubits, operands.rotors, operands.cutoffs)


def _is_short(action: Action, operands: Operands) -> bool:
    if isinstance(action, Exponential):
        return has_short_form(action, operands)
    if isinstance(action, Phase):
        return isinstance(action.function, Polynomial)
    return isinstance(action, (Relabel, PauliPhase))


def _diagonalized(matrix: csr_array) -> tuple[np.ndarray, csr_array]:
    sets = connected_sets(matrix)
    memory.require_amplitudes(sum(len(rows) ** 2 for rows in sets), "an eigenbasis", copies=8)
    order = np.concatenate(sets)
    gathered, ends = matrix[order][:, order], np.cumsum([0, *map(len, sets)])
    solved = [np.linalg.eigh(gathered[a:b, a:b].toarray()) for a, b in itertools.pairwise(ends)]
    back = np.argsort(order)
    vectors = csr_array(block_diag([csr_array(pair[1]) for pair in solved], format="csr"))
    return np.concatenate([pair[0] for pair in solved])[back], vectors[back][:, back]


def _add_exponential(net: Netlist, action: Exponential, operands: Operands) -> None:
    """Append phases that are linear in the time, in the generator's eigenbasis."""
    own = operands._replace(controls=())
    codes, size = _row_codes(own), 1 << len(own.wires)
    entries = hermitian_entries(action, len(operands.qubits), operands.cutoffs)
    matrix = csr_array((entries.data, (codes[entries.row], codes[entries.col])), (size, size))
    energies, vectors = _diagonalized(matrix)
    terms = times(table_terms(energies / -math.tau, own.wires), {0: action.time})
    add_matrix(net, vectors.conj().T, own.wires)
    add_phase(net, terms, operands.controls)
    add_matrix(net, vectors, own.wires)
