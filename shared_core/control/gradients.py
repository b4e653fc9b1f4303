"""Exact gradients of an expectation or a fidelity, for variational work."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from shared_core.basics import checks
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.rewriting import operations
from shared_core.control.targets import mapped_state
from shared_core.engines.api import checked_job
from shared_core.engines.automatic import array_engine, is_small
from shared_core.engines.trajectories.engine import ONE_SHOT
from shared_core.operators.algebra import Operator, as_hermitian, check_fits
from shared_core.states.queries import require_normalized
from shared_core.states.state import State, initial_state


def expectation_gradient(
    circuit: Circuit,
    operator: Operator,
    values: Mapping[Any, float] | ArrayLike,
    initial: Any = None,
    *,
    tolerance: float | None = 1e-3,
) -> tuple[float, Any]:
    """⟨ψ|operator|ψ⟩ for the circuit's state ψ, and its derivative by every parameter.

    The adjoint method gives the derivatives of what `simulate` computes at the circuit's cutoffs,
    exactly but for rounding. It stores the state densely or sparsely, as `simulate` does. The
    result suits ``scipy.optimize.minimize(..., jac=True)``.

    Args:
        circuit: A circuit of gates. Snapshots and final measurements are ignored.
        operator: A Hermitian operator.
        values: A value for every parameter, as a mapping like that of `Circuit.bind`, or as a
            sequence in the order of ``circuit.parameters``.
        initial: As for `simulate`.
        tolerance: As for `simulate`.

    Returns:
        The value, and the gradient in the form of ``values``: a dict with its keys, or an array
        in its order, which for a Series is that of its labels.

    Example:
        >>> from shared_core import Cosine, Parameter, momentum
        >>> circuit = Circuit(cutoffs=[None])
        >>> circuit.append(Cosine(Parameter("t")), rotors=[0])
        >>> value, gradient = expectation_gradient(circuit, momentum(0) ** 2, {"t": 3.0})
        >>> round(value, 9), round(gradient["t"], 9)  # t²/2 and t
        (4.5, 3.0)
    """
    _check_circuit(circuit)
    operator = as_hermitian("operator", operator)
    check_fits("operator", operator, circuit.num_qubits, circuit.num_rotors)
    return _gradient(circuit, operator, values, initial, tolerance)


def fidelity_gradient(
    circuit: Circuit,
    target: Any,
    values: Mapping[Any, float] | ArrayLike,
    initial: Any = None,
    *,
    tolerance: float | None = 1e-3,
) -> tuple[float, Any]:
    """|⟨target|ψ⟩|² for the circuit's state ψ, and its derivative by every parameter.

    Args:
        circuit: As for `expectation_gradient`, like ``values``, ``initial`` and ``tolerance``.
        target: A `State` with any cutoffs, a pair (bits, momenta), an array laid out as by
            `State.to_array`, or a mapping to amplitudes from ℓ or from such pairs.

    Returns:
        The value, and the gradient in the form of ``values``.

    Example:
        >>> from shared_core import Parameter, PauliRotation
        >>> circuit = Circuit(qubits=1)
        >>> circuit.append(PauliRotation("Y", Parameter("a")), qubits=[0])
        >>> value, gradient = fidelity_gradient(circuit, ([1], []), [np.pi / 2])
        >>> round(value, 9), gradient.round(9).tolist()  # sin²(a/2) and sin(a)/2
        (0.5, [0.5])
    """
    _check_circuit(circuit)
    return _gradient(circuit, _target_state(target, circuit), values, initial, tolerance)


def _check_circuit(circuit: Any) -> None:
    checks.instance("circuit", circuit, Circuit, "convert an SDK's with from_qiskit or from_cirq")
    if "gates" not in (derived := circuit._blueprint().derived):
        derived["gates"] = operations(circuit, "circuit")


def _target_state(target: Any, circuit: Circuit) -> State:
    wires = circuit.num_qubits, circuit.num_rotors
    if isinstance(target := checks.labelled("target", target), Mapping):
        target = mapped_state(target, circuit.num_rotors)
    if isinstance(target, State) and (target.num_qubits, target.num_rotors) == wires:
        require_normalized("target", target)
        return target.normalized()
    if target is None:
        raise TypeError("target is None; pass a State, a pair (bits, momenta) or an array")
    return initial_state(target, circuit.num_qubits, circuit.cutoffs, "target")


def _named(circuit: Circuit, values: Any) -> dict[str, Any]:
    named = circuit._blueprint().named(values)
    for name in named if set(map(type, named.values())) != {float} else ():
        checks.real(f"the value of parameter {name!r}", named[name])
    return named


def _final_state(circuit: Circuit, initial: Any, tolerance: float | None) -> State:
    """As `simulate`, but never by the Clifford engine, which stores no amplitudes."""
    engine, job = array_engine(checked_job(circuit, "state", initial, tolerance))
    return engine.follow(job, ONE_SHOT)


def _gradient(
    circuit: Circuit, goal: Operator | State, values: Any, initial: Any, tolerance: float | None
) -> tuple[float, Any]:
    from shared_core.engines.gradients import costates

    named = _named(circuit, values)
    fixed = circuit._with_values(named)
    state = _final_state(fixed, initial, tolerance)
    ket = state._data
    if isinstance(goal, State):
        pair = costates.with_projection(ket, goal._data, goal.overlap(state), circuit.cutoffs)
    else:
        pair = costates.with_product(ket, goal, circuit.cutoffs)
    del state, ket
    totals = dict.fromkeys(named, 0.0)
    if pair.norm and is_small(circuit) and (binding := fixed._binding()):
        from shared_core.engines.compiled.adjoint import go_back

        go_back(*binding, cast(Any, pair.data), totals)
    elif pair.norm:
        from shared_core.engines.gradients import adjoint

        gates = list(zip(operations(circuit, "circuit"), operations(fixed, "circuit"), strict=True))
        adjoint.go_back(gates, named, pair.data, circuit.cutoffs, totals)
    if isinstance(values, Mapping):
        names = {key: str(getattr(key, "name", key)) for key in values}
        return pair.value, {key: pair.norm * totals[name] for key, name in names.items()}
    return pair.value, pair.norm * np.array(list(totals.values()))
