"""Sweeps and optimizer steps through the SDKs' interfaces, against the core's own calls.

The goal of a sweep is 1.5 times the core's time, plus what the SDK itself spends: Qiskit on
coercing the pub and packing bits, and Cirq on listing the points or making their resolvers.

python benchmarks/sdk_sweeps.py
"""

from __future__ import annotations

import statistics
from collections.abc import Callable
from typing import Any

import cirq
import numpy as np
from qiskit.primitives import BitArray, EstimatorPub, SamplerPub
from qiskit.quantum_info import SparsePauliOp
from small_runs import ENERGY, LAYERS, POINTS, variational
from timing import best, verdict

import cirq_rotor as cr
import qiskit_rotor as qr
import shared_core as sc
from shared_core import control

GOAL, SHOTS, SAMPLED_POINTS = 1.5, 100, 200
Call = Callable[[], Any]


def row(name: str, ours: Call, core: Call, sdk: Call, goal: float | None = GOAL) -> None:
    """The calls take turns, so all meet the same noise. The first of ours converts the circuit."""
    first, _ = best(ours, 1)[0], core()
    rounds = [[best(call, 1)[0] for call in (ours, core, sdk)] for _ in range(7 if goal else 50)]
    times = "".join(f"{1e3 * seconds:9.3g}" for seconds in (first, *np.min(rounds, axis=0)))
    cost = statistics.median((own - theirs) / plain for own, plain, theirs in rounds)
    print(f"{name:38}{times}{cost:8.2f}" + (f"{goal:6g}  {verdict(cost <= goal)}" if goal else ""))


def qiskit_rows(circuit: sc.Circuit, measured: sc.Circuit, points: np.ndarray) -> None:
    qc, estimator, x = qr.to_qiskit(circuit), qr.RotorEstimator(), points[0]
    z, blank = sc.pauli("Z"), "I" * qc.num_qubits

    def estimates(name: str, given: Any, values: Any, operators: Any, core: Any = None) -> None:
        labels = np.full(np.shape(given) if isinstance(given, list) else (), blank).tolist()

        def ours() -> np.ndarray:
            return estimator.run([(qc, given, values)]).result()[0].data.evs

        def sweep() -> np.ndarray:
            return sc.sweep(circuit, points, operators)

        def sdk() -> None:
            EstimatorPub.coerce((qc, labels, values)).parameter_values.as_array(qc.parameters)

        row(f"RotorEstimator, {name}", ours, sweep, sdk)
        assert np.abs(ours() - (core or np.transpose)(sweep())).max() < 1e-9

    estimates("operator", ENERGY, points, ENERGY)
    estimates("nested lists", ENERGY, points.tolist(), ENERGY)
    estimates("SparsePauliOp", SparsePauliOp(blank[1:] + "Z"), points, z)
    estimates("letters on a rotor", qr.to_sparse_pauli_op(ENERGY, qc), points, ENERGY)
    estimates("outer product", [[ENERGY], [z]], points, [ENERGY, z])
    alternate = np.arange(POINTS), np.arange(POINTS) % 2
    pairs = [ENERGY, z] * (POINTS // 2)
    estimates("zipped", pairs, points, [ENERGY, z], lambda both: both[alternate])

    sampled, sampler, few = qr.to_qiskit(measured), qr.RotorSampler(), points[:SAMPLED_POINTS]
    bits = np.zeros((len(few), SHOTS, sampled.num_clbits), bool)
    row(
        "RotorSampler",
        lambda: sampler.run([(sampled, few)], shots=SHOTS),
        lambda: sc.sweep(measured, few, shots=SHOTS),
        lambda: (SamplerPub.coerce((sampled, few), SHOTS), BitArray.from_bool_array(bits)),
    )
    row(
        "RotorEstimator, one point",
        lambda: estimator.run([(qc, ENERGY, x)]),
        lambda: sc.simulate(circuit.bind(x)).expectation(ENERGY),
        lambda: EstimatorPub.coerce((qc, blank, x)).parameter_values.as_array(qc.parameters),
        None,
    )
    row(
        "qr.expectation_gradient",
        lambda: qr.expectation_gradient(qc, ENERGY, x),
        lambda: control.expectation_gradient(circuit, ENERGY, x),
        lambda: qc.parameters,
        None,
    )


def cirq_rows(circuit: sc.Circuit, measured: sc.Circuit, points: np.ndarray) -> None:
    program, sampled, simulator = cr.to_cirq(circuit), cr.to_cirq(measured), cr.RotorSimulator()
    names, x = [parameter.name for parameter in circuit.parameters], points[0]
    sweep, few = (
        cirq.Zip(*map(cirq.Points, names, own.T.tolist()))
        for own in (points, points[:SAMPLED_POINTS])
    )
    point = cirq.ParamResolver(dict(zip(names, x.tolist(), strict=True)))

    def resolvers(params: Any) -> Call:
        return lambda: list(cirq.to_resolvers(params))

    def values() -> Any:
        return simulator.simulate_expectation_values_sweep(program, ENERGY, sweep)

    def core() -> np.ndarray:
        return sc.sweep(circuit, points, [ENERGY])

    listed = cirq.ListSweep(sweep)
    row("simulate_expectation_values_sweep", values, core, lambda: cirq.to_sweeps(sweep))
    row(
        "the same, from a list of resolvers",
        lambda: simulator.simulate_expectation_values_sweep(program, ENERGY, listed),
        core,
        lambda: cirq.to_sweeps(listed),
    )
    assert np.abs(values() - core()).max() < 1e-9
    row(
        "simulate_sweep",
        lambda: simulator.simulate_sweep(program, sweep),
        lambda: sc.sweep(circuit, points),
        resolvers(sweep),
    )
    row(
        "run_sweep",
        lambda: simulator.run_sweep(sampled, few, SHOTS),
        lambda: sc.sweep(measured, points[:SAMPLED_POINTS], shots=SHOTS),
        resolvers(few),
    )
    row(
        "simulate, one point",
        lambda: simulator.simulate(program, point),
        lambda: sc.simulate(circuit.bind(x)),
        resolvers(point),
        None,
    )
    row(
        "cr.expectation_gradient",
        lambda: cr.expectation_gradient(program, ENERGY, x),
        lambda: control.expectation_gradient(circuit, ENERGY, x),
        program.all_qubits,
        None,
    )


def main() -> None:
    circuit, measured = variational(), variational()
    measured.measure("m", qubits=[0], rotors=[0])
    points = np.random.default_rng(1).uniform(-0.75, 0.75, (POINTS, 4 * LAYERS))
    sc.sweep(circuit, points, ENERGY), control.expectation_gradient(circuit, ENERGY, points[0])
    print("Times in ms. The cost is (ours − SDK's) / core's.")
    print(f"{'':38}{'first':>9}{'ours':>9}{'core':>9}{'SDK':>9}{'cost':>8}{'goal':>6}")
    qiskit_rows(circuit, measured, points)
    cirq_rows(circuit, measured, points)


if __name__ == "__main__":
    main()
