"""Choose the core's keys for a circuit's measurements, and read results back from those keys.

A measurement under a condition that fails leaves its bits as they were, and so does a repeated key
in the core. But Qiskit tests a condition once for a whole block, and the core for each instruction.
So if a block overwrites bits that it still depends on, the old and the new value need two keys.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from qiskit_rotor.converting.control_flow import INSTEAD, When, renamed_conditions
from qiskit_rotor.converting.operations import WireReading, joined
from qiskit_rotor.converting.parser import ParsedCircuit
from qiskit_rotor.converting.written_gates import WrittenGate
from shared_core import Circuit
from shared_core.interop import circuits as core
from shared_core.interop.expressions import Expression, Outcome, is_zero, outcomes_of
from shared_core.interop.measurements import Measurement, recorded_repeats
from shared_core.noise import ReadoutError

# The most outcomes in a condition that a value repeats, and in the expression for one value.
_LONGEST_CONDITION, _LONGEST_VALUE = 6, 300


def places_read(item: Any) -> set[int]:
    """The places of the readings on which a step or a `ReadingGroup` depends."""
    if isinstance(item, core.FeedForward):
        return {int(symbol.key) for symbol in item.outcomes}
    own = {int(s.key) for left, _ in getattr(item, "when", ()) for s in outcomes_of(left)}
    return own.union(*map(places_read, getattr(item, "steps", ())))


class ReadingGroup:
    """The readings that become one measurement in the core.

    Args:
        first: One of them. The others have its key, its error and its modulus.
        when: The condition under which they happen.
        before: The group whose values their bits keep if they do not.
        until: The condition under which a later group overwrites them.
    """

    def __init__(
        self, first: WireReading, when: When, before: ReadingGroup | None, until: When
    ) -> None:
        self.key, self.repeat, self.when, self.before = first.key, first.repeat, when, before
        self.selects = first.wanted is not None
        self._kind = first.error, self.selects, first.repeat, when, before, until
        self._moduli = set() if first.cutoff is None else {first.modulo}
        self.readings: dict[int, WireReading] = {}
        self.earlier: dict[int, int | None] = {}
        # Where it stands among the instructions: at its last reading.
        self.position = -1
        # The delays and the like that came after a reading, while it waited for the others.
        self.after: list[WrittenGate] = []

    def takes(self, other: ReadingGroup) -> bool:
        """Whether one measurement can hold the other's readings too."""
        return self._kind == other._kind and len(self._moduli | other._moduli) < 2

    def add(self, place: int, reading: WireReading, earlier: int | None, position: int) -> None:
        """Take a reading, which may keep the value of an ``earlier`` one."""
        self.readings[place], self.earlier[place], self.position = reading, earlier, position
        self._moduli |= set() if reading.cutoff is None else {reading.modulo}

    def was_zero(self, place: int) -> bool:
        """Whether it happens only where the value that this reading overwrites is 0."""
        return (Outcome(str(self.earlier[place])), 0) in self.when

    def happens(self, values: Mapping[int, np.ndarray]) -> np.ndarray:
        """In which shots its condition holds, given the values of the readings before."""
        if not (places := list(places_read(self))):
            return np.array(True)
        columns = [values[place] for place in places]
        rows = list(zip(*(np.ravel(column).tolist() for column in columns), strict=True))
        holds = {}
        for row in set(rows):
            named = dict(zip((Outcome(str(place)).name for place in places), row, strict=True))
            holds[row] = all(left == value for left, value in renamed_conditions(self.when, named))
        return np.reshape([holds[row] for row in rows], np.shape(columns[0]))


class CoreKeys:
    """Gives each `ReadingGroup` a key in the core, and each reading an expression in outcomes."""

    def __init__(self, parsed: ParsedCircuit, items: Sequence[Any]) -> None:
        self._program = parsed
        groups = [item for item in items if isinstance(item, ReadingGroup)]
        self._columns = {g: sorted(g.readings, key=parsed.column_order) for g in groups}
        # The groups of each of the core's keys, and those whose conditions the core cannot repeat.
        self._series: dict[str, list[ReadingGroup]] = {}
        self._apart: set[ReadingGroup] = set()
        self._name(self._linked([group for group in groups if not group.selects], items))
        self._keys = {group: key for key, own in self._series.items() for group in own}
        self._values: dict[int, Expression] = {}
        self._lengths: dict[int, int] = {}

    def _linked(self, groups: list[ReadingGroup], items: Sequence[Any]) -> list[list[ReadingGroup]]:
        """The groups in series, each of which can be the repeats of one key."""
        owner = {place: group for group in groups for place in group.readings}
        needed: dict[ReadingGroup | None, int] = {}
        for position, item in enumerate(items):
            needed |= {owner[place]: position for place in places_read(item)}
            needed[getattr(item, "before", None)] = position
        result: list[list[ReadingGroup]] = []
        # Each key that may still be repeated, by its last group.
        tails: dict[ReadingGroup | None, list[ReadingGroup]] = {}
        repeats: dict[tuple[str, int], ReadingGroup] = {}
        for group in groups:
            before = group.before if group.when else repeats.get((group.key, group.repeat - 1))
            is_free = before in tails and needed.get(before, -1) <= group.position
            if before is not None and is_free and self._follows(group, before):
                series = tails.pop(before)
            else:
                result.append(series := [])
            series.append(group)
            repeats[group.key, group.repeat] = group
            if group.before is None or len(series) > 1:
                tails[group] = series
                continue
            self._apart.add(group)
            for own in (group.before, *map(owner.get, places_read(group))):
                tails.pop(own, None)
        return result

    def _follows(self, group: ReadingGroup, before: ReadingGroup) -> bool:
        if group.when:
            return [group.earlier[place] for place in self._columns[group]] == self._columns[before]
        return self._kinds(group) == self._kinds(before)

    def _kinds(self, group: ReadingGroup) -> list[tuple[Any, ...]]:
        readings = (group.readings[place] for place in self._columns[group])
        return [(reading.cutoff is None, reading.modulo, reading.angle) for reading in readings]

    def _name(self, found: list[list[ReadingGroup]]) -> None:
        stages = Counter(series[0].key for series in found)
        numbers = {key: itertools.count() for key in stages}
        for series in found:
            stem = series[0].key
            staged = (f"{stem}[{number}]" for number in numbers[stem])
            key = next(own for own in staged if own not in stages) if stages[stem] > 1 else stem
            self._series[key] = series

    def named(self, item: Any) -> dict[str, Expression]:
        """The core's expression for each outcome that an item reads."""
        return {Outcome(str(place)).name: self._values[place] for place in places_read(item)}

    def instructions(self, group: ReadingGroup) -> list[core.Instruction]:
        """A group in the core, then any measurements of ours. Groups must come in their order."""
        key, places = self._keys.get(group, group.key), self._columns[group]
        when = renamed_conditions(group.when, self.named(group))
        items = [joined(key, [group.readings[place] for place in places])]
        for column, place in enumerate(places):
            self._values[place] = Outcome(key, column if len(places) > 1 else None)
        # The usual tests of a repeat-until-success loop need no further factor.
        if group in self._apart and not self._overwrites_its_one(group):
            length = sum(self._length(left) for left, _ in group.when)
            skipped = 1 - math.prod(is_zero(left - value) for left, value in when)
            if length > _LONGEST_CONDITION and not all(map(group.was_zero, places)):
                items += (pair := self._witnesses(key, group.readings[places[0]]))
                length, skipped = 2, is_zero(Outcome(pair[0].key) - Outcome(pair[1].key))
            for place in places:
                self._add_earlier(group, place, skipped, 0 if group.was_zero(place) else length)
        return [core.ConditionalCollapse(item, when) if when else item for item in items]

    def _overwrites_its_one(self, group: ReadingGroup) -> bool:
        """Whether it measures one bit if that is 1, so that a bit that is skipped is 0."""
        (place, reading), *others = group.readings.items()
        is_bit = not others and reading.cutoff is None
        return is_bit and group.when == ((Outcome(str(group.earlier[place])), 1),)

    def _witnesses(self, key: str, reading: WireReading) -> list[core.Readout]:
        """Two more readings of a wire that was just measured, which differ only if they happen.

        They stand in for a condition, which would double in length with each round of a loop.
        """
        while {f"{key}?0", f"{key}?1"} & self._series.keys():
            key += "?"
        modulo = None if reading.cutoff is None else reading.modulo or 2
        return [
            Measurement(f"{key}?{p}", *reading.operand, modulo, ReadoutError(p)) for p in (0, 1)
        ]

    def _add_earlier(self, group: ReadingGroup, place: int, skipped: Any, length: int) -> None:
        """Add the value before to that of a reading, whose own key has 0 if it is ``skipped``.

        ``length`` is that of the factor ``skipped``, or 0 if it can be left out.
        """
        earlier = Outcome(str(group.earlier[place]))
        self._lengths[place] = 1 + length + self._length(earlier)
        if self._lengths[place] > _LONGEST_VALUE:
            raise ValueError(
                f"qc has too many blocks in a row that measure into the bits of {group.key!r} and "
                "then go on under a condition on them; end each block with that measurement, or "
                f"{INSTEAD}"
            )
        old = self._values[int(earlier.key)]
        self._values[place] += skipped * old if length else old

    def _length(self, value: Any) -> int:
        if isinstance(value, Outcome):
            return self._lengths.get(int(value.key), 1)
        return sum(map(self._length, value.operands)) if isinstance(value, Expression) else 0

    def by_reading(
        self, samples: Mapping[str, np.ndarray], simulated: Circuit | None = None
    ) -> dict[int, np.ndarray]:
        """The values of each reading, by its place. ``simulated`` leaves out its final ones."""
        present: dict[str, list[bool]] = {}
        if simulated is not None and any(len(own) > 1 for own in self._series.values()):
            present = recorded_repeats(simulated)
        values: dict[int, np.ndarray] = {}
        for key, series in self._series.items():
            known = itertools.compress(series, present.get(key, itertools.repeat(True)))
            for row, group in enumerate(known if key in samples else ()):
                own = samples[key][..., row, :] if len(series) > 1 else samples[key]
                values |= {at: own[..., column] for column, at in enumerate(self._columns[group])}
        shape = np.shape(next(iter(values.values()), 0))
        for group in sorted(self._apart, key=lambda own: own.position):
            happens = group.happens(values)
            for place, earlier in group.earlier.items():
                if earlier in values:
                    values[place] = np.where(happens, values[place], values[earlier])
                elif not happens.all():
                    del values[place]
        for place in self._program.skipped:
            if (standing := self._program.standing(place)) is None:
                values[place] = np.zeros(shape, type(0.0 if self._is_angle(place) else 0))
            elif standing in values:
                values[place] = values[standing]
        return values

    def _is_angle(self, place: int) -> bool:
        return self._program.reading(place).continuous
