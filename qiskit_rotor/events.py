"""What a Qiskit circuit is read as. A rotor is measured or reset as a whole."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from qiskit import circuit as qk

from qiskit_rotor._compat import is_aer_save
from qiskit_rotor.registers import Wires
from qiskit_rotor.storage import restored
from shared_core.circuit import instructions as core
from shared_core.hardware.encoding import signed
from shared_core.interop.readout import read_codes
from shared_core.noise import ReadoutError


class Applied(NamedTuple):
    """One of the circuit's operations that uses no classical bit, other than a reset."""

    operation: Any
    wires: tuple[qk.Qubit, ...]


class Reading(NamedTuple):
    """The measurement of one qubit or one rotor."""

    key: str
    operand: Wires
    clbits: tuple[qk.Clbit, ...]
    # None for a qubit.
    cutoff: int | None = None
    angle: bool = False
    # Whether the Fourier transform of an angle is still to be done.
    continuous: bool = False
    modulo: int | None = None
    error: ReadoutError | None = None
    # The value that a post-selection asks for.
    wanted: int | None = None
    # Whether it lies inside the `Flow` before it.
    nested: bool = False

    def read(self, codes: np.ndarray, offsets: Any = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """The value for each number that its bits spell, and whether that code is in use."""
        if self.cutoff is None or self.modulo is not None:
            return codes, codes < (self.modulo or 2)
        return read_codes(signed(codes, len(self.clbits)), self.cutoff, self.angle, offsets)


class Flow(NamedTuple):
    """A classical operation. ``sources`` has the place of the reading last written to each bit."""

    operation: Any
    wires: tuple[qk.Qubit, ...]
    clbits: tuple[qk.Clbit, ...]
    sources: Mapping[qk.Clbit, int]
    # The circuit's bit for each of those that its condition could name.
    outer: Mapping[Any, Any]


Event: TypeAlias = Applied | Reading | Flow | core.Reset


def joined(key: str, readings: Sequence[Reading]) -> core.Readout | core.Postselection:
    """The core's instruction for some readings, of which the qubits come first."""
    qubits, rotors = (sum(part, ()) for part in zip(*(r.operand for r in readings), strict=True))
    last = readings[-1]
    if last.continuous:
        return core.AngleMeasurement(key, qubits, rotors)
    if values := tuple(r.wanted for r in readings if r.wanted is not None):
        return core.Postselection(values, qubits, rotors, last.modulo)
    return core.measurement(key, qubits, rotors, last.modulo, last.error)


def is_transparent(operation: Any) -> bool:
    """Whether it leaves the state alone: a barrier, a delay, or one of Aer's ``save_`` family."""
    return isinstance(operation, (qk.Barrier, qk.Delay)) or is_aer_save(operation)


def outer_bits(block: qk.QuantumCircuit, wires: Sequence[Any], clbits: Sequence[Any]) -> Any:
    """For each bit of a definition or a block, the one that it lies on."""
    return dict(zip([*block.qubits, *block.clbits], [*wires, *clbits], strict=True))


def inside(
    block: qk.QuantumCircuit, wires: Sequence[Any], clbits: Sequence[Any] = ()
) -> Iterator[Any]:
    """Each operation of a definition or a block, with the outer wires and bits that it is on."""
    outer = outer_bits(block, wires, clbits)
    for item in block.data:
        bits = (tuple(map(outer.get, own)) for own in (item.qubits, item.clbits))
        yield restored(item.operation), *bits
