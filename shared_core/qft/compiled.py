"""The Fourier transform compiled on the momenta 0 … 2^s − 1, and the textbook one on qubits."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.angles import phase_factor, turns
from shared_core.basics.runtime import memory
from shared_core.circuit.circuit import Circuit
from shared_core.gates import CPHS, MQR, ConditionalPhase, Controlled, CShift, Gate, QubitGate
from shared_core.qft.digits import digit_couplings, require_gates, with_options


def check_bits(bits: Any) -> int:
    """How many bits a rotor holds. Each MQR lists up to half of their values."""
    bits = checks.integer("bits", bits, 1)
    # Past 2^80 the size only has to be absurd, not exact.
    memory.require(512 * bits << min(bits, 80), f"a circuit for {bits} bits a rotor", "lower bits")
    return bits


def flip_where(selected: Callable[[int], object], momenta: range) -> MQR:
    """iY on the selected momenta. It takes |1⟩ to |0⟩, where any other flip leaves a phase."""
    return MQR(dict.fromkeys(filter(selected, momenta), turns(-1, 2)), turns(1, 4))


def clear_bit(bit: int, bits: int) -> MQR:
    """The paper's B_j, which resets a qubit that holds this bit of the momentum."""
    return flip_where(lambda ell: ell >> bit & 1, range(1 << bits))


def _stage(bit: int, bits: int) -> Iterator[Gate]:
    """Replace one input bit by a bit of the output."""
    clear = clear_bit(bit, bits)
    yield from (clear.inverse(), CShift(-(1 << bit)), QubitGate("H"))
    # In the last stage the momentum is even and the angle is π, so the phase does nothing.
    if bit:
        yield ConditionalPhase(turns(1, 2 << bit))
    yield from (CShift(1 << bit), clear)


def _exchange(low: int, high: int, bits: int) -> Iterator[Gate]:
    """Exchange two bits of the momentum."""
    mask, gap, code = 1 << low | 1 << high, (1 << high) - (1 << low), range(1 << bits)
    only_low = flip_where(lambda ell: ell & mask == 1 << low, code).inverse()
    only_high = flip_where(lambda ell: ell & mask == 1 << high, code)
    yield from (only_low, CShift(gap), only_high, CShift(-gap), only_low)


def _one_rotor(bits: int) -> Iterator[Gate]:
    for bit in reversed(range(bits)):
        yield from _stage(bit, bits)
    for low in range(bits // 2):
        yield from _exchange(low, bits - 1 - low, bits)


def momentum_code(
    bits: int, rotors: int = 1, *, swaps: bool = False, inverse: bool = False, error: float = 0.0
) -> Circuit:
    """The Fourier transform |X⟩ → Σ_P e^{2πi·XP/N}|P⟩/√N on N = d^rotors points, with d = 2^bits.

    Each rotor holds a base-d digit as a momentum 0 … d−1, and has cutoff d−1. Rotor 0 holds the
    most significant digit of X, and the least significant of P. The one qubit is an ancilla that
    starts and ends in |0⟩. The gates are MQR, CShift, ConditionalPhase, H and CPHS.

    Args:
        bits: How many bits each rotor holds.
        rotors: How many rotors there are.
        swaps: Swap the rotors at the end, so that rotor 0 holds the most significant digit of P.
        inverse: Give the inverse of the circuit that the other options describe.
        error: Leave out the weakest CPHS gates, while the operator-norm distance to the exact
            transform provably stays within this.

    Example:
        >>> len(momentum_code(bits=3)), len(momentum_code(bits=3, rotors=2))
        (22, 45)
    """
    bits, rotors = check_bits(bits), checks.integer("rotors", rotors, 1)
    couplings, local = digit_couplings(1 << bits, rotors, error), list(_one_rotor(bits))
    require_gates(rotors * len(local))
    circuit = Circuit(1, [(1 << bits) - 1] * rotors)
    for rotor, later in enumerate(couplings):
        for gate in local:
            circuit.append(gate, [0], [rotor] * gate.num_rotors)
        for other, angle in later:
            circuit.append(CPHS(angle), rotors=[rotor, other])
    return with_options(circuit, swaps, inverse)


def binary(
    qubits: int, *, swaps: bool = False, inverse: bool = False, error: float = 0.0
) -> Circuit:
    """The textbook Fourier transform on qubits, from H and controlled phases, for comparison.

    Args:
        qubits: How many qubits there are. Qubit 0 is the most significant.
        swaps, inverse, error: As for `momentum_code`.

    Example:
        >>> binary(6).count_ops()
        {'Controlled': 15, 'QubitGate': 6}
    """
    circuit = Circuit(checks.integer("qubits", qubits, 1))
    for qubit, later in enumerate(digit_couplings(2, circuit.num_qubits, error)):
        circuit.append(QubitGate("H"), [qubit])
        for other, angle in later:
            circuit.append(Controlled(QubitGate(np.diag([1, phase_factor(angle)]))), [other, qubit])
    return with_options(circuit, swaps, inverse)
