"""Choose a gate's circuit by what the target can run."""

from __future__ import annotations

import functools
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import Target

from qiskit_rotor._compat import is_noisy_aer
from qiskit_rotor.building.gate import SizedGate
from qiskit_rotor.lowering.aer import native_circuit
from qiskit_rotor.lowering.structured import structured_circuit
from qiskit_rotor.running.aer_noise import mark_errors
from qiskit_rotor.storing.qpy import restored
from shared_core.interop.guards import checks


def lowered_for(
    operation: Any, target: Target | None, coupled: bool, options: dict[str, Any]
) -> QuantumCircuit | None:
    """The circuit of a rotor gate, or None if the target has the gate or it is none of ours."""
    gate, tolerance = restored(operation), options.get("tolerance")
    names = set() if target is None else set(target.operation_names)
    if not isinstance(gate, SizedGate) or gate.name in names:
        return None
    if tolerance is not None:
        tolerance = checks.positive("tolerance", tolerance) / max(gate._recipe.repeats, 1)
    if tolerance is None and not coupled and names >= {"diagonal", "unitary"}:
        lowered = gate._lowered(native_circuit)
    else:
        lowered = gate._lowered(functools.partial(structured_circuit, tolerance=tolerance))
    if options.get("mark_errors", True) and is_noisy_aer(names):
        mark_errors(lowered, gate)
    return lowered
