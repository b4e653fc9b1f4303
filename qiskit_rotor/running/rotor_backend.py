"""Our engines as a Qiskit backend."""

from __future__ import annotations

import functools
import uuid
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from qiskit import circuit as qk
from qiskit.circuit import QuantumCircuit, library
from qiskit.providers import BackendV2, JobStatus, JobV1, Options
from qiskit.result import Result
from qiskit.transpiler import Target

import shared_core as sc
from qiskit_rotor.building.gate import RotorGate, instruction_name
from qiskit_rotor.building.instructions import CUSTOM, Snapshot
from qiskit_rotor.building.registers import without_layout
from qiskit_rotor.converting.circuits import Translation
from qiskit_rotor.converting.fingerprints import open_translation
from shared_core.interop.conversions import ONE_POINT, columns_for
from shared_core.interop.guards import checks
from shared_core.interop.options import checked_options, engine_defaults, executors, merged_options
from shared_core.noise import NoiseModel

_OWN_OPTIONS = {"shots": 1024, "memory": False, "seed_simulator": None, "noise_model": None}


def _target() -> Target:
    # With no number of qubits there is no layout, so the registers of rotors stay whole.
    target = Target(num_qubits=None)
    for name, gate in library.get_standard_gate_name_mapping().items():
        target.add_instruction(gate, name=name)
    kinds = {
        instruction_name(core.__name__): own._sized for core, own in RotorGate._classes.items()
    }
    # The optimizer would cancel gates across a snapshot, so transpile may as well remove it.
    kinds |= {name: kind for name, kind in CUSTOM.items() if kind is not Snapshot}
    kinds |= {
        "unitary": library.UnitaryGate,
        "kraus": qk.Instruction,
        "quantum_channel": qk.Instruction,
        "if_else": qk.IfElseOp,
        "switch_case": qk.SwitchCaseOp,
        "for_loop": qk.ForLoopOp,
        "box": qk.BoxOp,
    }
    for name, kind in kinds.items():
        target.add_instruction(kind, name=name)
    return target


class _FinishedBackendJob(JobV1):
    """A job that has already run."""

    def __init__(self, backend: BackendV2, result: Result) -> None:
        super().__init__(backend, result.job_id)
        self._result = result

    def submit(self) -> None:
        """There is nothing left to do."""

    def result(self, timeout: float | None = None) -> Result:
        return self._result

    def status(self) -> JobStatus:
        return JobStatus.DONE


class RotorBackend(BackendV2):
    """Our engines behind Qiskit's backend interface. It needs no ``transpile``, and allows one.

    `run` returns bits, as hardware does: an angle is read on a grid, and `postselect` only
    measures. `decode` turns them into momenta and angles.

    Args:
        options: Defaults for `run`. They are ``shots``, ``memory`` and ``seed_simulator``, as in
            Aer; ``noise_model``, a ``shared_core.noise.NoiseModel``; and those of
            ``shared_core.sample``, such as ``method``, ``tolerance`` and ``executor``.

    Example:
        >>> import qiskit_rotor as qr
        >>> qc = QuantumCircuit(link := qr.RotorRegister(3))
        >>> _ = qc.append(qr.RotorX(-2), [link]), qr.measure(qc, link, key="m")
        >>> RotorBackend().run(qc, shots=5).result().get_counts()
        {'110': 5}
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(
            name="rotor_simulator", description="Qubits and rotors", backend_version="1"
        )
        self.set_options(**options)

    @classmethod
    def _default_options(cls) -> Options:
        return Options(**_OWN_OPTIONS, **engine_defaults())

    @functools.cached_property
    def target(self) -> Target:
        """Every rotor gate and every standard gate, on any wires."""
        return _target()

    @property
    def max_circuits(self) -> None:
        """There is no limit."""
        return None

    def set_options(self, **fields: Any) -> None:
        """Change the defaults for `run`."""
        self._merged(fields)
        super().set_options(**fields)

    def _merged(self, given: Mapping[str, Any]) -> dict[str, Any]:
        # Qiskit's own primitives pass None for a seed that they were not given.
        passed = {k: v for k, v in given.items() if v is not None or k != "seed_simulator"}
        options = checked_options("RotorBackend", dict(self.options) | passed, **_OWN_OPTIONS)
        options["shots"] = checks.integer("shots", options["shots"], 1)
        checks.generator(options["seed_simulator"])
        if options["noise_model"] is not None:
            remedy = "pass a shared_core.noise.NoiseModel, or give one of Aer's to AerSimulator"
            checks.instance("noise_model", options["noise_model"], NoiseModel, remedy)
        return options

    def _engine_options(self) -> dict[str, Any]:
        return {name: value for name, value in self.options.items() if name not in _OWN_OPTIONS}

    def _bits(self, qc: QuantumCircuit, points: np.ndarray, shots: int, seed: Any) -> list[Any]:
        """For each row of values of ``qc.parameters``, a row of classical bits for each shot."""
        options, found = merged_options(sc.sample, {}, self._engine_options()), []
        sweeps = converted_sweep(without_layout(qc)[0], points, self.options.noise_model, raw=True)
        seeds = [seed] if len(sweeps) == 1 else executors.seeds(seed, len(sweeps))
        for (translation, table), own in zip(sweeps, seeds, strict=True):
            circuit, count = translation.circuit, len(table)
            if not any(translation.parsed.readings()):
                raise ValueError(
                    "the circuit has no measurement; add one, or use simulate for a state"
                )
            if count == 1:
                samples = [sc.sample(circuit.bind(table[0]), shots, own, **options)]
            else:
                samples = sc.sweep(circuit, table, shots=shots, seed=own, **options)
            if count:
                joined = {key: np.concatenate([s[key] for s in samples]) for key in samples[0]}
                found += list(translation.bits(joined, count * shots).reshape(count, shots, -1))
        return found

    def run(self, run_input: Any, **options: Any) -> JobV1:
        """Sample a circuit, or a list of them. The job is finished when this returns."""
        single = isinstance(run_input, QuantumCircuit)
        circuits = [run_input] if single else checks.sequence("run_input", run_input)
        for qc in circuits:
            require_runnable(qc)
        backend = RotorBackend(**self._merged(options)) if options else self
        shots, seed = int(backend.options.shots), backend.options.seed_simulator
        results = [
            _experiment(qc, backend._bits(qc, ONE_POINT, shots, own)[0], backend.options.memory)
            for qc, own in zip(circuits, executors.seeds(seed, len(circuits)), strict=True)
        ]
        header = {"backend_name": self.name, "backend_version": self.backend_version}
        done = {"job_id": str(uuid.uuid4()), "success": True, "status": "COMPLETED"}
        return _FinishedBackendJob(self, Result.from_dict(header | done | {"results": results}))


def require_runnable(qc: Any) -> None:
    """Refuse anything but a Qiskit circuit with no unbound parameter."""
    remedy = "convert a core circuit with to_qiskit, and a Cirq one with from_cirq before that"
    checks.instance("qc", qc, QuantumCircuit, remedy)
    if names := [parameter.name for parameter in qc.parameters]:
        raise ValueError(
            f"qc has unbound parameters {checks.brief(names)}; give them values first, with "
            "qc.assign_parameters"
        )


def converted_sweep(
    qc: QuantumCircuit, points: np.ndarray, model: NoiseModel | None, raw: bool = False
) -> list[tuple[Translation, np.ndarray]]:
    """Noisy core circuits, each with a table of its points. If possible, one serves for all.

    ``points`` has a row of values of ``qc.parameters`` for each.
    """
    try:
        translation = open_translation(qc, model, raw)
    except ValueError:
        if not qc.parameters:
            raise
        # Some gates, such as rv, have no form until they are bound. Other errors will recur.
        bound = map(qc.assign_parameters, points.tolist())
        return [(open_translation(own, model, raw), ONE_POINT) for own in bound]
    names = [parameter.name for parameter in qc.parameters]
    return [(translation, columns_for(translation.circuit, names, points))]


def _experiment(qc: QuantumCircuit, bits: np.ndarray, memory: bool) -> dict[str, Any]:
    packed = np.packbits(bits, axis=1, bitorder="little")
    rows = packed.view(f"V{packed.shape[1]}").ravel().tolist()
    tally = Counter(rows)
    texts = {row: hex(int.from_bytes(row, "little")) for row in tally}
    data: dict[str, Any] = {"counts": {texts[row]: count for row, count in tally.items()}}
    if memory:
        data["memory"] = [texts[row] for row in rows]
    header = {
        "name": qc.name,
        "metadata": qc.metadata,
        "memory_slots": qc.num_clbits,
        "creg_sizes": [[register.name, register.size] for register in qc.cregs],
    }
    return {"shots": len(bits), "success": True, "status": "DONE", "header": header, "data": data}
