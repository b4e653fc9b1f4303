"""The kernel that runs a whole list of operations on eight small states at once.

Each state has a SIMD lane. An operation's *numbers* differ from lane to lane, and its tables do
not. The amplitude of row r for spectator s lies at ``integers[bases + s] + integers[rows + r]``.
"""

from __future__ import annotations

import functools
import math
from typing import Any

import numba
import numpy as np

from shared_core.basics.angles import SNAP_TOLERANCE
from shared_core.basics.linalg.chebyshev import bessel_order
from shared_core.basics.runtime import jit
from shared_core.engines.dense.lanes import (
    LANES,
    add,
    imaginary_scaled,
    load,
    product,
    scaled,
    squared,
    store,
    times,
    zero,
)

SCALE, MOVE, MIX, PROBE, PHASE, WAVE, LEAK = range(7)

# An operation acts on ``count`` blocks of ``size`` rows, for each of its ``spectators``. Each block
# has ``lines`` lines of ``entries``, ``stride`` after those of the last. A row takes the one of
# ``levels`` phases that its ``index`` names. ``number`` is the first of its ``numbers``, and
# ``square`` the first of the squared errors of its ``rotors``. The other fields point into tables.
_FIELDS = (
    "kind spectators bases count size rows lines stride entries levels index weights numbers "
    "number rotors square shares"
)
OPERATION = np.dtype([(name, np.int64) for name in _FIELDS.split()])

# A Gauss–Legendre rule on [0, 1], which is exact to rounding for up to this many turns.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
TURNS_PER_PIECE = 2.0
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, -1, -1))
# As in `jacobi_anger`, smaller Bessel amplitudes are left out.
_NEGLIGIBLE = 1e-17
# A convolution makes this many outputs at a time.
_OUTPUTS = 4

_u = numba.uint64
# Nothing here allocates, and counting references would cost more than a short operation does.
_OPTIONS: dict[str, Any] = {"fastmath": {"contract", "nsz"}, "error_model": "numpy", "_nrt": False}
_part = functools.partial(numba.njit, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)
_kernel: Any = functools.partial(jit.kernel, **_OPTIONS)
_inline = _part(forceinline=True)
_bessel_order = _part(bessel_order)


@_inline
def _phased(factor: complex, value: Any) -> Any:
    return add(scaled(factor.real, value), imaginary_scaled(factor.imag, value))


@_part
def _cis(turns: np.ndarray, factors: np.ndarray, count: int) -> None:
    """e^{2πi·turns}. As with `exact_turns`, what is nearly a quarter turn is exactly one."""
    for i in range(_u(count)):
        quarters = np.rint(4 * turns[i])
        rest = turns[i] - quarters / 4
        x = rest * math.tau if abs(rest) > SNAP_TOLERANCE * abs(turns[i]) else 0.0
        sine = cosine = 0.0
        for k in range(len(_SINE)):
            sine, cosine = sine * (x * x) + _SINE[k], cosine * (x * x) + _COSINE[k]
        sine *= x
        quarters -= 4 * np.rint(quarters / 4)
        real, imaginary = 1 - abs(quarters), quarters * (2 - abs(quarters))
        factors[i] = complex(cosine * real - sine * imaginary, sine * real + cosine * imaginary)


@_inline
def _blame(op: Any, block: int, square: Any, reals: np.ndarray, sums: np.ndarray) -> None:
    """Divide a block's squared error among the rotors."""
    for rotor in range(op.rotors):
        share = reals[_u(op.shares + block * op.rotors + rotor)]
        store(sums, rotor * LANES, add(load(sums, rotor * LANES), scaled(share, square)))


@_inline
def _line(entries: np.ndarray, at: int, held: np.ndarray, size: int) -> Any:
    real, imaginary = zero(), zero()
    for k in range(size):
        entry, value = entries[_u(at + k)], load(held, k * LANES)
        real, imaginary = (
            add(real, scaled(entry.real, value)),
            add(imaginary, scaled(entry.imag, value)),
        )
    return add(real, imaginary_scaled(1.0, imaginary))


@_part
def _blocks(op: Any, weight: float, state: np.ndarray, tables: Any, scratch: Any) -> None:
    """Move or mix the rows of each block, or add the square of its product with a matrix.

    For a `LEAK`, the rows first take the phases that are in the scratch arrays.
    """
    (integers, reals, entries), (held, _, factors, sums, _) = tables, scratch
    for spectator in range(op.spectators):
        base = integers[_u(op.bases + spectator)]
        for block in range(op.count):
            rows, index = op.rows + block * op.size, op.index + block * op.size
            for k in range(op.size):
                value = load(state, base + integers[_u(rows + k)])
                if op.kind == LEAK:
                    value = product(load(factors, integers[_u(index + k)]), value)
                store(held, k * LANES, value)
            square = zero()
            for i in range(op.lines):
                if op.kind == MOVE:
                    value = load(held, integers[_u(index + i)])
                else:
                    value = _line(
                        entries, op.entries + block * op.stride + i * op.size, held, op.size
                    )
                if op.rotors:
                    square = add(square, squared(value))
                else:
                    store(state, base + integers[_u(rows + i)], value)
            _blame(op, block, scaled(weight, square), reals, sums)


@_part
def _pairs(op: Any, state: np.ndarray, tables: Any) -> None:
    """A `MIX` of blocks of two rows, the commonest by far."""
    integers, _, entries = tables
    for block in range(op.count):
        at, rows = op.entries + block * op.stride, op.rows + 2 * block
        a, b, c, d = entries[_u(at)], entries[_u(at + 1)], entries[_u(at + 2)], entries[_u(at + 3)]
        for spectator in range(op.spectators):
            base = integers[_u(op.bases + spectator)]
            low, high = base + integers[_u(rows)], base + integers[_u(rows + 1)]
            first, second = load(state, low), load(state, high)
            store(state, low, add(_phased(a, first), _phased(b, second)))
            store(state, high, add(_phased(c, first), _phased(d, second)))


@_part
def _diagonal(op: Any, state: np.ndarray, tables: Any, factors: np.ndarray) -> None:
    integers, _, entries = tables
    for spectator in range(op.spectators):
        base = integers[_u(op.bases + spectator)]
        for k in range(op.count * op.size):
            at = base + integers[_u(op.rows + k)]
            if op.kind == SCALE:
                store(state, at, _phased(entries[_u(op.entries + k)], load(state, at)))
            else:
                factor = load(factors, integers[_u(op.index + k)])
                store(state, at, product(factor, load(state, at)))


@_part
def _turns(op: Any, fraction: float, numbers: np.ndarray, reals: np.ndarray, scratch: Any) -> None:
    """Each level's phase: a constant, and a weight for ``fraction`` of each number."""
    _, _, factors, _, turns = scratch
    for level in range(op.levels):
        for lane in range(LANES):
            turns[_u(level * LANES + lane)] = reals[_u(op.weights + level)]
    for k in range(op.numbers):
        for level in range(op.levels):
            weight = fraction * reals[_u(op.weights + (k + 1) * op.levels + level)]
            for lane in range(LANES):
                turns[_u(level * LANES + lane)] += weight * numbers[_u(op.number + k), lane]
    _cis(turns, factors, op.levels * LANES)


@_part
def _phase_slopes(op: Any, state: np.ndarray, tables: Any, slopes: np.ndarray) -> None:
    """2 Im⟨λ|G|ψ⟩ for the generator G of each number, with ψ and λ in the first two lanes."""
    integers, reals, _ = tables
    for k in range(op.count * op.size):
        overlap, row = 0.0, integers[_u(op.rows + k)]
        for spectator in range(op.spectators):
            at = row + integers[_u(op.bases + spectator)]
            overlap += (state[_u(at + 1)].conjugate() * state[_u(at)]).imag
        level = op.weights + integers[_u(op.index + k)] // LANES
        for j in range(op.numbers):
            slopes[_u(op.number + j)] += (
                2 * math.tau * overlap * reals[_u(level + (j + 1) * op.levels)]
            )


@_part
def _bessel(arguments: np.ndarray, rate: float, ratios: np.ndarray, taps: np.ndarray) -> int:
    """Put J_k(rate·argument) for each lane in ``taps``, from k = −reach on, and return the reach.

    The ratios J_k/J_{k−1} are stable downwards, and J₀ + 2J₂ + 2J₄ + … = 1 fixes the scale.
    """
    largest = 0.0
    for lane in range(LANES):
        largest = max(largest, abs(rate * arguments[lane]))
    top = _bessel_order(largest)
    for lane in range(LANES):
        ratios[lane] = 1.0
        ratios[_u((top + 1) * LANES + lane)] = 0.0
    for k in range(top, 0, -1):
        for lane in range(LANES):
            x = rate * arguments[lane]
            divisor = 2 * k - x * ratios[_u((k + 1) * LANES + lane)]
            ratios[_u(k * LANES + lane)] = x / (divisor if divisor else 1e-30)
    for k in range(top):
        for lane in range(LANES):
            ratios[_u((k + 1) * LANES + lane)] *= ratios[_u(k * LANES + lane)]
    scales = ratios[(top + 1) * LANES :]
    for k in range(top // 2, 0, -1):
        for lane in range(LANES):
            scales[lane] += ratios[_u(2 * k * LANES + lane)]
    for lane in range(LANES):
        scales[lane] = 1 / (1 + 2 * scales[lane])
    reach, largest = top + 1, 0.0
    while reach > 1 and largest <= _NEGLIGIBLE:
        reach -= 1
        for lane in range(LANES):
            largest = max(largest, abs(ratios[_u(reach * LANES + lane)] * scales[lane]))
    middle = (reach + _OUTPUTS) * LANES
    for k in range(reach + 1):
        for lane in range(LANES):
            tap = ratios[_u(k * LANES + lane)] * scales[lane]
            taps[_u(middle + k * LANES + lane)] = complex(tap, tap)
    for k in range(1, reach + _OUTPUTS + 1):
        value = load(taps, middle + k * LANES) if k <= reach else zero()
        store(taps, middle + k * LANES, value)
        store(taps, middle - k * LANES, scaled(-1.0 if k & 1 else 1.0, value))
    return reach


@_part
def _convolve(held: np.ndarray, size: int, taps: np.ndarray, reach: int, line: np.ndarray) -> None:
    """The infinite rotor's kick of a chain, from ``reach`` sites before it to as many after."""
    for first in range(0, size + 2 * reach, _OUTPUTS):
        a, b, c, d = zero(), zero(), zero(), zero()
        for site in range(max(first - 2 * reach, 0), min(first + _OUTPUTS, size)):
            value, at = load(held, site * LANES), (first - site + _OUTPUTS) * LANES
            a = add(a, times(load(taps, at), value))
            b = add(b, times(load(taps, at + LANES), value))
            c = add(c, times(load(taps, at + 2 * LANES), value))
            d = add(d, times(load(taps, at + 3 * LANES), value))
        store(line, first * LANES, a)
        store(line, (first + 1) * LANES, b)
        store(line, (first + 2) * LANES, c)
        store(line, (first + 3) * LANES, d)


@_part
def _reflect(line: np.ndarray, size: int, reach: int, images: np.ndarray) -> Any:
    """Gather the negated mirror images of what passed the walls, and return its square."""
    for site in range(size):
        store(images, site * LANES, zero())
    square = zero()
    for way in (-1, 1):
        start = -1 if way < 0 else size
        site, step, sign = start, way, 1.0
        for outside in range(start, start + way * reach, way):
            value = load(line, (outside + reach) * LANES)
            square = add(square, squared(value))
            if 0 <= site < size:
                image = scaled(-sign if (outside - site) & 2 else sign, value)
                store(images, site * LANES, add(load(images, site * LANES), image))
            else:
                step, sign = -step, -sign
            site += step
    return square


@_part
def _wave(
    op: Any, state: np.ndarray, numbers: np.ndarray, tables: Any, scratch: Any, slopes: np.ndarray
) -> None:
    """A cosine between hard walls, with its exact error, as in `truncation.cosine_errors`.

    Each site is read with a phase that makes the Bessel amplitudes real.
    """
    (integers, reals, entries), (held, line, taps, sums, ratios) = tables, scratch
    rate, size = reals[_u(op.weights)], op.size
    reach = _bessel(numbers[_u(op.number)], rate, ratios, taps)
    for spectator in range(op.spectators):
        base = integers[_u(op.bases + spectator)]
        for block in range(op.count):
            rows = op.rows + block * size
            for k in range(size):
                value = load(state, base + integers[_u(rows + k)])
                store(held, k * LANES, _phased(entries[_u(op.entries + k)].conjugate(), value))
            if len(slopes):
                slope = 0.0
                for k in range(_u(0), _u((size - 1) * LANES), _u(LANES)):
                    slope += (held[k + _u(1)].conjugate() * held[k + _u(LANES)]).real
                    slope -= (held[k + _u(LANES + 1)].conjugate() * held[k]).real
                slopes[_u(op.number)] += rate * slope
            _convolve(held, size, taps, reach, line)
            square = _reflect(line, size, reach, held)
            for k in range(size):
                image = load(held, k * LANES)
                square = add(square, squared(image))
                value = add(load(line, (k + reach) * LANES), image)
                store(
                    state,
                    base + integers[_u(rows + k)],
                    _phased(entries[_u(op.entries + k)], value),
                )
            _blame(op, block, square, reals, sums)


@_kernel
def run(
    operations: np.ndarray,
    tables: tuple[np.ndarray, np.ndarray, np.ndarray],
    states: np.ndarray,
    numbers: np.ndarray,
    squares: np.ndarray,
    slopes: np.ndarray,
    state: np.ndarray,
    scratch: tuple[np.ndarray, ...],
) -> None:
    """Apply the operations to each row of ``states``, and add up their ``squares``.

    ``numbers`` and ``squares`` have the shape (groups of eight states, columns, 8). Unless
    ``slopes`` is empty, the two states are ψ and λ, and it gains the derivative by each number.
    """
    reals, sums = tables[1], scratch[3]
    for group in range(len(numbers)):
        own, first = numbers[group], group * LANES
        used = min(len(states) - first, LANES)
        for row in range(states.shape[1]):
            store(state, row * LANES, zero())
            for lane in range(used):
                state[_u(row * LANES + lane)] = states[_u(first + lane), _u(row)]
        for place in range(len(operations)):
            op = operations[place]
            for rotor in range(op.rotors):
                store(sums, rotor * LANES, zero())
            if op.kind == WAVE:
                _wave(op, state, own, tables, scratch, slopes)
            elif op.kind == LEAK:
                # Duhamel's bound t∫‖Bψ(s)‖²ds, in the eigenbasis of the generator.
                longest = 0.0
                for lane in range(LANES):
                    longest = max(longest, abs(own[_u(op.number), lane]))
                ends = op.weights + op.levels, op.weights + 2 * op.levels - 1
                pieces = int(longest * (reals[ends[1]] - reals[ends[0]]) / TURNS_PER_PIECE) + 1
                for piece in range(pieces):
                    for node in range(len(_NODES)):
                        _turns(op, (piece + _NODES[node]) / pieces, own, reals, scratch)
                        _blocks(op, _WEIGHTS[node] / pieces, state, tables, scratch)
            elif op.kind in (SCALE, PHASE):
                _turns(op, 1.0, own, reals, scratch)
                if len(slopes) and op.kind == PHASE:
                    _phase_slopes(op, state, tables, slopes)
                _diagonal(op, state, tables, scratch[2])
            elif op.kind == MIX and op.size == 2:
                _pairs(op, state, tables)
            else:
                _blocks(op, 1.0, state, tables, scratch)
            for rotor in range(op.rotors):
                for lane in range(LANES):
                    square = sums[_u(rotor * LANES + lane)]
                    time = own[_u(op.number), lane] if op.kind == LEAK else 1.0
                    squares[group, _u(op.square + rotor), lane] += (
                        square.real + square.imag
                    ) * time**2
        for lane in range(used):
            for row in range(states.shape[1]):
                states[_u(first + lane), _u(row)] = state[_u(row * LANES + lane)]
