"""A transformer that rewrites Clifford blocks with the fewest mixed gates."""

from __future__ import annotations

from collections.abc import Hashable, Set

import cirq

from cirq_rotor.building.global_phase import global_phase
from cirq_rotor.building.noise_tags import idle
from cirq_rotor.building.rotor import Rotor
from cirq_rotor.building.snapshots import SnapshotGate
from cirq_rotor.building.wires import Wires, is_qubit
from cirq_rotor.converting.circuits import to_cirq
from cirq_rotor.converting.unitaries import translate
from shared_core import Gate
from shared_core.interop.circuits import Operation
from shared_core.interop.guards import checks
from shared_core.interop.lowering import CircuitEntry, rewrite


@cirq.transformer(add_deep_support=True)
def resynthesize_clifford(
    circuit: cirq.AbstractCircuit,
    *,
    context: cirq.TransformerContext | None = None,
    exact_at_cutoff: bool = False,
) -> cirq.Circuit:
    """Rewrite each block of Clifford gates with the fewest `Gamma` gates possible.

    The unitary of infinite rotors is kept, with its global phase. At a cutoff, shifts and sums
    wrap, so a rewrite that could change a result emits `shared_core.clifford.WrappingWarning`.

    Measurements, channels, waits, subcircuits and gates with symbols stay, and end a block. A
    rewrite packs the moments anew, and keeps an identity on a wire that it leaves idle.

    Args:
        circuit: Any circuit. It is not changed.
        context: Operations with one of its ``tags_to_ignore`` stay. If it is ``deep``, each
            subcircuit is rewritten too.
        exact_at_cutoff: Make only those rewrites that keep the unitary at the cutoffs too.

    Example:
        >>> from cirq_rotor import Gamma
        >>> q, link = cirq.LineQubit(0), Rotor("link", cutoff=3)
        >>> circuit = cirq.Circuit(Gamma(pauli).on(q, link) for pauli in "XZX")
        >>> sum(len(op.qubits) == 2 for op in resynthesize_clifford(circuit).all_operations())
        1
    """
    remedy = "for a shared_core circuit, use shared_core.clifford.resynthesize"
    if not isinstance(circuit, cirq.AbstractCircuit):
        checks.instance("circuit", circuit, cirq.Circuit, remedy)
    used, old = sorted(circuit.all_qubits()), list(circuit.all_operations())
    wires = Wires(list(filter(is_qubit, used)), [w for w in used if isinstance(w, Rotor)])
    ignored = set(context.tags_to_ignore if context else ())
    items = [_item(operation, wires, ignored) for operation in old]
    result = rewrite(items, wires.cutoffs, [r.name for r in wires.rotors], exact_at_cutoff)
    if result is None:
        return circuit.unfreeze(copy=True)
    made = to_cirq(result.new_gates(len(wires.qubits), wires.cutoffs), wires.qubits, wires.rotors)
    gates = (op for op in made.all_operations() if not isinstance(op.gate, cirq.IdentityGate))
    new = cirq.Circuit(result.merged(old, gates), tags=circuit.tags)
    new.append(map(idle, sorted(set(used) - new.all_qubits())))
    new.append(global_phase(result.phase))
    return new


def _item(operation: cirq.Operation, wires: Wires, ignored: Set[Hashable]) -> CircuitEntry:
    known = [wire for wire in operation.qubits if is_qubit(wire) or isinstance(wire, Rotor)]
    qubits, rotors = wires.numbers(known)
    untouched = CircuitEntry(qubits, rotors, measures=cirq.is_measurement(operation))
    if (
        len(known) < len(operation.qubits)
        or not ignored.isdisjoint(operation.tags)
        or isinstance(operation.untagged, cirq.CircuitOperation)
        or isinstance(operation.gate, (SnapshotGate, cirq.WaitGate))
        or not cirq.has_unitary(operation)
    ):
        return untouched
    try:
        pieces = list(translate(operation))
    except (ValueError, MemoryError):
        # A transformer must let through whatever it does not know.
        return untouched
    gates = [Operation(g, *wires.numbers(own)) for g, own in pieces if isinstance(g, Gate)]
    angles = [angle for angle, _ in pieces if not isinstance(angle, Gate)]
    return CircuitEntry(qubits, rotors, gates, sum(angles, 0.0))
