"""Run a circuit on Aer, or on another of Qiskit's backends."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit

import shared_core as sc
from qiskit_rotor._compat import aer_misreads, is_aer, lacks_memory, unlogged_refusals
from qiskit_rotor.converting.operations import Applied, Flow
from qiskit_rotor.running.aer_mps import along_a_line, is_mps, memory_options
from qiskit_rotor.running.backend_circuit import BackendCircuits
from qiskit_rotor.running.decoding import passing, read_bits, shot_bits
from qiskit_rotor.running.transpiling import BackendTranspiler
from shared_core import State
from shared_core.interop.circuits import add
from shared_core.interop.codes import from_vector
from shared_core.interop.guards import checks, memory
from shared_core.interop.readout import random_offsets
from shared_core.interop.states import untracked_state

# Each shot with an offset of its own is one experiment; this many go into a job.
_BATCH = 2000
# A post-selection is given up after this many runs for a state, or shots, without success.
_STATE_TRIES, _SHOT_TRIES = 1000, 20_000

Offsets = dict[int, np.ndarray]


class BackendRun:
    """Runs one circuit on a backend, as often as its angles and post-selections need."""

    def __init__(self, qc: QuantumCircuit, backend: Any, initial: Any, seed: Any) -> None:
        self._compiler = BackendTranspiler(backend)
        self._circuits = BackendCircuits(qc, initial, self._compiler)
        self.parsed, self._backend = self._circuits.parsed, backend
        # Without a seed of the caller's, the first job has the backend's own, as a raw run would.
        self._next_seed = getattr(backend.options, "seed_simulator", None) if seed is None else None
        self._rng = checks.generator(seed if self._next_seed is None else self._next_seed % 2**64)
        self._layout = self.parsed.layout
        flows = (event.operation for event in self.parsed.events if isinstance(event, Flow))
        if is_aer(backend) and any(map(aer_misreads, flows)):
            raise ValueError(
                "qc uses an integer as a truth value, which Aer gets the wrong way round; write "
                "expr.not_equal(value, 0) instead"
            )

    def _compiled(self, offsets: Mapping[int, Any], skipped: Collection[int] = ()) -> Any:
        return self._compiler.compiled([self._circuits.circuit(offsets, skipped)])[0]

    def _run(self, circuits: list[QuantumCircuit], **options: Any) -> Any:
        backend, noise = self._backend, self._compiler.noise
        if hasattr(backend.options, "seed_simulator"):
            # Aer counts up from its seed, so neighbouring seeds would share their shots.
            seed, self._next_seed = self._next_seed, None
            options["seed_simulator"] = int(self._rng.integers(2**31) if seed is None else seed)
        with unlogged_refusals():
            result = backend.run(circuits, **options).result()
            if lacks_memory(result.status) and is_mps(backend):
                # A saved state, and errors on named wires, depend on the order of the wires.
                if "save_statevector" not in circuits[0].count_ops() and not getattr(
                    noise, "noise_qubits", ()
                ):
                    circuits = list(map(along_a_line, circuits))
                result = backend.run(
                    circuits, **options, **memory_options(circuits[0], backend)
                ).result()
        if not result.success:
            refused = lacks_memory(result.status) and is_mps(backend)
            remedy = "; set its matrix_product_state_max_bond_dimension" if refused else ""
            raise RuntimeError(f"{backend.name} could not run the circuit: {result.status}{remedy}")
        return result

    def _offsets(self, shots: int, skipped: Collection[int] = ()) -> Offsets:
        return {
            place: random_offsets(2 * (reading.cutoff or 0) + 1, shots, self._rng)
            for place, reading in self.parsed.readings()
            if reading.continuous and place not in skipped
        }

    def _hopeless(self, tries: int) -> ValueError:
        return ValueError(
            f"none of {tries:,} runs on {self._backend.name} passed the post-selection; ask for a "
            "likelier outcome, or leave out backend, as our engine projects directly"
        )

    def state(self) -> State:
        """The state before the measurements at the end. The backend must be Aer."""
        from qiskit_aer.library import SaveStatevector

        if not is_aer(self._backend):
            raise TypeError(
                f"backend {self._backend.name!r} gives no state; pass AerSimulator(), or use sample"
            )
        if "save_statevector" not in self._backend.operation_names:
            raise ValueError(
                f"backend {self._backend.name!r} gives no state vector; pass AerSimulator(), or "
                "use sample. For a density matrix, use qiskit.quantum_info.DensityMatrix(qc)"
            )
        wires, final = self.parsed.qc.qubits, set(self._circuits.final())
        memory.require_amplitudes(1 << len(wires), "a state for Aer", copies=3)
        qc = None
        for _ in range(_STATE_TRIES):
            offsets = self._offsets(1, final)
            if qc is None or offsets:
                qc = self._compiled(_row(offsets, 0), final)
                # Not all of Aer's methods honour the global phase.
                phase, qc.global_phase = float(qc.global_phase), 0
                qc.append(SaveStatevector(qc.num_qubits), qc.qubits)
            data = self._run([qc], shots=1).data(0)
            bits = shot_bits(data.get("counts") or [0], qc.num_clbits) if qc.clbits else None
            if bits is None or passing(self.parsed, bits).all():
                break
        else:
            raise self._hopeless(_STATE_TRIES)
        values = {} if bits is None else read_bits(self.parsed, bits, offsets)[0]
        self._circuits.misread(values, self._rng)
        outcomes = self.parsed.samples({p: v[0] for p, v in values.items() if p not in final})
        ends = range(qc.num_qubits) if qc.layout is None else qc.layout.final_index_layout()
        layout, vector = self._layout, np.asarray(data["statevector"], dtype=complex)
        places = [[ends[index] for index in own] for own in layout.indices(self.parsed.qc)]
        array = from_vector(vector, places, layout.cutoffs, ascending=True) * np.exp(1j * phase)
        chance = math.nan if self.parsed.postselects else 1.0
        record: dict[str, Any] = {"measurements": outcomes, "postselection_probability": chance}
        return untracked_state(
            np.asarray(array), len(layout.qubits), layout.cutoffs, ascending=True, **record
        )

    def _one_state_serves(self) -> bool:
        """Whether every shot would reach the same state, which Aer can hand over."""
        options, events = self._backend.options, self.parsed.events
        if not is_aer(self._backend) or self._compiler.noise is not None:
            return False
        gates = sum(isinstance(e, Applied) and isinstance(e.operation, Gate) for e in events)
        method = getattr(options, "method", None) in ("automatic", "statevector")
        small = self._backend.coupling_map is None
        return method and small and gates + len(self._circuits.final(jointly=True)) == len(events)

    def values(self, shots: int) -> tuple[dict[int, np.ndarray], np.ndarray]:
        """The values of each reading, by its place among the events, and which shots are valid."""
        if any(r.continuous for _, r in self.parsed.readings()) and self._one_state_serves():
            return self._values_from_state(shots), np.ones(shots, dtype=bool)
        batches, tried, passed, count = [], 0, 0, shots
        while passed < shots:
            if not passed and tried >= _SHOT_TRIES:
                raise self._hopeless(tried)
            offsets = self._offsets(count)
            bits = self._one_shot_each(offsets, count) if offsets else self._bits(count)
            kept = passing(self.parsed, bits)
            batches.append((bits[kept], {place: own[kept] for place, own in offsets.items()}))
            tried, passed = tried + count, passed + int(kept.sum())
            needed = 1.1 * (shots - passed) * tried / passed if passed else 4 * tried
            count = min(math.ceil(needed), max(shots, _SHOT_TRIES))
        offsets = {p: np.concatenate([own[p] for _, own in batches])[:shots] for p in offsets}
        bits = np.concatenate([own for own, _ in batches])[:shots]
        values, valid = read_bits(self.parsed, bits, offsets)
        self._circuits.misread(values, self._rng)
        return values, valid

    def _bits(self, shots: int) -> np.ndarray:
        qc = self._compiled({})
        counts = dict(sorted(self._run([qc], shots=shots).get_counts().items()))
        return self._rng.permutation(shot_bits(counts, qc.num_clbits))

    def _one_shot_each(self, offsets: Offsets, shots: int) -> np.ndarray:
        symbols = self._circuits.offset_parameters()
        qc = self._compiled(symbols) if symbols else None
        outcomes, size = [], min(_BATCH, self._backend.max_circuits or _BATCH)
        for start in range(0, shots, size):
            batch, options = range(start, min(start + size, shots)), {}
            if qc is None:
                circuits = [self._circuits.circuit(_row(offsets, shot)) for shot in batch]
                circuits = self._compiler.compiled(circuits)
            elif is_aer(self._backend):
                values = {symbols[p]: own[batch].tolist() for p, own in offsets.items()}
                circuits, options = [qc], {"parameter_binds": [values]}
            else:
                rows = ({symbols[p]: own[shot] for p, own in offsets.items()} for shot in batch)
                circuits = list(map(qc.assign_parameters, rows))
            result = self._run(circuits, shots=1, **options)
            outcomes += [next(iter(result.data(shot)["counts"])) for shot in range(len(batch))]
        return shot_bits(outcomes, self.parsed.qc.num_clbits)

    def _values_from_state(self, shots: int) -> dict[int, np.ndarray]:
        readout = sc.Circuit(len(self._layout.qubits), self._layout.cutoffs)
        for item in self._circuits.final().values():
            add(readout, item)
        samples = sc.sample(readout, shots, self._rng, initial=self.state(), tolerance=None)
        return {int(key): column[:, 0] for key, column in samples.items()}


def _row(offsets: Mapping[int, np.ndarray], shot: int) -> dict[int, float]:
    return {place: float(own[shot]) for place, own in offsets.items()}
