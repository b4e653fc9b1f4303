"""A Lindblad evolution over a time, as a channel for circuits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.runtime import memory
from shared_core.basics.windows import BIT, shape_of, to_public
from shared_core.hamiltonians.lindblad.jumps import level_columns, named_levels
from shared_core.hamiltonians.problem import RTOL, Problem
from shared_core.hamiltonians.terms import Hamiltonian, HamiltonianLike
from shared_core.noise import Kraus
from shared_core.operators.algebra import Operator
from shared_core.states.mixed_matrix import square_root
from shared_core.states.state import State

# Kraus operators with this part of the largest one's weight are rounding.
_ROUNDING = 2.0**-48


def _kraus_operators(superoperator: np.ndarray, size: int) -> np.ndarray:
    """A stack that keeps the trace exactly, largest first, for a map of stacked columns."""
    choi = superoperator.reshape((size,) * 4).transpose(1, 3, 0, 2).reshape(size**2, -1)
    stack = square_root((choi + choi.conj().T) / 2, _ROUNDING).T[::-1].reshape(-1, size)
    left, _, right = np.linalg.svd(stack, full_matrices=False)
    return (left @ right).reshape(-1, size, size)


def lindblad_channel(
    h: HamiltonianLike,
    t: float,
    jumps: Sequence[Any],
    *,
    qubits: int | None = None,
    cutoffs: Sequence[int] | None = None,
    levels: Sequence[State] | None = None,
    start: float = 0.0,
    rtol: float = RTOL,
    max_step: float | None = None,
) -> Kraus:
    """What ``evolve(h, state, [t], jumps=jumps)`` does to any state, as a `noise.Kraus`.

    It needs the extra ``qutip``, but the channel does not. Its operands are all the wires, qubits
    first. The work grows as the fourth to sixth power of the number of states, or of ``levels``.

    Args:
        h: A Hamiltonian, constant or driven, as for `evolve`. With 0, only the jumps act, and
            matrices among them need ``cutoffs`` or ``levels``.
        t: The time at which the evolution ends.
        jumps: The jump operators, as for `evolve`.
        qubits: How many qubits there are. By default those of the levels, or that operators name.
        cutoffs: The cutoff of each rotor. By default, those of the levels.
        levels: Orthonormal states, such as a device's lowest, on which ``h`` and the jumps are
            projected, so nothing leaks out of them. Add more until the result settles. What lies
            outside them stays as it is, but loses its coherence with them.
        start: The time at which the evolution begins.
        rtol: As for `evolve`.
        max_step: As for `evolve`.

    Example:
        >>> from shared_core import Circuit, cos, momentum, simulate, von_mises_state
        >>> circuit, packet = Circuit(cutoffs=[8]), von_mises_state(1.0, cutoff=8)
        >>> circuit.append(lindblad_channel(0, 2.0, [momentum(0)], cutoffs=[8]), rotors=[0])
        >>> rho = simulate(circuit, packet, method="density_matrix")
        >>> round(rho.expectation(cos(0)) / packet.expectation(cos(0)), 6)  # 1/e
        0.367879
    """
    from shared_core.hamiltonians.lindblad.equation import Equation, listed_jumps

    hamiltonian, jumps = Hamiltonian(h), listed_jumps(jumps)
    named: dict[str, Any] = {"levels": None} if levels is None else named_levels(levels)
    if levels is None:
        operators = [*hamiltonian.parts, *(jump for jump in jumps if isinstance(jump, Operator))]
        qubits = max(part.num_qubits for part in operators) if qubits is None else qubits
        if cutoffs is None:
            cutoffs = [None] * max(part.num_rotors for part in operators)  # type: ignore[list-item]
    options: Any = {"cutoffs": cutoffs, "start": start, "rtol": rtol, "max_step": max_step}
    times = np.array([checks.real("t", t)])
    if times[0] < checks.real("start", start):
        raise ValueError(f"t={t} is before start={start}; a channel runs forwards, so raise t")
    problem = Problem.checked(hamiltonian, named, times, qubits=qubits, **options)
    qubits = problem.states[0].num_qubits
    if not qubits and not problem.cutoffs:
        raise ValueError("the channel has no wire; pass qubits= or cutoffs=")
    frame = None if levels is None else level_columns(named, qubits, problem.cutoffs)
    equation = Equation(problem, jumps, frame)
    ((_, (superoperator,)),) = equation.solve(None)
    stack = _kraus_operators(superoperator, equation.size)
    if (frame := equation.frame) is not None:
        memory.require_amplitudes(len(stack) * len(frame) ** 2, "a Kraus form", copies=4)
        stack = frame @ stack @ frame.conj().T
        if equation.size < len(frame):
            # On a larger cutoff, the first operator goes on as the identity.
            stack = np.concatenate([[np.eye(len(frame)) - frame @ frame.conj().T], stack])
    spans = (BIT,) * qubits + equation.windows
    order = to_public(np.arange(stack.shape[1]).reshape(shape_of(spans)), spans).ravel()
    return Kraus(stack[:, order[:, None], order], [span.stop - 1 for span in equation.windows])
