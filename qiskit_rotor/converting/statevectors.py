"""From Qiskit's state vectors, which are on wires and codes, to the core's arrays."""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Statevector

from qiskit_rotor.building.registers import Layout
from shared_core.basics.windows import BIT, to_public, window
from shared_core.hardware.encoding import basis_codes

# More weight than this on unused codes is not rounding, even in single precision.
_LEAK = 1e-9


def on_valid_codes(vector: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """The amplitudes at these codes, which must hold the whole weight."""
    array = np.asarray(vector[codes])
    total = np.vdot(vector, vector).real
    if (leak := total - np.vdot(array, array).real) > _LEAK * total:
        raise ValueError(
            f"the state has weight {leak / total:.3g} on unused codes, so it is no state of "
            "rotors; keep Qiskit's noise and gates off the rotors' wires, or use sample"
        )
    return array


def core_initial(qc: QuantumCircuit, initial: Any) -> Any:
    """An initial state as the core takes it. A ``Statevector`` is in Qiskit's order and codes."""
    if not isinstance(initial, Statevector):
        return initial
    if initial.dim != 1 << qc.num_qubits:
        raise ValueError(
            f"initial is a Statevector of dimension {initial.dim}, but qc has {qc.num_qubits} "
            "wires, counting those of rotors; pass one on all of them"
        )
    layout = Layout(qc)
    array = on_valid_codes(initial.data, basis_codes(layout.cutoffs, layout.indices(qc)))
    return to_public(array, (BIT,) * len(layout.qubits) + tuple(map(window, layout.cutoffs)))
