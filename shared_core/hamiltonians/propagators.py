"""`propagator` and `correlation`: matrix elements between states that evolve side by side."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from shared_core.basics import checks
from shared_core.basics.runtime import memory
from shared_core.basics.windows import extent, finite_windows, momenta
from shared_core.hamiltonians.basis import Basis
from shared_core.hamiltonians.methods import Solver, chosen_bond
from shared_core.hamiltonians.problem import RTOL, Problem
from shared_core.hamiltonians.terms import Hamiltonian, HamiltonianLike
from shared_core.operators.algebra import Operator, as_operator, check_fits
from shared_core.states.state import UNTRACKED, State

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def propagator(
    h: HamiltonianLike,
    t: ArrayLike,
    *,
    basis: Sequence[Any] | None = None,
    qubits: int | None = None,
    cutoffs: Sequence[int | None] | None = None,
    start: float = 0.0,
    rtol: float = RTOL,
    max_step: float | None = None,
) -> np.ndarray:
    """The matrix ⟨i|U(t)|j⟩, where U(t) takes a state from ``start`` to t as `evolve` does.

    With no ``basis`` it is all of U, with rows as in a flattened `State.to_array`.

    Args:
        h: A Hamiltonian, constant or driven, as for `evolve`.
        t: A time, or a sequence of them, which adds a first axis.
        basis: The states |j⟩, each as for `evolve`. They evolve in the whole space, so what leaks
            out of their span is missing from a column's norm.
        qubits: How many qubits there are. By default, those of the states or else of ``h``.
        cutoffs: The cutoff of each rotor. By default, those of the states.
        start: The time at which U is the identity.
        rtol: As for `evolve`, for each column.
        max_step: As for `evolve`.

    Example:
        >>> from shared_core import pauli
        >>> u = propagator([(pauli("X"), np.sin)], np.pi / 2)  # e^{−iX}
        >>> abs(u).round(4).tolist()
        [[0.5403, 0.8415], [0.8415, 0.5403]]
    """
    from shared_core.hamiltonians import evolution

    hamiltonian, several = Hamiltonian(h), np.iterable(t)
    times = checks.reals("t", t) if several else np.array([checks.real("t", t)])
    if basis is None:
        qubits, cutoffs = hamiltonian.wires(qubits, cutoffs)
        windows = finite_windows(cutoffs, "propagator with no basis")
        _require_matrices(math.prod(map(extent, windows)) << qubits, len(times))
        bits = itertools.product((0, 1), repeat=qubits)
        ells = itertools.product(*(momenta(span.stop - 1) for span in windows))
        basis = list(itertools.product(bits, ells))
    states = {f"basis[{j}]": state for j, state in enumerate(checks.sequence("basis", basis))}
    if not states:
        raise ValueError("basis is empty; list some states, or leave it out for all of U")
    _require_matrices(len(states), len(times))
    options: Any = {"cutoffs": cutoffs, "start": start, "rtol": rtol, "max_step": max_step}
    problem = Problem.checked(hamiltonian, states, times, qubits=qubits, **options)
    bras = functools.lru_cache(1)(functools.partial(_bras, problem.states))
    matrices = np.empty((len(times), len(states), len(states)), complex)
    for moment in evolution.moments(problem):
        overlaps = bras(moment.basis) @ np.transpose(moment.vectors)
        matrices[moment.place] = moment.phase(problem) * overlaps
    matrices *= np.outer(problem.norms, problem.norms)
    return matrices if several else matrices[0]


def _require_matrices(size: int, count: int) -> None:
    memory.require(
        memory.AMPLITUDE_BYTES * (count + 2) * size**2,
        f"a propagator of {memory.format_count(size)} states at {count:,} time(s)",
        "pass the few states that matter as basis, or fewer times",
    )


def _bras(states: Sequence[State], basis: Basis) -> csr_array:
    """A row of conjugate amplitudes for each state."""
    from scipy.sparse import csr_array

    return csr_array(np.conj([basis.vector(state._data) for state in states]))


def correlation(
    h: HamiltonianLike,
    state: Any,
    a: Operator,
    b: Operator,
    times: ArrayLike,
    *,
    cutoffs: Sequence[int | None] | None = None,
    start: float = 0.0,
    rtol: float = RTOL,
    max_step: float | None = None,
    method: Solver = "exact",
    bond: int | None = None,
) -> np.ndarray:
    """⟨a(t) b⟩ = ⟨ψ|U†(t) a U(t) b|ψ⟩ at each time, as a complex array.

    Each of ``h``, ``a`` and ``b`` is projected at the cutoffs, so what b takes past one is lost.

    Args:
        h: A Hamiltonian, constant or driven, as for `evolve`. It may be a gauge model's.
        state: The state ψ at the time ``start``, as for `evolve`. It need not be stationary.
        a: The operator that acts at the time t. Neither need be Hermitian or gauge invariant.
        b: The operator that acts at the time ``start``.
        times: Times in any order, of either sign.
        cutoffs: Other cutoffs than the state's own.
        start: The time at which the state is given.
        rtol: As for `evolve`.
        max_step: As for `evolve`.
        method: "mps" evolves two matrix product states, as in `evolve`.
        bond: The largest bond dimension for "mps", by default 128.

    Example:
        >>> from shared_core import cos, momentum, momentum_state
        >>> found = correlation(momentum(0) ** 2, momentum_state(0, 5), cos(0), cos(0), [1.0])
        >>> np.allclose(found, np.exp(-1j) / 2)
        True
    """
    from shared_core.hamiltonians import evolution

    options: Any = {"cutoffs": cutoffs, "start": start, "rtol": rtol, "max_step": max_step}
    moments, bond = checks.reals("times", times), chosen_bond(method, bond)
    problem = Problem.checked(Hamiltonian(h), {"state": state}, moments, **options)
    (state,), a, b = problem.states, as_operator("a", a), as_operator("b", b)
    for name, operator in (("a", a), ("b", b)):
        check_fits(name, operator, state.num_qubits, state.num_rotors)
    values, kicked = np.zeros(len(moments), complex), state._data.applied(b, state.cutoffs)
    if bond is not None and kicked.spans:
        from shared_core.hamiltonians.chains import tdvp

        if size := kicked.norm():
            unit = State(kicked.scaled(1 / size), state.cutoffs, UNTRACKED)
            runs = (tdvp.trajectory(problem._replace(states=[s]), bond) for s in (state, unit))
            for (place, left), (_, right) in zip(*runs, strict=True):
                values[place] = size * left.matrix_element(a, right)
    elif kicked.count_nonzero():
        pair = problem._replace(states=[state, State(kicked, state.cutoffs, UNTRACKED)])
        projected = functools.lru_cache(1)(lambda basis: basis.project(a))
        with memory.suggesting_chains(len(kicked.spans) > 1):
            for place, basis, (bra, ket), _ in evolution.moments(pair):
                values[place] = np.vdot(bra, projected(basis)(ket))
    return values * problem.norms[0] * problem.norms[0]
