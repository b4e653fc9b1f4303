"""A gate in the two instructions that Aer runs with every method: ``diagonal`` and ``unitary``.

Aer's ``multiplexer`` is left out: it can crash the process when a circuit has idle qubits.

Optimization levels 2 and 3 drop a gate within about 1e-6 of the identity, and rewrite gates on one
or two qubits to about that accuracy, swaps becoming a change of layout. These forms escape both.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import CXGate, DiagonalGate, UnitaryGate

from qiskit_rotor._compat import NARROW, NarrowDiagonal
from qiskit_rotor.building.modified_gate import core_order
from qiskit_rotor.building.parameters import Symbols
from qiskit_rotor.lowering.structured import add_netlist
from shared_core import Gate
from shared_core.interop.guards import memory
from shared_core.interop.lowering import (
    DIAGONAL_ENTRY_BYTES,
    Netlist,
    Operands,
    SymbolicSum,
    cis,
    deposit,
    wide_netlist,
)

# Pickles of transpiled circuits may hold it under this name.
_NarrowDiagonal = NarrowDiagonal


def native_circuit(gate: Gate, cutoffs: Sequence[int], symbols: Symbols) -> QuantumCircuit:
    """The core's wide gates, in forms that the transpiler neither rounds nor takes for a swap."""
    whole = Operands.of(core_order(gate), cutoffs)
    qc, net = QuantumCircuit(len(whole.wires)), wide_netlist(gate, whole)
    previous: tuple[int, ...] = ()
    for element in net.elements:
        name, wires, value = element
        if name == "diagonal":
            _add_diagonal(qc, value, wires)
        elif name == "p" and not isinstance(value, SymbolicSum):
            _add_diagonal(qc, cis([0, value]), wires)
        elif name == "unitary":
            _add_unitary(qc, value, wires)
        elif name == "cx" and wires[::-1] == previous:
            _add_unitary(qc, CXGate().to_matrix(), wires)
        else:
            add_netlist(qc, Netlist([element]), symbols)
        previous = wires
    add_netlist(qc, Netlist(phase=net.phase), symbols)
    return qc


def _add_diagonal(qc: QuantumCircuit, values: np.ndarray, wires: Sequence[int]) -> None:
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


def _add_unitary(qc: QuantumCircuit, matrix: np.ndarray, wires: Sequence[int]) -> None:
    """Append a dense unitary."""
    if len(wires) > NARROW and abs(np.trace(matrix)) < 0.999 * len(matrix):
        qc.append(UnitaryGate(matrix, check_input=False), wires)
        return
    # Diagonals on both sides keep it from its neighbours, and make it far from anything special.
    phases = np.exp(1j * np.sqrt(2 + np.arange(len(matrix))) * np.arange(len(matrix)))
    guard = min(phases, phases**2, key=lambda side: abs(side**2 @ matrix.diagonal()))
    _add_diagonal(qc, guard.conj(), wires)
    qc.append(UnitaryGate(guard[:, None] * matrix * guard, check_input=False), wires)
    _add_diagonal(qc, guard.conj(), wires)
