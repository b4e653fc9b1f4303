"""What `evolve`, `propagator` and `correlation` are asked to solve, with its arguments checked."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from shared_core.basics import checks
from shared_core.basics.windows import Cutoffs
from shared_core.hamiltonians.terms import Hamiltonian, check_total, momentum_changing
from shared_core.states.interface import Amplitudes
from shared_core.states.mixed import initial_mixture
from shared_core.states.queries import StateQueries
from shared_core.states.state import State, initial_state, without_norm

RTOL = 1e-10
_LEAST_RTOL = 1e-15


class Problem(NamedTuple):
    """The evolution under ``h`` of some ``states``, on the same wires, from ``start`` to ``times``.

    Attributes:
        total: A total momentum that the states must have and keep.
        rtol: The error that the steps under a drive aim for.
        max_step: The longest step under a drive.
        norms: Those of the user's states, which ``states`` lack.
    """

    h: Hamiltonian
    states: list[State]
    times: np.ndarray
    start: float = 0.0
    total: int | None = None
    rtol: float = RTOL
    max_step: float | None = None
    norms: tuple[float, ...] = (1.0,)

    @classmethod
    def checked(
        cls,
        h: Hamiltonian,
        states: Mapping[str, Any],
        times: np.ndarray,
        *,
        cutoffs: Any,
        start: Any,
        rtol: Any,
        max_step: Any,
        total: Any = None,
        qubits: Any = None,
        mixed: bool = False,
    ) -> Self:
        """From a user's arguments. ``states`` has each under the name that messages give it.

        They may be mixed states if ``mixed``, and otherwise may have any norm.
        """
        given = {name: state for name, state in states.items() if isinstance(state, StateQueries)}
        if given:
            qubits = next(iter(given.values())).num_qubits if qubits is None else qubits
            cutoffs = shared_cutoffs(given) if cutoffs is None else cutoffs
        wires = h.wires(qubits, cutoffs)
        if not _LEAST_RTOL <= (rtol := checks.positive("rtol", rtol)) < 1:
            raise ValueError(f"rtol={rtol} is out of range; pass one from {_LEAST_RTOL} to below 1")
        pairs = [(state, 1.0) if mixed else without_norm(state) for state in states.values()]
        units, norms = zip(*pairs, strict=True)
        checked: Any = initial_mixture if mixed else initial_state
        return cls(
            h,
            [checked(s, *wires, name=name) for name, s in zip(states, units, strict=True)],
            times,
            checks.real("start", start),
            check_total(total, h.parts),
            rtol,
            None if max_step is None else checks.positive("max_step", max_step),
            norms,
        )

    @property
    def cutoffs(self) -> Cutoffs:
        """Those of every state."""
        return self.states[0].cutoffs

    @property
    def listed(self) -> np.ndarray:
        """The distinct times, the start included, in ascending order."""
        return np.unique(np.append(self.times, self.start))

    @property
    def duration(self) -> float:
        """The time from the earliest of those to the latest."""
        return float(np.ptp(self.listed))

    def shared_total(self, starts: Sequence[Amplitudes]) -> int | None:
        """The total momentum that some states share and keep. It checks the one asked for."""
        conserved = self.cutoffs and not momentum_changing(self.h.parts).terms
        totals = {data.total_momentum() for data in starts} if conserved else {None}
        found = totals.pop() if len(totals) == 1 else None
        if self.total not in (None, found):
            raise ValueError(
                f"total_momentum={self.total} does not match the state, which has "
                f"{'several' if found is None else found}; leave it out"
            )
        return found


def shared_cutoffs(states: Mapping[str, StateQueries]) -> Cutoffs:
    """The cutoffs of some named states, which must agree."""
    (first, cutoffs), *others = ((name, state.cutoffs) for name, state in states.items())
    for name, own in others:
        if own != cutoffs:
            raise ValueError(
                f"{name} has the cutoffs {own}, but {first} has {cutoffs}; pass cutoffs= to say "
                "where the walls are"
            )
    return cutoffs
