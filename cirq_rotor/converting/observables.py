"""Cirq's Pauli sums as the core's operators."""

from __future__ import annotations

from collections.abc import Sequence

import cirq

from cirq_rotor.building.wires import Wires
from shared_core import Operator
from shared_core.interop.circuits import Monomial
from shared_core.interop.guards import checks


def as_pauli_sum(name: str, value: object) -> cirq.PauliSum:
    """A Pauli sum or string with no symbol, as a sum."""
    if not isinstance(value, (cirq.PauliSum, cirq.PauliString)):
        raise TypeError(f"{name} is {checks.brief(value)}; pass a Cirq Pauli string or sum")
    total = cirq.PauliSum.wrap(value)
    if any(map(cirq.is_parameterized, total)):
        raise ValueError(f"{name} has symbols: {checks.brief(value)}; give them values first")
    return total


def from_pauli_sum(
    op: cirq.PauliSum | cirq.PauliString, qubits: Sequence[cirq.Qid] | None = None
) -> Operator:
    """A Pauli sum or string as a core operator on qubits.

    Args:
        op: Its coefficients may be complex.
        qubits: The core's qubits 0, 1, …, which may include idle ones. By default they are those
            that ``op`` acts on, in sorted order.

    Example:
        >>> a, b = cirq.LineQubit.range(2)
        >>> print(from_pauli_sum(0.5 * cirq.X(a) * cirq.Z(b) + 2))
        2.0 + 0.5*pauli('XZ', [0, 1])
    """
    total = as_pauli_sum("op", op)
    wires = Wires(total.qubits if qubits is None else qubits, ())
    if missing := sorted(set(total.qubits) - set(wires.qubits)):
        raise ValueError(
            f"the Pauli sum acts on {missing[0]}, which is not among the qubits "
            f"{checks.brief(list(wires.qubits))}; list every qubit in qubits="
        )
    terms = []
    for string in total:
        letters = zip(wires.numbers(list(string))[0], map(str, string.values()), strict=True)
        value = checks.number("a coefficient", complex(string.coefficient))
        terms.append((Monomial(tuple(sorted(letters))), value))
    return Operator(terms, qubits=len(wires.qubits))
