"""From a `Chain` to the dense matrices that sweeps work on, and back."""

from __future__ import annotations

import functools
import itertools

import numpy as np

from shared_core.basics.runtime import memory
from shared_core.hamiltonians.chains.layout import END, Bond, Layout
from shared_core.hamiltonians.chains.sweep import Matrices
from shared_core.states.chain.amplitudes import ChainAmplitudes, branches
from shared_core.states.chain.chain import NOISE, Chain
from shared_core.states.chain.split import split
from shared_core.states.chain.tensor import Tensor, join


def _slices(sizes: np.ndarray) -> list[slice]:
    return list(itertools.starmap(slice, itertools.pairwise([0, *sizes.cumsum().tolist()])))


def to_amplitudes(layout: Layout, state: Matrices, factor: complex = 1.0) -> ChainAmplitudes:
    """A state from the left, times a ``factor``, with a tensor for each wire."""
    wires, rest = [], Tensor.identity(np.ones(1, dtype=np.int64))
    for site, tensor, left, span, right in zip(layout.sites, *state, state.bonds[1:], strict=False):
        labels, allowed = site.labels(left.sectors, right.sectors)
        sizes = np.bincount(left.sector_of), np.bincount(right.sector_of)
        (tops, sides), origins = map(_slices, sizes), [layout.reference[k] for k in site.axes]
        blocks = []
        for (a, b), (s, label) in itertools.product(np.argwhere(allowed).tolist(), enumerate(span)):
            if (block := tensor[tops[a], s, sides[b]]).any():
                row = [o + int(x) + label for o, x in zip(origins, labels[a, b], strict=True)]
                blocks.append((a, row, b, block))
        rest = join(rest, Tensor.of(sizes[0].tolist(), sizes[1].tolist(), blocks))
        for _ in site.axes:
            wire, rest, _, _ = split(rest, floor=NOISE)
            wires.append(wire)
    wires[-1] = join(wires[-1], rest.scaled(factor))
    return ChainAmplitudes(layout.qubits, Chain(wires, layout.order, len(wires) - 1))


def likely_labels(chain: Chain) -> tuple[int, ...]:
    """A basis state with much weight in a chain that is centred last: the label of each axis."""
    labels, front = [0] * len(chain.order), np.ones((1, 1))
    for axis, site in zip(chain.order[::-1], chain.sites[::-1], strict=True):
        options = branches(front, site.mirrored())[0]
        best = (norms := np.linalg.norm(options, axis=1)).argmax()
        labels[axis], front = int(site.labels[best, 0]), options[[best]] / norms[best]
    return tuple(labels)


def to_matrices(layout: Layout, chain: Chain) -> Matrices:
    """The complex matrices of a chain that has the layout's order and charges."""
    tensors, bonds, spans, wires = [], [END], [], iter(chain.sites)
    charges, tops = {0: ()}, {0: slice(0, 1)}
    for site in layout.sites:
        tensor = functools.reduce(join, itertools.islice(wires, len(site.axes)))
        origins = np.array([layout.reference[axis] for axis in site.axes], dtype=object)
        labels = tensor.labels[tensor.s].astype(object) - origins
        if (reach := abs(labels).max()) > 2**31:
            raise ValueError(
                f"the state has momenta {memory.format_count(reach)} apart, too far for "
                'method="mps" to evolve; evolve each part of it alone, and add the results'
            )
        labels, before = labels.astype(np.int64), tuple(charges[a] for a in tensor.a.tolist())
        moved = (site.padded(before, site.left) + labels @ site.weights)[:, site.right]
        charges = dict(zip(tensor.b.tolist(), map(tuple, moved.tolist()), strict=True))
        ascending, sectors = sorted(charges, key=charges.__getitem__), sorted(set(charges.values()))
        sides = dict(zip(ascending, _slices(tensor.right[ascending]), strict=True))
        index = np.array([sectors.index(charges[b]) for b in ascending]).repeat(
            tensor.right[ascending]
        )
        own = (labels[:, 0] * site.is_free).tolist()
        span = range(min(own), max(own) + 1)
        shape = len(bonds[-1].sector_of), len(span), len(index)
        memory.require_amplitudes(shape[0] * shape[1] * shape[2] + shape[1] ** 2, "a site", 8)
        tensors.append(np.zeros(shape, dtype=complex))
        for k, (a, label, b) in enumerate(
            zip(tensor.a.tolist(), own, tensor.b.tolist(), strict=True)
        ):
            tensors[-1][tops[a], label - span.start, sides[b]] = tensor.block(k)
        bonds.append(Bond(tuple(sectors), index))
        spans.append(span)
        tops = sides
    return Matrices(tensors, bonds, spans)
