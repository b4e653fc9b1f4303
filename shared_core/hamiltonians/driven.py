"""Evolve a vector under a driven Hamiltonian, by adaptive steps that miss no short pulse."""

from __future__ import annotations

import gc
import math
import weakref
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.integrate import DOP853

from shared_core.hamiltonians.basis import Basis
from shared_core.hamiltonians.flows import Advance, Flow
from shared_core.hamiltonians.terms import Hamiltonian

# The solver works in this many vectors.
VECTORS = 28
_DEFAULT_STEPS, _MAX_STEPS = 200, 1e10
_STEP_TOLERANCE = 1e-12
_JUMP_SLACKS = (1e2, 1e4)
# Dead solvers with vectors this small can be left to Python's own collections.
_SMALL_VECTOR_BYTES = 2**12
# A drive costs far less than a product with a state, so it can be looked at far more often.
_SAMPLES = 2**15
# Differences below this share of a drive's peak are rounding.
_NOISE = 1e-11


def _bends(values: np.ndarray) -> np.ndarray:
    """The places where the curvature peaks, as it does at a pulse on any smooth background."""
    third = np.diff(values, 3)
    turns = np.sign(third[:-1]) != np.sign(third[1:])
    return 2 + np.flatnonzero(turns & (np.abs(np.diff(third)) > _NOISE * np.abs(values).max()))


class Pulses(NamedTuple):
    """Ascending times at which steps must end to meet every pulse, and the peak of each drive."""

    stops: np.ndarray
    peaks: np.ndarray


def find_pulses(h: Hamiltonian, listed: np.ndarray) -> Pulses:
    """Scan the drives, from the earliest of some times to the latest, for what steps could skip."""
    times = np.linspace(listed.min(), listed.max(), _SAMPLES + 1)
    # The end values are repeated, so that a pulse next to an end has a bend too.
    drives = np.pad(h.drives_at(times.tolist()), [(0, 0), (2, 2)], mode="edge")
    places = [_bends(part) - 2 for values in drives for part in (values.real, values.imag)]
    peaks = np.abs(np.hstack([drives, h.drives_at(listed.tolist())])).max(axis=1)
    return Pulses(times[np.unique(np.concatenate(places))], peaks)


def longest_step(
    h: Hamiltonian, basis: Basis, vector: np.ndarray, duration: float, max_step: float | None
) -> float:
    """The user's ``max_step`` or its default, unless the evolution would never end."""
    # A step covers a radian at best.
    energy = float(np.linalg.norm(basis.project(h.parts[0])(vector)))
    max_step = max_step or duration / _DEFAULT_STEPS
    if duration and (steps := duration * max(energy, 1 / max_step)) > _MAX_STEPS:
        raise ValueError(
            f"times span {duration:.3g}, which takes over {steps:.3g} steps at energies near "
            f"{energy:.3g} with max_step={max_step:.3g}; ask for earlier times or longer steps"
        )
    return max_step


class _Point(NamedTuple):
    """How far a driven evolution has come, and a good length for its next step."""

    time: float
    vector: np.ndarray
    step: float | None


def driven_flow(
    h: Hamiltonian, basis: Basis, max_step: float, stops: np.ndarray, advance: Advance
) -> Flow:
    """Adaptive Runge–Kutta steps of order 8, none of which passes one of the ascending stops."""
    parts = [(k, basis.project(part)) for k, part in enumerate(h.parts) if part.terms]
    # SciPy measures errors as a root mean square.
    tolerance = _STEP_TOLERANCE / math.sqrt(basis.size)

    def derivative(time: float, vector: np.ndarray) -> np.ndarray:
        image, coefficients = np.zeros_like(vector), h.coefficients(time)
        for k, part in parts:
            part.accumulate(coefficients[k], vector, image)
        image *= -1j
        return image

    # Far out in a pulse's tail SciPy's estimate of the error is 0/0, and it tries a shorter step.
    @np.errstate(invalid="ignore")
    def leg(point: _Point, stop: float, slack: float = 1) -> _Point:
        """As far as one solver gets towards the stop. With some slack it takes a single step."""
        time, vector, step = point
        solver = DOP853(
            derivative,
            time,
            vector,
            stop,
            max_step=max_step,
            rtol=_STEP_TOLERANCE,
            atol=tolerance * slack,
            first_step=step and min(step, abs(stop - time)),
        )
        while solver.status == "running" and solver.step() is None:
            advance(solver.step_size)
            # A step that the stop cut short says little about the next.
            step = solver.step_size if solver.t != stop else max(step or 0, 2 * solver.step_size)
            if slack > 1:
                break
        point, alive = _Point(solver.t, solver.y, step), weakref.ref(solver)
        # The solver refers to itself, so its vectors would pile up until a collection.
        del solver
        for generation in range(3):
            if alive() and vector.nbytes > _SMALL_VECTOR_BYTES:
                gc.collect(generation)
        return point

    def past_jump(point: _Point, stop: float) -> _Point:
        """One looser step, where a drive jumps and the floats near t are too coarse to say when."""
        for slack in _JUMP_SLACKS:
            if (later := leg(point, stop, slack)).time != point.time:
                return later
        raise RuntimeError(
            f"the evolution stalled at t={point.time}, as no step is short enough; check that each "
            "drive of h is bounded there"
        )

    def flow(vector: np.ndarray, start: float, ends: np.ndarray) -> Iterator[np.ndarray]:
        for end in ends:
            point = _Point(start, vector, None)
            between = stops[(min(start, end) < stops) & (stops < max(start, end))]
            for stop in (*(between if start < end else between[::-1]), end):
                while point.time != stop:
                    if (point := leg(point, stop)).time != stop:
                        point = past_jump(point, stop)
            start, vector = end, point.vector / np.linalg.norm(point.vector)
            yield vector

    return flow
