"""Shor's circuit for a multiplicative order, with one rotor as the phase register."""

from __future__ import annotations

import itertools
import math
from fractions import Fraction
from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.runtime import memory
from shared_core.engines.api import sample
from shared_core.qpe import protocol
from shared_core.qpe.probes import cosine_probe
from shared_core.qpe.protocol import Sampler
from shared_core.states.state import initial_state

_SHOTS, _ROUNDS = 32, 8
# The probe, its gate and the sparse state take about this much for each momentum.
_BYTES_PER_MOMENTUM = 1500


def _smallest_period(a: int, modulus: int, multiple: int) -> int:
    """The order, from a multiple of it."""
    return next(r for r in range(1, multiple + 1) if multiple % r == 0 and pow(a, r, modulus) == 1)


def find_order(a: int, modulus: int, seed: Any, sampler: Sampler | None = None) -> int:
    """`order`, with an SDK's way to run a circuit in place of ours."""
    modulus, rng = checks.integer("modulus", modulus, 2), checks.generator(seed)
    a = checks.integer("a", a)
    if (common := math.gcd(a, modulus)) != 1:
        raise ValueError(
            f"a={a} has no order, as it shares the factor {common} with modulus={modulus}; pass "
            "an a that is coprime to the modulus"
        )
    # Fractions with denominators below the modulus lie more than one cell of this probe apart.
    qubits, cutoff = (modulus - 1).bit_length(), modulus**2 // 2
    what = f"the order modulo {memory.format_count(modulus)}"
    memory.require(_BYTES_PER_MOMENTUM * 2 * cutoff, what, "use a smaller modulus")
    images = np.arange(1 << qubits)
    images[:modulus] = images[:modulus] * (a % modulus) % modulus
    built = protocol.circuit(images, cosine_probe(cutoff))
    one = initial_state(([0] * (qubits - 1) + [1], [0]), qubits, built.cutoffs)
    denominators = {1}
    for _ in range(_ROUNDS):
        if sampler is None:
            angles = sample(built, _SHOTS, rng, initial=one, method="sparse")["phase"]
        else:
            angles = sampler(built, one, _SHOTS, rng)["phase"]
        turns = (Fraction(angle / math.tau) for angle in angles.ravel().tolist())
        denominators |= {turn.limit_denominator(modulus - 1).denominator for turn in turns}
        # The phase s/r may not be in lowest terms, but two such fractions seldom lose one factor.
        for multiple in itertools.starmap(math.lcm, itertools.product(denominators, repeat=2)):
            if multiple < modulus and pow(a, multiple, modulus) == 1:
                return _smallest_period(a, modulus, multiple)
    raise RuntimeError(
        f"{_SHOTS * _ROUNDS} shots show no order of a={a} modulo {modulus}; run with less noise"
    )


def order(a: int, modulus: int, seed: Any = None) -> int:
    """The least r > 0 with a^r = 1 modulo ``modulus``, by Shor's circuit.

    The oracle multiplies by a, and |1⟩ holds its eigenphases 2πs/r. Continued fractions of the
    measured angles give candidates for r, which are checked, so the result is never wrong.

    Args:
        a: An integer that is coprime to the modulus.
        modulus: An integer N ≥ 2. The phase rotor has the cutoff N²/2.
        seed: The seed of the samples.

    Example:
        >>> order(7, 15, seed=1)
        4
    """
    return find_order(a, modulus, seed)
