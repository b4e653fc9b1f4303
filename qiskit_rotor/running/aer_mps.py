"""Run a circuit that Aer's matrix-product-state method has refused for its size.

Aer's estimate takes every gate to entangle all that it can, on the wires in the order given. For
a gauge chain that needs kilobytes, it comes to hundreds of gigabytes.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from qiskit.circuit import Barrier, QuantumCircuit
from scipy.sparse import coo_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from qiskit_rotor._compat import is_aer
from shared_core.interop.guards import memory

_BOND = "matrix_product_state_max_bond_dimension"
# A trial run is cut off at this bond dimension. A state that stays below it counts as small.
_TRIAL_BOND = 100
# More megabytes than any estimate of Aer's.
_UNLIMITED = 1 << 60


def is_mps(backend: Any) -> bool:
    """Whether it is Aer with matrix product states, on wires that are all coupled."""
    method = getattr(backend.options, "method", None)
    return is_aer(backend) and method == "matrix_product_state" and backend.coupling_map is None


def along_a_line(qc: QuantumCircuit) -> QuantumCircuit:
    """The circuit with its wires in an order that keeps those of each gate close together."""
    gates = (item.qubits for item in qc.data if not isinstance(item.operation, Barrier))
    sets = {tuple(qc.find_bit(wire).index for wire in wires) for wires in gates}
    pairs = np.array([pair for own in sets for pair in itertools.product(own, own)])
    graph = coo_array((np.ones(len(pairs)), pairs.T), shape=(qc.num_qubits,) * 2)
    order = reverse_cuthill_mckee(graph.tocsr(), symmetric_mode=True)
    line = QuantumCircuit(list(qc.qubits), list(qc.clbits), *qc.cregs)
    return line.compose(qc, np.argsort(order).tolist(), qc.clbits)


def memory_options(qc: QuantumCircuit, backend: Any) -> dict[str, Any]:
    """Options that lift Aer's limit on memory, if the circuit's true bonds are known to fit."""
    if not _stays_small(qc, backend):
        if (bond := getattr(backend.options, _BOND)) is None:
            return {}
        what = f"a matrix product state of {qc.num_qubits} wires and bond dimension {bond:,}"
        memory.require(64 * qc.num_qubits * bond**2, what, f"lower {_BOND}")
    return {"max_memory_mb": _UNLIMITED}


def _stays_small(qc: QuantumCircuit, backend: Any) -> bool:
    from qiskit_aer.library import SaveMatrixProductState

    trial = qc.assign_parameters(np.zeros(qc.num_parameters))
    trial.remove_final_measurements()
    trial.append(SaveMatrixProductState(trial.num_qubits), trial.qubits)
    bond = min(getattr(backend.options, _BOND) or _TRIAL_BOND, _TRIAL_BOND)
    options = {_BOND: bond, "max_memory_mb": _UNLIMITED, "shots": 1, "seed_simulator": 0}
    weights = backend.run(trial, **options).result().data(0)["matrix_product_state"][1]
    return max(map(len, weights)) < _TRIAL_BOND
