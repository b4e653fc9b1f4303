"""The energies in a state, from phase estimation of a Hamiltonian's evolution."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from shared_core.actions.orbits import Box, orbit
from shared_core.basics import checks
from shared_core.basics.linalg.chebyshev import gershgorin
from shared_core.basics.runtime import memory
from shared_core.basics.runtime.warnings import user_stack_level
from shared_core.basics.windows import finite_windows, window
from shared_core.circuit.circuit import Circuit
from shared_core.engines.api import Method, simulate
from shared_core.engines.outcomes.grid import from_series
from shared_core.gates import Evolution
from shared_core.operators.algebra import Operator, as_hermitian, check_fits, coerced, exact_terms
from shared_core.qpe import protocol
from shared_core.qpe.estimation import check_confidence, normal_quantile
from shared_core.qpe.likelihood import ProbeDensity, signed
from shared_core.qpe.merging import ROUNDING, widened
from shared_core.qpe.peaks import HALF_PEAK, Level, levels
from shared_core.qpe.probes import Probe, cosine_probe
from shared_core.qpe.protocol import Sampler, StateReader, target_state
from shared_core.states.circular import autocorrelation
from shared_core.states.families import momentum_state
from shared_core.states.state import State

# The spectrum fills this share of the circle, so that its two ends stay apart.
_FILLED = 0.9
# One shot of a cosine probe errs by this over L + 1.
_SHOT_ERROR = 1 / (2 * math.sqrt(1 / 3 - 2 / math.pi**2))
# The first cutoff is one at which so few shots would do.
_IDEAL_SHOTS = 100
_FEWEST_SHOTS, _MOST_SHOTS = 1000, 2**20
_SMALLEST_CUTOFF, _LARGEST_CUTOFF = 31, 2**13
# The size of the final state past which more shots replace a larger cutoff.
_AMPLITUDES: dict[Method, int] = {"dense": 2**23, "sparse": 2**19}
# The precision is sought for the heaviest level, and for all of this weight.
_HEAVY = 0.1
# Where levels merge, the cutoff grows by this factor.
_REFINEMENT = 4
# Bounds on the Lanczos steps that look for merged levels. Between them they cost less than the run.
_FEWEST_STEPS, _MOST_STEPS = 300, 1500


@dataclass(frozen=True, eq=False, repr=False)
class EnergyEstimate:
    """The energies that have a weight of 1% or more in a state, heaviest first.

    Attributes:
        energies: The maximum-likelihood energies.
        weights: The probability of each in the state. With `omitted_weight` they add up to 1.
        intervals: A row (low, high) for each energy.
        confidence: The probability that an interval is meant to cover its energy with.
        resolution: The distance at which the peaks of two levels no longer overlap.
        time: The time t of the evolution U = e^{−it(H − E)}, where E is the spectrum's middle.
        probe: The probe.
        shots: How often the circuit was run.
        circuit: That circuit, which does not prepare the state.
    """

    energies: np.ndarray
    weights: np.ndarray
    intervals: np.ndarray
    confidence: float
    resolution: float
    time: float
    probe: Probe
    shots: int
    circuit: Circuit

    @property
    def energy(self) -> float:
        """The heaviest energy."""
        return float(self.energies[0])

    @property
    def interval(self) -> tuple[float, float]:
        """The confidence interval of `energy`."""
        return float(self.intervals[0, 0]), float(self.intervals[0, 1])

    @property
    def omitted_weight(self) -> float:
        """The probability of the levels that are not listed."""
        return max(1 - float(self.weights.sum()), 0.0)

    def __repr__(self) -> str:
        rows = zip(self.energies, self.intervals, self.weights, strict=True)
        parts = (f"{e:.9g} in [{a:.9g}, {b:.9g}] with weight {w:.3g}" for e, (a, b), w in rows)
        rest = f"; weight {self.omitted_weight:.3g} omitted" * (self.omitted_weight > 1e-9)
        return f"<Energies at confidence {self.confidence:g}: {'; '.join(parts)}{rest}>"


def _target(h: Operator, state: Any, read: StateReader | None) -> State:
    if isinstance(state, State):
        check_fits("hamiltonian", h, state.num_qubits, state.num_rotors)
        return target_state(state, state.num_qubits, state.cutoffs, None)
    if h.num_rotors:
        raise TypeError(
            f"state is {checks.brief(state)}, but the hamiltonian acts on rotors; pass a State, "
            "whose cutoffs say where it is cut off"
        )
    hint = ". The hamiltonian sets that number; for idle qubits, pass a State"
    return target_state(state, h.num_qubits, (), read, hint)


class _Spectrum(NamedTuple):
    """Bounds on the energies in a state, and the engine that suits it.

    ``matrix`` is H less the middle of those bounds, on the basis in which the state is ``vector``.
    """

    low: float
    high: float
    method: Method
    matrix: Any
    vector: np.ndarray


def _spectrum(h: Operator, state: State) -> _Spectrum:
    from scipy.sparse import eye_array

    box = Box(state.num_qubits, finite_windows(state.cutoffs, "qpe.energy"))
    if not box.is_searchable:
        raise ValueError(
            f"state is {state}, which is too large for qpe.energy; use fewer wires or lower cutoffs"
        )
    data = state._data.sparse()
    basis, matrix = orbit(h, box, occupied := box.numbers(list(data.labels.T)))
    method: Method = "dense" if box.size <= 8 * len(basis) else "sparse"
    if method == "dense" and len(basis) < box.size:
        basis, matrix = orbit(h, box, np.arange(box.size))
    lows, highs = gershgorin(matrix)
    low, high, vector = float(lows.min()), float(highs.max()), np.zeros(len(basis), complex)
    vector[np.searchsorted(basis, occupied)] = data.values / np.linalg.norm(data.values)
    return _Spectrum(low, high, method, matrix - (low + high) / 2 * eye_array(len(basis)), vector)


def _cutoffs(effort: float, method: Method, size: int) -> list[int]:
    """The probe's cutoffs to try in turn, if the precision needs this value of (L + 1)·√shots."""
    affordable = min(_AMPLITUDES[method] // (2 * size), _LARGEST_CUTOFF) - 1
    wanted = min(effort / math.sqrt(_IDEAL_SHOTS), affordable)
    found = [math.ceil(max(wanted, 2 * effort / math.sqrt(_MOST_SHOTS), _SMALLEST_CUTOFF))]
    # Past four times the effort, a whole peak is narrower than the precision.
    while found[-1] < min(affordable, 4 * effort):
        found.append(min(_REFINEMENT * found[-1], affordable))
    return found


def _own_shots(
    built: Circuit, initial: State, method: Method, rng: Any
) -> Callable[[int], np.ndarray]:
    """One simulation, from whose density of angles any number of shots can be drawn."""
    # The Hamiltonian is the one between the walls of its cutoffs, so those cause no error.
    data = simulate(built, initial, method=method, tolerance=None)._data
    lines = data.factor([len(data.spans) - 1], (window(built.cutoffs[-1] or 0),)).T
    series = autocorrelation(lines)
    return lambda shots: from_series(series, shots, rng)


def _shortfall(found: list[Level], width: float) -> float:
    """How many times more shots the heavy levels need, for intervals of this width in phase."""
    heavy = [level for level in found if level is found[0] or level.weight >= _HEAVY]
    return max([((lv.high - lv.low) / width) ** 2 for lv in heavy if not lv.crowded], default=0)


def _measured(
    draw: Callable[[int], np.ndarray],
    wanted: float,
    kernel: ProbeDensity,
    confidence: float,
    width: float,
) -> tuple[list[Level], int]:
    """The levels and the shots, which grow from ``wanted`` until the intervals have this width."""
    angles, wanted = np.zeros(0), max(wanted, _FEWEST_SHOTS / 1.25)
    while True:
        # The margin saves a round, as an interval's width is random too.
        shots = math.ceil(min(1.25 * wanted, _MOST_SHOTS))
        angles = np.append(angles, draw(shots - len(angles)))
        found = levels(angles, kernel, confidence)
        wanted = shots * (shortfall := _shortfall(found, width))
        if shortfall <= 1 or shots == _MOST_SHOTS:
            return found, shots


def _warn_if_short(found: list[Level], shortfall: float, result: EnergyEstimate) -> None:
    crowded = [e for e, level in zip(result.energies, found, strict=True) if level.crowded]
    if crowded:
        cause = f"the state holds more levels near {crowded[0]:.6g} than the probe can tell apart"
    elif shortfall > 1:
        cause = f"{result.shots:,} shots were too few for a light level, or for two close ones"
    else:
        return
    warnings.warn(
        f"{cause}, so some intervals are wider than the precision; pass a state nearer to an "
        f"eigenstate, or a cutoff above {result.probe.cutoff}",
        stacklevel=user_stack_level(),
    )


def _warn_if_coarse(precision: float, low: float, high: float) -> None:
    if 0 < (high - low or abs(high)) < precision:
        warnings.warn(
            f"precision={precision:g} is in the units of the hamiltonian, and all the energies lie "
            f"in [{low:.6g}, {high:.6g}], so the estimate adds nothing; pass a smaller precision",
            stacklevel=user_stack_level(),
        )


def _hamiltonian(value: Any) -> Operator:
    if coerced(value) is None:
        raise TypeError(
            f"hamiltonian must be a shared_core operator, got {checks.brief(value)}; for an SDK's "
            "Pauli sum use qiskit_rotor.qpe.energy or cirq_rotor.qpe.energy, and for a matrix the "
            "first with SparsePauliOp.from_operator"
        )
    return as_hermitian("hamiltonian", value)


def _probe(cutoff: Any, size: int, precision: float) -> Probe:
    cutoff = checks.integer("cutoff", cutoff, _SMALLEST_CUTOFF)
    what = f"precision={precision:g}, with a probe of cutoff {memory.format_count(cutoff)},"
    # The probe's own tables take as much as this many more amplitudes for each momentum.
    needed = memory.AMPLITUDE_BYTES * (2 * cutoff + 1) * (3 * size + 400)
    memory.require(needed, what, "ask for less precision, or pass a smaller cutoff")
    return cosine_probe(cutoff)


def _sdk_shots(sampler: Sampler, built: Circuit, initial: State, rng: Any, shots: int) -> Any:
    return sampler(built, initial, shots, rng)["phase"].ravel()


def find_energies(
    hamiltonian: Any,
    state: Any,
    precision: float,
    seed: Any,
    confidence: float,
    cutoff: int | None,
    read: StateReader | None = None,
    sampler: Sampler | None = None,
) -> EnergyEstimate:
    """`energy`, with an SDK's forms of a state, and its way to run a circuit in place of ours."""
    from shared_core.basics.linalg.lanczos import spectral_weights

    h = _hamiltonian(hamiltonian)
    precision, confidence = checks.positive("precision", precision), check_confidence(confidence)
    target, rng = _target(h, state, read), checks.generator(seed)
    low, high, method, matrix, vector = _spectrum(h, target)
    _warn_if_coarse(precision, low, high)
    centre, time = (low + high) / 2, _FILLED * math.tau / max(high - low, precision)
    width, size = time * precision, len(vector)
    effort = 2 * normal_quantile(max(confidence, 0.95)) * _SHOT_ERROR / width
    qubits, rotors = target.num_qubits, target.num_rotors
    evolution = Circuit(qubits, target.cutoffs)
    centred = Operator(exact_terms(h - centre), qubits, rotors)
    evolution.append(Evolution(centred, time), range(qubits), range(rotors))

    for tried in _cutoffs(effort, method, size) if cutoff is None else [cutoff]:
        probe = _probe(tried, size, precision)
        built, kernel = protocol.circuit(evolution, probe), ProbeDensity(probe, "angle")
        initial = target.tensor(momentum_state(0, probe.cutoff))
        draw: Callable[[int], np.ndarray] = (
            functools.partial(_sdk_shots, sampler, built, initial, rng)
            if sampler
            else _own_shots(built, initial, method, rng)
        )
        wanted = (effort / (probe.cutoff + 1)) ** 2
        found, shots = _measured(draw, wanted, kernel, confidence, width)
        shortfall = _shortfall(found, width)
        # Rounding makes Lanczos find some levels again, so it needs more steps than there are.
        steps = min(max(probe.cutoff, _FEWEST_STEPS), _MOST_STEPS, 8 * size)
        exact, shares = spectral_weights(matrix.dot, vector, steps, ROUNDING * precision)
        found = list(widened(found, -time * exact, shares, kernel, confidence, width))
        if shortfall <= 1 and not any(level.crowded for level in found):
            break

    phases, lows, highs, weights = np.array([level[:4] for level in found]).T
    energies = centre - signed(phases) / time
    intervals = energies[:, None] + np.stack([phases - highs, phases - lows], axis=1) / time
    resolution = 2 * HALF_PEAK * math.tau / kernel.cells / time
    result = EnergyEstimate(
        energies, weights, intervals, confidence, resolution, time, probe, shots, built
    )
    _warn_if_short(found, shortfall, result)
    return result


def energy(
    hamiltonian: Operator,
    state: ArrayLike | State,
    precision: float = 1.6e-3,
    seed: Any = None,
    *,
    confidence: float = 0.95,
    cutoff: int | None = None,
) -> EnergyEstimate:
    """The energy of a state by phase estimation, or the energies and weights of a superposition.

    The time of the evolution follows from a proven bound on the spectrum, so no phase wraps. The
    probe and the shots follow from the precision.

    Args:
        hamiltonian: A Hermitian operator. On rotors it has hard walls at the state's cutoffs.
        state: 2^n amplitudes, n bits, or a `State`, which is the only form for rotors.
        precision: The greatest width of the interval in the units of the hamiltonian, for the
            heaviest energy and for each with a weight of 0.1 or more. Levels further apart than
            that are told apart, or get one interval around them all. A miss comes with a warning.
        seed: The seed of the samples.
        confidence: The probability that an interval is meant to cover its energy with.
        cutoff: The probe's cutoff, from 31 up. A larger one tells closer levels apart and takes
            fewer shots, but more memory. By default it grows while levels merge.

    Returns:
        An object with the heaviest ``energy`` and its ``interval``; the ``energies``, ``intervals``
        and ``weights`` of all levels with a weight of 1% or more, and the ``omitted_weight`` of the
        rest; and the ``resolution``, ``time``, ``probe``, ``shots`` and ``circuit`` of the run.

    Example:
        >>> from shared_core import pauli, qpe
        >>> result = qpe.energy(3 * pauli("Z") + 4 * pauli("X"), [0], precision=1e-2, seed=1)
        >>> result.energies.round(2).tolist(), result.weights.round(1).tolist()
        ([5.0, -5.0], [0.8, 0.2])
    """
    return find_energies(hamiltonian, state, precision, seed, confidence, cutoff)
