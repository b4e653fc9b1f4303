"""A noisy Clifford circuit, translated once into operations on the rows of a frame."""

from __future__ import annotations

import itertools
import math
import operator
import struct
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from shared_core.basics import checks
from shared_core.basics.windows import SAFE_INTEGER
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import (
    AngleMeasurement,
    Conditional,
    Instruction,
    Measurement,
    Noise,
    Operation,
    Readout,
    Reset,
    Snapshot,
    measurements_of,
    wire_count,
)
from shared_core.clifford.elementary import circuit_gates, expanded
from shared_core.clifford.frames import operations as op
from shared_core.clifford.frames.events import Event, kick, pauli_mixture
from shared_core.clifford.frames.feedforward import FeedForwardStep, checked_amounts
from shared_core.clifford.frames.gates import RowSums, Term, row_sums
from shared_core.clifford.frames.rounding import warn_of_rounding
from shared_core.gates import PrepareRotor
from shared_core.noise import Channel, Dephasing, Kraus, MomentumDiffusion

# A wider normal angle is uniform to far below rounding, and would only lose digits.
_WIDEST_TURNS = 4.0
# An operation as bytes, which are quick to copy and to join into an array.
_OPERATION = struct.Struct("4q2d")


class Block(NamedTuple):
    """Consecutive rows of the results, and the shape that they have in one shot."""

    start: int
    shape: tuple[int, ...]
    is_angle: bool

    @property
    def stop(self) -> int:
        return self.start + math.prod(self.shape)


class FrameProgram(NamedTuple):
    """The kernel's operations, and how many there are by the end of each instruction.

    ``final`` says where the results hold the Pauli bits, shifts and angles that are left.
    """

    integers: np.ndarray
    reals: np.ndarray
    ends: np.ndarray
    feedforward: list[FeedForwardStep]
    rows: int
    keys: dict[str, Block]
    final: list[Block]


def _is_gate(pair: tuple[int, Instruction]) -> bool:
    return type(pair[1]) is Operation and type(pair[1].gate) is not PrepareRotor


def _rounds(items: list[Instruction]) -> list[range]:
    """The positions, cut wherever the first channel or measurement comes again."""
    first = next((item for item in items if type(item) in (Noise, Measurement)), None)
    cuts = [position for position, item in enumerate(items) if item is first]
    return list(itertools.starmap(range, itertools.pairwise([0, *cuts, len(items)])))


class _Translation:
    """A frame's parts are numbered as X bits, Z bits, shifts and angles. Each has some row."""

    def __init__(self, circuit: Circuit, syndromes: Collection[str]) -> None:
        self.circuit, self.syndromes = circuit, syndromes
        self.n, self.r = circuit.num_qubits, circuit.num_rotors
        self.row_of = list(range(2 * (self.n + self.r)))
        self.row_count = len(self.row_of)
        self.spare: list[int] = []
        # The rows that may differ from 0.
        self.live: set[int] = set()
        self.operations: list[bytes] = []
        # The place and the key of each operation that reads, in the latest round translated.
        self.reads: list[tuple[int, str]] = []
        self.ends = [0] * len(circuit)
        self.feedforward: list[FeedForwardStep] = []
        self.parts_of: dict[Any, list[int]] = {}
        self.known: dict[Any, list[tuple[RowSums, list[int]]] | None] = {}

        measurements = measurements_of(circuit).values()
        self.readouts = {item.key: item for item in measurements}
        self.keys, start = {}, 0
        for key, repeats in Counter(item.key for item in measurements).items():
            item = self.readouts[key]
            shape = (repeats,) * (repeats > 1) + (wire_count(item),)
            self.keys[key] = Block(start, shape, isinstance(item, AngleMeasurement))
            start = self.keys[key].stop
        self.next_slot = {key: block.start for key, block in self.keys.items()}
        bits = Block(start, (2 * self.n,), False)
        shifts = Block(bits.stop, (self.r,), False)
        self.final = [bits, shifts, Block(shifts.stop, (self.r,), True)]

    def program(self) -> FrameProgram:
        self._all_rounds()
        codes = [op.READ_BIT] * 2 * self.n + [op.READ_MOMENTUM] * self.r + [op.READ_ANGLE] * self.r
        for part, (code, row) in enumerate(zip(codes, self.row_of, strict=True)):
            self._read(code, self.final[0].start + part, row, int(code == op.READ_ANGLE))
        table = np.frombuffer(b"".join(self.operations), np.int64).reshape(-1, op.FIELDS)
        integers, reals = table[:, :4].copy(), table[:, 4:].copy().view(float)
        ends = np.maximum.accumulate(self.ends)
        return FrameProgram(
            integers, reals, ends, self.feedforward, self.row_count, self.keys, self.final
        )

    def _all_rounds(self) -> None:
        """Translate each round, or copy the last if its instructions and rows are the same."""
        items = list(self.circuit)
        last: list[Instruction] = []
        last_state, last_slots, span, ends = None, self.next_slot, slice(0), self.ends[:0]
        steps: dict[str, int] = {}
        for positions in _rounds(items):
            own, start = items[positions.start : positions.stop], len(self.operations)
            state = self.row_of[:], self.spare[:], set(self.live), len(self.feedforward)
            if state == last_state and len(own) == len(last) and all(map(operator.is_, own, last)):
                self._copy(span, last_slots, steps)
                self.ends[positions.start : positions.stop] = [
                    end + start - span.start for end in ends
                ]
                continue
            last, last_state, last_slots, self.reads = own, state, dict(self.next_slot), []
            self._translate(zip(positions, own, strict=True))
            steps = {key: slot - last_slots[key] for key, slot in self.next_slot.items()}
            span = slice(start, len(self.operations))
            ends = self.ends[positions.start : positions.stop]

    def _copy(self, span: slice, slots: dict[str, int], steps: dict[str, int]) -> None:
        """Repeat some operations, which wrote so many results of each key from ``slots`` on."""
        copies = self.operations[span]
        for place, key in self.reads:
            code, slot, *rest = _OPERATION.unpack(self.operations[place])
            slot += self.next_slot[key] - slots[key]
            copies[place - span.start] = _OPERATION.pack(code, slot, *rest)
        self.operations += copies
        for key, step in steps.items():
            self.next_slot[key] += step

    def _translate(self, placed: Iterable[tuple[int, Instruction]]) -> None:
        instructions = (pair for pair in placed if type(pair[1]) is not Snapshot)
        for are_gates, group in itertools.groupby(instructions, _is_gate):
            if are_gates:
                self._gates(list(group))
                continue
            for position, item in group:
                try:
                    self._event(item)
                except ValueError as problem:
                    raise ValueError(f"at instruction {position}, {problem}") from None
                self.ends[position] = len(self.operations)

    def _parts(self, item: Any) -> list[int]:
        if (wires := (item.qubits, item.rotors)) not in self.parts_of:
            n, r = self.n, self.r
            bits = [start + i for start in (0, n) for i in item.qubits]
            self.parts_of[wires] = bits + [s + j for s in (2 * n, 2 * n + r) for j in item.rotors]
        return self.parts_of[wires]

    def _rows(self, item: Any) -> list[int]:
        return [self.row_of[part] for part in self._parts(item)]

    def _spare_row(self) -> int:
        if self.spare:
            return self.spare.pop()
        self.row_count += 1
        return self.row_count - 1

    def _clear(self, row: int) -> None:
        if row in self.live:
            self.live.remove(row)
            self.operations.append(_OPERATION.pack(op.CLEAR, row, 0, 0, 0.0, 0.0))

    def _add(self, target: int, terms: Iterable[Term], rows: Sequence[int]) -> None:
        for code, source, k, rest in terms:
            if (row := rows[source]) in self.live:
                self.live.add(target)
                self.operations.append(_OPERATION.pack(code, target, row, k, rest, 0.0))

    def _gates(self, stretch: list[tuple[int, Any]]) -> None:
        """Consecutive gates, among which some that are not Clifford may cancel."""
        found = [(position, self._elementary(item)) for position, item in stretch]
        if any(parts is None for _, parts in found):
            whole = self.circuit._rebuilt((item for _, item in stretch), 0.0)
            found = [(stretch[0][0], self._placed(circuit_gates(whole)))]
        for position, parts in found:
            for part in parts or ():
                self._gate(*part)
            self.ends[position] = len(self.operations)

    def _placed(self, items: list[Operation]) -> list[tuple[RowSums, list[int]]]:
        return [(row_sums(item.gate), self._parts(item)) for item in items]

    def _elementary(self, item: Operation) -> list[tuple[RowSums, list[int]]] | None:
        """The sums of a gate's elementary gates, and the parts that they act on."""
        # Rounds repeat their gates, which the circuit keeps alive.
        if (key := (id(item.gate), item.qubits, item.rotors)) not in self.known:
            self.known[key] = self._placed(product[0]) if (product := expanded(item)) else None
        return self.known[key]

    def _gate(self, sums: RowSums, parts: list[int]) -> None:
        rows = [self.row_of[part] for part in parts]
        for place, terms in sums.rebuilt:
            self.row_of[parts[place]] = fresh = self._spare_row()
            self._add(fresh, terms, rows)
        for place, terms in sums.in_place:
            self._add(rows[place], terms, rows)
        for place, _ in sums.rebuilt:
            self._clear(rows[place])
            self.spare.append(rows[place])

    def _event(self, item: Instruction) -> None:
        if isinstance(item, Noise):
            self._noise(item.channel, self._rows(item))
        elif isinstance(item, Conditional):
            self._conditional(item)
        elif isinstance(item, Operation):
            if not self.live.isdisjoint(self._rows(item)):
                raise ValueError(
                    f"PrepareRotor is not Clifford, and an error may have reached rotor "
                    f"{item.rotors[0]}; put it first or right after a reset, and the noise after it"
                )
        elif isinstance(item, Readout):
            self._measure(item)
        elif not isinstance(item, Reset):
            what = item.name + " that depends on an outcome" * hasattr(item, "when")
            raise ValueError(
                f"a {what} would make noisy and clean runs differ by more than a Weyl operator; "
                "use sample"
            )
        if isinstance(item, Reset | AngleMeasurement):
            for row in self._rows(item):
                self._clear(row)

    def _random(self, event: Event, rows: Sequence[int]) -> None:
        if event.effects:
            self.operations.append(
                _OPERATION.pack(op.EVENT, 0, 0, len(event.effects), event.rate, 0.0)
            )
        for place, k, low, high in event.effects:
            self.operations.append(_OPERATION.pack(op.EFFECT, rows[place], 0, k, low, high))
            self.live.add(rows[place])

    def _noise(self, channel: Channel, rows: list[int]) -> None:
        if isinstance(channel, Dephasing):
            if turns := min(math.sqrt(channel.variance) / math.tau, _WIDEST_TURNS):
                self.live.add(rows[1])
                self.operations.append(_OPERATION.pack(op.DEPHASE, rows[1], 0, 0, turns, 0.0))
        elif isinstance(channel, MomentumDiffusion):
            self._random(kick(channel.p, 1), rows)
        elif isinstance(channel, Kraus) and (event := pauli_mixture(channel)):
            self._random(event, rows)
        else:
            raise ValueError(
                f"the channel {channel.name} is no mixture of Weyl operators that a frame can "
                "follow; use Dephasing, MomentumDiffusion or a Kraus of Pauli strings, or sample"
            )

    def _read(self, code: int, slot: int, row: int, k: int, key: str | None = None) -> None:
        if row in self.live:
            if key is not None:
                self.reads.append((len(self.operations), key))
            self.operations.append(_OPERATION.pack(code, slot, row, k, 0.0, 0.0))

    def _measure(self, item: Readout) -> None:
        slot, rows = self.next_slot[item.key], self._rows(item)
        self.next_slot[item.key] += wire_count(item)
        if not isinstance(item, Measurement):
            # Z(φ) takes θ to θ − φ.
            return self._read(op.READ_ANGLE, slot, rows[1], -1, item.key)
        if (modulo := item.modulo or 0) >= SAFE_INTEGER:
            raise ValueError(f"modulo={checks.brief(modulo)} is too large; keep it below 2^62")
        n = len(item.qubits)
        for column, row in enumerate(rows[:n] + rows[2 * n : 2 * n + len(item.rotors)]):
            code, unit = (op.READ_BIT, op.HALF_TURN) if column < n else (op.READ_MOMENTUM, 1)
            misread = self._spare_row()
            if item.error is not None:
                self._add(misread, [(op.ADD, 0, 1, 0.0)], [row])
                self._random(kick(item.error.p, unit), [row := misread])
            self._read(code, slot + column, row, modulo, item.key)
            self._clear(misread)
            self.spare.append(misread)
        return None

    def _conditional(self, item: Conditional) -> None:
        amounts = checked_amounts(item, self._rows, self.readouts, self.syndromes)
        start, noisy = len(self.operations), []
        if isinstance(item.action, Channel):
            self._noise(item.action, noisy := self._rows(item))
        self.live.update(amount.row for amount in amounts)
        slots = {}
        for symbol in item.outcomes:
            latest = self.next_slot[symbol.key] - wire_count(self.readouts[symbol.key])
            slots[symbol] = latest + (symbol.column or 0), self.keys[symbol.key].is_angle
        span = slice(start, len(self.operations))
        self.feedforward.append(FeedForwardStep(span, item.when, slots, amounts, noisy))


def translated(circuit: Circuit, syndromes: Collection[str]) -> FrameProgram:
    """The program of a circuit, or an error that names what a frame cannot follow."""
    translation = _Translation(circuit, syndromes)
    if unknown := [key for key in syndromes if key not in translation.keys]:
        raise ValueError(
            f"syndromes has {checks.brief(unknown)}, which the circuit does not measure; its keys "
            f"are {checks.brief(list(translation.keys))}"
        )
    warn_of_rounding(program := translation.program())
    return program
