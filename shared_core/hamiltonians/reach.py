"""The smallest space that an evolution stays in. The work grows with the largest energy there."""

from __future__ import annotations

import numpy as np

from shared_core.actions.kinds import Exponential
from shared_core.basics.windows import Windows, finite_windows
from shared_core.engines.truncation import growth
from shared_core.hamiltonians.space import Space
from shared_core.hamiltonians.terms import Hamiltonian, momentum_changing
from shared_core.operators.algebra import Operator
from shared_core.states.interface import Amplitudes
from shared_core.states.state import UNTRACKED, State

# Below this cutoff, finding the part of a window that is in use saves nothing.
_SHORT_CUTOFF = 32
# A window this far out would hide from the flows how large, and so how rounded, the phases are.
_DISTANT = 2**12
# An eigensolver leaves about this much rounding in the far tails of a state.
_NEGLIGIBLE_NORM = 1e-13


def strongest_hops(h: Hamiltonian, peaks: np.ndarray) -> Operator | None:
    """Hops that spread a state faster than the driven ``h`` does, unless its own grow with ℓ."""
    # A drive has two parts, and may pass its sampled peak.
    scales = [1.0, *np.repeat(2 * peaks, 2)]
    hops = [
        (monomial, scale * abs(coefficient))
        for scale, part in zip(scales, h.parts, strict=True)
        for monomial, coefficient in part.terms.items()
        if any(factor.shift for factor in monomial.factors)
    ]
    return None if any(f.power for m, _ in hops for f in m.factors) else Operator(hops)


def _reached(h: Operator | None, state: State, duration: float) -> tuple[Amplitudes, Windows]:
    """The state and the windows that it stays in."""
    windows = finite_windows(state.cutoffs, "evolve with a drive or a total_momentum")
    if h is None or all(span.stop <= _SHORT_CUTOFF for span in windows):
        return state._data, windows
    data, _ = state._data.sparse().trimmed(_NEGLIGIBLE_NORM)
    if any(max(span.start, -span.stop) > _DISTANT for span in data.windows):
        return state._data, windows
    reached = growth.working_windows(Exponential(h, duration), data.windows, state.cutoffs)
    return (data, reached) if reached and reached != windows else (state._data, windows)


def reached_space(
    h: Hamiltonian, spreading: Operator | None, state: State, duration: float, total: int | None
) -> tuple[Space, State]:
    """The space, of one total momentum if that is conserved, and the state's part in it.

    ``spreading`` spreads a state at least as fast as ``h``. None takes the whole cutoffs.
    """
    data, windows = _reached(spreading, state, duration)
    found = data.total_momentum() if windows and not momentum_changing(h.parts).terms else None
    if total not in (None, found):
        has = "several" if found is None else found
        raise ValueError(
            f"total_momentum={total} does not match the state, which has {has}; leave it out"
        )
    return Space(data.qubits, windows, found), State(data, state.cutoffs, UNTRACKED)
