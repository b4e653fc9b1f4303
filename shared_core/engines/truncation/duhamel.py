"""The error of any truncated exponential, from Duhamel's formula.

With B = H − H_L on the window, the error is at most ∫‖Bψ(s)‖ds along the truncated evolution, and
so at most √(t ∫‖Bψ(s)‖²ds), which is a quadratic form in ψ.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from shared_core.actions.eigenbases import eigh
from shared_core.actions.exponentials import centred_generator, components, dense_blocks
from shared_core.actions.kinds import Exponential
from shared_core.actions.local import Family, ImplicitFamily
from shared_core.basics.linalg.chebyshev import Propagator
from shared_core.basics.windows import BIT, Windows, label_grid
from shared_core.engines.truncation.kinetic_errors import exact_probes
from shared_core.engines.truncation.probes import (
    ErrorProbe,
    ImplicitErrorProbe,
    normalized,
    reaching,
    triangular,
)
from shared_core.operators.algebra import Operator
from shared_core.operators.matrices import images
from shared_core.states.labels import group_rows

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Gauss–Legendre nodes. Over a time in which no phase turns by more than 1, they are exact.
_NODES = 8


def duhamel_probes(
    action: Exponential, qubits: int, windows: Windows, families: Sequence[Family | ImplicitFamily]
) -> list[ErrorProbe | ImplicitErrorProbe]:
    """The probes of an exponential whose lowered form has these families."""
    leak, blame = wall_leak(action, qubits, windows)
    if not leak.nnz:
        return []
    series = {
        family.rows.shape[1]: family.transform
        for family in families
        if isinstance(family.transform, Propagator)
    }
    if (exact := exact_probes(action, qubits, windows, blame, not series)) is not None:
        return [*exact]
    generator = centred_generator(action, qubits, windows)
    classes = list(components(generator))
    leak = block_leak(leak, action, qubits, windows, classes)
    found: list[ErrorProbe | ImplicitErrorProbe] = []
    for rows in classes:
        if (propagator := series.get(rows.shape[1])) is not None:
            part = leak[:, rows.ravel()].tocsr()
            share = block_shares(blame, rows.reshape(1, -1))[0]
            run = functools.partial(observed, propagator, part[np.diff(part.indptr) > 0], share)
            found.append(ImplicitErrorProbe(rows, run))
        elif len(rows := rows[leaks(leak, rows)]):
            factor = _integral(edge_blocks(leak, rows), dense_blocks(generator, rows), action.time)
            found.append(ErrorProbe(rows, factor, block_shares(blame, rows)))
    return found


def block_leak(
    leak: csr_array, action: Exponential, qubits: int, windows: Windows, classes: list[np.ndarray]
) -> csr_array:
    """B, by columns, from the `wall_leak`. The squared errors of the blocks then add up."""
    if action.cyclic:
        from scipy.sparse import vstack

        hard = dataclasses.replace(action, cyclic=False)
        wrapped = centred_generator(hard, qubits, windows) - centred_generator(
            action, qubits, windows
        )
        leak = vstack([leak, wrapped], format="csr")
    return _decoupled(leak, classes).tocsc()


def leaks(leak: csr_array, rows: np.ndarray) -> np.ndarray:
    """Which blocks the `block_leak` reads."""
    return np.diff(leak.indptr)[rows].any(axis=1)


def block_shares(blame: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """How each block's error is divided among the rotors."""
    # A wrap that only H_L has still starts at an edge, but need not carry any weight of H.
    return normalized(blame[rows].sum(axis=1) + 1e-300)


def wall_leak(action: Exponential, qubits: int, windows: Windows) -> tuple[csr_array, np.ndarray]:
    """(1 − Π)HΠ with one line for each state outside, and each column's weight on each rotor."""
    return leak_from(action.generator, qubits, windows, label_grid((BIT,) * qubits + windows))


def leak_from(
    generator: Operator, qubits: int, windows: Windows, grid: Sequence[np.ndarray]
) -> tuple[csr_array, np.ndarray]:
    """`wall_leak`, with a column for each basis state whose labels are in the arrays ``grid``."""
    from scipy.sparse import csr_array

    spans, shape = (BIT,) * qubits + windows, np.broadcast_shapes(*(own.shape for own in grid))
    blame = np.zeros((math.prod(shape), len(windows)))
    targets, columns, values = [], [], []
    for move, moved, factors in images(generator, grid, qubits):
        past = [(ell < r.start) | (ell >= r.stop) for ell, r in zip(moved, spans, strict=True)]
        weight = np.broadcast_to(factors, shape)
        lost = functools.reduce(np.logical_or, past) & (weight != 0)
        columns.append(np.flatnonzero(lost))
        values.append(weight[lost])
        targets.append(np.stack([np.broadcast_to(ell, shape)[lost] for ell in moved], axis=1))
        for rotor, _ in move.shifts:
            stopped = np.broadcast_to(past[qubits + rotor], shape)[lost]
            blame[columns[-1], rotor] += stopped * np.abs(values[-1]) ** 2
    first, lines = group_rows(np.concatenate(targets))
    entries = np.concatenate(values), (lines, np.concatenate(columns))
    return csr_array(entries, shape=(len(first), len(blame))), blame


def _decoupled(leak: csr_array, classes: list[np.ndarray]) -> csr_array:
    """Scale each line by the root of the number of blocks that it reads, so that the blocks'
    squared errors can be added as if they were orthogonal."""
    from scipy.sparse import csr_array, diags_array

    owner = np.empty(leak.shape[1], dtype=int)
    for rows in classes:
        owner[rows] = rows[:, :1]
    leak.eliminate_zeros()
    entries = leak.tocoo()
    readers = csr_array((np.ones(entries.nnz), (entries.row, owner[entries.col])), shape=leak.shape)
    return diags_array(np.sqrt(np.diff(readers.indptr))) @ leak


def edge_blocks(leak: csr_array, rows: np.ndarray) -> np.ndarray:
    """The nonzero lines of the leak for each block, padded to a common count."""
    count, size = rows.shape
    entries = leak[:, rows.ravel()].tocoo()
    block, column = np.divmod(entries.col.astype(int), size)
    pairs, line = np.unique(block * leak.shape[0] + entries.row, return_inverse=True)
    line -= np.searchsorted(pairs, np.arange(count) * leak.shape[0])[block]
    result = np.zeros((count, line.max() + 1, size), dtype=complex)
    result[block, line, column] = entries.data
    return result


def _integral(edges: np.ndarray, generators: np.ndarray, time: float) -> np.ndarray:
    """Triangular F with ‖Fψ‖² = |t| ∫‖edges·e^{−iHs}ψ‖²ds, for each block.

    Working with factors, never with F†F, keeps small errors accurate to 1e-16 and not 1e-8.
    """
    energies, vectors = eigh(generators)
    start = edges @ vectors
    reached = reaching(start, edges)
    start, energies, vectors = start[..., reached], energies[:, reached], vectors[..., reached]
    energies -= energies.mean(axis=1, keepdims=True)
    doublings = max(math.ceil(math.log2(max(abs(time) * np.ptp(energies), 1))), 0)
    span = time / 2**doublings

    def after(lines: np.ndarray, delay: float) -> np.ndarray:
        return lines * np.exp(-1j * delay * energies)[:, None, :]

    nodes, node_weights = np.polynomial.legendre.leggauss(_NODES)
    samples = zip((nodes + 1) * span / 2, np.sqrt(node_weights * time * span / 2), strict=True)
    factor = np.concatenate([scale * after(start, delay) for delay, scale in samples], axis=1)
    for _ in range(doublings):
        factor = triangular(np.concatenate([factor, after(factor, span)], axis=1))
        span *= 2
    return triangular(factor @ vectors.conj().swapaxes(1, 2))


def observed(
    propagator: Propagator, leak: csr_array, share: np.ndarray, blocks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Apply a Chebyshev series, and bound the integral by the leak of each of its terms."""
    norms: list[float] = []
    result = propagator(blocks, lambda term: norms.append(float(np.linalg.norm(leak @ term))))
    return result, (propagator.integrals() @ norms) ** 2 * share
