"""A matrix product state with its environments, and the step that moves its centre along.

The centre is a single site. So that bonds can grow, and find new charges, each step adds *spare*
states to the bond that it leaves behind: the largest parts of what the terms of H make of the
state there. They have no weight yet, so the state stays as it is until the next site uses them.
"""

from __future__ import annotations

import contextlib
import copy
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.basics.runtime.blas import serial_blas
from shared_core.hamiltonians.chains.effective import Action, Effective, after, rows
from shared_core.hamiltonians.chains.layout import Bond
from shared_core.hamiltonians.chains.mpo import MPO, Node
from shared_core.states.chain.split import truncated_svds

# A spare state this much smaller than the terms that it comes from may be rounding.
_FAINT = 1e-9
# The more ways there are for terms to cross a bond, the more spare states it needs.
_SPARE_PER_CHANNEL, _PLENTY = 3, 32
_SERIAL_BOND = 256


class Matrices(NamedTuple):
    """A state's ``tensors``, the ``bonds`` around them, and the labels of each middle axis."""

    tensors: list[np.ndarray]
    bonds: list[Bond]
    spans: list[range]

    def mirrored(self) -> Matrices:
        """The state from its other end."""
        return Matrices([t.T for t in self.tensors[::-1]], self.bonds[::-1], self.spans[::-1])


def blas_threads(bond: int) -> contextlib.AbstractContextManager[None]:
    """Use one thread for the matrices of a bond, unless they are large enough to gain from more."""
    return serial_blas() if bond <= _SERIAL_BOND else contextlib.nullcontext()


def ends(channel: int, dtype: np.dtype) -> np.ndarray:
    """The environment of no wires, which is the identity in one channel."""
    return np.eye(2, dtype=dtype)[channel].reshape(2, 1, 1)


def require_room(mpo: MPO, bond: int, labels: int, itemsize: int, states: int = 1) -> None:
    """Refuse a sweep that could not hold its environments, and the work on one site."""
    channels = [node.table.shape[2] for node in mpo.nodes]
    terms = max(len(node.pair_operators) for node in mpo.nodes)
    held = sum(channels) + 2 * states * labels * len(channels)
    work = labels * (5 * terms + 3 * max(channels) ** 2 + 40)
    remedy = "pass a smaller bond, or lower the cutoffs"
    memory.require((held + work) * bond**2 * itemsize, f"a sweep at bond {bond:,}", remedy)


def grown(action: Action, environment: np.ndarray, isometry: np.ndarray, bond: Bond) -> np.ndarray:
    """The environment that takes in one more site, whose tensor ends on ``bond``."""
    images = action.node.reached(bond.sectors)[1].take(bond.sector_of, 1)
    whole = rows(isometry).conj().T @ rows(action.opened(environment, isometry[None])[:, 0])
    # A pair of entries with different labels shows in the charges.
    return whole * (images[0][:, None] == images[:, None])


def overlap_grown(half: np.ndarray, own: Bond, isometry: np.ndarray, bond: Bond) -> np.ndarray:
    """⟨states of ``bond``|states of ``own``⟩. The latter are ``half``, in the basis before it."""
    number = {sector: k for k, sector in enumerate(bond.sectors)}
    index = np.array([number.get(sector, -1) for sector in own.sectors])[own.sector_of]
    return (rows(isometry).conj().T @ rows(half)) * (bond.sector_of[:, None] == index)


def _leading(
    matrix: np.ndarray, index: np.ndarray, most: int | None, floor: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """The leading left singular vectors of columns whose sectors ascend, the sector of each, and
    the weight of the others."""
    edges = [0, *(np.flatnonzero(index[1:] != index[:-1]) + 1).tolist(), len(index)]
    present = np.logical_or.reduceat(matrix != 0, edges[:-1], axis=1).T
    used = [np.flatnonzero(column) for column in present]
    blocks = [
        matrix[own, start:stop] for own, start, stop in zip(used, edges, edges[1:], strict=False)
    ]
    factors, lost = truncated_svds(blocks, most, floor)
    counts = [len(values) for _, values, _ in factors]
    vectors, first = np.zeros((len(matrix), sum(counts)), matrix.dtype), 0
    for own, (u, values, _) in zip(used, factors, strict=True):
        vectors[own, first : (first := first + len(values))] = u
    return vectors, index[edges[:-1]].repeat(counts), lost


def _side_by_side(tensors: np.ndarray) -> np.ndarray:
    """One matrix, in which the columns of all tensors for one right state stand together."""
    matrices = rows(tensors).reshape(-1, *rows(tensors).shape[-2:])
    return matrices.transpose(1, 2, 0).reshape(matrices.shape[1], -1)


def _spare_states(
    images: np.ndarray, index: np.ndarray, kept: np.ndarray, sectors: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Up to ``count`` orthonormal columns, with their sectors, that best add the ``images`` to
    the ``kept`` ones."""

    def outside(columns: np.ndarray, own: np.ndarray) -> np.ndarray:
        return columns - kept @ ((kept.conj().T @ columns) * (sectors[:, None] == own))

    floor = _FAINT * float(np.linalg.norm(images))
    images = outside(images, index)
    # The longest columns span nearly as much as all do.
    longest = np.einsum("ij,ij->j", images.conj(), images).real.argsort()[-3 * count :]
    longest = longest[index[longest].argsort(kind="stable")]
    vectors, own, _ = _leading(images[:, longest], index[longest], count, floor)
    return outside(vectors, own), own


class Sweep:
    """One or more states that differ only in their ``centre``, the tensors at ``place``.

    The tensors before it and after it are isometries. A sweep always runs towards the end of its
    lists, and there it turns them round.
    """

    def __init__(
        self, mpo: MPO, state: Matrices, centre: np.ndarray, environments: Sequence[np.ndarray] = ()
    ) -> None:
        """The centre is at the last site. The environments up to it are computed if not given."""
        self.mpo, self.forward, self.place = mpo, True, len(state.tensors) - 1
        self.state, self.centre = Matrices(*map(list, state)), centre  # type: ignore[arg-type]
        self.environments = [*environments, ends(1, centre.dtype)]
        # The weight that truncations have cost.
        self.lost = 0.0
        if not environments:
            self.rebuild(mpo)

    @property
    def nodes(self) -> list[Node]:
        """The nodes of H, in the direction of the sweep."""
        return self.mpo.nodes if self.forward else self.mpo.mirrored

    def rebuild(self, mpo: MPO) -> None:
        """Go on with another operator. The centre must be at the last site."""
        self.mpo = mpo
        first, dtype = self.nodes[0], self.centre.dtype
        built = [ends(first.idle, dtype)]
        for place, tensor in enumerate(self.state.tensors[:-1]):
            built.append(grown(self.action(place), built[-1], tensor, self.state.bonds[place + 1]))
        self.environments = [*built, ends(first.done, dtype)]

    def copy(self) -> Self:
        """A sweep that goes on independently."""
        twin = copy.copy(self)
        twin.state = Matrices(*map(list, self.state))  # type: ignore[arg-type]
        twin.environments = list(self.environments)
        return twin

    def require_room(self, bond: int) -> None:
        """Refuse the next sweep, in which the bonds may double up to about ``bond``."""
        largest, labels = (
            max(len(own.sector_of) for own in self.state.bonds),
            max(map(len, self.state.spans)),
        )
        require_room(
            self.mpo,
            min(2 * largest, bond + bond // 4),
            labels,
            self.centre.itemsize,
            len(self.centre),
        )

    def action(self, place: int) -> Action:
        """The operators of a site."""
        _, bonds, spans = self.state
        return Action(self.nodes[place], bonds[place], spans[place], bonds[place + 1])

    def effective(self, action: Action) -> Effective:
        """The Hamiltonian of the centre, whose operators are ``action``."""
        return Effective(action, *self.environments[self.place : self.place + 2])

    def from_left(self) -> Matrices:
        """The first state, with its sites in the order of the layout."""
        tensors = list(self.state.tensors)
        tensors[self.place] = self.centre[0]
        state = Matrices(tensors, list(self.state.bonds), list(self.state.spans))
        return state if self.forward else state.mirrored()

    def back(self) -> Iterator[bool]:
        """Turn round at the last site. Tell at each site whether there is one more."""
        self.forward, self.place, self.state = not self.forward, 0, self.state.mirrored()
        self.centre = self.centre.swapaxes(1, 3)
        self.environments.reverse()
        last = len(self.state.tensors) - 1
        return (place < last for place in range(last + 1))

    def split(self, action: Action, bond: int | None, floor: float, spare: bool) -> np.ndarray:
        """Make the centre's site an isometry, and return the matrices that are left over.

        The bond keeps up to ``bond`` states and sheds up to the norm ``floor``. It then gains
        spare states if asked. `absorb` completes the step.
        """
        (tensors, bonds, spans), place, centre = self.state, self.place, self.centre
        node, old, environment = action.node, bonds[place + 1], self.environments[place]
        sectors, images = node.reached(old.sectors)
        images = images.take(old.sector_of, 1)
        kept, index, lost = _leading(
            _side_by_side(centre), images[0].repeat(len(centre)), bond, floor
        )
        self.lost += lost
        if spare:
            # A bond that has used all its states may double. Any other is about as large as needed.
            full = len(index) if len(index) == len(old.sector_of) else 0
            least = max(len(index) // 4, min(_SPARE_PER_CHANNEL * len(images), _PLENTY))
            count = max(min(full, (bond or math.inf) - len(index)), least)
            strengths = node.after.strengths.reshape(-1, 1, 1, 1, 1)
            opened = action.opened(environment, centre) * strengths
            # The idle channel adds nothing new.
            busy = np.arange(len(images)) != node.idle
            columns = images[busy].T.repeat(len(centre), 1).ravel()
            more, own = _spare_states(_side_by_side(opened[busy]), columns, kept, index, int(count))
            order = (index := np.concatenate([index, own])).argsort(kind="stable")
            kept, index = np.concatenate([kept, more], axis=1).take(order, 1), index[order]
        rest = (kept.conj().T @ rows(centre)) * (index[:, None] == images[0])
        present = np.bincount(index) > 0
        new = Bond(tuple(sectors[k] for k in present.nonzero()[0]), (present.cumsum() - 1)[index])
        tensors[place], bonds[place + 1] = kept.reshape(*action.shape[:2], -1), new
        action = Action(node, bonds[place], spans[place], new)
        self.environments[place + 1] = grown(action, environment, tensors[place], new)
        return rest

    def absorb(self, rest: np.ndarray) -> None:
        """Make the next site the centre, by multiplying in what `split` left over."""
        self.place += 1
        self.centre = after(rest, self.state.tensors[self.place])
