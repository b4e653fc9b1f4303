"""The compiled steps of a driven evolution: Taylor series, whose length a proven bound sets.

Over a step, H = Σ_k w_k(s) H_k for polynomials w_k in the s that runs from 0 to 1, and
ψ = Σ_n ψ_n sⁿ has the terms (n + 1) ψ_{n+1} = −i Σ_k H_k Σ_j w_kj ψ_{n−j}. The same recurrence
with norms for the operators bounds each term. A *block* has a row for each basis state and a column
for each vector, and is held flat, with real and imaginary parts in turn.
"""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numba.extending import overload

from shared_core.basics.runtime.jit import kernel

PAUSED, LEAKED, STALLED = range(3)
_MAX_ORDER = 160
# The edge is also looked at this far into a step, in case it is empty at both ends.
_PROBE = 0.618
# Nothing here allocates, so nothing need count references.
_fast = functools.partial(kernel, fastmath={"contract"}, error_model="numpy", _nrt=False)


@_fast
def add_groups(
    start: int, stop: int, matrices: Any, k: int, scale: float, source: Any, target: Any
) -> None:
    """Add some groups of rows of scale·(matrix k)·source to the target. See `listed.packed`."""
    diagonals, groups, pointers, runs, values = matrices
    diagonal, width = diagonals[k], np.uint64(len(source) // diagonals.shape[1])
    one, two = np.uint64(1), np.uint64(2)
    for group in range(start, stop):
        if width == two:
            for row in range(groups[group], groups[group + 1]):
                target[two * row] += scale * diagonal[row] * source[two * row]
                target[two * row + one] += scale * diagonal[row] * source[two * row + one]
        else:
            for row in range(groups[group], groups[group + 1]):
                factor = scale * diagonal[row]
                for c in range(row * width, (row + one) * width):
                    target[c] += factor * source[c]
        for run in range(pointers[k, group], pointers[k, group + 1]):
            own, other, length = runs[run, 0] * width, runs[run, 1] * width, runs[run, 2] * width
            real, imaginary = scale * values[run].real, scale * values[run].imag
            if imaginary:
                for c in range(length // two):
                    x, y = source[other + two * c], source[other + two * c + one]
                    target[own + two * c] += real * x - imaginary * y
                    target[own + two * c + one] += real * y + imaginary * x
            else:
                for c in range(length):
                    target[own + c] += real * source[other + c]


def _add_image(parts: Any, k: int, scale: float, source: Any, target: Any) -> None:
    """Add scale·H_k·source to the target. Uncompiled, each part is a function that does so."""
    parts[k](scale, source, target)


@overload(_add_image)
def _add_stored_image(parts, k, scale, source, target):  # type: ignore[no-untyped-def]
    def add(parts, k, scale, source, target):  # type: ignore[no-untyped-def]
        add_groups(np.int64(0), len(parts[1]) - 1, parts, k, scale, source, target)

    return add


@_fast
def _choose_step(
    powers: Any, x: float, rest: float, half: float, radii: Any, phase: float, weights: Any
) -> float:
    """The longest step within ``rest`` over which the bound on the terms grows by about e^phase.

    It expands the polynomials about ``x`` into ``weights``, on a piece of width 2·``half``.
    """
    parts, terms = powers.shape
    rate = 0.0
    for k in range(parts):
        for j in range(terms):
            weights[k, j] = powers[k, j]
        for low in range(terms - 1):
            for j in range(terms - 2, low - 1, -1):
                weights[k, j] += x * weights[k, j + 1]
        rate += abs(weights[k, 0]) * radii[k]
    step = rest if rate * abs(rest) <= phase else math.copysign(phase / rate, rest)
    while abs(step) > 1e-300:
        # The growth over twice the step tells whether the high powers will hold the series back.
        growth, power = 0.0, 2 * abs(step)
        for j in range(terms):
            for k in range(parts):
                growth += abs(weights[k, j]) * radii[k] * power / (j + 1)
            power *= 2 * abs(step) / half
        if growth <= 2.2 * phase:
            return step
        step *= 0.9
    return 0.0


@_fast
def _choose_order(
    step: float, half: float, radii: Any, error: float, weights: Any, degrees: Any, bounds: Any
) -> int:
    """How many terms a step needs. It scales the weights to the step, and finds their degrees."""
    parts, terms = weights.shape
    rates, sizes = bounds[_MAX_ORDER:], bounds
    for j in range(terms):
        rates[j] = 0.0
    for k in range(parts):
        power, degrees[k] = step, -1
        for j in range(terms):
            weights[k, j] *= power
            power *= step / half
            rates[j] += abs(weights[k, j]) * radii[k]
            if abs(weights[k, j]) * radii[k] > error / parts:
                degrees[k] = j
    sizes[0], order, small = 1.0, 0, 0
    while order < _MAX_ORDER - 1 and small < terms:
        size = 0.0
        for j in range(min(order + 1, terms)):
            size += rates[j] * sizes[order - j]
        order += 1
        sizes[order] = size / order
        small = small + 1 if sizes[order] < error / 64 else 0
    tail = sizes[order]
    while order and tail <= error:
        order -= 1
        tail += sizes[order]
    return order


@_fast
def _mix(weights: Any, degree: int, terms: Any, n: int, mixed: Any) -> None:
    """Σ_j weights[j]·ψ_{n−j}, where the latest terms are kept in a ring."""
    a, b, u, v = terms[n % len(terms)], terms[(n - 1) % len(terms)], weights[0], weights[1]
    for i in range(len(mixed)):
        mixed[i] = u * a[i] + v * b[i]
    for j in range(2, degree + 1, 2):
        other = min(j + 1, degree)
        a, b = terms[(n - j) % len(terms)], terms[(n - other) % len(terms)]
        u, v = weights[j], weights[other] * (other - j)
        for i in range(len(mixed)):
            mixed[i] += u * a[i] + v * b[i]


@_fast
def _add_term(image: Any, scale: float, term: Any, total: Any) -> None:
    """Make the term −i·scale·image, add it to the total, and clear the image."""
    for i in range(len(image) // 2):
        x, y = scale * image[2 * i + 1], -scale * image[2 * i]
        term[2 * i], term[2 * i + 1] = x, y
        total[2 * i] += x
        total[2 * i + 1] += y
        image[2 * i] = image[2 * i + 1] = 0.0


@_fast
def _turn(source: Any, angle: float, target: Any) -> None:
    """Write e^{−i·angle}·source into the target."""
    cos, sin = math.cos(angle), math.sin(angle)
    for i in range(len(source) // 2):
        x, y = source[2 * i], source[2 * i + 1]
        target[2 * i] = cos * x + sin * y
        target[2 * i + 1] = cos * y - sin * x


@_fast
def _probe(term: Any, scale: float, rows: Any, probed: Any) -> None:
    """Add scale·term, on some rows, to ``probed``."""
    width = np.uint64(probed.shape[1])
    for i in range(len(rows)):
        for c in range(width):
            probed[i, c] += scale * term[rows[i] * width + c]


@_fast
def _leak(total: Any, rows: Any, outflows: Any, probed: Any, leaks: Any) -> float:
    """How fast amplitude would leave from each row of the edge, and from all. It clears a probe."""
    width, whole = np.uint64(probed.shape[1]), 0.0
    for i in range(len(rows)):
        weight = 0.0
        for c in range(width):
            weight += total[rows[i] * width + c] ** 2 + probed[i, c] ** 2
            probed[i, c] = 0.0
        leaks[i] = outflows[i] * math.sqrt(weight / 2)
        whole += leaks[i] ** 2
    return math.sqrt(whole)


@_fast
def march(
    time: float,
    end: float,
    piece: int,
    steps: int,
    block: Any,
    parts: Any,
    drives: Any,
    edge: Any,
    limits: Any,
    scratch: Any,
) -> tuple[float, int]:
    """Take the block some ``steps`` towards ``end``. Return its time, and why it stopped there.

    ``march.py_func`` does the same with parts that Python applies.

    Args:
        time: The time of the block.
        end: The time to stop at.
        piece: A piece of the drives that holds ``time``.
        steps: The most steps to take.
        block: The vectors.
        parts: Each H_k, less the centre of its spectrum.
        drives: The edges and powers of the `Pieces`, and the centre and radius of each spectrum.
        edge: The rows that H couples to states outside the block, how strongly, and room for
            `_probe` and `_leak`.
        limits: The phase of a step, and the series' error and the leak for a unit of time.
        scratch: The ring of terms, three more blocks, of which the last is zero, and room for
            `_choose_order`.
    """
    edges, powers, centres, radii = drives
    rows, outflows, probed, leaks = edge
    phase, error, leak = limits
    terms, total, mixed, image, weights, degrees, bounds = scratch
    forwards = end > time
    while time != end and steps:
        stop = min(edges[piece + 1], end) if forwards else max(edges[piece], end)
        if time == stop:
            piece += 1 if forwards else -1
            continue
        half = (edges[piece + 1] - edges[piece]) / 2
        x = (time - edges[piece]) / half - 1
        step = _choose_step(powers[piece], x, stop - time, half, radii, phase, weights)
        later = stop if step == stop - time else time + step
        if later == time or abs(later - time) > 1.1 * abs(step):
            return time, STALLED
        step = later - time
        allowed = max(error * abs(step), 1e-17)
        order = _choose_order(step, half, radii, allowed, weights, degrees, bounds)
        _turn(block, 0.0, terms[0])
        _turn(block, 0.0, total)
        power = 1.0
        _probe(total, power, rows, probed)
        for n in range(order):
            for k in range(len(radii)):
                if n and degrees[k] > 0:
                    _mix(weights[k], min(degrees[k], n), terms, n, mixed)
                    _add_image(parts, k, 1.0, mixed, image)
                elif degrees[k] >= 0:
                    _add_image(parts, k, weights[k, 0], terms[n % len(terms)], image)
            term, power = terms[(n + 1) % len(terms)], power * _PROBE
            _add_term(image, 1 / (n + 1), term, total)
            _probe(term, power, rows, probed)
        if _leak(total, rows, outflows, probed, leaks) > leak:
            return time, LEAKED
        angle = 0.0
        for k in range(len(radii)):
            for j in range(weights.shape[1]):
                angle += centres[k] * weights[k, j] / (j + 1)
        _turn(total, angle, block)
        time, steps = later, steps - 1
    return time, PAUSED


def bounds_room(terms: int) -> np.ndarray:
    """The ``bounds`` of `_choose_order`, for polynomials with this many terms."""
    return np.empty(_MAX_ORDER + terms)
