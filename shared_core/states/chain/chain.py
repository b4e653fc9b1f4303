"""A matrix product state in canonical form, and the moves that keep it so."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from shared_core.basics.windows import integer_array
from shared_core.states.chain.split import orthogonalize, split
from shared_core.states.chain.tensor import LabelMatrix, Tensor, direct_sum, join
from shared_core.states.sparse import SparseAmplitudes

# Singular values of this norm, relative to the state's, are rounding and nothing else.
NOISE = 2.0**-49
_END = np.ones(1, dtype=np.int64)


def facing(tensor: Tensor, step: int) -> Tensor:
    """A tensor as a sweep sees it that goes right for a ``step`` of 1, and left for −1."""
    return tensor if step > 0 else tensor.mirrored()


def _with_column_first(tensor: Tensor) -> Tensor:
    """The tensor with its last wire moved to the front."""
    labels = tensor.labels
    return tensor._replace(labels=np.concatenate([labels[:, -1:], labels[:, :-1]], axis=1))


class Gathered(NamedTuple):
    """Some wires as one ``tensor``, between orthonormal bases for all the others.

    ``path`` goes from the first of their ``places`` to the last, and the tensor faces that way.
    The wires on it that are not among them have stepped aside, into the isometries ``passed``.
    """

    tensor: Tensor
    places: list[int]
    path: range
    passed: dict[int, Tensor]


class Chain:
    """A tensor for each wire. The wire at each *place* has the axis ``order[place]``.

    The ``sites`` on either side of the ``centre`` are isometries, so that one holds the norm.
    """

    def __init__(self, sites: Sequence[Tensor], order: Sequence[int], centre: int) -> None:
        self.sites, self.order, self.centre = list(sites), tuple(order), centre
        self.places = {axis: place for place, axis in enumerate(self.order)}

    @classmethod
    def canonical(cls, sites: Sequence[Tensor], order: Sequence[int]) -> Chain:
        """The chain of any tensors, with its centre at the first."""
        chain = cls(sites, order, len(sites) - 1)
        chain.move_to(0)
        return chain

    @classmethod
    def product(cls, labels: Sequence[int], order: Sequence[int]) -> Chain:
        """The basis state with a label for each axis."""
        return cls([Tensor.identity(_END, integer_array([[labels[k]]])) for k in order], order, 0)

    @classmethod
    def listing(cls, entries: SparseAmplitudes, order: Sequence[int]) -> Chain:
        """The chain with these amplitudes."""
        labels = entries.labels[entries.values != 0][:, list(order)]
        labels = labels if labels.dtype == object else labels.astype(np.int64)
        values, rows = entries.values[entries.values != 0], np.arange(len(labels))
        if len(values) == 1:
            chain = cls.product(entries.labels[entries.values != 0][0].tolist(), order)
            chain.scale(values[0] if values[0].imag else values[0].real)
            return chain
        rest = Tensor.packed(_END, labels, _END, 0 * rows, rows, 0 * rows, values)
        sites, floor = [], NOISE * float(np.linalg.norm(values))
        for _ in order[1:]:
            site, rest, _, _ = split(rest, floor=floor)
            sites.append(site)
        return cls([*sites, rest], order, len(sites))

    @classmethod
    def summed(cls, terms: Sequence[tuple[complex, Chain]]) -> Chain:
        """A sum of multiples of chains that have one order. Its bonds are the sums of theirs."""
        order, last = terms[0][1].order, len(terms[0][1].order) - 1
        rows = ([chain.sites[0].scaled(factor), *chain.sites[1:]] for factor, chain in terms)
        columns = enumerate(zip(*rows, strict=True))
        return cls.canonical([direct_sum(own, at > 0, at < last) for at, own in columns], order)

    def copy(self) -> Chain:
        """A chain that changes independently."""
        twin = copy.copy(self)
        twin.sites = self.sites.copy()
        return twin

    @property
    def bonds(self) -> list[int]:
        """The dimension of each bond between two sites."""
        return [int(site.right.sum()) for site in self.sites[:-1]]

    def square(self) -> float:
        """The squared norm."""
        return float(self.sites[self.centre].squares().sum())

    def scale(self, factor: complex) -> None:
        """Multiply the state by a number."""
        self.sites[self.centre] = self.sites[self.centre].scaled(factor)

    def count_states(self, places: Collection[int]) -> int:
        """A bound on the number of basis states that the wires at some places occupy."""
        sites = self.sites[min(places) : max(places) + 1]
        # Count the ways through the blocks. Several may belong to one basis state.
        ways = np.ones(len(sites[0].left), dtype=object)
        for site in sites:
            before, ways = ways, np.zeros(len(site.right), dtype=object)
            np.add.at(ways, site.b, before[site.a])
        return min(int(ways.sum()), math.prod(len(self.sites[at].labels) for at in places))

    def weigh(
        self, axis: int, factors: Callable[[np.ndarray], np.ndarray], reset: bool = False
    ) -> None:
        """Multiply by a function of one wire's label, and for ``reset`` then put that at 0."""
        self.move_to(place := self.places[axis])
        labels = self.sites[place].labels
        images = np.zeros(labels.shape, dtype=np.int64) if reset else labels
        matrix = LabelMatrix.of(images, np.arange(len(labels)), 1.0 * factors(labels[:, 0]))
        self.sites[place] = self.sites[place].mapped(matrix)

    def compressed(self) -> Chain:
        """The same state, to rounding, on bonds no larger than they need be."""
        chain = self.copy()
        chain.move_to(0)
        chain.move_to(len(chain.sites) - 1, NOISE * math.sqrt(chain.square()))
        return chain

    def move_to(self, place: int, floor: float | None = None) -> None:
        """Move the centre. With a ``floor``, each bond on the way sheds up to that norm."""
        sites, step = self.sites, 1 if place > self.centre else -1
        for at in range(self.centre, place, step):
            site = facing(sites[at], step)
            site, rest = orthogonalize(site) if floor is None else split(site, floor=floor)[:2]
            sites[at] = facing(site, step)
            sites[at + step] = facing(join(rest, facing(sites[at + step], step)), step)
        self.centre = place

    def gather(self, places: Collection[int], step: int = 1) -> Gathered:
        """Bring some wires together, exactly, going right for a ``step`` of 1 and left for −1."""
        ordered = sorted(places)
        self.move_to(min(max(self.centre, ordered[0]), ordered[-1]))
        ordered = ordered[::step]
        path = range(ordered[0], ordered[-1] + step, step)
        tensor, passed = facing(self.sites[path[0]], step), {}
        for place in path[1:]:
            tensor = join(tensor, facing(self.sites[place], step))
            if place not in places:
                passed[place], tensor = orthogonalize(_with_column_first(tensor))
        return Gathered(tensor, ordered, path, passed)

    def scatter(self, gathered: Gathered, bond: int | None, floor: float) -> list[float]:
        """Put gathered wires back, in one sweep against their path; the weight lost at each bond.

        The bonds are truncated as by `split`, and the state is not normalized again.
        """
        path, tensor, losses = gathered.path, gathered.tensor.mirrored(), []
        for place in path[:0:-1]:
            if place in gathered.passed:
                tensor = _with_column_first(join(tensor, gathered.passed[place].mirrored()))
            site, tensor, _, lost = split(tensor, 1, bond, floor)
            self.sites[place] = facing(site, -path.step)
            losses.append(lost)
        self.sites[path[0]], self.centre = facing(tensor, -path.step), path[0]
        return losses

    def schmidt_values(self, count: int) -> np.ndarray:
        """The singular values between the first ``count`` wires and the others."""
        self.move_to(count - 1)
        return split(self.sites[count - 1]).values

    def reordered(self, order: Sequence[int]) -> Chain:
        """The same state with its wires in another order, which may need larger bonds."""
        if tuple(order) == self.order:
            return self.copy()
        # A wire with a single label can stand anywhere, and need not be swapped there.
        chain, target = self.copy(), {axis: place for place, axis in enumerate(order)}
        floor = NOISE * math.sqrt(chain.square())
        sites, axes, fixed, factor = [], list[int](), {}, Tensor.identity(_END)
        for axis, site in zip(chain.order, chain.sites, strict=True):
            if len(site.labels) == 1 and (axes or axis != chain.order[-1]):
                fixed[axis] = site.labels
                factor = join(factor, site._replace(labels=site.labels[:, :0]))
            else:
                sites.append(join(factor, site))
                axes.append(axis)
                factor = Tensor.identity(site.right)
        sites[-1] = join(sites[-1], factor)
        chain = Chain.canonical(sites, axes)
        for end in range(1, len(axes)):
            for place in range(end, 0, -1):
                if target[axes[place - 1]] < target[axes[place]]:
                    break
                pair = chain.gather([place - 1, place])
                chain.scatter(pair._replace(tensor=_with_column_first(pair.tensor)), None, floor)
                axes[place - 1], axes[place] = axes[place], axes[place - 1]
        sites, moving = [], iter(chain.sites)
        for axis in order:
            bond = sites[-1].right if sites else _END
            sites.append(Tensor.identity(bond, fixed[axis]) if axis in fixed else next(moving))
        return Chain(sites, order, target[axes[chain.centre]])
