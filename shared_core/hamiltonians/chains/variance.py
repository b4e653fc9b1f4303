"""The variance of the energy in a matrix product state."""

from __future__ import annotations

import numpy as np

from shared_core.hamiltonians.chains.effective import Action, mixed, rows
from shared_core.hamiltonians.chains.mpo import MPO
from shared_core.hamiltonians.chains.sweep import Matrices


def variance(mpo: MPO, state: Matrices, energy: float) -> float:
    """‖(H − E)ψ‖² for a state from the left, where ``energy`` is E less the offset."""
    share = energy / len(mpo.nodes)
    # The axes are the bra's channel, the ket's channel, the bra's state and the ket's state.
    square = np.eye(4, 1, dtype=mpo.dtype).reshape(2, 2, 1, 1)
    for node, tensor, left, span, right in zip(mpo.nodes, *state, state.bonds[1:], strict=False):
        action = Action(node, left, span, right)
        bras = rows(action.applied(action.forms[node.pair_operators], tensor[None])[:, 0])
        bras, sources = bras.conj().swapaxes(1, 2), node.pair_sources.conj()
        kets = np.stack([rows(action.opened(part, tensor[None])[:, 0]) for part in square], axis=1)
        square = np.stack([mixed(node.pair_sums, bras @ mixed(sources, k)) for k in kets], axis=1)
        images = node.reached(right.sectors)[1][:, right.sector_of]
        square *= images[:, None, :, None] == images[:, None]
        # Taking E off as the terms come in leaves no large numbers to cancel at the end.
        square[node.done] -= share * square[node.idle]
        square[:, node.done] -= share * square[:, node.idle]
    return max(float(square[1, 1, 0, 0].real), 0.0)
