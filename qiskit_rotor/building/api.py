"""Add measurements, feed-forward, noise and snapshots to a Qiskit circuit with rotors."""

from __future__ import annotations

import functools
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from qiskit import circuit as qk
from qiskit.circuit import ClassicalRegister, QuantumCircuit, QuantumRegister, Qubit
from qiskit.circuit.exceptions import CircuitError

from qiskit_rotor._compat import open_blocks
from qiskit_rotor.building.gate import RotorGate
from qiskit_rotor.building.last_measurement import latest_readings
from qiskit_rotor.building.parameters import Symbols, is_symbolic
from qiskit_rotor.building.register_names import (
    check_free,
    is_selection,
    registers_of,
)
from qiskit_rotor.building.registers import Layout, Wires, check_circuit, describe, split_operands
from qiskit_rotor.converting.control_flow import conditioned
from qiskit_rotor.converting.operations import WireReading, joined
from qiskit_rotor.converting.unitaries import placed
from qiskit_rotor.converting.writer import Writer, symbols_of
from qiskit_rotor.converting.written_gates import WrittenGate, convert_written, flattened
from shared_core import Operator
from shared_core.interop import circuits as core
from shared_core.interop.circuits import compacted, conditions
from shared_core.interop.expressions import outcomes_of
from shared_core.interop.guards import check_key, checked_operator, checks
from shared_core.interop.measurements import (
    check_feed_forward,
    check_repeat,
    checked_measurement,
    checked_postselection,
)
from shared_core.noise import Channel, ReadoutError


def _flat(qc: QuantumCircuit, operands: Iterable[Any]) -> Iterator[Qubit]:
    check_circuit(qc)
    for item in operands:
        if isinstance(item, Qubit):
            try:
                qc.find_bit(item)
            except CircuitError:
                raise ValueError(
                    f"{describe(item)} is not in the circuit; add its register first"
                ) from None
            yield item
        elif isinstance(item, numbers.Integral):
            yield qc.qubits[checks.wires("operands", [item], qc.num_qubits)[0]]
        elif isinstance(item, (QuantumRegister, list, tuple, range, np.ndarray)):
            yield from _flat(qc, item)
        else:
            raise TypeError(
                f"an operand must be a qubit, its index or a register, got {checks.brief(item)}; "
                "give a key as key='m'"
            )


def _operands(qc: QuantumCircuit, operands: Iterable[Any], owner: str) -> tuple[Writer, Wires]:
    layout = Layout(qc, wires := list(_flat(qc, operands)))
    split_operands(wires, owner)
    if not any(chosen := layout.numbers(wires)):
        raise ValueError(f"{owner} got no operand; name at least one qubit or rotor")
    return Writer(qc, Symbols(), layout), chosen


def _add_readout(writer: Writer, item: core.Readout) -> ClassicalRegister:
    """Append a checked measurement, and return the register that it fills."""
    qc, key = writer.qc, check_free(item.key)
    if before := latest_readings(qc, key):
        check_repeat(item, {key: joined(key, before)})  # type: ignore[dict-item]
    elif key in (known := registers_of(qc)).latest or key in known.by_name:
        raise ValueError(f"key={key!r} is already in use as a register's name; choose another")
    readings = writer.new_readings(item, key, before[0].repeat + 1 if before else 0)
    if not (before and open_blocks(qc)):
        registers_of(qc).add(qc, readings[0].register)
    elif [own.cutoff for own in before] == [own.cutoff for own in readings]:
        # How often a block runs is unknown, and its condition may wait for these very bits.
        pairs = zip(readings, before, strict=True)
        readings = [new._replace(clbits=old.clbits, register=old.register) for new, old in pairs]
    else:
        raise ValueError(
            f"key={key!r} is already in use for other cutoffs, and inside a block it keeps its "
            "register; give this measurement its own key"
        )
    for reading in readings:
        writer.add_event(reading)
    return readings[0].register


def measure(
    qc: QuantumCircuit,
    *operands: Any,
    key: str,
    modulo: int | None = None,
    error: ReadoutError | None = None,
) -> ClassicalRegister:
    """Measure qubits in the Z basis and rotors in the momentum basis.

    Args:
        qc: The circuit to add to.
        operands: Qubits, their indices, registers, or lists of those.
        key: The name of the samples, and of the classical register that is added and returned.
            The samples have a column for each qubit, then one for each rotor. Measuring a key again
            adds a register, and makes the shape (shots, repeats, wires). Inside a ``with`` block it
            overwrites the key's latest register instead.
        modulo: With N here, a rotor gives ℓ mod N, and momenta with that residue stay coherent.
            The circuit gains an ancilla wire, which is no part of its `State`.
        error: A ``shared_core.noise.ReadoutError``. It takes up to three such wires.

    Example:
        >>> import qiskit_rotor as qr
        >>> qc = QuantumCircuit(link := qr.RotorRegister(3))
        >>> measure(qc, link, key="m")
        ClassicalRegister(3, 'm')
    """
    writer, chosen = _operands(qc, operands, "measure")
    return _add_readout(writer, checked_measurement(key, *chosen, modulo, error))


def measure_angle(qc: QuantumCircuit, rotor: QuantumRegister, key: str) -> ClassicalRegister:
    """Measure a rotor's angle, and leave the rotor at ℓ = 0.

    Through `sample` the result is continuous in [0, 2π). Run raw, as on hardware, it is a point
    of the grid 2πj/(2L+1), which `decode` reads. Returns the classical register that is added.

    Example:
        >>> import qiskit_rotor as qr
        >>> qc = QuantumCircuit(link := qr.RotorRegister(3))
        >>> measure_angle(qc, link, key="a")
        ClassicalRegister(3, 'a_angle_L3')
    """
    writer, chosen = _operands(qc, [rotor], "measure_angle")
    if chosen.qubits or len(chosen.rotors) > 1:
        raise ValueError(f"rotor must be one RotorRegister, got {checks.brief(rotor)}")
    return _add_readout(writer, core.AngleMeasurement(check_key(key), *chosen))


def postselect(
    qc: QuantumCircuit, *operands: Any, values: int | Sequence[int], modulo: int | None = None
) -> ClassicalRegister:
    """Keep only the runs in which `measure` would give ``values`` here, one for each operand.

    The qubits must be listed before the rotors. A raw run only measures, into the classical
    register that is returned, and `decode` then sets the other shots aside.

    Example:
        >>> import qiskit_rotor as qr
        >>> qc = QuantumCircuit(link := qr.RotorRegister(3))
        >>> _ = qc.append(qr.PrepareRotor({0: 0.6, -1: 0.8}), [link])
        >>> _ = postselect(qc, link, values=-1)
        >>> round(qr.simulate(qc).postselection_probability, 9)
        0.64
    """
    writer, chosen = _operands(qc, operands, "postselect")
    if list(_flat(qc, operands)) != writer.layout.wires(*chosen):
        raise ValueError("postselect got a qubit after a rotor; list the qubits first")
    cutoffs = {rotor.name: rotor.cutoff for rotor in writer.layout.rotors}
    item = checked_postselection(values, *chosen, modulo, cutoffs)
    readings = writer.new_readings(item, registers_of(qc).free_selection(), 0)
    registers_of(qc).add(qc, readings[0].register)
    for reading in writer.flagged(readings) if open_blocks(qc) else readings:
        writer.add_event(reading)
    return readings[0].register


def reset(qc: QuantumCircuit, *operands: Any) -> None:
    """Put qubits in |0⟩ and rotors at ℓ = 0. Operands are as for `measure`.

    Example:
        >>> import qiskit_rotor as qr
        >>> qc = QuantumCircuit(link := qr.RotorRegister(3))
        >>> reset(qc, link)
        >>> qr.simulate(qc, initial=([], [2])).rotor_amplitudes()
        {0: (1+0j)}
    """
    writer, chosen = _operands(qc, operands, "reset")
    writer.add_event(core.Reset(*chosen))


def snapshot(qc: QuantumCircuit, key: str, operator: Operator) -> None:
    """Record an expectation value here, in ``simulate(qc).snapshots[key]``.

    The operator numbers the circuit's qubits and its rotors separately, each from 0. Only our
    engine records it; anywhere else a snapshot is the identity.

    Example:
        >>> import qiskit_rotor as qr, shared_core as sc
        >>> snapshot(qc := QuantumCircuit(qr.RotorRegister(3)), "flux", sc.momentum(0))
        >>> qr.simulate(qc, initial=([], [-2])).snapshots["flux"].tolist()
        [-2.0]
    """
    # This refuses a layout that moves the wires.
    Layout(qc, ())
    writer = Writer(qc, Symbols(), _whole_layout(tuple(qc.qubits), tuple(qc.qregs)))
    operator = checked_operator(operator, len(writer.layout.qubits), len(writer.layout.rotors))
    writer.add(core.Snapshot(check_key(key), *compacted(operator)))


@functools.lru_cache(maxsize=2)
def _whole_layout(wires: tuple[Qubit, ...], registers: tuple[QuantumRegister, ...]) -> Layout:
    return Layout(QuantumCircuit(list(wires), *registers))


def append(
    qc: QuantumCircuit, gate: Any, operands: Sequence[Any], when: Mapping[Any, Any] | None = None
) -> None:
    """Add what ``qc.append`` cannot: a gate that depends on measurements, or a noise channel.

    Feed-forward becomes a row of Qiskit's own ``if_else``, so it also runs raw.

    Args:
        qc: The circuit to add to.
        gate: Any gate, whose arguments may use ``shared_core.outcome``; or a channel of
            ``shared_core.noise``, whose first qubit is the most significant, as in the core.
        operands: Its qubits, then its rotors.
        when: The values that earlier measurements must have given: ``{"s": -1}``,
            ``{"m": (0, -2)}`` for two operands, or ``{outcome("s") % 2: 1}``.

    Example:
        >>> import qiskit_rotor as qr, shared_core as sc
        >>> qc = QuantumCircuit(link := qr.RotorRegister(7))
        >>> _ = qr.measure(qc, link, key="s", modulo=3)
        >>> append(qc, qr.RotorX(-sc.outcome("s")), [link])
        >>> qr.simulate(qc, initial=([], [5])).rotor_amplitudes()
        {3: (1+0j)}
    """
    layout = Layout(qc, wires := list(_flat(qc, [operands])))
    pairs = () if when is None else conditions(when)
    pieces, phase = _pieces(gate, wires, layout)
    values = gate._values if isinstance(gate, RotorGate) else getattr(gate, "params", ())
    symbols = symbols_of(p for v in values if is_symbolic(v) for p in v.parameters)
    writer = Writer(qc, symbols, layout)
    steps = [
        (core.Conditional(step.gate, step.qubits, step.rotors), None)
        if isinstance(step, core.Operation) and outcomes_of(step.gate)
        else (step, whole)
        for item in conditioned(pieces, phase if pairs else 0, pairs, layout.numbers(wires))
        for step, whole in _in_bundle(item)
    ]
    conditionals = [step for step, _ in steps if isinstance(step, core.Conditional)]
    if not conditionals and not pairs and any(isinstance(piece, WrittenGate) for piece in pieces):
        # It stays the one gate that a noise model should meet.
        qc.append(gate, wires)
        return
    columns = _columns_read(qc, conditionals)
    readouts: Any = {key: joined(key, own) for key, own in columns.items()}
    cutoffs = {key: [r.cutoff for r in own if r.cutoff is not None] for key, own in columns.items()}
    check_feed_forward(conditionals, when or {}, readouts, cutoffs)
    # Everything is built before anything is added, so an error leaves the circuit as it was.
    built: list[Any] = []
    for step, whole in steps:
        if isinstance(step, core.Conditional):
            sources = {own: columns[own.key][own.column or 0] for own in step.outcomes}
            cases = writer.conditional(step, sources)
            built += cases if whole is None else writer.as_part(cases, whole)
        else:
            built.append((*writer.plain(step), ()))
    writer.add_placed(built)
    writer.add_phase(0 if pairs else phase)


def _in_bundle(item: Any) -> Iterator[tuple[Any, Wires | None]]:
    """Each step, with None if it is a whole gate, or else the operands whose noise follows it."""
    if not isinstance(item, WrittenGate) or item.action is not None:
        yield from ((step, None) for step in flattened([item]))
        return
    for count, step in enumerate(item.steps, 1):
        yield step, Wires(item.qubits, item.rotors) if count == len(item.steps) else Wires()


def _pieces(gate: Any, wires: list[Qubit], layout: Layout) -> tuple[list[Any], Any]:
    if isinstance(gate, Channel):
        return [core.Noise(gate, *placed(gate, None, wires, layout))], 0.0
    if not isinstance(gate, RotorGate):
        remedy = "pass a gate of qiskit_rotor or of Qiskit, or a channel of shared_core.noise"
        checks.instance("gate", gate, qk.Operation, remedy)
        if len(wires) != gate.num_qubits or len(set(wires)) < len(wires):
            raise ValueError(
                f"{gate.name} acts on {gate.num_qubits} distinct wire(s), got "
                f"{', '.join(map(describe, wires)) or 'none'}; pass one for each"
            )
    return convert_written(gate, wires, layout)


def _columns_read(
    qc: QuantumCircuit, items: list[core.Conditional]
) -> dict[str, list[WireReading]]:
    """The readings of the keys that these conditionals use."""
    keys = {key for item in items for key in item.keys}
    if not keys <= (columns := _columns(qc, keys)).keys():
        # The error lists every key.
        columns = _columns(qc, registers_of(qc, thoroughly=True).latest)
    if any(own[-1].angle and not own[-1].continuous for own in columns.values()):
        raise ValueError("qc has an unrolled measure_angle; add feed-forward before transpile")
    return columns


def _columns(qc: QuantumCircuit, keys: Iterable[str]) -> dict[str, list[WireReading]]:
    found = {key: latest_readings(qc, key) for key in keys if not is_selection(key)}
    return {key: own for key, own in found.items() if own}
