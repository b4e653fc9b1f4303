"""A sparse unitary on some wires, as diagonals and small dense unitaries."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.linalg import schur
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from shared_core.basics.runtime import memory
from shared_core.hardware.encoding import extract
from shared_core.hardware.netlist import Netlist
from shared_core.hardware.permutations import stages

# An entry of a diagonal is a Python object, copied on its way to a simulator.
DIAGONAL_ENTRY_BYTES = 200
# Up to the first width a simulator is fastest with one matrix. Past the second, it is split.
_ALWAYS_DENSE = 4
_WIDEST_DENSE = 10
_ROUNDING = 1e-13


def connected_sets(matrix: csr_array) -> list[np.ndarray]:
    """The sets of rows that a matrix mixes, each ascending."""
    _, component = connected_components(abs(matrix), directed=False)
    return np.split(np.argsort(component, kind="stable"), np.cumsum(np.bincount(component))[:-1])


def add_matrix(net: Netlist, matrix: csr_array, wires: Sequence[int]) -> None:
    """Append a unitary whose index has ``wires[0]`` as its lowest bit."""
    entries = matrix.tocoo()
    changed = int(np.bitwise_or.reduce(entries.row ^ entries.col))
    targets = [place for place in range(len(wires)) if changed >> place & 1]
    if not targets:
        net.add("diagonal", *wires, value=matrix.diagonal())
    elif len(wires) <= _ALWAYS_DENSE:
        net.add("unitary", *wires, value=matrix.toarray())
    elif len(targets) <= _WIDEST_DENSE:
        _add_selected(net, entries, targets, wires)
    elif entries.nnz == matrix.shape[0]:
        order = np.argsort(entries.col)
        net.add("diagonal", *wires, value=entries.data[order])
        _add_permutation(net, entries.row[order].astype(np.int64), wires)
    else:
        _add_gathered(net, matrix, wires)


def _add_selected(
    net: Netlist, entries: coo_array, targets: list[int], wires: Sequence[int]
) -> None:
    """Append a matrix that changes only the ``targets``: the other wires select a block."""
    controls = [place for place in range(len(wires)) if place not in targets]
    size, count = 1 << len(targets), 1 << len(controls)
    memory.require_amplitudes(count * size**2, "a table of blocks", copies=4)
    blocks = np.zeros((count, size, size), dtype=complex)
    rows, columns = entries.row.astype(np.int64), entries.col.astype(np.int64)
    blocks[extract(rows, controls), extract(rows, targets), extract(columns, targets)] = (
        entries.data
    )
    own = [wires[place] for place in targets]
    if (blocks == blocks[0]).all():
        net.add("unitary", *own, value=blocks[0])
        return
    previous = np.eye(size)
    for basis, eigenvalues in _eigenbases(blocks):
        net.add("unitary", *own, value=basis.conj().T @ previous)
        net.add("diagonal", *own, *[wires[place] for place in controls], value=eigenvalues.ravel())
        previous = basis
    net.add("unitary", *own, value=previous)


def _eigenbases(blocks: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Bases, with eigenvalues for every block, whose product is the blocks.

    Blocks that commute, such as the powers of one matrix, share a single basis.
    """
    kinds: dict[bytes, list[int]] = {}
    for index, block in enumerate(blocks):
        kinds.setdefault(block.tobytes(), []).append(index)
    identity = np.eye(blocks.shape[1])
    groups = [group for group in kinds.values() if (blocks[group[0]] != identity).any()]
    weights = np.random.default_rng(0).normal(size=len(groups))
    mixture = sum(w * blocks[group[0]] for w, group in zip(weights, groups, strict=True))
    rounds: list[tuple[np.ndarray, np.ndarray]] = []
    basis = schur(mixture, output="complex")[1]
    for group in groups:
        block = blocks[group[0]]
        triangle = basis.conj().T @ block @ basis
        if np.abs(triangle - np.diag(triangle.diagonal())).max() > _ROUNDING:
            triangle, basis = schur(block, output="complex")
        if not rounds or rounds[-1][0] is not basis:
            needed = (len(rounds) + 1) * (DIAGONAL_ENTRY_BYTES * blocks[:, 0].size + block.nbytes)
            memory.require(needed, "a table of blocks")
            rounds.append((basis, np.ones(blocks.shape[:2], dtype=complex)))
        rounds[-1][1][group] = triangle.diagonal()
    return rounds


def _add_gathered(net: Netlist, matrix: csr_array, wires: Sequence[int]) -> None:
    """Move each set of rows that mix onto the lowest wires, act there, and move them back."""
    sets = sorted(connected_sets(matrix), key=len, reverse=True)
    low = (len(sets[0]) - 1).bit_length()
    while (source := _packed(sets, 1 << low, matrix.shape[0])) is None:
        low += 1
    _add_permutation(net, np.argsort(source), wires)
    _add_selected(net, matrix[source][:, source].tocoo(), list(range(low)), wires)
    _add_permutation(net, source, wires)


def _packed(sets: list[np.ndarray], slot: int, size: int) -> np.ndarray | None:
    """An order of the rows in which no set straddles two slots, if one is easily found."""
    source, end = np.full(size, -1), 0
    for rows in sets:
        if len(rows) > 1:
            if end % slot + len(rows) > slot:
                end += -end % slot
            if end == size:
                return None
            source[end : end + len(rows)] = rows
            end += len(rows)
    source[source < 0] = [rows[0] for rows in sets if len(rows) == 1]
    return source


def _add_permutation(net: Netlist, destination: np.ndarray, wires: Sequence[int]) -> None:
    """Append the permutation that takes code i to ``destination[i]``, as a Beneš network."""
    memory.require(
        2 * len(wires) * DIAGONAL_ENTRY_BYTES * len(destination),
        f"a permutation of {len(wires)} qubits",
    )
    codes = np.arange(len(destination))
    for place, flips in stages(destination, range(len(wires))):
        net.add("h", wires[place])
        net.add("diagonal", *wires, value=np.where(flips & (codes >> place & 1 == 1), -1, 1))
        net.add("h", wires[place])
