"""Look up how a key was last measured, in a circuit that is still being built."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from qiskit import circuit as qk

from qiskit_rotor._compat import append_unchecked, open_blocks
from qiskit_rotor.building.instructions import MeasureAngle, MeasureModulo
from qiskit_rotor.building.register_names import per_circuit, registers_of
from qiskit_rotor.converting.operations import WireReading, inside
from qiskit_rotor.converting.parser import ParsedCircuit
from qiskit_rotor.storing.qpy import restored


class _Write(NamedTuple):
    """A measurement, in the instruction at ``place``, of which it is the ``order``-th."""

    place: int
    order: int
    operation: Any
    wires: tuple[qk.Qubit, ...]
    clbits: tuple[qk.Clbit, ...]


def _measurements(operation: Any, wires: Any, clbits: Any) -> Iterator[Any]:
    if isinstance(operation, (qk.Measure, MeasureAngle, MeasureModulo)):
        yield operation, wires, clbits
    elif clbits:
        own = [operation.definition] if type(operation) is qk.Instruction else []
        for block in filter(None, getattr(operation, "blocks", own)):
            for inner in inside(block, wires, clbits):
                yield from _measurements(*inner)


def _writes(item: qk.CircuitInstruction, place: int) -> dict[qk.Clbit, _Write]:
    if not item.clbits:
        return {}
    found = enumerate(_measurements(restored(item.operation), item.qubits, item.clbits))
    return {bit: _Write(place, order, *own) for order, own in found for bit in own[2]}


def _outline(item: qk.CircuitInstruction) -> tuple[Any, ...]:
    return item.name, item.label, item.qubits, item.clbits


class _LastWrites:
    """The last measurement into each bit. Only what was appended since the last look is read."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self._last: dict[qk.Clbit, _Write] = {}
        self._outlines: list[tuple[Any, ...]] = []

    def writes(self, data: Any, clbits: Sequence[qk.Clbit]) -> dict[qk.Clbit, _Write]:
        seen, known = len(self._outlines), [self._last.get(bit) for bit in clbits]
        # Anyone may have edited the circuit meanwhile.
        places = {seen - 1, *(write.place for write in known if write)} if seen else ()
        if seen > len(data) or any(_outline(data[at]) != self._outlines[at] for at in places):
            self.clear()
        for place in range(len(self._outlines), len(data)):
            self._last |= _writes(item := data[place], place)
            self._outlines.append(_outline(item))
        return {bit: self._last[bit] for bit in clbits if bit in self._last}


_index = per_circuit(_LastWrites)


def _last_writes(qc: qk.QuantumCircuit, clbits: Sequence[qk.Clbit]) -> list[_Write]:
    blocks, wanted = open_blocks(qc), set(clbits)
    found: dict[qk.Clbit, _Write] = {}
    place = len(qc.data) + sum(map(len, blocks))
    for item in (block[at] for block in reversed(blocks) for at in reversed(range(len(block)))):
        place -= 1
        found = {bit: own for bit, own in _writes(item, place).items() if bit in wanted} | found
        if len(found) == len(wanted):
            break
    found = _index(qc).writes(qc.data, clbits) | found
    if len(found) < len(wanted):
        # An edit in the middle may have gone unseen.
        _index(qc).clear()
        found = _index(qc).writes(qc.data, clbits) | found
    return [write for _, write in sorted({own[:2]: own for own in found.values()}.items())]


def latest_readings(qc: qk.QuantumCircuit, key: str) -> list[WireReading]:
    """The columns of a key as it stands, or none. Their operands are numbered among themselves."""
    if (register := registers_of(qc).confirmed(qc, key)) is None:
        return []
    writes = _last_writes(qc, list(register))
    wires = list(dict.fromkeys(wire for write in writes for wire in write.wires))
    homes = {own.name: own for wire in wires for own, _ in qc.find_bit(wire).registers}
    clbits = list(dict.fromkeys([*register, *(bit for write in writes for bit in write.clbits)]))
    part = qk.QuantumCircuit(wires, clbits, *homes.values(), register)
    for write in writes:
        append_unchecked(part, write.operation, write.wires, write.clbits)
    parsed = ParsedCircuit(part)
    return list(map(parsed.reading, parsed.columns().get(key, ())))
