"""The jump operators of a device's T1 and T2."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.runtime import memory
from shared_core.basics.windows import (
    BIT,
    Cutoffs,
    check_cutoffs,
    finite_windows,
    shape_of,
    to_public,
)
from shared_core.hamiltonians.problem import shared_cutoffs
from shared_core.states.state import State, initial_state


def named_levels(levels: Any) -> dict[str, State]:
    """A user's list of states, under the names that messages give them."""
    remedy = "pass the states from spectrum(..., states=True)"
    named = {f"levels[{n}]": state for n, state in enumerate(checks.sequence("levels", levels))}
    if len(named) < 2:
        raise ValueError(f"levels has {len(named)} state(s), but needs two or more; {remedy}")
    for name, state in named.items():
        checks.refuse_qobj(name, state)
    return {name: checks.instance(name, state, State, remedy) for name, state in named.items()}


def level_columns(levels: dict[str, State], qubits: int, cutoffs: Cutoffs) -> np.ndarray:
    """Orthonormal states on these wires, as columns with ascending momenta."""
    windows = finite_windows(cutoffs, "a matrix between levels")
    size = math.prod(shape_of(windows)) << qubits
    memory.require_amplitudes(size**2, "a matrix between levels", copies=len(levels) + 2)
    states = (initial_state(state, qubits, cutoffs, name) for name, state in levels.items())
    columns = np.transpose([state._data.view(windows).ravel() for state in states])
    if (defect := checks.isometry(columns, None)[1]) > checks.UNITARY_TOLERANCE:
        raise ValueError(
            f"levels are not orthogonal: two overlap by {defect:.3g}; pass eigenstates of one "
            "Hamiltonian"
        )
    return columns


def _rate(name: str, time: Any) -> float:
    is_endless = time is None or (isinstance(time, (float, np.floating)) and time == math.inf)
    return 0.0 if is_endless else 1 / checks.positive(name, time)


def decay_jumps(
    levels: Sequence[State],
    t1: float | None = None,
    t2: float | None = None,
    *,
    cutoffs: Sequence[int] | None = None,
) -> list[np.ndarray]:
    """The jumps that give a device's lowest two levels these T1 and T2, at zero temperature.

    Each level n ≥ 1 decays by a jump of its own, √(n/T1) |n−1⟩⟨n|, as in a transmon. The last jump
    is √(2/Tφ) Σ n |n⟩⟨n|, with 1/Tφ = 1/T2 − 1/(2·T1). Jumps of rate 0 are left out, and states
    outside the levels do not decay. Each is a matrix laid out as by `Operator.to_sparse`.

    Args:
        levels: Orthonormal states from the ground state up, as `spectrum` gives them.
        t1: The time in which the population of level 1 falls by e. None is no decay.
        t2: The same for the coherence of levels 0 and 1. It is at most 2·T1, which is the default.
        cutoffs: Other cutoffs than the levels' own.

    Example:
        >>> from shared_core import cos, evolve, momentum, spectrum
        >>> h = momentum(0) ** 2 - 14 * cos(0)
        >>> _, levels = spectrum(h, cutoffs=[8], k=3, states=True)
        >>> jumps = decay_jumps(levels, t1=2e4, t2=3e4)
        >>> evolve(h, levels[1], [2e4], jumps=jumps, observables=levels[1]).round(6)  # 1/e
        array([0.367879])
    """
    decay, loss = _rate("t1", t1), _rate("t2", t2)
    dephasing = 0.0 if t2 is None else loss - decay / 2
    if dephasing < -1e-12 * decay:
        raise ValueError(f"t2={t2} is more than twice t1={t1}, which no decay allows; lower it")
    named = named_levels(levels)
    qubits = named["levels[0]"].num_qubits
    limits = shared_cutoffs(named) if cutoffs is None else check_cutoffs(cutoffs)
    columns = level_columns(named, qubits, limits)
    spans = (BIT,) * qubits + finite_windows(limits, "decay_jumps")
    kets = np.array([to_public(ket.reshape(shape_of(spans)), spans).ravel() for ket in columns.T])
    steps = range(1, len(kets)) if decay else ()
    jumps = [math.sqrt(n * decay) * np.outer(kets[n - 1], kets[n].conj()) for n in steps]
    if dephasing > 1e-12 * decay:
        jumps.append(math.sqrt(2 * dephasing) * (kets.T * np.arange(len(kets))) @ kets.conj())
    return jumps
