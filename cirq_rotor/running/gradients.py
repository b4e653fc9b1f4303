"""Exact gradients of a Cirq circuit by its symbols, on the core's engines."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import cirq

from cirq_rotor.building.rotor import Rotor
from cirq_rotor.building.wires import Wires
from cirq_rotor.converting.symbols_open import OpenConverted, once_for
from cirq_rotor.running.rotor_simulator import core_operator
from shared_core.interop.gradients import gradient
from shared_core.interop.options import TOLERANCE


def expectation_gradient(
    circuit: cirq.AbstractCircuit,
    operator: Any,
    values: Any,
    initial: Any = None,
    *,
    qubits: Sequence[cirq.Qid] | None = None,
    rotors: Sequence[Rotor] | None = None,
    tolerance: float | None = TOLERANCE,
) -> tuple[float, Any]:
    """⟨operator⟩ in a circuit's state, and its derivative by each of the circuit's symbols.

    It is ``shared_core.control.expectation_gradient`` for Cirq's circuits and symbols.

    Args:
        circuit: A circuit of gates. Snapshots and final measurements are ignored.
        operator: A Hermitian core operator, or a Cirq Pauli string or sum.
        values: A ``cirq.ParamResolver``, a mapping from symbols or their names, or a sequence in
            the order of the names, with ``p[2]`` before ``p[10]``.
        initial, qubits, rotors, tolerance: As for `simulate`.

    Returns:
        The value, and the gradient in the form of ``values``: a dict with its keys, or an array.

    Example:
        >>> import sympy, cirq_rotor as cr, shared_core as sc
        >>> circuit = cirq.Circuit(cr.Cosine(sympy.Symbol("t")).on(Rotor("link", cutoff=15)))
        >>> value, slopes = expectation_gradient(circuit, sc.momentum(0) ** 2, {"t": 3.0})
        >>> round(value, 9), round(slopes["t"], 9)  # t²/2 and t
        (4.5, 3.0)
    """
    wires = Wires.of(circuit, qubits, rotors)
    goal = core_operator(operator, wires)
    return _gradient("expectation_gradient", circuit, wires, goal, values, initial, tolerance)


def fidelity_gradient(
    circuit: cirq.AbstractCircuit,
    target: Any,
    values: Any,
    initial: Any = None,
    *,
    qubits: Sequence[cirq.Qid] | None = None,
    rotors: Sequence[Rotor] | None = None,
    tolerance: float | None = TOLERANCE,
) -> tuple[float, Any]:
    """|⟨target|ψ⟩|² for a circuit's state ψ, and its derivative by each of the circuit's symbols.

    Args:
        circuit, values, initial, qubits, rotors, tolerance: As for `expectation_gradient`.
        target: As for ``shared_core.control.fidelity_gradient``, in the order of the wires.

    Example:
        >>> import math, sympy
        >>> circuit = cirq.Circuit(cirq.ry(sympy.Symbol("a")).on(cirq.LineQubit(0)))
        >>> value, slopes = fidelity_gradient(circuit, ([1], []), [math.pi / 2])
        >>> round(value, 9), slopes.round(9).tolist()  # sin²(a/2) and sin(a)/2
        (0.5, [0.5])
    """
    wires = Wires.of(circuit, qubits, rotors)
    return _gradient("fidelity_gradient", circuit, wires, target, values, initial, tolerance)


def _gradient(
    function: str,
    circuit: cirq.AbstractCircuit,
    wires: Wires,
    goal: Any,
    values: Any,
    initial: Any,
    tolerance: float | None,
) -> tuple[float, Any]:
    if isinstance(values, cirq.ParamResolver):
        values = dict(values.param_dict)
    # Unlike from_cirq, this leaves an inverted measurement at the end a final one.
    own = once_for(circuit, ("gradient", wires.all), lambda: OpenConverted(circuit, wires))
    options = {"initial": initial, "tolerance": tolerance}
    return gradient(function, own.circuit, goal, values, own.symbols, **options)
