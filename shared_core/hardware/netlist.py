"""A circuit of elementary gates on numbered wires. Its angles are in turns."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple


class Element(NamedTuple):
    """One gate.

    "p" is diag(1, e^{2πi·value}), "cx" has its control first, "unitary" is the matrix ``value``
    and "diagonal" has those entries. Their lowest bit is the first wire.
    """

    name: Literal["h", "x", "p", "cx", "unitary", "diagonal"]
    wires: tuple[int, ...]
    value: Any = None

    def inverse(self) -> Element:
        if self.name == "p":
            return self._replace(value=-self.value)
        return self if self.value is None else self._replace(value=self.value.conj().T)


class Netlist:
    """The ``elements`` in the order they apply, and a global ``phase``."""

    def __init__(self, elements: Iterable[Element] = (), phase: Any = 0.0) -> None:
        self.elements, self.phase = list(elements), phase

    def add(self, name: Any, *wires: int, value: Any = None) -> None:
        """Append a gate, or cancel it against the last."""
        element = Element(name, wires, value)
        if value is None and self.elements and self.elements[-1][:2] == element[:2]:
            self.elements.pop()
        else:
            self.elements.append(element)

    def extend(self, other: Netlist) -> None:
        self.elements += other.elements
        self.phase = self.phase + other.phase

    def inverse(self) -> Netlist:
        return Netlist((element.inverse() for element in reversed(self.elements)), -self.phase)

    def placed(self, wires: Sequence[int]) -> Netlist:
        """The same gates, with wire j moved to ``wires[j]``."""
        moved = (Element(n, tuple([wires[w] for w in own]), v) for n, own, v in self.elements)
        return Netlist(moved, self.phase)

    @contextmanager
    def inside(self, frame: Netlist) -> Iterator[None]:
        """Apply ``frame``, then what the block adds, then the inverse of ``frame``."""
        self.extend(frame)
        yield
        self.extend(frame.inverse())

    @property
    def cost(self) -> int:
        """The number of CX, with a dense unitary at what generic synthesis takes."""
        dense = (len(wires) for name, wires, _ in self.elements if name == "unitary")
        plain = sum(element.name == "cx" for element in self.elements)
        return plain + sum((11 * 4**count - 36 * 2**count + 40) // 24 for count in dense)


def cheapest(candidates: Iterable[Netlist]) -> Netlist:
    """The first of those with the fewest CX."""
    return min(candidates, key=lambda net: net.cost)


def layer(name: Literal["h", "x"], wires: Iterable[int]) -> Netlist:
    """The same one-qubit gate on each wire."""
    return Netlist(Element(name, (wire,)) for wire in wires)
