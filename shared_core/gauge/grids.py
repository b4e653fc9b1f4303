"""The sites, links and plaquettes of a rectangular grid."""

from __future__ import annotations

import itertools
import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from shared_core.basics import checks
from shared_core.basics.runtime import memory
from shared_core.gates.arguments import flag

Link: TypeAlias = tuple[int, int]
# Links in the order they are walked, each with +1 along its orientation and −1 against it.
Walk: TypeAlias = tuple[tuple[int, int], ...]


def require_sites(count: int, axes: int = 1) -> None:
    """Refuse a lattice whose lists of links and plaquettes would not fit in memory."""
    what = f"a lattice of {memory.format_count(count)} sites"
    memory.require(count * 500 * axes**2, what, "use fewer sites")


class Grid(NamedTuple):
    """The number of sites along each axis, and whether that axis closes on itself."""

    shape: tuple[int, ...]
    periodic: tuple[bool, ...]

    @classmethod
    def checked(cls, sites: Any, periodic: Any) -> Grid:
        shape = checks.integers("sites", sites, 1)
        if not shape:
            raise ValueError("sites is empty; give the number of sites on each axis, as in (3, 2)")
        require_sites(math.prod(shape), len(shape))
        listed = [periodic] * len(shape) if np.ndim(periodic) == 0 else periodic
        closed = tuple(flag("periodic", item) for item in checks.sequence("periodic", listed))
        if len(closed) != len(shape):
            raise ValueError(f"periodic={closed} does not match sites={shape}; give one per axis")
        if (1, True) in zip(shape, closed, strict=True):
            raise ValueError(
                f"sites={shape} has a periodic axis of one site, whose links would join a site to "
                "itself; leave that axis out, or make it open"
            )
        return cls(shape, closed)

    def points(self) -> list[tuple[int, ...]]:
        """The coordinates of each site. The first axis runs fastest."""
        return [point[::-1] for point in itertools.product(*map(range, self.shape[::-1]))]

    def links(self) -> dict[tuple[int, int], int]:
        """The head of each link, keyed by (axis, tail), in the order of the links."""
        heads, points = {}, self.points()
        for axis, length in enumerate(self.shape):
            stride = math.prod(self.shape[:axis])
            for site, point in enumerate(points):
                if point[axis] + 1 < length:
                    heads[axis, site] = site + stride
                elif self.periodic[axis]:
                    heads[axis, site] = site - stride * (length - 1)
        return heads

    def plaquettes(self) -> list[Walk]:
        """The unit squares, plane by plane, each counter-clockwise from its lowest corner."""
        heads = self.links()
        number = {key: link for link, key in enumerate(heads)}
        return [
            (
                (number[first, site], 1),
                (number[second, heads[first, site]], 1),
                (number[first, heads[second, site]], -1),
                (number[second, site], -1),
            )
            for first, second in itertools.combinations(range(len(self.shape)), 2)
            for site in range(math.prod(self.shape))
            if (first, site) in heads and (second, site) in heads
        ]

    def snake(self) -> list[int]:
        """The sites in an order in which each is next to the one before."""
        order = [0]
        for length in self.shape:
            stride = len(order)
            order = [site + k * stride for k in range(length) for site in order[:: (-1) ** k]]
        return order

    def seam(self, axis: int) -> tuple[int, ...]:
        """The links that cross the periodic boundary of an axis."""
        links = enumerate(self.links().items())
        return tuple(e for e, ((along, tail), head) in links if along == axis and head < tail)
