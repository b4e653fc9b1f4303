"""Move a number between qubits and rotor codes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from shared_core.basics import checks
from shared_core.basics.angles import turns
from shared_core.basics.dft import dft_matrix
from shared_core.basics.runtime import memory
from shared_core.basics.windows import window
from shared_core.circuit.circuit import Circuit
from shared_core.engines.api import simulate
from shared_core.gates import ConditionalPhase, CShift, Gate, PrepareRotor, RotorUnitary
from shared_core.gates.arguments import flag
from shared_core.qft.codes import AngleCode, Code, MomentumCode, common_cutoff, decoder
from shared_core.qft.compiled import check_bits, clear_bit, flip_where, momentum_code
from shared_core.qft.digits import require_gates
from shared_core.qft.mixed import tall_norm
from shared_core.states.packets import Packet

# A gate, with the bit whose qubit it acts on, if it has one.
_Steps = Iterator[tuple[Gate, int | None]]


def _by_shifts(bits: int, code: AngleCode | MomentumCode) -> _Steps:
    yield from ((CShift(1 << bit), bit) for bit in range(bits))
    yield from ((clear_bit(bit, bits), bit) for bit in range(bits))
    if not (isinstance(code, MomentumCode) and code.is_plain):
        yield decoder(code).inverse(), None


def _by_rotations(bits: int, code: AngleCode, cutoff: int) -> _Steps:
    span, d = window(cutoff), code.dimension
    yield PrepareRotor(Packet(np.array(span), code._words(cutoff)[:, 0]).table()), None
    yield from ((ConditionalPhase(turns(-(1 << bit), d)), bit) for bit in range(bits))
    # Between these two gates the label k stands for the angle 2πk/(2L+1).
    to_grid = RotorUnitary(dft_matrix(span), span)
    cells = {k: (2 * k * d + len(span)) // (2 * len(span)) % d for k in span}
    yield to_grid, None
    for bit in range(bits):
        yield flip_where({k for k in span if cells[k] >> bit & 1}.__contains__, span), bit
    yield to_grid.inverse(), None


def transfer(
    bits: int,
    rotors: int = 1,
    code: AngleCode | MomentumCode | None = None,
    *,
    exact: bool = False,
    inverse: bool = False,
    cutoff: int | None = None,
) -> Circuit:
    """Move qubits into rotors: Σ c_x|x⟩|ℓ = 0⟩ → |0…0⟩ Σ c_x|x̄⟩, for each block of qubits.

    Rotor j takes the qubits from j·bits on, the first being the most significant. A momentum code
    is written by CShift gates and the qubits are reset by MQR gates, exactly. An angle code is
    written by conditional rotations of |0̄⟩, and each qubit is reset by the cell that the angle lies
    in. That errs by the codeword's tail outside its cell; `transfer_error` measures it.

    Args:
        bits: How many qubits go into each rotor.
        rotors: How many rotors there are.
        code: A code of dimension 2^bits. By default |x̄⟩ is the momentum state |x⟩.
        exact: Reach an angle code with no error, through the momentum code and T_d†.
        inverse: Move the rotors back into qubits that start in |0⟩.
        cutoff: The cutoff of the rotors. By default, the smallest that holds the code.

    Example:
        >>> from shared_core import simulate
        >>> simulate(transfer(bits=3), initial=((1, 1, 0), (0,))).amplitudes()
        {((0, 0, 0), (6,)): (1+0j)}
    """
    bits, rotors = check_bits(bits), checks.integer("rotors", rotors, 1)
    plain = MomentumCode(1 << bits)
    code = plain if code is None else code
    if _bits_of(code) != bits:
        raise ValueError(f"code has dimension {code.dimension}; bits={bits} needs {1 << bits}")
    cutoff = common_cutoff(cutoff, code, plain)
    if not flag("exact", exact) and isinstance(code, AngleCode):
        steps = list(_by_rotations(bits, code, cutoff))
    else:
        steps = list(_by_shifts(bits, code))
    require_gates(rotors * len(steps))
    circuit = Circuit(bits * rotors, [cutoff] * rotors)
    for rotor in range(rotors):
        for gate, bit in steps:
            circuit.append(gate, [] if bit is None else [(rotor + 1) * bits - 1 - bit], [rotor])
    return circuit.inverse() if flag("inverse", inverse) else circuit


def _bits_of(code: Any) -> int:
    d = checks.instance("code", code, Code, "pass a qft.AngleCode or a qft.MomentumCode").dimension
    if d & (d - 1):
        raise ValueError(f"code has dimension {d}; qubits need one whose dimension is a power of 2")
    return d.bit_length() - 1


def transfer_error(code: AngleCode | MomentumCode, *, cutoff: int | None = None) -> float:
    """The largest distance of `transfer`'s output from the ideal one, over all qubit states.

    It is measured by simulating the circuit for one rotor, and holds for the way back too. The
    errors of several rotors at most add.

    Args:
        code: The code, whose dimension is a power of 2.
        cutoff: As for `transfer`.

    Example:
        >>> transfer_error(AngleCode(4, kappa=40)) < 1e-5 < transfer_error(AngleCode(4, kappa=10))
        True
    """
    bits = _bits_of(code)
    circuit = transfer(bits, code=code, cutoff=cutoff)
    words, defects = code.matrix(circuit.cutoffs[0]), []
    memory.require_amplitudes(words.size * code.dimension, "the transfer's matrix", copies=4)
    for digit, source in enumerate(np.ndindex(*(2,) * bits)):
        output = simulate(circuit, (source, (0,)), method="dense", tolerance=None).to_array()
        output[(0,) * bits] -= words[:, digit]
        defects.append(output.ravel())
    return tall_norm(np.array(defects).T)


def on_qubits(bits: int, rotors: int = 1, *, inverse: bool = False, error: float = 0.0) -> Circuit:
    """The Fourier transform of bits·rotors qubits: `transfer`, `momentum_code`, and transfer back.

    Qubit 0 is the most significant, in the input and the output. The rotors start and end at ℓ = 0.
    It needs no ancilla, since the transfer frees the qubits, and no swap, since each rotor returns
    to the opposite block.

    Args:
        bits: How many qubits go into each rotor.
        rotors: How many rotors there are.
        inverse, error: As for `momentum_code`.

    Example:
        >>> from shared_core import simulate
        >>> state = simulate(on_qubits(bits=2), initial=((0, 1), (0,)))
        >>> round(state.amplitude((0, 1), (0,)).imag, 9)
        0.5
    """
    there = transfer(bits, rotors)
    circuit = there.compose(momentum_code(bits, rotors, error=error))
    circuit = circuit.compose(there.inverse(), rotors=range(there.num_rotors)[::-1])
    return circuit.inverse() if flag("inverse", inverse) else circuit
