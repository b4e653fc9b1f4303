"""The last passes over a product of gates: cancelling neighbours, and the paper's strict set."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from shared_core.basics.angles import exact_turns
from shared_core.control.compiler.frames import conjugated
from shared_core.control.constructions import COUPLING
from shared_core.gates import PAR, ConditionalPhase, Cosine, Gamma, RotorSwap, RotorZ
from shared_core.gates.criteria.products import NAMED, GateProduct, centred, parity_circuit
from shared_core.gates.criteria.report import PlacedGate


def _tidied(gates: Iterable[PlacedGate]) -> list[PlacedGate]:
    """The gates without the neighbours that cancel, and with neighbouring `RotorZ` merged."""
    kept: dict[int, PlacedGate] = {}
    history: dict[int, list[int]] = defaultdict(list)
    for place, (gate, qubits, rotors) in enumerate(gates):
        stacks = [history[wire] for wire in (*qubits, *(~rotor for rotor in rotors))]
        lasts = {stack[-1] if stack else None for stack in stacks}
        if (
            len(lasts) == 1
            and (last := lasts.pop()) is not None
            and kept[last][1:] == (qubits, rotors)
        ):
            other = kept[last][0]
            cancels = type(other) is type(gate) and not gate.parameters and other == gate.inverse()
            if isinstance(gate, RotorZ) and isinstance(other, RotorZ):
                angle = centred(exact_turns(gate.phi) + exact_turns(other.phi))
                kept[last], cancels = (RotorZ(angle), qubits, rotors), not angle
                if not cancels:
                    continue
            if cancels:
                del kept[last]
                for stack in stacks:
                    stack.pop()
                continue
        kept[place] = gate, qubits, rotors
        for stack in stacks:
            stack.append(place)
    return list(kept.values())


def _without_gamma(gates: Iterable[PlacedGate]) -> Iterator[PlacedGate]:
    """Each Γ as four conditional phases."""
    for gate, qubits, rotors in gates:
        if isinstance(gate, Gamma):
            frame = parity_circuit(tuple(zip(qubits, gate.pauli, strict=True)))
            yield from conjugated(frame, GateProduct(((COUPLING, qubits[-1:], rotors),) * 4)).gates
        else:
            yield gate, qubits, rotors


def _mirrored(gates: Iterable[PlacedGate]) -> Iterator[PlacedGate]:
    """The adjoint of the coupling as the coupling between two reflections."""
    for gate, qubits, rotors in gates:
        if isinstance(gate, ConditionalPhase) and gate.phi < 0:
            yield from ((PAR(), (), rotors), (COUPLING, qubits, rotors), (PAR(), (), rotors))
        else:
            yield gate, qubits, rotors


def spelled(gates: Iterable[PlacedGate], strict: bool) -> list[PlacedGate]:
    """The gates of a construction in the generating set, and in its strict form if so asked."""
    found = _tidied(_mirrored(_tidied(_without_gamma(gates) if strict else gates)))
    return list(_on_first_wires(found)) if strict else found


def _on_first_wires(gates: Iterable[PlacedGate]) -> Iterator[PlacedGate]:
    """Swap each cosine and coupling to qubit 0 and rotor 0. Wires go back only at the end."""
    # For qubits and for rotors, the wire that is in place 0. It has traded places with wire 0.
    front = [0, 0]

    def bring(kind: int, wire: int) -> Iterator[PlacedGate]:
        for other in filter(None, (front[kind], wire) if wire != front[kind] else ()):
            yield (RotorSwap(), (), (0, other)) if kind else (NAMED["SWAP"], (0, other), ())
        front[kind] = wire

    def placed(kind: int, wires: tuple[int, ...]) -> tuple[int, ...]:
        return tuple([{0: front[kind], front[kind]: 0}.get(wire, wire) for wire in wires])

    for gate, qubits, rotors in gates:
        if isinstance(gate, Cosine) or gate == COUPLING:
            for kind, wires in enumerate((qubits, rotors)):
                for wire in wires:
                    yield from bring(kind, wire)
        yield gate, placed(0, qubits), placed(1, rotors)
    yield from bring(0, 0)
    yield from bring(1, 0)
