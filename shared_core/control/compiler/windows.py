"""Where a compiled gate gets its window, and what the result then says of its bound."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from shared_core.actions import kinds
from shared_core.basics import checks
from shared_core.basics.runtime.warnings import user_stack_level
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import Operation
from shared_core.control.compiler.reach import Reach, Unknown
from shared_core.gates.base import steps

_WIDEST = 2**16


def _momenta(name: str, window: Any) -> Sequence[int]:
    if not hasattr(window, "__len__") or getattr(window, "ndim", None) == 0:
        most = checks.integer(name, window, 0)
        return range(-most, most + 1)
    listed = window if isinstance(window, range) else checks.integers(name, window)
    if not listed:
        raise ValueError(f"{name}={checks.brief(window)} is empty; list at least one momentum")
    return listed


def _given(window: Any, rotors: int) -> dict[int, Sequence[int]]:
    if window is None:
        return {}
    if not isinstance(window, Mapping):
        return dict.fromkeys(range(rotors), _momenta("window", window))
    wires = checks.wires("the keys of window", list(window), rotors)
    return {j: _momenta(f"window[{j}]", w) for j, w in zip(wires, window.values(), strict=True)}


def _ends(momenta: Sequence[int]) -> tuple[int, int]:
    ends = (momenta[0], momenta[-1]) if isinstance(momenta, range) else momenta
    return min(ends), max(ends)


def _text(momenta: Sequence[int]) -> str:
    low, high = _ends(momenta)
    if low == high:
        return f"at {low}"
    is_whole = isinstance(momenta, range) and abs(momenta.step) == 1
    return f"in {low} … {high}" if is_whole else f"at one of {checks.brief(momenta)}"


class Windows:
    """The momenta at each gate of a circuit, and a record of the assumptions that were used."""

    def __init__(self, circuit: Circuit, window: Any, zeros: Any, leak: float) -> None:
        self._items = list(circuit)
        self._given = _given(window, circuit.num_rotors)
        self._zeros = checks.wires("zeros", zeros, circuit.num_qubits)
        # The first gate to move each rotor, by its position, and the rotors that it prepares.
        self._first_moves: dict[int, int] = {}
        prepared = set()
        for position, item in enumerate(self._items):
            if isinstance(item, Operation) and not item.gate.parameters:
                if self._first_moves.keys() >= set(item.rotors):
                    continue
                for step in steps(item.gate):
                    for rotor in (item.rotors[step.rotors[j]] for j in kinds.moved_rotors(step)):
                        if rotor not in self._first_moves and isinstance(
                            step.action, kinds.Reflection
                        ):
                            prepared.add(rotor)
                        self._first_moves.setdefault(rotor, position)
        self._starts: list[Sequence[int]] = [
            self._given.get(j)
            or (range(1) if most is None or j in prepared else range(-most, most + 1))
            for j, most in enumerate(circuit.cutoffs)
        ]
        # These are taken at ℓ = 0 for want of anything else, which is right only if the circuit
        # itself goes on to choose their momenta.
        self._unstated = {j for j, most in enumerate(circuit.cutoffs) if most is None}
        self._unstated -= self._given.keys() | prepared
        starts = [
            s if _ends(s)[1] - _ends(s)[0] < _WIDEST else "its window is too wide to follow"
            for s in self._starts
        ]
        self._reach = Reach(self._items, starts, self._zeros, leak, self._unstated)
        self._sources: set[int] = set()
        self._promises: dict[str, int] = {}
        self._was_asked = False

    def span(self, position: int, rotor: int) -> range:
        """The momenta that a rotor can have before the gate at this position."""
        name, self._was_asked = self._items[position].name, True
        try:
            span, sources = self._reach.span(position, rotor)
            if (
                rotor in self._unstated & sources
                and self._first_moves.get(rotor, position) >= position
            ):
                raise Unknown("the rotor is infinite, and may start at any momentum")
        except Unknown as cause:
            if rotor not in self._given:
                raise ValueError(
                    f"{name} on rotor {rotor} needs a window of momenta, and none can be proved, "
                    f"since {cause}; pass one, such as window=3 for −3 … 3, that holds the "
                    "rotor's momenta both at the start and at that gate"
                ) from None
            promise = f"rotor {rotor} is {_text(self._given[rotor])} at each {name}"
            if promise not in self._promises:
                self._promises[promise] = rotor
                warnings.warn(
                    f"window= is taken as a promise that {promise}, and not only at the start, "
                    f"since {cause}; widen it if the rotor can leave it, or the result is wrong",
                    stacklevel=user_stack_level(),
                )
            low, high = _ends(self._given[rotor])
            return range(low, high + 1)
        self._sources |= sources
        return span

    @property
    def error(self) -> float:
        """The cost of the momenta past the windows, on which a compiled gate may do anything."""
        return 2 * self._reach.leaked

    @property
    def widest_given(self) -> int:
        """The largest |ℓ| in the user's windows."""
        return max((abs(end) for w in self._given.values() for end in _ends(w)), default=0)

    def starts(self) -> tuple[Sequence[int] | None, ...]:
        """The momenta at which each rotor must start, or None for any."""
        return tuple(s if j in self._sources else None for j, s in enumerate(self._starts))

    def promised(self) -> tuple[Sequence[int] | None, ...]:
        """The momenta that each rotor is assumed to have at gates where none could be proved."""
        rotors = self._promises.values()
        return tuple(s if j in rotors else None for j, s in enumerate(self._starts))

    def conditions(self) -> list[str]:
        """All that the windows rest on, in words."""
        starts = [f"rotor {j} starts {_text(s)}" for j, s in enumerate(self.starts()) if s]
        zeros = [f"qubit {qubit} starts in |0⟩" for qubit in self._zeros if self._was_asked]
        return [*starts, *zeros, *self._promises]
