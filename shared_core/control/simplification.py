"""Shifts and PAR cost one gate each, so they take a target as near to ℓ = 0 as they can."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.control.targets import Target
from shared_core.gates import PAR, Gate, RotorX

# A target is mirrored if its momenta before and after are correlated below this.
_MIRRORED = -0.3


class Centred(NamedTuple):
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


def centred(target: Target, negligible: float) -> Centred:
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
    return Centred(inputs, images, start, end, mirror)
