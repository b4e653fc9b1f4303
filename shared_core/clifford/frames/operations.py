"""What can be done to the rows of a batch of frames, and the units that rows are in."""

from __future__ import annotations

from fractions import Fraction

TURN = 2**64
HALF_TURN = TURN // 2
# Just under 2⁶³, since the bounds that are compared with it are floats.
SHIFT_LIMIT = 9.2e18

# An operation is a code, a target row, a source row and an integer k, and the floats low and high.
FIELDS = 6

# The target gains k times the source: with wrapping; as a shift, which must not wrap; and as an
# angle, where k has the fractional part ``low``.
ADD, ADD_SHIFT, ADD_ANGLE = range(3)
# The target becomes 0, or gains a normal angle with the deviation ``low``, in turns.
CLEAR, DEPHASE = range(3, 5)
# An event strikes each shot with the chance 1 − e^{−low}, and draws a number from 0 to 1. Each of
# the next k operations is an effect, whose target gains its own k if low ≤ that number < high.
EVENT, EFFECT = range(5, 7)
# The source is written to a row of the results. A momentum is reduced modulo k unless that is 0,
# and an angle is multiplied by k.
READ_BIT, READ_MOMENTUM, READ_ANGLE = range(7, 10)


def wrapped(value: int) -> int:
    """An integer modulo 2⁶⁴, as an int64 holds it."""
    return (value + HALF_TURN) % TURN - HALF_TURN


def angle_count(turns: Fraction) -> int:
    """What a row holds for an angle of so many turns."""
    return wrapped(round(turns * TURN))
