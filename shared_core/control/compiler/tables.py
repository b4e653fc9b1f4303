"""Rotations whose angles are listed for each momentum, over a period or over a window."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from shared_core.control.compiler.budget import EPSILON, slack
from shared_core.control.compiler.frames import Room, conjugated, z_on
from shared_core.control.compiler.rotations import (
    conjunction,
    controlled_shift,
    linear_rotation,
    rotation,
    shift,
)
from shared_core.control.compiler.unitaries import NEGLIGIBLE, Rotation, require_entries, walsh
from shared_core.control.compiler.waves import periodic
from shared_core.gates.criteria.products import GateProduct, Letters, chain, gamma, quarter_phase


def _is_binary(count: int) -> bool:
    return count.bit_count() == 1


@dataclass(frozen=True)
class Domain:
    """The momenta of some rotors at which a table is listed: a window for each, or one period."""

    rotors: Sequence[int]
    spans: Sequence[range]
    period: int | None = None

    def points(self) -> list[tuple[int, ...]]:
        """The momenta, in the order of a `Rotation`'s weights."""
        require_entries(math.prod(span.stop - span.start for span in self.spans), "a table")
        return list(itertools.product(*self.spans))


def digits(rotor: int, qubits: Sequence[int], room: Room) -> GateProduct:
    """Writes the lowest binary digits of a momentum into ancillas, the lowest first, up to phases.

    With the lower digits taken off, ℓ/2^j is whole, and its parity turns the ancilla of digit j.
    """
    parts = [gamma(((qubit, "X"),), rotor) for qubit in qubits[:1]]
    for j, qubit in list(enumerate(qubits))[1:]:
        axis, unit = ((qubit, "X"),), Fraction(1, 4 << j)
        # A digit is (1 − Z)/2.
        parts.append(linear_rotation(axis, {rotor: unit}, -unit * (2**j - 1) / 2, room))
        parts += [rotation(z_on(low) + axis, unit * 2**i / 2) for i, low in enumerate(qubits[:j])]
    return chain(parts)


def unloaded(rotor: int, low: int, qubits: Sequence[int], room: Room) -> GateProduct:
    """Moves ℓ − low into ancillas, the lowest digit first, and leaves the rotor at 0."""
    parts = [shift(((rotor, -low),)), digits(rotor, qubits, room)]
    for j, qubit in enumerate(qubits):
        # Digit j comes with the phase i^(2^j − 1).
        parts.append(quarter_phase(z_on(qubit), 1 - 2**j))
        parts.append(controlled_shift(qubit, ((rotor, -(1 << j)),), room))
    return chain(parts)


def _by_residue(table: np.ndarray, spans: Sequence[range]) -> np.ndarray:
    """A table over windows, after its first axis, as one over residues of few binary digits."""
    for axis, span in enumerate(spans, 1):
        size = 1 << (len(span) - 1).bit_length()
        places = np.arange(size)
        # Residues that never occur repeat the value half a period away, which adds no detail.
        places[len(span) :] -= size // 2
        table = np.roll(table.take(places, axis), span.start % size, axis)
        while table.shape[axis] > 1:
            first, second = np.split(table, 2, axis)
            if not np.array_equal(first, second):
                break
            table = first
    return table


def _by_digits(rotations: Sequence[Rotation], domain: Domain, room: Room) -> GateProduct:
    shape = len(rotations), *map(len, domain.spans)
    table = _by_residue(
        np.array([weights for _, weights in rotations]).reshape(shape), domain.spans
    )
    registers = []
    for size in table.shape[1:]:
        registers.append(range(room.qubit, room.qubit + size.bit_length() - 1))
        room = room.after(len(registers[-1]))
    highest_first = [qubit for register in registers for qubit in reversed(register)]
    parts = []
    for (letters, _), weights in zip(rotations, table.reshape(len(table), -1), strict=True):
        parts += [
            rotation(letters + string, float(w)) for string, w in walsh(weights, highest_first)
        ]
        # The transform's rounding is small in the mean square, and the terms are len(weights).
        rounding = len(highest_first) * math.sqrt(len(weights)) + 2
        parts.append(slack(math.tau * EPSILON * rounding * abs(weights).max()))
    frames = (digits(*pair, room) for pair in zip(domain.rotors, registers, strict=True))
    return conjugated(chain(frames), chain(parts))


def _by_harmonics(letters: Letters, weights: np.ndarray, domain: Domain, room: Room) -> GateProduct:
    period = len(domain.spans[0])
    angles = -math.tau * (weights - weights.round()).reshape((period,) * len(domain.rotors))
    spectrum = np.fft.fftn(angles, norm="forward")
    series, dropped = {}, 0.0
    for index, c in np.ndenumerate(spectrum):
        orders = (k - period * (2 * k > period) for k in index)
        if abs(c) > NEGLIGIBLE:
            series[tuple(p for p in zip(domain.rotors, orders, strict=True) if p[1])] = complex(c)
        else:
            dropped += abs(c)
    rounding = 32 * EPSILON * angles.size.bit_length() * math.sqrt(angles.size)
    return chain([periodic(letters, series, period, room), slack(dropped + rounding)])


def tabulated(rotations: Sequence[Rotation], domain: Domain, room: Room) -> GateProduct:
    """The rotations, each by the angle that the momenta select."""
    if not rotations:
        return GateProduct()
    if domain.period is None or _is_binary(domain.period):
        return _by_digits(rotations, domain, room)
    return chain(_by_harmonics(*item, domain, room) for item in rotations)


def controlled_sum(
    control: int, source: int, target: int, k: int, span: range, room: Room
) -> GateProduct:
    """SUM(k) where the control is 1, for a source whose momentum lies in the span."""
    qubits = range(room.qubit, room.qubit + (span.stop - span.start - 1).bit_length())
    both, room = qubits.stop, room.after(len(qubits) + 1)

    def additions() -> Iterator[GateProduct]:
        yield controlled_shift(control, ((target, k * span.start),) * bool(span.start), room)
        for j, qubit in enumerate(qubits):
            addition = controlled_shift(both, ((target, k << j),), room)
            yield conjugated(conjunction(control, qubit, both), addition)

    frame = chain([shift(((source, -span.start),)), digits(source, qubits, room)])
    return conjugated(frame, chain(additions()))
