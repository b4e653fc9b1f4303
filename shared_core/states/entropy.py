"""The von Neumann entropy −tr ρ ln ρ, from a matrix A with ρ = AA†."""

from __future__ import annotations

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.states.labels import members_of


def of_singular_values(values: np.ndarray) -> float:
    """The entropy of the weights ``values``², once they are normalized."""
    weights = values[values**2 > 0] ** 2
    weights = weights / weights.sum()
    return max(0.0, float(-weights @ np.log(weights)))


def of_matrix(matrix: np.ndarray) -> float:
    """The entropy of a dense A."""
    memory.require_amplitudes(matrix.size, "a Schmidt matrix", copies=2)
    return of_singular_values(np.linalg.svd(matrix, compute_uv=False))


def of_entries(rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> float:
    """The entropy of a sparse A, which conservation laws split into blocks."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    if not len(values):
        return 0.0
    height = int(rows.max()) + 1
    count = height + int(columns.max()) + 1
    graph = coo_array((np.ones(len(rows), bool), (rows, height + columns)), shape=(count, count))
    blocks = connected_components(graph, directed=False)[1][rows]
    found = []
    for members in members_of(blocks):
        i, j = (np.unique(side[members], return_inverse=True)[1] for side in (rows, columns))
        shape = int(i.max()) + 1, int(j.max()) + 1
        memory.require_amplitudes(shape[0] * shape[1], "a block of the Schmidt matrix", copies=2)
        block = np.zeros(shape, dtype=values.dtype)
        block[i, j] = values[members]
        found.append(np.linalg.svd(block, compute_uv=False))
    return of_singular_values(np.concatenate(found))
