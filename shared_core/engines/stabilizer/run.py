"""Run a whole circuit on the Clifford engine."""

from __future__ import annotations

import dataclasses

import numpy as np

from shared_core.basics import checks, memory
from shared_core.basics.angles import exact_turns
from shared_core.circuit.circuit import Circuit
from shared_core.circuit.instructions import (
    AngleMeasurement,
    Operation,
    Readout,
    Snapshot,
    final_measurements,
    measurements_of,
)
from shared_core.engines.records import by_key
from shared_core.engines.stabilizer.amplitudes import StabilizerAmplitudes, branches_of
from shared_core.engines.stabilizer.branches import bytes_for
from shared_core.engines.stabilizer.sampling import Deferred, Mixture, Samples
from shared_core.engines.stabilizer.steering import Steered, Steering, fits_frames
from shared_core.engines.stabilizer.trajectory import Trajectory, growth
from shared_core.engines.truncation.ledger import Ledger
from shared_core.gates import PrepareRotor
from shared_core.states.state import State


class CliffordRun:
    """One run, from ``start``, of a circuit that has no `obstacle`. It adds no error."""

    def __init__(
        self, circuit: Circuit, start: State, tolerance: float | None, rng: np.random.Generator
    ) -> None:
        self._circuit, self._start, self._tolerance, self._rng = circuit, start, tolerance, rng
        self._ledger = Ledger(circuit.cutoffs, start._record)

    def _warn(self) -> None:
        if self._tolerance is not None:
            self._ledger.warn(self._tolerance)

    def simulate(self) -> State:
        """The final state, for one random outcome of the mid-circuit measurements."""
        circuit, branches = self._circuit, branches_of(self._start._data)
        final, measurements = final_measurements(list(circuit)), measurements_of(circuit)
        body = [item for at, item in enumerate(circuit) if at not in final]
        run = Trajectory(branches, self._rng, self._ledger).run(body)
        read = dict(zip([at for at in measurements if at not in final], run.readings, strict=True))
        branches.add_phase(exact_turns(checks.real("global_phase", circuit.global_phase)))
        self._warn()
        record = dataclasses.replace(
            self._ledger.record(), snapshots=run.snapshots, measurements=by_key(measurements, read)
        )
        return State(StabilizerAmplitudes(branches), circuit.cutoffs, record)

    def sample(self, shots: int) -> dict[str, np.ndarray]:
        """The outcomes of all measurements."""
        self._warn()
        readouts = measurements_of(self._circuit)
        return by_key(readouts, dict(zip(readouts, self._rows(readouts, shots), strict=True)))

    def _rows(self, readouts: dict[int, Readout], shots: int) -> Samples:
        """Use the cheapest method that is exact."""
        circuit, rng = self._circuit, self._rng
        instructions, branches = list(circuit), branches_of(self._start._data)
        special = [
            i for i in instructions if type(i) is not Operation or type(i.gate) is PrepareRotor
        ]
        count = len(branches) * growth(special, collapsing=False)
        angular = any(isinstance(item, AngleMeasurement) for item in readouts.values())
        steering = [item for item in special if isinstance(item, Steering)]
        incoherent = count == 1 or (not angular and branches.distinct())
        if incoherent and all(map(fits_frames, steering)):
            preparations = [item.gate for item in special if isinstance(item, Operation)]
            return (Steered if steering else Mixture)(branches, preparations, shots, rng).run(
                instructions
            )
        each_shot = len(branches) * growth(special, collapsing=True)
        size = bytes_for(count, circuit.num_qubits, circuit.num_rotors)
        if not steering and count <= shots * each_shot and memory.fits(size):
            return Deferred(branches, instructions).draw(readouts, shots, rng)
        instructions = [item for item in instructions if not isinstance(item, Snapshot)]
        runs = [
            Trajectory(branches.copy(), rng, self._ledger).run(instructions).readings
            for _ in range(shots)
        ]
        return [np.array(rows) for rows in zip(*runs, strict=True)]
