"""Sampler and Estimator V2 on our engines."""

from __future__ import annotations

import math
import uuid
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import primitives as qp
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BindingsArray, EstimatorPub, ObservablesArray, SamplerPub
from qiskit.providers import JobStatus
from qiskit.quantum_info import PauliList

import shared_core as sc
from qiskit_rotor.building.registers import Layout, without_layout
from qiskit_rotor.converting.circuits import Translation
from qiskit_rotor.converting.observables import EncodedObservable, from_qiskit_observable
from qiskit_rotor.converting.parser import Program
from qiskit_rotor.running.rotor_backend import RotorBackend, used_values
from shared_core.basics import checks
from shared_core.basics.runtime import executors, memory
from shared_core.circuit.instructions import is_deterministic
from shared_core.operators.algebra import as_hermitian, check_fits, renumbered

# One trajectory's seed, job and result, as Python objects.
_JOB_BYTES = 600


class _Job(qp.BasePrimitiveJob):
    """A job that has already run, so that errors and warnings reach the caller at once."""

    def __init__(self, results: list[Any]) -> None:
        super().__init__(str(uuid.uuid4()))
        self._result = qp.PrimitiveResult(results, metadata={"version": 2})

    def result(self) -> qp.PrimitiveResult:
        return self._result

    def status(self) -> JobStatus:
        return JobStatus.DONE

    def done(self) -> bool:
        return True

    def running(self) -> bool:
        return False

    def cancel(self) -> bool:
        return False

    in_final_state, cancelled = done, running


def _points(values: BindingsArray, qc: QuantumCircuit) -> list[dict[str, float]]:
    """The value of each parameter, by name, for each entry of the array in turn."""
    rows = values.as_array(qc.parameters).reshape(values.size, qc.num_parameters)
    names = [parameter.name for parameter in qc.parameters]
    return [dict(zip(names, row, strict=True)) for row in rows.tolist()]


def _listed(pubs: Any) -> tuple[Any, ...]:
    if isinstance(pubs, QuantumCircuit):
        raise TypeError("pubs must be a list, got one circuit; pass [qc] or [(qc, ...)]")
    return checks.sequence("pubs", pubs)


class RotorSampler(qp.BaseSamplerV2):
    """Qiskit's Sampler V2 on our engines. A circuit is converted once for all its parameters.

    The results are bit arrays, as from `RotorBackend`; `decode` takes the result of a pub.

    Args:
        default_shots: The shots of a pub that names none.
        seed: The same seed gives the same results, with any executor or none.
        options: ``noise_model``, ``method``, ``tolerance`` and ``executor``, as for `RotorBackend`.

    Example:
        >>> import qiskit_rotor as qr
        >>> from qiskit.circuit import Parameter
        >>> qc = QuantumCircuit(link := qr.RotorRegister(7))
        >>> _ = qc.append(qr.Cosine(Parameter("t")), [link]), qr.measure(qc, link, key="m")
        >>> (result,) = RotorSampler(seed=1).run([(qc, [[0.5], [1.0]])], shots=100).result()
        >>> qr.decode(qc, result).samples["m"].shape
        (2, 100, 1)
    """

    def __init__(self, *, default_shots: int = 1024, seed: Any = None, **options: Any) -> None:
        self._backend = RotorBackend(shots=default_shots, seed_simulator=seed, **options)

    def run(self, pubs: Iterable[Any], *, shots: int | None = None) -> qp.BasePrimitiveJob:
        """Sample each pub: a circuit, or a tuple (circuit, parameter values, shots)."""
        options = self._backend.options
        shots = checks.integer("shots", options.shots if shots is None else shots, 1)
        coerced = [SamplerPub.coerce(pub, shots) for pub in _listed(pubs)]
        seeds = executors.seeds(options.seed_simulator, len(coerced))
        return _Job(list(map(self._run_pub, coerced, seeds)))

    def _run_pub(self, pub: SamplerPub, seed: Any) -> qp.SamplerPubResult:
        qc = pub.circuit
        found = self._backend._bits(qc, _points(pub.parameter_values, qc), pub.shots, seed)
        bits = np.array(found, dtype=bool).reshape(*pub.shape, pub.shots, qc.num_clbits)
        arrays = {
            register.name: qp.BitArray.from_bool_array(
                bits[..., [qc.find_bit(bit).index for bit in register]], order="little"
            )
            for register in qc.cregs
        }
        metadata = {"shots": pub.shots, "circuit_metadata": qc.metadata}
        return qp.SamplerPubResult(qp.DataBin(**arrays, shape=pub.shape), metadata)


@dataclass(frozen=True)
class _Evaluation:
    """One run of a circuit: some of its expectation values at one point."""

    circuit: sc.Circuit
    observables: list[sc.Operator | EncodedObservable]
    options: dict[str, Any]

    def __call__(self, job: tuple[dict[str, float], list[int], Any]) -> list[float]:
        point, chosen, seed = job
        state = sc.simulate(self.circuit.bind(point), seed=seed, **self.options)
        observables = (self.observables[place] for place in chosen)
        return [
            state.expectation(o) if isinstance(o, sc.Operator) else o(state) for o in observables
        ]


class RotorEstimator(qp.BaseEstimatorV2):
    """Qiskit's Estimator V2 on our engines, for the core's operators and Qiskit's observables.

    Values are exact, with ``stds`` of 0, and measurements at the end are ignored. With noise,
    resets or earlier measurements, they are means over 1/precision² trajectories, and ``stds`` has
    their standard errors.

    Args:
        default_precision: The precision of a pub that names none.
        seed: The same seed gives the same results, with any executor or none.
        options: ``noise_model``, ``method``, ``tolerance`` and ``executor``, as for `RotorBackend`.

    Example:
        >>> import qiskit_rotor as qr
        >>> from qiskit.circuit import Parameter
        >>> qc = QuantumCircuit(link := qr.RotorRegister(15))
        >>> _ = qc.append(qr.Cosine(Parameter("t")), [link])
        >>> (result,) = RotorEstimator().run([(qc, sc.momentum(0) ** 2, [[1], [2]])]).result()
        >>> result.data.evs.round(9).tolist()  # t²/2
        [0.5, 2.0]
    """

    def __init__(
        self, *, default_precision: float = 1 / 32, seed: Any = None, **options: Any
    ) -> None:
        self._precision = checks.real("default_precision", default_precision)
        self._backend = RotorBackend(seed_simulator=seed, **options)

    def run(self, pubs: Iterable[Any], *, precision: float | None = None) -> qp.BasePrimitiveJob:
        """Estimate each pub: a tuple (circuit, observables, parameter values, precision).

        The shapes of the observables and of the parameter values broadcast against each other.
        """
        precision = self._precision if precision is None else precision
        coerced = [_coerce(pub, precision) for pub in _listed(pubs)]
        seeds = executors.seeds(self._backend.options.seed_simulator, len(coerced))
        return _Job([self._run_pub(*pub, seed) for pub, seed in zip(coerced, seeds, strict=True)])

    def _run_pub(self, pub: EstimatorPub, given: np.ndarray, seed: Any) -> qp.PubResult:
        qc, ends = without_layout(pub.circuit)
        program = Program(qc)
        circuit = self._backend._noisy(Translation(program).circuit)
        observables = [_observable(item, qc, program.layout, ends) for item in given.flat]
        points = used_values(circuit, _points(pub.parameter_values, qc))
        count = _trajectories(circuit, pub.precision)
        evs, stds = np.zeros(pub.shape), np.zeros(pub.shape)
        each = evs.size // max(len(points), 1)
        # Each point is simulated once, for all the observables that it is paired with.
        point_of, observable_of = np.broadcast_arrays(
            np.arange(len(points)).reshape(pub.parameter_values.shape),
            np.arange(given.size).reshape(given.shape),
        )
        order = np.argsort(point_of, axis=None, kind="stable").reshape(len(points), each)
        runs = list(zip(points, observable_of.ravel()[order].tolist(), strict=True))
        values = self._evaluate(circuit, observables, runs, count, seed)
        values = values.reshape(len(points), count, each)
        evs.flat[order] = values.mean(axis=1)
        if count > 1:
            stds.flat[order] = values.std(axis=1, ddof=1) / math.sqrt(count)
        metadata = {
            "target_precision": pub.precision,
            "trajectories": count,
            "circuit_metadata": qc.metadata,
        }
        return qp.PubResult(qp.DataBin(evs=evs, stds=stds, shape=pub.shape), metadata)

    def _evaluate(
        self, circuit: sc.Circuit, observables: list[Any], runs: list[Any], count: int, seed: Any
    ) -> np.ndarray:
        """The values of the observables, for each trajectory of each point in turn."""
        total = len(runs) * count
        what = f"an estimate from {memory.format_count(total)} trajectories"
        memory.require(_JOB_BYTES * total, what, "pass a larger precision")
        seeds, options = iter(executors.seeds(seed, total)), self._backend._engine_options()
        jobs = [(point, chosen, next(seeds)) for point, chosen in runs for _ in range(count)]
        executor = options.pop("executor")
        evaluation = _Evaluation(circuit, observables, options)
        return np.array(executors.spread(evaluation, jobs, executor, "estimate"))


def _coerce(pub: Any, precision: float) -> tuple[EstimatorPub, np.ndarray]:
    """A checked pub with the shape of the user's, and the user's own observables."""
    if isinstance(pub, (tuple, list)) and len(pub) > 1 and isinstance(pub[0], QuantumCircuit):
        given = _object_array(pub[1])
        # Qiskit's pub holds no operator of ours, so identities stand in while it checks the rest.
        blank = np.full(given.shape, "I" * pub[0].num_qubits, dtype=object).tolist()
        return EstimatorPub.coerce((pub[0], blank, *pub[2:]), precision), given
    pub = EstimatorPub.coerce(pub, precision)
    return pub, _object_array(pub.observables)


def _object_array(observables: Any) -> np.ndarray:
    if isinstance(observables, (ObservablesArray, np.ndarray)):
        observables = observables.tolist()
    if not isinstance(observables, (list, tuple, PauliList)):
        array = np.empty((), dtype=object)
        array.fill(observables)
        return array
    parts = [_object_array(item) for item in observables]
    if len({part.shape for part in parts}) != 1:
        raise ValueError("observables is empty or ragged; pass nested lists of equal lengths")
    return np.stack(parts)


def _observable(
    item: Any, qc: QuantumCircuit, layout: Layout, ends: Mapping[Any, Any]
) -> sc.Operator | EncodedObservable:
    if not isinstance(item, sc.Operator):
        return from_qiskit_observable(item, qc, layout)
    check_fits("an observable", item, len(layout.qubits), len(layout.rotors))
    moved = {q: layout.qubit_number[ends.get(w, w)] for q, w in enumerate(layout.qubits)}
    rotors = {j: j for j in range(len(layout.rotors))}
    return renumbered(as_hermitian("an observable", item), moved, rotors)


def _trajectories(circuit: sc.Circuit, precision: float) -> int:
    if is_deterministic(circuit):
        return 1
    if not precision:
        raise ValueError(
            "precision=0 asks for an exact value, but the circuit has noise, a reset or an early "
            "measurement; pass a precision such as 0.01"
        )
    return max(math.ceil(1 / precision**2), 2)
