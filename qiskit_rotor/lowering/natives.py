"""The two instructions that Aer runs natively with every method: ``diagonal`` and ``unitary``.

Aer's ``multiplexer`` is left out: it can crash the process when a circuit has idle qubits.

Optimization levels 2 and 3 drop a gate within about 1e-6 of the identity, and rewrite gates on one
or two qubits to about that accuracy, swaps becoming a change of layout. These forms escape both.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import DiagonalGate, UnitaryGate

from qiskit_rotor._compat import NARROW, NarrowDiagonal
from shared_core.basics.runtime import memory
from shared_core.hardware.encoding import deposit

# An entry of a diagonal is a Python object, copied on its way to Aer.
DIAGONAL_ENTRY_BYTES = 200
# Pickles of transpiled circuits may hold it under this name.
_NarrowDiagonal = NarrowDiagonal


def add_diagonal(qc: QuantumCircuit, values: np.ndarray, wires: Sequence[int]) -> None:
    """Append a diagonal unitary, on those of the wires that it depends on."""
    halves = (values.reshape(-1, 2, 1 << place) for place in range(len(wires)))
    used = [place for place, half in enumerate(halves) if (half[:, 0] != half[:, 1]).any()]
    if not used:
        qc.global_phase += float(np.angle(values[0]))
        return
    memory.require(DIAGONAL_ENTRY_BYTES << len(used), f"a diagonal on {len(used)} qubits")
    entries = values[deposit(np.arange(1 << len(used)), used)].astype(complex).tolist()
    kind = DiagonalGate if len(used) > NARROW else NarrowDiagonal
    qc.append(kind(entries), [wires[place] for place in used])


def add_unitary(qc: QuantumCircuit, matrix: np.ndarray, wires: Sequence[int]) -> None:
    """Append a dense unitary."""
    if len(wires) > NARROW and abs(np.trace(matrix)) < 0.999 * len(matrix):
        qc.append(UnitaryGate(matrix, check_input=False), wires)
        return
    # Diagonals on both sides keep it from its neighbours, and make it far from anything special.
    phases = np.exp(1j * np.sqrt(2 + np.arange(len(matrix))) * np.arange(len(matrix)))
    guard = min(phases, phases**2, key=lambda side: abs(side**2 @ matrix.diagonal()))
    add_diagonal(qc, guard.conj(), wires)
    qc.append(UnitaryGate(guard[:, None] * matrix * guard, check_input=False), wires)
    add_diagonal(qc, guard.conj(), wires)
