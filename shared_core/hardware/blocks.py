"""Unitaries that are given by their entries. In tables, the first wire is the lowest bit."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import cossin, schur

from shared_core.basics.runtime import memory
from shared_core.hardware.conditions import CodeRanges, add_phase, add_rotation, spelling
from shared_core.hardware.netlist import Netlist
from shared_core.hardware.operands import to_z
from shared_core.hardware.parities import table_terms, times

_ROUNDING = 1e-13
# A gate of a netlist, with its copy in an SDK.
ELEMENT_BYTES = 1000


def require_room(targets: int, selectors: int) -> None:
    """Refuse a table of blocks whose circuit cannot fit in memory."""
    memory.require(
        ELEMENT_BYTES << 2 * targets + selectors,
        f"the exact circuit of a gate on {targets + selectors} qubits",
        "lower the cutoffs, or for an exponential give a tolerance",
    )


def add_diagonal(
    net: Netlist, values: np.ndarray, wires: Sequence[int], where: CodeRanges = ()
) -> None:
    """Append a diagonal unitary."""
    add_phase(net, table_terms(np.angle(values) / math.tau, wires), where)


def _add_turns(
    net: Netlist, axis: str, target: int, angles: np.ndarray, selectors: Sequence[int]
) -> None:
    """Append exp(−i·angle·axis) on the target, with an angle for each code of the selectors."""
    terms = times(table_terms(angles, selectors), {1 << target: -1 / math.tau})
    if terms:
        with net.inside(to_z(axis, [target])):
            add_rotation(net, target, terms, ())


def _pruned(blocks: np.ndarray, selectors: Sequence[int]) -> tuple[np.ndarray, list[int]]:
    """Without the selectors that make no difference."""
    kept = list(selectors)
    for place in reversed(range(len(kept))):
        halves = blocks.reshape(-1, 2, 1 << place, *blocks.shape[1:])
        if np.array_equal(halves[:, 0], halves[:, 1]):
            blocks = halves[:, 0].reshape(-1, *blocks.shape[1:])
            del kept[place]
    return blocks, kept


def _is_diagonal(blocks: np.ndarray) -> bool:
    return bool(np.abs(blocks * (1 - np.eye(blocks.shape[1]))).max() < _ROUNDING)


def change_of_basis(basis: np.ndarray, wires: Sequence[int]) -> Netlist:
    """The gate that takes each column of a unitary to a code."""
    net = Netlist()
    add_blocks(net, basis.conj().T[None], wires, ())
    return net


def add_blocks(
    net: Netlist,
    blocks: np.ndarray,
    targets: Sequence[int],
    selectors: Sequence[int],
    where: CodeRanges = (),
) -> None:
    """Append a unitary on the targets for each code of the selectors, where some bits hold."""
    blocks, selectors = _pruned(blocks, selectors)
    if _is_diagonal(blocks):
        add_diagonal(net, blocks.diagonal(0, 1, 2), [*targets, *selectors], where)
        return
    require_room(len(targets), len(selectors))
    if not selectors and not where:
        net.add("unitary", *targets, value=blocks[0])
        return
    # If the blocks commute, a mixture with unrelated weights has their common eigenvectors.
    mixture = np.tensordot(np.cos(np.arange(len(blocks)) ** 2), blocks, 1)
    basis = schur(mixture, output="complex")[1]
    if _is_diagonal(turned := basis.conj().T @ blocks @ basis):
        with net.inside(change_of_basis(basis, targets)):
            add_blocks(net, turned, targets, selectors, where)
    elif where:
        idle = np.broadcast_to(np.eye(blocks.shape[1]), blocks.shape)
        both = np.concatenate([idle, blocks] if where[0].start else [blocks, idle])
        add_blocks(net, both, targets, [*selectors, *where[0].wires], where[1:])
    elif len(targets) == 1:
        _add_euler(net, blocks, targets[0], selectors)
    else:
        _add_demultiplexed(net, blocks, targets, selectors)


def _add_euler(net: Netlist, blocks: np.ndarray, target: int, selectors: Sequence[int]) -> None:
    root = np.sqrt(np.linalg.det(blocks).astype(complex))
    top, bottom = blocks[:, 0, 0] / root, blocks[:, 1, 0] / root
    _add_turns(net, "Z", target, -(np.angle(top) + np.angle(bottom)) / 2, selectors)
    _add_turns(net, "Y", target, np.arctan2(abs(bottom), abs(top)), selectors)
    last = np.exp(0.5j * np.outer(np.angle(top) - np.angle(bottom), [1, -1]))
    add_diagonal(net, root[:, None] * last, [target, *selectors])


def _add_demultiplexed(
    net: Netlist, blocks: np.ndarray, targets: Sequence[int], selectors: Sequence[int]
) -> None:
    """Remove the last selector: its two blocks are V·D·W and V·D†·W, with D diagonal."""
    low, high = np.split(blocks, 2)
    solved = [schur(ratio, output="complex") for ratio in low @ high.conj().swapaxes(1, 2)]
    angles = np.angle([triangle.diagonal() for triangle, _ in solved]) / 2
    bases = np.array([basis for _, basis in solved])
    first = np.exp(1j * angles)[:, :, None] * bases.conj().swapaxes(1, 2) @ high
    add_blocks(net, first, targets, selectors[:-1])
    _add_turns(net, "Z", selectors[-1], -angles, [*targets, *selectors[:-1]])
    add_blocks(net, bases, targets, selectors[:-1])


def elementary(net: Netlist) -> Netlist:
    """The same circuit with no unitary on more than one wire, by cosine–sine decompositions."""
    result = Netlist(phase=net.phase)
    for element in net.elements:
        if element.name != "unitary" or len(element.wires) == 1:
            result.elements.append(element)
            continue
        (*low, top), half, part = element.wires, len(element.value) // 2, Netlist()
        left, angles, right = cossin(element.value, half, half, separate=True)
        add_blocks(part, np.array(right), low, [top])
        _add_turns(part, "Y", top, angles, low)
        add_blocks(part, np.array(left), low, [top])
        result.extend(elementary(part))
    return result


def add_reflection(
    net: Netlist, vector: np.ndarray, wires: Sequence[int], where: CodeRanges
) -> None:
    """Append I − 2|v⟩⟨v|, in O(2ⁿ) CX: undo the preparation of v, mark code 0, and redo it."""
    preparation = Netlist()
    for place in reversed(range(len(wires))):
        norms = np.linalg.norm(vector.reshape(-1, 2, 1 << place), axis=2)
        angles = np.arctan2(norms[:, 1], norms[:, 0])
        _add_turns(preparation, "Y", wires[place], angles, wires[place + 1 :])
    add_diagonal(preparation, vector, wires)
    with net.inside(preparation.inverse()):
        add_phase(net, {0: 0.5}, [*where, *spelling(wires, 0)])
