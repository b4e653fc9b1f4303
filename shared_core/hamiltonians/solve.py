"""`spectrum` and `evolve`: check the arguments, and load the solvers only when they are needed."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from shared_core.basics import checks
from shared_core.basics.runtime.memory import suggesting_chains
from shared_core.basics.windows import finite_windows
from shared_core.hamiltonians.methods import Solver, chosen_bond
from shared_core.hamiltonians.problem import RTOL, Problem
from shared_core.hamiltonians.readings import (
    Key,
    Observables,
    Trajectory,
    is_several,
    read,
    read_each,
    rescaled,
)
from shared_core.hamiltonians.space import Space, require_reachable
from shared_core.hamiltonians.terms import Hamiltonian, HamiltonianLike, check_total
from shared_core.operators.algebra import Operator, as_hermitian
from shared_core.states.queries import Observable
from shared_core.states.state import State

Levels: TypeAlias = tuple[np.ndarray, list[State]]


class _EvolveOptions(TypedDict, total=False):
    cutoffs: Sequence[int | None] | None
    total_momentum: int | None
    max_step: float | None
    start: float | None
    rtol: float
    method: Solver
    bond: int | None


@overload
def spectrum(
    h: Operator,
    qubits: int | None = ...,
    cutoffs: Sequence[int] | None = ...,
    k: int | None = ...,
    *,
    states: Literal[False] = ...,
    total_momentum: int | None = ...,
    method: Solver = ...,
    bond: int | None = ...,
) -> np.ndarray: ...
@overload
def spectrum(
    h: Operator,
    qubits: int | None = ...,
    cutoffs: Sequence[int] | None = ...,
    k: int | None = ...,
    *,
    states: Literal[True],
    total_momentum: int | None = ...,
    method: Solver = ...,
    bond: int | None = ...,
) -> Levels: ...
@overload
def spectrum(
    h: Operator,
    qubits: int | None = ...,
    cutoffs: Sequence[int] | None = ...,
    k: int | None = ...,
    *,
    states: bool,
    total_momentum: int | None = ...,
    method: Solver = ...,
    bond: int | None = ...,
) -> np.ndarray | Levels: ...
def spectrum(
    h: Operator,
    qubits: int | None = None,
    cutoffs: Sequence[int] | None = None,
    k: int | None = 1,
    *,
    states: bool = False,
    total_momentum: int | None = None,
    method: Solver = "exact",
    bond: int | None = None,
) -> Any:
    """The k lowest energies of a Hermitian operator between hard walls, in ascending order.

    A degenerate level appears as often as it occurs. Each energy is an upper bound on that of
    infinite rotors; `converge` finds a cutoff that is large enough.

    Args:
        h: The Hamiltonian.
        qubits: How many qubits there are. By default, those that ``h`` names.
        cutoffs: The cutoff of each rotor.
        k: How many energies to find. None finds all.
        states: Return the pair (energies, list of orthonormal eigenstates) instead. The largest
            amplitude of each is positive; of several that tie, the first in `State.to_array`.
            Under "mps" that holds up to 16,384 amplitudes, and past that the phase is arbitrary.
        total_momentum: Keep to the states whose momenta add up to this. ``h`` must conserve it.
        method: "mps" runs DMRG, for long chains. Each state then has an `energy_variance`, and a
            level that has not converged warns.
        bond: The largest bond dimension for "mps", by default 128.

    Example:
        >>> from shared_core import cos, momentum
        >>> spectrum(4 * momentum(0) ** 2 - 50 * cos(0), cutoffs=[31], k=2).round(4).tolist()
        [-40.2568, -21.3149]
    """
    from shared_core.hamiltonians.levels import eigenstate, lowest

    h, states = as_hermitian("h", h), checks.choice("states", states, (False, True))
    qubits, limits = Hamiltonian(h).wires(qubits, cutoffs)
    windows = finite_windows(limits, "spectrum")
    total, bond = check_total(total_momentum, [h]), chosen_bond(method, bond)
    if bond is not None and (qubits or windows):
        from shared_core.hamiltonians.chains import sectors

        if k is None:
            raise ValueError('k=None asks for all levels, but method="mps" finds a few; pass k')
        require_reachable(total or 0, windows)
        found = sectors.spectrum(h, qubits, windows, total, checks.integer("k", k, 1), bond)
        return found if states else found[0]
    with suggesting_chains(k is not None and qubits + len(windows) > 1):
        space = Space(qubits, windows, total)
        energies, vectors = lowest(h, space, space.size if k is None else checks.integer("k", k, 1))
    return (energies, [eigenstate(space, v, limits) for v in vectors]) if states else energies


@overload
def evolve(
    h: HamiltonianLike,
    state: Any,
    times: ArrayLike,
    *,
    observables: None = ...,
    jumps: Sequence[Any],
    **options: Unpack[_EvolveOptions],
) -> list[Any]: ...
@overload
def evolve(
    h: HamiltonianLike,
    state: list[State] | tuple[State, ...],
    times: ArrayLike,
    *,
    observables: None = ...,
    jumps: None = ...,
    **options: Unpack[_EvolveOptions],
) -> list[list[State]]: ...
@overload
def evolve(
    h: HamiltonianLike,
    state: Any,
    times: ArrayLike,
    *,
    observables: None = ...,
    jumps: None = ...,
    **options: Unpack[_EvolveOptions],
) -> list[State]: ...
@overload
def evolve(
    h: HamiltonianLike,
    state: Any,
    times: ArrayLike,
    *,
    observables: Observable | Sequence[Observable],
    jumps: Sequence[Any] | None = ...,
    **options: Unpack[_EvolveOptions],
) -> np.ndarray: ...
@overload
def evolve(
    h: HamiltonianLike,
    state: Any,
    times: ArrayLike,
    *,
    observables: Mapping[Key, Observable],
    jumps: Sequence[Any] | None = ...,
    **options: Unpack[_EvolveOptions],
) -> dict[Key, np.ndarray]: ...
def evolve(
    h: HamiltonianLike,
    state: Any,
    times: ArrayLike,
    *,
    observables: Observables | None = None,
    jumps: Sequence[Any] | None = None,
    cutoffs: Sequence[int | None] | None = None,
    total_momentum: int | None = None,
    max_step: float | None = None,
    start: float | None = None,
    rtol: float = RTOL,
    method: Solver = "exact",
    bond: int | None = None,
) -> Any:
    """Solve i dψ/dt = H(t)ψ from ``state`` at t = ``start``, and list the state at each time.

    A cutoff is a hard wall, and no truncation error is tracked there. If ``h`` conserves the total
    momentum and the state has just one, only that sector is stored. The same goes for Gauss's law.

    Args:
        h: A Hermitian operator, or a list such as ``[h0, (h1, f)]`` for h0 + f(t)·h1.
        state: A `State`, or with ``cutoffs`` a pair (bits, momenta) or an array. A list of
            `State` objects evolves together, and adds a first axis to the result.
        times: Times in any order, of either sign.
        observables: Return only expectation values, with the time on the last axis: an array for
            an operator or a list of them, and a dict of arrays for a mapping. A `State` stands for
            its projector.
        jumps: Solve Lindblad's equation with these jump operators instead, forwards and at finite
            cutoffs, and list a `MixedState` for each time. It needs the extra ``qutip``. A jump is
            an operator, a Qobj, or a matrix laid out as by `Operator.to_sparse`, as `decay_jumps`
            gives. The state is then a normalized or a mixed one.
        cutoffs: Other cutoffs than the state's own. The exact method needs them with a drive.
        total_momentum: Insist on this sector: it is an error if the state or ``h`` leaves it.
        max_step: The longest step under a drive. Pulses are found by a scan, down to 1/30,000 of
            the whole time. For a shorter one pass its width, or put its middle among ``times``.
        start: The time at which the state is given, by default 0. QuTiP takes the first of
            ``times`` instead, so under a drive a negative first time with no ``start`` warns.
        rtol: The error that a drive's steps may leave in the state, over the whole time and
            relative to its norm. A constant ``h`` is followed to rounding.
        method: "mps" evolves a matrix product state, for long chains, and warns once its bonds
            have cost much. A step may be off by 1e-8, or on 100 sites by 1e-5.
        bond: The largest bond dimension for "mps", by default 128.

    Example:
        >>> from shared_core import cos, momentum, momentum_state
        >>> evolve(cos(0), momentum_state(0, 30), [1, 2], observables=momentum(0) ** 2).round(9)
        array([0.5, 2. ])
    """
    from shared_core.hamiltonians.evolution import trajectory

    hamiltonian, moments = Hamiltonian(h), checks.reals("times", times)
    several = is_several(state)
    states = {f"state[{j}]": s for j, s in enumerate(state)} if several else {"state": state}
    problem = Problem.checked(
        hamiltonian,
        states,
        moments,
        cutoffs=cutoffs,
        start=0.0 if start is None else start,
        rtol=rtol,
        max_step=max_step,
        total=total_momentum,
        mixed=jumps is not None,
    )
    if start is None and hamiltonian.is_driven and len(moments) and moments[0] < 0:
        warnings.warn(
            f"times begin at {moments[0]:g}, but the state is taken to be that at t = 0; pass "
            f"start={moments[0]} to begin there, as QuTiP does, or start=0",
            stacklevel=2,
        )
    run: Callable[[bool], Trajectory] = functools.partial(trajectory, problem)
    if (bond := chosen_bond(method, bond)) is not None and problem.states[0]._data.spans:
        from shared_core.hamiltonians.chains import tdvp

        run = functools.partial(tdvp.trajectory, problem, bond)
    if jumps is not None:
        from shared_core.hamiltonians.lindblad import evolution

        if total_momentum is not None or bond is not None:
            raise ValueError(
                'jumps need the whole density matrix; leave out total_momentum and method="mps"'
            )
        run = functools.partial(evolution.trajectory, problem, jumps)
    run = rescaled(run, problem.norms, len(moments))
    exact = bond is None and jumps is None
    with suggesting_chains(exact and len(problem.states[0]._data.spans) > 1):
        if several:
            return read_each(run, observables, problem.states, len(moments))
        return read(run, observables, problem.states[0], len(moments))
