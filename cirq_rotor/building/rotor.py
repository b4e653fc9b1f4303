"""The rotor as a Cirq wire."""

from __future__ import annotations

import re
from typing import Any

import cirq

from cirq_rotor.storage import Serializable
from shared_core.interop.guards import checks


class Rotor(Serializable, cirq.Qid):
    """A rotor with momenta −L … L: a qudit of dimension d = 2L+1 that holds ℓ at level ℓ mod d.

    Rotors sort by name, with numbers in their natural order ("r2" before "r10").

    Args:
        name: The rotor's name.
        cutoff: The largest momentum L.

    Example:
        >>> link = Rotor("link", cutoff=3)
        >>> link.dimension, link.level(-1)
        (7, 6)
    """

    def __init__(self, name: str, cutoff: int) -> None:
        if not checks.instance("name", name, str, "pass a name such as 'link'"):
            raise ValueError("name is empty; pass a name such as 'link'")
        if cutoff is None:
            raise ValueError(
                "cutoff is None, but a Cirq wire is finite; pass an integer, or use "
                "shared_core.Circuit for an infinite rotor"
            )
        self._name, self._cutoff = str(name), checks.integer("cutoff", cutoff, 0)
        # Splitting puts the numbers at the odd places, so like is compared with like.
        pieces = re.split(r"([0-9]+)", name)
        self._natural = tuple(int(p) if place % 2 else p for place, p in enumerate(pieces))

    @staticmethod
    def range(count: int, cutoff: int, prefix: str = "r") -> list[Rotor]:
        """The rotors "r0", "r1", … with one cutoff."""
        return [Rotor(f"{prefix}{j}", cutoff) for j in range(checks.integer("count", count, 0))]

    @property
    def name(self) -> str:
        """The rotor's name."""
        return self._name

    @property
    def cutoff(self) -> int:
        """The largest momentum L."""
        return self._cutoff

    @property
    def dimension(self) -> int:
        """2L+1."""
        return 2 * self._cutoff + 1

    def level(self, momentum: int) -> int:
        """Cirq's level for a signed momentum, as ``control_values`` and Cirq's states need it."""
        momentum = checks.integer("momentum", momentum)
        if abs(momentum) > self._cutoff:
            raise ValueError(
                f"momentum {momentum} is outside the cutoff of {self}; use a larger cutoff"
            )
        return momentum % self.dimension

    def _comparison_key(self) -> Any:
        return self._natural, self._name

    def _json_dict_(self) -> dict[str, Any]:
        return {"name": self._name, "cutoff": self._cutoff}

    def __repr__(self) -> str:
        return f"cirq_rotor.Rotor({self._name!r}, cutoff={self._cutoff})"

    def __str__(self) -> str:
        return f"{self._name} (L={self._cutoff})"
