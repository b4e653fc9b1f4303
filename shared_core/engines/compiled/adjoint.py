"""The backward pass of the adjoint method for a small state, with ψ and λ in two lanes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from shared_core.circuit.blueprints import Blueprint
from shared_core.circuit.instructions import Operation
from shared_core.circuit.rewriting import inverted, with_values
from shared_core.engines.compiled.loop import OpenProgram, Routines
from shared_core.engines.dense.lanes import LANES
from shared_core.states.dense import DenseAmplitudes


def go_back(
    blueprint: Blueprint,
    named: Mapping[str, float],
    data: DenseAmplitudes,
    totals: dict[str, float],
) -> None:
    """As `gradients.adjoint.go_back`, to which a gate goes if the kernel cannot run it."""
    program = OpenProgram.of(blueprint, "state")

    def backwards() -> Iterator[tuple[int, Operation]]:
        for segment in reversed(program.segments):
            for position, item in reversed(segment.gates.items()):
                yield position, inverted(item)  # type: ignore[misc]

    lasting = all(program.segments.values())
    routine = Routines(program, False).of_gates((program, "inverse"), backwards(), lasting)
    numbers, left_out = routine.checked_numbers(named, 1)
    lanes, pair = np.repeat(numbers[None], LANES, axis=2), data.array.reshape(2, -1)
    slopes = np.zeros(len(numbers))
    for part in routine.parts(left_out):
        if isinstance(part, range):
            routine.launch(part, pair, lanes, np.zeros((1, 0, LANES)), slopes)
            continue
        from shared_core.engines.gradients import adjoint

        item = program.instructions[routine.gates[part][0]]
        assert isinstance(item, Operation)
        before = adjoint.go_back(
            [(item, with_values(item, named))], named, data, program.cutoffs, totals, whole=True
        )
        data.array[...] = before.view(data.windows)
    routine.numbers.chain(slopes * routine.gains, named, totals)
