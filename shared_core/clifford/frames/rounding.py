"""A warning for programs that multiply the rounding of an angle until it shows."""

from __future__ import annotations

import math
import warnings
from typing import TYPE_CHECKING

import numpy as np

from shared_core.basics.runtime.warnings import user_stack_level
from shared_core.clifford.frames import operations as op

if TYPE_CHECKING:
    from shared_core.clifford.frames.program import FrameProgram

# Multiplied by this, the rounding of an angle reaches 1e-7 of a turn.
_MAX_MAGNIFICATION = 2.0**40


def warn_of_rounding(program: FrameProgram) -> None:
    """Follow a trial rounding error in each row through the operations, to see how it grows."""
    steered = [
        (step.span.stop, row)
        for step in program.feedforward
        for kind, row, _ in step.amounts
        if kind == "angle"
    ]
    # Feed-forward to an angle rounds it as a dephasing does.
    added = np.array([(op.DEPHASE, row, 0, 0) for _, row in steered], np.int64).reshape(-1, 4)
    table = np.insert(program.integers, [place for place, _ in steered], added, axis=0)
    table = table[np.isin(table[:, 0], [op.ADD, op.ADD_ANGLE, op.CLEAR, op.DEPHASE, op.READ_ANGLE])]
    errors = [0.0] * program.rows
    for place, (code, target, source, k) in enumerate(zip(*table.T.tolist(), strict=True)):
        if code == op.ADD:
            errors[target] += k * errors[source]
        elif code == op.CLEAR:
            errors[target] = 0.0
        elif code != op.READ_ANGLE:
            # The sine is a size and a sign that no circuit cancels by design.
            errors[target] += math.sin(1 + place)
        elif not abs(errors[source]) < _MAX_MAGNIFICATION:
            warnings.warn(
                "the circuit multiplies an error in an angle by more than 1e12, so its rounding "
                "shows and the angles may be wrong; the bits and shifts are exact",
                RuntimeWarning,
                stacklevel=user_stack_level(),
            )
            return
