"""Channels with a few discrete outcomes, as random additions to the rows of their wires."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from shared_core.clifford.frames import operations as op
from shared_core.clifford.matrices import bit_product
from shared_core.noise import Kraus
from shared_core.noise.channels import kick_chances

# Coherences between Pauli strings below this are rounding errors.
_ROUNDING = 1e-12


class Event(NamedTuple):
    """An `op.EVENT`'s rate, and the row, k, low and high of each of its effects."""

    rate: float
    effects: list[tuple[int, int, float, float]]


def _one_of(chances: Sequence[float], outcomes: Iterable[list[tuple[int, int]]]) -> Event:
    """At most one of some outcomes, each of which adds to some rows."""
    if not (total := sum(chances)):
        return Event(0.0, [])
    edges = [0.0, *(edge / total for edge in itertools.accumulate(chances[:-1])), 1.0]
    pairs = zip(itertools.pairwise(edges), outcomes, strict=True)
    effects = [(row, op.wrapped(k), *span) for span, outcome in pairs for row, k in outcome]
    return Event(-math.log1p(-total) if total < 1 else math.inf, effects)


@functools.lru_cache(256)
def kick(p: float, unit: int) -> Event:
    """A step of one unit up or down in the first row, with the chance p."""
    chances = {step: chance for step, chance in kick_chances(p).items() if step}
    return _one_of(list(chances.values()), ([(0, step * unit)] for step in chances))


@functools.lru_cache(256)
def pauli_mixture(channel: Kraus) -> Event | None:
    """A mixture of Pauli strings, in whichever Kraus form it was written, or None for others."""
    if channel.num_rotors:
        return None
    index = np.arange(2**channel.num_qubits)
    bits = index[:, None] >> np.arange(channel.num_qubits)[::-1] & 1
    # The weight of X^a Z^b in each operator, at [operator, a, b].
    weights = channel.operators[:, index[:, None] ^ index, index] @ (
        (1 - 2 * bit_product(bits, bits.T)) / len(index)
    )
    xs, zs = np.nonzero(np.abs(weights).max(axis=0) > _ROUNDING)
    weights = weights[:, xs, zs]
    process = weights.conj().T @ weights
    chances = process.diagonal().real
    if np.abs(process - np.diag(chances)).max() > _ROUNDING:
        return None
    errors = (xs | zs) > 0
    strings = np.hstack([bits[xs], bits[zs]])[errors]
    flips = ([(row, op.HALF_TURN) for row, bit in enumerate(string) if bit] for string in strings)
    return _one_of((chances[errors] / chances.sum()).tolist(), flips)
