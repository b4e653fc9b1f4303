"""The compiled loop that takes a batch of frames through some row operations."""

from __future__ import annotations

import math

import numpy as np

from shared_core.basics.runtime.jit import kernel
from shared_core.clifford.frames import operations as op


@kernel
def run_operations(
    integers: np.ndarray,
    reals: np.ndarray,
    rows: np.ndarray,
    bounds: np.ndarray,
    results: np.ndarray,
    first: int,
    rng: np.random.Generator,
) -> int:
    """Apply operations to ``rows``, and write to the columns of ``results`` from ``first`` on.

    ``bounds`` holds an upper bound on each row of shifts. The result is −1, or the place of an
    operation that would overflow.
    """
    # Only unsigned integers are sure to wrap, and unsigned indices need no test of their sign.
    # Taking a row as an array would cost more than adding to it.
    words, angles = rows.view(np.uint64), results.view(np.float64)
    shots, start, normals = np.uint64(rows.shape[1]), np.uint64(first), np.empty(rows.shape[1])
    for place in range(len(integers)):
        code, k, low = integers[place, 0], integers[place, 3], reals[place, 0]
        target, source = np.uint64(integers[place, 1]), np.uint64(integers[place, 2])
        if code == op.ADD_SHIFT:
            if bounds[target] + abs(k) * bounds[source] >= op.SHIFT_LIMIT:
                for row in (target, source):
                    bounds[row] = 0
                    for shot in range(shots):
                        bounds[row] = max(bounds[row], abs(rows[row, shot]))
            bounds[target] += abs(k) * bounds[source]
            if bounds[target] >= op.SHIFT_LIMIT:
                return place
        if code <= op.ADD_ANGLE:
            for shot in range(shots):
                words[target, shot] += np.uint64(k) * words[source, shot]
            if code == op.ADD_ANGLE:
                for shot in range(shots):
                    words[target, shot] += np.uint64(np.int64(low * rows[source, shot]))
        elif code == op.CLEAR:
            bounds[target] = 0
            for shot in range(shots):
                rows[target, shot] = 0
        elif code == op.DEPHASE:
            for shot in range(shots):
                normals[shot] = rng.standard_normal()
            # On its own, this loop is vectorized.
            for shot in range(shots):
                turns = low * normals[shot]
                half = np.int64((turns - np.rint(turns)) * 2.0**63)
                words[target, shot] += np.uint64(half) << np.uint64(1)
        elif code == op.EVENT:
            # Rare events cost little, since the gaps between them are drawn.
            struck = np.floor(rng.standard_exponential() / low)
            while struck < shots:
                drawn = rng.random()
                for effect in range(place + 1, place + 1 + k):
                    chosen = (reals[effect, 0] <= drawn) & (drawn < reals[effect, 1])
                    amount = np.uint64(chosen * integers[effect, 3])
                    words[integers[effect, 1], int(struck)] += amount
                struck += 1 + np.floor(rng.standard_exponential() / low)
        elif code == op.EFFECT:
            bounds[target] += 1
        elif code == op.READ_ANGLE:
            for shot in range(shots):
                angle = rows[source, shot] * (k * math.tau / 2.0**64)
                # Adding zero turns -0.0 into 0.0.
                angles[target, start + shot] = (angle if angle < math.pi else -math.pi) + 0.0
        elif code == op.READ_BIT:
            for shot in range(shots):
                results[target, start + shot] = rows[source, shot] < 0
        else:
            for shot in range(shots):
                results[target, start + shot] = rows[source, shot] % k if k else rows[source, shot]
    return -1
