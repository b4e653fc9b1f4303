"""Sampler and Estimator V2 on our engines."""

from __future__ import annotations

import math
import uuid
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from qiskit import primitives as qp
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BindingsArray, EstimatorPub, ObservablesArray, SamplerPub
from qiskit.providers import JobStatus
from qiskit.quantum_info import PauliList

import shared_core as sc
from qiskit_rotor.building.registers import Layout, without_layout
from qiskit_rotor.converting.observables import EncodedObservable, from_qiskit_observable
from qiskit_rotor.running.rotor_backend import RotorBackend, converted_sweep
from shared_core.interop.averages import mean_expectations
from shared_core.interop.circuits import renumbered
from shared_core.interop.conversions import Runs, is_random
from shared_core.interop.expressions import named_values
from shared_core.interop.guards import as_hermitian, check_fits, checks
from shared_core.interop.options import executors
from shared_core.interop.states import is_mixed


class _FinishedPrimitiveJob(qp.BasePrimitiveJob):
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


def _points(values: BindingsArray, qc: QuantumCircuit) -> np.ndarray:
    """A row of values of ``qc.parameters`` for each entry of the array in turn."""
    return values.as_array(qc.parameters).reshape(values.size, qc.num_parameters)


def _by_label(pub: Any, place: int) -> Any:
    """A pub with its parameter values in Qiskit's order. Qiskit itself ignores their labels."""
    if not isinstance(pub, (tuple, list)) or len(pub) <= place:
        return pub
    values = pub[place]
    if isinstance(values, Mapping):
        values = {k: _in_order(v, k) if isinstance(k, tuple) else v for k, v in values.items()}
    else:
        values = _in_order(values, getattr(pub[0], "parameters", ()))
    return (*pub[:place], values, *pub[place + 1 :])


def _in_order(values: Any, parameters: Sequence[Any]) -> Any:
    """Nested values, with each pandas row, named tuple or record listed as the parameters are."""
    if isinstance(values, (float, int)) or len(parameters) < 2:
        return values
    if type(values) is list and {float, int}.issuperset(map(type, values)):
        return values
    if checks.is_pandas(values, "DataFrame"):
        return np.reshape(
            _in_order([row for _, row in values.iterrows()], parameters), values.shape
        )
    if (
        hasattr(values, "_fields")
        or isinstance(values, np.void)
        or checks.is_pandas(values, "Series")
    ):
        names = [getattr(parameter, "name", parameter) for parameter in parameters]
        if (named := named_values(values, names)).keys() != set(names):
            raise ValueError(
                f"a pub's values are labelled {checks.brief(list(named))}, but its parameters are "
                f"{checks.brief(names)}; label one value with each name, or pass a plain array"
            )
        return [named[name] for name in names]
    is_nested = isinstance(values, (list, tuple)) or (
        isinstance(values, np.ndarray) and values.dtype.names
    )
    return [_in_order(item, parameters) for item in values] if is_nested else values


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
        options: ``noise_model`` and the engines' options, as for `RotorBackend`.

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
        coerced = [SamplerPub.coerce(_by_label(pub, 1), shots) for pub in _listed(pubs)]
        seeds = executors.seeds(options.seed_simulator, len(coerced))
        return _FinishedPrimitiveJob(list(map(self._run_pub, coerced, seeds)))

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


class RotorEstimator(qp.BaseEstimatorV2):
    """Qiskit's Estimator V2 on our engines, for the core's operators and Qiskit's observables.

    Values are exact, with ``stds`` of 0, and measurements at the end are ignored. With noise,
    resets or earlier measurements, they are means over 1/precision² trajectories, and ``stds`` has
    their standard errors. With ``method="density_matrix"`` those values are exact too.

    Args:
        default_precision: The precision of a pub that names none.
        seed: The same seed gives the same results, with any executor or none.
        options: ``noise_model`` and the engines' options, as for `RotorBackend`.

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
        coerced = [_coerce(_by_label(pub, 2), precision) for pub in _listed(pubs)]
        seeds = executors.seeds(self._backend.options.seed_simulator, len(coerced))
        return _FinishedPrimitiveJob(
            [self._run_pub(*pub, seed) for pub, seed in zip(coerced, seeds, strict=True)]
        )

    def _run_pub(self, pub: EstimatorPub, given: np.ndarray, seed: Any) -> qp.PubResult:
        qc, ends = without_layout(pub.circuit)
        options, layout = self._backend.options, Layout(qc)
        sweeps = converted_sweep(qc, _points(pub.parameter_values, qc), options.noise_model)
        random = () if is_mixed(options.method) else sweeps
        count = max((_trajectories(own.circuit, pub.precision) for own, _ in random), default=1)
        # An observable that is listed several times is converted once.
        ids = np.array([id(item) for item in given.flat])
        _, firsts, places = np.unique(ids, return_index=True, return_inverse=True)
        observables = [_observable(item, qc, layout, ends) for item in given.flat[firsts]]
        evs, stds, size = np.zeros(pub.shape), np.zeros(pub.shape), pub.parameter_values.size
        # Each point is simulated once, for all the observables that it is paired with.
        point_of, observable_of = np.broadcast_arrays(
            np.arange(size).reshape(pub.parameter_values.shape), places.reshape(given.shape)
        )
        order = np.argsort(point_of, axis=None, kind="stable")
        chosen = observable_of.ravel()[order].reshape(size, evs.size // max(size, 1))
        groups = [
            Runs(own.circuit, table, observables, chosen=chosen[start : start + len(table)])
            for start, (own, table) in enumerate(sweeps)
        ]
        evs.flat[order], stds.flat[order] = mean_expectations(
            groups, count, [seed], self._backend._engine_options(), "pass a larger precision"
        )
        metadata = {
            "target_precision": pub.precision,
            "trajectories": count,
            "circuit_metadata": qc.metadata,
        }
        return qp.PubResult(qp.DataBin(evs=evs, stds=stds, shape=pub.shape), metadata)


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
    item = as_hermitian("an observable", item)
    if not ends:
        return item
    moved = {q: layout.qubit_number[ends.get(w, w)] for q, w in enumerate(layout.qubits)}
    rotors = {j: j for j in range(len(layout.rotors))}
    return renumbered(item, moved, rotors)


def _trajectories(circuit: sc.Circuit, precision: float) -> int:
    if not is_random(circuit):
        return 1
    if not precision:
        raise ValueError(
            "precision=0 asks for an exact value, but the circuit has noise, a reset or an early "
            'measurement; pass a precision such as 0.01, or method="density_matrix"'
        )
    return max(math.ceil(1 / precision**2), 2)
