"""The momenta that a circuit reaches."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Sequence

from shared_core.actions.kinds import PauliPhase, Phase, QubitMatrix, Select, Step
from shared_core.basics.parameters import Expression
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import (
    AngleMeasurement,
    Conditional,
    Instruction,
    Noise,
    Operation,
    Reset,
    Snapshot,
    split_final,
    unconditional,
)
from shared_core.engines.api import simulate
from shared_core.gates.base import Gate, map_integers, map_reals, steps
from shared_core.states.state import State

# A momentum counts as reached when its probability passes this.
_OCCUPIED = 1e-20
# The simulation stops at a state with more amplitudes than this, so that a sheet prints promptly.
_MOST_AMPLITUDES = 2**16
# The kinds of action that leave every momentum as it is.
_STILL = (Phase, PauliPhase, Select, QubitMatrix)


def gate_of(item: Instruction) -> Gate | None:
    """The gate that an instruction applies, always or on some condition."""
    if isinstance(item, Conditional) and isinstance(item.action, Gate):
        return item.action
    return item.gate if isinstance(item, Operation) else None


def steps_at(gate: Gate, unknown: int) -> Sequence[Step]:
    """The steps of a gate, with one value for every argument that is still symbolic."""
    if gate.parameters:
        gate = map_integers(gate, lambda _: unknown)
        gate = map_reals(gate, lambda value: unknown if isinstance(value, Expression) else value)
    return steps(gate)


def _moved(item: Instruction) -> set[int]:
    """The rotors whose momentum an instruction can change."""
    if (gate := gate_of(item)) is not None:
        moving = (step for step in steps_at(gate, 1) if not isinstance(step.action, _STILL))
        return {item.rotors[j] for step in moving for j in step.rotors}
    moves = isinstance(unconditional(item), (AngleMeasurement, Conditional, Noise, Reset))
    return set(item.rotors) if moves else set()


def momentum_ranges(circuit: Circuit, state: State) -> tuple[tuple[int, int] | None, ...]:
    """See `ResourceSheet.momentum_ranges`."""
    body = [item for item in split_final(list(circuit))[0] if not isinstance(item, Snapshot)]
    moved = list(map(_moved, body))
    while moved and not moved[-1]:
        moved.pop()
    seen: list[set[int]] = [set() for _ in circuit.cutoffs]

    def note(rotors: Iterable[int]) -> None:
        for rotor in rotors:
            reached = [m for m, p in state.momentum_distribution(rotor).items() if p > _OCCUPIED]
            seen[rotor].update((reached[0], reached[-1]))

    note(range(circuit.num_rotors))
    done = 0
    with contextlib.suppress(MemoryError):
        for item, rotors in zip(body, moved, strict=False):
            if not isinstance(item, Operation) or item.gate.parameters:
                break
            if state._data.count_nonzero() > _MOST_AMPLITUDES:
                break
            one = Circuit(circuit.num_qubits, circuit.cutoffs)
            one.append(item.gate, item.qubits, item.rotors)
            state = simulate(one, state, method="sparse", tolerance=None)
            note(rotors)
            done += 1
    free = set().union(*moved[done:])
    whole = [None if cutoff is None else (-cutoff, cutoff) for cutoff in circuit.cutoffs]
    return tuple(whole[j] if j in free else (min(s), max(s)) for j, s in enumerate(seen))
