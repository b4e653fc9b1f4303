"""An operator as a matrix product operator, with as few channels as its terms allow.

A *channel* of a bond is one way for terms to cross it. Two always exist: that of the terms which
have not begun, and that of those which have ended. The others come from a singular value
decomposition at each bond, so a long-range interaction costs its rank and not its number of terms.
"""

from __future__ import annotations

import functools
import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from shared_core.hamiltonians.chains.layout import Layout, Sectors, Site
from shared_core.hamiltonians.chains.products import Atom, Product, products, steps_of
from shared_core.operators.algebra import Operator, translated
from shared_core.states.chain.split import svd

Sum: TypeAlias = Mapping[Product, complex]
Charge: TypeAlias = tuple[int, ...]

# Channels this much weaker than the strongest are rounding.
_NEGLIGIBLE = 2.0**-48
# A sweep meets few distinct pairs of bonds at one site.
_REMEMBERED = 4


class Channels(NamedTuple):
    """The change of the ``charges`` in each channel of a bond, and the ``strengths`` with which
    the wires to its right take part."""

    charges: list[Charge]
    strengths: np.ndarray


def _factor(atom: Atom, labels: np.ndarray, low: float, high: float) -> np.ndarray:
    """What an atom multiplies each label by. A step past the wall gives 0."""
    if isinstance(atom, str):
        return np.ones_like(labels) if atom == "X" else 1 - 2 * (labels - low)
    step, power = atom
    return labels**power * ((labels >= low - step) & (labels <= high - step))


class Node:
    """Σ_k ``table[k, v, w]``·``operators[k]`` takes channel v before a site to channel w after it.

    Channel ``idle`` holds the identity on the wires behind, and ``done`` their whole energy.
    """

    def __init__(
        self,
        site: Site,
        operators: Sequence[Sum],
        table: np.ndarray,
        after: Channels,
        idle: int = 0,
    ) -> None:
        self.site, self.operators, self.table, self.after = site, operators, table, after
        self.idle, self.done = idle, 1 - idle
        # The pairs of an operator and a channel after it, by which an environment grows.
        self.pair_operators, channels = np.nonzero(table.any(axis=1))
        self.pair_sources = table[self.pair_operators, :, channels]
        self.pair_sums = np.eye(table.shape[2], dtype=table.dtype)[:, channels]
        # The terms of the site's Hamiltonian: those that end here, pass through, and begin here.
        ending, beginning, passing = table[:, :, self.done], table[:, idle].copy(), table[:, 2:, 2:]
        beginning[:, self.done] = 0
        ends, begins = (np.flatnonzero(part.any(axis=1)) for part in (ending, beginning))
        passes, exits = np.nonzero(passing.any(axis=1))
        self.term_operators = np.concatenate([ends, passes, begins])
        entries = np.pad(passing[passes, :, exits], [(0, 0), (2, 0)])
        self.term_lefts = np.concatenate([ending[ends], entries])
        self.term_rights = np.concatenate([np.eye(table.shape[2])[exits + 2], beginning[begins]])
        self._factors: dict[tuple[Sectors, Sectors], tuple[np.ndarray, np.ndarray]] = {}
        self._reached: dict[Sectors, tuple[Sectors, np.ndarray]] = {}

    def factors(self, left: Sectors, right: Sectors) -> tuple[np.ndarray, np.ndarray]:
        """Which pairs of sectors a state can join, and each operator's factor on each pair."""
        if (known := self._factors.get((left, right))) is None:
            site = self.site
            labels, allowed = site.labels(left, right)
            values = np.zeros((len(self.operators), *allowed.shape), self.table.dtype)
            for total, operator in zip(
                values, () if site.is_free else self.operators, strict=False
            ):
                for product, value in operator.items():
                    parts = (
                        _factor(f, labels[..., j], site.low[j], site.high[j]) for j, f in product
                    )
                    total += functools.reduce(np.multiply, parts, value * allowed)
            known = _remember(self._factors, (left, right), (allowed, values))
        return known

    def matrices(self, span: range) -> np.ndarray:
        """The matrix of each operator of a free site, on some of its labels."""
        labels, site = np.array(span, dtype=float), self.site
        matrices = np.zeros((len(self.operators), len(span), len(span)), self.table.dtype)
        for total, operator in zip(matrices, self.operators, strict=True):
            for product, value in operator.items():
                ((_, atom),) = product or ((0, (0, 0)),)
                steps = atom[:1] if isinstance(atom, tuple) else (0,) if atom == "Z" else (1, -1)
                moved = sum(np.eye(len(span), k=-step) for step in steps)
                total += value * moved * _factor(atom, labels, site.low[0], site.high[0])
        return matrices

    def reached(self, sectors: Sectors) -> tuple[Sectors, np.ndarray]:
        """The sectors to which the channels take some, and the index there of each image."""
        if (known := self._reached.get(sectors)) is None:
            steps = np.array(self.after.charges, dtype=np.int64)
            images = [list(map(tuple, rows)) for rows in (steps[:, None] + sectors).tolist()]
            found = tuple(sorted(set(itertools.chain(*images))))
            number = {sector: k for k, sector in enumerate(found)}
            index = np.array([[number[sector] for sector in row] for row in images])
            known = _remember(self._reached, sectors, (found, index))
        return known


def _remember(table: dict, key: object, value: tuple) -> tuple:
    if len(table) >= _REMEMBERED:
        del table[next(iter(table))]
    table[key] = value
    return value


class _Rest(NamedTuple):
    """What is left of a term: a ``product`` on the site at ``place``, then the rest numbered
    ``later``, if any."""

    place: int
    product: Product
    later: int | None


# For what is left of some terms, the charge that they have moved and their weight in each channel.
_Open: TypeAlias = dict[int, tuple[Charge, np.ndarray]]


class MPO:
    """An operator that conserves a layout's charges, as a constant ``offset`` and ``nodes``.

    Attributes:
        mirrored: The nodes as a sweep from the right meets them.
        coupling: The sum of the squared coefficients of the terms that change a label. It is about
            the variance of the energy in a basis state.
        scale: A typical size of one site's terms.
    """

    def __init__(self, operator: Operator, layout: Layout) -> None:
        moved = translated(operator, layout.reference[layout.qubits :])
        terms = products(moved, layout.qubits, layout.charged)
        self.offset = terms.pop((), 0j).real
        is_real = not any(value.imag for value in terms.values())
        self.dtype: np.dtype[Any] = np.dtype(float if is_real else complex)
        self.scale = float(np.abs([*terms.values()]).sum()) / len(layout.sites) or 1.0
        moving = (c for p, c in terms.items() if steps_of(p) or any(f in ("X", "Y") for _, f in p))
        self.coupling = sum(abs(value) ** 2 for value in moving)
        numbers: dict[_Rest, int] = {}
        beginning: list[dict[int, complex]] = [{} for _ in layout.sites]
        wires = {k: (j, s.axes.index(k)) for j, s in enumerate(layout.sites) for k in s.axes}
        for product, value in terms.items():
            placed, later = sorted((wires[axis], atom) for axis, atom in product), None
            for place, run in itertools.groupby(placed[::-1], lambda factor: factor[0][0]):
                own = tuple([(wire, atom) for (_, wire), atom in run])
                later = numbers.setdefault(_Rest(place, own, later), len(numbers))
            beginning[place][later] = value.real if is_real else value
        self._rests = list(numbers)
        self.nodes: list[Node] = []
        self.mirrored: list[Node] = []
        crossing: _Open = {}
        before = Channels([(), ()], np.ones(2))
        for place, site in enumerate(layout.sites):
            operators, table, after, crossing = self._node(
                place, site, before, crossing, beginning[place]
            )
            self.nodes.append(Node(site, operators, table, after))
            # The coefficients stand to the right, so those channels hold their own strengths.
            back = before._replace(strengths=np.ones(len(before.charges)))
            self.mirrored.append(Node(site.mirrored(), operators, table.swapaxes(1, 2), back, 1))
            before = after
        self.mirrored.reverse()

    def _node(
        self, place: int, site: Site, before: Channels, crossing: _Open, new: Mapping[int, complex]
    ) -> tuple[list[Sum], np.ndarray, Channels, _Open]:
        """A site's operators and table, the channels after it, and the terms that are in those."""
        idle, local = np.eye(1, len(before.charges), dtype=self.dtype)[0], {}
        arriving = list(crossing.items())
        for number, value in new.items():
            if (rest := self._rests[number]).later is None:
                local[rest.product] = value
            else:
                arriving.append((number, (before.charges[0], value * idle)))
        # Operator 0 is the identity, and 1 the sum of the terms on this site alone.
        kinds: dict[Product | None, int] = {(): 0, None: 1}
        ending: dict[int, np.ndarray] = {1: idle * bool(local)}
        leaving: dict[Charge, list[tuple[int, int, np.ndarray]]] = defaultdict(list)
        for number, (charge, weights) in arriving:
            at, product, later = self._rests[number]
            product, later = (product, later) if at == place else ((), number)
            kind = kinds.setdefault(product, len(kinds))
            if later is None:
                ending[kind] = weights
            else:
                moved = site.padded((charge,), site.left)[0]
                for wire, step in steps_of(product).items():
                    moved += step * site.weights[wire]
                leaving[tuple(moved[site.right].tolist())].append((kind, later, weights))
        columns = [np.zeros((len(kinds), len(idle), 2), self.dtype)]
        columns[0][0, [0, 1], [0, 1]] = 1
        for kind, weights in ending.items():
            columns[0][kind, :, 1] += weights
        charges, strengths, found = [(0,) * len(site.right)] * 2, [1.0, 1.0], []
        for charge, entries in leaving.items():
            laters = {later: k for k, later in enumerate(dict.fromkeys(e[1] for e in entries))}
            matrix = np.zeros((len(kinds), len(idle), len(laters)), self.dtype)
            for kind, later, weights in entries:
                matrix[kind, :, laters[later]] += weights
            if not (used := matrix.any(axis=2)).any():
                continue
            u, values, vh = svd(matrix[used])
            rank = np.count_nonzero(values > _NEGLIGIBLE * values[0])
            columns.append(np.zeros((*used.shape, rank), self.dtype))
            columns[-1][used] = u[:, :rank] * (abs(u[:, :rank]) > _NEGLIGIBLE / 8)
            found.append((charge, len(charges), laters, values[:rank, None] * vh[:rank]))
            charges += [charge] * rank
            strengths += values[:rank].tolist()
        crossing = {}
        for charge, first, laters, weights in found:
            spread = np.zeros((len(charges), len(laters)), self.dtype)
            spread[first : first + len(weights)] = weights
            crossing |= {later: (charge, spread[:, k]) for later, k in laters.items()}
        operators: list[Sum] = [local if product is None else {product: 1.0} for product in kinds]
        after = Channels(charges, np.array(strengths))
        return operators, np.concatenate(columns, axis=2), after, crossing
