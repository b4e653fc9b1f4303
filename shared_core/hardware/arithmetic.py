"""Maps of momenta as arithmetic on their codes, with no ancilla."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from shared_core.actions.kinds import Relabel
from shared_core.clifford.unimodular import Addition, factorize
from shared_core.hardware.conditions import CodeRange, CodeRanges, add_flip, add_phase, spelling
from shared_core.hardware.encoding import signed, width
from shared_core.hardware.netlist import Netlist, cheapest
from shared_core.hardware.operands import Operands
from shared_core.hardware.parities import (
    BitPolynomial,
    add_terms,
    collected,
    momentum_products,
    product_terms,
    reduced,
    wires_of,
)
from shared_core.hardware.permutations import permutation_netlist

# Up to this many wires, a shift may be cheaper as a table than as arithmetic.
_WIDEST_TABLE = 7


def add_sum(
    net: Netlist, wires: Sequence[int], addend: BitPolynomial, where: CodeRanges = ()
) -> None:
    """Add an integer function of other wires, modulo 2^wires, in the Fourier basis."""
    fourier = Netlist()
    for top, wire in reversed(list(enumerate(wires))):
        fourier.add("h", wire)
        pairs = {1 << wire | 1 << wires[low]: 0.5 ** (top - low + 1) for low in range(top)}
        add_terms(fourier, product_terms(pairs))
    phases = collected(
        (mask | 1 << wire, reduced(Fraction(value, 2 << place)))
        for mask, value in addend.items()
        for place, wire in enumerate(wires)
    )
    with net.inside(fourier):
        add_phase(net, product_terms(phases), where)


def add_constant(net: Netlist, wires: Sequence[int], amount: int, where: CodeRanges = ()) -> None:
    """Add a number modulo 2^wires."""
    if amount := amount % (1 << len(wires)):
        # The lowest bit that changes is just flipped, and is itself the carry into the rest.
        low = wires_of(amount)[0]
        add_sum(net, wires[low + 1 :], {0: amount >> low + 1, 1 << wires[low]: 1}, where)
        add_flip(net, wires[low], where)


def add_transposition(
    net: Netlist, wires: Sequence[int], first: int, second: int, where: CodeRanges = ()
) -> None:
    """Exchange two distinct codes."""
    *others, pivot = wires_of((first ^ second) % (1 << len(wires)))
    frame = Netlist()
    for place in others:
        frame.add("cx", wires[pivot], wires[place])
    bits = spelling(wires, second if first >> pivot & 1 else first)
    with net.inside(frame):
        add_flip(net, wires[pivot], [*where, *bits[:pivot], *bits[pivot + 1 :]])


def _add_reversal(net: Netlist, wires: Sequence[int], length: int, where: CodeRanges) -> None:
    """Reverse ``length`` consecutive codes from −⌊length/2⌋."""
    *low, sign = wires
    # Folded at zero, a code and its mirror image differ only in the sign.
    fold = Netlist()
    if length % 2:
        add_constant(fold, low, -1, spelling([sign], 0))
    for wire in low:
        fold.add("cx", sign, wire)
    with net.inside(fold):
        add_flip(net, sign, [*where, CodeRange(tuple(low), 0, length // 2)])


def _computed_shift(cutoff: int, m: int, wires: Sequence[int], where: CodeRanges) -> Netlist:
    """Add m > 0 in binary, then carry the m codes that pass the cutoff over the unused ones."""
    net = Netlist()
    if m == 1:
        add_constant(net, wires, 1, where)
        add_transposition(net, wires, cutoff + 1, -cutoff, where)
        return net
    add_constant(net, wires, m if where else 0, where)
    pending = 0 if where else m
    for length in (m, m + (1 << len(wires)) - 2 * cutoff - 1):
        centre = cutoff + 1 + length // 2
        add_constant(net, wires, pending - centre)
        _add_reversal(net, wires, length, where)
        pending = centre
    add_constant(net, wires, pending)
    return net


@functools.lru_cache(maxsize=256)
def _shift(cutoff: int, m: int, bits: tuple[int, ...]) -> Netlist:
    """The shift by 0 < m ≤ cutoff, where the wires before the rotor's hold ``bits``."""
    count, size = len(bits), width(cutoff)
    wires, branch = range(count, count + size), sum(bit << j for j, bit in enumerate(bits))
    candidates = [_computed_shift(cutoff, m, wires, spelling(range(count), branch))]
    if count + size <= _WIDEST_TABLE:
        table = np.arange(1 << count + size).reshape(-1, 1 << count)
        momenta = signed(np.arange(1 << size), size)
        moved = np.where(abs(momenta) > cutoff, momenta, _wrapped(momenta + m, cutoff))
        table[:, branch] = table[moved, branch]
        candidates.append(permutation_netlist(table.ravel(), wires))
    return cheapest(candidates)


def _wrapped(momentum: np.ndarray | int, cutoff: int) -> np.ndarray | int:
    return (momentum + cutoff) % (2 * cutoff + 1) - cutoff


def _add_shift(net: Netlist, wires: Sequence[int], cutoff: int, m: int, where: CodeRanges) -> None:
    if m := int(_wrapped(m, cutoff)):
        own = _shift(cutoff, abs(m), tuple(item.start for item in where))
        own = own.placed([*(item.wires[0] for item in where), *wires])
        net.extend(own if m > 0 else own.inverse())


def add_addition(net: Netlist, addition: Addition, operands: Operands) -> None:
    """Add a multiple of one momentum to another, modulo 2L+1: a shift for each bit."""
    control, target, k = addition
    for mask, value in momentum_products(operands.rotors[control]).items():
        where = [*operands.controls, *spelling(wires_of(mask), 1)]
        _add_shift(net, operands.rotors[target], operands.cutoffs[target], int(k) * value, where)


def _add_moves(net: Netlist, moves: dict[int, tuple[int, int]], operands: Operands) -> None:
    """Negate and exchange rotors."""
    bound_for = {}
    for source, (target, sign) in moves.items():
        bound_for[source] = target
        if sign < 0:
            add_constant(net, operands.rotors[source], -1, operands.controls)
            for wire in operands.rotors[source]:
                add_flip(net, wire, operands.controls)
    for here in bound_for:
        while (there := bound_for[here]) != here:
            for first, second in zip(operands.rotors[here], operands.rotors[there], strict=True):
                net.add("cx", second, first)
                add_flip(net, second, [*operands.controls, *spelling([first], 1)])
                net.add("cx", second, first)
            bound_for[here], bound_for[there] = bound_for[there], there


def add_relabel(net: Netlist, action: Relabel, operands: Operands) -> None:
    """Append ℓ → matrix·ℓ + offset, in O(k³) CX or so for each elementary factor."""
    matrix = np.array(action.matrix, dtype=object)
    rows, columns = np.nonzero(matrix - np.eye(len(matrix), dtype=object))
    if len(rows) == 1 and rows[0] != columns[0]:
        # The one form that allows unequal cutoffs.
        add_addition(net, Addition(columns[0], rows[0], matrix[rows[0], columns[0]]), operands)
    elif len(rows):
        before, moves, after = factorize(matrix)
        for addition in before:
            add_addition(net, addition, operands)
        _add_moves(net, moves, operands)
        for addition in after:
            add_addition(net, addition, operands)
    for wires, cutoff, m in zip(operands.rotors, operands.cutoffs, action.offset, strict=True):
        _add_shift(net, wires, cutoff, m, operands.controls)
