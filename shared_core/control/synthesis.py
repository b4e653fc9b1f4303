"""`synthesize`: find a circuit in the generating set, and measure its error by simulation."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from shared_core.basics import checks
from shared_core.circuit.circuit import Circuit
from shared_core.control.constructions import on_one_rotor
from shared_core.control.depth_search import DepthSearch
from shared_core.control.exact_circuits import rewritten_gates
from shared_core.control.fitting import Fitter
from shared_core.control.simplification import centred_target, factored
from shared_core.control.targets import Target, as_target, difference, distance, images_of
from shared_core.engines.api import Seed
from shared_core.gates import Gate
from shared_core.states.state import State

# The fit aims a little under the tolerance, to leave room for the check.
_MARGIN = 0.99
# How far the circuit at its own cutoff may be from the circuit on the infinite rotor.
_CUTOFF_ERROR = 1e-9
# The proven bound is looser than that, but must stay clear of a `TruncationWarning`.
_CUTOFF_BOUND = 1e-6


@dataclass(frozen=True)
class Synthesis:
    """A circuit in the generating set, and how far it is from its target.

    Attributes:
        circuit: The circuit, with a cutoff that holds its states and the target's global phase.
        error: The least ‖(e^{iγ}U − V)Π‖ over γ, where U is the circuit, V the target, and Π
            projects on the window. It is the larger of the values at the circuit's own cutoff and
            on the infinite rotor. For a state it is the least ‖e^{iγ}U|0⟩ − |target⟩‖.
        layers: How many `Cosine` gates the circuit has.
        window: The momenta on which ``error`` holds. For a state it is (0,), where it starts.

    Example:
        >>> from shared_core import Gamma
        >>> result = synthesize(Gamma(), window=2)
        >>> result.circuit.count_ops(), result.layers, result.error < 1e-14
        ({'ConditionalPhase': 4}, 0, True)
    """

    circuit: Circuit
    error: float
    layers: int
    window: tuple[int, ...]


class SynthesisError(RuntimeError):
    """The tolerance was not reached. ``best`` is the closest `Synthesis` that was found.

    Example:
        >>> try:
        ...     synthesize({0: 0.6, 3: 0.8}, max_layers=1)
        ... except SynthesisError as failure:
        ...     print(failure.best.error > 0.1)
        True
    """

    def __init__(self, message: str, best: Synthesis) -> None:
        super().__init__(message)
        self.best = best

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.best)


def synthesize(
    target: Gate | Circuit | State | Mapping[Any, complex] | ArrayLike,
    window: int | Sequence[int] | None = None,
    tolerance: float = 1e-3,
    *,
    seed: Seed = 0,
    max_layers: int | None = None,
    time_limit: float = 45.0,
) -> Synthesis:
    """A short circuit of local Clifford gates, `Cosine` and ConditionalPhase(π/4) for a target.

    The error is the operator-norm distance on the window, up to a global phase. Leakage out of the
    window counts. Outside the window the circuit may do anything.

    Args:
        target: What to make, on one rotor or on a qubit and a rotor. It is a gate or a circuit,
            taken on the infinite rotor; or a unitary matrix in the order of ``momenta(window)``,
            the qubit being most significant; or a state to prepare from |0⟩, as a mapping from ℓ
            or from ((bit,), (ℓ,)) to amplitudes, a vector ordered like a matrix, a pair
            (bits, momenta), or a `State`.
        window: W for the momenta −W … W, or a sequence of momenta, which then orders an array. It
            defaults to 1 for a gate or a circuit, and an array or a state implies its own.
        tolerance: The largest error to accept.
        seed: Fixes the random starts. The same call gives the same circuit on one machine and in
            one release, unless it runs into ``time_limit``.
        max_layers: The most `Cosine` gates to use.
        time_limit: The search stops after about this many seconds of processor time.

    Raises:
        SynthesisError: If the tolerance was not reached. Its ``best`` is the closest result.

    Example:
        >>> result = synthesize({-1: 0.6, 1: 0.8j}, tolerance=1e-4)
        >>> result.error <= 1e-4, sorted(result.circuit.count_ops())
        (True, ['Cosine', 'QUAD', 'RotorZ'])
    """
    tolerance = checks.positive("tolerance", tolerance)
    deadline = time.thread_time() + checks.positive("time_limit", time_limit)
    max_layers = None if max_layers is None else checks.integer("max_layers", max_layers, 0)
    rng, wanted = checks.generator(seed), as_target(target, window)

    gates = None if wanted.gates is None else rewritten_gates(wanted.gates)
    if gates is None or (max_layers is not None and _layers(gates) > max_layers):
        goal = _MARGIN * min(tolerance, 2)
        first, rest = factored(wanted)
        problem = centred_target(rest, 1e-4 * goal)
        fitter = Fitter(problem.inputs, problem.images, goal, deadline)
        gates = first + problem.around(DepthSearch(fitter, rng, max_layers).run().layers.gates())
    result = _checked(gates, wanted)
    if not result.error <= tolerance:
        remedy = "loosen the tolerance or try another seed"
        if time.thread_time() > deadline:
            remedy = f"raise time_limit={time_limit}, or loosen the tolerance"
        elif max_layers is not None:
            remedy = f"raise max_layers={max_layers}, or loosen the tolerance"
        raise SynthesisError(
            f"tolerance={tolerance:g} was not reached: the closest circuit, attached as .best, has "
            f"error {result.error:.3g} with {result.layers} layer(s); {remedy}",
            result,
        )
    return result


def _layers(gates: Sequence[Gate]) -> int:
    return sum(gate.name == "Cosine" for gate in gates)


def _checked(gates: Sequence[Gate], target: Target) -> Synthesis:
    """Measure the gates with the engines, which share no code with the fit, and set a cutoff."""
    infinite, _ = images_of(on_one_rotor(gates, target.qubits, None), target.inputs)
    error, phase = distance(infinite, target.images)
    reached = [ell for (_, ell), row in infinite.items() if abs(row).max() > _CUTOFF_ERROR]
    wanted = [ell for (_, ell), row in target.images.items() if abs(row).max() > _CUTOFF_ERROR]
    cutoff = max(map(abs, [*reached, *wanted, *(ell for _, ell in target.inputs)]))
    allowed, increase = min(max(1e-3 * error, 1e-11), _CUTOFF_ERROR), 1
    while True:
        finite, bound = images_of(on_one_rotor(gates, target.qubits, cutoff), target.inputs)
        # The infinite rotor is itself simulated only to within its own bound.
        if bound <= _CUTOFF_BOUND and min(difference(finite, infinite), bound) <= allowed:
            break
        cutoff, increase = cutoff + increase, 2 * increase
    error = max(error, distance(finite, target.images)[0])
    window = tuple(ell for bit, ell in target.inputs if not bit)
    return Synthesis(
        on_one_rotor(gates, target.qubits, cutoff, phase), error, _layers(gates), window
    )
