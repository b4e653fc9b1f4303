"""Strip from a target what exact gates can do, so that the numerical fit has less to find.

A rotor alone is far cheaper to fit than one with a qubit. Shifts and PAR cost one gate each, so
they bring the target as near to ℓ = 0 as they can.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from shared_core.basics.angles import turns
from shared_core.basics.runtime import memory
from shared_core.control.exact_circuits import rewritten_gates
from shared_core.control.targets import Target
from shared_core.gates import PAR, ConditionalPhase, Gate, QubitGate, RotorX
from shared_core.gates.qubit import NAMED_MATRICES

# A target is mirrored if its momenta before and after are correlated below this.
_MIRRORED = -0.3
_ROUNDING = 1e-12


@functools.cache
def _couplings() -> list[tuple[int, str, list[Gate]]]:
    """The distinct powers of the coupling about each axis, with their gates, shortest first."""
    found = [
        (power, pauli, rewritten_gates([ConditionalPhase(turns(power, 8), pauli)]) or [])
        for power, pauli in [(0, "Z"), *itertools.product(range(1, 8), "ZXY")]
    ]
    return sorted(found, key=lambda entry: len(entry[2]))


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
    for power, pauli, coupling in _couplings():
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
            return coupling + gates, left
    return [], target


def _qubit_gates(matrix: np.ndarray) -> list[Gate] | None:
    for first in [], [QubitGate("TDG")]:
        rest = matrix @ NAMED_MATRICES["T"] if first else matrix
        if (gates := rewritten_gates([*first, QubitGate(rest)])) is not None:
            return gates
    return None


class CentredTarget(NamedTuple):
    """The target is X(end)·PAR^mirror·V·X(−start), where V takes ``inputs`` to ``images``."""

    inputs: np.ndarray
    images: np.ndarray
    start: int
    end: int
    mirror: bool

    def around(self, gates: Iterable[Gate]) -> list[Gate]:
        """The gates of the target, from those of V."""
        result = [RotorX(-self.start)] * bool(self.start) + list(gates)
        if self.mirror:
            result = result[:-1] if result[-1:] == [PAR()] else [*result, PAR()]
        return result + [RotorX(self.end)] * bool(self.end)


def centred_target(target: Target, negligible: float) -> CentredTarget:
    """The target as blocks around ℓ = 0, without the rows whose norm is ``negligible``."""
    before = [ell for _, ell in target.inputs]
    start = (min(before) + max(before)) // 2
    labels = [label for label, row in target.images.items() if np.linalg.norm(row) > negligible]
    rows = np.array([target.images[label] for label in labels])
    # Offsets from one label stay exact as floats, however large the momenta are.
    origin = labels[0][1]
    after, weights = np.array([ell - origin for _, ell in labels], float), np.abs(rows) ** 2
    mean = float(np.average(after, weights=weights.sum(axis=1)))
    end = start if abs(origin - start + mean) < 0.6 else origin + round(mean)
    spread = np.array([ell - start for ell in before], float)
    covariance = (after - mean) @ weights @ spread
    mirror = bool(covariance < _MIRRORED * (spread @ spread))

    places = [(end - ell if mirror else ell - end) for _, ell in labels]
    radius = max(*map(abs, places), max(before) - start)
    shape = 1 << target.qubits, 2 * radius + 1, len(before)
    what = f"a target that spans {memory.format_count(shape[1])} momenta"
    memory.require(64 * (shape[0] * shape[1]) ** 2, what, "use a narrower window or target")
    inputs, images = np.zeros((2, *shape), dtype=complex)
    for column, (bit, ell) in enumerate(target.inputs):
        inputs[bit, radius + ell - start, column] = 1
    images[[bit for bit, _ in labels], radius + np.array(places)] = rows
    return CentredTarget(inputs, images, start, end, mirror)
