"""The core's meaning of a run, on one of Cirq's simulators."""

from __future__ import annotations

import collections
import math
from collections.abc import Callable, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_rotor import _compat
from cirq_rotor.building.measurements import AngleMeasurementGate, reset
from cirq_rotor.building.outcomes import history
from cirq_rotor.building.snapshots import SnapshotGate, require_ordered
from cirq_rotor.building.wires import Wires
from cirq_rotor.converting.columns import readouts, repeated_keys
from cirq_rotor.converting.subcircuits import flattened, is_loop, rewritten, with_body
from cirq_rotor.converting.to_core import PREPARES, require_bound
from cirq_rotor.noise import RotorNoiseModel
from cirq_rotor.running.decoding import tables
from cirq_rotor.running.final_measurements import final_positions, without
from shared_core import State
from shared_core.interop.guards import checks, memory
from shared_core.interop.options import check_initial
from shared_core.interop.readout import random_offsets
from shared_core.interop.states import initial_state, untracked_state


class _ContinuousAngleGate(AngleMeasurementGate):
    """An angle measurement that moves its grid by a fresh offset each time it is made."""

    def __init__(self, gate: AngleMeasurementGate, draw: Callable[[str, int], float]) -> None:
        super().__init__(gate.cutoff, gate.mkey)
        self._draw = draw

    def _with_key(self, key: cirq.MeasurementKey) -> AngleMeasurementGate:
        return _ContinuousAngleGate(AngleMeasurementGate(self.cutoff, key), self._draw)

    def _offset(self) -> float:
        return self._draw(self.key, self._shape[0])


class _RecordingGate(SnapshotGate):
    """A snapshot that hands the simulator's state to a callback."""

    def __init__(self, gate: SnapshotGate, record: Callable[..., None]) -> None:
        super().__init__(gate.key, gate.operator, cirq.qid_shape(gate))
        self._record = record

    def _act_on_(self, sim_state: cirq.SimulationStateBase, qubits: Sequence[cirq.Qid]) -> bool:
        self._record(self, qubits, sim_state.create_merged_state())
        return True


def _seeded(simulator: Any, seed: Any) -> tuple[Any, np.random.Generator]:
    """The simulator for random outcomes, and a generator. Both follow ``seed`` if it is given."""
    rng = checks.generator(seed)
    if not isinstance(simulator, cirq.SimulatorBase):
        return simulator, rng
    if seed is None:
        return simulator, np.random.default_rng(_compat.simulator_entropy(simulator))
    return _compat.reseeded(simulator, rng.integers(2**32, size=4)), rng


def _with_own_noise(simulator: Any, circuit: cirq.AbstractCircuit) -> tuple[Any, Any]:
    """The simulator and the circuit, with a `RotorNoiseModel` moved from one into the other.

    Cirq draws last measurements without looking at the noise before them, which it may then skip.
    """
    if not (
        isinstance(simulator, cirq.SimulatorBase) and isinstance(simulator.noise, RotorNoiseModel)
    ):
        return simulator, circuit
    noisy = cirq.flatten_to_ops(map(simulator.noise.noisy_operation, circuit.all_operations()))
    return _compat.noiseless(simulator), cirq.Circuit(map(cirq.Moment, noisy), tags=circuit.tags)


def _stacked(shots: Sequence[Sequence[Sequence[float]]]) -> np.ndarray:
    """One key's rows in every shot. As in Cirq, zeros follow those of a loop that ended early."""
    longest = np.array(max(shots, key=len))
    table = np.zeros((len(shots), *longest.shape), longest.dtype)
    for place, rows in enumerate(shots):
        table[place, : len(rows)] = np.reshape(rows, (len(rows), longest.shape[1]))
    return table


class CirqRun:
    """One call of `simulate` or `sample` on a Cirq simulator."""

    def __init__(
        self,
        simulator: Any,
        circuit: cirq.AbstractCircuit,
        wires: Wires,
        initial: Any,
        seed: Any,
    ) -> None:
        if not isinstance(simulator, (cirq.SimulatesFinalState, cirq.Sampler)):
            raise TypeError(f"simulator is {checks.brief(simulator)}; pass cirq.Simulator()")
        require_bound(circuit)
        simulator, circuit = _with_own_noise(simulator, circuit)
        operations = list(flattened(circuit))
        require_ordered(operations)
        check_initial(PREPARES in circuit.tags, initial)
        self._simulator: Any = simulator
        self._circuit, self._wires = circuit, wires
        self._random_simulator, self.rng = _seeded(simulator, seed)
        self._readouts, self._repeated = readouts(operations), repeated_keys(operations)
        self._has_loops = any(map(is_loop, operations))
        self._ending = final_positions(operations, wires)
        self.final = [operations[at] for at in self._ending]
        self._is_noisy = getattr(simulator, "noise", cirq.NO_NOISE) != cirq.NO_NOISE
        self._is_unitary = not self._is_noisy and all(
            at in self._ending or cirq.has_unitary(op) for at, op in enumerate(operations)
        )
        sides = 2 if isinstance(simulator, cirq.DensityMatrixSimulator) else 1
        size = math.prod(cirq.qid_shape(wires.all)) ** sides
        memory.require_amplitudes(size, "Cirq's state", copies=4)
        self._initial = None
        if initial is not None:
            start = initial_state(initial, len(wires.qubits), wires.cutoffs)
            self._initial = start.to_array().reshape(-1)
        self._offsets: dict[str, list[float]] = collections.defaultdict(list)
        self._snapshots: dict[str, list[complex]] = collections.defaultdict(list)

    def _gives_vectors(self) -> bool:
        if isinstance(self._simulator, (cirq.DensityMatrixSimulator, cirq.CliffordSimulator)):
            return False
        return isinstance(self._simulator, cirq.SimulatesFinalState)

    def ends_in_one_state(self) -> bool:
        """Whether nothing is random before the last measurements, and those are ideal."""
        confused = any(getattr(op.gate, "confusion_map", None) for op in self.final)
        return self._gives_vectors() and self._is_unitary and not confused

    def _draw(self, key: str, points: int) -> float:
        self._offsets[key].append(float(random_offsets(points, 1, self.rng)[0]))
        return self._offsets[key][-1]

    def _record(self, gate: SnapshotGate, operands: Sequence[cirq.Qid], merged: Any) -> None:
        tensor = merged.target_tensor.transpose(merged.get_axes(self._wires.all))
        value = self._as_state(tensor).expectation(gate.placed(operands, self._wires))
        self._snapshots[gate.key].append(value)

    def _prepared(self, circuit: cirq.AbstractCircuit, records: bool) -> cirq.Circuit:
        def change(operation: cirq.Operation) -> cirq.Operation | None:
            gate, operands = operation.gate, operation.qubits
            if is_loop(operation):
                return with_body(operation, lambda body: self._prepared(body, records))
            if isinstance(gate, SnapshotGate) and records:
                return _RecordingGate(gate, self._record).on(*operands)
            if isinstance(gate, SnapshotGate) and not self._is_noisy:
                return None
            if isinstance(gate, AngleMeasurementGate):
                return _ContinuousAngleGate(gate, self._draw).on(*operands)
            return reset(operands)[0] if isinstance(gate, cirq.ResetChannel) else operation

        return rewritten(circuit, change)

    def _as_state(self, vector: np.ndarray, **record: Any) -> State:
        return untracked_state(vector, len(self._wires.qubits), self._wires.cutoffs, **record)

    def _last_step(self, circuit: cirq.Circuit) -> Any:
        """One shot. A step holds its outcomes as integers, where a result has only bytes."""
        if not isinstance(self._simulator, cirq.SimulatorBase):
            raise TypeError(
                f"simulator is {checks.brief(self._simulator)}, which cannot step through this "
                "circuit; pass cirq.Simulator()"
            )
        steps = self._random_simulator.simulate_moment_steps(
            circuit, qubit_order=self._wires.all, initial_state=self._initial
        )
        return collections.deque(steps, maxlen=1).pop()

    def _decoded(self, key: str, levels: Any) -> np.ndarray:
        levels = np.array(levels, dtype=np.int64)
        readout = self._readouts.get(key)
        if readout is None or not readout.is_angle:
            return levels if readout is None else readout.from_levels(levels)
        if len(self._offsets[key]) != levels.size:
            raise TypeError(
                f"simulator is {checks.brief(self._simulator)}, which does not simulate each shot "
                f"of the angle measurement {key!r}; pass cirq.Simulator(), or run it and decode"
            )
        return readout.from_levels(levels, np.reshape(self._offsets[key], levels.shape))

    def state(self) -> State:
        """The state before the last measurements."""
        if not self._gives_vectors():
            raise TypeError(
                f"simulator is {checks.brief(self._simulator)}, which gives no state vector; pass "
                "cirq.Simulator(), or use sample"
            )
        circuit, outcomes = self._prepared(without(self._circuit, self._ending), records=True), {}
        if self._is_unitary:
            vector = self._simulator.simulate(
                circuit, qubit_order=self._wires.all, initial_state=self._initial
            ).final_state_vector
        else:
            step = self._last_step(circuit)
            vector = step.state_vector()
            for key, rows in history(_compat.classical_data(step)).items():
                outcomes[key] = np.array(rows if key in self._repeated else rows[0])
        return self._as_state(vector, snapshots=dict(self._snapshots), measurements=outcomes)

    def samples(self, shots: int) -> dict[str, np.ndarray]:
        """Every measurement, made by the simulator itself."""
        shots = checks.integer("shots", shots, 1)
        circuit = self._prepared(self._circuit, records=False)
        if not circuit.all_measurement_key_names():
            raise ValueError(
                "the circuit has no measurement to sample; add measure or measure_angle"
            )
        widest = max((size for r in self._readouts.values() for size in r.sizes()), default=2)
        if self._initial is None and widest <= _compat.RUN_LEVELS and not self._has_loops:
            raw = tables(self._random_simulator.run(circuit, repetitions=shots), self._repeated)
            return {key: self._decoded(key, levels) for key, levels in raw.items()}
        runs = [history(_compat.classical_data(self._last_step(circuit))) for _ in range(shots)]
        keys = dict.fromkeys(key for run in runs for key in run)
        found = {key: _stacked([run.get(key, []) for run in runs]) for key in keys}
        return {key: rows if key in self._repeated else rows[:, 0] for key, rows in found.items()}
