"""Targets that the generating set gives exactly, with no fit."""

from __future__ import annotations

from collections.abc import Iterable

from shared_core.basics.angles import exact_turns
from shared_core.circuit.rewriting import operations
from shared_core.control.constructions import COUPLING, t_dagger
from shared_core.gates import PAR, PSR, ConditionalPhase, Cosine, Gamma, Gate, QubitGate
from shared_core.gates.criteria.gates import exact_product
from shared_core.gates.criteria.products import parity_circuit
from shared_core.operators.elementary import cos


def rewritten_gates(gates: Iterable[Gate]) -> list[Gate] | None:
    """Gates on one qubit and one rotor in the generating set, up to a phase, or None if one of
    them has no known form."""
    result: list[Gate] = []
    for gate in gates:
        if (part := _rewritten_gate(gate)) is None:
            return None
        result += part
    return result


def _rewritten_gate(gate: Gate) -> list[Gate] | None:
    if isinstance(gate, Cosine):
        return [Cosine(gate.t)]
    if isinstance(gate, PSR) and gate.pauli != "I" and gate.f == cos(0):
        # Γ turns θ by π where the Pauli matrix is −1.
        return _about(gate.pauli, [*[COUPLING] * 4, Cosine(gate.tau), *[COUPLING] * 4])
    if gate in (QubitGate("T"), QubitGate("TDG")):
        adjoint = [item.gate for item in operations(t_dagger(), "T†")]
        return adjoint if gate.unitary == "TDG" else [*adjoint, QubitGate("S")]
    if isinstance(gate, ConditionalPhase) and gate.pauli != "I":
        eighths = 8 * exact_turns(gate.phi)
        return coupling_power(int(eighths) % 8, gate.pauli) if eighths.denominator == 1 else None
    if (product := exact_product(gate)) is None:
        return None
    return [
        part
        for factor, _, _ in product.gates
        for part in (coupling_power(4, factor.pauli) if isinstance(factor, Gamma) else [factor])
    ]


def coupling_power(power: int, pauli: str) -> list[Gate]:
    """ConditionalPhase(power·π/4, pauli)."""
    core = [COUPLING] * power if power < 6 else [PAR(), *[COUPLING] * (8 - power), PAR()]
    return _about(pauli, core) if power else []


def _about(pauli: str, gates: Iterable[Gate]) -> list[Gate]:
    """The gates, with a Pauli matrix in the place of Z."""
    basis = [gate for gate, _, _ in parity_circuit(((0, pauli),)).gates]
    return [*basis, *gates, *(gate.inverse() for gate in reversed(basis))]
