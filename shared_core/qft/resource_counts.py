"""What a circuit asks of the hardware: its gates, shifts, smallest phases and momenta."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from shared_core.actions.kinds import (
    Iterated,
    PauliPhase,
    Phase,
    QubitMatrix,
    Relabel,
    Step,
    moved_rotors,
)
from shared_core.basics import checks
from shared_core.basics.angles import exact_turns
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import (
    AngleMeasurement,
    Conditional,
    Instruction,
    Noise,
    Operation,
    Reset,
    state_changes,
    unconditional,
)
from shared_core.engines.api import simulate
from shared_core.gates.base import Gate, map_integers, symbolic_steps
from shared_core.operators.algebra import IDENTITY, Operator, numeric_parts
from shared_core.states.state import initial_state

# A momentum counts as reached when its probability passes this.
_OCCUPIED = 1e-20
# The simulation stops at a state with more amplitudes than this, so that printing is prompt.
_MOST_AMPLITUDES = 2**16


def _gate_of(item: Instruction) -> Gate | None:
    """The gate that an instruction applies, always or on some condition."""
    if isinstance(item, Conditional) and isinstance(item.action, Gate):
        return item.action
    return item.gate if isinstance(item, Operation) else None


def _steps_at(gate: Gate, unknown: int) -> Sequence[Step]:
    """The steps of a gate, with one value for every integer that depends on an outcome."""
    return symbolic_steps(map_integers(gate, lambda _: unknown))


def _moved(item: Instruction) -> set[int]:
    """The rotors whose momentum an instruction can change."""
    if (gate := _gate_of(item)) is not None:
        return {item.rotors[s.rotors[j]] for s in _steps_at(gate, 1) for j in moved_rotors(s)}
    moves = isinstance(unconditional(item), (AngleMeasurement, Conditional, Noise, Reset))
    return set(item.rotors) if moves else set()


def _shifts(gate: Gate) -> Iterator[int]:
    waiting = list(_steps_at(gate, 0))
    for step in waiting:
        if isinstance(step.action, Iterated):
            waiting += step.action.forward
        elif isinstance(step.action, Relabel):
            yield from map(abs, step.action.offset)


def _angles(value: Any) -> Iterator[float]:
    """The known angles in a gate or an argument. An offset is a momentum, and no angle."""
    if isinstance(value, Gate):
        value = tuple(item for name, item in value._arguments.items() if name != "offset")
    if isinstance(value, float):
        yield value
    elif isinstance(value, Operator):
        known = numeric_parts(value).get((), Operator()).terms
        yield from (weight.real for term, weight in known.items() if term != IDENTITY)
    elif isinstance(value, (tuple, Mapping)):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _angles(item)


def _phases(gate: Gate) -> Iterator[float]:
    """The known angles of a gate that is a phase in some basis, or a shift with a phase."""
    actions = [step.action for step in _steps_at(gate, 1)]
    if all(isinstance(action, (Phase, PauliPhase, Relabel)) for action in actions):
        yield from _angles(gate)
    for action in actions:
        if isinstance(action, QubitMatrix) and action.matrix.diagonal().all():
            entries = action.matrix.diagonal()
            if np.count_nonzero(action.matrix) == len(entries):
                yield from np.angle(entries / entries[0]).tolist()


def _distance_from_zero(angle: float) -> float:
    """How far an angle is from a multiple of 2π."""
    fraction = exact_turns(angle)
    return math.tau * float(abs(fraction - round(fraction)))


def _angle_text(angle: float) -> str:
    half_turns = 2 * exact_turns(angle)
    if half_turns.denominator > 2**32:
        return f"{angle:.6g}"
    top, bottom = half_turns.as_integer_ratio()
    return f"{top if top > 1 else ''}π" + (f"/{bottom}" if bottom > 1 else "")


def _span_text(span: tuple[int, int] | None, cutoff: int | None) -> str:
    if span is None:
        return "unknown"
    whole = cutoff and span == (-cutoff, cutoff)
    return f"{'within ' if whole else ''}{span[0]} … {span[1]}"


class ResourceSheet:
    """The resources of a circuit, as `resources` finds them. Print it for a table.

    Attributes:
        counts: How often each instruction occurs, with measurements, post-selection and noise.
        instructions: The number of gates. A shift of any size counts once.
        conditional: How many of the gates depend on the outcome of a measurement.
        couplings: How many of the gates act on two or more rotors.
        largest_shift: The largest shift by a fixed amount, so not that of a SUM or an outcome.
        smallest_phases: For each name of a phase gate, the smallest distance of one of its angles
            from a multiple of 2π, leaving out zeros and unbound parameters.
    """

    def __init__(self, circuit: Circuit, initial: Any) -> None:
        self._circuit = circuit.copy()
        self._initial = initial_state(initial, circuit.num_qubits, circuit.cutoffs)
        gates = [gate for item in circuit if (gate := _gate_of(item)) is not None]
        distinct = dict.fromkeys(gates)
        self.counts = circuit.count_ops()
        self.instructions = len(gates)
        self.conditional = len(gates) - sum(isinstance(item, Operation) for item in circuit)
        self.couplings = sum(gate.num_rotors > 1 for gate in gates)
        self.largest_shift = max((m for gate in distinct for m in _shifts(gate)), default=0)
        self.smallest_phases: dict[str, float] = {}
        for gate in distinct:
            for size in filter(None, map(_distance_from_zero, _phases(gate))):
                self.smallest_phases[gate.name] = min(size, self.smallest_phases.get(gate.name, 4))

    @functools.cached_property
    def momentum_ranges(self) -> tuple[tuple[int, int] | None, ...]:
        """The lowest and highest momentum of each rotor, before and after any gate.

        They are found by simulation at the circuit's cutoffs, where shifts wrap. It stops at the
        first instruction that is not a fixed gate, or at 65,536 amplitudes. A rotor that can still
        move is then given its whole window, which is None for an infinite rotor.
        """
        circuit, state = self._circuit, self._initial
        body = state_changes(circuit)
        moved = list(map(_moved, body))
        while moved and not moved[-1]:
            moved.pop()
        seen: list[set[int]] = [set() for _ in circuit.cutoffs]

        def note(rotors: Iterable[int]) -> None:
            for rotor in rotors:
                reached = [
                    m for m, p in state.momentum_distribution(rotor).items() if p > _OCCUPIED
                ]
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

    def __repr__(self) -> str:
        rows = [
            *self.counts.items(),
            ("gates in all", self.instructions),
            ("gates that depend on outcomes", self.conditional),
            ("gates on several rotors", self.couplings),
            ("largest shift", self.largest_shift),
            *(
                (f"smallest {name} angle", _angle_text(a))
                for name, a in self.smallest_phases.items()
            ),
            *(
                (f"momenta of rotor {j}", _span_text(span, self._circuit.cutoffs[j]))
                for j, span in enumerate(self.momentum_ranges)
            ),
        ]
        width = max(len(label) for label, _ in rows)
        return "\n".join(f"{label:{width}}  {value}" for label, value in rows)


def resources(circuit: Circuit, initial: Any = None) -> ResourceSheet:
    """Count the instructions of any circuit, and find its momenta, shifts and smallest phases.

    Args:
        circuit: A core circuit.
        initial: The state to find the momentum ranges from, in any form that `simulate` takes.

    Example:
        >>> from shared_core import qft
        >>> sheet = resources(qft.momentum_code(bits=3, rotors=2))
        >>> sheet.instructions, sheet.largest_shift, sheet.momentum_ranges
        (45, 4, ((0, 7), (0, 7)))
    """
    remedy = "convert an SDK's circuit with from_qiskit or from_cirq"
    return ResourceSheet(checks.instance("circuit", circuit, Circuit, remedy), initial)
