"""The core's engines behind Cirq's simulator interfaces."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import cirq
import numpy as np

import shared_core
from cirq_rotor.building.wires import Wires, is_qubit
from cirq_rotor.converting.observables import from_pauli_sum
from cirq_rotor.converting.subcircuits import flattened
from cirq_rotor.converting.symbols_open import OpenConverted, has_open_form, once_for
from cirq_rotor.converting.to_core import require_bound
from cirq_rotor.noise import RotorNoiseModel, with_noise
from cirq_rotor.running.final_measurements import final_positions, without
from cirq_rotor.running.points import by_label, points_of, value_table
from cirq_rotor.running.results import RotorResult, RotorTrialResult
from shared_core import MixedState, Operator, State, momenta
from shared_core.interop.averages import mean_expectations
from shared_core.interop.conversions import (
    ONE_POINT,
    Runs,
    columns_for,
    evaluate,
    is_random,
    noise_key,
)
from shared_core.interop.guards import check_fits, checks
from shared_core.interop.options import Method, Seed, checked_options, executors, merged_options
from shared_core.interop.states import is_mixed
from shared_core.noise import NoiseModel

# Cirq's models whose noise is the same at all values, or says itself where it is not.
_BLIND_TO_VALUES = RotorNoiseModel, cirq.ConstantQubitNoiseModel, type(cirq.NO_NOISE)


class RotorSimulator(
    cirq.SimulatesSamples,
    cirq.SimulatesFinalState[RotorTrialResult],
    cirq.SimulatesExpectationValues,
):
    """A Cirq simulator that runs on the core's engines.

    ``run`` gives a `RotorResult` of signed momenta and continuous angles. ``simulate`` makes every
    measurement, as Cirq's simulators do, and its result has the core's ``state``.
    ``simulate_expectation_values`` takes the core's operators and Cirq's Pauli sums.

    Args:
        noise: A `shared_core.noise.NoiseModel`, or anything that Cirq takes as noise.
        seed: Fixes the outcomes of the whole sequence of calls.
        method: The core's engine. With "density_matrix", ``simulate`` gives the exact average
            over noise and outcomes, and expectation values need no trajectories.
        tolerance: The truncation error past which the core warns, or None not to track it.
        trajectories: Over how many runs to average expectation values. Noise, a reset or a
            measurement before the end needs it.
        executor: A ``concurrent.futures`` executor or a Dask ``Client``, to share the points of a
            sweep, or the shots or trajectories of a single point. It changes no result.
        options: Any others of `shared_core.sample`.

    Example:
        >>> from cirq_rotor import Rotor, RotorX, measure
        >>> link = Rotor("link", cutoff=200)
        >>> circuit = cirq.Circuit(RotorX(-150).on(link), measure(link, key="m"))
        >>> RotorSimulator().run(circuit, repetitions=3).histogram(key="m")
        Counter({-150: 3})
    """

    def __init__(
        self,
        *,
        noise: NoiseModel | cirq.NOISE_MODEL_LIKE = None,
        seed: Seed = None,
        method: Method = "automatic",
        tolerance: float | None = 1e-3,
        trajectories: int | None = None,
        executor: Any = None,
        **options: Any,
    ) -> None:
        options |= {"method": method, "tolerance": tolerance, "executor": executor}
        self._options = checked_options("RotorSimulator", options)
        if trajectories is not None:
            trajectories = checks.integer("trajectories", trajectories, 1)
        if noise is not None and not isinstance(noise, NoiseModel):
            noise = cirq.NoiseModel.from_noise_model_like(noise)
        self._noise, self._rng = noise, checks.generator(seed)
        self._trajectories = trajectories

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle of the first release has the executor apart from the other options.
        vars(self).update(state)
        self._options.setdefault("executor", vars(self).pop("_executor", None))

    def _noisy(self, circuit: Any, ignoring_the_end: bool = False) -> cirq.AbstractCircuit:
        """A circuit that must have no symbol, with its noise."""
        require_bound(circuit)
        if ignoring_the_end and not isinstance(self._noise, NoiseModel | RotorNoiseModel | None):
            # Cirq's noise follows a measurement too, which would then not count as being last.
            circuit = without(circuit, final_positions(list(flattened(circuit)), Wires.of(circuit)))
        require_bound(noisy := self._with_noise(circuit))
        return noisy

    def _with_noise(self, circuit: cirq.AbstractCircuit) -> cirq.AbstractCircuit:
        if self._noise is None:
            return circuit
        if isinstance(self._noise, NoiseModel):
            return with_noise(circuit, self._noise)
        return circuit.unfreeze().with_noise(self._noise)

    def _opened(self, program: cirq.AbstractCircuit, wires: Wires) -> OpenConverted | None:
        """The noisy circuit with its symbols open, or None if it needs their values."""

        def convert() -> OpenConverted | None:
            try:
                noisy = self._with_noise(program)
                own = OpenConverted(noisy, wires) if has_open_form(noisy) else None
            except (TypeError, ValueError):
                # An error that is not about the symbols recurs when they have values.
                return None
            return own if own and {*own.symbols} == cirq.parameter_names(program) else None

        if self._noise is None or isinstance(self._noise, NoiseModel):
            return once_for(program, (wires.all, noise_key(self._noise)), convert)
        # Any other of Cirq's models may look at the values.
        return convert() if type(self._noise) in _BLIND_TO_VALUES else None

    def _converted(
        self, program: cirq.AbstractCircuit, points: Sequence[Mapping[Any, Any]], wires: Wires
    ) -> list[tuple[OpenConverted, np.ndarray]]:
        """Noisy core circuits, each with a table of its points. If possible, one serves for all."""
        own = self._opened(program, wires) if points and cirq.is_parameterized(program) else None
        table = None if own is None else value_table(points, own.symbols)
        if own is not None and table is not None and own.suits(table):
            return [(own, columns_for(own.circuit, own.symbols, table))]
        noisy = (self._noisy(cirq.resolve_parameters(program, point)) for point in points)
        return [(OpenConverted(circuit, wires), ONE_POINT) for circuit in noisy]

    def _each(self, run: Callable[..., Any], groups: Sequence[Runs], **options: Any) -> list:
        """The core's ``run`` at each point. One alone may use the executor itself."""
        outer = None if sum(len(runs.table) for runs in groups) == 1 else self._options["executor"]
        own = self._options if outer is None else self._options | {"executor": None}
        options = merged_options(run, options, own)
        return evaluate(groups, 1, [self._rng], options, outer, "sweep", apart=True)

    def run_sweep_iter(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Iterator[RotorResult]:
        """A result for each point of a sweep."""
        repetitions = checks.integer("repetitions", repetitions, 0)
        wires, points = Wires.of(program), list(cirq.to_resolvers(by_label(params)))
        sweeps = self._converted(program, [point.param_dict for point in points], wires)
        groups = [Runs(own.circuit, table, shots=max(repetitions, 1)) for own, table in sweeps]
        results = zip(points, self._each(shared_core.sample, groups), strict=True)
        for own, table in sweeps:
            keys = [k for k, r in own.readouts.items() if not all(map(is_qubit, r[0].wires))]
            for resolver, samples in itertools.islice(results, len(table)):
                records = {
                    key: (rows if rows.ndim == 3 else rows[:, np.newaxis])[:repetitions]
                    for key, rows in own.listed(samples).items()
                }
                yield RotorResult(rotor_keys=keys, params=resolver, records=records)

    def sample(
        self, program: cirq.AbstractCircuit, *, repetitions: int = 1, params: cirq.Sweepable = None
    ) -> Any:
        """A data frame with a row for each shot at each point, as from any Cirq sampler."""
        return super().sample(program, repetitions=repetitions, params=by_label(params))

    def _run(self, circuit: Any, param_resolver: Any, repetitions: int) -> dict[str, np.ndarray]:
        return dict(self.run(circuit, param_resolver, repetitions).records)

    def simulate_sweep_iter(
        self,
        program: cirq.AbstractCircuit,
        params: cirq.Sweepable,
        qubit_order: cirq.QubitOrderOrList = cirq.QubitOrder.DEFAULT,
        initial_state: Any = None,
    ) -> Iterator[RotorTrialResult]:
        """The final state at each point of a sweep.

        ``initial_state`` is an index or a vector as in Cirq, a core `State`, or (bits, momenta).
        The method "density_matrix" also takes a density matrix or a `MixedState`.
        """
        order, wires = _ordered(program, qubit_order)
        points = list(cirq.to_resolvers(by_label(params)))
        sweeps = self._converted(program, [point.param_dict for point in points], wires)
        groups = [Runs(own.measuring_all, table, [_itself]) for own, table in sweeps]
        initial = _initial(initial_state, order, wires)
        states = self._each(shared_core.simulate, groups, initial=initial)
        results = zip(points, states, strict=True)
        for own, table in sweeps:
            for resolver, (state,) in itertools.islice(results, len(table)):
                listed = own.state(state, measured_all=True) if state.measurements else state
                yield RotorTrialResult(resolver, listed, order, wires)

    def simulate_expectation_values_sweep_iter(
        self,
        program: cirq.AbstractCircuit,
        observables: Any,
        params: cirq.Sweepable,
        qubit_order: cirq.QubitOrderOrList = cirq.QubitOrder.DEFAULT,
        initial_state: Any = None,
        permit_terminal_measurements: bool = False,
    ) -> Iterator[list[float]]:
        """The expectation values at each point of a sweep.

        An operator's qubit j is the j-th qubit of ``qubit_order``, and likewise its rotor j.
        """
        order, wires = _ordered(program, qubit_order)
        listed = observables if isinstance(observables, (list, tuple)) else [observables]
        operators = [core_operator(observable, wires) for observable in listed]
        points = points_of(params)
        sweeps = self._converted(program, points, wires)
        count = 1 if is_mixed(self._options["method"]) else self._trajectories
        for (own, _), point in zip(sweeps, points, strict=False):
            # Noise after a measurement does not make it any less terminal.
            if (own.readouts and not permit_terminal_measurements) and final_positions(
                list(flattened(cirq.resolve_parameters(program, point))), wires
            ):
                raise ValueError(
                    "Provided circuit has terminal measurements, which may skew expectation "
                    "values. If this is intentional, set permit_terminal_measurements=True."
                )
            if count is None and is_random(own.circuit):
                raise ValueError(
                    "the circuit has noise, a reset or an early measurement, so one run gives a "
                    "random value; say how many to average, as in RotorSimulator(trajectories=1000)"
                    ', or pass method="density_matrix"'
                )
        groups = [Runs(own.measuring_all, table, operators) for own, table in sweeps]
        options = self._options | {"initial": _initial(initial_state, order, wires)}
        is_fixed = not any(is_random(runs.circuit) for runs in groups)
        seeds = [self._rng] if is_fixed else executors.seeds(self._rng, len(points))
        count = 1 if is_fixed else count or 1
        means = mean_expectations(groups, count, seeds, options, "lower trajectories")[0]
        yield from means.tolist()


def _itself(state: Any) -> Any:
    return state


def _ordered(program: Any, qubit_order: Any) -> tuple[Sequence[cirq.Qid], Wires]:
    order = cirq.QubitOrder.as_qubit_order(qubit_order).order_for(Wires.of(program).all)
    return order, Wires([q for q in order if is_qubit(q)], [q for q in order if not is_qubit(q)])


def _initial(initial: Any, order: Sequence[cirq.Qid], wires: Wires) -> Any:
    """Cirq's ``initial_state`` as the core takes it."""
    is_pair = isinstance(initial, tuple) and len(initial) == 2 and np.ndim(initial[0]) == 1
    if initial is None or isinstance(initial, (State, MixedState)) or is_pair:
        return initial
    shape = cirq.qid_shape(order)
    if isinstance(initial, (int, np.integer)):
        digits = cirq.big_endian_int_to_digits(int(initial), base=shape)
        levels = dict(zip(order, digits, strict=True))
        ells = [momenta(rotor.cutoff)[levels[rotor]] for rotor in wires.rotors]
        return [levels[qubit] for qubit in wires.qubits], ells
    axes, size = [order.index(wire) for wire in wires.all], math.prod(shape)
    if size > 1 and getattr(initial, "shape", None) in ((size, size), shape * 2):
        matrix = np.reshape(initial, shape * 2).transpose(axes + [a + len(axes) for a in axes])
        return MixedState.from_array(matrix, len(wires.qubits), wires.cutoffs)
    vector = cirq.to_valid_state_vector(initial, qid_shape=shape, dtype=np.complex128, atol=1e-6)
    return vector.reshape(shape).transpose(axes)


def core_operator(observable: Any, wires: Wires) -> Operator:
    """A user's observable on these wires, as the core takes it."""
    if isinstance(observable, Operator):
        check_fits("observable", observable, len(wires.qubits), len(wires.rotors))
        return observable
    if not isinstance(observable, (cirq.PauliSum, cirq.PauliString)):
        raise TypeError(
            f"an observable is {checks.brief(observable)}; pass a shared_core operator, or a Cirq "
            "Pauli string or sum"
        )
    return from_pauli_sum(observable, wires.qubits)
