"""Take the qubit out of a target where an exact circuit can, since a rotor alone is far cheaper."""

from __future__ import annotations

import itertools
import math

import numpy as np

from shared_core.control.exact_circuits import coupling_power, rewritten_gates
from shared_core.control.targets import Target
from shared_core.gates import ConditionalPhase, Gate, QubitGate
from shared_core.gates.qubit import NAMED_MATRICES

_ROUNDING = 1e-12
# The distinct powers of the coupling about each axis, shortest first.
_COUPLINGS = sorted(
    [(0, "Z"), *itertools.product(range(1, 8), "ZXY")], key=lambda pair: len(coupling_power(*pair))
)


def factored(target: Target) -> tuple[list[Gate], Target]:
    """Gates to apply first, and the target that is left.

    That acts on the rotor alone if the target is (Q ⊗ V)·ConditionalPhase(kπ/4, P), and Q is a
    Clifford gate, or one after a T†. Otherwise it is the whole target, with no gates.
    """
    before = [ell for bit, ell in target.inputs if bit]
    if not before:
        return [], target
    after, zero = sorted({ell for _, ell in target.images}), np.zeros(len(target.inputs))
    rows = [[target.images.get((bit, ell), zero) for ell in after] for bit in (0, 1)]
    tensor: np.ndarray = np.array(rows).reshape(2, len(after), 2, len(before))
    for power, pauli in _COUPLINGS:
        # The coupling has period 8 in ℓ, so its blocks at ℓ = 0 … 7 serve for every momentum.
        matrix = ConditionalPhase(-power * math.pi / 4, pauli).matrix([7]).reshape(2, 15, 2, 15)
        residues = [ell % 8 for ell in before]
        rest = np.einsum("ambl,lbc->acml", tensor, matrix[:, residues, :, residues]).reshape(4, -1)
        qubit, weights, rotor = np.linalg.svd(rest, full_matrices=False)
        if weights[1:].sum() > _ROUNDING:
            continue
        if (gates := _qubit_gates(math.sqrt(2) * qubit[:, 0].reshape(2, 2))) is not None:
            images = (weights[0] / math.sqrt(2) * rotor[0]).reshape(len(after), -1)
            by_label = {(0, ell): row for ell, row in zip(after, images, strict=True)}
            left = Target(0, [(0, ell) for ell in before], by_label)
            return coupling_power(power, pauli) + gates, left
    return [], target


def _qubit_gates(matrix: np.ndarray) -> list[Gate] | None:
    for first in [], [QubitGate("TDG")]:
        rest = matrix @ NAMED_MATRICES["T"] if first else matrix
        if (gates := rewritten_gates([*first, QubitGate(rest)])) is not None:
            return gates
    return None
