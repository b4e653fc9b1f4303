"""What the base-d Fourier transforms share: the phases between digits, and their options."""

from __future__ import annotations

import math
from typing import Any

from shared_core.basics import checks
from shared_core.basics.angles import turns
from shared_core.basics.runtime import memory
from shared_core.circuit.circuit import Circuit
from shared_core.gates import QubitGate, RotorSwap
from shared_core.gates.arguments import flag

_GATE_BYTES = 600
# Past this gap between two digits, the effect of their phase is below the smallest float.
_UNDERFLOW = 1100


def require_gates(count: int) -> None:
    """Refuse a circuit that is too long for memory."""
    what = f"a circuit of {memory.format_count(count)} gates"
    memory.require(_GATE_BYTES * count, what, "use fewer rotors or qubits")


def _pruned(base: int, count: int, error: Any) -> tuple[int, int]:
    """The widest gap between digits that keeps a phase, and the first digit that keeps that one.

    The weakest phases go first, while the operator-norm error provably stays within ``error``.
    """
    if not 0 <= (error := checks.real("error", error)) < 2:
        raise ValueError(
            f"error must be at least 0 and below 2, got {error}; pass one such as 1e-3"
        )
    if not error:
        return count - 1, 0
    # A dropped gate turns a state by at most its angle times the largest product of digits, and
    # such turns add. The angle alone says nothing, because the digits are large.
    budget = 2 * math.asin(error / 2)
    for gap in range(min(count - 1, _UNDERFLOW), 0, -1):
        cost = math.tau * ((base - 1) ** 2 / base ** (gap + 1))
        if cost * (count - gap) > budget:
            return gap, int(budget / cost)
        budget -= cost * (count - gap)
    return 0, 0


def digit_couplings(base: int, count: int, error: Any) -> list[list[tuple[int, float]]]:
    """For each digit j, the later digits k that it meets, with the angles 2π/d^{k−j+1}."""
    widest, first = _pruned(base, count, error)
    require_gates(count * (widest + 2) - widest * (widest + 1) // 2)
    angles = [turns(1, base ** (gap + 1)) for gap in range(widest + 1)]
    ends = (min(j + widest + (j >= first), count) for j in range(count))
    return [[(k, angles[k - j]) for k in range(j + 1, end)] for j, end in enumerate(ends)]


def with_options(circuit: Circuit, swaps: Any, inverse: Any) -> Circuit:
    """The circuit with its digits put back in order, and inverted, as the user asks."""
    if flag("swaps", swaps):
        count = circuit.num_rotors or circuit.num_qubits
        for pair in ((j, count - 1 - j) for j in range(count // 2)):
            if circuit.num_rotors:
                circuit.append(RotorSwap(), rotors=pair)
            else:
                circuit.append(QubitGate("SWAP"), qubits=pair)
    return circuit.inverse() if flag("inverse", inverse) else circuit
