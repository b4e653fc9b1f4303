"""The kinds of event that the parser finds in a Qiskit circuit."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from qiskit import circuit as qk

from qiskit_rotor._compat import is_aer_save
from qiskit_rotor.building.instructions import FeedForward, FurtherCase, Guard
from qiskit_rotor.building.registers import Wires
from qiskit_rotor.storing.qpy import restored
from shared_core.interop import circuits as core
from shared_core.interop.lowering import signed
from shared_core.interop.measurements import Measurement
from shared_core.interop.readout import read_codes
from shared_core.noise import ReadoutError


class Applied(NamedTuple):
    """One of the circuit's operations that uses no classical bit, other than a reset."""

    operation: Any
    wires: tuple[qk.Qubit, ...]


class WireReading(NamedTuple):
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
    register: qk.ClassicalRegister | None = None
    # How often its key was measured before, into other registers.
    repeat: int = 0
    # The places of the readings whose values its bits keep if it is nested and does not happen.
    earlier: tuple[int | None, ...] = ()
    # The bit that a post-selection sets for good when it fails, since its own bits may be left
    # unwritten or be overwritten.
    flag: qk.Clbit | None = None

    def read(self, codes: np.ndarray, offsets: Any = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """The value for each number that its bits spell, and whether that code is in use."""
        if self.cutoff is None or self.modulo is not None:
            return codes, codes < (self.modulo or 2)
        return read_codes(signed(codes, len(self.clbits)), self.cutoff, self.angle, offsets)


class Block(NamedTuple):
    """The body of one branch of a `Flow`. Its readings are indices into the circuit's events."""

    events: list[Any]
    asides: dict[int, list[Applied]]
    inserted: set[int]
    phases: list[Any]


def in_order(block: Any) -> Iterator[tuple[int | None, Any]]:
    """The events of a block or a parsed circuit by their places, and its asides with None."""
    for place in range(len(block.events) + 1):
        yield from ((None, aside) for aside in block.asides.get(place, ()))
        yield from ((place, event) for event in block.events[place : place + 1])


class Flow(NamedTuple):
    """Control flow or a ``store``. ``sources`` has the place of the last reading into each bit."""

    operation: Any
    wires: Sequence[qk.Qubit]
    clbits: tuple[qk.Clbit, ...]
    sources: Mapping[qk.Clbit, int]
    # The circuit's bit for each of those that its condition names.
    outer: Mapping[Any, Any]
    blocks: Sequence[Block] = ()
    # The record that `Writer` left in it, with that record's wires and bits.
    record: tuple[Any, Any, Any] | None = None
    # The other ``if_else`` operations that the record speaks for, each with its wires and bits.
    further: Sequence[tuple[Any, ...]] = ()
    # Whether it only copies a bit into the register of its key's next repeat.
    carries: bool = False


ParsedEvent: TypeAlias = Applied | WireReading | Flow | core.Reset


def joined(key: str, readings: Sequence[WireReading]) -> core.Readout | core.Postselection:
    """The core's instruction for some readings, of which the qubits come first."""
    qubits = tuple(qubit for reading in readings for qubit in reading.operand.qubits)
    rotors = tuple(rotor for reading in readings for rotor in reading.operand.rotors)
    last = readings[-1]
    if last.continuous:
        return core.AngleMeasurement(key, qubits, rotors)
    if values := tuple(r.wanted for r in readings if r.wanted is not None):
        return core.Postselection(values, qubits, rotors, last.modulo)
    return Measurement(key, qubits, rotors, last.modulo, last.error)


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


def record_in(operation: Any, wires: Sequence[Any], clbits: Sequence[Any]) -> Any:
    """What `Writer` put at the head of an ``if_else``, with its wires and bits, or None."""
    if not isinstance(operation, qk.IfElseOp):
        return None
    first = next(inside(operation.blocks[0], wires, clbits), (None,))
    return first if isinstance(first[0], (FeedForward, Guard, FurtherCase)) else None


def gathered(items: Iterable[Any]) -> list[tuple[Any, Any, list[Any]]]:
    """Each operation with its `record_in`, and the other ``if_else`` of the same feed-forward.

    ``transpile`` may put operations on other wires between the cases.
    """
    result: list[tuple[Any, Any, list[Any]]] = []
    waiting: dict[Any, tuple[Any, Any, list[Any]]] = {}
    for item in items:
        record, bits = record_in(*item), (*item[1], *item[2])
        head = next((waiting[bit] for bit in bits if bit in waiting), None) if waiting else None
        if (head is not None) != (record is not None and isinstance(record[0], FurtherCase)):
            raise _torn()
        if head is None:
            result.append(head := (item, record, []))
        else:
            head[2].append(item)
        if record is not None and len(head[2]) < head[1][0].further:
            waiting.update(dict.fromkeys(bits, head))
        elif record is not None:
            waiting = {bit: own for bit, own in waiting.items() if own is not head}
    if waiting:
        raise _torn()
    return result


def _torn() -> ValueError:
    return ValueError(
        "qc has only some of the if_else blocks of one feed-forward step, or another operation "
        "among them; keep them together, or add the step again with qiskit_rotor.append"
    )
