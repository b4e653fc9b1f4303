"""The exponential of one cosine between hard walls, in closed form.

cos(s·θ + δ) links each ℓ only to ℓ ± s, so a window falls apart into open chains. The matrix of
a chain depends on its length alone, and a sine transform diagonalizes it.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from shared_core.actions.local import Band, Blocks, Family, ImplicitFamily
from shared_core.basics.linalg.chebyshev import bessel_order, jacobi_anger
from shared_core.basics.windows import Windows, shape_of
from shared_core.operators.algebra import IDENTITY, Operator

# A longer chain is not stored as a matrix.
_MAX_MATRIX = 128
# For a kick that reaches further, the sine transform is faster than a convolution.
_MAX_REACH = 96


class Wave(NamedTuple):
    """constant + amplitude·cos(steps·θ + δ), with ``twist`` = e^{iδ}."""

    constant: float
    amplitude: float
    twist: complex
    steps: tuple[int, ...]


def as_wave(generator: Operator) -> Wave | None:
    """The generator as a `Wave`, if it is one. It must be Hermitian and act on all its rotors."""
    terms = dict(generator.terms)
    constant = terms.pop(IDENTITY, 0j).real
    if len(terms) != 2 or any(m.paulis or any(f.power for f in m.factors) for m in terms):
        return None
    monomial, coefficient = max(terms.items(), key=lambda term: term[0])
    steps = tuple(factor.shift for factor in monomial.factors)
    return Wave(constant, 2 * abs(coefficient), coefficient / abs(coefficient), steps)


def chain_rows(steps: tuple[int, ...], shape: tuple[int, ...]) -> list[np.ndarray]:
    """For each length, the rows of the chains of that length, in the direction of ``steps``."""
    if any(abs(step) >= length for step, length in zip(steps, shape, strict=True)):
        return [np.arange(math.prod(shape))[:, None]]
    stride = sum(step * math.prod(shape[axis + 1 :]) for axis, step in enumerate(steps))
    starts = np.zeros(shape, dtype=bool)
    for axis, step in enumerate(steps):
        np.moveaxis(starts, axis, 0)[slice(step) if step > 0 else slice(step, None)] = True
    first = np.flatnonzero(starts)
    ahead = (
        (length - 1 - place if step > 0 else place) // abs(step)
        for place, step, length in zip(np.unravel_index(first, shape), steps, shape, strict=True)
    )
    lengths = functools.reduce(np.minimum, ahead) + 1
    return [
        first[lengths == n, None] + np.arange(0, stride * n, stride) for n in np.unique(lengths)
    ]


def lower_wave(wave: Wave, time: float, windows: Windows) -> Blocks:
    """exp(−i·time·wave), with the wave projected on the windows."""
    families: list[Family | ImplicitFamily] = []
    for rows in chain_rows(wave.steps, shape_of(windows)):
        length = rows.shape[1]
        if length > _MAX_MATRIX:
            transform = functools.partial(_long_chain, wave, time)
            families.append(ImplicitFamily(rows, transform, band=_band(wave, time, length)))
        elif length > 1 or wave.constant:
            families.append(Family(rows, chain_matrix(wave, time, length)[None]))
    return Blocks(tuple(families))


def _mode_phases(wave: Wave, time: float, length: int) -> np.ndarray:
    # The sine keeps the spectrum exactly symmetric about zero.
    modes = np.sin(np.pi * (length - 1 - 2 * np.arange(length)) / (2 * (length + 1)))
    return np.exp(-1j * time * wave.amplitude * modes)


def twists(wave: Wave, sites: np.ndarray) -> np.ndarray:
    """e^{inδ} at some sites n of a chain."""
    if wave.twist == 1:
        return np.ones(len(sites))
    return np.exp(1j * np.angle(wave.twist) * sites)


def chain_matrix(wave: Wave, time: float, length: int) -> np.ndarray:
    """The unitary of one chain."""
    sites = np.arange(1, length + 1)
    sines = np.sin(np.pi * (np.outer(sites, sites) % (2 * length + 2)) / (length + 1))
    matrix = (sines * _mode_phases(wave, time, length)) @ sines * (2 / (length + 1))
    # Entries an even distance apart are real, and the others imaginary, but for rounding.
    matrix = np.where((sites[:, None] + sites) % 2, 1j * matrix.imag, matrix.real)
    twist = twists(wave, np.arange(length))
    return np.exp(-1j * time * wave.constant) * twist[:, None] * matrix * twist.conj()


def _is_banded(wave: Wave, time: float, length: int) -> bool:
    return bessel_order(time * wave.amplitude) < min(length, _MAX_REACH)


def _band(wave: Wave, time: float, length: int) -> Band | None:
    if not _is_banded(wave, time, length):
        return None
    taps = jacobi_anger(time * wave.amplitude) * np.exp(-1j * time * wave.constant)
    twist = twists(wave, np.arange(len(taps)))
    return Band(np.concatenate([(taps * twist)[:0:-1], taps * twist.conj()]), -(twist**2) + 0j)


def _long_chain(wave: Wave, time: float, blocks: np.ndarray) -> np.ndarray:
    length = blocks.shape[1]
    twist = twists(wave, np.arange(length))[:, None]
    plain = blocks if wave.twist == 1 else blocks * twist.conj()
    if _is_banded(wave, time, length):
        result = _by_images(jacobi_anger(time * wave.amplitude), plain)
    else:
        from scipy.fft import dst

        modes = dst(plain, 1, axis=1, norm="ortho") * _mode_phases(wave, time, length)[:, None]
        result = dst(modes, 1, axis=1, norm="ortho", overwrite_x=True)
    if wave.constant or wave.twist != 1:
        result *= np.exp(-1j * time * wave.constant) * twist
    return result


def _by_images(taps: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """Convolve with the infinite rotor's Bessel amplitudes. A wall acts as a negated mirror."""
    reach = len(taps) - 1
    lines = blocks.swapaxes(1, 2)
    wall = np.zeros((*lines.shape[:2], 1))
    left, right = lines[..., : reach - 1][..., ::-1], lines[..., ::-1][..., : reach - 1]
    padded = np.concatenate([-left, wall, lines, wall, -right], axis=-1)
    mixed = np.convolve(padded.ravel(), np.concatenate([taps[:0:-1], taps]), "same")
    return mixed.reshape(padded.shape)[..., reach:-reach].swapaxes(1, 2)
