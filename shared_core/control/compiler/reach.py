"""Which momenta each rotor can have at each point of a circuit.

Wires that have met form a group, which lists the basis states that they can be in together. So a
shift that undoes a digit, which a qubit holds, is seen to do so.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias, cast

import numpy as np

from shared_core.actions import kinds
from shared_core.actions.kinds import Step
from shared_core.actions.lowering import pauli_action
from shared_core.actions.selectors import BlockTable, Rotations
from shared_core.basics.parameters import outcomes_of
from shared_core.basics.windows import integer_array
from shared_core.circuit.instructions import (
    AngleMeasurement,
    Conditional,
    ConditionalCollapse,
    Instruction,
    Measurement,
    Noise,
    Operation,
    Reset,
    unconditional,
)
from shared_core.gates.base import Gate, map_integers, symbolic_steps
from shared_core.noise.channels import Relaxation
from shared_core.noise.kinds import Channel, RandomPhase, RandomShift
from shared_core.operators.algebra import exact_terms

# The labels of some wires. Qubit q is the wire q, and rotor j the wire ~j.
Row: TypeAlias = tuple[int, ...]

# Past this many rows, a group lets go of the wires that it used longest ago.
_MOST_ROWS = 2**12
# Past this many, a step's own wires are no longer followed.
_MOST_OWN_ROWS = 2**16
# A gate that reads more measured bits than this is not followed.
_MOST_BITS = 4


class Unknown(Exception):
    """A rotor's momenta could not be bounded. The message says what stood in the way."""


@dataclass(frozen=True)
class _Group:
    wires: tuple[int, ...]
    rows: frozenset[Row]
    # The rotors on whose momenta at the start all this rests.
    sources: frozenset[int] = frozenset()

    def on(self, wires: Sequence[int]) -> _Group:
        places = [self.wires.index(wire) for wire in wires]
        rows = frozenset(tuple([row[place] for place in places]) for row in self.rows)
        return _Group(tuple(wires), rows, self.sources)


def _taylor_order(strength: float, leak: float) -> int:
    """An order past which the series of exp(−iH), for ‖H‖ ≤ strength, adds at most ``leak``."""
    order = math.ceil(2 * strength)
    # From here on each term is at most half of the last.
    while order * math.log(strength) - math.lgamma(order + 1) > math.log(leak):
        order += 1 + order // 64
    return order


def _images(action: kinds.Action, qubits: int) -> Callable[[Row], Iterable[Row]] | None:
    """Where an action can take the labels of its wires, or None if that has no short answer."""

    def column(matrix: np.ndarray, row: Row) -> Iterable[Row]:
        source = sum(bit << place for place, bit in enumerate(reversed(row[:qubits])))
        for target in np.flatnonzero(matrix[:, source]).tolist():
            yield *(target >> place & 1 for place in reversed(range(qubits))), *row[qubits:]

    match action:
        case kinds.Relabel(matrix, offset):
            lines = list(zip(matrix, offset, strict=True))
            return lambda row: [tuple(sum(map(int.__mul__, line, row), m) for line, m in lines)]
        case kinds.PauliPhase(pauli):
            flips = [letter != "Z" for letter in pauli]
            return lambda row: [row, (*map(int.__xor__, row, flips), *row[qubits:])]
        case kinds.QubitMatrix(matrix):
            return lambda row: column(matrix, row)
        case kinds.Select(Rotations() | BlockTable() as selector):
            block = functools.cache(lambda ell: selector.at(integer_array([ell]))[0])
            return lambda row: column(block(row[-1]), row)
        case kinds.RotorMatrix(_, momenta) | kinds.Reflection(_, momenta):
            listed = {(ell,) for ell in momenta}
            return lambda row: listed if row in listed else [row]
    return None


class Reach:
    """Follows a circuit's instructions, as far as it is asked to.

    Args:
        instructions: The circuit.
        starts: The momenta of each rotor at the start, or why they are not known.
        zeros: The qubits that start in |0⟩. The others start in any state.
        leak: The norm that each exponential may take past the momenta that are followed.
        exact: The rotors whose range counts only if nothing at all leaks from it.
    """

    def __init__(
        self,
        instructions: Sequence[Instruction],
        starts: Sequence[Sequence[int] | str],
        zeros: Iterable[int],
        leak: float,
        exact: Iterable[int],
    ) -> None:
        self._instructions, self._done, self._leak = instructions, 0, leak
        self._groups: dict[int, _Group] = {}
        self._lost: dict[int, str] = {}
        self._exact = set(exact)
        # How many bits each key holds, if it was last measured on qubits alone.
        self._bits: dict[str, int] = {}
        self.leaked = 0.0
        for qubit in zeros:
            self._set(qubit, [0])
        for rotor, start in enumerate(starts):
            if isinstance(start, str):
                self._lost[rotor] = start
            else:
                self._set(~rotor, start, frozenset([rotor]))

    def span(self, position: int, rotor: int) -> tuple[range, frozenset[int]]:
        """A rotor's momenta before an instruction, and the rotors whose start that relies on."""
        for item in self._instructions[self._done : position]:
            self._follow(item)
        self._done = max(self._done, position)
        if rotor in self._lost:
            raise Unknown(self._lost[rotor])
        group = self._groups[~rotor].on([~rotor])
        return range(min(group.rows)[0], max(group.rows)[0] + 1), group.sources

    def _group(self, wire: int) -> _Group:
        return self._groups.get(wire) or _Group((wire,), frozenset([(0,), (1,)]))

    def _keep(self, group: _Group) -> None:
        self._groups.update(dict.fromkeys(group.wires, group))

    def _drop(self, wire: int, cause: str = "") -> None:
        """Know nothing of a wire."""
        if group := self._groups.pop(wire, None):
            self._keep(group.on([other for other in group.wires if other != wire]))
        if wire < 0:
            self._lost.setdefault(~wire, cause)

    def _set(self, wire: int, labels: Iterable[int], sources: frozenset[int] = frozenset()) -> None:
        self._drop(wire)
        self._lost.pop(~wire, None)
        self._keep(_Group((wire,), frozenset((label,) for label in labels), sources))

    def _variants(self, item: Instruction, gate: Gate) -> list[Gate]:
        """The gate for each value of the outcomes that it reads, if those are a few bits."""
        keys = sorted({outcome.key for outcome in outcomes_of(gate)})
        widths = [self._bits.get(key, _MOST_BITS + 1) for key in keys]
        if not keys or sum(widths) > _MOST_BITS:
            return [gate]
        always = Conditional(gate, item.qubits, item.rotors)
        rows = itertools.product(*(itertools.product((0, 1), repeat=width) for width in widths))
        found = (always.resolve(dict(zip(keys, row, strict=True))) for row in rows)
        return [cast(Operation, operation).gate for operation in found]

    def _follow(self, item: Instruction) -> None:
        wires = [*item.qubits, *(~rotor for rotor in item.rotors)]
        if isinstance(readout := unconditional(item), Measurement | AngleMeasurement):
            self._bits.pop(readout.key, None)
            if isinstance(item, Measurement) and not item.rotors:
                self._bits[item.key] = len(item.qubits)
        action = item.action if isinstance(item, Conditional) else getattr(item, "gate", None)
        if isinstance(action, Gate):
            for gate in self._variants(item, action):
                known = symbolic_steps(map_integers(gate, lambda _: 1))
                for step in (step.on(item.qubits, item.rotors) for step in known):
                    if not gate.parameters:
                        self._apply(step, item.name, isinstance(item, Conditional))
                    else:
                        self._lose(step, f"the {item.name} before it has a symbolic argument")
        elif isinstance(unconditional(item), Reset | AngleMeasurement):
            for wire in wires:
                if not isinstance(item, ConditionalCollapse):
                    self._set(wire, [0])
                elif ~wire not in self._lost:
                    own = self._group(wire).on([wire])
                    self._set(wire, [0, *(label for (label,) in own.rows)], own.sources)
        elif isinstance(item, Noise | Conditional):
            self._disturb(item.channel if isinstance(item, Noise) else item.action, wires)

    def _disturb(self, channel: Channel | Gate, wires: list[int]) -> None:
        """Follow a channel, which may also do nothing."""
        for wire in () if isinstance(channel, RandomPhase) else wires:
            if ~wire in self._lost or not isinstance(channel, RandomShift | Relaxation):
                self._drop(wire, f"the channel {channel.name} acts before it")
                continue
            own = self._group(wire).on([wire])
            (low,), (high,) = min(own.rows), max(own.rows)
            kicks = [0, *channel._chances()] if isinstance(channel, RandomShift) else [0]
            ends = [low + min(kicks), high + max(kicks), *[0] * isinstance(channel, Relaxation)]
            self._widen(~wire, min(ends), max(ends), own.sources, channel.name)

    def _widen(self, rotor: int, low: int, high: int, sources: frozenset[int], name: str) -> None:
        if high - low > _MOST_OWN_ROWS:
            self._drop(~rotor, f"the {name} before it spreads the momentum too far")
        else:
            self._set(~rotor, range(low, high + 1), sources)

    def _lose(self, step: Step, cause: str) -> None:
        for wire in (*step.qubits, *(~step.rotors[j] for j in kinds.moved_rotors(step))):
            self._drop(wire, cause)

    def _joined(self, wires: list[int]) -> _Group | None:
        """One group with these wires first, or None if it would be too large."""
        groups = list({id(group): group for group in map(self._group, wires)}.values())
        while math.prod(len(group.rows) for group in groups) > _MOST_ROWS:
            spare = [(len(g.rows), k, w) for k, g in enumerate(groups) for w in g.wires[-1:]]
            spare = [entry for entry in spare if entry[2] not in wires]
            if not spare:
                break
            _, place, wire = max(spare)
            self._keep(groups[place].on([wire]))
            groups[place] = groups[place].on(groups[place].wires[:-1])
            self._keep(groups[place])
        if math.prod(len(group.rows) for group in groups) > _MOST_OWN_ROWS:
            return None
        every = tuple(wire for group in groups for wire in group.wires)
        rows = frozenset(sum(parts, ()) for parts in itertools.product(*(g.rows for g in groups)))
        sources = frozenset().union(*(group.sources for group in groups))
        return _Group(every, rows, sources).on(wires + [w for w in every if w not in wires])

    def _apply(self, step: Step, name: str, maybe: bool) -> None:
        action = step.action
        if isinstance(action, kinds.Exponential):
            return self._spread(step, action, name)
        is_diagonal = isinstance(action, kinds.PauliPhase) and not pauli_action(action.pauli)[0]
        if isinstance(action, kinds.Phase) or is_diagonal:
            return None
        if causes := [self._lost[rotor] for rotor in step.rotors if rotor in self._lost]:
            return self._lose(step, causes[0])
        wires = [*step.all_qubits, *(~rotor for rotor in step.rotors)]
        images = _images(action, len(step.qubits))
        if images is None or (group := self._joined(wires)) is None:
            return self._lose(step, f"the {name} before it has too many outcomes to follow")
        bits, rows = tuple(bit for _, bit in step.controls), set(group.rows if maybe else ())
        known = functools.cache(lambda own: list(images(own)))
        for row in group.rows:
            if row[: len(bits)] == bits:
                own, rest = row[len(bits) : len(wires)], row[len(wires) :]
                rows.update(bits + image + rest for image in known(own))
            else:
                rows.add(row)
        group = _Group(group.wires, frozenset(rows), group.sources)
        # A wire with one label, such as an ancilla back at 0, would only tie groups together.
        for wire in wires:
            if len((alone := group.on([wire])).rows) == 1:
                self._keep(alone)
                group = group.on([other for other in group.wires if other != wire])
        return self._keep(group)

    def _spread(self, step: Step, action: kinds.Exponential, name: str) -> None:
        """In the frame of the other terms, each order of the series moves a rotor by one term."""
        terms = [(m.factors, abs(complex(c))) for m, c in exact_terms(action.generator)]
        for qubit in step.qubits:
            self._drop(qubit)
        for place in kinds.moved_rotors(step) if action.time else ():
            rotor = step.rotors[place]
            moving = [(fs, c) for fs, c in terms if any(f.rotor == place and f.shift for f in fs)]
            factors = [factor for fs, _ in moving for factor in fs]
            if rotor in self._lost or rotor in self._exact or any(f.power for f in factors):
                self._drop(~rotor, f"the {name} before it spreads the momentum without end")
                continue
            order = _taylor_order(abs(action.time) * sum(c for _, c in moving), self._leak)
            reach = order * max(abs(f.shift) for f in factors if f.rotor == place)
            own = self._group(~rotor).on([~rotor])
            low, high = min(own.rows)[0] - reach, max(own.rows)[0] + reach
            self._widen(rotor, low, high, own.sources, name)
            self.leaked += self._leak
