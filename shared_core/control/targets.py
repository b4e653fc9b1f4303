"""What a synthesis aims at, and how far a circuit is from it."""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from shared_core.basics import checks
from shared_core.basics.parameters import Real, require_bound
from shared_core.basics.runtime import memory
from shared_core.basics.windows import momenta
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.rewriting import operations
from shared_core.control.constructions import on_one_rotor
from shared_core.engines.api import simulate
from shared_core.gates import Gate
from shared_core.gates.tabulated import checked_amplitudes
from shared_core.states.queries import require_normalized
from shared_core.states.state import State

# The qubit's bit, which is 0 where there is no qubit, and the momentum.
Label: TypeAlias = tuple[int, int]
# For each label that is reached, its amplitude from each input.
Images: TypeAlias = Mapping[Label, np.ndarray]


@dataclass(frozen=True)
class Target:
    """The wanted image of each input. ``gates`` is the target itself, if it came in that form."""

    qubits: int
    inputs: Sequence[Label]
    images: Images
    gates: Sequence[Gate] | None = None


def as_target(target: Any, window: Any) -> Target:
    """Check a user's target and window."""
    if isinstance(target, (Gate, Circuit)):
        return _from_gates(target, _window(1 if window is None else window))
    if isinstance(target := checks.labelled("target", target), (State, Mapping)):
        return _from_state(target, None if window is None else _window(window))
    if not isinstance(target, (np.ndarray, list, tuple)):
        raise TypeError(
            "target must be a shared_core gate, circuit or State, a mapping from momenta to "
            "amplitudes, a pair (bits, momenta), or an array, got "
            f"{type(target).__module__}'s {checks.brief(target)}; for an adapter's gate pass "
            "its .core, and convert an SDK's circuit with from_qiskit or from_cirq"
        )
    if not any(map(np.ndim, target if np.iterable(target) else [])):
        return _from_vector(target, window)
    if isinstance(target, tuple) and len(target) == 2 and np.shape(target[1]) == (1,):
        return as_target({(tuple(target[0]), tuple(target[1])): 1}, window)
    return _from_matrix(checks.unitary("target", target), window)


def _window(window: Any) -> tuple[int, ...]:
    if isinstance(window, (range, list, tuple)) or np.ndim(window):
        _require_width(len(window))
        listed = checks.integers("window", window)
        if not listed or len(set(listed)) < len(listed):
            raise ValueError(f"window={checks.brief(window)} must list momenta, and none twice")
        return listed
    _require_width(2 * checks.integer("window", window, 0) + 1)
    return tuple(momenta(window).tolist())


def _require_width(count: int) -> None:
    what = f"a window of {memory.format_count(count)} momenta"
    memory.require(4096 * count**2, what, "use a narrower window")


def _check_wires(target: Gate | Circuit | State) -> None:
    if target.num_qubits > 1 or target.num_rotors > 1:
        raise ValueError(
            f"target is {checks.brief(target)}, on {target.num_qubits} qubit(s) and "
            f"{target.num_rotors} rotor(s); pass one on at most one qubit and one rotor"
        )


def _labels(qubits: int, window: Sequence[int]) -> list[Label]:
    return [(bit, ell) for bit in range(1 << qubits) for ell in window]


def _from_gates(target: Gate | Circuit, window: Sequence[int]) -> Target:
    _check_wires(target)
    require_bound(target.parameters, "target")
    phase: Real
    if isinstance(target, Gate):
        gates, phase = [target], 0.0
    else:
        gates, phase = [item.gate for item in operations(target, "target")], target.global_phase
    circuit = on_one_rotor(gates, target.num_qubits, None, phase)
    inputs = _labels(target.num_qubits, window)
    return Target(target.num_qubits, inputs, images_of(circuit, inputs)[0], gates)


def mapped_state(target: Mapping[Any, complex], rotors: int) -> State:
    """The state on infinite rotors with amplitudes keyed by ℓ, or by (bits, momenta)."""
    first = next(iter(target), 0)
    if not isinstance(first, tuple):
        table = checked_amplitudes("target", target)
        return State.from_amplitudes({((), (k,)): v for k, v in table.items()}, [None])
    if first and not isinstance(first[0], tuple):
        raise TypeError(
            f"target has the key {checks.brief(first)}; use momenta as keys, or with a qubit "
            "pairs such as ((0,), (-2,))"
        )
    return State.from_amplitudes(target, [None] * rotors)


def _from_state(target: State | Mapping[Any, complex], window: Sequence[int] | None) -> Target:
    if not isinstance(target, State):
        target = mapped_state(target, 1)
    _check_wires(target)
    require_normalized("target", target)
    amplitudes = target.normalized().amplitudes()
    images = {(sum(b), sum(ell)): np.array([v]) for (b, ell), v in amplitudes.items()}
    if window is not None and (outside := {ell for _, ell in images}.difference(window)):
        raise ValueError(
            f"target has momentum {max(outside, key=abs)}, outside the window; a state needs no "
            "window, so leave that out"
        )
    return Target(target.num_qubits, [(0, 0)], images)


def _indexed(size: int, window: Any) -> tuple[int, list[Label]]:
    """The number of qubits of an array of this size, and the label of each index."""
    if window is None and size == 2:
        raise ValueError(
            "target has size 2, which suits a qubit or two momenta; pass window=0 for the qubit, "
            "or the momenta, as in window=[0, 1]"
        )
    listed = _window((size if size % 2 else size // 2) // 2 if window is None else window)
    if size not in (len(listed), 2 * len(listed)):
        raise ValueError(
            f"target has size {size}, which does not suit window={checks.brief(window)}; a window "
            "of n momenta takes an array of size n, or 2n with a qubit, and window=W has 2W+1"
        )
    qubits = size // len(listed) - 1
    return qubits, _labels(qubits, listed)


def _from_vector(vector: Any, window: Any) -> Target:
    values = [checks.number("each entry of target", v) for v in checks.sequence("target", vector)]
    checks.unit_norm("target", np.array(values))
    qubits, labels = _indexed(len(values), window)
    keys = [((bit,) * qubits, (ell,)) for bit, ell in labels]
    return _from_state(dict(zip(keys, values, strict=True)), None)


def _from_matrix(matrix: np.ndarray, window: Any) -> Target:
    qubits, inputs = _indexed(len(matrix), window)
    # A matrix is accepted a little off unitary, which no circuit could follow.
    left, _, right = np.linalg.svd(matrix)
    return Target(qubits, inputs, dict(zip(inputs, left @ right, strict=True)))


def images_of(circuit: Circuit, inputs: Sequence[Label]) -> tuple[Images, float]:
    """What a circuit makes of the inputs, and a bound on the truncation error of any of them.

    Idle qubits number the inputs, so that one simulation gives every column.
    """
    own, extra, scale = circuit.num_qubits, (len(inputs) - 1).bit_length(), math.sqrt(len(inputs))
    numbers = [tuple(column >> j & 1 for j in range(extra)) for column in range(len(inputs))]
    start = {
        ((bit,) * own + number, (ell,)): 1 / scale
        for (bit, ell), number in zip(inputs, numbers, strict=True)
    }
    wide = Circuit(own + extra, circuit.cutoffs).compose(circuit)
    state = simulate(wide, State.from_amplitudes(start, wide.cutoffs), tolerance=math.inf)
    columns = {number: column for column, number in enumerate(numbers)}
    images: dict[Label, np.ndarray] = {}
    for (bits, (ell,)), value in state.amplitudes().items():
        row = images.setdefault((sum(bits[:own]), ell), np.zeros(len(inputs), dtype=complex))
        row[columns[bits[own:]]] = value * scale
    return images, (state.truncation_error or 0.0) * scale


def _aligned(first: Images, second: Images) -> list[np.ndarray]:
    labels, zero = sorted({*first, *second}), 0 * next(iter(first.values()))
    return [np.array([images.get(label, zero) for label in labels]) for images in (first, second)]


def difference(first: Images, second: Images) -> float:
    """The operator norm of the difference, over every momentum that either reaches."""
    return float(np.linalg.norm(np.subtract(*_aligned(first, second)), 2))


def distance(found: Images, wanted: Images) -> tuple[float, float]:
    """The least ‖e^{iγ}·found − wanted‖, and the phase γ that gives it."""
    from scipy.optimize import minimize_scalar

    ours, theirs = _aligned(found, wanted)
    centre = cmath.phase(np.vdot(ours, theirs))

    def at(offset: float) -> float:
        return float(np.linalg.norm(cmath.exp(1j * (centre + offset)) * ours - theirs, 2))

    # A phase further from the centre than this is worse, by the triangle inequality.
    reach = 2 * math.asin(min(at(0), 1)) + 1e-300
    offsets, spacing = np.linspace(-reach, reach, 65, retstep=True)
    best = min(offsets, key=at)
    bounds, options = (best - spacing, best + spacing), {"xatol": 1e-7 * spacing}
    best = min(best, minimize_scalar(at, bounds=bounds, options=options).x, key=at)
    return at(best), float(centre + best)
