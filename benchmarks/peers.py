"""Other ways to run a circuit. Each takes it, builds its matrices, and returns what to time.

The timed call gives the final state, laid out as by ``State.to_array``.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

import shared_core as sc
from shared_core.actions.kinds import Phase
from shared_core.basics.runtime.threads import run_split
from shared_core.gates.base import steps

Run = Callable[[], Any]


def shape_of(circuit: sc.Circuit) -> list[int]:
    return [2] * circuit.num_qubits + [2 * cutoff + 1 for cutoff in circuit.cutoffs]


def _matrices(circuit: sc.Circuit) -> list[tuple[np.ndarray, list[int]]]:
    """Each gate's matrix and axes. A phase on several rotors comes as its diagonal."""

    @functools.cache
    def matrix(gate: sc.Gate, cutoffs: tuple[int, ...]) -> np.ndarray:
        if gate.num_rotors > 1 and isinstance(action := steps(gate)[0].action, Phase):
            return np.exp(2j * np.pi * action.function.turns(np.ix_(*map(sc.momenta, cutoffs))))
        return gate.matrix(cutoffs)

    return [
        (
            matrix(item.gate, tuple(circuit.cutoffs[j] for j in item.rotors)),
            [*item.qubits, *(circuit.num_qubits + j for j in item.rotors)],
        )
        for item in circuit
    ]


def _is_diagonal(matrix: np.ndarray, dimensions: list[int]) -> bool:
    return matrix.size == math.prod(dimensions)


def tensordot(circuit: sc.Circuit) -> Run:
    """NumPy, gate by gate."""
    shape, gates = shape_of(circuit), _matrices(circuit)

    def run() -> np.ndarray:
        state = np.zeros(shape, dtype=complex)
        state.flat[0] = np.exp(1j * circuit.global_phase)
        for matrix, axes in gates:
            dimensions, count = [shape[axis] for axis in axes], len(axes)
            if _is_diagonal(matrix, dimensions):
                last = range(-count, 0)
                state = np.moveaxis(np.moveaxis(state, axes, last) * matrix, last, axes)
            else:
                tensor = matrix.reshape(dimensions * 2)
                product = np.tensordot(tensor, state, (range(count, 2 * count), axes))
                state = np.moveaxis(product, range(count), axes)
        return state

    return run


def cirq_simulator(circuit: sc.Circuit) -> Run:
    """``cirq.Simulator``, with a ``MatrixGate`` on qudits for each gate."""
    import cirq

    shape = shape_of(circuit)
    wires = cirq.LineQid.for_qid_shape(shape)
    built = cirq.Circuit(cirq.global_phase_operation(np.exp(1j * circuit.global_phase)))
    for matrix, axes in _matrices(circuit):
        dimensions = [shape[axis] for axis in axes]
        full = np.diag(matrix.ravel()) if _is_diagonal(matrix, dimensions) else matrix
        gate = cirq.MatrixGate(full, qid_shape=dimensions, unitary_check=False)
        built.append(gate.on(*(wires[axis] for axis in axes)))
    simulator = cirq.Simulator(dtype=np.complex128)
    return lambda: simulator.simulate(built, qubit_order=wires).final_state_vector.reshape(shape)


def aer(circuit: sc.Circuit) -> Run:
    """Aer, with each rotor padded to qubits, and a ``unitary`` or ``diagonal`` for each gate."""
    from qiskit import QuantumCircuit
    from qiskit.circuit.library import DiagonalGate, UnitaryGate
    from qiskit_aer import AerSimulator

    shape = shape_of(circuit)
    widths = [(size - 1).bit_length() for size in shape]
    built = QuantumCircuit(sum(widths), global_phase=circuit.global_phase)
    for matrix, axes in _matrices(circuit):
        dimensions, padded = [shape[a] for a in axes], [2 ** widths[a] for a in axes]
        codes = np.ravel_multi_index(np.indices(dimensions), padded).ravel()
        if _is_diagonal(matrix, dimensions):
            diagonal = np.ones(math.prod(padded), dtype=complex)
            diagonal[codes] = matrix.ravel()
            gate = DiagonalGate(diagonal.tolist())
        else:
            full = np.eye(math.prod(padded), dtype=complex)
            full[np.ix_(codes, codes)] = matrix
            gate = UnitaryGate(full, check_input=False)
        built.append(gate, [sum(widths[a + 1 :]) + b for a in axes[::-1] for b in range(widths[a])])
    built.save_statevector()

    def run() -> np.ndarray:
        state = np.asarray(AerSimulator(method="statevector").run(built).result().get_statevector())
        return state.reshape([2**width for width in widths])[tuple(map(slice, shape))]

    return run


def memory_passes(circuit: sc.Circuit) -> Run:
    """One threaded, in-place pass over the state for each gate: the limit without fusion."""
    state = np.ones(2 * math.prod(shape_of(circuit)))

    def negate(start: int, stop: int) -> None:
        np.negative(state[start:stop], out=state[start:stop])

    def run() -> None:
        for _ in circuit:
            run_split(negate, len(state), len(state) // 2)

    return run
