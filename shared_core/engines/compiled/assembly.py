"""Pack the operations of some gates into the few arrays that the kernel reads."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from shared_core.actions import kinds
from shared_core.actions.numbers import symbolic_numbers
from shared_core.basics.parameters import Expression, Parameter, apply_function
from shared_core.basics.runtime.cache import TABLES
from shared_core.basics.symbolic import Product
from shared_core.basics.windows import BIT, Windows, shape_of
from shared_core.circuit import instructions
from shared_core.engines.compiled import kernel
from shared_core.engines.compiled.losses import LossyStep
from shared_core.engines.compiled.operations import Lowered, Operation, fixed_step, open_step
from shared_core.engines.dense.lanes import LANES
from shared_core.engines.dense.layout import Axis, offsets, spectators
from shared_core.engines.program.steps import PlacedStep, folded, on_axes, place, slotted
from shared_core.engines.truncation.rounding import rounding
from shared_core.gates.base import Gate, cached_by_gate, is_opaque, symbolic_steps
from shared_core.states.state import ROUNDING

# Once the tables hold this many bytes, gates that need new ones are left to the dense engine.
_MAX_BYTES = 2**24


@cached_by_gate(1024)
def _open_steps(gate: Gate) -> list[tuple[kinds.Step, bool]]:
    steps = [part for step in symbolic_steps(gate) for part in folded(step)]
    return [(step, bool(symbolic_numbers(step.action))) for step in steps]


class _Pool:
    """Arrays, one after another."""

    def __init__(self, dtype: type) -> None:
        self._parts: list[np.ndarray] = [np.zeros(0, dtype)]
        self._dtype, self.size = dtype, 0

    def add(self, array: np.ndarray) -> int:
        self._parts.append(array.ravel())
        self.size += array.size
        return self.size - array.size

    def joined(self) -> np.ndarray:
        return np.concatenate(self._parts, dtype=self._dtype)


class Assembly:
    """The kernel's arrays, while gates are added. Lists by number have an entry for each number."""

    def __init__(self, qubits: int, windows: Windows, tracked: bool, scope: Hashable) -> None:
        self._qubits, self._windows, self._tracked, self._scope = qubits, windows, tracked, scope
        shape = shape_of((BIT,) * qubits + windows)
        strides = (LANES * math.prod(shape[axis + 1 :]) for axis in range(len(shape)))
        self._layout = tuple(map(Axis, shape, strides))
        self._integers, self._reals, self._entries = _Pool(np.int64), _Pool(float), _Pool(complex)
        self._lowered: dict[Hashable, Lowered] = {}
        self._packed: dict[Hashable, dict[str, int]] = {}
        self.operations: list[tuple[int, ...]] = []
        self.products: list[Product] = []
        self.limits: list[float] = []
        self.gains: list[float] = []
        # By number, the rounding for each unit of it.
        self.rounding: list[float] = []
        self.lossy: list[LossyStep] = []
        self.squares = self.steps = 0

    def tables(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What the operations point into."""
        return self._integers.joined(), self._reals.joined(), self._entries.joined()

    def add(self, item: instructions.Operation, position: int) -> bool:
        """Add a gate, unless the kernel has no operations for one of its steps."""
        gate, slots = slotted(item.gate) if item.gate.parameters else (item.gate, ())
        steps = list(self._steps(gate, item, position))
        if any(lowered.operations is None for _, lowered in steps):
            return False
        for placed, lowered in steps:
            self._add_step(placed, lowered, slots)
        return True

    def _steps(
        self, gate: Gate, item: instructions.Operation, position: int
    ) -> Iterator[tuple[PlacedStep, Lowered]]:
        where = item.qubits, item.rotors, self._qubits, position
        if not gate.parameters:
            pairs = [(placed, False) for placed in place(gate, *where, self._scope)]
        else:
            steps, scope = _open_steps(gate), self._scope if is_opaque(gate) else None
            placed_steps = on_axes((step for step, _ in steps), *where, scope)
            pairs = [(own, flag) for own, (_, flag) in zip(placed_steps, steps, strict=True)]
        for placed, has_numbers in pairs:
            yield placed, self._lower(placed, has_numbers)

    def _lower(self, placed: PlacedStep, has_numbers: bool) -> Lowered:
        step, windows = placed.step, tuple([self._windows[j] for j in placed.rotors])
        if isinstance(step.action, kinds.Iterated):
            return Lowered(None)
        key = "compiled", step.action, step.controls, windows, self._tracked, placed.scope
        if key not in self._lowered:
            if 16 * (self._integers.size + self._reals.size + self._entries.size) > _MAX_BYTES:
                return Lowered(None)
            if has_numbers:
                lowered = TABLES.get(key, lambda: open_step(step, windows, self._tracked))
            else:
                lowered = fixed_step(placed, windows, self._tracked)
            self._lowered[key] = lowered if lowered.nbytes < _MAX_BYTES else Lowered(None)
        return self._lowered[key]

    def _add_step(self, placed: PlacedStep, lowered: Lowered, slots: Sequence[Expression]) -> None:
        def number(product: Product, limit: float, gain: float, rounded: float = 0.0) -> None:
            self.products.append(tuple([_filled(factor, slots) for factor in product]))
            self.limits.append(limit)
            self.gains.append(gain)
            self.rounding.append(rounded)

        assert lowered.operations is not None
        windows, time = tuple([self._windows[j] for j in placed.rotors]), None
        if lowered.unit is not None:
            time = len(self.products)
            number(lowered.time, math.inf, 0.0, rounding(lowered.unit, windows))
        for operation in lowered.operations:
            fields = self._fields(operation, placed.axes, lowered.start)
            fields = fields | {"number": len(self.products), "square": self.squares}
            self.operations.append(tuple([fields[name] for name in kernel.OPERATION.names or ()]))
            radians = operation.radians or [0.0] * len(operation.numbers)
            for product, limit, size in zip(
                operation.numbers, operation.limits, radians, strict=True
            ):
                # A size too large for a float has the limit 0, and must not make 0·∞.
                number(product, limit, operation.gain, ROUNDING * size if limit > 0 else 0.0)
        if any(operation.shares.size for operation in lowered.operations):
            if lowered.time and lowered.unit is not None:
                placed = placed._replace(step=placed.step._replace(action=lowered.unit))
            self.lossy.append(LossyStep(placed, self.squares, time if lowered.time else None))
            self.squares += len(placed.rotors)
        self.steps += 1

    def _fields(self, own: Operation, axes: tuple[int, ...], start: int) -> dict[str, int]:
        """An operation's entry, but for its numbers and squares. Its tables are stored once."""
        if (own, axes) not in self._packed:
            bases = offsets(spectators(self._layout, axes))
            rows = offsets([self._layout[axis] for axis in axes])[own.rows + start]
            count, lines, size = own.entries.shape
            self._packed[own, axes] = {
                "kind": own.kind,
                "spectators": len(bases),
                "bases": self._integers.add(bases),
                "count": rows.shape[0],
                "size": rows.shape[1],
                "rows": self._integers.add(rows),
                "lines": rows.shape[1] if own.kind == kernel.MOVE else lines,
                "stride": lines * size * (count > 1),
                "entries": self._entries.add(own.entries),
                "levels": own.weights.shape[1],
                "index": self._integers.add(own.index * LANES),
                "weights": self._reals.add(own.weights),
                "numbers": len(own.numbers),
                "rotors": own.shares.shape[1],
                "shares": self._reals.add(own.shares),
            }
        return self._packed[own, axes]


def _filled(factor: Any, slots: Sequence[Expression]) -> Expression:
    """An expression in a gate's slots, as one in the circuit's parameters."""
    if isinstance(factor, Parameter):
        return slots[int(factor.name)]
    return factor.translate(lambda slot: slots[int(slot.name)], apply_function)
