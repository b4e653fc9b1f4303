"""The engine behind ``method="mps"``."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from shared_core.circuit.instructions import Conditional, Noise
from shared_core.engines.arrays.engines import INFINITE_TOLERANCE, MAX_TRIM
from shared_core.engines.interface import Job
from shared_core.engines.mps.parts import inner_steps, needs_parts
from shared_core.engines.mps.planning import narrowed
from shared_core.engines.mps.state import ChainRules, ChainState
from shared_core.engines.program.analysis import Program, Segment
from shared_core.engines.program.steps import PlacedStep
from shared_core.engines.trajectories.engine import TrajectoryEngine
from shared_core.states.chain.amplitudes import ChainAmplitudes, as_chain
from shared_core.states.chain.chain import NOISE
from shared_core.states.chain.ordering import Couplings
from shared_core.states.interface import Amplitudes

# The wires of an entangled chain are swapped only for an order that is this many times cheaper.
_WORTH_SWAPPING = 2


class ChainEngine(TrajectoryEngine):
    """Holds a matrix product state, with the wires in an order that suits the circuit."""

    def obstacle(self, job: Job) -> str | None:
        return None if job.start._data.spans else 'it has no wire; use method="dense"'

    def begin(self, job: Job) -> ChainState:
        program, start = job.program, job.start._data
        groups = _groups(program)
        order, splits = _order(start, groups)
        # What is shed where no bond is full stays within what infinite rotors may add in all.
        allowed = min(INFINITE_TOLERANCE, math.inf if job.tolerance is None else job.tolerance)
        floor = max(min(allowed / (2 * splits + 1), MAX_TRIM), NOISE)
        tracked = job.tolerance is not None
        rules = ChainRules(program.qubits, program.cutoffs, job.bond, floor, tracked)
        return ChainState(as_chain(start, order), rules)


def _groups(program: Program) -> list[tuple[int, ...]]:
    """The axes of each step, channel and conditional gate."""
    groups: list[tuple[int, ...]] = []
    for _, item in program.stages:
        if isinstance(item, Segment):
            groups += _step_groups(item.steps, program)
        elif isinstance(item, Noise | Conditional):
            groups.append(tuple(program.axes(item)))
    return groups


def _step_groups(steps: Iterable[PlacedStep], program: Program) -> Iterator[tuple[int, ...]]:
    for placed in narrowed(steps, program.qubits, program.cutoffs):
        if needs_parts(placed):
            yield from _step_groups(inner_steps(placed, program.qubits), program)
        else:
            yield placed.axes


def _order(start: Amplitudes, groups: list[tuple[int, ...]]) -> tuple[list[int], float]:
    """An order for the wires, and about how many times the run will truncate in that order."""
    couplings = Couplings(len(start.spans), groups)
    order = couplings.best_order()
    if isinstance(start, ChainAmplitudes) and max(bonds := start.chain.bonds, default=1) > 1:
        own = list(start.chain.order)
        links = [own[k : k + 2] for k, size in enumerate(bonds) if size > 1]
        couplings = Couplings(len(own), [*groups, *links])
        order = couplings.best_order()
        if couplings.cost(own) <= _WORTH_SWAPPING * couplings.cost(order):
            order = own
    return order, couplings.cost(order) + len(groups)
