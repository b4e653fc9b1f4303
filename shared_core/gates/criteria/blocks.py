"""Qubit blocks V_ℓ selected by one momentum.

They form a Clifford gate exactly when V_ℓ = e^{i(λℓ + αℓ(ℓ+1)/2)} P^ℓ V_0, for a Pauli string P
and a Clifford V_0. Three blocks fix that form, and finitely many more prove that all have it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from fractions import Fraction

import numpy as np

from shared_core.actions.functions import Opaque, Polynomial, Table
from shared_core.actions.selectors import BlockTable, Cycles, Powers, Rotations, Selector
from shared_core.basics.angles import cis
from shared_core.basics.windows import integer_array
from shared_core.gates.criteria import matrices, products
from shared_core.gates.criteria.phases import SAMPLE_TOLERANCE, exact_value, judge_polynomial
from shared_core.gates.criteria.products import GateProduct, chain
from shared_core.gates.criteria.report import NotClifford

_FORM = "the form e^{i(λℓ + αℓ(ℓ+1)/2)} P^ℓ V_0"


def judge_blocks(
    block: Callable[[int], np.ndarray],
    momenta: Iterable[int],
    tolerance: float,
    period: int | None = None,
) -> GateProduct:
    """The Clifford gate whose blocks are these at ℓ = −1, 0, 1 and at ``momenta``."""
    origin = block(0)
    try:
        start = matrices.judge_matrix(origin, tolerance)
    except NotClifford as proof:
        raise NotClifford(f"its block at ℓ = 0 is not Clifford, as {proof}") from None
    found = matrices.as_pauli(block(1) @ origin.conj().T, 2 * tolerance)
    if found is None:
        raise NotClifford("V_1 V_0†, from its blocks at ℓ = 1 and 0, is not a phase times a Pauli")
    string, up = found
    odd = matrices.times_pauli(string, origin)
    down = complex(np.vdot(odd, block(-1)))
    above, below = (matrices.turns_of(factor, tolerance) for factor in (up, down))
    if period:
        # Only these phases repeat with the period, so the fit is exactly periodic or plainly not.
        above, below = (Fraction(round(x * 4 * period), 4 * period) for x in (above, below))
    linear, square = (above - below) / 2, (above + below) / 2
    for ell in (-1, 1, *momenta):
        expected = cis(float((linear * ell + square * ell**2) % 1)) * (odd if ell % 2 else origin)
        if not matrices.close(block(ell), expected, tolerance * (4 if period else 4 + ell**2)):
            raise NotClifford(f"its block at ℓ = {ell} breaks {_FORM}")
    phase = judge_polynomial(Polynomial({(1,): linear, (2,): square}))
    return chain([start, products.gamma(matrices.letters_of(string), 0), phase])


def _one_at_a_time(selector: Selector) -> Callable[[int], np.ndarray]:
    return lambda ell: selector.at(integer_array([ell]))[0]


def _judge_table(table: BlockTable) -> GateProduct:
    tolerance = matrices.tolerance_of(*table.blocks.values())
    if table.period and table.period <= 3 * len(table.blocks):
        return judge_blocks(_one_at_a_time(table), range(table.period + 2), tolerance, table.period)
    # Three blocks in a row are the identity, and the form then makes them all so.
    for ell, block in table.blocks.items():
        if not matrices.close(block, np.eye(table.size), tolerance):
            raise NotClifford(
                f"its block at ℓ = {ell} is not the identity, while three in a row are, which "
                f"breaks {_FORM}"
            )
    return GateProduct()


def _judge_powers(powers: Powers) -> GateProduct:
    tolerance = matrices.tolerance_of(powers.base)
    found = matrices.as_pauli(powers.base, tolerance)
    if found is None:
        raise NotClifford("the unitary that it raises to the power ℓ is not a phase times a Pauli")
    phase = judge_polynomial(Polynomial({(1,): matrices.turns_of(found[1], tolerance)}))
    return chain([products.gamma(matrices.letters_of(found[0]), 0), phase])


def _judge_cycles(cycles: Cycles) -> GateProduct:
    """The only permutations among the Pauli strings flip the same bits in every state."""
    size, mask = len(cycles.destination), int(cycles.destination[0])
    if (cycles.destination != np.arange(size) ^ mask).any():
        raise NotClifford("the permutation that it raises to the power ℓ is not a Pauli string")
    string = f"{mask:0{size.bit_length() - 1}b}".replace("0", "I").replace("1", "X")
    return products.gamma(matrices.letters_of(string), 0)


def _rotation(rotations: Rotations, ell: int) -> tuple[Fraction, Fraction]:
    """The half angle and the axis of a block, in a form that equal blocks share."""
    half, axis = exact_value(rotations.half_angle, [ell]) % 1, exact_value(rotations.axis, [ell])
    if half.denominator <= 2:
        return half, Fraction(0)
    return min((half, axis % 1), (1 - half, (axis + Fraction(1, 2)) % 1))


def _judge_rotations(rotations: Rotations) -> GateProduct:
    """Blocks of determinant 1 in the Clifford form repeat with period 4, so prove that first.

    Within one residue, equal blocks fix the axis up to a half turn. For polynomials of degree d
    that choice repeats with a period of at most 2d, and d + 1 equal values make each constant.
    """
    functions = rotations.half_angle, rotations.axis
    listed = [ell for f in functions if isinstance(f, Table) for (ell,) in f.values]
    powers = [power for f in functions if isinstance(f, Polynomial) for (power,) in f.terms]
    degree = max(powers, default=0)
    beyond = 4 * (max(listed, default=-1) // 4 + 1)
    cycle = [_rotation(rotations, beyond + residue) for residue in range(4)]
    for ell in (*listed, *range(beyond, beyond + 4 * (degree + 1) * 2 ** degree.bit_length())):
        if _rotation(rotations, ell) != cycle[ell % 4]:
            raise NotClifford(
                f"its blocks at ℓ = {ell} and {beyond + ell % 4} differ, while rotations in "
                f"{_FORM} repeat with period 4"
            )
    for ell, (half, axis) in enumerate(cycle):
        if 8 % math.lcm(half.denominator, axis.denominator):
            raise NotClifford(f"its block at ℓ = {ell} is not a Clifford rotation")
    return judge_blocks(_one_at_a_time(rotations), range(6), matrices.MATRIX_TOLERANCE, 4)


def judge_selector(selector: Selector, window: int) -> GateProduct:
    """Σ V_ℓ ⊗ |ℓ⟩⟨ℓ|. Callables are judged only where |ℓ| ≤ window."""
    match selector:
        case BlockTable():
            return _judge_table(selector)
        case Cycles():
            return _judge_cycles(selector)
        case Powers():
            return _judge_powers(selector)
        case Rotations(Opaque(), _) | Rotations(_, Opaque()):
            momenta = sorted(range(-window, window + 1), key=abs)
            return judge_blocks(_one_at_a_time(selector), momenta, SAMPLE_TOLERANCE, 4)
    return _judge_rotations(selector)
