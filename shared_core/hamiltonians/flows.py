"""Ways to take a vector from one time to another. Each may overwrite the one that it is given."""

from __future__ import annotations

import gc
import math
import weakref
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.integrate import DOP853
from scipy.linalg import eigh

from shared_core.basics.linalg.chebyshev import bessel_order, jacobi_anger
from shared_core.basics.runtime import memory
from shared_core.hamiltonians.projected import Projected
from shared_core.hamiltonians.space import Space
from shared_core.hamiltonians.terms import Hamiltonian

Flow: TypeAlias = Callable[[np.ndarray, float, float], np.ndarray]
# Told of each stretch of time that has been covered.
Advance: TypeAlias = Callable[[float], None]

_MAX_DENSE_SIZE = 4096
# A call from Python costs as much as this many multiplications.
_CALL_COST = 10_000
# A phase of this size is rounded to a thousandth of a radian.
_MAX_PHASE = 1e13
_MAX_STEPS = 1e10
# Dead solvers with vectors this small can be left to Python's own collections.
_SMALL_VECTOR_BYTES = 2**12
_STEP_TOLERANCE = 1e-12
_JUMP_SLACKS = (1e2, 1e4)
CHEBYSHEV_VECTORS = 3
DRIVEN_VECTORS = 28


def constant_flow(operator: Projected, spans: np.ndarray, advance: Advance) -> Flow:
    """The cheaper way to cover these stretches of time under a constant Hamiltonian."""
    size, (low, high) = operator.space.size, operator.bounds()
    if (phase := spans.sum() * (high - low) / 2) > _MAX_PHASE:
        raise ValueError(
            f"times span {spans.sum():.3g}, which turns the phases by {phase:.3g} radians, and "
            "rounding would swamp them; ask for earlier times, or lower the cutoffs"
        )
    products = sum(bessel_order(span * (high - low) / 2) for span in spans)
    quicker = size**3 + 2 * len(spans) * size**2 < products * (operator.entries + _CALL_COST)
    if quicker and size <= _MAX_DENSE_SIZE and memory.fits(4 * memory.AMPLITUDE_BYTES * size**2):
        return _eigenbasis_flow(operator, advance)
    return _chebyshev_flow(operator, (low + high) / 2, (high - low) / 2 or 1.0, advance)


def _eigenbasis_flow(operator: Projected, advance: Advance) -> Flow:
    energies, modes = eigh(operator.matrix().toarray(), driver="evd")
    modes = modes.astype(complex)

    def flow(vector: np.ndarray, start: float, end: float) -> np.ndarray:
        advance(abs(end - start))
        return modes @ (np.exp(-1j * (end - start) * energies) * (vector.conj() @ modes).conj())

    return flow


def _chebyshev_flow(operator: Projected, centre: float, radius: float, advance: Advance) -> Flow:
    """It holds three vectors, where a Krylov space would hold dozens."""
    from shared_core.basics.linalg.vectors import add_scaled

    def flow(current: np.ndarray, start: float, end: float) -> np.ndarray:
        series = np.exp(-1j * (end - start) * centre) * jacobi_anger((end - start) * radius)
        total, previous = series[0] * current, np.zeros_like(current)
        for order, coefficient in enumerate(series[1:]):
            scale = (2 if order else 1) / radius
            np.negative(previous, out=previous)
            add_scaled(previous, complex(-scale * centre), current)
            operator.accumulate(scale, current, previous)
            add_scaled(total, 2 * coefficient, previous)
            previous, current = current, previous
            advance(abs(end - start) / (len(series) - 1))
        return total

    return flow


def check_steps(
    h: Hamiltonian, space: Space, vector: np.ndarray, duration: float, max_step: float
) -> None:
    """Refuse a driven evolution that would never end. A step covers a radian at best."""
    energy = float(np.linalg.norm(Projected(h.parts[0], space)(vector)))
    if duration and (steps := duration * max(energy, 1 / max_step)) > _MAX_STEPS:
        raise ValueError(
            f"times span {duration:.3g}, which takes over {steps:.3g} steps at energies near "
            f"{energy:.3g} with max_step={max_step:.3g}; ask for earlier times or longer steps"
        )


class _Point(NamedTuple):
    """How far a driven evolution has come, and a good length for its next step."""

    time: float
    vector: np.ndarray
    step: float | None


def driven_flow(
    h: Hamiltonian, space: Space, max_step: float, stops: np.ndarray, advance: Advance
) -> Flow:
    """Adaptive Runge–Kutta steps of order 8, none of which passes one of the ascending stops."""
    parts = [(k, Projected(part, space)) for k, part in enumerate(h.parts) if part.terms]
    # SciPy measures errors as a root mean square.
    tolerance = _STEP_TOLERANCE / math.sqrt(space.size)

    def derivative(time: float, vector: np.ndarray) -> np.ndarray:
        image, coefficients = np.zeros_like(vector), h.coefficients(time)
        for k, part in parts:
            part.accumulate(coefficients[k], vector, image)
        image *= -1j
        return image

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

    def flow(vector: np.ndarray, start: float, end: float) -> np.ndarray:
        point = _Point(start, vector, None)
        between = stops[(min(start, end) < stops) & (stops < max(start, end))]
        for stop in (*(between if start < end else between[::-1]), end):
            while point.time != stop:
                if (point := leg(point, stop)).time != stop:
                    point = past_jump(point, stop)
        return point.vector / np.linalg.norm(point.vector)

    return flow
