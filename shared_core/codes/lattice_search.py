"""The compiled search for the whole numbers that make correlated normal readings likeliest."""

from __future__ import annotations

import numpy as np

from shared_core.basics.runtime.jit import kernel


@kernel
def lighten(points: np.ndarray, factor: np.ndarray, width: int) -> None:
    """Add whole numbers to each row x of ``points``, if that lowers its weight |L⁻¹x|².

    Row i of ``factor`` is the band of L that ends in L[i, i]. The entries of x are chosen one after
    another, and each adds a square to the weight. Of the beginnings that are still lighter than x,
    the ``width`` lightest are kept. The result is the optimum if there are never more than that.
    """
    size, band = factor.shape[0], factor.shape[1] - 1
    # Each beginning has the latest entries of L⁻¹x, which are all that the band reaches.
    recent, earlier = np.zeros((width, band + 1)), np.zeros((width, band + 1))
    weights, before, means = np.zeros(width + 1), np.zeros(width + 1), np.zeros(width)
    parents, turns = np.zeros((size, width + 1), np.int64), np.zeros((size, width + 1))
    own = np.zeros(band + size)
    for x in points:
        to_beat = 0.0
        for i in range(size):
            rest = x[i]
            for j in range(band):
                rest -= factor[i, j] * own[i + j]
            own[band + i] = rest / factor[i, band]
            to_beat += own[band + i] ** 2
        count, weights[0] = 1, 0.0
        for i in range(size):
            weights, before, recent, earlier = before, weights, earlier, recent
            limit, kept = to_beat * (1 - 1e-9), 0
            for parent in range(count):
                mean = 0.0
                for j in range(band):
                    mean += factor[i, j] * earlier[parent, j + 1]
                means[parent] = mean
                turn = np.rint(mean - x[i])
                step = 1.0 if x[i] + turn < mean else -1.0
                while True:
                    weight = before[parent] + ((x[i] + turn - mean) / factor[i, band]) ** 2
                    if not weight < limit:
                        break
                    place = kept
                    while place and weights[place - 1] > weight:
                        weights[place] = weights[place - 1]
                        parents[i, place] = parents[i, place - 1]
                        turns[i, place] = turns[i, place - 1]
                        place -= 1
                    weights[place], parents[i, place], turns[i, place] = weight, parent, turn
                    kept = min(kept + 1, width)
                    if kept == width:
                        limit = weights[width - 1]
                    # The next nearest whole number is on the other side.
                    turn, step = turn + step, -step - np.sign(step)
            count = kept
            for place in range(count):
                parent = parents[i, place]
                for j in range(band):
                    recent[place, j] = earlier[parent, j + 1]
                recent[place, band] = (x[i] + turns[i, place] - means[parent]) / factor[i, band]
        place = 0
        for i in range(size - 1 if count else -1, -1, -1):
            x[i] += turns[i, place]
            place = parents[i, place]
