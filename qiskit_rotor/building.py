"""Add measurements, feed-forward, noise and snapshots to a Qiskit circuit with rotors."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from qiskit import circuit as qk
from qiskit.circuit import ClassicalRegister, QuantumCircuit, QuantumRegister, Qubit

from qiskit_rotor import instructions
from qiskit_rotor._compat import append_unchecked
from qiskit_rotor.base import RotorGate
from qiskit_rotor.branching import conditioned
from qiskit_rotor.bundles import unbundled
from qiskit_rotor.events import Reading, joined
from qiskit_rotor.instructions import SELECT_REGISTER, bit_count, is_selection, register_key
from qiskit_rotor.parameters import Symbols, is_symbolic
from qiskit_rotor.program import Program
from qiskit_rotor.registers import Layout, Wires, describe, split_operands
from qiskit_rotor.unitaries import convert, placed
from qiskit_rotor.writing import Writer, symbols_of
from shared_core.basics import checks
from shared_core.basics.parameters import check_key, outcomes_of
from shared_core.circuit import instructions as core
from shared_core.circuit.feedforward import (
    check_conditional,
    check_rows,
    conditions,
    warn_unreachable,
)
from shared_core.circuit.selections import check_modulo, check_postselection, selected_values
from shared_core.noise import Channel, ReadoutError
from shared_core.operators.algebra import Operator, as_operator, check_fits, compacted


def _flat(qc: QuantumCircuit, operands: Iterable[Any]) -> Iterator[Qubit]:
    for item in operands:
        if isinstance(item, Qubit):
            if item not in qc.qubits:
                raise ValueError(f"{describe(item)} is not in the circuit; add its register first")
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


def _operands(qc: QuantumCircuit, operands: Iterable[Any], owner: str) -> tuple[Layout, Wires]:
    layout, wires = Layout(qc), list(_flat(qc, operands))
    split_operands(wires, owner)
    if not any(chosen := layout.numbers(wires)):
        raise ValueError(f"{owner} got no operand; name at least one qubit or rotor")
    return layout, chosen


def add_readout(
    writer: Writer, item: core.Readout | core.Postselection
) -> tuple[ClassicalRegister, list[Reading]]:
    """Append a checked measurement or post-selection, into a new classical register."""
    qc, cutoffs = writer.qc, [writer.layout.cutoffs[j] for j in item.rotors]
    taken = {register_key(own)[0] for own in qc.cregs} | {own.name for own in qc.qregs}
    if isinstance(item, core.Postselection):
        key = next(
            name for n in itertools.count() if (name := f"{SELECT_REGISTER}{n}") not in taken
        )
    elif is_selection(key := item.key):
        raise ValueError(f"key={key!r} is a name that postselect uses; choose another")
    angle, modulo = isinstance(item, core.AngleMeasurement), getattr(item, "modulo", None)
    sizes = [1] * len(item.qubits) + [bit_count(cutoff, modulo) for cutoff in cutoffs]
    register = ClassicalRegister(sum(sizes), f"{key}_angle_L{cutoffs[0]}" if angle else key)
    if register_key(register)[0] != key:
        raise ValueError(f"key={key!r} has the ending that marks angles; choose another")
    if key in taken:
        raise ValueError(f"key={key!r} is already in use; give each measurement its own key")
    qc.add_register(register)
    readings = [Reading(key, Wires((q,)), ()) for q in item.qubits]
    for rotor, cutoff in zip(item.rotors, cutoffs, strict=True):
        readings.append(Reading(key, Wires((), (rotor,)), (), cutoff, angle, angle, modulo))
    bits, values = iter(register), iter(getattr(item, "values", ()))
    for column, size in enumerate(sizes):
        readings[column] = readings[column]._replace(
            clbits=tuple(itertools.islice(bits, size)),
            error=getattr(item, "error", None),
            wanted=next(values, None),
        )
        writer.add_event(readings[column])
    return register, readings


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
            The samples have a column for each qubit, then one for each rotor.
        modulo: With N here, a rotor gives ℓ mod N, and momenta with that residue stay coherent.
            The circuit gains an ancilla wire, which is no part of its `State`.
        error: A ``shared_core.noise.ReadoutError``. It takes up to three such wires.

    Example:
        >>> import qiskit_rotor as qr
        >>> qc = QuantumCircuit(link := qr.RotorRegister(3))
        >>> measure(qc, link, key="m")
        ClassicalRegister(3, 'm')
    """
    chosen = _operands(qc, operands, "measure")[1]
    if error is not None:
        checks.instance("error", error, ReadoutError, "pass shared_core.noise.ReadoutError(p)")
    item = core.measurement(check_key(key), *chosen, check_modulo(modulo, chosen.rotors), error)
    return add_readout(Writer(qc, Symbols()), item)[0]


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
    chosen = _operands(qc, [rotor], "measure_angle")[1]
    if chosen.qubits or len(chosen.rotors) > 1:
        raise ValueError(f"rotor must be one RotorRegister, got {checks.brief(rotor)}")
    return add_readout(Writer(qc, Symbols()), core.AngleMeasurement(check_key(key), *chosen))[0]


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
    layout, chosen = _operands(qc, operands, "postselect")
    if list(_flat(qc, operands)) != layout.wires(*chosen):
        raise ValueError("postselect got a qubit after a rotor; list the qubits first")
    item = core.Postselection(selected_values(values), *chosen, check_modulo(modulo, chosen.rotors))
    check_postselection(item, layout.cutoffs)
    return add_readout(Writer(qc, Symbols()), item)[0]


def reset(qc: QuantumCircuit, *operands: Any) -> None:
    """Put qubits in |0⟩ and rotors at ℓ = 0. Operands are as for `measure`.

    Example:
        >>> import qiskit_rotor as qr
        >>> qc = QuantumCircuit(link := qr.RotorRegister(3))
        >>> reset(qc, link)
        >>> qr.simulate(qc, initial=([], [2])).rotor_amplitudes()
        {0: (1+0j)}
    """
    layout, chosen = _operands(qc, operands, "reset")
    qc.reset(layout.wires(*chosen))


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
    writer, operator = Writer(qc, Symbols()), as_operator("operator", operator)
    check_fits("operator", operator, len(writer.layout.qubits), len(writer.layout.rotors))
    writer.add(core.Snapshot(check_key(key), *compacted(operator)))


def append(
    qc: QuantumCircuit, gate: Any, operands: Sequence[Any], when: Mapping[Any, Any] | None = None
) -> None:
    """Add what ``qc.append`` cannot: a gate that depends on measurements, or a noise channel.

    Feed-forward becomes Qiskit's own ``if_else``, so it also runs raw.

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
    layout, wires = Layout(qc), list(_flat(qc, [operands]))
    pairs = () if when is None else conditions(when)
    pieces, phase = _pieces(gate, wires, layout)
    values = gate._params if isinstance(gate, RotorGate) else getattr(gate, "params", ())
    writer = Writer(qc, symbols_of(p for v in values if is_symbolic(v) for p in v.parameters))
    steps = [
        core.Conditional(step.gate, step.qubits, step.rotors)
        if isinstance(step, core.Operation) and outcomes_of(step.gate)
        else step
        for step in unbundled(
            conditioned(pieces, phase if pairs else 0, pairs, layout.numbers(wires))
        )
    ]
    columns = _checked_columns(qc, [s for s in steps if isinstance(s, core.Conditional)], when)
    # Everything is built before anything is added, so an error leaves the circuit as it was.
    built = [
        conditional(writer, s, columns) if isinstance(s, core.Conditional) else writer.plain(s)
        for s in steps
    ]
    for instruction in built:
        qc.append(*instruction, copy=False)
    writer.add_phase(0 if pairs else phase)


def conditional(
    writer: Writer, item: core.Conditional, columns: Mapping[str, Sequence[Reading]]
) -> Any:
    """The arguments of ``qc.append`` for a conditional, given the readings of each key."""
    return writer.conditional(item, {s: columns[s.key][s.column or 0] for s in item.outcomes})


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
    return convert(gate, wires, layout)


def _checked_columns(
    qc: QuantumCircuit, items: list[core.Conditional], when: Mapping[Any, Any] | None
) -> dict[str, list[Reading]]:
    """The readings of the keys that these conditionals use, if they can use them."""
    keys = {key for item in items for key in item.keys}
    if not keys <= (columns := _columns(qc, keys)).keys():
        # The error lists every key.
        known = (register_key(own)[0] for own in qc.cregs)
        columns = _columns(qc, {key for key in known if not is_selection(key)})
    if any(own[-1].angle and not own[-1].continuous for own in columns.values()):
        raise ValueError("qc has an unrolled measure_angle; add feed-forward before transpile")
    readouts: Any = {key: joined(key, own) for key, own in columns.items()}
    cutoffs = Layout(qc).cutoffs
    check_rows(when or {}, readouts)
    for item in items:
        check_conditional(item, readouts)
        warn_unreachable(item, readouts, cutoffs)
    return columns


def _columns(qc: QuantumCircuit, keys: set[str]) -> dict[str, list[Reading]]:
    """The readings of these keys so far. It looks no further back than it must."""
    missing = {bit for own in qc.cregs if register_key(own)[0] in keys for bit in own}
    part, found = qc.copy_empty_like(), []
    for place in reversed(range(len(qc.data))):
        if not missing:
            break
        item = qc.data[place]
        reads = item.is_control_flow() or item.name == instructions.Misread.NAME
        if not reads and not missing.isdisjoint(item.clbits):
            missing.difference_update(item.clbits)
            found.append(item)
    for item in reversed(found):
        append_unchecked(part, item.operation, item.qubits, item.clbits)
    program = Program(part)
    return {key: list(map(program.reading, own)) for key, own in program.columns().items()}
