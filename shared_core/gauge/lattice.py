"""Oriented graphs with plaquettes."""

from __future__ import annotations

import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.runtime import memory
from shared_core.gauge.grids import Grid, Link, Walk, require_sites


@dataclass(frozen=True, init=False, repr=False)
class Lattice:
    """Numbered sites, oriented links between them, and plaquettes.

    Use `square` for chains and square and cubic lattices, and this constructor for any other
    graph. Site n is qubit n, whatever the Jordan–Wigner order, and link e is rotor e.

    Args:
        sites: How many sites there are.
        links: The (tail, head) of each link.
        plaquettes: Each is the sites met on the way around it, or its (link, ±1) pairs.
        staggering: The sign η of each site. The vacuum fills the sites with η = −1. By default
            η = (−1)^distance, from the lowest site of each connected part.
        order: The sites in Jordan–Wigner order; by default 0, 1, 2, ….

    Example:
        >>> Lattice(3, links=[(0, 1), (1, 2), (0, 2)], plaquettes=[(0, 1, 2)]).plaquettes
        (((0, 1), (1, 1), (2, -1)),)
    """

    num_sites: int
    links: tuple[Link, ...]
    plaquettes: tuple[Walk, ...]
    staggering: tuple[int, ...]
    order: tuple[int, ...]
    _grid: Grid | None = field(default=None)

    def __init__(
        self,
        sites: int,
        links: Sequence[Sequence[int]],
        plaquettes: Sequence[Any] = (),
        staggering: Sequence[int] | None = None,
        order: Sequence[int] | None = None,
    ) -> None:
        assign = functools.partial(object.__setattr__, self)
        assign("num_sites", checks.integer("sites", sites, 1))
        require_sites(self.num_sites)
        assign("links", tuple(map(self._link, checks.sequence("links", links))))
        listed = enumerate(checks.sequence("plaquettes", plaquettes))
        assign("plaquettes", tuple(self._plaquette(f"plaquettes[{p}]", b) for p, b in listed))
        assign("staggering", self._staggering(staggering))
        order = range(self.num_sites) if order is None else order
        assign("order", checks.wires("order", order, self.num_sites))
        if len(self.order) != self.num_sites:
            raise ValueError(f"order={checks.brief(order)} leaves sites out; list each site once")

    @classmethod
    def square(
        cls,
        sites: Sequence[int],
        periodic: bool | Sequence[bool] = False,
        order: Sequence[int] | None = None,
    ) -> Lattice:
        """A chain (n,), a square lattice (nx, ny) or a cubic one (nx, ny, nz).

        The site at (x, y, z) has the number x + nx·(y + ny·z), and η = (−1)^{x+y+z}. Links point
        along the axes: those along x come first, in the order of their tails, then y, then z.
        Plaquettes run counter-clockwise, in the planes xy, xz and yz.

        Args:
            sites: The number of sites along each axis.
            periodic: Whether the axes close on themselves: one answer, or one for each axis.
            order: The sites in Jordan–Wigner order; by default a snake through the rows.

        Example:
            >>> Lattice.square(sites=(3, 2)).links
            ((0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5))
        """
        grid = Grid.checked(sites, periodic)
        lattice = cls(
            math.prod(grid.shape),
            [(tail, head) for (_, tail), head in grid.links().items()],
            grid.plaquettes(),
            [(-1) ** sum(point) for point in grid.points()],
            grid.snake() if order is None else order,
        )
        object.__setattr__(lattice, "_grid", grid)
        return lattice

    @property
    def num_links(self) -> int:
        """How many links there are."""
        return len(self.links)

    @property
    def coordinates(self) -> tuple[tuple[int, ...], ...]:
        """The position of each site of a lattice made by `square`."""
        return tuple(grid_of(self, "coordinates").points())

    @property
    def link_axes(self) -> tuple[int, ...]:
        """The axis along which each link points, for a lattice made by `square`."""
        return tuple(axis for axis, _ in grid_of(self, "link_axes").links())

    @property
    def incidence(self) -> np.ndarray:
        """The matrix D of sites by links: +1 at a link's tail, and −1 at its head."""
        size = 16 * self.num_sites * self.num_links
        memory.require(size, f"the incidence matrix of {self}", "use fewer sites")
        matrix = np.zeros((self.num_sites, self.num_links), dtype=np.int64)
        for link, ends in enumerate(self.links):
            matrix[ends, link] = 1, -1
        return matrix

    def string(self, link: int) -> tuple[int, ...]:
        """The sites strictly between a link's ends in the Jordan–Wigner order."""
        ends = self.links[index("link", link, self.num_links)]
        first, last = sorted(map(self.order.index, ends))
        return self.order[first + 1 : last]

    def _link(self, value: Any) -> Link:
        ends = checks.wires("a link", value, self.num_sites)
        if len(ends) != 2:
            raise ValueError(f"a link is {checks.brief(value)}; give its two sites, (tail, head)")
        return ends[0], ends[1]

    def _plaquette(self, name: str, value: Any) -> Walk:
        steps = loop(self, name, value)
        if len(dict(steps)) < len(steps):
            raise ValueError(f"{name}={checks.brief(value)} uses a link twice; use each link once")
        return steps

    def _staggering(self, value: Any) -> tuple[int, ...]:
        if value is None:
            return tuple(self._search[1])
        signs = checks.integers("staggering", checks.numbered("staggering", value))
        if len(signs) != self.num_sites or not set(signs) <= {1, -1}:
            raise ValueError(f"staggering={checks.brief(signs)} must hold +1 or −1 for each site")
        return signs

    @functools.cached_property
    def _steps(self) -> list[dict[int, tuple[int, int]]]:
        """The (link, sign) from each site to each neighbour. A link that points there wins."""
        steps: list[dict[int, tuple[int, int]]] = [{} for _ in range(self.num_sites)]
        for sign in (1, -1):
            for link, ends in enumerate(self.links):
                start, end = ends[::sign]
                steps[start].setdefault(end, (link, sign))
        return steps

    @functools.cached_property
    def _search(self) -> tuple[list[list[int]], list[int]]:
        """The connected parts in breadth-first order, and (−1)^depth of each site."""
        parts, signs = [], [0] * self.num_sites
        for root in range(self.num_sites):
            if signs[root]:
                continue
            part, signs[root] = [root], 1
            for site in part:
                for other in self._steps[site]:
                    if not signs[other]:
                        signs[other] = -signs[site]
                        part.append(other)
            parts.append(part)
        return parts, signs

    def __repr__(self) -> str:
        size = f"{self.num_sites} site(s)"
        if self._grid:
            closed = [axis for axis, periodic in enumerate(self._grid.periodic) if periodic]
            size = "×".join(map(str, self._grid.shape)) + " sites"
            size += f", periodic on axes {closed}" if closed else ""
        return f"<Lattice: {size}, {self.num_links} link(s), {len(self.plaquettes)} plaquette(s)>"


def index(name: str, value: Any, count: int) -> int:
    """The number of one of ``count`` sites, links or plaquettes."""
    return checks.wires(name, [checks.integer(name, value, 0)], count)[0]


def grid_of(lattice: Lattice, purpose: str) -> Grid:
    """The grid behind a lattice, for a job that needs axes."""
    if lattice._grid is None:
        raise ValueError(f"{purpose} needs axes, which {lattice} lacks; use Lattice.square")
    return lattice._grid


def connected_parts(lattice: Lattice) -> list[list[int]]:
    """The sites of each connected part, in breadth-first order."""
    return lattice._search[0]


def divergence(lattice: Lattice, steps: Iterable[tuple[int, int]]) -> dict[int, int]:
    """The nonzero entries of DE, for a flux E given as (link, value) pairs."""
    total: Counter[int] = Counter()
    for link, value in steps:
        tail, head = lattice.links[link]
        total.update({tail: value, head: -value})
    return {site: value for site, value in total.items() if value}


def walk(lattice: Lattice, name: str, path: Any, close: bool = False) -> Walk:
    """The (link, sign) pairs of a path given as such pairs, or as the sites it visits."""
    items = checks.sequence(name, list(path.items()) if isinstance(path, Mapping) else path)
    if any(np.ndim(item) for item in items):
        return tuple(_signed_link(lattice, name, item) for item in items)
    sites = [index(f"a site of {name}", item, lattice.num_sites) for item in items]
    if len(sites) < 2:
        raise ValueError(f"{name}={checks.brief(path)} has no link; list at least two sites")
    if close and sites[0] != sites[-1]:
        sites.append(sites[0])
    for start, end in itertools.pairwise(sites):
        if end not in lattice._steps[start]:
            raise ValueError(
                f"{name}={checks.brief(path)} steps from site {start} to site {end}, which no link "
                f"joins; the neighbours of site {start} are {sorted(lattice._steps[start])}"
            )
    return tuple(lattice._steps[start][end] for start, end in itertools.pairwise(sites))


def _signed_link(lattice: Lattice, name: str, item: Any) -> tuple[int, int]:
    pair = checks.integers(f"a step of {name}", item)
    if len(pair) != 2 or abs(pair[1]) != 1:
        raise ValueError(f"{name} has the step {checks.brief(item)}; give (link, +1) or (link, −1)")
    return index(f"a link of {name}", pair[0], lattice.num_links), pair[1]


def loop(lattice: Lattice, name: str, path: Any) -> Walk:
    """As `walk`, for a closed path. Its first site need not be repeated."""
    steps = walk(lattice, name, path, close=True)
    if ends := divergence(lattice, steps):
        raise ValueError(
            f"{name}={checks.brief(path)} is not closed: it has ends at sites {sorted(ends)}; "
            "give a link +1 where the loop follows it, and −1 where it runs against it"
        )
    return steps
