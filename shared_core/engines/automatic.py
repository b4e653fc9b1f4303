"""The default engine, which hands each job to the engine that suits it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from shared_core.circuit.circuit import Circuit
from shared_core.engines.interface import Engine, Job
from shared_core.states.state import State

if TYPE_CHECKING:
    from shared_core.engines.trajectories.engine import TrajectoryEngine

# A state with no more amplitudes than this runs in compiled routines, where those pay.
_SMALL_STATE = 2**12


def is_small(circuit: Circuit) -> bool:
    """Whether every cutoff is finite, and eight of the circuit's states fit in the cache."""
    lengths = [math.inf if cutoff is None else 2 * cutoff + 1 for cutoff in circuit.cutoffs]
    return sum(map(math.log2, lengths)) + circuit.num_qubits <= math.log2(_SMALL_STATE)


def array_engine(job: Job) -> tuple[TrajectoryEngine, Job]:
    """The quickest engine that holds amplitudes one by one, and the job as that takes it.

    Lowering a circuit pays if it was bound, and may be again, or if its shots differ.
    """
    # Each is imported late, so that a run loads only the engine that it uses.
    program, circuit = job.program, job.program.circuit
    if is_small(circuit) and (
        circuit._binding() or (program.purpose == "samples" and program.first_random < math.inf)
    ):
        from shared_core.engines.compiled.engine import opened

        return opened(job)
    from shared_core.engines.arrays.engines import ArrayEngine

    return ArrayEngine(), job


class AutomaticEngine(Engine):
    """The Clifford engine where that can run and pays, and otherwise the `array_engine`."""

    def _chosen(self, job: Job) -> tuple[Engine, Job]:
        circuit = job.program.circuit
        # With nothing random the engines agree, and a small bound circuit need not be searched.
        binding = circuit._binding() if job.program.purpose == "state" else None
        is_routine = binding and binding.blueprint.is_deterministic and is_small(circuit)
        if set(circuit.cutoffs) <= {None} and not is_routine:
            from shared_core.engines.stabilizer.engine import CliffordEngine

            if (clifford := CliffordEngine()).obstacle(job) is None and clifford.suits(job):
                return clifford, job
        return array_engine(job)

    def simulate(self, job: Job, rng: np.random.Generator) -> State:
        engine, job = self._chosen(job)
        return engine.simulate(job, rng)

    def sample(
        self, job: Job, shots: int, rng: np.random.Generator, executor: Any
    ) -> dict[str, np.ndarray]:
        engine, job = self._chosen(job)
        return engine.sample(job, shots, rng, executor)
