"""The amplitudes of a matrix product state, which answer queries without being expanded."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.windows import BIT, Cutoffs, Windows, offset, shape_of
from shared_core.operators.algebra import Operator, compacted, support, translated
from shared_core.operators.matrices import by_move, may_cancel, warn_if_rounded
from shared_core.operators.turned import Rotation, rotation_phases
from shared_core.states.chain.chain import Chain
from shared_core.states.chain.operators import Image, middles
from shared_core.states.chain.tensor import Tensor, join, ranks, require_room, trace, transfer
from shared_core.states.entropy import of_singular_values
from shared_core.states.interface import Amplitudes, Coherences
from shared_core.states.labels import zeros
from shared_core.states.sparse import SparseAmplitudes, require_entries

# Up to this many basis states of some wires, their density matrix is the way to their entropy.
_FEW_STATES = 2**10
# Past this size, terms that cancel could leave a sum of floats with under nine digits.
_LARGE_TERM = 2**22
_MOST_LISTED = 2**16


def _listed_bytes(wires: int) -> int:
    """The memory that it takes to list one basis state of some wires."""
    return 200 + 32 * wires


def as_chain(data: Amplitudes, order: Sequence[int]) -> Chain:
    """Any amplitudes as a chain of their own, with the wires in this order."""
    if isinstance(data, ChainAmplitudes):
        return data.chain.reordered(order)
    return Chain.listing(data.sparse(), order)


def purified(tensor: Tensor, qubits: int = 0) -> SparseAmplitudes:
    """A tensor as a state of its wires and one more rotor, which stands for both its bonds."""
    tensor = tensor.compacted()
    require_entries(len(tensor.data), tensor.labels.shape[1] + 1)
    keys = tensor.a * len(tensor.right) + tensor.b
    examples, pair = ranks(keys, len(tensor.left) * len(tensor.right))
    sizes = tensor.left[tensor.a] * tensor.right[tensor.b]
    firsts = sizes[examples].cumsum() - sizes[examples]
    both = np.arange(len(tensor.data)) + (firsts[pair] - tensor.starts).repeat(sizes)
    labels = np.column_stack([tensor.labels[tensor.s.repeat(sizes)], both])
    return SparseAmplitudes(qubits, labels, tensor.data.astype(complex))


def _contracted(bras: Sequence[Tensor], kets: Iterable[Tensor]) -> complex:
    """The overlap of two stretches of tensors with the same orthonormal bases at their ends."""
    matrix = None
    for bra, ket in zip(bras, kets, strict=True):
        matrix = transfer(bra, ket if matrix is None else join(matrix, ket))
    assert matrix is not None
    return trace(matrix)


class ChainAmplitudes(Amplitudes):
    """The state of a ``chain``.

    A query moves the centre in a copy of the chain, which the next query then starts from. So a
    scan along the wires takes linear time, and threads never see a half-made move.
    """

    explicit: ClassVar[bool] = False

    def __init__(self, qubits: int, chain: Chain) -> None:
        self.qubits, self.chain = qubits, chain

    def __reduce__(self) -> tuple[Any, ...]:
        chain = self.chain
        sites = [site.compacted() for site in chain.sites]
        return ChainAmplitudes, (self.qubits, Chain(sites, chain.order, chain.centre))

    def _centred(self, low: int, high: int) -> Chain:
        """A copy of the chain with its centre between two places."""
        chain = self.chain.copy()
        chain.move_to(min(max(chain.centre, low), high))
        self.chain = chain
        return chain.copy()

    def _purified(self, axes: Sequence[int]) -> SparseAmplitudes:
        """A state whose first wires have the density matrix of these."""
        places = [self.chain.places[axis] for axis in axes]
        count = self.chain.count_states(places)
        what = f"listing the {memory.format_count(count)} basis states of {len(axes)} wires"
        memory.require(count * _listed_bytes(len(axes)), what, "ask about fewer wires at a time")
        tensor = self._centred(min(places), max(places)).gather(places).tensor
        return purified(tensor._replace(labels=tensor.labels[:, np.argsort(np.argsort(places))]))

    @functools.cached_property
    def windows(self) -> Windows:
        chain = self.chain
        rotors = range(self.qubits, len(chain.order))
        held = (chain.sites[chain.places[axis]].labels[:, 0].tolist() or [0] for axis in rotors)
        return tuple(range(min(momenta), max(momenta) + 1) for momenta in held)

    @functools.cached_property
    def size(self) -> int:
        return self.chain.count_states(range(len(self.chain.sites)))

    def sparse(self) -> SparseAmplitudes:
        chain = self.chain
        what = f"listing the {memory.format_count(self.size)} amplitudes of a matrix product state"
        remedy = 'ask for expectations, marginals or samples, and run it on with method="mps"'
        memory.require(self.size * _listed_bytes(len(chain.order)), what, remedy)
        whole = functools.reduce(join, chain.sites)
        whole = whole.chosen(whole.data[whole.starts] != 0)
        labels = whole.labels[whole.s][:, np.argsort(chain.order)]
        values = whole.data[whole.starts].astype(complex)
        return SparseAmplitudes(self.qubits, np.ascontiguousarray(labels), values)

    def total_momentum(self) -> int | None:
        chain, totals = self.chain, {0: {0}}
        for axis, site in zip(chain.order, chain.sites, strict=True):
            steps = (site.labels[site.s, 0] * (axis >= self.qubits)).tolist()
            before, totals = totals, defaultdict(set)
            for a, step, b in zip(site.a.tolist(), steps, site.b.tolist(), strict=True):
                if len(totals[b]) < 2:
                    totals[b].update(total + step for total in before.get(a, ()))
        return min(totals[0]) if len(totals[0]) == 1 else None

    def box(self, windows: Windows) -> np.ndarray:
        chain, spans = self.chain, (BIT,) * self.qubits + windows
        array, shape = zeros(spans), shape_of(spans[axis] for axis in chain.order)
        if self.size * len(spans) < array.size:
            return self.sparse().box(windows)
        front = np.ones((1, 1), dtype=complex)
        for axis, site, length in zip(chain.order, chain.sites, shape, strict=True):
            rows = offset(site.labels[:, 0], -spans[axis].start)
            inside = np.flatnonzero((rows >= 0) & (rows < length))
            memory.require_amplitudes(len(front) * length * int(site.right.sum()), "an array", 2)
            grown = np.zeros((len(front), length, site.right.sum()), dtype=complex)
            grown[:, rows[inside].astype(int)] = branches(front, site)[:, inside]
            front = grown.reshape(len(front) * length, -1)
        array[...] = front.reshape(shape).transpose(np.argsort(chain.order))
        return array

    def amplitude(self, labels: Sequence[int]) -> complex:
        chain, front = self.chain, np.ones((1, 1))
        for axis, site in zip(chain.order, chain.sites, strict=True):
            blocks = np.flatnonzero(site.labels[site.s, 0].astype(object) == labels[axis])
            if not len(blocks):
                return 0j
            front = branches(front, site.chosen(blocks))[:, 0]
        return complex(front[0, 0])

    def _must_list(self, operator: Operator, alone: bool) -> bool:
        """Whether terms may cancel at momenta so far apart that floats would lose the rest, and
        the states of the operator's wires ``alone``, or of all, are few enough to list."""
        origins = middles(self.windows)
        windows = tuple(
            range(span.start - origin, span.stop - origin)
            for span, origin in zip(self.windows, origins, strict=True)
        )
        reach = max((max(-span.start, span.stop) for span in windows), default=0)
        if reach ** max((m.degree for m in operator.terms), default=0) <= _LARGE_TERM:
            return False
        moves = by_move(centred := translated(operator, origins)).values()
        if not any(may_cancel(terms, windows, _LARGE_TERM) for terms in moves):
            return False
        (qubits, rotors), chain = support(operator), self.chain
        places = [chain.places[axis] for axis in (*qubits, *(self.qubits + j for j in rotors))]
        if (chain.count_states(places) if alone else self.size) <= _MOST_LISTED:
            return True
        warn_if_rounded(centred, windows, "a matrix product state", "take fewer wires at a time")
        return False

    def matrix_element(self, operator: Operator, ket: Amplitudes) -> complex:
        if ket is self:
            if self._must_list(operator, alone=True):
                return self._exact_expectation(operator)
            image = Image(operator, self.chain, self.qubits, self.windows)
            places = image.places
            chain = self._centred(places[0], places[-1])
            return _contracted(chain.sites[places.start : places.stop], image.sites(chain))
        other = ChainAmplitudes(self.qubits, as_chain(ket, self.chain.order))
        return _contracted(self.chain.sites, other._image(operator))

    def _exact_expectation(self, operator: Operator) -> complex:
        """⟨operator⟩ from a list of the states of its wires, on which terms cancel exactly."""
        own, qubits, rotors = compacted(operator)
        entries = self._purified([*qubits, *(self.qubits + j for j in rotors)])
        entries.qubits = len(qubits)
        return entries.matrix_element(own, entries)

    def _image(self, operator: Operator) -> list[Tensor]:
        """The tensors of operator|self⟩, with larger bonds than they need."""
        chain = self.chain
        if self._must_list(operator, alone=False):
            listed = self.sparse().applied(operator, (None,) * len(self.windows))
            return Chain.listing(listed, chain.order).sites
        image, sites = Image(operator, chain, self.qubits, self.windows), list(chain.sites)
        sites[image.places.start : image.places.stop] = image.sites(chain)
        return sites

    def applied(self, operator: Operator, cutoffs: Cutoffs) -> ChainAmplitudes:
        sites, order = self._image(operator), self.chain.order
        for rotor, cutoff in enumerate(cutoffs):
            if cutoff is not None:
                site = sites[place := self.chain.places[self.qubits + rotor]]
                sites[place] = site.chosen(np.flatnonzero(abs(site.labels[site.s, 0]) <= cutoff))
        return ChainAmplitudes(self.qubits, Chain.canonical(sites, order).compressed())

    def norm(self) -> float:
        return math.sqrt(self.chain.square())

    def scaled(self, factor: complex, rotation: Rotation = ()) -> ChainAmplitudes:
        chain = self.chain.copy()
        chain.scale(factor)
        for axis, phi in enumerate(rotation, self.qubits):
            if phi:
                site = chain.sites[place := chain.places[axis]]
                phases = rotation_phases([phi], [site.labels[site.s, 0]])
                blocks = np.arange(len(site.s))
                chain.sites[place] = site.combined(blocks, site.a, site.s, site.b, phases)
        return ChainAmplitudes(self.qubits, chain)

    def plus(self, own: complex, other: Amplitudes, theirs: complex) -> ChainAmplitudes:
        terms = [(own, self.chain), (theirs, as_chain(other, self.chain.order))]
        return ChainAmplitudes(self.qubits, Chain.summed(terms).compressed())

    def tensor(self, other: Amplitudes, first: bool = True) -> ChainAmplitudes:
        if not isinstance(other, ChainAmplitudes):
            if not other.spans:
                sites = self.chain.copy()
                sites.scale(other.amplitude(()))
                return ChainAmplitudes(self.qubits, sites)
            other = ChainAmplitudes(other.qubits, as_chain(other, range(len(other.spans))))
        x, y = (self, other) if first else (other, self)
        order = [axis + y.qubits * (axis >= x.qubits) for axis in x.chain.order]
        order += [axis + (x.qubits if axis < y.qubits else len(order)) for axis in y.chain.order]
        chain = Chain.canonical(x.chain.sites + y.chain.sites, order)
        return ChainAmplitudes(x.qubits + y.qubits, chain)

    def marginal(self, axis: int) -> tuple[np.ndarray, np.ndarray]:
        place = self.chain.places[axis]
        site = self._centred(place, place).sites[place]
        found, group = np.unique(site.labels[site.s, 0], return_inverse=True)
        return found, np.bincount(group, site.squares())

    def factor(self, axes: Sequence[int], spans: Windows) -> np.ndarray:
        return self._purified(axes).factor(range(len(axes)), spans)

    def coherences(self, axis: int) -> Coherences:
        return self._purified([axis]).coherences(0)

    def angle_series(self, axis: int) -> tuple[np.ndarray, np.ndarray]:
        return self._purified([axis]).angle_series(0)

    def angle_density(self, axis: int, angles: np.ndarray) -> np.ndarray:
        return self._purified([axis]).angle_density(0, angles)

    def entropy(self, axes: Sequence[int]) -> float:
        chain, listed = self.chain, set(axes)
        # The side without the first wire has the same entropy as the other.
        places = [
            k for k, x in enumerate(chain.order) if (x in listed) != (chain.order[0] in listed)
        ]
        if len(places) == len(chain.order) - (first := min(places, default=len(chain.order))):
            return of_singular_values(self._centred(first - 1, first - 1).schmidt_values(first))
        for side in (places, sorted(set(range(len(chain.order))).difference(places))):
            if chain.count_states(side) <= _FEW_STATES:
                return self._purified([chain.order[k] for k in side]).entropy(range(len(side)))
        # All that lies beyond the outermost of the wires is as good as one wire at each end.
        sites = self._centred(first, places[-1]).sites[first : places[-1] + 1]
        sites = [_as_wire(sites[0].left), *sites, _as_wire(sites[-1].right).mirrored()]
        inside = [1 + k - first for k in places]
        outside = sorted(set(range(len(sites))).difference(inside))
        parted = Chain.canonical(sites, range(len(sites))).reordered(outside + inside)
        return of_singular_values(parted.schmidt_values(len(outside)))


def _as_wire(sizes: np.ndarray) -> Tensor:
    """A first site whose labels number the basis states of the bond on its right."""
    units = [(b, row) for b, size in enumerate(sizes) for row in np.eye(size)]
    return Tensor.of([1], sizes.tolist(), [(0, [k], b, row) for k, (b, row) in enumerate(units)])


def branches(fronts: np.ndarray, site: Tensor) -> np.ndarray:
    """Row vectors on a site's left bond, times the site: an array (vector, label, right bond)."""
    tops, sides = ([0, *sizes.cumsum().tolist()] for sizes in (site.left, site.right))
    require_room(len(fronts) * len(site.labels) * sides[-1] // 4)
    result = np.zeros((len(fronts), len(site.labels), sides[-1]), dtype=complex)
    for k, (a, s, b) in enumerate(zip(site.a, site.s, site.b, strict=True)):
        result[:, s, sides[b] : sides[b + 1]] += fronts[:, tops[a] : tops[a + 1]] @ site.block(k)
    return result
