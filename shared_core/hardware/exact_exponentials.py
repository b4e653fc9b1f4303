"""The exact circuit of any exponential, from its generator's blocks. It is exponential in k."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array

from shared_core.actions.exponentials import truncated_generator
from shared_core.actions.kinds import Exponential
from shared_core.basics.symbolic import SymbolicSum
from shared_core.basics.windows import BIT, label_grid, shape_of, window
from shared_core.clifford.unimodular import Addition
from shared_core.hardware.arithmetic import add_addition, add_sum
from shared_core.hardware.blocks import add_blocks, require_room
from shared_core.hardware.conditions import add_phase
from shared_core.hardware.encoding import deposit, extract, standard_wires
from shared_core.hardware.netlist import Netlist
from shared_core.hardware.operands import Operands, folding
from shared_core.hardware.parities import momentum_products, table_terms, times, wires_of
from shared_core.operators.algebra import Operator, exact_terms
from shared_core.operators.matrices import by_move


def _folded(action: Exponential, operands: Operands) -> tuple[Netlist, Exponential, Operands]:
    """If every term has the same Pauli string, the gates that make it one Z, and what is left."""
    strings = {monomial.paulis for monomial in action.generator.terms}
    if len(strings) != 1 or not operands.qubits:
        return Netlist(), action, operands
    frame = folding("".join(letter for _, letter in strings.pop()), operands.qubits)
    terms = ((m._replace(paulis=((0, "Z"),)), c) for m, c in exact_terms(action.generator))
    action = dataclasses.replace(action, generator=Operator(terms))
    return frame, action, operands._replace(qubits=operands.qubits[-1:])


def _gathering(action: Exponential, operands: Operands) -> list[Addition]:
    """If all shifts run along one line, the additions after which they move one rotor alone."""
    moves = [dict(move.shifts) for move in by_move(action.generator) if move.shifts]
    if not moves or (action.cyclic and len(set(operands.cutoffs)) > 1):
        return []
    line = {j: m // math.gcd(*moves[0].values()) for j, m in moves[0].items()}
    units = [j for j, m in line.items() if abs(m) == 1]
    if not units:
        return []
    pivot = min(units, key=lambda j: operands.cutoffs[j])
    if any(
        own != {j: m * line[pivot] * own.get(pivot, 0) for j, m in line.items()} for own in moves
    ):
        return []
    return [Addition(pivot, j, -m * line[pivot]) for j, m in line.items() if j != pivot]


def exact_cost(action: Exponential, operands: Operands) -> int:
    """The CX count of `add_exact`, roughly and on the high side."""
    _, action, operands = _folded(action, operands)
    return 1 << len(operands.wires) + _moving(action, operands)


def _moving(action: Exponential, operands: Operands) -> int:
    """How many wires the generator changes, once it is gathered."""
    moves, still = by_move(action.generator), {item.target for item in _gathering(action, operands)}
    rotors = {j for move in moves for j, _ in move.shifts} - still
    return len({q for move in moves for q in move.flips}) + sum(
        len(operands.rotors[j]) for j in rotors
    )


def _gathered_codes(frame: Netlist, action: Exponential, operands: Operands) -> np.ndarray:
    """Append the gathering, and return the code that each of the generator's rows then has."""
    count = len(operands.qubits)
    spans = (BIT,) * count + tuple(map(window, operands.cutoffs))
    labels = label_grid(spans)
    for addition in _gathering(action, operands):
        control, target, k = addition
        cutoff, wires = operands.cutoffs[target], operands.rotors[target]
        modulus = 2 * cutoff + 1 if action.cyclic else 1 << len(wires)
        moved = labels[count + target] + k % modulus * labels[count + control]
        labels[count + target] = (moved + cutoff) % modulus - cutoff
        if action.cyclic:
            add_addition(frame, addition, operands._replace(controls=()))
        else:
            add_sum(frame, wires, times(momentum_products(operands.rotors[control]), {0: k}))
    codes = sum(map(deposit, labels, standard_wires(count, operands.cutoffs)))
    return np.broadcast_to(codes, shape_of(spans)).ravel()


def hermitian_entries(action: Exponential, qubits: int, cutoffs: Sequence[int]) -> coo_array:
    """The generator at the cutoffs, whatever the time is."""
    return truncated_generator(action, qubits, tuple(map(window, cutoffs))).tocoo()


def _blocks(
    action: Exponential, operands: Operands, codes: np.ndarray
) -> tuple[np.ndarray, list[int], list[int]]:
    """The generator's blocks, the wires that they act on, and those that select among them."""
    wires = [*operands.qubits, *operands.rotor_wires]
    entries = hermitian_entries(action, len(operands.qubits), operands.cutoffs)
    rows, columns = codes[entries.row], codes[entries.col]
    moving = wires_of(int(np.bitwise_or.reduce(rows ^ columns, initial=0)))
    still = [place for place in range(len(wires)) if place not in moving]
    blocks = np.zeros((1 << len(still), 1 << len(moving), 1 << len(moving)), dtype=complex)
    blocks[extract(rows, still), extract(rows, moving), extract(columns, moving)] = entries.data
    # Unused codes may select anything, and a repeated block can make a selector needless.
    used = extract(codes, still)
    blocks[np.setdiff1d(np.arange(len(blocks)), used)] = blocks[used[0]]
    return blocks, [wires[place] for place in moving], [wires[place] for place in still]


def add_exact(net: Netlist, action: Exponential, operands: Operands) -> None:
    """Append exp(−i·time·generator)."""
    frame, action, operands = _folded(action, operands)
    moving = _moving(action, operands)
    require_room(moving, len(operands.qubits) + len(operands.rotor_wires) - moving)
    blocks, targets, selectors = _blocks(action, operands, _gathered_codes(frame, action, operands))
    energies, vectors = np.linalg.eigh(blocks)
    adjoints = vectors.conj().swapaxes(1, 2)
    if isinstance(action.time, SymbolicSum):
        add_blocks(frame, adjoints, targets, selectors)
        terms = table_terms(energies / -math.tau, [*targets, *selectors])
        with net.inside(frame):
            add_phase(net, times(terms, {0: action.time}), operands.controls)
    else:
        unitaries = vectors * np.exp(-1j * action.time * energies)[:, None, :] @ adjoints
        with net.inside(frame):
            add_blocks(net, unitaries, targets, selectors, operands.controls)
