"""Exact noise on a density matrix, against ``cirq.DensityMatrixSimulator``.

Run ``python benchmarks/density.py``.
"""

from __future__ import annotations

import functools
import warnings

import cirq
import numpy as np
from peers import Run, shape_of
from timing import best, verdict
from workloads import layers

import shared_core as sc
from shared_core import noise

GOAL = 10
CHANNELS = noise.Dephasing(0.01), noise.Relaxation(0.01)


def after_each_layer() -> sc.Circuit:
    """Six layers on 2 qubits and 2 rotors at L = 5, each followed by noise on both rotors."""
    clean, circuit = list(layers(depth=6, cutoff=5, pairs=2)), sc.Circuit(2, [5, 5])
    for count, item in enumerate(clean, 1):
        circuit.append(item.gate, item.qubits, item.rotors)
        for channel in CHANNELS if count % (len(clean) // 6) == 0 else ():
            for rotor in range(2):
                circuit.append(channel, rotors=[rotor])
    return circuit


def after_each_gate() -> sc.Circuit:
    """The same gates, each followed by noise on its rotors."""
    model = noise.NoiseModel()
    for channel in CHANNELS:
        model.add(channel)
    return layers(depth=6, cutoff=5, pairs=2).with_noise(model)


class _Channel(cirq.Gate):
    """Kraus operators on one qudit, which Cirq's own class takes only for qubits."""

    def __init__(self, operators: np.ndarray) -> None:
        self._operators = tuple(operators)

    def _qid_shape_(self) -> tuple[int]:
        return (len(self._operators[0]),)

    def _kraus_(self) -> tuple[np.ndarray, ...]:
        return self._operators


def cirq_simulator(circuit: sc.Circuit) -> Run:
    """Cirq in double precision, with each matrix built beforehand."""
    wires, built = cirq.LineQid.for_qid_shape(shape_of(circuit)), cirq.Circuit()
    for item in circuit:
        own = [
            wires[axis] for axis in (*item.qubits, *(circuit.num_qubits + j for j in item.rotors))
        ]
        cutoffs = [circuit.cutoffs[j] for j in item.rotors]
        if hasattr(item, "channel"):
            built.append(_Channel(item.channel.kraus(cutoffs)).on(*own))
        else:
            gate = cirq.MatrixGate(item.gate.matrix(cutoffs), qid_shape=cirq.qid_shape(own))
            built.append(gate.on(*own))
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
    return lambda: simulator.simulate(built, qubit_order=wires).final_density_matrix


def main() -> None:
    # The layers fill the whole window, so the bound is tracked and passes the tolerance.
    warnings.simplefilter("ignore", sc.TruncationWarning)
    print(f"{'noise':18}{'ours':>9}{'Cirq':>9}{'ratio':>7}{'difference':>12}  goal")
    for workload in (after_each_layer, after_each_gate):
        circuit = workload()
        run = functools.partial(sc.simulate, circuit, method="density_matrix")
        run()
        (ours, rho), (theirs, matrix) = best(run), best(cirq_simulator(circuit))
        name, ratio = workload.__name__.replace("_", " "), theirs / ours
        difference, goal = np.abs(rho.to_array() - matrix).max(), verdict(ratio >= GOAL)
        print(f"{name:18}{ours:8.3f}s{theirs:8.2f}s{ratio:7.1f}{difference:12.1e}  {GOAL}, {goal}")


if __name__ == "__main__":
    main()
