"""Any permutation of n-bit codes, as at most 2n − 1 flips of one wire that the others select."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from shared_core.hardware.netlist import Netlist, cheapest, layer
from shared_core.hardware.parities import add_terms, add_walk, gray_rank, table_terms

# A wire, and for each code whether that wire flips.
WireFlips = tuple[int, np.ndarray]

# How many networks are tried, by the number of wires. Past these, one is as good as another.
_TRIALS = {2: 8, 3: 100, 4: 1500, 5: 200}
_BUILT = 12


def stages(
    destination: np.ndarray, places: Iterable[int], rng: np.random.Generator | None = None
) -> list[WireFlips]:
    """A Beneš network that takes code i to ``destination[i]``, which differ only at ``places``.

    With ``rng`` it is a random one of the many.
    """
    codes = np.arange(len(destination))
    opening, closing = [], []
    for place in places:
        bit = 1 << place
        # Once this wire is flipped to `lane`, the rest of the network leaves it alone.
        lane = _two_colouring(destination, bit, rng) * bit
        entry, leave = codes & ~bit | lane, destination & ~bit | lane
        late = np.empty(len(codes), dtype=bool)
        late[leave] = leave != destination
        opening.append((place, entry != codes))
        closing.append((place, late))
        destination = np.empty_like(codes)
        destination[entry] = leave
    if opening:
        place, late = closing.pop()
        opening[-1] = place, opening[-1][1] ^ late
    return [(place, flips) for place, flips in opening + closing[::-1] if flips.any()]


def _two_colouring(
    destination: np.ndarray, bit: int, rng: np.random.Generator | None
) -> np.ndarray:
    """0 or 1 for each code, unequal for two that start or that end only ``bit`` apart."""
    rival = np.argsort(destination)[destination ^ bit].tolist()
    colours = [-1] * len(rival)
    for code in range(len(rival)):
        lane = int(colours[code] < 0 and rng is not None and rng.random() < 0.5)
        while colours[code] < 0:
            colours[code], colours[code ^ bit] = lane, 1 - lane
            code = rival[code ^ bit]
    return np.array(colours)


def _lifts(flips: np.ndarray) -> Iterator[np.ndarray]:
    """Integer functions that are odd just where the wire flips."""
    lift = flips.astype(np.int64)
    yield lift.copy()
    # Its polynomial modulo 2, added up in the integers, often has fewer parities.
    for combine in (np.bitwise_xor, np.add):
        for place in range(len(lift).bit_length() - 1):
            halves = lift.reshape(-1, 2, 1 << place)
            halves[:, 1] = combine(halves[:, 1], halves[:, 0])
    yield lift


def _length(path: Sequence[int]) -> int:
    return sum((a ^ b).bit_count() for a, b in itertools.pairwise(path))


def _paths(masks: list[int]) -> Iterator[list[int]]:
    yield sorted(masks, key=gray_rank)
    for start in masks if len(masks) <= 8 else ():
        path, left = [start], set(masks) - {start}
        while left:
            path.append(min(left, key=lambda mask: ((mask ^ path[-1]).bit_count(), mask)))
            left.remove(path[-1])
        yield path


@functools.lru_cache(maxsize=4096)
def _plan(flips: bytes) -> tuple[int, np.ndarray, list[tuple[int, float]]]:
    """The CX count, the half turns about X for each code, and the parities in their order."""
    plans = []
    for lift in _lifts(np.frombuffer(flips, dtype=bool)):
        terms = table_terms(lift / 4, range(len(lift).bit_length() - 1))
        path = min(_paths(list(terms)), key=_length)
        plans.append((_length(path), lift, [(mask, terms[mask]) for mask in path]))
    return min(plans, key=lambda plan: plan[0])


def _network(found: list[WireFlips], size: int) -> Netlist:
    """Each stage is right up to phases, and one diagonal at the end mends them all."""
    net, codes, quarters = Netlist(), np.arange(size), np.zeros(size, dtype=np.int64)
    for place, flips in found:
        _, lift, path = _plan(flips.tobytes())
        with net.inside(layer("h", [place])):
            last = add_walk(net, place, path, first := path[0][0])
        # The CX left out at both ends of the walk would have been CZ.
        moved = codes ^ flips << place
        quarters += lift + 2 * (codes >> place & np.bitwise_count(codes & first))
        quarters += 2 * (moved >> place & np.bitwise_count(codes & last))
        quarters = quarters[moved]
    add_terms(net, table_terms(-quarters % 4 / 4, range(size.bit_length() - 1)))
    return net


def permutation_netlist(destination: np.ndarray, places: Sequence[int]) -> Netlist:
    """A short circuit for a small table, in O(n·2ⁿ) CX. The same table gives the same circuit."""
    rng, size = np.random.default_rng(0), len(destination)
    trials = range(_TRIALS.get(size.bit_length() - 1, 1))
    found = [stages(destination, rng.permutation(places).tolist(), rng) for _ in trials]
    found.sort(key=lambda own: sum(_plan(flips.tobytes())[0] for _, flips in own))
    return cheapest(_network(own, size) for own in found[:_BUILT])
