"""Exact gradients of a Qiskit circuit by its parameters, on our engine."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from qiskit.circuit import ParameterVector, QuantumCircuit

from qiskit_rotor.building.registers import Layout
from qiskit_rotor.converting.fingerprints import open_translation
from qiskit_rotor.converting.observables import EncodedObservable, from_qiskit_observable
from qiskit_rotor.running.api import core_state
from shared_core import Operator
from shared_core.interop.gradients import gradient
from shared_core.interop.guards import checks
from shared_core.interop.options import TOLERANCE


def expectation_gradient(
    qc: QuantumCircuit,
    operator: Any,
    values: Any,
    initial: Any = None,
    *,
    tolerance: float | None = TOLERANCE,
) -> tuple[float, Any]:
    """⟨operator⟩ in a circuit's state, and its derivative by each of ``qc.parameters``.

    It is ``shared_core.control.expectation_gradient`` for Qiskit's circuits and parameters.

    Args:
        qc: A circuit of gates. Snapshots and final measurements are ignored.
        operator: A Hermitian core operator, or one of Qiskit's observables on all the wires of
            the circuit that is the identity on those of rotors.
        values: A sequence in the order of ``qc.parameters``, or a mapping from parameters, their
            names, or whole ``ParameterVector`` objects.
        initial, tolerance: As for `simulate`.

    Returns:
        The value, and the gradient in the form of ``values``: an array, or a dict with its keys.

    Example:
        >>> import qiskit_rotor as qr, shared_core as sc
        >>> from qiskit.circuit import Parameter
        >>> qc = QuantumCircuit(link := qr.RotorRegister(15))
        >>> _ = qc.append(qr.Cosine(t := Parameter("t")), [link])
        >>> value, slopes = expectation_gradient(qc, sc.momentum(0) ** 2, {t: 3.0})
        >>> round(value, 9), round(slopes[t], 9)  # t²/2 and t
        (4.5, 3.0)
    """
    layout = Layout(qc)
    if not isinstance(operator, Operator):
        operator = from_qiskit_observable(operator, qc, layout)
    if isinstance(operator, EncodedObservable):
        raise ValueError(
            "operator has Pauli letters on the wires of a rotor, where a gradient cannot use "
            "them; build it from shared_core's momentum, cos, sin and pauli"
        )
    return _gradient("expectation_gradient", qc, operator, values, initial, tolerance)


def fidelity_gradient(
    qc: QuantumCircuit,
    target: Any,
    values: Any,
    initial: Any = None,
    *,
    tolerance: float | None = TOLERANCE,
) -> tuple[float, Any]:
    """|⟨target|ψ⟩|² for a circuit's state ψ, and its derivative by each of ``qc.parameters``.

    Args:
        qc, values, initial, tolerance: As for `expectation_gradient`.
        target: As for ``shared_core.control.fidelity_gradient``, or Qiskit's ``Statevector`` on
            all the circuit's wires.

    Example:
        >>> from qiskit.circuit import Parameter
        >>> qc = QuantumCircuit(1)
        >>> _ = qc.ry(Parameter("a"), 0)
        >>> value, slopes = fidelity_gradient(qc, ([1], []), [np.pi / 2])
        >>> round(value, 9), slopes.round(9).tolist()  # sin²(a/2) and sin(a)/2
        (0.5, [0.5])
    """
    return _gradient("fidelity_gradient", qc, target, values, initial, tolerance)


def _gradient(
    function: str, qc: QuantumCircuit, goal: Any, values: Any, initial: Any, tolerance: float | None
) -> tuple[float, Any]:
    circuit, names = open_translation(qc).circuit, [parameter.name for parameter in qc.parameters]
    goal, initial = core_state(qc, goal, "target"), core_state(qc, initial)
    flat = _by_element(values) if isinstance(values, Mapping) else values
    value, found = gradient(
        function, circuit, goal, flat, names, initial=initial, tolerance=tolerance
    )
    if not isinstance(values, Mapping):
        return value, found
    return value, {
        key: np.array([found[p] for p in key]) if isinstance(key, ParameterVector) else found[key]
        for key in values
    }


def _by_element(values: Mapping[Any, Any]) -> dict[Any, Any]:
    flat = {}
    for key, value in values.items():
        if not isinstance(key, ParameterVector):
            flat[key] = value
        elif len(listed := checks.sequence(f"the values of {key.name!r}", value)) == len(key):
            flat.update(zip(key, listed, strict=True))
        else:
            raise ValueError(
                f"values has {len(listed)} entries for the vector {key.name!r}; give {len(key)}"
            )
    return flat
