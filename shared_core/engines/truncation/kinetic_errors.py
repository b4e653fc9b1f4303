"""The exact error of an exponential with a kinetic term, against a window it cannot leave.

The error is −i∫e^{−iH(t−s)} B e^{−iH_L s} ds with B = H − H_L. A kinetic term makes the integrand
oscillate, which a bound on its size misses. In the eigenbases of H and H_L the integral is a sinc.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from shared_core.actions.eigenbases import eigh
from shared_core.actions.exponentials import centred_generator, components, dense_blocks
from shared_core.actions.kinds import Exponential
from shared_core.basics.runtime import memory
from shared_core.basics.windows import BIT, Windows, shape_of
from shared_core.engines.truncation.growth import has_kinetic_term, working_windows
from shared_core.engines.truncation.probes import ErrorProbe, normalized, reaching, triangular

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MAX_ROWS = 2**15
_QUICK_BLOCK = 768
_MAX_BLOCKS = 64


def exact_probes(
    action: Exponential, qubits: int, windows: Windows, blame: np.ndarray, diagonalized: bool
) -> list[ErrorProbe] | None:
    """The probes, or None where they would gain little or cost too much.

    ``blame`` has each row's weight on each rotor's edge. A gate that is itself ``diagonalized``
    may spend a few times as long again.
    """
    if action.cyclic or not has_kinetic_term(action):
        return None
    if (wide := working_windows(action, windows, (None,) * len(windows))) is None:
        return None
    shape = shape_of((BIT,) * qubits + wide)
    if math.prod(shape) > _MAX_ROWS:
        return None
    # Each row's number within the gate's own windows, or −1 outside them.
    own = np.full(shape, -1)
    box = (slice(a.start - b.start, a.stop - b.start) for a, b in zip(windows, wide, strict=True))
    inner = own[(slice(None),) * qubits + tuple(box)]
    inner[...] = np.arange(len(blame)).reshape(inner.shape)
    generator, own = centred_generator(action, qubits, wide), own.ravel()
    blocks = [
        rows
        for stack in components(generator)
        for rows in stack[(own[stack] >= 0).any(axis=1) & (own[stack] < 0).any(axis=1)]
    ]
    if not _affordable(blocks, own if diagonalized else None):
        return None
    found = []
    for rows in blocks:
        inside = own[rows] >= 0
        places, factor = own[rows[inside]], _defect(generator, rows, inside, action.time)
        shares = normalized(blame[places].sum(axis=0, keepdims=True) + 1e-300)
        found.append(ErrorProbe(places[None], factor[None], shares))
    return found


def _affordable(blocks: list[np.ndarray], own: np.ndarray | None) -> bool:
    """Whether the wider blocks are quick to diagonalize, or not much slower than the gate's own."""
    cost = sum(len(rows) ** 3 for rows in blocks)
    usual = 0 if own is None else sum(int((own[rows] >= 0).sum()) ** 3 for rows in blocks)
    room = memory.fits(6 * memory.AMPLITUDE_BYTES * max(map(len, blocks), default=0) ** 2)
    return room and len(blocks) <= _MAX_BLOCKS and cost <= max(_QUICK_BLOCK**3, 3 * usual)


def _defect(generator: csr_array, rows: np.ndarray, inside: np.ndarray, time: float) -> np.ndarray:
    """A triangular R with ‖Rψ‖ = ‖(U − U_L)ψ‖, on one connected set of rows."""
    (true_energies,), (true_vectors,) = eigh(dense_blocks(generator, rows[None]))
    (energies,), (vectors,) = eigh(dense_blocks(generator, rows[None, inside]))
    leak = generator[rows[~inside]][:, rows[inside]]
    lines = np.flatnonzero(np.diff(leak.indptr))
    edges, landing = leak[lines].toarray(), true_vectors[np.flatnonzero(~inside)[lines]]
    start = edges @ vectors
    a, b = reaching(landing[None], np.ones((1, 1, 1))), reaching(start[None], edges[None])
    gaps = true_energies[a, None] - energies[b]
    integral = time * np.sinc(time * gaps / math.tau) * np.exp(-0.5j * time * energies[b])
    modes = triangular((landing[:, a].conj().T @ start[:, b]) * integral)
    return triangular(modes @ vectors[:, b].conj().T)
